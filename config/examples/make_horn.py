"""Write horn.cut: a small horn at 12 GHz, narrower in the E-plane, with its phase centre 8 mm behind the origin.

python make_horn.py horn.cut
"""

import sys
from pathlib import Path

import numpy as np

from dishsweep.formats import grasp_cut

WAVELENGTH_MM = 24.9827

theta, phi = np.arange(0.0, 181, 3), np.array([0.0, 45, 90])
t, p = np.radians(theta), np.radians(phi)[:, None]
delay = np.exp(-2j * np.pi * 8 / WAVELENGTH_MM * np.cos(t))
e_plane, h_plane = delay * np.cos(t / 2) ** 8, delay * np.cos(t / 2) ** 6
components = np.array([e_plane * np.cos(p), -h_plane * np.sin(p)])
Path(sys.argv[1]).write_text(grasp_cut.write(theta, phi, np.round(components, 10) + 0.0, grasp_cut.THETA_PHI))
