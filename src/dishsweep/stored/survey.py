"""A finished survey, from a results folder or an archive."""

import json
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from copy import copy, deepcopy
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from dishsweep.advice.study import StudyVerdict
from dishsweep.advice.verdict import Verdict
from dishsweep.config.models import GoalConfig
from dishsweep.design.checks import refuse_impossible
from dishsweep.design.design import Design
from dishsweep.design.lookup import index_of, scan_of
from dishsweep.design.study import number_of
from dishsweep.design.sweep import Plane
from dishsweep.errors import DishsweepError, DishsweepWarning
from dishsweep.metrics.catalogue import METRICS
from dishsweep.optics import Basis, compute_basis, direction
from dishsweep.optics.radiation.direct import whole_sphere
from dishsweep.store.arrays import Group, take
from dishsweep.store.basis_store import BasisStore
from dishsweep.store.checksums import require_checksums, require_whole
from dishsweep.store.datasets import open_dataset, with_additions
from dishsweep.store.location import Location
from dishsweep.store.study_store import OUTCOMES
from dishsweep.store.survey_store import BEAM, FACTS
from dishsweep.store.variables import Variables
from dishsweep.stored.beam import StoredBeam

if TYPE_CHECKING:
    import xarray as xr

Which = int | str | dict[str, Any] | None
"""A study's design, by its number or by its varied values."""

_LOAD_BELOW = 5e8  # bytes; a smaller survey is read at once, so a later run cannot change it under its reader


