"""This module tests an array's files against each other, and says what disagrees and which cause would explain it.

A cause is only named. The data are never changed on a guess. The limits here were found by trial, on arrays that
were solved by the method of moments, with loss and with 3 % of noise.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from dishsweep.config.arrays import HexagonalConfig
from dishsweep.design.antennas import Antennas
from dishsweep.design.cross_check import causes
from dishsweep.design.cross_check.causes import Cause
from dishsweep.design.cross_check.evidence import Evidence, Reading
from dishsweep.design.levels import MOST_EXCESS
from dishsweep.errors import DishsweepError
from dishsweep.optics.feed.layouts import pitch
from dishsweep.optics.feed.ports import correlation
from dishsweep.optics.fields.waves import decibels

DISAGREEMENT = "The feed's files disagree"
"""Every finding starts with these words."""

# Above each of these, causes are tried.
_SUSPECT_MISPLACEMENT = 0.35  # wavelengths; coupling alone moves the phase centres by up to about 0.2
_SUSPECT_COUPLING = 0.04
_SUSPECT_EXCESS = 0.08

_SERIOUS_COUPLING = 0.12  # This is reported even if no cause fits.
_SERIOUS_IMBALANCE_DB = 2.0  # One port's efficiency may differ this much from that of the median port.
_LEAST_EFFICIENCY = 0.1  # A lower one is reported even if no usual drive fits.
_LOW_EFFICIENCY = 0.6  # A lower one is reported if a usual drive would make the array nearly lossless.
_IMPROVEMENT = 2.5  # A cause must make the disagreement this many times smaller.
_CROWDED_PITCH = 0.2  # wavelengths; real elements are further apart
_MOST_ALTERNATIVES = 3


@dataclass(frozen=True)
class Finding:
    """The `symptom` says how large a disagreement is. The `causes` fit it equally well, and there may be none."""

    frequency: float
    symptom: str
    causes: list[Cause]
    is_about_phase: bool = False

    @property
    def advice(self) -> str:
        """Return the sentences that name the cause and its line in the config."""
        if not self.causes:
            return (
                "No usual cause explains that. Check that the files are of one model, and that each pattern was made "
                "with one port driven and the others matched."
            )
        first, *others = self.causes
        text = f"They agree if {first.words}. If that is so, {first.fix}."
        if others:
            fixes = "; or ".join(cause.fix for cause in others[:_MOST_ALTERNATIVES])
            text += f" The files cannot tell that from another cause, so look at your model. You could also {fixes}."
        return text

    def __str__(self) -> str:
        return f"{DISAGREEMENT} at {self.frequency / 1e9:g} GHz: {self.symptom}. {self.advice}"


def cross_check(antennas: Antennas, frequency: float) -> Finding | None:
    """Return the first disagreement among the feed's files at a frequency in Hz, or None if they agree."""
    element = antennas.feed.element
    if element.model != "file":
        return None
    if not element.paths:
        return _lost_power_of_one_pattern(antennas, frequency)
    evidence = Evidence(antennas, frequency)
    for test in (_misplaced_patterns, _other_coupling, _created_power, _seeming_loss, _lost_power, _unequal_ports):
        if finding := test(evidence):
            return finding
    return None


def unit_advice(antennas: Antennas, frequency: float) -> str:
    """Return the unit that fits the embedded patterns of an array that is far too large or small, or an empty text."""
    element = antennas.feed.element
    if element.model != "file" or len(element.paths or ()) != len(antennas.positions):
        return ""
    evidence = Evidence(antennas, frequency, read_as="element")
    for cause in causes.units(evidence):
        is_in_place = evidence.misplacement(cause.reading) < _SUSPECT_MISPLACEMENT
        if is_in_place and evidence.coupling_error(cause.reading) < _SUSPECT_COUPLING:
            return f". The patterns fit if {cause.words}; if that is so, {cause.fix}"
    return ""


def why_unreadable(antennas: Antennas, frequency: float) -> Finding | None:
    """Return the cause of embedded patterns that cannot be read as the config says, if it lies in their phase.

    About a point far from its element, a pattern's phase varies too fast for its samples.
    """
    reference = getattr(antennas.feed.element, "phase_reference", None)
    if reference is None or not getattr(antennas.feed.element, "paths", None):
        return None
    try:
        return _misplaced_patterns(Evidence(antennas, frequency, "array" if reference == "element" else "element"))
    except DishsweepError:
        return None


def _fitting(candidates: Iterable[Cause], error: Callable[[Reading], float], most: float, tie: float) -> list[Cause]:
    """Return the causes whose `error` is below `most`, and within `tie` of the least, in their own order."""
    scored = [(error(cause.reading), cause) for cause in candidates]
    least = min((score for score, _ in scored), default=np.inf)
    return [cause for score, cause in scored if score < most and score <= least + tie]


