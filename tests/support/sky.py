"""Lobes and shoulders by brute force, on a spline through the witness's field. It shares no code with the package."""

import numpy as np
from scipy.interpolate import RectBivariateSpline
from scipy.ndimage import label, maximum_filter

from support import witness


def db(field):
    return 20 * np.log10(np.abs(field) + 1e-15)


def mesh(view, diameter):
    """Values of u and of v, five to a lobe and a little beyond the view, and the directions (P, 3) of their mesh."""
    edge = np.sin(view) + 0.6 / diameter
    axis = np.linspace(-edge, edge, int(10 * edge * diameter) + 1)
    u, v = (part.ravel() for part in np.meshgrid(axis, axis, indexing="ij"))
    return axis, np.column_stack([u, v, np.sqrt(1 - u**2 - v**2)])


def about(centre, distance, bearing):
    """Directions (..., 3) along great circles from a centre; a bearing of 0 is toward +u."""
    x, y, z = centre
    along = np.array([[1 - x * x / (1 + z), -x * y / (1 + z), -x], [-x * y / (1 + z), 1 - y * y / (1 + z), -y], centre])
    return witness.unit(distance, bearing) @ along


class Sky:
    """One polarization of one beam, from its values on a `mesh`. `centre` (3,) is the middle of the dish."""

    def __init__(self, values, view, diameter, centre):
        axis, directions = mesh(view, diameter)
        values = (values * np.exp(-2j * np.pi * directions @ centre)).reshape(len(axis), -1)
        self.splines = [RectBivariateSpline(axis, axis, part, kx=5, ky=5) for part in (values.real, values.imag)]
        self.view, self.lobe = view, 1 / diameter
        self.axis = np.linspace(-1, 0.997, int(50 * np.sin(view) * diameter)) * np.sin(view)
        inside = np.hypot(self.axis, self.axis[:, None]) <= np.sin(view)
        self.levels = np.where(inside, db(np.hypot(*(spline(self.axis, self.axis) for spline in self.splines))), -400)

    def at(self, directions):
        return db(np.hypot(*(spline.ev(directions[..., 0], directions[..., 1]) for spline in self.splines)))

    def summits(self, size=9):
        """Directions (n, 3) and levels of the maxima over `size` samples, highest first."""
        i, j = np.nonzero((self.levels == maximum_filter(self.levels, size, mode="nearest")) & (self.levels > -400))
        order = np.argsort(-self.levels[i, j])
        u, v = self.axis[i[order]], self.axis[j[order]]
        return np.column_stack([u, v, np.sqrt(1 - u**2 - v**2)]), self.levels[i, j][order]

    def joined_above_half_power(self, start, directions):
        """Whether a path above half the highest power leads from `start` to each of the directions (n, 3)."""
        patches, _ = label(self.levels > self.levels.max() - 3.0103 - 0.05, np.ones((3, 3)))
        i, j = np.abs(np.vstack([start, directions])[:, :2, None] - self.axis).argmin(2).T
        return (patches[i[1:], j[1:]] == patches[i[0], j[0]]) & (patches[i[0], j[0]] > 0)

    def top(self, near):
        for size in self.lobe / np.array([20, 200]):
            points = about(near, size * np.linspace(0, 1, 11)[:, None], np.arange(24) * np.pi / 12).reshape(-1, 3)
            near = points[self.at(points).argmax()]
        return near

    def shoulder(self, peak, clearly=1.0, bearings=120):
        """The highest level of a shoulder, or -inf. With `clearly` below 1, those that barely are one are left out."""
        step, highest = self.lobe / 30, -np.inf
        rays = about(
            peak, np.arange(0, 2 * self.view, step)[:240], 2 * np.pi * (np.arange(bearings)[:, None] + 0.3) / bearings
        )
        for level, seen in zip(self.at(rays), rays[..., 2] > np.cos(self.view), strict=True):
            fall = -np.diff(level[: np.append(seen, False).argmin()])
            fall = fall[: 2 + np.append(fall[2:] <= (1 - clearly) * 0.1, True).argmax()]
            for i in np.flatnonzero((fall[1:-1] < fall[:-2]) & (fall[1:-1] <= fall[2:])) + 1:
                if fall[i] < 0.5 * clearly * fall[:i].max():
                    a, b, _ = np.polyfit([-0.5, 0.5, 1.5], fall[i - 1 : i + 2], 2)
                    highest = max(highest, level[i] + fall[i] * b / (2 * a))
        return highest
