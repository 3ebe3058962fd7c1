"""A band is judged at all its frequencies, and the verdict says which one decides."""

import json
from dataclasses import replace

import numpy as np
import pytest
from support import runs

import dishsweep
from dishsweep.advice.study import StudyVerdict
from dishsweep.advice.tolerance import ONLY_WORST_FREQUENCY
from dishsweep.advice.verdict import Verdict
from dishsweep.config.loading import validate
from dishsweep.config.source import Source
from dishsweep.errors import DishsweepError
from dishsweep.report.page import render
from dishsweep.report.trade_plot import Curve, trade_figure
from dishsweep.stored.config import stored_config

BAND = {"sweep.frequency": ["6 GHz", "12 GHz"]}
RECEIVER = {"receiver": {"noise_k": 40}}

# The rows are the frequencies, and the columns are the planes. The lower edge alone prefers the last plane.
EIRP = [[30.0, 30.05, 30.08], [36.5, 36.0, 35.0]]


def config(changes):
    return validate(runs.config({"synthesis": [{"method": "max_gain"}]} | changes), Source("test"))


def verdict(changes, facts=None, **columns):
    values = {name: np.array(column, float)[None, :, :, None, None] for name, column in columns.items()}
    shape = next(iter(values.values())).shape
    values["sidelobe_db"] = np.full(shape, -25.0)
    return Verdict(config(BAND | changes), np.arange(shape[2]) / 2, np.full(shape, "ok"), values, facts)


def said(found):
    return " ".join([found.reason(), *found.notes()])


@pytest.mark.parametrize(
    ("changes", "metric", "over_band"),
    [
        ({}, "eirp_dbw", None),
        (RECEIVER, "g_over_t_dbk", None),
        (RECEIVER | {"sweep.frequency": ["6 GHz"]}, "g_over_t_dbk", None),
        (BAND, "eirp_dbw", "mean"),
        (BAND | {"multibeam": {"colours": 4}}, "edge_eirp_dbw", "mean"),
        (BAND | RECEIVER, "sensitivity_m2_k", "worst"),
        (BAND | {"goal": {"maximize": "eirp_dbw"}}, "eirp_dbw", "worst"),
        (BAND | RECEIVER | {"goal": {"maximize": "g_over_t_dbk"}}, "g_over_t_dbk", "worst"),
    ],
)
def test_the_default_goal_is_spelled_out(changes, metric, over_band):
    goal = config(changes).goal
    assert (goal.maximize, goal.over_band) == (metric, over_band)


def test_a_survey_that_was_stored_with_no_metric_keeps_its_worst_eirp():
    stored = stored_config({"config": json.dumps(runs.config(BAND | {"goal": {"refine": False}}))}, None, 0)
    goal = validate(stored, Source("test")).goal
    assert (goal.maximize, goal.over_band) == ("eirp_dbw", "worst")


@pytest.mark.parametrize("goal", [{"minimize": "gain_dbi"}, {"maximize": "c_over_i_db"}])
def test_only_a_power_has_a_mean(goal):
    with pytest.raises(DishsweepError, match="remove it to judge"):
        config(BAND | {"goal": goal | {"over_band": "mean"}})


def test_every_frequency_counts_in_the_default_for_a_transmitter():
    found = verdict({}, eirp_dbw=EIRP)
    assert found.choice == (0, 0)
    assert found.table().rows[0] == ["Mean EIRP over the band", "33.25 dBW"]
    assert "decides most is 12 GHz" in said(found)
    assert "costs 0.08 dB at 6 GHz (where 1 λ is best)" in said(found)


def test_the_mean_does_not_depend_on_how_the_metric_grows():
    for growth_db in (-20, 0, 20):
        assert verdict({}, eirp_dbw=np.add(EIRP, [[0], [growth_db]])).choice == (0, 0)


def test_a_stated_goal_keeps_its_meaning_and_names_its_cost():
    found = verdict({"goal": {"maximize": "eirp_dbw"}}, eirp_dbw=EIRP)
    assert found.choice == (0, 2)
    assert "decides is 6 GHz" in said(found)
    assert "costs 1.50 dB at 12 GHz (where 0 λ is best)" in said(found)
    assert "`over_band: mean`" in said(found)


def test_within_a_tenth_of_a_decibel_holds_at_every_frequency():
    found = verdict({"goal": {"maximize": "eirp_dbw"}}, eirp_dbw=[[30, 30.05, 30], [35.5, 36, 35.59]])
    assert found.judgement.plateau(found.choice, 0.1) == (1, 1)
    assert "0 λ loses 0.50 dB at 12 GHz, and 1 λ loses 0.41 dB at 12 GHz" in said(found)
    assert "will do" not in said(found)


def test_a_broad_optimum_claims_only_that_little_is_lost():
    found = verdict({"goal": {"maximize": "eirp_dbw"}}, eirp_dbw=EIRP)
    assert "the EIRP is at most 0.1 dB worse than here, at every frequency" in said(found)


