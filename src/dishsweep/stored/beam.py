"""One beam of a finished survey, and its field."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Protocol

import numpy as np
from numpy.typing import ArrayLike

from dishsweep.errors import DishsweepError
from dishsweep.metrics.window import in_view
from dishsweep.optics import Basis, direction
from dishsweep.optics.fields.directions import from_uv, to_az_el
from dishsweep.optics.fields.pattern import Pattern
from dishsweep.optics.fields.waves import level_db

if TYPE_CHECKING:
    import xarray as xr


class BeamSource(Protocol):
    """A beam gets its element patterns from the survey that it belongs to."""

    def basis(self, defocus_wl: float | None = None, frequency_hz: float | None = None) -> Basis: ...

    def summed(
        self, beam: "StoredBeam", weights: np.ndarray, theta_deg: ArrayLike, phi_deg: ArrayLike
    ) -> np.ndarray: ...


@dataclass(frozen=True, eq=False)
class StoredBeam:
    """One beam. `weights` (N,) radiate unit power, and are None if the `status` says that there are none."""

    synthesis: str
    frequency_hz: float
    defocus_wl: float
    theta_deg: float
    phi_deg: float
    status: str
    metrics: dict[str, float]
    weights: np.ndarray | None
    _survey: BeamSource
    name: str | None = None

    def field(self, theta_deg: ArrayLike, phi_deg: ArrayLike, whole_sphere: bool = False) -> np.ndarray:
        """The complex (co, cross) field, shape (2, ...), whose square is gain; NaN outside the field of view.

        With `whole_sphere` it is summed directly, which is slow, and holds in every direction.
        """
        if whole_sphere:
            return self._survey.summed(self, self._weights, theta_deg, phi_deg)
        pattern, directions = self._pattern(), direction(np.radians(theta_deg), np.radians(phi_deg))
        return np.where(in_view(pattern.grid, directions), pattern.at(directions), np.nan)

    def pattern(self, points: int = 201) -> "xr.Dataset":
        """The whole field of view on a (u, v) grid: complex `co` and `cross`, and `co_dbi` and `cross_dbi`."""
        import xarray as xr

        (axis, field), variables = self._over_view(points), {}
        for name, values in zip(("co", "cross"), field, strict=True):
            variables[name] = (("v", "u"), values, {"units": "1"})
            variables[f"{name}_dbi"] = (("v", "u"), level_db(values), {"units": "dBi"})
        return xr.Dataset(variables, {"u": axis, "v": axis})

    def _over_view(self, points: int) -> tuple[np.ndarray, np.ndarray]:
        """The values of u, which are those of v, and the field (2, v, u)."""
        pattern = self._pattern()
        grid = pattern.grid
        axis = np.sin(grid.field_of_view) * np.linspace(-1, 1, points)
        directions = from_uv(axis, axis[:, None])
        azimuth, elevation = np.clip(to_az_el(directions), -grid.field_of_view, grid.field_of_view)
        field = pattern.on_rows(azimuth, elevation[:, points // 2]) * grid.shift(directions)
        return axis, np.where(in_view(grid, directions) & (np.hypot(axis, axis[:, None]) <= 1), field, np.nan)

    @property
    def _basis(self) -> Basis:
        return self._survey.basis(self.defocus_wl, self.frequency_hz)

    def _pattern(self) -> Pattern:
        weights = self._weights  # a beam that has none is refused before its plane is loaded
        return self._basis.beam(weights)

    @property
    def _weights(self) -> np.ndarray:
        if self.weights is None:
            raise DishsweepError(f"this beam of {self.synthesis} is {self.status}, so it has no weights and no pattern")
        return self.weights
