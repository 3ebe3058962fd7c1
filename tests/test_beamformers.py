"""Two ports at a place, tied elements, few elements, held and given weights."""

import itertools

import numpy as np
import pytest
from support import dipoles, paper, runs, witness
from support import pattern_files as files

from dishsweep import DishsweepError
from dishsweep.design.study import load_design
from dishsweep.optics import Antenna, Cosine, FeedArray, HalfAngle, Paraboloid, Receiver, compute_basis, square_layout
from dishsweep.synthesis import Constrained, Fixed, Hardware, LeastSquares, MaxGain, synthesize

DISH = {"diameter": 12, "focal_length": 5.4, "edge_diffraction": True}


def test_dual_ports_are_the_two_polarizations():
    positions, toward = [[0.4, -0.3]], witness.unit(np.linspace(0.01, 0.3, 20), np.arange(20))
    basis = compute_basis(Antenna(Paraboloid(**DISH), FeedArray(Cosine(2, 3), positions, "x").dual()), 0.3)
    x, y = (
        witness.field(toward, positions, planes=witness.cosine_planes(2, 3), polarization=p, **DISH)[0] for p in "xy"
    )
    assert witness.error_db(basis.patterns.at(toward.T), np.array([x, y[::-1]])) < -80
    np.testing.assert_allclose(basis.overlap, np.eye(2), atol=1e-6)


def test_two_ports_cancel_an_offset_dishs_cross_polarization():
    array, dish = FeedArray(HalfAngle(10), square_layout(3, 3, 0.7), "x"), Paraboloid(30, 18, 17)
    single, dual = (compute_basis(Antenna(dish, one), 0.2) for one in (array, array.dual()))
    (plain,), (refused,) = synthesize(single, MaxGain(), 0), synthesize(single, Constrained(cross_pol_db=-35), 0)
    (both,) = synthesize(dual, Constrained(cross_pol_db=-35), 0)
    assert plain.metrics["cross_pol_db"] == pytest.approx(-20, abs=1) and refused.status != "ok"
    assert both.status == "ok" and both.metrics["cross_pol_db"] < -35
    assert both.metrics["gain_dbi"] > plain.metrics["gain_dbi"]


@pytest.mark.parametrize(("native", "aimed"), [("x", "rhcp"), ("y", "x")])
def test_a_pattern_file_with_dual_ports_is_the_analytic_one(tmp_path, native, aimed):
    (tmp_path / "a.ffd").write_text(files.ffd(files.analytic(native)))
    changes = {"feed.ports": "dual", "feed.polarization": aimed, "feed.array.size": [2, 1], "sweep.defocus": "0 mm"}
    element = {"model": "file", "path": str(tmp_path / "a.ffd"), "near_field": False}
    read, made = (
        runs.survey_of(tmp_path / str(i), changes | more) for i, more in enumerate([{"feed.element": element}, {}])
    )
    assert made.dataset.sizes["element"] == 4
    np.testing.assert_allclose(read.dataset.gain_dbi, made.dataset.gain_dbi, atol=0.02)
    np.testing.assert_allclose(read.dataset.weight, made.dataset.weight, atol=0.01)


def test_a_channel_is_one_amplifier_split_evenly(tmp_path):
    array = {"layout": "square", "size": [3, 2], "spacing": ["0.8 lambda", "0.5 lambda"], "channels": [[0, 3], [1, 4]]}
    methods = [{"method": "constrained", "objective": "eirp"}, {"method": "max_gain", "failed_elements": [3]}]
    survey = runs.survey_of(tmp_path, {"feed.array": array, "synthesis": methods})
    positions = [[x, y] for y in (-0.25, 0.25) for x in (-0.8, 0, 0.8)]
    e = witness.field(witness.unit(np.radians([3]), 0), positions, defocus=0.5, **DISH)[:, 0, 0]
    most = abs(e[0] + e[3]) / 2**0.5 + abs(e[1] + e[4]) / 2**0.5 + abs(e[2]) + abs(e[5])
    beam = survey.beam("constrained", 0.5, 3)
    assert beam.metrics["eirp_dbw"] == pytest.approx(10 * np.log10(survey.dataset.kappa.item() * most**2), abs=0.005)
    assert beam.weights[0] == beam.weights[3] and beam.metrics["amplifier_use"] == pytest.approx(1)
    assert not survey.beam("max_gain", 0.5, 3).weights[[0, 3]].any()


def test_a_passive_array_in_equilibrium_is_as_warm_through_its_dividers(tmp_path):
    """Sky, ground and loss at 200 K give 200 K times the power that the channels accept."""
    design = dipoles.design(
        tmp_path, {"feed.array.channels": [[0, 1, 2], [3, 4]], "feed.element.incident_power": "1.2 W"}
    )
    basis = compute_basis(design.antennas.antenna(design.sweep.planes[0]), 0.2, -50)
    (beam,) = synthesize(basis, MaxGain(), 0, receiver=Receiver(0, ground_k=200, sky_k=200, array_k=200))
    back = basis.scattering @ beam.weights
    returned = abs(back[:3].sum()) ** 2 / 3 + abs(back[3:5].sum()) ** 2 / 2 + (abs(back[5:]) ** 2).sum()
    accepted = (abs(beam.weights) ** 2).sum() - returned
    assert beam.metrics["system_temperature_k"] == pytest.approx(200 * accepted / basis.kappa, rel=0.01)


