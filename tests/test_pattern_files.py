"""Test that one antenna gives one result in every format, and that a faulty file is refused with its cause.

The analytic element is a point source, so the files that stand for it are read with no near field.
"""

from functools import partial

import numpy as np
import pytest
from support import pattern_files as files
from support import runs, witness

from dishsweep import DishsweepError
from dishsweep.advice.warnings import design_warnings
from dishsweep.design.pattern_checks import pattern_facts
from dishsweep.design.study import load_design
from dishsweep.formats import patterns
from dishsweep.optics import compute_basis
from dishsweep.synthesis import LeastSquares, MaxGain, synthesize

FIELD = files.analytic()
WRITTEN = {
    "spherical.cut": lambda: files.cut(FIELD, scale=31),
    "ludwig_both_ways.cut": lambda: files.cut(FIELD, 3, (-180, 180), range(0, 180, 15)),
    "circular.cut": lambda: files.cut(FIELD, 2, phis=range(-180, 180, 30)),
    "three_planes.cut": lambda: files.cut(FIELD, 3, phis=(0, 45, 90)),
    "three_whole_planes.CUT": lambda: files.cut(FIELD, 1, (-180, 180), (0, 45, 90)),
    "Source [1].ffs": lambda: files.ffs({11e9: files.analytic("x"), 12e9: FIELD}),
    "a.ffd": lambda: files.ffd(FIELD),
    "no_frequency.ffd": lambda: files.ffd(FIELD, None),
    "two_blocks.ffe": lambda: files.ffe(files.analytic("x"), 10e9) + files.ffe(FIELD),
    "forward_only.ffe": lambda: files.ffe(FIELD, theta_end=120),
    "dbi.txt": lambda: files.cst_text(FIELD),
    "linear_power.txt": lambda: files.cst_text(FIELD, "ludwig", ""),
    "circular.txt": lambda: files.cst_text(FIELD, "circular", "V/m"),
    "circular_ludwig.txt": lambda: files.cst_text(FIELD, "circular ludwig"),
    "azel.txt": lambda: files.cst_text(FIELD, "azel", "V/m"),
    "commented.txt": lambda: "# an element\n#\n" + files.cst_text(FIELD),
    "copol.txt": lambda: files.cst_text(FIELD, "ludwig").replace("Verti", "Copol").replace("Horiz", "Cross"),
    "commas.ffd": lambda: files.ffd(FIELD).replace(" ", ","),
    "semicolons.ffd": lambda: files.ffd(FIELD).replace(" ", "; ").replace(".", ","),
    **{f"{form}.csv": partial(files.table, FIELD, form) for form in ("hfss", "polar", "wide", "palace", "scattered")},
    "chamber.dat": lambda: files.table(FIELD, "chamber"),
}


def design_with(tmp_path, name, text, changes=None, **options):
    """Write a pattern file, and return the small design that uses it. `options` are keys of feed.element."""
    (tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode())
    element = {"model": "file", "path": name, "near_field": False} | options
    return load_design(runs.write_config(tmp_path, {"feed.element": element} | (changes or {})))


def outcome(design):
    """Return the basis of one plane, and the gain, sidelobe level and EIRP of four beams in it."""
    basis = compute_basis(design.antennas.antenna(design.sweep.planes[1]), np.radians(28))
    beams = [beam for method in (LeastSquares(), MaxGain()) for beam in synthesize(basis, method, [0, 0.05], 0.7)]
    return basis, [[beam.metrics[name] for name in ("gain_dbi", "sidelobe_db", "eirp_dbw")] for beam in beams]


@pytest.fixture(scope="module")
def analytic(tmp_path_factory):
    return outcome(load_design(runs.write_config(tmp_path_factory.mktemp("analytic"))))


def assert_same(design, analytic):
    basis, metrics = outcome(design)
    analytic_basis, analytic_metrics = analytic
    np.testing.assert_allclose(metrics, analytic_metrics, atol=0.02)
    directions = witness.unit(np.linspace(0, 0.48, 50), np.linspace(0, 20, 50)).T
    assert witness.error_db(basis.patterns.at(directions), analytic_basis.patterns.at(directions)) < -70


@pytest.mark.parametrize("name", WRITTEN)
def test_every_format_gives_the_analytic_survey(tmp_path, analytic, name):
    assert_same(design_with(tmp_path, name, WRITTEN[name]()), analytic)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_however_it_was_saved(tmp_path, analytic, encoding):
    text = files.cut(FIELD).replace("a cut", "coupe à 12 GHz")
    text = text.replace(" ", "\t").replace("\n", "\r\n")
    text = text.replace("e-", "D-")  # Fortran's exponents
    assert_same(design_with(tmp_path, "a.cut", text.encode(encoding)), analytic)


