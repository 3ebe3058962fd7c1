"""The tops of lobes, found on a mesh and refined between its samples.

A field is one polarization of one beam, or a stack of many: the search then does them all in each of its steps.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from dishsweep.metrics.climb import climb
from dishsweep.metrics.window import SAMPLING_LOSS, Circle, Window, in_view
from dishsweep.optics.fields.directions import around, from_az_el
from dishsweep.optics.fields.pattern import Pattern
from dishsweep.optics.fields.waves import squared

_MESH_AT_ONCE = 2**16  # samples: for the cache


@dataclass(frozen=True, eq=False)
class Peaks:
    """directions (3, n), |field|² (n,) there, and the `owner` (n,) of each: its field's place in the stack."""

    directions: np.ndarray
    power: np.ndarray
    owner: np.ndarray

    def __len__(self) -> int:
        return len(self.power)

    def __getitem__(self, which: np.ndarray | slice | list[int]) -> "Peaks":
        return Peaks(self.directions[:, which], self.power[which], self.owner[which])

    def __add__(self, other: "Peaks") -> "Peaks":
        if not len(other) or not len(self):
            return self if len(self) else other
        return Peaks(
            *(np.concatenate(pair, -1) for pair in zip(vars(self).values(), vars(other).values(), strict=True))
        )

    def where(self, wanted: "Filter") -> "Peaks":
        return self[wanted(self.directions, self.owner)] if len(self) else self

    def above(self, floor: float | np.ndarray) -> "Peaks":
        """`floor` is one for all, or one for each field."""
        return self[self.power > (floor[self.owner] if isinstance(floor, np.ndarray) else floor)]

    def few(self, apart: float) -> "Peaks":
        """From the highest down, those that are `apart` radians from every one kept before."""
        left, kept = np.argsort(-self.power), []
        while len(left):
            kept.append(left[0])
            left = left[self.directions[:, left[0]] @ self.directions[:, left] < np.cos(apart)]
        return self[kept]

    @property
    def highest(self) -> float:
        """The highest power, or zero if there is no peak."""
        return float(self.power.max(initial=0.0))

    def highest_of(self, count: int) -> np.ndarray:
        """The same for each of `count` fields."""
        highest = np.zeros(count)
        np.maximum.at(highest, self.owner, self.power.astype(float))
        return highest


Filter = Callable[[np.ndarray, np.ndarray], np.ndarray]
"""From directions (3, n) and their owners (n,) to a mask (n,)."""

NO_PEAKS = Peaks(np.empty((3, 0)), np.empty(0), np.empty(0, int))


def probe(field: Pattern, directions: np.ndarray, owner: np.ndarray | None = None) -> Peaks:
    """The power toward directions (3, n) in the field of view: of the first field, or of ascending owners."""
    owner = np.zeros(directions.shape[1], int) if owner is None else owner
    return Peaks(directions, squared(field.own(owner, directions)).astype(float), owner) if len(owner) else NO_PEAKS


