"""`for_goal` solves for the goal itself, and the verdict tries it where a survey lacks it."""

import json

import pytest
from support import runs

from dishsweep import DishsweepError, open_survey
from dishsweep.design.study import load_design
from dishsweep.pipeline import goal_trial

LIMITS = {"sidelobe_db": {"max": -15}, "cross_pol_db": {"max": -30}}
FOR_GOAL = {"synthesis": [{"method": "for_goal"}]}
ON_AT_ONCE = {"sweep": {"beams": {"lattice": "hexagonal", "rings": 1, "spacing_deg": 4}}, "multibeam": {"colours": 3}}
MASK = [{"from_deg": 9, "to_deg": 20, "level_dbi": 15}]


def solver(tmp_path, changes):
    return load_design(runs.write_config(tmp_path, FOR_GOAL | changes)).config.synthesis[0]


@pytest.mark.parametrize(
    ("changes", "method", "objective"),
    [
        ({}, "constrained", "eirp"),
        ({"goal": {"maximize": "gain_dbi"}}, "max_gain", None),
        ({"goal": {"maximize": "gain_dbi", "limits": LIMITS}}, "constrained", "gain"),
        ({"receiver": {"noise_k": 30}}, "max_sensitivity", None),
        ({"receiver": {"noise_k": 30}, "goal": {"limits": LIMITS}}, "constrained", "sensitivity"),
        (ON_AT_ONCE, "shared_power", "edge"),
        (ON_AT_ONCE | {"goal": {"maximize": "shared_eirp_dbw"}}, "shared_power", "centre"),
    ],
)
def test_the_solver_follows_the_goal(tmp_path, changes, method, objective):
    chosen = solver(tmp_path, changes | {"synthesis": [{"method": "for_goal", "phase_bits": 6, "solve_at": "12 GHz"}]})
    assert (chosen.label, chosen.method, getattr(chosen, "objective", None)) == ("for_goal", method, objective)
    assert (chosen.phase_bits, chosen.solve_at) == (6, 12e9)


@pytest.mark.parametrize("goal", [{"minimize": "sidelobe_db"}, {"maximize": "effective_elements"}])
def test_a_goal_that_no_solver_has_is_refused(tmp_path, goal):
    with pytest.raises(DishsweepError, match=r"line \d+: synthesis\[0\]: for_goal cannot m.* give \w+ a limit"):
        solver(tmp_path, {"goal": goal})


def test_check_says_which_limits_are_held_and_which_only_judged(tmp_path, capsys):
    goal = {"limits": {"sidelobe_db": {"max": -15}, "gain_dbi": {"min": 25}, "taper_db": {"min": 1, "max": 20}}}
    assert runs.command("check", runs.write_config(tmp_path, FOR_GOAL | {"goal": goal})) == 0
    (line,) = [line for line in capsys.readouterr().out.splitlines() if line.startswith("For the goal")]
    holds, judged = line.split("; it cannot hold ")
    assert holds.endswith("highest EIRP; it holds sidelobes below -15 dB and amplitude taper below 20 dB")
    assert judged.startswith("gain above 25 dBi and amplitude taper above 1 dB")


@pytest.mark.slow
def test_every_limit_is_met_exactly_and_no_other_method_does_better(tmp_path):
    limits = LIMITS | {"taper_db": {"max": 20}, "pointing_error_deg": {"max": 0.6}, "mask_margin_db": {"min": 0.5}}
    rival = {"method": "constrained", "objective": "eirp", "sidelobe_db": -15.2, "cross_pol_db": -31, "taper_db": 19}
    rival |= {"pointing_error_deg": 0.58, "hold_mask": True, "mask_margin_db": 0.7}
    changes = {"synthesis": [{"method": "for_goal"}, rival], "goal": {"limits": limits}, "mask": MASK}
    survey = runs.survey_of(tmp_path, changes | {"sweep": {"defocus": "0.5 λ", "scan_theta_deg": [0, 2]}})
    own, other = survey.dataset.sel(synthesis="for_goal"), survey.dataset.sel(synthesis="constrained")
    assert survey.recommendation.meets_goal and survey.recommendation.method == "for_goal"
    for metric, limit in limits.items():
        assert limit.get("min", -1e9) <= own[metric].min() and own[metric].max() <= limit.get("max", 1e9)
    assert (other.status == "ok").all() and (own.eirp_dbw > other.eirp_dbw).all()
    assert survey.verdict.trial is None
    again = survey.synthesize({"method": "for_goal"}, 0.5, 2)
    assert again.metrics["eirp_dbw"] == pytest.approx(own.eirp_dbw.sel(scan_theta=2).item(), abs=0.02)


