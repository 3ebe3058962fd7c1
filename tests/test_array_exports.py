"""HFSS's list of elements and PyAEDT's metadata, and the levels and names that files state."""

import json

import numpy as np
import pytest
from support import coupled, runs
from support import pattern_files as files

from dishsweep import DishsweepError, open_survey
from dishsweep.advice.warnings import design_warnings
from dishsweep.commands.pattern_lines import pattern_lines
from dishsweep.design.design import Design
from dishsweep.design.pattern_checks import pattern_facts
from dishsweep.design.port_checks import power_facts
from dishsweep.design.study import load_design
from dishsweep.formats.array_export import read_export
from dishsweep.optics.feed.ports import accepted_power

ARRAY = coupled.solve(0, size=(2, 2))
NAMES = [f"A[{row},{column}]patch_T1" for row in (1, 2) for column in (1, 2)]
WATTS = np.array([0.01, 0.01, 0.005, 0.02])
METRES = ARRAY.positions * coupled.WAVELENGTH
PORTS = np.array([2, 0, 3, 1])


def as_json(watts=WATTS, touchstone="C:\\Users\\Ana\\my array\\a.s4p"):
    ports = {
        name: {"file_name": f"port_{n + 1}.ffd", "location": [f"{x:.6f}", y, 0], "incident_power": {"1e10": watts[n]}}
        for n, (name, (x, y)) in enumerate(zip(NAMES, METRES, strict=True))
    }
    return json.dumps({"variation": "1", "element_pattern": ports, "touchstone_file": touchstone}, indent=1)


def as_xml():
    sources = "".join(
        f'<Source name="{name}">\n<Filename>port_{n + 1}.ffd</Filename>\n<ReferenceLocation>{x}, {y}, 0'
        f'</ReferenceLocation>\n<PowerInfo><Power Freq="10GHz"><IncidentPower>{WATTS[n]}</IncidentPower></Power>'
        "</PowerInfo>\n</Source>\n"
        for n, (name, (x, y)) in enumerate(zip(NAMES, METRES, strict=True))
    )
    return f'<?xml version="1.0" encoding="UTF-8"?>\n<Data>\n<ElementPatterns>\n{sources}</ElementPatterns>\n</Data>\n'


def as_list():
    rows = [f"{name}:1 port_{n + 1} {x:e} {y:e} 0" for n, (name, (x, y)) in enumerate(zip(NAMES, METRES, strict=True))]
    return "\n".join(["Source Name File Name X Y Z", *rows, ""])


def feed_of(folder, name, text, watts=WATTS):
    """Export the array to a subfolder. The ports of its S are named, and in another order."""
    (folder / "export").mkdir(exist_ok=True)
    coupled.write_patterns(folder / "export", ARRAY, watts=watts)
    coupled.write_network(folder / "export/a.s4p", ARRAY, PORTS, [NAMES[index] for index in PORTS])
    (folder / "export" / name).write_text(text, encoding="utf-8")
    return {"element": {"model": "file"}, "array": {"layout": "custom", "file": f"export/{name}"}}


def design_of(folder, feed):
    return load_design(coupled.write_config(folder, feed))


def assert_is_the_array(design):
    array = design.antennas.antenna(design.sweep.planes[0]).array
    np.testing.assert_allclose(array.positions, ARRAY.positions * [1, -1], atol=1e-4)
    np.testing.assert_allclose(array.scattering, ARRAY.scattering, atol=1e-8)
    radiated = array.centre_model.stated_level * design.antennas.overlap(1e10)
    np.testing.assert_allclose(radiated, accepted_power(ARRAY.scattering, 4), atol=1e-3)


@pytest.mark.parametrize(("name", "text"), [("meta.json", as_json()), ("meta.XML", as_xml())], ids=["json", "xml"])
def test_the_metadata_gives_the_whole_array(tmp_path, name, text):
    design = design_of(tmp_path, feed_of(tmp_path, name, text))
    assert_is_the_array(design)
    assert design_warnings(design) == []


