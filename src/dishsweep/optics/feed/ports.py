"""This module balances the power at the array's ports. The weights a are the incident waves, and Sa comes back.

A passive array radiates no more than it accepts, so its true patterns are ours times √κ:

    κ = the largest factor for which κC ≤ I - SᴴS
"""

import numpy as np

ROUNDING = 0.01
"""S-parameters from a solver or an analyser may be wrong by this share of the incident power."""

_WELL_ACCEPTED = 0.1
"""If the array accepts less than this share of an excitation's power, κ allows for the rounding of S."""


def accepted_power(scattering: np.ndarray | None, count: int) -> np.ndarray:
    """Return I - SᴴS (N, N). The weights a put the power aᴴ(I - SᴴS)a into the array. With no S, it is matched."""
    if scattering is None:
        return np.eye(count)
    return np.eye(count) - scattering.conj().T @ scattering


def passive_level(overlap: np.ndarray, scattering: np.ndarray | None = None, stated: float | None = None) -> float:
    """Return κ for the overlap matrix C and the scattering matrix S.

    If the pattern files have `stated` their level, κ is that level, unless the array would then radiate more power
    than is incident on it.
    """
    if stated is not None:
        return min(_matched_level(overlap), stated)
    if scattering is None:
        return _matched_level(overlap)
    accepted, modes = np.linalg.eigh(accepted_power(scattering, len(overlap)))
    # For an excitation that is almost all reflected, S and C show little but their rounding. That must not set κ.
    allowance = ROUNDING * np.clip(1 - accepted / _WELL_ACCEPTED, 0, 1)
    accepted = np.maximum(accepted, 0) + allowance
    modes = modes / np.sqrt(accepted)  # Each mode then puts unit power into the array.
    return _matched_level(modes.conj().T @ overlap @ modes)


def _matched_level(overlap: np.ndarray) -> float:
    """Return the largest κ for which κC ≤ I. It is one over the largest eigenvalue of C."""
    return float(1 / np.linalg.eigvalsh(overlap)[-1])


def power_excess(radiated: np.ndarray, scattering: np.ndarray | None) -> float:
    """Return the most by which any weights of unit power radiate more than the array accepts. `radiated` is κC."""
    excess = radiated - accepted_power(scattering, len(radiated))
    return float(np.linalg.eigvalsh(excess)[-1])


def coupling_misfit(overlap: np.ndarray, scattering: np.ndarray) -> np.ndarray:
    """Return how much each port's coupling to the others differs between C and I - SᴴS, with the shape (N,).

    The value is 0 if the two agree, and about 1 if they are unrelated. In a lossless array the two matrices differ
    only by a factor, and loss changes mostly their diagonals.
    """
    accepted = accepted_power(scattering, len(overlap))
    radiated = overlap * np.trace(accepted).real / np.trace(overlap).real
    from_patterns = _off_diagonal(radiated)
    from_scattering = _off_diagonal(accepted)
    size = np.maximum(np.linalg.norm(from_patterns, axis=1), np.linalg.norm(from_scattering, axis=1))
    return np.linalg.norm(from_patterns - from_scattering, axis=1) / np.maximum(size, 5 * ROUNDING)


def _off_diagonal(matrix: np.ndarray) -> np.ndarray:
    """Return the matrix with zeros on its diagonal."""
    return matrix - np.diag(np.diag(matrix))
