"""What every feed element provides."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Literal

import numpy as np
from numpy.typing import DTypeLike

from dishsweep.optics.fields.directions import cross, direction, dot
from dishsweep.optics.fields.polarization import JONES, Polarization
from dishsweep.optics.fields.waves import phasor, real_type

Field = Literal["far_field", "electric_field", "magnetic_field"]


class Element(ABC):
    """A radiator at the origin of the feed's frame, looking along +z. The wave impedance is 1.

    A model gives its far field. Unless it overrides them, the fields on the dish are that
    pattern's spherical wave.
    """

    @abstractmethod
    def far_field(self, directions: np.ndarray, polarization: Polarization) -> np.ndarray:
        """The Cartesian field (3, ...) toward `directions` (3, ...), scaled so that |E|² is gain."""

    @property
    @abstractmethod
    def directivity(self) -> float:
        """The highest gain, as a ratio."""

    @property
    def coverage(self) -> float:
        """The angle from the axis beyond which the pattern is zero or unknown."""
        return np.pi

    @property
    def unseen_power(self) -> float:
        """The share of the radiated power that leaves where the pattern is unknown."""
        return 0.0

    @property
    def stated_level(self) -> float | None:
        """The realized gain over |far_field|², where a file states it."""
        return None

    @property
    def degree(self) -> int:
        """A spherical-harmonic degree that is ample for the power pattern."""
        return int(32 + 6 * np.sqrt(self.directivity))

    def band(self, site: np.ndarray) -> int | None:
        """The highest degree in the far field, with the element at `site` (3,), if it is known to end."""
        return None

    @staticmethod
    def fields_of(
        models: Sequence["Element"], name: Field, where: np.ndarray, polarization: Polarization, dtype: DTypeLike
    ) -> np.ndarray:
        """One field (3, n, P) of n models, each at its own points or directions (3, n, P), to the precision `dtype`."""
        precision = () if name == "far_field" else (dtype,)
        return np.stack([getattr(m, name)(where[:, i], polarization, *precision) for i, m in enumerate(models)], 1)

    def on_rings(self, theta: np.ndarray, phi: np.ndarray, polarization: Polarization) -> np.ndarray:
        """The far field (3, θ, φ) on a mesh."""
        return self.far_field(direction(theta[:, None], phi), polarization)

    def lighting(self, points: np.ndarray) -> "Element":
        """The model whose near field holds as close as the points (3, P)."""
        return self

    def magnetic_field(
        self, points: np.ndarray, polarization: Polarization, dtype: DTypeLike = np.complex128
    ) -> np.ndarray:
        """H (3, ...) at `points` (3, ...), in wavelengths."""
        outward, pattern, wave = self._spherical_wave(points, polarization, dtype)
        return (cross(outward, pattern) * wave).astype(dtype, copy=False)

    def electric_field(
        self, points: np.ndarray, polarization: Polarization, dtype: DTypeLike = np.complex128
    ) -> np.ndarray:
        """E (3, ...) at `points` (3, ...), in wavelengths."""
        _, pattern, wave = self._spherical_wave(points, polarization, dtype)
        return (pattern * wave).astype(dtype, copy=False)

    def _spherical_wave(
        self, points: np.ndarray, polarization: Polarization, dtype: DTypeLike
    ) -> tuple[np.ndarray, ...]:
        """r̂, the pattern toward it, and exp(-jkr)/r. Only the distance needs double precision."""
        distance = np.sqrt(dot(points, points))
        nearness = (1 / distance).astype(real_type(dtype))
        outward = points.astype(nearness.dtype) * nearness
        return outward, self.far_field(outward, polarization), phasor(-distance, dtype) * nearness


def balanced_field(directions: np.ndarray, polarization: Polarization, level: np.ndarray) -> np.ndarray:
    """The far field of amplitude `level` that has no Ludwig-3 cross-polarization."""
    x, y, z = directions
    px, py = JONES[polarization]
    along = (px * x + py * y) * level
    # Near the back pole 1 + z has lost its digits, but sin²ψ / (1 - z) has not.
    rise = np.where(z < -0.5, (x * x + y * y) / (1 + np.abs(z)), 1 + z)
    folded = along / np.maximum(rise, 1e-30)
    return np.stack([px * level - folded * x, py * level - folded * y, -along])
