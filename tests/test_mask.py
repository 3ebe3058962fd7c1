"""An absolute mask about the beam."""

import numpy as np
import pytest
from support import paper, runs, sky, witness

from dishsweep import DishsweepError
from dishsweep.advice.warnings import design_warnings
from dishsweep.design.study import load_design
from dishsweep.synthesis import Constrained, Hardware, MaskPiece, MaxGain, synthesize

PIECES = [{"from_deg": 6, "to_deg": 12, "level_dbi": 36, "slope": -25}, {"from_deg": 12, "to_deg": 48, "level_dbi": 8}]


def envelope(plane=None, level=35.0, start=3.6):
    return [
        MaskPiece(*np.radians([start, 9]), level, -25, plane),
        MaskPiece(*np.radians([9, 40]), level - 25, 0, plane),
    ]


def true_margin(beam, defocus, pieces):
    aim, margins = witness.unit(beam.theta, beam.phi), []
    for piece in pieces:
        angles = np.linspace(piece.start, min(piece.end, 0.42), 110)[:, None]
        bearings = np.linspace(0, 2 * np.pi, 240) if piece.plane is None else piece.plane + np.array([0, np.pi])
        toward = sky.about(aim, angles, bearings).reshape(len(angles), -1, 3)
        field = witness.field(toward.reshape(-1, 3), paper.POSITIONS, beam.weights, defocus=defocus, rings=18)[0]
        room = piece.level_dbi + piece.slope * np.log10(np.degrees(angles)) - sky.db(field).reshape(len(angles), -1)
        margins.append(room[toward[..., 2] >= np.cos(np.radians(20))].min())
    return min(margins)


@pytest.mark.parametrize(
    ("plane", "start"), [(None, 3.6), pytest.param(None, 2, marks=pytest.mark.slow), (0.0, 3.6), (np.pi / 2, 5)]
)
@pytest.mark.slow
def test_the_margin_against_the_direct_sum(plane, start):
    pieces = envelope(plane, start=start)
    (beam,) = synthesize(paper.basis(1), MaxGain(), 0.04, 0.0 if plane is not None else 0.6, mask=pieces)
    assert beam.metrics["mask_margin_db"] == pytest.approx(true_margin(beam, 1, pieces), abs=0.02)


@pytest.mark.parametrize(
    ("objective", "plane"), [pytest.param("gain", None, marks=pytest.mark.slow), ("eirp", None), ("eirp", 0.0)]
)
@pytest.mark.slow
def test_a_held_mask_holds_between_samples_and_is_touched(objective, plane):
    pieces = envelope(plane)
    free, held = (
        synthesize(paper.basis(1), Constrained(objective=objective, hold_mask=hold), 0.03, mask=pieces)[0]
        for hold in (False, True)
    )
    assert free.metrics["mask_margin_db"] < -1 and held.status == "ok"
    assert 0 <= held.metrics["mask_margin_db"] < 0.05 and true_margin(held, 1, pieces) > -0.005
    assert held.metrics["gain_dbi"] > free.metrics["gain_dbi"] - 2.5


@pytest.mark.slow
def test_a_mask_that_cannot_be_held_or_that_the_hardware_breaks():
    method = Constrained(hold_mask=True)
    (refused,) = synthesize(paper.basis(1), method, 0.03, mask=envelope(level=27))
    higher = envelope(level=27 - refused.metrics["best_mask_margin_db"])
    assert refused.status == "limit_missed" and refused.weights is None
    assert synthesize(paper.basis(1), method, 0.03, mask=higher)[0].status == "ok"
    assert (
        synthesize(paper.basis(1), method, 0.03, 0, Hardware(failed_elements=(7,)), mask=envelope())[0].status
        == "limit_missed"
    )


def test_the_view_widens_for_the_mask_and_a_narrow_view_hides_nothing(tmp_path):
    wide = load_design(runs.write_config(tmp_path, {"mask": PIECES, "field_of_view_deg": None}))
    assert wide.view.common_deg >= 51 and not any("mask" in text for text in design_warnings(wide))
    survey = runs.survey_of(tmp_path, {"mask": [PIECES[1] | {"from_deg": 40, "level_dbi": -30}]})
    assert not any("mask" in text for text in survey.warnings)
    assert any("exceeds the mask by" in line for line in survey.verdict.lines())


@pytest.mark.parametrize(
    ("changes", "told"),
    [
        ({"mask": [PIECES[0], PIECES[1] | {"from_deg": 11}]}, r"mask\[1\]: overlaps piece 0"),
        ({"mask": [PIECES[0] | {"from_deg": 0}]}, "a slope has no value"),
        ({"mask": [PIECES[1] | {"polarization": "both"}]}, "polarization"),
        ({"synthesis": [{"method": "constrained", "hold_mask": True}]}, "there is no mask"),
    ],
)
def test_a_mask_that_cannot_be(tmp_path, changes, told):
    with pytest.raises(DishsweepError, match=told) as refusal:
        load_design(runs.write_config(tmp_path, changes))
    assert "\n" not in str(refusal.value)
