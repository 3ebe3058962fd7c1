"""Methods with limits hold them on the hardware: after rounding, and in a share of the trials with random errors."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from support import paper, sky, witness

from dishsweep.advice.statuses import cause
from dishsweep.config.methods import ConstrainedConfig
from dishsweep.optics import Antenna, FeedArray, HalfAngle, Paraboloid, Receiver, compute_basis, square_layout
from dishsweep.synthesis import (
    Constrained,
    Coverage,
    Hardware,
    MaskPiece,
    MaxGain,
    Multibeam,
    Null,
    PhaseOnly,
    RandomErrors,
    Shaped,
    SharedPower,
    synthesize,
)
from dishsweep.synthesis.beams import Beamformer
from dishsweep.synthesis.trials import fitting_trials

POSITIONS = square_layout(3, 3, 0.6)
VIEW = np.radians(25)
SCAN = np.radians(3)
STEPS = Hardware(phase_bits=5, attenuator_step_db=0.5)
ERRORS = RandomErrors(0.3, np.radians(2), trials=50, hold_share=0.9)
MASK = (MaskPiece(np.radians(9), np.radians(20), level_dbi=7),)
CELL = np.radians(1) * np.array([1 + 1j, -1 + 1j, -1 - 1j, 1 - 1j])
TWO_BEAMS = {"theta": np.radians([-4, 4]), "multibeam": Multibeam((CELL, CELL), (0, 0))}


@cache
def small(coupled=False, **array):
    if coupled:
        distances = np.linalg.norm(POSITIONS[:, None] - POSITIONS, axis=-1)
        array["scattering"] = 0.15 * np.exp(-2j * np.pi * distances - distances)
    dish = Paraboloid(12, 5.4, edge_diffraction=False)
    return compute_basis(Antenna(dish, FeedArray(HalfAngle(6), POSITIONS, "y", 0.5, **array)), VIEW)


def direct_fields(directions):
    """Return each element's co-polar field (9, P), from the direct sum."""
    return witness.field(directions, POSITIONS, diameter=12, focal_length=5.4, defocus=0.5)[:, 0]


def levels_db(weights, directions):
    """Return the levels (..., P) relative to the aim, from the direct sum."""
    fields = weights @ direct_fields(np.vstack([witness.unit([SCAN], 0), directions]))
    return sky.db(fields[..., 1:] / fields[..., :1])


@cache
def outside(radius_deg):
    """Return directions (P, 3) in view that are at least so far from the aim."""
    distances = np.radians(np.arange(radius_deg, 28, 0.5))
    directions = sky.about(witness.unit(SCAN, 0), distances[:, None], np.radians(np.arange(0, 360, 4))).reshape(-1, 3)
    return directions[directions[:, 2] >= np.cos(VIEW)]


def assert_settable(weights, hardware):
    weights = weights[weights != 0]
    relative = weights / weights[np.abs(weights).argmax()]
    if hardware.phase_bits:
        np.testing.assert_allclose(np.exp(1j * np.angle(relative) * 2**hardware.phase_bits), 1, atol=1e-8)
    if hardware.attenuator_step_db:
        steps = sky.db(relative) / hardware.attenuator_step_db
        np.testing.assert_allclose(steps, steps.round(), atol=1e-8)
    if hardware.attenuator_range_db:
        assert -sky.db(relative).min() <= hardware.attenuator_range_db + 1e-8


