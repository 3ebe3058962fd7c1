"""The optics against closed forms, the paper's checks, and conservation of energy."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import j0
from support import paper, witness

from dishsweep.metrics.beam import beam_metrics
from dishsweep.optics import (
    Antenna,
    Cosine,
    DiscShadow,
    FeedArray,
    Gaussian,
    HalfAngle,
    Paraboloid,
    compute_basis,
    direction,
    hexagonal_layout,
)
from dishsweep.optics.dish.shadow import shadow_rule
from dishsweep.optics.estimates import array_shadow, scan_reach
from dishsweep.optics.power.radiated import intercepted_power, overlap_matrix

AXIS = direction(0, 0)
ALONE = [[0, 0]]


def figures(basis, aim=AXIS):
    return {name: one for name, (one,) in beam_metrics(basis.patterns[:1], aim[:, None], np.zeros(1)).items()}


def test_one_element_at_the_focus():
    found = figures(paper.basis_of(ALONE))
    assert found["gain_dbi"] == pytest.approx(36.467, abs=0.001)
    assert found["sidelobe_db"] == pytest.approx(-24.95, abs=0.01)
    assert found["cross_pol_db"] == pytest.approx(-49.3, abs=0.05)


@pytest.mark.parametrize(("shift", "degrees"), [(1 / 3, 1.54), (2 / 3, 3.08), (1, 4.62)])
def test_a_displaced_element_turns_the_beam_the_other_way(shift, degrees):
    found = figures(paper.basis_of([[shift, 0]]), direction(np.radians(degrees), np.pi))
    assert found["pointing_error_deg"] < 0.01


@pytest.mark.parametrize(("side", "degrees"), [(3, 1.6), (5, 3.1)])
def test_the_papers_scan_reach_at_a_third_of_a_wavelength(side, degrees):
    antenna = Antenna(paper.DISH, FeedArray(HalfAngle(6), paper.square_layout(side, side, 1 / 3)))
    assert np.degrees(scan_reach(antenna, np.zeros(1))[0]) == pytest.approx(degrees, abs=0.07)


def test_cross_polarization_is_far_below_co_polarization_at_45_degrees():
    co, cross = np.abs(
        paper.basis_of(ALONE).patterns.at(direction(np.radians(np.linspace(-20, 20, 401)), np.pi / 4))[0]
    )
    assert -50 < 20 * np.log10(cross.max() / co.max()) < -48


@pytest.mark.parametrize("f_over_d", [0.3, 0.4, 0.7])
def test_silvers_aperture_efficiency_for_a_cosine_feed(f_over_d):
    dish = Paraboloid(30, 30 * f_over_d)
    basis = compute_basis(Antenna(dish, FeedArray(Cosine(1, 1), ALONE, "x")), 0.1)
    half = np.arctan(1 / (4 * f_over_d))
    efficiency = 24 * (np.sin(half) ** 2 + np.log(np.cos(half))) ** 2 / np.tan(half) ** 2
    assert abs(basis.toward(AXIS)[0]) ** 2 / (30 * np.pi) ** 2 == pytest.approx(efficiency, rel=1e-4)
    assert intercepted_power(basis.antenna, np.ones((1, 1)))[0] == pytest.approx(1 - np.cos(2 * half) ** 3, rel=1e-6)


@pytest.mark.parametrize("shadow", [0, 3, 8])
def test_the_complex_field_on_axis_with_a_round_shadow(shadow):
    f, b = paper.DISH.focal_length, 6
    antenna = Antenna(paper.DISH, FeedArray(HalfAngle(b), ALONE, "x"), DiscShadow(shadow) if shadow else None)
    inner, outer = (np.cos(np.arctan(diameter / (4 * f))) ** b for diameter in (shadow, 24))
    expected = -8j * np.pi * f * np.sqrt(b + 1) / b * (inner - outer) * np.exp(-2j * np.pi * f)
    assert compute_basis(antenna, 0.2).toward(AXIS)[0] == pytest.approx(expected, rel=1e-4)


def test_a_shadow_matches_an_annular_dish_off_axis():
    antenna = Antenna(paper.DISH, FeedArray(HalfAngle(6), [[0.5, -1]], "y", 1.0), DiscShadow(5))
    directions = witness.unit(np.linspace(0, 0.34, 60), np.linspace(0, 9, 60))
    ours = compute_basis(antenna, 0.35).patterns.at(directions.T)
    assert witness.error_db(ours, witness.field(directions, [[0.5, -1]], defocus=1.0, inner=2.5)) < -80


def test_the_area_of_shadows():
    def area(shadow, dish):
        rule = shadow_rule(shadow, dish, 1.0, -100)
        return 0 if rule is None else -rule.weight.sum()

    square = array_shadow(Antenna(paper.DISH, FeedArray(HalfAngle(6), paper.POSITIONS)), 0.5)
    assert area(square, paper.DISH) == pytest.approx(2.5**2)
    assert area(square, Paraboloid(24, 14, 20)) == 0
    r, big, d = 2, 12, 12.5  # the lens of two circles
    lens = (
        r**2 * np.arccos((d**2 + r**2 - big**2) / (2 * d * r))
        + big**2 * np.arccos((d**2 + big**2 - r**2) / (2 * d * big))
        - np.sqrt((r + big - d) * (d + r - big) * (d - r + big) * (d + r + big)) / 2
    )
    assert area(DiscShadow(2 * r), Paraboloid(2 * big, 14, d)) == pytest.approx(lens, rel=1e-5)


@pytest.mark.parametrize("element", [HalfAngle(0.5), HalfAngle(200), Cosine(0, 0), Cosine(0.7, 3), Gaussian(-30, 0.3)])
@pytest.mark.parametrize("polarization", ["x", "rhcp"])
def test_every_element_radiates_unit_power(element, polarization):
    assert overlap_matrix(FeedArray(element, ALONE, polarization))[0, 0] == pytest.approx(1, abs=2e-6)


@pytest.mark.parametrize("distance", [0.2, 0.5, 3.3, 20])
def test_overlap_is_a_hankel_transform_of_the_power_pattern(distance):
    expected = quad(
        lambda t: 3.5 * np.cos(t / 2) ** 12 * j0(2 * np.pi * distance * np.sin(t)) * np.sin(t), 0, np.pi, limit=400
    )
    array = FeedArray(HalfAngle(6), [[0, 0], [0.6 * distance, 0.8 * distance]])
    assert overlap_matrix(array)[0, 1] == pytest.approx(expected[0], abs=1e-8)
    assert overlap_matrix(replace(array, element=(HalfAngle(6),) * 2))[0, 1] == pytest.approx(expected[0], abs=1e-8)


def test_a_dish_that_catches_everything_intercepts_the_radiated_power_of_any_weights():
    array = FeedArray(Gaussian(-40, 1.0), hexagonal_layout(1, 0.5), "rhcp", 0.5)
    weights = np.random.default_rng(0).normal(size=(20, 7, 2)) @ [1, 1j]
    radiated = np.vecdot(weights, weights @ overlap_matrix(array).T).real
    error = intercepted_power(Antenna(Paraboloid(24, 5), array), weights) - radiated
    assert (np.abs(error) < 1e-6 * np.abs(weights).sum(1) ** 2).all()  # 1e-6 for each pair of elements


@pytest.mark.parametrize(("feed", "side"), [("rhcp", 1), ("lhcp", -1)])
def test_an_offset_dish_squints_in_circular_polarization(feed, side):
    """Adatia and Rudge: sin θ = sin(tilt) λ / 4πf. Looking along the beam, a right-handed one moves left.

    With x up and the beam along +z, left is -y. A left-handed feed makes a right-handed beam.
    """
    dish = Paraboloid(30, 18, 20)
    basis = compute_basis(Antenna(dish, FeedArray(HalfAngle(20), ALONE, feed)), 0.1)
    v = np.linspace(-0.01, 0.01, 2001)
    squint = v[np.abs(basis.toward(direction(np.arcsin(v), np.pi / 2))[:, 0]).argmax()]
    assert squint == pytest.approx(side * np.sin(dish.facing_tilt) / (4 * np.pi * 18), rel=0.04)


def test_a_feed_tilt_turns_the_array_about_the_focus():
    antenna = Antenna(Paraboloid(30, 18, 20), FeedArray(HalfAngle(6), [[1, 2]], "x", defocus=3, tilt=np.pi / 6))
    expected = [3 / 2 + 3**0.5 / 2, 2, 18 - 3 * 3**0.5 / 2 + 1 / 2]
    np.testing.assert_allclose(antenna.element_points[:, 0], expected)


def test_hexagonal_layout():
    positions = hexagonal_layout(3, 0.7)
    apart = np.linalg.norm(positions[:, None] - positions, axis=-1)
    assert len(positions) == 37
    assert apart[apart > 0].min() == pytest.approx(0.7)
    assert np.isclose(apart[:19], 0.7).sum(1).tolist() == [6] * 19
