"""These models describe the feed element. A new model needs a class here, and a place in `ElementConfig`."""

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
    """The element's field pattern is cosᵇ(ψ/2), where ψ is the angle from its axis. Give either `exponent` or
    `edge_taper_db`.
    """

    model: Literal["half_angle"]
    exponent: Exponent | None = None
    """The exponent b of the field pattern. A larger value gives a narrower beam."""
    edge_taper_db: Taper | None = None
    """The pattern's level toward the rim, relative to its peak, in dB. The rim is seen from the focus, and the
    spreading loss is not included.
    """

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if (self.exponent is None) == (self.edge_taper_db is None):
            raise ValueError("give either exponent or edge_taper_db")
        return self

    def build(self, rim_angle: float) -> Element:
        """Return the element. `rim_angle` is the rim's half-angle as seen from the focus, in radians."""
        if self.edge_taper_db is not None:
            return HalfAngle.from_taper(self.edge_taper_db, rim_angle)
        return HalfAngle(self.exponent or 0.0)


class CosineConfig(Section):
    """The element's field pattern is cos^q(ψ), where ψ is the angle from its axis. It is zero behind the element. Give
    either `exponent`, or both `exponent_e` and `exponent_h`.
    """

    model: Literal["cosine"]
    exponent: Exponent | None = None
    """The exponent q of the field pattern in every plane. A larger value gives a narrower beam."""
    exponent_e: Exponent | None = None
    """The exponent q of the field pattern in the E-plane."""
    exponent_h: Exponent | None = None
    """The exponent q of the field pattern in the H-plane."""

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if self.exponent is None:
            is_valid = self.exponent_e is not None and self.exponent_h is not None
        else:
            is_valid = self.exponent_e is None and self.exponent_h is None
        if not is_valid:
            raise ValueError("give either exponent, or both exponent_e and exponent_h")
        return self

    def build(self, rim_angle: float) -> Element:
        """Return the element, which does not depend on `rim_angle`."""
        in_e_plane = self.exponent or self.exponent_e or 0.0
        in_h_plane = self.exponent or self.exponent_h or 0.0
        return Cosine(in_e_plane, in_h_plane)


class GaussianConfig(Section):
    """The element is GRASP's Gaussian beam feed, with its exact near field. It has one taper at all frequencies."""

    model: Literal["gaussian"]
    taper_db: Taper
    """The far field's level at `taper_angle_deg`, relative to its peak, in dB."""
    taper_angle_deg: Annotated[Degrees, Field(ge=1, lt=180)]
    """The angle from the element's axis at which the level is `taper_db`, in degrees."""

    @model_validator(mode="after")
    def _possible(self) -> Self:
        weakest = huygens_taper_db(np.radians(self.taper_angle_deg))
        if self.taper_db > weakest:
            raise ValueError(f"a Gaussian feed is at least {-weakest:.2f} dB down at that angle; lower taper_db")
        return self

    def build(self, rim_angle: float) -> Element:
        """Return the element, which does not depend on `rim_angle`."""
        return Gaussian(self.taper_db, float(np.radians(self.taper_angle_deg)))


def _shape(value: Any) -> str:
    """Return the tag of the form in which files are named."""
    return "<list>" if isinstance(value, list) else "<one>"


def _beam_axis(value: Any) -> Any:
    """Turn the name of an axis, such as `-z`, into its θ and φ in degrees."""
    if not isinstance(value, str):
        return value
    name = plain_number(value).lower().removeprefix("+")
    if name not in AXES:
        raise ValueError(f"{value!r} is not an axis; use one such as -z or +x, or [θ, φ] in degrees")
    return AXES[name]


Files = Annotated[
    Annotated[str, Tag("<one>")] | Annotated[list[str], Field(min_length=1), Tag("<list>")], Discriminator(_shape)
]
# This gives θ and φ of each axis, in degrees.
AXES = {"z": (0, 0), "-z": (180, 90), "x": (90, 0), "-x": (90, 180), "y": (90, 90), "-y": (90, 270)}


