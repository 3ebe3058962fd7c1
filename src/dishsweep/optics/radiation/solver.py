"""This module is the fast path from an antenna to its elements' patterns. It also checks that path's accuracy.

An element's pattern is the sum of its own field, that of any subreflector, the field of its currents on the dish
(see `surface`), and the field of the fringe currents on the rim (see `rim`).
"""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from dishsweep.optics.antenna import Antenna, surface_elements
from dishsweep.optics.feed.array import Members
from dishsweep.optics.fields.directions import BORESIGHT, from_az_el, rotate
from dishsweep.optics.fields.pattern import Grid, Pattern
from dishsweep.optics.fields.polarization import polarization_vectors
from dishsweep.optics.fields.waves import RADIATION_FACTOR, amplitude, level_db, phasor
from dishsweep.optics.radiation.direct import direct_sum
from dishsweep.optics.radiation.fringe import Fringe
from dishsweep.optics.radiation.plain import Operator, operator_for
from dishsweep.optics.radiation.rim import MOST_TERMS, RimOperator, RimSum, terms_for
from dishsweep.optics.radiation.sampling import SINGLE_PRECISION_DB, Sampling, estimate_sampling, outer_elements

SOLVER_VERSION = 3
"""This number is part of every basis's key. Raise it with any change that moves the patterns."""

_ELEMENTS_AT_ONCE = 16
"""This many elements make the matrix products efficient, and still fit in the processor's cache."""

# The other constants are choices. The tests hold the accuracy that they give to an independent direct sum.
_SERIES_MARGIN_DB = 6
"""The series for the sag and for the rim each stay this far inside the accuracy: each may use half of the error."""

_PASS_MARGIN_DB = 3
"""A sampling passes if its error is this far inside the accuracy. Only some elements and directions are checked."""

_PART_MARGIN_DB = _PASS_MARGIN_DB + 6
"""The dish's nodes or the sky's samples are refined if they alone cause half of the error that would pass."""

_REFERENCE_MARGIN_DB = 15
"""The direct sum must be better than what it checks, so it changes to double precision this much sooner."""

_MOST_REFINEMENTS = 4

_MORE_NODES = 1.3
_MORE_SAMPLES = 1.15
"""A refinement multiplies the dish's nodes, or the sky's samples, along each axis by these factors."""

_PROBES = 160
"""The check uses this many directions where the field is strong, and half as many anywhere."""


