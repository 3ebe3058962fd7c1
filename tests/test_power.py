"""Realized gain and EIRP are those of a passive array."""

import numpy as np
import pytest
from support import paper

from dishsweep.optics import Antenna, Cosine, FeedArray, HalfAngle, Paraboloid, compute_basis, direction, square_layout
from dishsweep.optics.ports import passive_level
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
