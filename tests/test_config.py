"""A config is read as people write it, and a mistake in it is refused with the file, the key and the fix."""

import numpy as np
import pytest
from support import runs

from dishsweep import DishsweepError
from dishsweep.advice.warnings import design_warnings
from dishsweep.design import job_size
from dishsweep.design.design import Design
from dishsweep.design.study import Study, load_design
from dishsweep.formats.quantities import parse_frequency, parse_length

PAPER = (runs.ROOT / "config/config.yaml").read_text(encoding="utf-8")


def design(tmp_path, changes=None):
    return load_design(runs.write_config(tmp_path, changes))


def from_text(tmp_path, text, encoding="utf-8"):
    (tmp_path / "my.yaml").write_bytes(text.encode(encoding))
    return load_design(tmp_path / "my.yaml")


@pytest.mark.parametrize(
    "text", ["24 λ", "24 wavelengths", "24lambda", "+2.4e1 Lambda", "24\u00a0λ", "599.584916mm", "59.9584916 cm"]
)
def test_lengths_as_people_type_them(text):
    assert parse_length(text).wavelengths(12e9) == pytest.approx(24)


@pytest.mark.parametrize("text", ["12ghz", "1.2e10 Hz", "12000 MHz", "12 GHZ"])
def test_frequencies_as_people_type_them(text):
    assert parse_frequency(text) == 12e9


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("ending", ["\r\n", "\r"])
def test_however_it_was_saved(tmp_path, encoding, ending):
    with_tabs = PAPER.replace(": ", ":\t", 3).replace("\n  ", "\n\t")
    text = ("# à 20°\n" + with_tabs).replace("\n", ending)
    assert from_text(tmp_path, text, encoding).resolved() == from_text(tmp_path, PAPER).resolved()


def test_yamls_guesses_do_not_apply(tmp_path):
    text = PAPER.replace("name: paper", "name: no")
    text = text.replace("exponent: 6", "exponent: 010")
    text = text.replace("max: -17", "max: −2e1 dB")
    text = text.replace("{kind: local}", "{kind: slurm, walltime: 12:00:00}")
    config = from_text(tmp_path, text).config
    assert config.name == "no"
    assert config.feed.element.exponent == 10
    assert config.cluster.walltime == "12:00:00"
    assert config.goal.limits["sidelobe_db"].max == -20


def test_the_default_config_is_the_papers_survey():
    paper = load_design(runs.ROOT / "config/config.yaml")
    assert paper.sweep.defocuses.tolist() == [i / 4 for i in range(13)]
    assert paper.sweep.thetas.tolist() == [i / 2 for i in range(10)]
    assert np.degrees(paper.antennas.reflector().half_angle) == pytest.approx(60, abs=1e-5)


def test_a_range_includes_its_stop(tmp_path):
    for axis, values in (
        ({"start": 0, "stop": 0.3, "step": 0.1}, [0, 0.1, 0.2, 0.3]),
        ({"start": 1, "stop": 0, "step": -0.4}, [0, 0.2, 0.6, 1]),
    ):
        assert design(tmp_path, {"sweep.scan_theta_deg": axis}).sweep.thetas.tolist() == values


def test_edge_taper_gives_the_exponent(tmp_path):
    changes = {"reflector.f_over_d": 3**0.5 / 4, "feed.element": {"model": "half_angle", "edge_taper_db": -7.4963}}
    assert design(tmp_path, changes).antennas.element(12e9).exponent == pytest.approx(6, abs=1e-3)


def test_hardware_keeps_its_size_across_the_band(tmp_path):
    found = design(
        tmp_path,
        {"sweep.frequency": ["12 GHz", "18 GHz"], "reflector.blockage": "2 lambda", "reflector.offset": "1 lambda"},
    )
    antenna = found.antennas.antenna(found.sweep.planes[-1])
    assert antenna.reflector.diameter == pytest.approx(18)
    assert antenna.reflector.offset == pytest.approx(1.5)
    assert antenna.array.defocus == pytest.approx(0.75)
    assert antenna.shadow.diameter == pytest.approx(3)
    assert antenna.array.positions.max() == pytest.approx(0.9)


