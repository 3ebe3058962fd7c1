"""The synthesis classes and `synthesize` refuse nonsense at once, and accept all that makes sense."""

import re
from dataclasses import dataclass
from functools import cache

import numpy as np
import pytest
from pydantic import TypeAdapter

from dishsweep.config.methods import MethodConfig
from dishsweep.optics import Antenna, FeedArray, HalfAngle, Paraboloid, Receiver, compute_basis, square_layout
from dishsweep.synthesis import (
    Constrained,
    Coverage,
    Fixed,
    Hardware,
    LeastSquares,
    MaskPiece,
    MaxGain,
    MaxSensitivity,
    Method,
    Multibeam,
    Null,
    PhaseOnly,
    RandomErrors,
    Shaped,
    SharedPower,
    Solution,
    synthesize,
)

NAN = float("nan")
CIRCLE = Coverage.circle(0.05)
NULL = {"theta": 0.2, "phi": 0.0, "radius": 0.0, "depth_db": -40}
CELL = 0.03 * np.array([1 + 1j, -1 + 1j, -1 - 1j, 1 - 1j])
OTHER_ARGUMENTS = {Null: NULL, Shaped: {"region": CIRCLE}}


@cache
def basis(**array_arguments):
    """Return the basis of nine elements, with a field of view of 0.4 radians."""
    array = FeedArray(HalfAngle(6), square_layout(3, 3, 0.6), **array_arguments)
    return compute_basis(Antenna(Paraboloid(12, 5.4), array), 0.4)


@dataclass
class Returns(Method):
    """This user's method returns the same answer, whatever it is asked."""

    answer: object
    objective: str = "gain"

    def solve(self, space, aim):
        return self.answer


class OwnMaxGain(Method):
    """This user's method needs only the public names, and gives its weights as a list."""

    def solve(self, space, aim):
        return Solution(list(space.whitening @ space.toward(aim).conj()), warning="mine")


