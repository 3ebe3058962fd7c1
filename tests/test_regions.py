"""Regions, and the shaped beams that cover them. Levels are verified by the tests' own direct sum."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.path import Path as Outline
from scipy.optimize import minimize
from support import sky, witness

from dishsweep.optics import (
    Antenna,
    FeedArray,
    HalfAngle,
    Paraboloid,
    Receiver,
    compute_basis,
    direction,
    square_layout,
)
from dishsweep.optics.fields.directions import BORESIGHT, offsets_from
from dishsweep.synthesis import Coverage, Hardware, KeepOut, RandomErrors, Shaped, WeightSpace, synthesize
from dishsweep.synthesis.region_eirp import most_eirp

DISH = {"diameter": 14, "focal_length": 7, "edge_diffraction": True}
POSITIONS = square_layout(4, 2, 0.6)
DEFOCUS = 0.4
STRIP = (2, -1.5, 8, 1.5)  # the scan direction is outside it


def box(west, south, east, north):
    return tuple(map(tuple, np.radians([(west, south), (east, south), (east, north), (west, north)])))


def offsets_deg(directions):
    return offsets_from(BORESIGHT, directions) * 180 / np.pi


def is_within(offsets, west, south, east, north, margin=0.0):
    x = np.maximum(np.maximum(west - offsets.real, offsets.real - east), 0)
    y = np.maximum(np.maximum(south - offsets.imag, offsets.imag - north), 0)
    return np.hypot(x, y) <= margin + 1e-9


def test_a_region_has_its_islands_and_not_its_holes():
    region = Coverage(box(-3, -2, 1, 2), holes=(box(-2, -1, 0, 1),), others=(Coverage(box(3, 0, 4, 1)),))
    points = offsets_deg(region.points(BORESIGHT, np.radians(0.1)))
    on_island = is_within(points, 3, 0, 4, 1)
    assert (is_within(points, -3, -2, 1, 2) | on_island).all()
    assert not is_within(points, -1.999, -0.999, -0.001, 0.999).any()
    for wanted in (-3 - 2j, -2 + 1j, -2.5, 0.5 + 0.3j, 3.5 + 0.5j, 4 + 1j):
        assert np.abs(points - wanted).min() < 0.071
    assert np.degrees(region.reach) == pytest.approx(17**0.5)
    assert pickle.loads(pickle.dumps(region)) == region


def test_regions_that_overlap_do_not_cancel():
    region = Coverage(box(-2, -1, 1, 1), others=(Coverage(box(-1, -1, 2, 1)),))
    assert region.holds(BORESIGHT, BORESIGHT[:, None], 0).all()
    assert len(region.outlines) == 1


def test_a_widened_region_holds_all_that_is_near_it():
    widened = Coverage(box(-2, -1, 2, 1)).widened(np.radians(0.5))
    points = offsets_deg(widened.points(BORESIGHT, np.radians(0.05)))
    assert is_within(points, -2, -1, 2, 1, 0.5).all()
    assert np.degrees(widened.reach) == pytest.approx(5**0.5 + 0.5, abs=1e-3)


@pytest.mark.parametrize("seed", range(3))
def test_a_coast_of_thousands_of_vertices_has_few_samples_and_keeps_its_capes(seed):
    random = np.random.default_rng(seed)
    bearings = np.linspace(0, 2 * np.pi, 5000, endpoint=False)
    radii = 2 + sum(np.cos(wave * bearings + random.uniform(0, 7)) / (3 * wave) for wave in range(2, 600))
    coast = radii * np.exp(1j * bearings)
    region = Coverage(tuple(zip(np.radians(coast.real), np.radians(coast.imag), strict=True)))
    assert region.points(BORESIGHT, np.radians(2 / 3), np.radians(2 / 6)).shape[1] < 400

    fine = offsets_deg(region.fine_points(BORESIGHT, np.radians(2)))
    for slope in np.exp(2j * np.pi * random.random(20)):
        assert (fine * slope).real.max() > (coast * slope).real.max() - 2 / 128
    outline = Outline(np.column_stack([coast.real, coast.imag]))
    is_on_coast = np.abs(fine[:, None] - coast).min(1) < 0.05
    assert (outline.contains_points(np.column_stack([fine.real, fine.imag])) | is_on_coast).all()


def test_holes_must_leave_something():
    with pytest.raises(ValueError, match="holes leave nothing"):
        Coverage(box(-1, -1, 1, 1), holes=(box(-2, -2, 2, 2),))


@pytest.fixture(scope="module")
def basis():
    antenna = Antenna(Paraboloid(**DISH), FeedArray(HalfAngle(6), POSITIONS, defocus=DEFOCUS))
    return compute_basis(antenna, np.radians(26))


def true_fields(weights, west, south, east, north, margin=0.0):
    """The co- and cross-polar field over a box in degrees, with all that is within `margin` of it."""
    mesh = np.linspace(west, east, 25) + 1j * np.linspace(south, north, 13)[:, None]
    border = np.concatenate([mesh[0], mesh[-1], mesh[:, 0], mesh[:, -1]])
    widened = border[:, None] + margin * np.exp(2j * np.pi * np.arange(16 if margin else 1) / 16)
    offsets = np.append(mesh, widened) * np.pi / 180
    directions = witness.unit(np.abs(offsets), np.angle(offsets))
    return witness.field(directions, POSITIONS, weights, defocus=DEFOCUS, rings=16, **DISH)


def true_eirp_dbw(basis, weights, *area):
    drive = weights / np.abs(weights).max()
    return sky.db(basis.kappa**0.5 * true_fields(drive, *area)[0]).min()


@pytest.mark.slow
def test_the_most_eirp_beats_the_most_gain_and_an_independent_search(basis):
    for_gain, for_eirp = (synthesize(basis, Shaped(Coverage(box(*STRIP)), objective=o), 0)[0] for o in ("gain", "eirp"))
    for beam in (for_gain, for_eirp):
        assert beam.status == "ok"
        assert beam.metrics["coverage_eirp_dbw"] == pytest.approx(true_eirp_dbw(basis, beam.weights, *STRIP), abs=0.02)
    assert for_eirp.metrics["coverage_eirp_dbw"] > for_gain.metrics["coverage_eirp_dbw"] + 1
    assert for_gain.metrics["coverage_gain_dbi"] > for_eirp.metrics["coverage_gain_dbi"]

    mesh = np.radians(np.linspace(2, 8, 7)) + 1j * np.radians(np.linspace(-1.5, 1.5, 3))[:, None]
    directions = witness.unit(np.abs(mesh), np.angle(mesh)).reshape(-1, 3)
    rows = witness.field(directions, POSITIONS, defocus=DEFOCUS, rings=16, **DISH)[:, 0].T * basis.kappa**0.5
    count = len(POSITIONS)

    def waves(x):
        return x[:count] + 1j * x[count:-1]

    def room(x):
        return np.append(np.abs(rows @ waves(x)) - x[-1], 1 - np.abs(waves(x)) ** 2)

    starts = np.random.default_rng(0).normal(0, 0.3, (4, 2 * count + 1))
    found = [minimize(lambda x: -x[-1], x, method="SLSQP", constraints={"type": "ineq", "fun": room}).x for x in starts]
    best = waves(max(found, key=lambda x: x[-1]))
    at_its_points_dbw = sky.db(rows @ best / np.abs(best).max()).min()
    points = [Coverage(box(*STRIP)).points(BORESIGHT, spacing) for spacing in (0.012, 0.002)]
    ours = most_eirp(WeightSpace(basis, np.ones(count, bool)), BORESIGHT, *points)  # with no limit on stray lobes
    assert true_eirp_dbw(basis, best, *STRIP) - 0.01 < true_eirp_dbw(basis, ours, *STRIP) < at_its_points_dbw + 0.01


@pytest.mark.parametrize("objective", ["gain", "eirp"])
@pytest.mark.slow
def test_a_beam_keeps_out_of_a_zone_even_when_it_points_wrongly(basis, objective):
    zone = (-14, -3, -7, 3)
    method = Shaped(Coverage(box(*STRIP)), objective=objective, pointing_error=np.radians(0.5))
    free, held = (
        synthesize(basis, replace(method, keep_out=zones), 0)[0] for zones in ((), [KeepOut(Coverage(box(*zone)), -30)])
    )
    levels = []
    for beam in (free, held):
        lowest_dbi = sky.db(true_fields(beam.weights, *STRIP, 0.5)[0]).min()
        assert beam.status == "ok" and beam.metrics["coverage_gain_dbi"] == pytest.approx(lowest_dbi, abs=0.02)
        levels.append(sky.db(true_fields(beam.weights, *zone, 0.5)).max() - lowest_dbi)
    assert levels[0] > -27
    assert -30.15 < levels[1] < -29.95  # the basis's error of -80 dB may be 0.05 dB at this depth
    assert held.metrics["keep_out_margin_db"] == pytest.approx(-30 - levels[1], abs=0.1)
    assert np.isnan(free.metrics["keep_out_margin_db"])


def test_a_zone_must_leave_a_gap_and_be_in_view(basis):
    region = Coverage(box(*STRIP))
    zones = [KeepOut(Coverage(box(8.5, -1, 30, 1)), -20)]
    with pytest.raises(ValueError, match=r"keep_out\[0\] touches the region, once both are widened"):
        Shaped(region, keep_out=zones, pointing_error=np.radians(0.3))
    with pytest.raises(ValueError, match=r"keep_out\[0\] reaches .* field of view"):
        synthesize(basis, Shaped(region, keep_out=zones), 0)


def test_the_most_eirp_raises_no_stray_lobe_above_the_beam():
    """At the focus the outer elements add a little to a small region, and much to their own beams."""
    antenna = Antenna(Paraboloid(16, 16), FeedArray(HalfAngle(20), square_layout(4, 1, 1.75)))
    focused = compute_basis(antenna, np.radians(18))
    region = Coverage.circle(np.radians(0.5))
    space = WeightSpace(focused, np.ones(4, bool))
    points = region.points(BORESIGHT, 0.002)
    unguarded = focused.beam(most_eirp(space, BORESIGHT, points, points))
    along = np.abs(unguarded.at(direction(np.radians(np.linspace(-18, 18, 181)), 0))[0])
    assert along.max() > along[65:116].max()
    for_gain, for_eirp = (synthesize(focused, Shaped(region, objective=o), 0)[0] for o in ("gain", "eirp"))
    assert for_eirp.status == "ok" and for_eirp.metrics["sidelobe_db"] < 0
    assert for_eirp.metrics["coverage_eirp_dbw"] > for_gain.metrics["coverage_eirp_dbw"]


def test_random_errors_and_noise_are_judged_over_the_region(basis):
    errors = RandomErrors(amplitude_db=0.5, phase=0.1, trials=20)
    method = Shaped(Coverage(box(*STRIP)))
    (beam,) = synthesize(basis, method, 0, hardware=Hardware(errors=errors), receiver=Receiver(noise_k=30))
    drives = beam.weights / np.abs(beam.weights).max() * errors.factors(len(POSITIONS))
    lowest_dbw = sky.db(basis.kappa**0.5 * drives @ true_fields(None, *STRIP)[:, 0]).min(1)
    assert beam.metrics["coverage_eirp_p05_dbw"] == pytest.approx(np.percentile(lowest_dbw, 5), abs=0.02)
    lowest_dbi = sky.db(true_fields(beam.weights, *STRIP)[0]).min()
    g_over_t = lowest_dbi - 10 * np.log10(beam.metrics["system_temperature_k"])
    assert beam.metrics["coverage_g_over_t_dbk"] == pytest.approx(g_over_t, abs=0.02)
