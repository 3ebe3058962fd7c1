"""This module gives each beam of a list or a lattice its direction, name, colour and cell.

A direction is often held as the complex number θ·exp(jφ), in degrees, which is called its place.
"""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
from pydantic import ValidationError

from dishsweep.config.axes import tidy
from dishsweep.config.beams import MOST_BEAMS, BeamConfig, BeamsConfig
from dishsweep.errors import DishsweepError
from dishsweep.formats.beam_list import read_beams
from dishsweep.ground.orbit import Orbit
from dishsweep.metrics.cells import Multibeam
from dishsweep.optics import hexagonal_layout, square_layout
from dishsweep.optics.feed.layouts import nearest_neighbours
from dishsweep.optics.fields.directions import polar_angles

# A lattice's beam lies i steps along +x and j steps along the other axis. With n colours, its colour is
# (p·i + q·j) mod n, and this table gives (p, q) for each n. None means that the parities of i and j give the colour.
_COLOURINGS = {"hexagonal": {1: (0, 0), 3: (1, 2), 4: None, 7: (1, 3)}, "square": {1: (0, 0), 2: (1, 1), 4: None}}
_UNIT_CIRCLE = np.exp(2j * np.pi * np.arange(36) / 36)  # A round cell is a polygon with these 36 corners.
# A cell reaches 1/√3 of the way to its nearest neighbour. Only a beam within 2/√3 of that distance can cut it.
_CUTTING_DISTANCE = 1.16
_PLACE_DECIMALS = 7  # The angles of a place on the ground are rounded, so that they are the same on every machine.
_ROUNDING = 1e-9  # A corner this close to a cutting line lies on the line.


def inlined(config: BeamsConfig, folder: Path, are_on_at_once: bool) -> BeamsConfig:
    """Return a copy of the config that lists the file's beams in place of the file's name."""
    if config.file is None:
        return config
    path = folder / config.file
    given = read_beams(path)
    if are_on_at_once and given.lookalikes:
        meanings = " and ".join(f"{heading} may mean {key}" for heading, key in given.lookalikes.items())
        raise DishsweepError(
            f"{path}: has columns that would change the results of multibeam, but are not read: {meanings}; "
            "give each that heading and its values, or remove it"
        )
    rows = given.rows
    if len(rows) > MOST_BEAMS:
        raise DishsweepError(f"{path}: has {len(rows):,} beams, and the limit is {MOST_BEAMS:,}; use fewer beams")
    listed = []
    for line, row in rows.items():
        try:
            listed.append(BeamConfig.model_validate(row))
        except ValidationError as error:
            details = error.errors()[0]
            column = details["loc"][0] if details["loc"] else "beam"
            problem = details["msg"].lower().removeprefix("value error, ")
            raise DishsweepError(f"{path}: line {line}: {column}: {problem}") from None
    repeat = _first_repeat(listed, [f"line {line}" for line in rows])
    if repeat:
        raise DishsweepError(f"{path}: {repeat}")
    return config.model_copy(update={"file": None, "listed": listed})


def with_angles(config: BeamsConfig, orbit: Orbit | None) -> BeamsConfig:
    """Return a copy of an `inlined` config in which each beam on the ground has θ and φ in place of its place."""
    if not config.listed:
        return config
    listed = list(config.listed)
    for number, beam in enumerate(listed):
        if beam.longitude_deg is None or beam.latitude_deg is None:
            continue
        label = f"beam {beam.name or number}"
        if orbit is None:
            raise ValueError(f"{label} is on the ground, so it needs the satellite's place; add `orbit`")
        try:
            orbit.require_in_sight(beam.longitude_deg, beam.latitude_deg)
        except ValueError as problem:
            raise ValueError(f"{label}: {problem}") from None
        theta, phi = np.degrees(polar_angles(orbit.directions(beam.longitude_deg, beam.latitude_deg)))
        theta_deg = round(float(theta), _PLACE_DECIMALS)
        phi_deg = round(float(phi), _PLACE_DECIMALS) % 360 if theta_deg else 0.0
        angles = {"theta_deg": theta_deg, "phi_deg": phi_deg, "longitude_deg": None, "latitude_deg": None}
        listed[number] = beam.model_copy(update=angles)
    return config.model_copy(update={"listed": listed})


