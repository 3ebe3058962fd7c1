"""These models describe the array's layout: where its elements are, and which of them share an amplifier."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Discriminator, Field, Tag, model_validator

from dishsweep.config.units import Degrees, Length, LengthUnit, Number, Section, Size, Word
from dishsweep.formats.positions import read_positions
from dishsweep.formats.quantities import Distance
from dishsweep.optics import hexagonal_layout, square_layout

MOST_ELEMENTS = 5_000  # This is a chosen limit. Memory grows as the square of the number of elements.

Count = Annotated[int, Field(ge=1)]
Spacing = Annotated[
    Annotated[Size, Tag("<one>")] | Annotated[tuple[Size, Size], Tag("<pair>")],
    Discriminator(lambda value: "<pair>" if isinstance(value, list | tuple) else "<one>"),
]


def _refuse_too_many(count: int) -> None:
    if count > MOST_ELEMENTS:
        raise ValueError(f"has {count:,} elements, and the limit is {MOST_ELEMENTS:,}; use fewer elements")


def _size_as_pair(size: Any) -> Any:
    """Turn a size that is written as `5` or `5x5` into a pair."""
    if not isinstance(size, str | int):
        return size
    counts = str(size).lower().replace("×", "x").split("x")
    if len(counts) == 1:
        return [counts[0], counts[0]]
    return counts


class LayoutConfig(Section):
    """`layout` chooses how the elements are arranged. Every layout takes the keys below. The positions are
    scaled, mirrored and turned, in that order, along the layout's own axes. The patterns are not turned.
    """

    layout: str
    channels: list[Annotated[list[Annotated[int, Field(ge=0)]], Field(min_length=1)]] | None = None
    """Groups of elements that share one amplifier and one weight, such as `[[0, 1], [2, 3]]`. Elements count from 0. An
    element that is in no group has its own amplifier.
    """
    scale: Annotated[Number, Field(ge=1e-6, le=1e6)] | None = None
    """A factor by which all the positions are multiplied, such as 0.001 for millimetres that a file calls metres."""
    mirror: Annotated[Literal["x", "y"], Word] | None = None
    """The coordinate of the positions that changes its sign."""
    turn_deg: Degrees | None = None
    """The angle by which the positions are turned about the array's axis, from x toward y, in degrees."""

    def as_given(self, design_frequency: float) -> np.ndarray:
        """Return the positions (N, 2) along the layout's own axes, in wavelengths at `design_frequency` (Hz)."""
        raise NotImplementedError

    def build(self, design_frequency: float, feed_y: int = -1) -> np.ndarray:
        """Return the positions (N, 2) along the reflector's axes, in wavelengths at `design_frequency` (Hz).

        `feed_y` is 1 if the feed's y runs along the reflector's, and -1 if it runs against it.
        """
        return self._placed(self.as_given(design_frequency) - self._middle(design_frequency), feed_y)

    def origin(self, design_frequency: float, feed_y: int = -1) -> np.ndarray:
        """Return where the layout's own point (0, 0) comes to lie (2,), in the units and axes of `build`."""
        return self._placed(-self._middle(design_frequency), feed_y)

    def _middle(self, design_frequency: float) -> np.ndarray:
        """Return the point (2,) of the layout that is put on the array's axis."""
        return np.zeros(2)

    def _placed(self, points: np.ndarray, feed_y: int) -> np.ndarray:
        """Return points (..., 2) of the layout's own frame in that of the reflector."""
        points = points * (self.scale or 1)
        if self.mirror:
            points = points * ([-1, 1] if self.mirror == "x" else [1, -1])
        if self.turn_deg:
            angle = np.radians(self.turn_deg)
            cosine, sine = np.round([np.cos(angle), np.sin(angle)], 15)  # A quarter turn is then exact.
            points = points @ [[cosine, sine], [-sine, cosine]]
        if getattr(self, "frame", None) == "feed":
            points = points * [1, feed_y]
        return points + 0.0  # Adding zero turns -0.0 into 0.0.


