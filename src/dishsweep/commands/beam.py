"""`dishsweep beam`: one beam as text."""

from collections.abc import Iterator

import numpy as np

from dishsweep.advice.wording import format_value
from dishsweep.optics.fields.waves import level_db
from dishsweep.report.beam_plot import describe
from dishsweep.stored.beam import StoredBeam
from dishsweep.stored.survey import StoredSurvey


def describe_beam(survey: StoredSurvey, beam: StoredBeam) -> Iterator[str]:
    yield describe(beam)
    yield f"{'status':<24}{beam.status}"
    yield from (f"{name:<24}{format_value(name, value)}" for name, value in beam.metrics.items() if np.isfinite(value))
    if beam.weights is not None:
        yield f"\n{'element':>7}{'x (λ)':>10}{'y (λ)':>10}{'dB':>10}{'deg':>10}"
        levels, phases = (level_db(beam.weights / np.abs(beam.weights).max()), np.degrees(np.angle(beam.weights)))
        for index, ((x, y), level, phase) in enumerate(
            zip(survey.design.antennas.positions, levels, phases, strict=True)
        ):
            yield f"{index:>7}{x:>10.3f}{y:>10.3f}{level:>10.2f}{phase:>10.1f}"
