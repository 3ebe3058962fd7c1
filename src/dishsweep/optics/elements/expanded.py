"""An element's true near field, from the spherical waves of its far field.

Each Cartesian component of E, and of H, obeys the wave equation. So where the far field is Σ c Yₗ(r̂),

    E(r) = Σ c Yₗ(r̂) gₗ(kr) exp(-jkr)/r,    g₋₁ = g₀ = 1,    gₗ₊₁ = gₗ₋₁ - j (2l + 1) gₗ / kr

outside the sphere that holds the sources. Beyond l = kr the gₗ grow without bound, and would do the same to noise.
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
_FAR_ONLY = 1e-3  # of the power: what may keep its far-field form because its sources would reach the dish
_POINTS_AT_ONCE = 2**16  # times the orders: for the cache


@dataclass(frozen=True, eq=False)
class Expanded(Element):
    """electric, magnetic: the coefficients (3, (L + 1)²) of the far field about `centre`.

    The components and the centre are in the feed's frame, and the harmonics in that of the samples.
    table: the samples that they came from, which also fix the level.
    rest: what the coefficients leave of those samples, about the same centre, if that matters.
    near_degree: the waves beyond it keep their far-field form.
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
        return max(super().degree, 2 * (harmonics.degree_of(self.electric) + int(K * np.linalg.norm(self.centre))) + 8)

    def sampled_power(self) -> float:
        return float(harmonics.spectrum(self.electric).sum()) + (self.rest.sampled_power() if self.rest else 0)

    def scaled(self, power: float, unseen: float, level: float | None) -> "Expanded":
        rest = self.rest and self.rest.scaled(power, 0, None)
        return replace(self, table=self.table.scaled(power, unseen, level), rest=rest)

    def lighting(self, points: np.ndarray) -> Element:
        """With no near field for the degrees whose sources would reach the points; the table, if those matter."""
        apart = points - self.centre[:, None]
        most = int(0.9 * K * np.sqrt(dot(apart, apart).min()))
        if most >= harmonics.degree_of(self.electric):
            return self
        if (power := harmonics.spectrum(self.electric))[most + 1 :].sum() > _FAR_ONLY * power.sum():
            return self.table
        return replace(self, near_degree=most)

    def band(self, site: np.ndarray) -> int | None:
        moved = terms_needed(K * float(np.linalg.norm(site + self.centre)), -120)
        return None if self.rest else harmonics.degree_of(self.electric) + int(moved)

    def far_field(self, directions: np.ndarray, polarization: Polarization) -> np.ndarray:
        return self._alone("far_field", directions, np.complex128)

    def on_rings(self, theta: np.ndarray, phi: np.ndarray, polarization: Polarization) -> np.ndarray:
        axes = self.table.axes
        if axes[2, 2] < 1 - 1e-12:
            return super().on_rings(theta, phi, polarization)
        moved = phasor(np.tensordot(self.centre, direction(theta[:, None], phi), 1)) if self.centre.any() else 1
        field = harmonics.on_rings(
            self.electric / np.sqrt(self.table.power), theta, phi - np.arctan2(axes[1, 0], axes[0, 0])
        )
        return (field + self.rest.on_rings(theta, phi, polarization) if self.rest else field) * moved

    def electric_field(
        self, points: np.ndarray, polarization: Polarization, dtype: DTypeLike = np.complex128
    ) -> np.ndarray:
        return self._alone("electric_field", points, dtype)

    def magnetic_field(
        self, points: np.ndarray, polarization: Polarization, dtype: DTypeLike = np.complex128
    ) -> np.ndarray:
        return self._alone("magnetic_field", points, dtype)

    def _alone(self, name: Field, where: np.ndarray, dtype: DTypeLike) -> np.ndarray:
        return _together([self], name, where.reshape(3, -1), dtype).reshape(where.shape)

    @staticmethod
    def fields_of(
        models: Sequence[Element], name: Field, where: np.ndarray, polarization: Polarization, dtype: DTypeLike
    ) -> np.ndarray:
        """Embedded patterns mostly share one centre, the array's, and then their harmonics too."""
        fields, groups = np.empty(where.shape, dtype), dict[tuple, list[int]]()
        for i, model in enumerate(models):
            if isinstance(model, Expanded):
                place = () if name == "far_field" else np.round(where[:, i, 0] - model.centre, 8)
                groups.setdefault((*model.table.axes.flat, *place), []).append(i)
            else:
                fields[:, i] = Element.fields_of([model], name, where[:, i : i + 1], polarization, dtype)[:, 0]
        for group in groups.values():
            fields[:, group] = _together([cast(Expanded, models[i]) for i in group], name, where[:, group[0]], dtype)
        return fields


def _together(models: list[Expanded], name: Field, where: np.ndarray, dtype: DTypeLike) -> np.ndarray:
    """A field (3, n, P) of models that share their axes and, for a near field, the place of their centres."""
    first, real, far = models[0], real_type(dtype), name == "far_field"
    own = [(m.magnetic if name == "magnetic_field" else m.electric) / np.sqrt(m.table.power) for m in models]
    count = max(part.shape[1] for part in own)
    coefficients = np.stack([np.pad(part, ((0, 0), (0, count - part.shape[1]))) for part in own], 1)
    apart = where if far else where - first.centre[:, None]
    distance = np.sqrt(dot(apart, apart))
    toward = (first.table.axes.T @ apart / distance).astype(real)
    near_degree = -1 if far else min(model.near_degree for model in models)
    field = _sum(coefficients.reshape(-1, count), toward, (-1j / (K * distance)).astype(dtype), near_degree)
    field = field.reshape(3, len(models), -1) * (1 if far else phasor(-distance, dtype) / distance.astype(real))
    for i, model in enumerate(models):
        if model.rest is not None:
            field[:, i] += getattr(model.rest, name)(apart, "x")
    return field * phasor(np.array([model.centre for model in models]) @ where, dtype) if far else field


def _sum(coefficients: np.ndarray, directions: np.ndarray, nearness: np.ndarray, near_degree: int) -> np.ndarray:
    """Σ c Yₗ gₗ (k, P), with gₗ = 1 beyond `near_degree`. `nearness` is -j/kr, and sets the precision."""
    degree, total = harmonics.degree_of(coefficients), np.zeros((len(nearness), len(coefficients)), nearness.dtype)
    table = harmonics.paired(coefficients).transpose(1, 2, 3, 0).astype(total.dtype, "C").view(directions.dtype)
    step = max(256, _POINTS_AT_ONCE // (degree + 1))
    for start in range(0, len(total), step):
        some = slice(start, start + step)
        before = radial = np.ones(len(total[some]), total.dtype)
        for n, (cosines, sines) in enumerate(harmonics.by_degree(directions[:, some], degree)):
            part = (cosines.T @ table[n, 0, : n + 1] + sines.T @ table[n, 1, : n + 1]).view(total.dtype)
            if n <= near_degree:
                part *= radial[:, None]
                before, radial = radial, before + (2 * n + 1) * nearness[some] * radial
            total[some] += part
    return total.T
