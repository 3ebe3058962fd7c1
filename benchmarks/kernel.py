"""The basis kernel against optycal and against a direct sum as one matrix product, on two cores.

All three give co- and cross-polar fields in the same directions, currents included. The peers get the
smallest quadrature that reaches -80 dB. dishsweep and the matrix product run as two processes with a plane
each, as they would under Dask; optycal runs on two numba threads, compiled beforehand.
"""

import multiprocessing
import os
import time
from dataclasses import KW_ONLY, dataclass, replace

import numpy as np

from dishsweep.cluster.remote import tune_process
from dishsweep.optics import Antenna, FeedArray, HalfAngle, Paraboloid, compute_basis, square_layout
from dishsweep.optics.dish.quadrature import Chords, disc_rule, gauss_legendre
from dishsweep.optics.fields.directions import from_az_el, polar_angles, rotate
from dishsweep.optics.fields.polarization import polarization_vectors
from dishsweep.optics.fields.waves import K, level_db, phasor
from dishsweep.optics.radiation.direct import direct_sum
from dishsweep.optics.radiation.sampling import Sampling, outer_elements
from dishsweep.optics.radiation.solver import Solver, converge

CORES = 2
ACCURACY_DB = -80.0
IMPEDANCE = 376.73031366857


@dataclass(frozen=True)
class Case:
    name: str
    diameter: float
    focal_length: float
    side: int
    spacing: float
    defocus: float
    view_deg: float
    points: int
    edges: bool = False

    @property
    def antenna(self):
        array = FeedArray(HalfAngle(6), square_layout(self.side, self.side, self.spacing), "y", self.defocus)
        return Antenna(Paraboloid(self.diameter, self.focal_length, edge_diffraction=self.edges), array)

    @property
    def angles(self):
        return np.radians(np.linspace(-self.view_deg, self.view_deg, self.points))

    @property
    def directions(self):
        return from_az_el(self.angles, self.angles[:, None]).reshape(3, -1)


CASES = [Case("paper", 24, 6 * 3**0.5, 5, 0.5, 1, 20, 81), Case("large", 200, 80, 11, 0.6, 2, 6, 161)]


def polar_rule(radius, rings, spokes):
    """Gauss nodes in the radius and even steps round, as chords of one node each."""
    nodes, weights = gauss_legendre(rings)
    rho, angle = radius * np.sqrt((nodes + 1) / 2)[:, None], 2 * np.pi * np.arange(spokes) / spokes
    weight = np.repeat(weights * radius**2 * np.pi / (2 * spokes), spokes)
    return Chords((rho * np.cos(angle)).ravel(), (rho * np.sin(angle)).reshape(-1, 1), weight[:, None])


def error_db(fields, exact):
    return float(level_db((fields - exact) / np.abs(exact).max((1, 2), keepdims=True)).max())


@dataclass(frozen=True)
class GivenNodes(Sampling):
    """This sampling covers the dish with the nodes that it is given."""

    _: KW_ONLY
    nodes: Chords

    def patches(self, antenna):
        return [self.nodes]


