"""This module packs the beams for the page's explorer, which report.js draws.

Large arrays go into the page as base64 text, and levels as 16-bit hundredths of a dB or of a degree. If the beams would
still make the page too large, some values of each axis are left out.
"""

import base64
from typing import Any

import numpy as np

from dishsweep.advice.wording import PLAIN_STATUS
from dishsweep.metrics.catalogue import METRICS, POWER_METRICS
from dishsweep.optics.feed.layouts import marks
from dishsweep.optics.fields.waves import level_db
from dishsweep.report.beam_plot import RANGE_DB, WEAKEST_SHOWN_DB, gain_ceiling, mask_lines
from dishsweep.store.survey_store import BEAM, PLANE
from dishsweep.stored.cuts import Indices, beam_levels, chosen_scans, target_axes, target_levels
from dishsweep.stored.survey import StoredSurvey

MOST_BYTES = 2_600_000
"""The packed beams take about this many bytes at most, before base64 adds a third."""

_MISSING = -32768  # The lowest 16-bit integer stands for NaN, here and in report.js.
_LARGEST_LEVEL = 320  # The hundredths of this level still fit into 16 bits.

# If a survey keeps no cuts, each plane of the explorer needs its basis, which may have to be computed.
_MOST_PLANES_WITHOUT_CUTS = 16


def _packed(values: np.ndarray, dtype: str) -> str:
    """Return the bytes of an array of that type as base64 text."""
    return base64.b64encode(np.ascontiguousarray(values, dtype).tobytes()).decode()


def _packed_hundredths(levels: np.ndarray) -> str:
    """Return levels in dB or degrees as base64 text of 16-bit hundredths."""
    hundredths = np.round(100 * np.clip(levels, -_LARGEST_LEVEL, _LARGEST_LEVEL))
    return _packed(np.where(np.isnan(levels), _MISSING, hundredths), "<i2")


def _axis_to_thin(counts: dict[str, int]) -> str:
    """Return the longest axis. Four methods count as one value of another axis, so that methods are dropped late."""
    lengths: dict[str, float] = dict(counts)
    if counts["synthesis"] > 1:
        lengths["synthesis"] /= 4
    return max(lengths, key=lambda axis: lengths[axis])


def thinned_axes(sizes: dict[str, int], keep: dict[str, int], beam_bytes: int, most_planes: float = np.inf) -> Indices:
    """Choose evenly spread indices along each axis, so that their beams fit into `MOST_BYTES` and `most_planes`.

    `sizes` has the length of each axis. The indices in `keep` are always among those chosen.
    """
    counts = dict(sizes)
    while counts["frequency"] * counts["defocus"] > most_planes:
        axis = max(PLANE, key=lambda name: counts[name])
        counts[axis] -= 1
    while np.prod(list(counts.values()), dtype=float) * beam_bytes > MOST_BYTES:
        axis = _axis_to_thin(counts)
        counts[axis] = max(1, int(counts[axis] * 0.8))
    indices = {axis: np.linspace(0, sizes[axis] - 1, count).round().astype(int) for axis, count in counts.items()}
    for axis, index in keep.items():
        nearest = np.abs(indices[axis] - index).argmin()
        indices[axis][nearest] = index
    return indices


def _shown_metrics(survey: StoredSurvey) -> list[str]:
    """Return the metrics that some beam has. A receiver's page leaves out those of a transmitter."""
    metrics = [name for name, values in survey.verdict.judgement.values.items() if np.isfinite(values).any()]
    if survey.verdict.receiving:
        return [name for name in metrics if name not in POWER_METRICS]
    return metrics


def _bytes_per_beam(survey: StoredSurvey, metric_count: int, defocus_count: int) -> int:
    """Estimate what one beam adds to the packed data."""
    own_bytes = 8  # At each angle, a beam has two cuts in two polarizations, at two bytes each.
    shared_bytes = 8 if survey.design.mask else 4  # The target and the mask serve every defocus.
    cut_bytes = int(len(survey.stored("cut_angle")) * (own_bytes + shared_bytes / min(defocus_count, 3)))
    weight_bytes = 4 * len(survey.stored("element"))
    status_bytes = 1
    return cut_bytes + weight_bytes + 8 * metric_count + status_bytes


