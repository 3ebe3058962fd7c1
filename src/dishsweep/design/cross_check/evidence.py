"""This module measures how well an array's files agree, for the config's reading of them or for another.

There are three independent tests:

- The phase of an embedded pattern shows where its element is.
- The overlap of two patterns is their entry in I - SᴴS, but for loss.
- No weights radiate more power than the array accepts.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dishsweep.config.arrays import LayoutConfig
from dishsweep.config.elements import FileConfig
from dishsweep.design.antennas import Antennas
from dishsweep.design.levels import MOST_EXCESS, table_of
from dishsweep.formats.far_field import WATTS_PER_SQUARED_VOLT
from dishsweep.optics import FeedArray
from dishsweep.optics.elements.element import Element
from dishsweep.optics.estimates import phase_centre, polarization_shares
from dishsweep.optics.feed.ports import accepted_power, coupling_errors, power_excess
from dishsweep.optics.power.radiated import overlap_matrix

_PHASE_CONE = 0.8  # radians; an element's place is fitted to its phase within this angle of its axis
_LEAST_LOSS = 0.03  # A solver's error may look like this share of loss.
_UNKNOWN_LOSS = 0.4  # Without a level, an array may lose this share of the power that it accepts.


@dataclass(frozen=True)
class Reading:
    """A reading is one way to understand the files. It holds the config's values, or others that might be right.

    `patterns` gives each position its pattern, and `ports` gives it its port of S. Both count from 0 in the config's
    present order. `impedance` is in ohms, or None for the Touchstone file's own. `drive` is the incident power in
    watts, or None if it is not known.
    """

    array: LayoutConfig
    phase_reference: str
    patterns: tuple[int, ...]
    ports: tuple[int, ...]
    impedance: float | None
    drive: float | None


class Evidence:
    """This holds the embedded patterns and the S-parameters of an array at one frequency, in Hz.

    `given` is the config's own reading. Its drive is HFSS's usual one if the files are in volts and nothing states it.
    Wrong positions can ruin the patterns as they are read. `read_as` then names the phase reference to read them with.
    """

    def __init__(self, antennas: Antennas, frequency: float, read_as: str | None = None) -> None:
        element = antennas.feed.element
        assert isinstance(element, FileConfig)
        self.antennas = antennas
        self.frequency = frequency
        self.element = element
        self._read_as = read_as
        reader = antennas
        if read_as:
            reader = antennas.with_feed(element=element.model_copy(update={"phase_reference": read_as}))
        models = reader.given_element(frequency)
        self._models: tuple[Element, ...] = models if isinstance(models, tuple) else (models,)
        tables = [table_of(model) for model in self._models]
        self.stated_level = tables[0].level

        self.watts = None
        if all(table.in_volts for table in tables):
            self.watts = WATTS_PER_SQUARED_VOLT * float(np.mean([table.power for table in tables]))
        order = tuple(range(len(self._models)))
        reference = element.phase_reference or "element"
        # The default impedance may depend on the patterns as the config reads them.
        impedance = 50.0 if read_as and not antennas.feed.port_impedance_ohm else antennas.port_impedance
        self.given = Reading(antennas.feed.array, reference, order, order, impedance, self._drive())
        self._overlaps: dict[tuple[bytes, tuple[int, ...]], np.ndarray] = {}

    def _drive(self) -> float | None:
        """Return the watts that drove each port. `self.watts` is the power that the mean pattern radiates."""
        if self.watts is None:
            return None
        if self.stated_level:
            return self.watts / self.stated_level
        # HFSS drives a modal port with 1 W. It drives a terminal with 1 V, which is 0.01 W in 50 Ω.
        return 1.0 if self.watts > 0.015 else 0.01

    @property
    def has_scattering(self) -> bool:
        return self.antennas.network is not None

    def positions(self, reading: Reading) -> np.ndarray:
        """Return the ports' positions (N, 2) from the files' origin, in wavelengths along the reflector's axes."""
        antennas = self.antennas
        feed = antennas.feed.model_copy(update={"array": reading.array})
        origin = reading.array.origin(antennas.frequency, antennas.feed_y)
        from_origin = feed.positions(antennas.frequency, antennas.feed_y) - origin
        return from_origin * self.frequency / antennas.frequency

    @cached_property
    def _taken_out(self) -> np.ndarray:
        """Return the displacements (N, 2) whose phase was taken out of the patterns when they were read."""
        positions = self.positions(self.given)
        return positions if (self._read_as or self.given.phase_reference) == "array" else np.zeros_like(positions)

    @cached_property
    def located(self) -> np.ndarray:
        """Return where each pattern's phase puts its element (N, 2), from the point to which its file refers."""
        centres = []
        for model in self._models:
            cone = min(_PHASE_CONE, model.coverage)
            shares = polarization_shares(model, cone)
            strongest = max(shares, key=shares.__getitem__)
            centres.append(phase_centre(model, strongest, cone)[:2])
        return np.array(centres) * [1, self.antennas.feed_y] + self._taken_out

    def misplacement(self, reading: Reading) -> float:
        """Return the most by which a pattern's phase misses its element's position, in wavelengths.

        A displacement that all the elements share does not count.
        """
        errors = self.located[list(reading.patterns)]
        if reading.phase_reference == "array":
            errors = errors - self.positions(reading)
        return float(np.hypot(*(errors - errors.mean(axis=0)).T).max())

    def overlap(self, reading: Reading) -> np.ndarray:
        """Return the overlap matrix C (N, N) of the patterns, whose mean power is 1."""
        places = self._places(reading)
        is_given = reading.patterns == self.given.patterns and np.array_equal(places, self._places(self.given))
        if is_given and not self._read_as:
            return self.antennas.overlap(self.frequency)
        key = (places.tobytes(), reading.patterns)
        if key not in self._overlaps:
            models = tuple(self._models[index] for index in reading.patterns)
            array = FeedArray(models, places, self.antennas.feed.polarization).facing(self.antennas.feed_y > 0)
            self._overlaps[key] = overlap_matrix(array)
        return self._overlaps[key]

    def _places(self, reading: Reading) -> np.ndarray:
        """Return the point (N, 2) to which the phase of each model refers in this reading."""
        places = self._taken_out[list(reading.patterns)]
        if reading.phase_reference == "element":
            places = places + self.positions(reading)
        return places

    @cached_property
    def _at_50_ohms(self) -> np.ndarray:
        assert self.antennas.network is not None
        return self.antennas.network.at(self.frequency, 50.0)

    def scattering(self, reading: Reading) -> np.ndarray | None:
        """Return S (N, N) for the reading's impedance and order of ports, or None without S-parameters."""
        if self.antennas.network is None:
            return None
        if reading.impedance is None:
            scattering = self.antennas.network.at(self.frequency, None)
        else:
            reflection = (reading.impedance - 50) / (reading.impedance + 50)
            unit = np.eye(len(reading.ports))
            scattering = np.linalg.solve(unit - reflection * self._at_50_ohms, self._at_50_ohms - reflection * unit)
        return scattering[np.ix_(reading.ports, reading.ports)]

    def accepted(self, reading: Reading) -> np.ndarray:
        """Return I - SᴴS (N, N). Without S-parameters it is I, the most that an array can accept."""
        return accepted_power(self.scattering(reading), len(reading.ports))

    def radiated(self, reading: Reading) -> np.ndarray | None:
        """Return the matrix (N, N) of radiated power for unit incident power, or None if the level is not known."""
        level = self.watts / reading.drive if self.watts and reading.drive else self.stated_level
        return level * self.overlap(reading) if level else None

    def excess(self, reading: Reading) -> float:
        """Return the largest share of the incident power that any weights radiate beyond what the array accepts."""
        radiated = self.radiated(reading)
        if radiated is None:
            return 0.0
        return max(power_excess(radiated, self.scattering(reading)), 0.0)

    def efficiency(self, reading: Reading) -> float | None:
        """Return the radiated power over the accepted power, or None if the level is not known.

        It is that of the mean port. Without S-parameters, the best matched weights are taken to be accepted in full.
        """
        radiated = self.radiated(reading)
        if radiated is None:
            return None
        if not self.has_scattering:
            return float(np.linalg.eigvalsh(radiated)[-1])
        return float(np.trace(radiated).real / max(np.trace(self.accepted(reading)).real, 1e-9))

    def coupling_errors(self, reading: Reading, lossless: bool = False) -> np.ndarray:
        """Return how far each port's coupling (N,) differs between the patterns and S, once loss is allowed for."""
        scattering = self.scattering(reading)
        if scattering is None:
            return np.zeros(len(reading.ports))
        efficiency = self.efficiency(reading)
        if lossless:
            most_loss = _LEAST_LOSS
        elif efficiency is None or efficiency > 1 + MOST_EXCESS:  # Such a level is wrong, and hides the loss.
            most_loss = _UNKNOWN_LOSS
        else:
            most_loss = float(np.clip(1 - efficiency, 0, 0.7)) + _LEAST_LOSS
        return coupling_errors(self.overlap(reading), scattering, most_loss)

    def coupling_error(self, reading: Reading) -> float:
        """Return the coupling error of the worst port."""
        return float(self.coupling_errors(reading).max())