class StoredSurvey:
    """`dataset` is survey.zarr. Where an argument is left out, the recommended choice or the first value is taken.

    Of a study, that is the best design's. The public names are `dataset`, `warnings`, `basis`, `beam` and `synthesize`;
    the rest serve dishsweep's own commands.
    """

    def __init__(self, location: Location, checked: bool = False) -> None:
        """`checked`: the run that is under way has checked the stores already."""
        if not checked:
            require_whole(location.survey)
        self.location = location
        self._checked = checked
        group = Group(location.survey, require_checksums(location.survey).original_root(location.survey))
        self.attributes, self._variables = group.attributes, Variables(group, {})
        self._bases: dict[Plane, Basis] = {}
        self._solver = json.loads(self.attributes["versions"])["solver"]
        self._record, self._number, self.study = json.loads(self.attributes.get("study", "null")), 0, None
        if self._record is not None:
            goal, outcomes = (
                GoalConfig(**self._record["common"]["goal"]),
                {name: self.stored(name) for name in OUTCOMES},
            )
            self.study = StudyVerdict(self._record["varied"], goal, outcomes)
            self._number, self._variables = self.study.best, self._variables.of_design(self.study.best)
        for text in self._outdated:
            warnings.warn(text, DishsweepWarning, stacklevel=3)

    @cached_property
    def dataset(self) -> "xr.Dataset":
        dataset = open_dataset(self._variables.arrays)
        if dataset.nbytes < _LOAD_BELOW:
            self._variables.loaded |= {
                str(name): variable.values for name, variable in dataset.load().variables.items()
            }
        if additions := self.location.additions():
            return with_additions(dataset, self._variables.arrays, additions, _LOAD_BELOW)
        return dataset

    def of_design(self, design: Which) -> "StoredSurvey":
        """A study with another design than its best as the default. None changes nothing."""
        if design is None:
            return self
        with self._naming():
            if self.study is None:
                raise ValueError("is not a study, so it has no designs to choose from")
            number = number_of(self.study.varied, design)
        if number == self._number:
            return self
        other = copy(self)
        for cached in ("design", "verdict"):
            vars(other).pop(cached, None)
        other._number, other._variables, other._bases = number, self._variables.of_design(number), {}
        return other

    def every_design(self, name: str, numbers: np.ndarray) -> np.ndarray:
        """A variable of some of a study's designs, padded as it is stored."""
        return take(self._variables.arrays[name], {"design": numbers})

    def has(self, name: str) -> bool:
        return name in self._variables.arrays.names

    def dimensions(self, name: str) -> tuple[str, ...]:
        return self._variables.dimensions(name)

    def stored(self, name: str, at: dict[str, Any] | None = None) -> np.ndarray:
        """A variable, at an index or at some along each of the dimensions named."""
        return self._variables.take(name, at)

    @property
    def warnings(self) -> list[str]:
        return [*self._outdated, *json.loads(self.attributes["warnings"])]

    @property
    def _outdated(self) -> list[str]:
        if self.attributes["format_version"] > 1:
            return []
        renew = "unzip it and give its config.json to `dishsweep run`"
        if self.location.path.is_dir():
            renew = "give its config to `dishsweep run` again"
        return [
            f"{self.location.path}: its eirp_dbw is by the old definition, which counts all of the amplifiers' power "
            f"as radiated, and can be several dB too high; so can any advice that rests on it. To renew it, {renew}."
        ]

    @cached_property
    def design(self) -> Design:
        design = Design.from_resolved(json.dumps(self._config), self.location.inputs_root, solver=self._solver)
        return design.at_defocuses(self.stored("defocus").tolist()) if design.config.goal.refine else design

    @property
    def _config(self) -> dict[str, Any]:
        if self._record is None:
            return json.loads(self.attributes["config"])
        return deepcopy(self._record["common"] | self._record["designs"][self._number])

    @cached_property
    def verdict(self) -> Verdict:
        values = {name: self.stored(name) for name in METRICS if self.has(name)}
        facts = {name: self.stored(name) for name in FACTS if self.has(name)}
        if "held_range" in self.attributes and (self.study is None or self._number == self.study.best):
            facts["held_range"] = np.array(self.attributes["held_range"], float)
        return Verdict(self.design.config, self.stored("defocus"), self.stored("status"), values, facts)

    @contextmanager
    def _naming(self) -> Iterator[None]:
        try:
            yield
        except ValueError as problem:
            raise DishsweepError(f"{self.location.path}: {problem}") from None

    def _index(self, axis: str, value: str | float | None, default: int = 0) -> int:
        with self._naming():
            return index_of(axis, self.stored(axis), value, default)

    def _plane(self, defocus_wl: float | None, frequency_hz: float | None, method: int | None = None) -> dict[str, int]:
        return {
            "frequency": self._index("frequency", frequency_hz),
            "defocus": self._index("defocus", defocus_wl, self.verdict.judgement.best(method)[1]),
        }

    def _read(self, name: str, at: dict[str, int]) -> Any:
        values = self.stored(name, at)
        return values if values.ndim else values.item()

    def basis(
        self, defocus_wl: float | None = None, frequency_hz: float | None = None, *, design: Which = None
    ) -> Basis:
        """A plane's element patterns. Where the survey has no store for them, they are computed again."""
        if (other := self.of_design(design)) is not self:
            return other.basis(defocus_wl, frequency_hz)
        at = self._plane(defocus_wl, frequency_hz)
        plane = Plane(self._read("frequency", at), self._read("defocus", at))
        if plane not in self._bases:
            self.location.require_true_inputs()
            antenna, store = self.design.antennas.antenna(plane), self.location.basis(self._read("basis_key", at))
            view, accuracy = (float(np.radians(self._read("field_of_view_deg", at))), self.design.config.accuracy_db)
            if store.exists() and not self._checked:
                require_whole(store)
            self._bases = {}
            self._bases[plane] = (
                BasisStore(store).basis(antenna) if store.exists() else compute_basis(antenna, view, accuracy)
            )
        return self._bases[plane]

    def summed(self, beam: StoredBeam, weights: np.ndarray, theta_deg: ArrayLike, phi_deg: ArrayLike) -> np.ndarray:
        """The field (2, ...) of any weights in a beam's plane, by the direct sum."""
        self.location.require_true_inputs()
        antenna = self.design.antennas.antenna(Plane(beam.frequency_hz, beam.defocus_wl))
        theta = np.radians(theta_deg) + 0.0
        toward = direction(theta - 2e-5 * (np.cos(theta) < 1e-10 - 1), np.radians(phi_deg))  # Ludwig's axes need a φ
        field = whole_sphere(antenna, weights, toward.reshape(3, -1), self.design.config.accuracy_db)
        return field.reshape(2, *toward.shape[1:])

    def _scan(self, theta_deg: float | None, phi_deg: float | None, beam: int | str | None) -> dict[str, int]:
        with self._naming():
            return dict(zip(BEAM[3:], scan_of(self.design.sweep, theta_deg, phi_deg, beam), strict=True))

    def _beam_index(
        self, synthesis: str | None, defocus_wl: float | None, frequency_hz: float | None, scan: dict[str, int]
    ) -> dict[str, int]:
        method = self._index("synthesis", synthesis, self.verdict.choice[0])
        return {"synthesis": method} | self._plane(defocus_wl, frequency_hz, method) | scan

    def beam(
        self,
        synthesis: str | None = None,
        defocus_wl: float | None = None,
        theta_deg: float | None = None,
        phi_deg: float | None = None,
        frequency_hz: float | None = None,
        *,
        beam: int | str | None = None,
        design: Which = None,
    ) -> StoredBeam:
        """A beam of the survey. Its coordinates must be the survey's own: nothing is interpolated.

        Of a list of beams, `beam` gives one by its number or its name.
        """
        if (other := self.of_design(design)) is not self:
            return other.beam(synthesis, defocus_wl, theta_deg, phi_deg, frequency_hz, beam=beam)
        at = self._beam_index(synthesis, defocus_wl, frequency_hz, self._scan(theta_deg, phi_deg, beam))
        label, frequency, defocus, theta, phi, status, weights = (
            self._read(n, at) for n in (*BEAM, "status", "weight")
        )
        metrics = {metric: self._read(metric, at) for metric in METRICS if self.has(metric)}
        kept = None if np.isnan(weights).any() else weights.copy()
        name = self._read("beam_name", at) if self.has("beam_name") else None
        return StoredBeam(label, frequency, defocus, theta, phi, status, metrics, kept, self, name)

    def stored_cuts(self, beam: StoredBeam) -> list[np.ndarray]:
        """The target, co- and cross-polar gains (cut, angle) of one of the survey's own beams."""
        scan = self._scan(beam.theta_deg, beam.phi_deg, beam.name)
        at = self._beam_index(beam.synthesis, beam.defocus_wl, beam.frequency_hz, scan)
        target = "method_target" if self.has("cut_method_target_dbi") else "target"
        return [self._read(f"cut_{name}_dbi", at) for name in (target, "co", "cross")]

    def synthesize(
        self,
        method: dict[str, Any],
        defocus_wl: float | None = None,
        theta_deg: float = 0.0,
        phi_deg: float = 0.0,
        frequency_hz: float | None = None,
        *,
        design: Which = None,
    ) -> StoredBeam:
        """A new beam toward any direction in view. `method` is an entry of the config's `synthesis` list."""
        if (other := self.of_design(design)) is not self:
            return other.synthesize(method, defocus_wl, theta_deg, phi_deg, frequency_hz)
        at = self._plane(defocus_wl, frequency_hz)
        frequency, defocus, view = (self._read(name, at) for name in ("frequency", "defocus", "field_of_view_deg"))
        basis, config = self.basis(defocus, frequency), self._config
        config["sweep"] |= {
            "beams": None,
            "scan_theta_deg": float(theta_deg),
            "scan_phi_deg": float(phi_deg),
            "frequency": f"{frequency!r} Hz",
        }
        method = method | ({"file": str(Path(method["file"]).absolute())} if "file" in method else {})
        config |= {"synthesis": [method], "goal": {}, "multibeam": None, "field_of_view_deg": view}
        alone = Design.from_resolved(json.dumps(config), self.location.inputs_root, "synthesize", self._solver)
        refuse_impossible(alone)
        (recipe,), chosen, scans, held = alone.recipes, alone.config.synthesis[0], alone.sweep.scans, None
        if (anchor := recipe.anchor(frequency)) is not None:
            there = compute_basis(
                alone.antennas.antenna(Plane(anchor, defocus)), np.radians(view), config["accuracy_db"]
            )
            held = recipe.form(there, alone.antennas, anchor, scans)[0]
        (new,) = recipe.form(basis, alone.antennas, frequency, scans, held)[1]
        return StoredBeam(
            chosen.label, frequency, defocus, theta_deg, phi_deg, new.status, new.metrics, new.weights, self
        )