def _axis_values(survey: StoredSurvey, chosen: Indices) -> dict[str, list[Any]]:
    """Return the values that each control offers. A list of beams uses the control of θ, with a text for each beam."""
    axes = {axis: survey.stored(axis, chosen).tolist() for axis in BEAM}
    if survey.has("beam_name"):
        beams = zip(survey.stored("beam_name", chosen), chosen_scans(survey, chosen), strict=True)
        # report.js adds the last degree sign, as it does to any value of θ.
        axes["scan_theta"] = [f"{name}: θ = {theta:.4g}°, φ = {phi:.4g}" for name, (theta, phi) in beams]
        axes["scan_phi"] = [0]
    return axes


def _metric_data(survey: StoredSurvey, chosen: Indices, metrics: list[str]) -> dict[str, Any]:
    """Return the entries for the table of a beam's status and metrics."""
    statuses, status_indices = np.unique(survey.stored("status", chosen), return_inverse=True)
    values = np.empty(0)
    if metrics:
        values = np.stack([survey.stored(name, chosen) for name in metrics], -1)
    return {
        "shown": status_indices.size,
        "total": survey.verdict.judgement.status.size,
        "metrics": [{"name": name, "label": METRICS[name].label, "units": METRICS[name].units} for name in metrics],
        "values": _packed(values, "<f8"),
        "words": [PLAIN_STATUS[status] for status in statuses],
        "status": _packed(status_indices, "u1"),
    }


def _cut_data(survey: StoredSurvey, chosen: Indices) -> dict[str, Any]:
    """Return the entries for the plots of a beam's two cuts."""
    angles = survey.stored("cut_angle")
    co, cross = beam_levels(survey, chosen)
    methods = survey.design.config.synthesis
    masks = []
    if survey.design.mask:
        masks = [mask_lines(survey.design.mask, theta, phi, angles) for theta, phi in chosen_scans(survey, chosen)]
    top = gain_ceiling(survey)
    return {
        "angles": angles.round(5).tolist(),
        "co": _packed_hundredths(co),
        "cross": _packed_hundredths(cross),
        "target": _packed_hundredths(target_levels(survey, chosen)),
        "hasTarget": [methods[index].method == "least_squares" for index in chosen["synthesis"]],
        "targetAxes": target_axes(survey),
        "masks": _packed_hundredths(np.array(masks)),
        "gainRange": [top - RANGE_DB, top],
    }


def _weight_data(survey: StoredSurvey, chosen: Indices) -> dict[str, Any]:
    """Return the entries for the plots of the elements' amplitudes and phases."""
    weights = survey.stored("weight", chosen)
    with np.errstate(invalid="ignore"):  # A beam that has no weights holds NaN.
        levels = level_db(weights / np.abs(weights).max(-1, keepdims=True))
    centres, pitch = marks(survey.design.antennas.positions)
    return {
        "level": _packed_hundredths(levels),
        "phase": _packed_hundredths(np.degrees(np.angle(weights))),
        "x": centres[:, 0].round(5).tolist(),
        "y": centres[:, 1].round(5).tolist(),
        "pitch": pitch,
        "weakest": WEAKEST_SHOWN_DB,
    }


def explorer_data(survey: StoredSurvey) -> dict[str, Any]:
    """Return all that the explorer needs. It opens on the recommended choice, at the scan nearest the boresight."""
    method, defocus_index = survey.verdict.choice
    least_scan = int(np.abs(survey.stored("scan_theta")).argmin())
    first_beam = {"synthesis": method, "defocus": defocus_index, "scan_theta": least_scan}
    sizes = dict(zip(BEAM, survey.verdict.judgement.status.shape, strict=True))
    metrics = _shown_metrics(survey)
    most_planes = np.inf if survey.design.config.keep_cuts else _MOST_PLANES_WITHOUT_CUTS
    chosen = thinned_axes(sizes, first_beam, _bytes_per_beam(survey, len(metrics), sizes["defocus"]), most_planes)
    start = dict.fromkeys(BEAM, 0)
    for axis, index in first_beam.items():
        start[axis] = list(chosen[axis]).index(index)
    return {
        "axes": _axis_values(survey, chosen),
        "start": start,
        **_metric_data(survey, chosen, metrics),
        **_cut_data(survey, chosen),
        **_weight_data(survey, chosen),
    }
