"""This module lists the usual causes of a disagreement. Each is another reading, with the config that would give it."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations, product

import numpy as np

from dishsweep.design.cross_check.evidence import Evidence, Reading
from dishsweep.design.cross_check.port_order import best_order
from dishsweep.optics.feed.layouts import pitch
from dishsweep.optics.feed.ports import correlation

# HFSS drives a modal port with 1 W, and CST with 0.5 W. In 50 Ω, 1 V is 0.01 W as a peak, 0.02 W as an rms value, and
# 0.0025 W as the peak voltage of a source.
USUAL_DRIVES = (1.0, 0.5, 0.01, 0.02, 0.0025)
_USUAL_IMPEDANCES = (50.0, 75.0, 100.0, 150.0, 200.0, 300.0)
_UNITS = {"millimetres": 1e-3, "centimetres": 1e-2, "metres": 1.0, "inches": 0.0254}
_PLAUSIBLE_PITCH = (0.2, 6.0)  # wavelengths
_USUAL_PITCH = 0.7  # wavelengths
_WORST_PORTS = 4  # An exchange is tried among this many ports.
_QUARTER_TURNS = ((None, 0), (None, 90), (None, -90), (None, 180), ("y", 0), ("x", 0), ("x", 90), ("x", -90))


@dataclass(frozen=True)
class Cause:
    """`words` follow "They agree if". `fix` tells the user what to write in the config."""

    reading: Reading
    words: str
    fix: str


def _put(section: str, **values: object) -> str:
    lines = " and ".join(f"`{key}: {value}`" for key, value in values.items())
    return f"put {lines} under {section}"


def phase_reference(evidence: Evidence) -> Iterator[Cause]:
    """Yield the other point to which the patterns' phase may refer."""
    other = "array" if evidence.given.phase_reference == "element" else "element"
    point = "the array's origin" if other == "array" else "its own element"
    fix = _put("feed.element", phase_reference=other)
    yield Cause(replace(evidence.given, phase_reference=other), f"each pattern's phase refers to {point}", fix)


def axes(evidence: Evidence) -> Iterator[Cause]:
    """Yield each quarter turn and each mirror image of the positions that moves an element."""
    given = evidence.given
    tried = [evidence.positions(given)]
    for mirror, turn_deg in _QUARTER_TURNS:
        reading = replace(given, array=given.array.model_copy(update={"mirror": mirror, "turn_deg": turn_deg}))
        positions = evidence.positions(reading)
        if any(np.allclose(positions, earlier, atol=0.01) for earlier in tried):
            continue
        tried.append(positions)
        changes = []
        keys: dict[str, object] = {}
        if mirror:
            changes.append(f"mirrored in {mirror}")
            keys["mirror"] = mirror
        if turn_deg:
            changes.append(f"turned by {turn_deg}°")
            keys["turn_deg"] = turn_deg
        fixes = [_put("feed.array", **keys)] if keys else []
        fixes += [f"remove feed.array.{key}" for key in ("mirror", "turn_deg") if _is_left_over(given, key, keys)]
        words = f"the positions are {' and '.join(changes) or 'neither turned nor mirrored'}"
        yield Cause(reading, words, ", and ".join(fixes))


def _is_left_over(given: Reading, key: str, keys: dict[str, object]) -> bool:
    return bool(getattr(given.array, key)) and key not in keys


def units(evidence: Evidence) -> Iterator[Cause]:
    """Yield each mistake of one unit of length for another that leaves a plausible array, the most plausible first."""
    given = evidence.given
    sizes = _UNITS | {"wavelengths": evidence.antennas.wavelength}
    causes: dict[float, Cause] = {}
    distances = {}
    for (meant, meant_size), (read, read_size) in product(sizes.items(), repeat=2):
        scale = float(f"{meant_size / read_size:.5g}")
        reading = replace(given, array=given.array.model_copy(update={"scale": scale}))
        spacing = pitch(evidence.positions(reading), alone=0)
        is_new = scale not in causes and scale != (given.array.scale or 1)
        if is_new and _PLAUSIBLE_PITCH[0] < spacing < _PLAUSIBLE_PITCH[1]:
            words = f"the positions are multiplied by {scale:g}, as if {meant} had been read as {read}"
            if scale == 1:
                words = "the positions are not scaled"
            causes[scale] = Cause(reading, words, _put("feed.array", scale=f"{scale:g}"))
            is_unusual = not {meant, read} <= {"millimetres", "metres"}
            distances[scale] = abs(np.log(spacing / _USUAL_PITCH)) + is_unusual
    for scale in sorted(causes, key=distances.__getitem__):
        yield causes[scale]


def patterns_by_phase(evidence: Evidence) -> Iterator[Cause]:
    """Yield the order of the pattern files in which each one's phase is nearest to its position."""
    from scipy.optimize import linear_sum_assignment

    positions = evidence.positions(evidence.given)
    located = evidence.located
    apart = (positions - positions.mean(axis=0))[:, None] - (located - located.mean(axis=0))
    # Two ports in one place are equally near, so a small cost keeps them in their order.
    moves = np.subtract.outer(np.arange(len(positions)), np.arange(len(positions)))
    _, order = linear_sum_assignment((apart**2).sum(axis=2) + 0.05 * (moves % 2) * _shares_places(positions))
    yield _other_patterns(evidence, order.tolist(), with_ports=False)


