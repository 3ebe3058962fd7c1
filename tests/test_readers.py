"""`read_element` and `read_touchstone` give the numbers and the errors of a config that names the same files."""

import numpy as np
import pytest
import yaml
from support import runs

from dishsweep import DishsweepError, read_element, read_touchstone
from dishsweep.errors import DishsweepWarning
from dishsweep.optics import Antenna, FeedArray, Paraboloid, compute_basis, square_layout

EXAMPLES = runs.ROOT / "config/examples"
HORN = EXAMPLES / "horn.cut"
PORTS = sorted(EXAMPLES.glob("dipoles/*.ffd"))
NETWORK = EXAMPLES / "dipoles/array.s9p"
POSITIONS = square_layout(3, 3, 0.6) * [1, -1]
CENTRE = ["0 mm", "0 mm", "-8 mm"]


def assert_same_basis(array, survey):
    expected = survey.basis(0.5)
    basis = compute_basis(Antenna(Paraboloid(12, 12 * 0.45), array), np.radians(28))
    peak = abs(expected.patterns.samples).max()
    np.testing.assert_allclose(basis.patterns.samples, expected.patterns.samples, atol=1e-6 * peak)
    np.testing.assert_allclose(basis.overlap, expected.overlap, atol=1e-12)
    assert basis.kappa == pytest.approx(expected.kappa, rel=1e-12)
    np.testing.assert_array_equal(basis.scattering, expected.scattering)


@pytest.mark.slow
def test_embedded_patterns_give_the_basis_of_a_run(tmp_path):
    feed = yaml.safe_load((EXAMPLES / "coupled_array.yaml").read_text(encoding="utf-8"))["feed"]
    feed["element"]["paths"] = [str(path) for path in PORTS]
    feed["s_parameters"] = str(NETWORK)
    survey = runs.survey_of(tmp_path, {"frequency": "2.4 GHz", "feed": feed, "sweep.defocus": "0.5 lambda"})
    options = {"polarization": "x", "positions": POSITIONS, "phase_reference": "array", "incident_power": "1 W"}
    elements = read_element(PORTS, 2.4e9, **options)
    scattering = read_touchstone(NETWORK, "2.4 GHz")
    assert_same_basis(FeedArray(elements, POSITIONS, "x", 0.5, scattering=scattering), survey)


def test_one_pattern_gives_the_basis_of_a_run(tmp_path):
    options = {"phase_centre": CENTRE, "rotation_deg": 90}
    changes = {"feed.element": {"model": "file", "path": str(HORN), **options}, "sweep.defocus": "0.5 lambda"}
    survey = runs.survey_of(tmp_path, changes)
    horn = read_element(HORN, "12 GHz", **options)
    assert_same_basis(FeedArray(horn, square_layout(3, 3, 0.6), defocus=0.5), survey)


def test_the_warnings_of_a_run_are_given():
    with pytest.warns(DishsweepWarning, match="phase centre"):
        read_element(HORN, "12 GHz", polarization="x", near_field=False, phase_centre=["0 mm", "0 mm", "20 mm"])


def test_a_pattern_must_reach_the_rim(tmp_path):
    theta = np.radians(np.arange(41))
    rows = "".join(f"{level:.8f} 0 0 0\n" for level in np.cos(theta) ** 8)
    path = tmp_path / "narrow.cut"
    path.write_text("".join(f"cut\n0 1 41 {phi} 3 1 2\n{rows}" for phi in range(0, 360, 45)))
    with pytest.raises(DishsweepError, match=r"does not cover the dish.*rim_angle_deg"):
        read_element(path, "12 GHz", polarization="x")
    with pytest.warns(DishsweepWarning, match="ends at θ = 40°"):
        element = read_element(path, "12 GHz", polarization="x", rim_angle_deg=30)
    assert element.coverage == pytest.approx(np.radians(40))


@pytest.mark.parametrize(
    ("path", "frequency", "options", "message"),
    [
        ("nowhere.cut", "12 GHz", {}, "nowhere.cut: does not exist"),
        (None, "12 GHz", {}, "path: must be a path"),
        (HORN, 12, {}, "frequency: 12 is taken to be in Hz"),
        (HORN, "12 mm", {}, "frequency: .*not a unit of frequency"),
        (HORN, "12 GHz", {"polarization": "y"}, "wrong polarization.*set polarization: x"),
        (HORN, "12 GHz", {"beam_axis": "-z"}, "points away from the dish"),
        (HORN, "12 GHz", {"beam_axis": "up"}, "read_element: beam_axis: 'up' is not an axis"),
        (HORN, "12 GHz", {"phase_centre": [0, 0, 1]}, r"read_element: phase_centre\[0\]: 0 has no unit"),
        (HORN, "12 GHz", {"rim_angle_deg": 0}, "rim_angle_deg: must be from 1 to 150"),
        (PORTS[0], "5 GHz", {}, "lacks the frequency 5 GHz"),
        (PORTS, "2.4 GHz", {}, "has 9 blocks at 2.4 GHz"),
        (PORTS, "2.4 GHz", {"phase_reference": "array"}, "give their positions"),
        (PORTS, "2.4 GHz", {"positions": POSITIONS}, "phase_reference"),
        (PORTS, "2.4 GHz", {"positions": [1, 2]}, r"positions: .*shape \(N, 2\)"),
        (PORTS, "2.4 GHz", {"positions": POSITIONS[:4], "phase_reference": "array"}, "9 files for 4 elements"),
    ],
)
def test_a_wrong_pattern_or_option_is_refused(path, frequency, options, message):
    with pytest.raises(DishsweepError, match=message):
        read_element(path, frequency, **{"polarization": "x", **options})


def test_s_is_interpolated_and_converted_to_the_ports_impedance(tmp_path):
    path = tmp_path / "load.s1p"
    path.write_text("# GHz S RI R 50\n1 0.1 0\n3 0.3 0\n")
    assert read_touchstone(path, 2e9)[0, 0] == pytest.approx(0.2)
    load_ohm = 50 * (1 + 0.3) / (1 - 0.3)
    assert read_touchstone(path, "3 GHz", 75)[0, 0] == pytest.approx((load_ohm - 75) / (load_ohm + 75))


@pytest.mark.parametrize(
    ("text", "frequency", "ohms", "message"),
    [
        ("1 0.1 0", "2 GHz", 50, "lacks 2 GHz"),
        ("1 1.5 0", "1 GHz", 50, "is not passive"),
        ("1 0,1 0", "1 GHz", 50, "line 2"),
        ("1 0.1 0", "1 GHz", -50, "read_touchstone: port_impedance_ohm: should be greater than 0"),
    ],
)
def test_a_wrong_network_is_refused(tmp_path, text, frequency, ohms, message):
    path = tmp_path / "load.s1p"
    path.write_text(f"# GHz S RI R 50\n{text}\n")
    with pytest.raises(DishsweepError, match=message):
        read_touchstone(path, frequency, ohms)
