"""This module gives the cuts of a survey's own beams. If the survey keeps none, it computes them from the weights."""

import itertools
from typing import Any, Protocol

import numpy as np

from dishsweep.design.cuts import beam_cuts, target_cuts
from dishsweep.design.design import Design
from dishsweep.design.sweep import Plane
from dishsweep.optics import Basis
from dishsweep.store.location import Location
from dishsweep.store.survey_store import BEAM, CUT_LEVELS

Indices = dict[str, np.ndarray]
"""These pick some beams. They are indices along each axis of `BEAM`, by the axis's name."""


class _Survey(Protocol):
    """This is what the cuts need of a `StoredSurvey`."""

    location: Location

    @property
    def design(self) -> Design: ...

    def stored(self, name: str, at: dict[str, Any] | None = None) -> np.ndarray: ...

    def basis(self, defocus_wl: float | None = None, frequency_hz: float | None = None) -> Basis: ...


def chosen_scans(survey: _Survey, chosen: Indices) -> list[tuple[float, float]]:
    """Return θ and φ of each chosen scan, in degrees, with φ running fastest."""
    return [survey.design.sweep.scan(row, column) for row in chosen["scan_theta"] for column in chosen["scan_phi"]]


def beam_levels(survey: _Survey, chosen: Indices) -> list[np.ndarray]:
    """Return the co-polar and the cross-polar gains in dBi. Each has the axes of `BEAM`, the cut and the angle."""
    if survey.design.config.keep_cuts:
        return [survey.stored(name, chosen) for name in CUT_LEVELS]
    weights = survey.stored("weight", chosen)
    angles = np.radians(survey.stored("cut_angle"))
    scans = np.tile(chosen_scans(survey, chosen), (len(weights), 1))  # each method has the same scans
    frequencies = survey.stored("frequency", chosen).tolist()
    defocuses = survey.stored("defocus", chosen).tolist()
    cuts = np.empty((*weights.shape[:-1], len(CUT_LEVELS), len(survey.stored("cut")), len(angles)), np.float32)
    for (row, frequency), (column, defocus) in itertools.product(enumerate(frequencies), enumerate(defocuses)):
        plane_weights = weights[:, row, column].reshape(len(scans), -1)
        plane_cuts = beam_cuts(survey.basis(defocus, frequency), plane_weights, scans, angles)
        cuts[:, row, column] = plane_cuts.reshape(cuts[:, row, column].shape)
    return list(np.moveaxis(cuts, len(BEAM), 0))


def target_axes(survey: _Survey) -> tuple[str, ...]:
    """Return the axes of `BEAM` along which the targets differ."""
    shared_axes = ("frequency", "scan_theta", "scan_phi")
    return ("synthesis", *shared_axes) if any(_tapers_db(survey)) else shared_axes


def target_levels(survey: _Survey, chosen: Indices) -> np.ndarray:
    """Return the gains of the least-squares targets in dBi. They have the `target_axes`, the cut and the angle."""
    design = survey.design
    axes = target_axes(survey)
    if design.config.keep_cuts:
        return survey.stored("cut_method_target_dbi" if "synthesis" in axes else "cut_target_dbi", chosen)
    survey.location.require_true_inputs()
    tapers_db = [_tapers_db(survey)[method] for method in chosen["synthesis"]] if "synthesis" in axes else [None]
    scans = np.array(chosen_scans(survey, chosen))
    angles = np.radians(survey.stored("cut_angle"))
    cuts = []
    for taper_db, frequency in itertools.product(tapers_db, chosen["frequency"]):
        first_plane = {"frequency": frequency, "defocus": 0}  # a run takes the targets from this plane too
        plane = Plane(float(survey.stored("frequency", first_plane)), float(survey.stored("defocus", first_plane)))
        view_deg = float(survey.stored("field_of_view_deg", first_plane))
        antenna = design.antennas.antenna(plane)
        cuts.append(target_cuts(antenna, view_deg, design.config.accuracy_db, taper_db, scans, angles))
    return np.reshape(cuts, [*(len(chosen[axis]) for axis in axes), -1, len(angles)])


def _tapers_db(survey: _Survey) -> list[float | None]:
    """Return each method's own `target_taper_db`, or None if it has the common target."""
    return [getattr(method, "target_taper_db", None) for method in survey.design.config.synthesis]
