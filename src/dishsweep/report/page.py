"""report.html: one file that needs no network."""

import json
from collections.abc import Callable
from importlib.resources import files
from typing import Any

import numpy as np
from jinja2 import Environment, PackageLoader
from matplotlib import colormaps
from matplotlib.colors import to_hex

from dishsweep.advice.wording import format_value
from dishsweep.metrics.catalogue import METRICS
from dishsweep.report.beam_plot import uv_figure
from dishsweep.report.contents import own_figures
from dishsweep.report.explorer import explorer_data
from dishsweep.report.figures import draw
from dishsweep.report.study_plots import study_data
from dishsweep.report.style import COLOURS, DEFOCUS_LABEL, TAPER_CEILING_DB, axis_label, data_url, png
from dishsweep.report.trade_plot import Curve
from dishsweep.stored.beam import StoredBeam
from dishsweep.stored.survey import StoredSurvey

_MOST_WARNINGS = 300  # a study's skipped designs come first


def render(survey: StoredSurvey, drawn: Callable[[str], bytes] | None = None) -> str:
    """`drawn` gives a figure as PNG by its name, where the figures are drawn already."""
    picture = drawn or (lambda name: png(draw(survey, name)))
    verdict, judgement = survey.verdict, survey.verdict.judgement
    templates = Environment(loader=PackageLoader("dishsweep.report"), autoescape=True, trim_blocks=True)
    focal, headline = verdict.focal_choice, _headline_beams(survey)
    choices = [judgement.best(method) for method in range(len(verdict.labels))]
    data = {
        "explorer": explorer_data(survey),
        "trade": _trade_data(survey),
        "study": survey.study and study_data(survey),
        "colours": COLOURS,
        "phaseScale": [[t, to_hex(colormaps["twilight"](t))] for t in np.linspace(0, 1, 17).tolist()],
    }
    return templates.get_template("report.html").render(
        name=survey.attributes["name"],
        verdict=verdict,
        study=survey.study,
        format_value=format_value,
        metrics=METRICS,
        here=verdict.worst_case(verdict.choice),
        focal=verdict.worst_case(focal) if focal not in (None, verdict.choice) and focal else None,
        warnings=survey.warnings[-_MOST_WARNINGS:],
        geometry=data_url(picture("geometry")),
        recommended=data_url(picture("beam_recommended")),
        own={name: data_url(picture(name)) for name in own_figures(survey.design)},
        patterns=data_url(png(uv_figure(survey, headline))) if headline else None,
        methods=[
            {
                "label": verdict.labels[c[0]],
                "defocus": judgement.defocus[c[1]],
                "standing": verdict.standing(c),
                "worst": verdict.worst_case(c),
            }
            for c in choices
        ],
        edge_diffraction=survey.design.antennas.reflector().edge_diffraction,
        accuracy=float(survey.stored("accuracy_reached_db").max()),
        versions=json.loads(survey.attributes["versions"]),
        config=json.dumps(
            json.loads(survey.design.resolved() if survey.study else survey.attributes["config"]),
            indent=2,
            ensure_ascii=False,
        ),
        data=data,
        plotly=files("plotly").joinpath("package_data/plotly.min.js").read_text(encoding="utf-8"),
    )


def _headline_beams(survey: StoredSurvey) -> list[StoredBeam]:
    """The least scan and the scan of lowest gain, at the recommended defocus and in the focal plane."""
    design, verdict, beams = survey.design, survey.verdict, []
    method, defocus = verdict.choice
    gains = np.nan_to_num(verdict.judgement.values["gain_dbi"][method, :, defocus], nan=np.inf)
    frequency, *worst = np.unravel_index(gains.argmin(), gains.shape)
    scans = dict.fromkeys([(int(np.abs(design.sweep.thetas).argmin()), 0), (int(worst[0]), int(worst[1]))])
    for _, plane in dict.fromkeys([verdict.choice, verdict.focal_choice or verdict.choice]):
        for theta, phi in scans:
            place = (design.sweep.defocuses[plane], *design.sweep.scan(theta, phi), design.sweep.frequencies[frequency])
            beams.append(survey.beam(verdict.labels[method], *map(float, place)))
    return [beam for beam in beams if beam.weights is not None]


def _trade_data(survey: StoredSurvey) -> dict[str, Any]:
    verdict, judgement = survey.verdict, survey.verdict.judgement
    front = judgement.non_dominated
    return {
        "defocus": judgement.defocus.tolist(),
        "axis": DEFOCUS_LABEL,
        "recommended": judgement.defocus[verdict.choice[1]] if verdict.met else None,
        "panels": [
            {
                "label": axis_label(metric) + f", shown up to {TAPER_CEILING_DB:g}" * (metric == "taper_db"),
                "limits": [bound.value for bound in judgement.bounds if bound.metric == metric],
            }
            for metric in judgement.leading
        ],
        "curves": [
            {
                "label": label,
                "whole": (judgement.failed[index] == 0).tolist(),
                "front": front[index].tolist(),
                "worst": [
                    [
                        None if np.isnan(value) else round(float(value), 3)
                        for value in Curve(label, judgement, index).span(metric)[0]
                    ]
                    for metric in judgement.leading
                ],
            }
            for index, label in enumerate(verdict.labels)
        ],
    }