@pytest.mark.slow
def test_sidelobes_and_a_null_hold_after_rounding_by_the_direct_sum():
    null = Null(np.radians(-10), 0, 0, -45)
    method = Constrained(-19, main_beam_radius=np.radians(9), nulls=(null,))
    (ideal,) = synthesize(small(), method, SCAN)
    (beam,) = synthesize(small(), method, SCAN, hardware=STEPS)
    directions = np.vstack([witness.unit([null.theta], 0), outside(9)])
    planned, rounded = levels_db(np.array([beam.weights, STEPS.realize(ideal.weights)]), directions)
    assert beam.status == "ok"
    assert planned[0] < -44.95 and planned[1:].max() < -18.98
    assert rounded[0] > -44 or rounded[1:].max() > -18.9
    assert 0 < ideal.metrics["gain_dbi"] - beam.metrics["gain_dbi"] < 0.3
    assert_settable(beam.weights, STEPS)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "hardware", "array"),
    [
        (Constrained(-22, objective="eirp"), Hardware(phase_bits=4), {}),
        (Constrained(-22, objective="sensitivity"), Hardware(attenuator_step_db=2), {}),
        (Constrained(-20), replace(STEPS, attenuator_range_db=15.2), {}),
        (Constrained(-20), Hardware(attenuator_range_db=15), {}),
        (Constrained(-20, taper_db=15.3), STEPS, {}),
        (Constrained(-16, pointing_error=np.radians(0.1)), STEPS, {}),
        (Constrained(-16, zero_slope=True), STEPS, {}),
        (Constrained(hold_mask=True, mask_margin_db=0.5), STEPS, {}),
        (Constrained(reflected_db=-19), STEPS, {"coupled": True}),
        (Constrained(-18), STEPS, {"channels": ((0, 2), (6, 8))}),
        (Constrained(-17), replace(STEPS, attenuator_range_db=25, max_elements=6), {}),
        (Constrained(-18), replace(STEPS, attenuator_range_db=25, failed_elements=(0,), solve_again=True), {}),
        (PhaseOnly(sidelobe_db=-8, starts=10), STEPS, {}),
        (Shaped(Coverage.circle(np.radians(3)), sidelobe_db=-20), STEPS, {}),
    ],
)
def test_each_kind_of_limit_holds_on_settings_that_the_hardware_has(method, hardware, array):
    (beam,) = synthesize(small(**array), method, SCAN, hardware=hardware, mask=MASK, receiver=Receiver(30))
    assert beam.status == "ok"
    assert np.count_nonzero(beam.weights) == (hardware.max_elements or 9 - len(hardware.failed_elements))
    port_weights = beam.weights.copy()
    for channel in array.get("channels", ()):
        port_weights[list(channel)] *= np.sqrt(len(channel))
    assert_settable(port_weights, hardware)
    if isinstance(method, PhaseOnly):
        assert beam.metrics["taper_db"] == pytest.approx(0, abs=1e-9)


@pytest.mark.slow
def test_a_limit_that_the_hardware_cannot_hold_is_missed_but_not_infeasible():
    hardware = Hardware(phase_bits=1, attenuator_range_db=0)
    (beam,) = synthesize(small(), Constrained(-22), SCAN, hardware=hardware)
    assert beam.status == "limit_missed"
    assert_settable(beam.weights, hardware)


def test_failures_that_the_method_does_not_know_are_not_planned_for():
    (whole,) = synthesize(small(), Constrained(-22), SCAN, hardware=STEPS)
    (failed,) = synthesize(small(), Constrained(-22), SCAN, hardware=replace(STEPS, failed_elements=(0,)))
    assert failed.weights[0] == 0
    np.testing.assert_allclose(failed.weights[1:] / failed.weights[4], whole.weights[1:] / whole.weights[4])


def test_held_weights_keep_their_settings():
    beamformer = Beamformer.of(small(), replace(STEPS, attenuator_range_db=25, max_elements=6), None, (), None)
    scan = (Constrained(-17), np.array([SCAN]), np.zeros(1))
    solved = beamformer.solve(*scan)
    (held,) = beamformer.finish(*scan, beamformer.hold(*scan, solved))
    np.testing.assert_allclose(held.weights / np.abs(held.weights).max(), solved[0].weights, atol=1e-12)


def test_a_method_without_limits_is_only_rounded():
    (ideal,) = synthesize(small(), Constrained(), SCAN)
    (beam,) = synthesize(small(), Constrained(), SCAN, hardware=replace(STEPS, errors=RandomErrors(1, trials=5)))
    np.testing.assert_allclose(beam.weights / np.abs(beam.weights).max(), STEPS.realize(ideal.weights), atol=1e-12)
    assert np.isnan(beam.metrics["held_share"])


