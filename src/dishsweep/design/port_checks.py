"""This module checks that the S-parameters, and the level of the patterns, are those of a passive array."""

from collections.abc import Iterator

import numpy as np

from dishsweep.config.methods import ConstrainedConfig
from dishsweep.config.source import Problems
from dishsweep.design.cross_check.findings import cross_check
from dishsweep.design.design import Design
from dishsweep.design.levels import MOST_EXCESS
from dishsweep.design.sweep import Plane
from dishsweep.optics.feed.layouts import cell_area
from dishsweep.optics.feed.ports import ROUNDING, coupling_misfit, passive_level, power_excess
from dishsweep.optics.fields.waves import decibels

_MOST_MISFIT = 0.5  # This is halfway between a port's coupling that agrees with S (0) and one that does not (1).
_LARGEST_STEP = 0.3  # This is a chosen limit on the change of S between two frequencies of its file.
_MOST_ELEMENTS = 1500  # For a larger array, `dishsweep check` does not take the time to find κ.
_MOST_PORTS_LISTED = 12  # A warning lists no more ports than this.


def port_problems(design: Design) -> Problems:
    """Find keys that need missing S-parameters, and the first frequency at which the array would create power."""
    feed = design.config.feed
    if feed.s_parameters is None:
        yield from _missing_s_parameter_problems(design)
    if feed.s_parameters or getattr(feed.element, "incident_power", None):
        for frequency in design.frequencies:
            problems = list(_passivity_problems(design, frequency))
            if problems:
                yield from problems
                return


def _missing_s_parameter_problems(design: Design) -> Problems:
    needs_s_parameters = "needs the array's S-parameters; give feed.s_parameters"
    for index, method in enumerate(design.config.synthesis):
        if isinstance(method, ConstrainedConfig) and method.reflected_db is not None:
            yield ("synthesis", index, "reflected_db"), needs_s_parameters
    if "reflected_db" in design.config.goal.judged_metrics:
        yield ("goal",), f"reflected_db {needs_s_parameters}"
    for key in ("port_order", "port_impedance_ohm"):
        if getattr(design.config.feed, key) is not None:
            yield ("feed", key), needs_s_parameters


def _passivity_problems(design: Design, frequency: float) -> Problems:
    """Check that no weights get back, or radiate, more power than they put in."""
    feed = design.config.feed
    at_frequency = f"at {frequency / 1e9:g} GHz"
    scattering = design.antennas.scattering(frequency)
    if scattering is not None:
        most_returned = np.linalg.norm(scattering, 2) ** 2
        if most_returned > 1 + 2 * ROUNDING:
            problem = f"some weights would get back {most_returned:.3g} times their power"
            fix = "check the file's number format (RI, MA or DB) and its calibration"
            yield ("feed", "s_parameters"), f"{feed.s_parameters} is not passive {at_frequency}: {problem}; {fix}"
            return
    if not getattr(feed.element, "incident_power", None):
        return
    level = _stated_level(design, frequency)
    if not level:
        return
    radiated = level * design.antennas.overlap(frequency)
    if power_excess(radiated, scattering) > MOST_EXCESS:
        excess_db = -decibels(passive_level(radiated, scattering))
        limit = f"{feed.s_parameters} accepts" if feed.s_parameters else "is incident"
        problem = f"{at_frequency} the patterns radiate up to {excess_db:.2f} dB more than {limit}"
        fix = "; check the power, the order of the ports, and that each pattern was made with the other ports matched"
        finding = cross_check(design.antennas, frequency)
        if finding and finding.causes:
            fix = f". {finding.advice}"
        yield ("feed", "element", "incident_power"), problem + fix


def _stated_level(design: Design, frequency: float) -> float | None:
    """Return the level that the pattern files and the incident power give, before it is held to a passive one."""
    given = design.antennas.given_element(frequency)
    return (given[0] if isinstance(given, tuple) else given).stated_level


