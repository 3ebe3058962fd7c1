"""This module lists a survey's figures. They follow from the config, so the workflow knows them before any job runs."""

import numpy as np

from dishsweep.advice.goal import trade_of
from dishsweep.design.design import Design
from dishsweep.metrics.catalogue import SURVEY_SPEED


def maps(design: Design) -> dict[str, str]:
    """Return the metric of each map, by the figure's name.

    The four metrics that are usually traded have a map each. So has the goal's metric, if it is another one
    that each beam has.
    """
    usual_metrics = trade_of(design.config)
    metrics = {}
    if design.config.goal.metric not in (*usual_metrics, SURVEY_SPEED):
        metrics["map_goal"] = design.config.goal.metric
    for metric in usual_metrics:
        without_unit = metric.rpartition("_")[0]
        metrics[f"map_{without_unit}"] = metric
    return metrics


def paper_beams(design: Design) -> dict[str, tuple[float, float]]:
    """Return the defocus (λ) and the scan θ (degrees) of up to four beams, by the figure's name.

    They follow figures 2 to 5 of Gao and Liu (2011): the array is at the focus or 1 λ from it, and the beam is on the
    boresight or scanned. The nearest values of the sweep are taken, and no beam is repeated.
    """
    return {
        f"beam_{plane}_{aim}": (defocus, theta)
        for plane, defocus in _paper_defocuses(design.sweep.defocuses).items()
        for aim, theta in _paper_scans(design.sweep.thetas).items()
    }


def _paper_defocuses(defocuses: np.ndarray) -> dict[str, float]:
    """Choose the defocus nearest to the focus, and of the others the one nearest to 1 λ."""
    chosen = {"focus": float(min(defocuses, key=abs))}
    others = [defocus for defocus in defocuses if defocus != chosen["focus"]]
    if others:
        chosen["defocused"] = float(min(others, key=lambda defocus: abs(defocus - 1)))
    return chosen


def _paper_scans(thetas: np.ndarray) -> dict[str, float]:
    """Choose the θ nearest to the boresight, and of the others the one nearest to two thirds of the widest scan."""
    chosen = {"boresight": float(min(thetas, key=abs))}
    others = [theta for theta in thetas if theta != chosen["boresight"]]
    if others:
        wanted = 2 / 3 * np.abs(others).max()
        descending = others[::-1]  # Of two that are equally near, the greater one is taken.
        chosen["scanned"] = float(min(descending, key=lambda theta: abs(abs(theta) - wanted)))
    return chosen


def own_figures(design: Design) -> list[str]:
    """Return the names of the figures that only a band, a receiver, a mask or a list of beams has."""
    names = []
    if len(design.sweep.frequencies) > 1:
        names.append("band")
    if design.config.receiver is not None:
        names.append("sensitivity")
    if design.mask:
        names.append("mask")
    if design.sweep.beams is not None:
        names.append("footprint")
    if design.multibeam is not None:
        names += ["interference", "load"]
    return names


def figure_names(design: Design, study: bool = False) -> dict[str, list[str]]:
    """Return the names of all the figures, by group. One job draws each group."""
    trade = ["trade", *maps(design)]
    if study:
        trade += ["study_map", "study_front"]
    beams = ["geometry", "beam_recommended", "contours", *own_figures(design), *paper_beams(design)]
    return {"trade": trade, "beams": beams}
