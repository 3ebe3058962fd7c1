"""Interpret the name of a column in a table of far fields."""

import re
from dataclasses import dataclass

_PARTS = {
    "phase": r"c?ang(le)?(_deg|_rad)?|phase|arg|pha?",
    "re": r"real|re",
    "im": r"imag(inary)?|im",
    "size": r"mag(nitude)?|abs|amp(l|litude)?|db(20|10)?",
}
_COMPONENT = re.compile(
    r"(?:r?e|(realized|realised)?(gain)|(dir)(?:ectivity)?)?(theta|phi|l3x|l3y|rhcp|lhcp|co|cross|x|y|z)(?:pol)?"
)


@dataclass(frozen=True)
class _Column:
    """`fixed` holds what HFSS writes after the name of a column that is for one φ or one frequency."""

    name: str
    unit: str
    fixed: tuple[tuple[str, str], ...]

    @classmethod
    def of(cls, cell: str) -> "_Column":
        cell = cell.lower().replace("θ", "theta").replace("φ", "phi").replace("ϕ", "phi").strip(' "')
        head, _, rest = cell.partition(" - ")
        match = re.fullmatch(
            r"(.*?)\s*(?:\[([^\]]*)\]|(?<=[\s})])\(([^()]*)\)|[_(](deg|rad|dbi?|[kmg]?hz|m?v)\)?)?", head.strip()
        )
        assert match is not None
        unit = (match[2] or match[3] or match[4] or "").strip()
        return cls(match[1], unit, tuple(re.findall(r"(\w+)='([^']*)'", rest)))

    @property
    def meaning(self) -> tuple[str, re.Match[str]] | None:
        """Which part of which component it is."""
        name = re.sub(r"^r\s*\*", "", self.name)
        for part, words in _PARTS.items():
            for rest in re.fullmatch(rf"(?:{words})(?P<c>.*)", name), re.fullmatch(rf"(?P<c>.*?)(?:{words})\W*", name):
                if rest and (component := _COMPONENT.fullmatch(re.sub(r"[\W_]", "", rest["c"]))):
                    return part, component
        bare = _COMPONENT.fullmatch(re.sub(r"[\W_]", "", name))
        return ("size", bare) if bare and name not in ("theta", "phi") and (self.unit or bare[2] or bare[3]) else None
