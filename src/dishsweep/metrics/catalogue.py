"""This lists every metric that a survey reports, in the order of the columns of metrics.csv."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Metric:
    """`better` is +1 where more is better, and -1 where less is."""

    label: str
    units: str
    better: int
    meaning: str


METRICS: dict[str, Metric] = {
    "gain_dbi": Metric("Gain", "dBi", 1, "co-polar gain toward the requested direction"),
    "peak_gain_dbi": Metric("Peak gain", "dBi", 1, "the top of the lobe that holds the requested direction"),
    "pointing_error_deg": Metric("Pointing error", "deg", -1, "from the requested direction to that top"),
    "sidelobe_db": Metric(
        "Sidelobe", "dB", -1, "highest other co-polar maximum in the field of view or on its edge, over the peak"
    ),
    "cross_pol_db": Metric(
        "Cross-polarization", "dB", -1, "highest cross-polar level in the field of view, over the peak"
    ),
    "hpbw_scan_deg": Metric("Width in the scan plane", "deg", -1, "half-power width in the scan plane"),
    "hpbw_cross_deg": Metric("Width across the scan plane", "deg", -1, "half-power width across the scan plane"),
    "taper_db": Metric("Amplitude taper", "dB", -1, "strongest over weakest amplitude, among elements that are driven"),
    "active_elements": Metric("Active elements", "1", 1, "elements within 10 dB of the strongest"),
    "effective_elements": Metric("Effective elements", "1", 1, "(Σ|a|²)² / Σ|a|⁴"),
    "amplifier_use": Metric("Amplifier use", "1", 1, "mean|a|² / max|a|²"),
    "eirp_dbw": Metric("EIRP", "dBW", 1, "Pκ|e·a|² / max|a|², with P the power that reaches the strongest port"),
    "spillover_efficiency": Metric("Spillover efficiency", "1", 1, "share of radiated power that hits the dish"),
    "aperture_efficiency": Metric("Aperture efficiency", "1", 1, "peak gain over 4πA/λ², with A the aperture's area"),
    "drive_excess_db": Metric("Drive over radiated power", "dB", -1, "Σ|a|² / aᴴCa, which leaves out κ"),
    "main_beam_radius_deg": Metric(
        "Main-beam radius", "deg", -1, "the radius outside which a sidelobe limit applied to every level"
    ),
    "best_sidelobe_db": Metric(
        "Best possible sidelobe", "dB", -1, "where a sidelobe limit cannot be met, the lowest level that can"
    ),
    "coverage_gain_dbi": Metric("Coverage gain", "dBi", 1, "lowest gain over a shaped beam's region"),
    "ripple_db": Metric("Ripple", "dB", -1, "highest over lowest gain in that region"),
    **{
        f"{name}_p{percent:02}_{units.lower()}": Metric(
            f"{name.title()}, percentile {percent}", units, better, f"percentile {percent} under random errors"
        )
        for name, units, better in (("gain", "dBi", 1), ("sidelobe", "dB", -1))
        for percent in (5, 50, 95)
    },
    "realized_gain_dbi": Metric("Realized gain", "dBi", 1, "κ|e·a|² / Σ|a|²: gain over the power at the ports"),
    "reflected_db": Metric("Reflected power", "dB", -1, "max|Sa|² / max|a|²: the most that returns from a port"),
    **{
        f"eirp_p{percent:02}_dbw": Metric(
            f"EIRP, percentile {percent}", "dBW", 1, f"percentile {percent} under random errors"
        )
        for percent in (5, 50, 95)
    },
    "shoulder_db": Metric("Shoulder", "dB", -1, "highest lobe that has merged with the beam, over the peak"),
    "g_over_t_dbk": Metric("G/T", "dB/K", 1, "gain over system temperature"),
    "sensitivity_m2_k": Metric("Sensitivity", "m²/K", 1, "effective area over system temperature"),
    "system_temperature_k": Metric("System temperature", "K", -1, "aᴴRa / aᴴ(κC)a: the sum of the next four"),
    "spillover_temperature_k": Metric("Spillover temperature", "K", -1, "from the ground"),
    "sky_temperature_k": Metric("Sky temperature", "K", -1, "from the sky"),
    "receiver_temperature_k": Metric("Receiver temperature", "K", -1, "from the amplifiers"),
    "loss_temperature_k": Metric("Loss temperature", "K", -1, "from the array's ohmic loss"),
    "shared_eirp_dbw": Metric("Shared EIRP", "dBW", 1, "with all beams on, and the busiest amplifier at its limit"),
    "edge_gain_dbi": Metric("Edge gain", "dBi", 1, "lowest gain in the beam's cell"),
    "c_over_i_db": Metric("C/I", "dB", 1, "lowest ratio in that cell of the beam to the others of its colour"),
    "best_c_over_i_db": Metric("Best possible C/I", "dB", 1, "where a C/I cannot be held, a level that can"),
    "mask_margin_db": Metric("Mask margin", "dB", 1, "how far the gain stays below the mask at worst"),
    "best_mask_margin_db": Metric("Best possible margin", "dB", 1, "where the mask cannot be held, a margin that can"),
    "held_share": Metric("Held share", "1", 1, "share of the random trials in which all the method's limits hold"),
    "coverage_eirp_dbw": Metric("Coverage EIRP", "dBW", 1, "lowest EIRP over a shaped beam's region"),
    "coverage_eirp_p05_dbw": Metric("Coverage EIRP, percentile 5", "dBW", 1, "percentile 5 under random errors"),
    "coverage_g_over_t_dbk": Metric("Coverage G/T", "dB/K", 1, "lowest G/T over a shaped beam's region"),
    "keep_out_margin_db": Metric("Keep-out margin", "dB", 1, "how far the beam stays below its zones' limits at worst"),
    "edge_eirp_dbw": Metric("Edge EIRP", "dBW", 1, "lowest EIRP in the beam's cell, with all beams on"),
}

SURVEY_SPEED = "survey_speed"
GOAL_METRICS = METRICS | {
    SURVEY_SPEED: Metric("Survey speed", "m⁴ deg²/K²", 1, "the square of the sensitivity, integrated over the sky")
}
"""A goal may name any of these. The survey speed belongs to all the beams of a plane, so metrics.csv lacks it."""

_TEMPERATURES = tuple(name for name in METRICS if name.endswith("temperature_k"))
NOISE_METRICS = ("g_over_t_dbk", "coverage_g_over_t_dbk", "sensitivity_m2_k", SURVEY_SPEED, *_TEMPERATURES)
REGION_METRICS = ("ripple_db", "keep_out_margin_db", *(name for name in METRICS if name.startswith("coverage_")))
MULTIBEAM_METRICS = ("shared_eirp_dbw", "edge_eirp_dbw", "edge_gain_dbi", "c_over_i_db", "best_c_over_i_db")
POWER_METRICS = ("amplifier_use", "drive_excess_db", "reflected_db", *(name for name in METRICS if "eirp" in name))
"""These metrics matter only to a transmitter."""

STATUSES = ("ok", "infeasible", "limit_missed", "beam_lost", "not_converged")
"""docs/data-format.md says what each status means, and `advice/statuses.py` finds the cause for one beam."""

HALF_POWER_DB = 10 * math.log10(2)
"""A pencil beam is lost if the gain toward its aim is more than this below its peak."""
DEEPEST_HOLE_DB = 10.0
"""A shaped beam is lost if the gain within its region varies by more than this."""
TAPER_CEILING_DB = 60.0
"""Beyond this taper the weakest element is as good as off, and its level is rounding noise."""
