"""Test which file feeds which element, which way it is turned, and what is checked at every frequency."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from support import pattern_files as files
from support import runs, witness

from dishsweep import DishsweepError, open_survey
from dishsweep.advice.warnings import design_warnings
from dishsweep.design.pattern_checks import pattern_facts
from dishsweep.design.study import load_design

FIELD = files.analytic()
TOWARD = witness.unit(np.linspace(0, 3, 40), np.linspace(0, 30, 40))
ALONE = {"feed.array.size": [1, 1], "sweep": {}}


def design(folder, texts, changes=None, **element):
    """Write the files in `texts`, and return a design of one element that uses them, with any `changes`."""
    for name, text in texts.items():
        (folder / name).write_text(text)
    settings = {"feed.element": {"model": "file", **element}} | ALONE | (changes or {})
    return load_design(runs.write_config(folder, settings))


def assert_pattern(element, field=FIELD):
    assert witness.error_db(element.far_field(TOWARD.T, "y").T, field(TOWARD)) < -70


def directivities(found, frequency=12e9):
    """Return the directivity of each pattern of a design, as a ratio."""
    return [round(10 ** (facts.directivity_dbi / 10), 2) for facts in pattern_facts(found, frequency)]


def of_exponent(exponent):
    """Return the field of a half-angle element. Its directivity is `exponent` + 1, which tells the files apart."""
    return files.analytic(planes=witness.half_angle(exponent))


def test_a_file_with_no_frequency_has_its_phase_undone_at_the_design_frequency(tmp_path):
    texts = {"a.cut": files.cut(files.analytic(centre=(0, 0, 3)))}
    band = {"sweep": {"frequency": ["12 GHz", "15 GHz"]}}
    found = design(tmp_path, texts, band, path="a.cut", phase_centre=["0 λ", "0 λ", "3 λ"])
    for frequency in (12e9, 15e9):
        assert_pattern(found.antennas.element(frequency))
    assert any("is taken to be for 12 GHz" in text for text in design_warnings(found))


def test_every_frequency_is_checked(tmp_path):
    band = {"sweep": {"frequency": ["11 GHz", "12 GHz", "13 GHz"]}}
    aside = files.ffs({11e9: FIELD, 12e9: files.analytic(centre=(0.6, 0, 0)), 13e9: FIELD})
    warnings = design_warnings(design(tmp_path, {"a.ffs": aside}, band, path="a.ffs"))
    assert any(text.startswith("At 12 GHz: The phase centre") for text in warnings)
    crossed = files.ffs({11e9: FIELD, 12e9: files.analytic("x"), 13e9: FIELD})
    with pytest.raises(DishsweepError, match=r"at 12 GHz, a\.ffs has the wrong polarization"):
        design(tmp_path, {"a.ffs": crossed}, band, path="a.ffs")


@pytest.mark.parametrize(
    ("turn", "advice"), [(("x", 180), "-z"), (("y", 90), "+x"), (("x", 90), "-y"), (("y", -120), [120, 180])], ids=str
)
def test_a_feed_that_points_away_is_told_how_to_turn(tmp_path, turn, advice):
    matrix = Rotation.from_euler(*turn, degrees=True).as_matrix()
    texts = {"a.ffd": files.ffd(lambda r: FIELD(r @ matrix) @ matrix.T)}
    with pytest.raises(DishsweepError, match="points away from the dish") as refusal:
        design(tmp_path, texts, path="a.ffd")
    assert str(refusal.value).endswith(f"beam_axis: {advice}")
    turned = design(tmp_path, texts, path="a.ffd", beam_axis=advice)
    assert_pattern(turned.antennas.element(12e9))
    np.testing.assert_allclose(next(pattern_facts(turned, 12e9)).beam, matrix[:, 2], atol=0.02)


@pytest.mark.parametrize(("slant", "advice"), [(45, 45), (-30, -60), (0, 90)])
def test_a_slanted_feed_is_told_how_to_turn(tmp_path, slant, advice):
    cosine, sine = np.cos(np.radians(slant)), np.sin(np.radians(slant))
    texts = {"a.ffd": files.ffd(lambda r: cosine * files.analytic("x")(r) + sine * FIELD(r))}
    with pytest.raises(DishsweepError, match=f"rotation_deg: {advice}$"):
        design(tmp_path, texts, path="a.ffd")
    assert directivities(design(tmp_path, texts, path="a.ffd", rotation_deg=advice)) == [7]


@pytest.mark.parametrize(("quantity", "directivity"), [("Grlz", 21), ("Dir.", 10.5)])
def test_loss_in_half_a_sphere_is_not_spillover(tmp_path, quantity, directivity):
    heading, rule, *rows = files.cst_text(lambda r: of_exponent(20)(r) / 2**0.5).splitlines(keepends=True)
    forward_rows = [row for row in rows if float(row.split()[0]) <= 90]
    text = heading.replace("Dir.", quantity) + rule + "".join(forward_rows)
    found = design(tmp_path, {"a.txt": text}, path="a.txt")
    assert directivities(found) == [directivity]
    is_warned = any("3.01 dB of its power unexplained" in warning for warning in design_warnings(found))
    assert is_warned == (quantity == "Grlz")


def test_a_glob_is_in_natural_order(tmp_path):
    texts = {f"farfield [{port}].ffd": files.ffd(FIELD, scale=port**0.5) for port in (10, 2, 9)}
    found = design(tmp_path, texts, {"feed.array.size": [3, 1]}, paths="farfield [*].ffd", phase_reference="element")
    powers = [10 ** (facts.relative_power_db / 10) for facts in pattern_facts(found, 12e9)]
    assert powers == pytest.approx(np.array([2, 9, 10]) / 7, rel=1e-3)
    with pytest.raises(DishsweepError, match=r"no file matches 'b\*.ffd'"):
        design(tmp_path, {}, paths="b*.ffd", phase_reference="element")


@pytest.mark.parametrize("paths", [["a.ffe", "a.ffe"], "a.ffe"], ids=str)
def test_a_block_for_each_port(tmp_path, paths):
    blocks = [(4, 12e9), (5, 13e9), (8, 12e9), (9, 13e9)]
    texts = {"a.ffe": "".join(files.ffe(of_exponent(exponent), frequency) for exponent, frequency in blocks)}
    found = design(tmp_path, texts, {"feed.array.size": [2, 1]}, paths=paths, phase_reference="element")
    assert directivities(found) == [5, 9]
    assert directivities(found, 13e9) == [6, 10]


def test_a_file_for_each_frequency(tmp_path):
    texts = {
        f"{port}_{ghz}.ffd": files.ffd(of_exponent(ghz - 8 + port), ghz * 1e9) for port in (1, 2) for ghz in (11, 12)
    }
    band = {"sweep": {"frequency": ["11 GHz", "12 GHz"]}}
    assert directivities(design(tmp_path, texts, band, path="1_*.ffd"), 11e9) == [5]
    design(tmp_path, texts, band | {"feed.array.size": [2, 1]}, paths=["1_*.ffd", "2_*.ffd"], phase_reference="element")
    runs.Inline(tmp_path / "survey.yaml", tmp_path / "out")
    assert runs.command("archive", tmp_path / "out", tmp_path / "a.zip") == 0
    stored = open_survey(tmp_path / "a.zip")
    assert directivities(stored.design, 11e9) == [5, 6]
    assert directivities(stored.design) == [6, 7]


def test_hfss_list_names_the_patterns_of_two_ports_at_each_place(tmp_path):
    (tmp_path / "eep").mkdir()
    rows = [f"A[1,{i}]1:{p} e_{i}_{p} {0.015 * i} 0.005 0\n" for i in (0, 1) for p in "xy"]
    texts = {f"eep/e_{i}_{p}.ffd": files.ffd(files.analytic(p)) for i in (0, 1) for p in "xy"}
    texts["eep/list.txt"] = "Source Name File Name X Y Z\n" + "".join(rows)
    changes = {"feed.array": {"layout": "custom", "file": "eep/list.txt"}, "feed.polarization": "rhcp"}
    found = design(tmp_path, texts, changes | {"synthesis": [{"method": "max_gain"}, {"method": "least_squares"}]})
    np.testing.assert_allclose(found.antennas.positions[:, 1] * found.antennas.wavelength, -0.005)  # the files' own y
    runs.Inline(tmp_path / "survey.yaml", tmp_path / "out")
    for method in ("max_gain", "least_squares"):
        weights = open_survey(tmp_path / "out").beam(method).weights
        assert weights[1] / weights[0] == pytest.approx(-1j, abs=0.03)
    with pytest.raises(DishsweepError, match="in one place and of one polarization"):
        design(tmp_path, {"eep/e_0_y.ffd": texts["eep/e_0_x.ffd"]}, changes)
