"""This module defines what every model of a feed element provides."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Literal

import numpy as np
from numpy.typing import DTypeLike

from dishsweep.optics import arguments
from dishsweep.optics.fields.directions import cross, direction, dot
from dishsweep.optics.fields.polarization import JONES, Polarization
from dishsweep.optics.fields.waves import phasor, real_type

Field = Literal["far_field", "electric_field", "magnetic_field"]
"""This names one of the three methods of an element that give a field."""


class Element(ABC):
    """The base class of the feed element models. Extend it to model a feed of your own.

    A subclass must implement `far_field` and `directivity`. If its pattern is zero beyond some angle, it should also
    give `coverage`. The dish is lit by the pattern's spherical wave, E = far_field × exp(-jkr) / r.

    The element stands at the origin of the feed's frame. In that frame +z looks at the dish, +x is the reflector's +x
    turned by the array's tilt, and +y is the reflector's -y. The time dependence is exp(+jωt).

    Results are cached by element. So an element must not change after its first use, and it must be hashable. A plain
    class or a frozen dataclass is hashable.

    Attributes
    ----------
    directivity : float
        The highest gain, as a ratio and not in dB. Implement it as a property or as a class attribute.
    coverage : float
        The angle from +z beyond which the pattern is zero, in radians. The default is π.

    Methods
    -------
    far_field(directions, polarization)
        Return the far field (3, ...) toward unit vectors (3, ...), scaled so that its squared magnitude is gain.

    Examples
    --------
    A short dipole has the field p - (r̂·p) r̂, where p is the unit vector along it, and a directivity of 1.5:

    >>> import numpy as np
    >>> from dishsweep.optics import Antenna, Element, FeedArray, Paraboloid, compute_basis, direction
    >>> class ShortDipole(Element):
    ...     directivity = 1.5
    ...
    ...     def far_field(self, directions, polarization):
    ...         px, py = {"x": (1, 0), "y": (0, 1)}[polarization]
    ...         x, y, z = directions
    ...         along = px * x + py * y
    ...         return np.sqrt(1.5) * np.stack([px - along * x, py - along * y, -along * z])
    >>> array = FeedArray(ShortDipole(), [[0, 0]], polarization="x")
    >>> basis = compute_basis(Antenna(Paraboloid(12, 4), array), field_of_view=np.radians(10))

    The scale is right, because the element radiates unit power:

    >>> print(f"{basis.overlap[0, 0].real:.3f}")
    1.000
    >>> co, cross = basis.beam([1]).at(direction(0, 0))
    >>> print(f"{20 * np.log10(abs(co)):.1f} dBi")
    26.9 dBi
    """

    @abstractmethod
    def far_field(self, directions: np.ndarray, polarization: Polarization) -> np.ndarray:
        """Return the element's far field. A subclass must implement this.

        Parameters
        ----------
        directions : ndarray, shape (3, ...)
            Unit vectors (x, y, z) in the feed's frame, anywhere on the sphere. Any number of axes may follow the
            first. They are in single or double precision, and must not be changed.
        polarization : {"x", "y", "rhcp", "lhcp"}
            The polarization of the array. On the +z axis, the field's (x, y) should be along (1, 0), (0, 1),
            (1, -j) or (1, +j), in that order. A model with a fixed polarization may ignore this argument.

        Returns
        -------
        ndarray, shape (3, ...)
            The real or complex components (Ex, Ey, Ez) in the feed's frame, without the factor exp(-jkr) / r. The
            field is at right angles to its direction, and its phase refers to the element's position.
            ``|Ex|² + |Ey|² + |Ez|²`` is the gain as a ratio, so its mean over the sphere is 1.
        """

    @property
    @abstractmethod
    def directivity(self) -> float:
        """Return the highest gain of the pattern. A subclass must implement this.

        It sets how finely the pattern is sampled, and does not scale the field.

        Returns
        -------
        float
            The highest squared magnitude of `far_field`, as a ratio and not in dB.
        """

    @property
    def coverage(self) -> float:
        """Return the angle from the +z axis beyond which the pattern is zero or unknown.

        Returns
        -------
        float
            The angle in radians. The default, π, is the whole sphere.
        """
        return np.pi

    @property
    def unseen_power(self) -> float:
        """Return the share of the radiated power that leaves where the pattern is unknown."""
        return 0.0

    @property
    def stated_level(self) -> float | None:
        """Return the realized gain divided by |far_field|², or None if no file states it."""
        return None

    @property
    def degree(self) -> int:
        """Return a spherical-harmonic degree that is more than enough to represent the power pattern."""
        return int(32 + 6 * np.sqrt(self.directivity))

    def band(self, site: np.ndarray) -> int | None:
        """Return the highest spherical-harmonic degree in the far field of the element when it stands at `site` (3,).

        Return None if the harmonics are not known to end.
        """
        return None

    @staticmethod
    def fields_of(
        models: Sequence["Element"], name: Field, where: np.ndarray, polarization: Polarization, dtype: DTypeLike
    ) -> np.ndarray:
        """Return the field `name` (3, n, P) of n models, each at its own points or directions in `where` (3, n, P).

        `dtype` is the precision that is needed. A subclass overrides this if its models can share work.
        """
        if name == "far_field":
            fields = [model.far_field(where[:, i], polarization) for i, model in enumerate(models)]
        else:
            fields = [getattr(model, name)(where[:, i], polarization, dtype) for i, model in enumerate(models)]
        return np.stack(fields, 1)

    def on_rings(self, theta: np.ndarray, phi: np.ndarray, polarization: Polarization) -> np.ndarray:
        """Return the far field (3, θ, φ) on the mesh of these angles, which are in radians."""
        return self.far_field(direction(theta[:, None], phi), polarization)

    def lighting(self, points: np.ndarray) -> "Element":
        """Return a model of this element whose near field is valid at the points (3, P)."""
        return self

    def magnetic_field(
        self, points: np.ndarray, polarization: Polarization, dtype: DTypeLike = np.complex128
    ) -> np.ndarray:
        """Return H (3, ...) at `points` (3, ...), which are in wavelengths. The wave impedance is 1."""
        outward, pattern, wave = self._spherical_wave(points, polarization, dtype)
        return (cross(outward, pattern) * wave).astype(dtype, copy=False)

    def electric_field(
        self, points: np.ndarray, polarization: Polarization, dtype: DTypeLike = np.complex128
    ) -> np.ndarray:
        """Return E (3, ...) at `points` (3, ...), which are in wavelengths."""
        _, pattern, wave = self._spherical_wave(points, polarization, dtype)
        return (pattern * wave).astype(dtype, copy=False)

    def _spherical_wave(
        self, points: np.ndarray, polarization: Polarization, dtype: DTypeLike
    ) -> tuple[np.ndarray, ...]:
        """Return r̂, the pattern toward r̂, and exp(-jkr)/r. Only the distance needs double precision."""
        distance = np.sqrt(dot(points, points))
        inverse_distance = (1 / distance).astype(real_type(dtype))
        outward = points.astype(inverse_distance.dtype) * inverse_distance
        return outward, self.far_field(outward, polarization), phasor(-distance, dtype) * inverse_distance


def check_model(element: Element, polarization: Polarization) -> None:
    """Refuse a model whose `directivity` or `far_field` does not have the form that `Element` asks for."""
    name = type(element).__name__
    arguments.require_not_negative(f"{name}.directivity", element.directivity, "ratio (not a method, and not in dB)")
    directions = direction([[0.0], [0.5]], [0.0, 1.0, 2.0, 3.0])
    field = element.far_field(directions, polarization)
    result = f"the result of {name}.far_field"
    if not isinstance(field, np.ndarray):
        raise arguments.wrong_argument(result, field, "one array (3, ...), as np.stack([ex, ey, ez]) makes it")
    if field.shape != directions.shape:
        raise arguments.wrong_shape(result, field.shape, f"{directions.shape}, as its directions do")
    if not np.isfinite(field).all():
        raise ValueError(f"{result} holds NaN or infinity; it must be finite in every direction, also on the axis")


def balanced_field(directions: np.ndarray, polarization: Polarization, level: np.ndarray) -> np.ndarray:
    """Return the far field (3, ...) that has the amplitude `level` (...) and no Ludwig-3 cross-polarization.

    For the Jones vector p, it is level × [p - (p·r̂) (r̂ + ẑ) / (1 + z)].
    """
    x, y, z = directions
    px, py = JONES[polarization]
    along = (px * x + py * y) * level
    # Near the back pole, 1 + z loses its digits. There it is computed as sin²ψ / (1 - z), which does not.
    one_plus_z = np.where(z < -0.5, (x * x + y * y) / (1 + np.abs(z)), 1 + z)
    correction = along / np.maximum(one_plus_z, 1e-30)
    return np.stack([px * level - correction * x, py * level - correction * y, -along])
