"""Run the last stage, which has a task for each plot and one for the page."""

import gc
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import TYPE_CHECKING

from dishsweep.cluster.remote import give_memory_back
from dishsweep.cluster.tasks import Runner, Task
from dishsweep.optics.paths.matrices import forget_matrices
from dishsweep.optics.radiation.targets import forget_targets
from dishsweep.pipeline.planes import forget_plane
from dishsweep.pipeline.progress import Progress, Reporter
from dishsweep.store.files import write_text
from dishsweep.store.folder import ResultsFolder
from dishsweep.store.location import Location

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from dishsweep.stored.survey import StoredSurvey

_DRAWING = threading.Lock()  # matplotlib is not safe in threads


def run(
    folder: ResultsFolder, key: str, figures: dict[str, list[str]], page: bool, run_tasks: Runner, reporter: Reporter
) -> None:
    """Draw the groups of `figures` for the survey `key`. With `page`, also write report.html.

    The page shows the plots of the group `beams`, so those are drawn first, and the page waits for them.
    """
    page_waits_for = set(figures.get("beams", ()))
    names = [name for group in figures.values() for name in group]
    names.sort(key=lambda name: name not in page_waits_for)
    tasks = [Task(draw_plot, (folder, key, name), rank) for rank, name in enumerate(names, 1)]
    page_task = Task(write_page, (folder, key))
    total = len(tasks) + 1 if page else len(tasks)
    progress = Progress(reporter, "Plots and page", total)
    if page and not page_waits_for:
        tasks.append(page_task)

    def then(task: Task, result: None) -> Iterator[Task]:
        progress.advance()
        name = task.arguments[-1]
        if name in page_waits_for:
            page_waits_for.remove(name)
            if page and not page_waits_for:
                yield page_task

    run_tasks(tasks, then)


@lru_cache(maxsize=1)
def _survey(folder: ResultsFolder, key: str) -> "StoredSurvey":
    """Open the survey once in each process, after freeing the memory of earlier stages. `key` is for the cache."""
    from dishsweep.stored.survey import StoredSurvey

    forget_plane()
    forget_targets()
    forget_matrices()
    give_memory_back()
    return StoredSurvey(Location(folder.root), checked=True)


@lru_cache(maxsize=1)
def _spare_figures(folder: ResultsFolder, key: str) -> dict[str, "Figure"]:
    """Return the figures of this survey that this process has saved, and may draw over."""
    return {}


def forget_survey() -> None:
    """Free the survey that this process has drawn, and its figures."""
    _survey.cache_clear()
    _spare_figures.cache_clear()


@contextmanager
def _drawing() -> Iterator[None]:
    """Draw in one thread at a time, and leave matplotlib's settings as the user had them."""
    import matplotlib

    from dishsweep.report.style import STYLE

    with _DRAWING, matplotlib.rc_context(STYLE):
        yield


def draw_plot(folder: ResultsFolder, key: str, name: str) -> None:
    """Draw one figure, and save its files."""
    from dishsweep.report.figures import draw
    from dishsweep.report.style import save

    with _drawing():
        save(draw(_survey(folder, key), name, _spare_figures(folder, key)), folder.plot_files(name))
        gc.collect(0)  # a figure has reference cycles, which keep its pixels in memory


def write_page(folder: ResultsFolder, key: str) -> None:
    """Write report.html, with the plots that were saved already."""
    from dishsweep.report.page import render

    def read_png(name: str) -> bytes:
        return folder.plot_files(name)[0].read_bytes()

    with _drawing():
        write_text(folder.report, render(_survey(folder, key), read_png))
