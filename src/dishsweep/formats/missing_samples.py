"""Find the samples of a pattern file that stand for missing data, and leave them out.

A marker is a number such as -999 or 1e30. The same number can be a true value: -999 mV is an ordinary field, and
-999 dB can be a null. So a number counts as a marker only if the samples around it show that it is not a measurement.
"""

from dataclasses import replace

import numpy as np

from dishsweep.formats.far_field import FarField
from dishsweep.formats.sphere_grid import in_standard_ranges
from dishsweep.formats.text import FormatError

_NINES = (999, 999.9, 999.99, 999.999, 9999, 9999.9, 9999.99, 99999, 999999)  # the usual markers, with either sign
_SOLVER_NULL_DB = -999.99  # Solvers write this level, or -1000 dB, for a field of zero.
_HUGE = 1e20  # Markers such as 1e30 and 9.91e37 are at least this large.
# The other constants are choices.
_STRONG = 0.03  # A sample above this share of the peak field, 30 dB down, is too strong to be rounded to zero.
_FALLING = 1.5  # A field falls toward a null if it falls by this factor in the last step. A simple null gives 2.


def marked_numbers(numbers: np.ndarray) -> np.ndarray:
    """Return which rows (P,) of real parts, imaginary parts or linear magnitudes (P, columns) hold a marker."""
    sizes = np.abs(numbers)
    is_unknown = ~np.isfinite(numbers)
    is_nines = np.isin(sizes, _NINES)
    is_huge = sizes >= _HUGE
    if not (is_nines | is_huge).any():
        return is_unknown.any(1)

    largest_other = sizes[~(is_unknown | is_nines | is_huge)].max(initial=0)
    is_marker = is_unknown | (is_nines & (sizes > 1.5 * largest_other)) | (is_nines & _is_spike(numbers))
    if largest_other < 1e-5 * _HUGE:
        is_marker |= is_huge
    return is_marker.any(1) | is_nines.all(1)


def _is_spike(numbers: np.ndarray) -> np.ndarray:
    """Return which numbers (P, columns) differ from those above and below them far more than those differ in turn."""
    steps = np.abs(np.diff(np.pad(numbers, ((2, 2), (0, 0)), "reflect"), axis=0))
    own_step = np.minimum(steps[1:-2], steps[2:-1])
    outer_step = np.maximum(steps[:-3], steps[3:])
    return (own_step > 3 * outer_step) & (own_step > 0.2 * np.abs(numbers))


def marked_phases(phases: np.ndarray) -> np.ndarray:
    """Return which phases (P,) are markers. A phase that is not wrapped may pass through 999°, but not jump to it."""
    return marked_numbers(np.column_stack([phases, np.zeros(len(phases))]))


def marked_levels(levels_db: np.ndarray) -> np.ndarray:
    """Return which levels in dB cannot be those of a field or of a null."""
    return np.isnan(levels_db) | (levels_db >= _NINES[0]) | np.isin(-levels_db, _NINES) | (levels_db <= -_HUGE)


def marked_polar(
    theta: np.ndarray, phi: np.ndarray, written: np.ndarray, in_db: list[bool], phases: np.ndarray, fields: np.ndarray
) -> np.ndarray:
    """Return which samples (P,) are missing from components that a file gives as magnitude and phase.

    `written` (components, P) are the magnitudes as the file has them, and `in_db` says which are levels in dB.
    `phases` are also as the file has them. `fields` are the complex values. The angles (P,) are in degrees.
    """
    is_db = np.array(in_db)[:, None]
    is_marked = marked_levels(written) & is_db & ~np.isclose(written, _SOLVER_NULL_DB, rtol=0, atol=0.02)
    may_be_null = is_marked & (written < 0)
    missing = (is_marked & ~may_be_null).any(0)
    if not all(in_db):
        missing |= marked_numbers(np.where(is_db, 0, written).T)

    # A null has no phase, so a marker in its place does no harm.
    fields = np.where(missing, 0, fields)
    magnitudes = np.abs(np.nan_to_num(fields))
    is_null = np.where(is_db, written < -300, written == 0)
    for own_phases, own_nulls in zip(phases, is_null, strict=True):
        missing |= marked_phases(own_phases) & ~own_nulls
    if not may_be_null.any():
        return missing

    peak = magnitudes.max()
    for own_field, own_suspects in zip(np.nan_to_num(fields), may_be_null, strict=True):
        before, after = _cliffs(theta, phi, own_field[None], own_suspects, peak)
        missing |= before | after
    # A cut with nothing but markers was not measured.
    cuts = _cut_numbers(theta, phi)
    has_values = np.bincount(cuts, ~may_be_null.all(0)) > 0
    return missing | ~has_values[cuts]


