"""The antenna of Gao and Liu (2011), and its figures from a separate direct sum."""

from functools import cache

import numpy as np

from dishsweep.optics import Antenna, FeedArray, HalfAngle, Paraboloid, compute_basis, square_layout
from dishsweep.synthesis import Hardware, synthesize

DISH = Paraboloid(24, 6 * 3**0.5, edge_diffraction=False)
POSITIONS = square_layout(5, 5, 0.5)

# (defocus, θ, φ): gain_dbi, sidelobe_db, cross_pol_db, effective_elements
LEAST_SQUARES = {
    (0, 0, 0): (36.468, -24.95, -49.3, 1.00),
    (0, 3, 0): (36.075, -21.42, -39.0, 1.60),
    (0, 3, 45): (36.378, -24.28, -38.1, 1.09),
    (1, 0, 0): (36.078, -24.84, -48.1, 7.57),
    (1, 3, 0): (35.657, -20.04, -38.9, 6.19),
    (1, 3, 45): (35.920, -18.04, -38.5, 5.37),
    (2, 0, 0): (33.835, -17.86, -46.1, 11.39),
    (2, 3, 0): (33.673, -14.24, -40.8, 11.46),
}

KAPPA = 1 / 2.0979

# realized_gain_dbi and eirp_dbw of least squares; the most EIRP; the most with sidelobes of -20 dB outside 4°
POWER = {
    (0, 0, 0): (33.26, 33.26, 44.62, 42.27),
    (0, 3, 0): (31.26, 32.32, 43.63, 40.81),
    (0, 3, 45): (32.70, 32.89, 43.86, 41.52),
    (1, 0, 0): (30.59, 38.54, 47.44, 46.28),
    (1, 3, 0): (29.09, 35.20, 46.39, 44.47),
    (1, 3, 45): (32.48, 37.22, 46.63, 44.20),
    (2, 0, 0): (24.85, 32.11, 46.28, None),
}

# gain_dbi of max_gain; constrained to -25 dB outside 4° and -30 dB cross-polar; phase_only
OTHER_METHODS = {
    (0, 0, 0): (36.779, 36.608, 35.023),
    (0, 3, 0): (36.448, 36.195, 34.467),
    (0, 3, 45): (36.669, 36.485, 35.009),
    (1, 0, 0): (36.357, 36.291, 35.627),
    (1, 3, 0): (35.960, 35.720, 35.306),
    (1, 3, 45): (36.114, None, 35.428),
    (2, 0, 0): (34.036, None, 33.903),
}


def basis_of(positions, defocus=0.0, view_deg=20):
    return compute_basis(Antenna(DISH, FeedArray(HalfAngle(6), positions, "y", defocus)), np.radians(view_deg))


@cache
def basis(defocus):
    return basis_of(POSITIONS, defocus)


def beam(method, defocus, theta_deg=0, phi_deg=0, **hardware):
    return synthesize(basis(defocus), method, np.radians(theta_deg), np.radians(phi_deg), Hardware(**hardware))[0]


def assert_least_squares(metrics, key):
    gain, sidelobe, cross, effective = LEAST_SQUARES[key]
    assert abs(metrics["gain_dbi"] - gain) < 0.003
    assert abs(metrics["sidelobe_db"] - sidelobe) < 0.03
    assert abs(metrics["cross_pol_db"] - cross) < 0.1
    assert abs(metrics["effective_elements"] / effective - 1) < 0.01
    for name, value in zip(("realized_gain_dbi", "eirp_dbw"), POWER.get(key, ()), strict=False):
        assert abs(metrics[name] - value) < 0.01
