"""This module holds a finished survey, as the Python API gives it."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from dishsweep.display import as_html, as_text
from dishsweep.errors import DishsweepError
from dishsweep.optics import Basis
from dishsweep.recommendation import Recommendation, recommendation_of
from dishsweep.report.contents import figure_names
from dishsweep.store.location import Location
from dishsweep.stored.survey import StoredSurvey, Which
from dishsweep.survey_beam import SurveyBeam
from dishsweep.synthesis import Method

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_LISTED = 6  # a longer axis is shown by its ends, to keep it on one line


def open_survey(path: str | PathLike[str]) -> "Survey":
    """Open a finished survey. It is checked for damage, and never written to.

    Parameters
    ----------
    path : path
        A results folder, or an archive of one.

    Returns
    -------
    Survey
        The survey.

    Raises
    ------
    DishsweepError
        If there is no finished survey at `path`, or if it is damaged. The message names the damaged files.

    Examples
    --------
    The example of `run` writes this survey.

    >>> import dishsweep
    >>> survey = dishsweep.open_survey("results/small")
    >>> survey.dataset.defocus.values.tolist()
    [0.0, 0.5]
    """
    survey = Survey(Location(Path(path)))
    _ = survey.dataset  # it is read now, before any later run can change it
    return survey


class Survey(StoredSurvey):
    """A finished survey has the numbers of every beam, a recommendation, and plots.

    `run` and `open_survey` give it. Print it to see its axes, its verdict and the names of its plots.

    Attributes
    ----------
    dataset : xarray.Dataset
        All that survey.zarr holds: the metrics and the weights of every beam, and its cuts unless the config has
        ``keep_cuts: false``.
    recommendation : Recommendation
        The method and the defocus that serve the goal best, and a study's best design.
    warnings : list of str
        The warnings of the run.

    Methods
    -------
    beam
    synthesize
    basis
    plot

    Examples
    --------
    >>> import dishsweep
    >>> survey = dishsweep.open_survey("results/small")
    >>> gain = survey.dataset.gain_dbi.sel(synthesis="max_gain", defocus=0.5)
    >>> print(f"{gain.min():.1f} dBi at {survey.recommendation.defocus_wl} λ")
    29.8 dBi at 0.5 λ
    """

    @property
    def recommendation(self) -> Recommendation:
        """Return the method and the defocus that serve the goal best."""
        return recommendation_of(self)

    def beam(
        self,
        synthesis: str | None = None,
        defocus_wl: float | None = None,
        theta_deg: float | None = None,
        phi_deg: float | None = None,
        frequency_hz: float | None = None,
        *,
        beam: int | str | None = None,
        design: Which = None,
    ) -> SurveyBeam:
        """Return one of the beams that the survey holds. Nothing is interpolated; `synthesize` forms any other beam.

        Parameters
        ----------
        synthesis : str, optional
            The name of the method. The default is the recommended one.
        defocus_wl : float, optional
            The defocus, in wavelengths at the design frequency. The default is the best one for the method.
        theta_deg, phi_deg : float, optional
            The scan direction, in degrees. The defaults are the θ nearest the boresight, and the first φ.
        frequency_hz : float, optional
            The frequency, in Hz. The default is the lowest.
        beam : int or str, optional
            One of the config's list of beams, by its number from 0 or by its name.
        design : int or dict, optional
            A design of a study, by its number from 0 or by the values of its varied keys. The default is the best.

        Returns
        -------
        SurveyBeam
            The beam.

        Raises
        ------
        DishsweepError
            If the survey has no such beam. The message lists the values that it has.

        Examples
        --------
        >>> import dishsweep
        >>> beam = dishsweep.open_survey("results/small").beam("max_gain", defocus_wl=0, theta_deg=3)
        >>> print(beam.status, f"{beam.metrics['gain_dbi']:.1f}")
        ok 30.0
        """
        survey = self.of_design(design)
        found = StoredSurvey.beam(survey, synthesis, defocus_wl, theta_deg, phi_deg, frequency_hz, beam=beam)
        return SurveyBeam._of(found)

    def synthesize(
        self,
        method: Mapping[str, Any] | Method,
        defocus_wl: float | None = None,
        theta_deg: float = 0.0,
        phi_deg: float = 0.0,
        frequency_hz: float | None = None,
        *,
        design: Which = None,
    ) -> SurveyBeam:
        """Form a new beam with the survey's antenna, receiver and mask. The survey does not change.

        Parameters
        ----------
        method : dict or Method
            An entry of the config's ``synthesis`` list, or a method of `dishsweep.synthesis`. The angles of a dict are
            in degrees, and those of an object in radians. Only a dict can describe hardware, such as ``phase_bits``.
        defocus_wl : float, optional
            Any defocus, as for `basis`. The default is the recommended one.
        theta_deg, phi_deg : float, default 0
            Any scan direction in the field of view, in degrees.
        frequency_hz : float, optional
            One of the survey's frequencies, in Hz. The default is the lowest.
        design : int or dict, optional
            A design of a study, as for `beam`.

        Returns
        -------
        SurveyBeam
            The beam. Look at its ``status``: limits that cannot be met give an ``infeasible`` beam, and no error.

        Raises
        ------
        DishsweepError
            If the method is wrong, the scan is outside the field of view, or the defocus is impossible.

        Examples
        --------
        >>> import dishsweep
        >>> survey = dishsweep.open_survey("results/small")
        >>> beam = survey.synthesize({"method": "max_gain", "phase_bits": 4}, defocus_wl=0.3, theta_deg=2)
        >>> print(beam.status, f"{beam.metrics['gain_dbi']:.1f}")
        ok 30.1
        """
        survey = self.of_design(design)
        return SurveyBeam._of(StoredSurvey.synthesize(survey, method, defocus_wl, theta_deg, phi_deg, frequency_hz))

    def basis(
        self, defocus_wl: float | None = None, frequency_hz: float | None = None, *, design: Which = None
    ) -> Basis:
        """Return the patterns of all the elements at one defocus and one frequency.

        Patterns that the survey does not store are computed, with the physics of the version that ran it.

        Parameters
        ----------
        defocus_wl : float, optional
            Any defocus, in wavelengths at the design frequency. The default is the recommended one. A value within
            0.05 % of a swept defocus stands for that one. Any other has the field of view that a run would give it.
        frequency_hz : float, optional
            One of the survey's frequencies, in Hz. The default is the lowest.
        design : int or dict, optional
            A design of a study, as for `beam`.

        Returns
        -------
        dishsweep.optics.Basis
            The patterns. Its lengths are in wavelengths at `frequency_hz`, and its angles in radians.

        Raises
        ------
        DishsweepError
            If the defocus is impossible, or if the stored patterns are damaged.

        Examples
        --------
        >>> import dishsweep
        >>> dishsweep.open_survey("results/small").basis(defocus_wl=0.5).overlap.shape
        (9, 9)
        """
        return StoredSurvey.basis(self.of_design(design), defocus_wl, frequency_hz)

    def plot(self, name: str = "trade", *, design: Which = None) -> "Figure":
        """Draw one of the survey's plots. The run need not have drawn it, and matplotlib's settings do not change.

        Parameters
        ----------
        name : str, default "trade"
            The name of the plot, which is that of its file in plots/. Print the survey to see the names.
        design : int or dict, optional
            A design of a study, as for `beam`.

        Returns
        -------
        matplotlib.figure.Figure
            A new figure, which pyplot does not hold. A notebook shows it if it is the last value of a cell.

        Raises
        ------
        DishsweepError
            If the survey has no such plot. The message lists those that it has.

        Examples
        --------
        >>> import dishsweep
        >>> figure = dishsweep.open_survey("results/small").plot("geometry")
        >>> figure.savefig("geometry.pdf")
        """
        from dishsweep.report.figures import draw
        from dishsweep.report.styled_figure import styled_figure

        survey = self.of_design(design)
        names = survey._plot_names()
        if name not in names:
            raise DishsweepError(f"{self.location.path}: has no plot {name!r}; choose one of {', '.join(names)}")
        return styled_figure(lambda: draw(survey, name))

    def _plot_names(self) -> list[str]:
        groups = figure_names(self.design, self.study is not None)
        return [name for group in groups.values() for name in group]

    def _summary(self) -> tuple[str, dict[str, str], list[str]]:
        """Return the heading, the rows and the verdict that a survey shows. A row's label has its size."""
        sweep = self.design.sweep
        rows = {}
        headlines = [self.verdict.headline()]
        if self.study is not None:
            varied = ", ".join(self.study.varied)
            label = f"design ({self.dataset.sizes['design']})"
            rows[label] = f"They vary {varied}. The rows below are for design {self.design_number}."
            headlines.insert(0, self.study.headline())
        axes = {
            "synthesis": self.verdict.labels,
            "frequency": [f"{frequency / 1e9:g} GHz" for frequency in sweep.frequencies],
            "defocus": [f"{defocus:g} λ" for defocus in sweep.defocuses],
        }
        if sweep.beams is None:
            axes["scan_theta"] = [f"{theta:g}°" for theta in sweep.thetas]
            axes["scan_phi"] = [f"{phi:g}°" for phi in sweep.phis]
        else:
            axes["beam"] = list(sweep.beams.names)
        for axis, values in axes.items():
            rows[f"{axis} ({len(values)})"] = _shortened(values)
        rows["elements"] = str(len(self.design.antennas.positions))
        rows["warnings"] = str(len(self.warnings))
        rows["plots"] = ", ".join(self._plot_names())
        return f"Survey {self.design.config.name}", rows, headlines

    def __repr__(self) -> str:
        return as_text(*self._summary())

    def _repr_html_(self) -> str:
        return as_html(*self._summary())


def _shortened(values: list[str]) -> str:
    """Return the values of an axis on one line."""
    if len(values) > _MOST_LISTED:
        values = [values[0], values[1], "...", values[-1]]
    return ", ".join(values)
