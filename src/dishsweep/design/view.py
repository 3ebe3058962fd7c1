"""This module chooses the field of view from the geometry, unless the config gives it."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from dishsweep.config.axes import tidy
from dishsweep.config.mask import MaskConfig
from dishsweep.config.methods import MethodConfig
from dishsweep.config.models import Config
from dishsweep.design.antennas import Antennas
from dishsweep.design.sweep import Plane
from dishsweep.optics.estimates import beam_spread

# These margins are chosen. They are in units of λ/D, which is about the width of one sidelobe.
_SIDELOBES_IN_VIEW = 5.0  # The common view reaches this far beyond the widest ray or scan.
_SIDELOBES_BEYOND_SPREAD = 3  # A plane's view reaches at least this far beyond the spread of its own beams.
_MASK_IN_VIEW = 25.0  # The view follows a mask this far from the scan, so a short mask needs no wide fields.

_WIDEST_DEFAULT_VIEW = 60.0  # Only a null makes a default view wider than this many degrees.


class View:
    """This gives the field of view of each plane, as a half-angle about the boresight.

    Every plane's view is at least `common_deg`. That angle does not depend on which planes the sweep has.
    """

    def __init__(self, config: Config, antennas: Antennas, widest_scan_deg: float) -> None:
        self._antennas = antennas
        self._of_planes: dict[Plane, float] = {}
        self._given_deg = config.field_of_view_deg
        if self._given_deg is not None:
            self.common_deg = self._given_deg
        else:
            self.common_deg = _default_view(antennas, widest_scan_deg, config.synthesis)
            if config.mask:
                self.common_deg = max(self.common_deg, _view_for_mask(antennas, widest_scan_deg, config.mask))

    def of(self, plane: Plane) -> float:
        """Return a plane's view in degrees. A default view widens if the plane's beams spread beyond the common one."""
        if self._given_deg is not None:
            return self._given_deg
        if plane not in self._of_planes:
            skeleton = self._antennas.skeleton(plane)
            sine = beam_spread(skeleton) + _SIDELOBES_BEYOND_SPREAD / min(skeleton.reflector.widths)
            self._of_planes[plane] = max(self.common_deg, _rounded_view(sine))
        return self._of_planes[plane]

    @cached_property
    def cut_angles_deg(self) -> np.ndarray:
        """Return the angles of the stored cuts, in degrees.

        There are twelve for each beamwidth at the design frequency, but at least 81 and at most 801 in all.
        """
        width = max(self._antennas.reflector().widths)
        steps_each_side = int(np.clip(12 * np.radians(self.common_deg) * width, 40, 400))
        return self.common_deg * np.arange(-steps_each_side, steps_each_side + 1) / steps_each_side


def _default_view(antennas: Antennas, widest_scan_deg: float, methods: Sequence[MethodConfig]) -> float:
    """Return a view, in degrees, that holds every element's beam, every scan and its region, and every null."""
    dish = antennas.reflector()
    array_radius = float(np.hypot(*antennas.positions.T).max())
    # The outermost element's beam lies about array_radius / focal_distance from the boresight. An array is useful up
    # to the defocus that spreads a beam about as far again, hence the factor.
    spread = 1.8 * array_radius / antennas.path().focal_distance
    widest_region = max(method.build().reach for method in methods)
    widest_scan = np.radians(widest_scan_deg) + widest_region
    sine = max(spread, np.sin(min(widest_scan, np.pi / 2)))
    view_deg = _rounded_view(sine + _SIDELOBES_IN_VIEW / min(dish.widths))
    for method in methods:
        for null in getattr(method, "nulls", ()):
            view_deg = max(view_deg, abs(null.theta_deg) + null.radius_deg)
    return min(view_deg, 90.0)


def _view_for_mask(antennas: Antennas, widest_scan_deg: float, mask: Sequence[MaskConfig]) -> float:
    """Return a view, in degrees, that holds the mask around the widest scan, as far as `_MASK_IN_VIEW` allows."""
    mask_end_deg = max(piece.to_deg for piece in mask)
    affordable_deg = np.degrees(_MASK_IN_VIEW / (2 * antennas.reflector().radius))
    view_deg = min(widest_scan_deg + min(mask_end_deg, affordable_deg), 90)
    return _rounded_view(np.sin(np.radians(view_deg)))


def _rounded_view(sine: float) -> float:
    """Return the angle that has this sine, in degrees, rounded up to two digits and at most the widest default."""
    degrees = min(float(np.degrees(np.arcsin(min(sine, 1)))), _WIDEST_DEFAULT_VIEW)
    last_digit = 10 ** (np.floor(np.log10(degrees)) - 1)
    return tidy(np.ceil(degrees / last_digit - 1e-9) * last_digit)
