"""This module estimates the memory, disk space and time that a study needs, and refuses one that does not fit.

The coefficients in the estimates are rough, and no result depends on them.
"""

import shutil
import timeit
from dataclasses import dataclass, replace
from pathlib import Path
from weakref import WeakKeyDictionary

import numpy as np

from dishsweep.config.methods import MethodConfig
from dishsweep.design.design import Design
from dishsweep.design.machine import available_memory
from dishsweep.design.study import Study
from dishsweep.design.sweep import Plane
from dishsweep.errors import DishsweepError
from dishsweep.metrics.catalogue import METRICS
from dishsweep.metrics.window import SAMPLES_PER_LOBE
from dishsweep.optics import Antenna, FeedArray, HalfAngle, Paraboloid, compute_basis, square_layout
from dishsweep.optics.paths.lit_subreflector import uses_rings
from dishsweep.optics.paths.matrices import KEPT_BYTES
from dishsweep.optics.radiation.sampling import Sampling, estimate_sampling
from dishsweep.optics.radiation.surface import MATRIX_BYTES

_INTERPRETER_BYTES = 250e6  # A worker needs about this much for Python and its libraries.
# These are the rough costs of one beam, in the units of `_work`. A method that is not listed is quick.
_BEAM_COSTS = {"constrained": 0.8, "shaped": 2.0, "phase_only": 0.5, "least_squares": 0.03}
_QUICK_BEAM_COST = 0.025
_PAIRS_IN_A_UNIT = 4e7  # A unit of work is about this many terms from a subreflector to the dish, for one element.
_SHARED_ELEMENTS = 100  # The matrix of those terms, and the convergence check, cost as much as this many elements.
_MOST_PAIRS = 1e10  # This is a chosen limit. One plane would take hours.
_MOST_FOR_A_DESIGN = 1e9  # This is a chosen limit on the bytes of results of each design in a study.


def size(count: float) -> str:
    """Return a number of bytes as text with a suitable unit, such as `1.5 GB`."""
    for unit, scale in (("TB", 1e12), ("GB", 1e9), ("MB", 1e6)):
        if count >= scale:
            return f"{count / scale:,.1f} {unit}"
    return f"{count / 1e3:.0f} kB"


@dataclass(frozen=True)
class JobSize:
    """These are the estimates for one job.

    `sampling` is that of the most demanding plane. `worker` is the memory that one worker needs, and `basis` and
    `beams` are the disk space of the element patterns and of the results, all in bytes. `work` is the amount of
    computing, which `seconds` turns into a time. `pairs` is the number of terms in the step from a subreflector to the
    dish.
    """

    sampling: Sampling
    worker: float
    basis: float
    beams: float
    work: float
    pairs: float = 0.0

    @classmethod
    def of(cls, design: Design) -> "JobSize":
        """Return the estimates for one design."""
        sampling = _finest_sampling(design)
        pairs = _pairs_of_nodes(design, sampling)
        elements = len(design.antennas.positions)
        planes = len(design.sweep.frequencies) * len(design.sweep.defocuses)
        basis_bytes = planes * _plane_bytes(elements, sampling) if design.config.keep_basis else 0.0
        cut_bytes = 16 * len(design.view.cut_angles_deg) if design.config.keep_cuts else 0
        bytes_per_beam = 16 * elements + cut_bytes + 10 * len(METRICS)
        return cls(
            sampling,
            worker=_worker_bytes(design, sampling) + (KEPT_BYTES if pairs else 0),
            basis=basis_bytes,
            beams=2.0 * bytes_per_beam * design.beam_count,  # While a survey is written, the cache has its beams too.
            work=planes * (_work(design, sampling) + pairs * (elements + _SHARED_ELEMENTS) / _PAIRS_IN_A_UNIT),
            pairs=pairs,
        )

    @classmethod
    def of_study(cls, study: Study) -> "JobSize":
        """Return the estimates for all the designs of a study. Designs with the same optics share one basis."""
        if study not in _OF_STUDIES:
            _OF_STUDIES[study] = cls._summed(study)
        return _OF_STUDIES[study]

    @classmethod
    def _summed(cls, study: Study) -> "JobSize":
        jobs = [cls.of(design) for design in study.designs]
        basis_bytes = {}
        for design, job in zip(study.designs, jobs, strict=True):
            first_plane_key = design.keys.plane(design.sweep.planes[0])
            basis_bytes[first_plane_key] = job.basis
        largest = max(jobs, key=lambda job: job.worker)
        return replace(
            largest,
            basis=sum(basis_bytes.values()),
            beams=sum(job.beams for job in jobs),
            work=sum(job.work for job in jobs),
            pairs=max(job.pairs for job in jobs),
        )

    def seconds(self) -> float:
        """Return the time that the job takes on one core of this machine, within a factor of about three.

        It times one unit of work, which is the basis of the paper's antenna.
        """
        antenna = Antenna(Paraboloid(24, 10.4), FeedArray(HalfAngle(6), square_layout(5, 5, 0.5), defocus=1))
        timings = timeit.repeat(lambda: compute_basis(antenna, 0.35), number=1, repeat=3)
        return self.work * min(timings)


