"""`dishsweep check` describes each pattern. For many ports, it gives a summary and those that stand out."""

from collections.abc import Iterator

import numpy as np

from dishsweep.design.pattern_checks import PatternFacts

_MOST_LISTED = 12  # More patterns than this are summarized.
_MOST_OUTLIERS = 8
# A pattern stands out if it differs from the median pattern by more than one of these chosen amounts.
_ODD_DIRECTIVITY_DB = 2.0
_ODD_POWER_DB = 2.0
_ODD_BEAM_DEG = 25.0
_ODD_PHASE_CENTRE = 0.3  # wavelengths


def pattern_lines(patterns: list[PatternFacts], every_pattern: bool) -> Iterator[tuple[str, str]]:
    """Yield a label and a text for each line about the patterns at one frequency."""
    are_embedded = len(patterns) > 1
    if every_pattern or len(patterns) <= _MOST_LISTED:
        for facts in patterns:
            yield "Pattern", _described(facts, are_embedded)
        return
    oddness = _oddness(patterns)
    outliers = [index for index in np.argsort(-oddness, kind="stable") if oddness[index] > 1]
    yield "Patterns", _summary(patterns, len(outliers))
    for index in outliers[:_MOST_OUTLIERS]:
        yield "Outlier", _described(patterns[index], are_embedded)


def _described(facts: PatternFacts, is_embedded: bool) -> str:
    text = f"{facts.name} at {facts.frequency / 1e9:g} GHz: directivity {facts.directivity_dbi:.3f} dBi, "
    if is_embedded:
        text += f"power {np.round(facts.relative_power_db, 2) + 0.0:+.2f} dB from the mean, "
    text += f"edge taper {facts.edge_taper_db:.2f} dB, phase centre {facts.phase_centre_text}, "
    text += f"beam toward {facts.beam_text}"
    if facts.degree is not None:
        text += f", near field from spherical waves up to degree {facts.degree}"
    return text


def _summary(patterns: list[PatternFacts], outlier_count: int) -> str:
    def span(values: list[float], unit: str) -> str:
        return f"{min(values):.2f} to {max(values):.2f} {unit}"

    ranges = [
        f"directivity {span([facts.directivity_dbi for facts in patterns], 'dBi')}",
        f"power {span([facts.relative_power_db for facts in patterns], 'dB')} from the mean",
        f"edge taper {span([facts.edge_taper_db for facts in patterns], 'dB')}",
        f"phase centres within {max(facts.misplacement for facts in patterns):.2f} λ of their elements",
    ]
    standing_out = {0: "none stands out", 1: "1 stands out"}.get(outlier_count, f"{outlier_count:,} stand out")
    heading = f"{len(patterns):,} at {patterns[0].frequency / 1e9:g} GHz"
    return f"{heading}: {', '.join(ranges)}; {standing_out}; --positions lists them all"


def _oddness(patterns: list[PatternFacts]) -> np.ndarray:
    """Return how far each pattern (N,) is from the median one. Above 1, it stands out."""

    def from_median(values: list) -> np.ndarray:
        rows = np.reshape(values, (len(patterns), -1))
        return np.linalg.norm(rows - np.median(rows, axis=0), axis=1)

    measures = [
        from_median([facts.directivity_dbi for facts in patterns]) / _ODD_DIRECTIVITY_DB,
        from_median([facts.relative_power_db for facts in patterns]) / _ODD_POWER_DB,
        from_median([facts.beam for facts in patterns]) / np.radians(_ODD_BEAM_DEG),
        from_median([facts.phase_centre[:2] for facts in patterns]) / _ODD_PHASE_CENTRE,
    ]
    return np.max(measures, axis=0)
