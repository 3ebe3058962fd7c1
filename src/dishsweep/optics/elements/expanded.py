"""This module computes an element's true near field from the spherical waves of its far field.

Each Cartesian component of E, and of H, obeys the wave equation. So where the far field is Σ c Yₗ(r̂),

    E(r) = Σ c Yₗ(r̂) gₗ(kr) exp(-jkr)/r,    g₋₁ = g₀ = 1,    gₗ₊₁ = gₗ₋₁ - j (2l + 1) gₗ / kr

outside the sphere that holds the sources. Beyond l = kr the gₗ grow without bound, and they would amplify any noise
in the coefficients. So such degrees keep their far-field form, gₗ = 1.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import cast

import numpy as np
from numpy.typing import DTypeLike

from dishsweep.optics.dish.quadrature import terms_needed
from dishsweep.optics.elements.element import Element, Field
from dishsweep.optics.elements.tabulated import Tabulated
from dishsweep.optics.fields import harmonics
from dishsweep.optics.fields.directions import direction, dot
from dishsweep.optics.fields.polarization import Polarization
from dishsweep.optics.fields.waves import K, phasor, real_type

MOST_DEGREE = 180
"""An expansion stops at this degree, which is about what samples at steps of 1° can resolve."""

_FAR_ONLY = 1e-3
"""At most this share of the power may keep its far-field form because its sources would reach the dish."""

_VALUES_AT_ONCE = 2**16
"""The sum takes the points in blocks. This limits points × orders in a block, so that it fits the processor's cache."""


@dataclass(frozen=True, eq=False)
class Expanded(Element):
    """This element is a sum of spherical waves about a centre.

    The components and the centre are in the feed's frame. The harmonics are in the frame of the samples.

    Attributes
    ----------
    table
        The samples that the waves came from. They also fix the level.
    centre
        The centre (3,) of the waves, in wavelengths from the element's position.
    electric, magnetic
        The coefficients (3, (L + 1)²) of the far fields E and H, up to the degree L.
    rest
        The samples minus the waves, with the phase about the same centre. It is None if it is negligible.
    near_degree
        The waves above this degree keep their far-field form.
    """

    table: Tabulated
    centre: np.ndarray
    electric: np.ndarray
    magnetic: np.ndarray
    rest: Tabulated | None = None
    near_degree: int = MOST_DEGREE

    @property
    def directivity(self) -> float:
        return self.table.directivity

    @property
    def stated_level(self) -> float | None:
        return self.table.stated_level

    @property
    def degree(self) -> int:
        about_element = harmonics.degree_of(self.electric) + int(K * np.linalg.norm(self.centre))
        return max(super().degree, 2 * about_element + 8)  # The power pattern has twice the degree of the field.

    def sampled_power(self) -> float:
        """Return the mean of |field|² over the sphere, on the scale of the samples."""
        power = float(harmonics.spectrum(self.electric).sum())
        if self.rest is not None:
            power += self.rest.sampled_power()
        return power

    def scaled(self, power: float, unseen: float, level: float | None) -> "Expanded":
        """Return this element with its table scaled as by `Tabulated.scaled`."""
        rest = None if self.rest is None else self.rest.scaled(power, 0, None)
        return replace(self, table=self.table.scaled(power, unseen, level), rest=rest)

    def lighting(self, points: np.ndarray) -> Element:
        """Return a model whose near field is valid at the points (3, P).

        The degrees above 0.9 kr, for the nearest point, keep their far-field form. If they hold too much of the power,
        the result is the table, which is a point source.
        """
        from_centre = points - self.centre[:, None]
        nearest = np.sqrt(dot(from_centre, from_centre).min())
        near_degree = int(0.9 * K * nearest)
        if near_degree >= harmonics.degree_of(self.electric):
            return self
        power = harmonics.spectrum(self.electric)
        if power[near_degree + 1 :].sum() > _FAR_ONLY * power.sum():
            return self.table
        return replace(self, near_degree=near_degree)

    def band(self, site: np.ndarray) -> int | None:
        if self.rest is not None:
            return None
        added_by_shift = terms_needed(K * float(np.linalg.norm(site + self.centre)), -120)
        return harmonics.degree_of(self.electric) + int(added_by_shift)

    def far_field(self, directions: np.ndarray, polarization: Polarization) -> np.ndarray:
        return self._field("far_field", directions, np.complex128)

    def on_rings(self, theta: np.ndarray, phi: np.ndarray, polarization: Polarization) -> np.ndarray:
        """Return the far field (3, θ, φ). There is a fast way if the samples' z axis is that of the feed."""
        axes = self.table.axes
        if axes[2, 2] < 1 - 1e-12:
            return super().on_rings(theta, phi, polarization)
        shift = phasor(np.tensordot(self.centre, direction(theta[:, None], phi), 1)) if self.centre.any() else 1
        rotation = np.arctan2(axes[1, 0], axes[0, 0])
        field = harmonics.on_rings(self.electric / np.sqrt(self.table.power), theta, phi - rotation)
        if self.rest is not None:
            return (field + self.rest.on_rings(theta, phi, polarization)) * shift
        return field * shift

    def electric_field(
        self, points: np.ndarray, polarization: Polarization, dtype: DTypeLike = np.complex128
    ) -> np.ndarray:
        return self._field("electric_field", points, dtype)

    def magnetic_field(
        self, points: np.ndarray, polarization: Polarization, dtype: DTypeLike = np.complex128
    ) -> np.ndarray:
        return self._field("magnetic_field", points, dtype)

    def _field(self, name: Field, where: np.ndarray, dtype: DTypeLike) -> np.ndarray:
        """Return the field `name` (3, ...) of this one model, at the points or directions `where` (3, ...)."""
        return _fields_of_group([self], name, where.reshape(3, -1), dtype).reshape(where.shape)

    @staticmethod
    def fields_of(
        models: Sequence[Element], name: Field, where: np.ndarray, polarization: Polarization, dtype: DTypeLike
    ) -> np.ndarray:
        """Return the fields (3, n, P) of n models, and compute the harmonics once for each group that shares them.

        Embedded patterns mostly form one group, because their waves have one centre, which is that of the array.
        """
        fields = np.empty(where.shape, dtype)
        groups: dict[tuple, list[int]] = {}
        for i, model in enumerate(models):
            if isinstance(model, Expanded):
                key = tuple(model.table.axes.flat)
                if name != "far_field":  # Models have one centre if they see the first point in the same place.
                    key += tuple(np.round(where[:, i, 0] - model.centre, 8))
                groups.setdefault(key, []).append(i)
            else:
                fields[:, i] = Element.fields_of([model], name, where[:, i : i + 1], polarization, dtype)[:, 0]
        for indices in groups.values():
            group = [cast(Expanded, models[i]) for i in indices]
            fields[:, indices] = _fields_of_group(group, name, where[:, indices[0]], dtype)
        return fields


