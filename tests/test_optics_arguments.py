"""The public optics refuse a bad argument at once, and accept every sensible way to write a good one."""

import re
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from numpy import inf, nan

from dishsweep.optics import (
    Antenna,
    Cosine,
    DiscShadow,
    Distortion,
    Element,
    FeedArray,
    Gaussian,
    HalfAngle,
    Paraboloid,
    Receiver,
    compute_basis,
    direction,
    hexagonal_layout,
    square_layout,
)
from dishsweep.optics.elements.gaussian import huygens_taper_db

ELEMENT = HalfAngle(6)
DISH = Paraboloid(12, 5)
ARRAY = FeedArray(ELEMENT, [[-0.3, 0], [0.3, 0]])
ANTENNA = Antenna(DISH, ARRAY)
NOISE_PARAMETERS = {"minimum_k": 25, "resistance": 0.08, "optimum_reflection": 0.2j}

GOOD_ARGUMENTS = {
    Paraboloid: {"diameter": 24, "focal_length": 10},
    FeedArray: {"element": ELEMENT, "positions": ARRAY.positions},
    ARRAY.dual: {},
    Antenna: {"reflector": DISH, "array": ARRAY},
    HalfAngle: {"exponent": 6},
    HalfAngle.from_taper: {"taper_db": -10, "angle": 1.0},
    Cosine: {"exponent_e": 1, "exponent_h": 2},
    Gaussian: {"taper_db": -12, "taper_angle": 1.0},
    DiscShadow: {"diameter": 3},
    Distortion: {"terms": [(2, 2, 0.05)]},
    Receiver: {},
    square_layout: {"columns": 3, "rows": 2, "spacing": 0.5},
    hexagonal_layout: {"rings": 1, "spacing": 0.5},
    direction: {"theta": 0.1, "phi": 0.2},
    compute_basis: {"antenna": ANTENNA, "field_of_view": 0.1},
}

NOT_FINITE_NUMBERS = [nan, inf, -inf, "1", 1j, True, [1.0]]
SIZE = "a finite number of wavelengths above 0"

