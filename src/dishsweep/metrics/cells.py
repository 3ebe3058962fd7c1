"""This module measures beams that are all on at once, each over its own cell.

Here a *place* on the sky is the complex number θ·exp(jφ), in radians. A *cell* is given by its corners, as offsets from
the place of its beam.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from dishsweep.metrics.arguments import check_radians, finite_array
from dishsweep.optics.basis import Basis, in_stacks
from dishsweep.optics.fields.directions import direction
from dishsweep.optics.fields.pattern import CO, Pattern
from dishsweep.optics.fields.waves import squared

# These constants set how finely `_lowest` looks. They are choices, which the tests hold to a direct sum over each cell.
_RINGS_PER_LOBE = 6
_FEWEST_RINGS = 3
_MOST_RINGS = 24

_STARTS = 2
"""The search looks more closely at this many of the lowest samples."""

_STAR = np.append(0, np.exp(0.25j * np.pi * np.arange(8)))
"""A closer look tries these offsets: the place itself, and eight round it."""


def directions_of(places: np.ndarray) -> np.ndarray:
    """Return the directions (3, ...) of places (...)."""
    return direction(np.abs(places), np.angle(places))


@dataclass(frozen=True, eq=False)
class Multibeam:
    """The cells, colours and relative levels of B beams that are all on at once, from the same amplifiers.

    Each parameter has one entry for each beam, in the order of the scans that `synthesize` is given.

    Parameters
    ----------
    cells : tuple of B complex ndarrays, each of shape (corners,)
        The region that each beam serves: a convex polygon about the beam's centre. Its corners go anticlockwise. They
        are offsets x + jy from that centre, in radians, in the plane (θ cosφ, θ sinφ).
    colours : tuple of B ints or strs
        Beams that have the same colour interfere with each other.
    relative_db : tuple of B floats, optional
        The EIRP of each beam at its centre, in dB relative to the others. By default all are equal.

    Raises
    ------
    ValueError
        If the parameters differ in length, if a number is not finite, if a corner is more than π radians from its beam,
        or if a cell is not a convex polygon that goes anticlockwise round its beam.

    Examples
    --------
    Two beams share a colour, and the second is 3 dB weaker. Each has a hexagonal cell with corners 2° from its centre:

    >>> import numpy as np
    >>> from dishsweep.synthesis import Multibeam
    >>> hexagon = np.radians(2) * np.exp(2j * np.pi * np.arange(6) / 6)
    >>> multibeam = Multibeam(cells=(hexagon, hexagon), colours=("red", "red"), relative_db=(0, -3))
    >>> len(multibeam.cells)
    2
    """

    cells: tuple[np.ndarray, ...]
    colours: tuple[int | str, ...]
    relative_db: tuple[float, ...] | None = None

    def __post_init__(self) -> None:
        count = len(self.cells)
        if count == 0:
            raise ValueError("cells is empty; give one cell for each beam")
        if len(self.colours) != count:
            raise ValueError(
                f"colours has the length {len(self.colours)}, but cells has {count}; give one colour for each beam"
            )
        if len({isinstance(colour, str) for colour in self.colours}) > 1:
            raise ValueError("colours mixes words and numbers; use only words or only numbers")
        if self.relative_db is not None:
            levels = finite_array("relative_db", self.relative_db, "real numbers in dB")
            if levels.shape not in ((count,), (0,)):
                raise ValueError(
                    f"relative_db has the shape {levels.shape}, but cells has the length {count}; "
                    "give one level for each beam"
                )
        _check_cells(self.cells)

    @property
    def levels(self) -> np.ndarray:
        """Return the relative field (B,) that each beam must have at its centre."""
        if self.relative_db is None or len(self.relative_db) == 0:
            return np.ones(len(self.cells))
        return 10 ** (np.array(self.relative_db) / 20)

    @property
    def groups(self) -> list[np.ndarray]:
        """Return the indices of the beams of each colour, with the colours in the order of their first use."""
        colours = np.array(self.colours)
        return [np.flatnonzero(colours == colour) for colour in dict.fromkeys(self.colours)]


def _check_cells(cells: tuple[np.ndarray, ...]) -> None:
    """Raise a ValueError for the first cell that is wrong. A lattice's cells are alike, and are checked only once."""
    checked = set()
    for index, cell in enumerate(cells):
        corners = np.asarray(cell)
        key = (corners.shape, corners.tobytes())
        if key not in checked:
            _check_cell(f"cells[{index}]", corners)
            checked.add(key)


