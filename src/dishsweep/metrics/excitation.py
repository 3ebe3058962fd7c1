"""This module measures the drive of the amplifiers: how evenly they share the load, and what their power achieves."""

import numpy as np

from dishsweep.optics.fields.waves import decibels, squared

_ACTIVE_SHARE = 0.1 * (1 - 1e-9)
"""An element is active if it is within 10 dB of the strongest. Exactly 10 dB counts, despite rounding."""


def excitation_metrics(drive: np.ndarray) -> dict[str, np.ndarray]:
    """Return the metrics (...) of drives (..., N) whose magnitude is 1 at full power.

    A failed element has no drive. It counts as an idle amplifier, but it does not count in the taper.
    """
    power = squared(drive)
    share = power / power.max(-1, keepdims=True)
    weakest_share = share.min(-1, where=share > 0, initial=1)
    return {
        "taper_db": 10 * np.log10(1 / weakest_share),
        "active_elements": (share >= _ACTIVE_SHARE).sum(-1),
        "effective_elements": share.sum(-1) ** 2 / (share**2).sum(-1),
        "amplifier_use": power.mean(-1),
    }


def power_metrics(drive: np.ndarray, fields: np.ndarray, scattering: np.ndarray | None) -> dict[str, np.ndarray]:
    """Return the EIRP, the realized gain and the reflected power (...) of drives (..., N) in √W.

    `fields` (..., N) are the true fields of the ports toward each aim, √κ e. The reflected power is given only if the
    S-parameters `scattering` (N, N) are known.
    """
    eirp = squared((fields * drive).sum(-1))
    incident_power = squared(drive).sum(-1)
    metrics = {"eirp_dbw": decibels(eirp), "realized_gain_dbi": decibels(eirp / incident_power)}
    if scattering is not None:
        reflected_power = squared(drive @ scattering.T)
        metrics["reflected_db"] = decibels(reflected_power.max(-1))
    return metrics
