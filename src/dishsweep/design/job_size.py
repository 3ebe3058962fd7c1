"""The memory and disk that a design needs, and what this machine has."""

import shutil
import timeit
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from dishsweep.config.methods import MethodConfig
from dishsweep.design.design import Design
from dishsweep.design.machine import memory_at_hand
from dishsweep.design.study import Study
from dishsweep.design.sweep import Plane
from dishsweep.errors import DishsweepError
from dishsweep.metrics.catalogue import METRICS
from dishsweep.metrics.window import SAMPLES_PER_LOBE
from dishsweep.optics import Antenna, FeedArray, HalfAngle, Paraboloid, compute_basis, square_layout
from dishsweep.optics.radiation.sampling import Sampling, estimate_sampling
from dishsweep.optics.radiation.surface import MATRIX_BYTES

_INTERPRETER_BYTES = 250e6
_BEAM_COSTS = {"constrained": 1.5, "shaped": 2.0, "phase_only": 0.5, "least_squares": 0.1}
_QUICK_BEAM_COST = 0.08
_MOST_FOR_A_DESIGN = 1e9  # bytes of results, in a study


def size(count: float) -> str:
    """A number of bytes, for people."""
    for unit, scale in (("TB", 1e12), ("GB", 1e9), ("MB", 1e6)):
        if count >= scale:
            return f"{count / scale:,.1f} {unit}"
    return f"{count / 1e3:.0f} kB"


@dataclass(frozen=True)
class JobSize:
    """Estimates in bytes, with the sampling of the most demanding plane. `work` is for `seconds`."""

    sampling: Sampling
    worker: float
    basis: float
    beams: float
    work: float

    @classmethod
    def of(cls, design: Design) -> "JobSize":
        def sampling_of(frequency: float, defocus: float) -> Sampling:
            plane = Plane(frequency, defocus)
            view = float(np.radians(design.view.of(plane)))
            return estimate_sampling(design.antennas.skeleton(plane), view, design.config.accuracy_db)

        ends = [sampling_of(design.sweep.frequencies[-1], defocus) for defocus in design.sweep.defocuses[[0, -1]]]
        sampling, elements = max(ends, key=lambda s: (s.grid.count, s.chords)), len(design.antennas.positions)
        samples, item = float(sampling.grid.count) ** 2, sampling.dtype.itemsize
        plane = elements * 2 * samples * item + 16.0 * elements**2
        fit = elements * 2 * samples * 16 * any(m.method == "least_squares" for m in design.config.synthesis)
        mesh = 60 * (2 * SAMPLES_PER_LOBE * sampling.grid.field_of_view / sampling.grid.resolution) ** 2
        matrices = min(1.2 * MATRIX_BYTES, 8 * item * samples * sampling.chords)
        batches = 32 * item * (12 * samples + 20 * float(sampling.chords) ** 2)
        worker = _INTERPRETER_BYTES + 1.2 * plane + fit + 160.0 * elements**2 + mesh + matrices + batches
        beam = 16 * elements + 24 * len(design.view.cut_angles_deg) + 20 * len(METRICS)
        planes = len(design.sweep.frequencies) * len(design.sweep.defocuses)
        kept = planes * plane * design.config.keep_basis
        return cls(sampling, worker, kept, 3.0 * beam * design.beam_count, planes * _work(design, sampling))

    @classmethod
    def of_study(cls, study: Study) -> "JobSize":
        """Designs of the same optics share their basis."""
        each = [cls.of(design) for design in study.designs]
        bases = {
            design.keys.plane(design.sweep.planes[0]): one.basis
            for design, one in zip(study.designs, each, strict=True)
        }
        largest = max(each, key=lambda one: one.worker)
        return replace(
            largest, basis=sum(bases.values()), beams=sum(one.beams for one in each), work=sum(one.work for one in each)
        )

    def seconds(self) -> float:
        """Of one core like this one's, within a factor of about three."""
        antenna = Antenna(Paraboloid(24, 10.4), FeedArray(HalfAngle(6), square_layout(5, 5, 0.5), defocus=1))
        return self.work * min(timeit.repeat(lambda: compute_basis(antenna, 0.35), number=1, repeat=3))


def _work(design: Design, sampling: Sampling) -> float:
    """Of one plane, in units of the basis of the paper's antenna: 25 elements, 30² nodes and 41² samples."""
    elements, nodes, samples = len(design.antennas.positions) / 25, sampling.chords / 30, sampling.grid.count / 41
    basis = 0.6 + (0.6 + 0.4 * elements) * nodes * samples * (nodes + samples) / 2
    costs = sum(map(_beam_cost, design.config.synthesis))
    return basis + len(design.sweep.scans) * costs * (0.5 + 0.3 * samples**2 + 0.2 * elements)


def _beam_cost(method: MethodConfig) -> float:
    """Return the rough work of one beam, in the units of `_work`."""
    cost = _BEAM_COSTS.get(method.method, _QUICK_BEAM_COST)
    if method.max_elements:
        cost *= 3  # the beam is solved again for each set of elements that is tried
    if method.monte_carlo:
        cost += method.monte_carlo.trials * _QUICK_BEAM_COST / 2
    return cost


def refuse_too_large(study: Study, folder: Path, stored: float = 0.0, own_cluster: bool = True) -> JobSize:
    """Return the job_size, if this machine can hold it. `stored` bytes of it are in `folder` already.

    Without `own_cluster`, the workers are the caller's, and their memory is not known.
    """
    job_size, design, cluster = JobSize.of_study(study), study.designs[0], study.config.cluster
    if study.varied and (each := job_size.beams / len(study.designs)) > _MOST_FOR_A_DESIGN:
        problem = f"each design has about {size(each)} of results, and the limit is {size(_MOST_FOR_A_DESIGN)}"
        raise DishsweepError(design.source.describe(("vary",), f"{problem}; take fewer scans or planes"))
    fix = "narrow field_of_view_deg, or use fewer elements"
    if own_cluster and cluster.kind == "local" and job_size.worker > (memory := memory_at_hand()):
        problem = f"a worker needs about {size(job_size.worker)} of memory, and {size(memory)} is free; {fix}"
        raise DishsweepError(design.source.describe((), problem))
    existing = next(path for path in (folder.absolute(), *folder.absolute().parents) if path.exists())
    needed, free = job_size.basis + job_size.beams - stored, shutil.disk_usage(existing).free
    if needed > free:
        problem = (
            f"the results need about {size(needed)} of disk, and {size(free)} is free in {existing}; "
            f"make room, choose another folder with --out, set keep_basis: false, {fix}"
        )
        raise DishsweepError(design.source.describe((), problem))
    return job_size
