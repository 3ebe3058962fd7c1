"""System temperature and G/T."""

from dataclasses import replace

import numpy as np
import pytest
from support import dipoles, paper, runs, witness

from dishsweep import DishsweepError
from dishsweep.design.study import load_design
from dishsweep.metrics.sensitivity import survey_speed
from dishsweep.optics import (
    Antenna,
    Cosine,
    FeedArray,
    Gaussian,
    HalfAngle,
    Paraboloid,
    Receiver,
    compute_basis,
    hexagonal_layout,
)
from dishsweep.optics.power.radiated import quadratic
from dishsweep.report.page import render
from dishsweep.synthesis import Constrained, Fixed, LeastSquares, MaxGain, MaxSensitivity, Null, PhaseOnly, synthesize

AMPLIFIER = {"minimum_k": 25, "resistance_ohm": 4, "optimum_reflection": {"magnitude": 0.25, "phase_deg": 60}}

# (defocus, θ, φ): G/T of max_gain; G/T and system temperature of max_sensitivity
NEC = {
    (0, 0, 0): (17.447, 18.307, 57.1),
    (1, 0, 0): (17.008, 17.637, 59.6),
    (1, 5, 90): (9.661, 10.486, 58.1),
    (2, 0, 0): (12.737, 13.137, 57.7),
    (2, 5, 90): (12.886, 13.376, 52.3),
}


def test_seven_dipoles_solved_by_nec(reference_data, tmp_path):
    methods = [{"method": "max_gain"}, {"method": "max_sensitivity"}]
    survey = runs.survey_of(
        tmp_path, dipoles.nec_config(reference_data) | {"synthesis": methods, "receiver": AMPLIFIER}
    )
    for key, (plain, best, kelvin) in NEC.items():
        gain, quiet = (survey.beam(method["method"], *key).metrics for method in methods)
        assert [gain["g_over_t_dbk"], quiet["g_over_t_dbk"]] == pytest.approx([plain, best], abs=0.02)
        assert quiet["system_temperature_k"] == pytest.approx(kelvin, abs=0.2)


def test_one_mismatched_port_gives_the_textbook_formula():
    source, optimum = 0.4 * np.exp(-1j), 0.25 * np.exp(1j * np.pi / 3)
    array = FeedArray(HalfAngle(6), [[0, 0]], scattering=[[source]])
    receiver = Receiver(minimum_k=25, resistance=4 / 50, optimum_reflection=optimum, wavelength=0.2)
    (beam,) = synthesize(compute_basis(Antenna(paper.DISH, array), 0.2), MaxGain(), 0, receiver=receiver)
    own, best = ((1 - reflection) / (1 + reflection) / 50 for reflection in (source, optimum))  # admittances
    assert beam.metrics["receiver_temperature_k"] == pytest.approx(25 + 290 * 4 / own.real * abs(own - best) ** 2)
    area = 10 ** (beam.metrics["gain_dbi"] / 10) * 0.2**2 / (4 * np.pi)
    assert beam.metrics["sensitivity_m2_k"] == pytest.approx(area / beam.metrics["system_temperature_k"])
    front, caught = 1 - 0.5**7, 1 - np.cos(paper.DISH.half_angle / 2) ** 14
    assert beam.metrics["spillover_temperature_k"] == pytest.approx(290 * (front - caught), abs=0.01)


@pytest.mark.parametrize("elevation", [0, 0.4, 1.1, np.pi / 2])
def test_a_uniform_surround_gives_its_temperature_for_any_weights(elevation):
    weights = np.random.default_rng(0).normal(size=(25, 2)) @ [1, 1j]
    receiver = Receiver(0, ground_k=123, sky_k=123, elevation=elevation)
    (beam,) = synthesize(paper.basis(1), Fixed(tuple(weights)), 0, receiver=receiver)
    assert beam.metrics["system_temperature_k"] == pytest.approx(123)


