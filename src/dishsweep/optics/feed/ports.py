"""The array's ports. The weights a are the waves incident on them, and Sa comes back.

A passive array radiates no more than it accepts, so its true patterns are ours times √κ:

    κ = the largest factor for which κC ≤ I - SᴴS
"""

import numpy as np

ROUNDING = 0.01
"""The share of the incident power by which a solver's or an analyser's S-parameters may be off."""

_WELL_ACCEPTED = 0.1


def accepted_power(scattering: np.ndarray | None, count: int) -> np.ndarray:
    """I - SᴴS (N, N): the weights a put aᴴ(I - SᴴS)a into the array. With no S it is matched."""
    return np.eye(count) - (0 if scattering is None else scattering.conj().T @ scattering)


def passive_level(overlap: np.ndarray, scattering: np.ndarray | None = None, stated: float | None = None) -> float:
    """κ. A level that the pattern files have `stated` holds, short of radiating more than is incident."""
    if stated is not None or scattering is None:
        return min(float(1 / np.linalg.eigvalsh(overlap)[-1]), np.inf if stated is None else stated)
    accepted, modes = np.linalg.eigh(accepted_power(scattering, len(overlap)))
    # Of an excitation that is all but reflected, S and C show little but their rounding; it must not set κ.
    accepted = np.maximum(accepted, 0) + ROUNDING * np.clip(1 - accepted / _WELL_ACCEPTED, 0, 1)
    modes = modes / np.sqrt(accepted)
    return float(1 / np.linalg.eigvalsh(modes.conj().T @ overlap @ modes)[-1])


def power_excess(radiated: np.ndarray, scattering: np.ndarray | None) -> float:
    """The most by which any weights of unit power radiate more than they put in. `radiated` is κC."""
    return float(np.linalg.eigvalsh(radiated - accepted_power(scattering, len(radiated)))[-1])


def coupling_misfit(overlap: np.ndarray, scattering: np.ndarray) -> np.ndarray:
    """For each port (N,), how far its coupling to the others in C is from that in I - SᴴS: 0 if alike, 1 if unlike.

    In a lossless array the two matrices are the same but for a factor, and loss changes mostly their diagonals.
    """
    accepted = accepted_power(scattering, len(overlap))
    radiated = overlap * np.trace(accepted).real / np.trace(overlap).real
    one, other = (matrix - np.diag(np.diag(matrix)) for matrix in (radiated, accepted))
    size = np.maximum(np.linalg.norm(one, axis=1), np.linalg.norm(other, axis=1))
    return np.linalg.norm(one - other, axis=1) / np.maximum(size, 5 * ROUNDING)