@pytest.mark.slow
@pytest.mark.parametrize("errors", [None, ERRORS])
def test_shared_beams_hold_their_c_over_i_on_the_hardware(errors):
    beams = synthesize(small(), SharedPower(18), hardware=replace(STEPS, errors=errors), **TWO_BEAMS)
    assert [beam.status for beam in beams] == ["ok", "ok"]
    weights = np.array([beam.weights for beam in beams])
    weights /= np.abs(np.diag(weights @ direct_fields(witness.unit(TWO_BEAMS["theta"], 0))))[:, None]
    if errors is not None:
        weights = weights * replace(errors, trials=2000, seed=99).factors(9)[:, None]
    side = np.radians(np.linspace(-1, 1, 9))
    lowest_db = np.inf
    for own, centre in enumerate(TWO_BEAMS["theta"]):
        places = (centre + side + 1j * side[:, None]).ravel()
        fields = weights @ direct_fields(witness.unit(np.abs(places), np.angle(places)))
        lowest_db = np.minimum(lowest_db, sky.db(fields[..., own, :] / fields[..., 1 - own, :]).min(-1))
        assert_settable(beams[own].weights, STEPS)
    assert np.mean(lowest_db > 17.99) >= 0.9


@pytest.mark.slow
def test_the_papers_antenna_holds_its_sidelobes_with_four_bits():
    ideal = paper.beam(Constrained(-25), 1)
    beam = paper.beam(Constrained(-25), 1, phase_bits=4, attenuator_step_db=0.5)
    assert beam.status == "ok"
    assert ideal.metrics["gain_dbi"] - beam.metrics["gain_dbi"] < 0.09  # the best margin chosen by hand costs this


@pytest.mark.slow
def test_the_share_holds_in_a_third_set_of_trials():
    method = Constrained(-22, main_beam_radius=np.radians(9))
    (beam,) = synthesize(small(), method, SCAN, hardware=replace(STEPS, errors=ERRORS))
    (unplanned,) = synthesize(small(), method, SCAN, hardware=replace(STEPS, errors=replace(ERRORS, hold_share=None)))
    factors = np.vstack([ERRORS.factors(9), replace(ERRORS, trials=1500, seed=99).factors(9)])
    weights = np.array([beam.weights, unplanned.weights])[:, None] * factors
    holds, unplanned_holds = levels_db(weights, outside(9)).max(-1) < -21.995
    assert beam.status == unplanned.status == "ok"
    assert 0.9 < holds[50:].mean() < 0.9995
    assert unplanned_holds[50:].mean() < 0.6
    assert beam.metrics["held_share"] == pytest.approx(holds[:50].mean(), abs=0.021)
    assert unplanned.metrics["held_share"] == pytest.approx(unplanned_holds[:50].mean(), abs=0.021)


@pytest.mark.slow
def test_a_share_that_cannot_be_held_is_a_missed_limit():
    errors = RandomErrors(phase=np.radians(25), trials=10, hold_share=0.5)
    (beam,) = synthesize(small(), Constrained(-22), SCAN, hardware=Hardware(errors=errors))
    assert beam.status == "limit_missed"
    assert beam.metrics["held_share"] < 0.5
    config = ConstrainedConfig(method="constrained", sidelobe_db=-22, monte_carlo={"hold_share": 0.5})
    assert "hold in less than 50 % of the trials" in cause(config, beam.status, beam.metrics)


def test_the_fit_has_its_own_trials_and_leaves_room_for_sampling_error():
    errors = replace(ERRORS, trials=100)
    factors, may_fail = fitting_trials(errors, 9)
    assert not np.isin(factors, errors.factors(9)).any()
    # Each beam is fitted so that just `may_fail` of the fitting trials exceed its limit, and then meets new trials.
    fitting, checking = np.split(np.random.default_rng(0).random((5000, 300)), [200], axis=1)
    limits = np.sort(fitting)[:, -may_fail - 1, None]
    assert 0.001 < np.mean((checking <= limits).mean(1) < 0.9) < 0.015


def test_a_share_needs_limits_and_enough_trials():
    with pytest.raises(ValueError, match=r"hold_share.*MaxGain has no limits"):
        synthesize(small(), MaxGain(), SCAN, hardware=Hardware(errors=ERRORS))
    with pytest.raises(ValueError, match=r"trials.*at least 500"):
        RandomErrors(hold_share=0.99)
    with pytest.raises(ValueError, match=r"hold_share.*below 1"):
        RandomErrors(hold_share=90)
    with pytest.raises(ValueError, match="raise trials to at least 500"):
        ConstrainedConfig(method="constrained", monte_carlo={"hold_share": 0.99})
