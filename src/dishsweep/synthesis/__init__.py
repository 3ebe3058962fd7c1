"""This package chooses the weights of an array, and measures the beams that they form. Angles are in radians.

The names exported here are public; the modules behind them are not.
"""

from dishsweep.metrics.cells import Multibeam
from dishsweep.metrics.coverage import Coverage
from dishsweep.metrics.mask import MaskPiece
from dishsweep.synthesis.amplifier import Amplifier
from dishsweep.synthesis.api import synthesize
from dishsweep.synthesis.beams import Beam
from dishsweep.synthesis.constrained import Constrained
from dishsweep.synthesis.constraints import Null
from dishsweep.synthesis.fixed import Fixed
from dishsweep.synthesis.hardware import Hardware, RandomErrors
from dishsweep.synthesis.keep_out import KeepOut
from dishsweep.synthesis.least_squares import LeastSquares
from dishsweep.synthesis.max_gain import MaxGain
from dishsweep.synthesis.max_sensitivity import MaxSensitivity
from dishsweep.synthesis.method import Method, Solution, WeightSpace
from dishsweep.synthesis.phase_only import PhaseOnly
from dishsweep.synthesis.shaped import Shaped
from dishsweep.synthesis.shared_power import SharedPower

__all__ = [
    "Amplifier",
    "Beam",
    "Constrained",
    "Coverage",
    "Fixed",
    "Hardware",
    "KeepOut",
    "LeastSquares",
    "MaskPiece",
    "MaxGain",
    "MaxSensitivity",
    "Method",
    "Multibeam",
    "Null",
    "PhaseOnly",
    "RandomErrors",
    "Shaped",
    "SharedPower",
    "Solution",
    "WeightSpace",
    "synthesize",
]
