"""Regions, and the shaped beams that cover them. Levels are verified by the tests' own direct sum."""

import pickle

import numpy as np
import pytest
from matplotlib.path import Path as Outline

from dishsweep.optics.fields.directions import BORESIGHT, offsets_from
from dishsweep.synthesis import Coverage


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
