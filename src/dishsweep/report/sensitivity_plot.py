"""A receiver's sensitivity over the scans, and what its system temperature is made of."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.tri import Triangulation

from dishsweep.metrics.sensitivity import sky_plane, triangles
from dishsweep.report.style import COLOURS, DEFOCUS_LABEL, SKY_LABELS, axis_label, new_figure, short, wrapped
from dishsweep.stored.survey import StoredSurvey

_PARTS = {"receiver": "amplifiers", "sky": "sky", "loss": "ohmic loss", "spillover": "ground"}


def sensitivity_figure(survey: StoredSurvey) -> Figure:
    verdict, judgement, scans = survey.verdict, survey.verdict.judgement, survey.design.sweep.scans
    (method, defocus), (frequency, *scan) = verdict.choice, verdict.worst_beam()
    figure = new_figure(9.5, 4.4)
    sky, budget = figure.subplots(1, 2)
    values, (x, y) = judgement.values["sensitivity_m2_k"][method, frequency, defocus].ravel(), sky_plane(scans).T
    known = values[np.isfinite(values)]
    scale = {"vmin": min(known, default=0) * 0.995, "vmax": max(known, default=1) * 1.005}
    if len(corners := triangles(scans)) and len(corners := corners[np.isfinite(values[corners]).all(1)]):
        sky.tripcolor(Triangulation(x, y, corners), np.nan_to_num(values), shading="gouraud", rasterized=True, **scale)
    dots = sky.scatter(x, y, 36 if len(x) < 200 else 4, values, edgecolors="white", linewidths=0.6, **scale)
    figure.colorbar(dots, ax=sky, label=axis_label("sensitivity_m2_k"))
    sky.set(**SKY_LABELS, title=f"Over the scans, at {judgement.defocus[defocus]:g} λ")
    sky.set_aspect("equal", "datalim")

    width, bottom = 0.8 * np.diff(judgement.defocus).min(initial=1), np.zeros(len(judgement.defocus))
    for (part, label), colour in zip(_PARTS.items(), COLOURS, strict=False):
        kelvin = np.nan_to_num(judgement.values[f"{part}_temperature_k"][method, frequency, :, scan[0], scan[1]])
        if kelvin.any():
            budget.bar(judgement.defocus, kelvin, width, bottom, color=colour, label=label)
        bottom = bottom + kelvin
    budget.set(xlabel=DEFOCUS_LABEL, ylabel=axis_label("system_temperature_k"), title="On the worst scan")
    if bottom.any():
        figure.legend(loc="outside lower right", ncols=4)
    hertz = survey.design.sweep.frequencies[frequency]
    figure.suptitle(wrapped(f"Receiving with {short(verdict.labels[method])}, at {hertz / 1e9:g} GHz", figure))
    return figure
