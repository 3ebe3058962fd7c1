"""Describe each TICRA GRASP run as a dishsweep config, read its file, and compare the two fields."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from dishsweep.config.loading import validate
from dishsweep.config.source import Source
from dishsweep.design.design import Design
from dishsweep.design.sweep import Plane
from dishsweep.optics import compute_basis, direction
from dishsweep.optics.radiation.direct import whole_sphere

THETA_PHI, CIRCULAR, LUDWIG3 = 1, 2, 3  # GRASP's ICOMP, which names the components


def _config(reflector, gigahertz, taper_db, taper_angle_deg, polarization, defocus_mm=0, y_mm=0):
    """Return the config of a dish with one Gaussian feed."""
    return {
        "frequency": f"{gigahertz} GHz",
        "reflector": reflector,
        "feed": {
            "element": {"model": "gaussian", "taper_db": taper_db, "taper_angle_deg": taper_angle_deg},
            "polarization": polarization,
            "array": {"layout": "custom", "positions": [["0 mm", f"{y_mm} mm"]]},
        },
        "sweep": {"defocus": f"{defocus_mm} mm"},
    }


def _round_dish(diameter_m, focal_length_m, offset_m=0):
    return {"diameter": f"{diameter_m} m", "focal_length": f"{focal_length_m} m", "offset": f"{offset_m} m"}


def _rectangle(x_m, y_m, focal_length_m):
    return {"rim": "rectangle", "size": [f"{x_m} m", f"{y_m} m"], "focal_length": f"{focal_length_m} m"}


def _at_20_ghz(taper_db=-12, focal_length_m=0.24, **displacement):
    return _config(_round_dish(0.6, focal_length_m), 20, taper_db, 64.0107669601508, "y", **displacement)


def _with_wide_feed(reflector):
    return _config(reflector, 12, -12, 90.0000007648485, "x")


_OFFSET = _config(_round_dish(1, 0.6, offset_m=0.52), 12, -12, 39.40969575, "x")
OFFSET_FREQUENCIES = (10e9, 12e9, 14e9)  # Each file of the offset dish holds these in turn.
_OFFSET_PHASE_REFERENCE_M = np.array([0.519999995, 0, 0.1126666645])  # The other runs refer their phase to the vertex.

RUNS = {
    "front_fed/focus.cut": _at_20_ghz(),
    "front_fed/toward_15mm.cut": _at_20_ghz(defocus_mm=15),
    "front_fed/away_15mm.cut": _at_20_ghz(defocus_mm=-15),
    "front_fed/lateral_15mm.cut": _at_20_ghz(y_mm=15),
    "front_fed/lateral_30mm.cut": _at_20_ghz(y_mm=30),
    "front_fed/lateral_60mm.cut": _at_20_ghz(y_mm=60),
    "front_fed/lateral_30mm.grd": _at_20_ghz(y_mm=30),
    "front_fed/taper_4db.cut": _at_20_ghz(taper_db=-4),
    "front_fed/taper_30db.cut": _at_20_ghz(taper_db=-30),
    "front_fed/full_sphere.cut": _at_20_ghz(taper_db=-10),
    "front_fed/deep_dish.cut": _with_wide_feed(_round_dish(1, 0.25)),
    "front_fed/far_from_focus.cut": _at_20_ghz(taper_db=-7, focal_length_m=1.2, defocus_mm=960),
    "rims/half_metre_by_one.cut": _with_wide_feed(_rectangle(0.5, 1, 0.25)),
    "rims/long_focus.cut": _with_wide_feed(_rectangle(0.8, 0.4, 0.7)),
    "rims/strip.cut": _with_wide_feed(_rectangle(0.8, 0.2, 0.7)),
    "offset/polar_linear.cut": _OFFSET,
    "offset/polar_thetaphi.cut": _OFFSET,
    "offset/polar_circular.cut": _OFFSET,
    "offset/conical_circular.cut": _OFFSET,
}


def frequencies_of(config):
    """Return the frequencies of a run, in Hz."""
    if config is _OFFSET:
        return OFFSET_FREQUENCIES
    return (float(config["frequency"].removesuffix(" GHz")) * 1e9,)


class Cut(NamedTuple):
    """Samples from a file: θ and φ (P,) in degrees, the ICOMP, and the first two components (2, P)."""

    theta: np.ndarray
    phi: np.ndarray
    basis: float
    field: np.ndarray


def _two_components(rows):
    return (rows[:, 0:4:2] + 1j * rows[:, 1:4:2]).T


def read_cuts(path):
    """Return the cuts of a .cut file. This reader shares no code with dishsweep's own."""
    lines = Path(path).read_text().splitlines()
    cuts = []
    while lines:
        first, step, count, constant, basis, cut_type, _ = map(float, lines[1].split())
        end = 2 + int(count)
        varied = first + step * np.arange(count)
        fixed = np.full(int(count), constant)
        theta, phi = (varied, fixed) if cut_type == 1 else (fixed, varied)
        cuts.append(Cut(theta, phi, basis, _two_components(np.loadtxt(lines[2:end]))))
        lines = lines[end:]
    return cuts


