"""Read the map of a measured surface from a CSV file.

    x_mm,y_mm,dz_mm
    -250,0,0.31

x and y count from the paraboloid's axis, and dz is the surface's departure from the paraboloid there.
"""

from pathlib import Path

import numpy as np

from dishsweep.formats.quantities import is_length_unit, parse_length
from dishsweep.formats.sheets import Sheet
from dishsweep.formats.text import FormatError, naming, read_text

MOST_BYTES = 20_000_000  # the largest map that is read
_UNMEASURED = dict.fromkeys(["", "nan", "n/a", "#n/a"], np.nan)  # what a cell of dz may hold in place of a number
_HEADINGS = {"x": "x", "y": "y", "dz": r"dz|[δΔ]z|delta[\s_]?z"}


def read_surface_map(path: Path, unit: str | None, design_frequency: float) -> np.ndarray:
    """Return x, y and dz (3, points) in wavelengths at `design_frequency`, in Hz. Unmeasured points are left out.

    `unit` is used for a column whose heading names none.
    """
    text = read_text(path, MOST_BYTES)
    columns = []
    with naming(path):
        sheet = Sheet.of(text, _HEADINGS, [{"x", "y", "dz"}], "x_mm,y_mm,dz_mm")
        for name in ("x", "y", "dz"):
            column_unit = sheet.unit(name) or unit or ""
            if not is_length_unit(column_unit):
                fix = f"head it as `{name}_mm`, or give reflector.distortion.unit"
                raise FormatError(f"its column {name} names no unit of length; {fix}")
            scale = parse_length(f"1 {column_unit}").wavelengths(design_frequency)
            special = _UNMEASURED if name == "dz" else None
            columns.append(scale * sheet.numbers(name, special, suffix=column_unit))
    is_measured = np.isfinite(columns[2])
    return np.array(columns)[:, is_measured]
