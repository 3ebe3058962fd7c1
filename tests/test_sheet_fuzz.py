"""A damaged CSV or GeoJSON file is read or refused. It never gives a traceback or a warning from NumPy."""

import json
import random
import re

import pytest
import shapely

from dishsweep import DishsweepError
from dishsweep.formats.beam_list import read_beams
from dishsweep.formats.positions import read_layout
from dishsweep.formats.surface_map import read_surface_map
from dishsweep.formats.weights import read_weights
from dishsweep.ground import regions
from dishsweep.ground.orbit import Orbit
from dishsweep.metrics.coverage import Coverage

pytestmark = pytest.mark.filterwarnings("error")

WORDS = ["", ";", "\n", '"', "#", "-", "1e999", "1e-320", "-999", "nan", "0", "(0.1 mm)", "_rad", "id", "unit", "²"]
SHEETS = {
    "port,x_mm,y_mm,on\n2,16.25,0,1\n1,0,-5,1\n": lambda path: read_layout(path, None),
    "port,amplitude_db,phase_deg,real,imag\n2,-20,0,0.1,0\n1,0,0,1,0\n": read_weights,
    "beam,theta,phi,colour\n1,1.5,90,red\n0,2,270,blue\n": read_beams,
    "x_mm,y_mm,dx_mm,dz_mm\n-5,0,0.1,0.3\n10,20,0,\n3,4,0,1\n": lambda path: read_surface_map(path, None, 1e10),
}


def is_read(read, *arguments):
    try:
        read(*arguments)
    except DishsweepError:
        return False
    return True


@pytest.mark.parametrize("text", SHEETS)
def test_damaged_sheets(tmp_path, text):
    chance = random.Random(0)
    outcomes = set()
    for _ in range(100):
        parts = re.split(r"([,\n])", text)
        for index in chance.sample(range(len(parts)), 2):
            parts[index] = chance.choice(["", parts[index]]) + chance.choice(WORDS)
        (tmp_path / "a.csv").write_text("".join(parts), encoding="utf-8")
        outcomes.add(is_read(SHEETS[text], tmp_path / "a.csv"))
    assert outcomes == {True, False}


def test_polygons_that_cross_themselves(tmp_path):
    chance = random.Random(0)
    ground = regions.Ground(tmp_path, Orbit(-20, (-29, 29.5)))
    outcomes = set()
    for number in range(16):
        step = chance.choice([0, 1, 1, 28])
        rings = [[[-30 + step * chance.randrange(3), 28 + step * chance.randrange(3)] for _ in range(9)] for _ in "ab"]
        (tmp_path / f"{number}.geojson").write_text(json.dumps({"type": "Polygon", "coordinates": rings}))
        outcomes.add(is_read(ground.region, f"{number}.geojson", number % 2 == 0))
    assert outcomes == {True, False}


def test_a_hole_that_has_shrunk_to_a_point_is_left_out():
    shape = shapely.Polygon([(0, 0), (1, 0), (0, 1)], [[(0.2, 0.2)] * 4])
    assert Coverage.of(regions._without_empty_holes(shape)).shape.area == 0.5
