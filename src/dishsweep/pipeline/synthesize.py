"""Run the synthesis stage, which solves and measures the beams. A task does one batch of scans in one plane.

A method with `solve_at` solves its weights at one frequency, the anchor, and holds them at the others. Its batches at
the other frequencies only judge those held weights, so they run after the anchor's batches.
"""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from dishsweep.cluster.tasks import Runner, Task
from dishsweep.design.cuts import beam_cuts, cut_angles
from dishsweep.design.design import Design
from dishsweep.design.recipe import Recipe
from dishsweep.design.sweep import Plane
from dishsweep.errors import DamagedError
from dishsweep.metrics.catalogue import METRICS
from dishsweep.optics import Basis
from dishsweep.optics.fields.waves import squared
from dishsweep.pipeline import published
from dishsweep.pipeline.other_scans import OtherScans, Source, other_scan_lists
from dishsweep.pipeline.planes import PlaneWork, basis_of, planes_of
from dishsweep.pipeline.progress import Progress, Reporter
from dishsweep.store.beam_cache import Batch, is_whole, no_cuts
from dishsweep.store.folder import ResultsFolder
from dishsweep.synthesis import Amplifier, Beam
from dishsweep.synthesis.method import Solution
from dishsweep.synthesis.status import LOBE_WITHIN

_NO_WEIGHT = complex(np.nan, np.nan)  # a beam that has no solution has these weights
_ROUNDING = 1e-12  # scaling the weights changes their ratios by less than this


@dataclass(frozen=True, eq=False)
class Order:
    """Describes one batch: the `scans` (n, 2; θ and φ in degrees) of one method, to be written to the file `path`.

    Each cut is taken at the `cut_angles`, in radians. They are None if no cuts are wanted. If `held` names the file of
    another batch, that batch's weights are judged here, and nothing is solved. The beams that its `sources` have
    are copied from there.
    """

    recipe: Recipe
    scans: np.ndarray
    cut_angles: np.ndarray | None
    path: Path
    held: Path | None = None
    sources: tuple[Source, ...] = ()


PlaneOrder = tuple[PlaneWork, Order]
"""This is a batch together with its plane."""


def orders_of(design: Design, method: int, work: PlaneWork) -> list[Order]:
    """Return the order of each batch that a method has in a plane."""
    batches = design.batches[method]
    angles = cut_angles(design.view) if design.config.keep_cuts else None
    paths = [work.folder.batch(key) for key in batches.keys(work.key)]
    held_paths: list[Path | None] = [None] * len(paths)
    anchor = _anchor_plane(batches.recipe, work.plane)
    if anchor is not None:
        held_paths = [work.folder.batch(key) for key in batches.keys(design.keys.plane(anchor))]
    return [
        Order(batches.recipe, batches.scans[rows], angles, path, held)
        for rows, path, held in zip(batches.rows, paths, held_paths, strict=True)
    ]


def _anchor_plane(recipe: Recipe, plane: Plane) -> Plane | None:
    """Return the plane whose weights are held in this one, or None if this one solves its own."""
    frequency = recipe.anchor(plane.frequency)
    return None if frequency is None else Plane(frequency, plane.defocus)


def due(design: Design, method: int, folder: ResultsFolder) -> Iterator[tuple[int, PlaneOrder]]:
    """Yield each missing batch of a method, with the number of its plane.

    If a batch needs the weights of an anchor's batch that is not whole, yield that batch too.
    """
    if _has_every_batch(design, method, folder):
        return
    others = OtherScans(design.batches[method], other_scan_lists(folder, design.sweep.scans), folder)

    def orders_with_sources(work: PlaneWork) -> list[Order]:
        pairs = zip(orders_of(design, method, work), others.sources(work.key), strict=True)
        return [replace(order, sources=tuple(sources)) for order, sources in pairs]

    for number, work in enumerate(planes_of(design, folder)):
        for index, order in enumerate(orders_with_sources(work)):
            if order.path.exists():
                continue
            yield number, (work, order)
            if order.held is not None and not is_whole(order.held):
                anchor = _anchor_plane(order.recipe, work.plane)
                assert anchor is not None
                (anchor_work,) = planes_of(design, folder, [anchor])
                anchor_order = orders_with_sources(anchor_work)[index]
                yield number, (anchor_work, anchor_order)


def _has_every_batch(design: Design, method: int, folder: ResultsFolder) -> bool:
    plane_keys = map(design.keys.plane, design.sweep.planes)
    return all(folder.batch(key).exists() for plane in plane_keys for key in design.batches[method].keys(plane))


