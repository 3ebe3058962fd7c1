"""The hardware that a config describes, and its antenna in any plane."""

from dataclasses import replace
from functools import cached_property
from pathlib import Path

import numpy as np

from dishsweep.config.models import FeedConfig
from dishsweep.config.reflector import ReflectorConfig
from dishsweep.config.source import Source
from dishsweep.design.dish import build_dish
from dishsweep.design.patterns import Setting, build_element
from dishsweep.design.sweep import Plane
from dishsweep.errors import DishsweepError
from dishsweep.formats.quantities import SPEED_OF_LIGHT, Distance, parse_length
from dishsweep.formats.text import naming
from dishsweep.formats.touchstone import Network, read_touchstone
from dishsweep.optics import Antenna, DiscShadow, FeedArray, HalfAngle, Paraboloid
from dishsweep.optics.dish.shadow import Shadow
from dishsweep.optics.elements.element import Element
from dishsweep.optics.elements.port import dual_ports
from dishsweep.optics.estimates import array_shadow, polarization_shares
from dishsweep.optics.feed.ports import coupling_misfit
from dishsweep.optics.power.radiated import overlap_matrix

_PATTERNS_KEPT = 40  # beyond those of one frequency, for they are large


class Antennas:
    """Lengths are in wavelengths at the design `frequency`, and paths start from `folder`.

    solver: the version whose physics is wanted. first: a frequency at which the pattern files can be read.
    """

    def __init__(
        self,
        frequency: float,
        dish: ReflectorConfig,
        feed: FeedConfig,
        folder: Path,
        source: Source,
        solver: int,
        first: float,
    ) -> None:
        self.frequency, self.dish, self.feed, self.folder, self.source = frequency, dish, feed, folder, source
        self.solver, self._first, self.positions = solver, first, feed.positions(frequency)
        self._elements: dict[float, Element | tuple[Element, ...]] = {}
        self._overlaps: dict[float, np.ndarray] = {}

    def wavelengths(self, length: Distance) -> float:
        return length.wavelengths(self.frequency)

    @property
    def wavelength(self) -> float:
        """The design wavelength in metres."""
        return SPEED_OF_LIGHT / self.frequency

    def reflector(self, frequency: float | None = None) -> Paraboloid:
        """The dish in wavelengths at `frequency`; by default at the design frequency."""
        return self._reflector.scaled(frequency / self.frequency) if frequency else self._reflector

    @cached_property
    def _reflector(self) -> Paraboloid:
        return build_dish(self.dish, self.frequency, self.folder, self.solver)

    def element(self, frequency: float) -> Element | tuple[Element, ...]:
        """One model for all the ports, or one for each."""
        given = self.given_element(frequency)
        if not self.feed.turned or isinstance(given, tuple):
            return given
        shares = polarization_shares(given, min(0.5, given.coverage)) if self.feed.element.model == "file" else None
        return dual_ports(given, "y" if shares and shares["y"] > shares["x"] else "x") * (len(self.positions) // 2)

    def given_element(self, frequency: float) -> Element | tuple[Element, ...]:
        """As the config gives it."""
        if frequency not in self._elements:
            positions = self.positions * frequency / self.frequency
            setting = Setting(
                frequency,
                self.frequency,
                self.reflector().half_angle,
                positions,
                self.folder,
                self.solver,
                "x" if self.feed.turned else self.feed.polarization,
            )
            if len(self._elements) * len(getattr(self.feed.element, "groups", ())) > _PATTERNS_KEPT:
                self._elements.clear()
            self._elements[frequency] = build_element(self.feed.element, setting)
        return self._elements[frequency]

    def forget(self) -> None:
        """Let go of the patterns that were read."""
        self._elements, self._overlaps = {}, {}

    def skeleton(self, plane: Plane) -> Antenna:
        """The plane's geometry alone, in wavelengths at its frequency: no shadow, and a stand-in element."""
        feed, scale = self.feed, plane.frequency / self.frequency
        tilt = None if feed.tilt_deg is None else float(np.radians(feed.tilt_deg))
        array = FeedArray(HalfAngle(6), self.positions * scale, feed.polarization, plane.defocus * scale, tilt)
        return Antenna(self.reflector(plane.frequency), array)

    def shadow(self, plane: Plane) -> Shadow | None:
        bare, scale = self.skeleton(plane), plane.frequency / self.frequency
        match self.dish.blockage:
            case "none":
                return None
            case "array":
                return array_shadow(bare, 0.5 * scale)
            case diameter:
                return DiscShadow(self.wavelengths(parse_length(diameter)) * scale, float(bare.origin[0]))

    def antenna(self, plane: Plane) -> Antenna:
        """The plane's antenna, in wavelengths at its frequency."""
        bare = self.skeleton(plane)
        array = replace(bare.array, element=self.element(plane.frequency), scattering=self.scattering(plane.frequency))
        channels = tuple(map(tuple, self.feed.array.channels or ()))
        return Antenna(bare.reflector, replace(array, channels=channels), self.shadow(plane))

    def overlap(self, frequency: float) -> np.ndarray:
        """C, which is the same at every defocus."""
        if frequency not in self._overlaps:
            array = replace(self.skeleton(Plane(frequency, 0.0)).array, element=self.element(frequency))
            self._overlaps = {frequency: overlap_matrix(array)}
        return self._overlaps[frequency]

    @cached_property
    def network(self) -> Network | None:
        if (name := self.feed.s_parameters) is None:
            return None
        network = read_touchstone(self.folder / name)
        if (ports := network.scattering.shape[1]) != len(self.positions):
            problem = f"{name} has {ports} ports, and the array {len(self.positions)} elements; export a port for each"
            raise DishsweepError(self.source.describe(("feed", "s_parameters"), problem))
        return network

    @cached_property
    def port_impedance(self) -> float | None:
        """In ohms: as given; or else 50, unless embedded patterns plainly belong to the file's own, which is None."""
        feed, network = self.feed, self.network
        if feed.port_impedance_ohm or network is None or (network.impedances == 50).all():
            return feed.port_impedance_ohm or 50.0
        if not getattr(feed.element, "paths", None):
            return 50.0
        frequency, overlap = float(np.clip(self._first, *network.frequencies[[0, -1]])), self.overlap(self._first)
        usual, own = (coupling_misfit(overlap, network.at(frequency, ohms)).mean() for ohms in (50.0, None))
        return None if own < usual / 2 else 50.0

    @property
    def port_ohms(self) -> float:
        return self.port_impedance or float(self.network.impedances.real.mean() if self.network else 50)

    def scattering(self, frequency: float) -> np.ndarray | None:
        with naming(self.folder / (self.feed.s_parameters or "")):
            return None if self.network is None else self.network.at(frequency, self.port_impedance)