def _first_repeat(beams: list[BeamConfig], labels: list[str]) -> str | None:
    """Describe the first beam that repeats a direction or a name, if any does. The message calls beams by `labels`."""
    label_of_place: dict[complex | tuple, str] = {}
    label_of_name: dict[str, str] = {}
    for number, (beam, label) in enumerate(zip(beams, labels, strict=True)):
        place: complex | tuple = (beam.longitude_deg, beam.latitude_deg)
        if beam.theta_deg is not None:
            place = complex(np.round(beam.theta_deg * np.exp(1j * np.radians(beam.phi_deg)), 6))
        name = beam.name or str(number)
        if place in label_of_place:
            return f"{label} repeats the direction of {label_of_place[place]}; remove one"
        if name in label_of_name:
            return f"{label} repeats the name {name!r} of {label_of_name[name]}; rename one"
        label_of_place[place] = label
        label_of_name[name] = label
    return None


def _lattice_scans(config: BeamsConfig) -> np.ndarray:
    """Return θ and φ (B, 2) of a lattice's beams in degrees, ring by ring from the centre."""
    rings = config.rings or 0
    side = 2 * rings + 1
    steps = hexagonal_layout(rings, 1) if config.lattice == "hexagonal" else square_layout(side, side, 1)
    places = steps @ [1, 1j]
    thetas = np.abs(places) * config.spacing_deg
    phis = np.degrees(np.angle(places)).round(10) % 360
    scans = np.column_stack([thetas, phis])
    if config.lattice == "square":  # A square layout comes row by row, and a hexagonal one is already in rings.
        ring_numbers = np.abs(steps).max(axis=1)
        scans = scans[np.lexsort([phis, ring_numbers])]
    return np.vectorize(tidy)(scans)


