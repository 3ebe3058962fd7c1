"""A random coupled array in closed form, and its files as a solver would export them, right or spoilt.

Short dipoles along x stand in front of passive ones that reflect. Their mutual impedances are exact, so the array
conserves power to rounding. Lengths are in wavelengths at 10 GHz, along the feed's axes.
"""

from dataclasses import dataclass

import numpy as np

from support import runs
from support.networks import cells, for_ports

WAVELENGTH = 0.0299792458
THETA, PHI = np.radians(np.mgrid[0:181:10, 0:351:10]).reshape(2, -1)
TOWARD = np.stack([np.sin(THETA) * np.cos(PHI), np.sin(THETA) * np.sin(PHI), np.cos(THETA)])


@dataclass
class Array:
    """`volts` (2, directions, ports) are rEθ and rEφ for 1 W, with their phase about the origin."""

    positions: np.ndarray
    volts: np.ndarray
    scattering: np.ndarray
    ohms: float


def solve(seed, size=(3, 2), ohms=50, series_loss=0.0):
    """Each dipole radiates like a resistor of 50 Ω. It also has `series_loss` times as much ohmic resistance."""
    random = np.random.default_rng(seed)
    count = size[0] * size[1]
    grid = np.array([(x, y) for y in range(size[1]) for x in range(size[0])], float)
    positions = (grid - grid.mean(0)) * random.uniform(0.45, 0.6, 2)
    places = np.vstack([np.column_stack([positions, np.full(count, z)]) for z in (0, -0.2)])

    apart = places[:, None] - places
    distance = np.linalg.norm(apart, axis=2) + np.eye(2 * count)
    kr, along = 2 * np.pi * distance, (apart[..., 0] / distance) ** 2
    mutual = 1.5j * np.exp(-1j * kr) * ((1 - along) / kr + (1 - 3 * along) * (-1j / kr**2 - 1 / kr**3))
    reactances = np.concatenate([random.uniform(-0.7, -0.1, count), random.uniform(0.3, 0.7, count)])
    np.fill_diagonal(mutual, 1 + 1j * reactances)
    impedances = 50 * mutual + np.diag([ohms + 50 * series_loss] * count + [0] * count)

    source = np.sqrt(8 * ohms)  # the peak voltage of a source that offers 1 W
    currents = np.linalg.solve(impedances, source * np.eye(2 * count)[:, :count])
    scattering = np.eye(count) - 2 * ohms * currents[:count] / source
    total = np.sqrt(1.5 * 376.730313 * 50 / (4 * np.pi)) * np.exp(2j * np.pi * TOWARD.T @ places.T) @ currents
    volts = np.array([np.cos(THETA) * np.cos(PHI), -np.sin(PHI)])[..., None] * total
    return Array(positions, volts, scattering, ohms)


def noisy(array, seed, share=0.03):
    """Every sample and every entry of S is off by `share` rms, and each port's power by up to that."""
    random = np.random.default_rng(seed)

    def spoilt(values):
        return values * (
            1 + share * (random.normal(size=values.shape) + 1j * random.normal(size=values.shape)) / 2**0.5
        )

    levels = np.sqrt(1 + share * random.uniform(-1, 1, len(array.positions)))
    scattering = spoilt(array.scattering)
    scattering /= max(1, np.linalg.norm(scattering, 2))
    return Array(array.positions, spoilt(array.volts) * levels, scattering, array.ohms)


def write_patterns(folder, array, reference="element", watts=1.0):
    """Write port_1.ffd and so on. `watts` is one drive, or one for each port."""
    volts = array.volts * np.sqrt(watts)
    if reference == "element":
        volts = volts * np.exp(-2j * np.pi * TOWARD[:2].T @ array.positions.T)
    header = "0 180 19\n0 350 36\nFrequencies 1\nFrequency 1e10"
    for port, (one, two) in enumerate(volts.transpose(2, 0, 1), 1):
        rows = np.column_stack([one.real, one.imag, two.real, two.imag])
        np.savetxt(folder / f"port_{port}.ffd", rows, "%.6e", header=header, comments="")


def write_network(path, array, order=None, names=()):
    """Write S for 50 Ω. Port n of the file is the array's port `order[n]`."""
    order = np.arange(len(array.positions)) if order is None else order
    at_50 = for_ports(array.scattering, 50 * 50 / array.ohms)[np.ix_(order, order)]
    comments = "".join(f"! Port[{number}] = {name}\n" for number, name in enumerate(names, 1))
    path.write_text(f"{comments}# GHz S RI R 50\n10 " + "\n".join(map(cells, at_50)) + "\n")


def config(feed):
    return {
        "frequency": "10 GHz",
        "reflector": {"diameter": "20 λ", "f_over_d": 0.5, "blockage": "array"},
        "feed": {"polarization": "x"} | feed,
        "sweep": {"defocus": "0 λ"},
        "synthesis": [{"method": "max_gain"}],
    }


def write_config(folder, feed):
    return runs.write_config(folder, config(feed))
