"""Compare dishsweep with TICRA GRASP, in absolute gain and in complex field."""

import numpy as np
import pytest
from support import grasp

from dishsweep.optics import Antenna, FeedArray, Gaussian, Paraboloid, compute_basis, direction


@pytest.mark.parametrize("name", grasp.RUNS)
def test_every_run(reference_data, name):
    for found in grasp.compare(reference_data / "grasp", name):
        theirs, ours = found.peaks_dbi
        assert abs(ours - theirs) < 0.001
        assert found.error_db < -72


def test_the_run_that_has_power_alone(reference_data):
    cuts = grasp.read_cuts(reference_data / "grasp/offset/polar_power.cut")
    for index, cut in enumerate(cuts):
        frequency = grasp.OFFSET_FREQUENCIES[index // 3]  # the file has three cuts at each frequency
        ours = grasp.our_field(grasp.RUNS["offset/polar_linear.cut"], frequency, cut.theta, cut.phi)
        magnitude = cut.field[0].real
        assert np.abs(np.linalg.norm(ours, axis=0) - magnitude).max() < 10 ** (-72 / 20) * magnitude.max()


@pytest.mark.parametrize(("gigahertz", "gain"), [(10, 39.2812), (12, 40.8648), (14, 42.2037)])
def test_published_gains_of_the_offset_dish_without_the_files(gigahertz, gain):
    per_metre = gigahertz / 0.299792458
    dish = Paraboloid(per_metre, 0.6 * per_metre, 0.52 * per_metre)
    basis = compute_basis(Antenna(dish, FeedArray(Gaussian(-12, np.radians(39.4097)), [[0, 0]], "x")), 0.1)
    co, cross = np.abs(basis.patterns.at(direction(np.linspace(0, 0.1, 400), np.pi / 2))[0])
    assert 20 * np.log10(co[0]) == pytest.approx(gain, abs=0.001)
    assert 20 * np.log10(cross.max() / co[0]) == pytest.approx(-20.87, abs=0.05)


@pytest.mark.parametrize(
    ("name", "gain"),
    [
        ("rims/half_metre_by_one.cut", 38.0763),
        ("rims/long_focus.cut", 31.5465),
        ("rims/strip.cut", 25.6684),
        ("front_fed/focus.cut", 40.7598),
        ("front_fed/deep_dish.cut", 40.3844),
    ],
)
def test_published_gains_on_the_boresight_without_the_files(name, gain):
    config = grasp.RUNS[name]
    (frequency,) = grasp.frequencies_of(config)
    field = grasp.our_field(config, frequency, np.array([0, 1.0]), 0)
    assert 20 * np.log10(np.abs(field[:, 0]).max()) == pytest.approx(gain, abs=0.001)


def test_far_from_the_focus_the_edge_is_worth_a_sixth_of_a_decibel():
    with_edge = grasp.RUNS["front_fed/far_from_focus.cut"]
    without_edge = with_edge | {"reflector": with_edge["reflector"] | {"edge_diffraction": False}}
    theta = np.linspace(-7.1570178, 7.1570178, 161)
    phi = np.array([[0], [45], [90]])

    def peak_dbi(config):
        return 20 * np.log10(np.abs(grasp.our_field(config, 20e9, theta, phi)).max())

    with_edge_dbi = peak_dbi(with_edge)
    assert with_edge_dbi == pytest.approx(12.9320, abs=0.001)
    assert with_edge_dbi - peak_dbi(without_edge) == pytest.approx(0.17, abs=0.01)
