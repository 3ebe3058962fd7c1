"""This module defines the kinds of value in a config: numbers with their units, and words."""

import re
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    PlainValidator,
    WithJsonSchema,
)

from dishsweep.formats.quantities import Distance, is_length_unit, parse_frequency, parse_length, parse_power
from dishsweep.formats.text import plain_number


class Section(BaseModel):
    """A section is a part of the config. It refuses unknown keys and NaN.

    The docstrings of a section and of its keys are the config reference that users read.
    """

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


def _with_optional_unit(unit: str) -> BeforeValidator:
    """Return a validator that removes a unit after a number, as in `sidelobe_db: -20 dB`. `unit` is a regex."""

    def remove_unit(value: Any) -> Any:
        if isinstance(value, bool):
            raise ValueError("must be a number, not true or false")
        if not isinstance(value, str):
            return value
        return re.sub(rf"(?i)\s*({unit})$", "", plain_number(value))

    return BeforeValidator(remove_unit)


def _lower(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


Word = BeforeValidator(_lower)
"""This lets a choice among words be written in upper or lower case."""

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
Number = Annotated[float, _with_optional_unit("")]
Degrees = Annotated[float, _with_optional_unit("°|deg|degrees?")]
Decibels = Annotated[float, _with_optional_unit("dB([iW]|/K)?")]
Kelvin = Annotated[float, _with_optional_unit("K")]
Level = Annotated[Decibels, Field(lt=0, ge=-120)]
Radius = Annotated[Degrees, Field(gt=0, le=90)]
Offset = Annotated[Degrees, Field(ge=-90, le=90)]
