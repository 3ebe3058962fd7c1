"""A list of beams: where each points, and its name, colour and cell."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
from pydantic import ValidationError

from dishsweep.config.axes import tidy
from dishsweep.config.beams import MOST_BEAMS, BeamConfig, BeamsConfig
from dishsweep.errors import DishsweepError
from dishsweep.formats.beam_list import read_beams
from dishsweep.metrics.cells import Multibeam
from dishsweep.optics import hexagonal_layout, square_layout
from dishsweep.optics.feed.layouts import nearest_neighbours

# A colour is (p·i + q·j) mod n, or the parities of both, at i steps along +x and j along the lattice's other axis.
_COLOURINGS = {"hexagonal": {1: (0, 0), 3: (1, 2), 4: None, 7: (1, 3)}, "square": {1: (0, 0), 2: (1, 1), 4: None}}
_ROUND = np.exp(2j * np.pi * np.arange(36) / 36)


def inlined(config: BeamsConfig, folder: Path) -> BeamsConfig:
    """The same with the file's beams written in."""
    if config.file is None:
        return config
    rows, listed = read_beams(path := folder / config.file), []
    if len(rows) > MOST_BEAMS:
        raise DishsweepError(f"{path}: has {len(rows):,} beams, and the limit is {MOST_BEAMS:,}")
    for line, row in rows.items():
        try:
            listed.append(BeamConfig.model_validate(row))
        except ValidationError as error:
            problem = error.errors()[0]
            raise DishsweepError(f"{path}: line {line}: {problem['loc'][0]}: {problem['msg'].lower()}") from None
    if problem_text := _repeat(listed, [f"line {line}" for line in rows]):
        raise DishsweepError(f"{path}: {problem_text}")
    return config.model_copy(update={"file": None, "listed": listed})


def _repeat(beams: list[BeamConfig], labels: list[str]) -> str:
    places, names = dict[complex, str](), dict[str, str]()
    for number, (beam, label) in enumerate(zip(beams, labels, strict=True)):
        place, name = np.round(beam.theta_deg * np.exp(1j * np.radians(beam.phi_deg)), 6), beam.name or str(number)
        if (first := places.setdefault(complex(place), label)) != label:
            return f"{label} repeats the direction of {first}; remove one"
        if (first := names.setdefault(name, label)) != label:
            return f"{label} repeats the name {name!r} of {first}; rename one"
    return ""


@dataclass(frozen=True, eq=False)
class BeamList:
    """`scans` (B, 2) are θ and φ in degrees."""

    config: BeamsConfig
    scans: np.ndarray
    names: list[str]

    @classmethod
    def of(cls, config: BeamsConfig) -> "BeamList":
        if beams := config.listed:
            if problem := _repeat(beams, [f"beam {number}" for number in range(len(beams))]):
                raise ValueError(problem)
            scans = np.array([(beam.theta_deg, beam.phi_deg) for beam in beams])
            return cls(config, scans, [beam.name or str(number) for number, beam in enumerate(beams)])
        rings = config.rings or 0
        side = 2 * rings + 1
        steps = hexagonal_layout(rings, 1) if config.lattice == "hexagonal" else square_layout(side, side, 1)
        places = steps @ [1, 1j]
        bearings = np.degrees(np.angle(places)).round(10) % 360
        order = np.lexsort([bearings, np.abs(steps).max(1)]) if config.lattice == "square" else slice(None)
        scans = np.vectorize(tidy)(np.column_stack([np.abs(places) * config.spacing_deg, bearings])[order])
        return cls(config, scans, list(map(str, range(len(scans)))))

    @cached_property
    def places(self) -> np.ndarray:
        """θ·exp(jφ), in degrees."""
        return self.scans[:, 0] * np.exp(1j * np.radians(self.scans[:, 1]))

    def colours(self, count: int | None) -> list[str]:
        """A lattice is given `count` of them, counted from 1. A list keeps its own."""
        if self.config.lattice is None:
            own = [beam.colour or "" for beam in self.config.listed or ()]
            if any(own) and not all(own):
                raise ValueError(f"beam {own.index('')} has no colour, and others have; give each one")
            if count not in (None, 1, len(set(own))):
                raise ValueError(f"the beams have {len(set(own))} colour(s); give each a colour in their list")
            return ["1"] * len(own) if count == 1 or not any(own) else own
        possible, count = _COLOURINGS[self.config.lattice], count or 1
        if count not in possible:
            raise ValueError(
                f"a {self.config.lattice} lattice takes {', '.join(map(str, possible))} colours, not {count}"
            )
        steps, other = self.places / self.config.spacing_deg, 1j if self.config.lattice == "square" else 1j ** (2 / 3)
        j = np.rint(steps.imag / other.imag)
        i, rule = np.rint(steps.real - j * other.real), possible[count]
        return [
            f"{colour + 1:.0f}"
            for colour in (i % 2 + 2 * (j % 2) if rule is None else (rule[0] * i + rule[1] * j) % count)
        ]

    @cached_property
    def cells(self) -> list[np.ndarray]:
        """Their corners, in degrees from each beam. A lattice's tile the plane.

        In a list, a cell reaches as far as a hexagon would with that nearest neighbour, but not past halfway to any.
        """
        if self.config.lattice is not None:
            sides = 6 if self.config.lattice == "hexagonal" else 4
            corners = np.exp(1j * np.pi * (2 * np.arange(sides) + 1) / sides) / (2 * np.cos(np.pi / sides))
            return [corners * self.config.spacing_deg] * len(self.places)
        cells, nearest = [], nearest_neighbours(np.column_stack([self.places.real, self.places.imag]))[0]
        for beam, place, apart in zip(self.config.listed or (), self.places, nearest, strict=True):
            if beam.radius_deg is None and np.isinf(apart):
                raise ValueError("one beam alone has no neighbour to end its cell; give it a radius_deg")
            cell, others = _ROUND * (beam.radius_deg or apart / 3**0.5), self.places - place
            for other in () if beam.radius_deg else others[(abs(others) > 0) & (abs(others) < 1.16 * apart)]:
                cell = _cut(cell, other)
            cells.append(cell)
        return cells

    def multibeam(self, colours: int | None) -> Multibeam:
        levels = tuple(beam.relative_eirp_db for beam in self.config.listed or ()) or None
        return Multibeam(tuple(cell * np.pi / 180 for cell in self.cells), tuple(self.colours(colours)), levels)


def _cut(cell: np.ndarray, other: complex) -> np.ndarray:
    """The part of a cell that is nearer to its own beam than to the `other`."""
    beyond, corners = (cell / other).real - 0.5, []
    for corner, after, here, there in zip(cell, np.roll(cell, -1), beyond, np.roll(beyond, -1), strict=True):
        corners += [corner] * bool(here <= 1e-9)
        if min(here, there) < -1e-9 and max(here, there) > 1e-9:
            corners.append(corner + (after - corner) * here / (here - there))
    return np.array(corners)
