"""Whether the S-parameters and the patterns' own level are those of a passive array."""

from collections.abc import Iterator

import numpy as np

from dishsweep.config.methods import ConstrainedConfig
from dishsweep.config.source import Problems
from dishsweep.design.design import Design
from dishsweep.design.sweep import Plane
from dishsweep.optics.feed.layouts import cell_area
from dishsweep.optics.feed.ports import ROUNDING, coupling_misfit, passive_level, power_excess
from dishsweep.optics.fields.waves import decibels

_MOST_EXCESS = 0.05  # solvers' radiation efficiencies pass 1 by a few per cent
_UNLIKE = 0.5
_COARSE = 0.3
_MOST_ELEMENTS = 1500  # for which `check` takes the time to find κ


def port_problems(design: Design) -> Problems:
    feed = design.config.feed
    if feed.s_parameters is None:
        needs = "needs the array's S-parameters; give feed.s_parameters"
        for index, method in enumerate(design.config.synthesis):
            if isinstance(method, ConstrainedConfig) and method.reflected_db is not None:
                yield ("synthesis", index, "reflected_db"), needs
        if "reflected_db" in (design.config.goal.metric, *design.config.goal.limits):
            yield ("goal",), f"reflected_db {needs}"
        if feed.port_impedance_ohm is not None:
            yield ("feed", "port_impedance_ohm"), needs
    stated = getattr(feed.element, "incident_power", None)
    for frequency in design.frequencies if stated or feed.s_parameters else ():
        scattering, at = design.antennas.scattering(frequency), f"at {frequency / 1e9:g} GHz"
        if scattering is not None and (most := np.linalg.norm(scattering, 2) ** 2) > 1 + 2 * ROUNDING:
            problem = f"some weights would get back {most:.3g} times their power; check its number form and calibration"
            yield ("feed", "s_parameters"), f"{feed.s_parameters} is not passive {at}: {problem}"
            return
        if level := stated and design.antennas.antenna(Plane(frequency, 0.0)).array.centre_model.stated_level:
            radiated = level * design.antennas.overlap(frequency)
            if power_excess(radiated, scattering) > _MOST_EXCESS:
                excess = -decibels(passive_level(radiated, scattering))
                limit = f"{feed.s_parameters} accepts" if feed.s_parameters else "is incident"
                fix = "check the power, the order of the ports, and that each pattern had the other ports matched"
                problem = f"{at} the patterns radiate up to {excess:.2f} dB more than {limit}; {fix}"
                yield ("feed", "element", "incident_power"), problem
                return


def port_warnings(design: Design) -> Iterator[str]:
    feed = design.config.feed
    if (network := design.antennas.network) is None:
        return
    if feed.port_impedance_ohm is None and (network.impedances != 50).any():
        taken = "50 Ω" if design.antennas.port_impedance else "the file's own, which the patterns agree with"
        yield (
            f"{feed.s_parameters} is not for 50 Ω, and the ports' impedance is taken to be {taken}. "
            "Set feed.port_impedance_ohm to that of the amplifiers and the patterns."
        )
    if (step := max(map(network.step_at, design.sweep.frequencies))) > _COARSE:
        yield f"{feed.s_parameters} changes by {step:.2f} from one frequency to the next, too much to interpolate well."
    for frequency in map(float, design.sweep.frequencies):
        scattering = design.antennas.scattering(frequency)
        assert scattering is not None
        if len(unlike := np.flatnonzero(coupling_misfit(design.antennas.overlap(frequency), scattering) > _UNLIKE)):
            ports = ", ".join(str(port + 1) for port in unlike[:12]) + ", ..." * (len(unlike) > 12)
            yield (
                f"At {frequency / 1e9:g} GHz the patterns' overlap and {feed.s_parameters} disagree on the coupling of "
                f"port(s) {ports} (from 1). The ports are probably in another order than the positions, or the "
                "patterns are not this array's embedded ones; EIRP and reflected power would then be wrong."
            )
            return


def power_facts(design: Design, frequency: float) -> Iterator[str]:
    """What `dishsweep check` tells of the array's power at one frequency."""
    array = design.antennas.antenna(Plane(frequency, 0.0)).array
    level, text = array.centre_model.stated_level, "κ is found in the run"
    if len(array) <= _MOST_ELEMENTS:
        kappa = passive_level(design.antennas.overlap(frequency), array.scattering, level)
        source = "the files' own level" if level else "the most that a passive array allows"
        text = f"κ = {kappa:.4f} ({np.round(decibels(kappa), 2) + 0.0:.2f} dB), {source}"
    yield f"at {frequency / 1e9:g} GHz, {text}"
    gain, area = array.centre_model.directivity * (level or 1), cell_area(array.positions)
    if area is not None and gain > 1.05 * (most := 4 * np.pi * area):
        yield (
            f"the element's {decibels(gain):.2f} dBi is more than its cell of {area:.3g} λ² can hold "
            f"({decibels(most):.2f} dBi, Hannan's limit)"
            + "; κ takes the excess off EIRP and realized gain"
            * (not level)
        )