def _first_fitting(
    groups: Iterable[Iterable[Cause]], error: Callable[[Reading], float], most: float, tie: float
) -> list[Cause]:
    """Return the fitting causes of the first group that has any. The later groups are not tried."""
    for group in groups:
        if fitting := _fitting(group, error, most, tie):
            return fitting
    return []


def _misplaced_patterns(evidence: Evidence) -> Finding | None:
    """Test that each pattern's phase puts its element at its position. If no cause fits, other warnings tell of it."""
    misplacement = evidence.misplacement(evidence.given)
    if misplacement < _SUSPECT_MISPLACEMENT:
        return None
    groups: list[Iterable[Cause]] = [causes.phase_reference(evidence)]
    if evidence.given.phase_reference == "array":
        groups += [causes.axes(evidence), causes.units(evidence), causes.patterns_by_phase(evidence)]
    most = min(misplacement / 2, _SUSPECT_MISPLACEMENT + 0.1 * misplacement, 2 * _SUSPECT_MISPLACEMENT)
    fitting = _first_fitting(groups, evidence.misplacement, most, tie=0.02)
    if not fitting:
        return None
    symptom = f"the phase of the patterns puts the elements up to {misplacement:.2g} λ from their positions"
    return Finding(evidence.frequency, symptom, fitting, is_about_phase=True)


def _other_places(evidence: Evidence) -> Iterable[Cause]:
    """Yield the causes that move the patterns, and that their own phase does not speak against."""
    given = evidence.given
    candidates: Iterable[Cause] = causes.phase_reference(evidence)
    if given.phase_reference == "element":
        candidates = chain(candidates, causes.axes(evidence))
        # Elements that are far apart always seem passive, so without S a larger unit would fit any array.
        if evidence.has_scattering or pitch(evidence.positions(given)) < _CROWDED_PITCH:
            candidates = chain(candidates, causes.units(evidence))
    misplacement = evidence.misplacement(given)
    return (cause for cause in candidates if evidence.misplacement(cause.reading) < misplacement + 0.05)


def _other_coupling(evidence: Evidence) -> Finding | None:
    """Test that the patterns' overlap is I - SᴴS."""
    errors = evidence.coupling_errors(evidence.given)
    error = float(errors.max())
    if error < _SUSPECT_COUPLING:
        return None
    groups: list[Iterable[Cause]] = [
        chain(_other_places(evidence), causes.port_order(evidence), causes.impedances(evidence))
    ]
    if evidence.given.phase_reference == "element":
        groups.append(causes.pattern_orders(evidence))

    def explained_error(reading: Reading) -> float:
        """A reading must explain the coupling in S. It is not enough that it leaves the patterns with none."""
        strength = np.linalg.norm(correlation(evidence.accepted(reading)), axis=1).max()
        remainder = evidence.coupling_error(reading)
        return remainder if remainder < strength / 2 else np.inf

    fitting = _first_fitting(groups, explained_error, min(error / _IMPROVEMENT, 2 * _SUSPECT_COUPLING), tie=0.005)
    if not fitting and error < _SERIOUS_COUPLING:
        return None
    symptom = (
        f"the patterns' overlap and {evidence.antennas.feed.s_parameters} differ by {error:.0%} of a port's power "
        f"in the coupling of port {errors.argmax() + 1} (from 1)"
    )
    return Finding(evidence.frequency, symptom, _without_repeats(evidence, fitting))


def _without_repeats(evidence: Evidence, fitting: list[Cause]) -> list[Cause]:
    """Drop a numerical impedance that only repeats the Touchstone file's own."""
    if any(cause.reading.impedance is None for cause in fitting):
        return [cause for cause in fitting if cause.reading.impedance in (None, evidence.given.impedance)]
    return fitting


def _usual_drives(evidence: Evidence, least_efficiency: float) -> Iterable[Cause]:
    """Yield the usual drives at which the array would be efficient, and create no power."""
    if evidence.watts is None or not evidence.stated_level:
        return
    for watts in causes.USUAL_DRIVES:
        cause = causes.drive(evidence, watts)
        if least_efficiency < (evidence.efficiency(cause.reading) or 0) < 1 + _SUSPECT_EXCESS:
            yield cause


def _lossless_drive(evidence: Evidence) -> Iterable[Cause]:
    """Yield the drive at which the array would lose nothing."""
    efficiency = evidence.efficiency(evidence.given)
    if evidence.given.drive and efficiency and evidence.stated_level:
        cause = causes.drive(evidence, float(f"{evidence.given.drive * efficiency:.2g}"))
        yield replace(cause, words=f"{cause.words}, and the array has no loss")


