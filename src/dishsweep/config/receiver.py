"""These models describe the noise of the receiver and of its surroundings."""

from math import radians
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Discriminator, Field, Tag, model_validator

from dishsweep.config.units import Degrees, Frequency, Kelvin, Number, Section, Word
from dishsweep.formats.quantities import SPEED_OF_LIGHT
from dishsweep.optics.power.noise import Receiver, Side, highest_minimum_k

_ROUNDING = 1e-9  # A value may pass its bound by this fraction, which is only rounding error.


def _curve(kind: Any) -> Any:
    """Return the type of a key that takes one value of the type `kind`, or a table of such values by frequency."""
    table = Annotated[dict[Frequency, kind], Field(min_length=1, max_length=10_000, title="table"), Tag("<table>")]
    shape = Discriminator(lambda value: "<table>" if isinstance(value, dict) else "<one>")
    return Annotated[Annotated[kind, Tag("<one>")] | table, shape]


Temperature: Any = _curve(Annotated[Kelvin, Field(ge=0, le=1e7)])
Resistance: Any = _curve(Annotated[Number, Field(ge=0, le=1e5)])
Magnitude: Any = _curve(Annotated[Number, Field(ge=0, lt=1)])
Phase: Any = _curve(Degrees)


def _value_at(name: str, curve: float | dict[float, float], frequency: float, period: float | None = None) -> float:
    """Return the value of the key `name` at a frequency in Hz. A table is interpolated linearly.

    Give a `period` for an angle, so that it is interpolated the short way round.
    """
    if not isinstance(curve, dict):
        return curve
    frequencies, values = np.array(sorted(curve.items())).T
    if not frequencies[0] * (1 - _ROUNDING) <= frequency <= frequencies[-1] * (1 + _ROUNDING):
        span = f"{frequencies[0] / 1e9:g} to {frequencies[-1] / 1e9:g} GHz"
        raise ValueError(f"{name} is given from {span}, and is needed at {frequency / 1e9:g} GHz; add a value there")
    if period:
        values = np.unwrap(values, period=period)
    return float(np.interp(frequency, frequencies, values))


class ReflectionConfig(Section):
    """This is Γ_opt, the source reflection coefficient at which the amplifier has its lowest noise. It refers to the
    ports' impedance.
    """

    magnitude: Magnitude
    """The magnitude of Γ_opt, as a linear ratio and not in dB."""
    phase_deg: Phase = 0.0
    """The phase of Γ_opt, in degrees."""

    def at(self, frequency: float) -> complex:
        """Return the reflection coefficient at a frequency in Hz."""
        phase = radians(_value_at("phase_deg", self.phase_deg, frequency, period=360))
        magnitude = _value_at("magnitude", self.magnitude, frequency)
        return complex(magnitude * np.exp(1j * phase))


class ReceiverConfig(Section):
    """This section gives the noise from which G/T is computed. Give either `noise_k`, or the three noise parameters
    `minimum_k`, `resistance_ohm` and `optimum_reflection`, which need `feed.s_parameters`. A table gives a value at
    each of several frequencies, such as `{1.2 GHz: 25, 1.7 GHz: 32}`.
    """

    noise_k: Temperature | None = None
    """The noise temperature of each amplifier, in kelvin. It includes the stages after the amplifier."""
    minimum_k: Temperature | None = None
    """The amplifier's minimum noise temperature T_min, in kelvin."""
    resistance_ohm: Resistance | None = None
    """The amplifier's equivalent noise resistance Rₙ, in ohms. It is not divided by 50 Ω."""
    optimum_reflection: ReflectionConfig | None = None
    """The source reflection coefficient Γ_opt at which the amplifier has its lowest noise."""
    ground_k: Temperature = 290.0
    """The brightness temperature of the ground, below the horizon, in kelvin."""
    sky_k: Temperature = 5.0
    """The brightness temperature of the sky, in kelvin. Include the atmosphere at `elevation_deg`."""
    array_k: Temperature = 290.0
    """The physical temperature of the array, in kelvin. It sets the noise of the array's ohmic loss."""
    elevation_deg: Annotated[Degrees, Field(ge=0, le=90)] = 90.0
    """The elevation of the boresight above the horizon, in degrees."""
    up: Annotated[Side, Word] = "+x"
    """The side of the dish that is highest when the dish does not point at the zenith. With `+x`, an offset dish has
    its feed at the bottom.
    """

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        given = [part is not None for part in (self.minimum_k, self.resistance_ohm, self.optimum_reflection)]
        is_valid = all(given) if self.noise_k is None else not any(given)
        if not is_valid:
            raise ValueError("give either noise_k, or all of minimum_k, resistance_ohm and optimum_reflection")
        return self

    def build(self, frequency: float, port_ohms: float) -> Receiver:
        """Return the receiver at a frequency in Hz, for ports whose impedance is `port_ohms`."""

        def value_of(name: str) -> float:
            return _value_at(name, getattr(self, name) or 0.0, frequency)

        noise_k = value_of("noise_k")
        minimum_k = value_of("minimum_k")
        resistance = value_of("resistance_ohm") / port_ohms
        ground_k = value_of("ground_k")
        sky_k = value_of("sky_k")
        array_k = value_of("array_k")
        optimum_reflection = 0j
        if self.optimum_reflection is not None:
            optimum_reflection = self.optimum_reflection.at(frequency)
            highest_k = highest_minimum_k(resistance, optimum_reflection)
            if minimum_k > highest_k * (1 + _ROUNDING):
                raise ValueError(
                    f"no amplifier has these noise parameters: at {frequency / 1e9:g} GHz, resistance_ohm and "
                    f"optimum_reflection allow a minimum_k of at most {highest_k:.4g} K; "
                    "check that resistance_ohm is in ohms, and is not divided by 50"
                )
        if noise_k + minimum_k + sky_k == 0:
            raise ValueError("the amplifiers and the sky have no noise, so G/T could be infinite; set sky_k above 0")
        return Receiver(
            noise_k,
            minimum_k=None if self.optimum_reflection is None else minimum_k,
            resistance=resistance,
            optimum_reflection=optimum_reflection,
            ground_k=ground_k,
            sky_k=sky_k,
            array_k=array_k,
            elevation=radians(self.elevation_deg),
            up=self.up,
            wavelength=SPEED_OF_LIGHT / frequency,
        )
