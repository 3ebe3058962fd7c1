"""This module builds the hardware that a config describes, and its antenna at any frequency and defocus."""

from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Literal

import numpy as np

from dishsweep.config.models import FeedConfig
from dishsweep.config.reflector import ReflectorConfig
from dishsweep.config.source import Source
from dishsweep.design.dish import build_dish
from dishsweep.design.levels import held_level, with_level
from dishsweep.design.patterns import Setting, build_element
from dishsweep.design.subreflector import build_struts, build_subreflector
from dishsweep.design.sweep import Plane
from dishsweep.errors import DishsweepError
from dishsweep.formats.network import Network
from dishsweep.formats.quantities import SPEED_OF_LIGHT, Distance, parse_length
from dishsweep.formats.text import naming
from dishsweep.formats.touchstone import read_touchstone
from dishsweep.optics import Antenna, DiscShadow, FeedArray, HalfAngle, Paraboloid, Strut, Subreflector
from dishsweep.optics.antenna import path_of
from dishsweep.optics.dish.shadow import Shadow
from dishsweep.optics.elements.element import Element
from dishsweep.optics.elements.port import dual_ports
from dishsweep.optics.estimates import array_shadow, polarization_shares
from dishsweep.optics.feed.ports import coupling_misfit
from dishsweep.optics.paths.clearances import shadow_of
from dishsweep.optics.paths.path import OpticalPath
from dishsweep.optics.power.radiated import overlap_matrix

# Patterns are large. When more than this many are kept, they are dropped before those of another frequency are read.
_PATTERNS_KEPT = 40
_LEAST_MISFIT = 0.03  # The noise of a solver may change the misfit of the coupling by this much.


