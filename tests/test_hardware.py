import numpy as np
import pytest
from support import paper, witness

from dishsweep.synthesis import Constrained, Hardware, LeastSquares, MaxGain, PhaseOnly, RandomErrors


def test_quantization_of_known_weights():
    weights = 2j * 10 ** (np.array([0, -1.3, -5.9, -50]) / 20) * np.exp(1j * np.radians([0, 50, -100, 170]))
    real = Hardware(phase_bits=3, attenuator_step_db=2, attenuator_range_db=15).realize(weights)
    np.testing.assert_allclose(
        real, 10 ** (np.array([0, -2, -6, -14]) / 20) * np.exp(1j * np.radians([0, 45, -90, 180]))
    )


def test_metrics_describe_the_weights_as_quantized():
    beam = paper.beam(MaxGain(), 1, 3, phase_bits=3, attenuator_step_db=3, attenuator_range_db=12)
    field = witness.field(witness.unit(np.radians([3]), 0), paper.POSITIONS, beam.weights, defocus=1)[0, 0]
    assert beam.metrics["gain_dbi"] == pytest.approx(20 * np.log10(abs(field)), abs=1e-3)
    assert beam.metrics["gain_dbi"] < 35.9
    assert beam.metrics["taper_db"] == pytest.approx(12)
    np.testing.assert_allclose(np.exp(8j * np.angle(beam.weights)), 1)


@pytest.mark.slow
def test_hardware_that_breaks_a_limit_is_not_ok():
    assert paper.beam(Constrained(-25), 1, phase_bits=16).status == "ok"
    assert paper.beam(Constrained(-25), 1, phase_bits=1, attenuator_range_db=0).status == "limit_missed"


@pytest.mark.parametrize("method", [LeastSquares(), MaxGain(), PhaseOnly(), Constrained(cross_pol_db=-30)])
def test_failed_elements_with_and_without_solving_again(method):
    ideal = paper.beam(method, 1)
    dead, again = (paper.beam(method, 1, failed_elements=(7, 12), solve_again=flag) for flag in (False, True))
    assert not dead.weights[[7, 12]].any() and not again.weights[[7, 12]].any()
    assert dead.weights[0] / dead.weights[1] == pytest.approx(ideal.weights[0] / ideal.weights[1])
    assert dead.metrics["gain_dbi"] < again.metrics["gain_dbi"] < ideal.metrics["gain_dbi"]


def test_monte_carlo_follows_the_mean_field_and_repeats():
    sigma = np.radians(10)
    one, two = (paper.beam(MaxGain(), 1, errors=RandomErrors(0, sigma, 200, seed=1)) for _ in range(2))
    assert one.metrics == pytest.approx(two.metrics, nan_ok=True, abs=0)
    row, kept = paper.basis(1).toward(witness.unit(0, 0)) * one.weights, np.exp(-(sigma**2))
    power = kept + (1 - kept) * np.vdot(one.weights, one.weights).real
    mean = (kept * abs(row.sum()) ** 2 + (1 - kept) * np.vdot(row, row).real) / power
    assert one.metrics["gain_p50_dbi"] == pytest.approx(10 * np.log10(mean), abs=0.03)
    assert (
        one.metrics["gain_p05_dbi"]
        < one.metrics["gain_p50_dbi"]
        < one.metrics["gain_p95_dbi"]
        < one.metrics["gain_dbi"]
    )
    assert one.metrics["sidelobe_p05_db"] < one.metrics["sidelobe_p50_db"] < one.metrics["sidelobe_p95_db"]


def test_a_dead_element_changes_no_other_amplifiers_drive():
    ideal, dead = (paper.beam(MaxGain(), 1, failed_elements=failed) for failed in ((), (12,)))
    drive = ideal.weights / np.abs(ideal.weights).max()
    assert abs(drive[12]) == pytest.approx(1)
    drive[12] = 0
    field = witness.field(witness.unit([0], 0), paper.POSITIONS, drive, defocus=1)[0, 0]
    assert dead.metrics["eirp_dbw"] == pytest.approx(10 * np.log10(paper.KAPPA * abs(field) ** 2), abs=0.002)
    assert dead.metrics["amplifier_use"] == pytest.approx(ideal.metrics["amplifier_use"] - 1 / 25)


def test_a_beam_that_rested_on_the_dead_element_is_lost():
    ideal, dead = (paper.beam(LeastSquares(), 0, failed_elements=failed) for failed in ((), (12,)))
    assert dead.status == "beam_lost"
    assert dead.metrics["eirp_dbw"] < ideal.metrics["eirp_dbw"] - 40


def test_random_errors_scale_nothing_up_or_down():
    errors = RandomErrors(1.5, 0.2, 60, seed=2)
    beam = paper.beam(MaxGain(), 1, errors=errors)
    drives = errors.factors(25) * beam.weights / np.abs(beam.weights).max()
    fields = witness.field(witness.unit([0], 0), paper.POSITIONS, defocus=1)[:, 0, 0]
    eirps = 10 * np.log10(paper.KAPPA * np.abs(drives @ fields) ** 2)
    for percent in (5, 50, 95):
        assert beam.metrics[f"eirp_p{percent:02}_dbw"] == pytest.approx(np.percentile(eirps, percent), abs=0.002)
