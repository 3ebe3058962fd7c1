"""The figures of patterns whose answers are known, and of random beams against a brute-force search."""

import numpy as np
import pytest
from scipy.ndimage import maximum_filter
from scipy.special import j1
from support import paper, sky, witness

from dishsweep.advice.goal import Bound, Judgement
from dishsweep.metrics import beam
from dishsweep.metrics.coverage import Coverage
from dishsweep.metrics.excitation import excitation_metrics
from dishsweep.optics import Antenna, FeedArray, HalfAngle, Paraboloid, compute_basis, direction, square_layout
from dishsweep.optics.fields.directions import around, from_uv
from dishsweep.optics.fields.pattern import Grid, Pattern
from dishsweep.synthesis import MaxGain
from dishsweep.synthesis.constraints import Constraints

D = 30


def beam_metrics(pattern, aim, bearing):
    found = beam.beam_metrics(pattern[None], aim[:, None], np.array([bearing]))
    return {name: values.item() for name, values in found.items()}


def airy(view, *beams):
    """Uniform apertures steered to (u, v), each with its own amplitude; the cross-polar field is 1 % of the sum."""
    grid = Grid(view, 70, (0, 0, 0), 1 / D)
    u, v, _ = grid.directions
    x = [np.pi * D * np.hypot(u - u0, v - v0) + 1e-12 for u0, v0, _ in beams]
    co = sum(beam[2] * 2 * j1(one) / one for beam, one in zip(beams, x, strict=True)) + 0j
    return Pattern(grid, np.array([co, co / 100]))


def test_the_airy_pattern():
    found = beam_metrics(airy(0.3, (0.011, -0.007, 100)), direction(0, 0), 0.3)
    assert found["peak_gain_dbi"] == pytest.approx(40, abs=0.001)
    assert found["pointing_error_deg"] == pytest.approx(np.degrees(np.hypot(0.011, 0.007)), abs=0.005)
    assert found["sidelobe_db"] == pytest.approx(-17.570, abs=0.005)
    assert found["cross_pol_db"] == pytest.approx(-40, abs=0.002)
    assert found["hpbw_scan_deg"] == pytest.approx(np.degrees(1.02899 / D), rel=1e-3)


@pytest.mark.parametrize("offset", [1e-5, 1e-4, 1e-3, 1e-2])
def test_a_small_pointing_error_is_not_read_as_none(offset):
    found = beam_metrics(airy(0.3, (0.6 * offset, 0.8 * offset, 1)), direction(0, 0), 0)
    assert found["pointing_error_deg"] == pytest.approx(np.degrees(offset), abs=2e-4)


def test_a_scanned_beam_widens_in_the_scan_plane_alone():
    found = beam_metrics(airy(0.5, (0, 0.35, 1)), from_uv(0, 0.35), np.pi / 2)
    assert found["hpbw_scan_deg"] / found["hpbw_cross_deg"] == pytest.approx(1 / np.sqrt(1 - 0.35**2), rel=1e-3)


@pytest.mark.parametrize("aim_u", [-0.06, -0.02, 0, 0.045])
def test_ripple_on_a_fan_beam_is_no_sidelobe(aim_u):
    pattern = airy(0.3, *((1.2 * step / D, 0, 1 + 0.02 * step) for step in range(-2, 3)))
    u = np.linspace(-0.29, 0.29, 4001)
    along = sky.db(pattern.at(from_uv(u, 0))[0])
    on_top = along > along.max() - 3.0103
    maxima = (along == maximum_filter(along, 9)) & on_top
    assert maxima.sum() > 2 and np.ptp(np.flatnonzero(on_top)) == on_top.sum() - 1
    everywhere = sky.db(pattern.at(from_uv(u[::10], u[::10, None] / 2))[0])
    lobes = everywhere[(everywhere == maximum_filter(everywhere, 5)) & (everywhere < along.max() - 3)]

    found = beam_metrics(pattern, from_uv(aim_u, 0), 0)
    assert found["peak_gain_dbi"] == pytest.approx(along.max(), abs=0.002)
    assert found["sidelobe_db"] == pytest.approx(lobes.max() - along.max(), abs=0.03)
    assert not found["shoulder_db"] > -10
    assert found["hpbw_scan_deg"] == pytest.approx(np.degrees(np.ptp(np.arcsin(u[on_top]))), abs=0.03)
    co, aims = pattern[None, 0], from_uv([aim_u], [0])  # the trials of random errors make the next call
    assert beam.sidelobes_db(co, beam.main_peaks(co, aims), aims) == pytest.approx([found["sidelobe_db"]], abs=0.01)


