"""This module chooses the method that `for_goal` stands for: the goal's own objective, under the goal's own limits."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from dishsweep.config.hardware import CommonConfig
from dishsweep.config.methods import (
    ConstrainedConfig,
    MaxGainConfig,
    MaxSensitivityConfig,
    MethodConfig,
    SharedPowerConfig,
)
from dishsweep.config.models import GoalConfig
from dishsweep.config.shaped import REGION_KEYS, RegionKeys, ShapedConfig, area_of
from dishsweep.synthesis.constraints import HOLDS_WITHIN_DB

_OBJECTIVES = {
    "eirp": ("eirp_dbw", "eirp_p05_dbw", "eirp_p50_dbw", "eirp_p95_dbw"),
    "gain": ("gain_dbi", "gain_p05_dbi", "gain_p50_dbi", "gain_p95_dbi", "peak_gain_dbi", "aperture_efficiency"),
    "sensitivity": ("g_over_t_dbk", "sensitivity_m2_k", "survey_speed"),
    "centre": ("shared_eirp_dbw",),
    "edge": ("edge_eirp_dbw",),
    "region_eirp": ("coverage_eirp_dbw", "coverage_eirp_p05_dbw"),
    "region_gain": ("coverage_gain_dbi", "coverage_g_over_t_dbk"),
}
"""Each objective that a solver has serves these metrics."""

_POINTING_SHARE = 0.99  # of the goal's limit on the pointing error; a method may miss its own limit by 0.5 %


@dataclass(frozen=True)
class GoalSolver:
    """`method` solves for a goal. It holds the limits in `held`, each as a metric and the word "min" or "max"."""

    method: MethodConfig
    held: list[tuple[str, str]]


def objective_of(goal: GoalConfig) -> str | None:
    """Return the objective that serves a goal, or None if no solver has one."""
    if goal.minimize:
        return None
    return next((objective for objective, metrics in _OBJECTIVES.items() if goal.metric in metrics), None)


def solver_for(goal: GoalConfig, entry: CommonConfig, name: str, methods: Sequence[CommonConfig] = ()) -> GoalSolver:
    """Return the method for a goal, with the hardware of the config's `entry`. Raise ValueError if there is none.

    A goal over a region takes the entry's own region, or else the first among the config's `methods`.
    """
    objective = objective_of(goal)
    if objective is None:
        known = ", ".join(metrics[0] for metrics in _OBJECTIVES.values())
        raise ValueError(
            f"for_goal cannot {'minimize' if goal.minimize else 'maximize'} {goal.metric}; "
            f"maximize one of {known}, and give {goal.metric} a limit, or choose another method"
        )
    common = entry.model_dump(mode="json", include=set(CommonConfig.model_fields)) | {"name": name}
    if objective.startswith("region_"):
        return _region_solver(goal, objective.removeprefix("region_"), common, [entry, *methods])
    if entry.method == "for_goal" and area_of(entry):
        raise ValueError(f"has a region, but {goal.metric} is not judged over one; maximize coverage_eirp_dbw")
    is_shared = objective in ("centre", "edge")
    limits = _shared_limits(goal) if is_shared else _single_limits(goal)
    for keys in limits.values():
        common |= keys
    method: MethodConfig
    if is_shared:
        method = SharedPowerConfig(**common | {"method": "shared_power", "objective": objective})
    elif objective == "gain" and not limits:
        method = MaxGainConfig(**common | {"method": "max_gain"})
    elif objective == "sensitivity" and not limits:
        method = MaxSensitivityConfig(**common | {"method": "max_sensitivity"})
    else:
        method = ConstrainedConfig(**common | {"method": "constrained", "objective": objective})
    return GoalSolver(method, list(limits))


def _region_solver(
    goal: GoalConfig, objective: str, common: dict[str, Any], methods: Sequence[CommonConfig]
) -> GoalSolver:
    """Return the shaped method for a goal, over the region of the first of the `methods` that has one."""
    with_region = next((method for method in methods if isinstance(method, RegionKeys) and method.area), None)
    if with_region is None:
        raise ValueError(f"{goal.metric} needs a region; give radius_deg, polygon_deg or region")
    keys = common | with_region.model_dump(mode="json", include=REGION_KEYS)
    limits = {}
    for metric in ("sidelobe_db", "cross_pol_db"):
        level = _tightened(goal, metric, "max", -120, 0)
        if level is not None:
            limits[metric, "max"] = level
            keys[metric] = level
    method = ShapedConfig(**keys | {"method": "shaped", "objective": objective})
    return GoalSolver(method.on(with_region.ground), list(limits))


def _tightened(goal: GoalConfig, metric: str, side: str, low: float, high: float) -> float | None:
    """Return a goal's limit in dB as the method must be given it, or None if it is not between `low` and `high`.

    A method may miss its own limit by a hair, and the goal allows no miss at all.
    """
    value = getattr(goal.limits.get(metric), side, None)
    if value is None:
        return None
    tightened = round(value + (HOLDS_WITHIN_DB if side == "min" else -HOLDS_WITHIN_DB), 9)
    return tightened if low < tightened < high else None


def _single_limits(goal: GoalConfig) -> dict[tuple[str, str], dict[str, Any]]:
    """Return the goal's limits that `constrained` can hold, each with the keys that hold it."""
    limits: dict[tuple[str, str], dict[str, Any]] = {}
    ranges = {"sidelobe_db": (-120, 0), "cross_pol_db": (-120, 0), "reflected_db": (-120, 0), "taper_db": (0.1, 120)}
    for metric, (low, high) in ranges.items():
        level = _tightened(goal, metric, "max", low, high)
        if level is not None:
            limits[metric, "max"] = {metric: level}
    shoulder_db = _tightened(goal, "shoulder_db", "max", -120, 0)
    sidelobe_db = _tightened(goal, "sidelobe_db", "max", -120, 0)
    if shoulder_db is not None and sidelobe_db is not None and sidelobe_db <= shoulder_db:
        limits["shoulder_db", "max"] = {}  # the sidelobe limit applies to shoulders too
    pointing_deg = getattr(goal.limits.get("pointing_error_deg"), "max", None)
    if pointing_deg is not None and 0 < pointing_deg <= 90:
        limits["pointing_error_deg", "max"] = {"pointing_error_deg": _POINTING_SHARE * pointing_deg}
    margin_db = _tightened(goal, "mask_margin_db", "min", -100, 100)
    if margin_db is not None:
        limits["mask_margin_db", "min"] = {"hold_mask": True, "mask_margin_db": margin_db}
    return limits


def _shared_limits(goal: GoalConfig) -> dict[tuple[str, str], dict[str, Any]]:
    """Return the one limit of the goal that `shared_power` can hold, if the goal has it."""
    ratio_db = _tightened(goal, "c_over_i_db", "min", -30, 100)
    if ratio_db is None:
        return {}
    return {("c_over_i_db", "min"): {"c_over_i_db": ratio_db}}
