"""Read a list of beams from a CSV file.

    name,theta_deg,phi_deg,colour
    north,1.5,90,red

The columns x and y, which are θ cosφ and θ sinφ in degrees, may replace θ and φ. So may longitude and latitude.
The columns name, colour, relative_eirp_db and radius_deg are optional. A numbering orders the beams, and names them
if they have no names.
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from dishsweep.formats import extra_columns
from dishsweep.formats.extra_columns import ExtraColumn
from dishsweep.formats.missing import MISSING_WORDS
from dishsweep.formats.sheets import DEGREES_IN, Sheet
from dishsweep.formats.text import UNDECODED, FormatError, naming, plain_number, read_text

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
    "relative_eirp_db": r"(?:rel(?:ative)?[\s_]?)?eirp|relative(?![\s_]?eirp)",
    "radius_deg": "radius",
}
_DIRECTION_COLUMNS = [("theta_deg", "phi_deg"), ("longitude_deg", "latitude_deg"), ("x", "y")]
_OPTIONAL_COLUMNS = ("name", "colour", "relative_eirp_db", "radius_deg")
_LEVEL_UNITS = ("", "db", "dbw")
_NUMBERING = extra_columns.numbering_of("beam|spot|cell")
# A heading with one of these words may be meant as the optional column.
_LOOKALIKES = {
    "colour": r"colou?r|chan|channel|freq|frequency|band|subband|reuse|group|pol|polari[sz]ation",
    "relative_eirp_db": r"power|eirp|level|weight|gain|amplitude|backoff",
    "radius_deg": r"radius|diameter|width|beamwidth|hpbw|size",
}


@dataclass(frozen=True)
class GivenBeams:
    """`rows` has the config keys of each beam, by its line number. The `notes` follow the file's name.

    `lookalikes` gives the heading of each column that was passed over, but may be meant as the key that it maps to.
    """

    rows: dict[int, dict[str, str | float]]
    notes: list[str]
    lookalikes: dict[str, str]


def read_beams(path: Path) -> GivenBeams:
    """Return the beams in the order of their numbering. An optional key is left out if it is blank or zero."""
    text = read_text(path, MOST_BYTES)
    with naming(path):
        sheet = Sheet.of(text, _HEADINGS, [set(pair) for pair in _DIRECTION_COLUMNS], "name,theta_deg,phi_deg")
        pair = next(pair for pair in _DIRECTION_COLUMNS if sheet.has(*pair))
        directions = _directions(sheet, pair)
        extras = sheet.extra_columns([*pair, *_OPTIONAL_COLUMNS])
        extra_columns.refuse_switched_off(extras, "remove the beams that are off, or the column")
        extra_columns.refuse_other_units(extras, _angle_units(sheet, pair))
        numbering = extra_columns.find_numbering(extras, _NUMBERING)
        extras = extra_columns.without_numberings(extras, numbering, _NUMBERING)

        notes = []
        names = sheet.texts("name")
        if any(names):
            notes += _numbering_notes(numbering)
        else:
            names, extras = _names_from(numbering, extras, len(names))
        colours = [plain_number(colour).casefold() for colour in sheet.texts("colour")]
        levels = _levels(sheet)
        radii = sheet.degrees("radius_deg", special={"": 0.0})

        beams = {}
        order = numbering.order if numbering else None
        for i in order or range(len(sheet.rows)):
            line, _ = sheet.rows[i]
            if UNDECODED in names[i] + colours[i]:
                raise FormatError(f"line {line}: has a character of an unknown encoding; save the file as UTF-8")
            optional = {
                "name": names[i],
                "colour": "" if colours[i] in MISSING_WORDS else colours[i],
                "relative_eirp_db": levels[i],
                "radius_deg": radii[i],
            }
            given = {key: value for key, value in optional.items() if value}
            beams[line] = {key: angles[i] for key, angles in directions.items()} | given
    return GivenBeams(beams, notes + extra_columns.passed_over_notes(extras), _lookalikes(sheet, extras))


def _directions(sheet: Sheet, pair: tuple[str, str]) -> dict[str, np.ndarray]:
    """Return θ and φ of each beam, or else its longitude and latitude, in degrees and by their config keys."""
    if pair != ("x", "y"):
        return {key: sheet.degrees(key) for key in pair}
    places = sheet.degrees("x") + 1j * sheet.degrees("y")
    return {"theta_deg": np.abs(places), "phi_deg": np.degrees(np.angle(places)) % 360}


def _angle_units(sheet: Sheet, pair: tuple[str, str]) -> list[str]:
    """Return each spelling of the units of the directions."""
    sizes = [DEGREES_IN.get(sheet.unit(name), 1.0) for name in pair]
    return [unit for unit, size in DEGREES_IN.items() if size in sizes]


def _levels(sheet: Sheet) -> np.ndarray:
    """Return each beam's relative level in dB."""
    scale, unit = sheet.scale_and_unit("relative_eirp_db")
    if unit not in _LEVEL_UNITS:
        raise FormatError(f"its column relative_eirp_db is in {unit!r}; give levels in dB")
    return scale * sheet.numbers("relative_eirp_db", special={"": 0.0}, suffix="dB")


def _names_from(
    numbering: ExtraColumn | None, extras: list[ExtraColumn], count: int
) -> tuple[list[str], list[ExtraColumn]]:
    """Return names for `count` beams from a column such as `beam` or `id`, and the columns that remain unused."""
    for column in extras:
        if column.is_called(f"{_NUMBERING}|id|label") and column.counts is None and len(set(column.cells)) == count:
            return column.cells, [other for other in extras if other is not column]
    if numbering is None or numbering.counts is None:
        return [""] * count, extras
    pairs = zip(numbering.cells, numbering.counts, strict=True)
    return [str(number) if cell[0].isdigit() else cell for cell, number in pairs], extras


def _numbering_notes(numbering: ExtraColumn | None) -> list[str]:
    """Return a note if beams with names also have numbers that are not those of the results."""
    if numbering is None or sorted(numbering.counts or []) == list(range(len(numbering.cells))):
        return []
    return [
        f"numbers its beams in the column {numbering.heading}. The results keep that order, but count from 0, "
        "so choose a beam by its name."
    ]


def _lookalikes(sheet: Sheet, extras: list[ExtraColumn]) -> dict[str, str]:
    lookalikes = {}
    for key, words in _LOOKALIKES.items():
        if any(sheet.texts(key)):
            continue
        for column in extras:
            # The same colour or level for every beam is the default, but the same size is not.
            if column.mentions(words) and (column.varies or key == "radius_deg"):
                lookalikes[column.heading] = key
    return lookalikes
