"""Test that files of element positions are read however they are written, or refused with their fault."""

import numpy as np
import pytest
from support import runs

from dishsweep import DishsweepError
from dishsweep.design.study import load_design
from dishsweep.formats.positions import read_positions


def millimetres(tmp_path, text, unit=None, encoding="utf-8"):
    """Write the text to a file, and return the positions that are read from it, in millimetres."""
    (tmp_path / "p.csv").write_bytes(text.encode(encoding))
    return [[round(length.value * 1e3, 9) for length in xy] for xy in read_positions(tmp_path / "p.csv", unit)]


@pytest.mark.parametrize(
    "text",
    [
        "x_mm,y_mm\n0,12.5\n-3.25,0",
        "X [mm];Y [mm]\r\n0;12,5\r\n\r\n-3,25;0\r\n;\r\n",
        "sep=;\nx (cm);y (cm)\n0;1,25\n−0,325;0\n",
        'Array 3, revision B\n\nname,y/mm,x/mm,z/mm\n"a, b\nc",12.5,0,2\n#2,0,-3.25,2\nTotal,12.5,-3.25,4\n',
        "x\ty\nmm\tmm\n0\t12.5\n# moved\n-3.25\t0\n",
        "0 mm, 12.5 mm\n-3.25 mm, 0 m\n",
        "# x [mm]   y [mm]\n  0   12.5\n -3.25  0\n",
        'x_mm,y_mm\n0,"12,5"\n"-3,25",0\n',
        "Port Name X [mm] Y [mm] Phase\np1 0 12.5 0\np2 -3.25 0 90\n",
        "x_m,y_m,z_m\n0,0.0125,5.0000000000000001e-04\n-0.00325,0,5.0000000000001389e-04\n",
        "Source Name  File Name X Y Z\nA[1,1] P:1 e_1 0 1.25e-02 0\nA[1,2]P:1 e_2 -3.25e-03 0 1e-19  \n",
        "element,x_wl,y_wl,x_mm,y_mm\n0,0,0.5,0,12.5\n1,-0.13,0,-3.25,0\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_one_array_however_it_is_written(tmp_path, text, encoding):
    assert millimetres(tmp_path, text, encoding=encoding) == [[0, 12.5], [-3.25, 0]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x,y\n0,1\n", "line 2: 0 has no unit"),
        ("x_mm,y_mm\n0,1\n#DIV/0!,2\n", "line 3: '#DIV/0!'"),
        ("x_mm,y_mm\n0,\n", "line 2: column 2 is empty"),
        ("x_mm,y_mm\n0,5,1,5\n", "more cells than the heading"),
        ('x_mm,y_mm\n"1,250",0\n', "decimal or a thousands mark"),
        ("x_mm,y_mm,z_mm\n0,0,0\n1,1,1\n", "must be flat"),
        ("x_deg,y_deg\n0,0\n", "not a unit of length"),
        ("x_mm,y_mm,x_mm\n0,0,1\n", "two columns named x"),
        ('x_mm,y_mm,note\n0,0,"open\n1,1,b\n', "quote"),
        ("1,0,0\n2,5,0\n", "no heading"),
        ("x_mm,y_mm\n", "no positions"),
        ("Feed Port x_mm y_mm Phase\np1 -15 5 0\n", "line 2: has 4 cells under a heading of 5"),
        ("name x_mm y_mm\nport 1 -15 5\n", "more cells than the heading"),
        ("id,x_mm,y_mm,phase\n-15,5,0\n", "has 3 cells under a heading of 4"),
    ],
)
def test_refusals(tmp_path, text, message):
    with pytest.raises(DishsweepError, match=f"p.csv: .*{message}"):
        millimetres(tmp_path, text)


def test_the_config_gives_the_unit_and_the_frame(tmp_path):
    (tmp_path / "p.csv").write_text("0,0.5\n1,0\n")
    array = {"layout": "custom", "file": "p.csv", "unit": "lambda", "frame": "feed"}
    design = load_design(runs.write_config(tmp_path, {"feed.array": array}))
    np.testing.assert_array_equal(design.antennas.positions, [[0, -0.5], [1, 0]])
    assert "p.csv" not in design.resolved()
    with pytest.raises(DishsweepError, match="heading says mm, but the config says unit: cm"):
        millimetres(tmp_path, "x_mm,y_mm\n0,1\n", "cm")


@pytest.mark.parametrize("text", ["x_mm y_mm name z_mm\n1 2 7\n3 4 7\n", "x_mm y_mm name\n1 2\n3 4\n"])
def test_rows_that_lack_a_cell_never_lose_their_y(tmp_path, text):
    with pytest.raises(DishsweepError, match="line 2"):
        millimetres(tmp_path, text)
