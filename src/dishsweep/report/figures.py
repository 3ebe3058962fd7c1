"""This module draws any of a survey's figures from its name."""

from matplotlib.figure import Figure

from dishsweep.report.band_plot import band_figure
from dishsweep.report.beam_plot import beam_figure
from dishsweep.report.contents import maps, paper_beams
from dishsweep.report.contour_plot import contour_figure
from dishsweep.report.geometry_plot import geometry_figure
from dishsweep.report.map_plot import map_figure
from dishsweep.report.mask_plot import mask_figure
from dishsweep.report.multibeam_plots import footprint_figure, interference_figure, load_figure
from dishsweep.report.sensitivity_plot import sensitivity_figure
from dishsweep.report.study_plots import study_front, study_map
from dishsweep.report.style import omitted_methods_note, short, shown_methods
from dishsweep.report.trade_plot import Curve, trade_figure
from dishsweep.stored.beam import StoredBeam
from dishsweep.stored.survey import StoredSurvey


def _recommended_defocus(survey: StoredSurvey) -> float:
    """Return the recommended defocus in wavelengths, or the one that comes closest if none meets the goal."""
    _, index = survey.verdict.choice
    return float(survey.design.sweep.defocuses[index])


def _trade(survey: StoredSurvey) -> Figure:
    verdict = survey.verdict
    recommended_method, _ = verdict.choice
    methods = shown_methods(len(verdict.labels), recommended_method)
    curves = [Curve(verdict.labels[method], verdict.judgement, method) for method in methods]
    title = short(survey.design.config.name, 40)
    if survey.study:
        title += f", design {survey.design_number}"
    title += omitted_methods_note(len(verdict.labels))
    recommended = _recommended_defocus(survey) if verdict.met else None
    return trade_figure(curves, title, recommended, survey.design.config.reflector.mirror_name)


def _geometry(survey: StoredSurvey) -> Figure:
    return geometry_figure(survey.design, _recommended_defocus(survey))


def _worst_beam(survey: StoredSurvey) -> tuple[StoredBeam, str]:
    """Return the recommended choice's worst beam, and a heading. If a beam failed or misses a limit, it is that one."""
    verdict = survey.verdict
    sweep = survey.design.sweep
    method, _ = verdict.choice
    frequency_index, theta_index, phi_index = verdict.worst_beam()
    theta, phi = sweep.scan(theta_index, phi_index)
    frequency = float(sweep.frequencies[frequency_index])
    beam = survey.beam(verdict.labels[method], _recommended_defocus(survey), theta, phi, frequency)
    choice = "recommended" if verdict.met else "closest"
    return beam, f"Worst beam of the {choice} choice: "


def _contours(survey: StoredSurvey) -> Figure:
    return contour_figure(survey, *_worst_beam(survey))


def _paper_beam(survey: StoredSurvey, name: str) -> StoredBeam:
    """Return one of the `paper_beams`, near the design frequency, and by the paper's method if the survey has it."""
    design = survey.design
    methods = design.config.synthesis
    method = next((entry for entry in methods if entry.method == "least_squares"), methods[0])
    frequency = float(min(design.sweep.frequencies, key=lambda hertz: abs(hertz - design.config.frequency)))
    defocus, theta = paper_beams(design)[name]
    _, phi = design.sweep.scan(design.sweep.thetas.tolist().index(theta), 0)
    return survey.beam(method.label, defocus, theta, phi, frequency)


_FIGURES = {
    "trade": _trade,
    "geometry": _geometry,
    "band": band_figure,
    "contours": _contours,
    "sensitivity": sensitivity_figure,
    "mask": mask_figure,
    "footprint": footprint_figure,
    "interference": interference_figure,
    "load": load_figure,
    "study_map": study_map,
    "study_front": study_front,
}
"""A survey has at most one figure of each of these kinds. It has several maps, and several beams."""


def draw(survey: StoredSurvey, name: str, spare: dict[str, Figure] | None = None) -> Figure:
    """Draw one of the figures that `figure_names` lists for the survey.

    A caller that is done with each figure before it draws the next may pass the same dictionary as `spare` each time.
    The survey's last map and last beam are kept there, and the next of their kind is drawn over them.
    """
    if name in _FIGURES:
        return _FIGURES[name](survey)
    if spare is None:
        spare = {}
    map_metrics = maps(survey.design)
    if name in map_metrics:
        spare["map"] = map_figure(survey, map_metrics[name], spare.pop("map", None))
        return spare["map"]
    beam, heading = _worst_beam(survey) if name == "beam_recommended" else (_paper_beam(survey, name), "")
    spare["beam"] = beam_figure(survey, beam, heading, spare.pop("beam", None))
    return spare["beam"]