@pytest.mark.parametrize(("apart", "is_ripple"), [(1.73, True), (1.79, False)])
def test_a_twin_peak_is_a_sidelobe_once_the_dip_falls_below_half_power(apart, is_ripple):
    pattern = airy(0.3, (0, 0, 1), (apart / D, 0, 1.03))
    between = sky.db(pattern.at(from_uv(np.linspace(-0.2, apart + 0.2, 400) / D, 0))[0])
    assert (between[100:300].min() > between.max() - 3.0103) == is_ripple
    assert (beam_metrics(pattern, direction(0, 0), 0)["sidelobe_db"] < -10) == is_ripple


def test_a_lobe_cut_by_the_edge_counts_and_can_win():
    pattern = airy(0.3, (0, 0, 1), (np.sin(0.31), 0, 3))
    edge, top = np.abs(pattern.at(direction([0.3, 0], 0))[0])
    assert beam_metrics(pattern, direction(0, 0), 0)["sidelobe_db"] == pytest.approx(20 * np.log10(edge / top), abs=0.1)


def test_the_main_lobes_skirt_is_no_sidelobe():
    assert np.isnan(beam_metrics(airy(0.03, (0.002, 0, 1)), direction(0, 0), 0)["sidelobe_db"])


def test_a_beam_whose_top_is_out_of_view():
    found = beam_metrics(airy(0.2, (np.sin(0.205), 0, 1)), direction(0.195, 0), 0)
    assert found["pointing_error_deg"] == pytest.approx(np.degrees(0.005), abs=0.01)
    assert found["sidelobe_db"] < -17
    assert np.isnan(found["hpbw_scan_deg"])


@pytest.mark.parametrize("seed", range(25))
def test_random_beams_against_a_brute_force_search(seed):
    random = np.random.default_rng(seed)
    defocus, theta, phi = seed % 3, random.uniform(0, 4), random.uniform(0, 360)
    weights = paper.beam(MaxGain(), defocus, theta, phi).weights * (1 + 0.25 * random.normal(size=(25, 2)) @ [1, 1j])
    pattern, aim = paper.basis(defocus).beam(weights), direction(*np.radians([theta, phi]))
    angles = np.radians(np.linspace(-20, 20, 801))
    matrix, inside = pattern.grid.interpolator(angles), np.outer(np.cos(angles), np.cos(angles)) >= np.cos(angles[0])
    co, cross = 20 * np.log10(np.abs(pattern.on_mesh(matrix, matrix)) * inside + 1e-9)
    tops = np.unique(co[(co == maximum_filter(co, 9)) & inside])
    found = beam_metrics(pattern, aim, 0)
    assert found["peak_gain_dbi"] == pytest.approx(tops[-1], abs=0.005)
    assert found["sidelobe_db"] == pytest.approx(tops[-2] - tops[-1], abs=0.03)
    assert found["cross_pol_db"] == pytest.approx(cross.max() - tops[-1], abs=0.03)


@pytest.mark.parametrize(
    ("defocus", "real", "imaginary"),
    [
        (0.5, [0.5, 7.2, 2.7, 16.2, 100, -3.9, -0.5, 0.2, -2.5], [6.6, 18.7, 9.3, 15.7, 0.3, 11.5, 12.1, 18.4, 4.8]),
        (0.5, [-4.2, 5.4, -0.5, 21, 100, 1, -0.4, -4.6, -2.1], [5.6, 15, 9.9, 13.4, -0.8, 16.8, 13.8, 16.2, 6.4]),
        (
            0.8,
            [-18.8, -6.1, 4.7, 6.5, 99.7, -13.4, -19.4, -7, -23.9],
            [27.7, 25.7, 10.2, 28.6, 7.4, 46.7, -3.3, 27.3, 1.7],
        ),
    ],
)
def test_a_shallow_lobe_on_the_flank_is_found(defocus, real, imaginary):
    """No sample of the mesh is a maximum at these lobes. The next lobe is more than 1 dB lower."""
    weights = np.array(real) - 1j * np.array(imaginary)
    view, aim, positions = np.radians(25), direction(0.02, 0.4), square_layout(3, 3, 0.6)
    dish = {"diameter": 12, "focal_length": 5.4, "edge_diffraction": False}
    basis = compute_basis(Antenna(Paraboloid(**dish), FeedArray(HalfAngle(6), positions, "y", defocus)), view)
    field = witness.field(sky.mesh(view, 12)[1], positions, weights, defocus=defocus, rings=18, **dish)
    _, levels = sky.Sky(field[0], view, 12, np.array([0, 0, 0.8])).summits(3)
    true_db = levels[1] - levels[0]

    pattern = basis.beam(weights)
    found = beam_metrics(pattern, aim, 0)
    assert found["sidelobe_db"] == pytest.approx(true_db, abs=0.03)

    co, aims = pattern[None][:, 0], aim[:, None]
    for coverage in (None, Coverage.circle(0.02)):  # the trials of random errors make this call
        top = beam.main_peaks(co, aims, coverage)
        assert beam.sidelobes_db(co, top, aims, coverage) == pytest.approx([true_db], abs=0.03)

    limit_db = true_db + found["peak_gain_dbi"] - found["gain_dbi"] - 1
    constraints = Constraints.of(basis.grid, aim, limit_db, main_beam=0.05)
    (too_high,) = constraints.ratios(pattern, 1.0)
    outside_beam = too_high.power[too_high.power < 2]
    assert 10 * np.log10(outside_beam.max()) == pytest.approx(1, abs=0.03)


