"""Parse lengths, frequencies and powers as people type them, such as `0.5 lambda`, `12 GHz` and `30 dBm`."""

import math
import re
from dataclasses import dataclass

from dishsweep.formats.text import plain_number

SPEED_OF_LIGHT = 299_792_458.0  # in metres per second

# Each table gives the size of every unit, by its name in lower case.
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

# This regular expression matches a decimal number, with or without an exponent.
NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"


@dataclass(frozen=True)
class Distance:
    """A length in metres or, if `electrical`, in wavelengths at the design frequency."""

    value: float
    electrical: bool

    def wavelengths(self, design_frequency: float) -> float:
        """Return the length in wavelengths at `design_frequency`, in Hz."""
        return self.value if self.electrical else self.value * design_frequency / SPEED_OF_LIGHT

    def __str__(self) -> str:
        return f"{self.value!r} {'lambda' if self.electrical else 'm'}"


def is_length_unit(word: str) -> bool:
    """Return whether the word is a unit of length, physical or electrical."""
    return word.lower() in _METRES or word.lower() in _WAVELENGTHS


def _number_and_unit(value: object, example: str) -> tuple[float, str]:
    """Split a quantity into its number and its unit in lower case. An error shows the `example`."""
    text = plain_number(value) if isinstance(value, str) else str(value)
    match = re.fullmatch(rf"({NUMBER})\s*([^\d\s,.]*)", text)
    if match is None or not math.isfinite(float(match[1])):
        hint = " and a decimal point, not a comma" if re.search(r"\d,\d", text) else ""
        raise ValueError(f"{text[:40]!r} is not a finite number with a unit{hint}; write it as in `{example}`")
    return float(match[1]), match[2].lower()


def parse_length(value: object) -> Distance:
    """Return the length that a text gives, or raise ValueError."""
    number, unit = _number_and_unit(value, "0.5 lambda")
    if not is_length_unit(unit):
        problem = f"{unit!r} is not a unit of length" if unit else f"{number:g} has no unit"
        raise ValueError(f"{problem}; use lambda, m, cm, mm or in, as in `{number:g} lambda`")
    if abs(number) > 1e9:
        raise ValueError(f"{number:g} {unit} is too large for a length; check the number and its unit")
    length = number * _METRES.get(unit, 1.0) + 0.0  # adding 0.0 turns -0.0 into 0.0
    return Distance(length, electrical=unit in _WAVELENGTHS)


def parse_frequency(value: object) -> float:
    """Return the frequency that a text gives, in Hz, or raise ValueError."""
    number, unit = _number_and_unit(value, "12 GHz")
    if unit not in _HERTZ:
        problem = f"{unit!r} is not a unit of frequency" if unit else f"{number:g} has no unit"
        raise ValueError(f"{problem}; use Hz, kHz, MHz, GHz or THz, as in `12 GHz`")
    hertz = number * _HERTZ[unit]
    if not 1 <= hertz <= 1e16:
        raise ValueError("a frequency must lie between 1 Hz and 10,000 THz")
    return float(f"{hertz:.14g}")  # rounded, so that a frequency is the same number in every unit


def parse_power(value: object) -> float:
    """Return the power that a text gives, in watts, or raise ValueError."""
    number, unit = _number_and_unit(value, "1 W")
    if unit in ("dbw", "dbm") and abs(number) < 200:
        exponent = number / 10
        if unit == "dbm":
            exponent -= 3
        return 10**exponent
    is_megawatts = "MW" in str(value)  # in lower case, it would be read as milliwatts
    watts = number * _WATTS.get(unit, 0.0)
    if not 0 < watts < math.inf or is_megawatts:
        raise ValueError("must be a power above zero in W, mW, kW, dBW or dBm, as in `1 W`")
    return watts
