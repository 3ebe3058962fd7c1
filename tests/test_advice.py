"""Advice that can be acted on: what the verdict says, and that it works when it is typed back."""

import re
from dataclasses import replace

import numpy as np
import pytest
from support import paper, runs, sky, witness

from dishsweep.advice.verdict import Verdict
from dishsweep.config.loading import validate
from dishsweep.config.source import Source
from dishsweep.design.sweep import Plane
from dishsweep.optics import Antenna, Cosine, FeedArray, Paraboloid, compute_basis, hexagonal_layout, square_layout
from dishsweep.report import page
from dishsweep.report.contents import figure_names
from dishsweep.report.figures import draw
from dishsweep.synthesis import Constrained, Coverage, LeastSquares, MaxGain, PhaseOnly, Shaped, synthesize

NONE = np.nan


def verdict(goal=None, status=None, synthesis=None, **columns):
    """One beam at each defocus, from 0 in half wavelengths. A column is a list, or a list for each method."""
    values = {name: np.array(column, float, ndmin=2)[:, None, :, None, None] for name, column in columns.items()}
    shape = next(iter(values.values())).shape
    methods = synthesis or [{"method": "max_gain", "name": name} for name in "ab"[: shape[0]]]
    config = validate(runs.config({"goal": goal or {}, "synthesis": methods}), Source("test"))
    values = {"sidelobe_db": np.full(shape, -25.0)} | values
    return Verdict(config, np.arange(shape[2]) / 2, np.reshape(status or ["ok"] * np.prod(shape), shape), values)


def text(*arguments, **options):
    return " ".join(" ".join(verdict(*arguments, **options).lines()).split())


@pytest.mark.parametrize(("defocus", "level"), [(0.75, -19.2), (1, -17.3)])
def test_a_lobe_that_has_merged_with_the_beam(defocus, level):
    positions, view = hexagonal_layout(1, 0.5), np.radians(14)
    (beam,) = synthesize(paper.basis_of(positions, defocus, 14), PhaseOnly(), 0)
    field = witness.field(sky.mesh(view, 24)[1], positions, beam.weights, defocus=defocus, rings=18)[0]
    brute = sky.Sky(field, view, 24, np.array([0, 0, 1.7])).shoulder(np.array([0, 0, 1.0])) - beam.metrics["gain_dbi"]
    assert beam.metrics["sidelobe_db"] < -30
    assert beam.metrics["shoulder_db"] == pytest.approx(level, abs=0.05)
    assert beam.metrics["shoulder_db"] == pytest.approx(brute, abs=0.2)
    assert np.isnan(paper.beam(LeastSquares(), 0).metrics["shoulder_db"])


def test_a_shoulder_counts_against_the_goal_and_the_verdict_says_so():
    columns = {"eirp_dbw": [40, 41, 42], "sidelobe_db": [-31, -32, -35], "shoulder_db": [np.nan, -33, -19.2]}
    said = text({"limits": {"sidelobe_db": {"max": -30}}}, **columns)
    assert said.startswith("Best defocus: 0.5 λ") and "keep the sidelobes below -30 dB" in said
    assert 'rules out "a" at 1 λ' in said and "reaches -19.20 dB" in said
    assert not re.search(r"[a-z]_[a-z]", said)
    assert verdict({"minimize": "sidelobe_db"}, **columns).choice == (0, 1)
    assert verdict({"limits": {"shoulder_db": {"max": -40}}}, **columns).choice == (0, 0)


def test_with_no_limits_the_verdict_says_so_and_prices_a_clean_beam():
    found = verdict(eirp_dbw=[[48, 47], [44, 45]], sidelobe_db=[[-8.6, -9], [-22, -21]])
    said = " ".join(found.notes())
    assert "You set no sidelobe limit" in said and "reach -8.60 dB" in said
    assert 'sidelobes below -20 dB, choose method "b" at 0.5 λ, which has 3.00 dB less EIRP' in said
    assert found.standing(found.choice) == "The goal sets no limits."


@pytest.mark.parametrize(("eirp", "end"), [([42, 41, 40], True), ([40, 41, 42], True), ([40, 42, 41], False)])
def test_the_ends_of_the_sweep(eirp, end):
    assert ("at the end of the sweep" in text(eirp_dbw=eirp)) == end


