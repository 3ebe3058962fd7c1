"""`constrained` holds a limit on the taper, on the pointing error, and a margin under the mask."""

from functools import cache

import numpy as np
import pytest
from scipy.optimize import minimize
from support import paper, sky, witness

from dishsweep.optics import direction, square_layout
from dishsweep.synthesis import Constrained, Hardware, MaskPiece, synthesize

POSITIONS = square_layout(3, 3, 0.6)
SCAN = (np.radians(2), np.radians(30))


@cache
def basis():
    return paper.basis_of(POSITIONS, 0.5, 14)


def beam_of(method, **options):
    return synthesize(basis(), method, *SCAN, **options)[0]


@pytest.mark.parametrize("taper_db", [3, 10])
def test_the_most_gain_within_a_taper_against_a_general_optimizer(taper_db):
    fields = witness.field(witness.unit(*SCAN)[None], POSITIONS, defocus=0.5)[:, 0, 0]

    def loss(x):
        weights = x[:9] * np.exp(1j * x[9:])
        return -10 * np.log10(abs(fields @ weights) ** 2 / (weights.conj() @ basis().overlap @ weights).real)

    random = np.random.default_rng(0)
    bounds = [(10 ** (-taper_db / 20), 1)] * 9 + [(None, None)] * 9
    starts = [np.append(np.ones(9), random.normal(-np.angle(fields), 0.7)) for _ in range(6)]
    best = -min(minimize(loss, start, bounds=bounds).fun for start in starts)
    beam = beam_of(Constrained(taper_db=taper_db))
    assert beam.status == "ok" and np.ptp(sky.db(beam.weights)) <= taper_db
    assert beam.metrics["gain_dbi"] == pytest.approx(best, abs=0.02)
    assert beam_of(Constrained()).metrics["gain_dbi"] > best + 0.02


@pytest.mark.parametrize(("objective", "metric"), [("gain", "gain_dbi"), ("eirp", "eirp_dbw")])
def test_a_pointing_limit_costs_less_than_a_zero_slope(objective, metric):
    free = beam_of(Constrained(-11, main_beam_radius=0.08, objective=objective))
    allowed = np.radians(free.metrics["pointing_error_deg"]) / 2
    held = beam_of(Constrained(-11, main_beam_radius=0.08, objective=objective, pointing_error=allowed))
    centred = beam_of(Constrained(-11, main_beam_radius=0.08, objective=objective, zero_slope=True))
    assert held.status == "ok" and centred.metrics[metric] < held.metrics[metric] < free.metrics[metric]

    aim = direction(*SCAN)
    u, v = aim[:2, None, None] + np.meshgrid(*[np.linspace(-1.5, 1.5, 31) * allowed] * 2)
    around = np.column_stack([u.ravel(), v.ravel(), np.sqrt(1 - u**2 - v**2).ravel()])
    top = around[np.abs(witness.field(around, POSITIONS, held.weights, defocus=0.5, rings=14)[0]).argmax()]
    assert np.linalg.norm(top - aim) / allowed == pytest.approx(0.97, abs=0.08)


def test_all_the_limits_together_with_a_failed_element():
    mask = [MaskPiece(np.radians(5), np.radians(11), 22.5)]
    limits = {"taper_db": 14, "pointing_error": np.radians(0.3), "hold_mask": True, "mask_margin_db": 1.0}
    hardware = Hardware(failed_elements=(8,), solve_again=True)
    beam = beam_of(Constrained(-10, objective="eirp", **limits), mask=mask, hardware=hardware)
    assert beam.status == "ok" and beam.weights[8] == 0
    assert beam.metrics["taper_db"] <= 14 and beam.metrics["pointing_error_deg"] <= 0.3
    assert 1 <= beam.metrics["mask_margin_db"] < 1.1 and beam.metrics["sidelobe_db"] <= -10


def test_a_taper_that_the_search_cannot_hold_is_not_called_infeasible():
    assert beam_of(Constrained(-16)).status == "ok"
    beam = beam_of(Constrained(-16, taper_db=0.5))
    assert beam.status == "limit_missed" and beam.metrics["taper_db"] <= 0.5 and beam.metrics["sidelobe_db"] > -16
