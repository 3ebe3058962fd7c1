"""The synthesis stage of one method: its scans fanned out, a batch of one plane to a task."""

import threading
from pathlib import Path
from typing import Any

import numpy as np
import scipy.linalg  # noqa: F401  (loaded before the workers limit its threads)

from dishsweep.design.batches import Batches
from dishsweep.design.design import Design
from dishsweep.metrics.catalogue import METRICS
from dishsweep.metrics.cuts import CUTS, cut_levels
from dishsweep.optics import Basis, direction
from dishsweep.pipeline.events import Progress
from dishsweep.pipeline.job import Job
from dishsweep.pipeline.pool import Task, run_tasks
from dishsweep.store.basis_store import read_basis
from dishsweep.store.beam_cache import Batch, is_whole
from dishsweep.store.folder import ResultsFolder
from dishsweep.synthesis import synthesize
from dishsweep.synthesis.beams import forget_basis, in_stacks


def run(job: Job) -> list[Path]:
    design = job.design
    number, method = next(
        (i, m) for i, m in enumerate(design.config.synthesis) if design.keys.method(m) == job.wildcard
    )
    batches = Batches(design, method)
    tasks = [
        Task(solve_batch, (index, number, rows.start, rows.stop, key), index)
        for index, plane in enumerate(design.sweep.planes)
        for key, rows in zip(batches.keys(plane), batches.rows, strict=True)
        if not is_whole(job.folder.batch(key))
    ]
    total = len(design.sweep.planes) * len(design.sweep.scans)
    progress = Progress(f"Beams of {method.label}", total, total - sum(t.arguments[3] - t.arguments[2] for t in tasks))

    def then(task: Task, count: Any) -> list[Task]:
        progress.advance(count)
        return []

    run_tasks(job, tasks, then)
    return []


_LOADED: dict[Path, Basis] = {}
_LOADING = threading.Lock()


def _basis(design: Design, folder: ResultsFolder, index: int) -> Basis:
    """A worker keeps one plane, and lets go of it before it loads the next."""
    plane = design.sweep.planes[index]
    path = folder.basis(design.keys.plane(plane))
    with _LOADING:
        if path not in _LOADED:
            _LOADED.clear()
            forget_basis()
            _LOADED[path] = read_basis(path, design.antennas.antenna(plane))
        return _LOADED[path]


def solve_batch(design: Design, folder: ResultsFolder, index: int, number: int, first: int, end: int, key: str) -> int:
    """Synthesize and measure scans `first` to `end` of one plane, and write them. Returns how many."""
    basis, method = _basis(design, folder, index), design.config.synthesis[number]
    theta, phi = np.radians(design.sweep.scans[first:end]).T
    beams, angles = (
        synthesize(basis, method.build(), theta, phi, method.hardware()),
        np.radians(design.view.cut_angles_deg),
    )
    weights = np.full((len(beams), len(basis)), complex(np.nan, np.nan))
    tapers = dict.fromkeys([None, getattr(method, "target_taper_db", None)])
    cuts = np.full((len(beams), 2 + len(tapers), len(CUTS), len(angles)), np.nan, np.float32)
    for i, beam in enumerate(beams):
        if beam.weights is not None:
            weights[i] = beam.weights
    for some in in_stacks(basis, len(beams)):
        cuts[some, :2] = cut_levels(basis.field_of(weights[some]), theta[some], phi[some], angles)
        for i, taper in enumerate(tapers, 2):
            cuts[some, i] = cut_levels(
                basis.targets(direction(theta[some], phi[some]), taper), theta[some], phi[some], angles
            )
    metrics = np.array([[beam.metrics[name] for name in METRICS] for beam in beams])
    status, warning = np.array([beam.status for beam in beams]), np.array([beam.warning for beam in beams])
    Batch(status, warning, metrics, weights, cuts, np.full(len(beams), basis.kappa)).write(folder.batch(key))
    return len(beams)
