"""Figures of the amplifiers' drive: how evenly they share the load, and what their power achieves."""

import numpy as np

from dishsweep.optics.fields.waves import decibels, squared


def excitation_metrics(drive: np.ndarray) -> dict[str, np.ndarray]:
    """Figures of drives (..., N) that are 1 at full power. A failed element is idle, but not in the taper."""
    power = squared(drive)
    share = power / power.max(-1, keepdims=True)
    return {
        "taper_db": 10 * np.log10(1 / share.min(-1, where=share > 0, initial=1)),
        "active_elements": (share >= 0.1 * (1 - 1e-9)).sum(-1),
        "effective_elements": share.sum(-1) ** 2 / (share**2).sum(-1),
        "amplifier_use": power.mean(-1),
    }


def power_metrics(drive: np.ndarray, fields: np.ndarray, scattering: np.ndarray | None) -> dict[str, np.ndarray]:
    """Figures of drives (..., N) in √W. `fields` (..., N) are √κ e: the ports' true fields toward each aim."""
    eirp = squared((fields * drive).sum(-1))
    figures = {"eirp_dbw": decibels(eirp), "realized_gain_dbi": decibels(eirp / squared(drive).sum(-1))}
    if scattering is not None:
        figures["reflected_db"] = decibels(squared(drive @ scattering.T).max(-1))
    return figures
