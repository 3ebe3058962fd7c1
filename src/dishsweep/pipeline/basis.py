"""Run the basis stage, which computes each element's pattern in each plane.

A plane takes three steps. `start_plane` finds a sampling that converges, and creates the store. Several `fill_pieces`
tasks then share the elements. Last, `finish_plane` writes the store's checksums.
"""

from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import numpy as np

from dishsweep.cluster.tasks import Runner, Task
from dishsweep.optics.radiation.sampling import Sampling
from dishsweep.optics.radiation.solver import Solver, converge
from dishsweep.pipeline.planes import PlaneWork
from dishsweep.pipeline.progress import Progress, Reporter
from dishsweep.store import basis_store
from dishsweep.store.basis_store import OVERLAP, BasisStore

# A task should have at least this much work, in elements × matrix entries. That takes about 0.1 s, which is long
# against the few ms that Dask spends on a task.
_WORK_OF_A_TASK = 50_000_000


def run(planes: list[PlaneWork], run_tasks: Runner, reporter: Reporter) -> None:
    """Complete the store of each plane."""
    due = [work for work in planes if not basis_store.is_complete(work.store)]
    ranks = {work: rank for rank, work in enumerate(due)}
    all_elements = sum(work.elements for work in planes)
    due_elements = sum(work.elements for work in due)
    progress = Progress(reporter, "Element patterns", all_elements, done=all_elements - due_elements)
    tasks_left: dict[PlaneWork, int] = {}
    reused_elements = 0

    def next_step(task: Task, result: Any) -> Iterator[Task]:
        nonlocal reused_elements
        work = task.arguments[0]
        if task.function is start_plane:
            groups, stored_elements = result
            tasks_left[work] = len(groups)
            reused_elements += stored_elements
            progress.advance(stored_elements if groups else work.elements)
            for pieces in groups:
                yield Task(fill_pieces, (work, pieces), ranks[work])
        elif task.function is fill_pieces:
            tasks_left[work] -= 1
            progress.advance(result)
            if tasks_left[work] == 0:
                yield Task(finish_plane, (work,), ranks[work])

    run_tasks((Task(start_plane, (work,), rank) for work, rank in ranks.items()), next_step)
    if reused_elements:
        reporter.note(f"Reused {reused_elements:,} finished element patterns of unfinished planes.")


def start_plane(work: PlaneWork) -> tuple[list[list[int]], int]:
    """Create a plane's store if it has none, and divide its missing pieces among tasks.

    Return a list of pieces for each task, and the number of elements that were stored already. If the work is too
    little to divide, do it here, finish the store, and return no lists.
    """
    if not work.store.exists():
        _create_store(work)
    store = BasisStore(work.store)
    missing = store.missing()
    stored = [store.members(piece) for piece in store.batches if piece not in missing]
    stored_elements = sum(members.stop - members.start for members in stored)
    task_count = _task_count(store, len(missing))
    if task_count > 1:
        return [missing[first::task_count] for first in range(task_count)], stored_elements
    _fill(store, work, missing)
    store.finish()
    return [], stored_elements


def _create_store(work: PlaneWork) -> None:
    sampling, reached_db = converge(work.antenna, float(np.radians(work.view_deg)), work.accuracy_db)
    attributes = {
        "key": work.key,
        "frequency_hz": work.plane.frequency,
        "defocus_wl": work.plane.defocus,
        "field_of_view_deg": work.view_deg,
        "accuracy_reached_db": reached_db,
    }
    basis_store.create(work.store, work.antenna, sampling, attributes)


def _task_count(store: BasisStore, piece_count: int) -> int:
    """Return how many tasks some pieces of a store are worth."""
    samples = store.sampling.grid.count
    chords = store.sampling.chords
    work_of_an_element = samples * chords * (samples + chords)
    elements_in_a_piece = store.members(0).stop
    return min(piece_count, piece_count * elements_in_a_piece * work_of_an_element // _WORK_OF_A_TASK)


@lru_cache(maxsize=1)
def _solver(work: PlaneWork, sampling: Sampling) -> Solver:
    return Solver(work.antenna, sampling)


def fill_pieces(work: PlaneWork, pieces: list[int]) -> int:
    """Compute some pieces, and write each as soon as it is done. Return the number of elements in them."""
    return _fill(BasisStore(work.store), work, pieces)


def _fill(store: BasisStore, work: PlaneWork, pieces: list[int]) -> int:
    elements = 0
    for piece in pieces:
        if piece == OVERLAP:
            store.write_overlap(work.antennas.overlap(work.plane.frequency))
        else:
            patterns = _solver(work, store.sampling).patterns(store.members(piece))
            store.write_patterns(piece, patterns)
            elements += len(patterns.samples)
    return elements


def finish_plane(work: PlaneWork) -> None:
    """Write the checksums of a plane whose pieces are all there."""
    BasisStore(work.store).finish()