def test_every_direction_of_a_move_names_the_mirror_that_the_array_faces():
    cassegrain = {"reflector.subreflector": {"eccentricity": 2, "foci_distance": "3 λ"}}
    ranges = {"held_range": np.array([-0.1, 0.2]), "solved_range": np.array([-0.2, 0.3])}
    found = verdict(cassegrain | {"goal": {"maximize": "eirp_dbw"}}, ranges, eirp_dbw=[[30, 31, 32], [36, 37, 38]])
    assert "Extend sweep.defocus toward the subreflector." in said(found)
    assert "0.10 λ (2.5 mm) for a move away from the subreflector, and 0.20 λ" in said(found)
    assert "dish" not in said(found)


def test_a_tolerance_of_an_earlier_release_says_what_it_covers():
    ranges = {"held_range": np.array([-0.1, 0.1]), "solved_range": np.array([-0.2, 0.2])}
    goal = {"goal": {"maximize": "eirp_dbw"}}
    assert "at any frequency" in said(verdict(goal, ranges, eirp_dbw=EIRP))
    assert "may lose more" in said(verdict(goal, ranges | {ONLY_WORST_FREQUENCY: True}, eirp_dbw=EIRP))


def test_a_mean_is_not_drawn_beside_another_surveys_worst():
    goals = [{}, {"maximize": "eirp_dbw"}]
    curves = [Curve("a", verdict({"goal": goal}, eirp_dbw=EIRP).judgement, 0) for goal in goals]
    panel = trade_figure(curves, "both").axes[0]
    assert panel.get_ylabel() == "EIRP (dBW)"
    np.testing.assert_allclose(panel.lines[0].get_ydata(), EIRP[0])


def test_a_study_names_what_its_designs_cost_at_other_frequencies():
    outcomes = {
        "design_rank": [2, 0, 1],
        "meets_goal": [1, 1, 1],
        "element_count": [4, 9, 16],
        "best_synthesis": ["a"] * 3,
        "best_defocus": [0, 0, 0],
        "best_merit": [29.95, 30, 29.98],
        "band_merit": [[29.95, 34], [30, 36], [29.98, 36.7]],
        "frequency": [6e9, 12e9],
    }
    goal = config(BAND | {"goal": {"maximize": "eirp_dbw"}}).goal
    study = StudyVerdict({"size": [2, 3, 4]}, goal, {name: np.array(column) for name, column in outcomes.items()})
    notes = " ".join(study.notes())
    assert "0.05 dB less EIRP (it loses the most at 12 GHz: 2.00 dB)" in notes
    assert "at 12 GHz, where design 2 (size = 4) is 0.70 dB better" in notes


@pytest.mark.slow
def test_a_study_of_a_band_is_stored_and_drawn_by_its_mean(tmp_path):
    changes = BAND | {"vary": {"reflector.f_over_d": [0.4, 0.5]}, "synthesis": [{"method": "max_gain"}]}
    survey = dishsweep.run(runs.config(changes), out=tmp_path / "band", cores=1, plots=False, quiet=True)
    worst = survey.dataset.eirp_dbw.min(["scan_theta", "scan_phi"]).squeeze("synthesis")
    np.testing.assert_allclose(survey.dataset.best_merit, worst.mean("frequency").max("defocus"))
    np.testing.assert_allclose(survey.dataset.band_merit.mean("frequency"), survey.dataset.best_merit)

    best = survey.recommendation
    own = worst.sel(design=best.design)
    np.testing.assert_allclose(survey.plot("band").axes[0].lines[0].get_ydata(), own.sel(defocus=best.defocus_wl))
    np.testing.assert_allclose(survey.plot("trade").axes[0].lines[0].get_ydata(), own.mean("frequency"))
    assert 'id="band"' in render(survey)


@pytest.mark.slow
def test_the_axial_tolerance_holds_at_every_frequency(tmp_path):
    changes = {
        "sweep.frequency": ["9 GHz", "15 GHz"],
        "sweep.scan_theta_deg": 0,
        "synthesis": [{"method": "max_gain"}],
        "goal": {"maximize": "gain_dbi", "refine": True},
    }
    survey = dishsweep.run(runs.config(changes), out=tmp_path / "band", cores=1, plots=False, quiet=True)
    best = survey.recommendation.defocus_wl

    def losses_db(shift):
        losses = []
        for hertz in (9e9, 15e9):
            beam = survey.beam(frequency_hz=hertz)
            co, _ = replace(beam, defocus_wl=best + shift).field(0, 0)
            losses.append(beam.metrics["gain_dbi"] - 20 * np.log10(abs(co)))
        return losses

    for shift, step in zip(map(float, survey.attributes["held_range"]), (-0.02, 0.02), strict=True):
        assert max(losses_db(shift)) <= 0.1 < max(losses_db(shift + step))
