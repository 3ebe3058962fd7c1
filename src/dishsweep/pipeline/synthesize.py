"""The synthesis stage: the scans fanned out, a batch of one plane to a task."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from dishsweep.cluster.tasks import Runner, Task
from dishsweep.design.design import Design
from dishsweep.design.recipe import Recipe
from dishsweep.design.sweep import Plane
from dishsweep.metrics.catalogue import METRICS
from dishsweep.metrics.cuts import CUTS, cut_levels
from dishsweep.optics import Basis, direction
from dishsweep.optics.basis import in_stacks
from dishsweep.optics.fields.waves import squared
from dishsweep.pipeline.planes import PlaneWork, basis_of, planes_of
from dishsweep.pipeline.progress import Progress, Reporter
from dishsweep.store.beam_cache import Batch, is_whole, read_arrays
from dishsweep.store.folder import ResultsFolder
from dishsweep.synthesis import Beam
from dishsweep.synthesis.method import Solution

_NOTHING = complex(np.nan, np.nan)


@dataclass(frozen=True, eq=False)
class Order:
    """Scans (n, 2) of one method, for the file `path`. `cut` is the cuts' reach and their points.

    held: the file of the batch whose weights are to be judged here, in place of solving.
    """

    recipe: Recipe
    scans: np.ndarray
    cut: tuple[float, int]
    path: Path
    held: Path | None = None


Job = tuple[PlaneWork, Order]


def orders_of(design: Design, method: int, work: PlaneWork) -> list[Order]:
    batches, cut = design.batches[method], (float(design.view.common_deg), len(design.view.cut_angles_deg))
    paths = [work.folder.batch(key) for key in batches.keys(work.key)]
    sources: list[Path | None] = [None] * len(paths)
    if (anchor := batches.recipe.anchor(work.plane.frequency)) is not None:
        sources = [work.folder.batch(k) for k in batches.keys(design.keys.plane(Plane(anchor, work.plane.defocus)))]
    return [
        Order(batches.recipe, batches.scans[rows], cut, path, held)
        for rows, path, held in zip(batches.rows, paths, sources, strict=True)
    ]


def due(design: Design, method: int, folder: ResultsFolder) -> Iterator[tuple[int, Job]]:
    """The batches that are missing, each with its plane's number, and any that they hold the weights of."""
    for number, work in enumerate(planes_of(design, folder)):
        for index, order in enumerate(orders_of(design, method, work)):
            if order.path.exists():
                continue
            yield number, (work, order)
            if order.held is not None and not is_whole(order.held):
                plane = Plane(order.recipe.anchor(work.plane.frequency) or 0, work.plane.defocus)
                (anchor,) = planes_of(design, folder, [plane])
                yield number, (anchor, orders_of(design, method, anchor)[index])


def run(
    designs: list[Design], methods: Iterable[int], folder: ResultsFolder, run_tasks: Runner, reporter: Reporter
) -> None:
    """Solve the missing beams of some methods. They go through the planes together, so a plane is loaded once."""
    progress: dict[Task, Progress] = {}
    for method in methods:
        tasks = _tasks_of(designs, method, folder)
        left = sum(len(task.arguments[1].scans) for task in tasks)
        total = max(left, sum(design.sweep.beam_count for design in designs))
        label = f"Beams of {designs[0].config.synthesis[method].label}"
        progress |= dict.fromkeys(tasks, Progress(reporter, label, total, total - left))
    by_plane = sorted(progress, key=lambda task: task.rank)
    for held in (False, True):  # weights must be solved before they can be held at another frequency
        some = [task for task in by_plane if (task.arguments[1].held is not None) == held]
        run_tasks(some, lambda task, count: progress[task].advance(count))


def _tasks_of(designs: list[Design], method: int, folder: ResultsFolder) -> list[Task]:
    """Return a task for each missing batch of a method. Its rank is the number of its plane."""
    tasks: dict[Path, Task] = {}
    planes_before = 0
    for design in designs:
        for number, (work, order) in due(design, method, folder):
            tasks[order.path] = Task(solve_batch, (work, order), planes_before + number)
        planes_before += len(design.sweep.planes)
    return list(tasks.values())


