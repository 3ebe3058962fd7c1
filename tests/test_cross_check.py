"""A good coupled array is spoilt in each usual way. The cause must be named, with a line that mends it."""

import re

import numpy as np
import pytest
import yaml
from support import coupled, dipoles, runs

from dishsweep import DishsweepError
from dishsweep.advice.warnings import design_warnings
from dishsweep.design.cross_check.port_order import best_order
from dishsweep.design.study import load_design
from dishsweep.optics.feed.ports import accepted_power, correlation
from dishsweep.report.page import render

QUARTER_TURN = np.array([[0, 1], [-1, 0]])

# Each fault has the way in which the files are exported or described, and the key that mends it.
FAULTS = {
    "impedance": ({"ohms": 150}, "port_impedance_ohm"),
    "impedance, with the drive": ({"ohms": 20, "stated": "1 W"}, "port_impedance_ohm"),
    "terminal drive": ({"watts": 0.01, "stated": "1 W"}, "incident_power"),
    "half the drive": ({"watts": 0.5, "stated": "1 W"}, "incident_power"),
    "twice the drive": ({"stated": "0.5 W"}, "incident_power"),
    "ports shuffled": ({"ports": "shuffled"}, "port_order"),
    "two ports exchanged": ({"ports": "exchanged", "reference": "array"}, "port_order"),
    "patterns shuffled": ({"patterns": "shuffled", "reference": "array"}, "paths"),
    "two patterns exchanged": ({"patterns": "exchanged"}, "paths"),
    "turned": ({"axes": QUARTER_TURN}, "turn_deg"),
    "turned, without S": ({"axes": QUARTER_TURN, "network": False}, "turn_deg"),
    "turned, about the array": ({"axes": QUARTER_TURN, "reference": "array"}, "turn_deg"),
    "mirrored": ({"axes": np.diag([1, -1])}, "mirror"),
    "mirrored, about the array": ({"axes": np.diag([1, -1]), "reference": "array", "network": False}, "mirror"),
    "millimetres as metres": ({"axes": 1000 * np.eye(2), "reference": "array"}, "scale"),
    "metres as millimetres": ({"axes": 0.001 * np.eye(2)}, "scale"),
    "centimetres as inches": ({"axes": 2.54 * np.eye(2)}, "scale"),
    "phase about the array": ({"reference": "array", "said": "element"}, "phase_reference"),
    "phase about the element": ({"said": "array", "network": False}, "phase_reference"),
}


def order_of(kind, count, seed):
    order = np.arange(count)
    if kind == "exchanged":
        order[[0, 1]] = 1, 0
    if kind == "shuffled":
        order = np.roll(order, 1)
        order[1:] = np.random.default_rng(seed).permutation(order[1:])
    return order


def exported(folder, array, seed=0, **fault):
    """Write the array's files, and return the config of its feed."""
    count = len(array.positions)
    reference = fault.get("reference", "element")
    coupled.write_patterns(folder, array, reference, fault.get("watts", 1))
    paths = [f"port_{index + 1}.ffd" for index in order_of(fault.get("patterns"), count, seed)]
    element = {"model": "file", "paths": paths, "phase_reference": fault.get("said", reference)}
    if "stated" in fault:
        element["incident_power"] = fault["stated"]
    metres = array.positions @ fault.get("axes", np.eye(2)) * coupled.WAVELENGTH
    layout = {"layout": "custom", "frame": "feed", "positions": [[f"{x} m", f"{y} m"] for x, y in metres]}
    feed = {"element": element, "array": layout}
    if fault.get("network", True):
        coupled.write_network(folder / f"a.s{count}p", array, order_of(fault.get("ports"), count, seed))
        feed["s_parameters"] = f"a.s{count}p"
    return feed


def complaint(folder, feed):
    """Return the refusal of a feed or its disagreement, or an empty text."""
    try:
        design = load_design(coupled.write_config(folder, feed))
    except DishsweepError as refusal:
        return str(refusal)
    return " ".join(text for text in design_warnings(design) if "disagree" in text)


def mended(feed, advice):
    """Return the feed with the lines that the advice gives."""
    feed = {key: dict(value) if isinstance(value, dict) else value for key, value in feed.items()}
    for lines, section in re.findall(r"put ((?:`[^`]+`(?: and )?)+) under feed\.?(element|array|)", advice):
        for line in re.findall("`([^`]+)`", lines):
            (feed[section] if section else feed).update(yaml.safe_load(line))
    return feed


