"""The keys that centre, scale, mirror and turn the positions, and the key that orders the ports."""

import numpy as np
import pytest
from support import dipoles, runs
from support.networks import cells

from dishsweep import DishsweepError
from dishsweep.design.study import load_design
from dishsweep.optics import direction

LISTED = {"layout": "custom", "positions": [["1 λ", "0 λ"], ["1 λ", "2 λ"]]}


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"centre": True}, [[0, -1], [0, 1]]),
        ({"scale": 0.5}, [[0.5, 0], [0.5, 1]]),
        ({"mirror": "x"}, [[-1, 0], [-1, 2]]),
        ({"turn_deg": 90}, [[0, 1], [-2, 1]]),
        ({"turn_deg": 90, "mirror": "y"}, [[0, 1], [2, 1]]),
        ({"turn_deg": 90, "frame": "feed"}, [[0, -1], [-2, -1]]),
        ({"turn_deg": 90, "centre": True, "scale": 2}, [[2, 0], [-2, 0]]),
    ],
    ids=str,
)
def test_where_the_elements_go(tmp_path, keys, expected):
    design = load_design(runs.write_config(tmp_path, {"feed.array": LISTED | keys}))
    np.testing.assert_array_equal(design.antennas.positions, expected)


def test_centring_moves_the_patterns_with_their_elements(tmp_path):
    """Four of the nine dipoles are centred. Their phase refers to the middle of all nine."""
    ports = [1, 2, 4, 5]
    element = {"model": "file", "paths": [f"dipoles/port_{port}.ffd" for port in ports], "phase_reference": "array"}
    positions = [[f"{x} λ", f"{y} λ"] for y in (-0.6, 0) for x in (-0.6, 0)]
    array = {"layout": "custom", "positions": positions, "frame": "feed", "centre": True}
    design = dipoles.design(tmp_path, {"feed.element": element, "feed.array": array, "feed.s_parameters": None})
    feed = design.antennas.antenna(design.sweep.planes[0]).array
    theta, phi = np.array([0.2, 0.5, 0.9]), np.array([0.3, 2.0, 4.0])
    toward = direction(theta, phi)
    ours = feed.far_fields(toward, slice(None))[0] * np.exp(2j * np.pi * feed.sites.T @ toward)

    along_theta, along_phi = dipoles.solved().patterns(theta, phi)[..., np.array(ports) - 1].transpose(0, 2, 1)
    true = along_theta * np.cos(theta) * np.cos(phi) - along_phi * np.sin(phi)
    moved = true * np.exp(2j * np.pi * np.array([0.3, 0.3, 0]) @ toward)
    np.testing.assert_allclose(ours / np.linalg.norm(ours), moved / np.linalg.norm(moved), atol=1e-4)


def test_port_order_gives_each_element_its_port(tmp_path):
    true = dipoles.solved().scattering
    element_of_port = np.roll(np.arange(9), 2)
    (tmp_path / "b.s9p").write_text(f"# GHz S RI\n2.4 {cells(true[np.ix_(element_of_port, element_of_port)])}\n")
    keys = {"feed.s_parameters": "b.s9p", "feed.port_order": [3, 4, 5, 6, 7, 8, 9, 1, 2]}
    np.testing.assert_allclose(dipoles.design(tmp_path, keys).antennas.scattering(2.4e9), true, atol=1e-8)
    with pytest.raises(DishsweepError, match="port_order: must have each of the numbers 1 to 9 once"):
        dipoles.design(tmp_path, keys | {"feed.port_order": [1, 1, 2]})
