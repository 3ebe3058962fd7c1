"""The config of the feed element. A new model gets a class here, and a place in `ElementConfig`."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from dishsweep.config.units import Decibels, Degrees, Frequency, Length, Number, Power, Section, Word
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


class FileConfig(Section):
    """A far field from a file, radiating along the file's +z. See [feeds.md](feeds.md)."""

    model: Literal["file"]
    path: str | None = None
    """One pattern for every element, relative to the config file."""
    paths: list[str] | None = None
    """An embedded pattern for each element, in the order of the positions."""
    phase_reference: Annotated[Literal["element", "array"], Word] | None = None
    """Required with `paths`: whether each file's phase refers to its own element or to the array's origin."""
    phase_centre: tuple[Length, Length, Length] | None = None
    """The element's phase centre (x, y, z) along the file's axes, from its phase reference."""
    rotation_deg: Degrees = 0.0
    """A turn of each pattern about its own axis, from the file's x toward its y."""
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
        if bool(self.path) == bool(self.paths):
            raise ValueError("give either path, or paths with a file for each element")
        if self.paths and self.phase_reference is None:
            raise ValueError("with paths, say what their phase refers to: phase_reference: element, or array")
        if self.path and self.phase_reference == "array":
            raise ValueError("phase_reference: array needs paths; for one shared pattern use phase_centre")
        if self.phase_reference == "array" and self.rotation_deg:
            raise ValueError("rotation_deg turns each element alone, so it cannot go with phase_reference: array")
        if self.frequency_block and self.block_frequencies:
            raise ValueError("give either frequency_block or block_frequencies")
        return self

    @property
    def files(self) -> list[str]:
        return self.paths or [self.path or ""]


ElementConfig = Annotated[HalfAngleConfig | CosineConfig | GaussianConfig | FileConfig, Field(discriminator="model")]
