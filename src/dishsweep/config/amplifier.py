"""This model describes the transmitting amplifiers."""

from typing import Annotated

from pydantic import Field

from dishsweep.config.units import Decibels, Power, Section
from dishsweep.synthesis.amplifier import MOST_DB, Amplifier


class AmplifierConfig(Section):
    """Each port, or each channel, has one such transmitting amplifier. It sets the level of every EIRP, and changes no
    weight, gain or noise. See [feeds.md](feeds.md#amplifiers).
    """

    power: Power = Field(default="1 W", validate_default=True)
    """The full output power of each amplifier, in W, mW, kW, dBW or dBm."""
    back_off_db: Annotated[Decibels, Field(ge=0, le=MOST_DB)] = 0.0
    """How far the busiest amplifier stays below its full power, in dB."""
    loss_db: Annotated[Decibels, Field(ge=0, le=MOST_DB)] = 0.0
    """The loss between each amplifier and its port, in dB."""

    def build(self) -> Amplifier:
        """Return the amplifier."""
        return Amplifier(self.power, self.back_off_db, self.loss_db)
