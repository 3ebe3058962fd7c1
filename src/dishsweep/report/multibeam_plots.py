"""This module draws all the beams of the recommended choice together: their footprints, their C/I, and their load.

A place on the sky is here the complex number θ·exp(jφ), in degrees.
"""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.tri import Triangulation

from dishsweep.advice.amplifier import watts
from dishsweep.metrics.beam import half_power_reach, main_peaks
from dishsweep.metrics.cells import border, carrier_to_interference, co_polar, directions_of, total_power
from dishsweep.optics.basis import Basis, in_stacks
from dishsweep.optics.fields.directions import around, polar_angles
from dishsweep.optics.fields.waves import decibels
from dishsweep.report.beam_plot import draw_elements
from dishsweep.report.style import COLOURS, SKY_LABELS, new_figure, set_title, short
from dishsweep.stored.survey import StoredSurvey

_MOST_NAMED = 64  # With more beams there is no room for their names, and a cross marks each.
_BEARINGS = np.linspace(0, 2 * np.pi, 37)  # A footprint has a corner every 10° about its peak.


class _ChosenBeams:
    """These are the beams of the recommended method and defocus, at the frequency of the worst one.

    at: the indices of that method, defocus and frequency in the survey.
    weights: (beams, N), NaN for a beam that has none.
    formed: the indices of the beams that have weights.
    """

    def __init__(self, survey: StoredSurvey) -> None:
        sweep = survey.design.sweep
        assert sweep.beams is not None
        method, defocus_index = survey.verdict.choice
        frequency_index = survey.verdict.worst_beam()[0]
        self.survey = survey
        self.beams = sweep.beams
        self.multibeam = survey.design.multibeam
        self.at = {"synthesis": method, "defocus": defocus_index, "frequency": frequency_index}
        self.label = survey.verdict.labels[method]
        self.defocus = float(sweep.defocuses[defocus_index])
        self.frequency = float(sweep.frequencies[frequency_index])
        self.weights = survey.stored("weight", self.at)[:, 0]
        self.formed = np.flatnonzero(np.isfinite(self.weights).all(1))

    def basis(self) -> Basis:
        """Return the element patterns at this defocus and frequency."""
        return self.survey.basis(self.defocus, self.frequency)


def _start_figure(chosen: _ChosenBeams, title: str) -> tuple[Figure, Axes]:
    """Return a figure with one empty panel. Its title also names the method, the frequency and the defocus."""
    figure = new_figure(7.4, 6.6)
    choice = f"{short(chosen.label)}, {chosen.frequency / 1e9:g} GHz, defocus {chosen.defocus:g} λ"
    set_title(figure, f"{title}\n{choice}")
    return figure, figure.subplots()


def _xy(places: np.ndarray) -> np.ndarray:
    """Return complex places (...) as the points (..., 2) that matplotlib takes."""
    return np.stack([places.real, places.imag], -1)


def _draw_sky(axes: Axes, chosen: _ChosenBeams, cell_colour: str) -> None:
    """Mark where each beam is aimed, outline its cell if it has one, and label the axes."""
    beams = chosen.beams
    if chosen.multibeam is not None:
        cells = [_xy(place + cell) for place, cell in zip(beams.places, beams.cells, strict=True)]
        axes.add_collection(PolyCollection(cells, facecolors="none", edgecolors=cell_colour, linewidths=0.5))
    named = len(beams.names) <= _MOST_NAMED
    # The crosses are plotted even where names stand in for them, because text does not widen the axes' range.
    axes.plot(*_xy(beams.places).T, "+", color="0.3", markersize=0 if named else 2)
    if named:
        for place, name in zip(beams.places, beams.names, strict=True):
            axes.text(place.real, place.imag, short(name, 10), ha="center", va="center", fontsize=7)
    axes.set(**SKY_LABELS)
    axes.set_aspect("equal", "datalim")
    axes.autoscale_view()


def _footprints(basis: Basis, weights: np.ndarray, aims: np.ndarray) -> np.ndarray:
    """Return the half-power contours (n, corners, 2), in degrees, of weights (n, N) aimed at the places `aims` (n,)."""
    co = co_polar(basis, weights)
    peaks = main_peaks(co, directions_of(aims * np.pi / 180))
    bearings = np.tile(_BEARINGS, (len(weights), 1))
    radii = half_power_reach(co, peaks, bearings)
    theta, phi = polar_angles(around(peaks.directions, radii, bearings))
    return _xy(np.degrees(theta) * np.exp(1j * phi))


def footprint_figure(survey: StoredSurvey) -> Figure:
    """Draw each beam's footprint. Beams of one colour (those that interfere) are drawn in one ink."""
    chosen = _ChosenBeams(survey)
    figure, axes = _start_figure(chosen, "Each beam's footprint: its contour 3 dB below its peak")
    colours = [""] * len(chosen.weights)  # Without `multibeam` the beams have no colours, and share one ink.
    if chosen.multibeam:
        colours = [str(colour) for colour in chosen.multibeam.colours]
    inks = {colour: COLOURS[index % len(COLOURS)] for index, colour in enumerate(sorted(set(colours)))}
    basis = chosen.basis()
    for stack in in_stacks(basis, len(chosen.formed)):
        beams = chosen.formed[stack]
        footprints = _footprints(basis, chosen.weights[beams], chosen.beams.places[beams])
        beam_inks = [inks[colours[beam]] for beam in beams]
        axes.add_collection(LineCollection(list(footprints), colors=beam_inks, linewidths=1.1))
    missing = len(chosen.weights) - len(chosen.formed)
    if missing:
        axes.set_title(f"Beams that have no weights are not drawn: {missing} of {len(chosen.weights)}")
    if 1 < len(inks) <= len(COLOURS):
        handles = [Line2D([], [], color=ink, label=f"colour {short(colour, 10)}") for colour, ink in inks.items()]
        figure.legend(handles=handles, loc="outside lower center", ncols=4)
    _draw_sky(axes, chosen, "0.75")
    return figure


