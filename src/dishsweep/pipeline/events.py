"""What the stages tell the user as they go."""

import sys
import time
from contextlib import suppress


class Reporter:
    """As plain lines, at a measured pace. `dishsweep run` has one with progress bars."""

    def __init__(self) -> None:
        self._told: dict[str, float] = {}

    def progress(self, label: str, done: int, total: int) -> None:
        if done >= total or time.monotonic() - self._told.get(label, -1e9) > 10:
            self._told[label] = time.monotonic()
            self.note(f"{label}: {done:,} of {total:,}")

    def note(self, text: str) -> None:
        with suppress(OSError):
            print(text, file=sys.stderr, flush=True)

    def verdict(self, text: str) -> None:
        with suppress(OSError):
            print(text, flush=True)


class Silent(Reporter):
    """For a stage that runs within another."""

    def progress(self, label: str, done: int, total: int) -> None:
        pass

    def note(self, text: str) -> None:
        pass


class Progress:
    """A count of finished things."""

    def __init__(self, reporter: Reporter, label: str, total: int, done: int = 0) -> None:
        self.reporter, self.label, self.total, self.done = reporter, label, total, done
        self.advance(0)

    def advance(self, count: int = 1) -> None:
        self.done += count
        self.reporter.progress(self.label, self.done, self.total)