def _created_power(evidence: Evidence) -> Finding | None:
    """Test that no weights radiate more than the array accepts. If the drive is only assumed, a cause must fit."""
    given = evidence.given
    excess = evidence.excess(given)
    if excess < _SUSPECT_EXCESS:
        return None
    radiated = evidence.radiated(given)
    assert radiated is not None
    most_coupling_error = max(_SUSPECT_COUPLING, evidence.coupling_error(given))

    def error(reading: Reading) -> float:
        return evidence.excess(reading) if evidence.coupling_error(reading) <= most_coupling_error else np.inf

    groups = [_other_places(evidence), _usual_drives(evidence, least_efficiency=0.7)]
    if evidence.has_scattering:
        groups.append(causes.impedances(evidence))
    every_port_is_too_strong = np.trace(radiated).real > (1 + MOST_EXCESS) * np.trace(evidence.accepted(given)).real
    if every_port_is_too_strong:
        groups.append(_lossless_drive(evidence))
    fitting = _first_fitting(groups, error, min(excess / _IMPROVEMENT, _SUSPECT_EXCESS), tie=0.02)
    if not fitting and not (evidence.stated_level and excess > MOST_EXCESS):
        return None
    symptom = f"some weights would radiate {excess:.0%} of their incident power more than the array accepts"
    if not evidence.stated_level:
        symptom += f", if each port was driven with HFSS's usual {given.drive:g} W"
    return Finding(evidence.frequency, symptom, _without_repeats(evidence, fitting))


def _seeming_loss(evidence: Evidence) -> Finding | None:
    """Test for an impedance at which the array has no loss at all, and its coupling fits much better."""
    efficiency = evidence.efficiency(evidence.given)
    if not evidence.has_scattering or efficiency is None or efficiency > 1 - _SUSPECT_EXCESS:
        return None
    error = evidence.coupling_errors(evidence.given, lossless=True).max()
    if error < _SUSPECT_COUPLING / 2:
        return None

    def lossless_error(reading: Reading) -> float:
        is_lossless = abs((evidence.efficiency(reading) or 0) - 1) < _SUSPECT_EXCESS / 2
        return float(evidence.coupling_errors(reading, lossless=True).max()) if is_lossless else np.inf

    fitting = _fitting(causes.impedances(evidence), lossless_error, error / _IMPROVEMENT, tie=0.005)
    if not fitting:
        return None
    return Finding(evidence.frequency, _loss_symptom(evidence, efficiency), _without_repeats(evidence, fitting))


def _loss_symptom(evidence: Evidence, efficiency: float) -> str:
    power = "the power that the array accepts" if evidence.has_scattering else "the incident power"
    return f"the patterns radiate only {100 * efficiency:.2g}% of {power}, a loss of {-decibels(efficiency):.1f} dB"


def _lost_power(evidence: Evidence) -> Finding | None:
    """Test that the stated level is not far too low."""
    efficiency = evidence.efficiency(evidence.given)
    if not evidence.stated_level or efficiency is None or efficiency > _LOW_EFFICIENCY:
        return None
    if efficiency < _LEAST_EFFICIENCY:
        usual = list(_usual_drives(evidence, least_efficiency=0.55))
        fitting = usual[:1] or list(_lossless_drive(evidence))
    else:
        # Without S the power may be reflected. A file that states its own drive is believed.
        is_in_doubt = evidence.has_scattering and evidence.element.incident_power is not None
        fitting = list(_usual_drives(evidence, least_efficiency=0.9))
        if not is_in_doubt or not fitting:
            return None
    return Finding(evidence.frequency, _loss_symptom(evidence, efficiency), fitting)


def _lost_power_of_one_pattern(antennas: Antennas, frequency: float) -> Finding | None:
    """Test the level of a pattern that all the elements share. It is not embedded, so nothing else can be tested."""
    given = antennas.given_element(frequency)
    assert not isinstance(given, tuple)
    if not given.stated_level or given.stated_level > _LEAST_EFFICIENCY:
        return None
    one_element = HexagonalConfig.model_validate({"layout": "hexagonal", "rings": 0, "spacing": "1 lambda"})
    alone = antennas.with_feed(array=one_element, ports="single", s_parameters=None, port_order=None)
    return _lost_power(Evidence(alone, frequency))


def _unequal_ports(evidence: Evidence) -> Finding | None:
    """Test that each port radiates about the same share of the power that it accepts."""
    if not evidence.has_scattering:
        return None
    accepted = evidence.accepted(evidence.given).diagonal().real
    # S is too coarse to give the little that a badly matched port accepts.
    ports = np.flatnonzero(accepted > 0.1)
    if len(ports) < 2:
        return None
    efficiencies_db = decibels(evidence.overlap(evidence.given).diagonal().real[ports] / accepted[ports])
    differences_db = efficiencies_db - np.median(efficiencies_db)
    worst = int(np.abs(differences_db).argmax())
    if abs(differences_db[worst]) < _SERIOUS_IMBALANCE_DB:
        return None
    symptom = (
        f"for the power that it accepts, port {ports[worst] + 1} (from 1) radiates {abs(differences_db[worst]):.1f} dB "
        f"{'more' if differences_db[worst] > 0 else 'less'} than the median port"
    )
    return Finding(evidence.frequency, symptom, [])
