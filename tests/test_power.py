"""Realized gain and EIRP are those of a passive array."""

import numpy as np
import pytest
from support import paper

from dishsweep.optics import Antenna, Cosine, FeedArray, HalfAngle, Paraboloid, compute_basis, direction, square_layout
from dishsweep.optics.feed.ports import passive_level
from dishsweep.synthesis import Constrained, Coverage, LeastSquares, MaxGain, PhaseOnly, Shaped, synthesize


def random_basis(seed, coupled):
    random = np.random.default_rng(seed)
    positions = square_layout(*random.integers(1, 6, 2), random.uniform(0.25, 1.0))
    scattering = random.normal(size=(len(positions), 2 * len(positions))).view(complex)
    scattering += scattering.T
    scattering *= random.uniform(0.2, 0.9) / np.linalg.norm(scattering, 2)
    element, polarization = [Cosine(1.5, 1), HalfAngle(8)][seed % 2], ["x", "y", "rhcp"][seed % 3]
    array = FeedArray(element, positions, polarization, random.uniform(-0.5, 1), None, scattering if coupled else None)
    return compute_basis(Antenna(Paraboloid(16, random.uniform(6, 12), random.choice([0, 10])), array), 0.4)


def test_kappa_of_the_papers_array():
    assert paper.basis(0).kappa == pytest.approx(paper.KAPPA, rel=5e-5)
    assert paper.basis_of([[0, 0]]).kappa == pytest.approx(1)


def test_a_large_array_is_brought_down_to_hannans_limit():
    kappa = paper.basis_of(square_layout(14, 14, 0.5), view_deg=3).kappa
    assert 7 * kappa == pytest.approx(4 * np.pi * 0.5**2, rel=0.02)


@pytest.mark.parametrize("coupled", [False, True])
@pytest.mark.parametrize("seed", range(6))
def test_no_weights_radiate_more_than_they_are_given_and_some_radiate_all(seed, coupled):
    basis = random_basis(seed, coupled)
    back = basis.antenna.array.scattering if coupled else np.zeros_like(basis.overlap)
    unspent = np.eye(len(basis)) - back.conj().T @ back - basis.kappa * basis.overlap
    assert np.linalg.eigvalsh(unspent)[0] == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("seed", range(6))
def test_no_method_beats_every_amplifier_at_full_power_in_phase(seed):
    basis, aim = random_basis(seed, seed > 2), (0.02, float(seed))
    most = 10 * np.log10(basis.kappa * np.abs(basis.toward(direction(*aim))).sum() ** 2)
    methods = [
        LeastSquares(),
        MaxGain(),
        PhaseOnly(),
        Shaped(Coverage.circle(0.02)),
        Constrained(-12, objective="eirp"),
    ]
    for method in methods:
        figures = synthesize(basis, method, *aim)[0].metrics
        assert not figures["eirp_dbw"] > most + 1e-6
        assert not figures["realized_gain_dbi"] > figures["gain_dbi"] + 1e-4


def test_the_reflected_power_is_that_of_the_worst_port():
    basis = random_basis(1, True)
    (beam,) = synthesize(basis, MaxGain(), 0)
    back = np.abs(basis.antenna.array.scattering @ beam.weights).max() / np.abs(beam.weights).max()
    assert beam.metrics["reflected_db"] == pytest.approx(20 * np.log10(back))
    assert np.isnan(paper.beam(MaxGain(), 0).metrics["reflected_db"])


def test_rounding_in_a_mode_that_is_all_but_reflected_does_not_set_kappa():
    overlap = np.diag([1.0, 0.002])
    assert passive_level(overlap, np.diag([0.1, 1.001])) == pytest.approx(0.99)


@pytest.mark.parametrize("key", paper.POWER)
def test_the_most_eirp_of_the_papers_antenna(key):
    most, limited = paper.POWER[key][2:]
    for method in (Constrained(objective="eirp"), PhaseOnly(objective="eirp")):
        assert paper.beam(method, *key).metrics["eirp_dbw"] == pytest.approx(most, abs=0.006)
    beam = paper.beam(Constrained(-20, main_beam_radius=np.radians(4), objective="eirp"), *key)
    assert beam.status == ("ok" if limited else "infeasible")
    assert beam.metrics["eirp_dbw"] == pytest.approx(limited or np.nan, abs=0.03, nan_ok=True)


def test_a_tight_limit_does_not_buy_superdirective_weights():
    basis = paper.basis_of(square_layout(6, 6, 0.15), 0.5)
    for level in (-22, -30):
        (beam,) = synthesize(basis, Constrained(level, main_beam_radius=np.radians(3.6), objective="eirp"), 0.01)
        assert beam.status in ("ok", "infeasible")
        assert not beam.metrics["drive_excess_db"] > 40


@pytest.mark.parametrize("objective", ["gain", "eirp"])
@pytest.mark.parametrize("seed", [1, 4, 5])
def test_a_limit_on_the_reflected_power_holds_against_the_strongest_amplifier(seed, objective):
    basis, metric = random_basis(seed, True), {"gain": "gain_dbi", "eirp": "eirp_dbw"}[objective]
    free = synthesize(basis, Constrained(objective=objective), 0.01)[0].metrics
    limit = free["reflected_db"] - 2
    (held,) = synthesize(basis, Constrained(objective=objective, reflected_db=limit), 0.01)
    back = np.abs(basis.antenna.array.scattering @ held.weights).max() / np.abs(held.weights).max()
    assert held.status == "ok"
    assert limit - 0.1 < 20 * np.log10(back) <= limit
    assert free[metric] - 2 < held.metrics[metric] < free[metric]


@pytest.mark.parametrize("objective", ["gain", "eirp"])
def test_turning_every_amplifier_down_does_not_meet_a_limit_on_the_reflected_power(objective):
    array = FeedArray(HalfAngle(6), square_layout(2, 2, 0.6), scattering=0.5 * np.eye(4))
    basis = compute_basis(Antenna(paper.DISH, array), 0.2)
    (beam,) = synthesize(basis, Constrained(objective=objective, reflected_db=-10), 0)
    assert beam.status == "limit_missed"
    assert beam.metrics["reflected_db"] == pytest.approx(-6.02, abs=0.01)
