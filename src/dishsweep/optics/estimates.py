"""This module makes quick estimates that guide a design.

No stored result is computed from them, except the default field of view. Lengths are in wavelengths and angles in
radians.
"""

import numpy as np

from dishsweep.optics.antenna import Antenna
from dishsweep.optics.dish.paraboloid import Paraboloid
from dishsweep.optics.dish.quadrature import Chords
from dishsweep.optics.dish.shadow import PolygonShadow, Shadow, shadow_rule
from dishsweep.optics.elements.element import Element
from dishsweep.optics.feed.layouts import pitch
from dishsweep.optics.fields.directions import BORESIGHT, direction, dot
from dishsweep.optics.fields.polarization import JONES, Polarization, polarization_vectors
from dishsweep.optics.fields.waves import K, decibels, level_db
from dishsweep.optics.power.radiated import gain_of, sphere_rule
from dishsweep.optics.radiation.sampling import ray_slopes

_LOSS_NODES = 24
"""The nodes along each axis of the aperture for an estimate of a loss. Its integrand has no phase, so few will do."""


def scan_reach(antenna: Antenna, phi: np.ndarray) -> np.ndarray:
    """Return θ of the beam of the outermost element toward each `phi`."""
    return antenna.path.scan_reach(antenna, np.stack([np.cos(phi), np.sin(phi)]))


def beam_spread(antenna: Antenna) -> float:
    """Return sinθ of the widest ray that any element reflects from the dish."""
    return float(np.hypot(*ray_slopes(antenna)).max())


def array_shadow(antenna: Antenna, alone: float) -> Shadow:
    """Return the outline of the array as seen along the boresight, with a square cell for each element.

    A cell is one spacing wide. If the array has a single element, its cell has the width `alone`.
    """
    cell = pitch(antenna.array.positions, alone)
    tilted_width = cell * abs(antenna.frame[0, 0])
    return PolygonShadow.of_cells(antenna.element_points[:2].T, tilted_width, cell)


def _summed_current(antenna: Antenna, nodes: Chords) -> float:
    """Return Σ|J dS| of the first element. The boresight field of a focused dish is about proportional to it."""
    return float(antenna.path.rough_currents(antenna, nodes).sum())


def blockage_loss_db(antenna: Antenna, shadow: Shadow) -> float:
    """Return the gain in dB that a shadow would cost one element at the focus."""
    dish = antenna.reflector
    reference = antenna.reference()
    shaded_nodes = shadow_rule(shadow, dish, 0.0, -60)
    if shaded_nodes is None:
        return 0.0
    blocked = _summed_current(reference, shaded_nodes)
    whole = _summed_current(reference, dish.nodes(_LOSS_NODES))
    return -float(level_db(1 - blocked / whole))


def roughness_loss_db(antenna: Antenna) -> float:
    """Return the gain in dB that the surface's random error costs one element at the focus."""
    nodes = antenna.reflector.nodes(_LOSS_NODES)
    reference = antenna.reference()
    rough = _summed_current(reference, nodes)
    smooth = _summed_current(reference.smooth, nodes)
    return float(level_db(smooth / rough))


def bend_rms(dish: Paraboloid) -> float:
    """Return the rms of the distortion about its mean, over the aperture."""
    nodes = dish.nodes(40)
    x = nodes.x[:, None]
    heights = (dish.surface(x, nodes.y) - dish.unbent.surface(x, nodes.y))[2].ravel()
    variance = np.cov(heights, aweights=nodes.weight.ravel(), bias=True)
    return float(np.sqrt(variance))


def steepest_bend(dish: Paraboloid) -> float:
    """Return the greatest slope of the distortion."""
    x, y, _ = dish.unbent.ring(np.linspace(0, 1, 30))
    slope_x, slope_y, _ = dish.normal(x, y) - dish.unbent.normal(x, y)
    return float(np.hypot(slope_x, slope_y).max())


