"""Lengths, frequencies and powers as people type them."""

import math
import re
from dataclasses import dataclass

from dishsweep.formats.text import plain_number

SPEED_OF_LIGHT = 299_792_458.0
_METRES = {
    name: size
    for names, size in (
        ("m metre metres meter meters", 1.0),
        ("cm centimetre centimetres centimeter centimeters", 1e-2),
        ("mm millimetre millimetres millimeter millimeters", 1e-3),
        ("um µm μm", 1e-6),
        ('in inch inches "', 0.0254),
        ("ft foot feet", 0.3048),
    )
    for name in names.split()
}
_WAVELENGTHS = ("lambda", "lambdas", "λ", "wavelength", "wavelengths", "wl")
_HERTZ = {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9, "thz": 1e12}
_WATTS = {"w": 1.0, "watt": 1.0, "watts": 1.0, "mw": 1e-3, "kw": 1e3}
NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"


@dataclass(frozen=True)
class Distance:
    """A length in metres or, if `electrical`, in wavelengths at the design frequency."""

    value: float
    electrical: bool

    def wavelengths(self, design_frequency: float) -> float:
        return self.value if self.electrical else self.value * design_frequency / SPEED_OF_LIGHT

    def __str__(self) -> str:
        return f"{self.value!r} {'lambda' if self.electrical else 'm'}"


def is_length_unit(word: str) -> bool:
    return word.lower() in _METRES or word.lower() in _WAVELENGTHS


def _split(value: object, example: str) -> tuple[float, str]:
    text = plain_number(value) if isinstance(value, str) else str(value)
    match = re.fullmatch(rf"({NUMBER})\s*([^\d\s,.]*)", text)
    if match is None or not math.isfinite(float(match[1])):
        hint = " and a decimal point, not a comma" if re.search(r"\d,\d", text) else ""
        raise ValueError(f"{text[:40]!r} is not a finite number with a unit{hint}; write it as in `{example}`")
    return float(match[1]), match[2].lower()


def parse_length(value: object) -> Distance:
    number, unit = _split(value, "0.5 lambda")
    if not is_length_unit(unit):
        problem = f"{unit!r} is not a unit of length" if unit else f"{number:g} has no unit"
        raise ValueError(f"{problem}; use lambda, m, cm, mm or in, as in `{number:g} lambda`")
    if abs(number) > 1e9:
        raise ValueError(f"{number:g} {unit} is too large to be a length here")
    return Distance(number * _METRES.get(unit, 1.0) + 0.0, unit in _WAVELENGTHS)


def parse_frequency(value: object) -> float:
    number, unit = _split(value, "12 GHz")
    if unit not in _HERTZ:
        problem = f"{unit!r} is not a unit of frequency" if unit else f"{number:g} has no unit"
        raise ValueError(f"{problem}; use Hz, kHz, MHz, GHz or THz, as in `12 GHz`")
    if not 1 <= number * _HERTZ[unit] <= 1e16:
        raise ValueError("a frequency must lie between 1 Hz and 10,000 THz")
    return float(f"{number * _HERTZ[unit]:.14g}")


def parse_power(value: object) -> float:
    """In watts."""
    number, unit = _split(value, "1 W")
    if unit in ("dbw", "dbm") and abs(number) < 200:
        return 10 ** (number / 10 - 3 * (unit == "dbm"))
    if unit not in _WATTS or number <= 0 or "MW" in str(value):
        raise ValueError("must be a power above zero in W, mW, kW, dBW or dBm, as in `1 W`")
    return number * _WATTS[unit]
