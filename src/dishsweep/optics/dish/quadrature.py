"""This module makes quadrature rules with their nodes along chords. They converge exponentially for smooth fields."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np


@dataclass(frozen=True, eq=False)
class Chords:
    """This is a quadrature rule whose nodes lie on chords, which are lines of constant x.

    `x` is (chords,). `y` and `weight` are (chords, nodes on each chord). A weight is an area in square wavelengths.
    """

    x: np.ndarray
    y: np.ndarray
    weight: np.ndarray


@dataclass(frozen=True, eq=False)
class Points(Chords):
    """This rule's nodes lie anywhere, so each is a chord of its own.

    `mixing` (3, 3, nodes) multiplies the current at each node, in the reflector's frame.
    """

    mixing: np.ndarray | None = None


@dataclass(frozen=True, eq=False)
class Rings(Points):
    """This rule's nodes lie on rings about the z axis, one ring after another."""

    on_each_ring: int = 1


@lru_cache(maxsize=4)
def ring_rule(inner_radius: float, radius: float, rings: int, count: int) -> Rings:
    """Return Gauss's `rings` on an annulus about the origin, each with `count` nodes in even steps."""
    nodes, weights = gauss_legendre(rings)
    half_width = (radius - inner_radius) / 2
    radii = inner_radius + half_width * (nodes + 1)
    places = np.outer(radii, np.exp(2j * np.pi * (np.arange(count) + 0.5) / count)).ravel()
    areas = np.repeat(weights * half_width * radii * 2 * np.pi / count, count)
    return Rings(places.real, places.imag[:, None], areas[:, None], on_each_ring=count)


@lru_cache(maxsize=64)
def gauss_legendre(count: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the Gauss-Legendre nodes and weights on [-1, 1], each (count,)."""
    return np.polynomial.legendre.leggauss(count)


def along_chords(x: np.ndarray, x_weight: np.ndarray, low: np.ndarray, high: np.ndarray, count: int) -> Chords:
    """Fill the chords from y = `low` to `high` with `count` Gauss nodes each."""
    nodes, weights = gauss_legendre(count)
    middle = (high + low)[:, None] / 2
    half_length = (high - low)[:, None] / 2
    return Chords(x, middle + half_length * nodes, x_weight[:, None] * half_length * weights)


def disc_rule(radius: float, count: int, centre: float = 0.0) -> Chords:
    """Return count × count nodes on a disc about x = `centre`. The chords stand at the Gauss-Chebyshev nodes."""
    angle = np.pi * np.arange(1, count + 1) / (count + 1)
    x = centre - radius * np.cos(angle)
    half_length = radius * np.sin(angle)
    x_weight = half_length * np.pi / (count + 1)
    return along_chords(x, x_weight, -half_length, half_length, count)


def terms_needed(phase: float, accuracy_db: float) -> float:
    """Return the polynomial degree that represents exp(j·phase·t) on [-1, 1] to `accuracy_db`.

    This is the excess-bandwidth formula, with a constant fitted to tapered apertures.
    """
    return phase + 1.5 * (-accuracy_db / 20) ** (2 / 3) * phase ** (1 / 3)


def gauss_count(phase: float, accuracy_db: float) -> int:
    """Return how many Gauss nodes integrate exp(j·phase·t) on [-1, 1], times a gentle taper, to `accuracy_db`."""
    return int(np.ceil(terms_needed(phase, accuracy_db) / 2 - accuracy_db / 50))
