"""`dishsweep run`: the bundled workflow under Snakemake, with progress bars in place of its log."""

import os
import shutil
import tempfile
import threading
from collections.abc import Iterable
from contextlib import ExitStack, suppress
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TaskID, TextColumn, TimeElapsedColumn

from dishsweep.bundle import bundled
from dishsweep.cluster.tasks import Task, Then
from dishsweep.commands.snakemake_process import Snakemake
from dishsweep.design.study import Study
from dishsweep.errors import DishsweepError
from dishsweep.pipeline.events import Reporter
from dishsweep.pipeline.host import Host, listen, open_pool
from dishsweep.pipeline.prepare import Preparation
from dishsweep.pipeline.snakefile import HOST, PREPARED, conclusion
from dishsweep.store.folder import ResultsFolder

if TYPE_CHECKING:
    from dishsweep.cluster.pool import Pool

_PATH_OPTIONS = ("--report", "--profile", "--workflow-profile")
_OURS = {"--config", "-C", "--configfile", "--configfiles", "--directory", "-d"}
_NEARLY_FULL = 2e6


class _Bars(Reporter):
    def __init__(self) -> None:
        self.console, self.told = Console(markup=False, highlight=False, emoji=False, soft_wrap=True), False
        columns = (
            TextColumn("{task.description}", markup=False),
            BarColumn(),
            MofNCompleteColumn(),
            TimeElapsedColumn(),
        )
        self.bars, self._tasks = Progress(*columns, console=self.console, refresh_per_second=4), dict[str, TaskID]()

    def progress(self, label: str, done: int, total: int) -> None:
        if label not in self._tasks:
            self._tasks[label] = self.bars.add_task(label, total=total)
        self.bars.update(self._tasks[label], completed=done)

    def note(self, text: str) -> None:
        self.console.print(text)

    def verdict(self, text: str) -> None:
        self.console.print(text + "\n")
        self.told = True


def _arguments(folder: str, cores: int, options: list[str]) -> list[str]:
    if _OURS & {option.partition("=")[0] for option in options}:
        raise DishsweepError("the config and the folder are dishsweep's to set; name them before the `--`")
    start = ["--snakefile", str(bundled("Snakefile")), "--cores", str(cores), "--config", f"{PREPARED}={folder}"]
    return [*start, "--nocolor", *_anchored(options)]


def look(study: Study, folder: ResultsFolder, cores: int, options: list[str], snakemake: Snakemake) -> int:
    """For options that run no job: Snakemake works in a folder of its own, and the results stay as they are."""
    plan = Preparation(study, folder, exclusive=False).plan
    with tempfile.TemporaryDirectory(prefix="dishsweep-") as name:
        plan.write(Path(name, "plan.json"))
        Path(name, "out").symlink_to(folder.root.absolute())
        snakemake.begin(_arguments("out", cores, options), Path(name))
        return snakemake.process.wait()


def launch(study: Study, shown: ResultsFolder, cores: int, options: list[str], snakemake: Snakemake) -> None:
    """Run the survey, passing `options` to Snakemake, and print the verdict."""
    arguments, folder, reporter = _arguments("..", cores, options), ResultsFolder(shown.root.resolve()), _Bars()
    with ExitStack() as stack:

        @cache
        def pool() -> "Pool":
            stack.callback((opened := open_pool(study, folder, cores)).close)
            return opened

        def on_workers(tasks: Iterable[Task], then: Then) -> None:
            pool().run(tasks, then, lambda text: None)

        prepared = Preparation(study, folder, on_workers=None if options else on_workers)
        prepared.commit()
        plan = prepared.plan
        for line in [*(f"Warning: {text}" for text in plan.warnings), *prepared.notes]:
            reporter.note(line)
        if plan.due or options:
            listener = stack.enter_context(listen(HOST))
            snakemake.begin(arguments, folder.work)
            host = Host(folder, plan, pool(), reporter)
            if not options:  # they may name another executor, or stop short
                host.warm_up()
            threading.Thread(target=host.serve, args=(listener, os.environ[HOST].split()[1]), daemon=True).start()
            _supervise(snakemake, host, reporter, verbose=bool(options))
        else:
            reporter.note("Nothing to be done.")
        if plan.finished(folder):
            reporter.note(conclusion(shown, reporter.told))


def _anchored(options: list[str]) -> list[str]:
    """Snakemake runs within the results folder, so paths in its options are made absolute."""
    words = [part for word in options for part in (word.split("=", 1) if word.startswith(_PATH_OPTIONS) else [word])]
    for i, (option, value) in enumerate(pairwise(words.copy())):
        if (option == "--report" and not value.startswith("-")) or (option in _PATH_OPTIONS and Path(value).is_dir()):
            words[i + 1] = str(Path(value).absolute())
        elif option in _PATH_OPTIONS[1:] and bundled(f"workflow/profiles/{value}").is_dir():
            words[i + 1] = str(bundled(f"workflow/profiles/{value}"))
    return words


def _supervise(snakemake: Snakemake, host: Host, reporter: _Bars, verbose: bool) -> None:
    output, folder = list[str](), host.folder
    try:
        with reporter.bars:
            for line in snakemake.process.stdout:
                output.append(line)
                if verbose:
                    reporter.console.print(line, end="")
        snakemake.process.wait()
    finally:
        log = folder.work / "snakemake.log"
        with suppress(OSError):
            log.write_text("".join(output), encoding="utf-8")
    if snakemake.process.returncode:
        if not host.errors and shutil.disk_usage(folder.root).free < _NEARLY_FULL:
            raise DishsweepError(f"{folder.root}: the disk is full; make room, then run the same command to resume")
        raise DishsweepError([*host.errors, f"the workflow stopped; see {log}, then run the same command to resume"][0])
