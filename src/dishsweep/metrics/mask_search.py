"""This module finds a beam's margin to a whole mask, out to the mask's last angle."""

from dataclasses import replace

import numpy as np

from dishsweep.metrics.lobes import Peaks
from dishsweep.metrics.mask import Mask, MaskPiece
from dishsweep.metrics.mask_zone import EACH, Zone
from dishsweep.metrics.sky import Sky, SkyBeam
from dishsweep.optics.antenna import Antenna
from dishsweep.optics.basis import Basis
from dishsweep.optics.feed.channels import Divided
from dishsweep.optics.fields.directions import BORESIGHT, angle_between, around
from dishsweep.optics.fields.pattern import CO, CROSS
from dishsweep.optics.fields.waves import decibels, squared
from dishsweep.optics.radiation.wide import wide_fields

_LEAST_CROSS_SHARE = 0.25  # this choice lies between the 1 of dual ports and the 0.01 or so of single ones


def can_judge_beyond_view(antenna: Antenna, piece: MaskPiece) -> bool:
    """Return whether the fields that a piece needs beyond the field of view take a reasonable time and memory.

    Far from the beam, struts scatter into cones that are not modelled. So nothing is judged there if there are any.
    """
    if antenna.struts:
        return False
    wide = wide_fields(antenna)
    return wide.affords_sphere if piece.plane is None else wide.affords_cut


class MaskSearch:
    """A whole mask about one `aim` (3,), for the beams of a basis.

    If the mask is `held` and has no cross-polar piece, each co-polar piece limits the cross-polar field too. Where the
    array can turn its polarization, the piece limits the total. Otherwise a beam that is polarized at 45° would win
    3 dB, only by being half in the wrong polarization.

    A piece whose wide fields would cost too much is searched only out to `in_view_within` radians from the aim, and
    `is_complete` is then false.
    """

    def __init__(self, mask: Mask, basis: Basis, aim: np.ndarray, held: bool = False) -> None:
        self.basis = basis
        self.is_complete = True
        self.zones: list[Zone] = []
        for_co_polar = "co"
        if held and all(piece.polarization != "cross" for piece in mask):
            for_co_polar = "total" if _can_turn_polarization(basis, aim) else EACH
        self.in_view_within = basis.grid.field_of_view - float(angle_between(aim, BORESIGHT))
        view = Sky(basis, is_wide=False)
        skies: dict[float | None, Sky] = {}
        for piece in mask:
            if piece.end <= self.in_view_within + 1e-9:
                sky = view
            elif can_judge_beyond_view(basis.antenna, piece):
                sky = skies.setdefault(piece.plane, Sky(basis, is_wide=True, normal=_normal(aim, piece.plane)))
            else:
                self.is_complete = False
                if piece.start >= self.in_view_within:
                    continue
                sky = view
                piece = replace(piece, end=self.in_view_within)
            polarization = for_co_polar if piece.polarization == "co" else piece.polarization
            self.zones.append(Zone(piece, polarization, sky, aim))

    def beams(self, weights: np.ndarray) -> list[SkyBeam]:
        """Return the field of the weights (N,) for each zone."""
        pattern = self.basis.field_of(weights)
        of_sky = {zone.sky: SkyBeam(zone.sky, weights, pattern) for zone in self.zones}
        return [of_sky[zone.sky] for zone in self.zones]

    def peaks(self, weights: np.ndarray, floor: float | None = None) -> list[Peaks]:
        """Return each zone's maxima of the ratio that exceed `floor`. The weights (N,) are not scaled."""
        return [zone.peaks(beam, floor) for zone, beam in zip(self.zones, self.beams(weights), strict=True)]

    def rows(self, peaks: list[Peaks], weights: np.ndarray) -> np.ndarray:
        """Return the rows (n, N) of the fields at the `peaks` of the weights (N,), over the fields that are allowed."""
        rows = [zone.rows(found.directions, weights) for zone, found in zip(self.zones, peaks, strict=True) if found]
        return np.vstack([np.empty((0, len(weights)), complex), *rows])

    def margin_db(self, weights: np.ndarray) -> float:
        """Return how many dB the weights (N,) stay below the mask at worst, or NaN if a part cannot be judged."""
        if not self.is_complete:
            return np.nan
        return -float(decibels(highest(self.peaks(self.basis.normalized(weights)))))


def highest(peaks: list[Peaks]) -> float:
    """Return the highest ratio of all the zones' peaks, or zero if there are none."""
    return max((found.highest for found in peaks), default=0.0)


def _can_turn_polarization(basis: Basis, aim: np.ndarray) -> bool:
    """Return whether the elements can make a cross-polar beam toward the aim (3,), as dual ports can."""
    while isinstance(basis, Divided):  # the answer must not depend on which of the ports are in use
        basis = basis.whole
    powers = squared(basis.patterns.at(aim)).sum(0)
    return bool(powers[CROSS] > _LEAST_CROSS_SHARE * powers[CO])


def _normal(aim: np.ndarray, plane: float | None) -> np.ndarray | None:
    """Return the axis (3,) of the great circle through the aim on the bearing `plane`, if there is one."""
    if plane is None:
        return None
    return around(aim, np.pi / 2, plane % np.pi + np.pi / 2)
