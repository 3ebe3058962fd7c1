"""Edges, other rims and imperfect surfaces."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import eval_jacobi
from support import grasp, runs, witness

from dishsweep import DishsweepError
from dishsweep.design.study import load_design
from dishsweep.optics import (
    Antenna,
    DiscShadow,
    Distortion,
    FeedArray,
    HalfAngle,
    Paraboloid,
    compute_basis,
    direction,
    square_layout,
)
from dishsweep.optics.dish.shadow import shadow_rule
from dishsweep.optics.radiation.direct import whole_sphere
from dishsweep.synthesis import Constrained, MaxGain, synthesize

ALONE = FeedArray(HalfAngle(6), [[0, 0]])


@pytest.mark.parametrize("seed", range(12))
def test_any_rim_bend_and_view_against_the_independent_sum(seed):
    random, rim = np.random.default_rng(seed), ("circle", "ellipse", "rectangle")[seed % 3]
    dish = {"diameter": 11, "focal_length": random.uniform(5, 12), "offset": 5.0 * (seed % 2), "rim": rim}
    dish["width_y"] = None if rim == "circle" else random.uniform(5, 14)
    view, size = np.radians([12, 35, 60, 90][seed // 3]), random.uniform(-0.2, 0.2) * (seed % 4 > 1)
    scale = np.array([11, dish["width_y"] or 11]) / (2**0.5 if rim == "rectangle" else 2)
    positions, polarization = random.uniform(-1, 1, (3, 2)), str(random.choice(["x", "y", "rhcp"]))
    bent = Paraboloid(**dish, distortion=Distortion([(3, -3, size)]) if size else None)
    basis = compute_basis(Antenna(bent, FeedArray(HalfAngle(6), positions, polarization, 0.7)), view)

    def trefoil(x, y):
        return size * (3 * (x / scale[0]) ** 2 - (y / scale[1]) ** 2) * y / scale[1]

    toward = witness.unit(view * random.random(300) ** 1.5, random.uniform(0, 7, 300))
    feed = {"polarization": polarization, "defocus": 0.7}
    exact = witness.field(toward, positions, rings=34, edge_diffraction=True, bend=trefoil, **dish, **feed)
    errors = 20 * np.log10(np.abs(basis.patterns.at(toward.T) - exact).max((0, 1)) / np.abs(exact).max())
    grazing = dish["offset"] and view > 1.5
    assert errors[toward[:, 2] > (0.5 if grazing else -1)].max() < -80
    assert errors.max() < basis.accuracy_reached_db + 8 and basis.accuracy_reached_db < (-50 if grazing else -80)


def test_a_grazing_ray_within_the_view_stays_finite():
    antenna = Antenna(Paraboloid(12, 5, 12), ALONE)
    basis, toward = compute_basis(antenna, np.pi / 2, -70), direction(np.radians(np.arange(-89.5, 90, 0.5)), 0)
    ours, exact = basis.patterns.at(toward)[0], whole_sphere(antenna, np.ones(1), toward, -80)
    clear = toward[0] < np.sin(np.radians(50))  # the near rim's tangent is at 59°
    assert witness.error_db(ours[:, clear], exact[:, clear]) < -80
    assert witness.error_db(ours, exact) < basis.accuracy_reached_db + 8 < -40


def test_zernike_terms_are_jacobi_polynomials():
    rho, phi = np.linspace(0, 1, 9), np.linspace(0, 5, 9)
    for n, m in [(0, 0), (1, 1), (2, 0), (4, 0), (7, -3), (30, 2)]:
        radial = rho ** abs(m) * eval_jacobi((n - abs(m)) // 2, 0, abs(m), 2 * rho**2 - 1)
        height = Distortion([(n, m, 2.0)]).height(rho * np.cos(phi), rho * np.sin(phi))
        np.testing.assert_allclose(height, 2 * radial * (np.sin(-m * phi) if m < 0 else np.cos(m * phi)), atol=1e-10)


@pytest.mark.parametrize("rim", ["ellipse", "rectangle"])
def test_the_aperture_and_a_shadow_that_covers_it(rim):
    dish = Paraboloid(20, 9, 3, rim=rim, width_y=8)
    area = 160 * (np.pi / 4 if rim == "ellipse" else 1)
    assert dish.nodes(9).weight.sum() == pytest.approx(area) == dish.uniform_gain / (4 * np.pi)
    assert -shadow_rule(DiscShadow(60), dish, 1, -80).weight.sum() == pytest.approx(area)


def test_a_fan_beam_has_its_widths_and_holds_its_limit():
    array = FeedArray(HalfAngle(3), square_layout(3, 5, 0.55))
    basis = compute_basis(Antenna(Paraboloid(40, 18, rim="rectangle", width_y=10), array), 0.45)
    (free,), (held,) = (synthesize(basis, method, 0.0) for method in (MaxGain(), Constrained(-20)))
    assert 0.88 < np.radians(free.metrics["hpbw_scan_deg"]) * 40 < 1.2
    assert 0.85 < np.radians(free.metrics["hpbw_cross_deg"]) * 10 < 1.2
    assert 0.4 < free.metrics["aperture_efficiency"] < free.metrics["spillover_efficiency"]
    assert held.status == "ok" and held.metrics["sidelobe_db"] < -20


def test_a_rough_dish_is_the_mean_of_randomly_shifted_ones():
    """The mean field needs only each point's own statistics, so whole dishes moved along their normals will do."""
    rms, boresight = 0.05, direction(np.zeros(1), 0)
    dish = Paraboloid(30, 9, edge_diffraction=False)
    rough, smooth = (compute_basis(Antenna(replace(dish, surface_rms=e), ALONE), 0.1) for e in (rms, 0))
    shifts, odds = np.polynomial.hermite_e.hermegauss(7)

    def moved(shift):
        def along_normal(x, y):
            return shift * rms * np.sqrt(1 + (x * x + y * y) / 18**2)

        return witness.field(boresight.T, [[0, 0]], diameter=30, focal_length=9, bend=along_normal)[0, 0, 0]

    mean = odds @ [moved(shift) for shift in shifts] / odds.sum()
    assert 20 * np.log10(abs(rough.toward(boresight)[0, 0] / mean)) == pytest.approx(0, abs=0.02)
    (one,), (other,) = (synthesize(basis, MaxGain(), 0.0) for basis in (rough, smooth))
    losses = [other.metrics[name] - one.metrics[name] for name in ("gain_dbi", "eirp_dbw", "realized_gain_dbi")]
    flat = 10 * np.log10(np.e) * (4 * np.pi * rms) ** 2
    assert 0.75 * flat < losses[0] < 0.9 * flat and np.ptp(losses) < 1e-4
    assert one.metrics["spillover_efficiency"] == pytest.approx(other.metrics["spillover_efficiency"], abs=1e-5)


