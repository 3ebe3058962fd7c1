"""The config of the receiver and its surroundings."""

from math import radians
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Discriminator, Field, Tag, model_validator

from dishsweep.config.units import Degrees, Frequency, Kelvin, Number, Section, Word
from dishsweep.formats.quantities import SPEED_OF_LIGHT
from dishsweep.optics.power.noise import Receiver, Side, highest_minimum_k


def _curve(kind: Any) -> Any:
    """One value, or a value at each of some frequencies."""
    table = Annotated[dict[Frequency, kind], Field(min_length=1, max_length=10_000, title="table"), Tag("<table>")]
    shape = Discriminator(lambda value: "<table>" if isinstance(value, dict) else "<one>")
    return Annotated[Annotated[kind, Tag("<one>")] | table, shape]


Temperature: Any = _curve(Annotated[Kelvin, Field(ge=0, le=1e7)])
Resistance: Any = _curve(Annotated[Number, Field(ge=0, le=1e5)])
Magnitude: Any = _curve(Annotated[Number, Field(ge=0, lt=1)])
Phase: Any = _curve(Degrees)


def _at(name: str, curve: float | dict[float, float], frequency: float, period: float | None = None) -> float:
    if not isinstance(curve, dict):
        return curve
    frequencies, values = np.array(sorted(curve.items())).T
    if not frequencies[0] * (1 - 1e-9) <= frequency <= frequencies[-1] * (1 + 1e-9):
        span = f"{frequencies[0] / 1e9:g} to {frequencies[-1] / 1e9:g} GHz"
        raise ValueError(f"{name} is given from {span}, and is needed at {frequency / 1e9:g} GHz; add a value there")
    return float(np.interp(frequency, frequencies, np.unwrap(values, period=period) if period else values))


class ReflectionConfig(Section):
    """The source reflection at which the amplifier is quietest, for the ports' impedance."""

    magnitude: Magnitude
    """Linear."""
    phase_deg: Phase = 0.0
    """Its angle."""


class ReceiverConfig(Section):
    """Give `noise_k`, or the noise parameters. A table is like `{1.2 GHz: 25, 1.7 GHz: 32}`."""

    noise_k: Temperature | None = None
    """The noise temperature of each amplifier, with all that follows it."""
    minimum_k: Temperature | None = None
    """T_min. The noise parameters need `feed.s_parameters`."""
    resistance_ohm: Resistance | None = None
    """Rₙ."""
    optimum_reflection: ReflectionConfig | None = None
    """Γ_opt."""
    ground_k: Temperature = 290.0
    """The brightness below the horizon."""
    sky_k: Temperature = 5.0
    """The brightness above it, with the atmosphere at this elevation."""
    array_k: Temperature = 290.0
    """The physical temperature of the array, for its ohmic loss."""
    elevation_deg: Annotated[Degrees, Field(ge=0, le=90)] = 90.0
    """Of the boresight."""
    up: Annotated[Side, Word] = "+x"
    """The side of the dish that is highest below the zenith. With `+x`, an offset dish has its feed at the bottom."""

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        given = [part is not None for part in (self.minimum_k, self.resistance_ohm, self.optimum_reflection)]
        if any(given) if self.noise_k is not None else not all(given):
            raise ValueError("give either noise_k, or all of minimum_k, resistance_ohm and optimum_reflection")
        return self

    def build(self, frequency: float, port_ohms: float) -> Receiver:
        names = ("noise_k", "minimum_k", "resistance_ohm", "ground_k", "sky_k", "array_k")
        noise, least, ohms, ground, sky, array = (_at(name, getattr(self, name) or 0.0, frequency) for name in names)
        optimum = 0j
        if (given := self.optimum_reflection) is not None:
            phase = radians(_at("phase_deg", given.phase_deg, frequency, 360))
            optimum = complex(_at("magnitude", given.magnitude, frequency) * np.exp(1j * phase))
            if least > (most := highest_minimum_k(ohms / port_ohms, optimum)) * (1 + 1e-9):
                raise ValueError(
                    f"no amplifier has these noise parameters: at {frequency / 1e9:g} GHz its Rₙ and Γ allow a "
                    f"minimum_k of at most {most:.4g} K; check that resistance_ohm is in ohms, not Rₙ/50"
                )
        if not noise + least + sky:
            raise ValueError("with no noise from the amplifiers or the sky, G/T has no bound; give sky_k")
        return Receiver(
            noise,
            minimum_k=None if given is None else least,
            resistance=ohms / port_ohms,
            optimum_reflection=optimum,
            ground_k=ground,
            sky_k=sky,
            array_k=array,
            elevation=radians(self.elevation_deg),
            up=self.up,
            wavelength=SPEED_OF_LIGHT / frequency,
        )
