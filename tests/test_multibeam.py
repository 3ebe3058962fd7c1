"""Lists of beams, and beams that are all on at once."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize
from support import paper, runs, witness

from dishsweep import DishsweepError, open_survey
from dishsweep.config.beams import BeamsConfig
from dishsweep.design.beams import BeamList
from dishsweep.design.study import load_design
from dishsweep.metrics.cells import border, directions_of
from dishsweep.report.page import render
from dishsweep.synthesis import Hardware, MaxGain, SharedPower, synthesize

SEVEN = BeamList.of(BeamsConfig(lattice="hexagonal", rings=1, spacing_deg=2.5))
WIDE = BeamList.of(BeamsConfig(lattice="hexagonal", rings=1, spacing_deg=3))
LATTICE = {"defocus": ["0 lambda", "0.5 lambda"], "beams": {"lattice": "hexagonal", "rings": 1, "spacing_deg": 4}}


def formed(method, defocus, beams=SEVEN, colours=3, **hardware):
    scans = np.radians(beams.scans).T
    return synthesize(paper.basis(defocus), method, *scans, Hardware(**hardware), multibeam=beams.multibeam(colours))


def column(beams, name):
    return np.array([beam.metrics[name] for beam in beams])


@pytest.mark.parametrize(("defocus", "plain", "shared"), [(0, 35.22, 38.55), (1, 35.90, 39.31), (2, 33.86, 37.57)])
def test_seven_beams_of_the_papers_antenna(defocus, plain, shared):
    assert column(formed(MaxGain(), defocus), "shared_eirp_dbw") == pytest.approx(plain, abs=0.01)
    assert column(formed(SharedPower(), defocus), "shared_eirp_dbw") == pytest.approx(shared, abs=0.01)


def by_the_direct_sum(beams, defocus, listed, colours):
    """Each cell's lowest gain and lowest C/I."""
    centres, weights = listed.places * np.pi / 180, np.array([beam.weights for beam in beams])
    cell = (np.linspace(0, 1, 15)[:, None] * border(listed.cells[0], 120)).ravel() * np.pi / 180
    fields = witness.field(
        directions_of(centres[:, None] + cell).reshape(3, -1).T, paper.POSITIONS, defocus=defocus, rings=16
    )
    power = np.abs(weights @ fields[:, 0]).reshape(len(beams), len(beams), -1) ** 2
    own, names = power[np.arange(len(beams)), np.arange(len(beams))], np.array(listed.colours(colours))
    others = (names[:, None] == names) & ~np.eye(len(names), dtype=bool)
    interference = np.einsum("bc,bcp->cp", others / own[:, :1], power)
    with np.errstate(divide="ignore"):
        return 10 * np.log10(own.min(1)), 10 * np.log10((own / own[:, :1] / interference).min(1))


@pytest.mark.parametrize(("method", "colours"), [(MaxGain(), 1), (SharedPower(), 4), (SharedPower(14), 3)])
def test_edge_gain_and_c_over_i_against_the_direct_sum(method, colours):
    beams = formed(method, 1, WIDE, colours)
    edge, ratio = by_the_direct_sum(beams, 1, WIDE, colours)
    assert {beam.status for beam in beams} == {"ok"}
    np.testing.assert_allclose(column(beams, "edge_gain_dbi"), edge, atol=0.02)
    np.testing.assert_allclose(np.nan_to_num(column(beams, "c_over_i_db"), nan=np.inf), ratio, atol=0.03)
    assert ratio.min() > (getattr(method, "c_over_i_db", None) or -np.inf) - 0.005


