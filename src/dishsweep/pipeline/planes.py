"""Describe a plane to a task, and keep its basis in a worker's memory from one task to the next."""

import json
import threading
from dataclasses import dataclass, replace
from functools import lru_cache
from math import radians
from pathlib import Path

from dishsweep.design.antennas import Antennas
from dishsweep.design.design import Design
from dishsweep.design.keys import digest
from dishsweep.design.sweep import Plane
from dishsweep.optics import Antenna, Basis, compute_basis
from dishsweep.store.basis_store import BasisStore
from dishsweep.store.files import write_text
from dishsweep.store.folder import ResultsFolder
from dishsweep.synthesis.beams import forget_basis


@dataclass(frozen=True)
class PlaneWork:
    """Tells a task which plane to work on. It is small, because it travels through the scheduler.

    `hardware` names the file in the results `folder` that describes the dish and the feed. `key` names the plane's
    store. `view_deg` is the half-angle of the field of view, and `elements` is the number of elements.
    `kept` says whether the plane's basis is stored on disk.
    """

    folder: ResultsFolder
    hardware: str
    key: str
    plane: Plane
    view_deg: float
    accuracy_db: float
    elements: int
    kept: bool

    @property
    def store(self) -> Path:
        return self.folder.basis(self.key)

    @property
    def antennas(self) -> Antennas:
        return _antennas(self.folder, self.hardware)

    @property
    def antenna(self) -> Antenna:
        return self.antennas.antenna(self.plane)


def planes_of(design: Design, folder: ResultsFolder, planes: list[Plane] | None = None) -> list[PlaneWork]:
    """Return the work of the design's own planes, or of the given `planes`. This also writes the hardware file."""
    hardware = _write_hardware(design, folder)
    kept_planes = set(design.sweep.planes) if design.config.keep_basis else set()
    elements = len(design.antennas.positions)
    return [
        PlaneWork(
            folder=folder,
            hardware=hardware,
            key=design.keys.plane(plane),
            plane=plane,
            view_deg=design.view.of(plane),
            accuracy_db=design.config.accuracy_db,
            elements=elements,
            kept=plane in kept_planes,
        )
        for plane in planes or design.sweep.planes
    ]


def _write_hardware(design: Design, folder: ResultsFolder) -> str:
    """Write a config of only the dish and the feed, for the workers to read. Return its name."""
    config = {key: design.stored[key] for key in ("frequency", "reflector", "feed")}
    config["sweep"] = {"frequency": f"{float(design.sweep.frequencies[0])!r} Hz"}
    name = digest(config)
    file = folder.hardware(name)
    text = json.dumps(config)
    if not file.exists() or file.read_bytes() != text.encode():
        write_text(file, text)
    return name


@lru_cache(maxsize=2)
def _antennas(folder: ResultsFolder, name: str) -> Antennas:
    return Design.from_resolved(folder.hardware(name).read_text(encoding="utf-8"), folder.root).antennas


_LOADED: dict[PlaneWork, Basis] = {}  # it holds one plane at most
_LOADING = threading.Lock()


def basis_of(work: PlaneWork) -> Basis:
    """Return a plane's basis, from its store or, if it is not kept on disk, by computing it.

    A worker keeps one plane in memory for all the methods, and frees it before it loads the next.
    """
    with _LOADING:
        if work not in _LOADED:
            alike = next((basis for other, basis in _LOADED.items() if _same_patterns(other, work)), None)
            forget_plane()
            if alike is not None:
                _LOADED[work] = replace(alike, antenna=work.antenna)
            elif work.kept:
                _LOADED[work] = BasisStore(work.store).basis(work.antenna)
            else:
                _LOADED[work] = compute_basis(work.antenna, radians(work.view_deg), work.accuracy_db)
        return _LOADED[work]


def _same_patterns(one: PlaneWork, other: PlaneWork) -> bool:
    """Return whether two planes have the same patterns. Designs that differ only in channels or S-parameters do."""
    return replace(one, hardware=other.hardware) == other


def forget_plane() -> None:
    """Free the plane that this process holds."""
    _LOADED.clear()
    forget_basis()
