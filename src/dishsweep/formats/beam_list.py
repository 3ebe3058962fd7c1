"""A list of beams from a CSV file."""

from pathlib import Path

import numpy as np

from dishsweep.formats.sheets import Sheet
from dishsweep.formats.text import UNDECODED, FormatError, naming, read_text

MOST_BYTES = 2_000_000
_NAMES = {
    "theta_deg": r"(?:scan[\s_]?)?(?:theta|θ)",
    "phi_deg": r"(?:scan[\s_]?)?(?:phi|φ)",
    "x": "x",
    "y": "y",
    "name": r"(?:beam[\s_]?)?name",
    "colour": r"(?:beam[\s_]?)?colou?r",
    "relative_eirp_db": r"(?:rel(?:ative)?[\s_]?)?eirp|relative",
    "radius_deg": "radius",
}
_DEGREES = ("", "deg", "degree", "degrees", "°")


def read_beams(path: Path) -> dict[int, dict[str, str | float]]:
    """Each beam's keys, by its line. x and y stand for θ cosφ and θ sinφ."""
    text = read_text(path, MOST_BYTES)
    with naming(path):
        sheet = Sheet.of(text, _NAMES, [{"theta_deg", "phi_deg"}, {"x", "y"}], "name,theta_deg,phi_deg")
        for name in sheet.columns.keys() - {"name", "colour"}:
            if (unit := sheet.unit(name)) not in (("", "db", "dbw") if "eirp" in name else _DEGREES):
                raise FormatError(f"its column {name} is in {unit!r}; give angles in degrees, and levels in dB")
        if {"theta_deg", "phi_deg"} <= sheet.columns.keys():
            theta, phi = (sheet.numbers(name, suffix="°|deg") for name in ("theta_deg", "phi_deg"))
        else:
            places = sheet.numbers("x", suffix="°|deg") + 1j * sheet.numbers("y", suffix="°|deg")
            theta, phi = np.abs(places), np.degrees(np.angle(places)) % 360
        levels, radii = (
            sheet.numbers("relative_eirp_db", {"": 0.0}, "dB"),
            sheet.numbers("radius_deg", {"": 0.0}, "°|deg"),
        )
        beams = {}
        for i, ((line, _), name, colour) in enumerate(
            zip(sheet.rows, sheet.texts("name"), sheet.texts("colour"), strict=True)
        ):
            if UNDECODED in name + colour:
                raise FormatError(f"line {line}: has a character of an unknown encoding; save the file as UTF-8")
            some = {"name": name, "colour": colour.casefold(), "relative_eirp_db": levels[i], "radius_deg": radii[i]}
            beams[line] = {"theta_deg": theta[i], "phi_deg": phi[i]} | {key: v for key, v in some.items() if v}
    return beams
