"""This module has the public `direction`, which checks its angles. Inner loops call the one in `directions.py`."""

import numpy as np
from numpy.typing import ArrayLike

from dishsweep.optics.arguments import USE_RADIANS, number_array, wrong_argument
from dishsweep.optics.fields import directions


def direction(theta: ArrayLike, phi: ArrayLike) -> np.ndarray:
    """Return the unit vectors toward the angles θ and φ.

    Parameters
    ----------
    theta : float or array_like
        The angle from the boresight, +z, in radians, from -2π to 2π. A negative θ means φ + π.
    phi : float or array_like
        The angle from +x toward +y, in radians. Its shape must broadcast with that of `theta`.

    Returns
    -------
    ndarray, shape (3, ...)
        The components (sinθ cosφ, sinθ sinφ, cosθ). An angle that is NaN gives NaN.

    Raises
    ------
    ValueError
        If an angle is not real or is infinite, if θ is beyond a full turn, or if the shapes do not broadcast.

    Examples
    --------
    >>> import numpy as np
    >>> from dishsweep.optics import direction
    >>> direction(np.radians(30), 0).round(3).tolist()
    [0.5, 0.0, 0.866]
    >>> direction(np.radians([0, 1, 2, 3]), np.pi / 2).shape
    (3, 4)
    """
    theta = number_array("theta", theta, real=True)
    phi = number_array("phi", phi, real=True)
    too_large = np.abs(theta) > 2 * np.pi
    if too_large.any():
        raise wrong_argument("theta", theta[too_large][0], f"an angle in radians, from -2π to 2π; {USE_RADIANS}")
    infinite = np.isinf(phi)
    if infinite.any():
        raise wrong_argument("phi", phi[infinite][0], "a finite angle in radians")
    try:
        np.broadcast(theta, phi)
    except ValueError:
        raise ValueError(
            f"theta has the shape {theta.shape} and phi has {phi.shape}; they must broadcast together, "
            "so for a mesh give theta[:, None]"
        ) from None
    return directions.direction(theta, phi)
