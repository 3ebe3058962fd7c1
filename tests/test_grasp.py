"""Against TICRA GRASP, in absolute gain and complex field."""

import numpy as np
import pytest
from support import grasp

from dishsweep.optics import Antenna, FeedArray, Gaussian, Paraboloid, compute_basis, direction


@pytest.mark.parametrize("name", grasp.RUNS)
def test_every_run(reference_data, name):
    for found in grasp.compare(reference_data / "grasp", name):
        theirs, ours = found.peaks_dbi
        assert abs(ours - theirs) < 0.01
        assert found.error_db < -50


def test_the_run_that_has_power_alone(reference_data):
    cuts = grasp.read_cuts(reference_data / "grasp/offset/polar_power.cut")
    for index, (theta, phi, _, (size, _)) in enumerate(cuts):
        ours = grasp.our_field(grasp.RUNS["offset/polar_linear.cut"], (10e9, 12e9, 14e9)[index // 3], theta, phi)
        assert np.abs(np.linalg.norm(ours, axis=0) - size.real).max() < 10 ** (-50 / 20) * size.real.max()


@pytest.mark.parametrize(("gigahertz", "gain"), [(10, 39.2812), (12, 40.8648), (14, 42.2037)])
def test_published_gains_of_the_offset_dish_without_the_files(gigahertz, gain):
    per_metre = gigahertz / 0.299792458
    dish = Paraboloid(per_metre, 0.6 * per_metre, 0.52 * per_metre)
    basis = compute_basis(Antenna(dish, FeedArray(Gaussian(-12, np.radians(39.4097)), [[0, 0]], "x")), 0.1)
    co, cross = np.abs(basis.patterns.at(direction(np.linspace(0, 0.1, 400), np.pi / 2))[0])
    assert 20 * np.log10(co[0]) == pytest.approx(gain, abs=0.01)
    assert 20 * np.log10(cross.max() / co[0]) == pytest.approx(-20.87, abs=0.05)