def test_a_new_goal_solves_again_what_followed_the_old_one(tmp_path):
    methods = {"synthesis": [{"method": "least_squares"}, {"method": "for_goal"}]}
    runs.survey_of(tmp_path, methods)
    run = runs.Inline(runs.write_config(tmp_path, methods | {"goal": {"limits": LIMITS}}), tmp_path / "out")
    assert [task[2].recipe.method.label for task in run.tasks] == ["for_goal"] * 2
    stored = json.loads(open_survey(tmp_path / "out").dataset.attrs["config"])["synthesis"][1]
    assert (stored["name"], stored["method"], stored["sidelobe_db"]) == ("for_goal", "constrained", -15.005)


@pytest.mark.parametrize("level", [-15, -19])
@pytest.mark.slow
def test_the_verdict_says_what_for_goal_would_gain(tmp_path, level):
    goal = {"goal": {"limits": {"sidelobe_db": {"max": level}}}}
    survey = runs.survey_of(tmp_path, goal)
    best = survey.recommendation
    with_it = runs.survey_of(tmp_path / "with", goal | FOR_GOAL).dataset
    eirp = round(with_it.eirp_dbw.sel(defocus=best.defocus_wl).min().item(), 2)
    note = survey.verdict.notes()[0]
    assert best.meets_goal == (level == -15) and "add `{method: for_goal}`" in note
    if best.meets_goal:
        assert f"gives {eirp - round(best.worst['eirp_dbw'], 2):.2f} dB more EIRP at this defocus" in note
    else:
        assert f"meets it at this defocus, with a worst EIRP of {eirp:.2f} dBW" in note
    assert " ".join(note.split()) in " ".join((tmp_path / "out/.dishsweep/summary.txt").read_text().split())


@pytest.mark.parametrize("level", [-18, -60])
def test_the_verdict_says_that_for_goal_gains_by_dropping_a_methods_own_limits(tmp_path, level):
    method = {"method": "constrained", "sidelobe_db": level}
    survey = runs.survey_of(tmp_path, {"synthesis": [method], "sweep": {"defocus": "0.5 λ"}})
    assert 'add to the goal any limit of "constrained" that you need' in survey.verdict.notes()[0]


def test_a_mask_in_one_plane_does_not_hide_high_sidelobes(tmp_path):
    mask = [{"from_deg": 9, "to_deg": 20, "level_dbi": 30, "plane_deg": 90}]
    changes = {"mask": mask, "goal": {"limits": {"mask_margin_db": {"min": 0}}}, "sweep": {"defocus": "0.5 λ"}}
    notes = runs.survey_of(tmp_path, FOR_GOAL | changes).verdict.notes()
    assert any(note.startswith("You set no sidelobe limit, and the sidelobes reach") for note in notes)


def test_a_large_array_is_not_tried_and_the_verdict_says_so(tmp_path, monkeypatch):
    monkeypatch.setattr(goal_trial, "_MOST_ELEMENTS", 8)
    assert "No method here solves for the goal itself" in runs.survey_of(tmp_path).verdict.notes()[0]


def test_a_beam_that_peaks_away_from_its_aim_is_named(tmp_path):
    survey = runs.survey_of(tmp_path, FOR_GOAL | {"sweep": {"defocus": "0.5 λ", "scan_theta_deg": [0, 4]}})
    error = survey.beam(theta_deg=4).metrics["pointing_error_deg"]
    assert f"The peak of the beam at θ = 4° is {error:.2g}° from its aim" in survey.verdict.notes()[0]
    on_axis = runs.survey_of(tmp_path, FOR_GOAL | {"sweep": {"defocus": "0.5 λ"}})
    assert not any("from its aim" in note for note in on_axis.verdict.notes())