@pytest.mark.slow
def test_a_survey_keeps_all_that_the_metadata_gave(tmp_path):
    runs.survey_of(tmp_path, coupled.config(feed_of(tmp_path, "meta.json", as_json())))
    (tmp_path / "export").rename(tmp_path / "gone")
    survey = open_survey(tmp_path / "out")
    again = survey.synthesize({"method": "max_gain"}, 0).metrics
    for name in ("eirp_dbw", "reflected_db"):
        assert again[name] == pytest.approx(survey.beam().metrics[name], abs=1e-3)


def test_the_names_of_an_hfss_list_order_the_ports(tmp_path):
    feed = feed_of(tmp_path, "eep.txt", as_list(), watts=1) | {"s_parameters": "export/a.s4p"}
    feed["element"]["incident_power"] = "1 W"
    assert_is_the_array(design_of(tmp_path, feed))


def test_where_the_config_says_otherwise_a_line_names_both(tmp_path):
    feed = feed_of(tmp_path, "meta.json", as_json(watts=[1, 1, 1, 1]), watts=1)
    coupled.write_network(tmp_path / "b.s4p", ARRAY, names=NAMES[::-1])
    feed["element"] |= {"paths": "export/meta.json", "incident_power": "1.5 W"}
    feed["array"] = {"layout": "square", "size": 2, "spacing": "0.7 λ"}
    text = " ".join(design_warnings(design_of(tmp_path, feed | {"s_parameters": "b.s4p", "port_order": [1, 2, 3, 4]})))
    assert "have the ports [4, 3, 2, 1] of b.s4p, but feed.port_order says [1, 2, 3, 4]" in text
    assert "a.s4p, but feed.s_parameters says b.s4p" in text
    assert "λ from where feed.array puts it" in text
    assert "states an incident power of 1 W, but feed.element.incident_power says 1.5 W" in text


def test_a_touchstone_file_that_is_missing_is_named(tmp_path):
    design = design_of(tmp_path, feed_of(tmp_path, "meta.json", as_json(touchstone="lost.s4p")))
    assert "lost.s4p, but that file is missing" in " ".join(design_warnings(design))


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("a.json", as_json()[:-30], r"line \d+: is not JSON"),
        ("a.json", "[1]", "has no `element_pattern`"),
        ("a.json", as_json().replace("A[1,2]", "A[1,1]"), "twice"),
        ("a.json", as_json().replace("0.005", "-1"), "must be a power above zero"),
        ("a.json", as_json().replace("   0\n", "   0.01\n", 1), "must be flat"),
        ("a.xml", as_xml()[:-30], r"line \d+: is not XML"),
        ("a.xml", as_xml().replace("<Data>", "<!DOCTYPE d [<!ENTITY e 'x'>]><Data>"), "has a DOCTYPE"),
        ("a.xml", as_xml().replace(", 0<", "<", 1), "has no location"),
        ("a.xml", "<Data/>", "lists no element pattern"),
    ],
    ids=range(9),
)
def test_faulty_metadata_is_named_with_its_cause(tmp_path, name, text, cause):
    (tmp_path / name).write_text(text)
    with pytest.raises(DishsweepError, match=f"{name}: .*{cause}"):
        read_export(tmp_path, name)


@pytest.mark.parametrize(("name", "text"), [("a.json", as_json()), ("a.xml", as_xml())], ids=["json", "xml"])
def test_damaged_metadata_is_read_or_refused(tmp_path, name, text):
    random = np.random.default_rng(0)
    for _ in range(200):
        start = random.integers(len(text))
        insertion = random.choice(["", '"', "null", "[]", ",", "1e999", "\\u0000", "/", "é"])
        (tmp_path / name).write_text(text[:start] + insertion + text[start + random.integers(8) :], encoding="utf-8")
        try:
            export = read_export(tmp_path, name)
        except DishsweepError:
            continue
        assert len(export.positions) == len(export.pattern_files) > 0


def kappa_of(design):
    return float(next(power_facts(design, 12e9)).partition("κ = ")[2].split()[0])


