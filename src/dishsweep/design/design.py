"""What a config describes: the survey's axes, and the antenna of each plane."""

import hashlib
import json
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from dishsweep.config.arrays import CustomConfig
from dishsweep.config.axes import expand, tidy
from dishsweep.config.cluster import LocalConfig, SchedulerConfig
from dishsweep.config.elements import FileConfig, Setting
from dishsweep.config.loading import load_config, validate
from dishsweep.config.methods import MethodConfig
from dishsweep.config.models import Config
from dishsweep.config.source import Key, Source
from dishsweep.errors import DishsweepError
from dishsweep.formats.patterns import MOST_BYTES, naming
from dishsweep.formats.quantities import SPEED_OF_LIGHT, Distance, parse_length
from dishsweep.formats.text import check_size
from dishsweep.formats.touchstone import Network, read_touchstone
from dishsweep.metrics.catalogue import METRICS
from dishsweep.optics import Antenna, DiscShadow, FeedArray, HalfAngle, Paraboloid
from dishsweep.optics.elements.element import Element
from dishsweep.optics.estimates import array_shadow, beam_spread
from dishsweep.optics.ports import coupling_misfit
from dishsweep.optics.power import overlap_matrix
from dishsweep.optics.shadow import Shadow
from dishsweep.optics.solver import SOLVER_VERSION
from dishsweep.synthesis.method import SYNTHESIS_VERSION

_SIDELOBES_IN_VIEW = 5.0  # in λ/D, beyond the widest ray or scan
_WIDEST_DEFAULT_VIEW = 60.0