def _read_grid(path):
    """Return the samples of the one .grd among the runs."""
    axis = np.linspace(-0.2, 0.2, 201)
    u, v = (values.ravel() for values in np.meshgrid(axis, axis))
    theta = np.degrees(np.arcsin(np.hypot(u, v)))
    phi = np.degrees(np.arctan2(v, u))
    return Cut(theta, phi, LUDWIG3, _two_components(np.loadtxt(path, skiprows=13)))


def _joined(cuts):
    theta = np.hstack([cut.theta for cut in cuts])
    phi = np.hstack([cut.phi for cut in cuts])
    return Cut(theta, phi, cuts[0].basis, np.hstack([cut.field for cut in cuts]))


def read_run(folder, name):
    """Return all the samples of a run as one Cut for each frequency, by that frequency in Hz."""
    path = Path(folder) / name
    cuts = [_read_grid(path)] if path.suffix == ".grd" else read_cuts(path)
    frequencies = frequencies_of(RUNS[name])
    count = len(cuts) // len(frequencies)
    return {frequency: _joined(cuts[i * count : (i + 1) * count]) for i, frequency in enumerate(frequencies)}


@dataclass
class Comparison:
    """GRASP's field and ours (2, P), in the same components, at θ and φ (P,) in degrees."""

    frequency: float
    theta: np.ndarray
    phi: np.ndarray
    grasp: np.ndarray
    ours: np.ndarray

    @property
    def peaks_dbi(self):
        """Return GRASP's highest sample and ours."""
        return [20 * np.log10(np.abs(field).max()) for field in (self.grasp, self.ours)]

    @property
    def error_db(self):
        """Return the largest complex difference, relative to GRASP's highest sample."""
        return 20 * np.log10(np.abs(self.ours - self.grasp).max() / np.abs(self.grasp).max())


def antenna_of(config, frequency):
    design = Design(validate(config, Source("grasp")), Path(), Source("grasp"))
    return design.antennas.antenna(Plane(frequency, design.sweep.defocuses[0]))


def whole_sphere_errors(folder):
    """Return |θ| in degrees, and at each θ the difference from GRASP and GRASP's own level, in dB of the peak."""
    name = "front_fed/full_sphere.cut"
    samples = read_run(folder, name)[20e9]
    theta, phi, theirs = samples.theta[1::4], samples.phi[1::4], samples.field[:, 1::4]
    directions = direction(np.radians(np.clip(theta, -179.999, 179.999)), np.radians(phi))
    co, cross = whole_sphere(antenna_of(RUNS[name], 20e9), np.ones(1), directions, -80)
    ours = -np.array([cross, co])  # GRASP has the opposite sign, and the order (x, y) for this y-polarized feed
    peak = np.abs(theirs).max()
    error_db = 20 * np.log10(np.abs(ours - theirs).max(0) / peak)
    level_db = 20 * np.log10(np.abs(theirs).max(0) / peak)
    return np.abs(theta), error_db, level_db


def our_field(config, frequency, theta_deg, phi_deg):
    """Return our Ludwig-3 components (x, y), with GRASP's sign and with the run's phase reference."""
    directions = direction(np.radians(theta_deg), np.radians(phi_deg))
    field_of_view = np.radians(np.abs(theta_deg).max())
    basis = compute_basis(antenna_of(config, frequency), field_of_view)
    field = basis.patterns.at(directions)[0]
    if config["feed"]["polarization"] == "y":  # ours are (co, cross)
        field = field[::-1]
    if config is _OFFSET:
        reference = _OFFSET_PHASE_REFERENCE_M * frequency / 299_792_458
        field = field * np.exp(-2j * np.pi * reference @ directions)
    return -field


def _in_basis(basis, x, y, phi_deg):
    """Turn Ludwig-3 components into those that an ICOMP names."""
    if basis == THETA_PHI:
        cosine, sine = np.cos(np.radians(phi_deg)), np.sin(np.radians(phi_deg))
        return np.array([x * cosine + y * sine, y * cosine - x * sine])
    if basis == CIRCULAR:
        return np.array([x + 1j * y, x - 1j * y]) / 2**0.5
    return np.array([x, y])


def compare(folder, name):
    """Yield a Comparison for each frequency of a run: within 20° of the boresight, in the file's own components."""
    for frequency, samples in read_run(folder, name).items():
        near = np.abs(samples.theta) <= 20
        theta, phi = samples.theta[near], samples.phi[near]
        x, y = our_field(RUNS[name], frequency, theta, phi)
        yield Comparison(frequency, theta, phi, samples.field[:, near], _in_basis(samples.basis, x, y, phi))
