"""Test that a pattern file is read on the scale that it states, and that its markers are not measurements."""

import re

import numpy as np
import pytest
from support import pattern_files as files
from support import runs, witness

from dishsweep import DishsweepError
from dishsweep.advice.warnings import design_warnings
from dishsweep.design.study import load_design
from dishsweep.formats.patterns import choose_block, read_far_fields
from dishsweep.formats.text import naming

FIELD = files.analytic("x")
THETA, PHI = (angles.ravel() for angles in np.meshgrid(np.arange(0.0, 181, 10), np.arange(0.0, 360, 30)))
ONE, TWO = (part * np.exp(0.5j) for part in files.spherical(FIELD, THETA, PHI))
VECTORS = FIELD(witness.unit(*np.radians([THETA, PHI]))).T * np.exp(0.5j)
ANGLES = {"Theta [deg]": THETA, "Phi [deg]": PHI}
PARTS = {"re(rETheta) [V]": ONE.real, "im(rETheta) [V]": ONE.imag, "re(rEPhi) [V]": TWO.real, "im(rEPhi) [V]": TWO.imag}


def text_of(columns):
    rows = zip(*np.broadcast_arrays(*columns.values()), strict=True)
    return ",".join(columns) + "\n" + "".join(",".join(map(str, row)) + "\n" for row in rows)


def log(values):
    return np.log10(np.abs(values) + 1e-30)


def polar(heading="dB(rE{}) []", scale=lambda field: 20 * log(field), phase="ang_deg(rE{}) [deg]"):
    columns = dict(ANGLES)
    for name, values in (("Theta", ONE), ("Phi", TWO)):
        columns[heading.format(name)] = scale(np.abs(values))
        columns[phase.format(name)] = np.angle(values, deg="deg" in phase)
    return columns


@pytest.fixture
def blocks(tmp_path):
    def read(content, name="a.csv", solver=3):
        (tmp_path / name).write_text(content if isinstance(content, str) else text_of(content), encoding="utf-8")
        fields = read_far_fields(tmp_path / name, solver)
        with naming(name):
            return [choose_block(fields, 12e9, index + 1, None) for index in range(len(fields))]

    return read


@pytest.mark.parametrize(
    ("heading", "scale", "unit"),
    [
        ("dB10(rE{}) []", lambda field: 10 * log(field), "volt"),
        ("dB20(rE{}) []", lambda field: 20 * log(field), "volt"),
        ("dB(mag(rE{})) []", lambda field: 20 * log(field), "volt"),
        ("dB10(RealizedGain{}) []", lambda field: 20 * log(field), "realized"),
        ("dB20(RealizedGain{}) []", lambda field: 40 * log(field), "realized"),
        ("mag(Gain{}) []", np.square, ""),
        ("mag(rE{}) [fV]", lambda field: field * 1e15, "volt"),
        ("mag(rE{}) [µV/m]", lambda field: field * 1e6, "volt"),
        ("mag(rE{}) [MV]", lambda field: field * 1e-6, "volt"),
        ("mag(rE{}) [megV]", lambda field: field * 1e-6, "volt"),
        ("E{} [dBuV]", lambda field: 20 * log(field) + 120, "volt"),
        ("E{} [dB(mV/m)]", lambda field: 20 * log(field) + 60, "volt"),
        ("E{}_dBuV", lambda field: 20 * log(field) + 120, "volt"),
        ("E{} [dBm]", lambda field: 20 * log(field) + 30, ""),
        ("E{} [dBd]", lambda field: 20 * log(field) - 2.15, ""),
        ("Power {} [mW]", lambda field: 1e3 * field**2, ""),
        ("power_{}", np.square, ""),
        ("mag(E{}) dB", lambda field: 20 * log(field), ""),
    ],
)
def test_the_scale_of_a_heading_is_followed(blocks, heading, scale, unit):
    (field,) = blocks(polar(heading, scale))
    np.testing.assert_allclose(field.vectors, VECTORS, atol=1e-9)
    assert (field.unit, field.notes) == (unit, ())


