"""The synthesis stage of one method: its scans fanned out, a batch of one plane to a task."""

from pathlib import Path

import numpy as np

from dishsweep.cluster.tasks import Runner, Task
from dishsweep.config.methods import MethodConfig
from dishsweep.design.batches import Batches
from dishsweep.metrics.catalogue import METRICS
from dishsweep.metrics.cuts import CUTS, cut_levels
from dishsweep.optics import direction
from dishsweep.pipeline.events import Progress, Reporter
from dishsweep.pipeline.planes import PlaneWork, basis_of
from dishsweep.store.beam_cache import Batch
from dishsweep.synthesis import synthesize
from dishsweep.synthesis.beams import in_stacks


def run(
    planes: list[PlaneWork], batches: Batches, cut_angles_deg: np.ndarray, run_tasks: Runner, reporter: Reporter
) -> None:
    """A task's rank is its plane's, so methods that run at once go through the planes together."""
    cuts = (float(cut_angles_deg[-1]), len(cut_angles_deg))
    tasks = [
        Task(solve_batch, (work, batches.method, batches.scans[rows], cuts, work.folder.batch(key)), rank)
        for rank, work in enumerate(planes)
        for key, rows in zip(batches.keys(work.key), batches.rows, strict=True)
        if not work.folder.batch(key).exists()
    ]
    total = len(planes) * len(batches.scans)
    progress = Progress(
        reporter, f"Beams of {batches.method.label}", total, total - sum(len(t.arguments[2]) for t in tasks)
    )
    run_tasks(tasks, lambda task, count: progress.advance(count))


def solve_batch(work: PlaneWork, method: MethodConfig, scans: np.ndarray, cut: tuple[float, int], path: Path) -> int:
    """Synthesize and measure scans (n, 2) of one plane, and write them. `cut` is the cuts' reach and their points."""
    basis, (theta, phi), angles = basis_of(work), np.radians(scans).T, np.radians(cut[0]) * np.linspace(-1, 1, cut[1])
    beams = synthesize(basis, method.build(), theta, phi, method.hardware())
    nothing = np.full(len(basis), complex(np.nan, np.nan))
    weights = np.array([nothing if beam.weights is None else beam.weights for beam in beams])
    tapers = dict.fromkeys([None, getattr(method, "target_taper_db", None)])
    cuts = np.empty((len(beams), 2 + len(tapers), len(CUTS), len(angles)), np.float32)
    for some in in_stacks(basis, len(beams)):
        cuts[some, :2] = cut_levels(basis.field_of(weights[some]), theta[some], phi[some], angles)
        for i, taper in enumerate(tapers, 2):
            targets = basis.targets(direction(theta[some], phi[some]), taper)
            cuts[some, i] = cut_levels(targets, theta[some], phi[some], angles)
    metrics = np.array([[beam.metrics[name] for name in METRICS] for beam in beams])
    status, warning = np.array([beam.status for beam in beams]), np.array([beam.warning for beam in beams])
    Batch(status, warning, metrics, weights, cuts, np.full(len(beams), basis.kappa)).write(path)
    return len(beams)
