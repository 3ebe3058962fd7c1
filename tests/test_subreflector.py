"""Cassegrain and Gregorian antennas, against GRASP, a plain double sum, and tables from such a sum."""

from dataclasses import replace

import numpy as np
import pytest
from support import two_mirrors, witness

from dishsweep.optics import (
    Antenna,
    DiscShadow,
    Distortion,
    FeedArray,
    Gaussian,
    HalfAngle,
    Paraboloid,
    Receiver,
    Strut,
    Subreflector,
    compute_basis,
    direction,
    square_layout,
)
from dishsweep.optics.estimates import roughness_loss_db, scan_reach
from dishsweep.optics.paths import lit_subreflector
from dishsweep.optics.power.radiated import sphere_rule
from dishsweep.optics.power.two_mirrors import caught_by_subreflector
from dishsweep.optics.radiation.direct import whole_sphere
from dishsweep.synthesis import LeastSquares, MaxGain, synthesize

METRE = 1 / 0.299792458  # in wavelengths at 1 GHz
ONE = [[0, 0]]


def decibels(field):
    return 20 * np.log10(np.abs(field))


def gregorian(array, **keys):
    dish = Paraboloid(13.5 * METRE, 5.48617 * METRE, 6.75 * METRE)
    return Antenna(dish, array, subreflector=Subreflector(0.2917, 1.4243 * METRE, **keys))


def check_against_the_double_sum(seed):
    random = np.random.default_rng(seed)
    is_gregorian = seed % 2 == 0
    dish = (14, random.uniform(7, 9), [0, 8][seed // 2 % 2] + random.uniform(0, 1) * (seed > 3))
    eccentricity = random.uniform(0.4, 0.55) if is_gregorian else random.uniform(1.6, 1.9)
    subreflector = Subreflector(eccentricity, random.uniform(3, 4), axis_tilt=0.1 if seed > 5 else None)
    polarization = ["x", "rhcp", "y", "lhcp"][seed % 4]
    position, defocus = random.uniform(-0.6, 0.6, 2), random.uniform(-0.4, 0.4)
    array = FeedArray(HalfAngle(20), [position], polarization, defocus)
    antenna = Antenna(Paraboloid(*dish, edge_diffraction=False), array, subreflector=subreflector)
    directions = direction(random.uniform(0, 0.3, 60), random.uniform(0, 7, 60))
    conic = (eccentricity, subreflector.foci_distance, antenna.path.conic.axis_tilt)
    pattern = witness.half_angle(20)
    theirs = two_mirrors.field(directions.T, dish, conic, position, defocus, pattern, polarization, (24, 28))
    assert witness.error_db(compute_basis(antenna, 0.3).patterns.at(directions)[0], theirs) < -80


@pytest.mark.parametrize("seed", [1, 2])
def test_the_complex_field_is_that_of_a_plain_double_sum(seed):
    check_against_the_double_sum(seed)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, *range(3, 10)])
def test_more_antennas_against_the_double_sum(seed):
    check_against_the_double_sum(seed)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("keys", "gain_dbi", "cross_db", "on_subreflector", "on_dish"),
    [
        ({}, 41.525, -33.4, 0.9370, 0.9112),
        ({"half_angle": np.radians(60)}, 41.957, -34.0, 0.9830, 0.9394),
        ({"axis_tilt": np.radians(-20)}, 41.201, -29.0, 0.8328, 0.7908),
    ],
)
def test_one_feed_on_an_offset_gregorian(keys, gain_dbi, cross_db, on_subreflector, on_dish):
    antenna = gregorian(FeedArray(Gaussian(-12, np.radians(49)), ONE, "x"), **keys)
    basis = compute_basis(antenna, np.radians(6))
    co, cross = decibels(basis.beam([1]).at(direction(np.radians(np.linspace(-5, 5, 401)), np.pi / 2)))
    assert basis.accuracy_reached_db < -80
    assert co[200] == pytest.approx(gain_dbi, abs=0.002)
    assert cross.max() - co[200] == pytest.approx(cross_db, abs=0.06)
    assert caught_by_subreflector(antenna).real.item() == pytest.approx(on_subreflector, abs=1e-4)
    assert 1 - basis.spillover.real.item() == pytest.approx(on_dish, abs=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("defocus", "gains_dbi"), [(0, [41.463, 40.819, 40.998, 41.227]), (0.75, [41.564, 40.452, 40.735, 41.017])]
)
def test_an_array_on_an_offset_gregorian(defocus, gains_dbi):
    array = FeedArray(Gaussian(-4, np.radians(49)), square_layout(3, 3, 0.7), "x", defocus)
    basis = compute_basis(gregorian(array, half_angle=np.radians(60)), np.radians(6))
    scans = np.radians([(0, 0), (1, 0), (1, 90), (1, 180)])
    found = [synthesize(basis, MaxGain(), *scan)[0].metrics["gain_dbi"] for scan in scans]
    assert found == pytest.approx(gains_dbi, abs=0.002)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["sma_plain.cut", "sma_edges.cut"])
