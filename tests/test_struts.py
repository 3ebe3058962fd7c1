"""Struts, by the induced field ratio."""

import numpy as np
import pytest
from support import witness

from dishsweep.optics import Antenna, DiscShadow, FeedArray, HalfAngle, Paraboloid, Strut, compute_basis, direction
from dishsweep.optics.dish.struts import induced_field_ratios
from dishsweep.optics.radiation.direct import element_fields

DISH = Paraboloid(24, 10.392305)
FOCUS = (0, 0, DISH.focal_length)
BORESIGHT = direction([0.0], [0.0])


def boresight_field(struts, polarization="y", dish=DISH, shadow=None):
    antenna = Antenna(dish, FeedArray(HalfAngle(6), [[0, 0]], polarization), shadow, struts=struts)
    return element_fields(antenna, BORESIGHT, -80)[0, :, 0]


def test_the_ratios_of_a_rod():
    ratios = induced_field_ratios(np.array([2.348, 3000, 1e-3]))
    np.testing.assert_allclose(np.array(ratios)[:, 0], [-1.276 + 0.495j, -0.709 - 0.307j], atol=1e-3)
    np.testing.assert_allclose(np.array(ratios)[:, 1], -1, atol=0.01)
    assert abs(ratios[0][2]) > 100 and abs(ratios[1][2]) < 0.01  # A wire scatters only the field along it.


@pytest.mark.parametrize(("foot", "gain_dbi"), [((0, 12), 36.069), ((12, 0), 36.306)])
def test_two_struts_on_the_papers_dish(foot, gain_dbi):
    struts = [Strut(DISH.surface(*(side * np.array(foot, float))), FOCUS, 0.5) for side in (1, -1)]
    assert 20 * np.log10(abs(boresight_field(struts)[0])) == pytest.approx(gain_dbi, abs=0.002)


@pytest.mark.parametrize("polarization", ["x", "y"])
def test_a_strut_also_shades_the_wave_that_lights_the_dish(polarization):
    """An upright rod has no shadow in the plane wave. By rays, its other shadow is a wedge from its foot to the rim."""
    dish = Paraboloid(200, 80, edge_diffraction=False)
    foot, diameter = 60.0, 1.0
    strut = Strut((foot, 0, 0), (foot, 0, 75), diameter)
    change = boresight_field([strut], polarization, dish)[0] / boresight_field([], polarization, dish)[0] - 1

    def aperture_field(radius):
        cosine = np.cos(2 * np.arctan(radius / 160))
        return witness.half_angle(6)(cosine)[0] * (1 + cosine)

    steps = (np.arange(2000) + 0.5) / 2000
    whole = np.mean(aperture_field(100 * steps) * 2 * np.pi * 100 * steps) * 100
    radii = foot + (100 - foot) * steps
    ratio = induced_field_ratios(np.pi * diameter * np.sin(2 * np.arctan(radii / 160)))[polarization == "y"]
    shaded = np.mean(ratio * aperture_field(radii) * diameter * radii / foot) * (100 - foot)
    assert change == pytest.approx(shaded / whole, rel=0.005)


def test_a_strut_within_the_shadow_changes_nothing():
    strut = Strut((1.5, 0, 5), FOCUS, 0.3)
    np.testing.assert_array_equal(*(boresight_field(struts, shadow=DiscShadow(4)) for struts in ([strut], [])))


def test_the_fast_path_has_the_struts_too():
    struts = [Strut(DISH.surface(9 * np.cos(phi), 9 * np.sin(phi)), (0.5, 0, 11), 0.4) for phi in (0.4, 2.5, 4.6)]
    array = FeedArray(HalfAngle(6), [[0.5, 0.2]], "lhcp", 1.0)
    directions = direction(np.linspace(0, 0.3, 40), np.linspace(0, 20, 40))
    antenna = Antenna(DISH, array, DiscShadow(2), struts=struts)
    fast = compute_basis(antenna, 0.3).patterns.at(directions)
    assert witness.error_db(fast, element_fields(antenna, directions, -100)) < -80
    assert witness.error_db(fast, element_fields(Antenna(DISH, array, DiscShadow(2)), directions, -80)) > -40
