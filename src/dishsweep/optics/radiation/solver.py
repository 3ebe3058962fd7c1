"""The fast path from an antenna to its elements' patterns, and the check of its accuracy."""

from dataclasses import replace

import numpy as np

from dishsweep.optics.antenna import Antenna, laid_on
from dishsweep.optics.feed.array import Members
from dishsweep.optics.fields.directions import BORESIGHT, from_az_el, rotate
from dishsweep.optics.fields.pattern import Grid, Pattern
from dishsweep.optics.fields.polarization import receivers
from dishsweep.optics.fields.waves import K, amplitude, level_db, phasor
from dishsweep.optics.radiation.direct import direct_sum
from dishsweep.optics.radiation.fringe import Fringe
from dishsweep.optics.radiation.rim import MOST_TERMS, RimOperator, RimSum, terms_for
from dishsweep.optics.radiation.sampling import SINGLE_PRECISION_DB, Sampling, estimate_sampling, outer_elements
from dishsweep.optics.radiation.surface import RadiationOperator

SOLVER_VERSION = 2
"""Part of every basis's key. Raise it with any change that moves the patterns."""

_ELEMENTS_AT_ONCE = 16  # wide enough for the matrix products, and few enough for the cache
_REFINEMENTS = 4
_PROBES = 160