def test_a_cassegrain_of_4615_wavelengths_against_grasp(reference_data, name):
    dish = Paraboloid(6 / 1.3e-3, 2.52 / 1.3e-3, edge_diffraction=name == "sma_edges.cut")
    array = FeedArray(Gaussian(-12.093407, np.radians(2.046239)), ONE, "x")
    subreflector = Subreflector(1.061861232, 4.99292667 / 1.3e-3)
    basis = compute_basis(Antenna(dish, array, DiscShadow(0.35 / 1.3e-3), subreflector=subreflector), np.radians(0.2))
    lines = (reference_data / "dual_reflector" / name).read_text().splitlines()
    for start in range(0, 909, 303):
        first_deg, step_deg, count, phi_deg = np.array(lines[start + 1].split()[:4], float)
        theirs = np.loadtxt(lines[start + 2 : start + 303]).view(complex).T
        toward = direction(np.radians(first_deg + step_deg * np.arange(count)), np.radians(phi_deg))
        error_db = witness.error_db(-basis.beam([1]).at(toward), theirs)  # GRASP's field has the opposite sign.
        assert error_db < -90


def test_the_default_tilt_and_rim():
    conic = gregorian(FeedArray(HalfAngle(6), ONE)).path.conic
    assert np.degrees([conic.axis_tilt, conic.half_angle]) == pytest.approx([-45.449, 48.875], abs=1e-3)
    # With Mizuguchi's tilt, the ray to the aperture's centre is the axis of the rim's cone, also for a Cassegrain.
    cassegrain = Antenna(Paraboloid(40, 25, 24), FeedArray(HalfAngle(6), ONE), subreflector=Subreflector(2.2, 12))
    for antenna in (cassegrain, gregorian(cassegrain.array)):
        np.testing.assert_allclose(antenna.path.conic.cone_axes[:, 2], antenna.frame[2], atol=1e-6)


@pytest.mark.parametrize("eccentricity", [2.0, 0.5])
def test_the_sums_over_rings_agree_with_the_plain_ones(monkeypatch, eccentricity):
    array = FeedArray(Gaussian(-8, 0.35), [[0.8, -0.5]], "rhcp", 0.3)
    struts = [Strut((6, 3, 1), (2, 1, 9), 0.3)]
    directions = direction(np.linspace(0, 0.2, 30), np.linspace(0, 9, 30))
    results = []
    for least_width, diameter in ((1e9, 20.0), (0, 20 + 1e-9)):  # Another dish does not get the first one's nodes.
        monkeypatch.setattr(lit_subreflector, "_RINGS_FROM", least_width)
        subreflector = Subreflector(eccentricity, 5)
        antenna = Antenna(Paraboloid(diameter, 10), array, DiscShadow(4), subreflector=subreflector, struts=struts)
        results.append(compute_basis(antenna, 0.2).patterns.at(directions)[0])
    assert witness.error_db(*results) < -78


