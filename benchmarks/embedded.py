"""The basis for 100 embedded patterns with their true near fields, against point sources, on one core."""

import tempfile
import time
from pathlib import Path

import numpy as np
import yaml

from dishsweep.cluster.remote import tune_process
from dishsweep.design.study import load_design
from dishsweep.optics import Gaussian, compute_basis, direction, square_layout
from dishsweep.optics.fields.directions import spherical_axes

SITES = square_layout(10, 10, 0.6) * [1, -1]
DISHES = {"40 λ dish": (40, 14), "200 λ dish": (200, 6)}


def write_patterns(folder):
    """Each element's field and its neighbours' scattering, every 3°, with the phase about the array's centre."""
    theta, phi = np.radians(np.mgrid[0:181:3, 0:358:3]).reshape(2, -1)
    toward = direction(theta, phi)
    alone = (np.array(spherical_axes(theta, phi)) * Gaussian(-8, 1.0).far_field(toward, "x")).sum(1)
    apart = np.linalg.norm(SITES[:, None] - SITES, axis=2)
    coupling = np.where(apart, 0.08 * np.exp(-2j * np.pi * apart) / np.maximum(apart, 0.6) ** 1.5, 1)
    for index, factor in enumerate(coupling @ np.exp(2j * np.pi * SITES @ toward[:2])):
        rows = np.ascontiguousarray((alone * factor).T).view(float)
        np.savetxt(folder / f"{index}.ffd", rows, "%.5e", header="0 180 61\n0 357 120", comments="")


def seconds(folder, diameter, view_deg, near_field):
    """Return the seconds for reading the files, and for one plane's basis."""
    paths = [f"{index}.ffd" for index in range(len(SITES))]
    element = {"model": "file", "paths": paths, "phase_reference": "array", "near_field": near_field}
    array = {"layout": "square", "size": [10, 10], "spacing": "0.6 lambda"}
    config = {"frequency": "10 GHz", "reflector": {"diameter": f"{diameter} lambda", "f_over_d": 0.45}}
    config |= {"feed": {"element": element, "polarization": "x", "array": array}, "sweep": {"defocus": "2 lambda"}}
    (folder / "c.yaml").write_text(yaml.safe_dump(config))
    start = time.perf_counter()
    design = load_design(folder / "c.yaml")
    read = time.perf_counter()
    compute_basis(design.antennas.antenna(design.sweep.planes[0]), np.radians(view_deg))
    return np.array([read - start, time.perf_counter() - read])


def main():
    tune_process()
    print("| case | reading, s | a plane, s | against point sources: reading | a plane |\n" + "| --- " * 5 + "|")
    with tempfile.TemporaryDirectory() as name:
        write_patterns(Path(name))
        for case, dish in DISHES.items():
            plain, near = (seconds(Path(name), *dish, flag) for flag in (False, True))
            print(
                f"| {case} | {near[0]:.1f} | {near[1]:.1f} | {near[0] / plain[0]:.2f} × | {near[1] / plain[1]:.2f} × |"
            )


if __name__ == "__main__":
    main()
