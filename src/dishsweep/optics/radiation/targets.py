"""The beams that least squares aims for: one feed at the focus, steered by the phase of its currents.

They do not depend on the defocus, so they have a sampling of their own, and the last are kept for the next plane.
"""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from dishsweep.optics.antenna import Antenna
from dishsweep.optics.dish.paraboloid import Paraboloid
from dishsweep.optics.dish.shadow import Shadow
from dishsweep.optics.elements.element import Element
from dishsweep.optics.elements.half_angle import HalfAngle
from dishsweep.optics.feed.array import FeedArray
from dishsweep.optics.fields.pattern import CO, Pattern
from dishsweep.optics.fields.polarization import Polarization
from dishsweep.optics.fields.waves import K
from dishsweep.optics.radiation.sampling import steering_slope
from dishsweep.optics.radiation.solver import Solver, converge

_KEPT_BYTES = 2**25
_AIMS_AT_ONCE = 16


class Targets:
    def __init__(self, reference: Antenna, field_of_view: float, accuracy_db: float) -> None:
        sampling = converge(reference, field_of_view, accuracy_db)[0]
        steering = K * reference.reflector.radius * steering_slope(reference, field_of_view) / 2
        self._solver = Solver(reference, replace(sampling, chords=sampling.chords + int(np.ceil(steering))))
        self.grid, self._kept = sampling.grid, dict[bytes, np.ndarray]()

    def toward(self, aims: np.ndarray) -> Pattern:
        """The co-polar beams (n, ...) toward `aims` (3, n)."""
        names = [(aim + 0.0).tobytes() for aim in aims.T]
        found = {name: self._kept[name] for name in names if name in self._kept}
        new = list({name: i for i, name in enumerate(names) if name not in found}.values())
        for start in range(0, len(new), _AIMS_AT_ONCE):
            some = new[start : start + _AIMS_AT_ONCE]
            for i, samples in zip(some, self._solver.steered(aims[:, some]).samples[:, CO], strict=True):
                found[names[i]] = samples.copy()
                if len(self._kept) * samples.nbytes < _KEPT_BYTES:
                    self._kept[names[i]] = found[names[i]]
        return Pattern(self.grid, np.array([found[name] for name in names]))


def targets_of(antenna: Antenna, field_of_view: float, accuracy_db: float, taper_db: float | None = None) -> Targets:
    """The feed is the array's central element or, with `taper_db`, an ideal one of that edge taper.

    The dish is unbent, so that a fit to these beams mends a distortion.
    """
    array, dish = antenna.array, antenna.reflector
    element = array.centre_model if taper_db is None else HalfAngle.from_taper(taper_db, dish.half_angle)
    return _targets(dish.unbent, element, array.polarization, array.tilt, antenna.shadow, field_of_view, accuracy_db)


@lru_cache(maxsize=2)
def _targets(
    dish: Paraboloid,
    element: Element,
    polarization: Polarization,
    tilt: float | None,
    shadow: Shadow | None,
    field_of_view: float,
    accuracy_db: float,
) -> Targets:
    alone = FeedArray(element, np.zeros((1, 2)), polarization, tilt=tilt)
    return Targets(Antenna(dish, alone, shadow), field_of_view, accuracy_db)


forget_targets = _targets.cache_clear