def run_unkept(designs: list[Design], folder: ResultsFolder, run_tasks: Runner, reporter: Reporter) -> None:
    """With no basis on disk, one task computes a plane and solves all that is missing of its beams."""
    planes: dict[str, dict[Path, Job]] = {}
    for design in designs:
        for method in range(len(design.batches)):
            for _, (work, order) in due(design, method, folder):
                if order.held is None:
                    planes.setdefault(work.key, {})[order.path] = work, order
    progress = Progress(reporter, "Planes, with their beams", len(planes))
    tasks = (Task(solve_plane, (list(jobs.values()),), rank) for rank, jobs in enumerate(planes.values()))
    run_tasks(tasks, lambda *_: progress.advance())


def solve_plane(jobs: list[Job]) -> None:
    for job in jobs:
        solve_batch(*job)


def held_solutions(path: Path) -> list[Solution]:
    found = read_arrays([path], ["status", "ideal"])
    return [
        Solution(None, str(status)) if np.isnan(weights).any() else Solution(weights)
        for status, weights in zip(found["status"], found["ideal"], strict=True)
    ]


def solve_batch(work: PlaneWork, order: Order) -> int:
    """Synthesize and measure a batch, and write it. Returns the number of its beams."""
    basis, held = basis_of(work), held_solutions(order.held) if order.held else None
    solutions, beams = order.recipe.form(basis, work.antennas, work.plane.frequency, order.scans, held)
    weights, ideal = np.full((2, len(beams), len(basis)), _NOTHING)
    ideal = ideal[:, : len(basis) - sum(len(channel) - 1 for channel in basis.antenna.array.channels)]
    for i, (solution, beam) in enumerate(zip(solutions, beams, strict=True)):
        weights[i], ideal[i] = (_NOTHING if own is None else own for own in (beam.weights, solution.weights))
    Batch(
        status=np.array([beam.status for beam in beams]),
        warning=np.array([beam.warning for beam in beams]),
        metrics=metric_table(beams),
        weight=weights,
        cuts=_cuts(basis, weights, order),
        kappa=np.full(len(beams), basis.kappa),
        accuracy=np.full(len(beams), basis.accuracy_reached_db),
        ideal=ideal,
        load=_loads(basis, weights, beams) if order.recipe.multibeam else np.empty((len(beams), 0)),
    ).write(order.path)
    return len(beams)


def metric_table(beams: list[Beam]) -> np.ndarray:
    """(beams, metrics), in the catalogue's order."""
    return np.array([[beam.metrics[name] for name in METRICS] for beam in beams])


def _loads(basis: Basis, weights: np.ndarray, beams: list[Beam]) -> np.ndarray:
    watts = 10 ** (np.array([beam.metrics["shared_eirp_dbw"] - beam.metrics["gain_dbi"] for beam in beams]) / 10)
    loads = squared(weights) * watts[:, None] / basis.kappa
    for channel in basis.antenna.array.channels:
        loads[:, list(channel)] *= len(channel)
    return loads


def _cuts(basis: Basis, weights: np.ndarray, order: Order) -> np.ndarray:
    (theta, phi), angles = np.radians(order.scans).T, np.radians(order.cut[0]) * np.linspace(-1, 1, order.cut[1])
    tapers = dict.fromkeys([None, getattr(order.recipe.method, "target_taper_db", None)])
    cuts = np.empty((len(weights), 2 + len(tapers), len(CUTS), len(angles)), np.float32)
    for some in in_stacks(basis, len(weights)):
        cuts[some, :2] = cut_levels(basis.field_of(weights[some]), theta[some], phi[some], angles)
        for i, taper in enumerate(tapers, 2):
            targets = basis.targets(direction(theta[some], phi[some]), taper)
            cuts[some, i] = cut_levels(targets, theta[some], phi[some], angles)
    return cuts