def test_phase_centre_and_turn(tmp_path, analytic):
    text = files.ffd(files.analytic("x", centre=(0.4, -0.2, 0.9)))
    centre = ["0.4 lambda", "-0.2 lambda", "0.9 lambda"]
    assert_same(design_with(tmp_path, "a.ffd", text, phase_centre=centre, rotation_deg=90), analytic)
    unmoved = design_with(tmp_path, "a.ffd", text, {"feed.polarization": "x"})
    (facts,) = pattern_facts(unmoved, 12e9)
    np.testing.assert_allclose(facts.phase_centre, [0.4, -0.2, 0.9], atol=1e-3)
    assert facts.directivity_dbi == pytest.approx(10 * np.log10(7), abs=1e-3)
    assert facts.edge_taper_db == pytest.approx(120 * np.log10(np.cos(np.arctan(1 / 1.8))), abs=0.01)
    assert any("phase centre of a.ffd is about (9.99, -5.00, 22.48) mm" in text for text in design_warnings(unmoved))


@pytest.mark.parametrize("reference", ["element", "array"])
def test_embedded_patterns(tmp_path, analytic, reference):
    analytic_basis, _ = analytic
    names = [f"{i}.ffd" for i in range(9)]
    for name, (x, y) in zip(names, analytic_basis.antenna.array.positions, strict=True):
        centre = (x, -y, 0) if reference == "array" else (0, 0, 0)  # the files' y is opposite to the reflector's
        (tmp_path / name).write_text(files.ffd(files.analytic(centre=centre)))
    element = {"model": "file", "paths": names, "phase_reference": reference, "near_field": False}
    assert_same(load_design(runs.write_config(tmp_path, {"feed.element": element})), analytic)


def test_embedded_patterns_keep_their_relative_level(tmp_path):
    for name, scale in (("a.ffd", 1), ("b.ffd", 2)):
        (tmp_path / name).write_text(files.ffd(FIELD, scale=scale))
    changes = {
        "feed.element": {"model": "file", "paths": ["a.ffd", "b.ffd"], "phase_reference": "element"},
        "feed.array.size": [2, 1],
    }
    basis, _ = outcome(load_design(runs.write_config(tmp_path, changes)))
    np.testing.assert_allclose(np.diag(basis.overlap), [0.4, 1.6], rtol=1e-4)


def test_blocks_that_name_no_frequency(tmp_path, analytic):
    text = files.cut(files.analytic(planes=witness.half_angle(20))) + files.cut(FIELD)
    assert_same(design_with(tmp_path, "a.cut", text, frequency_block=2), analytic)
    assert_same(design_with(tmp_path, "a.cut", text, block_frequencies=["11 GHz", "12 GHz"]), analytic)


def test_a_pattern_that_stops_short_keeps_its_stated_gain(tmp_path):
    text = files.cut(FIELD, theta=(0, 80))
    stated = design_with(tmp_path, "a.cut", text, gain_normalized=True)
    assert stated.antennas.element(12e9).directivity == pytest.approx(7, rel=1e-6)
    assert any("radiate nothing beyond" in warning for warning in design_warnings(design_with(tmp_path, "a.cut", text)))


def test_interpolation_is_smooth_across_both_poles_and_the_seam(tmp_path):
    def dipole(r):
        return np.cross(r, np.cross([0.1, 1, 0.2j], r)) * np.exp(1j * r @ [0.5, 0.2, 1])[..., None]

    element = design_with(tmp_path, "a.ffd", files.ffd(dipole)).antennas.element(12e9)
    theta, phi = np.meshgrid([0, 1e-4, 0.03, 1, np.pi - 0.03, np.pi], [0, 1e-6, -1e-6, np.pi - 1e-6, np.pi, 2])
    directions = witness.unit(theta, phi).reshape(-1, 3)
    assert witness.error_db(element.far_field(directions.T, "y").T, dipole(directions) * (1.5 / 1.05) ** 0.5) < -90


def _without_last_lines(text, count):
    return "".join(text.splitlines(keepends=True)[:-count])


