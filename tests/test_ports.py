"""S-parameters, and the pattern files' own level."""

import subprocess
import sys

import numpy as np
import pytest
from support import dipoles, runs
from support import pattern_files as files
from support.networks import cells, for_ports

from dishsweep import DishsweepError, open_survey
from dishsweep.advice.warnings import design_warnings
from dishsweep.design.port_checks import power_facts
from dishsweep.design.study import load_design

PAIR = np.array([[0.1 + 0.2j, 0.3j], [-0.2, 0.25 - 0.1j]])

# gain_dbi, realized_gain_dbi and eirp_dbw of max_gain; the most EIRP, and its reflected_db
NEC = {
    (0, 0, 0): (36.435, 35.410, 35.602, 38.555, -6.46),
    (1, 0, 0): (35.868, 34.932, 38.624, 42.972, -6.26),
    (1, 5, 90): (28.764, 27.544, 32.630, 35.150, -4.82),
    (2, 0, 0): (31.044, 30.129, 37.729, 37.951, -2.37),
    (2, 5, 90): (30.894, 29.765, 36.251, 38.261, -5.08),
}


def test_seven_dipoles_solved_by_nec(reference_data, tmp_path):
    methods = [{"method": "max_gain"}, {"method": "constrained", "objective": "eirp"}]
    survey = runs.survey_of(tmp_path, dipoles.nec_config(reference_data) | {"synthesis": methods})
    for key, wanted in NEC.items():
        gain, eirp = (survey.beam(method["method"], *key).metrics for method in methods)
        found = [gain["gain_dbi"], gain["realized_gain_dbi"], gain["eirp_dbw"], eirp["eirp_dbw"], eirp["reflected_db"]]
        assert found == pytest.approx(wanted, abs=0.01)
    assert not [text for text in survey.warnings if "port" in text]


def second_version(*lines):
    return "\n".join(["[Version] 2.0", "# GHz S RI R 50", "[Number of Ports] 2", *lines, "[End]"])


def pair(folder, text, name="a.s2p", changes=None):
    (folder / name).write_bytes(text if isinstance(text, bytes) else text.encode())
    return load_design(
        runs.write_config(folder, {"feed.array.size": [2, 1], "feed.s_parameters": name} | (changes or {}))
    )


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.s2p", f"# Hz S RI R 50\n12e9 {cells(PAIR.T)}"),
        ("a.S2P", f"! défaut\r\n#\r\n12\t{cells(PAIR.T, 'ma')} ! a comment\r\n".encode("utf-16")),
        ("a.s2p", f"# db r 50 MHZ\n12000 {cells(PAIR.T, 'db')}\n"),
        ("a.s2p", f"# kHz S RI R 75\n12e6 {cells(for_ports(PAIR, 75).T)}\n"),
        ("a.s2p", f"# GHz Z RI R 50\n12 {cells(((np.eye(2) + PAIR) @ np.linalg.inv(np.eye(2) - PAIR)).T)}\n"),
        ("a.s2p", f"# GHz S RI\n11 {cells(0.5 * PAIR.T)}\n13 {cells(1.5 * PAIR.T)}\n"),
        (
            "a.s2p",
            "# GHz S RI\n"
            + "\n".join(f"{f} {cells(PAIR.T * np.exp(1j * (f - 12)))}" for f in np.arange(11.05, 13, 0.1)),
        ),
        ("a.ts", second_version("[Two-Port Data Order] 12_21", "[Network Data]", f"12 {cells(PAIR)}")),
        (
            "a.s2p",
            second_version(
                "[Two-Port Data Order] 21_12",
                "[Reference] 30",
                "100",
                "[Network Data]",
                f"12 {cells(for_ports(PAIR, [30, 100]).T)}",
            ),
        ),
    ],
    ids=range(9),
)
def test_one_network_however_it_is_written(tmp_path, name, text):
    np.testing.assert_allclose(pair(tmp_path, text, name).antennas.scattering(12e9), PAIR, atol=2e-6)


def test_half_a_matrix(tmp_path):
    text = second_version("[Two-Port Data Order] 21_12", "[Matrix Format] Lower", "[Network Data]", "12 .1 0 .2 0 .3 0")
    np.testing.assert_allclose(pair(tmp_path, text, "a.ts").antennas.scattering(12e9), [[0.1, 0.2], [0.2, 0.3]])


def test_a_misspelt_matrix_format_is_refused(tmp_path):
    text = second_version("[Two-Port Data Order] 21_12", "[Matrix Format] Lowr", "[Network Data]", "12 .1 0 .2 0 .3 0")
    with pytest.raises(DishsweepError, match="'Lowr'; write Full, Lower or Upper"):
        pair(tmp_path, text, "a.ts")


def test_ports_of_another_impedance(tmp_path):
    text = f"# GHz S RI R 75\n12 {cells(PAIR.T)}\n"
    assert any("taken to be 50 Ω" in line for line in design_warnings(pair(tmp_path, text)))
    design = pair(tmp_path, text, changes={"feed.port_impedance_ohm": 75})
    np.testing.assert_allclose(design.antennas.scattering(12e9), PAIR, atol=1e-8)
    assert not any("Ω" in line for line in design_warnings(design))


def with_network(folder, scattering, ohms=50, changes=None):
    (folder / "b.s9p").write_text(f"# GHz S RI R {ohms}\n2.4 " + "\n".join(map(cells, scattering)) + "\n")
    return dipoles.design(folder, {"feed.s_parameters": "b.s9p"} | (changes or {}))