def run(
    designs: list[Design], methods: Iterable[int], folder: ResultsFolder, run_tasks: Runner, reporter: Reporter
) -> None:
    """Solve the missing beams of some methods. They go through the planes together, so a plane is loaded once."""
    progress: dict[Task, Progress] = {}
    for method in methods:
        _restore_needed(designs, method, folder, run_tasks)
        tasks = _tasks_of(designs, method, folder)
        left = sum(len(_order_of(task).scans) for task in tasks)
        total = max(left, sum(design.sweep.beam_count for design in designs))
        label = f"Beams of {designs[0].config.synthesis[method].label}"
        method_progress = Progress(reporter, label, total, done=total - left)
        for task in tasks:
            progress[task] = method_progress

    def count_beams(task: Task, count: int) -> None:
        progress[task].advance(count)

    by_plane = sorted(progress, key=lambda task: task.rank)
    # Weights must be solved before they can be held at another frequency.
    run_tasks([task for task in by_plane if _order_of(task).held is None], count_beams)
    run_tasks([task for task in by_plane if _order_of(task).held is not None], count_beams)


def _restore_needed(designs: list[Design], method: int, folder: ResultsFolder, run_tasks: Runner) -> None:
    """Take from the finished survey the batches whose weights a missing batch will hold, or whose beams it copies."""
    if not designs[0].config.synthesis[method].solve_at and not other_scan_lists(folder, designs[0].sweep.scans):
        return
    needed: set[Path] = set()
    for design in designs:
        for _, (_, order) in due(design, method, folder):
            needed.update(source.path for source in order.sources)
            if order.held is not None:
                needed.add(order.held)
    published.restore(folder, run_tasks, needed)


def _order_of(task: Task) -> Order:
    _, order = task.arguments
    return order


def _tasks_of(designs: list[Design], method: int, folder: ResultsFolder) -> list[Task]:
    """Return a task for each missing batch of a method. Its rank is that of its plane."""
    tasks: dict[Path, Task] = {}
    planes_before = 0
    for design in designs:
        ranks = _plane_ranks(design.sweep.planes)
        for number, (work, order) in due(design, method, folder):
            tasks[order.path] = Task(solve_batch, (work, order), planes_before + ranks[number])
        planes_before += len(design.sweep.planes)
    return list(tasks.values())


def _plane_ranks(planes: list[Plane]) -> list[int]:
    """Return each plane's place in the order of solving. At each frequency, those farthest from the focus are first.

    Their beams are the slowest. If they came last, the other workers would wait for them.
    """
    in_order = sorted(planes, key=lambda plane: (plane.frequency, -abs(plane.defocus)))
    rank_of = {plane: rank for rank, plane in enumerate(in_order)}
    return [rank_of[plane] for plane in planes]


def run_unkept(designs: list[Design], folder: ResultsFolder, run_tasks: Runner, reporter: Reporter) -> None:
    """Solve the missing beams when no basis is kept on disk. One task computes a plane and solves all its beams."""
    for method in range(len(designs[0].batches)):
        _restore_needed(designs, method, folder, run_tasks)
    by_optics: dict[str, list[Design]] = {}
    for design in designs:
        first_plane_key = design.keys.plane(design.sweep.planes[0])
        by_optics.setdefault(first_plane_key, []).append(design)
    swept_planes = len(designs[0].sweep.planes)
    progress = Progress(reporter, "Planes, with their beams", swept_planes * len(by_optics))

    def planes_to_solve() -> Iterator[list[PlaneOrder]]:
        """Look at a design only when its turn comes, so that the workers need not wait for all of them."""
        for alike in by_optics.values():
            planes = _due_planes(alike, folder)
            if len(planes) < swept_planes:
                progress.advance(swept_planes - len(planes))
            else:
                progress.total += len(planes) - swept_planes  # an anchor's frequency may lie outside the sweep
            yield from planes

    tasks = (Task(solve_plane, (orders,), rank) for rank, orders in enumerate(planes_to_solve()))
    run_tasks(tasks, lambda task, result: progress.advance())


def _due_planes(designs: list[Design], folder: ResultsFolder) -> list[list[PlaneOrder]]:
    """Return the missing batches that solve their own weights, in a list for each plane."""
    planes: dict[str, dict[Path, PlaneOrder]] = {}
    for design in designs:
        for method in range(len(design.batches)):
            for _, (work, order) in due(design, method, folder):
                if order.held is None:
                    orders = planes.setdefault(work.key, {})
                    orders[order.path] = (work, order)
    return [list(orders.values()) for orders in planes.values()]


def solve_plane(orders: list[PlaneOrder]) -> None:
    """Solve several batches of one plane, which is computed only once."""
    for work, order in orders:
        solve_batch(work, order)


