"""Tell the user how the stages are going."""

import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from rich import progress as bars
from rich.console import Console

_SECONDS_BETWEEN_LINES = 10


class Reporter:
    """Prints plain lines, and few of them. That suits a notebook, a log file and Snakemake."""

    def __init__(self) -> None:
        self._last_told: dict[str, float] = {}

    def progress(self, label: str, done: int, total: int) -> None:
        now = time.monotonic()
        last_told = self._last_told.setdefault(label, now)
        if done >= total or now - last_told > _SECONDS_BETWEEN_LINES:
            self._last_told[label] = now
            self.note(f"{label}: {done:,} of {total:,}")

    def note(self, text: str) -> None:
        with suppress(OSError):
            print(text, flush=True)

    def verdict(self, text: str) -> None:
        self.note(text + "\n")


class Silent(Reporter):
    """Prints nothing."""

    def note(self, text: str) -> None:
        pass


class _Bars(Reporter):
    """Draws progress bars in a terminal."""

    def __init__(self, console: Console) -> None:
        description = bars.TextColumn("{task.description}", markup=False)
        columns = (description, bars.BarColumn(), bars.MofNCompleteColumn(), bars.TimeElapsedColumn())
        self.display = bars.Progress(*columns, console=console, refresh_per_second=4)
        self._bars: dict[str, bars.TaskID] = {}

    def progress(self, label: str, done: int, total: int) -> None:
        if label not in self._bars:
            self._bars[label] = self.display.add_task(label, total=total)
        self.display.update(self._bars[label], completed=done, total=total)

    def note(self, text: str) -> None:
        self.display.console.print(text)


@contextmanager
def showing_progress() -> Iterator[Reporter]:
    """Yield a reporter that draws progress bars in a terminal, and prints plain lines anywhere else."""
    console = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
    if console.is_jupyter or not console.is_terminal:
        yield Reporter()
        return
    reporter = _Bars(console)
    with reporter.display:
        yield reporter


class Progress:
    """Counts finished things, and reports each new count."""

    def __init__(self, reporter: Reporter, label: str, total: int, done: int = 0) -> None:
        self.reporter = reporter
        self.label = label
        self.total = total
        self.done = done
        self.advance(0)

    def advance(self, count: int = 1) -> None:
        self.done += count
        self.reporter.progress(self.label, self.done, self.total)