def _check_cell(name: str, cell: np.ndarray) -> None:
    """Raise a ValueError unless the cell is a convex polygon that goes once round its beam, anticlockwise."""
    if cell.ndim != 1 or len(cell) < 3:
        raise ValueError(f"{name} must list at least three corners x + jy, but its shape is {cell.shape}")
    finite_array(name, cell, "complex corners x + jy in radians", kinds="c")
    check_radians(name, float(np.abs(cell).max()))

    # Seen from the beam, each side must lead anticlockwise, by less than half a turn. Together they make one turn.
    closed = np.concatenate([cell, cell[:2]])
    bearing_steps = np.diff(np.angle(closed[:-1])) % (2 * np.pi)
    if (bearing_steps > np.pi).all():
        raise ValueError(f"{name} goes clockwise; reverse the order of its corners")
    leads_on = (bearing_steps > 0) & (bearing_steps < np.pi)
    if not leads_on.all() or bearing_steps.sum() > 3 * np.pi or not cell.all():
        raise ValueError(
            f"{name} does not go once round its beam; give each corner once, anticlockwise, as an offset from the beam"
        )

    sides = np.diff(closed / np.abs(cell).max())
    left_turns = (sides[1:] * sides[:-1].conj()).imag
    if left_turns.min() < -1e-6:  # corners on a straight line pass, despite rounding
        corner = (left_turns.argmin() + 1) % len(cell)
        raise ValueError(f"{name} is not convex: it turns inward at corner {corner}; move or remove that corner")


def border(cell: np.ndarray, count: int) -> np.ndarray:
    """Return `count` offsets, evenly spaced along a cell's border. Each corner replaces the offset nearest to it."""
    closed = np.append(cell, cell[0])
    travelled = np.append(0, np.cumsum(np.abs(np.diff(closed))))
    perimeter = travelled[-1]
    offsets = np.interp(np.arange(count) / count * perimeter, travelled, closed)
    nearest_to_corners = np.rint(travelled[:-1] / perimeter * count).astype(int) % count
    offsets[nearest_to_corners] = cell
    return offsets