@pytest.mark.slow
def test_a_held_ratio_costs_no_more_than_a_general_solver_finds():
    pair = BeamList.of(BeamsConfig(listed=[{"theta_deg": 2.5, "phi_deg": p, "radius_deg": 1.6} for p in (0, 170)]))
    basis, beams = paper.basis(1), formed(SharedPower(30), 1, pair, 1)
    centres = pair.places * np.pi / 180
    cell = np.concatenate([border(pair.cells[0], 8 * ring) * ring / 8 for ring in range(1, 9)])
    aimed = basis.toward(directions_of(centres))
    scale = abs(aimed).sum(1).mean()
    aimed, rows = aimed / scale, basis.toward(directions_of(centres[:, None] + cell * np.pi / 180)) / scale

    def room(x):
        a = x[:-1].view(complex).reshape(2, -1)
        seen = abs(rows @ a.T) ** 2
        return np.concatenate(
            [x[-1] - (abs(a) ** 2).sum(0), *(seen[b, :, b] - 1000 * seen[b, :, 1 - b] for b in (0, 1))]
        )

    def centred(x):
        return ((aimed * x[:-1].view(complex).reshape(2, -1)).sum(1) - 1).view(float)

    start = np.append(np.exp(-1j * np.angle(aimed)).ravel().view(float), 2)
    limits = [{"type": "ineq", "fun": room}, {"type": "eq", "fun": centred}]
    load = minimize(lambda x: x[-1], start, method="SLSQP", constraints=limits, options={"maxiter": 300}).fun
    assert beams[0].metrics["shared_eirp_dbw"] == pytest.approx(10 * np.log10(basis.kappa * scale**2 / load), abs=0.05)
    assert beams[0].metrics["shared_eirp_dbw"] < formed(SharedPower(), 1, pair, 1)[0].metrics["shared_eirp_dbw"] - 0.1


@pytest.mark.slow
def test_the_best_ratio_works_when_it_is_typed_back():
    refused = formed(SharedPower(60), 1)
    assert {beam.status for beam in refused} == {"infeasible"} and refused[0].weights is None
    best = refused[0].metrics["best_c_over_i_db"]
    again = formed(SharedPower(best), 1)
    assert {beam.status for beam in again} == {"ok"} and np.nanmin(column(again, "c_over_i_db")) >= best
    assert best > np.nanmin(column(formed(SharedPower(), 1), "c_over_i_db")) + 2


def test_shared_power_with_real_hardware():
    few = formed(SharedPower(8), 0, WIDE, max_elements=9, failed_elements=(12,), solve_again=True)
    assert all(np.count_nonzero(beam.weights) == 9 and beam.weights[12] == 0 for beam in few)
    assert "limit_missed" in {beam.status for beam in formed(SharedPower(14), 1, WIDE, failed_elements=(7,))}


@pytest.mark.parametrize(
    ("lattice", "colours", "reuse"),
    [("hexagonal", 3, 3), ("hexagonal", 4, 4), ("hexagonal", 7, 7), ("square", 2, 2), ("square", 4, 4)],
)
def test_colours_are_as_far_apart_as_they_can_be(lattice, colours, reuse):
    beams = BeamList.of(BeamsConfig(lattice=lattice, rings=3, spacing_deg=1))
    names, apart = np.array(beams.colours(colours)), np.abs(beams.places[:, None] - beams.places)
    assert len(set(names)) == colours and list(beams.scans[1]) == [1, 0]
    assert apart[(names[:, None] == names) & (apart > 0)].min() == pytest.approx(reuse**0.5)


def test_a_listed_cell_within_a_lattice_is_its_hexagon():
    listed = BeamList.of(BeamsConfig(listed=[{"theta_deg": t, "phi_deg": p} for t, p in SEVEN.scans]))
    assert np.abs(listed.cells[0][:, None] - SEVEN.cells[0]).min(0).max() < 1e-9 and len(listed.cells[0]) == 6


def test_a_row_of_units_and_names_as_they_were_typed(tmp_path):
    (tmp_path / "b.csv").write_text("name,theta,phi\n-,deg,deg\n№ 5 ㎡,\uff11.5,0\n", encoding="utf-8")
    beams = load_design(runs.write_config(tmp_path, {"sweep": {"beams": {"file": "b.csv"}}})).sweep.beams
    assert beams.names == ["№ 5 ㎡"] and beams.scans.tolist() == [[1.5, 0]]


