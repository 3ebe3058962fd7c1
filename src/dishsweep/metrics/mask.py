"""This module describes a mask: an absolute limit on the gain about the scan direction, such as a regulator sets."""

from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from dishsweep.metrics.arguments import check_number, check_radians

MaskPolarization = Literal["co", "cross", "total"]


@dataclass(frozen=True)
class MaskPiece:
    """One piece of a mask: a limit on the gain over a range of angles from the scan direction.

    The gain in dBi may be at most `level_dbi` + `slope` × log₁₀(angle in degrees). A mask is a sequence of pieces.
    Where pieces overlap, all of them apply.

    Parameters
    ----------
    start : float
        The angle from the scan direction at which the piece starts, in radians. It is 0 or more.
    end : float
        The angle at which the piece ends, in radians. It is above `start`, and at most π. Infinity also means π.
    level_dbi : float
        The limit in dBi at 1° from the scan direction. With no slope, it is the limit over the whole piece.
    slope : float, optional
        The change of the limit in dB for each tenfold increase of the angle. A slope above 0 needs a `start` above 0.
    plane : float, optional
        The bearing in radians, from +x toward +y, of one plane through the scan direction. The piece then applies only
        in that plane, on both sides of the beam. By default it applies all round.
    polarization : {"co", "cross", "total"}, optional
        The gain that is limited: the co-polar one, which is the default, the cross-polar one, or their sum.

    Methods
    -------
    dbi(angle)
        Return the limit at angles from the scan direction.

    Raises
    ------
    ValueError
        If a value is not a number, or is outside its range.

    Examples
    --------
    The envelope 32 - 25 log₁₀(θ) applies from 1° to 48°:

    >>> import numpy as np
    >>> from dishsweep.synthesis import MaskPiece
    >>> piece = MaskPiece(np.radians(1), np.radians(48), level_dbi=32, slope=-25)
    >>> piece.dbi(np.radians([1, 10])).round(1).tolist()
    [32.0, 7.0]
    """

    start: float
    end: float
    level_dbi: float
    slope: float = 0.0
    plane: float | None = None
    polarization: MaskPolarization = "co"

    def __post_init__(self) -> None:
        check_number("start", self.start)
        if self.start < 0:
            raise ValueError(f"start cannot be negative, but it is {self.start:g}; a piece applies on both sides")
        check_radians("start", self.start)
        has_no_end = isinstance(self.end, float) and self.end == np.inf
        if not has_no_end:
            check_number("end", self.end)
            check_radians("end", self.end)
        if self.end <= self.start:
            raise ValueError(f"end must be above start, but end is {self.end:g} and start is {self.start:g}")
        check_number("level_dbi", self.level_dbi)
        check_number("slope", self.slope)
        if self.slope > 0 and self.start == 0:
            raise ValueError("slope is above 0, so the piece allows no gain at its start of 0; give a start above 0")
        if self.plane is not None:
            check_number("plane", self.plane)
        if not isinstance(self.polarization, str) or self.polarization not in get_args(MaskPolarization):
            raise ValueError(f'polarization must be "co", "cross" or "total", but it is {self.polarization!r}')

    def dbi(self, angle: np.ndarray) -> np.ndarray:
        """Return the limit at angles from the scan direction.

        Parameters
        ----------
        angle : ndarray, any shape
            The angles in radians. They need not be within the piece.

        Returns
        -------
        ndarray, the shape of `angle`
            The limit in dBi. Below half of `start` it stays constant, so that it is finite at 0.
        """
        angle_deg = np.degrees(np.maximum(angle, self.start / 2 + 1e-12))
        return self.level_dbi + self.slope * np.log10(angle_deg)


Mask = tuple[MaskPiece, ...]
