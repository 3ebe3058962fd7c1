"""What a CSV file of positions, weights or beams states is followed, refused, or named in a warning."""

import numpy as np
import pytest
from support import runs

from dishsweep import DishsweepError
from dishsweep.design.lookup import scan_of
from dishsweep.design.sheet_notes import sheet_warnings
from dishsweep.design.study import Study, load_design
from dishsweep.errors import DishsweepWarning
from dishsweep.formats.beam_list import read_beams
from dishsweep.formats.positions import read_layout
from dishsweep.formats.weights import read_weights
from dishsweep.pipeline.prepare import plan_of
from dishsweep.store.folder import ResultsFolder

POSITIONS = {"feed.array": {"layout": "custom", "file": "a.csv"}}
BEAMS = {"sweep": {"beams": {"file": "a.csv"}}}
WEIGHTS = {
    "feed.array": {"layout": "custom", "positions": [["0 mm", "0 mm"], ["20 mm", "0 mm"]]},
    "synthesis": [{"method": "fixed", "file": "a.csv"}],
}


def written(folder, text):
    (folder / "a.csv").write_text(text, encoding="utf-8")
    return folder / "a.csv"


def design_with(folder, text, changes):
    written(folder, text)
    return load_design(runs.write_config(folder, changes))


@pytest.mark.parametrize("heading", ["element", "Port", "Port No.", "id", "No", "index", "#"])
@pytest.mark.parametrize("numbers", [(2, 0, 1), (3, 1, 2), ("P3", "P1", "P2"), ("3.0", "1.0", "2.0")])
def test_a_numbering_is_followed(tmp_path, heading, numbers):
    rows = "".join(f"{number},{value},0\n" for number, value in zip(numbers, (30, 10, 20), strict=True))
    layout = read_layout(written(tmp_path, f"{heading},x_m,y_m\n{rows}"), None)
    assert [x.value for x, _ in layout.positions] == [10, 20, 30]
    given = read_weights(written(tmp_path, f"{heading},real,imag\n{rows}"))
    assert given.weights.tolist() == [10, 20, 30]
    beams = read_beams(written(tmp_path, f"{heading.replace('Port', 'Beam').replace('element', 'beam')},x,y\n{rows}"))
    assert [beam["theta_deg"] for beam in beams.rows.values()] == [10, 20, 30]
    assert layout.notes == given.notes == beams.notes == []


def test_a_count_of_the_rows_gives_way_to_the_ports(tmp_path):
    given = read_weights(written(tmp_path, "no,port,real,imag\n1,2,20,0\n2,1,10,0\n"))
    assert given.weights.tolist() == [10, 20]
    assert given.notes == ["has a column that is passed over: no."]


def test_a_numbered_beam_is_chosen_by_its_number(tmp_path):
    sweep = design_with(tmp_path, "Beam,theta_deg,phi_deg\n2,3,0\n1,0,0\n3,3,180\n", BEAMS).sweep
    assert sweep.beams.names == ["1", "2", "3"]
    assert sweep.thetas[scan_of(sweep, None, None, "1")[0]] == 0
    with pytest.warns(DishsweepWarning, match="beam 1 is the one that its list calls 2"):
        assert scan_of(sweep, None, None, 1) == (1, 0)


@pytest.mark.parametrize(
    "text",
    [
        "x (0.1 mm),y [10^-3 m]\n150,-2\n",
        "x (10⁻² m),y_microns\n1.5,-2000\n",
        "x,y\n(1e-3 m),(0.01 mm)\n15,-200\n",
        "x_mm,y_mm,unit,enabled,rotation\n15,-2,mm,yes,0\n",
        "x_mm,y_mm,z_mm\nmm,mm,-\n15,-2,0\n",
    ],
)
def test_a_scale_of_positions_is_followed(tmp_path, text):
    ((x, y),) = read_layout(written(tmp_path, text), None).positions
    assert [x.value, y.value] == pytest.approx([0.015, -0.002])


@pytest.mark.parametrize(
    "text",
    [
        "amplitude_linear,phase_rad\n1,0\n0.1,1.5707963\n",
        "Mag,Phase\ndB,rad\n0,0\n-20,1.5707963\n",
        "amplitude (0.1 dB),phase (0.01 deg)\n0,0\n-200,9000\n",
        "# real imag\n1 0\n0 0.1\n",
    ],
)
def test_the_units_of_weights_are_followed(tmp_path, text):
    assert read_weights(written(tmp_path, text)).weights == pytest.approx([1, 0.1j], abs=1e-8)


def test_the_units_of_beams_are_followed(tmp_path):
    (beam,) = read_beams(written(tmp_path, "theta,phi_rad,radius_arcmin\nmrad,,\n10,1,30\n")).rows.values()
    assert beam == pytest.approx({"theta_deg": np.degrees(0.01), "phi_deg": np.degrees(1), "radius_deg": 0.5})


