"""Warn if an element's pattern does not fit its cell, because the amplifiers' noise then counts for too much.

Without S-parameters the array is the best passive one that has the given patterns. Its best weights radiate all their
power, and other weights a radiate the share κ aᴴCa / Σ|a|². A beam's receiver temperature is the amplifiers' noise
divided by that share, and we call the inverse of the share the inflation. If one pattern stands for all the elements,
and it is not one that such an element could have among its neighbours, the inflation comes from the model and not
from the hardware. In a dense array only the field pattern cos^0.5 has no inflation.

The inflation is estimated for the weights that match the field in the focal plane, from the array and the angle of the
rim alone. The exponent that fits is the one with the least inflation, among those that suit the cell's area.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from dishsweep.design.design import Design
from dishsweep.design.study import Study, words
from dishsweep.design.sweep import Plane
from dishsweep.metrics.catalogue import NOISE_METRICS
from dishsweep.optics import Cosine, FeedArray
from dishsweep.optics.dish.quadrature import terms_needed
from dishsweep.optics.feed.channels import divider
from dishsweep.optics.feed.layouts import cell_area, pitch
from dishsweep.optics.feed.ports import passive_level
from dishsweep.optics.fields.waves import K, decibels, phasor, squared
from dishsweep.optics.power.radiated import overlap_matrix, quadratic, sphere_rule

# These values are choices.
_MOST_EXCESS = 1.15  # An element fits if its inflation is within this factor of the least.
_MOST_SPREAD = 1.05  # A study's designs are comparable if their inflations are within this factor of each other.
_MOST_ELEMENTS = 256  # Of a larger array, only so many elements about the focus are used.
_RULE_ACCURACY_DB = -60

_DIRECTIVITIES = (0.75, 1.0, 1.25, 1.5, 1.75)
"""The exponents that are tried have these multiples of 4πA/λ², for a cell of area A. The range was found by trial."""


@dataclass(frozen=True)
class _Misfit:
    """The element has the `inflation`, and the cosine element of the `exponent` has `least_inflation`."""

    inflation: float
    exponent: float
    least_inflation: float

    def fix(self) -> str:
        """Return the sentence that names the element that fits."""
        return (
            f"The element that fits is `{{model: cosine, exponent: {self.exponent:g}}}`, with a factor of "
            f"{self.least_inflation:.2f}. Use that, or give embedded patterns and S-parameters."
        )


def element_noise_warnings(design: Design) -> Iterator[str]:
    """Yield a warning if the design's element inflates the amplifiers' noise more than one that fits its cell."""
    if not _has_modelled_noise(design):
        return
    misfit = _misfit(design, _inflation(design))
    if misfit is not None:
        yield (
            "The element's pattern does not fit its cell: it is too directive or too broad for the spacing. "
            f"The amplifiers' noise therefore counts about {misfit.inflation:.2f} times "
            f"({decibels(misfit.inflation):.1f} dB more), and G/T is too low. {misfit.fix()}"
        )


def study_noise_warnings(study: Study) -> Iterator[str]:
    """Yield a warning if the goal depends on noise, and elements that do not fit make the designs incomparable."""
    if not study.varied or study.config.goal.judged_metrics.isdisjoint(NOISE_METRICS):
        return
    inflations = _inflations_of_distinct_designs(study)
    if not inflations:
        return
    least = min(inflations.values())
    if not all(map(_has_modelled_noise, study.designs)):
        least = 1.0  # The other designs have no inflation that comes from the model.
    for number in sorted(inflations, key=lambda number: -inflations[number]):
        if inflations[number] <= _MOST_SPREAD * least:
            return
        misfit = _misfit(study.designs[number], inflations[number])
        if misfit is not None:
            changes = words({key: values[number] for key, values in study.varied.items()})
            yield (
                f"The amplifiers' noise counts from about {least:.2f} to {max(inflations.values()):.2f} times, "
                "depending on the design, because some elements' patterns do not fit their cells. That can change the "
                f"winner. In design {number} ({changes}) the factor is {misfit.inflation:.2f}. {misfit.fix()}"
            )
            return


def _inflations_of_distinct_designs(study: Study) -> dict[int, float]:
    """Return the inflation by the design's number. Of designs that must have the same, only the first is listed."""
    inflations = {}
    seen = set()
    for number, design in enumerate(study.designs):
        feed = design.config.feed.model_dump_json(exclude={"amplifier"})
        feed_and_rim = (feed, design.antennas.path().half_angle)
        if _has_modelled_noise(design) and feed_and_rim not in seen:
            seen.add(feed_and_rim)
            inflations[number] = _inflation(design)
            design.antennas.forget()  # The patterns of all the designs might not fit in memory.
    return inflations