class Mesh:
    """A window's mesh under a stack of fields, and its local maxima above `floor`, by ascending `owner`.

    A parabola along each axis gives each its `angles` (2, n) and its `power`. The true top is below its `ceiling`.
    `border` (fields,) is a ceiling for the power along the window's rim.
    """

    def __init__(self, field: Pattern, window: Window, floor: float = 0.0) -> None:
        self.field, self.window, (rows, columns) = field, window, window.near.shape
        self.border, step, parts = np.empty(len(field.stack)), max(1, _MESH_AT_ONCE // window.near.size), []
        padded, width = (
            np.zeros((min(step, len(self.border)), rows + 2, columns + 2), field.stack.real.dtype),
            columns + 2,
        )
        near, ring = (
            np.pad(window.near, 1).ravel(),
            np.array([-1, -width, 1, width, -width - 1, -width + 1, width - 1, width + 1]),
        )
        for start in range(0, len(self.border), step):
            power = window.power(Pattern(field.grid, field.stack[start : start + step]))
            self.border[start : start + step] = SAMPLING_LOSS * power.reshape(len(power), -1)[:, window.border].max(1)
            padded[: len(power), 1:-1, 1:-1] = power
            flat = padded[: len(power)].ravel()
            middle = flat[width:-width]
            sides = np.maximum(
                np.maximum(flat[width - 1 : -width - 1], flat[width + 1 : 1 - width]), flat[: -2 * width]
            )
            found = (
                np.flatnonzero(
                    (middle >= np.maximum(sides, flat[2 * width :], out=sides)) & (middle > floor / SAMPLING_LOSS)
                )
                + width
            )
            found = found[near[found % len(near)]]
            around_it = flat[found + ring[:, None]]
            kept = flat[found] >= around_it[4:].max(0)
            parts.append((found[kept] + start * len(near), flat[found[kept]], around_it[:4, kept]))
        found, top, sides = (np.concatenate(part, -1) for part in zip(*parts, strict=True))
        (before, after), whole = sides.reshape(2, 2, -1), (sides > 0).all(0)
        shift = (after - before) / np.maximum(2 * (2 * top - before - after), 1e-30) * whole
        self.owner, row, column = np.unravel_index(found, (len(self.border), rows + 2, width))
        self.angles = np.array([window.azimuth[column - 1], window.elevation[row - 1]]) + window.spacing * shift
        self.power = top + (shift * (after - before)).sum(0) / 4
        # The sharper the top is for the mesh, the more it can hide. The usual lobe falls by 40 % in two steps.
        self.ceiling = self.power * np.where(
            whole, np.clip(1.03 + (4 - sides.sum(0) / top) ** 2 / 4, 1, SAMPLING_LOSS), SAMPLING_LOSS
        )

    def tops(self, which: np.ndarray, rough: bool = False) -> Peaks:
        """The true maxima, within the window, to which some of these lead; if `rough`, as the mesh shows them."""
        if rough:
            found = Peaks(from_az_el(*self.angles[:, which]), self.power[which], self.owner[which])
        else:
            tops = climb(self.field, self.angles[:, which], self.owner[which], self.window.step, self.window.weight)
            found = Peaks(*tops, self.owner[which])
        return found[self.window.holds(found.directions)]

    def summits_above(self, floor: float, rough: bool = False) -> Peaks:
        """Every maximum within the window whose power exceeds `floor`."""
        return self.tops((self.power if rough else self.ceiling) > floor, rough).above(floor)

    def highest(self, wanted: Filter | None = None) -> np.ndarray:
        """For each field, the power of the highest true maximum in the window that is `wanted`; zero if none is."""
        count, left = len(self.border), np.ones(len(self.owner), bool)
        best, rough = np.zeros(count), Peaks(from_az_el(*self.angles), self.power, self.owner)
        likely = self.window.holds(rough.directions) & (wanted is None or wanted(rough.directions, self.owner))
        bar = rough[likely].highest_of(count)
        while (chosen := left & (self.ceiling > bar[self.owner])).any():
            found = self.tops(chosen)
            best = np.maximum(best, (found if wanted is None else found.where(wanted)).highest_of(count))
            left &= ~chosen
            bar = np.maximum(best, rough[left].highest_of(count) * 0.999)
        return best

    def on_rim(self, floor: float | np.ndarray, rough: bool = False) -> Peaks:
        """The maxima along the window's rim whose power exceeds `floor`, one for all fields or one for each."""
        some = np.flatnonzero(self.border > floor)
        return circle_peaks(self.field, self.window.rim, floor, rough, some) if len(some) else NO_PEAKS

    def edge_summits(self, floor: float | np.ndarray) -> Peaks:
        """Those of them that are lobes whose tops lie beyond the field of view."""
        found, view = self.on_rim(floor), self.window
        if not len(found):
            return found
        bearings = np.arctan2(found.directions[1], found.directions[0])
        inward = probe(self.field, around(view.centre, view.radius - view.step / 50, bearings), found.owner)
        return found[found.power >= inward.power]


def circle_peaks(
    field: Pattern, circle: Circle, floor: float | np.ndarray = 0.0, rough: bool = False, some: np.ndarray | None = None
) -> Peaks:
    """The maxima along a circle, its ends included, whose power exceeds `floor`; if `rough`, among its samples.

    `some` are the fields to search, by default the first.
    """
    some = np.zeros(1, int) if some is None else some
    power, floors = circle.power(Pattern(field.grid, field.stack[some])), np.broadcast_to(floor, len(field.stack))
    ring = np.concatenate([power[:, -1:], power, power[:, :1]], 1)
    row, at = np.nonzero(
        (power >= ring[:, :-2]) & (power >= ring[:, 2:]) & (power > floors[some, None] / SAMPLING_LOSS)
    )
    if rough:
        return Peaks(circle.directions[:, at], power[row, at], some[row])[circle.visible[at]].above(floors)
    before, level, after = np.log(ring[row, at + np.arange(3)[:, None]] + 1e-300)
    shift, ends = (after - before) / np.maximum(2 * (2 * level - before - after), 1e-12), circle.ends()
    directions = np.hstack([circle.at(circle.bearings[at] + shift * circle.bearings[1]), np.tile(ends, len(some))])
    owner = np.append(some[row], np.repeat(some, ends.shape[1]))
    order = np.argsort(owner, kind="stable")
    order = order[in_view(field.grid, directions[:, order])]
    return probe(field, directions[:, order], owner[order]).above(floors)