@dataclass(frozen=True, eq=False)
class BeamList:
    """These are the beams of a list or a lattice. `scans` (B, 2) are their θ and φ in degrees."""

    config: BeamsConfig
    scans: np.ndarray
    names: list[str]

    @classmethod
    def of(cls, config: BeamsConfig) -> "BeamList":
        """Return the beams of a config whose file, if it had one, has been `inlined`."""
        beams = config.listed
        if not beams:
            scans = _lattice_scans(config)
            return cls(config, scans, [str(number) for number in range(len(scans))])
        repeat = _first_repeat(beams, [f"beam {number}" for number in range(len(beams))])
        if repeat:
            raise ValueError(repeat)
        scans = np.array([(beam.theta_deg, beam.phi_deg) for beam in beams])
        names = [beam.name or str(number) for number, beam in enumerate(beams)]
        return cls(config, scans, names)

    @cached_property
    def places(self) -> np.ndarray:
        """Return θ·exp(jφ) of each beam (B,), in degrees."""
        return self.scans[:, 0] * np.exp(1j * np.radians(self.scans[:, 1]))

    def colours(self, count: int | None) -> list[str]:
        """Return each beam's colour. A lattice gets `count` colours, counted from 1, and a list keeps its own."""
        if self.config.lattice is None:
            return self._listed_colours(count)
        return self._lattice_colours(self.config.lattice, count or 1)

    def _listed_colours(self, count: int | None) -> list[str]:
        colours = [beam.colour or "" for beam in self.config.listed or ()]
        if any(colours) and not all(colours):
            raise ValueError(f"beam {colours.index('')} has no colour, but other beams do; give every beam a colour")
        listed_count = len(set(colours))
        if count not in (None, 1, listed_count):
            raise ValueError(
                f"colours is {count}, but the listed beams have {listed_count}; "
                "give each a colour in their list, or remove colours"
            )
        if count == 1 or not any(colours):
            return ["1"] * len(colours)
        return colours

    def _lattice_colours(self, lattice: str, count: int) -> list[str]:
        rules = _COLOURINGS[lattice]
        if count not in rules:
            counts = ", ".join(str(possible) for possible in rules)
            raise ValueError(f"a {lattice} lattice takes {counts} colours, not {count}; choose one of these")
        steps = self.places / self.config.spacing_deg
        other_axis = 1j if lattice == "square" else 1j ** (2 / 3)  # It is at 90° or 60° from +x.
        j = np.rint(steps.imag / other_axis.imag)
        i = np.rint(steps.real - j * other_axis.real)
        rule = rules[count]
        if rule is None:
            colours = i % 2 + 2 * (j % 2)
        else:
            p, q = rule
            colours = (p * i + q * j) % count
        return [f"{colour + 1:.0f}" for colour in colours]

    @cached_property
    def cells(self) -> list[np.ndarray]:
        """Return the corners of each beam's cell, as complex offsets from the beam's place, in degrees.

        The cells of a lattice tile the plane.
        """
        if self.config.lattice is None:
            return self._listed_cells()
        sides = 6 if self.config.lattice == "hexagonal" else 4
        corners = np.exp(1j * np.pi * (2 * np.arange(sides) + 1) / sides) / (2 * np.cos(np.pi / sides))
        return [corners * self.config.spacing_deg] * len(self.places)

    def _listed_cells(self) -> list[np.ndarray]:
        """Return a circle for each beam that has a radius, and a cell that suits its neighbours for each other beam.

        Such a cell starts as the circle through the corners of the hexagon that its nearest neighbour would give it.
        It is then cut off halfway to each neighbour.
        """
        points = np.column_stack([self.places.real, self.places.imag])
        nearest_distances = nearest_neighbours(points)[0]
        cells = []
        for beam, place, nearest in zip(self.config.listed or (), self.places, nearest_distances, strict=True):
            if beam.radius_deg is not None:
                cells.append(_UNIT_CIRCLE * beam.radius_deg)
                continue
            if np.isinf(nearest):
                raise ValueError("a single beam has no neighbour to set the size of its cell; give it a radius_deg")
            cell = _UNIT_CIRCLE * (nearest / 3**0.5)
            offsets = self.places - place
            distances = abs(offsets)
            for neighbour in offsets[(distances > 0) & (distances < _CUTTING_DISTANCE * nearest)]:
                cell = _cut_halfway(cell, neighbour)
            cells.append(cell)
        return cells

    def multibeam(self, colours: int | None) -> Multibeam:
        """Return the beams' cells in radians, their colours and their relative levels, for when all are on at once."""
        levels_db = None
        if self.config.listed:
            levels_db = tuple(beam.relative_eirp_db for beam in self.config.listed)
        cells = tuple(cell * np.pi / 180 for cell in self.cells)
        return Multibeam(cells, tuple(self.colours(colours)), levels_db)


def _cut_halfway(cell: np.ndarray, neighbour: complex) -> np.ndarray:
    """Return the part of a cell that is nearer to its own beam, at 0, than to the `neighbour`.

    Corners on the near side of the halfway line stay. An edge that crosses the line gets a new corner on it.
    """
    beyond_line = (cell / neighbour).real - 0.5
    edges = zip(cell, np.roll(cell, -1), beyond_line, np.roll(beyond_line, -1), strict=True)
    corners = []
    for start, end, start_beyond, end_beyond in edges:
        if start_beyond <= _ROUNDING:
            corners.append(start)
        if min(start_beyond, end_beyond) < -_ROUNDING and max(start_beyond, end_beyond) > _ROUNDING:
            corners.append(start + (end - start) * start_beyond / (start_beyond - end_beyond))
    return np.array(corners)
