"""Figures of the weights alone: how evenly they share the load among the amplifiers."""

import numpy as np


def excitation_figures(weights: np.ndarray) -> dict[str, float]:
    """Figures of weights (N,), not all zero. A failed element counts as an idle amplifier, but not in the taper."""
    power = np.abs(weights) ** 2
    share = power / power.max()
    return {
        "taper_db": float(10 * np.log10(1 / share[share > 0].min())),
        "active_elements": float((share >= 0.1 * (1 - 1e-9)).sum()),
        "effective_elements": float(share.sum() ** 2 / (share**2).sum()),
        "amplifier_use": float(share.mean()),
    }


def transmit_power(weights: np.ndarray) -> float:
    """Σ|a|² / max|a|²: the watts from 1 W amplifiers, with the strongest at full power."""
    power = np.abs(weights) ** 2
    return float(power.sum() / power.max())
