"""This module gives the beams that least squares aims for: one feed at the focus, steered by the phase of its currents.

These beams do not depend on the defocus. So they have a sampling of their own, and the latest are kept for the next
plane.
"""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from dishsweep.optics.antenna import Antenna
from dishsweep.optics.dish.paraboloid import Paraboloid
from dishsweep.optics.dish.shadow import Shadow
from dishsweep.optics.dish.struts import Strut
from dishsweep.optics.dish.subreflector import Subreflector
from dishsweep.optics.elements.element import Element
from dishsweep.optics.elements.half_angle import HalfAngle
from dishsweep.optics.feed.array import FeedArray
from dishsweep.optics.fields.pattern import CO, Pattern
from dishsweep.optics.fields.polarization import Polarization
from dishsweep.optics.fields.waves import K
from dishsweep.optics.radiation.sampling import steering_slope
from dishsweep.optics.radiation.solver import Solver, converge

_KEPT_BYTES = 2**25
"""One `Targets` keeps its beams until they fill about this much memory (32 MiB)."""

_AIMS_AT_ONCE = 16
"""The solver steers this many beams at once, as many as the elements that it takes at once."""


class Targets:
    """The target beams of a `reference` antenna, which has one feed at its focus. `field_of_view` is in radians."""

    def __init__(self, reference: Antenna, field_of_view: float, accuracy_db: float) -> None:
        sampling, _ = converge(reference, field_of_view, accuracy_db)
        # Steering adds to the phase across the dish. Gauss's rule needs one more node for every two radians of it.
        steering_phase = K * reference.reflector.radius * steering_slope(reference, field_of_view)
        chords = sampling.chords + int(np.ceil(steering_phase / 2))
        self._solver = Solver(reference, replace(sampling, chords=chords))
        self._kept: dict[bytes, np.ndarray] = {}
        self.grid = sampling.grid

    def toward(self, aims: np.ndarray) -> Pattern:
        """Return the co-polar beams (n, elevation, azimuth) toward `aims` (3, n)."""
        keys = [(aim + 0.0).tobytes() for aim in aims.T]  # adding zero turns -0.0 into 0.0
        index_of_key = {key: index for index, key in enumerate(keys)}
        distinct = list(index_of_key.values())  # an aim that is repeated is here only once
        beams = {}
        for start in range(0, len(distinct), _AIMS_AT_ONCE):
            batch = distinct[start : start + _AIMS_AT_ONCE]
            for index, samples in zip(batch, self._steered(aims[:, batch]), strict=True):
                beams[keys[index]] = samples
        return Pattern(self.grid, np.array([beams[key] for key in keys]))

    def _steered(self, aims: np.ndarray) -> np.ndarray:
        """Return the samples of one batch of beams.

        A beam's rounding depends on the others of its batch. So only whole batches are kept, and no result depends on
        what this process computed before.
        """
        key = (aims + 0.0).tobytes()
        if key in self._kept:
            return self._kept[key]
        samples = self._solver.steered(aims).samples[:, CO].copy()
        if sum(kept.nbytes for kept in self._kept.values()) < _KEPT_BYTES:
            self._kept[key] = samples
        return samples


def targets_of(antenna: Antenna, field_of_view: float, accuracy_db: float, taper_db: float | None = None) -> Targets:
    """Return the target beams for an antenna.

    Their feed is the array's central element. With `taper_db`, it is an ideal feed with that edge taper. Their mirrors
    have no distortion, so a fit to these beams corrects that of the real ones.
    """
    array = antenna.array
    element = array.centre_model if taper_db is None else HalfAngle.from_taper(taper_db, antenna.path.half_angle)
    unbent = antenna.unbent
    hardware = (unbent.reflector, antenna.shadow, unbent.subreflector, tuple(antenna.struts))
    return _cached_targets(hardware, element, array.polarization, array.tilt, field_of_view, accuracy_db)


@lru_cache(maxsize=2)
def _cached_targets(
    hardware: tuple[Paraboloid, Shadow | None, Subreflector | None, tuple[Strut, ...]],
    element: Element,
    polarization: Polarization,
    tilt: float | None,
    field_of_view: float,
    accuracy_db: float,
) -> Targets:
    dish, shadow, subreflector, struts = hardware
    single_feed = FeedArray(element, np.zeros((1, 2)), polarization, tilt=tilt)
    reference = Antenna(dish, single_feed, shadow, subreflector=subreflector, struts=struts)
    return Targets(reference, field_of_view, accuracy_db)


def forget_targets() -> None:
    """Free the memory of the targets that are kept."""
    _cached_targets.cache_clear()
