"""Limited beams that are solved side by side."""

import numpy as np
import pytest

from dishsweep.optics import Antenna, FeedArray, HalfAngle, Paraboloid, compute_basis, direction, square_layout
from dishsweep.optics.fields.directions import around
from dishsweep.synthesis import Constrained, Null, WeightSpace, synthesize
from dishsweep.synthesis.cones import Bounds, by_clarabel
from dishsweep.synthesis.interior import ConeProgram

VIEW = np.radians(25)
THETAS = np.radians([0, 2, 5, 9, 18])
PHIS = np.radians([0, 30, 90, 200, 45])


@pytest.fixture(scope="module")
def basis():
    return compute_basis(
        Antenna(Paraboloid(12, 5.4), FeedArray(HalfAngle(6), square_layout(3, 3, 0.6), "y", 0.4)), VIEW
    )


@pytest.mark.parametrize(
    "method",
    [
        Constrained(-21, -28, objective="eirp"),
        Constrained(-20, main_beam_radius=0.14, nulls=(Null(0.3, 3, 0, -45), Null(0.3, 5, 0.02, -35))),
        Constrained(-19, taper_db=14),
    ],
    ids=["eirp", "nulls", "taper"],
)
def test_a_beam_does_not_depend_on_the_beams_beside_it(basis, method):
    together = synthesize(basis, method, THETAS, PHIS)
    assert {"ok", "infeasible"} <= {beam.status for beam in together}
    for beam in together:
        (alone,) = synthesize(basis, method, beam.theta, beam.phi)
        assert alone.status == beam.status
        assert alone.metrics["best_sidelobe_db"] == pytest.approx(
            beam.metrics["best_sidelobe_db"], abs=0.011, nan_ok=True
        )
        if beam.status == "ok":
            for name in ("gain_dbi", "eirp_dbw"):
                assert alone.metrics[name] == pytest.approx(beam.metrics[name], abs=0.005)


def test_more_scans_than_can_be_solved_at_once_come_back_in_order(basis, monkeypatch):
    method = Constrained(-21)
    at_once = synthesize(basis, method, THETAS, PHIS)
    monkeypatch.setattr("dishsweep.synthesis.constrained._PORT_PAIRS_AT_ONCE", 2 * len(basis) ** 2)
    in_pairs = synthesize(basis, method, THETAS, PHIS)
    assert [beam.status for beam in in_pairs] == [beam.status for beam in at_once]
    gains = [[beam.metrics["gain_dbi"] for beam in beams] for beams in (in_pairs, at_once)]
    np.testing.assert_allclose(*gains, atol=0.005)


def most_gain_on_a_dense_mesh(basis, aim, level_db, radius):
    """Solve one program with Clarabel, which bounds every point of a dense polar mesh, and return the gain in dBi."""
    space = WeightSpace(basis, np.ones(len(basis), bool))
    distances = np.arange(radius, 2 * VIEW, basis.grid.resolution / 12)
    mesh = around(aim, distances[:, None], np.radians(np.arange(0, 360, 4))).reshape(3, -1)
    rows = space.toward(mesh[:, mesh[2] > np.cos(VIEW)])
    toward_aim = space.toward(aim)
    most_field = np.linalg.norm(toward_aim)
    free = np.linalg.svd(toward_aim[None])[2][1:].conj().T
    columns = np.column_stack([toward_aim.conj() / most_field, free, 1j * free])
    size = columns.shape[1] - 1
    bounds = Bounds.of(rows @ columns / most_field / 10 ** (level_db / 20), np.eye(size + 1)[0])
    x, _ = by_clarabel(ConeProgram(np.full(size, 2.0), np.zeros(size), bounds.rows, bounds.offset, None, None, 0))
    return 10 * np.log10(most_field**2 / (1 + x @ x))


def test_the_rounds_reach_the_optimum_of_a_dense_mesh(basis):
    beams = synthesize(basis, Constrained(-24, main_beam_radius=0.16), THETAS[:2], PHIS[:2])
    for beam in beams:
        expected = most_gain_on_a_dense_mesh(basis, direction(beam.theta, beam.phi), -24, 0.16)
        assert beam.metrics["gain_dbi"] == pytest.approx(expected, abs=0.01)