@pytest.mark.parametrize(
    ("kind", "name", "value", "allowed"),
    [
        (Constrained, "sidelobe_db", 20, "not above 0"),
        (Constrained, "sidelobe_db", NAN, "finite"),
        (Constrained, "sidelobe_db", "-20 dB", "level in dB"),
        (Constrained, "cross_pol_db", 30, "not above 0"),
        (Constrained, "cross_pol_db", -np.inf, "finite"),
        (Constrained, "main_beam_radius", 4, "radians"),
        (Constrained, "main_beam_radius", 0, "above 0"),
        (Constrained, "nulls", Null(**NULL), "sequence of Null"),
        (Constrained, "nulls", [(0.2, 0, 0, -40)], "sequence of Null"),
        (Constrained, "zero_slope", "no", "True or False"),
        (Constrained, "objective", "EIRP", "'gain' or 'eirp' or 'sensitivity'"),
        (Constrained, "reflected_db", 10, "not above 0"),
        (Constrained, "hold_mask", [(0.1, 0.2, 5)], "True or False"),
        (Null, "theta", 10, "radians"),
        (Null, "phi", NAN, "finite"),
        (Null, "radius", 2, "radians"),
        (Null, "radius", -0.1, "from 0"),
        (Null, "depth_db", 40, "not above 0"),
        (LeastSquares, "sampling", "cuts", "'disc' or 'principal_cuts'"),
        (LeastSquares, "regularization", -1, "at least 0"),
        (LeastSquares, "regularization", NAN, "finite"),
        (LeastSquares, "cut_half_width", 10, "radians"),
        (LeastSquares, "cut_points", 1, "at least 3"),
        (LeastSquares, "target_taper_db", 12, "not above 0"),
        (PhaseOnly, "amplitudes_db", (0, NAN), "levels in dB"),
        (PhaseOnly, "amplitudes_db", (1, 1j), "levels in dB"),
        (PhaseOnly, "amplitudes_db", -20, "sequence"),
        (PhaseOnly, "sidelobe_db", 20, "not above 0"),
        (PhaseOnly, "main_beam_radius", 4, "radians"),
        (PhaseOnly, "starts", 0, "at least 1"),
        (PhaseOnly, "seed", -1, "at least 0"),
        (PhaseOnly, "objective", "sensitivity", "'gain' or 'eirp'"),
        (Shaped, "region", 0.05, "Coverage"),
        (Shaped, "sidelobe_db", 20, "not above 0"),
        (Shaped, "cross_pol_db", NAN, "finite"),
        (SharedPower, "c_over_i_db", NAN, "finite"),
        (Fixed, "weights", (1, NAN), "finite"),
        (Fixed, "weights", [[1, 0], [0, 1]], "complex numbers"),
        (Fixed, "weights", "weights.csv", "complex numbers"),
        (Hardware, "phase_bits", 0, "at least 1"),
        (Hardware, "phase_bits", 2.5, "whole number"),
        (Hardware, "phase_bits", True, "whole number"),
        (Hardware, "attenuator_step_db", 0, "above 0"),
        (Hardware, "attenuator_range_db", -30, "at least 0"),
        (Hardware, "attenuator_range_db", NAN, "at least 0"),
        (Hardware, "failed_elements", 4, "sequence"),
        (Hardware, "failed_elements", (-1,), "counted from 0"),
        (Hardware, "failed_elements", (1.5,), "indices"),
        (Hardware, "solve_again", "no", "True or False"),
        (Hardware, "errors", 0.5, "RandomErrors"),
        (Hardware, "max_elements", 0, "at least 1"),
        (RandomErrors, "amplitude_db", -1, "at least 0"),
        (RandomErrors, "phase", 5, "radians"),
        (RandomErrors, "trials", 0, "at least 1"),
        (RandomErrors, "seed", 0.5, "integer"),
    ],
)
def test_a_class_refuses_nonsense(kind, name, value, allowed):
    with pytest.raises(ValueError, match=re.escape(f"{name} is {value!r}, but it must be ")) as refusal:
        kind(**OTHER_ARGUMENTS.get(kind, {}) | {name: value})
    assert allowed in str(refusal.value)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"basis": None}, "basis is None, .* Basis"),
        ({"method": MaxGain}, r"method is the class MaxGain, .* instance .* MaxGain\(\)"),
        ({"method": "max_gain"}, "method is 'max_gain', .* instance of Method"),
        ({"theta": 3}, "theta is 3.0, .* radians .* 0.4"),
        ({"theta": [0, 6]}, "theta is 6.0, .* radians"),  # 6 radians points into the field of view
        ({"theta": NAN}, "theta is nan, .* finite"),
        ({"theta": "3 deg"}, "theta is '3 deg', .* radians"),
        ({"phi": np.inf}, "phi is inf, .* finite"),
        ({"theta": [0, 0.1], "phi": [0, 1, 2]}, r"phi is \(3,\), .* \(2,\)"),
        ({"hardware": Hardware}, "hardware is the class Hardware, .* instance"),
        ({"hardware": Hardware(failed_elements=(9,))}, r"failed_elements is \(9,\), .* from 0 to 8"),
        ({"hardware": Hardware(failed_elements=range(9))}, r"failed_elements is \(0, 1, .* working"),
        ({"receiver": 30}, "receiver is 30, .* Receiver"),
        ({"mask": MaskPiece(0.1, 0.2, 5)}, "mask is MaskPiece.* sequence of MaskPiece"),
        ({"multibeam": 4}, "multibeam is 4, .* Multibeam"),
        ({"multibeam": Multibeam((CELL, CELL), (0, 1))}, "multibeam.cells is 2, .* 1: one entry for each scan"),
        ({"theta": 0.39, "multibeam": Multibeam((CELL,), (0,))}, r"cells\[0\] reaches 0.42.* 0.4 radians"),
        ({"method": MaxSensitivity()}, "receiver is None, .* Receiver"),
        ({"method": Constrained(objective="sensitivity")}, "receiver is None, .* Receiver"),
        ({"method": SharedPower()}, "multibeam is None, .* Multibeam"),
        ({"method": Constrained(-80, hold_mask=True)}, "hold_mask is True, .* mask"),
        ({"method": Constrained(-80, reflected_db=-10)}, "reflected_db is -10, .* scattering"),
        ({"method": Constrained(nulls=[Null(1, 0, 0, -40)])}, r"nulls\[0\].theta is 1, .* 0.4 radians"),
        ({"method": LeastSquares("principal_cuts", cut_half_width=1)}, "cut_half_width is 1, .* 0.4 radians"),
        ({"method": Shaped(CIRCLE), "theta": 0.38}, "region reaches 0.05 .* 0.38, .* 0.4 radians"),
        ({"method": PhaseOnly((0, -3))}, r"amplitudes_db is \(0, -3\), .* 9 levels"),
        ({"method": PhaseOnly([-np.inf] * 9)}, r"amplitudes_db is \[-inf, .* finite"),
        ({"method": PhaseOnly([0] * 9), "hardware": Hardware(max_elements=4)}, "max_elements is 4, .* at least 9"),
        ({"method": Fixed((1, 2))}, r"weights is \(1, 2\), .* 9 elements"),
        ({"method": Fixed([0] * 9)}, r"weights is \[0, .* not all zero"),
        ({"method": Fixed([1] * 9), "hardware": Hardware(max_elements=4)}, "max_elements is 4, .* at least 9"),
        ({"method": Returns(np.ones(9))}, r"Returns.solve is \[1.0, .* a Solution"),
        ({"method": Returns(Solution(np.ones(4)))}, r"Returns.solve is \(4,\), .* \(9,\)"),
        ({"method": Returns(Solution(np.ones((9, 1))))}, r"Returns.solve is \(9, 1\), .* \(9,\)"),
        (
            {"method": Returns(Solution(np.ones(9))), "hardware": Hardware(max_elements=4)},
            r"Returns.solve is \(9,\), .* \(4,\)",
        ),
        ({"method": Returns(Solution([None] * 9))}, "Returns.solve is 'object', .* complex"),
        ({"method": Returns(Solution([NAN] * 9))}, r"Returns.solve is \[nan, .* finite"),
        ({"method": Returns(Solution(np.zeros(9)))}, r"Returns.solve is \[0.0, .* not all zero"),
        ({"method": Returns(Solution(None))}, "no weights is 'ok', .* 'infeasible'"),
        ({"method": Returns(Solution(np.ones(9)), "speed")}, "objective is 'speed', .* 'gain'"),
    ],
)
def test_synthesize_refuses_nonsense(arguments, message):
    with pytest.raises(ValueError, match=message):
        synthesize(**{"basis": basis(), "method": MaxGain(), "theta": 0.0} | arguments)


