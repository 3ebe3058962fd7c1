"""This module computes what a finished survey does not hold: a beam of another method, direction or defocus."""

import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from dishsweep.config.shaped import REGION_KEYS
from dishsweep.design.checks import refuse_impossible
from dishsweep.design.design import Design
from dishsweep.design.sweep import Plane
from dishsweep.design.view import View
from dishsweep.errors import DishsweepError
from dishsweep.metrics.catalogue import REGION_METRICS, SURVEY_SPEED
from dishsweep.metrics.cuts import cut_levels
from dishsweep.optics import Basis, compute_basis, direction
from dishsweep.stored.beam import StoredBeam
from dishsweep.synthesis import Beam, Method, synthesize

ANY_METHOD = {"method": "max_gain"}
"""This method suits every antenna. It fills the config where only the plane and the scan are to be checked."""

_FARTHEST = 10  # focal lengths behind the focus; no feed is farther, and the work grows fast with the distance


def check_defocus(surveyed: Design, plane: Plane) -> None:
    """Raise a ValueError if the array of the `surveyed` antenna cannot stand in this plane."""
    where = f"at defocus {plane.defocus:g} λ the array"
    if plane.defocus < -_FARTHEST * surveyed.antennas.path().focal_distance:
        raise ValueError(f"{where} is over {_FARTHEST} focal lengths from the focus; give defocus_wl in wavelengths")
    try:
        surveyed.antennas.skeleton(plane)
    except ValueError:
        raise ValueError(
            f"{where} is on or behind the {surveyed.config.reflector.mirror_name}; reduce defocus_wl"
        ) from None


def one_beam_design(
    surveyed: Design,
    config: dict[str, Any],
    plane: Plane,
    view_deg: float,
    scan_deg: tuple[float, float],
    method: Mapping[str, Any],
    caller: str,
) -> Design:
    """Return the design of one beam of the `surveyed` antenna, whose stored `config` is given as plain data.

    It has the survey's own physics, and it has passed the checks of a run. An error starts with the word `caller`.
    """
    theta_deg, phi_deg = scan_deg
    sweep = {
        "frequency": f"{plane.frequency!r} Hz",
        "defocus": f"{plane.defocus!r} lambda",
        "scan_theta_deg": float(theta_deg),
        "scan_phi_deg": float(phi_deg),
    }
    entry = _with_absolute_paths(method)  # the config's other paths start from the results folder
    changes = {"sweep": sweep, "synthesis": [entry], "multibeam": None, "field_of_view_deg": view_deg}
    if entry.get("method") != "for_goal":  # the goal may need what one beam does not have
        changes["goal"] = {}
    elif config["goal"].get("maximize") in REGION_METRICS and entry.keys().isdisjoint(REGION_KEYS):
        shaped = next(method for method in config["synthesis"] if method["method"] == "shaped")
        entry |= {key: value for key, value in shaped.items() if key in REGION_KEYS}
    else:
        changes["goal"] = _goal_of_one_beam(config["goal"])
    try:
        text = json.dumps(config | changes)
    except TypeError as problem:
        raise DishsweepError(f"{caller}: method: {problem}; use only numbers, text, lists and dicts") from None
    design = Design.from_resolved(text, surveyed.folder, caller, surveyed.antennas.solver)
    refuse_impossible(design)
    return design


def _goal_of_one_beam(goal: dict[str, Any]) -> dict[str, Any]:
    """Return a goal without the survey speed, which one beam lacks. The sensitivity needs the same weights."""
    limits = {metric: limit for metric, limit in goal.get("limits", {}).items() if metric != SURVEY_SPEED}
    if goal.get("maximize") == SURVEY_SPEED:
        goal = goal | {"maximize": "sensitivity_m2_k"}
    return goal | {"limits": limits}


def _with_absolute_paths(entry: Mapping[str, Any]) -> dict[str, Any]:
    """Return a copy of a method's entry in which each file's path starts from the root, and not from here."""
    placed = dict(entry)
    for key in ("file", "region"):
        if isinstance(placed.get(key), str | os.PathLike):
            placed[key] = str(Path(placed[key]).absolute())
    zones = placed.get("keep_out")
    if isinstance(zones, list | tuple):
        placed["keep_out"] = [_with_absolute_paths(zone) if isinstance(zone, Mapping) else zone for zone in zones]
    return placed


def form_configured_beam(design: Design, basis: Basis, plane: Plane, view: View) -> Beam:
    """Return the beam of a `one_beam_design`, as a run with the survey's `view` would form it."""
    (recipe,) = design.recipes
    scans = design.sweep.scans
    held = None
    anchor = recipe.anchor(plane.frequency)
    if anchor is not None:  # the weights are solved at another frequency, and only judged at this one
        anchor_plane = Plane(anchor, plane.defocus)
        view_deg = view.of(anchor_plane)
        if _reach_deg(design) > view.common_deg:  # a run would widen its view for this beam
            view_deg = max(view_deg, design.view.common_deg)
        antenna = design.antennas.antenna(anchor_plane)
        anchor_basis = compute_basis(antenna, np.radians(view_deg), design.config.accuracy_db)
        held, _ = recipe.form(anchor_basis, design.antennas, anchor, scans)
    _, (beam,) = recipe.form(basis, design.antennas, plane.frequency, scans, held)
    return beam


def _reach_deg(design: Design) -> float:
    """Return how far from the boresight the scan of a `one_beam_design` reaches, with its region and its nulls."""
    (method,) = design.config.synthesis
    scan_deg = abs(design.sweep.thetas[0]) + np.degrees(method.build().reach)
    nulls_deg = [abs(null.theta_deg) + null.radius_deg for null in getattr(method, "nulls", ())]
    return float(max([scan_deg, *nulls_deg]))


def form_beam_of_method(design: Design, basis: Basis, plane: Plane, method: Method) -> Beam:
    """Return the beam of a `Method` object, with the amplifier, receiver, mask and scan of a `one_beam_design`."""
    receiver = None
    if design.config.receiver is not None:
        receiver = design.config.receiver.build(plane.frequency, design.antennas.port_ohms)
    amplifier = design.config.feed.build_amplifier()
    theta, phi = np.radians(design.sweep.scans[0])
    try:
        (beam,) = synthesize(basis, method, theta, phi, receiver=receiver, mask=design.mask, amplifier=amplifier)
    except ValueError as problem:
        raise DishsweepError(f"synthesize: {type(method).__name__}: {problem}") from problem
    return beam


def compute_cuts(basis: Basis, beam: StoredBeam, angles_deg: np.ndarray) -> list[np.ndarray]:
    """Return the target, co-polar and cross-polar gains (cut, angle) of a new beam, in dBi."""
    theta = np.radians([beam.theta_deg])
    phi = np.radians([beam.phi_deg])
    angles = np.radians(angles_deg)
    taper_db = getattr(beam._new_method, "target_taper_db", None)
    (target,) = cut_levels(basis.targets(direction(theta, phi), taper_db), theta, phi, angles)
    if beam.weights is None:
        return [target, np.full_like(target, np.nan), np.full_like(target, np.nan)]
    co, cross = cut_levels(basis.field_of(beam.weights[None]), theta, phi, angles)[0]
    return [target, co, cross]
