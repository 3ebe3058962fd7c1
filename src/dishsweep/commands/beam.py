"""`dishsweep beam` describes one beam in text."""

from collections.abc import Iterator

import numpy as np

from dishsweep.advice.wording import format_value
from dishsweep.optics.fields.waves import level_db
from dishsweep.report.beam_plot import describe
from dishsweep.stored.beam import StoredBeam
from dishsweep.stored.survey import StoredSurvey


def describe_beam(survey: StoredSurvey, beam: StoredBeam) -> Iterator[str]:
    """Yield the lines to print: which beam it is, its status, its metrics and its weights."""
    yield describe(beam)
    yield f"{'status':<24}{beam.status}"
    for name, value in beam.metrics.items():
        if np.isfinite(value):
            yield f"{name:<24}{format_value(name, value)}"
    if beam.weights is not None:
        yield ""
        yield from _weight_table(survey.design.antennas.positions, beam.weights)


def _weight_table(positions: np.ndarray, weights: np.ndarray) -> Iterator[str]:
    """Yield a table of weights (N,), relative to the strongest, at positions (N, 2) in wavelengths."""
    amplitudes_db = level_db(weights / np.abs(weights).max())
    phases_deg = np.degrees(np.angle(weights))
    yield f"{'element':>7}{'x (λ)':>10}{'y (λ)':>10}{'amplitude (dB)':>16}{'phase (°)':>11}"
    for index, (x, y) in enumerate(positions):
        yield f"{index:>7}{x:>z10.3f}{y:>z10.3f}{amplitudes_db[index]:>z16.2f}{phases_deg[index]:>z11.1f}"
