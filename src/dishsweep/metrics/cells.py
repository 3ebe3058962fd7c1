"""Figures of beams that are all on at once, each over its own cell.

A place on the sky is here θ·exp(jφ), in radians.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from dishsweep.optics.basis import Basis, in_stacks
from dishsweep.optics.fields.directions import direction
from dishsweep.optics.fields.pattern import CO, Pattern
from dishsweep.optics.fields.waves import squared

_SEEDS = 2
_STAR = np.append(0, np.exp(0.25j * np.pi * np.arange(8)))


def toward(places: np.ndarray) -> np.ndarray:
    return direction(np.abs(places), np.angle(places))


@dataclass(frozen=True, eq=False)
class Multibeam:
    """All the beams are on at once. Each has an entry in:

    cells: the corners of a convex polygon, anticlockwise, as offsets x + jy from the beam in (θ cosφ, θ sinφ).
    colours: beams of one colour interfere.
    relative_db: its EIRP against the others'.
    """

    cells: tuple[np.ndarray, ...]
    colours: tuple[int | str, ...]
    relative_db: tuple[float, ...] | None = None

    @property
    def levels(self) -> np.ndarray:
        """The field that each beam is to have at its centre."""
        return 10 ** (np.array(self.relative_db or np.zeros(len(self.cells))) / 20)

    @property
    def groups(self) -> list[np.ndarray]:
        """The beams of each colour."""
        colours = np.array(self.colours)
        return [np.flatnonzero(colours == colour) for colour in dict.fromkeys(self.colours)]


def border(cell: np.ndarray, count: int) -> np.ndarray:
    """`count` places evenly along a cell's border, with its corners in place of the nearest."""
    ring = np.append(cell, cell[0])
    along = np.append(0, np.cumsum(np.abs(np.diff(ring))))
    places = np.interp(np.arange(count) / count * along[-1], along, ring)
    places[np.rint(along[:-1] / along[-1] * count).astype(int) % count] = cell
    return places


def _within(cell: np.ndarray, places: np.ndarray) -> np.ndarray:
    """The places, drawn in toward the centre as far as they were outside."""
    outward = 1j * (np.roll(cell, -1) - cell).conj()
    reach = (places[..., None] * outward).real / (cell * outward).real
    return places / np.maximum(reach.max(-1), 1)


def lowest(
    cell: np.ndarray, centre: complex, resolution: float, value: Callable[[np.ndarray], np.ndarray]
) -> tuple[float, complex]:
    """The least of a function of the places in a cell about `centre`, and the offset at which it lies."""
    radius = float(np.abs(cell).max())
    rings = int(np.clip(np.ceil(6 * radius / resolution), 3, 24))
    inner = [border(cell, 6 * ring) * ring / rings for ring in range(1, rings)]
    places = np.concatenate([[0], *inner, border(cell, max(12 * rings, 2 * len(cell)))])
    values, seeds, step = value(centre + places), [], radius / rings
    for _ in range(_SEEDS):
        seeds.append(places[values.argmin()])
        values = np.where(np.abs(places - seeds[-1]) < 1.5 * step, np.inf, values)
    best = np.array(seeds)
    for shrink in (2, 4, 8):
        places = _within(cell, best[:, None] + _STAR * step / shrink)
        values = value(centre + places.ravel()).reshape(places.shape)
        best = places[np.arange(len(best)), values.argmin(1)]
    return float(values.min()), complex(places.flat[values.argmin()])


def total_power(basis: Basis, weights: np.ndarray) -> Pattern:
    """Σ|co-polar field|² of the weights (n, N). On twice the samples it is exact, so one beam can be taken off it."""
    grid = replace(basis.grid, count=2 * basis.grid.count)
    finer, total = basis.grid.interpolator(grid.angles), np.zeros((grid.count, grid.count))
    for some in in_stacks(basis, len(weights)):
        total += squared(co_polar(basis, weights[some]).on_mesh(finer, finer)).sum(0)
    return Pattern(grid, total + 0j)


def co_polar(basis: Basis, weights: np.ndarray) -> Pattern:
    return basis.field_of(weights)[:, CO].precise


def power_at(field: Pattern, beam: int, places: np.ndarray) -> np.ndarray:
    return squared(field.own(np.full(len(places), beam), toward(places)))


def carrier_to_interference(total: Pattern, field: Pattern, beam: int, places: np.ndarray) -> np.ndarray:
    """Of one beam in a stack, against the rest of its colour's `total_power`."""
    own = power_at(field, beam, places)
    everyone = total.own(np.zeros(len(places), int), toward(places)).real
    return own / np.maximum(everyone - own, 1e-13 * everyone + 1e-300)


def worst_in_cells(basis: Basis, weights: np.ndarray, centres: np.ndarray, multibeam: Multibeam) -> np.ndarray:
    """For weights (B, N) as they are driven: each cell's lowest power and its lowest C/I, and that one's offset.

    They are the rows of (3, B). A beam that has its colour to itself has a C/I of NaN.
    """
    found, resolution = np.full((3, len(weights)), np.nan, complex), basis.grid.resolution
    for group in multibeam.groups:
        total = total_power(basis, weights[group]) if len(group) > 1 else None
        for some in in_stacks(basis, len(group)):
            fields = co_polar(basis, weights[group[some]])
            for i, beam in enumerate(group[some]):
                cell, centre = multibeam.cells[beam], centres[beam]
                found[0, beam] = lowest(cell, centre, resolution, partial(power_at, fields, i))[0]
                if total is not None:
                    found[1:, beam] = lowest(
                        cell, centre, resolution, partial(carrier_to_interference, total, fields, i)
                    )
    return found