def test_embedded_patterns_tell_which_impedance_they_were_made_for(tmp_path):
    true = dipoles.solved().scattering
    for design in (with_network(tmp_path, for_ports(true, 120), 120), with_network(tmp_path, true, 120)):
        np.testing.assert_allclose(design.antennas.scattering(2.4e9), true, atol=1e-7)


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("a.s1p", "# GHz S RI\n12 0.1 0\n", "has 1 ports, but the array has 2 elements"),
        ("a.s2p", "# GHz S RI\n12 0.1 0\n", "does not hold the ports"),
        ("a.s2p", f"# GHz S RI\n12 {cells(4 * PAIR)}\n", "is not passive at 12 GHz"),
        ("a.s2p", f"# GHz S RI\n10 {cells(PAIR)}\n11.9 {cells(PAIR)}\n", "has 10 to 11.9 GHz, so it lacks 12 GHz"),
        ("a.s2p", f"# GHz S RI\n12 {cells(PAIR)}\n13 0.1 0.2\n", "is truncated"),
        ("a.s2p", f"# GHz S RI\n12 {cells(PAIR).replace('.', ',')}\n", "line 2: expected numbers with decimal points"),
        ("a.s2p", f"12 {cells(PAIR)}\n", "has no option line"),
        ("a.s2p", f"# GHz Y RI\n12 {cells(PAIR)}\n", "export S-parameters"),
        ("a.s2p", "# GHz S RI\n12 nan 0 0 0 0 0 0 0\n", "not a finite number"),
        ("a.txt", f"# GHz S RI\n12 {cells(PAIR)}\n", "end its name in .sNp"),
        ("a.ts", second_version("[Number of Frequencies] 2", "[Network Data]", f"12 {cells(PAIR)}"), "is truncated"),
    ],
    ids=range(11),
)
def test_a_faulty_network_is_named_with_its_cause(tmp_path, name, text, cause):
    with pytest.raises(DishsweepError) as refusal:
        pair(tmp_path, text, name)
    assert name in str(refusal.value) and cause in str(refusal.value) and "\n" not in str(refusal.value)


def test_a_limit_on_reflected_power_needs_s_parameters(tmp_path):
    with pytest.raises(DishsweepError, match=r"reflected_db: needs the array's S-parameters"):
        load_design(runs.write_config(tmp_path, {"synthesis": [{"method": "constrained", "reflected_db": -10}]}))


def test_the_files_own_level_holds_and_the_rest_is_loss(tmp_path):
    def kappa(changes):
        return float(next(power_facts(dipoles.design(tmp_path, changes), 2.4e9)).partition("κ = ")[2].split()[0])

    lossless = 1 - (np.abs(dipoles.solved().scattering) ** 2).sum(0).mean()
    assert kappa({}) == pytest.approx(lossless, abs=1e-3)
    assert kappa({"feed.element.incident_power": None}) == pytest.approx(lossless, abs=1e-3)
    assert kappa({"feed.element.incident_power": "33.0103 dBm"}) == pytest.approx(lossless / 2, abs=1e-3)
    assert kappa({"feed.element.incident_power": "940 mW"}) == pytest.approx(lossless, abs=2e-3)  # a solver's error
    with pytest.raises(DishsweepError, match=r"radiate up to 3.01 dB more than dipoles/array.s9p accepts"):
        kappa({"feed.element.incident_power": "0.5 W"})


def test_a_file_with_no_unit_has_no_level_of_its_own(tmp_path):
    (tmp_path / "a.cut").write_text(files.cut(files.analytic(), scale=0.5))
    element = {"model": "file", "path": "a.cut", "incident_power": "1 W"}
    with pytest.raises(DishsweepError, match="is not in volts or realized gain"):
        load_design(runs.write_config(tmp_path, {"feed.element": element}))
    survey = runs.survey_of(tmp_path, {"feed.element": element | {"gain_normalized": True}})
    assert survey.dataset.kappa.item() == pytest.approx(0.25)


@pytest.mark.parametrize("swap", [(0, 1), (0, 8), (3, 4), (1, 7), (2, 2)])
@pytest.mark.slow
def test_ports_in_another_order_are_noticed(tmp_path, swap):
    order = np.arange(9)
    order[list(swap)] = swap[::-1]
    design = with_network(
        tmp_path, dipoles.solved().scattering[np.ix_(order, order)], 50, {"feed.element.incident_power": None}
    )
    assert any("are in another order" in line for line in design_warnings(design)) == (swap != (2, 2))


@pytest.mark.slow
def test_new_s_parameters_keep_the_basis_and_travel_with_the_archive(tmp_path):
    for scale, planes in ((1, 2), (0.5, 0)):
        pair(tmp_path, f"# GHz S RI\n12 {cells(scale * PAIR.T)}\n")
        run = runs.Inline(tmp_path / "survey.yaml", tmp_path / "out")
        assert (run.count("start_plane"), run.count("solve_batch")) == (planes, 2)
    assert runs.command("archive", tmp_path / "out", tmp_path / "a.zip", "--no-basis") == 0
    (tmp_path / "a.s2p").unlink()
    survey = open_survey(tmp_path / "a.zip")
    again = survey.synthesize({"method": "least_squares"}, 0).metrics["reflected_db"]
    assert again == pytest.approx(survey.beam(defocus_wl=0).metrics["reflected_db"], abs=1e-3)


def test_check_gives_kappa_and_hannans_limit_without_scikit_rf():
    code = "import sys, dishsweep.cli as c\ntry: c.main(['check'])\nfinally: print('skrf' in sys.modules)"
    output = subprocess.run([sys.executable, "-c", code], capture_output=True, encoding="utf-8", cwd=runs.ROOT).stdout
    assert "κ = 0.4767 (-3.22 dB)" in output and "8.45 dBi is more than its cell of 0.25 λ² can hold (4.97" in output
    assert output.endswith("False\n")