def rim_directions(antenna: Antenna) -> np.ndarray:
    """Return the directions (3, N, 72) from each element to the rim of the first mirror, in the feed's frame."""
    rays = antenna.seen_from_feed(antenna.path.first_mirror())[:, None] - antenna.array.sites[..., None]
    return rays / np.sqrt(dot(rays, rays))


def edge_taper_db(antenna: Antenna, element: Element) -> float:
    """Return the mean power toward the rim of the element at the focus, in dB relative to its peak."""
    toward_rim = rim_directions(antenna.reference())[:, 0]
    field = element.far_field(toward_rim, antenna.array.polarization)
    return float(decibels(gain_of(field).mean() / element.directivity))


def _cone(half_angle: float) -> tuple[np.ndarray, np.ndarray]:
    """Return a mesh of directions (3, θ, φ) within `half_angle` of +z, and their relative solid angles (θ, 1)."""
    theta = half_angle * (np.arange(60) + 0.5) / 60
    phi = np.radians(np.arange(0, 360, 15))
    return direction(theta[:, None], phi), np.sin(theta)[:, None]


def polarization_shares(element: Element, half_angle: float) -> dict[Polarization, float]:
    """Return the share that each polarization has of a tabulated element's power within `half_angle`."""
    matrix = coherency(element, half_angle)
    return {name: float(np.vdot(jones, matrix @ jones).real) for name, jones in JONES.items()}


def coherency(element: Element, half_angle: float) -> np.ndarray:
    """Return the mean of E Eᴴ (2, 2) within `half_angle`, along Ludwig's x and y, scaled to a trace of 1."""
    directions, solid_angle = _cone(half_angle)
    field = element.far_field(directions, "x")
    parts = np.array(
        [(dot(axis, field) * np.sqrt(solid_angle)).ravel() for axis in polarization_vectors("x", directions)]
    )
    power = max(np.vdot(parts, parts).real, 1e-300)
    return parts @ parts.conj().T / power


def beam_direction(element: Element, polarization: Polarization, half_angle: float) -> tuple[np.ndarray, float]:
    """Return where the element's beam points, and how much of its power goes ahead.

    The direction (3,) is in the feed's frame. It is the mean direction of the main lobe above half power. The second
    value is the power within `half_angle` of +z, divided by the power within `half_angle` of the beam.
    """
    directions, solid_angle = sphere_rule(40, element.coverage)
    gain = gain_of(element.far_field(directions, polarization))
    forward_bias = 1 + 0.02 * directions[2]  # Among equal lobes, this picks the one that looks ahead.
    peak = directions[:, (gain * forward_bias).argmax()]
    above_half_power = gain > gain.max() / 2
    on_side_of_peak = peak @ directions > -0.2
    power = solid_angle * gain
    beam = directions @ (power * above_half_power * on_side_of_peak)
    beam /= np.linalg.norm(beam)
    power_ahead = power @ (BORESIGHT @ directions > np.cos(half_angle))
    power_in_beam = power @ (beam @ directions > np.cos(half_angle))
    return beam, float(power_ahead / max(power_in_beam, 1e-300))


def phase_centre(element: Element, polarization: Polarization, half_angle: float) -> np.ndarray:
    """Return the centre (3,) of the sphere that best fits the co-polar phase within `half_angle`.

    A source at the point c has the phase k r̂·c plus a constant. This is a least-squares fit of that form, weighted
    by power. The centre is in the feed's frame.
    """
    directions, solid_angle = _cone(half_angle)
    co = dot(polarization_vectors(polarization, directions)[0], element.far_field(directions, polarization))
    on_axis = co[0].sum()
    phase = np.unwrap(np.angle(co * on_axis.conj()), axis=0)
    weight = (np.abs(co) * np.sqrt(solid_angle)).ravel()
    terms = np.column_stack([K * directions.reshape(3, -1).T, np.ones(len(weight))])
    solution = np.linalg.lstsq(terms * weight[:, None], phase.ravel() * weight)[0]
    return solution[:3]
