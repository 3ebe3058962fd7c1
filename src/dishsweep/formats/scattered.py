"""Interpolate a far field whose samples are scattered over the sphere, by a fit of spherical harmonics.

A fit may miss the samples because they are noisy, or because they are too few for the pattern's detail. More degrees
tell the two apart: they follow the detail, but the noise that they leave, for each spare sample, stays the same.
"""

from dataclasses import replace

import numpy as np

from dishsweep.formats.far_field import FarField
from dishsweep.formats.missing_samples import without_missing
from dishsweep.formats.sphere_grid import arrange_on_sphere
from dishsweep.formats.text import FormatError
from dishsweep.optics.fields import harmonics
from dishsweep.optics.fields.directions import direction, dot

# These two limits keep the fit small.
_MOST_DEGREE = 36
_MOST_SAMPLES = 8000
# The other limits are choices. A misfit is a ratio of root mean squares, of the error to the field.
_CLEAN_MISFIT = 0.01  # A fit this close needs no note.
_MOST_NOISE = 0.06  # The far fields of Palace's examples have a few percent of noise.
_LEAST_NOISE_LEFT = 0.6  # If two more degrees leave less than this share of the misfit, then it is detail.
_WILD = 5  # A sample is wrong if its error is this many times the root mean square, and over a tenth of the peak.
_FIX = "export more, or a grid of θ and φ"


def is_scattered(field: FarField, earlier: bool) -> bool:
    """Return whether the samples fill too little of the grid of their angles to be read as a grid.

    `earlier` asks for the rule of solver versions 1 and 2.
    """
    count = len(field.theta)
    grid_size = len(np.unique(field.theta.round(3))) * len(np.unique(field.phi.round(3)))
    if count <= 50 or grid_size <= 2 * count:
        return False
    if earlier or grid_size > 4 * count:
        return grid_size > 4 * count
    try:  # Rings that each have their own step in φ come here, but so does a grid whose angles are rounded unevenly.
        arrange_on_sphere(field.theta, field.phi, field.vectors)
    except FormatError:
        return True
    return False


def on_grid(field: FarField) -> FarField:
    """Return the fit of a scattered field, in steps of 1° by 2°. A fit that smooths noise has a note of its misfit."""
    field = without_missing(field, on_grid=False)
    # A fit to degree L has (L + 1)² unknowns. It is given at least 2.5 samples for each of them.
    degree = min(int(np.sqrt(len(field.theta) / 2.5)) - 1, _MOST_DEGREE)
    if degree < 3:
        raise FormatError(f"has too few scattered samples; {_FIX}")
    stride = len(field.theta) // _MOST_SAMPLES + 1
    directions = direction(np.radians(field.theta[::stride]), np.radians(field.phi[::stride]))
    samples = field.vectors[:, ::stride]

    coefficients, errors = _fit(directions, samples, degree)
    is_noisy = np.linalg.norm(errors) > _CLEAN_MISFIT * np.linalg.norm(samples)
    notes = field.notes
    if is_noisy:
        _refuse_wild_sample(errors, samples, field.theta[::stride], field.phi[::stride])
        degree = _degree_above_noise(directions, samples, degree)
        coefficients, errors = _fit(directions, samples, degree)
        misfit = np.linalg.norm(errors) / np.linalg.norm(samples)
        note = (
            f"is scattered and noisy. It is smoothed with spherical harmonics up to degree {degree}, "
            f"which miss its samples by {misfit:.1%} (root mean square)."
        )
        notes = (*notes, note)

    thetas = np.linspace(0, 180, 181)
    phis = np.arange(0.0, 360, 2)
    vectors = harmonics.on_rings(coefficients, np.radians(thetas), np.radians(phis)).reshape(3, -1)
    theta = np.repeat(thetas, len(phis))
    phi = np.tile(phis, len(thetas))
    if is_noisy:  # The fit of the noise has a radial part, which no far field has.
        radial = direction(np.radians(theta), np.radians(phi))
        vectors = vectors - dot(radial, vectors) * radial
    return replace(field, theta=theta, phi=phi, vectors=vectors, missing=None, notes=notes)


def _harmonics(directions: np.ndarray, degree: int) -> np.ndarray:
    """Return the harmonics ((degree + 1)², P) toward directions (3, P)."""
    return np.vstack([np.vstack([cosines, sines[1:]]) for cosines, sines in harmonics.by_degree(directions, degree)])


def _fit(directions: np.ndarray, samples: np.ndarray, degree: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the coefficients (3, (degree + 1)²) that fit samples (3, P) best, and the fit's errors (3, P)."""
    matrix = _harmonics(directions, degree)
    normal_matrix = matrix @ matrix.T
    eigenvalues = np.linalg.eigvalsh(normal_matrix)
    if eigenvalues[0] < 1e-4 * eigenvalues[-1]:  # the samples leave a part of the sphere undetermined
        raise FormatError(
            "is neither on a grid of θ and φ nor spread over the whole sphere; export it with fixed steps"
        )
    coefficients = np.linalg.solve(normal_matrix, matrix @ samples.T).T
    return coefficients, coefficients @ matrix - samples


def _refuse_wild_sample(errors: np.ndarray, samples: np.ndarray, theta: np.ndarray, phi: np.ndarray) -> None:
    sizes = np.linalg.norm(errors, axis=0)
    worst = sizes.argmax()
    limit = max(_WILD * np.sqrt(np.mean(sizes**2)), 0.1 * np.linalg.norm(samples, axis=0).max())
    if sizes[worst] > limit:
        raise FormatError(
            f"its sample at θ = {theta[worst]:g}°, φ = {phi[worst]:g}° does not fit those around it: it is wrong, or "
            f"the table has too few scattered samples for its detail; correct it, or {_FIX}"
        )


def _degree_above_noise(directions: np.ndarray, samples: np.ndarray, highest: int) -> int:
    """Return the degree, up to `highest`, that best predicts a sample from the others. Refuse what is not noise."""
    from scipy.linalg import solve_triangular

    count = samples.shape[1]
    matrix = _harmonics(directions, highest + 2)
    # The Cholesky factor makes the harmonics orthogonal in turn, so one solution gives the misfit of every degree.
    # The small diagonal term lets it pass harmonics that the samples do not determine.
    factor = np.linalg.cholesky(matrix @ matrix.T + 1e-9 * count * np.eye(len(matrix)))
    projections = solve_triangular(factor, matrix @ samples.T / np.linalg.norm(samples), lower=True)
    unknowns = np.arange(1, highest + 4) ** 2
    unexplained = np.maximum(1 - np.cumsum((np.abs(projections) ** 2).sum(1))[unknowns - 1], 0)
    spare_share = 1 - unknowns / count
    noise = np.sqrt(unexplained / spare_share)

    if noise[highest] > _MOST_NOISE or noise[-1] < _LEAST_NOISE_LEFT * noise[highest]:
        raise FormatError(
            f"has too few scattered samples for its detail, or too much noise: a fit misses them by "
            f"{noise[highest]:.1%}; {_FIX}"
        )
    prediction_errors = unexplained / spare_share**2  # generalized cross-validation
    return int(prediction_errors[: highest + 1].argmin())