class SquareConfig(LayoutConfig):
    """The elements lie on a rectangular grid that is centred on the array's axis. They count from 0, starting at the
    (-x, -y) corner and going along x first.
    """

    layout: Literal["square"]
    size: Annotated[tuple[Count, Count], BeforeValidator(_size_as_pair)]
    """The numbers of elements along x and along y, such as `[8, 7]`. One number gives a square."""
    spacing: Spacing
    """The distance between neighbouring elements. A pair gives it along x and along y."""

    @model_validator(mode="after")
    def _limit(self) -> Self:
        _refuse_too_many(self.size[0] * self.size[1])
        return self

    def as_given(self, design_frequency: float) -> np.ndarray:
        along_x, along_y = self.spacing if isinstance(self.spacing, tuple) else (self.spacing, self.spacing)
        spacing = (along_x.wavelengths(design_frequency), along_y.wavelengths(design_frequency))
        return square_layout(*self.size, spacing)


class HexagonalConfig(LayoutConfig):
    """One element is at the centre, and the others form hexagonal rings around it. They count from 0 at the centre, and
    each ring counts from +x toward +y.
    """

    layout: Literal["hexagonal"]
    rings: Annotated[int, Field(ge=0)]
    """The number of rings around the centre element: 1 gives 7 elements, 2 gives 19, and 3 gives 37."""
    spacing: Size
    """The distance between neighbouring elements."""

    @model_validator(mode="after")
    def _limit(self) -> Self:
        _refuse_too_many(1 + 3 * self.rings * (self.rings + 1))
        return self

    def as_given(self, design_frequency: float) -> np.ndarray:
        return hexagonal_layout(self.rings, self.spacing.wavelengths(design_frequency))


class CustomConfig(LayoutConfig):
    """The elements are at positions that you give. Give either `positions` or `file`."""

    layout: Literal["custom"]
    positions: Annotated[list[tuple[Length, Length]], Field(min_length=1)] | None = None
    """The position [x, y] of each element in the array's plane, with units: `[[0 mm, 0 mm], [15 mm, 0 mm]]`."""
    file: str | None = None
    """A CSV file of the elements' positions, with the columns x and y, or a solver's list of elements. Its path is
    relative to the config file. See [feeds.md](feeds.md).
    """
    unit: LengthUnit | None = None
    """The unit of length of the numbers in `file`, such as `mm`. It is needed if the file names no unit."""
    frame: Annotated[Literal["reflector", "feed"], Word] = "reflector"
    """The axes along which the positions are measured: those of the `reflector`, or those of the `feed`, which pattern
    files use. The feed's y points opposite to the reflector's y, unless it faces forward to a subreflector.
    """
    centre: bool | None = None
    """If true, the positions are first moved so that their mean is on the array's axis. With `phase_reference: array`,
    the patterns' phase still refers to the point (0, 0) of the positions as you gave them.
    """

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if (self.positions is None) == (self.file is None):
            raise ValueError("give either positions or file")
        _refuse_too_many(len(self.positions or ()))
        return self

    def inlined(self, folder: Path) -> "CustomConfig":
        """Return a copy that lists the file's positions in place of the file's name."""
        if self.file is None:
            return self
        return self.with_positions(read_positions(folder / self.file, self.unit))

    def with_positions(self, positions: list[tuple[Distance, Distance]]) -> "CustomConfig":
        """Return a copy that lists these positions, and names no file."""
        _refuse_too_many(len(positions))
        return self.model_copy(update={"positions": positions, "file": None, "unit": None})

    def as_given(self, design_frequency: float) -> np.ndarray:
        return np.array([[length.wavelengths(design_frequency) for length in xy] for xy in self.positions or ()])

    def _middle(self, design_frequency: float) -> np.ndarray:
        return self.as_given(design_frequency).mean(axis=0) if self.centre else np.zeros(2)


ArrayConfig = Annotated[SquareConfig | HexagonalConfig | CustomConfig, Field(discriminator="layout")]