@pytest.mark.slow
def test_a_survey_of_a_file_of_beams(tmp_path, capsys):
    rows = (
        "Name;Theta [deg];Phi [deg];Colour;Relative EIRP (dB)\nMünchen;3,5;0;red;\n=1+1;3,5;180;Red;-3\n7;0;0;blue;0\n"
    )
    (tmp_path / "b.csv").write_text(rows, encoding="utf-16")
    methods = [{"method": "shared_power"}, {"method": "least_squares"}]
    changes = {"sweep": LATTICE | {"beams": {"file": "b.csv"}}, "multibeam": {}, "synthesis": methods}
    survey = runs.survey_of(tmp_path, changes | {"feed.array.channels": [[0, 1]]})
    data, table = survey.dataset, pd.read_csv(tmp_path / "out/metrics.csv")
    assert data.gain_dbi.dims == ("synthesis", "frequency", "defocus", "beam") and "scan_theta" in data.coords
    assert list(table.beam_name[:3]) == ["München", "'=1+1", "7"] and list(table.beam_colour[:3]) == [
        "red",
        "red",
        "blue",
    ]
    np.testing.assert_allclose(data.shared_eirp_dbw.isel(beam=0) - data.shared_eirp_dbw.isel(beam=1), 3)
    np.testing.assert_allclose(data.amplifier_load.max("element"), 1)
    assert data.amplifier_load.sel(synthesis="shared_power").min() > 0.99
    assert survey.beam(beam="7").theta_deg == 0 and survey.beam(beam=1).name == survey.beam(None, None, 3.5, 180).name
    assert "highest edge EIRP" in survey.verdict.reason() and 'id="beams"' in render(survey)
    assert survey.synthesize({"method": "max_gain"}, theta_deg=1).status == "ok"
    assert runs.command("archive", tmp_path / "out", tmp_path / "a.zip") == 0
    assert runs.command("export", tmp_path / "a.zip", tmp_path / "w.csv", "--beam", "München") == 0
    assert "beam München at θ = 3.5°" in capsys.readouterr().out
    assert "one of München" in runs.command("export", tmp_path / "a.zip", tmp_path / "x.csv", "--beam", "Wien")
    assert open_survey(tmp_path / "a.zip").dataset.beam_name.values[0] == "München"


@pytest.mark.parametrize(
    ("changes", "rows", "told"),
    [
        ({}, "theta_deg,phi_deg\n2,0\n1,0\n-2,180\n", "b.csv: line 4 repeats the direction of line 2"),
        ({}, "name,x_deg,y_deg\na,2,0\na,1,0\n", "repeats the name 'a'"),
        ({}, "theta_deg,phi_deg\n2,0\n40,0\n", "beam 1, which reaches 40°, is outside the field of view"),
        ({}, "theta_mm,phi_mm\n0.1,0\n", "give angles in degrees"),
        ({}, "theta,phi\n200,0\n", "line 2: theta_deg"),
        ({"multibeam": {"colours": 3}}, "theta,phi\n2,0\n1,0\n", "give each a colour"),
        ({"multibeam": {}}, "theta,phi\n2,0\n", "give it a radius_deg"),
        ({"multibeam": {"colours": 5}, "sweep": LATTICE}, "", "takes 1, 3, 4, 7 colours, not 5"),
        ({"multibeam": {}, "sweep": {}}, "", "give sweep.beams"),
        ({"sweep": LATTICE | {"scan_theta_deg": [1]}}, "", "give either beams"),
        ({"sweep": LATTICE, "synthesis": [{"method": "shared_power"}]}, "", "add `multibeam"),
    ],
)
def test_beams_that_cannot_be(tmp_path, changes, rows, told):
    (tmp_path / "b.csv").write_text(rows)
    with pytest.raises(DishsweepError, match=told) as refusal:
        load_design(runs.write_config(tmp_path, {"sweep": {"beams": {"file": "b.csv"}}} | changes))
    assert "\n" not in str(refusal.value)