def held_solutions(path: Path) -> list[Solution]:
    """Read a finished batch's solutions: the weights before the hardware set them, or why there are none."""
    batch = Batch.read(path)
    solutions = []
    for row, weights in enumerate(batch.solved_weights):
        warning = str(batch.warning[row])
        if warning == LOBE_WITHIN:  # this is about the pattern, so each plane finds it for itself
            warning = ""
        if np.isnan(weights).any():  # the only metrics of such a beam are those that its method gave
            metrics = dict(zip(METRICS, batch.metrics[row].tolist(), strict=True))
            solutions.append(Solution(None, str(batch.status[row]), metrics=metrics, warning=warning))
        else:
            solutions.append(Solution(weights, warning=warning))
    return solutions


def solve_batch(work: PlaneWork, order: Order) -> int:
    """Write a batch, and return the number of its beams. Only those that its sources lack are solved."""
    parts = []
    places: list[int] = []
    for source in order.sources:
        with suppress(DamagedError):  # the beams of a damaged source are solved again
            parts.append(Batch.read(source.path).take(source.rows))
            places += source.places.tolist()
    missing = np.setdiff1d(np.arange(len(order.scans)), places).tolist()
    if missing:
        parts.append(_solved(work, order, missing))
    Batch.joined(parts).take(np.argsort(places + missing)).write(order.path)
    return len(order.scans)


def _solved(work: PlaneWork, order: Order, rows: list[int]) -> Batch:
    """Synthesize and measure some `rows` of a batch."""
    basis = basis_of(work)
    scans = order.scans[rows]
    held = None
    if order.held is not None:
        all_held = held_solutions(order.held)
        held = [all_held[row] for row in rows]
    solutions, beams = order.recipe.form(basis, work.antennas, work.plane.frequency, scans, held)
    weights = _weight_table([beam.weights for beam in beams], len(basis))
    # The elements of one channel share a single solved weight.
    channel_count = len(basis) - sum(len(channel) - 1 for channel in basis.antenna.array.channels)
    loads = np.empty((len(beams), 0))
    if order.recipe.multibeam:
        loads = _loads(basis, weights, beams, order.recipe.amplifier)
    ideal = _weight_table([solution.weights for solution in solutions], channel_count)
    if not order.recipe.multibeam and not order.recipe.method.solve_at and _differ_only_in_scale(ideal, weights):
        ideal = ideal[:, :0]
    cuts = no_cuts(len(beams))
    if order.cut_angles is not None:
        cuts = beam_cuts(basis, weights, scans, order.cut_angles)
    return Batch(
        status=np.array([beam.status for beam in beams]),
        warning=np.array([beam.warning for beam in beams]),
        metrics=metric_table(beams),
        weight=weights,
        cuts=cuts,
        kappa=np.full(len(beams), basis.kappa),
        accuracy=np.full(len(beams), basis.accuracy_reached_db),
        ideal=ideal,
        load=loads,
        survey_speed=np.full(len(beams), order.recipe.survey_speed(basis, work.plane.frequency, beams)),
    )


def _weight_table(rows: list[np.ndarray | None], width: int) -> np.ndarray:
    """Return the weights of some beams as (beams, width). A beam that has none gets NaN."""
    table = np.full((len(rows), width), _NO_WEIGHT)
    for index, weights in enumerate(rows):
        if weights is not None:
            table[index] = weights
    return table


def _differ_only_in_scale(ideal: np.ndarray, weights: np.ndarray) -> bool:
    """Return whether each row of `weights` is that of `ideal` times a complex number, or NaN in both."""
    if ideal.shape != weights.shape:
        return False
    with np.errstate(invalid="ignore", divide="ignore"):
        scales = (ideal.conj() * weights).sum(1) / squared(ideal).sum(1)
    has_same_gaps = np.array_equal(np.isnan(ideal), np.isnan(weights))
    return has_same_gaps and np.allclose(scales[:, None] * ideal, weights, rtol=_ROUNDING, atol=0, equal_nan=True)


def metric_table(beams: list[Beam]) -> np.ndarray:
    """Return the metrics of some beams as (beams, metrics), in the catalogue's order."""
    return np.array([[beam.metrics[name] for name in METRICS] for beam in beams])


def _loads(basis: Basis, weights: np.ndarray, beams: list[Beam], amplifier: Amplifier) -> np.ndarray:
    """Return the watts (beams, elements) that each beam asks of each element's amplifier, with all the beams on."""
    radiated_dbw = np.array([beam.metrics["shared_eirp_dbw"] - beam.metrics["gain_dbi"] for beam in beams])
    radiated_watts = 10 ** (radiated_dbw / 10)
    incident_watts = squared(weights) * radiated_watts[:, None] / basis.kappa
    loads = incident_watts * 10 ** (amplifier.loss_db / 10)  # the amplifier also gives what is lost before the port
    for channel in basis.antenna.array.channels:  # one amplifier drives all the elements of a channel
        loads[:, list(channel)] *= len(channel)
    return loads
