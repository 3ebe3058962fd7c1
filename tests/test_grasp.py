"""Compare dishsweep with TICRA GRASP, in absolute gain and in complex field."""

import numpy as np
import pytest
from support import grasp
from support.grasp_samples import SAMPLES

from dishsweep.optics import Antenna, FeedArray, Gaussian, Paraboloid, compute_basis, direction


@pytest.mark.parametrize("name", grasp.RUNS)
def test_every_run(reference_data, name):
    for found in grasp.compare(reference_data / "grasp", name):
        theirs, ours = found.peaks_dbi
        assert abs(ours - theirs) < 0.001
        assert found.error_db < -72


def tabulated(name, frequency):
    """Return θ and φ (P,) of a run's rows in the table, in degrees, and their field (2, P) in GRASP's order (x, y)."""
    theta, phi, co, cross = map(np.array, zip(*SAMPLES[name, frequency], strict=True))
    if grasp.RUNS[name]["feed"]["polarization"] == "x":
        return theta, phi, np.array([co, cross])
    return theta, phi, np.array([cross, co])


@pytest.mark.parametrize(("name", "frequency"), SAMPLES)
def test_the_accuracy_that_the_readme_claims_without_the_files(name, frequency):
    theta, phi, theirs = tabulated(name, frequency)
    ours = grasp.our_field(grasp.RUNS[name], frequency, theta, phi)
    found = grasp.Comparison(frequency, theta, phi, theirs, ours)
    their_peak_dbi, our_peak_dbi = found.peaks_dbi
    assert abs(our_peak_dbi - their_peak_dbi) < 0.0001
    assert found.error_db < -74


@pytest.mark.parametrize(("name", "frequency"), SAMPLES)
def test_the_table_of_samples_agrees_with_the_files(reference_data, name, frequency):
    in_file = grasp.read_run(reference_data / "grasp", name)[frequency]
    theta, phi, field = tabulated(name, frequency)
    rounding = np.hypot(0.5e-5, 0.5e-5)  # the table has five decimals in each part
    assert in_file.basis == grasp.LUDWIG3
    for row in range(len(theta)):
        (index,) = np.flatnonzero((np.abs(in_file.theta - theta[row]) < 1e-7) & (in_file.phi == phi[row]))
        assert np.abs(field[:, row] - in_file.field[:, index]).max() <= rounding
    assert np.abs(field[:, 0]).max() == pytest.approx(np.abs(in_file.field).max(), abs=rounding)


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
