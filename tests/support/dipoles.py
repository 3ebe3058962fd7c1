"""The coupled array of the examples, with its currents at hand."""

import runpy
import shutil
from functools import cache

import numpy as np
import yaml

from dishsweep.design.study import load_design
from support import runs

EXAMPLES = runs.ROOT / "config/examples"


@cache
def solved():
    return runpy.run_path(EXAMPLES / "make_dipoles.py")["Array"]()


def sources():
    """For the witness, scaled so that |field|² is realized gain."""
    places, moments = solved().moments()
    return places, moments * -0.5j * np.sqrt(2 * np.pi * 376.730313)


def config_in(folder, changes=None):
    """The example's config, with its files copied to `folder`."""
    shutil.copytree(EXAMPLES / "dipoles", folder / "dipoles", dirs_exist_ok=True)
    example = yaml.safe_load((EXAMPLES / "coupled_array.yaml").read_text(encoding="utf-8"))
    plain = {"sweep": {"defocus": "1 λ"}, "synthesis": [{"method": "max_gain"}], "goal": {}, "field_of_view_deg": 15}
    return runs.write_config(folder, example | plain | (changes or {}))


def design(folder, changes=None):
    return load_design(config_in(folder, changes))


def nec_config(data):
    """Seven dipoles that NEC-2 solved, under the paper's dish."""
    folder = data / "dipole_array"
    files = [str(folder / f"port_{port}.ffd") for port in range(1, 8)]
    return {
        "frequency": "1.4 GHz",
        "reflector": {"diameter": "24 λ", "focal_length": "10.392305 λ", "edge_diffraction": False},
        "feed": {
            "element": {"model": "file", "paths": files, "phase_reference": "array", "incident_power": "1 W"},
            "s_parameters": str(folder / "array.s7p"),
            "polarization": "x",
            "array": {"layout": "custom", "file": str(folder / "positions.csv"), "frame": "feed"},
        },
        "sweep": {"defocus": ["0 λ", "1 λ", "2 λ"], "scan_theta_deg": [0, 5], "scan_phi_deg": [0, 90]},
        "field_of_view_deg": 20,
    }
