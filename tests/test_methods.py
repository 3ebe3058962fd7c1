"""max_gain, constrained, phase_only and shaped. Limits are verified by the tests' own direct sum."""

from dataclasses import replace

import numpy as np
import pytest
from support import paper, witness

from dishsweep.optics import Antenna, Cosine, FeedArray, Paraboloid, Receiver, compute_basis, square_layout
from dishsweep.synthesis import (
    Constrained,
    Coverage,
    LeastSquares,
    MaxGain,
    MaxSensitivity,
    Null,
    PhaseOnly,
    Shaped,
    Solution,
    synthesize,
)

FOUR = np.radians(4)
REFERENCE = Constrained(-25, -30, FOUR)


def ring(centre, radius, count=900):
    across = np.cross(centre, [0.0, 1, 0])
    across /= np.linalg.norm(across)
    angle = np.linspace(0, 2 * np.pi, count)[:, None] + 0.01
    return np.cos(radius) * centre + np.sin(radius) * (
        np.cos(angle) * across + np.sin(angle) * np.cross(centre, across)
    )


def levels(beam, defocus, directions):
    """(co, cross) in dB relative to the field toward the aim."""
    aim = witness.unit(beam.theta, beam.phi)
    fields = np.abs(
        witness.field(np.vstack([aim, directions]), paper.POSITIONS, beam.weights, defocus=defocus, rings=20)
    )
    return 20 * np.log10(fields[:, 1:] / fields[0, 0] + 1e-12)


def highest_levels(beam, defocus, radius):
    """The highest sidelobe and cross-polar level, on a shifted grid of 11 samples to λ/D and both borders."""
    u, v = (
        axis.ravel() for axis in np.meshgrid(*[np.arange(-0.35, 0.35, 0.0037) + shift for shift in (0.0011, 0.0023)])
    )
    aim, edge = witness.unit(beam.theta, beam.phi), np.radians(20)
    grid = np.column_stack([u, v, np.sqrt(1 - u**2 - v**2)])[np.hypot(u, v) < np.sin(edge)]
    directions = np.vstack([grid, ring(np.array([0, 0, 1]), edge), ring(aim, radius + 1e-9)])
    co, cross = levels(beam, defocus, directions)
    return co[directions @ aim <= np.cos(radius)].max(), cross.max()


@pytest.mark.parametrize("key", paper.OTHER_METHODS)
def test_reference_table(key):
    most, limited, by_phase = paper.OTHER_METHODS[key]
    assert paper.beam(MaxGain(), *key).metrics["gain_dbi"] == pytest.approx(most, abs=0.003)
    assert paper.beam(PhaseOnly(), *key).metrics["gain_dbi"] > by_phase - 0.003
    beam = paper.beam(REFERENCE, *key)
    if limited is None:
        assert (beam.status, beam.weights) == ("infeasible", None)
        assert np.isnan(beam.metrics["gain_dbi"])
    else:
        assert beam.status == "ok"
        assert beam.metrics["gain_dbi"] == pytest.approx(limited, abs=0.01)


@pytest.mark.parametrize(
    ("method", "key"),
    [
        (REFERENCE, (0, 0, 0)),
        (REFERENCE, (1, 3, 0)),
        (Constrained(-20, -38), (0, 4, 30)),
        (Constrained(-22, -30, objective="eirp"), (1, 2, 45)),
    ],
)
@pytest.mark.slow
def test_limits_hold_between_samples(method, key):
    beam = paper.beam(method, *key)
    sidelobe, cross = highest_levels(beam, key[0], np.radians(beam.metrics["main_beam_radius_deg"]))
    assert beam.status == "ok"
    assert sidelobe < method.sidelobe_db + 0.05
    assert max(sidelobe, beam.metrics["sidelobe_db"]) > method.sidelobe_db - 0.1
    assert cross < method.cross_pol_db + 0.05
    assert beam.metrics["sidelobe_db"] <= method.sidelobe_db  # so that a goal with the same limit is met