def test_the_elements_of_a_channel_need_the_same_fixed_weight():
    with pytest.raises(ValueError, match=r"weights is .* equal for all the elements of a channel"):
        synthesize(basis(channels=((0, 1),)), Fixed(tuple(range(9))), 0)


@pytest.mark.parametrize(
    "arguments",
    [
        {"method": Constrained(np.float32(-15), np.array(-20), nulls=[Null(**NULL)], zero_slope=1)},
        {"method": Constrained(0)},
        {"method": Constrained(nulls=[Null(0.39, 7.0, 0.03, -30)])},  # a part of this null is out of view
        {"method": LeastSquares("principal_cuts", 1, 0.4, np.int64(41))},
        {"method": PhaseOnly(np.array([-np.inf] * 4 + [0] + [-30] * 4), starts=1, seed=None)},
        {"method": Fixed(np.eye(9)[4]), "hardware": Hardware(max_elements=1)},
        {"method": MaxSensitivity(), "receiver": Receiver(30)},
        {"hardware": Hardware(phase_bits=6.0, attenuator_range_db=np.inf, max_elements=100)},
        {"hardware": Hardware(errors=RandomErrors(trials=1))},
        {"theta": np.array([[0.0], [-0.02]]), "phi": [0, 45]},
        {"mask": iter([MaskPiece(0.1, 0.2, 5)])},
    ],
)
def test_unusual_arguments_that_make_sense_are_accepted(arguments):
    beams = synthesize(**{"basis": basis(), "method": MaxGain(), "theta": 0.0} | arguments)
    assert {beam.status for beam in beams} == {"ok"}


@pytest.mark.parametrize("failed", [[1], {1}, np.array([1]), range(1, 2), np.arange(9) == 1])
def test_failed_elements_may_be_any_collection(failed):
    assert Hardware(failed_elements=failed) == Hardware(failed_elements=(1,))


@pytest.mark.parametrize(
    "keys",
    [
        {"method": "max_gain", "phase_bits": 1, "attenuator_step_db": 0.001, "attenuator_range_db": 0},
        {"method": "max_gain", "phase_bits": 24, "max_elements": 1, "failed_elements": [0, 0]},
        {"method": "max_gain", "monte_carlo": {"amplitude_error_db": 20, "phase_error_deg": 180, "trials": 2}},
        {"method": "least_squares", "cut_half_width_deg": 90, "cut_points": 3, "target_taper_db": -1e-9},
        {"method": "constrained", "sidelobe_db": -120, "cross_pol_db": -1e-9, "main_beam_radius_deg": 90},
        {"method": "constrained", "nulls": [{"theta_deg": -90, "phi_deg": 720, "radius_deg": 90, "depth_db": -120}]},
        {"method": "phase_only", "amplitudes_db": [100, -100], "starts": 1, "seed": 2**80},
        {"method": "phase_only", "amplitudes_db": []},
        {"method": "shared_power", "c_over_i_db": -30},
        {"method": "shaped", "radius_deg": 90, "sidelobe_db": -120},
        {"method": "fixed", "weights": [[0, 0]]},  # the config's own check refuses this later, with the file and line
        {"method": "fixed", "file": "not_read_yet.csv"},
    ],
)
def test_the_ends_of_the_ranges_in_the_config_are_accepted(keys):
    config = TypeAdapter(MethodConfig).validate_python(keys)
    assert isinstance(config.build(), Method)
    assert isinstance(config.hardware(), Hardware)


@pytest.mark.parametrize(
    "hardware", [Hardware(), Hardware(phase_bits=3, max_elements=4), Hardware(failed_elements=(0,), solve_again=True)]
)
def test_a_users_method_is_treated_like_a_built_in_one(hardware):
    (own,) = synthesize(basis(), OwnMaxGain(), 0.05, 0.3, hardware)
    (built_in,) = synthesize(basis(), MaxGain(), 0.05, 0.3, hardware)
    np.testing.assert_array_equal(own.weights, built_in.weights)
    np.testing.assert_equal(own.metrics, built_in.metrics)
    assert own.warning == "mine"


def test_a_users_method_may_find_no_weights():
    (beam,) = synthesize(basis(), Returns(Solution(None, "infeasible")), 0)
    assert beam.status == "infeasible"
    assert beam.weights is None