def digest(*parts: Any) -> str:
    """A short key for plain data, whatever the order of its dicts' keys."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:16]


@dataclass(frozen=True)
class Plane:
    """One frequency, in Hz, at one defocus, in wavelengths at the design frequency."""

    frequency: float
    defocus: float

    def __str__(self) -> str:
        return f"{self.frequency / 1e9:g} GHz, defocus {self.defocus:g} λ"


class Design:
    """A config, with its paths starting from `folder`. Lengths are in wavelengths at the design frequency."""

    def __init__(self, config: Config, folder: Path, source: Source, solver: int | None = None) -> None:
        self.folder, self.source, self.config, self.solver = folder, source, config, solver or SOLVER_VERSION
        if isinstance(array := config.feed.array, CustomConfig):
            feed = config.feed.model_copy(update={"array": self._naming(("feed", "array"), array.inlined, folder)})
            self.config = config.model_copy(update={"feed": feed})
        sweep = config.sweep
        self.positions = self.config.feed.array.build(config.frequency)
        self.frequencies = self._naming(("sweep", "frequency"), expand, sweep.frequency or config.frequency)
        self.defocuses = self._naming(("sweep", "defocus"), expand, sweep.defocus, self.wavelengths)
        self.thetas = self._naming(("sweep", "scan_theta_deg"), expand, sweep.scan_theta_deg)
        self.phis = self._naming(("sweep", "scan_phi_deg"), expand, sweep.scan_phi_deg)
        self._elements: dict[float, Element | tuple[Element, ...]] = {}
        self._overlaps: dict[float, np.ndarray] = {}
        self._keys: dict[Plane, str] = {}

    @classmethod
    def from_file(cls, path: Path, overrides: dict[str, Any] | None = None) -> "Design":
        config, source = load_config(path, overrides)
        return cls(config, path.absolute().parent, source)

    @classmethod
    def from_resolved(
        cls, text: str, folder: Path, name: str = "the stored config", solver: int | None = None
    ) -> "Design":
        """The design that `resolved` wrote, with its inputs under `folder`, and the physics of version `solver`."""
        source = Source(name)
        return cls(validate(json.loads(text), source), folder, source, solver)

    def _naming(self, key: Key, function: Callable[..., Any], *arguments: Any) -> Any:
        try:
            return function(*arguments)
        except ValueError as error:
            raise DishsweepError(self.source.describe(key, str(error))) from None

    def wavelengths(self, length: Distance) -> float:
        return length.wavelengths(self.config.frequency)

    @property
    def wavelength(self) -> float:
        """The design wavelength in metres."""
        return SPEED_OF_LIGHT / self.config.frequency

    @cached_property
    def planes(self) -> list[Plane]:
        return [Plane(float(frequency), float(defocus)) for frequency in self.frequencies for defocus in self.defocuses]

    @cached_property
    def scans(self) -> np.ndarray:
        """(θ, φ) in degrees, (scans, 2), with φ running fastest."""
        return np.stack(np.meshgrid(self.thetas, self.phis, indexing="ij"), -1).reshape(-1, 2)

    @property
    def beam_count(self) -> int:
        axes = (self.config.synthesis, self.frequencies, self.defocuses, self.thetas, self.phis)
        return int(np.prod([len(axis) for axis in axes], dtype=object))

    def reflector(self, frequency: float | None = None) -> Paraboloid:
        """The dish in wavelengths at `frequency`; by default at the design frequency."""
        dish, scale = self.config.reflector, (frequency or self.config.frequency) / self.config.frequency
        diameter = self.wavelengths(dish.diameter)
        focal_length = self.wavelengths(dish.focal_length) if dish.focal_length else diameter * (dish.f_over_d or 0)
        return Paraboloid(diameter * scale, focal_length * scale, self.wavelengths(dish.offset) * scale)

    def element(self, frequency: float) -> Element | tuple[Element, ...]:
        if frequency not in self._elements:
            positions = self.positions * frequency / self.config.frequency
            setting = Setting(
                frequency, self.config.frequency, self.reflector().half_angle, positions, self.folder, self.solver
            )
            self._elements = {frequency: self.config.feed.element.build(setting)}  # patterns are large: keep one
        return self._elements[frequency]

    def skeleton(self, plane: Plane) -> Antenna:
        """The plane's geometry alone, in wavelengths at its frequency: no shadow, and a stand-in element."""
        feed, scale = self.config.feed, plane.frequency / self.config.frequency
        tilt = None if feed.tilt_deg is None else float(np.radians(feed.tilt_deg))
        array = FeedArray(HalfAngle(6), self.positions * scale, feed.polarization, plane.defocus * scale, tilt)
        return Antenna(self.reflector(plane.frequency), array)

    def shadow(self, plane: Plane) -> Shadow | None:
        bare, scale = self.skeleton(plane), plane.frequency / self.config.frequency
        match self.config.reflector.blockage:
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
        return Antenna(bare.reflector, array, self.shadow(plane))

    def overlap(self, frequency: float) -> np.ndarray:
        """C, which is the same at every defocus."""
        if frequency not in self._overlaps:
            array = replace(self.skeleton(Plane(frequency, 0.0)).array, element=self.element(frequency))
            self._overlaps = {frequency: overlap_matrix(array)}
        return self._overlaps[frequency]

    @cached_property
    def network(self) -> Network | None:
        if (name := self.config.feed.s_parameters) is None:
            return None
        network = read_touchstone(self.folder / name)
        if (ports := network.scattering.shape[1]) != len(self.positions):
            problem = f"{name} has {ports} ports, and the array {len(self.positions)} elements; export a port for each"
            raise DishsweepError(self.source.describe(("feed", "s_parameters"), problem))
        return network

    @cached_property
    def port_impedance(self) -> float | None:
        """In ohms: as given; or else 50, unless embedded patterns plainly belong to the file's own, which is None."""
        feed, network = self.config.feed, self.network
        if feed.port_impedance_ohm or network is None or (network.impedances == 50).all():
            return feed.port_impedance_ohm or 50.0
        if not getattr(feed.element, "paths", None):
            return 50.0
        frequency = float(np.clip(self.frequencies[0], *network.frequencies[[0, -1]]))
        overlap = self.overlap(float(self.frequencies[0]))
        usual, own = (coupling_misfit(overlap, network.at(frequency, ohms)).mean() for ohms in (50.0, None))
        return None if own < usual / 2 else 50.0

    def scattering(self, frequency: float) -> np.ndarray | None:
        with naming(self.folder / (self.config.feed.s_parameters or "")):
            return None if self.network is None else self.network.at(frequency, self.port_impedance)

    @cached_property
    def common_view_deg(self) -> float:
        """The field of view that every plane has at least. It does not depend on which planes there are."""
        if self.config.field_of_view_deg is not None:
            return self.config.field_of_view_deg
        dish = self.reflector()
        # An array is of use out to the defocus that spreads a beam about as far again as its own width does.
        spread = 1.8 * float(np.hypot(*self.positions.T).max()) / dish.centre_distance
        regions = [method.build().coverage for method in self.config.synthesis]
        scan = np.radians(np.abs(self.thetas).max()) + max(region.reach if region else 0 for region in regions)
        nulls = [abs(n.theta_deg) + n.radius_deg for m in self.config.synthesis for n in getattr(m, "nulls", ())]
        wanted = max(spread, np.sin(min(scan, np.pi / 2)))
        return min(max([_rounded_view(wanted + _SIDELOBES_IN_VIEW / dish.diameter), *nulls]), 90.0)

    def field_of_view_deg(self, plane: Plane) -> float:
        """The common field of view; left to its default, it widens for a plane whose beams spread beyond it."""
        if self.config.field_of_view_deg is not None:
            return self.config.field_of_view_deg
        bare = self.skeleton(plane)
        return max(self.common_view_deg, _rounded_view(beam_spread(bare) + 3 / bare.reflector.diameter))

    @cached_property
    def inputs(self) -> dict[str, str]:
        """For each input file as the config names it, the name of its copy in the results, from its content."""
        element, names = self.config.feed.element, {}
        for name in filter(
            None, [*(element.files if isinstance(element, FileConfig) else ()), self.config.feed.s_parameters]
        ):
            path = self.folder / name
            check_size(path, MOST_BYTES)
            with path.open("rb") as file:
                names[name] = f"inputs/{hashlib.file_digest(file, 'sha256').hexdigest()[:16]}{path.suffix.lower()}"
        return names

    @cached_property
    def _stored_element(self) -> dict[str, Any]:
        element = self.config.feed.element
        data = element.model_dump(mode="json", exclude_defaults=True)
        if isinstance(element, FileConfig):
            copies = [self.inputs[name] for name in element.files]
            data |= {"paths": copies} if element.paths else {"path": copies[0]}
        return data

    def resolved(self, with_cluster: bool = False) -> str:
        """The config as JSON that needs no file but the copies under inputs/."""
        data = self.config.model_dump(mode="json", exclude_none=True, exclude={"cluster"})
        data["feed"]["element"] = self._stored_element
        if self.config.feed.s_parameters:
            data["feed"]["s_parameters"] = self.inputs[self.config.feed.s_parameters]
        if with_cluster:
            cluster = self.config.cluster
            if not isinstance(cluster, LocalConfig) and cluster.tls:
                cluster = cluster.model_copy(update={"tls": cluster.tls.within(self.folder)})
            if isinstance(cluster, SchedulerConfig) and cluster.scheduler_file:
                cluster = cluster.model_copy(update={"scheduler_file": str(self.folder / cluster.scheduler_file)})
            data["cluster"] = cluster.model_dump(mode="json", exclude_none=True)
        return json.dumps(data, ensure_ascii=False)

    @cached_property
    def _hardware_key(self) -> str:
        dish, feed, blockage = self.reflector(), self.config.feed, self.config.reflector.blockage
        return digest(
            self.solver,
            self.config.frequency,
            [tidy(length) for length in (dish.diameter, dish.focal_length, dish.offset, *self.positions.ravel())],
            blockage if blockage in ("none", "array") else tidy(self.wavelengths(parse_length(blockage))),
            {key: value for key, value in self._stored_element.items() if key != "incident_power"},
            feed.polarization,
            feed.tilt_deg,
            self.config.accuracy_db,
        )

    def plane_key(self, plane: Plane) -> str:
        """A hash of all that determines the plane's basis."""
        if plane not in self._keys:
            self._keys[plane] = digest(
                self._hardware_key, plane.frequency, plane.defocus, self.field_of_view_deg(plane)
            )
        return self._keys[plane]

    def method_key(self, method: MethodConfig) -> str:
        """A hash of all that determines a method's beams, given the plane and the scans."""
        options = method.model_dump(mode="json", exclude={"name"}, exclude_defaults=True)
        feed = self.config.feed
        ports = [
            self.inputs.get(feed.s_parameters or ""),
            self.port_impedance,
            self._stored_element.get("incident_power"),
        ]
        return digest(SYNTHESIS_VERSION, list(METRICS), options, ports, self.common_view_deg, len(self.cut_angles_deg))

    @cached_property
    def cut_angles_deg(self) -> np.ndarray:
        """The angles of the stored cuts: twelve to a beamwidth at the design frequency, within 81 and 801."""
        half = int(np.clip(12 * np.radians(self.common_view_deg) * self.reflector().diameter, 40, 400))
        return self.common_view_deg * np.arange(-half, half + 1) / half


def _rounded_view(sine: float) -> float:
    """The half-angle in degrees, rounded up to two figures."""
    degrees = min(float(np.degrees(np.arcsin(min(sine, 1)))), _WIDEST_DEFAULT_VIEW)
    unit = 10 ** (np.floor(np.log10(degrees)) - 1)
    return tidy(np.ceil(degrees / unit - 1e-9) * unit)
