"""Read weights from a CSV file, such as `dishsweep export` writes.

    element,amplitude_db,phase_deg
    0,-3.5,90

The columns real and imag may replace the amplitude and the phase. If a file has both pairs, they must agree.
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from dishsweep.formats import extra_columns
from dishsweep.formats.extra_columns import ExtraColumn
from dishsweep.formats.far_field import field_of_db
from dishsweep.formats.missing import is_marker, is_outlying_marker, refuse_markers
from dishsweep.formats.positions import ELEMENT_NUMBERING, NAMES, names_out_of_order_notes
from dishsweep.formats.quantities import Distance, is_length_unit, parse_length
from dishsweep.formats.sheets import DEGREES_IN, Sheet
from dishsweep.formats.text import FormatError, naming, read_text

MOST_BYTES = 5_000_000  # the largest file of weights that is read
_MOST_DISAGREEMENT = 0.02  # between the two pairs of columns, as a fraction of the largest weight
_HEADINGS = {
    "real": "real|re",
    "imag": "imag|imaginary|im",
    "amplitude": "amplitude|ampl?|mag(?:nitude)?",
    "phase": "phase",
    "x": "x",
    "y": "y",
}
_LINEAR_UNITS = ("lin", "linear")
# These words name a column that may weaken or delay the weights further.
_FURTHER_FACTOR = r"att|atten|attenuation|attenuator|gain|loss|delay|taper|scale|factor|sign|polarity|trim|offset"


@dataclass(frozen=True, eq=False)
class GivenWeights:
    """These are a file's complex `weights` (N,), and its x and y of each element, if it has them.

    The `notes` follow the file's name.
    """

    weights: np.ndarray
    positions: list[tuple[Distance, Distance]] | None
    notes: list[str]


def read_weights(path: Path) -> GivenWeights:
    """Return the weights in the order of the file's numbering, or else in the order of its rows."""
    text = read_text(path, MOST_BYTES)
    with naming(path):
        sheet = Sheet.of(text, _HEADINGS, [{"real", "imag"}, {"amplitude", "phase"}], "element,amplitude_db,phase_deg")
        weights, used = _weights(sheet)
        positions = _positions(sheet)
        extras = sheet.extra_columns(used)
        if positions:
            extras = [column for column in extras if not column.is_called(r"[xy] \S+")]
        _refuse_further_factors(extras)
        numbering = _numbering(extras)

    notes = []
    order = list(range(len(weights)))
    if numbering and numbering.order:
        order = numbering.order
    else:
        notes += names_out_of_order_notes(extras)
    if "amplitude" in used and sheet.unit("amplitude") == "db":
        marked_count = is_marker(sheet.measurements("amplitude", suffix="dB")).sum()
        if marked_count:
            notes.append(f"has a level such as -999 dB for {marked_count:,} element(s). They are taken to be off.")
    extras = extra_columns.without_numberings(extras, numbering, ELEMENT_NUMBERING)
    notes += extra_columns.passed_over_notes([column for column in extras if not column.is_called(NAMES)])
    return GivenWeights(weights[order], [positions[row] for row in order] if positions else None, notes)


def _weights(sheet: Sheet) -> tuple[np.ndarray, list[str]]:
    """Return the weights (N,) in the order of the rows, and the names of the columns that gave them."""
    versions = []
    used = []
    if sheet.has("real", "imag"):
        versions.append(_from_real_and_imag(sheet))
        used += ["real", "imag"]
    if sheet.has("amplitude", "phase") and (sheet.unit("amplitude") or not versions):
        versions.append(_amplitudes(sheet) * np.exp(1j * _phases(sheet)))
        used += ["amplitude", "phase"]
    if not all(weights.any() for weights in versions):
        raise FormatError("every weight is zero; drive at least one element")
    if len(versions) == 2:
        _require_agreement(sheet, versions[0], versions[1])
    if np.abs(versions[0]).max() < 1e-30:
        raise FormatError("every weight is nearly zero; drive at least one element")
    return versions[0], used