def test_the_plateau_and_ties():
    said = text(eirp_dbw=[41, 41.95, 42, 41.995, 41.5, 41.97])
    assert "every plane from 0.5 λ to 1.5 λ, a range of 25.0 mm, the EIRP is within 0.1 dB" in said
    assert "broad" not in said  # in a fine sweep, several planes may span only a millimetre
    assert 'this choice ties with "a" at 1.5 λ.' in said
    said = text(eirp_dbw=[41, 42, 41.5])
    assert "ties" not in said and "The optimum is narrow: 0 λ and 1 λ both lose more than 0.1 dB." in said
    said = text({"limits": {"sidelobe_db": {"max": -20}}}, eirp_dbw=[41, 42, 43], sidelobe_db=[-25, -25, -19])
    assert "0 λ loses more than 0.1 dB, and 1 λ does not meet the goal." in said


@pytest.mark.parametrize("seed", range(20))
def test_the_printed_values_agree_with_each_other(seed):
    eirp, sidelobe = np.random.default_rng(seed).uniform(0, 0.05, (2, 2)) + np.array([[40, 41], [-19, -19.5]])
    found = verdict({"limits": {"sidelobe_db": {"max": -20}}}, eirp_dbw=eirp, sidelobe_db=sidelobe)
    cells = {label: [float(cell.split()[0]) for cell in row] for label, *row in found.table().rows}
    assert all(here - focal == pytest.approx(change, abs=1e-9) for here, focal, change in cells.values())
    has, miss = map(float, re.search(r"has (\S+) dB, which misses by (\S+) dB", found.reason()).groups())
    assert has == cells["Sidelobe"][0] == round(sidelobe[1], 2) and has + 20 == pytest.approx(miss, abs=1e-9)


def test_the_spread_of_the_drive_leads_with_a_metric_that_one_element_cannot_swing():
    found = verdict(eirp_dbw=[40, 42], gain_dbi=[35, 35], taper_db=[24, 37], effective_elements=[12, 18])
    assert "effective_elements" in found.judgement.leading and "taper_db" not in found.judgement.leading
    assert [row[0] for row in found.table().rows][3:] == [
        "Effective number of elements",
        "Strongest over weakest weight",
    ]


def test_a_miss_too_small_to_print():
    said = text({"limits": {"sidelobe_db": {"max": -20}}}, eirp_dbw=[40], sidelobe_db=[-19.998])
    assert "misses by less than 0.01 dB" in said


def test_the_verdict_is_an_answer_a_small_table_and_a_few_notes():
    columns = {
        "eirp_dbw": [[40, 42, 42], [39, 39, 39]],
        "mask_margin_db": [[-1] * 3] * 2,
        "sidelobe_db": [[-9] * 3] * 2,
    }
    facts = {"survey_speed": np.ones((2, 1, 3)), "scanned_area": [2], "amplifier_load": np.ones((2, 1, 3, 9))}
    found = verdict(**columns)
    found.facts = facts
    answer, table, notes = "\n".join(found.lines()).split("\n\n")
    assert answer.startswith("Best defocus: 0.5 λ") and table.split()[:6] == [
        "At",
        "0.5",
        "λ",
        "Focal",
        "plane",
        "Change",
    ]
    assert "Each row is the worst of the 2 scan directions" in table
    assert len(found.notes()) == 7 and notes.count("\n- ") == 4 and notes.endswith("3 more notes in report.html.")


@pytest.mark.parametrize(
    ("method", "cause"),
    [
        (
            {"method": "fixed", "weights": [[1, 0], *[[0, 0]] * 8]},
            "is lost: a sidelobe is higher|is lost: the peak is so",
        ),
        ({"method": "shaped", "radius_deg": 16}, "is lost: the region has a hole"),
        ({"method": "least_squares", "failed_elements": [4]}, "is lost: the failed elements carried"),
        (
            {"method": "fixed", "weights": [[1, 0], *[[0, 0]] * 8], "failed_elements": [0]},
            "is lost: no working element",
        ),
        ({"method": "phase_only", "sidelobe_db": -60}, "is over a limit: the search found no weights"),
        (
            {"method": "constrained", "sidelobe_db": -22, "failed_elements": [1]},
            "is over a limit: the weights, as the hardware",
        ),
        ({"method": "constrained", "sidelobe_db": -60}, "is infeasible: no weights can meet"),
    ],
)
def test_a_status_names_the_one_cause_that_applied(tmp_path, method, cause):
    survey = runs.survey_of(tmp_path, {"sweep": {}, "synthesis": [method]})
    assert re.search(cause, survey.verdict.reason()) and re.search(cause, survey.warnings[-1])


