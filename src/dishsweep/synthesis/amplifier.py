"""This module describes the transmitting amplifiers, and scales finished beams to their power.

Beams are solved and measured with 1 W incident on the strongest port. The antenna is linear, so another power moves
every EIRP by the same number of dB, and changes no weight, gain or ratio.
"""

import math
from dataclasses import dataclass, replace

from dishsweep.metrics.catalogue import METRICS
from dishsweep.synthesis.arguments import check_number, is_number, refuse
from dishsweep.synthesis.beams import Beam

MOST_DB = 100.0
"""This is a chosen limit on the back-off and on the loss."""


@dataclass(frozen=True)
class Amplifier:
    """The transmitting amplifier at each port, or at each channel if the array has channels.

    It moves every metric in dBW by `port_power_dbw`, and changes nothing else. In particular, ``realized_gain_dbi`` and
    ``reflected_db`` are defined at the ports, so they leave out `loss_db`.

    Parameters
    ----------
    power : float, optional
        The amplifier's full output power, in watts.
    back_off_db : float, optional
        How far the busiest amplifier stays below `power`, in dB.
    loss_db : float, optional
        The loss between the amplifier and its port, in dB. That path is taken to be matched.

    Attributes
    ----------
    output_power : float
        The power that the busiest amplifier gives, in watts.
    port_power_dbw : float
        The part of that power that reaches the port, in dBW.

    Raises
    ------
    ValueError
        If `power` is not above 0, or if `back_off_db` or `loss_db` is not from 0 to 100.

    Examples
    --------
    >>> from dishsweep.synthesis import Amplifier
    >>> amplifier = Amplifier(power=4, back_off_db=2, loss_db=0.8)
    >>> print(f"{amplifier.output_power:.2f} W, {amplifier.port_power_dbw:.2f} dBW")
    2.52 W, 3.22 dBW
    """

    power: float = 1.0
    back_off_db: float = 0.0
    loss_db: float = 0.0

    def __post_init__(self) -> None:
        if not (is_number(self.power) and 0 < self.power < math.inf):
            refuse("power", self.power, "a finite number of watts above 0, such as 4")
        allowed = f"a number of dB from 0 to {MOST_DB:g}, such as 2"
        check_number("back_off_db", self.back_off_db, allowed, low=0, high=MOST_DB)
        check_number("loss_db", self.loss_db, allowed, low=0, high=MOST_DB)

    @property
    def output_power(self) -> float:
        """Return the power that the busiest amplifier gives.

        Returns
        -------
        float
            The full power less the back-off, in watts.
        """
        return self.power * 10 ** (-self.back_off_db / 10)

    @property
    def port_power_dbw(self) -> float:
        """Return the power that is incident on the busiest port.

        Returns
        -------
        float
            The full power less the back-off and the loss, in dBW.
        """
        return 10 * math.log10(self.power) - self.back_off_db - self.loss_db


def amplified(beams: list[Beam], amplifier: Amplifier) -> list[Beam]:
    """Return the beams with each metric in dBW moved from 1 W at the busiest port to the amplifier's power."""
    change_db = amplifier.port_power_dbw
    if change_db == 0:
        return beams
    powers = [name for name, metric in METRICS.items() if metric.units == "dBW"]
    moved_beams = []
    for beam in beams:
        moved = {name: beam.metrics[name] + change_db for name in powers}
        moved_beams.append(replace(beam, metrics=beam.metrics | moved))
    return moved_beams
