"""Gather what the verdict needs from all the batches of a design, in as little memory as it can."""

from collections import Counter
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from dishsweep.metrics.catalogue import METRICS
from dishsweep.store.beam_cache import read_arrays

_JOINED = ("status", "kappa", "accuracy", "load", "survey_speed")


class BeamTable:
    """Holds all but the weights and the cuts of some batches, whose beams fill the `shape`.

    `paths_by_method` has the batches of each method, in order. `arrays` has a row for each beam. Each of the `metrics`
    has the `shape`, and one that no beam has takes no memory. `warnings` counts the texts of each method.
    """

    def __init__(self, paths_by_method: Iterable[list[Path]], shape: tuple[int, ...]) -> None:
        self._shape = shape
        self._columns: dict[int, np.ndarray] = {}
        self.warnings: list[Counter[str]] = []
        parts: dict[str, list[np.ndarray]] = {name: [] for name in _JOINED}
        first_row = 0
        for paths in paths_by_method:
            counts: Counter[str] = Counter()
            for path in paths:
                arrays = read_arrays(path, [*_JOINED, "metrics", "warning"])
                for name in _JOINED:
                    parts[name].append(arrays[name])
                counts.update(arrays["warning"].tolist())
                self._add_metrics(first_row, arrays["metrics"])
                first_row += len(arrays["metrics"])
            self.warnings.append(counts)
        self.arrays = {name: np.concatenate(parts[name]) for name in _JOINED}
        empty = np.broadcast_to(np.nan, shape)
        self.metrics = {name: self._columns.get(number, empty) for number, name in enumerate(METRICS)}

    def _add_metrics(self, first_row: int, metrics: np.ndarray) -> None:
        rows = slice(first_row, first_row + len(metrics))
        has_values = ~np.isnan(metrics).all(0)
        for number in np.flatnonzero(has_values).tolist():
            if number not in self._columns:
                self._columns[number] = np.full(self._shape, np.nan)
            self._columns[number].reshape(-1)[rows] = metrics[:, number]
