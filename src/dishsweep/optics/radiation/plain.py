"""This module does the radiation integral for nodes that do not lie on chords: those on rings, and those of struts."""

import numpy as np

from dishsweep.optics.dish.paraboloid import Paraboloid
from dishsweep.optics.dish.quadrature import Chords, Points, Rings
from dishsweep.optics.fields.pattern import Grid
from dishsweep.optics.fields.waves import RADIATION_FACTOR
from dishsweep.optics.paths.sums import Sources, summed
from dishsweep.optics.radiation.surface import RadiationOperator


class PlainOperator:
    """This does what a `RadiationOperator` does, with one matrix from the nodes to the directions."""

    def __init__(self, nodes: Points, dish: Paraboloid, grid: Grid) -> None:
        self.nodes = nodes
        self.grid = grid
        points = dish.surface(nodes.x, nodes.y[:, 0]) - np.array(grid.centre)[:, None]
        if isinstance(nodes, Rings):
            self._sources = Sources(points.reshape(3, -1, nodes.on_each_ring), "rings")
        else:
            self._sources = Sources(points[:, None])

    def __call__(self, sources: np.ndarray) -> np.ndarray:
        """Sum sources (..., nodes) into fields (..., elevation, azimuth)."""
        fields = summed("far", self._sources, self.grid.directions.reshape(3, -1), sources)
        fields /= RADIATION_FACTOR  # The caller applies the factor of the radiation integral.
        return fields.reshape(*sources.shape[:-1], self.grid.count, self.grid.count)


Operator = RadiationOperator | PlainOperator


def operator_for(nodes: Chords, dish: Paraboloid, grid: Grid, accuracy_db: float, dtype: np.dtype | type) -> Operator:
    """Return the operator that suits the nodes."""
    if isinstance(nodes, Points):
        return PlainOperator(nodes, dish, grid)
    return RadiationOperator(nodes, dish, grid, accuracy_db, dtype)