# Each row has a function, an argument, the values that are out of range, and the words for what is allowed.
NUMBERS = [
    (Paraboloid, "diameter", [-24, 0, None], SIZE),
    (Paraboloid, "focal_length", [-10, 0.0, None], SIZE),
    (Paraboloid, "offset", [None], "a finite number of wavelengths"),
    (Paraboloid, "surface_rms", [-0.01, None], "wavelengths, 0 or more"),
    (FeedArray, "defocus", [None], "a finite number of wavelengths"),
    (FeedArray, "tilt", [30, -45], "np.radians"),
    (HalfAngle, "exponent", [-1, None], "0 or more"),
    (HalfAngle.from_taper, "taper_db", [10], "0 dB or less"),
    (HalfAngle.from_taper, "angle", [0, -1, 60], "np.radians"),
    (Cosine, "exponent_e", [-0.5], "0 or more"),
    (Cosine, "exponent_h", [-1, None], "0 or more"),
    (Gaussian, "taper_db", [12, 0, -2], "-2.268 dB or less"),
    (Gaussian, "taper_angle", [0, -1, 40, np.pi], "np.radians"),
    (DiscShadow, "diameter", [-3, 0], SIZE),
    (DiscShadow, "x", [None], "a finite number of wavelengths"),
    (Receiver, "noise_k", [-1, None], "kelvin, 0 or more"),
    (Receiver, "minimum_k", [-1], "kelvin, 0 or more"),
    (Receiver, "ground_k", [-1], "kelvin, 0 or more"),
    (Receiver, "sky_k", [-1], "kelvin, 0 or more"),
    (Receiver, "array_k", [-1], "kelvin, 0 or more"),
    (Receiver, "resistance", [-0.1], "Rₙ/Z₀, 0 or more"),
    (Receiver, "optimum_reflection", [1, -15], "magnitude below 1"),
    (Receiver, "elevation", [45, -0.1], "np.radians"),
    (square_layout, "columns", [0, -3, 2.5], "a whole number, 1 or more"),
    (square_layout, "rows", [0, None], "a whole number, 1 or more"),
    (hexagonal_layout, "rings", [-1, 1.5], "a whole number, 0 or more"),
    (hexagonal_layout, "spacing", [0, -0.5], SIZE),
    (compute_basis, "field_of_view", [20, 0, -0.1, 1.6], "np.radians"),
    (compute_basis, "accuracy_db", [80, 0], "below 0"),
]
OTHERS = [
    (Paraboloid, "rim", ["square", "Circle", None, ["circle"]], "one of 'circle', 'ellipse', 'rectangle'"),
    (Paraboloid, "width_y", [12], "None, unless rim is"),
    (Paraboloid, "edge_diffraction", ["false", None, 2], "True or False"),
    (Paraboloid, "distortion", [[(2, 2, 0.05)], 0.05], "a Distortion"),
    (FeedArray, "element", ["cosine", None, HalfAngle], "an Element"),
    (FeedArray, "positions", [[[0, 0], [1]], [[0, 1j]], "square", None, [[0, None]]], "real numbers"),
    (FeedArray, "polarization", ["z", "RHCP", None, ["x"]], "one of 'x', 'y', 'rhcp', 'lhcp'"),
    (FeedArray, "scattering", ["array.s2p", [[0, 0], [0]]], "an array of numbers"),
    (FeedArray, "channels", [2], "a list of groups"),
    (ARRAY.dual, "native", ["rhcp", "z"], "one of 'x', 'y'"),
    (Antenna, "reflector", [24, None], "a Paraboloid"),
    (Antenna, "array", [ELEMENT], "a FeedArray"),
    (Antenna, "shadow", [3.0, "array"], "a DiscShadow"),
    (Distortion, "terms", [0.05, None], "a list of (n, m, amplitude)"),
    (Distortion, "legendre", ["yes"], "True or False"),
    (Receiver, "up", ["x", "+z", 0], "one of '+x', '+y', '-x', '-y'"),
    (Receiver, "wavelength", [0, -0.2, inf, "21 cm"], "metres above 0"),
    (square_layout, "spacing", [0, -0.5, nan, inf], SIZE),
    (square_layout, "spacing", [(0.5, 0.5, 0.5), []], "or a pair"),
    (square_layout, "spacing", ["0.5", None], "real numbers"),
    (direction, "theta", [20, -90, inf], "np.radians"),
    (direction, "theta", ["0", 1j, None], "real numbers"),
    (direction, "phi", [inf], "a finite angle"),
    (compute_basis, "antenna", [None, 24], "an Antenna"),
]


def bad_values():
    rows = [(function, name, values + NOT_FINITE_NUMBERS, allowed) for function, name, values, allowed in NUMBERS]
    for function, name, values, allowed in rows + OTHERS:
        for value in values:
            yield pytest.param(function, name, value, allowed, id=f"{function.__name__}-{name}-{value!r}")


@pytest.mark.parametrize("function, name, value, allowed", list(bad_values()))
def test_an_error_names_the_argument_its_value_and_what_is_allowed(function, name, value, allowed):
    with pytest.raises(ValueError) as caught:
        function(**GOOD_ARGUMENTS[function] | {name: value})
    problem, remedy = str(caught.value).split("; it must be ")
    assert problem == f"{name} is {value!r}"
    assert allowed in remedy


