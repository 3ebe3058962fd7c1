"""Subreflectors and struts: `python benchmarks/mirrors.py [gregorian] [struts] [cassegrain]`."""

import subprocess
import sys
import tempfile
import time
import timeit
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import psutil
import yaml

from dishsweep.cluster.remote import tune_process
from dishsweep.optics import (
    Antenna,
    FeedArray,
    Gaussian,
    HalfAngle,
    Paraboloid,
    Strut,
    Subreflector,
    compute_basis,
    square_layout,
)
from dishsweep.optics.antenna import surface_elements
from dishsweep.optics.paths.lit_subreflector import nodes_on

K = 2 * np.pi


def plain_double_sum(antenna, sampling):
    """Return the seconds for one element's pattern by NumPy, on dishsweep's own nodes and with no edge diffraction."""
    lit = antenna.lit_subreflector
    nodes = nodes_on(lit.conic, *lit.counts_for_dish)
    start = time.perf_counter()
    incident = lit.incident("magnetic_field", nodes.points, slice(1), complex)[:, 0]
    currents = 2 * np.cross(nodes.n_ds.T, incident.T)
    sources = nodes.points.T + lit.conic.centre
    targets, n_ds = (part.T for part in surface_elements(antenna.reflector, antenna.reflector.nodes(sampling.chords)))
    h = np.empty((len(targets), 3), complex)
    for some in np.array_split(np.arange(len(targets)), len(targets) // 16):
        apart = targets[some, None] - sources
        length = np.linalg.norm(apart, axis=2, keepdims=True)
        gradient = -(1j * K + 1 / length) * np.exp(-1j * K * length) / (4 * np.pi * length**2) * apart
        h[some] = np.cross(gradient, currents).sum(1)
    for directions in np.array_split(sampling.grid.directions.reshape(3, -1).T, 50):
        for points, strengths in ((sources, currents), (targets, 2 * np.cross(n_ds, h))):
            np.exp(1j * K * directions @ points.T) @ strengths
    return time.perf_counter() - start


def gregorian():
    """49 elements in 13 planes at 1.4 GHz, on one core, with the convergence checks."""
    metre = 1.4e9 / 299_792_458
    dish = Paraboloid(13.5 * metre, 5.48617 * metre, 6.75 * metre)
    subreflector = Subreflector(0.2917, 1.4243 * metre, half_angle=np.radians(60))
    array = FeedArray(Gaussian(-4, np.radians(49)), square_layout(7, 7, 0.6), "x")
    start = time.perf_counter()
    worst_db = -np.inf
    for defocus in np.linspace(-1.5, 1.5, 13):
        antenna = Antenna(dish, replace(array, defocus=defocus), subreflector=subreflector)
        basis = compute_basis(antenna, np.radians(10))
        worst_db = max(worst_db, basis.accuracy_reached_db)
    ours = time.perf_counter() - start
    plain = 49 * 13 * plain_double_sum(antenna, basis.sampling)
    print(f"Gregorian: {ours:.1f} s, to {worst_db:.0f} dB; 1/{plain / ours:.0f} of {plain:.0f} s by plain double sums")


def struts():
    """The basis with four struts from the dish to the focus, over its time without them, on one core."""
    for diameter, size, view_deg in ((24, 5, 20), (200, 11, 6)):
        dish = Paraboloid(diameter, 0.43 * diameter)
        antenna = Antenna(dish, FeedArray(HalfAngle(6), square_layout(size, size, 0.5), defocus=1))
        feet = 0.45 * diameter * np.exp(1j * np.radians([45, 135, 225, 315]))
        four = [Strut(dish.surface(foot.real, foot.imag), dish.focus, diameter / 100) for foot in feet]
        without, with_struts = (
            min(timeit.repeat(partial(compute_basis, version, np.radians(view_deg)), number=1, repeat=3))
            for version in (antenna, replace(antenna, struts=four))
        )
        print(f"Four struts on a dish of {diameter} λ: {with_struts / without:.2f} times as long")


def cassegrain():
    """A whole survey of the 4,615 λ Cassegrain, with 37 elements in 5 planes, on two cores."""
    subreflector = {"eccentricity": 1.061861232, "foci_distance": "4.99292667 m"}
    element = {"model": "gaussian", "taper_db": -5, "taper_angle_deg": 2.05}
    config = {
        "frequency": "230.6 GHz",
        "reflector": {"diameter": "6 m", "focal_length": "2.52 m", "subreflector": subreflector},
        "feed": {"element": element, "array": {"layout": "hexagonal", "rings": 3, "spacing": "20 mm"}},
        "sweep": {"defocus": {"start": "-200 mm", "stop": "200 mm", "step": "100 mm"}},
        "synthesis": [{"method": "max_gain"}],
    }
    config["reflector"]["blockage"] = "subreflector"
    with tempfile.TemporaryDirectory() as folder:
        (Path(folder) / "c.yaml").write_text(yaml.safe_dump(config))
        command = [sys.executable, "-m", "dishsweep", "run", "c.yaml", "--out", "out", "--cores", "2", "--no-plots"]
        start = time.perf_counter()
        process = subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL)
        most_bytes = 0
        basis_seconds = None
        while process.poll() is None:
            most_bytes = max(most_bytes, memory_of(process.pid))
            if basis_seconds is None and list(Path(folder).glob("out/.dishsweep/logs/synthesize*")):
                basis_seconds = time.perf_counter() - start
            time.sleep(0.2)
        seconds = time.perf_counter() - start
        assert process.returncode == 0
    print(f"Cassegrain: the basis after {basis_seconds:.0f} s, all in {seconds:.0f} s and {most_bytes / 1e9:.2f} GB")


def memory_of(pid):
    """Return the bytes of a process and its children, or 0 if one has just ended."""
    try:
        parent = psutil.Process(pid)
        return sum(process.memory_info().rss for process in [parent, *parent.children(recursive=True)])
    except psutil.NoSuchProcess:
        return 0


if __name__ == "__main__":
    tune_process()
    cases = {"gregorian": gregorian, "struts": struts, "cassegrain": cassegrain}
    for name in sys.argv[1:] or cases:
        cases[name]()