def test_the_drive_in_a_cst_file_is_followed(tmp_path):
    text = files.ffs({12e9: files.analytic()})  # It radiates 0.5 W.
    one = {"feed.element": {"model": "file", "path": "a.ffs", "near_field": False}, "feed.array.size": [1, 1]}
    (tmp_path / "a.ffs").write_text(text.replace("0.5\n0.5\n0.5\n", "0.5\n0.6\n0.8\n"))
    design = load_design(runs.write_config(tmp_path, one))
    assert kappa_of(design) == pytest.approx(0.5 / 0.8, abs=1e-3)
    assert kappa_of(Design(design.config, tmp_path, design.source, solver=2)) == pytest.approx(1, abs=1e-3)

    for powers in ("-1\n-1\n-1\n", "3\n3\n4\n"):  # The powers are not known, or are not those of this field.
        (tmp_path / "a.ffs").write_text(text.replace("0.5\n0.5\n0.5\n", powers))
        assert kappa_of(load_design(runs.write_config(tmp_path, one))) == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize("has_network", [True, False])
def test_a_few_percent_of_excess_power_is_held_passive(tmp_path, has_network):
    feed = feed_of(tmp_path, "eep.txt", as_list(), watts=1.08)
    feed["element"]["incident_power"] = "1 W"
    if has_network:
        feed["s_parameters"] = "export/a.s4p"
    design = design_of(tmp_path, feed)
    fact = next(power_facts(design, 1e10))
    radiated = float(fact.partition("κ = ")[2].split()[0]) * design.antennas.overlap(1e10)
    accepted = accepted_power(ARRAY.scattering if has_network else None, 4)
    assert np.linalg.eigvalsh(radiated - accepted)[-1] == pytest.approx(0, abs=2e-3)
    assert "taken to be the solver's error" in fact
    assert design_warnings(design) == []


def test_check_gives_each_pattern_its_own_directivity_and_names_the_outliers(tmp_path):
    design = design_of(tmp_path, feed_of(tmp_path, "eep.txt", as_list(), watts=np.array([1, 1, 1, 0.1])))
    patterns = list(pattern_facts(design, 1e10))
    peaks = (np.abs(ARRAY.volts) ** 2).sum(0).max(0) * 4 * np.pi / (2 * 376.730313)
    directivities = peaks / accepted_power(ARRAY.scattering, 4).diagonal().real
    np.testing.assert_allclose([facts.directivity_dbi for facts in patterns], 10 * np.log10(directivities), atol=0.01)

    lines = list(pattern_lines(patterns[:1] * 15 + patterns[3:], every_pattern=False))
    assert [label for label, _ in lines] == ["Patterns", "Outlier"]
    assert lines[0][1].startswith("16 at 10 GHz") and "port_4.ffd" in lines[1][1]


def test_an_array_beside_the_axis_is_noticed(tmp_path):
    beside = {"layout": "custom", "positions": [["3 λ", "0 λ"], ["4 λ", "0 λ"]]}

    def warnings(changes):
        return " ".join(design_warnings(load_design(runs.write_config(tmp_path, {"feed.array": beside} | changes))))

    assert "the nearest is 3 λ from it" in warnings({}) and "`centre: true`" in warnings({})
    assert "axis" not in warnings({"feed.array": beside | {"centre": True}})
    assert "axis" not in warnings({"sweep.scan_theta_deg": 25, "sweep.scan_phi_deg": 180})


def test_a_beam_that_misses_the_dish_is_noticed(tmp_path):
    (tmp_path / "a.ffd").write_text(files.ffd(files.analytic()))
    element = {"model": "file", "path": "a.ffd", "near_field": False, "beam_axis": [50, 0]}
    changes = {"feed.element": element, "feed.array.size": [1, 1], "reflector.f_over_d": 1}
    text = " ".join(design_warnings(load_design(runs.write_config(tmp_path, changes))))
    assert "misses the dish: it is 50° from the dish's centre, and the rim is 28°" in text
    assert "`beam_axis: +z`" in text
