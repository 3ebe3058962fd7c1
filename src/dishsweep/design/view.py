"""The field of view, where the config leaves it to the geometry."""

from collections.abc import Sequence

import numpy as np

from dishsweep.config.axes import tidy
from dishsweep.config.methods import MethodConfig
from dishsweep.config.models import Config
from dishsweep.design.antennas import Antennas
from dishsweep.design.sweep import Plane
from dishsweep.optics.estimates import beam_spread

_SIDELOBES_IN_VIEW = 5.0  # in λ/D, beyond the widest ray or scan
_MASK_IN_VIEW = 25.0  # in λ/D: the time grows as the square of this
_WIDEST_DEFAULT_VIEW = 60.0


class View:
    """`common_deg` is the half-angle that every plane has at least. It does not depend on which planes there are."""

    def __init__(self, config: Config, antennas: Antennas, widest_scan_deg: float) -> None:
        self._antennas, self._given = antennas, config.field_of_view_deg
        self.common_deg = self._given or _default_view(antennas, widest_scan_deg, config.synthesis)
        if config.mask and self._given is None:
            reach = min(
                max(piece.to_deg for piece in config.mask),
                np.degrees(_MASK_IN_VIEW / (2 * antennas.reflector().radius)),
            )
            self.common_deg = max(self.common_deg, _rounded_view(np.sin(np.radians(min(widest_scan_deg + reach, 90)))))

    def of(self, plane: Plane) -> float:
        """In degrees. Left to its default, the view widens for a plane whose beams spread beyond the common one."""
        if self._given is not None:
            return self._given
        bare = self._antennas.skeleton(plane)
        return max(self.common_deg, _rounded_view(beam_spread(bare) + 3 / min(bare.reflector.widths)))

    @property
    def cut_angles_deg(self) -> np.ndarray:
        """The angles of the stored cuts: twelve to a beamwidth at the design frequency, within 81 and 801."""
        half = int(np.clip(12 * np.radians(self.common_deg) * max(self._antennas.reflector().widths), 40, 400))
        return self.common_deg * np.arange(-half, half + 1) / half


def _default_view(antennas: Antennas, widest_scan_deg: float, methods: Sequence[MethodConfig]) -> float:
    dish = antennas.reflector()
    # An array is of use out to the defocus that spreads a beam about as far again as its own width does.
    spread = 1.8 * float(np.hypot(*antennas.positions.T).max()) / dish.centre_distance
    regions = [method.build().coverage for method in methods]
    scan = np.radians(widest_scan_deg) + max(region.reach if region else 0 for region in regions)
    nulls = [abs(n.theta_deg) + n.radius_deg for m in methods for n in getattr(m, "nulls", ())]
    wanted = max(spread, np.sin(min(scan, np.pi / 2)))
    return min(max([_rounded_view(wanted + _SIDELOBES_IN_VIEW / min(dish.widths)), *nulls]), 90.0)


def _rounded_view(sine: float) -> float:
    """The half-angle in degrees, rounded up to two figures."""
    degrees = min(float(np.degrees(np.arcsin(min(sine, 1)))), _WIDEST_DEFAULT_VIEW)
    unit = 10 ** (np.floor(np.log10(degrees)) - 1)
    return tidy(np.ceil(degrees / unit - 1e-9) * unit)
