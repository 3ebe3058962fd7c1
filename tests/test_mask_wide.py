"""A mask is judged and held beyond the field of view, and in each polarization."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from support import runs, sky, witness

from dishsweep.advice.warnings import design_warnings
from dishsweep.design.study import load_design
from dishsweep.optics import Antenna, DiscShadow, FeedArray, HalfAngle, Paraboloid, compute_basis, square_layout
from dishsweep.optics.radiation import wide
from dishsweep.optics.radiation.direct import whole_sphere
from dishsweep.report.figures import draw
from dishsweep.synthesis import Constrained, Hardware, MaskPiece, MaxGain, synthesize

POSITIONS = square_layout(3, 3, 0.6)
DISH = {"diameter": 8, "focal_length": 5, "offset": 5, "edge_diffraction": True}
FAR = {"from_deg": 30, "to_deg": 180, "level_dbi": 10}


@cache
def basis(polarization="y"):
    array = FeedArray(HalfAngle(6), POSITIONS, polarization)
    return compute_basis(Antenna(Paraboloid(**DISH), array), np.radians(25))


def far_piece(level_dbi, plane=None, polarization="co", start_deg=30):
    return MaskPiece(np.radians(start_deg), np.pi, level_dbi, plane=plane, polarization=polarization)


def peak_dbi(piece, beam, magnitude):
    """Return the highest gain over a piece, from a grid and then finer grids about its highest points.

    `magnitude` gives the field's magnitude (P,) toward directions (P, 3).
    """
    aim = witness.unit(beam.theta, beam.phi)
    last = min(piece.end, np.pi - 1e-3)
    step = np.radians(2)
    bearings = np.arange(0, 2 * np.pi, step) if piece.plane is None else piece.plane + np.array([0, np.pi])
    angles, bearings = np.meshgrid(np.append(np.arange(piece.start, last, step), last), bearings)
    for _ in range(4):
        levels = sky.db(magnitude(sky.about(aim, angles, bearings).reshape(-1, 3)))
        best = np.argsort(-levels)[:12, None, None]
        near = np.linspace(-step, step, 7)
        angles = np.clip(angles.ravel()[best] + near, piece.start, last)
        bearings = bearings.ravel()[best] + (near[:, None] if piece.plane is None else 0)
        angles, bearings = np.broadcast_arrays(angles, bearings)
        step /= 3
    return levels.max()


def true_peak_dbi(piece, beam, polarization, feed="y"):
    """Return the highest gain over a piece in one polarization, by the independent sum."""

    def magnitude(directions):
        co, cross = np.abs(witness.field(directions, POSITIONS, beam.weights, polarization=feed, rings=26, **DISH))
        return {"co": co, "cross": cross, "total": np.hypot(co, cross)}[polarization]

    return peak_dbi(piece, beam, magnitude)


@pytest.mark.parametrize(
    ("plane", "feed", "start_deg"),
    [(0.0, "y", 15), (1.0, "rhcp", 30), (np.pi / 2, "y", 170), pytest.param(None, "y", 30, marks=pytest.mark.slow)],
)
def test_the_margin_out_to_180_degrees_in_each_polarization(plane, feed, start_deg):
    piece = far_piece(0, plane, start_deg=start_deg)
    for polarization in ("co", "cross", "total"):
        (judged,) = synthesize(basis(feed), MaxGain(), 0.05, 0.7, mask=[replace(piece, polarization=polarization)])
        assert judged.metrics["mask_margin_db"] == pytest.approx(
            -true_peak_dbi(piece, judged, polarization, feed), abs=0.05
        )


@pytest.mark.parametrize("plane", [0.3, pytest.param(None, marks=pytest.mark.slow)])
@pytest.mark.parametrize(("start_deg", "end_deg"), [(40, 80), (100, 170)])
def test_blockage_roughness_and_channels_count_as_in_the_whole_sphere_sum(plane, start_deg, end_deg):
    array = FeedArray(HalfAngle(6), POSITIONS, channels=((0, 1), (7, 8)))
    antenna = Antenna(Paraboloid(8, 3.5, surface_rms=0.03), array, DiscShadow(1.2))
    piece = MaskPiece(*np.radians([start_deg, end_deg]), 0, plane=plane)
    (beam,) = synthesize(compute_basis(antenna, 0.4), MaxGain(), 0.05, mask=[piece])
    summed_dbi = peak_dbi(piece, beam, lambda toward: np.abs(whole_sphere(antenna, beam.weights, toward.T, -80)[0]))
    assert beam.metrics["mask_margin_db"] == pytest.approx(-summed_dbi, abs=0.05)


@pytest.mark.parametrize(
    ("plane", "polarization", "hardware"),
    [
        (0.0, "co", Hardware()),
        (0.8, "total", Hardware()),
        pytest.param(0.0, "co", Hardware(phase_bits=5), marks=pytest.mark.slow),
        pytest.param(None, "co", Hardware(), marks=pytest.mark.slow),
    ],
)
def test_a_held_mask_holds_the_spillover_down(plane, polarization, hardware):
    (free,) = synthesize(basis(), Constrained(objective="eirp"), 0.03, mask=[far_piece(0, plane, polarization)])
    piece = far_piece(-free.metrics["mask_margin_db"] - 4, plane, polarization)
    (held,) = synthesize(basis(), Constrained(objective="eirp", hold_mask=True), 0.03, 0, hardware, mask=[piece])
    assert held.status == "ok"
    assert max(true_peak_dbi(piece, held, part) for part in (polarization, "cross")) < piece.level_dbi + 0.02
    if hardware.ideal:
        assert held.metrics["mask_margin_db"] < 0.05


def test_the_cross_polar_field_is_held_unless_it_has_a_piece_of_its_own():
    # In the plane at 45°, the spillover of the tilted feed is mostly cross-polar.
    (free,) = synthesize(basis(), MaxGain(), 0)
    piece = MaskPiece(*np.radians([100, 150]), 0, plane=np.pi / 4)
    piece = replace(piece, level_dbi=true_peak_dbi(piece, free, "co") + 0.1)
    assert true_peak_dbi(piece, free, "cross") > piece.level_dbi + 1
    (both,) = synthesize(basis(), Constrained(hold_mask=True), 0, mask=[piece])
    assert both.status == "ok" and true_peak_dbi(piece, both, "cross") < piece.level_dbi + 0.02
    loose = replace(piece, level_dbi=20, polarization="cross")
    (co_only,) = synthesize(basis(), Constrained(hold_mask=True), 0, mask=[piece, loose])
    assert co_only.metrics["gain_dbi"] == pytest.approx(free.metrics["gain_dbi"], abs=0.001)


@pytest.mark.slow
def test_dual_ports_do_not_win_by_turning_the_polarization():
    array = FeedArray(HalfAngle(7), POSITIONS)
    mask = [MaskPiece(*np.radians([7, 20]), 26, -25)]
    margins_db = []
    for feed in (array, array.dual()):
        patterns = compute_basis(Antenna(Paraboloid(12, 7, 8), feed), np.radians(25))
        (beam,) = synthesize(patterns, Constrained(hold_mask=True), np.radians(2), mask=mask)
        assert beam.status == "limit_missed"
        margins_db.append(beam.metrics["best_mask_margin_db"])
    assert margins_db[0] == pytest.approx(margins_db[1], abs=0.5)


def test_the_scans_in_one_plane_share_its_cut(monkeypatch):
    cuts = []
    along_circle = wide.WideFields._along_circle

    def noted(self, plane):
        cuts.append(plane)
        return along_circle(self, plane)

    monkeypatch.setattr(wide.WideFields, "_along_circle", noted)
    wide.wide_fields.cache_clear()
    synthesize(basis(), MaxGain(), [-0.05, 0, 0.03], 0.4, mask=[far_piece(0, 0.4), far_piece(5, 0.4, "cross")])
    assert len(cuts) == 1


def test_a_mask_that_cannot_be_judged_is_not_called_held(tmp_path, monkeypatch):
    monkeypatch.setattr(wide, "_MOST_SPHERE_WORK", 0)
    changes = {
        "mask": [FAR | {"from_deg": 12, "level_dbi": 30}],
        "sweep": {"defocus": "0 lambda"},
        "synthesis": [{"method": "max_gain"}, {"method": "for_goal"}],
        "goal": {"limits": {"mask_margin_db": {"min": 0}}},
    }
    survey = runs.survey_of(tmp_path, changes)
    assert not survey.recommendation.meets_goal and np.isnan(survey.dataset.mask_margin_db).all()
    assert "no mask margin, as the mask was not judged" in survey.verdict.standing((0, 0))
    assert "cannot be judged beyond the field of view" in survey.verdict.standing((1, 0))
    assert "not judged" in [text.get_text() for text in draw(survey, "mask").axes[0].get_legend().get_texts()]


def test_a_large_dish_is_judged_in_a_plane_but_not_all_round(tmp_path):
    large = {"reflector.diameter": "300 lambda", "field_of_view_deg": 5}
    all_round = load_design(runs.write_config(tmp_path, large | {"mask": [FAR]}))
    assert any("End the mask at 2°" in text and "plane_deg" in text for text in design_warnings(all_round))
    in_plane = load_design(runs.write_config(tmp_path, large | {"mask": [FAR | {"plane_deg": 0}]}))
    assert not any("mask" in text for text in design_warnings(in_plane))


def test_the_figure_shows_the_beam_to_the_last_angle(tmp_path):
    mask = [FAR | {"plane_deg": 0}, FAR | {"plane_deg": 0, "level_dbi": 20, "polarization": "cross"}]
    survey = runs.survey_of(tmp_path, {"mask": mask, "sweep": {"defocus": "0 lambda"}})
    (axes,) = draw(survey, "mask").axes
    angles_deg, gains_dbi = next(line for line in axes.lines if line.get_label() == "co-polar").get_data()
    assert angles_deg[-1] == pytest.approx(180)
    assert 10 - gains_dbi.max() == pytest.approx(survey.beam().metrics["mask_margin_db"], abs=0.1)
