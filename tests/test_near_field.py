"""Pattern files light the dish with their true near field."""

import numpy as np
import pytest
from support import dipoles, runs, witness
from support import pattern_files as files

from dishsweep.advice.warnings import design_warnings
from dishsweep.design.study import load_design
from dishsweep.optics import Antenna, FeedArray, Gaussian, compute_basis

DIRECTIONS = witness.unit(np.linspace(0, 0.25, 60), np.linspace(0, 20, 60))
GAUSSIAN = Gaussian(-12, 1.0)


def fields(design, plane=0):
    basis = compute_basis(design.antennas.antenna(design.sweep.planes[plane]), 0.26)
    assert basis.accuracy_reached_db < -60
    return basis.patterns.at(DIRECTIONS.T), basis


def gaussian(centre=(0, 0, 0), polarization="y"):
    def field(r):
        plain = np.moveaxis(GAUSSIAN.far_field(np.moveaxis(r, -1, 0), polarization), 0, -1)
        return plain * np.exp(2j * np.pi * r @ centre)[..., None]

    return field


def of_file(folder, text, name="a.ffd", changes=None, **options):
    (folder / name).write_text(text)
    alone = {"feed.element": {"model": "file", "path": name} | options, "feed.array.size": [1, 1], "sweep": {}}
    return load_design(runs.write_config(folder, alone | (changes or {})))


def exact(design, x=0, y=0, z=0):
    array = FeedArray(GAUSSIAN, [[x, -y]], "y", z)
    return compute_basis(Antenna(design.antennas.reflector(), array), 0.26).patterns.at(DIRECTIONS.T)


@pytest.mark.parametrize("offset", [0, 14])
def test_embedded_patterns_give_the_field_of_the_arrays_own_currents(tmp_path, offset):
    changes = {
        "reflector": {"diameter": "20 λ", "focal_length": "9 λ", "offset": f"{offset} λ", "edge_diffraction": False}
    }
    ours, basis = fields(dipoles.design(tmp_path, changes))
    dish = {"diameter": 20, "focal_length": 9, "offset": offset, "defocus": 1, "rings": 20}
    theirs = witness.field(DIRECTIONS, [], polarization="x", sources=dipoles.sources(), **dish)
    assert witness.error_db(ours * basis.kappa**0.5, theirs) < -70
    plain, _ = fields(dipoles.design(tmp_path, changes | {"feed.element.near_field": False}))
    assert -40 < witness.error_db(plain * basis.kappa**0.5, theirs) < -15


@pytest.mark.parametrize("centre", [(0, 0, 0), (0, 0, 1.2), (0.5, -0.8, -0.7), (0.2, 0, -3)])
def test_the_phase_centre_need_not_be_known(tmp_path, centre):
    design = of_file(tmp_path, files.ffd(gaussian(centre)))
    assert witness.error_db(fields(design)[0], exact(design, *centre)) < -80
    assert any("phase centre" in text for text in design_warnings(design)) == (abs(centre[1]) > 0.3)


@pytest.mark.parametrize(
    ("name", "text", "options"),
    [
        ("a.cut", lambda: files.cut(gaussian(), 3, phis=(0, 45, 90)), {}),
        ("a.txt", lambda: files.cst_text(gaussian(), "azel"), {}),
        (
            "a.ffd",
            lambda: files.ffd(gaussian((0.3, 0, 0), "x")),
            {"rotation_deg": 90, "phase_centre": ["0.3 λ", "0 λ", "0 λ"]},
        ),
    ],
)
def test_other_grids_and_turned_files(tmp_path, name, text, options):
    design = of_file(tmp_path, text(), name, **options)
    ours, basis = fields(design)
    assert witness.error_db(ours, exact(design)) < -80
    assert basis.overlap[0, 0] == pytest.approx(1, abs=1e-6)


@pytest.mark.parametrize("noise_db", [-70, -50, -30])
def test_noise_does_not_blow_up(tmp_path, noise_db):
    def noisy(r):
        noise = np.random.default_rng(0).normal(size=(*r.shape, 2)) @ [1, 1j] * np.hypot(r[..., :1], r[..., 1:2]) ** 0.2
        return gaussian((0, 0, 0.5))(r) + 10 ** (noise_db / 20) * noise

    design = of_file(tmp_path, files.ffd(noisy), changes={"reflector.edge_diffraction": False})
    ours = compute_basis(design.antennas.antenna(design.sweep.planes[0]), 0.26, -50).patterns.at(DIRECTIONS.T)
    assert witness.error_db(ours, exact(design, z=0.5)) < noise_db - 10


def two_sources(r):
    return gaussian((4.2, 0, 0))(r) + gaussian((-4.2, 0, 0))(r) + 3 * gaussian()(r)


@pytest.mark.parametrize(
    ("text", "changes", "reason"),
    [
        (lambda: files.cut(gaussian(), theta=(0, 120)), {}, "a.cut ends at θ = 120°"),
        (lambda: files.cut(two_sources, phis=range(0, 360, 30)), {}, "a.cut is sampled too coarsely"),
        (
            lambda: files.cut(two_sources, phis=range(0, 360, 5)),
            {"reflector.f_over_d": 0.3},
            "the dish is within the sphere",
        ),
    ],
)
def test_without_an_expansion_the_point_source_serves_and_the_run_says_so(tmp_path, text, changes, reason):
    design = of_file(tmp_path, text(), "a.cut", changes)
    assert any(reason in line and "near field is not known" in line for line in design_warnings(design))
    plain = of_file(tmp_path, text(), "a.cut", changes, near_field=False)
    assert not any("near field" in line for line in design_warnings(plain))
    one, other = (
        compute_basis(d.antennas.antenna(d.sweep.planes[0]), 0.26, -40).patterns.at(DIRECTIONS.T)
        for d in (design, plain)
    )
    assert witness.error_db(one, other) < -45


def test_the_spherical_waves_of_a_short_dipole(tmp_path):
    """TM waves of n = 1 and m = ±1 in opposite sign are a dipole along x."""
    header = "Freq [GHz]: 12.0\nSWE\n 4 4 1 1\nRotation angles\n0 180 0 360 0\n0 180 0 360 0\nDUMMY\nDUMMY\n"
    text = header + f"0 0.0\n0 0 0 0\n1 0.5\n0 0 {0.5**0.5} 0\n0 0 {-(0.5**0.5)} 0\n"
    element = of_file(tmp_path, text, "a.sph", {"feed.polarization": "x"}).antennas.element(12e9)
    toward = witness.unit(np.linspace(0, np.pi, 30), np.linspace(0, 9, 30))
    dipole = 1.5**0.5 * np.cross(toward, np.cross([1, 0, 0], toward))
    assert element.table.power == pytest.approx(1)
    assert witness.error_db(np.abs(element.far_field(toward.T, "x").T), np.abs(dipole)) < -100