def _cut_numbers(theta: np.ndarray, phi: np.ndarray) -> np.ndarray:
    """Number the half circles from pole to pole, and return the number (P,) of the one that each sample is on."""
    is_far_half = theta % 360 > 180
    return 2 * np.unique(phi.round(2), return_inverse=True)[1] + is_far_half


def _cliffs(
    theta: np.ndarray, phi: np.ndarray, field: np.ndarray, is_zero: np.ndarray, peak: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return which zeros (P,) of a field (components, P) have a cliff before them in θ, and which have one after them.

    At a cliff, a strong field ends without falling toward the zeros, and without changing its sign across them.
    """
    cuts = _cut_numbers(theta, phi)
    order = np.lexsort((in_standard_ranges(theta, phi)[0], cuts))
    # Two samples of no cut are added at each end, so that every sample has neighbours.
    cuts = np.pad(cuts[order], 2, constant_values=-1)
    field = np.pad(field[:, order], ((0, 0), (2, 2)))
    sizes = np.linalg.norm(field, axis=0)
    zeros = np.flatnonzero(is_zero[order]) + 2
    others = np.setdiff1d(np.arange(len(cuts)), zeros)
    place = np.searchsorted(others, zeros)
    before = others[place - 1]
    after = others[place]
    is_between = (cuts[before] == cuts[zeros]) & (cuts[after] == cuts[zeros])
    changes_sign = is_between & ((field[:, before] * field[:, after].conj()).sum(0).real < 0)

    cliffs = np.zeros((2, len(theta)), bool)
    for own_cliffs, near, far in zip(cliffs, (before, after), (before - 1, after + 1), strict=True):
        is_strong = (cuts[near] == cuts[zeros]) & (sizes[near] > _STRONG * peak)
        is_falling = (cuts[far] == cuts[zeros]) & (sizes[far] > _FALLING * sizes[near])
        own_cliffs[order[zeros - 2]] = is_strong & ~is_falling & ~changes_sign
    return cliffs[0], cliffs[1]


def _has_marked_angle(field: FarField) -> np.ndarray:
    return np.isin(np.abs(field.theta), _NINES) | np.isin(np.abs(field.phi), _NINES)


def with_blank_rows_marked(field: FarField) -> FarField:
    """Mark the rows of zeros that lie within a strong field, and the rows whose angle is a marker.

    Zeros that go on to a pole are kept: an infinite ground plane gives those.
    """
    missing = _has_marked_angle(field)
    if field.missing is not None:
        missing |= field.missing
    is_zero = ~field.vectors.any(0) & ~missing
    if is_zero.any():
        vectors = np.where(missing, 0, field.vectors)
        before, after = _cliffs(field.theta, field.phi, vectors, is_zero, np.abs(vectors).max())
        missing |= before & after
    return replace(field, missing=missing)


def without_missing(field: FarField, on_grid: bool = True) -> FarField:
    """Return the field without its missing samples, with a note of them.

    A field `on_grid` is refused if that leaves a hole. It may lose its last rings of θ, and then ends earlier.
    """
    missing = field.missing
    if missing is None or not missing.any():
        return field
    if missing.all():
        raise FormatError("has only markers of missing data, such as -999 or NaN; export it again")
    if on_grid:
        with np.errstate(all="ignore"):  # an angle out of range is refused when the grid is built
            _refuse_holes(field, missing)
    note = f"marks as missing {missing.sum():,} of its {len(missing):,} samples, which are left out."
    return replace(
        field,
        theta=field.theta[~missing],
        phi=field.phi[~missing],
        vectors=field.vectors[:, ~missing],
        missing=None,
        notes=(*field.notes, note),
    )


def _refuse_holes(field: FarField, missing: np.ndarray) -> None:
    """Refuse a missing sample that is within the range of θ of the others, unless one of them has its direction."""
    theta, phi = in_standard_ranges(field.theta, field.phi)
    directions = np.round(theta + 1j * np.where(theta % 180 == 0, 0, phi), 2)
    has_angles = ~_has_marked_angle(field)
    is_within = theta < theta[~missing].max() + 0.01
    holes = np.flatnonzero(missing & has_angles & is_within & ~np.isin(directions, directions[~missing]))
    if len(holes):
        raise FormatError(
            f"has no measurement in {len(holes):,} direction(s), first at θ = {field.theta[holes[0]]:g}°, "
            f"φ = {field.phi[holes[0]]:g}°: the row is blank, or has a marker such as -999, 1e30 or NaN; "
            "fill in those samples, or write a true null as 0 or -300 dB"
        )
