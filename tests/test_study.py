"""A study runs many designs at once, and the refinement finds the best defocus."""

import shutil
import zipfile

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from support import runs

from dishsweep import DishsweepError, open_survey
from dishsweep.advice.goal import Bound, Judgement
from dishsweep.advice.refinement import promise, toward_the_best
from dishsweep.advice.study import StudyVerdict
from dishsweep.advice.verdict import Verdict
from dishsweep.config.loading import validate
from dishsweep.config.models import GoalConfig
from dishsweep.config.source import Source
from dishsweep.design.study import Study
from dishsweep.report import study_plots

VARY = {"feed.array.size": [[2, 2], [3, 3]], "reflector.f_over_d": {"start": 0.4, "stop": 0.5, "step": 0.1}}
STUDY = {"vary": VARY, "synthesis": [{"method": "max_gain"}], "field_of_view_deg": None}


@pytest.fixture(scope="module")
def done(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    runs.survey_of(folder, STUDY)
    return folder


@pytest.fixture
def study(done, tmp_path):
    return shutil.copytree(done, tmp_path / "study")


def again(folder, changes):
    return runs.Inline(runs.write_config(folder, STUDY | changes), folder / "out")


def test_each_design_has_the_numbers_of_its_own_survey(study, tmp_path):
    survey = open_survey(study / "out")
    table = pd.read_csv(study / "out/metrics.csv")
    own = {"feed.array.size": [2, 2], "reflector.f_over_d": 0.5}
    alone = runs.survey_of(tmp_path, {key: value for key, value in STUDY.items() if key != "vary"} | own)
    data = survey.dataset
    assert "design" not in alone.dataset.dims
    assert data.gain_dbi.dims == ("design", *alone.dataset.gain_dbi.dims)
    np.testing.assert_allclose(data.eirp_dbw[1], alone.dataset.eirp_dbw, atol=1e-6)
    assert np.isnan(data.weight[1, ..., 4:]).all()
    assert list(data["reflector.f_over_d"].values) == [0.4, 0.5, 0.4, 0.5]
    assert list(table.columns[:4]) == ["design", *VARY, "synthesis"]
    assert len(table) == 16
    np.testing.assert_allclose(table[table.design == 1].eirp_dbw, alone.dataset.eirp_dbw.values.ravel(), atol=1e-6)
    worst = data.eirp_dbw.min(["scan_theta", "scan_phi"]).max(["defocus", "synthesis", "frequency"])
    assert survey.study.best == worst.argmax("design")
    assert len(survey.beam(design=3).weights) == 9
    for wanted in (1, "1", own, "feed.array.size=[2,2]; reflector.f_over_d=0.50"):
        beam = survey.beam(defocus_wl=0.5, theta_deg=3, design=wanted)
        np.testing.assert_allclose(beam.field([0, 3], 0), alone.beam(None, 0.5, 3).field([0, 3], 0), atol=1e-5)
    with pytest.raises(DishsweepError, match="has 2 such designs"):
        survey.beam(design={"reflector.f_over_d": 0.5})
    plain = xr.open_zarr(study / "out/survey.zarr")
    assert "feed.array.size" in plain.coords
    assert plain.where(plain.status == "ok").gain_dbi.notnull().all()


def test_a_new_value_computes_only_its_designs(study):
    assert again(study, {}).due == ["plots-trade", "plots-beams", "report"]
    run = again(study, {"vary": VARY | {"reflector.f_over_d": [0.4, 0.45, 0.5]}})
    assert (run.count("start_plane"), run.count("solve_batch")) == (4, 4)


@pytest.mark.parametrize("keep", [True, False])
def test_designs_of_the_same_optics_share_their_basis(tmp_path, keep):
    run = again(tmp_path, {"vary": {"receiver.noise_k": [10, 30, 90]}, "keep_basis": keep})
    assert run.count("start_plane" if keep else "solve_plane") == 2
    assert len(list((tmp_path / "out").glob("basis/*"))) == (2 if keep else 0)
    assert (np.diff(open_survey(tmp_path / "out").dataset.best_merit) < -1).all()


@pytest.mark.slow
def test_the_commands_work_on_a_study(study, tmp_path, capsys):
    out = study / "out"
    packed = tmp_path / "a.zip"
    assert runs.command("check", study / "survey.yaml") == 0
    told = capsys.readouterr().out
    assert "4 designs, and 0 skipped: 8 planes, 16 beams" in told
    assert "Time " in told
    assert runs.command("archive", out, packed) == runs.command("verify", packed) == 0
    assert runs.command("export", packed, tmp_path / "w.csv", "--design", 0) == 0
    assert len(pd.read_csv(tmp_path / "w.csv")) == 4
    assert "count from 0 to 3" in runs.command("beam", packed, "--design", 4, "--plot", tmp_path / "b.png")
    zipfile.ZipFile(packed).extractall(tmp_path / "unpacked")
    assert (tmp_path / "unpacked/metrics.csv").read_bytes() == (out / "metrics.csv").read_bytes()
    assert runs.Inline(tmp_path / "unpacked/config.json", out).count("solve_batch") == 0
    again(study, {"vary": VARY | {"reflector.f_over_d": 0.4}})
    assert runs.command("prune", out) == runs.command("verify", out) == 0
    assert len(list(out.glob("basis/*"))) == 4
    chunk = next(out.glob("survey.zarr/weight/c.*"))
    chunk.write_bytes(chunk.read_bytes()[:-1])
    assert "weight" in runs.command("verify", out)


@pytest.mark.slow
def test_with_no_basis_kept_everything_still_works(study, tmp_path):
    before = open_survey(study / "out").beam(design=0).field(2, 0)
    assert again(study, {"keep_basis": False}).count("solve_plane") == 0
    assert not list(study.glob("out/basis/*"))
    assert runs.command("verify", study / "out") == runs.command("archive", study / "out", tmp_path / "a.zip") == 0
    np.testing.assert_allclose(open_survey(tmp_path / "a.zip").beam(design=0).field(2, 0), before, atol=1e-4)


@pytest.mark.slow
def test_groups_files_and_impossible_designs(tmp_path):
    for name, rows in (("a.csv", "0,0\n9,0\n"), ("b.csv", "0,0\n0,12\n12,0\n")):
        (tmp_path / name).write_text("x_mm,y_mm\n" + rows)
    bend = {"zernike": [{"n": 2, "m": 0, "amplitude": "1 mm"}]}
    vary = {
        "pair": {"feed.array.file": ["a.csv", "b.csv"], "reflector.distortion": [None, bend]},
        "reflector.focal_length": {"start": "5 mm", "stop": "0.135 m", "step": "13 cm"},
    }
    again(tmp_path, {"vary": vary, "feed.array": {"layout": "custom"}})
    survey = open_survey(tmp_path / "out")
    assert list(survey.dataset.element_count.values) == [2, 3]
    assert np.isnan(survey.dataset.one_element_gain_dbi[0])
    assert survey.warnings[0].startswith("Skipped feed.array.file = a.csv")
    assert "focal_length = 5 mm" in survey.warnings[0]
    assert "distortion" not in " ".join(survey.of_design(0).verdict.notes())
    (tmp_path / "out/config.json").write_text(survey.attributes["config"])
    assert runs.Inline(tmp_path / "out/config.json", tmp_path / "out").count("solve_batch") == 0


@pytest.mark.parametrize(
    ("vary", "told"),
    [
        ({"sweep.defocus": ["1 mm"]}, "not a key under reflector, feed or receiver"),
        (
            {"feed.array.spcing": ["1 mm", "2 mm"]},
            r"line \d+: feed.array.spcing: is an unknown key; did you mean spacing",
        ),
        ({"both": {"feed.array.size": [2, 3], "feed.array.spacing": ["9 mm"]}}, "the same number of values"),
        ({"feed.array.size": [2, 2]}, "one value twice"),
        ({"feed.array": [{}], "feed.array.size": [2]}, "varied already"),
        ({"reflector.f_over_d": {"start": 0.3, "stop": 0.9, "step": 0.00001}}, "60,001 designs, and the limit"),
        ({"reflector.f_over_d": []}, "has no values"),
        ([1], "should hold lines"),
    ],
)
def test_an_impossible_study_is_refused(tmp_path, vary, told):
    with pytest.raises(DishsweepError, match=told):
        Study.from_file(runs.write_config(tmp_path, {"vary": vary}))


def test_the_smallest_array_and_what_matters():
    varied = {"size": ["2", "2", "3", "3", "4", "4"], "gap": [0.5, 0.6] * 3}
    outcomes = {
        "design_rank": [5, 4, 3, 2, 1, 0],
        "meets_goal": [0, 0, 1, 1, 1, 1],
        "element_count": [4, 4, 9, 9, 16, 16],
        "best_merit": [39, 38, 40, 40.5, 43, 43.2],
        "best_synthesis": ["m"] * 6,
        "best_defocus": [1.0] * 6,
    }
    verdict = StudyVerdict(
        varied, GoalConfig(limits={"sidelobe_db": {"max": -9}}), {k: np.array(v) for k, v in outcomes.items()}
    )
    told = " ".join(verdict.notes())
    assert verdict.front == [3, 5] and "has 9 elements, and 2.70 dB less EIRP." in told
    assert 'It is design 3 (size = 3, gap = 0.6), with method "m" at 1 λ.' in told
    assert "size by 5.20 dB and gap by 0.20 dB. Where no design meets the goal, the closest one is counted." in told
    assert "With size = 2, no design meets the goal at any defocus tried." in told
    np.testing.assert_array_equal(verdict.best_over("size", "gap"), [[39, 38], [40, 40.5], [43, 43.2]])


def study_verdict(goal, **outcomes):
    """Three designs of 4, 9 and 16 elements. The largest is the best."""
    common = {"design_rank": [2, 1, 0], "element_count": [4, 9, 16], "best_synthesis": ["m"] * 3}
    outcomes = common | {"best_defocus": [1.0] * 3} | outcomes
    return StudyVerdict({"size": [2, 3, 4]}, goal, {name: np.array(column) for name, column in outcomes.items()})


@pytest.mark.parametrize("best_meets", [0, 1])
def test_a_design_that_was_not_looked_into_is_not_said_to_miss_the_goal(best_meets):
    outcomes = {"meets_goal": [0, 0, best_meets], "may_meet_goal": [0, 1, 0], "best_merit": [30, 31, 32]}
    told = " ".join(study_verdict(GoalConfig(), **outcomes).notes())
    assert "may meet it between them. It is design 1 (size = 3), with 9 elements. To find out, add `refine" in told
    assert "size by 2.00 dB" in told


def test_a_design_with_no_shoulder_has_no_place_in_a_difference():
    verdict = study_verdict(GoalConfig(minimize="shoulder_db"), meets_goal=[1, 1, 1], best_merit=[-20, -23, -np.inf])
    told = " ".join(verdict.notes())
    assert "The smallest of them has 4 elements. It is" in told
    assert "size by 3.00 dB. With size = 4, the best design has no finite shoulder to compare." in told


@pytest.mark.slow
def test_the_map_shows_the_designs_that_miss_the_goal(study):
    merits = open_survey(study / "out").dataset.best_merit.values
    again(study, {"goal": {"limits": {"eirp_dbw": {"min": float(np.median(merits))}}}})
    survey = open_survey(study / "out")
    axes = study_plots.study_map(survey).axes[0]
    assert sorted(float(text.get_text()) for text in axes.texts) == pytest.approx(sorted(merits), abs=0.005)
    hatched = [np.add(patch.get_xy(), 0.5).astype(int) for patch in axes.patches]
    cells = axes.images[0].get_array()
    assert sorted(cells[y, x] for x, y in hatched) == pytest.approx(sorted(merits)[:2])
    worths = {effect.keys[0]: effect.spread_db for effect in survey.study.effects}
    assert worths["feed.array.size"] == pytest.approx(np.ptp(merits.reshape(2, 2).max(1)))


def test_the_page_keeps_the_trades_of_the_best_designs(study, monkeypatch):
    monkeypatch.setattr(study_plots, "_MOST_NUMBERS", 16)
    survey = open_survey(study / "out")
    data = study_plots.study_data(survey)
    assert len(data["trades"]) == 2
    assert len(data["merit"]) == 4
    eirp = data["trades"][survey.study.best]["curves"][0]["worst"][0]
    assert eirp == pytest.approx(survey.verdict.judgement.worst("eirp_dbw")[0], abs=1e-3)


@pytest.mark.parametrize("seed", range(60))
def test_the_search_finds_a_top_a_kink_or_a_limit(seed):
    random = np.random.default_rng(seed)
    fine = np.arange(0, 3.0001, 0.001)
    top = random.uniform(0.1, 2.9)
    width = random.uniform(0.5, 3)
    limit = random.uniform(0.3, 2.9) if seed % 2 else 9  # 9 is beyond the sweep

    def merit(x):
        smooth = -width * (x - top) ** 2 - 0.1 * (x - top) ** 3
        return np.minimum(smooth, 2 * (top - 0.2 - x)) if seed % 3 == 0 else smooth

    def judged(x):
        failing = seed % 4 == 3  # beyond the limit, the beams fail; otherwise their sidelobes are too high
        sidelobe_db = np.full_like(x, -20) if failing else x**2 - limit**2 - 20
        values = {"gain_dbi": merit(x), "sidelobe_db": sidelobe_db}
        status = np.where(failing & (x > limit), "infeasible", "ok").reshape(1, 1, -1, 1, 1)
        values = {name: column.reshape(status.shape) for name, column in values.items()}
        return Judgement(values, status, x, "gain_dbi", 1, (Bound("sidelobe_db", -1, -20),))

    x = np.arange(0, 3.1, 0.5)
    for count in range(14):
        x = np.union1d(x, toward_the_best(judged(x), count >= 4))
    true = judged(fine)
    found = judged(x)
    assert abs(x[found.best()[1]] - fine[true.best()[1]]) <= 0.0211
    assert len(x) - 7 <= 12


def test_a_method_that_is_behind_on_the_grid_can_overtake():
    """The second rises steeply, and misses its limit only just before the next plane."""

    def judged(x):
        values = {"gain_dbi": [40 - (x - 1) ** 2, 35 + 3 * x], "sidelobe_db": [0 * x - 30, x - 21.9]}
        values = {name: np.reshape(column, (2, 1, -1, 1, 1)) for name, column in values.items()}
        return Judgement(
            values, np.full((2, 1, len(x), 1, 1), "ok"), x, "gain_dbi", 1, (Bound("sidelobe_db", -1, -20),)
        )

    x = np.arange(4.0)
    assert judged(x).best()[0] == 0
    for _ in range(6):
        x = np.union1d(x, toward_the_best(judged(x), False))
    method, best = judged(x).best()
    assert method == 1
    assert x[best] == pytest.approx(1.9, abs=0.02)


def judgement_of(x, eirp, sidelobe):
    """One beam at each defocus `x`. The goal is the highest EIRP, of 33 dBW at least, with sidelobes below -19 dB."""
    status = np.full((1, 1, len(x), 1, 1), "ok")
    values = {"eirp_dbw": eirp(x).reshape(status.shape), "sidelobe_db": sidelobe(x).reshape(status.shape)}
    return Judgement(values, status, x, "eirp_dbw", 1, (Bound("eirp_dbw", 1, 33), Bound("sidelobe_db", -1, -19)))


@pytest.mark.parametrize(
    ("eirp", "sidelobe", "best"),
    [
        (lambda x: 30.6 + 2 * x, lambda x: x**2 - 20.69, 1.3),  # the planes at 1 and 2 fail different limits
        (lambda x: 33.4 - 2 * np.abs(x - 1.45), lambda x: 0 * x - 25, 1.45),  # a top stands between two that fail
        (lambda x: 34 + x, lambda x: np.minimum(3 * x - 20, 3 * np.abs(x - 2.5) - 19.6), 2.7),  # far from the best
    ],
)
def test_the_search_finds_the_goal_between_two_planes_that_miss_it(eirp, sidelobe, best):
    x = np.arange(5.0)
    assert promise(judgement_of(x, eirp, sidelobe)) >= eirp(best)
    for count in range(14):
        x = np.union1d(x, toward_the_best(judgement_of(x, eirp, sidelobe), count >= 4))
    found = judgement_of(x, eirp, sidelobe)
    assert found.acceptable[found.best()]
    assert x[found.best()[1]] == pytest.approx(best, abs=0.0211)


def test_a_design_that_is_far_from_a_limit_promises_nothing():
    assert promise(judgement_of(np.arange(3.0), lambda x: 26 + x, lambda x: x - 20.5)) == -np.inf


def test_nothing_is_sought_beyond_an_infinite_merit():
    x = np.arange(3.0)
    found = judgement_of(x, lambda x: np.where(x > 0, np.inf, 35), lambda x: 0 * x - 25)
    assert toward_the_best(found, False) == []


def notes_of(eirp, sidelobe=-25, defocus=(0, 0.5, 1), facts=None):
    """The notes on one beam for each method and defocus, whose sidelobes must be below -20 dB."""
    eirp = np.array(eirp, float, ndmin=2)[:, None, :, None, None]
    values = {"eirp_dbw": eirp, "sidelobe_db": np.broadcast_to(np.array(sidelobe, ndmin=2), eirp.shape[:3:2])}
    values["sidelobe_db"] = values["sidelobe_db"].reshape(eirp.shape).astype(float)
    methods = [{"method": "max_gain", "name": name, "phase_bits": 3} for name in "ab"[: len(eirp)]]
    goal = {"limits": {"sidelobe_db": {"max": -20}, "eirp_dbw": {"min": 35}}}
    config = validate(runs.config({"goal": goal, "synthesis": methods}), Source("test"))
    return " ".join(Verdict(config, np.array(defocus), np.full(eirp.shape, "ok"), values, facts).notes())


def test_the_focal_plane_will_do_if_it_is_nearly_the_best():
    told = notes_of([40, 40.004, 39])
    assert "The focal plane will do. It meets the goal, and a move to 0.5 λ improves the EIRP by less than 0.01" in told
    assert "can jump between planes" in told
    assert "The focal plane will do. No plane" in notes_of([40, 39, 38])
    told = notes_of([[39, 40.05, 39], [40, 39, 39]], [[-15, -25, -25], [-25] * 3])
    assert 'will do. There, method "b" meets the goal' in told
    assert "does not meet the goal. The goal asks" not in told
    assert "will do" not in notes_of([40, 40.2, 39])
    assert "will do" not in notes_of([40, 40.004, 39], [-19, -25, -25])
    assert "will do" not in notes_of([40, 40.004, 39], defocus=(0.1, 0.5, 1))


def test_a_survey_says_where_the_goal_may_yet_be_met():
    assert "may meet the goal between 0.5 λ and 1 λ" in notes_of([32, 34, 37], [-24, -22, -19])
    assert "may meet" not in notes_of([22, 24, 27], [-24, -22, -19])


def test_the_end_of_the_sweep_is_that_of_the_config():
    planes = {"defocus": (0, 0.5, 0.92, 1), "facts": {"swept": np.array([0, 0.5, 1])}}
    assert "1 λ, is at the end of the sweep, so a better one may lie beyond" in notes_of([38, 39, 41, 40], **planes)
    assert "end of the sweep" not in notes_of([38, 40.5, 41, 40], **planes)


def test_a_tolerance_of_the_first_release_is_not_called_checked():
    told = notes_of([38, 40, 39], facts={"held_range": np.array([-1.0, 2.0])})
    assert "it is 1.00 λ (25.0 mm) for a move away from the dish, and at least 2.00 λ" in told
    assert "tried only a few shifts" in told
    assert "solves the weights again" not in told


DEEP_FEED = {
    "reflector": {"diameter": "12 lambda", "focal_length": "7 lambda"},
    "feed": {
        "element": {"model": "half_angle", "exponent": 7},
        "array": {"layout": "square", "size": [4, 4], "spacing": "0.5 lambda"},
    },
    "field_of_view_deg": 25,
}


def sweep_of(defocuses, **more):
    return {"defocus": [f"{defocus:.2f} lambda" for defocus in defocuses], "scan_theta_deg": [0, 2]} | more


@pytest.mark.slow
def test_a_study_finds_the_smallest_array_between_its_planes(tmp_path):
    goal = {"refine": True, "limits": {"sidelobe_db": {"max": -19}, "eirp_dbw": {"min": 33}}}
    changes = DEEP_FEED | {"sweep": sweep_of([0, 0.75, 1.5]), "goal": goal}
    survey = runs.survey_of(tmp_path, changes | {"vary": {"feed.array.size": [[4, 4], [6, 6]]}})
    assert survey.study.front == [0, 1]
    assert survey.dataset.best_defocus[0] == pytest.approx(1.34, abs=0.02)
    assert "1.5 λ, is at the end of the sweep" in " ".join(survey.verdict.notes())


@pytest.mark.slow
def test_the_tolerance_of_rounded_weights_holds_at_every_step(tmp_path):
    """The limit fails and holds again between the planes at 0 and 0.5 λ, which both meet it."""
    goal = {"maximize": "gain_dbi", "limits": {"sidelobe_db": {"max": -16}}}
    changes = DEEP_FEED | {"synthesis": [{"method": "max_gain", "phase_bits": 3}], "keep_basis": False}
    coarse = {"sweep": sweep_of([-0.5, 0, 0.5, 1]), "goal": goal | {"refine": True}}
    survey = runs.survey_of(tmp_path, changes | coarse)
    assert survey.dataset.defocus.values.tolist() == [-0.5, 0, 0.5, 1]
    assert "The focal plane will do." in " ".join(survey.verdict.notes())

    _, toward = survey.verdict.facts["solved_range"]
    steps = np.arange(0, toward + 0.03, 0.02)
    fine = runs.survey_of(tmp_path / "fine", changes | {"sweep": sweep_of(steps), "goal": goal}).verdict.judgement
    good = fine.acceptable[0] & (fine.loss_db((0, 0))[0] <= 0.1)
    assert good.tolist() == [*[True] * (len(steps) - 1), False]


@pytest.mark.slow
def test_the_tolerance_solves_again_at_the_frequency_of_solve_at(tmp_path):
    changes = {"synthesis": [{"method": "max_gain", "solve_at": "11 GHz"}], "keep_basis": False}
    band = {"frequency": ["11 GHz", "12 GHz"]}
    survey = runs.survey_of(tmp_path, changes | {"sweep": sweep_of([1], **band), "goal": {"refine": True}})
    away, toward = survey.verdict.facts["solved_range"]
    shifts = np.array([away - 0.02, away, 0, toward, toward + 0.02])
    fine = runs.survey_of(tmp_path / "fine", changes | {"sweep": sweep_of(1 + shifts, **band)}).verdict.judgement
    loss = fine.loss_db((0, 2))[0]
    assert loss[[1, 3]].max() <= 0.1 < loss[[0, 4]].max()


@pytest.mark.slow
def test_a_refined_survey_against_a_fine_sweep(tmp_path):
    methods = [{"method": "max_gain", "name": "rival", "max_elements": 1}, {"method": "max_gain"}]
    changes = {"sweep": {"defocus": [f"{d} lambda" for d in (0, 0.5, 1, 1.5)]}, "synthesis": methods}
    survey = runs.survey_of(tmp_path, changes | {"goal": {"refine": True}})
    best = survey.beam()
    planes = survey.dataset.sizes["defocus"]
    assert 4 < planes <= 16
    assert len(list(tmp_path.glob("out/basis/*"))) == planes
    assert len(pd.read_csv(tmp_path / "out/metrics.csv")) == 2 * planes
    assert "axial tolerance" in " ".join(survey.verdict.lines())
    away, toward = survey.verdict.facts["held_range"]
    beyond = round(toward + 0.02, 2)
    shifts = sorted({-0.06, -0.04, -0.02, 0, 0.02, 0.04, 0.06, away, toward, beyond})
    fixed = {"method": "fixed", "weights": [[w.real, w.imag] for w in best.weights.tolist()]}
    sweep = {"defocus": [f"{best.defocus_wl + shift} lambda" for shift in shifts]}
    fine = runs.survey_of(tmp_path / "fine", {"sweep": sweep, "synthesis": [{"method": "max_gain"}, fixed]}).dataset
    solved, held = fine.eirp_dbw.squeeze().values - best.metrics["eirp_dbw"]
    assert abs(shifts[solved.argmax()]) <= 0.021
    assert min(held[shifts.index(away)], held[shifts.index(toward)]) >= -0.1 > held[shifts.index(beyond)]

    shutil.rmtree(tmp_path / "out/basis" / f"{survey.dataset.basis_key.sel(defocus=best.defocus_wl).item()}.zarr")
    repair = runs.Inline(tmp_path / "survey.yaml", tmp_path / "out")
    assert repair.count("start_plane") == 1
    assert repair.count("solve_batch") == 0
    assert runs.command("prune", tmp_path / "out") == runs.command("verify", tmp_path / "out") == 0


@pytest.mark.slow
def test_a_refined_study_has_extra_planes_for_its_best_designs_alone(study):
    again(study, {"goal": {"refine": True}, "sweep.defocus": ["0.5 lambda", "1 lambda"]})
    survey = open_survey(study / "out")
    planes = (survey.dataset.basis_key != "").sum(["frequency", "defocus"])
    assert planes[survey.study.best] > 2 == planes.min()
    assert "held_range" in survey.verdict.facts
    assert len(pd.read_csv(study / "out/metrics.csv")) == 2 * planes.sum()
