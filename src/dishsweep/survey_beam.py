"""This module holds one beam of a survey, as the Python API gives it."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Self, cast

from dishsweep.advice.wording import format_value
from dishsweep.display import as_html, as_text
from dishsweep.stored.beam import StoredBeam
from dishsweep.stored.survey import StoredSurvey

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# A beam shows these metrics, where it has them. The last three tell by how much an infeasible beam fails.
_MAIN_METRICS = (
    "gain_dbi",
    "eirp_dbw",
    "coverage_eirp_dbw",
    "edge_eirp_dbw",
    "g_over_t_dbk",
    "sidelobe_db",
    "shoulder_db",
    "cross_pol_db",
    "effective_elements",
    "mask_margin_db",
    "keep_out_margin_db",
    "c_over_i_db",
    "best_sidelobe_db",
    "best_mask_margin_db",
    "best_c_over_i_db",
)


class SurveyBeam(StoredBeam):
    """A survey's beam has its weights, its metrics and its field.

    `Survey.beam` and `Survey.synthesize` give it.

    Attributes
    ----------
    synthesis : str
        The name of the method.
    frequency_hz : float
        The frequency, in Hz.
    defocus_wl : float
        The defocus, in wavelengths at the design frequency. It is positive toward the mirror it faces.
    theta_deg, phi_deg : float
        The scan direction, in degrees.
    name : str or None
        The beam's name, if it comes from the config's list of beams.
    status : str
        ``ok``, or a word that says what went wrong, as in the dataset's ``status``.
    metrics : dict of str to float
        Each metric by its column's name in metrics.csv. It is NaN where it does not apply.
    weights : ndarray of complex, shape (N,), or None
        The weight of each element, scaled to radiate unit power. It is None if the method found no beam.

    Methods
    -------
    field
    pattern
    plot
    plot_contours
    contours

    Examples
    --------
    >>> import dishsweep
    >>> beam = dishsweep.open_survey("results/small").beam("max_gain", defocus_wl=0.5, theta_deg=3)
    >>> print(beam.status, beam.weights.shape, f"{beam.metrics['gain_dbi']:.1f}")
    ok (9,) 29.8
    """

    @classmethod
    def _of(cls, beam: StoredBeam) -> Self:
        return cls(**vars(beam))

    def plot(self) -> "Figure":
        """Draw the beam's two principal cuts, and the amplitudes and phases of its weights.

        Returns
        -------
        matplotlib.figure.Figure
            A new figure, like that of `Survey.plot`.

        Examples
        --------
        >>> import dishsweep
        >>> dishsweep.open_survey("results/small").beam().plot().savefig("beam.png")
        """
        from dishsweep.report.beam_plot import beam_figure
        from dishsweep.report.styled_figure import styled_figure

        survey = cast(StoredSurvey, self._survey)
        return styled_figure(lambda: beam_figure(survey, self))

    def plot_contours(self) -> "Figure":
        """Draw the beam's co-polar contours, with its region or its cell. With an `orbit`, they are on the ground.

        Returns
        -------
        matplotlib.figure.Figure
            A new figure, like that of `Survey.plot`.

        Examples
        --------
        >>> import dishsweep
        >>> dishsweep.open_survey("results/small").beam().plot_contours().savefig("contours.png")
        """
        from dishsweep.report.contour_plot import contour_figure
        from dishsweep.report.styled_figure import styled_figure

        survey = cast(StoredSurvey, self._survey)
        return styled_figure(lambda: contour_figure(survey, self))

    def contours(self, below_peak_db: Sequence[float] | None = None) -> dict[str, Any]:
        """Return the beam's co-polar contours on the ground, as GeoJSON. The survey needs an `orbit`.

        Parameters
        ----------
        below_peak_db : sequence of float, optional
            How far each contour is below the beam's peak, in dB, such as ``[3, 10]``. By default the levels are those
            of `plot_contours`.

        Returns
        -------
        dict
            A FeatureCollection that `json.dump` can write. Each feature is the ground on which the beam is above one
            level. Its properties give that level.

        Raises
        ------
        DishsweepError
            If the survey has no orbit, if the beam has no weights, or if a level is not from 0 to 100 dB.
        """
        from dishsweep.stored.contours import as_geojson

        return as_geojson(cast(StoredSurvey, self._survey), self, below_peak_db)

    def _summary(self) -> tuple[str, dict[str, str]]:
        rows = {}
        if self.name is not None:
            rows["name"] = self.name
        rows["frequency"] = f"{self.frequency_hz / 1e9:g} GHz"
        rows["defocus"] = f"{self.defocus_wl:g} λ"
        rows["scan"] = f"θ = {self.theta_deg:g}°, φ = {self.phi_deg:g}°"
        rows["status"] = self.status
        for metric in _MAIN_METRICS:
            value = self.metrics.get(metric, math.nan)
            if math.isfinite(value):
                rows[metric] = format_value(metric, value)
        return f"Beam of {self.synthesis}", rows

    def __repr__(self) -> str:
        return as_text(*self._summary())

    def _repr_html_(self) -> str:
        return as_html(*self._summary())