@pytest.mark.parametrize(
    ("dish", "elevation", "up"),
    [
        ({"focal_length": 13}, 40, "+x"),
        ({"focal_length": 13}, 0, "-y"),
        ({"focal_length": 13}, 75, "+y"),
        ({"focal_length": 18, "offset": 17}, 20, "+x"),
        ({"focal_length": 18, "offset": 17}, 55, "-x"),
        ({"focal_length": 6}, 90, "+x"),
    ],
)
def test_the_ground_at_any_elevation_against_traced_rays(dish, elevation, up):
    """One element, off the array's centre, with rays from its own place."""
    antenna = Antenna(Paraboloid(30, **dish), FeedArray(HalfAngle(3), [[0.8, -0.5]], defocus=0.4))
    receiver = Receiver(0, ground_k=1, sky_k=0, elevation=np.radians(elevation), up=up)
    basis, index = compute_basis(antenna, 0.1, -40), np.arange(400_000) + 0.5
    rays = witness.unit(np.arccos(1 - 2 * index / len(index)), np.pi * (1 + 5**0.5) * index)
    (x, y, z), f = antenna.element_points[:, 0], dish["focal_length"]
    a, b = rays[:, 0] ** 2 + rays[:, 1] ** 2, x * rays[:, 0] + y * rays[:, 1] - 2 * f * rays[:, 2]
    far = (-b + np.sqrt(b * b - a * (x * x + y * y - 4 * f * z))) / a
    missed = np.hypot(x + far * rays[:, 0] - dish.get("offset", 0), y + far * rays[:, 1]) > 15
    zenith = witness.unit(np.radians(90 - elevation), {"+x": 0, "+y": 0.5, "-x": 1, "-y": 1.5}[up] * np.pi)
    power = witness.half_angle(3)(rays @ antenna.frame[2])[0] ** 2
    expected = np.mean(power * missed * (rays @ zenith < 0))
    assert basis.noise(receiver).ground[0, 0].real / basis.kappa == pytest.approx(expected, abs=3e-4)


def test_opposite_horizons_share_the_spillover_and_none_is_negative():
    array = FeedArray(Gaussian(-6, 1.0), hexagonal_layout(2, 0.6), defocus=1)
    basis = compute_basis(Antenna(Paraboloid(24, 11, rim="rectangle", width_y=18), array), 0.3, -50)
    one, other = (basis.noise(Receiver(0, ground_k=1, elevation=0, up=up)).ground / basis.kappa for up in ("+y", "-y"))
    assert np.abs(one + other - basis.spillover).max() < 2e-3
    assert min(np.linalg.eigvalsh(part)[0] for part in (one, other, basis.spillover)) > -1e-12
    (beam,) = synthesize(basis, MaxGain(), 0)
    assert 1 - quadratic(basis.spillover, beam.weights) == pytest.approx(beam.metrics["spillover_efficiency"], abs=1e-4)


@pytest.mark.parametrize("seed", range(4))
def test_no_method_beats_max_sensitivity(seed):
    random = np.random.default_rng(seed)
    array = FeedArray(Cosine(1.5, 1), hexagonal_layout(2, random.uniform(0.4, 0.8)), defocus=random.uniform(0, 1))
    basis = compute_basis(Antenna(Paraboloid(20, random.uniform(8, 12), 12 * (seed % 2)), array), 0.3)
    receiver, null = Receiver(random.uniform(5, 40), elevation=random.uniform(0.3, 1.5)), (Null(0.14, 1, 0, -45),)
    methods = [MaxSensitivity(), Constrained(objective="sensitivity"), MaxGain(), LeastSquares(), PhaseOnly(starts=9)]
    methods += [limited := Constrained(-18, nulls=null, objective="sensitivity"), replace(limited, objective="gain")]
    best, same, *others = (synthesize(basis, m, 0.02, receiver=receiver)[0].metrics["g_over_t_dbk"] for m in methods)
    assert same == pytest.approx(best, abs=1e-3) and max(others) < best and others[-2] > others[-1]


