import numpy as np
import pytest
from support import paper, witness

from dishsweep.optics import Antenna, FeedArray, HalfAngle, Paraboloid, direction
from dishsweep.optics.radiation.targets import forget_targets, targets_of
from dishsweep.synthesis import LeastSquares, synthesize


@pytest.mark.parametrize("key", paper.LEAST_SQUARES)
def test_reference_table(key):
    beam = paper.beam(LeastSquares(), *key)
    paper.assert_least_squares(beam.metrics, key)
    assert (beam.status, beam.warning) == ("ok", "")


def test_a_planted_element_at_the_focus_is_recovered():
    weights = paper.beam(LeastSquares(), 0).weights
    np.testing.assert_allclose(weights, np.eye(25)[12], atol=2e-3)


def test_gain_is_relative_to_radiated_power():
    beam = paper.beam(LeastSquares(), 1, 3, 45)
    cosine, share = np.polynomial.legendre.leggauss(60)
    sphere = witness.unit(np.arccos(cosine)[:, None], np.linspace(0, 2 * np.pi, 60, endpoint=False))
    pattern = np.exp(2j * np.pi * sphere[..., :2] @ paper.POSITIONS.T) @ beam.weights
    assert share @ (7 * ((1 + cosine) / 2) ** 6 * (np.abs(pattern) ** 2).mean(1)) / 2 == pytest.approx(1)
    assert beam.metrics["drive_excess_db"] == pytest.approx(10 * np.log10((np.abs(beam.weights) ** 2).sum()))
    field = witness.field(witness.unit(*np.radians([[3], [45]])), paper.POSITIONS, beam.weights, defocus=1)[0, 0]
    assert beam.metrics["gain_dbi"] == pytest.approx(20 * np.log10(abs(field)), abs=1e-3)


def test_principal_cuts_leave_lobes_and_say_so():
    beam = paper.beam(LeastSquares("principal_cuts"), 1)
    assert beam.metrics["gain_dbi"] == pytest.approx(22.5, abs=0.03)
    assert beam.metrics["sidelobe_db"] == pytest.approx(5.9, abs=0.05)
    assert beam.status == "beam_lost"
    assert "outside the sampled cuts" in beam.warning
    assert paper.beam(LeastSquares("principal_cuts"), 0).warning == ""


def test_regularization_tames_principal_cuts():
    assert paper.beam(LeastSquares("principal_cuts", 1e-2), 1).metrics["gain_dbi"] > 35


def test_a_fit_that_wastes_its_power_says_so():
    """An array much larger than the focal spot has excitations that all but miss the field of view."""
    basis = paper.basis_of(paper.square_layout(15, 15, 0.4), 2, view_deg=10)
    plain, damped = (synthesize(basis, LeastSquares(regularization=r), 0)[0] for r in (0, 1e-3))
    assert "try regularization" in plain.warning and plain.metrics["gain_dbi"] < 33
    assert damped.warning == "" and damped.metrics["gain_dbi"] > 35


def test_scans_solved_together_equal_scans_solved_alone():
    together = synthesize(paper.basis(1), LeastSquares(), np.radians([3, -2, 0]), np.radians([45, 0, 90]))
    np.testing.assert_allclose(together[1].weights, paper.beam(LeastSquares(), 1, 2, 180).weights, atol=1e-4)


def test_the_target_is_the_focal_beam_moved():
    aim = direction(np.radians(3), 1.0)
    assert 20 * np.log10(abs(paper.basis(1).targets(aim[:, None]).at(aim)[0])) == pytest.approx(36.467, abs=0.02)


def test_a_scan_out_of_view_is_refused():
    with pytest.raises(ValueError, match="radians"):
        synthesize(paper.basis(0), LeastSquares(), 3)


def test_a_target_does_not_depend_on_what_was_computed_before():
    antenna = Antenna(Paraboloid(12, 6), FeedArray(HalfAngle(6), np.zeros((1, 2)), "y"))
    aims = direction(np.radians(np.arange(9.0)), 0)
    forget_targets()
    fresh = targets_of(antenna, 0.4, -80).toward(aims[:, [0, 3]]).samples
    forget_targets()
    targets_of(antenna, 0.4, -80).toward(aims)
    np.testing.assert_array_equal(targets_of(antenna, 0.4, -80).toward(aims[:, [0, 3]]).samples, fresh)
