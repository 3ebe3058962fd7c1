"""This package does the physical optics of an array-fed paraboloid. Lengths are in wavelengths and angles in radians.

The names exported here are public; the modules behind them are not.
"""

from dishsweep.optics.antenna import Antenna
from dishsweep.optics.basis import Basis, compute_basis
from dishsweep.optics.dish.distortion import Distortion
from dishsweep.optics.dish.paraboloid import Paraboloid
from dishsweep.optics.dish.shadow import DiscShadow
from dishsweep.optics.dish.struts import Strut
from dishsweep.optics.dish.subreflector import Subreflector
from dishsweep.optics.elements.cosine import Cosine
from dishsweep.optics.elements.element import Element
from dishsweep.optics.elements.gaussian import Gaussian
from dishsweep.optics.elements.half_angle import HalfAngle
from dishsweep.optics.feed.array import FeedArray
from dishsweep.optics.feed.layouts import hexagonal_layout, square_layout
from dishsweep.optics.fields.checked import direction
from dishsweep.optics.power.noise import Receiver

__all__ = [
    "Antenna",
    "Basis",
    "Cosine",
    "DiscShadow",
    "Distortion",
    "Element",
    "FeedArray",
    "Gaussian",
    "HalfAngle",
    "Paraboloid",
    "Receiver",
    "Strut",
    "Subreflector",
    "compute_basis",
    "direction",
    "hexagonal_layout",
    "square_layout",
]