def test_the_green_bank_feed():
    """Roshi et al. (2018) measured T_sys/η = 25.4 ± 2.5 K."""
    per_metre = 1350 / 299.792458
    array = FeedArray(Cosine(1, 1), hexagonal_layout(2, 0.12 * per_metre), "x")
    basis = compute_basis(Antenna(Paraboloid(*np.array([100, 60, 54]) * per_metre), array), 0.015)
    receiver = Receiver(0, ground_k=312.5, sky_k=12.5)
    plain, quiet = (
        synthesize(basis, method, 0, receiver=receiver)[0].metrics for method in (MaxGain(), MaxSensitivity())
    )
    assert plain["system_temperature_k"] / plain["aperture_efficiency"] == pytest.approx(46, abs=2)
    assert 19 < quiet["system_temperature_k"] / quiet["aperture_efficiency"] < 25.4


def test_survey_speed_of_a_known_field():
    scans = np.stack(np.meshgrid(np.linspace(0, 2, 41), np.arange(0, 360, 5)), -1).reshape(-1, 2)
    area, speed = survey_speed(scans, 3 * np.exp(-(scans[:, 0] ** 2) / 2))
    assert [area, speed] == pytest.approx([4 * np.pi, 9 * np.pi * (1 - np.exp(-4))], rel=5e-3)
    assert survey_speed(np.array([[0, 0], [1, 0], [1, 180.0]]), np.ones(3))[0] == 0


@pytest.mark.slow
def test_a_receiving_survey_speaks_of_receiving(tmp_path):
    receiver = {"noise_k": {"11 GHz": 20, "13 GHz": "40 K"}, "elevation_deg": 45}
    changes = {"receiver": receiver, "sweep.frequency": ["11.5 GHz", "12 GHz"], "sweep.scan_phi_deg": [0, 90]}
    survey = runs.survey_of(tmp_path, changes | {"synthesis": [{"method": "max_sensitivity"}]})
    data, told = survey.dataset, " ".join(survey.verdict.lines())
    kelvin = data.receiver_temperature_k * data.kappa / 10 ** (data.drive_excess_db / 10)
    np.testing.assert_allclose(kelvin.mean(["defocus", "scan_theta", "scan_phi"]).squeeze(), [25, 30])
    assert "highest sensitivity" in told and "survey speed" in told and "EIRP" not in told
    page = render(survey).split("<footer>")
    assert 'id="sensitivity"' in page[0] and "EIRP" not in page[0] + page[1].split("</footer>")[0]
    again = runs.Inline(runs.write_config(tmp_path, changes | {"receiver": {"noise_k": 9}}), tmp_path / "out")
    assert again.count("start_plane") == 0


@pytest.mark.parametrize(
    ("changes", "told"),
    [
        ({"receiver": AMPLIFIER | {"resistance_ohm": 0.08}}, "no amplifier has these noise parameters"),
        ({"receiver": AMPLIFIER | {"optimum_reflection": {"magnitude": 1.2}}}, "magnitude: should be less than 1"),
        ({"receiver": AMPLIFIER | {"noise_k": 3}}, "give either noise_k"),
        ({"receiver": {"noise_k": -3}}, "noise_k: should be greater"),
        ({"receiver": {"noise_k": {"100 MHz": 3, "200 MHz": 4}}}, "add a value there"),
        ({"receiver": AMPLIFIER, "feed.s_parameters": None}, "give feed.s_parameters"),
        ({"synthesis": [{"method": "max_sensitivity"}]}, "add `receiver"),
        ({"goal": {"maximize": "g_over_t_dbk"}}, "add `receiver"),
    ],
)
def test_a_receiver_that_cannot_be(tmp_path, changes, told):
    with pytest.raises(DishsweepError, match=told) as refusal:
        load_design(dipoles.config_in(tmp_path, changes))
    assert "\n" not in str(refusal.value)
