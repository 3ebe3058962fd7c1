"""Figures of the amplifiers' drive: how evenly they share the load, and what their power achieves."""

import numpy as np

from dishsweep.optics.waves import decibels


def excitation_figures(drive: np.ndarray) -> dict[str, float]:
    """Figures of a drive (N,) that is 1 at full power. A failed element is an idle amplifier, but not in the taper."""
    power = np.abs(drive) ** 2
    share = power / power.max()
    return {
        "taper_db": float(10 * np.log10(1 / share[share > 0].min())),
        "active_elements": float((share >= 0.1 * (1 - 1e-9)).sum()),
        "effective_elements": float(share.sum() ** 2 / (share**2).sum()),
        "amplifier_use": float(power.mean()),
    }


def power_figures(drive: np.ndarray, fields: np.ndarray, scattering: np.ndarray | None) -> dict[str, float]:
    """Figures of a drive (N,) in √W. `fields` (N,) are √κ e: the ports' true fields toward the aim."""
    eirp = np.abs(fields @ drive) ** 2
    return {
        "eirp_dbw": float(decibels(eirp)),
        "realized_gain_dbi": float(decibels(eirp / np.vdot(drive, drive).real)),
        "reflected_db": np.nan if scattering is None else float(decibels(np.abs(scattering @ drive).max() ** 2)),
    }