class Solver:
    """This class does physical optics for one antenna at one sampling."""

    def __init__(self, antenna: Antenna, sampling: Sampling) -> None:
        antenna = sampling.applied_to(antenna)
        self.antenna = antenna
        self.sampling = sampling
        series_accuracy_db = sampling.accuracy_db - _SERIES_MARGIN_DB
        self._operators = [
            operator_for(nodes, antenna.reflector, sampling.grid, series_accuracy_db, sampling.dtype)
            for nodes in sampling.patches(antenna)
        ]
        self._rim = _rim_operator(antenna, sampling) if sampling.edge_terms else None
        self._directions = sampling.grid.directions.reshape(3, -1)
        co_and_cross = polarization_vectors(antenna.co_polarization, self._directions)
        self._receivers = np.stack([rotate(antenna.frame, vectors) for vectors in co_and_cross]).astype(sampling.dtype)
        self._scaled_receivers = self._receivers * RADIATION_FACTOR

    def patterns(self, members: Members = slice(None)) -> Pattern:
        """Return the patterns (n, co or cross, elevation, azimuth) of these elements."""
        grid = self.sampling.grid
        indices = np.arange(len(self.antenna.array))[members]
        samples = np.empty((len(indices), 2, grid.count**2), self.sampling.dtype)
        batch_count = math.ceil(len(indices) / _ELEMENTS_AT_ONCE)
        batch_size = math.ceil(len(indices) / batch_count)  # the batches are then about equal
        for start in range(0, len(indices), batch_size):
            batch = indices[start : start + batch_size]
            out = samples[start : start + batch_size]
            out[:] = self.antenna.direct_field(self._directions, self._receivers, batch, np.array(grid.centre))
            for operator in self._operators:
                self._radiate(operator, self.antenna.currents(operator.nodes, batch, self.sampling.dtype), out)
            if self._rim is not None:
                self._rim.add(_fringe(self.antenna, self.sampling, batch), out)
        return Pattern(grid, samples.reshape(-1, 2, grid.count, grid.count))

    def steered(self, aims: np.ndarray) -> Pattern:
        """Return the first element's reflected field (n, co or cross, ...), its currents phased toward `aims` (3, n).

        The element's own field is left out.
        """
        grid = self.sampling.grid
        dtype = self.sampling.dtype
        turn = BORESIGHT - aims.T
        samples = np.zeros((aims.shape[1], 2, grid.count**2), dtype)
        for operator, currents in zip(self._operators, self._first_currents, strict=True):
            points, _ = surface_elements(self.antenna.reflector, operator.nodes)
            steering = phasor(turn @ points, dtype)
            self._radiate(operator, currents * steering, samples)
        if self._rim is not None:
            fringe = self._first_fringe
            steering = phasor(turn @ fringe.points, dtype)
            self._rim.add(fringe.times(steering), samples)
        return Pattern(grid, samples.reshape(-1, 2, grid.count, grid.count))

    @cached_property
    def _first_currents(self) -> list[np.ndarray]:
        return [self.antenna.currents(operator.nodes, slice(1), self.sampling.dtype) for operator in self._operators]

    @cached_property
    def _first_fringe(self) -> Fringe:
        return _fringe(self.antenna, self.sampling, slice(1))

    def _radiate(self, operator: Operator, currents: np.ndarray, out: np.ndarray) -> None:
        """Add the field of currents (3, n, nodes) to `out` (n, co or cross, samples)."""
        integral = operator(currents).reshape(3, len(out), 1, -1)
        for axis in range(3):
            out += integral[axis] * self._scaled_receivers[:, axis]


def _has_grazing_ray(sampling: Sampling) -> bool:
    """Return whether a ray that grazes the dish is in view, or so close to it that the rim's series fails."""
    return sampling.edge_terms >= MOST_TERMS


def _rim_operator(antenna: Antenna, sampling: Sampling) -> RimOperator | RimSum:
    co = antenna.co_polarization
    if _has_grazing_ray(sampling):
        return RimSum(sampling.grid, co)
    return RimOperator(antenna.reflector, sampling.chords, sampling.grid, sampling.edge_terms, co, sampling.dtype)


def _fringe(antenna: Antenna, sampling: Sampling, members: Members) -> Fringe:
    return Fringe.of(sampling.applied_to(antenna), sampling.chords, members, sampling.dtype)


def converge(antenna: Antenna, field_of_view: float, accuracy_db: float) -> tuple[Sampling, float]:
    """Refine a sampling until it meets `accuracy_db`. Return it, with the error in dB that it was seen to have.

    The error is the largest complex difference between the interpolated fast path and a direct sum on more nodes,
    relative to each element's own peak. It is taken for the outermost and innermost elements, in directions that are
    scattered over the field of view and over each one's beam. If the refinements run out, the error is above
    `accuracy_db`.
    """
    sampling = estimate_sampling(antenna, field_of_view, accuracy_db)
    members = outer_elements(antenna)
    reference_dtype = np.complex64 if accuracy_db >= SINGLE_PRECISION_DB + _REFERENCE_MARGIN_DB else np.complex128
    for refinements in range(_MOST_REFINEMENTS + 1):
        sampling, patterns = _trial(antenna, sampling, members)
        strength = np.abs(patterns.samples).max(1).reshape(len(members), -1)
        peak = np.maximum(strength.max(1), 1e-30)[:, None, None]
        directions = _probes(sampling.grid, strength)
        most_refinements = _MOST_REFINEMENTS
        if _has_grazing_ray(sampling):
            # The field has a step at a grazing ray. The error must show it, but no sampling can remove it.
            directions = np.hstack([directions, _grazing_rays_in_view(antenna, sampling, members[:1])])
            most_refinements = 1

        fast = patterns.at(directions)
        reference = direct_sum(antenna, sampling.finer(nodes=_MORE_NODES), directions, members, reference_dtype)
        error_db = float(level_db((fast - reference) / peak).max())
        if error_db <= accuracy_db - _PASS_MARGIN_DB or refinements >= most_refinements:
            break

        # A direct sum on the fast path's own nodes tells the error of the nodes from that of the samples.
        same_nodes = direct_sum(antenna, sampling, directions, members, reference_dtype)
        dish_error_db = level_db((same_nodes - reference) / peak).max()
        sky_error_db = level_db((fast - same_nodes) / peak).max()
        sampling = _refined(sampling, dish_error_db, sky_error_db)
    return sampling, error_db