def test_the_closest_of_infeasible_planes_is_the_one_that_comes_closest():
    said = text(
        status=["infeasible", "infeasible", "infeasible"],
        synthesis=[{"method": "constrained", "sidelobe_db": -25}],
        eirp_dbw=[np.nan] * 3,
        sidelobe_db=[np.nan] * 3,
        best_sidelobe_db=[-6.8, -16.04, np.nan],
    )
    assert "The closest is 0.5 λ" in said and "rise to -16.04 dB" in said


@pytest.mark.parametrize("objective", ["gain", "eirp"])
def test_the_best_sidelobe_level_can_be_typed_back(objective):
    asked = Constrained(-35, objective=objective)
    best = paper.beam(asked, 2).metrics["best_sidelobe_db"]
    assert paper.beam(replace(asked, sidelobe_db=best), 2).status == "ok"
    assert paper.beam(replace(asked, sidelobe_db=best - 0.3), 2).status == "infeasible"


def test_a_lobe_within_the_main_beams_radius():
    array = FeedArray(Cosine(1.5, 1.5), square_layout(4, 4, 0.7), "x")
    basis, aim = compute_basis(Antenna(Paraboloid(20, 5), array), 0.5), (np.radians(1.43), np.pi)
    (given,) = synthesize(basis, Constrained(-13, main_beam_radius=np.radians(12), objective="eirp"), *aim)
    assert given.status == "ok" and given.metrics["sidelobe_db"] > -12 and "main_beam_radius_deg" in given.warning
    (automatic,) = synthesize(basis, Constrained(-13, objective="eirp"), *aim)
    assert automatic.status == "ok" and not automatic.warning
    assert np.fmax(automatic.metrics["sidelobe_db"], automatic.metrics["shoulder_db"]) <= -13


@pytest.mark.parametrize("defocus", [0.5, 1])
def test_a_region_too_wide_to_fill(defocus):
    basis, region = paper.basis_of(square_layout(3, 3, 0.5), defocus, 12), Coverage.circle(np.radians(8))
    (beam,), (lone,) = (synthesize(b, Shaped(region), 0) for b in (basis, paper.basis_of([[0, 0]], defocus, 12)))
    assert beam.metrics["coverage_gain_dbi"] >= lone.metrics["coverage_gain_dbi"] - 0.01
    assert beam.status == "beam_lost"


@pytest.mark.slow
def test_a_shaped_beam_holds_its_limits():
    region = Coverage.circle(np.radians(3))
    free, held = (paper.beam(Shaped(region, *limits), 1, 1) for limits in ((), (-22, -38)))
    assert held.status == "ok" and free.metrics["sidelobe_db"] > -20
    assert held.metrics["sidelobe_db"] < -22 and held.metrics["cross_pol_db"] < -38
    assert 0 < free.metrics["coverage_gain_dbi"] - held.metrics["coverage_gain_dbi"] < 1
    assert paper.beam(Shaped(region, -50), 1, 1).status == "limit_missed"


def test_the_cure_for_a_fit_to_a_target_with_no_taper_works():
    array = FeedArray(Cosine(2, 2), hexagonal_layout(4, 1.0), defocus=0.5)
    basis = compute_basis(Antenna(Paraboloid(30, 60, edge_diffraction=False), array), 0.25)
    (fit,), (most,) = (synthesize(basis, method, 0.01) for method in (LeastSquares(), MaxGain()))
    keys = {key: float(value) for key, value in re.findall(r"(\w+): ([-\d.]+)", fit.warning)}
    assert "target_taper_db" in keys and fit.metrics["gain_dbi"] < most.metrics["gain_dbi"] - 3
    (cured,) = synthesize(basis, LeastSquares(**keys), 0.01)
    assert not cured.warning and cured.metrics["gain_dbi"] > most.metrics["gain_dbi"] - 3.02


def test_the_ideal_target_is_the_beam_of_a_feed_with_that_taper(tmp_path):
    methods = [{"method": "least_squares", "target_taper_db": -15, "name": "ideal"}, {"method": "least_squares"}]
    survey = runs.survey_of(tmp_path, {"synthesis": methods})
    exponent = -15 / (20 * np.log10(np.cos(np.arctan(1 / 1.8))))
    for name, power in (("ideal", exponent), ("least_squares", 6)):
        field = witness.field(
            witness.unit([0], 0), [[0, 0]], diameter=12, focal_length=5.4, planes=witness.half_angle(power)
        )
        assert np.nanmax(survey.stored_cuts(survey.beam(name))[0]) == pytest.approx(sky.db(field[0, 0, 0]), abs=0.002)


