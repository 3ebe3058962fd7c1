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


def correlation(power: np.ndarray) -> np.ndarray:
    """Return the coupling (N, N) in a matrix of power: each entry over the root of its two ports' own powers."""
    roots = np.sqrt(np.maximum(power.diagonal().real, ROUNDING * power.diagonal().real.max(initial=1e-12)))
    return _off_diagonal(power / np.outer(roots, roots))


def coupling_errors(overlap: np.ndarray, scattering: np.ndarray, most_loss: float) -> np.ndarray:
    """Return the root sum square (N,) of each port's differences in coupling between C and I - SᴴS.

    Loss makes the two differ, so the fit may use three kinds of it, each up to the share `most_loss` of the accepted
    power. Loss in the lines to the ports scales the coupling. Loss in series with the ports follows their currents,
    (I - S)a, and loss across them follows their voltages, (I + S)a.
    """
    from scipy.optimize import lsq_linear

    unit = np.eye(len(overlap))
    accepted = accepted_power(scattering, len(overlap))
    own_powers = np.maximum(accepted.diagonal().real, ROUNDING)
    scale = np.sqrt(np.outer(own_powers, own_powers))
    terms = [_off_diagonal(accepted / scale)]
    for waves in (unit - scattering, unit + scattering):
        lost = waves.conj().T @ waves
        lost *= own_powers.sum() / max(np.trace(lost).real, ROUNDING)
        terms.append(-_off_diagonal(lost / scale))

    kept = 1 - most_loss
    bounds = ([0.9, 0, 0], [1.1 / kept**2, most_loss / kept, most_loss / kept])
    columns = np.stack([term.astype(complex).ravel().view(float) for term in terms], axis=1)
    wanted = correlation(overlap)
    factors = lsq_linear(columns, wanted.ravel().view(float), bounds, method="bvls").x
    return np.linalg.norm(wanted - np.tensordot(factors, terms, 1), axis=1)