def write_map(folder, heights, count=31, reach=6.0, keep=lambda x, y: np.isfinite(x)):
    x, y = (part.ravel() for part in np.meshgrid(*2 * [np.linspace(-reach, reach, count)]))
    rows = np.column_stack([x, y, heights(x, y)])[keep(x, y)]
    np.savetxt(folder / "map.csv", rows, delimiter=",", header="x [lambda],y [lambda],dz [lambda]", comments="")
    return {"reflector.distortion": {"file": "map.csv"}}


def bump(x, y):
    return 0.2 * np.exp(-((x - 2) ** 2 + y**2) / 14)


@pytest.mark.parametrize("rim", ["circle", "rectangle"])
@pytest.mark.slow
def test_a_map_gives_the_field_of_its_surface(tmp_path, rim):
    changes = write_map(tmp_path, bump, 41) | {"reflector.diameter": None, "reflector.rim": rim}
    changes |= {"reflector.diameter": "12 lambda"} if rim == "circle" else {"reflector.size": 2 * ["12 lambda"]}
    beam = runs.survey_of(tmp_path, changes).beam(defocus_wl=0.5, theta_deg=3)
    theta, phi = np.linspace(0, 25, 60), np.linspace(0, 900, 60)
    dish = {"diameter": 12, "focal_length": 5.4, "rim": rim, "edge_diffraction": True, "bend": bump, "defocus": 0.5}
    exact = witness.field(witness.unit(*np.radians([theta, phi])), square_layout(3, 3, 0.6), beam.weights, **dish)
    assert witness.error_db(beam.field(theta, phi), exact) < -80


def noise(size):
    return lambda x, y: size * np.random.default_rng(0).standard_normal(len(x))


def test_the_noise_in_a_map_becomes_random_error(tmp_path):
    changes = write_map(tmp_path, lambda x, y: bump(x, y) + noise(0.01)(x, y), 41)
    dish = load_design(runs.write_config(tmp_path, changes)).antennas.reflector()
    assert dish.surface_rms == pytest.approx(0.01 * 0.93, rel=0.1)


