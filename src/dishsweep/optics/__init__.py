"""Physical optics of an array-fed paraboloid. Lengths are in wavelengths and angles in radians.

The names exported here are public; the modules behind them are not.
"""

from dishsweep.optics.antenna import Antenna, FeedArray
from dishsweep.optics.basis import Basis, compute_basis
from dishsweep.optics.directions import direction
from dishsweep.optics.distortion import Distortion
from dishsweep.optics.elements.cosine import Cosine
from dishsweep.optics.elements.gaussian import Gaussian
from dishsweep.optics.elements.half_angle import HalfAngle
from dishsweep.optics.layouts import hexagonal_layout, square_layout
from dishsweep.optics.noise import Receiver
from dishsweep.optics.reflector import Paraboloid
from dishsweep.optics.shadow import DiscShadow

__all__ = [
    "Antenna",
    "Basis",
    "Cosine",
    "DiscShadow",
    "Distortion",
    "FeedArray",
    "Gaussian",
    "HalfAngle",
    "Paraboloid",
    "Receiver",
    "compute_basis",
    "direction",
    "hexagonal_layout",
    "square_layout",
]