@pytest.mark.parametrize("phase", ["ang_rad(rE{}) []", "cang_deg(rE{}) []", "ang_deg_val(rE{}) []", "phase_rad(rE{})"])
def test_the_forms_of_a_phase(blocks, phase):
    np.testing.assert_allclose(blocks(polar(phase=phase))[0].vectors, VECTORS, atol=1e-9)


@pytest.mark.parametrize(
    ("heading", "scale"),
    [
        ("dB10normalize(Gain{}) []", lambda field: 20 * log(field / field.max())),
        ("dB10normalize(rE{}) []", lambda field: 10 * log(field / field.max())),
        ("dB20normalize(rE{}) []", lambda field: 20 * log(field / field.max())),
        ("normalize(mag(rE{})) []", lambda field: field / field.max()),
        ("normalize(Gain{}) []", lambda field: (field / field.max()) ** 2),
    ],
)
def test_normalized_columns_are_read_only_on_a_common_scale(blocks, heading, scale):
    columns = polar(heading, scale)
    (field,) = blocks(columns)
    np.testing.assert_allclose(field.vectors, VECTORS / 7**0.5, atol=1e-9)
    assert (field.unit, field.power) == ("", None)
    renamed = {name.replace("Theta)", "L3X)").replace("Phi)", "L3Y)"): values for name, values in columns.items()}
    with pytest.raises(DishsweepError, match="normalized to its own peak"):
        blocks(renamed)


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        (polar("mag(E{})"), "negative magnitudes"),
        (polar("Gain{}"), "negative magnitudes"),
        (polar("E{} [dBA]"), "is in 'dba'"),
        (polar("dB10({})"), "a field or a power"),
        (polar("dBm(rE{}) []"), r"dBm\(rETheta\) .* cannot be read"),
        (ANGLES | {name.replace("[V]", "[dB]"): values for name, values in PARTS.items()}, "has no phase"),
        (ANGLES | PARTS | {"RE(rEPhi) [V]": ONE.real}, "two different columns"),
        (ANGLES | PARTS | {"dx [mm]": PHI // 180}, r"dx \[mm\] has 2 values"),
        (ANGLES | PARTS | {"re(rEPhi) [V]": ""}, "has no values"),
        (ANGLES | PARTS | {"port": np.append(np.ones(227), "Total")}, "one row for the port Total"),
        (ANGLES | PARTS | {"re(rEPhi) [V]": "much"}, "line 2: expected a number"),
    ],
)
def test_a_heading_that_cannot_be_followed_is_refused(blocks, columns, cause):
    with pytest.raises(DishsweepError, match=cause):
        blocks(columns)


def test_degrees_and_microvolts_in_a_windows_code_page(tmp_path):
    text = text_of(ANGLES | PARTS).replace("[deg]", "[°]").replace("[V]", "[µV]")
    (tmp_path / "a.csv").write_bytes(text.encode("cp1252"))
    np.testing.assert_allclose(read_far_fields(tmp_path / "a.csv")[0].vectors, 1e-6 * VECTORS, atol=1e-15)


def stacked(name, labels):
    """Return a table that has the field once for each label, first as it is, then doubled, and so on."""
    tables = [
        text_of({name: label} | ANGLES | {key: (index + 1) * values for key, values in PARTS.items()})
        for index, label in enumerate(labels)
    ]
    return tables[0] + "".join(table.partition("\n")[2] for table in tables[1:])


@pytest.mark.parametrize(
    ("name", "labels", "order", "listed"),
    [
        ("exc", [3, 1, 2], [2, 3, 1], None),
        ("Port name", ["P2", "P1"], [2, 1], None),
        ("port", ["horn_10", "horn_2"], [2, 1], "horn_2, horn_10"),
        ("port", [4, 1, 2], [2, 3, 1], "1, 2, 4"),
    ],
)
def test_blocks_follow_the_ports_and_not_the_rows(blocks, name, labels, order, listed):
    fields = blocks(stacked(name, labels))
    np.testing.assert_allclose([field.vectors for field in fields], np.multiply.outer(order, VECTORS), atol=1e-9)
    notes = (f"has the ports {listed}. They go to the array's positions in that order.",) if listed else ()
    assert fields[0].notes == notes


def test_a_frequency_may_not_lack_a_port(blocks):
    with pytest.raises(DishsweepError, match="no rows for port 1 at 13 GHz"):
        blocks(stacked("f [GHz],exc", ["12,1", "12,2", "13,2"]))