FAULTY = [
    ("a.cut", lambda: _without_last_lines(files.cut(FIELD), 5), "truncated"),
    ("a.cut", lambda: _without_last_lines(files.cut(FIELD), 3 * 39), "truncated"),
    ("a.cut", lambda: files.cut(FIELD)[:-30], "truncated"),
    ("a.cut", lambda: files.cut(FIELD)[:-5], "truncated"),
    ("a.cut", lambda: _without_last_lines(files.cut(FIELD) * 2, 39), "truncated"),
    ("a.ffs", lambda: _without_last_lines(files.ffs({12e9: FIELD}), 1), "truncated"),
    ("a.ffd", lambda: _without_last_lines(files.ffd(FIELD), 1), "truncated"),
    ("a.ffe", lambda: _without_last_lines(files.ffe(FIELD), 1), "truncated"),
    ("a.txt", lambda: _without_last_lines(files.cst_text(FIELD), 10), "truncated"),
    ("a.txt", lambda: _without_last_lines(files.cst_text(FIELD), 37), "truncated"),
    ("a.cut", lambda: files.cut(FIELD).replace(" 1 1 2\n", " 9 1 2\n"), "no phase"),
    ("a.ffe", lambda: files.ffe(FIELD).replace("Im(E", "Gain("), "no phase"),
    ("a.txt", lambda: files.cst_text(FIELD).replace("Phase(", "Other("), "no phase"),
    ("a.cut", lambda: "near\n0 5 2 0 1 1 3\n1 0 0 0 0 0\n1 0 0 0 0.2 0\n", "near field"),
    ("a.ffe", lambda: files.ffe(FIELD).replace("Far field", "Electric near field"), "near field"),
    ("a.ffs", lambda: files.ffs({10e9: FIELD, 11e9: FIELD}), "lacks the frequency 12 GHz: it has 10, 11 GHz"),
    ("a.cut", lambda: files.cut(FIELD) * 2, "does not say their frequencies"),
    ("a.cut", lambda: files.cut(FIELD, theta=(0, 40)), "does not cover the dish"),
    ("a.cut", lambda: files.cut(FIELD, theta=(30, 180)), "does not cover the dish"),
    ("a.cut", lambda: files.cut(FIELD, theta=(-180, 180), phis=[0]), "does not cover the dish"),
    ("a.cut", lambda: files.cut(files.analytic(centre=(0.3, 0, 0)), phis=(0, 45, 90)), "rotationally symmetric"),
    ("a.cut", lambda: files.cut(files.analytic("x")), "wrong polarization: 0% of its power toward the dish is y"),
    ("a.cut", lambda: files.cut(files.analytic("lhcp")), "100% is lhcp"),
    ("a.cut", lambda: files.cut(FIELD).replace(" 1 1 2\n", " 3 1 2\n"), "not what its header says"),
    ("a.cut", lambda: files.cut(FIELD, scale=0), "every sample is zero"),
    ("a.ffd", lambda: files.ffd(FIELD).replace("\n0.0", "\nnan ", 1), "finite numbers"),
    ("a.ffd", lambda: "0 180 100000\n0 360 100000\n1 0 0 0\n", "truncated"),
    ("a.ffd", lambda: "", "is empty"),
    ("a.cut", lambda: bytes(range(256)) * 9, "not a text file"),
    ("a.xyz", lambda: files.cut(FIELD), "unknown ending"),
    ("a.grd", lambda: "x", "export spherical cuts as .cut"),
    ("a.s2p", lambda: "x", "give it as feed.s_parameters"),
    ("a.cut", lambda: files.cut(FIELD, phis=[0, 2, 4]).replace("\n0 5 37", "\n0 0.0872665 37"), "θ spans only 3.14°"),
    ("a.csv", lambda: "theta [deg],phi [deg],dB(GainTotal)\n0,0,1\n", "no phase"),
    ("a.csv", lambda: files.table(FIELD).replace(" [deg]", "", 1), "theta names no unit"),
    ("a.csv", lambda: files.table(FIELD) + files.table(files.analytic("x")).partition("\n")[2], "one variation"),
    ("a.csv", lambda: _without_last_lines(files.table(FIELD), 50), "truncated"),
    ("a.txt", lambda: "some notes\n1 2 3\n", "no heading that names θ, φ"),
]


@pytest.mark.parametrize(("name", "text", "cause"), FAULTY)
def test_a_faulty_file_is_named_with_its_cause(tmp_path, name, text, cause):
    with pytest.raises(DishsweepError) as refusal:
        design_with(tmp_path, name, text())
    assert name in str(refusal.value)
    assert cause in str(refusal.value)


def test_a_huge_file_is_refused_unread(tmp_path):
    with (tmp_path / "a.cut").open("wb") as file:
        file.truncate(patterns.MOST_BYTES + 1)
    with pytest.raises(DishsweepError, match="limit for such a file is 250 MB"):
        load_design(runs.write_config(tmp_path, {"feed.element": {"model": "file", "path": "a.cut"}}))


@pytest.mark.parametrize("name", ["spherical.cut", "Source [1].ffs", "a.ffd", "two_blocks.ffe", "dbi.txt"])
def test_random_damage_never_crashes_a_reader(tmp_path, name):
    lines = WRITTEN[name]().splitlines()
    random = np.random.default_rng(0)
    for _ in range(12):
        changed = lines.copy()
        index = int(random.integers(12))
        changed[index] = random.choice(["", "-1", "x", "0 0 0", "1e99 1 1 1 1 1 2", changed[index][:7]])
        try:
            assert design_with(tmp_path, name, "\n".join(changed) + "\n").antennas.element(12e9).directivity > 1
        except DishsweepError as refusal:
            assert name in str(refusal)