def port_warnings(design: Design) -> Iterator[str]:
    """Yield warnings about the S-parameters: their impedance, their frequency step, and the order of their ports."""
    feed = design.config.feed
    network = design.antennas.network
    if network is None:
        return
    if design.antennas.is_impedance_in_doubt:
        taken = "50 Ω" if design.antennas.port_impedance else "the file's own"
        yield (
            f"{feed.s_parameters} is not for 50 Ω, and the ports' impedance is taken to be {taken}. "
            "Set feed.port_impedance_ohm to that of the amplifiers and the patterns, or to `file`."
        )
    step = max(network.step_at(frequency) for frequency in design.sweep.frequencies)
    if step > _LARGEST_STEP:
        yield (
            f"{feed.s_parameters} changes by {step:.2f} from one frequency to the next, too much to interpolate well. "
            "Export it with a smaller frequency step."
        )
    if not getattr(feed.element, "paths", None):  # The cross-check tests embedded patterns.
        yield from _port_order_warnings(design)


def _port_order_warnings(design: Design) -> Iterator[str]:
    """Warn of the first frequency at which a shared pattern and the S-parameters disagree on the coupling."""
    name = design.config.feed.s_parameters
    for frequency in design.sweep.frequencies.tolist():
        scattering = design.antennas.scattering(frequency)
        assert scattering is not None
        misfits = coupling_misfit(design.antennas.overlap(frequency), scattering)
        suspects = np.flatnonzero(misfits > _MOST_MISFIT)
        if len(suspects) == 0:
            continue
        ports = ", ".join(str(port + 1) for port in suspects[:_MOST_PORTS_LISTED])
        if len(suspects) > _MOST_PORTS_LISTED:
            ports += ", ..."
        yield (
            f"At {frequency / 1e9:g} GHz the patterns' overlap and {name} disagree on the coupling of "
            f"port(s) {ports} (from 1). The ports are probably in another order than the positions, or the "
            "patterns are not this array's embedded ones; EIRP and reflected power would then be wrong."
        )
        return


def power_facts(design: Design, frequency: float) -> Iterator[str]:
    """Yield what `dishsweep check` tells about the array's power at a frequency in Hz.

    κ is the factor that turns the power of the unit-power patterns into the power that the array radiates.
    """
    array = design.antennas.antenna(Plane(frequency, 0.0)).array
    level = array.centre_model.stated_level
    if len(array) > _MOST_ELEMENTS:
        yield f"at {frequency / 1e9:g} GHz, the power factor κ of EIRP is found in the run"
    else:
        kappa = passive_level(design.antennas.overlap(frequency), array.scattering, level)
        kappa_db = np.round(decibels(kappa), 2) + 0.0  # Adding zero turns -0.0 into 0.0.
        origin = _origin_of_kappa(kappa, _stated_level(design, frequency))
        yield f"at {frequency / 1e9:g} GHz, EIRP includes the factor κ = {kappa:.4f} ({kappa_db:.2f} dB), {origin}"

    gain = array.centre_model.directivity * (level or 1)
    area = cell_area(array.positions)
    if area is None:
        return
    hannan_limit = 4 * np.pi * area
    if gain > 1.05 * hannan_limit:
        fact = (
            f"the element's {decibels(gain):.2f} dBi is more than its cell of {area:.3g} λ² can hold "
            f"({decibels(hannan_limit):.2f} dBi, Hannan's limit)"
        )
        if not level:
            fact += "; κ takes the excess off EIRP and realized gain"
        yield fact


def _origin_of_kappa(kappa: float, stated_level: float | None) -> str:
    most_allowed = "the most that a passive array allows"
    if not stated_level:
        return most_allowed
    excess = stated_level / kappa - 1
    if excess < ROUNDING / 2:
        return "the files' own level"
    text = f"{most_allowed}; the files' own level is {excess:.1%} higher"
    if excess <= MOST_EXCESS:
        text += ", which is taken to be the solver's error"
    return text


def s_parameter_facts(design: Design) -> Iterator[str]:
    """Yield what `dishsweep check` tells about the Touchstone file."""
    feed = design.config.feed
    if feed.s_parameters is None:
        return
    ohms = design.antennas.port_impedance
    impedance = f"{ohms:g} Ω" if ohms else f"the file's own impedances, about {design.antennas.port_ohms:.4g} Ω"
    text = f"{feed.s_parameters}, for ports of {impedance}"
    if feed.port_order:
        text += f"; the elements have the ports {feed.port_order}"
    yield text
