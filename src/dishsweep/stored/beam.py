"""This module holds one beam of a finished survey, and computes its field."""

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
from dishsweep.synthesis import Method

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
    """This is one beam. Its `weights` (N,) radiate unit power; they are None if the `status` says that there are none.

    A beam that has a `_new_method` was synthesized by it after the run, so the survey holds no cuts of it.
    """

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
    _new_method: Method | None = None

    def field(self, theta_deg: ArrayLike, phi_deg: ArrayLike, whole_sphere: bool = False) -> np.ndarray:
        """Return the complex co- and cross-polar field toward some directions.

        Parameters
        ----------
        theta_deg, phi_deg : array_like
            The directions, in degrees. The two broadcast against each other.
        whole_sphere : bool, default False
            Whether to sum the field directly. That is slow, but it holds in every direction.

        Returns
        -------
        ndarray, shape (2, ...)
            The co- and the cross-polar field. Its squared magnitude is the gain. It is NaN outside the field of view,
            unless `whole_sphere` is true.

        Raises
        ------
        DishsweepError
            If the beam has no weights.

        Examples
        --------
        >>> import dishsweep
        >>> import numpy as np
        >>> beam = dishsweep.open_survey("results/small").beam("max_gain", defocus_wl=0.5, theta_deg=3)
        >>> co, cross = beam.field(theta_deg=[0, 3], phi_deg=0)
        >>> print(np.round(20 * np.log10(abs(co)), 1))
        [27.4 29.8]
        """
        if whole_sphere:
            return self._survey.summed(self, self._required_weights(), theta_deg, phi_deg)
        pattern = self._pattern()
        directions = direction(np.radians(theta_deg), np.radians(phi_deg))
        return np.where(in_view(pattern.grid, directions), pattern.at(directions), np.nan)

    def pattern(self, points: int = 201) -> "xr.Dataset":
        """Return the field over the whole field of view, on a grid of u = sin θ cos φ and v = sin θ sin φ.

        Parameters
        ----------
        points : int, default 201
            The number of samples along u, and along v.

        Returns
        -------
        xarray.Dataset
            The complex fields ``co`` and ``cross``, and the gains ``co_dbi`` and ``cross_dbi``. Each has the
            dimensions (v, u), and is NaN outside the field of view.

        Raises
        ------
        DishsweepError
            If the beam has no weights.

        Examples
        --------
        >>> import dishsweep
        >>> pattern = dishsweep.open_survey("results/small").beam("max_gain", defocus_wl=0.5).pattern(points=51)
        >>> print(pattern.co_dbi.shape, f"{pattern.co_dbi.max():.1f}")
        (51, 51) 30.4
        """
        import xarray as xr

        axis, field = self._over_view(points)
        variables = {}
        for name, values in zip(("co", "cross"), field, strict=True):
            variables[name] = (("v", "u"), values, {"units": "1"})
            variables[f"{name}_dbi"] = (("v", "u"), level_db(values), {"units": "dBi"})
        return xr.Dataset(variables, {"u": axis, "v": axis})

    def _over_view(self, points: int) -> tuple[np.ndarray, np.ndarray]:
        """Return the values of u (points,), which are also those of v, and the field (2, v, u)."""
        pattern = self._pattern()
        grid = pattern.grid
        axis = np.sin(grid.field_of_view) * np.linspace(-1, 1, points)
        directions = from_uv(axis, axis[:, None])
        azimuth, elevation = np.clip(to_az_el(directions), -grid.field_of_view, grid.field_of_view)
        field = pattern.on_rows(azimuth, elevation[:, points // 2]) * grid.shift(directions)
        is_direction = np.hypot(axis, axis[:, None]) <= 1
        return axis, np.where(in_view(grid, directions) & is_direction, field, np.nan)

    def _pattern(self) -> Pattern:
        weights = self._required_weights()  # a beam that has none is refused before its plane is loaded
        return self._survey.basis(self.defocus_wl, self.frequency_hz).beam(weights)

    def _required_weights(self) -> np.ndarray:
        if self.weights is None:
            raise DishsweepError(f"this beam of {self.synthesis} is {self.status}, so it has no weights and no pattern")
        return self.weights