@pytest.mark.parametrize(
    ("heights", "options", "told"),
    [
        (bump, {"keep": lambda x, y: np.hypot(x - 2, y) > 1.6}, "has a gap: no point near x = [45]"),
        (lambda x, y: np.where(np.hypot(x, y) < 2, np.nan, 0.0), {}, "has a gap"),
        (bump, {"reach": 4}, "is smaller than the rim"),
        (bump, {"reach": 0.006}, "is smaller than the rim"),
        (bump, {"count": 5}, "is too coarse"),
        (lambda x, y: 0.1 * np.sin(2.1 * x + y), {"count": 11}, "is too coarse for its detail"),
        (noise(0.05), {"count": 41}, "is too rough"),
        (lambda x, y: 3 * x * y, {}, "too much for a distortion"),
    ],
)
def test_a_map_that_will_not_do(tmp_path, heights, options, told):
    with pytest.raises(DishsweepError, match=told):
        load_design(runs.write_config(tmp_path, write_map(tmp_path, heights, **options)))


@pytest.mark.parametrize(
    ("changes", "told"),
    [
        ({"reflector.rim": "ellipse"}, "takes a size"),
        ({"reflector.size": ["1 m", "2 m"]}, "with rim: ellipse or rectangle"),
        ({"reflector.surface_rms": "0.3 m"}, "check the units"),
        ({"reflector.distortion": {"zernike": [{"n": 2, "m": 1, "amplitude": "1 mm"}]}}, "m is one of -2, 0, 2"),
    ],
)
def test_a_dish_that_cannot_be(tmp_path, changes, told):
    with pytest.raises(DishsweepError, match=told):
        load_design(runs.write_config(tmp_path, changes))


def test_the_verdict_says_what_the_array_recovers(tmp_path):
    bend = {"zernike": [{"n": 2, "m": 2, "amplitude": "0.2 lambda"}]}
    changes = {"reflector.distortion": bend, "reflector.surface_rms": "0.02 lambda", "goal": {"maximize": "gain_dbi"}}
    survey = runs.survey_of(tmp_path, changes | {"synthesis": [{"method": "max_gain"}]})
    dish = {"diameter": 12, "focal_length": 5.4, "edge_diffraction": True}
    bent, unbent = (
        20 * np.log10(abs(witness.field(witness.unit([1e-5], 1), [[0, 0]], bend=bend, **dish)[0, 0, 0]))
        for bend in (lambda x, y: 0.2 * (x * x - y * y) / 36, None)
    )
    stored = survey.dataset.one_element_unbent_gain_dbi - survey.dataset.one_element_gain_dbi
    assert stored.item() == pytest.approx(unbent - bent, abs=0.03)
    losses = {}
    for feed in ("one_element", "array"):
        before, after = (round(survey.dataset[f"{feed}_{name}_dbi"].item(), 2) for name in ("unbent_gain", "gain"))
        losses[feed] = before - after
    won = losses["one_element"] - losses["array"]
    assert won > 0.1 and f"recovers {won:.2f} dB" in " ".join(survey.verdict.notes())
    assert any("scatters is not in the pattern" in text for text in survey.warnings)


def test_a_beam_over_the_whole_sphere(tmp_path):
    beam = runs.survey_of(tmp_path, {"feed.polarization": "x"}).beam(defocus_wl=0.5, theta_deg=3)
    options = ("--theta-max", 180, "--defocus", 0.5, "--theta", 3, "--cut-phi", 45)
    assert runs.command("export", tmp_path / "out", tmp_path / "all.cut", *options) == 0
    theta, phi, _, written = grasp.read_cuts(tmp_path / "all.cut")[0]
    dish = {"diameter": 12, "focal_length": 5.4, "edge_diffraction": True, "defocus": 0.5, "polarization": "x"}
    toward = witness.unit(*np.radians([theta, phi]))[1:-1]
    exact = witness.field(toward, square_layout(3, 3, 0.6), beam.weights, rings=40, **dish)
    assert np.isfinite(written).all() and witness.error_db(written[:, 1:-1], exact) < -65
    assert witness.error_db(beam.field(theta, phi, whole_sphere=True), written) < -100
    assert witness.error_db(beam.field([0, 9, 20], 30, whole_sphere=True), beam.field([0, 9, 20], 30)) < -80