def check_fault(folder, name, seed, is_noisy, size=(3, 2)):
    fault, key = FAULTS[name]
    true = coupled.solve(seed, size, fault.get("ohms", 50))
    feed = exported(folder, coupled.noisy(true, seed) if is_noisy else true, seed, **fault)
    text = complaint(folder, feed)
    # Where the files cannot tell several causes apart, the right one must be among those that are named.
    offers = [offer for offer in re.split(r"You could also|; or ", text) if f"`{key}: " in offer]
    assert offers, text
    assert any(is_right(folder, mended(feed, offer), true, fault) for offer in offers), text


def is_right(folder, feed, true, fault):
    design = load_design(coupled.write_config(folder, feed))
    antennas = design.antennas
    accepted = accepted_power(true.scattering, len(true.positions))
    lossless_level = np.trace(accepted).real / len(accepted)
    level = antennas.given_element(1e10)[0].stated_level or lossless_level
    scattering = antennas.scattering(1e10)
    return (
        np.allclose(antennas.positions, true.positions * [1, -1], atol=1e-3)
        and np.allclose(level * antennas.overlap(1e10), accepted, atol=0.04)
        and (scattering is None or np.allclose(scattering, true.scattering, atol=0.06))
        and not complaint(folder, feed)
    )


@pytest.mark.parametrize(
    "name",
    ["impedance", "terminal drive", "ports shuffled", "turned", "millimetres as metres", "phase about the array"],
)
def test_the_cause_is_named(tmp_path, name):
    check_fault(tmp_path, name, list(FAULTS).index(name), is_noisy=False)


@pytest.mark.slow
@pytest.mark.parametrize("is_noisy", [False, True], ids=["alone", "with noise"])
@pytest.mark.parametrize("name", FAULTS)
def test_every_cause_is_named(tmp_path, name, is_noisy):
    check_fault(tmp_path, name, 100 + list(FAULTS).index(name), is_noisy, size=(3, 3) if is_noisy else (4, 2))


GOOD = [
    ({}, {}),
    ({}, {"reference": "array", "stated": "1 W"}),
    ({}, {"network": False}),
    ({"series_loss": 0.5}, {"watts": 3}),
    ({}, {"watts": 0.01, "network": False}),
    ({"series_loss": 0.2}, {}),
    ({"series_loss": 0.4}, {"stated": "1 W"}),
]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(len(GOOD)))
def test_good_data_draws_no_warning(tmp_path, seed):
    hardware, export = GOOD[seed]
    feed = exported(tmp_path, coupled.noisy(coupled.solve(seed, **hardware), seed), **export)
    assert design_warnings(load_design(coupled.write_config(tmp_path, feed))) == []


@pytest.mark.slow
def test_lossy_lines_to_the_ports_draw_no_warning(tmp_path):
    array = coupled.solve(1)
    array.scattering *= 0.7  # 1.5 dB each way
    assert complaint(tmp_path, exported(tmp_path, array, watts=0.7, stated="1 W")) == ""


@pytest.mark.slow
def test_arrays_of_other_solvers_draw_no_warning(tmp_path, reference_data):
    for design in (
        dipoles.design(tmp_path),
        load_design(runs.write_config(tmp_path, dipoles.nec_config(reference_data))),
    ):
        assert not [text for text in design_warnings(design) if "disagree" in text]


def test_unequal_drives_are_noticed(tmp_path):
    text = complaint(tmp_path, exported(tmp_path, coupled.solve(2), watts=np.array([1, 1, 0.5, 1, 1, 1])))
    assert "port 3 (from 1) radiates 3.0 dB less than the median port" in text


def test_the_terminal_drive_of_one_shared_pattern_is_named(tmp_path):
    feed = exported(tmp_path, coupled.solve(2), watts=0.01, network=False)
    feed["element"] = {"model": "file", "path": "port_2.ffd", "incident_power": "1 W"}
    assert "`incident_power: 0.01 W`" in complaint(tmp_path, feed)


@pytest.mark.slow
def test_a_disagreement_with_no_cause_is_in_the_verdict(tmp_path):
    array = coupled.solve(3)
    array.scattering = 0.15j * (1 - np.eye(6)) + 0.2 * np.eye(6)  # This is the S of another model.
    survey = runs.survey_of(tmp_path, coupled.config(exported(tmp_path, array)))
    note = survey.verdict.notes()[0]
    assert re.match(r"These figures may be wrong.* differ by \d+% .* No usual cause explains that", note)
    assert "No usual cause" in render(survey)
    assert "These figures may be wrong" in (tmp_path / "out/.dishsweep/summary.txt").read_text(encoding="utf-8")


def test_the_order_of_many_ports_is_found():
    array = coupled.solve(4, size=(8, 7))
    order = np.random.default_rng(4).permutation(56)
    wanted = correlation(accepted_power(array.scattering, 56))
    given = correlation(accepted_power(coupled.noisy(array, 4).scattering, 56))[np.ix_(order, order)]
    np.testing.assert_array_equal(order[best_order(wanted, given)], np.arange(56))
