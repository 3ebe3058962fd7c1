"""The answer in words: where to put the array, why, and at what cost."""

from collections.abc import Mapping

import numpy as np

from dishsweep.config.models import Config
from dishsweep.config.units import SPEED_OF_LIGHT
from dishsweep.metrics.catalogue import METRICS, STATUSES
from dishsweep.metrics.goal import TRADE, Bound, Choice, Judgement, extreme

HEADLINE = (
    "gain_dbi",
    "realized_gain_dbi",
    "eirp_dbw",
    "sidelobe_db",
    "cross_pol_db",
    "taper_db",
    "effective_elements",
)


def figure(metric: str, value: float, change: bool = False) -> str:
    """A value with its unit; a `change` has a sign, and is in dB where the value is in dBi or dBW."""
    if np.isnan(value):
        return "none"
    units = METRICS[metric].units
    units = "" if units == "1" else "°" if units == "deg" else " dB" if change else f" {units}"
    digits = (
        3 if "efficiency" in metric or metric.endswith(("_deg", "_use")) else 0 if metric == "active_elements" else 2
    )
    return f"{round(value, digits) + 0.0:{'+' if change else ''}.{digits}f}{units}"


class Verdict:
    """`status` and `values` are (synthesis, frequency, defocus, θ, φ)."""

    def __init__(
        self, config: Config, defocus: np.ndarray, status: np.ndarray, values: Mapping[str, np.ndarray]
    ) -> None:
        goal = config.goal
        bounds = tuple(
            Bound(metric, sense, value)
            for metric, limit in goal.limits.items()
            for sense, value in ((1, limit.min), (-1, limit.max))
            if value is not None
        )
        self.judgement = Judgement(values, status, defocus, goal.metric, goal.sense, bounds)
        self.labels = [method.label for method in config.synthesis]
        self.choice = self.judgement.best()
        self.met = bool(self.judgement.acceptable[self.choice])
        self._millimetres = 1e3 * SPEED_OF_LIGHT / config.frequency

    def place(self, index: int) -> str:
        defocus = self.judgement.defocus[index]
        side = "toward" if defocus > 0 else "away from"
        where = f"{abs(defocus) * self._millimetres:.1f} mm {side} the dish" if defocus else "in the focal plane"
        return f"{defocus:.4g} λ ({where})"

    def headline(self) -> str:
        lead = "Best defocus:" if self.met else "No defocus meets the goal. The closest is"
        return f"{lead} {self.place(self.choice[1])}, with {self.labels[self.choice[0]]}."

    def reason(self) -> str:
        judgement = self.judgement
        if not self.met:
            return " ".join(self.faults(self.choice))
        limits = " and ".join(f"{b.metric} {'≥' if b.sense > 0 else '≤'} {b.value:g}" for b in judgement.bounds)
        text = (
            f"Of {judgement.acceptable.size} choices of method and defocus, {judgement.acceptable.sum()} had every "
            f"beam ok{' and kept ' + limits if limits else ''}. This one has the "
            f"{'highest' if judgement.sense > 0 else 'lowest'} {judgement.metric} on its worst scan."
        )
        if (
            len(judgement.defocus) > 1
            and judgement.defocus[self.choice[1]]
            and self.choice[1] in (0, len(judgement.defocus) - 1)
        ):
            text += " It is at the end of the sweep, so a better one may lie beyond."
        return text

    def faults(self, choice: Choice) -> list[str]:
        """Why a choice is not acceptable."""
        judgement, (method, defocus) = self.judgement, choice
        status, faults = judgement.status[method, :, defocus], []
        for word in (word for word in STATUSES if word != "ok" and (status == word).any()):
            faults.append(f"{(status == word).sum()} of {status.size} beams are {word}.")
        if np.isfinite(reachable := extreme(judgement.values["best_sidelobe_db"], -1)[choice]):
            faults.append(f"The sidelobe limit would have to rise to {reachable:.2f} dB.")
        for bound in judgement.bounds if (status != "infeasible").any() else ():
            limit = f"The limit {bound.metric} {'≥' if bound.sense > 0 else '≤'} {bound.value:g}"
            if np.isnan(short := judgement.shortfall(bound)[choice]):
                faults.append(f"{limit} cannot be judged: some beams have no such figure.")
            elif short > 1e-9:
                worst = figure(bound.metric, bound.value - bound.sense * short)
                faults.append(
                    f"{limit} fails by {figure(bound.metric, short, True).lstrip('+')}: the worst scan has {worst}."
                )
        if not faults and not judgement.acceptable[choice]:
            faults.append(f"Its beams have no {judgement.metric}.")
        return faults

    def worst_case(self, choice: Choice) -> dict[str, float]:
        names = dict.fromkeys([*HEADLINE, self.judgement.metric, *(bound.metric for bound in self.judgement.bounds)])
        values = self.judgement.values
        if np.isfinite(values.get("reflected_db", np.nan)).any():
            names["reflected_db"] = None
        return {name: float(self.judgement.worst(name)[choice]) for name in names if name in values}

    @property
    def focal_choice(self) -> Choice | None:
        """The same method in the focal plane, if the sweep has it."""
        focal = np.flatnonzero(self.judgement.defocus == 0)
        return (self.choice[0], int(focal[0])) if len(focal) else None

    def cost(self) -> str:
        """What the choice gains and loses against the focal plane."""
        focal = self.focal_choice
        if focal is None:
            return "The sweep has no defocus of 0, so there is no focal plane to compare with."
        if focal == self.choice:
            return ""
        here, there = self.worst_case(self.choice), self.worst_case(focal)
        changes = [
            f"{name} {figure(name, here[name] - there[name], True)}"
            for name in TRADE
            if np.isfinite(here[name] - there[name])
        ]
        if not changes:
            return "The focal plane has no beams of this method to compare with."
        partial = " (over the beams that exist)" if self.judgement.failed[focal] or not self.met else ""
        return f"Against the focal plane{partial}: {', '.join(changes)}."

    def lines(self) -> list[str]:
        """The end of a run's output."""
        lines = []
        for method, label in enumerate(self.labels if len(self.labels) > 1 else ()):
            best, metric = self.judgement.best(method), self.judgement.metric
            outcome = f"{metric} {figure(metric, self.judgement.worst(metric)[best])}"
            lead = "best" if self.judgement.acceptable[best] else "misses the goal; closest"
            place = f"{label}: {lead} at {self.judgement.defocus[best[1]]:.4g} λ, {outcome}."
            lines.append(" ".join([place, *self.faults(best)]))
        figures = ", ".join(f"{name} {figure(name, value)}" for name, value in self.worst_case(self.choice).items())
        answer = [self.headline(), self.reason(), f"Worst scan: {figures}.", self.cost()]
        return [*lines, *[""][: len(lines)], *filter(None, answer)]

    def beam_warnings(self) -> list[str]:
        status, warnings = self.judgement.status, []
        for method, label in enumerate(self.labels):
            for word, meaning in STATUSES.items():
                if word != "ok" and (count := (status[method] == word).sum()):
                    warnings.append(f"{label}: {count:,} of {status[method].size:,} beams are {word} ({meaning}).")
        if count := (np.isnan(self.judgement.values["sidelobe_db"]) & (status == "ok")).sum():
            warnings.append(f"{count:,} beams have no sidelobe within the field of view; widen field_of_view_deg.")
        return warnings
