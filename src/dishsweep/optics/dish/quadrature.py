"""Quadrature rules with their nodes along chords, which converge exponentially for smooth integrands."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np


@dataclass(frozen=True, eq=False)
class Chords:
    """Nodes on lines of constant x: x (chords,), y and weight (chords, nodes on each)."""

    x: np.ndarray
    y: np.ndarray
    weight: np.ndarray


@lru_cache(maxsize=64)
def gauss_legendre(count: int) -> tuple[np.ndarray, np.ndarray]:
    """Nodes and weights on [-1, 1]."""
    return np.polynomial.legendre.leggauss(count)


def along_chords(x: np.ndarray, x_weight: np.ndarray, low: np.ndarray, high: np.ndarray, count: int) -> Chords:
    """Fill the chords from y = `low` to `high` with `count` Gauss nodes each."""
    nodes, weights = gauss_legendre(count)
    middle, half = (high + low)[:, None] / 2, (high - low)[:, None] / 2
    return Chords(x, middle + half * nodes, x_weight[:, None] * half * weights)


def disc_rule(radius: float, count: int, centre: float = 0.0) -> Chords:
    """count × count nodes on a disc about x = `centre`: Gauss-Chebyshev across the chords."""
    angle = np.pi * np.arange(1, count + 1) / (count + 1)
    half = radius * np.sin(angle)
    return along_chords(centre - radius * np.cos(angle), half * np.pi / (count + 1), -half, half, count)


def terms_needed(phase: float, accuracy_db: float) -> float:
    """The polynomial degree that holds exp(j·phase·t) on [-1, 1] to `accuracy_db`.

    This is the excess-bandwidth formula, with a constant fitted to tapered apertures.
    """
    return phase + 1.5 * (-accuracy_db / 20) ** (2 / 3) * phase ** (1 / 3)


def gauss_count(phase: float, accuracy_db: float) -> int:
    """The Gauss nodes that integrate exp(j·phase·t) on [-1, 1], times a gentle taper, to `accuracy_db`."""
    return int(np.ceil(terms_needed(phase, accuracy_db) / 2 - accuracy_db / 50))
