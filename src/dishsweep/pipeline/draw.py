"""The last stage: a task for each plot, and one for the page."""

import gc
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import TYPE_CHECKING

from dishsweep.cluster.remote import give_memory_back
from dishsweep.cluster.tasks import Runner, Task
from dishsweep.optics.radiation.targets import forget_targets
from dishsweep.pipeline.planes import let_go
from dishsweep.pipeline.progress import Progress, Reporter
from dishsweep.store.files import write_text
from dishsweep.store.folder import ResultsFolder
from dishsweep.store.location import Location

if TYPE_CHECKING:
    from dishsweep.stored.survey import StoredSurvey

_DRAWING = threading.Lock()  # matplotlib is not safe in threads


def run(
    folder: ResultsFolder, key: str, figures: dict[str, list[str]], page: bool, run_tasks: Runner, reporter: Reporter
) -> None:
    """Draw the groups of `figures` for the survey `key`. The page shows the group `beams`, so those go first."""
    awaited = set(figures.get("beams", ()))
    names = [name for group in figures.values() for name in group]
    names.sort(key=lambda name: name not in awaited)
    tasks = [Task(draw_plot, (folder, key, name), rank) for rank, name in enumerate(names, 1)]
    page_task = Task(write_page, (folder, key))
    progress = Progress(reporter, "Plots and page", len(tasks) + page)
    if page and not awaited:
        tasks.append(page_task)

    def then(task: Task, result: None) -> Iterator[Task]:
        progress.advance()
        if task.arguments[-1] in awaited:
            awaited.remove(task.arguments[-1])
            if page and not awaited:
                yield page_task

    run_tasks(tasks, then)


@lru_cache(maxsize=1)
def _survey(folder: ResultsFolder, key: str) -> "StoredSurvey":
    from dishsweep.stored.survey import StoredSurvey

    let_go()
    forget_targets()
    give_memory_back()
    return StoredSurvey(Location(folder.root), checked=True)


def forget_survey() -> None:
    """Free the survey that this process has drawn."""
    _survey.cache_clear()


@contextmanager
def _drawing() -> Iterator[None]:
    """Draw in one thread at a time, and leave matplotlib's settings as the user had them."""
    import matplotlib

    with _DRAWING, matplotlib.rc_context():
        yield


def draw_plot(folder: ResultsFolder, key: str, name: str) -> None:
    from dishsweep.report.figures import draw
    from dishsweep.report.style import save

    with _drawing():
        save(draw(_survey(folder, key), name), folder.plot_files(name))
        gc.collect(0)  # a figure's cycles hold its pixels


def write_page(folder: ResultsFolder, key: str) -> None:
    from dishsweep.report.page import render

    with _drawing():
        write_text(folder.report, render(_survey(folder, key), lambda name: folder.plot_files(name)[0].read_bytes()))