def test_a_stack_of_beams_gives_each_its_own_figures():
    random, basis = np.random.default_rng(0), paper.basis(2)
    aims = direction(random.uniform(0, 0.3, 12), bearings := random.uniform(0, 6, 12))
    weights = basis.toward(aims).conj() * (1 + 0.3 * random.normal(size=(12, 25, 2)) @ [1, 1j])
    together = beam.beam_metrics(basis.beam(weights), aims, bearings)
    for i, one in enumerate(weights):
        alone = beam_metrics(basis.beam(one), aims[:, i], bearings[i])
        assert {name: values[i] for name, values in together.items()} == pytest.approx(alone, abs=0.003, nan_ok=True)


def test_excitation_figures():
    assert excitation_metrics(np.array([1, 0.5j, -0.1, 0])) == pytest.approx(
        {"taper_db": 20, "active_elements": 2, "effective_elements": 5.04**2 / 17.0016, "amplifier_use": 5.04 / 16}
    )


def judged(eirp, sidelobe, limit, status=None):
    """One method; rows are defocuses, columns are scans."""
    shape = (1, 1, len(eirp), 2, 1)
    values = {"eirp_dbw": np.reshape(eirp, shape) + 0.0, "sidelobe_db": np.reshape(sidelobe, shape) + 0.0}
    values |= {"gain_dbi": np.zeros(shape), "taper_db": np.zeros(shape)}
    status = np.reshape(status or ["ok"] * 2 * len(eirp), shape)
    return Judgement(values, status, np.arange(len(eirp)), "eirp_dbw", 1, (Bound("sidelobe_db", -1, limit),))


def test_the_goal_is_judged_on_the_worst_scan():
    eirp, lobes = [[50, 39], [41, 40], [45, 45], [38, 38]], [[-25, -20], [-19, -18], [-30, -15], [-19, -19]]
    assert judged(eirp, lobes, -17).best() == (0, 1)
    assert judged(eirp, lobes, -17).non_dominated.tolist() == [[True, True, True, False]]
    assert judged(eirp, lobes, -17, ["ok", "ok", "ok", "beam_lost", *["ok"] * 4]).best() == (0, 0)
    strict = judged(eirp, lobes, -22)
    assert not strict.acceptable.any()
    assert strict.shortfall(strict.bounds[0])[strict.best()] == 2


def test_a_missing_figure_never_meets_a_limit():
    assert not judged([[40, 40]], [[-30, np.nan]], -17).acceptable.any()


@pytest.mark.parametrize("reach", [0.0, 0.02, 0.1, 0.25])
def test_the_quick_interpolations_agree_with_the_plain_one(reach):
    random, basis = np.random.default_rng(0), paper.basis(2)
    fields = basis.beam(random.normal(size=(5, 25, 2)) @ [1, 1j])[:, 0]
    centres = direction(random.uniform(0, 0.09, 5), random.uniform(0, 7, 5))
    directions = around(centres, random.uniform(0, reach, (5, 60)), random.uniform(0, 7, (5, 60)))
    plain = np.array([fields[i].at(directions[:, i]) / basis.grid.shift(directions[:, i]) for i in range(5)])
    peak = np.abs(fields.samples).max()
    np.testing.assert_allclose(fields.own(np.arange(5), directions), plain, atol=3e-6 * peak)
    np.testing.assert_allclose(fields.own_nearby(np.arange(5), directions), plain, atol=3e-5 * peak)


def test_a_field_is_interpolated_on_its_own_nodes():
    field = paper.basis(2).patterns[3, :1]
    on_nodes = field.own(np.zeros(1, int), field.grid.directions[:, None])
    np.testing.assert_allclose(on_nodes, field.samples, atol=3e-6 * np.abs(field.samples).max())