def test_a_variation_is_refused_by_its_name(blocks):
    with pytest.raises(DishsweepError, match="column flare has 2 values"):
        blocks(stacked("flare", ["narrow", "wide"]))
    wide = {f"{name} - turns='{turns}'": turns * values for turns in (1, 2) for name, values in PARTS.items()}
    with pytest.raises(DishsweepError, match="column turns has 2 values"):
        blocks(ANGLES | wide)


def test_unused_columns_reach_the_warnings(tmp_path):
    (tmp_path / "a.csv").write_text(text_of({"x [mm]": 3} | ANGLES | PARTS | {"Operator": "Ann"}))
    changes = {"feed.element": {"model": "file", "path": "a.csv", "near_field": False}, "feed.polarization": "x"}
    warnings = design_warnings(load_design(runs.write_config(tmp_path, changes)))
    assert any("a.csv has columns that are not used: x [mm], Operator." in warning for warning in warnings)


def marked(columns, rows, marker, count=4):
    """Return the columns with a marker in some rows of the first `count` columns of the field."""
    names = list(columns)[2 : 2 + count]
    return columns | {name: np.where(rows, marker, columns[name].astype(str)) for name in names}


@pytest.mark.parametrize("marker", ["-999", "-9999", "9999", "1e30", "NaN", "", "#N/A"])
@pytest.mark.parametrize("columns", [ANGLES | PARTS, polar()], ids=["parts", "dB"])
def test_a_marker_in_a_table_is_not_a_measurement(blocks, columns, marker):
    for count in (1, 4):
        with pytest.raises(DishsweepError, match=r"no measurement in 1 direction.*θ = 30°, φ = 60°"):
            blocks(marked(columns, (THETA == 30) & (PHI == 60), marker, count))
    (field,) = blocks(marked(columns, THETA > 70, marker))
    np.testing.assert_allclose(field.vectors, VECTORS[:, THETA <= 70], atol=1e-9)
    assert field.notes == ("marks as missing 132 of its 228 samples, which are left out.",)


@pytest.mark.parametrize("null", [-999, -999.99, -1000, -np.inf])
def test_a_true_null_stays_a_null(blocks, null):
    (field,) = blocks(polar(scale=lambda field: np.where(field < 1e-9, null, 20 * log(field))))
    np.testing.assert_allclose(field.vectors, VECTORS, atol=1e-8)
    assert field.notes == ()


def test_a_field_that_passes_through_a_markers_value_is_kept(blocks):
    scale = -999 / ONE.real[3]
    columns = ANGLES | {name: (values * scale).round() for name, values in PARTS.items()}
    np.testing.assert_allclose(blocks(columns)[0].vectors, VECTORS * scale, atol=1)


@pytest.fixture(scope="module")
def written():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(files, "STEP", 15)
        return {
            "a.cut": files.cut(FIELD, phis=range(0, 360, 45)),
            "a.ffd": files.ffd(FIELD),
            "a.ffe": files.ffe(FIELD),
            "a.ffs": files.ffs({12e9: FIELD}),
            "a.txt": files.cst_text(FIELD, unit="V/m"),
        }


@pytest.mark.parametrize("marker", ["-999", "1e30", "0"])
@pytest.mark.parametrize(
    ("name", "line", "first"),
    [("a.cut", 19, 0), ("a.ffd", 60, 0), ("a.ffe", 21, 2), ("a.ffs", 32, 2), ("a.txt", 17, 3)],
)
def test_a_marker_in_a_solvers_file_is_not_a_measurement(blocks, written, name, line, first, marker):
    lines = written[name].split("\n")
    cells = lines[line].split()
    cells[first : first + 4] = [marker] * 4
    lines[line] = " ".join(cells)
    with pytest.raises(DishsweepError, match=r"no measurement in 1 direction.*θ = 30°"):
        blocks("\n".join(lines), name)
    (stored,) = blocks("\n".join(lines), name, solver=2)
    assert len(stored.theta) == len(blocks(written[name], name)[0].theta)


