"""A distortion of the dish costs a single feed some gain. Find how much of that the array wins back.

An array may have more gain than one element on a perfect dish too, and that is no recovery. So each is compared with
itself on the unbent dish. The array recovers the part of the element's loss that it does not suffer itself.
"""

from collections.abc import Iterator, Mapping

import numpy as np

from dishsweep.advice.goal import Judgement
from dishsweep.advice.readings import Choice
from dishsweep.optics import Antenna
from dishsweep.optics.feed.channels import divider
from dishsweep.optics.fields.directions import BORESIGHT
from dishsweep.optics.fields.pattern import CO
from dishsweep.optics.fields.waves import decibels, squared
from dishsweep.optics.power.radiated import overlap_matrix
from dishsweep.optics.radiation.direct import element_fields
from dishsweep.synthesis.method import WEAKEST_MODE

_ACCURACY_DB = -80


def distortion_facts(antennas: list[Antenna]) -> dict[str, np.ndarray]:
    """Return the boresight gains of one element and of the array, with and without the distortion.

    There is an antenna for each frequency, with its array in the focal plane.
    """
    of_one_element = np.array([_bent_and_unbent_gain_dbi(antenna.reference()) for antenna in antennas])
    of_array = np.array([_bent_and_unbent_gain_dbi(antenna) for antenna in antennas])
    return {
        "one_element_gain_dbi": of_one_element[:, 0],
        "one_element_unbent_gain_dbi": of_one_element[:, 1],
        "array_gain_dbi": of_array[:, 0],
        "array_unbent_gain_dbi": of_array[:, 1],
    }


def _bent_and_unbent_gain_dbi(antenna: Antenna) -> list[float]:
    """Return the most gain that any weights give on the boresight. As in `MaxGain`, none are superdirective."""
    to_elements = divider(antenna.array.channels, len(antenna.array))
    powers, modes = np.linalg.eigh(to_elements.T @ overlap_matrix(antenna.array) @ to_elements)
    is_strong = powers > WEAKEST_MODE * powers[-1]
    whitening = to_elements @ modes[:, is_strong] / np.sqrt(powers[is_strong])
    gains_dbi = []
    for version in (antenna, antenna.unbent):
        fields = element_fields(version, BORESIGHT[:, None], _ACCURACY_DB)[:, CO, 0]
        gains_dbi.append(float(decibels(squared(fields @ whitening).sum())))
    return gains_dbi


def recovery(judgement: Judgement, choice: Choice, facts: Mapping[str, np.ndarray]) -> Iterator[str]:
    """Yield a note on the distortion, at the frequency at which it costs one element most."""
    if np.isnan(facts.get("one_element_gain_dbi", np.nan)).any():
        return
    frequency = int((facts["one_element_unbent_gain_dbi"] - facts["one_element_gain_dbi"]).argmax())
    unbent, bent = _as_printed(facts, "one_element", frequency)
    text = f"With one element at the focus, the distortion takes the gain from {unbent:.2f} to {bent:.2f} dBi"
    if len(facts["one_element_gain_dbi"]) > 1:
        text += ", at the frequency where it costs most"
    sentences = [text + "."]
    if "array_gain_dbi" in facts:  # An older survey lacks this fact, and so claims no recovery.
        sentences.append(_recovered(unbent - bent, *_as_printed(facts, "array", frequency)))
    gain = np.fmax.reduce(judgement.values["gain_dbi"][choice[0], frequency, choice[1]], axis=None)
    if np.isfinite(gain):
        sentences.append(f"The highest gain of the chosen method and defocus is {gain:.2f} dBi.")
    yield " ".join(sentences)


def _as_printed(facts: Mapping[str, np.ndarray], feed: str, frequency: int) -> tuple[float, float]:
    """Return a feed's unbent and bent gain in dBi. They are rounded, so that differences agree with the text."""
    unbent = float(facts[f"{feed}_unbent_gain_dbi"][frequency])
    bent = float(facts[f"{feed}_gain_dbi"][frequency])
    return round(unbent, 2), round(bent, 2)


def _recovered(element_loss_db: float, unbent_dbi: float, bent_dbi: float) -> str:
    """Return the sentence that sets the array's own loss against that of one element."""
    array_loss_db = max(unbent_dbi - bent_dbi, 0)
    recovered_db = element_loss_db - array_loss_db
    # The rounding of the four gains alone can make a difference of 0.01 dB.
    amount = f"{recovered_db:.2f} dB" if recovered_db > 0.015 else "nothing"
    return (
        f"With the array there, and ideal weights for the most gain, it goes from {unbent_dbi:.2f} to "
        f"{bent_dbi:.2f} dBi, so the array recovers {amount}."
    )