def _has_modelled_noise(design: Design) -> bool:
    """Return whether the design has noisy amplifiers, and their noise rests on one pattern for all the elements."""
    feed = design.config.feed
    receiver = design.config.receiver
    if receiver is None or not receiver.noise_k:
        return False
    return not feed.s_parameters and not getattr(feed.element, "paths", None)


def _misfit(design: Design, inflation: float) -> _Misfit | None:
    """Return the element that fits the cell, or None if the design's own, with this `inflation`, fits well enough."""
    if inflation <= _MOST_EXCESS:
        return None
    by_exponent = {exponent: _inflation(design, exponent) for exponent in _exponents(design)}
    exponent = min(by_exponent, key=by_exponent.__getitem__)
    if inflation <= _MOST_EXCESS * by_exponent[exponent]:
        return None
    return _Misfit(inflation, exponent, by_exponent[exponent])


def _band_edges(design: Design) -> list[float]:
    """Return the sweep's lowest and highest frequency in Hz, or its only one."""
    return sorted(set(design.sweep.frequencies[[0, -1]].tolist()))


def _exponents(design: Design) -> list[float]:
    """Return the exponents of the cosine elements that might fit the cell, in steps of 0.25 from 0.5."""
    positions = np.unique(design.antennas.positions, axis=0)
    if len(positions) == 1:
        return [0.5]
    area = cell_area(positions) or pitch(positions) ** 2
    exponents = set()
    for frequency in _band_edges(design):
        cell_directivity = 4 * np.pi * area * (frequency / design.config.frequency) ** 2
        for multiple in _DIRECTIVITIES:
            exponent = multiple * cell_directivity / 4 - 0.5  # The element cos^q has the directivity 4q + 2.
            exponents.add(max(round(4 * exponent) / 4, 0.5))
    return sorted(exponents)


def _inflation(design: Design, exponent: float | None = None) -> float:
    """Return the inflation at the worse edge of the band. An `exponent` puts a cosine element in place."""
    inflations = []
    for frequency in _band_edges(design):
        antenna = design.antennas.skeleton(Plane(frequency, 0.0))
        element = design.antennas.given_element(frequency) if exponent is None else Cosine(exponent, exponent)
        array = replace(antenna.array, element=element, channels=design.antennas.channels)
        inflations.append(_inflation_of_array(array, antenna.path.half_angle))
    return max(inflations)


def _inflation_of_array(array: FeedArray, rim_angle: float) -> float:
    """Return Σ|a|² / (κ aᴴCa) for the weights that match the focal field. `rim_angle` is in radians."""
    _, first_ports = np.unique(array.positions, axis=0, return_index=True)  # Of two ports in one place, one is used.
    radii = np.hypot(*array.positions[first_ports].T)
    ports = first_ports[np.argsort(radii, kind="stable")[:_MOST_ELEMENTS]]
    central = FeedArray(array.element, array.positions[ports], array.polarization)
    weights = np.zeros(len(array), complex)
    weights[ports] = _focal_weights(central, rim_angle)
    if array.channels:
        to_elements = divider(array.channels, len(array))
        weights = to_elements @ (to_elements.T @ weights)
    weights = weights[ports]
    overlap = overlap_matrix(central)
    return float(squared(weights).sum() / (passive_level(overlap) * quadratic(overlap, weights)))


def _focal_weights(array: FeedArray, rim_angle: float) -> np.ndarray:
    """Return the conjugates (N,) of the elements' boresight fields through a paraboloid, by geometrical optics."""
    radius = float(np.hypot(*array.positions.T).max())
    degree = int(terms_needed(K * radius, _RULE_ACCURACY_DB))
    directions, solid_angles = sphere_rule(degree, rim_angle)
    pattern = np.linalg.norm(array.centre_model.far_field(directions, array.polarization), axis=0)
    distances = 2 / (1 + directions[2])  # from the focus to the dish, in focal lengths
    fields = phasor(array.positions @ directions[:2], np.complex128) @ (pattern * distances * solid_angles)
    return fields.conj()
