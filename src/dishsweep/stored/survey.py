"""This module reads a finished survey from a results folder or an archive."""

import json
import math
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from copy import copy
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from dishsweep.advice.goal_trial import GoalTrial
from dishsweep.advice.study import StudyVerdict
from dishsweep.advice.tolerance import ONLY_WORST_FREQUENCY, RANGES
from dishsweep.advice.verdict import Verdict
from dishsweep.config.models import GoalConfig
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
from dishsweep.stored.config import stored_config
from dishsweep.stored.cuts import beam_levels, target_levels
from dishsweep.stored.new_beams import (
    ANY_METHOD,
    check_defocus,
    compute_cuts,
    form_beam_of_method,
    form_configured_beam,
    one_beam_design,
)
from dishsweep.synthesis import Method

if TYPE_CHECKING:
    import xarray as xr

Which = int | str | dict[str, Any] | None
"""This names a design of a study, by its number or by its varied values."""

_LOAD_BELOW = 5e8  # bytes; a smaller survey is read at once, so a later run cannot change it under its reader
_OFF_THE_POLE = 2e-5  # radians; Ludwig's axes are not defined at θ = 180°, so the field is taken this far from there


class StoredSurvey:
    """This reads a survey for the plots and the commands. `dishsweep.Survey` adds the public face, and documents it.

    Of a study it shows one design at a time, at first the best; `design_number` says which. Where an argument is left
    out, the recommended choice or the first value is taken. `checked` says that the run that is under way has
    checked the stores already.
    """

    def __init__(self, location: Location, checked: bool = False) -> None:
        if not checked:
            require_whole(location.survey)
        self.location = location
        self._checked = checked
        group = Group(location.survey, require_checksums(location.survey).original_root(location.survey))
        self.attributes = group.attributes
        self._variables = Variables(group, {})
        self._bases: dict[Plane, Basis] = {}
        self._solver = json.loads(self.attributes["versions"])["solver"]
        self._study_record = json.loads(self.attributes.get("study", "null"))
        self.study: StudyVerdict | None = None
        self.design_number = 0
        if self._study_record is not None:
            goal = GoalConfig(**self._study_record["common"]["goal"])
            outcomes = {name: self.stored(name) for name in (*OUTCOMES, "frequency") if self.has(name)}
            self.study = StudyVerdict(self._study_record["varied"], goal, outcomes)
            self.design_number = self.study.best
            self._variables = self._variables.of_design(self.design_number)
        for text in self._format_warnings():
            warnings.warn(text, DishsweepWarning, stacklevel=3)

    @cached_property
    def dataset(self) -> "xr.Dataset":
        """Return survey.zarr, with whatever the user has added to it."""
        dataset = open_dataset(self._variables.arrays)
        if dataset.nbytes < _LOAD_BELOW:
            for name, variable in dataset.load().variables.items():
                self._variables.loaded[str(name)] = variable.values
        additions = self.location.additions()
        if additions:
            return with_additions(dataset, self._variables.arrays, additions, _LOAD_BELOW)
        return dataset

    def of_design(self, design: Which) -> Self:
        """Return the same study, showing another of its designs. None changes nothing."""
        if design is None:
            return self
        with self._naming_the_survey():
            if self.study is None:
                raise ValueError("is not a study, so it has no designs to choose from")
            number = number_of(self.study.varied, design)
        if number == self.design_number:
            return self
        other = copy(self)
        for cached in ("_configured_design", "design", "verdict"):
            vars(other).pop(cached, None)
        other.design_number = number
        other._variables = self._variables.of_design(number)
        other._bases = {}
        return other

    def every_design(self, name: str, numbers: np.ndarray) -> np.ndarray:
        """Return a variable for some of a study's designs, padded as it is stored."""
        return take(self._variables.arrays[name], {"design": numbers})

    def has(self, name: str) -> bool:
        """Return whether the survey stores a variable."""
        return name in self._variables.arrays.names

    def dimensions(self, name: str) -> tuple[str, ...]:
        """Return the dimensions of a variable, as `stored` gives it."""
        return self._variables.dimensions(name)

    def stored(self, name: str, at: dict[str, Any] | None = None) -> np.ndarray:
        """Return a variable. For each dimension that it names, `at` gives one index or several."""
        return self._variables.take(name, at)

    @property
    def warnings(self) -> list[str]:
        """Return the warnings of the run, after any about the age of its format."""
        return [*self._format_warnings(), *json.loads(self.attributes["warnings"])]

    def _format_warnings(self) -> list[str]:
        if self.attributes["format_version"] > 1:
            return []
        if self.location.path.is_dir():
            renew = "give its config to `dishsweep run` again"
        else:
            renew = "unzip it and give its config.json to `dishsweep run`"
        return [
            f"{self.location.path}: its eirp_dbw is by the old definition, which counts all of the amplifiers' power "
            f"as radiated, and can be several dB too high; so can any advice that rests on it. To renew it, {renew}."
        ]

    @cached_property
    def design(self) -> Design:
        """Return the design that was surveyed, with the physics of the version that ran it."""
        design = self._configured_design
        if design.config.goal.refine:  # the run added planes to those of the config
            return design.at_defocuses(self.stored("defocus").tolist())
        return design

    @cached_property
    def _configured_design(self) -> Design:
        return Design.from_resolved(json.dumps(self._config()), self.location.inputs_root, solver=self._solver)

    def _config(self) -> dict[str, Any]:
        return stored_config(self.attributes, self._study_record, self.design_number)

    @cached_property
    def verdict(self) -> Verdict:
        """Return the verdict on the stored metrics."""
        values = {name: self.stored(name) for name in METRICS if self.has(name)}
        facts = {name: self.stored(name) for name in FACTS if self.has(name)}
        is_best = self.study is None or self.design_number == self.study.best
        if self.design.config.goal.refine:
            facts["swept"] = self._configured_design.sweep.defocuses
        for name in RANGES:
            if is_best and name in self.attributes:
                facts[name] = np.array(self.attributes[name], float)
        if "over_band" not in self._config()["goal"]:
            facts[ONLY_WORST_FREQUENCY] = np.array(True)
        trial = None
        if is_best and "goal_trial" in self.attributes:
            trial = GoalTrial.from_json(self.attributes["goal_trial"])
        verdict = Verdict(self.design.config, self.stored("defocus"), self.stored("status"), values, facts, trial)
        if is_best:
            verdict.warnings = self.warnings
        return verdict

    @contextmanager
    def _naming_the_survey(self) -> Iterator[None]:
        """Turn a ValueError into a DishsweepError that starts with the survey's path."""
        try:
            yield
        except ValueError as problem:
            raise DishsweepError(f"{self.location.path}: {problem}") from None

    def _read(self, name: str, at: dict[str, int]) -> Any:
        """Return what `stored` does, but a single value as a plain Python one."""
        values = self.stored(name, at)
        return values if values.ndim else values.item()

    def _index(self, axis: str, value: str | float | None, default: int = 0) -> int:
        with self._naming_the_survey():
            return index_of(axis, self.stored(axis), value, default)

    def _plane_index(
        self, defocus_wl: float | None, frequency_hz: float | None, method: int | None = None
    ) -> dict[str, int]:
        _, best_defocus = self.verdict.judgement.best(method)
        return {
            "frequency": self._index("frequency", frequency_hz),
            "defocus": self._index("defocus", defocus_wl, best_defocus),
        }

    def _scan_index(self, theta_deg: float | None, phi_deg: float | None, beam: int | str | None) -> dict[str, int]:
        with self._naming_the_survey():
            row, column = scan_of(self.design.sweep, theta_deg, phi_deg, beam)
        return {"scan_theta": row, "scan_phi": column}

    def _beam_index(
        self, synthesis: str | None, defocus_wl: float | None, frequency_hz: float | None, scan: dict[str, int]
    ) -> dict[str, int]:
        best_method, _ = self.verdict.choice
        method = self._index("synthesis", synthesis, best_method)
        return {"synthesis": method} | self._plane_index(defocus_wl, frequency_hz, method) | scan

    def _find_plane(self, defocus_wl: float | None, frequency_hz: float | None) -> tuple[Plane, float, str | None]:
        """Return a plane, its field of view in degrees, and the key of its basis, which is None if it was not swept."""
        if defocus_wl is not None and not _is_finite_number(defocus_wl):
            raise DishsweepError(f"defocus_wl must be a finite number of wavelengths, not {defocus_wl!r}")
        frequency = self._read("frequency", {"frequency": self._index("frequency", frequency_hz)})
        if defocus_wl is None or self._was_swept(defocus_wl):
            at = self._plane_index(defocus_wl, frequency)
            plane = Plane(frequency, self._read("defocus", at))
            return plane, self._read("field_of_view_deg", at), self._read("basis_key", at)
        plane = Plane(frequency, float(defocus_wl))
        with self._naming_the_survey():
            check_defocus(self.design, plane)
        return plane, self.design.view.of(plane), None

    def _was_swept(self, defocus_wl: float) -> bool:
        with suppress(ValueError):
            index_of("defocus", self.stored("defocus"), defocus_wl)
            return True
        return False

    def basis(self, defocus_wl: float | None = None, frequency_hz: float | None = None) -> Basis:
        """Return the element patterns of a plane. They are computed if the survey does not store them."""
        plane, view_deg, key = self._find_plane(defocus_wl, frequency_hz)
        if plane not in self._bases:
            self._bases = {}  # a basis is large, so only one is kept
            self._bases[plane] = self._load_basis(plane, view_deg, key)
        return self._bases[plane]

    def _load_basis(self, plane: Plane, view_deg: float, key: str | None) -> Basis:
        self.location.require_true_inputs()
        if key is None:  # no run has checked this plane
            one_beam_design(self.design, self._config(), plane, view_deg, (0, 0), ANY_METHOD, f"at {plane}")
        antenna = self.design.antennas.antenna(plane)
        if key is None or not self.location.basis(key).exists():
            return compute_basis(antenna, float(np.radians(view_deg)), self.design.config.accuracy_db)
        store = self.location.basis(key)
        if not self._checked:
            require_whole(store)
        return BasisStore(store).basis(antenna)

    def summed(self, beam: StoredBeam, weights: np.ndarray, theta_deg: ArrayLike, phi_deg: ArrayLike) -> np.ndarray:
        """Return the field (2, ...) of any weights (N,) in a beam's plane, by the direct sum."""
        self.location.require_true_inputs()
        antenna = self.design.antennas.antenna(Plane(beam.frequency_hz, beam.defocus_wl))
        theta = np.radians(theta_deg) + 0.0
        at_the_back_pole = np.cos(theta) < 1e-10 - 1
        toward = direction(np.where(at_the_back_pole, theta - _OFF_THE_POLE, theta), np.radians(phi_deg))
        field = whole_sphere(antenna, weights, toward.reshape(3, -1), self.design.config.accuracy_db)
        return field.reshape(2, *toward.shape[1:])

    def beam(
        self,
        synthesis: str | None = None,
        defocus_wl: float | None = None,
        theta_deg: float | None = None,
        phi_deg: float | None = None,
        frequency_hz: float | None = None,
        *,
        beam: int | str | None = None,
    ) -> StoredBeam:
        """Return one of the survey's own beams. From a list of beams, `beam` picks one by its number or its name."""
        at = self._beam_index(synthesis, defocus_wl, frequency_hz, self._scan_index(theta_deg, phi_deg, beam))
        label, frequency, defocus, theta, phi = (self._read(axis, at) for axis in BEAM)
        status = self._read("status", at)
        metrics = {metric: self._read(metric, at) for metric in METRICS if self.has(metric)}
        stored_weights = self._read("weight", at)
        weights = None if np.isnan(stored_weights).any() else stored_weights.copy()
        name = self._read("beam_name", at) if self.has("beam_name") else None
        return StoredBeam(label, frequency, defocus, theta, phi, status, metrics, weights, self, name)

    def stored_cuts(self, beam: StoredBeam) -> list[np.ndarray]:
        """Return a beam's target, co-polar and cross-polar gains (cut, angle) in dBi, at the angles `cut_angle`."""
        if beam._new_method is not None:
            return compute_cuts(self.basis(beam.defocus_wl, beam.frequency_hz), beam, self.stored("cut_angle"))
        scan = self._scan_index(beam.theta_deg, beam.phi_deg, beam.name)
        at = self._beam_index(beam.synthesis, beam.defocus_wl, beam.frequency_hz, scan)
        chosen = {axis: np.array([index]) for axis, index in at.items()}
        cuts = [target_levels(self, chosen), *beam_levels(self, chosen)]
        return [gains.reshape(gains.shape[-2:]) for gains in cuts]

    def synthesize(
        self,
        method: Mapping[str, Any] | Method,
        defocus_wl: float | None = None,
        theta_deg: float = 0.0,
        phi_deg: float = 0.0,
        frequency_hz: float | None = None,
    ) -> StoredBeam:
        """Return a new beam. `method` is an entry of the config's `synthesis` list, or a `Method`."""
        if not isinstance(method, Mapping | Method):
            raise DishsweepError(
                "synthesize: method must be a dict such as {'method': 'max_gain'}, "
                f"or an object such as dishsweep.synthesis.MaxGain(), not {method!r}"
            )
        plane, view_deg, _ = self._find_plane(defocus_wl, frequency_hz)
        basis = self.basis(plane.defocus, plane.frequency)
        entry = ANY_METHOD if isinstance(method, Method) else method
        scan_deg = (theta_deg, phi_deg)
        design = one_beam_design(self.design, self._config(), plane, view_deg, scan_deg, entry, "synthesize")
        if isinstance(method, Method):
            label = type(method).__name__
            built = method
            formed = form_beam_of_method(design, basis, plane, method)
        else:
            (configured,) = design.config.synthesis
            label = configured.label
            built = configured.build()
            formed = form_configured_beam(design, basis, plane, self.design.view)
        return StoredBeam(
            synthesis=label,
            frequency_hz=plane.frequency,
            defocus_wl=plane.defocus,
            theta_deg=theta_deg,
            phi_deg=phi_deg,
            status=formed.status,
            metrics=formed.metrics,
            weights=formed.weights,
            _survey=self,
            _new_method=built,
        )


def _is_finite_number(value: Any) -> bool:
    try:
        return math.isfinite(value)
    except TypeError:
        return False
