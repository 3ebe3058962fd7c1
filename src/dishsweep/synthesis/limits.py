"""This module defines what the planning for the hardware needs to know of a method's limits.

A *ratio* is a field divided by its limit, so a limit holds if its ratio is at most 1. A *level* is the ratio to
which a limit is tightened. Drives are (B, N), where B is 1 unless the beams are solved together.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator

import numpy as np

NEAR_RATIO = 0.8
"""A trial's lobes are sought only above this ratio, which saves time. The value is a choice."""


class Limits(ABC):
    """These are the L limits of one beam, or of beams that are solved together.

    `tolerances` (L,) are the highest ratios at which they count as held. If `knows_range`, the method can solve for
    the attenuators' range.
    """

    tolerances: np.ndarray
    knows_range = False

    @abstractmethod
    def ratios(self, drives: np.ndarray, errors: np.ndarray | float = 1.0, floor: float = NEAR_RATIO) -> np.ndarray:
        """Return the ratios (L,) of the drives, times the `errors` (N,). A ratio below `floor` may be given as 0."""

    @abstractmethod
    def merit_db(self, drives: np.ndarray) -> float:
        """Return the value of the method's objective, apart from a constant."""

    @abstractmethod
    def solve(self, levels: np.ndarray) -> np.ndarray | None:
        """Return the method's ideal weights (B, N) for limits at these levels (L,), or None if it finds none."""

    @abstractmethod
    def nearest(self, weights: np.ndarray) -> np.ndarray:
        """Return the drives that plain rounding makes of the ideal weights (B, N)."""

    @abstractmethod
    def search(self, weights: np.ndarray, levels: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Yield each drive that the search near the weights tries, with its ratios. It aims at the levels (L,)."""

    @abstractmethod
    def is_lost(self, drives: np.ndarray) -> bool:
        """Return whether the drives lose a beam. No limit is worth that."""

    def trial_ratios(self, drives: np.ndarray, errors: np.ndarray, floor: float = NEAR_RATIO) -> np.ndarray:
        """Return the ratios (trials, L) of the drives under each row of the `errors` (trials, N)."""
        return np.array([self.ratios(drives, row, floor) for row in errors])

    def held_share(self, drives: np.ndarray, errors: np.ndarray) -> float:
        """Return the share of the trials, whose `errors` are (trials, N), in which every limit holds."""
        ratios = self.trial_ratios(drives, errors, floor=1.0)
        return float((ratios <= self.tolerances).all(1).mean())