def test_the_pictures_follow_the_goal(tmp_path):
    goal = {"maximize": "aperture_efficiency", "limits": {"spillover_efficiency": {"min": 0.5}}}
    survey = runs.survey_of(
        tmp_path, {"goal": goal, "synthesis": [{"method": "least_squares"}, {"method": "max_gain"}]}
    )
    assert [axes.get_ylabel() for axes in draw(survey, "trade").axes[:2]] == [
        "Aperture efficiency",
        "Spillover efficiency",
    ]
    assert {"map_goal", "beam_recommended"} <= {
        name for names in figure_names(survey.design).values() for name in names
    }
    title = draw(survey, "beam_recommended").get_suptitle()
    assert f"max_gain, 12 GHz, defocus {survey.beam().defocus_wl:g} λ" in title


def two_scans(goal=None, status=None, method=None, **columns):
    """Two scans, at 0° and 3°, in each plane. A column has a pair of values for each plane."""
    values = {name: np.array(column, float)[None, None, :, :, None] for name, column in columns.items()}
    shape = next(iter(values.values())).shape
    changes = {"goal": goal or {}, "synthesis": [method or {"method": "max_gain"}]}
    config = validate(runs.config(changes), Source("test"))
    values = {"sidelobe_db": np.full(shape, -25.0)} | values
    return Verdict(config, np.arange(shape[2]) / 2, np.reshape(status or ["ok"] * np.prod(shape), shape), values)


def test_no_shoulder_is_the_best_shoulder():
    found = two_scans({"minimize": "shoulder_db"}, shoulder_db=[[-30, NONE], [NONE, NONE], [NONE, NONE], [-20, -40]])
    said = " ".join(found.lines())
    assert found.judgement.acceptable.all() and found.choice == (0, 1)
    assert found.table().rows[0] == ["Shoulder", "no shoulder", "-30.00 dB", ""]
    assert found.judgement.plateau(found.choice, 0.1) == (1, 2) and 'ties with "max_gain" at 1 λ.' in said
    assert not re.search(r"\b(inf|nan)\b", said)
    assert "may lie beyond" not in text({"minimize": "shoulder_db"}, shoulder_db=[NONE, -20])


def test_a_beam_alone_in_its_colour_has_the_best_c_over_i():
    columns = {"c_over_i_db": [[12, NONE], [NONE, NONE]], "edge_gain_dbi": [[25, 25]] * 2}
    found = verdict({"maximize": "c_over_i_db"}, **columns)
    assert found.judgement.acceptable.all() and found.choice == (1, 0)
    assert found.table().rows[0] == ["C/I", "no interference"]
    assert 'Method "a" has no interference either at its best (0.5 λ).' in found.notes()


def test_a_beam_with_no_sidelobe_in_view_cannot_be_judged():
    found = two_scans({"minimize": "sidelobe_db"}, sidelobe_db=[[-40, NONE], [-20, -21]])
    assert found.choice == (0, 1) and found.table().rows[0] == ["Sidelobe", "-20.00 dB", "-40.00 dB (partial)", ""]
    assert "1 of 2 beams has no sidelobe within the field of view" in found.standing((0, 0))


def test_the_worst_beam_is_the_one_that_decides():
    columns = {"eirp_dbw": [[40, 41]], "sidelobe_db": [[-25, -15]]}
    assert two_scans(**columns).worst_beam() == (0, 0, 0)
    assert two_scans({"limits": {"sidelobe_db": {"max": -20}}}, **columns).worst_beam() == (0, 1, 0)
    lost = two_scans(status=["ok", "beam_lost"], **columns)
    assert lost.worst_beam() == (0, 1, 0) and "That is the beam at θ = 3°." in lost.reason()


@pytest.mark.parametrize(
    ("method", "metric", "levels"),
    [
        ({"method": "constrained", "hold_mask": True}, "mask_margin_db", [-3, -1]),
        ({"method": "shared_power", "c_over_i_db": 20}, "c_over_i_db", [12, 18]),
    ],
)
def test_the_closest_of_planes_that_miss_a_methods_limit(method, metric, levels):
    found = verdict(status=["limit_missed"] * 2, synthesis=[method], eirp_dbw=[42, 40], **{metric: levels})
    assert found.choice == (0, 1)


