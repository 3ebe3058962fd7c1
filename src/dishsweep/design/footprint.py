"""The memory and disk that a design needs, and what this machine has."""

import shutil
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from dishsweep.design.design import Design
from dishsweep.design.machine import memory_at_hand
from dishsweep.design.sweep import Plane
from dishsweep.errors import DishsweepError
from dishsweep.metrics.catalogue import METRICS
from dishsweep.metrics.window import SAMPLES_PER_LOBE
from dishsweep.optics.radiation import MATRIX_BYTES
from dishsweep.optics.sampling import Sampling, estimate_sampling

_INTERPRETER_BYTES = 250e6


def size(count: float) -> str:
    """A number of bytes, for people."""
    for unit, scale in (("TB", 1e12), ("GB", 1e9), ("MB", 1e6)):
        if count >= scale:
            return f"{count / scale:,.1f} {unit}"
    return f"{count / 1e3:.0f} kB"


@dataclass(frozen=True)
class Footprint:
    """Estimates in bytes, with the sampling of the most demanding plane."""

    sampling: Sampling
    worker: float
    basis: float
    beams: float

    @classmethod
    def of(cls, design: Design) -> "Footprint":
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
        return cls(sampling, worker, planes * plane, 3.0 * beam * design.beam_count)


def refuse_too_large(design: Design, folder: Path, stored: float = 0.0) -> Footprint:
    """The footprint, if this machine can hold it. `stored` bytes of it are in `folder` already."""
    footprint, cluster = Footprint.of(design), design.config.cluster
    fix = "narrow field_of_view_deg, or use fewer elements"
    if cluster.kind == "local" and footprint.worker > (memory := memory_at_hand()):
        problem = f"a worker needs about {size(footprint.worker)} of memory, and {size(memory)} is free; {fix}"
        raise DishsweepError(design.source.describe((), problem))
    existing = next(path for path in (folder.absolute(), *folder.absolute().parents) if path.exists())
    needed, free = footprint.basis + footprint.beams - stored, shutil.disk_usage(existing).free
    if needed > free:
        problem = (
            f"the results need about {size(needed)} of disk, and {size(free)} is free in {existing}; "
            f"make room, choose another folder with --out, {fix}"
        )
        raise DishsweepError(design.source.describe((), problem))
    return footprint