_OF_STUDIES = WeakKeyDictionary[Study, JobSize]()  # A run asks twice, and many designs take seconds.


def _finest_sampling(design: Design) -> Sampling:
    """Return the sampling of the most demanding plane: at the highest frequency, and at one end of the defocuses."""
    samplings = []
    for defocus in design.sweep.defocuses[[0, -1]]:
        plane = Plane(design.sweep.frequencies[-1], defocus)
        view = float(np.radians(design.view.of(plane)))
        samplings.append(estimate_sampling(design.antennas.skeleton(plane), view, design.config.accuracy_db))
    return max(samplings, key=lambda sampling: (sampling.grid.count, sampling.chords))


def _pairs_of_nodes(design: Design, sampling: Sampling) -> float:
    """Return how many terms the step from a subreflector to the dish has for one element, or 0 without one."""
    antenna = design.antennas.skeleton(Plane(design.sweep.frequencies[-1], design.sweep.defocuses[-1]))
    lit = antenna.lit_subreflector
    if lit is None:
        return 0.0
    rings, count = lit.counts_for_dish
    if uses_rings(lit.conic):
        # Each ring of the dish needs the sum round each ring of the subreflector, which all the elements share.
        return sampling.chords / 2 * rings * (count + rings / 8)
    return float(rings * count * sampling.chords**2)


def _plane_bytes(elements: int, sampling: Sampling) -> float:
    """Return the size of one plane's basis: two polarizations of each element's pattern, and the overlap matrix."""
    samples = float(sampling.grid.count) ** 2
    return elements * 2 * samples * sampling.dtype.itemsize + 16.0 * elements**2


def _worker_bytes(design: Design, sampling: Sampling) -> float:
    """Return the memory that one worker needs for one plane."""
    elements = len(design.antennas.positions)
    samples = float(sampling.grid.count) ** 2
    sample_bytes = sampling.dtype.itemsize
    basis = 1.2 * _plane_bytes(elements, sampling)
    least_squares_fit = 0.0
    if any(method.method == "least_squares" for method in design.config.synthesis):
        least_squares_fit = elements * 2 * samples * 16
    element_matrices = 160.0 * elements**2
    lobe_mesh = 60 * (2 * SAMPLES_PER_LOBE * sampling.grid.field_of_view / sampling.grid.resolution) ** 2
    radiation_matrices = min(1.2 * MATRIX_BYTES, 8 * sample_bytes * samples * sampling.chords)
    batches = 32 * sample_bytes * (12 * samples + 20 * float(sampling.chords) ** 2)
    return _INTERPRETER_BYTES + basis + least_squares_fit + element_matrices + lobe_mesh + radiation_matrices + batches