def test_the_survivors_of_a_failed_beam_are_never_called_the_worst(tmp_path):
    changes = {
        "sweep.defocus": ["0 lambda"],
        "sweep.scan_theta_deg": [0, 7],
        "synthesis": [{"method": "constrained", "sidelobe_db": -29, "main_beam_radius_deg": 9}],
    }
    survey = runs.survey_of(tmp_path, changes)
    survivor = survey.beam(theta_deg=0)
    level = survey.beam(theta_deg=7).metrics["best_sidelobe_db"]
    assert survivor.status == "ok" and level > -29
    best = survey.recommendation
    assert best.failed_beams == 1 and best.worst["sidelobe_db"] == level and np.isnan(best.worst["gain_dbi"])
    assert f"rise to {level:.2f} dB for the beam at θ = 7°." in survey.verdict.reason()
    for table in (survey.verdict.table(), page._methods_side_by_side(survey.verdict)["table"]):
        cells = dict(table.rows)
        assert cells["Gain"] == f"{survivor.metrics['gain_dbi']:.2f} dBi (partial)"
        assert cells["Sidelobe"] == f"{level:.2f} dB (at best)"
        assert "Each row is the worst" not in " ".join(table.captions)
    assert draw(survey, "beam_recommended").get_suptitle().endswith("θ = 7°, φ = 0°")
    legend = [entry.get_text() for entry in draw(survey, "trade").legends[0].get_texts()]
    assert "partial: some beams have no value" in legend


@pytest.mark.parametrize(
    ("method", "metric", "changes"),
    [
        ({"method": "constrained", "sidelobe_db": -50, "main_beam_radius_deg": 8}, "best_sidelobe_db", {}),
        pytest.param(
            {"method": "constrained", "hold_mask": True},
            "best_mask_margin_db",
            {"mask": [{"from_deg": 6, "to_deg": 20, "level_dbi": -5}]},
            marks=pytest.mark.slow,
        ),
        pytest.param(
            {"method": "shared_power", "c_over_i_db": 40},
            "best_c_over_i_db",
            {"multibeam": {"colours": 1}, "sweep.scan_theta_deg": None, "sweep.scan_phi_deg": None}
            | {"sweep.beams": {"lattice": "hexagonal", "rings": 1, "spacing_deg": 5}},
            marks=pytest.mark.slow,
        ),
    ],
)
def test_weights_that_cannot_be_solved_say_how_close_they_come_at_every_frequency(tmp_path, method, metric, changes):
    methods = [method | {"name": "free"}, method | {"name": "held", "solve_at": "12 GHz"}]
    sweep = {"defocus": "0.5 lambda", "scan_theta_deg": 3, "scan_phi_deg": 0, "frequency": ["11.5 GHz", "12 GHz"]}
    survey = runs.survey_of(tmp_path, {"sweep": sweep, "synthesis": methods} | changes)
    free = survey.dataset.sel(synthesis="free")
    held = survey.dataset.sel(synthesis="held")
    status = "limit_missed" if metric == "best_mask_margin_db" else "infeasible"
    assert (held.status == status).all() and np.isfinite(held[metric]).all()
    worst = np.max if metric == "best_sidelobe_db" else np.min
    assert worst(held[metric].values) == worst(free[metric].values)
    np.testing.assert_array_equal(held.main_beam_radius_deg, free.main_beam_radius_deg)
    assert "would have to" in survey.verdict.standing((1, 0)) and "still looser" in survey.verdict.standing((1, 0))


@pytest.mark.slow
def test_held_weights_keep_their_warning_and_a_new_beam_is_solved_as_in_a_run(tmp_path):
    method = {"method": "least_squares", "solve_at": "9 GHz"}
    changes = {"field_of_view_deg": None, "sweep": {"defocus": "3 lambda"}, "synthesis": [method]}
    survey = runs.survey_of(tmp_path, changes)
    views = [survey.design.view.of(Plane(frequency, 3.0)) for frequency in (9e9, 12e9)]
    assert views[0] > views[1]
    np.testing.assert_allclose(survey.synthesize(method).weights, survey.beam().weights, atol=1e-5)

    cuts = {"method": "least_squares", "sampling": "principal_cuts"}
    methods = [cuts | {"name": "free"}, cuts | {"name": "held", "solve_at": "12 GHz"}]
    sweep = {"defocus": "1 lambda", "scan_theta_deg": 3, "scan_phi_deg": 45, "frequency": ["12 GHz", "12.01 GHz"]}
    changes = {"feed.array.size": [5, 5], "sweep": sweep, "synthesis": methods}
    warnings = runs.survey_of(tmp_path / "cuts", changes).warnings
    (free,) = [warning for warning in warnings if warning.startswith("free, in 2 beams")]
    assert free.replace("free", "held", 1) in warnings