def test_the_resolved_config_reads_back(tmp_path):
    for path in [runs.ROOT / "config/config.yaml", *runs.ROOT.glob("config/examples/[klr]*.yaml")]:
        original = load_design(path)
        again = Design.from_resolved(original.resolved(with_cluster=True), tmp_path)
        assert again.config == original.config
        assert again.keys.plane(again.sweep.planes[-1]) == original.keys.plane(original.sweep.planes[-1])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"reflector.diamter": "1 m"}, "line 6: reflector.diamter: is an unknown key; did you mean diameter?"),
        ({"reflector.diameter": 24}, "line 4: reflector.diameter: 24 has no unit"),
        ({"reflector.diameter": "0,6 m"}, "a decimal point, not a comma"),
        ({"reflector.diameter": "-1 m"}, "must be above zero"),
        ({"reflector.diameter": "12 GHz"}, "not a unit of length"),
        ({"reflector.diameter": "600 m"}, "outside the limits of 2 to 5,000"),
        ({"reflector.focal_length": "1 m"}, "either focal_length or f_over_d"),
        ({"reflector.blockage": "20 lambda"}, "the shadow covers the dish"),
        ({"frequency": None}, "frequency: is missing"),
        ({"frequency": "nan GHz"}, "not a finite number"),
        ({"feed.element.exponent": float("nan")}, "feed.element.exponent: should be a finite number"),
        ({"feed.element.exponent": "inf"}, "feed.element.exponent: should be a finite number"),
        ({"feed.element.exponent": True}, "feed.element.exponent: should be a finite number"),
        ({"feed.element.model": "horn"}, "feed.element.model: 'horn' is unknown; use one of"),
        ({"feed.element": {"model": "gaussian", "taper_db": -1, "taper_angle_deg": 64}}, "at least 2.86 dB down"),
        ({"feed.element": {"model": "file", "path": "gone.cut"}}, "gone.cut: does not exist"),
        ({"feed.element": {"model": "file", "paths": ["a.cut"]}}, "say what their phase refers to"),
        ({"feed.polarization": "z"}, "feed.polarization: should be 'x', 'y', 'rhcp' or 'lhcp'"),
        ({"feed.tilt_deg": 170}, "turns the array away"),
        ({"feed.array": {"layout": "custom", "positions": [["0 m", "0 m"], ["0 mm", "0 lambda"]]}}, "in one place"),
        ({"feed.array.size": [100000, 100000]}, "the limit is 5,000"),
        ({"feed.array.spacing": "1 m"}, "behind the dish"),
        ({"sweep.defocus": "6 lambda"}, "sweep.defocus: at defocus 6 λ the array is on or behind the dish"),
        ({"sweep.defocus": ["1 lambda", 2]}, "sweep.defocus[1]: 2 has no unit"),
        ({"sweep.scan_theta_deg": [0, -30]}, "30° is outside the field of view of 28°"),
        ({"sweep.scan_theta_deg": [1, 1.0]}, "has 1 twice"),
        ({"sweep.scan_theta_deg": {"start": 0, "stop": 3, "step": 1e-9}}, "this step gives 3e+09 values"),
        ({"sweep.scan_theta_deg": {"start": 0, "stop": 3, "step": 0}}, "does not lead from start to stop"),
        ({"sweep.scan_theta_deg": {"start": 0, "stop": 3}}, "sweep.scan_theta_deg.step: is missing"),
        (
            {f"sweep.scan_{a}_deg": {"start": 0, "stop": 3, "step": 1e-4} for a in ("theta", "phi")},
            "limit is 2,000,000",
        ),
        ({"synthesis": [{"method": "max_gain"}] * 2}, "synthesis[1]: a second method is named 'max_gain'"),
        (
            {"synthesis": [{"method": "constrained", "sidelobe_db": 25}]},
            "synthesis[0].sidelobe_db: should be less than 0",
        ),
        ({"synthesis": [{"method": "max_gain", "sidelobe_db": -25}]}, "is an unknown key here"),
        ({"synthesis": [{"method": "max_gain", "failed_elements": [9]}]}, "count from 0 to 8"),
        ({"synthesis": [{"method": "shaped", "radius_deg": 27}]}, "outside the field of view"),
        ({"goal": {"maximize": "eirp"}}, "goal.maximize: 'eirp' is not a metric; try eirp_dbw"),
        ({"goal": {"limits": {"sidelobe": {"max": 1}}}}, "goal.limits.sidelobe: 'sidelobe' is not a metric"),
        ({"cluster": {"kind": "scheduler"}}, "either address or scheduler_file"),
        ({"sweep": {"beams": {"lattice": "square", "rings": 1}}}, "sweep.beams: a lattice needs rings and spacing_deg"),
        ({"sweep": {"beams": {"listed": [{"theta_deg": 1}], "rings": 1}}}, "apply only to a lattice; remove them"),
        ({"vary": {"reflector.f_over_d": {"start": 0.4, "stop": "x", "step": 1}}}, "the range's stop is not a number"),
    ],
)
def test_refusals_name_the_file_the_key_and_the_fix(tmp_path, changes, message):
    with pytest.raises(DishsweepError) as refusal:
        design(tmp_path, changes)
    assert message in str(refusal.value)
    assert str(refusal.value).startswith(str(tmp_path))
    assert "\n" not in str(refusal.value)


