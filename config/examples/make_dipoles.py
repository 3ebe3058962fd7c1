"""Solve nine coupled dipoles before a grating by the method of moments, and write their patterns and S-parameters.

    python make_dipoles.py [folder]

Every wire lies along x. Its current is a sum of overlapping sine arches, whose field is known in closed form, and
the same arches test that field (Galerkin's method; Richmond, 1974). Lengths are in wavelengths at 2.4 GHz.
"""

import sys
from pathlib import Path

import numpy as np

DESIGN_FREQUENCY, IMPEDANCE, PORT_OHMS, RADIUS = 2.4e9, 376.730313, 50.0, 0.003
SPACING = 0.6
DIPOLES = [(x, y, 0.0, 0.44, 6) for y in SPACING * np.arange(-1, 2) for x in SPACING * np.arange(-1, 2)]
GRATING = [(0.0, y, -0.22, 1.8, 16) for y in np.linspace(-0.84, 0.84, 15)]
"""Each wire's centre (x, y, z), its length, and its number of segments."""


class Array:
    """`centres` (M, 3) and `halves` (M,) of the arches; their `currents` (M, ports) for 1 W incident on each port."""

    def __init__(self, frequency=DESIGN_FREQUENCY):
        self.k = 2 * np.pi * frequency / DESIGN_FREQUENCY
        arches = [
            (x + length * (i / count - 0.5), y, z, length / count)
            for x, y, z, length, count in DIPOLES + GRATING
            for i in range(1, count)
        ]
        self.centres, self.halves = np.array(arches)[:, :3], np.array(arches)[:, 3]
        ports = [np.abs(self.centres - wire[:3]).sum(1).argmin() for wire in DIPOLES]
        matrix = self._impedances()
        matrix[ports, ports] += PORT_OHMS
        volts = np.sqrt(8 * PORT_OHMS)  # the peak voltage of a source that offers 1 W
        self.currents = np.linalg.solve(matrix, volts * np.eye(len(matrix))[:, ports])
        self.scattering = np.eye(len(ports)) - 2 * PORT_OHMS * self.currents[ports] / volts

    def _along(self, count):
        """Gauss nodes (M, 2·count) along each arch, as x, and the current times the length that each stands for."""
        nodes, weights = np.polynomial.legendre.leggauss(count)
        offsets = self.halves[:, None] * np.append(nodes - 1, nodes + 1) / 2
        shape = np.sin(self.k * (self.halves[:, None] - np.abs(offsets))) / np.sin(self.k * self.halves[:, None])
        return self.centres[:, :1] + offsets, shape * np.tile(weights, 2) * self.halves[:, None] / 2

    def _impedances(self):
        (x, weight), k, columns = self._along(24), self.k, []
        for centre, half in zip(self.centres, self.halves, strict=True):
            aside = np.maximum(np.hypot(*(self.centres - centre)[:, 1:].T), RADIUS)[:, None]
            apart = [np.hypot(x - centre[0] - end, aside) for end in (-half, half, 0)]
            one, other, middle = (np.exp(-1j * k * r) / r for r in apart)
            field = -1j * IMPEDANCE / (4 * np.pi * np.sin(k * half)) * (one + other - 2 * np.cos(k * half) * middle)
            columns.append(-(field * weight).sum(1))
        return np.column_stack(columns)

    def moments(self):
        """The currents as short dipoles along x: their places (P, 3), and their moments (P, ports)."""
        x, weight = self._along(3)
        places = np.repeat(self.centres, x.shape[1], axis=0)
        places[:, 0] = x.ravel()
        return places, np.repeat(self.currents, x.shape[1], axis=0) * weight.reshape(-1, 1)

    def patterns(self, theta, phi):
        """rEθ and rEφ in peak volts, (2, directions, ports), with their phase about the array's centre."""
        places, moments = self.moments()
        toward = np.column_stack([np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)])
        total = -1j * self.k * IMPEDANCE / (4 * np.pi) * np.exp(1j * self.k * toward @ places.T) @ moments
        return np.array([np.cos(theta) * np.cos(phi), -np.sin(phi)])[..., None] * total


def write(folder):
    folder.mkdir(exist_ok=True)
    theta, phi = np.radians(np.mgrid[0:181:10, 0:351:10]).reshape(2, -1)
    for port, (one, two) in enumerate(Array().patterns(theta, phi).transpose(2, 0, 1), 1):
        rows = np.round(np.column_stack([one.real, one.imag, two.real, two.imag]), 4) + 0.0
        header = f"0 180 19\n0 350 36\nFrequencies 1\nFrequency {DESIGN_FREQUENCY:g}"
        np.savetxt(folder / f"port_{port}.ffd", rows, "%.4f", header=header, comments="")
    lines = ["! Nine dipoles before a grating, from make_dipoles.py", f"# GHz S RI R {PORT_OHMS:g}"]
    for frequency in DESIGN_FREQUENCY * np.array([0.98, 1, 1.02]):
        for index, row in enumerate(Array(frequency).scattering):
            pairs = [f"{value.real:.5f} {value.imag:.5f}" for value in row]
            pairs[0] = f"{frequency / 1e9:g} " * (index == 0) + pairs[0]
            lines += ["  ".join(pairs[start : start + 4]) for start in range(0, len(pairs), 4)]
    (folder / "array.s9p").write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    write(Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).with_name("dipoles"))
