"""This module describes a zone that a shaped beam must keep out of, and finds the beam's highest levels there."""

from dataclasses import dataclass, field

import numpy as np

from dishsweep.metrics.coverage import Coverage
from dishsweep.metrics.lobes import Mesh, Peaks, probe
from dishsweep.metrics.window import whole_view
from dishsweep.optics.fields.pattern import CO, CROSS, Pattern
from dishsweep.optics.fields.waves import amplitude, decibels
from dishsweep.synthesis.arguments import check_instance, check_number
from dishsweep.synthesis.constraints import Constraints, Limit
from dishsweep.synthesis.holes import Holes

# These two are choices.
_OUTLINE_SAMPLES_PER_LOBE = 128  # a lobe that the outline cuts is then found within about 0.003 dB
_BOUNDS_PER_LOBE = 8  # the levels that are returned from the outline are at least λ/8D apart


@dataclass(frozen=True)
class KeepOut:
    """A zone in which `Shaped` keeps both polarizations low. It lies about the scan direction, and moves with it.

    Parameters
    ----------
    region : Coverage
        The zone. It must not touch the region that the beam covers.
    depth_db : float
        The highest co-polar or cross-polar level in it, in dB relative to the lowest gain in the covered region.

    Raises
    ------
    ValueError
        If `region` is not a `Coverage`, or if `depth_db` is above 0 or not finite.

    Examples
    --------
    >>> import numpy as np
    >>> from dishsweep.synthesis import Coverage, KeepOut
    >>> corners = np.radians([(6, -2), (9, -2), (9, 2), (6, 2)])
    >>> KeepOut(Coverage(corners), depth_db=-25).depth_db
    -25
    """

    region: Coverage
    depth_db: float

    def __post_init__(self) -> None:
        check_instance("region", self.region, Coverage, "Coverage(vertices)")
        check_number("depth_db", self.depth_db, "a finite level in dB that is not above 0, such as -25", high=0)

    def limits(self, aim: np.ndarray) -> list["ZoneLimit"]:
        """Return the limit on each polarization of the beam toward `aim` (3,)."""
        level = amplitude(self.depth_db)
        return [ZoneLimit(polarization, level, aim, zone=self.region) for polarization in (CO, CROSS)]


@dataclass(frozen=True, eq=False)
class ZoneLimit(Limit):
    """This limit applies in a `zone`. Its `window` is the direction (3,) about which the zone lies."""

    window: np.ndarray
    zone: Coverage = field(kw_only=True)

    def peaks_of(self, fields: Pattern, holes: Holes | None, floor: float, rough: bool) -> Peaks:
        """Return the tops of the lobes in the zone, and the highest points on its outline, above the power `floor`.

        The zone moves with the aim, so the stack must hold only one field.
        """
        resolution = fields.grid.resolution
        tops = Mesh(fields, whole_view(fields.grid), floor).tops_above(floor, rough)
        in_zone = tops[self.zone.holds(self.window, tops.directions, 0)]
        outline = self.zone.outline_points(self.window, resolution / _OUTLINE_SAMPLES_PER_LOBE)
        return in_zone + probe(fields, outline).above(floor).thinned(resolution / _BOUNDS_PER_LOBE)


def keep_out_margin_db(constraints: Constraints | None, beam: Pattern) -> float:
    """Return how many dB a beam stays below its zones' limits at worst, or NaN if it has no zone."""
    if constraints is None:
        return np.nan
    limits = [limit for limit in constraints.limits if isinstance(limit, ZoneLimit)]
    if not limits:
        return np.nan
    highest = max(limit.peaks(beam, 0.0).highest / limit.level**2 for limit in limits)
    return float(decibels(constraints.reference(beam)) - decibels(highest))
