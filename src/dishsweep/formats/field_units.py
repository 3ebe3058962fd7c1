"""Interpret the unit of a column of a far field, such as `nV`, `dB(µV/m)` or `mW`."""

import re
from dataclasses import dataclass

from dishsweep.formats.text import UNDECODED

# The units are in lower case, so mega is spelled `meg`, as in HFSS. Both of Unicode's letters for micro are known.
_PREFIXES = {"f": 1e-15, "p": 1e-12, "n": 1e-9, "u": 1e-6, "μ": 1e-6, "µ": 1e-6, "m": 1e-3, "k": 1e3, "meg": 1e6}
_UNIT = re.compile(rf"(?P<db>db)?(?P<prefix>{'|'.join(_PREFIXES)})?(?:(?P<volt>v(?:olts?)?(?:/m)?)|w(?:/m\^?2|/sr)?)")
_SPELLINGS = {"dbm": "dbmw", "dbu": "dbuv", "dbμ": "dbuv", "dbµ": "dbuv"}
_DIPOLE_DBI = 2.15  # the gain of a half-wave dipole, which 0 dBd stands for


@dataclass(frozen=True)
class FieldUnit:
    """What a unit says of the numbers of a column.

    kind: `volt` for a field, `watt` for a power, `gain` for a level above isotropic, or empty for a plain ratio.
    in_db: whether the numbers are levels in dB.
    size: the field that a value of 1, or of 0 dB, stands for: in volts, or as the square root of watts or of gain.
    """

    kind: str
    in_db: bool
    size: float = 1.0


def in_lower_case(text: str) -> str:
    """Return a heading in lower case, with the prefix of MV and MW spelled `meg`, so that it is not taken for milli.

    A heading that is all in capitals cannot tell the two apart, and keeps the far more usual milli.
    """
    if not text.isupper():
        text = re.sub(r"(?:(?<![A-Za-z])|(?<=dB))M(?=[VW](?![A-Za-z]))", "meg", text)
    return text.lower()


def field_unit(unit: str) -> FieldUnit | None:
    """Return what a unit in lower case says, or None if it is not a unit of field, power or gain."""
    unit = re.sub(r"[\s()]", "", unit)
    unit = unit.replace(UNDECODED, "u")  # Of the prefixes, only µ is lost from one of Windows's code pages.
    if unit in ("", "lin", "linear", "1", "-"):
        return FieldUnit("", in_db=False)
    if unit in ("db", "dbr", "dbc"):
        return FieldUnit("", in_db=True)
    if unit in ("dbi", "dbic", "dbil"):
        return FieldUnit("gain", in_db=True)
    if unit == "dbd":
        return FieldUnit("gain", in_db=True, size=10 ** (_DIPOLE_DBI / 20))
    match = _UNIT.fullmatch(_SPELLINGS.get(unit, unit))
    if match is None:
        return None
    size = _PREFIXES.get(match["prefix"], 1.0)
    if match["volt"]:
        return FieldUnit("volt", bool(match["db"]), size)
    return FieldUnit("watt", bool(match["db"]), size**0.5)
