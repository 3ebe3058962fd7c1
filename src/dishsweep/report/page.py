"""Write report.html, which is one file that needs no network."""

import json
from collections.abc import Callable
from importlib.resources import files
from typing import Any

import numpy as np
from jinja2 import Environment, PackageLoader
from matplotlib import colormaps
from matplotlib.colors import to_hex

from dishsweep.advice.amplifier import amplifier_words
from dishsweep.advice.empty_values import ABSENT
from dishsweep.advice.goal import Judgement
from dishsweep.advice.table import side_by_side
from dishsweep.advice.verdict import Verdict
from dishsweep.metrics.catalogue import GOAL_METRICS
from dishsweep.report.beam_plot import uv_figure
from dishsweep.report.contents import own_figures
from dishsweep.report.explorer import explorer_data
from dishsweep.report.figures import draw
from dishsweep.report.study_plots import study_data
from dishsweep.report.style import COLOURS, data_url, defocus_label, png
from dishsweep.report.trade_plot import Curve, panel_label, panel_limits
from dishsweep.stored.beam import StoredBeam
from dishsweep.stored.survey import StoredSurvey

_MOST_WARNINGS = 300  # a study's skipped designs come first


def render(survey: StoredSurvey, drawn: Callable[[str], bytes] | None = None) -> str:
    """Return the page. If the figures are drawn already, `drawn` gives each as PNG by its name."""

    def picture(name: str) -> str:
        return data_url(drawn(name) if drawn else png(draw(survey, name)))

    headline_beams = _headline_beams(survey)
    config = survey.design.resolved() if survey.study else survey.attributes["config"]
    templates = Environment(loader=PackageLoader("dishsweep.report"), autoescape=True, trim_blocks=True)
    return templates.get_template("report.html").render(
        name=survey.attributes["name"],
        verdict=survey.verdict,
        study=survey.study,
        warnings=survey.warnings[-_MOST_WARNINGS:],
        geometry=picture("geometry"),
        recommended=picture("beam_recommended"),
        contours=picture("contours"),
        own={name: picture(name) for name in own_figures(survey.design)},
        patterns=data_url(png(uv_figure(survey, headline_beams))) if headline_beams else None,
        methods=_methods_side_by_side(survey.verdict),
        edge_diffraction=survey.design.antennas.reflector().edge_diffraction,
        amplifier=amplifier_words(survey.design.config.feed.build_amplifier()),
        accuracy=float(survey.stored("accuracy_reached_db").max()),
        versions=json.loads(survey.attributes["versions"]),
        config=json.dumps(json.loads(config), indent=2, ensure_ascii=False),
        data=_script_data(survey),
        plotly=files("plotly").joinpath("package_data/plotly.min.js").read_text(encoding="utf-8"),
    )


def _script_data(survey: StoredSurvey) -> dict[str, Any]:
    """Return what the page's scripts draw."""
    return {
        "explorer": explorer_data(survey),
        "trade": _trade_data(survey.verdict),
        "study": study_data(survey) if survey.study else None,
        "colours": COLOURS,
        "phaseScale": [[share, to_hex(colormaps["twilight"](share))] for share in np.linspace(0, 1, 17).tolist()],
    }


def _methods_side_by_side(verdict: Verdict) -> dict[str, Any]:
    """Return a table with a column for each method at its best defocus, and how each stands against the goal."""
    choices = {label: verdict.judgement.best(method) for method, label in enumerate(verdict.labels)}
    metrics = list(verdict.worst_case(verdict.choice))
    return {
        "table": side_by_side(verdict.judgement, verdict.places, choices, metrics),
        "standings": {label: verdict.standing(choice) for label, choice in choices.items()},
    }


def _headline_beams(survey: StoredSurvey) -> list[StoredBeam]:
    """Return the least scan and the scan of lowest gain, at the recommended defocus and in the focal plane."""
    sweep = survey.design.sweep
    verdict = survey.verdict
    band, row, column = verdict.judgement.worst_beam(verdict.choice, "gain_dbi", 1)
    least_row = int(np.abs(sweep.thetas).argmin())
    beams = []
    for method, plane in dict.fromkeys([verdict.choice, verdict.focal_choice or verdict.choice]):
        for scan in dict.fromkeys([(least_row, 0), (row, column)]):
            place = (float(sweep.defocuses[plane]), *sweep.scan(*scan), float(sweep.frequencies[band]))
            beams.append(survey.beam(verdict.labels[method], *place))
    return [beam for beam in beams if beam.weights is not None]


def _trade_data(verdict: Verdict) -> dict[str, Any]:
    judgement = verdict.judgement
    front = judgement.non_dominated
    curves = []
    for index, label in enumerate(verdict.labels):
        curve = Curve(label, judgement, index)
        curves.append(
            {
                "label": label,
                "whole": curve.all_ok.tolist(),
                "front": front[index].tolist(),
                "worst": [_for_json(curve.span(metric)[0]) for metric in judgement.leading],
                "partial": [curve.partial(metric).tolist() for metric in judgement.leading],
                "absent": [curve.absent(metric).tolist() for metric in judgement.leading],
            }
        )
    return {
        "defocus": judgement.defocus.tolist(),
        "axis": defocus_label(verdict.places.config.reflector.mirror_name),
        "recommended": judgement.defocus[verdict.choice[1]] if verdict.met else None,
        "panels": [_panel(judgement, metric) for metric in judgement.leading],
        "curves": curves,
    }


def _panel(judgement: Judgement, metric: str) -> dict[str, Any]:
    return {
        "label": panel_label(judgement, metric),
        "limits": panel_limits(judgement, metric),
        "absence": {"words": ABSENT.get(metric), "edge": 1 if GOAL_METRICS[metric].better > 0 else 0},
    }


def _for_json(values: np.ndarray) -> list[float | None]:
    return [round(float(value), 3) if np.isfinite(value) else None for value in values]