def _interference_in_cells(chosen: _ChosenBeams) -> tuple[list[np.ndarray], list[np.ndarray]]:
    """Return a mesh of places for each cell, and the C/I in dB at those places. All the beams must have weights.

    A mesh has the shape (rings, corners), from the cell's centre out to its border. A beam that is alone in its colour
    has no interference, and so no mesh.
    """
    multibeam = chosen.multibeam
    assert multibeam is not None
    basis = chosen.basis()
    gains_dbi = chosen.survey.stored("gain_dbi", chosen.at)[:, 0]
    scales = multibeam.levels * 10 ** (-gains_dbi / 20)  # Each beam then has its wanted level at its centre.
    driven = chosen.weights * scales[:, None]
    ring_count = int(np.clip(60 / len(scales) ** 0.5, 3, 12))  # The more cells there are, the smaller each is drawn.
    fractions = np.linspace(0, 1, ring_count + 1)[:, None]
    meshes = []
    levels = []
    for group in multibeam.groups:
        if len(group) == 1:
            continue
        total = total_power(basis, driven[group])
        for beam in group:
            outline = border(chosen.beams.cells[beam], max(36, len(multibeam.cells[beam])))
            places = chosen.beams.places[beam] + fractions * np.append(outline, outline[0])
            ratio = carrier_to_interference(total, co_polar(basis, driven[[beam]]), 0, places.ravel() * np.pi / 180)
            meshes.append(places)
            levels.append(decibels(ratio).reshape(places.shape))
    return meshes, levels


def _triangulation(meshes: list[np.ndarray]) -> Triangulation:
    """Join meshes of places into one set of triangles, by cutting each four-sided patch in two."""
    triangles = []
    first_point = 0
    for places in meshes:
        numbers = first_point + np.arange(places.size).reshape(places.shape)
        inner = numbers[:-1, :-1].ravel()
        next_inner = numbers[:-1, 1:].ravel()
        outer = numbers[1:, :-1].ravel()
        next_outer = numbers[1:, 1:].ravel()
        triangles.append(np.column_stack([inner, next_inner, next_outer]))
        triangles.append(np.column_stack([inner, next_outer, outer]))
        first_point += places.size
    points = np.concatenate([places.ravel() for places in meshes])
    return Triangulation(points.real, points.imag, np.vstack(triangles))


def interference_figure(survey: StoredSurvey) -> Figure:
    """Draw the carrier-to-interference ratio over each beam's cell."""
    chosen = _ChosenBeams(survey)
    figure, axes = _start_figure(chosen, "C/I in each cell: its own beam over the other beams of its colour")
    if len(chosen.formed) < len(chosen.weights):
        axes.set_title("There is no C/I, because some beams have no weights")
        _draw_sky(axes, chosen, "0.5")
        return figure
    meshes, cell_levels = _interference_in_cells(chosen)
    if not meshes:
        axes.set_title("There is no interference, because no two beams share a colour")
        _draw_sky(axes, chosen, "0.5")
        return figure
    if len(meshes) < len(chosen.weights):
        axes.set_title("A blank cell has no interference: its beam is alone in its colour")
    levels = np.concatenate([level.ravel() for level in cell_levels])
    lowest = levels.min()
    highest = max(np.quantile(levels, 0.9), lowest + 1)  # The C/I soars in the other beams' nulls.
    image = axes.tripcolor(
        _triangulation(meshes), levels, shading="gouraud", rasterized=True, vmin=lowest, vmax=highest
    )
    figure.colorbar(image, ax=axes, label="C/I (dB)", extend="max")
    _draw_sky(axes, chosen, "white")
    return figure


def load_figure(survey: StoredSurvey) -> Figure:
    """Draw the power that each amplifier gives when all the beams are on."""
    chosen = _ChosenBeams(survey)
    figure, axes = _start_figure(chosen, "The power of each amplifier, with all the beams on")
    loads = np.ma.masked_invalid(survey.stored("amplifier_load", chosen.at))
    busiest = survey.design.config.feed.build_amplifier().output_power
    discs = draw_elements(axes, survey.design.antennas.positions, array=loads, clim=(0, busiest), edgecolors="0.4")
    figure.colorbar(discs, ax=axes, label=f"Power (W), with the busiest amplifier at {watts(busiest)}")
    if loads.count() == 0:
        axes.set_title("The powers are unknown, because some beams have no weights")
    elif survey.design.antennas.channels:
        axes.set_title("The elements of a channel all show the whole power of its one amplifier")
    return figure