@pytest.mark.parametrize(
    "good, changes, message",
    [
        (DISH, {"rim": "ellipse"}, "width_y is None; it must be a number of wavelengths when rim is 'ellipse'"),
        (DISH, {"rim": "rectangle", "width_y": 0}, f"width_y is 0; it must be {SIZE}"),
        (DISH, {"rim": "ellipse", "width_y": nan}, f"width_y is nan; it must be {SIZE}"),
        (DISH, {"diameter": np.float64(-2.5)}, f"diameter is -2.5; it must be {SIZE}"),
        (ARRAY, {"positions": np.zeros((2, 3))}, "positions has the shape (2, 3); it must have the shape (N, 2)"),
        (ARRAY, {"positions": np.zeros((0, 2))}, "positions has the shape (0, 2)"),
        (ARRAY, {"positions": np.zeros((2, 2, 2))}, "positions has the shape (2, 2, 2)"),
        (ARRAY, {"positions": []}, "positions has the shape (0,)"),
        (ARRAY, {"positions": [[0, 0], [nan, 1]]}, "positions[1, 0] is nan; it must be a finite number"),
        (ARRAY, {"element": [ELEMENT] * 3}, "element is a list of length 3; it must have the length 2"),
        (ARRAY, {"element": (ELEMENT,)}, "element is a list of length 1; it must have the length 2"),
        (ARRAY, {"element": (ELEMENT, 6)}, "element[1] is 6; it must be an Element"),
        (ARRAY, {"scattering": np.eye(3)}, "scattering has the shape (3, 3); it must have the shape (2, 2)"),
        (ARRAY, {"scattering": [[0, inf], [0, 0]]}, "scattering[0, 1] is (inf+0j); it must be a finite number"),
        (ARRAY, {"channels": [0, 1]}, "channels[0] is 0; it must be a list of one or more elements"),
        (ARRAY, {"channels": [[0], []]}, "channels[1] is []"),
        (ARRAY, {"channels": [[1, 2]]}, "which count from 0 to 1"),
        (ARRAY, {"channels": [[-1, 0]]}, "channels[0] is [-1, 0]"),
        (ARRAY, {"channels": [[0.5]]}, "channels[0] is [0.5]"),
        (ARRAY, {"channels": [[0, 1], [1]]}, "channels has element 1 twice"),
        (ANTENNA, {"array": replace(ARRAY, defocus=5)}, "array has element 0 on or behind the reflector"),
        (Distortion([]), {"terms": (2, 2, 0.05)}, "terms[0] is 2; it must be (n, m, amplitude)"),
        (Distortion([]), {"terms": [(2, 2)]}, "terms[0] is (2, 2); it must be (n, m, amplitude)"),
        (Distortion([]), {"terms": [(0, 0, 1), (2, 2, nan)]}, "terms[1] is (2, 2, nan); it must be two whole"),
        (Distortion([]), {"terms": [(2.5, 0.5, 1)]}, "terms[0] is (2.5, 0.5, 1); it must be two whole"),
        (Distortion([]), {"terms": [(2, 1, 1)]}, "terms[0] is (2, 1, 1); it must be a Zernike term"),
        (Distortion([]), {"terms": [(1, 3, 1)]}, "terms[0] is (1, 3, 1); it must be a Zernike term"),
        (Distortion([], legendre=True), {"terms": [(2, -2, 1)]}, "terms[0] is (2, -2, 1); it must be a Legendre"),
        (Receiver(), {"minimum_k": 25}, "minimum_k is 25; it must be at most 0 K with resistance 0.0"),
        (Receiver(), {"minimum_k": 25, "resistance": 0.01}, "minimum_k is 25; it must be at most 11.6 K"),
        (Receiver(30), NOISE_PARAMETERS, "noise_k is 30; it must be left out when minimum_k is given"),
        (Receiver(30), {"resistance": 0.08}, "minimum_k is None; it must be a temperature"),
        (Receiver(30), {"optimum_reflection": 0.2j}, "minimum_k is None; it must be a temperature"),
    ],
)
def test_wrong_shapes_and_arguments_that_do_not_go_together(good, changes, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        replace(good, **changes)


@pytest.fixture(scope="module")
def basis():
    return compute_basis(ANTENNA, 0.1)


@pytest.mark.parametrize(
    "call, message",
    [
        (lambda basis: basis.beam([1, 1, 1]), "weights has the shape (3,); it must have the shape (2,)"),
        (lambda basis: basis.beam([[1], [1]]), "weights has the shape (2, 1)"),
        (lambda basis: basis.beam(1), "weights has the shape ()"),
        (lambda basis: basis.beam(None), "weights is None; it must be an array of numbers"),
        (lambda basis: basis.beam([1, nan]), "weights[1] is nan; it must be a finite number"),
        (lambda basis: basis.beam([0, 0]), "weights is all zero"),
        (lambda basis: basis.beam([[1, 0], [0, 0]]), "weights is all zero"),
        (lambda basis: basis.beam([1, 1]).at([0.1, 0]), "directions has the shape (2,); it must have the shape (3,"),
        (lambda basis: basis.patterns.at(np.zeros((6, 3))), "directions has the shape (6, 3)"),
        (lambda basis: basis.noise(30), "receiver is 30; it must be a Receiver"),
        (lambda basis: basis.noise(Receiver(**NOISE_PARAMETERS)), "give FeedArray(..., scattering=S)"),
        (lambda basis: basis.antenna.array.dual().dual(), "dual() needs an array with one element model"),
        (lambda basis: direction([0, 0.1], [0, 1, 2]), "theta has the shape (2,) and phi has (3,)"),
        (lambda basis: square_layout(2, 2, (0.5, 0)), f"spacing is 0.0; it must be {SIZE}"),
    ],
)
def test_wrong_calls(basis, call, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        call(basis)


class Huygens(Element):
    """A user's model of an x-polarized Huygens source, whose pattern is that of HalfAngle(2)."""

    directivity = 3.0

    def far_field(self, directions, polarization):
        x, y, z = directions
        return 3**0.5 / 2 * np.stack([1 + z - x * x, -x * y, -x * (1 + z)])


def test_a_users_element_gives_the_basis_of_the_same_built_in_pattern():
    own, built_in = (
        compute_basis(Antenna(DISH, FeedArray(element, ARRAY.positions, "x")), 0.1)
        for element in (Huygens(), HalfAngle(2))
    )
    directions = direction([0, 0.05, 0.09], 1)
    np.testing.assert_allclose(own.patterns.at(directions), built_in.patterns.at(directions), atol=1e-4)
    np.testing.assert_allclose(own.overlap, built_in.overlap, atol=1e-12)


@pytest.mark.parametrize(
    "members, message",
    [
        ({"directivity": -3.0}, "Mine.directivity is -3.0; it must be a finite ratio"),
        ({"directivity": lambda self: 3.0}, "not a method"),
        ({"far_field": lambda self, r, _: r[2]}, "Mine.far_field has the shape (2, 4); it must have the shape (3, 2"),
        ({"far_field": lambda self, r, _: None}, "Mine.far_field is None; it must be one array"),
        ({"far_field": lambda self, r, _: np.where(r[2] == 1, nan, r)}, "Mine.far_field holds NaN"),
    ],
)
def test_a_users_element_of_the_wrong_form_is_refused(members, message):
    element = type("Mine", (Huygens,), members)()
    with pytest.raises(ValueError, match=re.escape(message)):
        compute_basis(Antenna(DISH, FeedArray(element, [[0, 0]], "x")), 0.1)


@pytest.mark.parametrize("number", [2, 2.0, np.int64(2), np.float32(2), np.array(2.0), xr.DataArray(2.0)], ids=repr)
def test_any_kind_of_number_is_accepted(number):
    assert HalfAngle(number).directivity == 3
    assert FeedArray(ELEMENT, [0, 0], defocus=number).defocus == 2
    assert Receiver(number).noise_k == 2
    assert np.array_equal(square_layout(2, 2, number), [[-1, -1], [1, -1], [-1, 1], [1, 1]])


def test_lists_and_whole_floats_are_accepted(basis):
    array = FeedArray([ELEMENT, ELEMENT], [(0, 0), (1, 0)], scattering=[[0, 0], [0, 0]], channels=[np.arange(2)])
    assert array.element == (ELEMENT, ELEMENT)
    assert array.channels == ((0, 1),)
    assert Distortion(np.array([[2, -2, 0.05]])) == Distortion([[2, -2, 0.05]])
    assert np.array_equal(square_layout(3.0, np.int64(2), [1, 1]), square_layout(3, 2, 1))
    assert np.array_equal(hexagonal_layout(1.0, 1), hexagonal_layout(1, 1))
    assert np.array_equal(basis.beam([1, 0]).at([0, 0, 1]), basis.beam(np.array([1.0, 0.0])).at(direction(0, 0)))
    assert basis.beam(np.eye(2)).at(direction([0, 0.01, 0.02], 0)).shape == (2, 2, 3)


def test_the_ends_of_each_range_are_accepted():
    assert HalfAngle.from_taper(0, 1.0).directivity == HalfAngle(0).directivity == 1
    assert Gaussian(huygens_taper_db(1.0), 1.0).directivity == pytest.approx(3)
    assert Paraboloid(12, 5, -8, edge_diffraction=0).offset == -8
    assert Receiver(elevation=0).zenith == pytest.approx([1, 0, 0])
    assert np.array_equal(square_layout(2, 1, (1, 0)), [[-0.5, 0], [0.5, 0]])
    assert np.array_equal(hexagonal_layout(0, 0.5), [[0, 0]])
    assert np.isnan(direction(nan, 0)).all()
