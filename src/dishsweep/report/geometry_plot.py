"""This module draws the dish and the array to scale."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from dishsweep.design.design import Design
from dishsweep.design.sweep import Plane
from dishsweep.optics import Antenna
from dishsweep.optics.feed.layouts import marks
from dishsweep.report.beam_plot import draw_elements
from dishsweep.report.layout import arrange
from dishsweep.report.style import COLOURS, new_figure

_SIDE_VIEW_ASPECT = 1.35  # The side view is this many times as wide as it is high.
_MOST_NUMBERED = 64  # In a larger array there is no room to write each element's number.


def _draw_struts(axes: Axes, antenna: Antenna, vertical: int) -> None:
    """Draw each strut's x against its y (if `vertical` is 1) or its z (if it is 2)."""
    for number, strut in enumerate(antenna.struts):
        ends = np.array([strut.start, strut.end])
        label = "struts" if number == 0 and vertical == 2 else None
        axes.plot(ends[:, 0], ends[:, vertical], color=COLOURS[2], linewidth=1.2, label=label)


def _draw_side_view(axes: Axes, antenna: Antenna, defocuses: np.ndarray, wavelength_mm: float) -> None:
    """Draw the plane y = 0: the mirrors, the struts, the array, and the `defocuses` that it moves over."""
    dish = antenna.reflector
    x, _, z = dish.surface(dish.offset + dish.diameter / 2 * np.linspace(-1, 1, 201), np.zeros(201))
    axes.plot(x, z, color="black", linewidth=2, label="dish" if antenna.subreflector is None else "mirrors")
    rays = [np.array([[x[end], z[end]], [0, dish.focal_length]]) for end in (0, -1)]
    if antenna.lit_subreflector is not None:
        conic = antenna.lit_subreflector.conic
        axes.plot(*conic.surface(conic.half_angle * np.linspace(-1, 1, 101), np.array(0.0))[::2], color="black")
        images = conic.image_of(x[[0, -1]], np.zeros(2))[::2].T
        rays = [np.array([ray[0], image, conic.second_focus[::2]]) for ray, image in zip(rays, images, strict=True)]
    for ray in rays:
        axes.plot(*ray.T, color="0.75", linewidth=0.7)
    _draw_struts(axes, antenna, 2)
    array_axis = antenna.frame[2]
    ends = antenna.path.focus + defocuses[[0, -1], None] * array_axis
    axes.plot(ends[:, 0], ends[:, 2], color=COLOURS[0], linewidth=1.2, label="range of the defocus sweep")
    axes.plot(0, dish.focal_length, "+", color="black", label="focus")
    elements = np.unique(np.round(antenna.element_points[[0, 2]], 6), axis=1)
    label = f"array at a defocus of {antenna.array.defocus:g} λ"
    axes.plot(*elements, "s-", color=COLOURS[1], markersize=2.5, label=label)

    middle_x, middle_z = axes.dataLim.get_points().mean(0)
    half_height = 0.55 * max(axes.dataLim.width / _SIDE_VIEW_ASPECT, axes.dataLim.height)
    half_width = _SIDE_VIEW_ASPECT * half_height
    axes.set_xlim(middle_x - half_width, middle_x + half_width)
    axes.set_ylim(middle_z - half_height, middle_z + half_height)
    axes.set(xlabel="x (λ)", ylabel="z (λ)", aspect="equal")
    width_x, width_y = dish.widths
    size = f"D = {dish.diameter:.4g}" if dish.rim == "circle" else f"{width_x:.4g} × {width_y:.4g}"
    axes.set_title(f"Side view: {size} λ, f = {dish.focal_length:.4g} λ, λ = {wavelength_mm:.4g} mm")


def _draw_front_view(figure: Figure, axes: Axes, antenna: Antenna, wavelength_mm: float) -> None:
    """Draw the rim and the elements as they are seen from +z, and any distortion of the surface in colour."""
    dish = antenna.reflector
    rings = dish.ring(np.linspace(0, 1, 50), 160)
    x, y, z = np.concatenate([rings, rings[..., :1]], axis=-1)  # The first point closes each ring.
    if dish.distortion is not None:
        distortion_mm = (z - dish.unbent.surface(x, y)[2]) * wavelength_mm
        largest = max(float(np.abs(distortion_mm).max()), 1e-9)
        contours = axes.contourf(x, y, distortion_mm, np.linspace(-largest, largest, 21), cmap="RdBu_r")
        figure.colorbar(contours, ax=axes, label="Distortion along +z (mm)", ticks=MaxNLocator(5, symmetric=True))
    axes.plot(x[-1], y[-1], color="black", linewidth=1.5)
    if antenna.subreflector is not None:
        outline = antenna.path.first_mirror(count=120)
        axes.fill(outline[0], outline[1], facecolor="none", edgecolor="black", linewidth=1)
    _draw_struts(axes, antenna, 1)
    axes.plot(*antenna.element_points[:2], "s", color=COLOURS[1], markersize=1.5)
    axes.set(xlabel="x (λ)", ylabel="y (λ)", title="Front view")
    axes.set_aspect("equal", "datalim")
    axes.set_box_aspect(1)


def _draw_array(axes: Axes, positions: np.ndarray) -> None:
    """Draw the array's layout, with each element's number if there is room."""
    draw_elements(axes, positions, facecolors="#F0BE96", edgecolors=COLOURS[1])
    if len(positions) <= _MOST_NUMBERED:
        centres, _ = marks(positions)
        for number, (x, y) in enumerate(centres):
            axes.text(x, y, str(number), ha="center", va="center", fontsize=7)
    noun = "element" if len(positions) == 1 else "elements"
    axes.set_title(f"The array: {len(positions):,} {noun}")


def geometry_figure(design: Design, defocus: float) -> Figure:
    """Draw the antenna with its array at `defocus` wavelengths.

    A dish that is distorted, or whose rim is not a circle, is also shown from the front. So is one with a subreflector
    or struts.
    """
    antenna = design.antennas.skeleton(Plane(design.config.frequency, defocus))
    wavelength_mm = design.antennas.wavelength * 1e3
    is_plain = antenna.reflector.rim == "circle" and antenna.reflector.distortion is None
    has_front_view = not is_plain or antenna.subreflector is not None or bool(antenna.struts)
    if has_front_view:
        figure = new_figure(12.5, 4.1, "compressed")
        side_axes, front_axes, array_axes = figure.subplots(1, 3, width_ratios=[_SIDE_VIEW_ASPECT, 1, 1])
        _draw_front_view(figure, front_axes, antenna, wavelength_mm)
    else:
        figure = new_figure(9, 4.4, "none")
        side_axes, array_axes = figure.subplots(1, 2)
    _draw_side_view(side_axes, antenna, design.sweep.defocuses, wavelength_mm)
    _draw_array(array_axes, design.antennas.positions)
    if has_front_view:
        figure.legend(loc="outside lower center", ncols=5)
    else:
        figure.legend(loc="lower center", ncols=5)
        arrange(figure, np.array([[side_axes, array_axes]]), widths=[_SIDE_VIEW_ASPECT, 1])
    return figure
