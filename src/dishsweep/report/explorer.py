"""The data behind the page's explorer, thinned until it fits."""

import base64
from typing import Any

import numpy as np

from dishsweep.advice.wording import PLAIN_STATUS
from dishsweep.metrics.catalogue import METRICS, POWER_METRICS
from dishsweep.optics.feed.layouts import marks
from dishsweep.optics.fields.waves import level_db
from dishsweep.report.beam_plot import RANGE_DB, WEAKEST_SHOWN_DB, gain_ceiling, mask_lines
from dishsweep.store.survey_store import BEAM
from dishsweep.stored.survey import StoredSurvey

MOST_BYTES = 2_600_000
_NOTHING = -32768  # stands for NaN among hundredths


def _packed(values: np.ndarray, dtype: str) -> str:
    return base64.b64encode(np.ascontiguousarray(values, dtype).tobytes()).decode()


def _hundredths(values: np.ndarray) -> str:
    return _packed(np.where(np.isnan(values), _NOTHING, np.round(100 * np.clip(values, -320, 320))), "<i2")


def thinned_axes(sizes: dict[str, int], keep: dict[str, int], beam_bytes: int) -> dict[str, np.ndarray]:
    """Indices along each axis, evenly spread and with those in `keep`, whose beams fit within the budget."""
    counts = dict(sizes)

    def indices() -> dict[str, np.ndarray]:
        spread = {axis: np.linspace(0, sizes[axis] - 1, count).round().astype(int) for axis, count in counts.items()}
        for axis, index in keep.items():
            spread[axis][np.abs(spread[axis] - index).argmin()] = index
        return spread

    while np.prod(list(counts.values()), dtype=float) * beam_bytes > MOST_BYTES:
        longest = max(counts, key=lambda axis: counts[axis] / (4 if axis == "synthesis" and counts[axis] > 1 else 1))
        counts[longest] = max(1, int(counts[longest] * 0.8))
    return indices()


def explorer_data(survey: StoredSurvey) -> dict[str, Any]:
    (method, defocus), judgement = survey.verdict.choice, survey.verdict.judgement
    mask = survey.design.mask
    sizes, angles = dict(zip(BEAM, judgement.status.shape, strict=True)), survey.stored("cut_angle")
    metrics = [name for name, values in judgement.values.items() if np.isfinite(values).any()]
    metrics = [name for name in metrics if not (survey.verdict.receiving and name in POWER_METRICS)]
    places, pitch = marks(survey.design.antennas.positions)
    cut_bytes = int(len(angles) * (8 + (8 if mask else 4) / min(sizes["defocus"], 3)))  # the target is shared
    beam_bytes = cut_bytes + 4 * len(survey.stored("element")) + 8 * len(metrics) + 1
    start = {"synthesis": method, "defocus": defocus, "scan_theta": int(np.abs(survey.stored("scan_theta")).argmin())}
    chosen = thinned_axes(sizes, start, beam_bytes)
    target = "cut_method_target_dbi" if survey.has("cut_method_target_dbi") else "cut_target_dbi"
    weights, (words, status) = (
        survey.stored("weight", chosen),
        np.unique(survey.stored("status", chosen), return_inverse=True),
    )
    with np.errstate(invalid="ignore"):
        level = level_db(weights / np.abs(weights).max(-1, keepdims=True))
    axes = {axis: survey.stored(axis, chosen).tolist() for axis in BEAM}
    scans = [survey.design.sweep.scan(row, column) for row in chosen["scan_theta"] for column in chosen["scan_phi"]]
    if survey.has("beam_name"):
        named = zip(survey.stored("beam_name", chosen), scans, strict=True)
        axes |= {"scan_theta": [f"{name}: θ = {t:.4g}°, φ = {p:.4g}" for name, (t, p) in named], "scan_phi": [0]}
    return {
        "axes": axes,
        "masks": _hundredths(np.array([mask_lines(mask, *scan, angles) for scan in scans if mask])),
        "start": {axis: list(chosen[axis]).index(start[axis]) if axis in start else 0 for axis in BEAM},
        "shown": status.size,
        "total": judgement.status.size,
        "metrics": [{"name": name, "label": METRICS[name].label, "units": METRICS[name].units} for name in metrics],
        "values": _packed(np.stack([survey.stored(name, chosen) for name in metrics] or [0 * status], -1), "<f8"),
        "words": [PLAIN_STATUS[word] for word in words],
        "status": _packed(status, "u1"),
        "angles": angles.round(5).tolist(),
        "co": _hundredths(survey.stored("cut_co_dbi", chosen)),
        "cross": _hundredths(survey.stored("cut_cross_dbi", chosen)),
        "target": _hundredths(survey.stored(target, chosen)),
        "targetAxes": survey.dimensions(target)[:-2],
        "level": _hundredths(level),
        "phase": _hundredths(np.degrees(np.angle(weights))),
        "x": places[:, 0].round(5).tolist(),
        "y": places[:, 1].round(5).tolist(),
        "pitch": pitch,
        "gainRange": [gain_ceiling(survey) - RANGE_DB, gain_ceiling(survey)],
        "weakest": WEAKEST_SHOWN_DB,
    }
