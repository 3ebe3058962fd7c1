"""Element positions (N, 2) of the regular arrays, centred on the array's axis."""

import numpy as np


def square_layout(columns: int, rows: int, spacing: float | tuple[float, float]) -> np.ndarray:
    """`columns` elements along x by `rows` along y, counted from the lowest corner with x fastest."""
    x, y = np.meshgrid(np.arange(columns) - (columns - 1) / 2, np.arange(rows) - (rows - 1) / 2)
    return np.asarray(spacing) * np.column_stack([x.ravel(), y.ravel()])


def hexagonal_layout(rings: int, spacing: float) -> np.ndarray:
    """A centre element and `rings` hexagons, each counted from +x toward +y."""
    corners = np.exp(1j * np.pi / 3 * np.arange(7))
    points = [0j] + [
        (ring - step) * corners[side] + step * corners[side + 1]
        for ring in range(1, rings + 1)
        for side in range(6)
        for step in range(ring)
    ]
    return spacing * (np.round(np.column_stack([np.real(points), np.imag(points)]), 14) + 0.0)


def nearest_neighbours(positions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each element's distance to its nearest neighbour (infinite if it is alone), and which one that is."""
    points = positions[:, 0] + 1j * positions[:, 1]
    distance, index = np.empty(len(points)), np.empty(len(points), int)
    for i, point in enumerate(points):
        apart = np.abs(points - point)
        apart[i] = np.inf
        index[i] = apart.argmin()
        distance[i] = apart[index[i]]
    return distance, index


def places(positions: np.ndarray) -> np.ndarray:
    """For each port, the first one that is in the same place."""
    points = positions[:, 0] + 1j * positions[:, 1]
    return np.array([(np.abs(points[: i + 1] - point) < 1e-3).argmax() for i, point in enumerate(points)])


def pitch(positions: np.ndarray, alone: float = 0.5) -> float:
    """The typical distance between neighbouring places; `alone` for a single element."""
    distinct = positions[places(positions) == np.arange(len(positions))]
    return float(np.median(nearest_neighbours(distinct)[0])) if len(distinct) > 1 else alone


def marks(positions: np.ndarray) -> tuple[np.ndarray, float]:
    """Where to draw each port, and how wide. Two in one place stand side by side, the first on the lower left."""
    second, size = places(positions) != np.arange(len(positions)), pitch(positions)
    if not second.any():
        return positions, size
    first = np.isin(np.arange(len(positions)), places(positions)[second])
    return positions + 0.18 * size * (1.0 * second - first)[:, None], size / 2


def cell_area(positions: np.ndarray) -> float | None:
    """The typical area that an element has to itself; None if the elements lie on one line."""
    from scipy.spatial import Delaunay

    if np.linalg.matrix_rank(positions - positions[0], 1e-3) < 2:
        return None
    corners = positions[Delaunay(positions).simplices]
    return float(np.median(np.abs(np.linalg.det(corners[:, 1:] - corners[:, :1]))))


def convex_hull(points: np.ndarray) -> np.ndarray:
    """The corners (n, 2) of points (P, 2), anticlockwise. Every run needs one, and SciPy's takes a second to import."""
    ordered, corners = np.unique(points, axis=0).tolist(), list[list[float]]()
    for side in (ordered, ordered[::-1]):
        chain: list[list[float]] = []
        for x, y in side:
            while len(chain) > 1:
                (ax, ay), (bx, by) = chain[-2:]
                if (bx - ax) * (y - ay) - (by - ay) * (x - ax) > 1e-14:
                    break
                chain.pop()
            chain.append([x, y])
        corners += chain[:-1]
    return np.array(corners)
