"""The dish and the array, to scale."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from dishsweep.design.design import Design
from dishsweep.design.sweep import Plane
from dishsweep.optics import Antenna
from dishsweep.optics.feed.layouts import marks
from dishsweep.report.beam_plot import draw_elements
from dishsweep.report.style import COLOURS, new_figure


def _draw_aperture(figure: Figure, axes: Axes, antenna: Antenna, millimetres: float) -> None:
    dish, fractions = antenna.reflector, np.linspace(0, 1, 50)
    x, y, z = np.pad(dish.ring(fractions, 160), ((0, 0), (0, 0), (0, 1)), "wrap")
    if dish.distortion is not None:
        bend = (z - dish.unbent.surface(x, y)[2]) * millimetres
        top = max(float(np.abs(bend).max()), 1e-9)
        drawn = axes.contourf(x, y, bend, np.linspace(-top, top, 21), cmap="RdBu_r")
        figure.colorbar(drawn, ax=axes, label="Distortion dz (mm)", ticks=MaxNLocator(5, symmetric=True))
    axes.plot(x[-1], y[-1], color="black", linewidth=1.5)
    axes.plot(*antenna.element_points[:2], "s", color=COLOURS[1], markersize=1.5)
    axes.set(xlabel="x (λ)", ylabel="y (λ)", title="Along the boresight")
    axes.set_aspect("equal", "datalim")
    axes.set_box_aspect(1)


def geometry_figure(design: Design, defocus: float) -> Figure:
    antenna = design.antennas.skeleton(Plane(design.config.frequency, defocus))
    dish = antenna.reflector
    plain = dish.rim == "circle" and dish.distortion is None
    figure = new_figure(9 if plain else 12.5, 4.4 if plain else 4.1, "compressed")
    side, *front, face = figure.subplots(1, 3 - plain, width_ratios=[1.35, 1, 1][: 3 - plain])
    x, _, z = dish.surface(dish.offset + dish.diameter / 2 * np.linspace(-1, 1, 201), np.zeros(201))
    side.plot(x, z, color="black", linewidth=2, label="dish")
    side.plot([x[0], 0, x[-1]], [z[0], dish.focal_length, z[-1]], color="0.75", linewidth=0.7)
    travel = dish.focus + design.sweep.defocuses[[0, -1], None] * antenna.frame[2]
    side.plot(travel[:, 0], travel[:, 2], color=COLOURS[0], linewidth=1.2, label="defocus swept")
    side.plot(0, dish.focal_length, "+", color="black", label="focus")
    points = np.unique(np.round(antenna.element_points[[0, 2]], 6), axis=1)
    side.plot(*points, "s-", color=COLOURS[1], markersize=2.5, label=f"array at {defocus:g} λ")
    middle, half = side.dataLim.get_points().mean(0), 0.55 * max(side.dataLim.width / 1.35, side.dataLim.height)
    side.set(xlim=middle[0] + np.array([-1.35, 1.35]) * half, ylim=(middle[1] - half, middle[1] + half))
    side.set(xlabel="x (λ)", ylabel="z (λ)", aspect="equal")
    millimetres = design.antennas.wavelength * 1e3
    size = f"D = {dish.diameter:.4g}" if dish.rim == "circle" else "{:.4g} × {:.4g}".format(*dish.widths)
    for axes in front:
        _draw_aperture(figure, axes, antenna, millimetres)
    side.set_title(f"Side view: {size} λ, f = {dish.focal_length:.4g} λ, λ = {millimetres:.4g} mm")
    figure.legend(loc="outside lower center", ncols=4)

    draw_elements(face, design.antennas.positions, facecolors="#F0BE96", edgecolors=COLOURS[1])
    for index, (px, py) in enumerate(
        marks(design.antennas.positions)[0] if len(design.antennas.positions) <= 64 else ()
    ):
        face.text(px, py, str(index), ha="center", va="center", fontsize=7)
    face.set_title(f"The array: {len(design.antennas.positions):,} element{'s' * (len(design.antennas.positions) > 1)}")
    return figure
