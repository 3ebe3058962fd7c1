"""All the beams of the recommended choice together: their footprint, their C/I, and the load on the array."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.tri import Triangulation

from dishsweep.metrics.beam import half_power_reach, main_peaks
from dishsweep.metrics.cells import border, carrier_to_interference, co_polar, total_power, toward
from dishsweep.optics.basis import in_stacks
from dishsweep.optics.fields.directions import around, polar_angles
from dishsweep.optics.fields.waves import decibels
from dishsweep.report.beam_plot import draw_elements
from dishsweep.report.style import COLOURS, SKY_LABELS, new_figure, short, wrapped
from dishsweep.stored.survey import StoredSurvey

_MOST_NAMED = 64
_BEARINGS = np.linspace(0, 2 * np.pi, 37)


class _Chosen:
    """The recommended method and defocus, at the frequency of its worst beam."""

    def __init__(self, survey: StoredSurvey, title: str) -> None:
        verdict, sweep = survey.verdict, survey.design.sweep
        assert sweep.beams is not None
        self.survey, self.beams, self.multibeam = survey, sweep.beams, survey.design.multibeam
        self.at = {"synthesis": verdict.choice[0], "defocus": verdict.choice[1], "frequency": verdict.worst_beam()[0]}
        self.plane = float(sweep.defocuses[self.at["defocus"]]), float(sweep.frequencies[self.at["frequency"]])
        self.weights = survey.stored("weight", self.at)[:, 0]
        self.formed = np.flatnonzero(np.isfinite(self.weights).all(1))
        self.figure = new_figure(7.4, 6.6)
        self.axes: Axes = self.figure.subplots()
        where = f"{short(verdict.labels[verdict.choice[0]])}, {self.plane[1] / 1e9:g} GHz, defocus {self.plane[0]:g} λ"
        self.figure.suptitle(wrapped(f"{title}\n{where}", self.figure))

    def on_the_sky(self, cell_colour: str) -> Figure:
        axes, beams = self.axes, self.beams
        if self.multibeam is not None:
            cells = [_xy(place + cell) for place, cell in zip(beams.places, beams.cells, strict=True)]
            axes.add_collection(PolyCollection(cells, facecolors="none", edgecolors=cell_colour, linewidths=0.5))
        axes.plot(*_xy(beams.places).T, "+", color="0.3", markersize=2 * (len(beams.names) > _MOST_NAMED))
        for place, name in zip(beams.places, beams.names, strict=True) if len(beams.names) <= _MOST_NAMED else ():
            axes.text(place.real, place.imag, short(name, 10), ha="center", va="center", fontsize=7)
        axes.set(**SKY_LABELS)
        axes.set_aspect("equal", "datalim")
        axes.autoscale_view()
        return self.figure


def _xy(places: np.ndarray) -> np.ndarray:
    return np.stack([places.real, places.imag], -1)


def footprint_figure(survey: StoredSurvey) -> Figure:
    chosen = _Chosen(survey, "Each beam's contour, 3 dB below its peak")
    colours = list(map(str, chosen.multibeam.colours)) if chosen.multibeam else [""] * len(chosen.weights)
    inks = {colour: COLOURS[i % len(COLOURS)] for i, colour in enumerate(sorted(set(colours)))}
    basis = survey.basis(*chosen.plane)
    for some in in_stacks(basis, len(chosen.formed)):
        beams = chosen.formed[some]
        co = co_polar(basis, chosen.weights[beams])
        peaks, bearings = (
            main_peaks(co, toward(chosen.beams.places[beams] * np.pi / 180)),
            np.tile(_BEARINGS, (len(beams), 1)),
        )
        theta, phi = polar_angles(around(peaks.directions, half_power_reach(co, peaks, bearings), bearings))
        rings = _xy(np.degrees(theta) * np.exp(1j * phi))
        chosen.axes.add_collection(
            LineCollection(list(rings), colors=[inks[colours[b]] for b in beams], linewidths=1.1)
        )
    if missing := len(chosen.weights) - len(chosen.formed):
        chosen.axes.set_title(f"{missing} beams have no weights")
    if 1 < len(inks) <= len(COLOURS):
        keys = [Line2D([], [], color=ink, label=f"colour {short(colour, 10)}") for colour, ink in inks.items()]
        chosen.figure.legend(handles=keys, loc="outside lower center", ncols=4)
    return chosen.on_the_sky("0.75")


def interference_figure(survey: StoredSurvey) -> Figure:
    chosen, meshes = _Chosen(survey, "C/I of each cell's own beam"), []
    multibeam, whole = chosen.multibeam, len(chosen.formed) == len(chosen.weights)
    assert multibeam is not None
    basis, scales = (
        survey.basis(*chosen.plane),
        multibeam.levels * 10 ** (-survey.stored("gain_dbi", chosen.at)[:, 0] / 20),
    )
    driven, rings = chosen.weights * scales[:, None], int(np.clip(60 / len(scales) ** 0.5, 3, 12))
    for group in (group for group in multibeam.groups if whole and len(group) > 1):
        total = total_power(basis, driven[group])
        for beam in group:
            edge = border(chosen.beams.cells[beam], max(36, len(multibeam.cells[beam])))
            places = chosen.beams.places[beam] + np.linspace(0, 1, rings + 1)[:, None] * np.append(edge, edge[0])
            ratio = carrier_to_interference(total, co_polar(basis, driven[[beam]]), 0, places.ravel() * np.pi / 180)
            meshes.append((places, decibels(ratio).reshape(places.shape)))
    if not meshes:
        chosen.axes.set_title("No two beams share a colour" if whole else "Some beams have no weights")
        return chosen.on_the_sky("0.5")
    levels = np.concatenate([level.ravel() for _, level in meshes])
    scale = {"vmin": levels.min(), "vmax": max(np.quantile(levels, 0.9), levels.min() + 1)}
    corners, offset = list[np.ndarray](), 0
    for places, _ in meshes:
        index = offset + np.arange(places.size).reshape(places.shape)
        a, b, c, d = (part.ravel() for part in (index[:-1, :-1], index[:-1, 1:], index[1:, 1:], index[1:, :-1]))
        corners, offset = [*corners, np.column_stack([a, b, c]), np.column_stack([a, c, d])], offset + places.size
    x, y = _xy(np.concatenate([places.ravel() for places, _ in meshes])).T
    drawn = chosen.axes.tripcolor(
        Triangulation(x, y, np.vstack(corners)), levels, shading="gouraud", rasterized=True, **scale
    )
    chosen.figure.colorbar(drawn, ax=chosen.axes, label="C/I (dB)", extend="max")
    return chosen.on_the_sky("white")


def load_figure(survey: StoredSurvey) -> Figure:
    chosen = _Chosen(survey, "The amplifiers' load, with all the beams on")
    loads = np.ma.masked_invalid(survey.stored("amplifier_load", chosen.at))
    discs = draw_elements(chosen.axes, survey.design.antennas.positions, array=loads, clim=(0, 1), edgecolors="0.4")
    chosen.figure.colorbar(discs, ax=chosen.axes, label="Power (W)")
    if not loads.count():
        chosen.axes.set_title("Some beams have no weights")
    return chosen.figure
