"""Judging each method and defocus on its worst beam."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from dishsweep.metrics.catalogue import METRICS

TRADE = ("gain_dbi", "sidelobe_db", "taper_db", "eirp_dbw")
_BEAM_AXES = (1, 3, 4)  # of (synthesis, frequency, defocus, θ, φ)

Choice = tuple[int, int]
"""Indices of a method and of a defocus."""


@dataclass(frozen=True)
class Bound:
    """`metric` is at least (`sense` +1) or at most (-1) `value`."""

    metric: str
    sense: int
    value: float


def extreme(values: np.ndarray, sense: int, axes: tuple[int, ...] = _BEAM_AXES) -> np.ndarray:
    """The worst over `axes` when `sense` says which way is better. Beams with no figure are passed over."""
    return (np.fmin if sense > 0 else np.fmax).reduce(values, axis=axes)


@dataclass(frozen=True, eq=False)
class Judgement:
    """A survey against a goal. `values` and `status` are (synthesis, frequency, defocus, θ, φ).

    Results are (synthesis, defocus). A choice is acceptable if all its beams are `ok` and within the bounds.
    """

    values: Mapping[str, np.ndarray]
    status: np.ndarray
    defocus: np.ndarray
    metric: str
    sense: int
    bounds: tuple[Bound, ...]

    def worst(self, metric: str) -> np.ndarray:
        return extreme(self.values[metric], self.sense if metric == self.metric else METRICS[metric].better)

    @property
    def failed(self) -> np.ndarray:
        """How many beams are not `ok`."""
        return (self.status != "ok").sum(_BEAM_AXES)

    def shortfall(self, bound: Bound) -> np.ndarray:
        """By how much the worst beam misses a bound; NaN if a beam that is `ok` has no such figure."""
        values = self.values[bound.metric]
        unknown = (np.isnan(values) & (self.status == "ok")).any(_BEAM_AXES)
        return np.where(unknown, np.nan, bound.sense * (bound.value - extreme(values, bound.sense)))

    @property
    def acceptable(self) -> np.ndarray:
        within = [self.shortfall(bound) <= 1e-9 for bound in self.bounds]
        return np.all([self.failed == 0, np.isfinite(self.worst(self.metric)), *within], axis=0)

    def best(self, method: int | None = None) -> Choice:
        """The best acceptable choice or, if there is none, the one that comes closest. Ties go toward the focus."""
        missed = np.zeros(self.failed.shape)
        for bound in self.bounds:
            missed += np.maximum(np.nan_to_num(self.shortfall(bound), nan=1e6), 0)
        score = np.nan_to_num(np.round(-self.sense * self.worst(self.metric), 6), nan=np.inf)
        keys = (np.broadcast_to(np.abs(self.defocus), score.shape), score, missed, self.failed, ~self.acceptable)
        order = zip(*np.unravel_index(np.lexsort([key.ravel() for key in keys]), score.shape), strict=True)
        return next((int(m), int(d)) for m, d in order if method in (None, m))

    @property
    def non_dominated(self) -> np.ndarray:
        """Choices with every beam `ok` that no other such choice beats in all of gain, sidelobe, taper and EIRP."""
        merit = np.stack([METRICS[m].better * extreme(self.values[m], METRICS[m].better) for m in TRADE], -1)
        whole = self.failed == 0
        rivals = np.round(np.nan_to_num(merit[whole], nan=-1e9), 3)
        front = np.zeros_like(whole)
        front[whole] = [not ((rivals >= one).all(1) & (rivals > one).any(1)).any() for one in rivals]
        return front