class Truth:
    """The outer elements' fields by a fine direct sum, in a sample of the directions within the field of view."""

    def __init__(self, case, sampling):
        self.sampling = sampling
        self.antenna, self.members = case.antenna, outer_elements(case.antenna)
        inside = np.flatnonzero(case.directions[2] >= np.cos(np.radians(case.view_deg)))
        self.sample = np.random.default_rng(0).choice(inside, 500, replace=False)
        self.directions = case.directions[:, self.sample]
        self.fields = self.by_rule(disc_rule(case.diameter / 2, 3 * sampling.chords // 2))

    def by_rule(self, nodes):
        sampling = GivenNodes(self.sampling.grid, self.sampling.chords, self.sampling.accuracy_db, nodes=nodes)
        return direct_sum(self.antenna, sampling, self.directions, self.members)

    def error(self, fields):
        return error_db(fields[..., self.sample], self.fields[: len(fields)])

    def smallest_rule(self, chords):
        def least(rule, count):
            """By bisection, between half of `count` and itself."""
            fails = count // 2
            while count - fails > 1:
                middle = (count + fails) // 2
                enough = error_db(self.by_rule(rule(middle)), self.fields) <= ACCURACY_DB
                fails, count = (fails, middle) if enough else (middle, count)
            return count

        radius = self.antenna.reflector.radius
        rings = least(lambda n: polar_rule(radius, n, 2 * chords), chords * 2 // 3)
        spokes = least(lambda n: polar_rule(radius, rings, n), 2 * chords)
        rules = (polar_rule(radius, rings, spokes), disc_rule(radius, least(lambda n: disc_rule(radius, n), chords)))
        return min(rules, key=lambda nodes: nodes.y.size)


def fast_path(case, sampling):
    """Matrices, currents, integral, and interpolation to the benchmark's directions."""
    patterns, grid = Solver(case.antenna, sampling).patterns(), sampling.grid
    matrix, shift = grid.interpolator(case.angles), grid.shift(case.directions, sampling.dtype)
    fields = np.empty((len(patterns.samples), 2, case.points**2), sampling.dtype)
    for start in range(0, len(fields), 4):
        some = slice(start, start + 4)
        np.multiply(patterns[some].on_mesh(matrix, matrix).reshape(fields[some].shape), shift, out=fields[some])
    return fields


def matrix_product(case, nodes, dtype):
    antenna, directions = case.antenna, case.directions
    across = np.stack([rotate(antenna.frame, one) for one in polarization_vectors("y", directions)]).astype(dtype)
    points = antenna.reflector.surface(nodes.x[:, None], nodes.y).reshape(3, -1)
    currents = antenna.currents(nodes, slice(None), dtype).reshape(-1, points.shape[1]) * (-0.5j)
    fields = antenna.direct_field(directions, across, slice(None), np.zeros(3))
    for start in range(0, directions.shape[1], 256):  # in blocks that stay in the cache
        some = slice(start, start + 256)
        path = points.T @ directions[:, some]
        kernel = phasor(path, dtype) if dtype == np.complex64 else np.exp(1j * K * path)
        integral = (currents @ kernel).reshape(3, len(fields), 1, -1)
        fields[..., some] += sum(integral[axis] * across[:, axis, some] for axis in range(3))
    return fields


def optycal_field(case, nodes, member):
    from numba_progress import ProgressBar
    from optycal.solvers.strattonchuff import stratton_chu_ff

    antenna, directions, one = case.antenna, case.directions, slice(member, member + 1)
    points = antenna.reflector.surface(nodes.x[:, None], nodes.y).reshape(3, -1)
    normals = (antenna.reflector.normal(nodes.x[:, None], nodes.y) * nodes.weight).reshape(3, -1)
    h = antenna.frame.T @ antenna.array.near_fields("magnetic_field", antenna.seen_from_feed(points), one)[:, 0]
    # On a conductor the total E is normal. optycal skips nodes where E is weak, so it is given the unit normal.
    e = normals / np.linalg.norm(normals, axis=0) + 0j
    with ProgressBar(total=points.shape[1], disable=True) as bar:
        field = stratton_chu_ff(e, 2 * h / IMPEDANCE, points, normals, np.array(polar_angles(directions)), K, bar)[0]
    across = polarization_vectors("y", directions) + 0j
    own = antenna.direct_field(directions, np.stack([rotate(antenna.frame, a) for a in across]), one, np.zeros(3))
    return own[0] + np.einsum("kcp,cp->kp", across, field)


def _timed(barrier, results, repeats, function, arguments):
    tune_process()
    for _ in range(repeats):
        barrier.wait()
        start = time.perf_counter()
        function(*arguments)
        barrier.wait()
        results.put(time.perf_counter() - start)


def on_cores(repeats, function, *arguments, cores=CORES):
    """The median wall time for one call, when each core makes one at the same time."""
    context = multiprocessing.get_context("spawn")
    barrier, results = context.Barrier(cores), context.Queue()
    workers = [
        context.Process(target=_timed, args=(barrier, results, repeats, function, arguments)) for _ in range(cores)
    ]
    for worker in workers:
        worker.start()
    times = [results.get(timeout=600) for _ in range(repeats * cores)]
    for worker in workers:
        worker.join()
    return float(np.median(times)) / cores


def whole_basis(case):
    compute_basis(case.antenna, np.radians(case.view_deg), ACCURACY_DB)


def with_edges(case, optycal_seconds):
    """The peers have no edge diffraction, so the table is without it. This is what it costs."""
    edged = replace(case, edges=True)
    sampling, _ = converge(edged.antenna, np.radians(case.view_deg), ACCURACY_DB)
    kernel = on_cores(11, fast_path, edged, sampling) / case.side**2
    plain, whole = (on_cores(7, whole_basis, one) for one in (case, edged))
    return (
        f"{case.name}, with edge diffraction: the kernel is {optycal_seconds / kernel:,.0f} × as fast as optycal, "
        f"and a whole basis takes {whole / plain:.2f} × as long as without."
    )


def main():
    tune_process()
    os.environ["NUMBA_NUM_THREADS"] = str(CORES)
    print("| case | solver | nodes | error, dB | ms for each element | dishsweep is faster by |\n" + "| --- " * 6 + "|")
    remarks = []
    for case in CASES:
        sampling, _ = converge(case.antenna, np.radians(case.view_deg), ACCURACY_DB)
        truth, count = Truth(case, sampling), case.side**2
        nodes = truth.smallest_rule(sampling.chords)
        rows = [
            (
                "dishsweep",
                sampling.chords**2,
                fast_path(case, sampling)[truth.members],
                on_cores(11, fast_path, case, sampling) / count,
            )
        ]
        for label, dtype in (("matrix product, double", np.complex128), ("matrix product, single", np.complex64)):
            fields = matrix_product(case, nodes, dtype)[truth.members]
            rows.append((label, nodes.y.size, fields, on_cores(1, matrix_product, case, nodes, dtype) / count))
        optycal_field(case, disc_rule(1, 2), 0)
        fields, times = [], []
        for member in truth.members[:2]:
            start = time.perf_counter()
            fields.append(optycal_field(case, nodes, member))
            times.append(time.perf_counter() - start)
        rows.append(("optycal 0.2.0", nodes.y.size, np.array(fields), float(np.median(times))))
        for label, size, fields, seconds in rows:
            if truth.error(fields) > ACCURACY_DB + 0.5:
                raise SystemExit(f"{label} disagrees with the direct sum: {truth.error(fields):.1f} dB")
            figures = f"{size:,} | {truth.error(fields):.0f} | {seconds * 1e3:,.2f} | {seconds / rows[0][3]:,.1f} ×"
            print(f"| {case.name} | {label} | {figures} |")
        remarks.append(with_edges(case, rows[-1][3]))
    print("", *remarks, sep="\n")


if __name__ == "__main__":
    main()
