"""This module takes the two principal cuts through a beam.

Along a cut the field varies no faster than along the grid's axes. So about as many Chebyshev nodes as the grid has
hold the part of the cut that is in view, and one matrix gives every angle from them.
"""

import numpy as np

from dishsweep.optics.fields.directions import around, direction
from dishsweep.optics.fields.pattern import Pattern, apply_real, chebyshev_nodes, lagrange_matrix
from dishsweep.optics.fields.waves import decibels, squared

CUTS = ("scan", "cross")


def cut_levels(fields: Pattern, theta: np.ndarray, phi: np.ndarray, angles: np.ndarray) -> np.ndarray:
    """Return the gain in dBi (n, ..., cut, angle) of fields (n, ...) that are scanned to `theta` and `phi` (n,).

    In the scan cut, the angle is θ in the plane φ. The cross cut is the great circle through the scan direction at
    right angles to the scan cut, and its angle counts from the scan direction. All angles are in radians. The gain is
    NaN outside the field of view.
    """
    node_count = fields.grid.count + 2
    half_lengths = _half_lengths(fields.grid.field_of_view, theta)
    samples = _samples_at(fields, theta, phi, half_lengths[..., None] * chebyshev_nodes(node_count))
    fields_per_beam = samples.shape[1]
    levels = np.empty((len(theta), fields_per_beam, len(CUTS), len(angles)), np.float32)
    for half_length in np.unique(half_lengths):  # cuts of one length share their matrix
        beam, cut = np.nonzero(half_lengths == half_length)
        visible = np.abs(angles) <= half_length * (1 + 1e-10)
        to_angles = lagrange_matrix(node_count, np.where(visible, angles / max(half_length, 1e-300), 0))
        values = apply_real(to_angles, samples[beam, :, cut].reshape(-1, node_count).T).T
        values = values.reshape(len(beam), fields_per_beam, -1)
        levels[beam, :, cut] = np.where(visible, decibels(squared(values)), np.nan)
    return levels.reshape(*fields.samples.shape[:-2], len(CUTS), len(angles))


def _half_lengths(field_of_view: float, theta: np.ndarray) -> np.ndarray:
    """Return the angles (n, cut) from the middle of each cut to the edge of the field of view."""
    scan_cut = np.full(len(theta), field_of_view)
    cross_cut = np.arccos(np.minimum(np.cos(field_of_view) / np.cos(theta), 1))
    return np.stack([scan_cut, cross_cut], 1)


def _samples_at(fields: Pattern, theta: np.ndarray, phi: np.ndarray, nodes: np.ndarray) -> np.ndarray:
    """Return the fields (n, fields of a beam, cut, node) at the angles `nodes` (n, cut, node) along the cuts."""
    beam_count = len(theta)
    fields_per_beam = len(fields.stack) // beam_count
    scan_cut = direction(nodes[:, 0], phi[:, None])
    cross_cut = around(direction(theta, phi), nodes[:, 1], phi[:, None] + np.pi / 2)
    directions = np.stack([scan_cut, cross_cut], 2).reshape(3, beam_count, -1)
    samples = fields.own(np.arange(len(fields.stack)), np.repeat(directions, fields_per_beam, 1))
    return samples.reshape(beam_count, fields_per_beam, len(CUTS), -1)