def test_the_prefix_of_csts_unit_is_followed(blocks, written):
    (volts,) = blocks(written["a.txt"], "a.txt")
    text = written["a.txt"].replace("V/m", "mV/m")
    (field,) = blocks(text, "a.txt")
    np.testing.assert_allclose(field.vectors, volts.vectors / 1000, atol=1e-12)
    (stored,) = blocks(text, "a.txt", solver=2)
    np.testing.assert_array_equal(stored.vectors, volts.vectors)
    assert (field.unit, stored.unit) == ("volt", "")


def test_a_stored_survey_keeps_its_reading_of_a_table(blocks):
    (stored,) = blocks(polar("dB10(rE{}) []"), solver=2)
    np.testing.assert_allclose(stored.vectors, VECTORS, atol=1e-9)
    (stored,) = blocks(ANGLES | PARTS | {"re(rEPhi) [V]": -999, "dx [mm]": PHI // 180}, solver=2)
    assert np.abs(stored.vectors).max() == pytest.approx(999, rel=0.01)
    assert stored.notes == ()
    assert len(blocks(stacked("f [GHz],exc", ["12,1", "12,2", "13,2"]), solver=2)) == 3


def dipole(directions):
    return np.cross(directions, np.cross([1, 0, 0], directions)) + 0j


def scattered(field, noise, in_rings=False):
    theta = np.degrees(np.arccos(np.linspace(-0.99, 0.99, 101)))
    phi = 137.5078 * np.arange(101) % 360
    if in_rings:  # as Palace spreads its samples
        counts = [1, 8, 10, 12, 13, 13, 13, 12, 10, 8, 1]
        theta = np.repeat(np.degrees(np.arccos(np.linspace(1, -1, 11))), counts)
        phi = np.hstack([np.arange(count) * 360 / count for count in counts])
    parts = np.array(files.spherical(field, theta, phi)) + 0j
    errors = np.random.default_rng(1).normal(size=(*parts.shape, 2)) @ [1, 1j]
    one, two = parts + noise * errors * np.linalg.norm(parts) / np.linalg.norm(errors)
    return dict(zip([*ANGLES, *PARTS], [theta, phi, one.real, one.imag, two.real, two.imag], strict=True))


@pytest.mark.parametrize("in_rings", [False, True])
def test_a_noisy_scattered_table_is_smoothed(blocks, in_rings):
    (field,) = blocks(scattered(dipole, 0.03, in_rings))
    expected = dipole(witness.unit(*np.radians([field.theta, field.phi]))).T
    assert np.abs(field.vectors - expected).max() < 0.02
    (note,) = field.notes
    assert re.search(r"up to degree 2, which miss its samples by 2\.[89]%", note)


def test_a_scattered_table_that_is_too_coarse_or_wrong_is_refused(blocks):
    def moved(distance):
        return lambda directions: dipole(directions) * np.exp(2j * np.pi * distance * directions[..., :1])

    wild = scattered(dipole, 0.01)
    wild["re(rEPhi) [V]"][40] += 0.4
    for columns in (scattered(moved(0.4), 0), scattered(moved(2), 0), scattered(dipole, 0.2), wild):
        with pytest.raises(DishsweepError, match="too few scattered samples"):
            blocks(columns)


def test_a_scattered_table_loses_only_its_marked_samples(blocks):
    (field,) = blocks(marked(scattered(dipole, 0), np.arange(101) == 40, "-999"))
    np.testing.assert_allclose(field.vectors, dipole(witness.unit(*np.radians([field.theta, field.phi]))).T, atol=1e-9)


def test_random_damage_to_a_table_never_crashes_its_reader(blocks):
    random = np.random.default_rng(0)
    rows = [line.split(",") for line in text_of({"port": 1} | polar()).splitlines()]
    words = ["", "nan", "-inf", "-999", "1e308", "x", '"', "Phi [rad]", "dB10normalize(rEPhi)", "1,2"]
    for _ in range(25):
        changed = [row.copy() for row in rows]
        changed[random.integers(4)][random.integers(7)] = random.choice(words)
        try:
            assert np.isfinite(blocks("".join(",".join(row) + "\n" for row in changed))[0].vectors).all()
        except DishsweepError as refusal:
            assert "a.csv" in str(refusal)