def _shares_places(positions: np.ndarray) -> bool:
    return len(np.unique(positions.round(3), axis=0)) < len(positions)


def pattern_orders(evidence: Evidence) -> Iterator[Cause]:
    """Yield the usual wrong orders of the pattern files, alone and together with the ports of S.

    They are the order of the names as text, in which 10 comes before 2; each order of a raster; and an exchange of two
    of the ports that disagree most.
    """
    given = evidence.given
    count = len(given.patterns)
    x, y = evidence.positions(given).round(2).T
    orders = [sorted(range(count), key=lambda index: str(index + first)) for first in (0, 1)]
    for along, across in ((x, y), (y, x)):
        for along_sign, across_sign in product((1, -1), repeat=2):
            orders.append(np.lexsort((along_sign * along, across_sign * across)).tolist())
    orders += [np.argsort(order).tolist() for order in orders]
    for one, other in combinations(np.argsort(-evidence.coupling_errors(given))[:_WORST_PORTS], 2):
        order = list(given.patterns)
        order[one], order[other] = order[other], order[one]
        orders.append(order)
    for distinct in dict.fromkeys(map(tuple, orders)):
        if distinct != given.patterns:
            yield _other_patterns(evidence, distinct, with_ports=False)
            yield _other_patterns(evidence, distinct, with_ports=True)


def _other_patterns(evidence: Evidence, order: Sequence[int], with_ports: bool) -> Cause:
    reading = replace(evidence.given, patterns=tuple(order))
    groups = evidence.element.groups
    paths = [groups[index] if len(groups[index]) > 1 else groups[index][0] for index in order]
    fix = _put("feed.element", paths=json.dumps(paths, ensure_ascii=False))
    if len({tuple(group) for group in groups}) < len(groups) or evidence.element.power_file:
        # The ports share a file, so only their positions can be given in another order.
        fix = f"list the positions in the order {(np.argsort(order) + 1).tolist()}, counted from 1"
    if not with_ports:
        return Cause(reading, "the pattern files are in another order than the positions", fix)
    words = "the pattern files and the ports of S are in another order than the positions"
    return Cause(replace(reading, ports=tuple(order)), words, f"{fix}, and {_port_order_fix(evidence, order)}")


def port_order(evidence: Evidence) -> Iterator[Cause]:
    """Yield the order of the ports of S that agrees best with the patterns."""
    given = evidence.given
    order = best_order(correlation(evidence.overlap(given)), correlation(evidence.accepted(given))).tolist()
    words = f"the ports of {evidence.antennas.feed.s_parameters} are in another order than the patterns"
    yield Cause(replace(given, ports=tuple(order)), words, _port_order_fix(evidence, order))


def _port_order_fix(evidence: Evidence, order: Sequence[int]) -> str:
    present = evidence.antennas.feed.port_order or range(1, len(order) + 1)
    return _put("feed", port_order=[present[index] for index in order])


def impedances(evidence: Evidence) -> Iterator[Cause]:
    """Yield the Touchstone file's own impedances, and the one impedance that fits best."""
    given = evidence.given
    own = evidence.antennas.own_impedances
    if given.impedance is not None and (own != 50).any():
        words = f"the patterns were made with the Touchstone file's own impedances, about {own.real.mean():.0f} Ω"
        yield Cause(replace(given, impedance=None), words, _put("feed", port_impedance_ohm="file"))
    ohms = _best_impedance(evidence)
    words = f"the patterns were made with ports of {ohms:g} Ω"
    yield Cause(replace(given, impedance=ohms), words, _put("feed", port_impedance_ohm=f"{ohms:g}"))


def _best_impedance(evidence: Evidence) -> float:
    """Return the impedance in ohms at which a lossless array's S is most like the patterns, as a round number."""
    from scipy.optimize import minimize_scalar

    def error(log_ohms: float) -> float:
        reading = replace(evidence.given, impedance=float(np.exp(log_ohms)))
        coupling = float(np.sqrt(np.mean(evidence.coupling_errors(reading, lossless=True) ** 2)))
        # Without coupling, only the match can tell. Ports are usually made to be matched.
        reflected = 1 - np.trace(evidence.accepted(reading)).real / len(reading.ports)
        return coupling + 0.02 * reflected

    grid = np.linspace(np.log(5), np.log(2000), 25)
    nearest = grid[np.argmin([error(log_ohms) for log_ohms in grid])]
    step = grid[1] - grid[0]
    best = np.exp(minimize_scalar(error, bounds=(nearest - step, nearest + step), options={"xatol": 1e-3}).x)
    usual = min(_USUAL_IMPEDANCES, key=lambda ohms: abs(np.log(ohms / best)))
    return usual if abs(usual / best - 1) < 0.08 else float(f"{best:.2g}")


def drive(evidence: Evidence, watts: float) -> Cause:
    """Return the cause that each port was driven with this power."""
    words = f"each port was driven with {watts:g} W"
    if watts == 0.01:
        words += ", as it is by the 1 V that HFSS gives a terminal of 50 Ω"
    return Cause(replace(evidence.given, drive=watts), words, _put("feed.element", incident_power=f"{watts:g} W"))