@pytest.mark.parametrize("key", [(1, 3, 45), (2, 0, 0)])
def test_the_best_sidelobe_level_is_the_border_of_the_feasible(key):
    best = paper.beam(REFERENCE, *key).metrics["best_sidelobe_db"]
    assert key != (1, 3, 45) or -24.9 < best < -24.7
    assert paper.beam(replace(REFERENCE, sidelobe_db=best), *key).status == "ok"
    assert paper.beam(replace(REFERENCE, sidelobe_db=best - 0.1), *key).status == "infeasible"


def test_limits_that_no_sidelobe_level_would_mend():
    beam = paper.beam(Constrained(-20, nulls=(Null(0, 0, 0.01, -30),)), 0)
    assert beam.status == "infeasible"
    assert np.isnan(beam.metrics["best_sidelobe_db"])


@pytest.mark.parametrize("radius", [0, 0.012])
def test_nulls(radius):
    beam, centre = paper.beam(Constrained(-20, nulls=(Null(0.12, 1.0, radius, -45),)), 1, 2), witness.unit(0.12, 1.0)
    disc = np.vstack([ring(centre, part * radius, 120) for part in np.linspace(0, 1, 25)])
    assert beam.status == "ok"
    assert -45.1 < levels(beam, 1, disc)[0].max() < -44.95


def test_zero_slope_puts_the_top_on_the_aim():
    free, held = (paper.beam(Constrained(-23, -30, FOUR, zero_slope=flag), 0, 3).metrics for flag in (False, True))
    assert held["pointing_error_deg"] < 0.005 < 0.1 < free["pointing_error_deg"]
    assert free["gain_dbi"] - 0.3 < held["gain_dbi"] < free["gain_dbi"]


@pytest.mark.parametrize("key", [(0, 0, 0), (1, 3, 0)])
def test_the_eirp_objective_raises_the_reported_eirp(key):
    gain, eirp = (paper.beam(Constrained(-22, objective=name), *key).metrics for name in ("gain", "eirp"))
    assert eirp["eirp_dbw"] > gain["eirp_dbw"] + 2
    assert eirp["gain_dbi"] < gain["gain_dbi"]


def test_without_limits_constrained_is_max_gain():
    np.testing.assert_allclose(paper.beam(Constrained(), 1, 2).weights, paper.beam(MaxGain(), 1, 2).weights, atol=1e-5)


