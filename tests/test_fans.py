"""A fan gives the same power along its rays as the pattern itself."""

import numpy as np
import pytest

from dishsweep.metrics.fans import BEARING_COUNT, COARSE_STEPS, Fans
from dishsweep.optics import Antenna, FeedArray, HalfAngle, Paraboloid, compute_basis, direction, square_layout
from dishsweep.optics.fields.directions import around
from dishsweep.optics.fields.pattern import CO


@pytest.fixture(scope="module", params=[(24, 10.4, 20), (200, 120, 6)], ids=["24 lambda", "200 lambda"])
def beams(request):
    """Return the co-polar fields of three sets of random weights, which light the rim strongly."""
    diameter, focal_length, view_deg = request.param
    array = FeedArray(HalfAngle(2), square_layout(3, 3, 0.6), defocus=2)
    basis = compute_basis(Antenna(Paraboloid(diameter, focal_length), array), np.radians(view_deg))
    random = np.random.default_rng(0)
    return basis.field_of(np.exp(2j * np.pi * random.random((3, 9))))[:, CO]


@pytest.mark.parametrize("first_step", [0, 40])
@pytest.mark.parametrize("bearings", [np.arange(0, BEARING_COUNT, COARSE_STEPS), np.arange(-363, 363, 7)])
def test_a_fan_has_the_field_of_the_pattern(beams, first_step, bearings):
    width = beams.grid.resolution
    centres = direction(width * np.array([0, 1, 2]), np.array([0, 1, 4]))
    distances = width / 16 * (first_step + np.arange(40))
    fans = Fans(beams, centres, np.array([0, 2]), distances)
    assert fans.covers(np.arange(3)).tolist() == [True, False, True]

    owner = np.repeat([0, 2], len(bearings))
    bearing = np.tile(bearings, 2)
    found = np.sqrt(fans.power(owner, bearing))
    for beam in (0, 2):
        directions = around(centres[:, beam], distances, 2 * np.pi * bearings[:, None] / BEARING_COUNT)
        expected = np.abs(beams[beam].at(directions))
        error = np.abs(found[owner == beam] - expected).max()
        assert error < 10 ** (-70 / 20) * np.abs(beams.samples[beam]).max()
