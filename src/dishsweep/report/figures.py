"""From a figure's name to the figure."""

from matplotlib.figure import Figure

from dishsweep.report.beam_plot import beam_figure
from dishsweep.report.contents import maps, paper_beams
from dishsweep.report.geometry_plot import geometry_figure
from dishsweep.report.map_plot import map_figure
from dishsweep.report.multibeam_plots import footprint_figure, interference_figure, load_figure
from dishsweep.report.sensitivity_plot import sensitivity_figure
from dishsweep.report.study_plots import study_front, study_map
from dishsweep.report.style import MOST_METHODS, short, shown_methods
from dishsweep.report.trade_plot import Curve, trade_figure
from dishsweep.stored.survey import StoredSurvey

_OWN = {
    "sensitivity": sensitivity_figure,
    "footprint": footprint_figure,
    "interference": interference_figure,
    "load": load_figure,
    "study_map": study_map,
    "study_front": study_front,
}


def draw(survey: StoredSurvey, name: str) -> Figure:
    """One of the survey's `figure_names`."""
    design, verdict = survey.design, survey.verdict
    defocus = float(design.sweep.defocuses[verdict.choice[1]])
    if name == "trade":
        shown = shown_methods(len(verdict.labels), verdict.choice[0])
        curves = [
            Curve(label, verdict.judgement, index) for index, label in enumerate(verdict.labels) if index in shown
        ]
        title = (
            short(design.config.name, 40)
            + (f", design {survey.study.best}" if survey.study else "")
            + f", {MOST_METHODS} of its methods" * (len(verdict.labels) > MOST_METHODS)
        )
        return trade_figure(curves, title, defocus if verdict.met else None)
    if name == "geometry":
        return geometry_figure(design, defocus)
    if name in _OWN:
        return _OWN[name](survey)
    if name in maps(design):
        return map_figure(survey, maps(design)[name])
    if name == "beam_recommended":
        band, *scan = verdict.worst_beam()
        place = (*design.sweep.scan(*scan), float(design.sweep.frequencies[band]))
        beam = survey.beam(verdict.labels[verdict.choice[0]], defocus, *place)
        return beam_figure(survey, beam, f"{'Recommended' if verdict.met else 'Closest'}, on its worst scan: ")
    methods = design.config.synthesis
    method = next((m for m in methods if m.method == "least_squares"), methods[0])
    frequency = float(min(design.sweep.frequencies, key=lambda f: abs(f - design.config.frequency)))
    defocus, theta = paper_beams(design)[name]
    phi = design.sweep.scan(design.sweep.thetas.tolist().index(theta), 0)[1]
    return beam_figure(survey, survey.beam(method.label, defocus, theta, phi, frequency))