def test_phase_only_keeps_its_amplitudes_and_repeats():
    taper = tuple(-2 * np.hypot(*paper.POSITIONS.T))
    one, two = (paper.beam(PhaseOnly(taper, seed=3), 1, 2) for _ in range(2))
    np.testing.assert_array_equal(one.weights, two.weights)
    np.testing.assert_allclose(20 * np.log10(np.abs(one.weights / one.weights[12])), taper, atol=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize(("goal", "status"), [(-16, "ok"), (-30, "limit_missed")])
def test_phase_onlys_status_tells_the_truth(goal, status):
    beam = paper.beam(PhaseOnly(sidelobe_db=goal, main_beam_radius=FOUR), 1)
    sidelobe = highest_levels(beam, 1, FOUR)[0]
    assert beam.status == status
    assert (sidelobe < goal + 0.05) == (status == "ok")
    assert sidelobe < paper.beam(PhaseOnly(), 1).metrics["sidelobe_db"] - 3
    assert beam.metrics["taper_db"] < 1e-9


@pytest.mark.parametrize("shape", ["circle", "bar"])
def test_a_shaped_beam_covers_its_region(shape):
    x, y = (axis.ravel() for axis in np.meshgrid(np.linspace(-0.06, 0.06, 61), np.linspace(-0.015, 0.015, 17)))
    region, points = (
        Coverage(((-0.06, -0.015), (0.06, -0.015), (0.06, 0.015), (-0.06, 0.015))),
        witness.unit(np.hypot(x, y), np.arctan2(y, x)),
    )
    if shape == "circle":
        region, points = (
            Coverage.circle(0.05),
            np.vstack([ring(np.array([0, 0, 1]), r, 90) for r in np.linspace(0, 0.05, 20)]),
        )
    beam, pencil = paper.beam(Shaped(region), 1), paper.beam(MaxGain(), 1)
    gain = levels(beam, 1, points)[0] + beam.metrics["gain_dbi"]
    assert beam.status == "ok"
    assert beam.metrics["coverage_gain_dbi"] == pytest.approx(gain.min(), abs=0.03)
    assert beam.metrics["ripple_db"] == pytest.approx(np.ptp(gain), abs=0.05)
    assert gain.min() > (levels(pencil, 1, points)[0] + pencil.metrics["gain_dbi"]).min() + 8
    assert beam.metrics["sidelobe_db"] < -10  # the ripple's own maxima are not sidelobes


@pytest.mark.parametrize("seed", range(8))
def test_no_method_beats_max_gain_or_the_aperture(seed):
    random = np.random.default_rng(seed)
    dish = Paraboloid(20, random.uniform(7, 16), random.choice([0, 12]))
    positions = square_layout(*random.integers(2, 8, 2), [0.15, 0.25, 0.5, 0.8][seed % 4])
    array = FeedArray(Cosine(1.5, 1.5), positions, ["x", "rhcp"][seed % 2], random.uniform(0, 1))
    basis, aim = compute_basis(Antenna(dish, array), 0.4), (random.uniform(0, 0.03), random.uniform(0, 6))
    most = synthesize(basis, MaxGain(), *aim)[0]
    assert most.metrics["aperture_efficiency"] < 1
    assert np.vdot(most.weights, most.weights).real < 1e4  # not superdirective
    for method in (LeastSquares(), Constrained(-18, -20), PhaseOnly(), Shaped(Coverage.circle(0.02))):
        beam = synthesize(basis, method, *aim)[0]
        assert beam.status != "not_converged"
        assert not beam.metrics["gain_dbi"] > most.metrics["gain_dbi"] + 1e-4


@pytest.mark.parametrize(
    "method",
    [
        LeastSquares(),
        MaxGain(),
        Constrained(-20, -30),
        Constrained(objective="eirp"),
        PhaseOnly(sidelobe_db=-20),
        Shaped(Coverage.circle(0.02)),
    ],
)
def test_one_element_alone(method):
    assert synthesize(paper.basis_of([[0, 0]]), method, 0)[0].metrics["gain_dbi"] == pytest.approx(36.467, abs=0.001)


@pytest.mark.parametrize("method", [LeastSquares(), Constrained(-18), Shaped(Coverage.circle(0.1))])
def test_a_field_of_view_out_to_the_horizon(method):
    antenna = Antenna(Paraboloid(10, 4), FeedArray(Cosine(2, 2), square_layout(3, 3, 0.6)))
    wide, narrow = (synthesize(compute_basis(antenna, view), method, 0.05)[0] for view in (np.pi / 2, 1.0))
    assert wide.status == "ok"
    for name in ("gain_dbi", "coverage_gain_dbi" if method.coverage else "sidelobe_db", "hpbw_scan_deg"):
        assert wide.metrics[name] == pytest.approx(narrow.metrics[name], abs=0.05)


def test_one_element_cannot_meet_a_tighter_limit():
    beam = synthesize(paper.basis_of([[0, 0]]), Constrained(-30, main_beam_radius=FOUR), 0)[0]
    assert beam.metrics["best_sidelobe_db"] == pytest.approx(-24.95 + 0.035, abs=0.02)  # with room to be typed back


@pytest.mark.parametrize("built_in", [MaxGain, MaxSensitivity])
def test_a_subclass_of_a_quick_method_keeps_its_own_solve(built_in):
    class Centre(built_in):
        def solve(self, space, aim):
            return Solution(np.eye(25)[12])

    beams = synthesize(paper.basis(0), Centre(), np.radians([0, 1]), receiver=Receiver(30))
    assert [beam.metrics["active_elements"] for beam in beams] == [1, 1]