def _refined(sampling: Sampling, dish_error_db: float, sky_error_db: float) -> Sampling:
    """Return a sampling that is finer on the dish, on the sky or on both, wherever the error is too large."""
    limit_db = sampling.accuracy_db - _PART_MARGIN_DB
    if dish_error_db > limit_db:
        sampling = sampling.finer(nodes=_MORE_NODES)
    if sky_error_db > limit_db:
        sampling = sampling.finer(samples=_MORE_SAMPLES)
        if sampling.edge_terms:  # the error of the rim's series is part of the sky's
            more_terms = sampling.edge_terms * 5 // 4 + 1
            sampling = replace(sampling, edge_terms=min(more_terms, MOST_TERMS))
    return sampling


def _trial(antenna: Antenna, sampling: Sampling, members: np.ndarray) -> tuple[Sampling, Pattern]:
    """Return the sampling, and the patterns that it gives for these elements.

    The first trial also sets the sampling's `edge_terms`. They depend on how strong the rim's field is beside the
    patterns, so the patterns are first found without it.
    """
    dish = antenna.reflector
    patterns = Solver(antenna, sampling).patterns(members)
    if dish.edge_diffraction and not sampling.edge_terms:
        fringe = _fringe(antenna, sampling, members)
        samples = patterns.samples.reshape(len(members), 2, -1)
        peaks = np.maximum(np.abs(samples).max((1, 2)), 1e-30)
        allowed = peaks * amplitude(sampling.accuracy_db - _SERIES_MARGIN_DB)
        bend = float(np.abs(fringe.points - dish.unbent.surface(*fringe.points[:2])).max())
        sampling = replace(sampling, edge_terms=terms_for(fringe, sampling.grid.field_of_view, allowed, bend))
        _rim_operator(antenna, sampling).add(fringe, samples)  # `samples` is a view, so this changes `patterns`
    return sampling, patterns


def _grazing_rays_in_view(antenna: Antenna, sampling: Sampling, element: np.ndarray) -> np.ndarray:
    """Return the directions (3, P) of the grazing rays that are in view, for one element's index (1,)."""
    rays = _fringe(antenna, sampling, element).rays[:, 0].astype(float)
    return rays[:, rays[2] > np.cos(sampling.grid.field_of_view)]


def _probes(grid: Grid, strength: np.ndarray) -> np.ndarray:
    """Return directions (3, P) between the samples, in which to check the error.

    They lie where the field's magnitude `strength` (n, samples) is high, anywhere else, and on the grid's four sides.
    The seed is fixed, so the same antenna always gets the same sampling.
    """
    random = np.random.default_rng(0)
    edge = grid.field_of_view
    odds = (strength.astype(float) ** 1.5).ravel() + 1e-300
    sample = random.choice(odds.size, _PROBES, p=odds / odds.sum()) % grid.count**2
    row, column = np.divmod(sample, grid.count)
    strong = grid.angles[np.array([column, row])] + grid.resolution * random.uniform(-0.5, 0.5, (2, _PROBES))
    # Move half of them by up to ten lobes in elevation, to where the sag's series has its largest error.
    strong[1, ::2] += grid.resolution * random.uniform(-10, 10, _PROBES // 2)
    anywhere = random.uniform(-edge, edge, (2, _PROBES // 2))
    sides = edge * np.array([[-1, 1, 0, 0], [0, 0, -1, 1]])
    azimuth, elevation = np.clip(np.hstack([strong, anywhere, sides]), -edge, edge)
    return from_az_el(azimuth, elevation)
