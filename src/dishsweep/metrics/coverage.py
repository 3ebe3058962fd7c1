"""The region that a shaped beam must cover, laid about the scan direction."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dishsweep.optics.fields.directions import around, offsets_from


@dataclass(frozen=True)
class Coverage:
    """A polygon. Its `vertices` (x, y) are angles in radians from the scan direction, toward +u and +v."""

    vertices: tuple[tuple[float, float], ...]

    @classmethod
    def circle(cls, radius: float) -> "Coverage":
        """A circle, as a polygon that stays within 0.01 % of it."""
        angles = np.linspace(0, 2 * np.pi, 240, endpoint=False)
        return cls(tuple((radius * np.cos(angle), radius * np.sin(angle)) for angle in angles))

    @cached_property
    def corners(self) -> np.ndarray:
        """The vertices as x + jy."""
        return np.array(self.vertices) @ [1, 1j]

    @property
    def reach(self) -> float:
        """The angle from the scan direction to the farthest vertex."""
        return float(np.abs(self.corners).max())

    def points(self, aim: np.ndarray, spacing: float, outline_spacing: float | None = None) -> np.ndarray:
        """Directions (3, n) that fill the region `spacing` apart and trace its outline."""
        spacing = min(spacing, self.reach / 4)
        closed = np.append(self.corners, self.corners[0])
        sides = np.diff(closed)
        travelled = np.append(0, np.cumsum(np.abs(sides)))
        marks = np.arange(0, travelled[-1], min(outline_spacing or spacing, spacing))
        sharp = self.corners[np.abs(np.angle(sides * np.roll(sides, 1).conj())) > 0.03]
        axis = spacing * np.arange(-int(self.reach / spacing), int(self.reach / spacing) + 1)
        mesh = (axis + 1j * axis[:, None]).ravel()
        offsets = np.concatenate([sharp, np.interp(marks, travelled, closed), mesh[self._encloses(mesh)]])
        return around(aim, np.abs(offsets), np.angle(offsets))

    def fine_points(self, aim: np.ndarray, resolution: float) -> np.ndarray:
        """Directions close enough to find the region's lowest gain within about 0.02 dB."""
        return self.points(aim, resolution / 16, resolution / 32)

    def holds(self, aim: np.ndarray, directions: np.ndarray, margin: float) -> np.ndarray:
        """Whether directions (3, n) are in the region or within `margin` of it."""
        offsets = offsets_from(aim, directions)
        held = self._encloses(offsets)
        unsure = np.flatnonzero(~held & (np.abs(offsets) <= self.reach + margin))
        sides, apart = np.roll(self.corners, -1) - self.corners, offsets[unsure, None] - self.corners
        along = np.clip((apart * sides.conj()).real / np.maximum(np.abs(sides) ** 2, 1e-300), 0, 1)
        held[unsure] = np.abs(apart - along * sides).min(1) <= margin
        return held

    def _encloses(self, offsets: np.ndarray) -> np.ndarray:
        """The even-odd rule, with a ray toward +x."""
        starts, ends, y = self.corners, np.roll(self.corners, -1), offsets.imag
        point, side = np.nonzero((starts.imag > y[:, None]) != (ends.imag > y[:, None]))
        a, b = starts[side], ends[side]
        crossing = a.real + (y[point] - a.imag) * (b.real - a.real) / (b.imag - a.imag)
        return np.bincount(point[offsets.real[point] < crossing], minlength=len(y)) % 2 == 1
