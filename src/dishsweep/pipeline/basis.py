"""The basis stage: for each plane, a convergence check, then its elements fanned out, then the seal."""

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

_WORK_OF_A_TASK = 50_000_000  # elements × matrix entries: about 0.1 s, against the few ms that Dask spends on a task


def run(planes: list[PlaneWork], run_tasks: Runner, reporter: Reporter) -> None:
    due = [work for work in planes if not basis_store.is_complete(work.store)]
    total, ranks = sum(work.elements for work in planes), {work: rank for rank, work in enumerate(due)}
    progress = Progress(reporter, "Element patterns", total, total - sum(work.elements for work in due))
    unfinished, resumed = dict[PlaneWork, int](), []

    def then(task: Task, result: Any) -> Iterator[Task]:
        work = task.arguments[0]
        if task.function is start_plane:
            groups, present = result
            unfinished[work] = len(groups)
            resumed.append(present)
            progress.advance(present if groups else work.elements)
            yield from (Task(fill_pieces, (work, pieces), ranks[work]) for pieces in groups)
        elif task.function is fill_pieces:
            unfinished[work] -= 1
            progress.advance(result)
            if not unfinished[work]:
                yield Task(finish_plane, (work,), ranks[work])

    run_tasks((Task(start_plane, (work,), rank) for work, rank in ranks.items()), then)
    if sum(resumed):
        reporter.note(f"Reused {sum(resumed):,} finished element patterns of unfinished planes.")


def start_plane(work: PlaneWork) -> tuple[list[list[int]], int]:
    """Make the store if need be. Returns its missing pieces, a list for each task, and the elements that it had.

    What is too little to share out is done at once, and the store sealed.
    """
    if not work.store.exists():
        sampling, reached = converge(work.antenna, float(np.radians(work.view_deg)), work.accuracy_db)
        facts = {
            "key": work.key,
            "frequency_hz": work.plane.frequency,
            "defocus_wl": work.plane.defocus,
            "field_of_view_deg": work.view_deg,
            "accuracy_reached_db": reached,
        }
        basis_store.create(work.store, work.antenna, sampling, facts)
    store = BasisStore(work.store)
    missing = store.missing()
    present = sum(len(range(work.elements)[store.members(piece)]) for piece in store.batches if piece not in missing)
    samples, chords = store.sampling.grid.count, store.sampling.chords
    tasks = min(
        len(missing), len(missing) * store.members(0).stop * samples * chords * (samples + chords) // _WORK_OF_A_TASK
    )
    if tasks > 1:
        return [missing[first::tasks] for first in range(tasks)], present
    _fill(store, work, missing)
    store.finish()
    return [], present


@lru_cache(maxsize=1)
def _solver(work: PlaneWork, sampling: Sampling) -> Solver:
    return Solver(work.antenna, sampling)


def fill_pieces(work: PlaneWork, pieces: list[int]) -> int:
    """Compute the pieces, and write each as it is done. Returns the elements done."""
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
    BasisStore(work.store).finish()
