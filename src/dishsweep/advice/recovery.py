"""A distortion of the dish costs a single feed some gain. Find how much of that the array wins back."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from dishsweep.advice.goal import Choice, Judgement
from dishsweep.advice.wording import format_change
from dishsweep.optics import Antenna
from dishsweep.optics.fields.directions import BORESIGHT
from dishsweep.optics.fields.waves import decibels, level_db
from dishsweep.optics.power.radiated import overlap_matrix
from dishsweep.optics.radiation.direct import whole_sphere

_ACCURACY_DB = -80


def one_element_gains(antennas: list[Antenna]) -> dict[str, np.ndarray]:
    """Return one element's boresight gain with and without the distortion. There is an antenna for each frequency."""
    bent = [antenna.reference() for antenna in antennas]
    unbent = [replace(one, reflector=one.reflector.unbent) for one in bent]
    return {
        "one_element_gain_dbi": np.array(list(map(_boresight_gain_dbi, bent))),
        "one_element_unbent_gain_dbi": np.array(list(map(_boresight_gain_dbi, unbent))),
    }


def _boresight_gain_dbi(alone: Antenna) -> float:
    field = whole_sphere(alone, np.ones(1), BORESIGHT[:, None], _ACCURACY_DB)[0, 0]
    radiated = overlap_matrix(alone.array)[0, 0].real
    return float(level_db(field) - decibels(radiated))


def recovery(judgement: Judgement, choice: Choice, facts: Mapping[str, np.ndarray]) -> Iterator[str]:
    """Yield a note on the distortion, at the frequency at which it costs most."""
    if np.isnan(facts.get("one_element_gain_dbi", np.nan)).any():
        return
    frequency = int((facts["one_element_unbent_gain_dbi"] - facts["one_element_gain_dbi"]).argmax())
    unbent = facts["one_element_unbent_gain_dbi"][frequency]
    bent = facts["one_element_gain_dbi"][frequency]
    text = f"With one element at the focus, the distortion takes the gain from {unbent:.2f} to {bent:.2f} dBi"
    if len(facts["one_element_gain_dbi"]) > 1:
        text += ", at the frequency where it costs most"
    text += "."
    gain = np.fmax.reduce(judgement.values["gain_dbi"][choice[0], frequency, choice[1]], axis=None)
    if gain > bent:
        won = format_change("gain_dbi", gain, bent, signed=False)
        text += f" The array's highest gain is {gain:.2f} dBi, so it recovers {won}."
    elif np.isfinite(gain):
        text += f" The array's highest gain is only {gain:.2f} dBi, so it recovers nothing."
    yield text
