"""A measured surface: a table of x, y and dz."""

from pathlib import Path

import numpy as np

from dishsweep.formats.quantities import is_length_unit, parse_length
from dishsweep.formats.sheets import Sheet
from dishsweep.formats.text import FormatError, naming, read_text

MOST_BYTES = 20_000_000
_UNMEASURED = dict.fromkeys(["", "nan", "n/a", "#n/a"], np.nan)
_NAMES = {"x": "x", "y": "y", "dz": r"dz|[δΔ]z|delta[\s_]?z"}


def read_surface_map(path: Path, unit: str | None, design_frequency: float) -> np.ndarray:
    """x, y and dz (3, n) in wavelengths, without the rows whose dz is blank. `unit` serves a heading with none."""
    text, columns = read_text(path, MOST_BYTES), []
    with naming(path):
        sheet = Sheet.of(text, _NAMES, [set(_NAMES)], "x_mm,y_mm,dz_mm")
        for name in _NAMES:
            own = sheet.unit(name) or unit or ""
            if not is_length_unit(own):
                fix = f"head it as `{name}_mm`, or give reflector.distortion.unit"
                raise FormatError(f"its column {name} names no unit of length; {fix}")
            scale = parse_length(f"1 {own}").wavelengths(design_frequency)
            columns.append(scale * sheet.numbers(name, _UNMEASURED if name == "dz" else None, own))
    return np.array(columns)[:, np.isfinite(columns[2])]
