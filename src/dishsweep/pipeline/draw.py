"""The last stages: the plots, a task for each, and the page."""

import gc
import threading
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING

from dishsweep.cluster.remote import give_memory_back
from dishsweep.cluster.tasks import Runner, Task
from dishsweep.optics.targets import forget_targets
from dishsweep.pipeline.events import Progress, Reporter
from dishsweep.pipeline.planes import let_go
from dishsweep.store.files import write_text
from dishsweep.store.folder import ResultsFolder
from dishsweep.store.location import Location

if TYPE_CHECKING:
    from dishsweep.survey import Survey

_DRAWING = threading.Lock()  # matplotlib is not safe in threads


def plots(
    folder: ResultsFolder, key: str, group: str, names: list[str], run_tasks: Runner, reporter: Reporter
) -> list[Path]:
    """`key` is that of the survey. The page waits for the beams' figures, so they go first."""
    progress, first = Progress(reporter, f"Plots of {group}", len(names)), 0 if group == "beams" else 100
    run_tasks(
        [Task(draw_plot, (folder, key, name), first + i) for i, name in enumerate(names)], lambda *_: progress.advance()
    )
    return [file for name in names for file in folder.plot_files(name)]


def report(folder: ResultsFolder, key: str, run_tasks: Runner, reporter: Reporter) -> list[Path]:
    progress = Progress(reporter, "Report", 1)
    run_tasks([Task(write_page, (folder, key))], lambda *_: progress.advance())
    return [folder.report]


@lru_cache(maxsize=1)
def _survey(folder: ResultsFolder, key: str) -> "Survey":
    from dishsweep.survey import Survey

    let_go()
    forget_targets()
    give_memory_back()
    return Survey(Location(folder.root), checked=True)


def draw_plot(folder: ResultsFolder, key: str, name: str) -> None:
    from dishsweep.report.figures import draw
    from dishsweep.report.style import save

    with _DRAWING:
        save(draw(_survey(folder, key), name), folder.plot_files(name))
        gc.collect(0)  # a figure's cycles hold its pixels


def write_page(folder: ResultsFolder, key: str) -> None:
    from dishsweep.report.page import render

    with _DRAWING:
        write_text(folder.report, render(_survey(folder, key), lambda name: folder.plot_files(name)[0].read_bytes()))