# Each line repeats the one before it nine times, so the aliases stand for about 9¹⁴ values.
NESTED_ALIASES = "a0: &a0 [x, x]\n" + "".join(f"a{i}: &a{i} [{f'*a{i - 1}, ' * 9}]\n" for i in range(1, 15))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PAPER + "frequency: 10 GHz\n", "frequency: is a duplicate of the key on line 3"),
        (PAPER.replace("polarization: y", "polarization:"), "feed.polarization: has no value"),
        (PAPER.replace("[5, 5]", "[5, 5"), "is not YAML"),
        (NESTED_ALIASES, "expand to more than"),
        ("a: &a [*a]", "expand to more than"),
        ("a: " + "[" * 5000 + "]" * 5000, "nested too deeply"),
        ("", "`dishsweep init`"),
        ("- a list", "`key: value`"),
    ],
    ids=lambda value: value[-30:],
)
def test_refusals_of_the_yaml_itself(tmp_path, text, message):
    with pytest.raises(DishsweepError) as refusal:
        from_text(tmp_path, text)
    assert message in str(refusal.value)


def test_each_problem_gets_its_own_line(tmp_path):
    with pytest.raises(DishsweepError) as refusal:
        design(tmp_path, {"frequency": 12, "reflector.diameter": 1, "colour": "red"})
    assert len(str(refusal.value).splitlines()) == 3


def test_warnings(tmp_path):
    def warnings(changes):
        return " ".join(design_warnings(design(tmp_path, changes)))

    assert warnings({"reflector.blockage": "array"}) == ""
    assert "Blockage is off" in warnings({})
    assert "Blockage" not in warnings({"reflector.offset": "9 lambda"})
    assert "θ = 9°, φ = 0° is beyond the array's reach, estimated at 5.38°" in warnings({"sweep.scan_theta_deg": 9})
    one_sided = {"feed.array": {"layout": "custom", "positions": [["0 m", "0 m"], ["1 lambda", "0 m"]]}}
    assert "reach" in warnings(one_sided)
    assert "reach" not in warnings(one_sided | {"sweep.scan_theta_deg": -3})
    assert "beyond the field of view" in warnings({"field_of_view_deg": 5})


def test_the_default_field_of_view_holds_every_beam_and_keeps_planes_apart(tmp_path):
    few = design(tmp_path, {"field_of_view_deg": None, "sweep.defocus": "0 m"})
    more = design(tmp_path, {"field_of_view_deg": None, "sweep.defocus": ["0 m", "3.5 lambda"]})
    assert few.keys.plane(few.sweep.planes[0]) == more.keys.plane(more.sweep.planes[0])
    assert 35 < more.view.of(more.sweep.planes[0]) < more.view.of(more.sweep.planes[1])


def test_the_stated_sizes_are_allowed_and_what_does_not_fit_is_refused(tmp_path, monkeypatch):
    changes = {
        "reflector.diameter": "1000 lambda",
        "feed.array.size": [40, 25],
        "field_of_view_deg": 3,
        "sweep.defocus": "0 m",
        "sweep.scan_theta_deg": {"start": 0.001, "stop": 1, "step": 0.001},
        "sweep.scan_phi_deg": list(range(100)),
    }
    large = design(tmp_path, changes)
    assert large.beam_count == 100_000
    monkeypatch.setattr(job_size, "available_memory", lambda: 8e9)
    assert job_size.refuse_too_large(Study([large]), tmp_path, stored=1e12).worker < 4e9
    with pytest.raises(DishsweepError, match=r"needs about [\d,.]+ [GT]B of memory, and 8.0 GB is free"):
        job_size.refuse_too_large(Study([design(tmp_path, changes | {"field_of_view_deg": 60})]), tmp_path)
    far = {"cluster": {"kind": "slurm"}, "field_of_view_deg": 60, "sweep.defocus": [f"{i} lambda" for i in range(20)]}
    with pytest.raises(DishsweepError, match=r"need about [\d,.]+ TB of disk"):
        job_size.refuse_too_large(Study([design(tmp_path, changes | far)]), tmp_path / "not/yet")
