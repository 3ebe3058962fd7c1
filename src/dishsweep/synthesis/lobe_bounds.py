"""This module searches the latest patterns of some beams' programs, and makes bounds for the lobes near their limits.

Each field is divided by what its limit allows before it is searched. A power of 1 is then at the limit in every beam.
"""

import numpy as np

from dishsweep.metrics.beam import main_peaks
from dishsweep.metrics.lobes import NO_PEAKS, Peaks
from dishsweep.metrics.window import in_view
from dishsweep.optics.basis import Basis
from dishsweep.optics.fields.directions import at_offsets
from dishsweep.optics.fields.pattern import CO, Pattern
from dishsweep.synthesis.cones import TOLERANCE, Bounds
from dishsweep.synthesis.constraints import MARGIN, Limit
from dishsweep.synthesis.holes import Holes
from dishsweep.synthesis.program import NEAR, BeamProgram

_HIGHEST_TOP = 1.41
"""The beam's top may be this many times the field toward the aim. It is just under √2, where a beam counts as lost."""

_AT_LIMIT = 0.99
"""An exact round bounds only the lobes that are above their bounds' margin, so it seeks none below this power."""

_ALMOST_MET = 1.01
"""The hole is searched once every field outside it is within this factor of its limit. It was found by trial."""

# These two were found by trial.
_NET_RINGS = (0.0, 0.4, 0.8, 1.3, 1.9)  # the net's rings are so many times λ/D outside the hole
_NET_SPOKES = 16


def find_bounds(programs: list[BeamProgram], rough: bool) -> list[tuple[float, Bounds]]:
    """Return, for each program, the highest ratio of a lobe's power to its limit, and the bounds that it needs."""
    if not programs:
        return []
    basis = programs[0].basis
    beams = basis.field_of(np.array([program.weights for program in programs]))
    found = [program.more_bounds() for program in programs]
    floor = NEAR if rough else _AT_LIMIT
    for index, limit in enumerate(programs[0].constraints.limits):
        limits = [program.constraints.limits[index] for program in programs]
        peaks = limit.peaks_of(_over_limits(beams, programs, limits), _holes(limits), floor, rough)
        for place, rows in enumerate(_rows_at(basis, peaks, limit.polarization, len(programs))):
            if len(rows):
                found[place] += programs[place].bounds_at(limits[place], rows)

    # The hole is searched last, because the limits outside it often clear it too, and at less cost.
    almost_met = [
        place
        for place, program in enumerate(programs)
        if program.constraints.shape and not rough and _usage(program, found[place]).max(initial=0) < _ALMOST_MET
    ]
    if almost_met:
        inner_bounds = _bounds_in_holes(beams[np.array(almost_met)], [programs[place] for place in almost_met])
        for place, bounds in zip(almost_met, inner_bounds, strict=True):
            found[place] += bounds

    results = []
    for program, bounds in zip(programs, found, strict=True):
        usage = _usage(program, bounds)
        excess = float(usage.max(initial=0) ** 2)
        results.append((excess, bounds if rough else bounds[usage > 1 / MARGIN]))
    return results


def net_of_bounds(program: BeamProgram) -> Bounds:
    """Return bounds on a coarse net of directions just outside a pencil beam's hole. Other beams get none.

    When the first lobes are pressed down, new ones come up between them. The net saves the rounds that find those.
    """
    constraints = program.constraints
    if not constraints.limits or constraints.limits[0].hole is None or constraints.coverage is not None:
        return program.lobes[:0]
    limit = constraints.limits[0]
    hole = constraints.limits[0].hole
    rings = []
    for ring, distance in enumerate(_NET_RINGS):
        border = hole.offsets_at(2 * np.pi * (np.arange(_NET_SPOKES) + ring / 2) / _NET_SPOKES)
        rings.append(border * (1 + distance * hole.grid.resolution / np.abs(border)))
    directions = at_offsets(hole.centre, np.concatenate(rings))
    return program.bounds_at(limit, program.basis.toward(directions[:, in_view(hole.grid, directions)]))


def _usage(program: BeamProgram, bounds: Bounds) -> np.ndarray:
    """Return the fields (m,) that the bounds limit, for the latest solution. They are 1 at the limit itself."""
    return bounds.usage(program.x) / MARGIN


def _over_limits(beams: Pattern, programs: list[BeamProgram], limits: list[Limit]) -> Pattern:
    """Return the beams' fields in the polarization of their `limits`, divided by what those allow."""
    fields = beams.samples[:, limits[0].polarization]
    allowed = [program.allowed_field(limit) for program, limit in zip(programs, limits, strict=True)]
    return Pattern(beams.grid, fields * (1 / np.array(allowed, fields.real.dtype))[:, None, None])


def _holes(limits: list[Limit]) -> Holes | None:
    circles = [limit.hole for limit in limits if limit.hole is not None]
    return Holes(circles) if circles else None


def _rows_at(basis: Basis, peaks: Peaks, polarization: int, count: int) -> list[np.ndarray]:
    """Return, for each of `count` beams, the rows (m, N) that give the field toward its own peaks."""
    if not len(peaks):
        return [np.empty((0, len(basis)), complex)] * count
    peaks = peaks.by_owner()
    rows = basis.toward(peaks.directions, polarization)
    return [rows[run] for run in peaks.runs(count)]


def _bounds_in_holes(beams: Pattern, programs: list[BeamProgram]) -> list[Bounds]:
    """Return bounds for what is too high in each main-beam region: lobes, shoulders, and a top far off the aim."""
    basis = programs[0].basis
    coverage = programs[0].constraints.coverage
    limits = [program.constraints.limits[0] for program in programs]
    holes = _holes(limits)
    assert holes is not None
    co = _over_limits(beams, programs, limits)
    tops = main_peaks(co, holes.aims, coverage)
    inner = holes.within(co, tops, coverage, 1.0).by_owner()
    thinned = NO_PEAKS
    for run in inner.runs(len(programs)):
        thinned += inner[run].thinned(basis.grid.resolution / 3)

    found = []
    for place, rows in enumerate(_rows_at(basis, thinned, CO, len(programs))):
        program = programs[place]
        limit = limits[place]
        if len(rows):
            program.inner_rounds += 1
            program.has_searched_hole |= program.rise <= 1 + 2 * TOLERANCE
        # A shoulder moves aside when it is bounded, so each such round takes a wider margin.
        bounds = program.bounds_at(limit, rows, MARGIN ** (2 + 2 * program.inner_rounds))
        top_field = np.sqrt(tops.power[place]) * program.allowed_field(limit)
        # A pencil beam must not meet its limits by turning away from the aim.
        if coverage is None and top_field > _HIGHEST_TOP * program.field:
            top_row = basis.toward(tops.directions[:, [place]])
            bounds += program.bounds_at(Limit(CO, _HIGHEST_TOP, limit.window), top_row, MARGIN**10)
        found.append(bounds)
    return found