def _pulled_inside(cell: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """Return the offsets, with each that is outside the cell moved toward the centre until it is on the border."""
    # The real part of a product with one of these is in proportion to the distance along a side's outward normal.
    normals = 1j * (np.roll(cell, -1) - cell).conj()
    share_of_way_to_side = (offsets[..., None] * normals).real / (cell * normals).real
    return offsets / np.maximum(share_of_way_to_side.max(-1), 1)


def _lowest(
    cell: np.ndarray, centre: complex, resolution: float, value_at: Callable[[np.ndarray], np.ndarray]
) -> tuple[float, complex]:
    """Return the least value that a function of places has in the cell about `centre`, and the offset where it has it.

    The search samples rings of the cell's shape. It then looks round the lowest samples, in steps that halve three
    times. `resolution` is the width of the narrowest lobe, in radians.
    """
    radius = float(np.abs(cell).max())
    rings = int(np.clip(np.ceil(_RINGS_PER_LOBE * radius / resolution), _FEWEST_RINGS, _MOST_RINGS))
    step = radius / rings
    inner_rings = [border(cell, 6 * ring) * ring / rings for ring in range(1, rings)]
    outer_ring = border(cell, max(12 * rings, 2 * len(cell)))
    offsets = np.concatenate([[0], *inner_rings, outer_ring])
    values = value_at(centre + offsets)

    starts = []
    for _ in range(_STARTS):
        start = offsets[values.argmin()]
        starts.append(start)
        is_neighbour = np.abs(offsets - start) < 1.5 * step
        values = np.where(is_neighbour, np.inf, values)  # the next start must be somewhere else

    best = np.array(starts)
    for shrink in (2, 4, 8):
        offsets = _pulled_inside(cell, best[:, None] + _STAR * step / shrink)
        values = value_at(centre + offsets.ravel()).reshape(offsets.shape)
        best = offsets[np.arange(len(best)), values.argmin(1)]
    return float(values.min()), complex(offsets.flat[values.argmin()])


def total_power(basis: Basis, weights: np.ndarray) -> Pattern:
    """Return the sum of the co-polar powers of the beams with these weights (n, N), as the real part of a pattern.

    A power has twice the bandwidth of its field, so the pattern has twice the samples along each axis. It is then so
    exact that one beam's power can be subtracted from it.
    """
    grid = replace(basis.grid, count=2 * basis.grid.count)
    to_finer_grid = basis.grid.interpolator(grid.angles)
    total = np.zeros((grid.count, grid.count))
    for stack in in_stacks(basis, len(weights)):
        total += squared(co_polar(basis, weights[stack]).on_mesh(to_finer_grid, to_finer_grid)).sum(0)
    return Pattern(grid, total + 0j)


def co_polar(basis: Basis, weights: np.ndarray) -> Pattern:
    """Return the co-polar fields of the beams with these weights (n, N), in double precision."""
    return basis.field_of(weights)[:, CO].precise


def _power_at(field: Pattern, beam: int, places: np.ndarray) -> np.ndarray:
    """Return the power (P,) of one beam of the stack at places (P,)."""
    return squared(field.own(np.full(len(places), beam), directions_of(places)))


def carrier_to_interference(total: Pattern, field: Pattern, beam: int, places: np.ndarray) -> np.ndarray:
    """Return the C/I (P,), as a ratio, of one beam of the stack at places (P,).

    `total` is the `total_power` of all the beams of its colour, itself included. The result is at most 130 dB, because
    rounding hides any weaker interference.
    """
    carrier = _power_at(field, beam, places)
    whole_colour = total.own(np.zeros(len(places), int), directions_of(places)).real
    interference = np.maximum(whole_colour - carrier, 1e-13 * whole_colour + 1e-300)
    return carrier / interference


def worst_in_cells(basis: Basis, weights: np.ndarray, centres: np.ndarray, multibeam: Multibeam) -> np.ndarray:
    """Return the worst values in each cell, for weights (B, N) as they are driven and beams at the places `centres`.

    The result is complex, with the shape (3, B). Its rows are the lowest power, the lowest C/I as a ratio, and the
    offset at which that C/I lies. The last two are NaN for a beam that shares its colour with no other.
    """
    worst = np.full((3, len(weights)), np.nan, complex)
    resolution = basis.grid.resolution
    for group in multibeam.groups:
        total = total_power(basis, weights[group]) if len(group) > 1 else None
        for stack in in_stacks(basis, len(group)):
            fields = co_polar(basis, weights[group[stack]])
            for index, beam in enumerate(group[stack]):
                cell = multibeam.cells[beam]
                power_at = partial(_power_at, fields, index)
                worst[0, beam], _ = _lowest(cell, centres[beam], resolution, power_at)
                if total is not None:
                    ratio_at = partial(carrier_to_interference, total, fields, index)
                    worst[1:, beam] = _lowest(cell, centres[beam], resolution, ratio_at)
    return worst


def weakest_in_cells(
    basis: Basis, weights: np.ndarray, centres: np.ndarray, multibeam: Multibeam
) -> tuple[np.ndarray, np.ndarray]:
    """Return the lowest power (B,) of each beam in its own cell, and the offset (B,) at which it lies."""
    found = []
    for stack in in_stacks(basis, len(weights)):
        fields = co_polar(basis, weights[stack])
        for index, (cell, centre) in enumerate(zip(multibeam.cells[stack], centres[stack], strict=True)):
            found.append(_lowest(cell, centre, basis.grid.resolution, partial(_power_at, fields, index)))
    power, offsets = np.array(found).T
    return power.real, offsets
