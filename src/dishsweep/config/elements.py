"""The config of the feed element. A new model gets a class here, and a place in `ElementConfig`."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Discriminator, Field, Tag, WithJsonSchema, model_validator

from dishsweep.config.units import Decibels, Degrees, Frequency, Length, Number, Power, Section, Word
from dishsweep.formats.text import plain_number
from dishsweep.optics import Cosine, Gaussian, HalfAngle
from dishsweep.optics.elements.element import Element
from dishsweep.optics.elements.gaussian import huygens_taper_db

Exponent = Annotated[Number, Field(ge=0, le=10_000)]
Taper = Annotated[Decibels, Field(lt=0, ge=-100)]


class HalfAngleConfig(Section):
    """The field pattern cosᵇ(ψ/2). Give `exponent` or `edge_taper_db`."""

    model: Literal["half_angle"]
    exponent: Exponent | None = None
    """b."""
    edge_taper_db: Taper | None = None
    """The pattern's level toward the rim, seen from the focus, without the spreading loss."""

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if (self.exponent is None) == (self.edge_taper_db is None):
            raise ValueError("give either exponent or edge_taper_db")
        return self

    def build(self, rim_angle: float) -> Element:
        if self.edge_taper_db is not None:
            return HalfAngle.from_taper(self.edge_taper_db, rim_angle)
        return HalfAngle(self.exponent or 0.0)


class CosineConfig(Section):
    """The field pattern cos^q(ψ), zero behind. Give `exponent`, or both of the others."""

    model: Literal["cosine"]
    exponent: Exponent | None = None
    """q in every plane."""
    exponent_e: Exponent | None = None
    """q in the E-plane."""
    exponent_h: Exponent | None = None
    """q in the H-plane."""

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if [self.exponent_e is None, self.exponent_h is None] != [self.exponent is not None] * 2:
            raise ValueError("give either exponent, or both exponent_e and exponent_h")
        return self

    def build(self, rim_angle: float) -> Element:
        return Cosine(self.exponent or self.exponent_e or 0.0, self.exponent or self.exponent_h or 0.0)


class GaussianConfig(Section):
    """GRASP's Gaussian beam feed, with its exact near field. It keeps its taper at every frequency."""

    model: Literal["gaussian"]
    taper_db: Taper
    """The far field's level at the taper angle."""
    taper_angle_deg: Annotated[Degrees, Field(ge=1, lt=180)]
    """The angle from the axis."""

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.taper_db > (weakest := huygens_taper_db(np.radians(self.taper_angle_deg))):
            raise ValueError(f"a Gaussian feed is at least {-weakest:.2f} dB down at that angle; lower taper_db")
        return self

    def build(self, rim_angle: float) -> Element:
        return Gaussian(self.taper_db, float(np.radians(self.taper_angle_deg)))


def _shape(value: Any) -> str:
    return "<list>" if isinstance(value, list) else "<one>"


def _beam_axis(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    if (word := plain_number(value).lower().removeprefix("+")) not in AXES:
        raise ValueError(f"{value!r} is not an axis; use one such as -z or +x, or [θ, φ] in degrees")
    return AXES[word]


Files = Annotated[
    Annotated[str, Tag("<one>")] | Annotated[list[str], Field(min_length=1), Tag("<list>")], Discriminator(_shape)
]
AXES = {"z": (0, 0), "-z": (180, 90), "x": (90, 0), "-x": (90, 180), "y": (90, 90), "-y": (90, 270)}


class FileConfig(Section):
    """A far field from a file, whose `beam_axis` looks at the dish. See [feeds.md](feeds.md)."""

    model: Literal["file"]
    path: Files | None = None
    """One pattern for every element, relative to the config file. A list or a glob gives a file for each frequency."""
    paths: (
        Annotated[Annotated[str, Tag("<one>")] | Annotated[list[Files], Tag("<list>")], Discriminator(_shape)] | None
    ) = None
    """An embedded pattern for each element, in the order of the positions: a list, a glob, or HFSS's element list."""
    phase_reference: Annotated[Literal["element", "array"], Word] | None = None
    """Required with `paths`: whether each file's phase refers to its own element or to the array's origin."""
    phase_centre: tuple[Length, Length, Length] | None = None
    """The element's phase centre (x, y, z) along the file's axes, from its phase reference."""
    beam_axis: Annotated[
        tuple[Degrees, Degrees],
        BeforeValidator(_beam_axis),
        WithJsonSchema({"anyOf": [{"type": "string"}, {"type": "array"}]}),
    ] = (0.0, 0.0)
    """The direction in the file that is to look at the dish: `+z` by default, another axis, or [θ, φ] in degrees."""
    rotation_deg: Degrees = 0.0
    """After that, a turn of each pattern about its own axis, from x toward y."""
    frequency_block: Annotated[int, Field(ge=1)] | None = None
    """Use this block of the file, counted from 1, at every frequency."""
    block_frequencies: list[Frequency] | None = None
    """The frequency of each block, for files that do not say."""
    gain_normalized: bool = False
    """The squared field is gain; with `incident_power`, realized gain. It is for files that state no level."""
    incident_power: Power | None = None
    """The power incident on the port when each file was made. The files' own level, losses included, then holds."""
    near_field: bool = True
    """Light the dish with each pattern's true near field. If false, with its spherical wave from the phase centre."""

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if self.path and self.paths:
            raise ValueError("give either path, or paths with a file for each element")
        if self.path and self.phase_reference == "array":
            raise ValueError("phase_reference: array needs paths; for one shared pattern use phase_centre")
        if self.phase_reference == "array" and self.rotation_deg:
            raise ValueError("rotation_deg turns each element alone, so it cannot go with phase_reference: array")
        return self

    @property
    def groups(self) -> list[list[str]]:
        """For each pattern, its files."""
        entries = self.paths if isinstance(self.paths, list) else [self.paths or self.path or ""]
        return [[entry] if isinstance(entry, str) else entry for entry in entries]

    @property
    def files(self) -> list[str]:
        """A name for each pattern."""
        return [group[0] + f" (and {len(group) - 1} more)" * (len(group) > 1) for group in self.groups]


ElementConfig = Annotated[HalfAngleConfig | CosineConfig | GaussianConfig | FileConfig, Field(discriminator="model")]
