"""Which figures a survey has. This follows from its config, so the workflow knows it before any job runs."""

import numpy as np

from dishsweep.advice.goal import trade_of
from dishsweep.design.design import Design


def maps(design: Design) -> dict[str, str]:
    """Each map's metric: the goal's own, if it is not among the usual four, and those."""
    trade = trade_of(design.config)
    usual = {f"map_{metric.rpartition('_')[0]}": metric for metric in trade}
    return usual if (own := design.config.goal.metric) in trade else {"map_goal": own} | usual


def paper_beams(design: Design) -> dict[str, tuple[float, float]]:
    """(defocus, θ) of the paper's figures 2 to 5, or the nearest that the sweep has, without repeats."""
    focus = float(min(design.sweep.defocuses, key=abs))
    others = [d for d in design.sweep.defocuses if d != focus]
    boresight = float(min(design.sweep.thetas, key=abs))
    scans = [theta for theta in design.sweep.thetas if theta != boresight]
    planes = {"focus": focus} | ({"defocused": float(min(others, key=lambda d: abs(d - 1)))} if others else {})
    aims = {"boresight": boresight}
    if scans:
        aims["scanned"] = float(min(scans[::-1], key=lambda theta: abs(abs(theta) - 2 / 3 * np.abs(scans).max())))
    return {f"beam_{plane}_{aim}": (defocus, theta) for plane, defocus in planes.items() for aim, theta in aims.items()}


def own_figures(design: Design) -> list[str]:
    """Those that only some surveys have, and their page shows."""
    listed = ["footprint"] * (design.sweep.beams is not None) + ["interference", "load"] * (
        design.multibeam is not None
    )
    return ["sensitivity"] * (design.config.receiver is not None) + listed


def figure_names(design: Design, study: bool = False) -> dict[str, list[str]]:
    """By group; each group is one job."""
    beams = ["geometry", "beam_recommended", *own_figures(design), *paper_beams(design)]
    return {"trade": ["trade", *maps(design), *["study_map", "study_front"] * study], "beams": beams}
