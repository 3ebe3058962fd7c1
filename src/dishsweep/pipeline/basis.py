"""The basis stage: for each plane, a convergence check, then its elements fanned out, then the seal."""

from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from dishsweep.design.design import Design
from dishsweep.optics.solver import Solver, converge
from dishsweep.pipeline.events import Progress, note
from dishsweep.pipeline.job import Job
from dishsweep.pipeline.pool import Task, run_tasks
from dishsweep.store import basis_store
from dishsweep.store.basis_store import OVERLAP, BasisStore
from dishsweep.store.folder import ResultsFolder

_WORK_OF_A_TASK = 50_000_000  # elements × matrix entries: about 0.1 s, against the 4 ms that Dask spends on a task


def run(job: Job) -> list[Path]:
    design, count = job.design, len(job.design.antennas.positions)
    due = [
        i
        for i, plane in enumerate(design.sweep.planes)
        if not basis_store.mend(job.folder.basis(design.keys.plane(plane)))
    ]
    progress = Progress(
        "Element patterns", count * len(design.sweep.planes), count * (len(design.sweep.planes) - len(due))
    )
    unfinished: dict[int, int] = {}
    resumed = []

    def then(task: Task, result: Any) -> Iterator[Task]:
        plane = task.arguments[0]
        if task.function is start_plane:
            groups, present = result
            unfinished[plane] = len(groups)
            resumed.append(present)
            progress.advance(present)
            yield from (Task(fill_pieces, (plane, pieces), plane) for pieces in groups)
        elif task.function is fill_pieces:
            unfinished[plane] -= 1
            progress.advance(result)
        if task.function is not finish_plane and not unfinished[plane]:
            yield Task(finish_plane, (plane,), plane)

    run_tasks(job, [Task(start_plane, (plane,), plane) for plane in due], then)
    if sum(resumed):
        note(f"Reused {sum(resumed):,} finished element patterns of unfinished planes.")
    return []


def _path(design: Design, folder: ResultsFolder, index: int) -> Path:
    return folder.basis(design.keys.plane(design.sweep.planes[index]))


def start_plane(design: Design, folder: ResultsFolder, index: int) -> tuple[list[list[int]], int]:
    """Make the store if need be. Returns its missing pieces, a list for each task, and the elements that it has."""
    plane, path = design.sweep.planes[index], _path(design, folder, index)
    if not path.exists():
        antenna, view = design.antennas.antenna(plane), design.view.of(plane)
        sampling, reached = converge(antenna, float(np.radians(view)), design.config.accuracy_db)
        facts = {
            "key": design.keys.plane(plane),
            "frequency_hz": plane.frequency,
            "defocus_wl": plane.defocus,
            "field_of_view_deg": view,
            "accuracy_reached_db": reached,
        }
        basis_store.create(path, antenna, sampling, facts)
    store = BasisStore(path)
    missing = store.missing()
    present = (store.members(piece) for piece in store.batches if piece not in missing)
    samples, chords = store.sampling.grid.count, store.sampling.chords
    work = store.members(0).stop * samples * chords * (samples + chords)
    tasks = min(len(missing), max(2, len(missing) * work // _WORK_OF_A_TASK))
    return [missing[first::tasks] for first in range(tasks)], sum(members.stop - members.start for members in present)


@lru_cache(maxsize=1)
def _workbench(design: Design, folder: ResultsFolder, index: int) -> tuple[BasisStore, Solver]:
    store = BasisStore(_path(design, folder, index))
    return store, Solver(design.antennas.antenna(design.sweep.planes[index]), store.sampling)


def fill_pieces(design: Design, folder: ResultsFolder, index: int, pieces: list[int]) -> int:
    """Compute the pieces, and write each as it is done. Returns the elements done."""
    (store, solver), elements = _workbench(design, folder, index), 0
    for piece in pieces:
        if piece == OVERLAP:
            store.write_overlap(design.antennas.overlap(design.sweep.planes[index].frequency))
        else:
            patterns = solver.patterns(store.members(piece))
            store.write_patterns(piece, patterns)
            elements += len(patterns.samples)
    return elements


def finish_plane(design: Design, folder: ResultsFolder, index: int) -> None:
    BasisStore(_path(design, folder, index)).finish()