def _from_real_and_imag(sheet: Sheet) -> np.ndarray:
    parts = np.array([sheet.numbers("real"), sheet.numbers("imag")])
    is_missing = is_outlying_marker(parts.ravel()).reshape(parts.shape)
    for index, name in enumerate(("real", "imag")):
        refuse_markers(name, parts[index], is_missing[index], sheet.line_numbers)
        scale, unit = sheet.scale_and_unit(name)
        if unit == "db":
            raise FormatError(f"its column {name} is in dB, which has no sign; give `amplitude_db,phase_deg`")
        parts[index] *= scale
    if sheet.scale_and_unit("real")[1] != sheet.scale_and_unit("imag")[1]:
        raise FormatError("its columns real and imag have different units; give both in the same one")
    return parts[0] + 1j * parts[1]


def _amplitudes(sheet: Sheet) -> np.ndarray:
    scale, unit = sheet.scale_and_unit("amplitude")
    if unit == "db":
        levels = sheet.numbers("amplitude", special={"-inf": -np.inf}, suffix="dB")
        refuse_markers("amplitude", levels, is_marker(levels) & (levels > 0), sheet.line_numbers)
        return field_of_db(scale * levels)
    if unit not in _LINEAR_UNITS:
        raise FormatError(
            "does not say that it is in dB and degrees; head it `amplitude_db,phase_deg`, "
            "or `amplitude_linear` for the amplitude of a wave"
        )
    amplitudes = sheet.numbers("amplitude")
    refuse_markers("amplitude", amplitudes, is_outlying_marker(amplitudes), sheet.line_numbers)
    return scale * amplitudes


def _phases(sheet: Sheet) -> np.ndarray:
    """Return the phases (N,) in radians."""
    if sheet.scale_and_unit("phase")[1] not in DEGREES_IN:
        raise FormatError("does not say that it is in dB and degrees; head its phase `phase_deg` or `phase_rad`")
    return np.radians(sheet.degrees("phase"))


def _require_agreement(sheet: Sheet, cartesian: np.ndarray, polar: np.ndarray) -> None:
    """Refuse a file whose two pairs of columns differ by more than their scale."""
    if min(np.abs(cartesian).max(), np.abs(polar).max()) < 1e-30:
        raise FormatError("every weight is nearly zero in one pair of columns; remove that pair")
    difference = np.abs(cartesian / np.abs(cartesian).max() - polar / np.abs(polar).max())
    if difference.max() > _MOST_DISAGREEMENT:
        line, _ = sheet.rows[difference.argmax()]
        raise FormatError(
            f"line {line}: real and imag disagree with amplitude_db and phase_deg; "
            "remove the pair of columns that is out of date"
        )


def _positions(sheet: Sheet) -> list[tuple[Distance, Distance]] | None:
    """Return x and y of each row, or None if the file does not give them all as lengths."""
    if not sheet.has("x", "y") or not all(is_length_unit(sheet.unit(axis)) for axis in "xy"):
        return None
    try:
        x, y = ([parse_length(f"{value} {sheet.unit(axis)}") for value in sheet.numbers(axis)] for axis in "xy")
    except (FormatError, ValueError):
        return None
    return list(zip(x, y, strict=True))


def _refuse_further_factors(extras: list[ExtraColumn]) -> None:
    extra_columns.refuse_switched_off(extras, "give the element a weight of zero, or -inf dB, and remove the column")
    for column in extras:
        if column.mentions(_FURTHER_FACTOR) and column.varies:
            raise FormatError(
                f"its column {column.heading} could change the weights; "
                "include it in them if it is not yet included, and remove the column"
            )


def _numbering(extras: list[ExtraColumn]) -> ExtraColumn | None:
    """Return the column that numbers the rows. One that names elements or ports must count each once, from 0 or 1."""
    numbering = extra_columns.find_numbering(extras, ELEMENT_NUMBERING)
    if numbering and numbering.is_called(ELEMENT_NUMBERING):
        _require_each_once(numbering)
        return numbering
    for column in extras:
        if column.is_called(ELEMENT_NUMBERING) and (column.label == "element" or column.counts):
            _require_each_once(column)
    if numbering and numbering.order != list(range(len(numbering.cells))):
        _require_each_once(numbering)
    return numbering


def _require_each_once(column: ExtraColumn) -> None:
    counts = sorted(column.counts or [])
    if counts not in (list(range(len(column.cells))), list(range(1, len(column.cells) + 1))):
        raise FormatError(
            f"its column {column.heading} does not count each element once; give a row for each, from 0 or from 1"
        )
