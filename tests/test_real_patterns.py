"""Test the readers on real files from CST, HFSS, FEKO and GRASP."""

import numpy as np
import pytest
from support import witness

from dishsweep import DishsweepError
from dishsweep.config.elements import FileConfig
from dishsweep.design.patterns import Setting, build_element
from dishsweep.formats.patterns import read_far_fields
from dishsweep.formats.positions import read_positions
from dishsweep.optics.estimates import phase_centre, polarization_shares
from dishsweep.optics.power.radiated import gain_of

DIRECTIONS = witness.unit(np.linspace(0, np.pi, 200), np.linspace(0, 50, 200)).T


@pytest.fixture
def element(reference_data):
    """Return a function that builds the element of the first block of a reference file."""

    def read(name, **options):
        setting = Setting(1e9, 1e9, 1.0, np.zeros((1, 2)), reference_data / "patterns")
        return build_element(FileConfig(model="file", path=name, frequency_block=1, **options), setting)

    return read


@pytest.mark.parametrize(
    ("name", "dbi", "polarization"),
    [
        ("grasp_cut/FFcut_spherical.cut", 6.701, "x"),
        ("grasp_cut/ticra_hpol_horn.cut", 24.961, "x"),
        ("cst_ffs/CircWG_origin.ffs", 6.75, "x"),
        ("hfss_ffd/dipole_fdep_1freq.ffd", 2.219, None),
        ("more/dipole_CST.txt", 5.16, "x"),
        ("more/horn_lens.cut", 27.385, None),
    ],
)
def test_known_directivities(element, name, dbi, polarization):
    found = element(name)
    assert 10 * np.log10(found.directivity) == pytest.approx(dbi, abs=0.01)
    if polarization is not None:
        assert polarization_shares(found, 0.5)[polarization] > 0.99


@pytest.mark.parametrize("name", ["feko_ffe/patch.ffe", "cst_ffs/CircWG_shift.ffs", "cst_ffs/Farfield Source [1].ffs"])
def test_the_integral_agrees_with_the_files_own_power(reference_data, element, name):
    stated = read_far_fields(reference_data / "patterns" / name)[0]
    assert element(name).directivity == pytest.approx(gain_of(stated.vectors).max() / stated.power, rel=0.03)


@pytest.mark.parametrize(
    ("name", "polarization"),
    [
        ("grasp_cut/Feed_Nf1_Ncut72.cut", "y"),
        ("grasp_cut/center_element_rhcp_excited.cut", "rhcp"),
        ("grasp_cut/issue20_cut.cut", "y"),
        ("hfss_ffd/exportelement_1.ffd", "x"),
        ("hfss_ffd/exportelement_2.ffd", "x"),
    ],
)
def test_the_polarization_of_the_other_files(element, name, polarization):
    assert polarization_shares(element(name), 1.0)[polarization] > 0.95


@pytest.mark.parametrize(
    ("first", "pattern", "count"),
    [
        ("grasp_cut/FFcut_spherical.cut", "grasp_cut/FFcut_*", 3),
        ("cst_ffs/CircWG_origin.ffs", "cst_txt/*", 6),
        ("cst_ffs/CircWG_origin.ffs", "more/FF_elaz*", 1),
    ],
)
def test_one_antenna_in_any_format_is_one_pattern(reference_data, element, first, pattern, count):
    expected = element(first).far_field(DIRECTIONS, "x")
    others = list((reference_data / "patterns").glob(pattern))
    assert len(others) == count
    for path in others:
        field = element(str(path)).far_field(DIRECTIONS, "x")
        phase_difference = np.angle(np.vdot(field, expected))
        assert witness.error_db(field * np.exp(1j * phase_difference), expected) < -50


def test_the_shifted_antenna_is_found_where_it_was_moved(element):
    shifted = phase_centre(element("cst_ffs/CircWG_shift.ffs"), "x", 1.0)
    original = phase_centre(element("cst_ffs/CircWG_origin.ffs"), "x", 1.0)
    wavelength_mm = 299.79
    np.testing.assert_allclose((shifted - original)[:2] * wavelength_mm, [25, -50], atol=0.5)
    back = element("cst_ffs/CircWG_shift.ffs", phase_centre=["25 mm", "-50 mm", "125 mm"])
    assert np.abs(phase_centre(back, "x", 1.0)).max() < 0.02


def test_part_of_the_sphere_has_the_files_gain_and_does_not_cover_the_dish(reference_data, element):
    (sector,) = read_far_fields(reference_data / "patterns/feko_ffe/Dip0sector.ffe")
    assert 10 * np.log10(gain_of(sector.vectors).max() / sector.power) == pytest.approx(2.17, abs=0.01)
    with pytest.raises(DishsweepError, match="does not cover the dish: θ starts at 30°"):
        element("feko_ffe/Dip0sector.ffe")


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("hfss_ffd/exportelement.txt", "list of elements"),
        ("../grasp/offset/polar_power.cut", "no phase"),
        ("../grasp/offset/polar_linear_nearfield.cut", "near field"),
    ],
)
def test_files_that_cannot_feed_a_dish(element, name, cause):
    with pytest.raises(DishsweepError, match=cause):
        element(name)


def test_grasps_spherical_waves_give_grasps_own_far_field(reference_data, element):
    name = "more/center_element_rhcp_excited_q"
    (cut,) = read_far_fields(reference_data / f"patterns/{name}.cut")
    waves = element(f"{name}.sph", near_field=False)
    ours = waves.far_field(witness.unit(*np.radians([cut.theta, cut.phi])).T, "x") * waves.power**0.5
    assert witness.error_db(ours, cut.vectors) < -80


@pytest.mark.parametrize(
    ("name", "count", "first"), [("4x4", 16, (-0.12, -0.08305)), ("two_ports", 20, (-0.074045, -0.055534))]
)
def test_hfss_lists_of_elements(reference_data, name, count, first):
    positions = read_positions(reference_data / f"patterns/more/hfss_list_{name}.txt", None)
    assert len(positions) == count
    assert [length.value for length in positions[0]] == pytest.approx(first, abs=1e-6)
