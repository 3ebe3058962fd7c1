"""This module makes the layouts of regular arrays, and measures any layout. Positions are (N, 2), in wavelengths."""

from typing import Any

import numpy as np

from dishsweep.optics import arguments

_SAME_PLACE = 1e-3
"""Two ports that are closer than this, in wavelengths, stand in one place."""


def square_layout(columns: int, rows: int, spacing: float | tuple[float, float]) -> np.ndarray:
    """Return the positions of a rectangular grid of elements, centred on the array's axis.

    Parameters
    ----------
    columns : int
        The number of elements along x.
    rows : int
        The number of elements along y.
    spacing : float, or a pair of floats
        The distance between neighbours, in wavelengths. A pair gives it along x and along y.

    Returns
    -------
    ndarray, shape (columns * rows, 2)
        The (x, y) of each element, in wavelengths. They count from the (-x, -y) corner, and x changes fastest.

    Raises
    ------
    ValueError
        If a count is not a whole number of 1 or more, or if a spacing is not finite and above 0.

    Examples
    --------
    >>> from dishsweep.optics import square_layout
    >>> square_layout(2, 2, (0.5, 0.8)).tolist()
    [[-0.25, -0.4], [0.25, -0.4], [-0.25, 0.4], [0.25, 0.4]]
    """
    arguments.require_count("columns", columns, 1)
    arguments.require_count("rows", rows, 1)
    spacings = arguments.number_array("spacing", spacing, real=True)
    if spacings.shape not in ((), (1,), (2,)):
        raise arguments.wrong_argument("spacing", spacing, "one number of wavelengths, or a pair for x and y")
    spacing_x, spacing_y = np.broadcast_to(spacings, 2)
    _require_spacing(spacing_x, has_neighbours=columns > 1)
    _require_spacing(spacing_y, has_neighbours=rows > 1)
    x, y = np.meshgrid(np.arange(columns) - (columns - 1) / 2, np.arange(rows) - (rows - 1) / 2)
    return spacings * np.column_stack([x.ravel(), y.ravel()])


def hexagonal_layout(rings: int, spacing: float) -> np.ndarray:
    """Return the positions of a centre element and of hexagonal rings of elements round it.

    Parameters
    ----------
    rings : int
        The number of rings. 0 gives 1 element, 1 gives 7, 2 gives 19, and 3 gives 37.
    spacing : float
        The distance between neighbours, in wavelengths.

    Returns
    -------
    ndarray, shape (1 + 3 * rings * (rings + 1), 2)
        The (x, y) of each element, in wavelengths. The centre is first. Each ring counts from +x toward +y.

    Raises
    ------
    ValueError
        If `rings` is not a whole number of 0 or more, or if the spacing is not finite and above 0.

    Examples
    --------
    >>> from dishsweep.optics import hexagonal_layout
    >>> positions = hexagonal_layout(1, 0.6)
    >>> len(positions), positions[:3].round(2).tolist()
    (7, [[0.0, 0.0], [0.6, 0.0], [0.3, 0.52]])
    """
    arguments.require_count("rings", rings, 0)
    _require_spacing(spacing, has_neighbours=rings > 0)
    corners = np.exp(1j * np.pi / 3 * np.arange(7))
    points = [0j]
    for ring in range(1, int(rings) + 1):
        for side in range(6):
            points += [(ring - step) * corners[side] + step * corners[side + 1] for step in range(ring)]
    unit_layout = np.round(np.column_stack([np.real(points), np.imag(points)]), 14)
    return spacing * (unit_layout + 0.0)  # Adding 0.0 turns -0.0 into 0.0.


def _require_spacing(spacing: Any, has_neighbours: bool) -> None:
    """Refuse a spacing that is not above 0. It may be 0 along an axis that has only one element."""
    if has_neighbours:
        arguments.require_size("spacing", spacing)
    else:
        arguments.require_not_negative("spacing", spacing, "number of wavelengths")


def nearest_neighbours(positions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each element's distance to its nearest neighbour, and that neighbour's index. Each is (N,).

    The distance is infinite for a single element.
    """
    points = positions[:, 0] + 1j * positions[:, 1]
    distance = np.empty(len(points))
    neighbour = np.empty(len(points), int)
    for i, point in enumerate(points):
        to_others = np.abs(points - point)
        to_others[i] = np.inf
        neighbour[i] = to_others.argmin()
        distance[i] = to_others[neighbour[i]]
    return distance, neighbour


def places(positions: np.ndarray) -> np.ndarray:
    """Return for each port (N,) the index of the first port that stands in the same place."""
    points = positions[:, 0] + 1j * positions[:, 1]
    return np.array([(np.abs(points[: i + 1] - point) < _SAME_PLACE).argmax() for i, point in enumerate(points)])


def outermost(positions: np.ndarray) -> np.ndarray:
    """Return the indices of the outermost positions (N, 2) in eight directions, and of the innermost one."""
    bearings = np.arange(8) * np.pi / 4 + 0.1  # turned a little, so that the elements of a straight edge do not tie
    extremes = (positions @ np.stack([np.cos(bearings), np.sin(bearings)])).argmax(0)
    return np.unique([*extremes, np.hypot(*positions.T).argmin()])


def pitch(positions: np.ndarray, alone: float = 0.5) -> float:
    """Return the median distance between neighbouring places, or `alone` if all the ports stand in one place."""
    distinct = positions[places(positions) == np.arange(len(positions))]
    if len(distinct) <= 1:
        return alone
    distance, _ = nearest_neighbours(distinct)
    return float(np.median(distance))


def marks(positions: np.ndarray) -> tuple[np.ndarray, float]:
    """Return where to draw each port (N, 2), and how wide to draw it.

    Two ports in one place are drawn side by side, with the first on the lower left.
    """
    ports = np.arange(len(positions))
    place = places(positions)
    width = pitch(positions)
    is_second = place != ports
    if not is_second.any():
        return positions, width
    is_first = np.isin(ports, place[is_second])
    side = is_second.astype(float) - is_first
    return positions + 0.18 * width * side[:, None], width / 2


def cell_area(positions: np.ndarray) -> float | None:
    """Return the typical area that an element has to itself, or None if the elements lie on one line.

    A lattice has two triangles for each element, so this is twice the median area of the triangles between them.
    """
    from scipy.spatial import Delaunay

    if np.linalg.matrix_rank(positions - positions[0], _SAME_PLACE) < 2:
        return None
    triangles = positions[Delaunay(positions).simplices]
    sides = triangles[:, 1:] - triangles[:, :1]
    return float(np.median(np.abs(np.linalg.det(sides))))


def convex_hull(points: np.ndarray) -> np.ndarray:
    """Return the corners (n, 2) of the convex hull of points (P, 2), in anticlockwise order.

    This is the monotone chain algorithm. Every run needs a hull, and SciPy's takes a second to import.
    """
    left_to_right = np.unique(points, axis=0).tolist()
    lower = _left_turning_chain(left_to_right)
    upper = _left_turning_chain(left_to_right[::-1])
    return np.array(lower[:-1] + upper[:-1])


def _left_turning_chain(points: list[list[float]]) -> list[list[float]]:
    """Return half of the hull: go through the sorted points, and drop each one where the path does not turn left."""
    chain: list[list[float]] = []
    for x, y in points:
        while len(chain) > 1:
            (x0, y0), (x1, y1) = chain[-2:]
            turns_left = (x1 - x0) * (y - y0) - (y1 - y0) * (x - x0) > 1e-14
            if turns_left:
                break
            chain.pop()
        chain.append([x, y])
    return chain