def test_a_few_elements_are_the_best_few():
    basis, aim = paper.basis(1), (0.04, 0.5)
    e, hardware = basis.toward(witness.unit(*aim)), Hardware(attenuator_range_db=30, max_elements=3)
    sets = map(list, itertools.combinations(range(25), 3))
    best = max((e[s] @ np.linalg.solve(basis.overlap[np.ix_(s, s)], e[s].conj())).real for s in sets)
    gain, fit, eirp = (
        synthesize(basis, method, *aim, hardware)[0]
        for method in (MaxGain(), LeastSquares(), Constrained(objective="eirp"))
    )
    assert [np.count_nonzero(beam.weights) for beam in (gain, fit, eirp)] == [3, 3, 3]
    assert gain.metrics["gain_dbi"] == pytest.approx(10 * np.log10(best), abs=0.05)
    assert eirp.metrics["eirp_dbw"] == pytest.approx(10 * np.log10(basis.kappa * np.sort(abs(e))[-3:].sum() ** 2))
    assert synthesize(basis, Constrained(-23), *aim, Hardware(max_elements=2))[0].status != "ok"


@pytest.mark.parametrize("anchor", [12, 11.5])
def test_weights_held_across_the_band(tmp_path, anchor):
    method = {"method": "constrained", "nulls": [{"theta_deg": 12, "depth_db": -35}]}
    methods = [method | {"name": "free"}, method | {"name": "held", "solve_at": f"{anchor} GHz"}]
    survey = runs.survey_of(tmp_path, {"synthesis": methods, "sweep.frequency": ["12 GHz", "14 GHz"]})
    low, high, free = (survey.beam(name, 0.5, 3, 0, f) for name, f in (("held", 12e9), ("held", 14e9), ("free", 14e9)))
    np.testing.assert_allclose(low.weights / abs(low.weights).max(), high.weights / abs(high.weights).max(), atol=1e-9)
    scale = 14 / 12
    dish = DISH | {"diameter": 12 * scale, "focal_length": 5.4 * scale, "defocus": 0.5 * scale}
    field = witness.field(witness.unit(np.radians([3]), 0), square_layout(3, 3, 0.6 * scale), high.weights, **dish)
    assert high.metrics["gain_dbi"] == pytest.approx(20 * np.log10(abs(field[0, 0])), abs=0.005)
    assert (free.status, high.status, low.status == "ok") == ("ok", "limit_missed", anchor == 12)
    np.testing.assert_allclose(survey.synthesize(methods[1], 0.5, 3, 0, 14e9).weights, high.weights, atol=2e-3)


def test_exported_weights_are_judged_as_they_were(small, capsys):
    assert runs.command("export", small, small.parent / "w.csv", "--defocus", 0.5, "--theta", 3) == 0
    assert "conjugates" in capsys.readouterr().out
    methods = [{"method": "least_squares"}, {"method": "fixed", "file": str(small.parent / "w.csv")}]
    survey = runs.survey_of(small.parent / "again", {"synthesis": methods})
    (small.parent / "w.csv").unlink()
    fit, fixed = (survey.beam(method["method"], 0.5, 3) for method in methods)
    assert fixed.metrics == pytest.approx(fit.metrics, abs=1e-3, nan_ok=True)
    with pytest.raises(ValueError, match="for each of the 9"):
        synthesize(survey.basis(), Fixed((1, 2)), 0)


@pytest.mark.parametrize(
    ("text", "changes", "told"),
    [
        ("real,imag\n1,0\n0,1\n", {}, "w.csv has 2 weights; give one for each of the 9"),
        (
            "real;imag;amplitude_db;phase_deg\n" + "1;0;0;0\n" * 8 + "1;0;-6,0;0\n",
            {},
            "line 10: real and imag disagree",
        ),
        ("amplitude_db,phase_deg\n" + "0,0\n" * 8 + ",0\n", {}, "line 10: column 1 is empty"),
        ("amplitude,phase\n" + "1,0\n" * 9, {}, "in dB and degrees"),
        ("real,imag\n" + "1,0\n" * 8 + "2,0\n", {"feed.array.channels": [[7, 8]]}, "rest of its channel"),
        ("real,imag\n" + "1,0\n" * 9, {"feed.array.channels": [[0, 1], [2, 1]]}, "element 1 is in channel 0 already"),
        ("real,imag\n" + "1,0\n" * 9, {"feed.array.channels": [[9]]}, "count from 0 to 8"),
    ],
)
def test_a_beamformer_that_cannot_be(tmp_path, text, changes, told):
    (tmp_path / "w.csv").write_text(text)
    with pytest.raises(DishsweepError, match=told) as refusal:
        load_design(runs.write_config(tmp_path, changes | {"synthesis": [{"method": "fixed", "file": "w.csv"}]}))
    assert "\n" not in str(refusal.value)
