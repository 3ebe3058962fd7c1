"""Draw frames.png, the manual's picture of the coordinates. Run it as `python docs/images/frames.py`.

The points and axes come from dishsweep's own `Antenna` and `direction`, so the picture has the code's signs.
"""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from dishsweep.optics import Antenna, FeedArray, HalfAngle, Paraboloid, direction, square_layout

BLUE = "#0072B2"
ORANGE = "#D55E00"
GREEN = "#007A59"
GREY = "0.45"
X, Y, Z = np.eye(3)
ORIGIN = np.zeros(3)


class View:
    """A view draws points (x, y, z) in a panel, through a 2 × 3 projection."""

    def __init__(self, axes, projection, title):
        self.axes = axes
        self.projection = np.array(projection)
        axes.set(aspect="equal", title=title)
        axes.set_axis_off()

    def line(self, points, style="-", **options):
        self.axes.plot(*self.projection @ np.transpose(points), style, **options)

    def arrow(self, start, end, colour="black", heads="-|>"):
        style = {"arrowstyle": heads, "color": colour, "shrinkA": 0, "shrinkB": 0, "linewidth": 1.4}
        self.axes.annotate("", self.projection @ end, self.projection @ start, arrowprops=style)
        self.axes.update_datalim([self.projection @ start, self.projection @ end])

    def text(self, point, text, shift=(0, 0), colour="black", align="center"):
        """Write a text at `shift` typographic points from a point."""
        place = self.projection @ point
        self.axes.annotate(text, place, shift, textcoords="offset points", color=colour, ha=align, va="center")


def y_axis_label(name, y_axis):
    """Say which way an axis crosses the page. With x to the right and z up, +y points into it."""
    return f"⊗ {name} into the page" if y_axis[1] > 0 else f"⊙ {name} out of the page"


def draw_dish(view, dish):
    left = dish.offset - dish.diameter / 2
    right = dish.offset + dish.diameter / 2
    view.line(dish.surface(np.linspace(-2, left), 0).T, ":", color=GREY)
    view.line(dish.surface(np.linspace(left, right), 0).T, color="black", linewidth=3)
    view.text(dish.surface(right, 0), "dish", (18, 0))
    view.arrow(ORIGIN, (right + 1) * X)
    view.text((right + 1) * X, "x", (8, 0))
    view.arrow(ORIGIN, dish.focus + 2.5 * Z)
    view.text(dish.focus + 2.5 * Z, "z (boresight)", (0, 9))
    view.text(ORIGIN, "vertex\n" + y_axis_label("y", Y), (-6, -16), align="right")
    view.line([dish.focus], "o", color="black")
    view.text(dish.focus, "focus, z = f", (-8, 0), align="right")
    view.line([dish.surface(dish.offset, 0), dish.offset * X - Z], "--", color=GREY, linewidth=0.8)
    view.arrow(-0.7 * Z, dish.offset * X - 0.7 * Z, GREY, "<|-|>")
    view.text(dish.offset / 2 * X - 0.7 * Z, "offset, to the rim's centre", (0, -10), GREY)


def draw_array(view, antenna):
    dish = antenna.reflector
    feed_x, feed_y, feed_z = antenna.frame
    origin = antenna.origin
    view.line([dish.focus, dish.surface(dish.offset, 0)], "--", color=GREY, linewidth=0.8)
    view.arrow(dish.focus, origin, GREEN)
    view.text((dish.focus + origin) / 2, "positive\ndefocus", (4, 18), GREEN, "left")
    view.line(antenna.element_points.T, "s-", color=ORANGE, markersize=5)
    view.text(antenna.element_points[:, 0], "array", (0, -13), ORANGE)
    view.arrow(origin, origin + 2.8 * feed_x, BLUE)
    view.text(origin + 2.8 * feed_x, "feed's x", (5, 3), BLUE, "left")
    view.arrow(origin, origin + 2.8 * feed_z, BLUE)
    view.text(origin + 2.8 * feed_z, "feed's z", (7, 3), BLUE, "left")
    view.text(origin, y_axis_label("feed's y", feed_y), (28, 0), BLUE, "left")
    arc = dish.focus + 1.5 * direction(np.pi - np.linspace(0, dish.facing_tilt), 0).T
    view.line(arc, color="black", linewidth=0.9)
    view.text(arc[len(arc) // 2], "tilt", (4, -10))


def draw_angles(view):
    theta = np.radians(40)
    phi = np.radians(55)
    for axis, name, shift in ((X, "x", (-7, -5)), (Y, "y", (8, 0)), (Z, "z (boresight)", (0, 9))):
        view.arrow(ORIGIN, axis)
        view.text(axis, name, shift)
    beam = 1.25 * direction(theta, phi)
    view.arrow(ORIGIN, beam, ORANGE)
    view.text(beam, "beam", (8, 8), ORANGE)
    view.line([beam, beam * (X + Y), ORIGIN], "--", color=GREY, linewidth=0.8)
    theta_arc = 0.5 * direction(np.linspace(0, theta), phi).T
    phi_arc = 0.35 * direction(np.pi / 2, np.linspace(0, phi)).T
    for arc, name, shift in ((theta_arc, "θ", (2, 10)), (phi_arc, "φ", (0, -10))):
        view.line(arc[:-3], color=BLUE)
        view.arrow(arc[-6], arc[-1], BLUE)
        view.text(arc[len(arc) // 2], name, shift, BLUE)


def main():
    dish = Paraboloid(diameter=12, focal_length=10, offset=8.5)
    array = FeedArray(HalfAngle(6), square_layout(5, 1, 0.6), defocus=3.5)
    figure = Figure(figsize=(9.5, 4.8), layout="constrained")
    left, right = figure.subplots(1, 2, width_ratios=[2, 1])
    side_view = View(left, [X, Z], "An offset dish, seen from the side\n")
    draw_dish(side_view, dish)
    draw_array(side_view, Antenna(dish, array))
    draw_angles(View(right, [[-0.45, 1, 0], [-0.45, 0, 1]], "A direction\n"))
    figure.savefig(Path(__file__).with_suffix(".png"), dpi=110)


if __name__ == "__main__":
    main()
