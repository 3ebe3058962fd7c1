"""The TICRA GRASP runs, each beside the same antenna as a dishsweep config."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from dishsweep.config.loading import validate
from dishsweep.config.source import Source
from dishsweep.design.design import Design
from dishsweep.design.sweep import Plane
from dishsweep.optics import compute_basis, direction
from dishsweep.optics.radiation.direct import whole_sphere


def _config(diameter, focal_length, frequency, taper, angle, polarization, offset=0, defocus=0, y=0):
    return {
        "frequency": f"{frequency} GHz",
        "reflector": {"diameter": f"{diameter} m", "focal_length": f"{focal_length} m", "offset": f"{offset} m"},
        "feed": {
            "element": {"model": "gaussian", "taper_db": taper, "taper_angle_deg": angle},
            "polarization": polarization,
            "array": {"layout": "custom", "positions": [["0 mm", f"{y} mm"]]},
        },
        "sweep": {"defocus": f"{defocus} mm"},
    }


def _front(taper=-12, **moved):
    return _config(0.6, 0.24, 20, taper, 64.0107669601508, "y", **moved)


def rectangle(x, y, focal_length):
    dish = {"rim": "rectangle", "size": [f"{x} m", f"{y} m"], "focal_length": f"{focal_length} m"}
    return _config(1, 1, 12, -12, 90.0000007648485, "x") | {"reflector": dish}


_OFFSET = _config(1, 0.6, 12, -12, 39.40969575, "x", offset=0.52)
RUNS = {
    "front_fed/focus.cut": _front(),
    "front_fed/toward_15mm.cut": _front(defocus=15),
    "front_fed/away_15mm.cut": _front(defocus=-15),
    **{f"front_fed/lateral_{y}mm.cut": _front(y=y) for y in (15, 30, 60)},
    "front_fed/lateral_30mm.grd": _front(y=30),
    "front_fed/taper_4db.cut": _front(-4),
    "front_fed/taper_30db.cut": _front(-30),
    "front_fed/full_sphere.cut": _front(-10),
    "front_fed/deep_dish.cut": _config(1, 0.25, 12, -12, 90.0000007648485, "x"),
    "front_fed/far_from_focus.cut": _config(0.6, 1.2, 20, -7, 64.0107669601508, "y", defocus=960),
    "rims/half_metre_by_one.cut": rectangle(0.5, 1, 0.25),
    "rims/long_focus.cut": rectangle(0.8, 0.4, 0.7),
    "rims/strip.cut": rectangle(0.8, 0.2, 0.7),
    **{
        f"offset/{name}.cut": _OFFSET
        for name in ("polar_linear", "polar_thetaphi", "polar_circular", "conical_circular")
    },
}


def read_cuts(path):
    """For each cut: θ and φ in degrees, ICOMP, and the first two components."""
    lines, cuts = Path(path).read_text().splitlines(), []
    while lines:
        first, step, count, constant, basis, kind, _ = map(float, lines[1].split())
        rows, lines = np.loadtxt(lines[2 : 2 + int(count)]), lines[2 + int(count) :]
        varied, fixed = first + step * np.arange(count), np.full(int(count), constant)
        cuts.append(
            (*((varied, fixed) if kind == 1 else (fixed, varied)), basis, (rows[:, 0:4:2] + 1j * rows[:, 1:4:2]).T)
        )
    return cuts


def _read_grid(path):
    rows = np.loadtxt(path, skiprows=13)
    u, v = (axis.ravel() for axis in np.meshgrid(*2 * [np.linspace(-0.2, 0.2, 201)]))
    return [
        (np.degrees(np.arcsin(np.hypot(u, v))), np.degrees(np.arctan2(v, u)), 3, (rows[:, ::2] + 1j * rows[:, 1::2]).T)
    ]


@dataclass
class Comparison:
    """Samples within 20° of the boresight, in the file's own components."""

    frequency: float
    theta: np.ndarray
    phi: np.ndarray
    grasp: np.ndarray
    ours: np.ndarray

    @property
    def peaks_dbi(self):
        return [20 * np.log10(np.abs(field).max()) for field in (self.grasp, self.ours)]

    @property
    def error_db(self):
        return 20 * np.log10(np.abs(self.ours - self.grasp).max() / np.abs(self.grasp).max())


def antenna_of(config, frequency):
    design = Design(validate(config, Source("grasp")), Path(), Source("grasp"))
    return design.antennas.antenna(Plane(frequency, design.sweep.defocuses[0]))


def whole_sphere_errors(folder):
    """θ, and at each the difference from GRASP and GRASP's own level, both in dB of the peak."""
    name = "front_fed/full_sphere.cut"
    theta, phi, theirs = (
        np.hstack([cut[part] for cut in read_cuts(Path(folder) / name)])[..., 1::4] for part in (0, 1, 3)
    )
    toward = direction(np.radians(np.clip(theta, -179.999, 179.999)), np.radians(phi))
    ours = -whole_sphere(antenna_of(RUNS[name], 20e9), np.ones(1), toward, -80)[::-1]
    return np.abs(theta), *(20 * np.log10(np.abs(f).max(0) / np.abs(theirs).max()) for f in (ours - theirs, theirs))


def our_field(config, frequency, theta_deg, phi_deg):
    """(x, y) Ludwig-3 components, with GRASP's sign and the run's phase reference."""
    antenna = antenna_of(config, frequency)
    directions = direction(np.radians(theta_deg), np.radians(phi_deg))
    view = np.radians(np.abs(theta_deg).max())
    fields = compute_basis(antenna, view).patterns.at(directions)[0][
        :: 1 if config["feed"]["polarization"] == "x" else -1
    ]
    reference = np.array([0.519999995, 0, 0.1126666645]) * frequency / 299_792_458 * (config is _OFFSET)
    return -fields * np.exp(-2j * np.pi * reference @ directions)


def compare(folder, name):
    config, path = RUNS[name], Path(folder) / name
    cuts = _read_grid(path) if name.endswith(".grd") else read_cuts(path)
    frequencies = [10e9, 12e9, 14e9] if config is _OFFSET else [float(config["frequency"].split()[0]) * 1e9]
    each = len(cuts) // len(frequencies)
    for index, frequency in enumerate(frequencies):
        block = cuts[index * each : (index + 1) * each]
        theta, phi, grasp = (np.hstack([cut[part] for cut in block]) for part in (0, 1, 3))
        near = np.abs(theta) <= 20
        theta, phi, grasp = theta[near], phi[near], grasp[:, near]
        x, y = our_field(config, frequency, theta, phi)
        c, s = np.cos(np.radians(phi)), np.sin(np.radians(phi))
        forms = {1: (x * c + y * s, y * c - x * s), 2: ((x + 1j * y) / 2**0.5, (x - 1j * y) / 2**0.5), 3: (x, y)}
        yield Comparison(frequency, theta, phi, grasp, np.array(forms[block[0][2]]))
