"""`Coverage`, `MaskPiece` and `Multibeam` refuse nonsense at once, and accept all that a config can give them."""

import re

import numpy as np
import pytest

from dishsweep.config.beams import BeamsConfig
from dishsweep.config.mask import MaskConfig
from dishsweep.config.shaped import ShapedConfig
from dishsweep.design.beams import BeamList
from dishsweep.synthesis import Coverage, MaskPiece, Multibeam

HEXAGON = 0.03 * np.exp(2j * np.pi * np.arange(6) / 6)


def refused(message):
    return pytest.raises(ValueError, match=re.escape(message))


@pytest.mark.parametrize(
    ("radius", "message"),
    [
        (-0.1, "radius must be above 0 radians, but it is -0.1"),
        (0, "radius must be above 0 radians"),
        (np.nan, "radius must be a real number, and cannot be NaN"),
        ("2 deg", "radius must be a real number, but it is '2 deg'"),
        ([0.1, 0.2], "radius must be one number"),
        (5, "radius reaches 5 radians"),
    ],
)
def test_a_wrong_circle_is_refused(radius, message):
    with refused(message):
        Coverage.circle(radius)


@pytest.mark.parametrize(
    ("vertices", "message"),
    [
        ((), "vertices must be pairs (x, y)"),
        (0.1, "vertices must be pairs (x, y)"),
        (((0, 0, 0), (1, 0, 0), (0, 1, 0)), "its shape is (3, 3)"),
        (((0, 0), (1,), (0, 1)), "its rows differ in length"),
        (((0, 0), (0.1, 0), (0, 0)), "vertices must hold at least three different points, but it holds 2"),
        (((0, 0), (0.1, 0), (0, np.inf)), "cannot be NaN or infinite"),
        (((0, 0), (4, 3), (0, 1)), "vertices reaches 5 radians"),
    ],
)
def test_a_wrong_polygon_is_refused(vertices, message):
    with refused(message):
        Coverage(vertices)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"start": -0.1}, "start cannot be negative"),
        ({"start": 0.3}, "end must be above start, but end is 0.2 and start is 0.3"),
        ({"start": 0.2}, "end must be above start"),
        ({"start": 1, "end": 48}, "end reaches 48 radians"),
        ({"start": 7, "end": 48}, "start reaches 7 radians"),
        ({"end": np.nan}, "end must be a real number"),
        ({"level_dbi": None}, "level_dbi must be a real number, but it is None"),
        ({"slope": np.inf}, "slope must be a real number"),
        ({"start": 0, "slope": 10}, "give a start above 0"),
        ({"plane": "x"}, "plane must be a real number"),
    ],
)
def test_a_wrong_mask_piece_is_refused(change, message):
    with refused(message):
        MaskPiece(**{"start": 0.1, "end": 0.2, "level_dbi": 30} | change)


def test_a_mask_piece_has_one_of_three_polarizations():
    with pytest.raises(ValueError, match='polarization must be "co", "cross" or "total"'):
        MaskPiece(0.1, 0.2, 30, polarization="x")


def test_a_mask_piece_may_start_at_the_aim_and_have_no_end():
    assert MaskPiece(0, np.inf, 32, -25).dbi(np.radians(10)) == pytest.approx(7)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"cells": ()}, "cells is empty"),
        ({"colours": (1,)}, "colours has the length 1, but cells has 2"),
        ({"colours": (1, "red")}, "colours mixes words and numbers"),
        ({"relative_db": (0, 0, 0)}, "relative_db has the shape (3,), but cells has the length 2"),
        ({"relative_db": (0, np.nan)}, "relative_db must be real numbers in dB"),
    ],
)
def test_lists_of_beams_that_do_not_match_are_refused(change, message):
    with refused(message):
        Multibeam(**{"cells": (HEXAGON, HEXAGON), "colours": (1, 2)} | change)


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        (HEXAGON[:2], "must list at least three corners"),
        (np.column_stack([HEXAGON.real, HEXAGON.imag]), "must list at least three corners x + jy"),
        (HEXAGON.real, "must be complex corners"),
        (HEXAGON * np.nan, "must be complex corners x + jy in radians, and cannot be NaN"),
        (HEXAGON * 200, "reaches 6 radians"),
        (HEXAGON[::-1], "goes clockwise"),
        (HEXAGON + 0.1, "does not go once round its beam"),
        (np.append(HEXAGON, HEXAGON[0]), "does not go once round its beam"),
        (np.tile(HEXAGON, 2), "does not go once round its beam"),
        (HEXAGON * [1, 1, 0.2, 1, 1, 1], "is not convex: it turns inward at corner 2"),
    ],
)
def test_a_wrong_cell_is_refused(cell, message):
    with refused(f"cells[1] {message}"):
        Multibeam((HEXAGON, cell), (1, 2))


def test_relative_levels_may_be_an_array():
    multibeam = Multibeam((HEXAGON, HEXAGON), (1, 2), np.array([0, -20.0]))
    assert multibeam.levels == pytest.approx([1, 0.1])


@pytest.mark.parametrize(
    ("region", "reach_deg"),
    [
        ({"radius_deg": 90}, 90),
        ({"radius_deg": 1e-9}, 1e-9),
        ({"polygon_deg": [[-90, -90], [90, -90], [90, 90], [-90, -90]]}, 90 * 2**0.5),
        ({"polygon_deg": [[0, 0], [1, 0], [2, 0]]}, 2),
    ],
)
def test_the_extreme_regions_of_a_config_are_accepted(region, reach_deg):
    method = ShapedConfig(method="shaped", **region).build()
    assert np.degrees(method.coverage.reach) == pytest.approx(reach_deg)


def test_the_extreme_mask_piece_of_a_config_is_accepted():
    piece = MaskConfig(from_deg=0, to_deg=180, level_dbi=-100, plane_deg=-720).build()
    assert (piece.start, piece.end, piece.plane) == (0, np.pi, -4 * np.pi)


def scattered_beams(seed):
    random = np.random.default_rng(seed)
    return [{"theta_deg": random.uniform(-90, 90), "phi_deg": random.uniform(0, 360)} for _ in range(100)]


@pytest.mark.parametrize(
    "beams",
    [
        {"lattice": "square", "rings": 0, "spacing_deg": 90},
        {"lattice": "hexagonal", "rings": 2, "spacing_deg": 1e-6},
        {"listed": [{"theta_deg": 90}, {"theta_deg": -90}]},
        {"listed": [{"theta_deg": 0, "radius_deg": 45, "relative_eirp_db": -60}]},
        {"listed": [{"theta_deg": 0}, *({"theta_deg": 2, "phi_deg": 60 * i} for i in range(6))]},
        {"listed": scattered_beams(0)},
    ],
)
def test_the_cells_of_a_config_are_accepted(beams):
    beam_list = BeamList.of(BeamsConfig.model_validate(beams))
    assert len(beam_list.multibeam(None).levels) == len(beam_list.scans)
