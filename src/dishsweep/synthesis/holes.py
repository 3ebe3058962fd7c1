"""This module searches the holes of a stack of beams: along their borders, and inside them.

A *hole* is a beam's main-beam region, in which its sidelobe limit does not apply. Hole i belongs to field i of a stack.
"""

from collections.abc import Sequence

import numpy as np

from dishsweep.metrics.beam import beside, on_flanks
from dishsweep.metrics.coverage import Coverage
from dishsweep.metrics.lobes import NO_PEAKS, Mesh, Peaks, maxima_round, probe_in_view
from dishsweep.metrics.window import Circle, in_view, whole_view
from dishsweep.optics.fields.directions import angle_between, at_offsets, from_az_el, offsets_from
from dishsweep.optics.fields.pattern import Pattern


class Holes:
    """These are the holes of n beams. Their centres, the `aims` (3, n), are where the beams are asked to point."""

    def __init__(self, circles: Sequence[Circle]) -> None:
        self.circles = circles
        self.aims = np.stack([circle.centre for circle in circles], 1)

    def inside(self, peaks: Peaks) -> Peaks:
        """Return the peaks that are in their owners' holes."""
        peaks = peaks.by_owner()
        return peaks[self._enclose(peaks)]

    def outside(self, peaks: Peaks) -> Peaks:
        """Return the peaks that are not in their owners' holes."""
        peaks = peaks.by_owner()
        return peaks[~self._enclose(peaks)]

    def _enclose(self, peaks: Peaks) -> np.ndarray:
        """Return whether each peak is in its owner's hole. The owners must ascend."""
        offsets = offsets_from(self.aims[:, peaks.owner], peaks.directions)
        pairs = zip(self.circles, peaks.runs(len(self.circles)), strict=True)
        return np.concatenate([circle.surrounds(offsets[run]) for circle, run in pairs])

    def on_borders(self, fields: Pattern, floor: float, rough: bool) -> Peaks:
        """Return the maxima along the holes' borders whose power exceeds `floor`.

        The points at which a border leaves the field of view count as maxima. If `rough`, return only the maxima among
        the borders' samples.
        """
        owner, sample, shift, power = self._border_maxima(fields, floor)
        bearing_steps = np.array([circle.bearings[1] for circle in self.circles])
        bearings = (sample if rough else sample + shift) * bearing_steps[owner]
        offsets = [circle.offsets_at(bearings[owner == place]) for place, circle in enumerate(self.circles)]
        directions = at_offsets(self.aims[:, owner], np.concatenate(offsets)) if len(owner) else NO_PEAKS.directions
        if rough:
            return Peaks(directions, power, owner)[in_view(fields.grid, directions)].above(floor)
        for place, circle in enumerate(self.circles):
            if not circle.visible.all():
                ends = circle.ends()
                directions = np.hstack([directions, ends])
                owner = np.append(owner, np.full(ends.shape[1], place))
        return probe_in_view(fields, directions, owner).above(floor)

    def _border_maxima(self, fields: Pattern, floor: float) -> tuple[np.ndarray, ...]:
        """Return the samples of the borders that are maxima and may be beside a top above `floor`, sorted by hole.

        The results are each one's hole, its sample, the steps from there to its top, and its power.
        """
        sample_counts = np.array([len(circle.bearings) for circle in self.circles])
        parts = []
        for count in np.unique(sample_counts):  # borders with equally many samples are searched together
            owners = np.flatnonzero(sample_counts == count)
            power = np.array([self.circles[owner].power(fields[owner]) for owner in owners.tolist()])
            row, sample, shift = maxima_round(power, floor)
            parts.append((owners[row], sample, shift, power[row, sample]))
        columns = [np.concatenate(column) for column in zip(*parts, strict=True)]
        by_hole = np.argsort(columns[0], kind="stable")
        return tuple(column[by_hole] for column in columns)

    def within(self, co: Pattern, tops: Peaks, coverage: Coverage | None, floor: float) -> Peaks:
        """Return the lobes and shoulders in the holes whose power exceeds `floor`. `tops` are those of the beams.

        The result also has the shallow lobes on the beams' flanks, which may be just outside the holes.
        """
        aims = self.aims
        radii = np.array([circle.radius for circle in self.circles])
        mesh = Mesh(co, whole_view(co.grid), floor)
        is_beside_beam = beside(co, tops, aims, coverage)
        directions = from_az_el(*mesh.angles)
        is_near = angle_between(directions, aims[:, mesh.owner]) < radii[mesh.owner] + mesh.window.step
        lobes = mesh.tops(is_near & is_beside_beam(directions, mesh.owner))
        is_cut_by_edge = np.array([not circle.visible.all() for circle in self.circles])
        lobes += mesh.edge_tops(np.where(is_cut_by_edge, floor, np.inf))
        shallow_lobes, shoulders = on_flanks(mesh, tops, aims, coverage, floor, np.full(len(radii), floor))
        return self.inside(lobes.where(is_beside_beam).above(floor) + shoulders) + shallow_lobes