def _fields_of_group(models: list[Expanded], name: Field, where: np.ndarray, dtype: DTypeLike) -> np.ndarray:
    """Return the field `name` (3, n, P) of n models, at the first model's points or directions `where` (3, P).

    The models have the same axes. For a near field, their centres are also in the same place.
    """
    first = models[0]
    real = real_type(dtype)
    is_far = name == "far_field"
    from_centre = where if is_far else where - first.centre[:, None]
    distance = np.sqrt(dot(from_centre, from_centre))
    directions = (first.table.axes.T @ from_centre / distance).astype(real)
    over_jkr = (-1j / (K * distance)).astype(dtype)
    near_degree = -1 if is_far else min(model.near_degree for model in models)

    field = _sum_of_waves(_stacked_coefficients(models, name), directions, over_jkr, near_degree)
    spreading = 1 if is_far else phasor(-distance, dtype) / distance.astype(real)
    field = field.reshape(3, len(models), -1) * spreading
    for i, model in enumerate(models):
        if model.rest is not None:
            field[:, i] += getattr(model.rest, name)(from_centre, "x")
    if not is_far:
        return field
    centres = np.array([model.centre for model in models])
    return field * phasor(centres @ where, dtype)  # This refers each phase to the element's own position.


def _stacked_coefficients(models: list[Expanded], name: Field) -> np.ndarray:
    """Return the coefficients (3 n, harmonics) of n models, scaled to unit power and padded to one degree."""
    scaled = []
    for model in models:
        coefficients = model.magnetic if name == "magnetic_field" else model.electric
        scaled.append(coefficients / np.sqrt(model.table.power))
    count = max(part.shape[1] for part in scaled)
    padded = [np.pad(part, ((0, 0), (0, count - part.shape[1]))) for part in scaled]
    return np.stack(padded, 1).reshape(-1, count)


def _sum_of_waves(
    coefficients: np.ndarray, directions: np.ndarray, over_jkr: np.ndarray, near_degree: int
) -> np.ndarray:
    """Return Σ c Yₗ gₗ (k, P) for k rows of coefficients, with gₗ = 1 above `near_degree`.

    `directions` is (3, P). `over_jkr` (P,) is 1/(jkr), and its type sets the precision.
    """
    degree = harmonics.degree_of(coefficients)
    total = np.zeros((len(over_jkr), len(coefficients)), over_jkr.dtype)
    # The table's axes are (degree, cosine or sine, order, row). It is viewed as real, because the harmonics are real.
    table = harmonics.paired(coefficients).transpose(1, 2, 3, 0).astype(total.dtype, "C").view(directions.dtype)
    step = max(256, _VALUES_AT_ONCE // (degree + 1))
    for start in range(0, len(total), step):
        block = slice(start, start + step)
        radial = np.ones(len(total[block]), total.dtype)  # This is gₗ.
        previous_radial = radial
        for n, (cosines, sines) in enumerate(harmonics.by_degree(directions[:, block], degree)):
            part = (cosines.T @ table[n, 0, : n + 1] + sines.T @ table[n, 1, : n + 1]).view(total.dtype)
            if n <= near_degree:
                part *= radial[:, None]
                next_radial = previous_radial + (2 * n + 1) * over_jkr[block] * radial
                previous_radial = radial
                radial = next_radial
            total[block] += part
    return total.T
