"""The config of the array's layout."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Discriminator, Field, Tag, model_validator

from dishsweep.config.units import Length, LengthUnit, Section, Size, Word
from dishsweep.formats.positions import read_positions
from dishsweep.formats.quantities import Distance
from dishsweep.optics import hexagonal_layout, square_layout

MOST_ELEMENTS = 5_000

Count = Annotated[int, Field(ge=1)]
Spacing = Annotated[
    Annotated[Size, Tag("<one>")] | Annotated[tuple[Size, Size], Tag("<pair>")],
    Discriminator(lambda value: "<pair>" if isinstance(value, list | tuple) else "<one>"),
]


def _few_enough(count: int) -> None:
    if count > MOST_ELEMENTS:
        raise ValueError(f"has {count:,} elements, and the limit is {MOST_ELEMENTS:,}")


def _pair(size: Any) -> Any:
    """Also take `5` and `5x5`."""
    if isinstance(size, str | int):
        parts = str(size).lower().replace("×", "x").split("x")
        return parts * 2 if len(parts) == 1 else parts
    return size


class LayoutConfig(Section):
    """Keys that every layout takes."""

    layout: str
    channels: list[Annotated[list[Annotated[int, Field(ge=0)]], Field(min_length=1)]] | None = None
    """Groups of elements, counted from 0, that share one amplifier and one weight. Any other has its own."""


class SquareConfig(LayoutConfig):
    """A rectangular grid about the array's axis. Elements count from the (-x, -y) corner, x fastest."""

    layout: Literal["square"]
    size: Annotated[tuple[Count, Count], BeforeValidator(_pair)]
    """Elements along x and along y."""
    spacing: Spacing
    """Between neighbours; or a pair, along x and along y."""

    @model_validator(mode="after")
    def _limit(self) -> Self:
        _few_enough(self.size[0] * self.size[1])
        return self

    def build(self, design_frequency: float) -> np.ndarray:
        x, y = self.spacing if isinstance(self.spacing, tuple) else (self.spacing, self.spacing)
        return square_layout(*self.size, (x.wavelengths(design_frequency), y.wavelengths(design_frequency)))


class HexagonalConfig(LayoutConfig):
    """A centre element and rings about it. Each ring counts from +x toward +y."""

    layout: Literal["hexagonal"]
    rings: Annotated[int, Field(ge=0)]
    """1 gives 7 elements, 2 gives 19, 3 gives 37."""
    spacing: Size
    """Between neighbours."""

    @model_validator(mode="after")
    def _limit(self) -> Self:
        _few_enough(1 + 3 * self.rings * (self.rings + 1))
        return self

    def build(self, design_frequency: float) -> np.ndarray:
        return hexagonal_layout(self.rings, self.spacing.wavelengths(design_frequency))


class CustomConfig(LayoutConfig):
    """Any positions. Give `positions` or `file`."""

    layout: Literal["custom"]
    positions: Annotated[list[tuple[Length, Length]], Field(min_length=1)] | None = None
    """[x, y] of each element."""
    file: str | None = None
    """A CSV file with the columns x and y, relative to the config file. See [feeds.md](feeds.md)."""
    unit: LengthUnit | None = None
    """The unit of the file's numbers, where it names none."""
    frame: Annotated[Literal["reflector", "feed"], Word] = "reflector"
    """`feed` takes the positions along the pattern files' axes, whose y runs against the reflector's."""

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if (self.positions is None) == (self.file is None):
            raise ValueError("give either positions or file")
        _few_enough(len(self.positions or ()))
        return self

    def inlined(self, folder: Path) -> "CustomConfig":
        """The same with the file's positions written in."""
        if self.file is None:
            return self
        positions: list[tuple[Distance, Distance]] = read_positions(folder / self.file, self.unit)
        _few_enough(len(positions))
        return self.model_copy(update={"positions": positions, "file": None, "unit": None})

    def build(self, design_frequency: float) -> np.ndarray:
        positions = np.array([[length.wavelengths(design_frequency) for length in xy] for xy in self.positions or ()])
        return positions * [1, -1 if self.frame == "feed" else 1] + 0.0


ArrayConfig = Annotated[SquareConfig | HexagonalConfig | CustomConfig, Field(discriminator="layout")]
