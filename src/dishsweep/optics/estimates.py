"""Quick estimates that guide a design. No stored result is computed from them but the default field of view."""

import numpy as np

from dishsweep.optics.antenna import Antenna
from dishsweep.optics.dish.paraboloid import Paraboloid
from dishsweep.optics.dish.quadrature import Chords
from dishsweep.optics.dish.shadow import PolygonShadow, Shadow, shadow_rule
from dishsweep.optics.elements.element import Element
from dishsweep.optics.feed.layouts import pitch
from dishsweep.optics.fields.directions import BORESIGHT, direction, dot
from dishsweep.optics.fields.polarization import JONES, Polarization, receivers
from dishsweep.optics.fields.waves import K, decibels, level_db
from dishsweep.optics.power.radiated import gain_of, sphere_rule
from dishsweep.optics.radiation.sampling import ray_slopes


def scan_reach(antenna: Antenna, phi: np.ndarray) -> np.ndarray:
    """θ of the beam of the outermost element toward each `phi`, by the beam deviation factor (Lo, 1960)."""
    dish = antenna.reflector
    depth = np.tan(np.array(dish.half_angles) / 2) ** 2 @ np.stack([np.cos(phi), np.sin(phi)]) ** 2
    displacement = (-antenna.array.positions @ np.stack([np.cos(phi), np.sin(phi)])).max(0)
    return (1 + 0.36 * depth) / (1 + depth) * np.arctan(displacement / dish.centre_distance)


def beam_spread(antenna: Antenna) -> float:
    """sinθ of the widest ray that any element reflects from the dish."""
    return float(np.hypot(*ray_slopes(antenna)).max())


def array_shadow(antenna: Antenna, alone: float) -> Shadow:
    """The outline of the array, a square cell to each element, as seen along the boresight.

    A single element's cell is `alone` wide.
    """
    cell = pitch(antenna.array.positions, alone)
    return PolygonShadow.of_cells(antenna.element_points[:2].T, cell * abs(antenna.frame[0, 0]), cell)


def blockage_loss_db(antenna: Antenna, shadow: Shadow) -> float:
    """The gain that a shadow would cost one element at the focus."""
    dish, reference = antenna.reflector, antenna.reference()
    shade = shadow_rule(shadow, dish, 0.0, -60)
    if shade is None:
        return 0.0

    def lit(nodes: Chords) -> float:
        return float(np.sign(nodes.weight.sum()) * np.sqrt(gain_of(reference.currents(nodes, slice(1)))).sum())

    return -float(level_db(1 + lit(shade) / lit(dish.nodes(24))))


def roughness_loss_db(antenna: Antenna) -> float:
    """The gain that the surface's random error costs one element at the focus."""
    nodes, reference = antenna.reflector.nodes(24), antenna.reference()
    rough, smooth = (np.sqrt(gain_of(one.currents(nodes, slice(1)))).sum() for one in (reference, reference.smooth))
    return float(level_db(smooth / rough))


def bend_rms(dish: Paraboloid) -> float:
    """Of the distortion, about its mean."""
    nodes = dish.nodes(40)
    heights = (dish.surface(nodes.x[:, None], nodes.y) - dish.unbent.surface(nodes.x[:, None], nodes.y))[2].ravel()
    return float(np.sqrt(np.cov(heights, aweights=nodes.weight.ravel(), bias=True)))


def steepest_bend(dish: Paraboloid) -> float:
    """The distortion's greatest slope."""
    x, y, _ = dish.unbent.ring(np.linspace(0, 1, 30))
    return float(np.hypot(*(dish.normal(x, y) - dish.unbent.normal(x, y))[:2]).max())


def rim_directions(antenna: Antenna) -> np.ndarray:
    """Directions (3, N, 72) from each element to the rim, in the feed's frame."""
    rays = antenna.seen_from_feed(antenna.reflector.ring())[:, None] - antenna.array.sites[..., None]
    return rays / np.sqrt(dot(rays, rays))


def edge_taper_db(antenna: Antenna, element: Element) -> float:
    """The element's mean power toward the rim, from the focus, relative to its peak."""
    field = element.far_field(rim_directions(antenna.reference())[:, 0], antenna.array.polarization)
    return float(decibels(gain_of(field).mean() / element.directivity))


def _cone(half_angle: float) -> tuple[np.ndarray, np.ndarray]:
    theta = half_angle * (np.arange(60) + 0.5) / 60
    return direction(theta[:, None], np.radians(np.arange(0, 360, 15))), np.sin(theta)[:, None]


def polarization_shares(element: Element, half_angle: float) -> dict[Polarization, float]:
    """The share of a tabulated element's power within `half_angle` that each polarization holds."""
    matrix = coherency(element, half_angle)
    return {name: float(np.vdot(jones, matrix @ jones).real) for name, jones in JONES.items()}


def coherency(element: Element, half_angle: float) -> np.ndarray:
    """The mean of E Eᴴ (2, 2) within `half_angle`, over Ludwig's x and y, with a trace of 1."""
    directions, area = _cone(half_angle)
    field = element.far_field(directions, "x")
    parts = np.array([(dot(axis, field) * np.sqrt(area)).ravel() for axis in receivers("x", directions)])
    return parts @ parts.conj().T / max(np.vdot(parts, parts).real, 1e-300)


def beam_direction(element: Element, polarization: Polarization, half_angle: float) -> tuple[np.ndarray, float]:
    """Where the element's beam points (3,), in the feed's frame; and the power within `half_angle` of +z over that
    within the same of the beam.
    """
    directions, area = sphere_rule(40, element.coverage)
    power = gain_of(element.far_field(directions, polarization))
    top = directions[:, (power * (1 + 0.02 * directions[2])).argmax()]  # of equal lobes, the one ahead
    beam = directions @ (area * power * (power > power.max() / 2) * (top @ directions > -0.2))
    beam /= np.linalg.norm(beam)
    ahead, along = ((area * power) @ (axis @ directions > np.cos(half_angle)) for axis in (BORESIGHT, beam))
    return beam, float(ahead / max(along, 1e-300))


def phase_centre(element: Element, polarization: Polarization, half_angle: float) -> np.ndarray:
    """The centre (3,) of the sphere that best fits the co-polar phase within `half_angle`, in the feed's frame."""
    directions, area = _cone(half_angle)
    co = dot(receivers(polarization, directions)[0], element.far_field(directions, polarization))
    phase = np.unwrap(np.angle(co * co[0].sum().conj()), axis=0)
    weight = (np.abs(co) * np.sqrt(area)).ravel()
    terms = np.column_stack([K * directions.reshape(3, -1).T, np.ones(len(weight))])
    return np.linalg.lstsq(terms * weight[:, None], phase.ravel() * weight)[0][:3]
