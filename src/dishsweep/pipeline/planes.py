"""A plane as a task names it, and what a worker keeps of it from one task to the next."""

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
    """`hardware` names a file in the results `folder` that has the dish and the feed; `key`, the plane's store."""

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
    """The design's planes, or any others, with its hardware written where the workers find it."""
    config = {key: design.stored[key] for key in ("frequency", "reflector", "feed")}
    config["sweep"] = {"frequency": f"{float(design.sweep.frequencies[0])!r} Hz"}
    file, text = folder.hardware(name := digest(config)), json.dumps(config)
    if not file.exists() or file.read_bytes() != text.encode():
        write_text(file, text)
    own = set(design.sweep.planes if design.config.keep_basis else ())
    accuracy, count = design.config.accuracy_db, len(design.antennas.positions)
    return [
        PlaneWork(folder, name, design.keys.plane(p), p, design.view.of(p), accuracy, count, p in own)
        for p in planes or design.sweep.planes
    ]


@lru_cache(maxsize=2)
def _antennas(folder: ResultsFolder, name: str) -> Antennas:
    return Design.from_resolved(folder.hardware(name).read_text(encoding="utf-8"), folder.root).antennas


_LOADED: dict[PlaneWork, Basis] = {}
_LOADING = threading.Lock()


def basis_of(work: PlaneWork) -> Basis:
    """A worker keeps one plane for all the methods, and lets go of it before it loads the next.

    One that is not to be stored is computed here.
    """
    with _LOADING:
        if work not in _LOADED:
            alike = next((basis for other, basis in _LOADED.items() if _alike(other, work)), None)
            let_go()
            if alike is not None:
                _LOADED[work] = replace(alike, antenna=work.antenna)
            elif work.kept:
                _LOADED[work] = BasisStore(work.store).basis(work.antenna)
            else:
                _LOADED[work] = compute_basis(work.antenna, radians(work.view_deg), work.accuracy_db)
        return _LOADED[work]


def _alike(one: PlaneWork, other: PlaneWork) -> bool:
    """Whether they have the same patterns, as designs do that differ in their channels or S-parameters."""
    return replace(one, hardware=other.hardware) == other


def let_go() -> None:
    _LOADED.clear()
    forget_basis()
