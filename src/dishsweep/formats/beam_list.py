"""Read a list of beams from a CSV file.

    name,theta_deg,phi_deg,colour
    north,1.5,90,red

The columns x and y, which are θ cosφ and θ sinφ in degrees, may replace θ and φ. So may longitude and latitude.
The columns name, colour, relative_eirp_db and radius_deg are optional.
"""

from pathlib import Path

import numpy as np

from dishsweep.formats.sheets import Sheet
from dishsweep.formats.text import UNDECODED, FormatError, naming, read_text

MOST_BYTES = 2_000_000  # the largest list that is read
# For each column, a regular expression matches the headings that it may have.
_HEADINGS = {
    "theta_deg": r"(?:scan[\s_]?)?(?:theta|θ)",
    "phi_deg": r"(?:scan[\s_]?)?(?:phi|φ)",
    "x": "x",
    "y": "y",
    "longitude_deg": r"lon(?:g(?:itude)?)?|lng",
    "latitude_deg": r"lat(?:itude)?",
    "name": r"(?:beam[\s_]?)?name",
    "colour": r"(?:beam[\s_]?)?colou?r",
    "relative_eirp_db": r"(?:rel(?:ative)?[\s_]?)?eirp|relative",
    "radius_deg": "radius",
}
_DIRECTION_COLUMNS = [{"theta_deg", "phi_deg"}, {"longitude_deg", "latitude_deg"}, {"x", "y"}]
_ANGLE_UNITS = ("", "deg", "degree", "degrees", "°")
_LEVEL_UNITS = ("", "db", "dbw")
_ANGLE_SUFFIX = "°|deg"


def read_beams(path: Path) -> dict[int, dict[str, str | float]]:
    """Return the config keys of each beam, by its line number. An optional key is left out if it is blank or zero."""
    text = read_text(path, MOST_BYTES)
    with naming(path):
        sheet = Sheet.of(text, _HEADINGS, _DIRECTION_COLUMNS, "name,theta_deg,phi_deg")
        _check_units(sheet)
        directions = _directions(sheet)
        levels = sheet.numbers("relative_eirp_db", special={"": 0.0}, suffix="dB")
        radii = sheet.numbers("radius_deg", special={"": 0.0}, suffix=_ANGLE_SUFFIX)
        names, colours = sheet.texts("name"), sheet.texts("colour")

        beams = {}
        for i, (line, _) in enumerate(sheet.rows):
            if UNDECODED in names[i] + colours[i]:
                raise FormatError(f"line {line}: has a character of an unknown encoding; save the file as UTF-8")
            optional = {
                "name": names[i],
                "colour": colours[i].casefold(),
                "relative_eirp_db": levels[i],
                "radius_deg": radii[i],
            }
            given = {key: value for key, value in optional.items() if value}
            beams[line] = {key: angles[i] for key, angles in directions.items()} | given
    return beams


def _check_units(sheet: Sheet) -> None:
    for name in sheet.columns.keys() - {"name", "colour"}:
        allowed = _LEVEL_UNITS if name == "relative_eirp_db" else _ANGLE_UNITS
        unit = sheet.unit(name)
        if unit not in allowed:
            raise FormatError(f"its column {name} is in {unit!r}; give angles in degrees, and levels in dB")


def _directions(sheet: Sheet) -> dict[str, np.ndarray]:
    """Return θ and φ of each beam, or else its longitude and latitude, in degrees and by their config keys."""
    for keys in (("theta_deg", "phi_deg"), ("longitude_deg", "latitude_deg")):
        if sheet.has(*keys):
            return {key: sheet.numbers(key, suffix=_ANGLE_SUFFIX) for key in keys}
    places = sheet.numbers("x", suffix=_ANGLE_SUFFIX) + 1j * sheet.numbers("y", suffix=_ANGLE_SUFFIX)
    return {"theta_deg": np.abs(places), "phi_deg": np.degrees(np.angle(places)) % 360}
