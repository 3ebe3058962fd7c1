"""The amplifiers: their power, their mean load and their noise; and what an array recovers of a bend."""

import numpy as np
import pytest
from support import runs, witness

from dishsweep.advice.element_noise import element_noise_warnings, study_noise_warnings
from dishsweep.advice.recovery import recovery
from dishsweep.design.study import Study
from dishsweep.errors import DishsweepError
from dishsweep.metrics.catalogue import METRICS
from dishsweep.optics import Antenna, FeedArray, HalfAngle, Paraboloid, compute_basis, square_layout
from dishsweep.report.multibeam_plots import load_figure
from dishsweep.synthesis import Amplifier, Hardware, MaxGain, RandomErrors, synthesize

AMPLIFIER = {"power": "4 W", "back_off_db": 2, "loss_db": 0.8}
CHANGE_DB = 3.2206
ONE_BEAM = {"sweep": {"defocus": "0 lambda"}, "synthesis": [{"method": "max_gain"}]}
ON_AT_ONCE = ONE_BEAM | {
    "sweep": {"beams": {"listed": [{"theta_deg": 0}, {"theta_deg": 2}]}},
    "multibeam": {},
    "feed.array.channels": [[0, 1, 2, 3, 5, 6, 7, 8]],
}


def study_of(folder, changes):
    return Study.from_file(runs.write_config(folder, changes))


@pytest.fixture(scope="module")
def plain_and_amplified(tmp_path_factory):
    """Two runs in one folder. The dataset of the first, and the survey and the stages of the second."""
    folder = tmp_path_factory.mktemp("amplifier")
    changes = ON_AT_ONCE | {
        "receiver": {"noise_k": 30},
        "mask": [{"from_deg": 12, "to_deg": 20, "level_dbi": 15}],
        "goal": {"maximize": "shared_eirp_dbw", "limits": {"eirp_dbw": {"min": 0}}},
    }
    plain = runs.survey_of(folder, changes)
    before = (plain.dataset, " ".join(plain.verdict.notes()))
    stages = runs.Inline(runs.write_config(folder, changes | {"feed.amplifier": AMPLIFIER}), folder / "out")
    return *before, runs.open_survey(folder / "out"), stages


def test_an_amplifier_moves_every_eirp_and_nothing_else(plain_and_amplified):
    plain, _, survey, stages = plain_and_amplified
    for name in METRICS:
        if "eirp" in name:
            np.testing.assert_allclose(survey.dataset[name], plain[name] + CHANGE_DB, atol=1e-4)
        else:
            np.testing.assert_array_equal(survey.dataset[name], plain[name])
    np.testing.assert_array_equal(survey.dataset.weight, plain.weight)
    np.testing.assert_allclose(survey.dataset.amplifier_load, plain.amplifier_load * 2.52383, rtol=1e-5)
    assert "Reused 1 of 1 planes and 0 of 2 beams." in stages.notes


def test_the_mean_load_counts_a_channel_once(plain_and_amplified):
    plain, notes, survey, _ = plain_and_amplified
    loads = plain.amplifier_load.values.ravel()
    mean = (loads[0] + loads[4]) / 2
    assert abs(mean - loads.mean()) > 0.1
    assert f"give {mean:.2f} W on average, of their 1 W." in notes
    told = f"give {mean * 2.52383:.2f} W on average, of their 4 W. The back-off holds the busiest to 2.52 W."
    assert told in " ".join(survey.verdict.notes())


@pytest.mark.slow
def test_the_table_and_the_plot_name_the_amplifier(plain_and_amplified):
    survey = plain_and_amplified[2]
    table = "\n".join(survey.verdict.table().lines())
    assert "EIRP, with 4 W amplifiers" in table and "4 W, less 2 dB of back-off and 0.8 dB of loss" in table
    panel, colour_bar = load_figure(survey).axes
    assert colour_bar.get_ylabel().endswith("at 2.52 W") and "channel" in panel.get_title()
    assert colour_bar.get_ylim() == pytest.approx((0, 2.52383), abs=1e-5)


@pytest.mark.parametrize("method", [MaxGain(), {"method": "max_gain"}])
def test_a_new_beam_has_the_amplifier_of_its_survey(plain_and_amplified, method):
    plain, _, survey, _ = plain_and_amplified
    expected = plain.eirp_dbw.values.ravel()[0] + CHANGE_DB
    assert survey.synthesize(method).metrics["eirp_dbw"] == pytest.approx(expected, abs=1e-3)


def test_the_eirp_of_one_element_is_its_gain_times_the_power_at_its_port():
    antenna = Antenna(Paraboloid(12, 5.4), FeedArray(HalfAngle(6), square_layout(1, 1, 0.6)))
    basis = compute_basis(antenna, np.radians(15))
    hardware = Hardware(errors=RandomErrors(phase=0.1, trials=10))
    (beam,) = synthesize(basis, MaxGain(), 0, hardware=hardware, amplifier=Amplifier(4, 2, 0.8))
    field = witness.field(witness.unit([1e-5], 1), [[0, 0]], diameter=12, focal_length=5.4, edge_diffraction=True)
    expected = 10 * np.log10(abs(field[0, 0, 0]) ** 2 * 4 / 10**0.28)
    for name in ("eirp_dbw", "eirp_p05_dbw", "eirp_p50_dbw", "eirp_p95_dbw"):
        assert beam.metrics[name] == pytest.approx(expected, abs=0.01)
    with pytest.raises(ValueError, match="amplifier is 4, but"):
        synthesize(basis, MaxGain(), 0, amplifier=4)


