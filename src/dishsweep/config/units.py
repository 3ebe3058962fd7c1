"""The config's kinds of value: numbers with their units, and words."""

import re
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    PlainSerializer,
    PlainValidator,
    WithJsonSchema,
)

from dishsweep.formats.quantities import Distance, is_length_unit, parse_frequency, parse_length, parse_power
from dishsweep.formats.text import plain_number


class Section(BaseModel):
    """A part of the config: it takes no unknown keys and no NaN, and its docstrings are the reference."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True, defer_build=True
    )


def _positive(length: Distance) -> Distance:
    if length.value <= 0:
        raise ValueError("must be above zero")
    return length


def _unit(word: str) -> str:
    if not is_length_unit(word):
        raise ValueError(f"{word!r} is not a unit of length; use lambda, m, cm, mm or in")
    return word


def _typed(unit: str) -> BeforeValidator:
    """A number, which may be followed by the unit that its key already names."""

    def clean(value: Any) -> Any:
        if isinstance(value, bool):
            raise ValueError("must be a number")
        return re.sub(rf"(?i)\s*({unit})$", "", plain_number(value)) if isinstance(value, str) else value

    return BeforeValidator(clean)


def _lower(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


Word = BeforeValidator(_lower)
"""For a choice among words, in any case."""

Length = Annotated[
    Distance, PlainValidator(parse_length), PlainSerializer(str), WithJsonSchema({"type": "string", "title": "length"})
]
Size = Annotated[Length, AfterValidator(_positive)]
LengthUnit = Annotated[str, AfterValidator(_unit)]
ZERO = Distance(0.0, True)
Frequency = Annotated[
    float,
    PlainValidator(parse_frequency),
    PlainSerializer(lambda hertz: f"{hertz!r} Hz"),
    WithJsonSchema({"type": "string", "title": "frequency"}),
]
Power = Annotated[
    float,
    PlainValidator(parse_power),
    PlainSerializer(lambda watts: f"{watts!r} W"),
    WithJsonSchema({"type": "string", "title": "power"}),
]
Number = Annotated[float, _typed("")]
Degrees = Annotated[float, _typed("°|deg|degrees?")]
Decibels = Annotated[float, _typed("dB([iW]|/K)?")]
Kelvin = Annotated[float, _typed("K")]
