"""Interpret the name of a column in a table of far fields, such as `re(rETheta) [mV]` or `phase_co_deg`."""

import re
from dataclasses import dataclass, field, replace
from functools import cached_property

from dishsweep.formats.field_units import in_lower_case

EXAMPLE = "`theta [deg], phi [deg], re(Etheta) [V], im(Etheta) [V], re(Ephi) [V], im(Ephi) [V]`"
_LENGTHS = ("nm", "um", "μm", "mm", "cm", "m", "meter", "mil", "in", "ft")
_MOST_LISTED = 12  # A message lists this many names.

# The words for each part of a complex number. They may stand before or after the name of the component.
_PARTS = {
    "phase": r"c?ang(le)?(_deg|_rad)?|phase|arg|pha?",
    "real": r"real|re",
    "imag": r"imag(inary)?|im",
    "magnitude": r"mag(nitude)?|abs|amp(l|litude)?|db(20|10)?",
}
_COMPONENT = re.compile(
    r"(?:(?P<field>r?e)|(?P<realized>realized|realised)?(?P<gain>gain)|(?P<directivity>dir)(?:ectivity)?)?"
    r"(?P<component>theta|phi|l3x|l3y|rhcp|lhcp|co|cross|x|y|z)(?:pol)?"
)
_NAME_AND_UNIT = re.compile(
    r"(?P<name>.*?)\s*(?:"
    r"\[(?P<in_brackets>[^\]]*)\]"  # theta [deg]
    r"|(?<=[\s})])\((?P<in_parentheses>[^()]*)\)"  # theta (deg), but not re(etheta)
    r"|[_(](?P<attached>deg|rad|dbi?|[kmg]?hz|m?v)\)?"  # theta_deg, or theta(deg)
    r")?"
)
# The words below are taken out of a name that has no meaning with them.
_NORMALIZED = re.compile(r"norm(?:ali[sz]ed?)?")
_UNIT_IN_NAME = re.compile(r"(?<![a-z])(?:(?:db)?(?:[fpnuμmk]|meg)?[vw](?:/m)?|db[id]c?|dbm$|db$)(?![a-z])")
_POWER = re.compile(r"pow(?:er)?")


@dataclass(frozen=True)
class Meaning:
    """What a column of the field holds.

    part: `real`, `imag`, `magnitude` or `phase`.
    component: such as `theta`, `l3x` or `rhcp`.
    power_quantity: `realized`, `gain` or `dir` if the name says realized gain, gain or directivity; else empty.
    is_field: whether the name says E or rE.
    """

    part: str
    component: str
    power_quantity: str
    is_field: bool = False


@dataclass(frozen=True)
class Column:
    """A column's name and unit, in lower case.

    settings: the pairs that HFSS adds to the name of a column that is for one φ or one frequency: ("phi", "45deg").
    label: the name and the unit as the file has them.
    normalized: whether the name says that the column is divided by a peak.
    is_power: whether the name says `power`.
    """

    name: str
    unit: str
    settings: tuple[tuple[str, str], ...]
    label: str = field(default="", compare=False)
    normalized: bool = False
    is_power: bool = False

    @classmethod
    def of(cls, cell: str, earlier: bool = False) -> "Column":
        """Return the column that a cell of the heading describes. `earlier` reads it as solver versions 1 and 2 did."""
        as_written = cell.strip(' "').partition(" - ")[0][:60]
        cell = cell.lower() if earlier else in_lower_case(cell)
        cell = cell.replace("θ", "theta").replace("φ", "phi").replace("ϕ", "phi").strip(' "')
        label, _, settings = cell.partition(" - ")
        match = _NAME_AND_UNIT.fullmatch(label.strip())
        assert match is not None  # the unit is optional, so every label matches
        unit = match["in_brackets"] or match["in_parentheses"] or match["attached"] or ""
        column = cls(match["name"], unit.strip(), tuple(re.findall(r"(\w+)='([^']*)'", settings)), as_written)
        if earlier or column.meaning:
            return column
        simplified = column._simplified()
        return simplified if simplified.meaning else column

    def _simplified(self) -> "Column":
        """Return the column with the words for its scale moved out of its name, as in `dB10normalize(GainTheta)`."""
        name, normalized_count = _NORMALIZED.subn("", self.name)
        name, power_count = _POWER.subn("", name)
        name = re.sub(r"^(?:c?ang|phase)_(deg|rad)(?:_val)?", r"ang_\1", name)
        name = re.sub(r"^(db(?:10|20)?)?\(+(?:mag|abs)\(", r"\1(", name)  # as in dB(mag(rETheta))
        unit = self.unit
        unit_in_name = _UNIT_IN_NAME.search(name)
        is_dbw_function = name.startswith("dbw(")  # HFSS's dBW() is not a unit: it takes 10 log of a field too
        if unit_in_name and not unit and not is_dbw_function:
            unit = unit_in_name.group()
            name = _UNIT_IN_NAME.sub("", name, count=1)
        if (normalized_count or power_count) and not name.startswith("db"):
            name = f"mag({name})" if Column(f"mag({name})", unit, ()).meaning else name
        return replace(self, name=name, unit=unit, normalized=normalized_count > 0, is_power=power_count > 0)

    @property
    def is_angle(self) -> bool:
        """Return whether the column is θ or φ."""
        return self.name in ("theta", "phi")

    @property
    def is_frequency(self) -> bool:
        """Return whether the column is the frequency."""
        return self.name in ("f", "freq", "frequency")

    @property
    def is_design_variable(self) -> bool:
        """Return whether the column is a length, or one of HFSS's project variables, which start with $."""
        return self.name.startswith("$") or self.unit in _LENGTHS

    @property
    def db_factor(self) -> int | None:
        """Return the factor before the logarithm, if the name states it as dB10 or dB20."""
        match = re.search(r"db(10|20)", self.name)
        return int(match[1]) if match else None

    @cached_property
    def meaning(self) -> Meaning | None:
        """Return which part of which component the column holds, or None if it is not a column of the field."""
        if self.unit in _LENGTHS:  # such as `x [mm]`
            return None
        name = re.sub(r"^r\s*\*", "", self.name)  # Palace names its columns r*Re{E_x}
        for part, words in _PARTS.items():
            for pattern in (rf"(?:{words})(?P<rest>.*)", rf"(?P<rest>.*?)(?:{words})\W*"):
                match = re.fullmatch(pattern, name)
                meaning = _meaning(part, match["rest"]) if match else None
                if meaning:
                    return meaning

        # A component with no word for its part is a magnitude, if it has a unit or is a gain or a directivity.
        meaning = _meaning("magnitude", name)
        is_angle = name in ("theta", "phi")
        if meaning and not is_angle and (self.unit or meaning.power_quantity):
            return meaning
        return None


def _meaning(part: str, text: str) -> Meaning | None:
    """Return the meaning of a column that holds `part`, if `text` names a component."""
    match = _COMPONENT.fullmatch(re.sub(r"[\W_]", "", text))
    if match is None:
        return None
    if match["realized"]:
        return Meaning(part, match["component"], "realized")
    return Meaning(part, match["component"], match["gain"] or match["directivity"] or "", bool(match["field"]))


def list_of(names: list[str]) -> str:
    """Return the distinct names as a list for a message. A long list is cut short."""
    distinct = list(dict.fromkeys(names))
    text = ", ".join(distinct[:_MOST_LISTED])
    if len(distinct) > _MOST_LISTED:
        text += f" and {len(distinct) - _MOST_LISTED} more"
    return text