@pytest.mark.parametrize("arguments", [{"power": 0}, {"power": "4 W"}, {"back_off_db": -1}, {"loss_db": np.nan}])
def test_an_impossible_amplifier_is_refused(arguments):
    with pytest.raises(ValueError, match=f"{next(iter(arguments))} is"):
        Amplifier(**arguments)


@pytest.mark.parametrize("key, value", [("power", 4), ("power", "1 MW"), ("power", "1e308 kW"), ("loss_db", -0.8)])
def test_a_config_with_an_impossible_amplifier_is_refused(tmp_path, key, value):
    with pytest.raises(DishsweepError, match=f"feed.amplifier.{key}"):
        study_of(tmp_path, {"feed.amplifier": {key: value}})


def test_check_prints_the_amplifier(tmp_path, capsys):
    assert runs.command("check", runs.write_config(tmp_path, {"feed.amplifier": AMPLIFIER})) == 0
    assert "4 W, less 2 dB of back-off and 0.8 dB of loss; 3.22 dBW reaches" in capsys.readouterr().out


@pytest.mark.slow
def test_a_study_varies_the_power(tmp_path):
    survey = runs.survey_of(tmp_path, ONE_BEAM | {"vary": {"feed.amplifier.power": ["500 mW", "37 dBm"]}})
    weak, strong = survey.dataset.best_merit.values
    assert strong - weak == pytest.approx(10.0103, abs=1e-4)
    assert "with 5.01 W amplifiers" in "\n".join(survey.verdict.table().lines())


def test_a_ratio_that_single_ports_cannot_hold_is_infeasible(tmp_path):
    def survey_for(ratio_db):
        beams = {"listed": [{"theta_deg": 0}, {"theta_deg": 5, "phi_deg": 40}]}
        changes = {
            "reflector": {"diameter": "10 lambda", "focal_length": "7 lambda"},
            "sweep": {"beams": beams},
            "multibeam": {},
            "synthesis": [{"method": "shared_power", "c_over_i_db": ratio_db, "max_elements": 1}],
        }
        return runs.survey_of(tmp_path, changes).dataset

    asked = survey_for(6)
    assert (asked.status == "infeasible").all()
    best_db = asked.best_c_over_i_db.min().item()
    held = survey_for(best_db)
    assert (held.status == "ok").all() and held.c_over_i_db.min() >= best_db


def bent_by(amplitude):
    return {"reflector.distortion": {"zernike": [{"n": 2, "m": 2, "amplitude": amplitude}]}}


@pytest.mark.slow
def test_an_array_recovers_nothing_of_a_bend_that_costs_nothing(tmp_path):
    survey = runs.survey_of(tmp_path, ONE_BEAM | bent_by("0.001 mm") | {"feed.element.exponent": 1})
    assert survey.dataset.array_gain_dbi > survey.dataset.one_element_gain_dbi + 1
    assert "recovers nothing" in " ".join(survey.verdict.notes())

    verdict = survey.verdict
    older_facts = {name: fact for name, fact in verdict.facts.items() if not name.startswith("array")}
    (note,) = recovery(verdict.judgement, verdict.choice, older_facts)
    assert "one element" in note and "recovers" not in note


@pytest.mark.slow
def test_the_gains_of_the_array_are_those_of_max_gain_on_each_dish(tmp_path):
    changes = ONE_BEAM | {"feed.array.channels": [[0, 1], [5, 8]], "reflector.blockage": "array"}
    bent = runs.survey_of(tmp_path / "bent", changes | bent_by("0.2 lambda")).dataset
    unbent = runs.survey_of(tmp_path / "unbent", changes).dataset
    assert bent.array_gain_dbi.item() == pytest.approx(bent.gain_dbi.item(), abs=0.005)
    assert bent.array_unbent_gain_dbi.item() == pytest.approx(unbent.gain_dbi.item(), abs=0.005)


def receiving(exponent, spacing="0.47 lambda"):
    return {
        "reflector.f_over_d": 0.35,
        "feed.element": {"model": "cosine", "exponent": exponent},
        "feed.array": {"layout": "square", "size": [6, 6], "spacing": spacing},
        "receiver": {"noise_k": 45},
        "sweep": {},
        "synthesis": [{"method": "max_sensitivity"}],
    }


def number_after(words, text):
    return float(text.split(words)[1].split()[0].rstrip("}`,."))


@pytest.mark.parametrize("spacing, more", [("0.47 lambda", {}), ("0.56 lambda", {"feed.ports": "dual"})])
def test_the_named_exponent_removes_the_warning_on_noise(tmp_path, spacing, more):
    (warning,) = element_noise_warnings(study_of(tmp_path, receiving(3, spacing) | more).designs[0])
    fitting = study_of(tmp_path, receiving(number_after("exponent:", warning), spacing) | more)
    assert not list(element_noise_warnings(fitting.designs[0]))


@pytest.mark.slow
def test_the_warning_gives_the_size_of_the_inflation(tmp_path):
    survey = runs.survey_of(tmp_path, receiving(2))
    (warning,) = (text for text in survey.warnings if "does not fit its cell" in text)
    assert "exponent: 0.5}" in warning
    counted = survey.dataset.receiver_temperature_k.item() / 45
    assert number_after("counts about", warning) == pytest.approx(counted, rel=0.1)


def test_a_study_warns_only_if_the_inflation_differs_between_its_designs(tmp_path):
    study = study_of(tmp_path, receiving(2) | {"vary": {"feed.element.exponent": [0.5, 2]}})
    (warning,) = study_noise_warnings(study)
    assert "can change the winner" in warning and "In design 1" in warning
    assert warning in runs.Preparation(study, runs.ResultsFolder(tmp_path / "out")).plan.warnings
    assert not list(study_noise_warnings(study_of(tmp_path, receiving(2) | {"vary": {"receiver.sky_k": [5, 9]}})))
