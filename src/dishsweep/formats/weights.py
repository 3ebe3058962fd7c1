"""Read weights from a CSV file, such as `dishsweep export` writes.

    element,amplitude_db,phase_deg
    0,-3.5,90

The columns real and imag may replace the amplitude and the phase. If a file has both pairs, they must agree.
"""

from pathlib import Path

import numpy as np

from dishsweep.formats.far_field import field_of_db
from dishsweep.formats.sheets import Sheet
from dishsweep.formats.text import FormatError, naming, read_text

MOST_BYTES = 5_000_000  # the largest file of weights that is read
_MOST_DISAGREEMENT = 0.02  # between the two pairs of columns, as a fraction of the largest weight
_HEADINGS = {
    "element": "element",
    "real": "real|re",
    "imag": "imag|imaginary|im",
    "amplitude": "amplitude",
    "phase": "phase",
}


def read_weights(path: Path) -> np.ndarray:
    """Return the complex weights (N,), in the order of the column `element`, or else in the order of the rows."""
    text = read_text(path, MOST_BYTES)
    with naming(path):
        sheet = Sheet.of(text, _HEADINGS, [{"real", "imag"}, {"amplitude", "phase"}], "element,amplitude_db,phase_deg")
        versions = []
        if sheet.has("real", "imag"):
            versions.append(sheet.numbers("real") + 1j * sheet.numbers("imag"))
        if sheet.has("amplitude", "phase"):
            versions.append(_from_amplitude_and_phase(sheet))
        if not all(weights.any() for weights in versions):
            raise FormatError("every weight is zero; drive at least one element")
        if len(versions) == 2:
            _require_agreement(sheet, versions[0], versions[1])
        return versions[0][_element_order(sheet)]


def _from_amplitude_and_phase(sheet: Sheet) -> np.ndarray:
    if sheet.unit("amplitude") != "db" or sheet.unit("phase") not in ("deg", "degrees", "°"):
        raise FormatError("does not say that it is in dB and degrees; head it `amplitude_db,phase_deg`")
    amplitude = field_of_db(sheet.numbers("amplitude", special={"-inf": -np.inf}, suffix="dB"))
    phase = np.radians(sheet.numbers("phase", suffix="°|deg"))
    return amplitude * np.exp(1j * phase)


def _require_agreement(sheet: Sheet, cartesian: np.ndarray, polar: np.ndarray) -> None:
    """Refuse a file whose two pairs of columns differ by more than their scale."""
    difference = np.abs(cartesian / np.abs(cartesian).max() - polar / np.abs(polar).max())
    if difference.max() > _MOST_DISAGREEMENT:
        line, _ = sheet.rows[difference.argmax()]
        raise FormatError(
            f"line {line}: real and imag disagree with amplitude_db and phase_deg; "
            "remove the pair of columns that is out of date"
        )


def _element_order(sheet: Sheet) -> np.ndarray:
    """Return the indices that sort the rows by element. The elements may be counted from 0 or from 1."""
    if not sheet.has("element"):
        return np.arange(len(sheet.rows))
    elements = sheet.numbers("element")
    if elements.min() not in (0, 1) or (np.diff(np.sort(elements)) != 1).any():
        raise FormatError("its column element does not count each element once; give a row for each, from 0")
    return np.argsort(elements)