class FileConfig(Section):
    """The element's far field is read from a file. See [feeds.md](feeds.md)."""

    model: Literal["file"]
    path: Files | None = None
    """The pattern file that all the elements share. Its path is relative to the config file. A list, or a name with
    wildcards such as `horn_*.cut`, gives one file for each frequency.
    """
    paths: (
        Annotated[Annotated[str, Tag("<one>")] | Annotated[list[Files], Tag("<list>")], Discriminator(_shape)] | None
    ) = None
    """One embedded pattern file for each element, in the order of the positions. Give a list, a name with wildcards
    such as `port_*.ffd`, or a solver's list of elements. It takes the place of `path`.
    """
    phase_reference: Annotated[Literal["element", "array"], Word] | None = None
    """The point to which each file's phase refers: its own `element`, or the origin of the `array`. It is required with
    `paths`.
    """
    phase_centre: tuple[Length, Length, Length] | None = None
    """The element's phase centre [x, y, z], with units. It is measured along the file's axes, from the point to which
    the file's phase refers.
    """
    beam_axis: Annotated[
        tuple[Degrees, Degrees],
        BeforeValidator(_beam_axis),
        WithJsonSchema({"anyOf": [{"type": "string"}, {"type": "array"}]}),
    ] = (0.0, 0.0)
    """The direction in the file that must point at the dish. Give an axis such as `-z` or `+x`, or [θ, φ] in degrees.
    By default it is `+z`.
    """
    rotation_deg: Degrees = 0.0
    """The angle by which each pattern is turned about its own axis, from x toward y, in degrees. This turn follows that
    of `beam_axis`.
    """
    frequency_block: Annotated[int, Field(ge=1)] | None = None
    """The number of the one block to use at every frequency, counted from 1. A block is one pattern in a file that
    holds several. By default the block is chosen by its frequency.
    """
    block_frequencies: list[Frequency] | None = None
    """The frequency of each block (each pattern) in the file, in order. Give it if the file does not state its
    frequencies.
    """
    gain_normalized: bool = False
    """If true, the squared field in the file is the gain or, with `incident_power`, the realized gain. Use it for files
    that do not state their level.
    """
    incident_power: Power | None = None
    """The power that was incident on the port when each file was made, such as `1 W`. With it, the files' own level is
    used, and their losses are included. By default it is the power that the files state, if they do.
    """
    power_file: Annotated[str, Field(min_length=1)] | None = None
    """PyAEDT's metadata, which states the power that was incident on each port at each frequency. By default it is
    the metadata that names the patterns.
    """
    near_field: bool = True
    """If true, each element lights the dish with the true near field of its pattern. If false, it radiates a spherical
    wave from its phase centre.
    """

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if self.path and self.paths:
            raise ValueError("give either path, or paths with a file for each element")
        if self.path and self.power_file:
            raise ValueError("power_file needs a file for each element; give paths, or use incident_power")
        if self.path and self.phase_reference == "array":
            raise ValueError("`phase_reference: array` needs a file for each element; give paths, or use phase_centre")
        if self.phase_reference == "array" and self.rotation_deg:
            raise ValueError(
                "rotation_deg turns each element about its own axis, so it cannot be used with "
                "`phase_reference: array`; remove rotation_deg"
            )
        return self

    @property
    def groups(self) -> list[list[str]]:
        """Return the names of each pattern's files. If no file is named, there is one pattern with an empty name."""
        entries = self.paths if isinstance(self.paths, list) else [self.paths or self.path or ""]
        return [[entry] if isinstance(entry, str) else entry for entry in entries]

    @property
    def files(self) -> list[str]:
        """Return a name for each pattern, for use in messages."""
        names = []
        for first, *others in self.groups:
            names.append(f"{first} (and {len(others)} more)" if others else first)
        return names


ElementConfig = Annotated[HalfAngleConfig | CosineConfig | GaussianConfig | FileConfig, Field(discriminator="model")]
