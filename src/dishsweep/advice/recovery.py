"""What the array wins back of the gain that a distortion costs one element."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from dishsweep.advice.goal import Choice, Judgement
from dishsweep.optics import Antenna
from dishsweep.optics.fields.directions import BORESIGHT
from dishsweep.optics.fields.waves import decibels, level_db
from dishsweep.optics.power.radiated import overlap_matrix
from dishsweep.optics.radiation.direct import whole_sphere


def one_element_gains(antennas: list[Antenna]) -> dict[str, np.ndarray]:
    """On the boresight, with the distortion and without it. There is an antenna for each frequency."""

    def gain(alone: Antenna) -> float:
        field = whole_sphere(alone, np.ones(1), BORESIGHT[:, None], -80)[0, 0]
        return float(level_db(field) - decibels(overlap_matrix(alone.array)[0, 0].real))

    bent = [antenna.reference() for antenna in antennas]
    unbent = [replace(one, reflector=one.reflector.unbent) for one in bent]
    return {
        "one_element_gain_dbi": np.array(list(map(gain, bent))),
        "one_element_unbent_gain_dbi": np.array(list(map(gain, unbent))),
    }


def recovery(judgement: Judgement, choice: Choice, facts: Mapping[str, np.ndarray]) -> Iterator[str]:
    """At the frequency at which the distortion costs most."""
    if np.isnan(facts.get("one_element_gain_dbi", np.nan)).any():
        return
    bent, unbent = facts["one_element_gain_dbi"], facts["one_element_unbent_gain_dbi"]
    worst = int((unbent - bent).argmax())
    gain = np.fmax.reduce(judgement.values["gain_dbi"][choice[0], worst, choice[1]], axis=None)
    text = f"The distortion takes one element at the focus from {unbent[worst]:.2f} to {bent[worst]:.2f} dBi"
    text += " on the boresight" + ", at the frequency where it costs most" * (len(bent) > 1) + "."
    if np.isfinite(gain):
        won = gain - bent[worst]
        outcome = f"it recovers {won:.2f} dB" if won > 0 else f"it is {-won:.2f} dB below that, and recovers nothing"
        text += f" The array has {gain:.2f} dBi on its best scan, so {outcome}."
    yield text