def _work(design: Design, sampling: Sampling) -> float:
    """Return the work of one plane.

    The unit is the basis of the paper's antenna, which has 25 elements, 30² nodes and 41² samples.
    """
    elements = len(design.antennas.positions) / 25
    nodes = sampling.chords / 30
    samples = sampling.grid.count / 41
    basis_cost = 0.6 + (0.6 + 0.4 * elements) * nodes * samples * (nodes + samples) / 2
    scan_cost = sum(_beam_cost(method) for method in design.config.synthesis)
    return basis_cost + len(design.sweep.scans) * scan_cost * (0.5 + 0.3 * samples**2 + 0.2 * elements)


def _beam_cost(method: MethodConfig) -> float:
    """Return the rough work of one beam, in the units of `_work`."""
    cost = _BEAM_COSTS.get(method.method, _QUICK_BEAM_COST)
    if method.max_elements:
        cost *= 6  # The beam is solved again for each set of elements that is tried.
    hardware = method.hardware()
    if hardware.rounds and method.build().has_limits:
        cost *= 15  # The hardware's settings are searched.
    if method.monte_carlo and method.monte_carlo.hold_share:
        cost += 25 * method.monte_carlo.trials * _QUICK_BEAM_COST  # The weights are fitted to other trials.
    if method.monte_carlo:
        cost += method.monte_carlo.trials * _QUICK_BEAM_COST / 2
    return cost


def refuse_too_large(
    study: Study, folder: Path, stored: float = 0.0, own_cluster: bool = True, has_survey: bool = False
) -> JobSize:
    """Return the size of the job, or raise if this machine cannot hold it. `stored` bytes are in `folder` already.

    If `own_cluster` is false, the workers are the caller's. Their memory is not known, so it is not checked.
    `has_survey` says that the folder holds this job's finished survey.
    """
    job_size = JobSize.of_study(study)
    source = study.designs[0].source

    bytes_per_design = job_size.beams / len(study.designs)
    if study.varied and bytes_per_design > _MOST_FOR_A_DESIGN:
        limit = size(_MOST_FOR_A_DESIGN)
        problem = f"each design has about {size(bytes_per_design)} of results, and the limit is {limit}"
        raise DishsweepError(source.describe(("vary",), f"{problem}; use fewer scans, defocuses or frequencies"))

    if job_size.pairs > _MOST_PAIRS:
        problem = (
            f"the step from the subreflector to the dish has {job_size.pairs:.2g} terms, and the limit is "
            f"{_MOST_PAIRS:.0e}; the job would take about {job_size.seconds() / 3600:,.0f} hours of one core"
        )
        fix = "use a lower frequency or a smaller field_of_view_deg, or round, undistorted mirrors on the axis"
        raise DishsweepError(source.describe(("reflector", "subreflector"), f"{problem}; {fix}"))

    fix = "reduce field_of_view_deg, or use fewer elements"
    if own_cluster and study.config.cluster.kind == "local":
        memory = available_memory()
        if job_size.worker > memory:
            problem = f"a worker needs about {size(job_size.worker)} of memory, and {size(memory)} is free; {fix}"
            raise DishsweepError(source.describe((), problem))

    existing_folder = next(path for path in (folder.absolute(), *folder.absolute().parents) if path.exists())
    if has_survey:
        needed = job_size.basis - stored
    else:  # Whatever is stored, the survey must still be written. It is half of `beams`, and the cache is the rest.
        needed = max(job_size.basis + job_size.beams - stored, job_size.beams / 2)
    free = shutil.disk_usage(existing_folder).free
    if needed > free:
        problem = (
            f"the results need about {size(needed)} of disk, and {size(free)} is free in {existing_folder}; "
            f"make room, choose another folder with --out, set keep_basis: false or keep_cuts: false, {fix}"
        )
        raise DishsweepError(source.describe((), problem))
    return job_size
