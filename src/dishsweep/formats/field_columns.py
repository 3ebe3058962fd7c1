"""Interpret the name of a column in a table of far fields, such as `re(rETheta) [mV]` or `phase_co_deg`."""

import re
from dataclasses import dataclass

# The words for each part of a complex number. They may stand before or after the name of the component.
_PARTS = {
    "phase": r"c?ang(le)?(_deg|_rad)?|phase|arg|pha?",
    "real": r"real|re",
    "imag": r"imag(inary)?|im",
    "magnitude": r"mag(nitude)?|abs|amp(l|litude)?|db(20|10)?",
}
_COMPONENT = re.compile(
    r"(?:r?e|(?P<realized>realized|realised)?(?P<gain>gain)|(?P<directivity>dir)(?:ectivity)?)?"
    r"(?P<component>theta|phi|l3x|l3y|rhcp|lhcp|co|cross|x|y|z)(?:pol)?"
)
_NAME_AND_UNIT = re.compile(
    r"(?P<name>.*?)\s*(?:"
    r"\[(?P<in_brackets>[^\]]*)\]"  # theta [deg]
    r"|(?<=[\s})])\((?P<in_parentheses>[^()]*)\)"  # theta (deg), but not re(etheta)
    r"|[_(](?P<attached>deg|rad|dbi?|[kmg]?hz|m?v)\)?"  # theta_deg, or theta(deg)
    r")?"
)


@dataclass(frozen=True)
class Meaning:
    """What a column of the field holds.

    part: `real`, `imag`, `magnitude` or `phase`.
    component: such as `theta`, `l3x` or `rhcp`.
    power_quantity: `realized`, `gain` or `dir` if the name says realized gain, gain or directivity; else empty.
    """

    part: str
    component: str
    power_quantity: str


@dataclass(frozen=True)
class Column:
    """A column's name and unit, in lower case.

    settings: the pairs that HFSS adds to the name of a column that is for one φ or one frequency: ("phi", "45deg").
    """

    name: str
    unit: str
    settings: tuple[tuple[str, str], ...]

    @classmethod
    def of(cls, cell: str) -> "Column":
        """Return the column that a cell of the heading describes."""
        cell = cell.lower().replace("θ", "theta").replace("φ", "phi").replace("ϕ", "phi").strip(' "')
        label, _, settings = cell.partition(" - ")
        match = _NAME_AND_UNIT.fullmatch(label.strip())
        assert match is not None  # the unit is optional, so every label matches
        unit = match["in_brackets"] or match["in_parentheses"] or match["attached"] or ""
        return cls(match["name"], unit.strip(), tuple(re.findall(r"(\w+)='([^']*)'", settings)))

    @property
    def meaning(self) -> Meaning | None:
        """Return which part of which component the column holds, or None if it is not a column of the field."""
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
    return Meaning(part, match["component"], match["gain"] or match["directivity"] or "")