@pytest.mark.parametrize(("eccentricity", "side"), [(2.0, -1), (0.5, 1)])
def test_a_gregorian_turns_the_image_round(eccentricity, side):
    array = FeedArray(Gaussian(-10, 0.3), [[2.0, 1.0]], "rhcp")
    antenna = Antenna(Paraboloid(60, 30, edge_diffraction=False), array, subreflector=Subreflector(eccentricity, 16))
    phi = np.arctan2(0.5 * side, side)
    theta = np.linspace(-0.05, 0.05, 401)
    co, cross = np.abs(compute_basis(antenna, 0.05, -40).beam([1]).at(direction(theta, phi)))
    assert theta[co.argmax()] == pytest.approx(scan_reach(antenna, np.array([phi]))[0], rel=0.15)
    assert antenna.co_polarization == "rhcp" and cross.max() < 0.1 * co.max()


@pytest.mark.slow
@pytest.mark.parametrize(("eccentricity", "offset"), [(0.45, 12), (2.2, 0)])
def test_the_power_on_the_ground_is_that_of_the_whole_pattern(eccentricity, offset):
    """The whole pattern also has the dish's own diffraction, which moves a little power across the horizon."""
    array = FeedArray(Gaussian(-10, 0.35), [[0, 0], [0.9, 0.3]], "x")
    antenna = Antenna(Paraboloid(20, 10, offset), array, subreflector=Subreflector(eccentricity, 6))
    basis = compute_basis(antenna, 0.2, -60)
    weights = basis.normalized(np.array([1, 0.5j]))
    directions, solid_angles = sphere_rule(190)
    powers = (np.abs(whole_sphere(antenna, weights, directions, -40)) ** 2).sum(0) * solid_angles
    for elevation_deg, up in ((90, "+x"), (50, "+x"), (30, "-x"), (40, "+y")):
        receiver = Receiver(ground_k=1, elevation=np.radians(elevation_deg), up=up)
        ours = np.vdot(weights, basis.noise(receiver).ground @ weights).real / basis.kappa
        assert ours == pytest.approx(powers @ (receiver.zenith @ directions < 0), abs=0.003)


def test_a_subreflectors_errors_cost_what_rays_say():
    array = FeedArray(Gaussian(-12, 0.33), ONE)
    perfect = Antenna(Paraboloid(24, 12, edge_diffraction=False), array, subreflector=Subreflector(2.0, 9))

    def boresight(**errors):
        antenna = replace(perfect, subreflector=replace(perfect.subreflector, **errors))
        return antenna, compute_basis(antenna, 0.05, -60)

    def field(basis):
        return basis.beam([1]).at(direction(0, 0))[0]

    _, ideal = boresight()
    rough, basis = boresight(surface_rms=0.04)
    assert decibels(field(ideal) / field(basis)) == pytest.approx(roughness_loss_db(rough), abs=0.06)
    # A shift of 0.05 λ along +z lengthens each ray by that times the sum of the cosines of its two parts.
    _, basis = boresight(distortion=Distortion([(0, 0, 0.05)]))
    assert np.angle(field(ideal) / field(basis)) == pytest.approx(2 * np.pi * 0.05 * 1.83, abs=0.04)
    assert synthesize(ideal, LeastSquares(), 0.0)[0].metrics["gain_dbi"] == pytest.approx(
        decibels(field(ideal)), abs=1e-3
    )


@pytest.mark.parametrize(
    ("keys", "defocus", "told"),
    [
        ({"eccentricity": 0.1, "foci_distance": 2}, 0, "no tilt of the subreflector's axis cancels"),
        ({"eccentricity": 1.2, "foci_distance": 5, "half_angle": 0.8}, 0, "the hyperboloid has no end"),
        ({"eccentricity": 2, "foci_distance": 60}, 0, "reaches behind the dish"),
        ({"eccentricity": 2, "foci_distance": 5}, 6, "on or behind the subreflector"),
        ({"eccentricity": 1, "foci_distance": 5}, 0, "eccentricity"),
    ],
)
def test_an_impossible_geometry_is_refused(keys, defocus, told):
    with pytest.raises(ValueError, match=told):
        Antenna(
            Paraboloid(20, 10, 12), FeedArray(HalfAngle(6), ONE, defocus=defocus), subreflector=Subreflector(**keys)
        )