@pytest.mark.parametrize(
    ("text", "changes", "told"),
    [
        ("x_mm,y_mm,cable,serial\n0,0,a,7\n20,0,b,9\n", POSITIONS, "has columns that are passed over: cable, serial."),
        ("id,x_mm,y_mm\n1,0,0\n3,20,0\n", POSITIONS, "numbers its 2 elements from 1 to 3"),
        ("name,x_mm,y_mm\nhorn 2,0,0\nhorn 1,20,0\n", POSITIONS, "out of order"),
        ("theta,phi,channel,power_db\n0,0,1,0\n3,0,2,-6\n", BEAMS, "passed over: channel, power_db."),
        ("theta,phi,lon,lat\n0,0,1,0\n3,0,2,-6\n", BEAMS, "passed over: lon, lat."),
        ("no,name,theta,phi\n1,a,0,0\n2,b,3,0\n", BEAMS, "choose a beam by its name"),
        ("x_mm,y_mm,real,imag\n20,0,1,0\n0,0,0,1\n", WEIGHTS, "not the positions of the array's elements"),
        ("amplitude_db,phase_deg\n0,0\n-999,0\n", WEIGHTS, "for 1 element(s). They are taken to be off."),
    ],
)
def test_one_line_names_what_is_passed_over(tmp_path, text, changes, told):
    (warning,) = sheet_warnings([design_with(tmp_path, text, changes)])
    assert warning.startswith("a.csv ")
    assert told in warning


@pytest.mark.parametrize(
    ("text", "changes"),
    [
        ("name,x_mm,y_mm,z_mm,\nhorn 0,0,0,1,\nhorn 1,20,0,1,\n", POSITIONS),
        ("element,x_wl,y_wl,x_mm,y_mm,real,imag\n1,0.8006,0,20,0,1,0\n0,0,0,0,0,0,1\n", WEIGHTS),
        ("beam,theta,phi\nnorth,3,90\nsouth,3,270\n", BEAMS),
    ],
)
def test_good_files_draw_no_warning(tmp_path, text, changes):
    assert sheet_warnings([design_with(tmp_path, text, changes)]) == []


@pytest.mark.parametrize("more", [{}, {"vary": {"reflector.f_over_d": [0.4, 0.5]}}])
def test_the_warning_reaches_check_and_the_run(tmp_path, capsys, more):
    written(tmp_path, "x_mm,y_mm,cable\n0,0,a\n20,0,b\n")
    config = runs.write_config(tmp_path, POSITIONS | more)
    warning = "a.csv has a column that is passed over: cable."
    assert runs.command("check", config) == 0
    assert capsys.readouterr().out.count(warning) == 1
    assert plan_of(Study.from_file(config), ResultsFolder(tmp_path / "out")).warnings.count(warning) == 1


@pytest.mark.parametrize(
    ("text", "changes", "told"),
    [
        ("x_mm,y_mm,Rotation (deg)\n0,0,0\n20,0,90\n", POSITIONS, "Rotation .deg. seems to turn"),
        ("x_mm,y_mm,active\n0,0,1\n20,0,0\n", POSITIONS, "line 3: its column active seems to switch"),
        ("x_mm,y_mm,dx_mm\n0,0,0\n20,0,1\n", POSITIONS, "dx_mm seems to move"),
        ("x_mm,y_mm,unit\n0,0,cm\n20,0,cm\n", POSITIONS, "line 2: its column unit says 'cm'"),
        ("x_mm,y_mm\ncm,cm\n0,0\n20,0\n", POSITIONS, "headed mm, but the row below says cm"),
        ("x_2,y_2\n0,0\n20,0\n", POSITIONS, "not a unit of length"),
        ("x_mm,y_mm\n0,0\n20,0\n-999,-999\n", POSITIONS, "line 4: -999 under x looks like a marker"),
        ("element,port,real,imag\n0,2,1,0\n1,1,0,1\n", WEIGHTS, "element and port number the rows in different"),
        ("port,real,imag\n1,1,0\n1,0,1\n", WEIGHTS, "port does not count each element once"),
        ("port,real,imag\n1,1,0\n3,0,1\n", WEIGHTS, "port does not count each element once"),
        ("real,imag,attenuation_db\n1,0,0\n1,0,6\n", WEIGHTS, "attenuation_db could change the weights"),
        ("real,imag,failed\n1,0,\n1,0,x\n", WEIGHTS, "line 3: its column failed"),
        ("real,imag\n1,0\n9999,9999\n", WEIGHTS, "line 3: 9999 under real looks like a marker"),
        ("amplitude_db,phase_deg\n0,350\n0,-999\n", WEIGHTS, "line 3: -999 under phase"),
        ("amplitude_db,phase_deg\n0,0\n9999,0\n", WEIGHTS, "line 3: 9999 under amplitude"),
        ("theta,phi\n1,0\n2,-9999\n", BEAMS, "line 3: -9999 under phi_deg"),
        ("theta,phi,on\n1,0,TRUE\n2,0,FALSE\n", BEAMS, "line 3: its column on"),
        ("theta,phi,colour\n1,0,red\n2,0,#N/A\n", BEAMS | {"multibeam": {}}, "beam 1 has no colour"),
        (
            "theta,phi,channel,power_db\n0,0,1,0\n3,0,2,-6\n",
            BEAMS | {"multibeam": {}},
            "channel may mean colour and power_db may mean relative_eirp_db",
        ),
    ],
)
def test_what_could_change_the_meaning_is_refused(tmp_path, text, changes, told):
    with pytest.raises(DishsweepError, match=told):
        design_with(tmp_path, text, changes)