class Solver:
    """Physical optics for one antenna at one sampling."""

    def __init__(self, antenna: Antenna, sampling: Sampling) -> None:
        self.antenna, self.sampling = antenna, sampling
        grid, dish = sampling.grid, antenna.reflector
        self._operators = [
            RadiationOperator(nodes, dish, grid, sampling.accuracy_db - 6, sampling.dtype)
            for nodes in sampling.patches(antenna)
        ]
        self._rim = _rim_operator(antenna, sampling) if sampling.edge_terms else None
        self._directions = grid.directions.reshape(3, -1)
        across = receivers(antenna.co_polarization, self._directions)
        self._receivers = np.stack([rotate(antenna.frame, one) for one in across]).astype(sampling.dtype)
        self._radiators = self._receivers * (-1j * K / (4 * np.pi))

    def patterns(self, members: Members = slice(None)) -> Pattern:
        """The members' patterns (n, 2, elevation, azimuth): the dish's field plus their own."""
        grid, indices = self.sampling.grid, np.arange(len(self.antenna.array))[members]
        samples = np.empty((len(indices), 2, grid.count**2), self.sampling.dtype)
        step = -(-len(indices) // -(-len(indices) // _ELEMENTS_AT_ONCE))
        for start in range(0, len(indices), step):
            some, out = indices[start : start + step], samples[start : start + step]
            out[:] = self.antenna.direct_field(self._directions, self._receivers, some, np.array(grid.centre))
            for operator in self._operators:
                self._radiate(operator, self.antenna.currents(operator.nodes, some, self.sampling.dtype), out)
            if self._rim is not None:
                self._rim.add(_fringe(self.antenna, self.sampling, some), out)
        return Pattern(grid, samples.reshape(-1, 2, grid.count, grid.count))

    def steered(self, aims: np.ndarray) -> Pattern:
        """The first element's reflected field (aims, 2, ...), its currents phased toward `aims` (3, n)."""
        grid = self.sampling.grid
        samples = np.zeros((aims.shape[1], 2, grid.count**2), self.sampling.dtype)
        for operator in self._operators:
            currents = self.antenna.currents(operator.nodes, slice(1), self.sampling.dtype)
            steering = phasor(
                (BORESIGHT - aims.T) @ laid_on(self.antenna.reflector, operator.nodes)[0], self.sampling.dtype
            )
            self._radiate(operator, currents * steering, samples)
        if self._rim is not None:
            fringe = _fringe(self.antenna, self.sampling, slice(1))
            self._rim.add(fringe.times(phasor((BORESIGHT - aims.T) @ fringe.points, self.sampling.dtype)), samples)
        return Pattern(grid, samples.reshape(-1, 2, grid.count, grid.count))

    def _radiate(self, operator: RadiationOperator, currents: np.ndarray, out: np.ndarray) -> None:
        """Add the field of currents (3, n, nodes) to `out` (n, 2, samples)."""
        integral = operator(currents).reshape(3, len(out), 1, -1)
        for axis in range(3):
            out += integral[axis] * self._radiators[:, axis]


def _rim_operator(antenna: Antenna, sampling: Sampling) -> RimOperator | RimSum:
    dish, co = antenna.reflector, antenna.co_polarization
    if sampling.edge_terms >= MOST_TERMS:
        return RimSum(sampling.grid, co)
    return RimOperator(dish, sampling.chords, sampling.grid, sampling.edge_terms, co, sampling.dtype)


def _fringe(antenna: Antenna, sampling: Sampling, members: Members) -> Fringe:
    return Fringe.of(antenna, sampling.chords, members, sampling.dtype)


def _trial(antenna: Antenna, sampling: Sampling, members: np.ndarray) -> tuple[Sampling, Pattern]:
    """The members' patterns. The first trial finds the rim's terms, from how strong its field is beside theirs."""
    patterns, dish = Solver(antenna, sampling).patterns(members), antenna.reflector
    if dish.edge_diffraction and not sampling.edge_terms:
        fringe, samples = _fringe(antenna, sampling, members), patterns.samples.reshape(len(members), 2, -1)
        allowed = np.maximum(np.abs(samples).max((1, 2)), 1e-30) * amplitude(sampling.accuracy_db - 6)
        bend = float(np.abs(fringe.points - dish.unbent.surface(*fringe.points[:2])).max())
        sampling = replace(sampling, edge_terms=terms_for(fringe, sampling.grid.field_of_view, allowed, bend))
        _rim_operator(antenna, sampling).add(fringe, samples)
    return sampling, patterns


def _probes(grid: Grid, strength: np.ndarray) -> np.ndarray:
    """Directions (3, P) between the samples: anywhere, on the edges, and where `strength` (n, samples) is high."""
    random, edge = np.random.default_rng(0), grid.field_of_view
    odds = (strength.astype(float) ** 1.5).ravel() + 1e-300
    row, column = np.divmod(random.choice(odds.size, _PROBES, p=odds / odds.sum()) % grid.count**2, grid.count)
    strong = grid.angles[np.array([column, row])] + grid.resolution * random.uniform(-0.5, 0.5, (2, _PROBES))
    strong[1, ::2] += grid.resolution * random.uniform(-10, 10, _PROBES // 2)  # where the sag's series errs most
    anywhere, sides = random.uniform(-edge, edge, (2, _PROBES // 2)), edge * np.array([[-1, 1, 0, 0], [0, 0, -1, 1]])
    return from_az_el(*np.clip(np.hstack([strong, anywhere, sides]), -edge, edge))


def converge(antenna: Antenna, field_of_view: float, accuracy_db: float) -> tuple[Sampling, float]:
    """A sampling refined until it meets `accuracy_db`, and the error in dB that it was seen to have.

    The error is the largest complex difference, relative to each element's own peak, between the interpolated
    fast path and a direct sum on a finer quadrature. It is taken for the outermost and innermost elements,
    in directions scattered over the field of view and over each one's beam.
    """
    sampling, members = estimate_sampling(antenna, field_of_view, accuracy_db), outer_elements(antenna)
    dtype = np.complex64 if accuracy_db >= SINGLE_PRECISION_DB + 15 else np.complex128  # of the direct sum
    for attempt in range(_REFINEMENTS + 1):
        sampling, patterns = _trial(antenna, sampling, members)
        strength = np.abs(patterns.samples).max(1).reshape(len(members), -1)
        where = _probes(sampling.grid, strength)
        if grazing := sampling.edge_terms >= MOST_TERMS:  # the field has a step there, which no sampling mends
            rays = _fringe(antenna, sampling, members[:1]).rays[:, 0].astype(float)
            where = np.hstack([where, rays[:, rays[2] > np.cos(field_of_view)]])
        fast, scale = patterns.at(where), np.maximum(strength.max(1), 1e-30)[:, None, None]
        exact = direct_sum(antenna, sampling.finer(nodes=1.3), where, members, dtype)
        error = float(level_db((fast - exact) / scale).max())
        if error <= accuracy_db - 3 or attempt >= (1 if grazing else _REFINEMENTS):
            break
        same_nodes = direct_sum(antenna, sampling, where, members, dtype)
        dish, sky = (level_db(part / scale).max() > accuracy_db - 9 for part in (same_nodes - exact, fast - same_nodes))
        sampling = sampling.finer(nodes=1.3 if dish else 1, samples=1.15 if sky else 1)
        if sky and sampling.edge_terms:
            sampling = replace(sampling, edge_terms=min(sampling.edge_terms * 5 // 4 + 1, MOST_TERMS))
    return sampling, error
