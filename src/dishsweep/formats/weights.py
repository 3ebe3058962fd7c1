"""Weights from a CSV file, such as `dishsweep export` writes."""

from pathlib import Path

import numpy as np

from dishsweep.formats.sheets import Sheet
from dishsweep.formats.text import FormatError, naming, read_text

MOST_BYTES = 5_000_000
_NAMES = {
    "element": "element",
    "real": "real|re",
    "imag": "imag|imaginary|im",
    "amplitude": "amplitude",
    "phase": "phase",
}


def read_weights(path: Path) -> np.ndarray:
    """In the order of the column `element` if there is one, or else of the rows."""
    text = read_text(path, MOST_BYTES)
    with naming(path):
        sheet = Sheet.of(text, _NAMES, [{"real", "imag"}, {"amplitude", "phase"}], "element,amplitude_db,phase_deg")
        forms = []
        if {"real", "imag"} <= sheet.columns.keys():
            forms.append(sheet.numbers("real") + 1j * sheet.numbers("imag"))
        if {"amplitude", "phase"} <= sheet.columns.keys():
            if sheet.unit("amplitude") != "db" or sheet.unit("phase") not in ("deg", "degrees", "°"):
                raise FormatError("does not say that it is in dB and degrees; head it `amplitude_db,phase_deg`")
            level = np.minimum(sheet.numbers("amplitude", {"-inf": -np.inf}, "dB"), 3000)
            forms.append(10 ** (level / 20) * np.exp(1j * np.radians(sheet.numbers("phase", suffix="°|deg"))))
        if not all(form.any() for form in forms):
            raise FormatError("every weight is zero; drive at least one element")
        one, other = (form / np.abs(form).max() for form in (forms[0], forms[-1]))
        if (apart := np.abs(one - other)).max() > 0.02:
            raise FormatError(
                f"line {sheet.rows[apart.argmax()][0]}: real and imag disagree with amplitude_db and phase_deg; "
                "remove the pair of columns that is out of date"
            )
        order = sheet.numbers("element") if "element" in sheet.columns else np.arange(len(one))
        if order.min() not in (0, 1) or (np.diff(np.sort(order)) != 1).any():
            raise FormatError("its column element does not count each element once; give a row for each, from 0")
    return forms[0][np.argsort(order)]