class Antennas:
    """This builds one design's antenna in any plane, and keeps the files that it has read.

    Frequencies are in Hz. `positions` (N, 2) are in wavelengths at the design `frequency`. Paths start from `folder`.
    `solver` is the version of the solver whose physics is wanted. `first` is the sweep's first frequency, at which the
    pattern files are known to have data.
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
        self.frequency = frequency
        self.dish = dish
        self.feed = feed
        self.folder = folder
        self.source = source
        self.solver = solver
        self.positions = feed.positions(frequency, self.feed_y)
        self._first_frequency = first
        self._elements: dict[float, Element | tuple[Element, ...]] = {}
        self._overlaps: dict[float, np.ndarray] = {}
        self._levels: dict[float, float | None] = {}

    def with_feed(self, **changes: object) -> "Antennas":
        """Return the antennas of a feed whose config has these other values."""
        feed = self.feed.model_copy(update=changes)
        return Antennas(self.frequency, self.dish, feed, self.folder, self.source, self.solver, self._first_frequency)

    def wavelengths(self, length: Distance) -> float:
        """Return a length in wavelengths at the design frequency."""
        return length.wavelengths(self.frequency)

    @property
    def wavelength(self) -> float:
        """Return the design wavelength in metres."""
        return SPEED_OF_LIGHT / self.frequency

    @cached_property
    def phase_origin(self) -> np.ndarray:
        """Return the point (2,) to which the phase of all the pattern files refers, in the units of `positions`.

        It is on the axis unless `phase_reference` is `array` and the layout was centred.
        """
        if getattr(self.feed.element, "phase_reference", None) != "array":
            return np.zeros(2)
        return self.feed.array.origin(self.frequency, self.feed_y)

    def reflector(self, frequency: float | None = None) -> Paraboloid:
        """Return the dish in wavelengths at `frequency`, which by default is the design frequency."""
        if not frequency:
            return self._reflector
        return self._reflector.scaled(frequency / self.frequency)

    def path(self) -> OpticalPath:
        """Return the way from the array to the dish, in wavelengths at the design frequency."""
        return path_of(self.reflector(), self._subreflector)

    @cached_property
    def _subreflector(self) -> Subreflector | None:
        if self.dish.subreflector is None:
            return None
        with self.source.naming(("reflector", "subreflector")):
            return build_subreflector(self.dish.subreflector, self.reflector(), self.frequency, self.folder)

    @cached_property
    def struts(self) -> tuple[Strut, ...]:
        """Return the struts, in wavelengths at the design frequency."""
        with self.source.naming(("reflector", "struts")):
            return build_struts(self.dish.struts, self.path(), self.frequency)

    @property
    def _tilt(self) -> float | None:
        return None if self.feed.tilt_deg is None else float(np.radians(self.feed.tilt_deg))

    @cached_property
    def feed_y(self) -> int:
        """Return 1 if the feed's y runs along the reflector's, as it may before a subreflector, and otherwise -1."""
        if self.dish.subreflector is None:
            return -1
        path = self.path()
        return 1 if path.faces_forward(path.facing_tilt if self._tilt is None else self._tilt) else -1

    @cached_property
    def _reflector(self) -> Paraboloid:
        return build_dish(self.dish, self.frequency, self.folder, self.solver)

    def element(self, frequency: float) -> Element | tuple[Element, ...]:
        """Return one element that all the ports share, or a tuple with an element for each port."""
        return self._at_each_port(self.given_element(frequency))

    def _at_each_port(self, given: Element | tuple[Element, ...]) -> Element | tuple[Element, ...]:
        if not self.feed.turned or isinstance(given, tuple):
            return given
        pair = dual_ports(given, self._polarization_of(given))
        position_count = len(self.positions) // 2
        return pair * position_count

    def _passive_element(self, frequency: float) -> Element | tuple[Element, ...]:
        """Return what `element` does, with a level that the S-parameters allow. Solvers 1 and 2 kept the stated one."""
        given = self.given_element(frequency)
        patterns = given if isinstance(given, tuple) else (given,)
        stated = patterns[0].stated_level
        scattering = self.scattering(frequency)
        if not stated or scattering is None or self.solver < 3:
            return self._at_each_port(given)
        if frequency not in self._levels:
            self._levels[frequency] = held_level(stated, self.overlap(frequency), scattering)
        if self._levels[frequency] == stated:
            return self._at_each_port(given)
        held = tuple(with_level(pattern, self._levels[frequency]) for pattern in patterns)
        return self._at_each_port(held if isinstance(given, tuple) else held[0])

    def _polarization_of(self, element: Element) -> Literal["x", "y"]:
        """Return the axis along which the one pattern of a dual-port element is polarized."""
        if self.feed.element.model != "file":
            return "x"
        shares = polarization_shares(element, min(0.5, element.coverage))
        return "y" if shares["y"] > shares["x"] else "x"

    def given_element(self, frequency: float) -> Element | tuple[Element, ...]:
        """Return the element as the config gives it, before it is turned to make a second port."""
        if frequency not in self._elements:
            positions = (self.positions - self.phase_origin) * frequency / self.frequency
            setting = Setting(
                frequency,
                self.frequency,
                self.path().half_angle,
                positions,
                self.folder,
                self.solver,
                "x" if self.feed.turned else self.feed.polarization,
                self.feed_y,
            )
            patterns_per_frequency = len(getattr(self.feed.element, "groups", ()))
            if len(self._elements) * patterns_per_frequency > _PATTERNS_KEPT:
                self._elements.clear()
            self._elements[frequency] = build_element(self.feed.element, setting)
        return self._elements[frequency]

    def forget(self) -> None:
        """Free the memory of the patterns that were read. They are read again when they are needed."""
        self._elements = {}
        self._overlaps = {}

    def skeleton(self, plane: Plane) -> Antenna:
        """Return only the geometry of a plane's antenna, in wavelengths at the plane's frequency.

        It has no shadow, and a placeholder for its element, so no pattern file is read.
        """
        feed = self.feed
        scale = plane.frequency / self.frequency
        array = FeedArray(HalfAngle(6), self.positions * scale, feed.polarization, plane.defocus * scale, self._tilt)
        subreflector = self._subreflector and self._subreflector.scaled(scale)
        struts = [strut.scaled(scale) for strut in self.struts]
        return Antenna(self.reflector(plane.frequency), array, subreflector=subreflector, struts=struts)

    def shadow(self, plane: Plane) -> Shadow | None:
        """Return the feed's shadow on the dish, in wavelengths at the plane's frequency, or None if it casts none."""
        if self.dish.blockage == "none":
            return None
        skeleton = self.skeleton(plane)
        scale = plane.frequency / self.frequency
        match self.dish.blockage:
            case "array":
                single_element_width = 0.5 * scale  # This is half a wavelength at the design frequency.
                return array_shadow(skeleton, single_element_width)
            case "subreflector":
                assert skeleton.lit_subreflector is not None
                return shadow_of(skeleton.lit_subreflector.conic)
            case length:
                diameter = self.wavelengths(parse_length(length)) * scale
                if skeleton.lit_subreflector is not None:
                    return DiscShadow(diameter, round(skeleton.lit_subreflector.conic.outline[0], 9) + 0.0)
                return DiscShadow(diameter, float(skeleton.origin[0]))

    def antenna(self, plane: Plane) -> Antenna:
        """Return the plane's antenna, in wavelengths at the plane's frequency."""
        skeleton = self.skeleton(plane)
        element = self._passive_element(plane.frequency)
        scattering = self.scattering(plane.frequency)
        array = replace(skeleton.array, element=element, scattering=scattering, channels=self.channels)
        return replace(skeleton, array=array, shadow=self.shadow(plane))

    @property
    def channels(self) -> tuple[tuple[int, ...], ...]:
        """Return the groups of elements that share an amplifier."""
        return tuple(tuple(channel) for channel in self.feed.array.channels or ())

    def overlap(self, frequency: float) -> np.ndarray:
        """Return the overlap matrix C (N, N) of the elements' patterns. It is the same at every defocus."""
        if frequency not in self._overlaps:
            skeleton = self.skeleton(Plane(frequency, 0.0))
            array = replace(skeleton.array, element=self.element(frequency))
            self._overlaps = {frequency: overlap_matrix(array)}  # Only the latest matrix is kept.
        return self._overlaps[frequency]

    @cached_property
    def network(self) -> Network | None:
        """Return the contents of the Touchstone file, or None if the config names none."""
        name = self.feed.s_parameters
        if name is None:
            return None
        network = read_touchstone(self.folder / name, z_scaled_by_comments=self.solver < 3)
        ports = network.scattering.shape[1]
        if ports != len(self.positions):
            problem = f"{name} has {ports} ports, but the array has {len(self.positions)} elements"
            fix = "export one port for each element"
            raise DishsweepError(self.source.describe(("feed", "s_parameters"), f"{problem}; {fix}"))
        order = self.feed.port_order
        if order is None:
            return network
        if sorted(order) != list(range(1, ports + 1)):
            problem = f"must have each of the numbers 1 to {ports} once; give the number of each element's port"
            raise DishsweepError(self.source.describe(("feed", "port_order"), problem))
        return network.reordered(np.array(order) - 1)

    @cached_property
    def own_impedances(self) -> np.ndarray:
        """Return the impedances that the Touchstone file refers to at the first frequency, or 50 Ω without a file.

        Solvers 1 and 2 took those of every frequency of the file.
        """
        if self.network is None:
            return np.array([50.0])
        if self.solver < 3:
            return self.network.impedances
        with naming(self.folder / (self.feed.s_parameters or "")):
            return self.network.impedances_at(self._first_frequency)

    @cached_property
    def port_impedance(self) -> float | None:
        """Return the ports' impedance in ohms. None stands for the Touchstone file's own impedances.

        If the config gives no impedance, it is 50 Ω. The exception is a file for another impedance, with embedded
        patterns whose overlap fits the file's own S at least twice as well as it fits S converted to 50 Ω.
        """
        if self.feed.port_impedance_ohm == "file":
            return None
        if self.feed.port_impedance_ohm:
            return self.feed.port_impedance_ohm
        at_50, at_own = self._impedance_misfits
        return None if at_own < at_50 / 2 else 50.0

    @property
    def is_impedance_in_doubt(self) -> bool:
        """Return whether the Touchstone file is not for 50 Ω, and neither the config nor the patterns say what is."""
        if self.feed.port_impedance_ohm or (self.own_impedances == 50).all():
            return False
        better, worse = sorted(self._impedance_misfits)
        return not worse > 2 * better + _LEAST_MISFIT

    @cached_property
    def _impedance_misfits(self) -> tuple[float, float]:
        """Return how badly embedded patterns fit S for 50 Ω, and the file's own S. Both are 0 if that says nothing."""
        network = self.network
        has_embedded_patterns = bool(getattr(self.feed.element, "paths", None))
        if network is None or (self.own_impedances == 50).all() or not has_embedded_patterns:
            return 0.0, 0.0
        frequency = float(np.clip(self._first_frequency, network.frequencies[0], network.frequencies[-1]))
        overlap = self.overlap(self._first_frequency)
        at_50, at_own = (coupling_misfit(overlap, network.at(frequency, ohms)).mean() for ohms in (50.0, None))
        return float(at_50), float(at_own)

    @property
    def port_ohms(self) -> float:
        """Return the ports' impedance as one number in ohms. The file's own impedances are averaged."""
        return self.port_impedance or float(self.own_impedances.real.mean())

    def scattering(self, frequency: float) -> np.ndarray | None:
        """Return the array's S (N, N) for the ports' impedance, or None if the config gives no S-parameters."""
        with naming(self.folder / (self.feed.s_parameters or "")):
            if self.network is None:
                return None
            return self.network.at(frequency, self.port_impedance)
