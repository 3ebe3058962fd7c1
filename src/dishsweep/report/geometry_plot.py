"""The dish and the array, to scale."""

import numpy as np
from matplotlib.figure import Figure

from dishsweep.design.design import Design
from dishsweep.design.sweep import Plane
from dishsweep.report.beam_plot import draw_elements
from dishsweep.report.style import COLOURS, new_figure


def geometry_figure(design: Design, defocus: float) -> Figure:
    antenna = design.antennas.skeleton(Plane(design.config.frequency, defocus))
    dish, figure = antenna.reflector, new_figure(9, 4.4, "compressed")
    side, face = figure.subplots(1, 2, width_ratios=[1.35, 1])
    x, _, z = dish.surface(dish.offset + dish.radius * np.linspace(-1, 1, 201), np.zeros(201))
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
    side.set_title(f"Side view: D = {dish.diameter:.4g} λ, f = {dish.focal_length:.4g} λ, λ = {millimetres:.4g} mm")
    figure.legend(loc="outside lower center", ncols=4)

    draw_elements(face, design.antennas.positions, facecolors="#F0BE96", edgecolors=COLOURS[1])
    for index, (px, py) in enumerate(design.antennas.positions if len(design.antennas.positions) <= 64 else ()):
        face.text(px, py, str(index), ha="center", va="center", fontsize=7)
    face.set_title(f"The array: {len(design.antennas.positions):,} element{'s' * (len(design.antennas.positions) > 1)}")
    return figure
