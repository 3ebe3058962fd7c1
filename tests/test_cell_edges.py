"""The EIRP at the edges of the cells, against the tests' own direct sum and a general solver."""

import numpy as np
import pytest
from scipy.optimize import minimize
from support import runs, sky, witness

from dishsweep.config.beams import BeamsConfig
from dishsweep.design.beams import BeamList
from dishsweep.metrics.cells import border
from dishsweep.optics import Antenna, FeedArray, HalfAngle, Paraboloid, compute_basis, square_layout
from dishsweep.synthesis import Hardware, MaxGain, SharedPower, synthesize

DISH = {"diameter": 14, "focal_length": 8, "edge_diffraction": True}
POSITIONS = square_layout(4, 2, 0.7)
LISTED = [
    {"theta_deg": 5, "phi_deg": 0, "radius_deg": 2.2},
    {"theta_deg": 4.5, "phi_deg": 170, "radius_deg": 2.6, "relative_eirp_db": -2},
]
PAIR = BeamList.of(BeamsConfig(listed=LISTED))
LABELS = ["EIRP at the edge, all on", "EIRP at the centre, all on"]
LEVELS = 10 ** (np.array([0, -2]) / 20)


@pytest.fixture(scope="module")
def basis():
    return compute_basis(Antenna(Paraboloid(**DISH), FeedArray(HalfAngle(8), POSITIONS, defocus=0.3)), np.radians(26))


@pytest.fixture(scope="module")
def rows():
    """Each element's field (cell, place, element): at the centre, and then on two rings."""
    offsets = np.array([np.concatenate([[0], border(cell, 36), border(cell, 12) / 2]) for cell in PAIR.cells])
    places = (PAIR.places[:, None] + offsets) * np.pi / 180
    directions = witness.unit(np.abs(places), np.angle(places)).reshape(-1, 3)
    fields = witness.field(directions, POSITIONS, defocus=0.3, planes=witness.half_angle(8), rings=16, **DISH)
    return fields[:, 0].T.reshape(*places.shape, -1)


def formed(basis, method, **hardware):
    return synthesize(basis, method, *np.radians(PAIR.scans).T, Hardware(**hardware), multibeam=PAIR.multibeam(1))


def true_edges_dbw(basis, rows, weights):
    driven = weights * (LEVELS / np.abs((rows[:, 0] * weights).sum(1)))[:, None]
    driven /= np.linalg.norm(driven, axis=0).max()
    return sky.db(basis.kappa**0.5 * np.einsum("bkn,bn->bk", rows, driven)).min(1)


def weakest_dbw(beams):
    return min(beam.metrics["edge_eirp_dbw"] - level_db for beam, level_db in zip(beams, sky.db(LEVELS), strict=True))


@pytest.mark.parametrize("method", [MaxGain(), SharedPower(), SharedPower(where="edge")], ids=repr)
def test_the_edge_eirp_is_that_of_the_direct_sum(basis, rows, method):
    beams = formed(basis, method)
    expected = true_edges_dbw(basis, rows, np.array([beam.weights for beam in beams]))
    np.testing.assert_allclose([beam.metrics["edge_eirp_dbw"] for beam in beams], expected, atol=0.02)


@pytest.mark.parametrize("ratio_db", [None, 20])
@pytest.mark.slow
def test_a_general_solver_cannot_improve_the_edge_objective(basis, rows, ratio_db):
    at_centres, at_edges = (formed(basis, SharedPower(ratio_db, where)) for where in ("centre", "edge"))
    assert {beam.status for beam in (*at_centres, *at_edges)} == {"ok"}  # at 20 dB, the first search finds nothing
    assert weakest_dbw(at_edges) > weakest_dbw(at_centres) + 0.2
    assert at_centres[0].metrics["shared_eirp_dbw"] > at_edges[0].metrics["shared_eirp_dbw"]
    scaled = rows / np.abs(rows).max()

    def waves(x):
        return np.ascontiguousarray(x[:-2]).view(complex).reshape(2, -1)

    def room(x):
        power = np.abs(scaled @ waves(x).T) ** 2
        parts = [1 - (np.abs(waves(x)) ** 2).sum(0), *(power[b, :, b] / LEVELS[b] ** 2 - x[-1] for b in (0, 1))]
        if ratio_db:
            parts += [power[b, :, b] - 10 ** (ratio_db / 10) * power[b, :, 1 - b] for b in (0, 1)]
        return np.concatenate(parts)

    def equal_centres(x):
        return ((scaled[:, 0] * waves(x)).sum(1) / LEVELS - x[-2]).view(float)

    ours = np.array([beam.weights for beam in at_edges])
    ours *= (LEVELS / (scaled[:, 0] * ours).sum(1))[:, None]
    strongest = np.linalg.norm(ours, axis=0).max()
    start = np.append((ours / strongest).ravel().view(float), [1 / strongest, 0])
    assert room(start).min() > -1e-9  # the C/I holds by the direct sum
    limits = [{"type": "ineq", "fun": room}, {"type": "eq", "fun": equal_centres}]
    best = minimize(lambda x: -x[-1], start, method="SLSQP", constraints=limits, options={"maxiter": 400})
    assert room(best.x).min() > -1e-5
    expected = (true_edges_dbw(basis, rows, waves(best.x)) - sky.db(LEVELS)).min()
    assert weakest_dbw(at_edges) == pytest.approx(expected, abs=0.03)


def test_the_edge_objective_keeps_to_the_hardware(basis):
    hardware = {"max_elements": 4, "failed_elements": (0,), "solve_again": True}
    at_centres, at_edges = (formed(basis, SharedPower(where=where), **hardware) for where in ("centre", "edge"))
    assert all(np.count_nonzero(beam.weights) == 4 and beam.weights[0] == 0 for beam in at_edges)
    assert weakest_dbw(at_edges) > weakest_dbw(at_centres)


@pytest.mark.slow
def test_a_rounded_beam_holds_its_ratio_and_its_edge(basis):
    ideal, rounded = (
        formed(basis, SharedPower(16, "edge"), **steps) for steps in ({}, {"phase_bits": 6, "attenuator_step_db": 0.5})
    )
    assert {beam.status for beam in rounded} == {"ok"}
    assert weakest_dbw(ideal) - 0.4 < weakest_dbw(rounded) < weakest_dbw(ideal) + 0.1


def test_a_survey_is_judged_at_the_edges_unless_its_goal_says_otherwise(tmp_path):
    changes = {
        "sweep": {"defocus": "0.3 lambda", "beams": {"listed": [{**beam, "relative_eirp_db": 0} for beam in LISTED]}},
        "multibeam": {},
        "synthesis": [{"method": "shared_power"}, {"method": "for_goal"}],
    }
    survey = runs.survey_of(tmp_path, changes)
    assert survey.recommendation.method == "for_goal" and survey.design.config.synthesis[1].objective == "edge"
    assert [row[0] for row in survey.verdict.table().rows[:2]] == LABELS

    stated = runs.survey_of(tmp_path, changes | {"goal": {"maximize": "shared_eirp_dbw"}})
    assert stated.recommendation.method == "shared_power"
    assert [row[0] for row in stated.verdict.table().rows[:2]] == LABELS[::-1]
    _, row, _ = stated.verdict.worst_beam()  # the beams have the same EIRP, so the sidelobes decide
    levels = np.fmax(stated.dataset.sidelobe_db, stated.dataset.shoulder_db).sel(synthesis="shared_power")
    assert row == levels.values.argmax() and np.ptp(levels.values) > 0.1
