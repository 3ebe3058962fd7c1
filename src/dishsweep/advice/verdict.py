"""The answer in words: where to put the array, why, and at what cost."""

from collections.abc import Mapping

import numpy as np

from dishsweep.advice.explanation import Explanation
from dishsweep.advice.goal import Bound, Choice, Judgement, trade_of
from dishsweep.advice.wording import PLAIN_STATUS, format_value, limit, listed, name, reachable
from dishsweep.config.models import Config
from dishsweep.formats.quantities import SPEED_OF_LIGHT
from dishsweep.metrics.catalogue import STATUSES

HEADLINE = (
    "gain_dbi",
    "realized_gain_dbi",
    "eirp_dbw",
    "sidelobe_db",
    "cross_pol_db",
    "taper_db",
    "effective_elements",
)
RECEIVING = (
    "g_over_t_dbk",
    "sensitivity_m2_k",
    "gain_dbi",
    "system_temperature_k",
    "spillover_temperature_k",
    "receiver_temperature_k",
    "sidelobe_db",
    "cross_pol_db",
)


class Verdict:
    """`status` and `values` are (synthesis, frequency, defocus, θ, φ). Only some surveys have `facts`."""

    def __init__(
        self,
        config: Config,
        defocus: np.ndarray,
        status: np.ndarray,
        values: Mapping[str, np.ndarray],
        facts: Mapping[str, np.ndarray] | None = None,
    ) -> None:
        goal, self.facts = config.goal, facts or {}
        bounds = tuple(
            Bound(metric, sense, value)
            for metric, given in goal.limits.items()
            for sense, value in ((1, given.min), (-1, given.max))
            if value is not None
        )
        asked = tuple(getattr(method, "sidelobe_db", None) or np.nan for method in config.synthesis)
        ratios = tuple(np.array([getattr(method, "c_over_i_db", None) for method in config.synthesis], float))
        self.judgement = Judgement(
            values, status, defocus, goal.metric, goal.sense, bounds, asked, trade_of(config), ratios
        )
        self.receiving = config.receiving
        self._usual: tuple[str, ...] = RECEIVING if self.receiving else (*HEADLINE, "reflected_db", "g_over_t_dbk")
        if config.multibeam:  # what one beam alone could have would mislead
            alone = ("eirp_dbw", "realized_gain_dbi", "taper_db", "effective_elements", "reflected_db")
            self._usual = tuple(m for m in dict.fromkeys([*trade_of(config), *self._usual]) if m not in alone)
        self._usual += ("mask_margin_db",)
        self.labels = [method.label for method in config.synthesis]
        self.choice = self.judgement.best()
        self.met = bool(self.judgement.acceptable[self.choice])
        self._config, self._millimetres = config, 1e3 * SPEED_OF_LIGHT / config.frequency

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
        limits = listed([limit(bound) for bound in judgement.bounds])
        return (
            f"Of {judgement.acceptable.size} choices of method and defocus, {judgement.acceptable.sum()} had every "
            f"beam ok{' and kept ' + limits if limits else ''}. This one has the "
            f"{'highest' if judgement.sense > 0 else 'lowest'} {name(judgement.metric)} on its worst scan."
        )

    def notes(self) -> list[str]:
        """What the answer rests on."""
        return Explanation(self._config, self.judgement, self.facts).lines()

    def faults(self, choice: Choice) -> list[str]:
        """Why a choice is not acceptable."""
        judgement, (method, defocus) = self.judgement, choice
        status, faults = judgement.status[method, :, defocus], []
        for word in (word for word in STATUSES if word != "ok" and (status == word).any()):
            faults.append(f"{(status == word).sum()} of {status.size} beams are {PLAIN_STATUS[word]}.")
        levels = judgement.column("best_sidelobe_db")[method, :, defocus]
        levels = levels[(status == "infeasible") | np.isfinite(levels)]
        ratios = judgement.column("best_c_over_i_db")[method, :, defocus][status == "infeasible"]
        if np.isfinite(ratios).any():
            faults.append(f"The C/I would have to fall to {reachable('c_over_i_db', np.nanmin(ratios), 1)}.")
        elif np.isfinite(margins := judgement.column("best_mask_margin_db")[method, :, defocus]).any():
            faults.append(f"The mask would have to rise by {-np.nanmin(margins):.2f} dB.")
        elif np.isnan(levels).any():
            faults.append("No sidelobe limit would mend them all.")
        elif levels.size:
            faults.append(f"The sidelobe limit would have to rise to {reachable('sidelobe_db', levels.max(), -1)}.")
        for bound in judgement.bounds if (status != "infeasible").any() else ():
            if np.isnan(short := judgement.shortfall(bound)[choice]):
                faults.append(f"The limit of {limit(bound)} cannot be judged: some beams have no such figure.")
            elif short > 1e-9:
                worst = bound.value - bound.sense * short
                merged = bound.metric == "sidelobe_db" and judgement.worst("shoulder_db")[choice] > worst - 1e-9
                faults.append(
                    f"It misses {limit(bound)} by {format_value(bound.metric, short, True).lstrip('+')}: "
                    f"the worst scan has {'a shoulder at ' * bool(merged)}"
                    f"{reachable(bound.metric, worst, bound.sense)}."
                )
        if not faults and not judgement.acceptable[choice]:
            faults.append(f"Its beams have no {name(judgement.metric)}.")
        return faults

    def standing(self, choice: Choice) -> str:
        """Of a choice against the goal."""
        return " ".join(self.faults(choice)) or ("Met." if self.judgement.bounds else "No limits were set.")

    def worst_case(self, choice: Choice) -> dict[str, float]:
        """The goal's own figures, and then the usual ones. A shoulder counts as a sidelobe."""
        judgement = self.judgement
        usual = [metric for metric in self._usual if np.isfinite(judgement.column(metric)).any()]
        names = dict.fromkeys([judgement.metric, *(bound.metric for bound in judgement.bounds), *usual])
        return {metric: float(judgement.worst(metric)[choice]) for metric in names}

    def worst_beam(self) -> tuple[int, ...]:
        """The indices (frequency, θ, φ) of the recommended choice's worst beam that exists, by the goal's metric."""
        merit = self.judgement.sense * self.judgement.judged(self.judgement.metric)[self.choice[0], :, self.choice[1]]
        return tuple(map(int, np.unravel_index(np.nan_to_num(merit, nan=np.inf).argmin(), merit.shape)))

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
        worst = {metric: self.judgement.worst(metric) for metric in self.judgement.leading}
        changes = [
            f"{name(metric)} {format_value(metric, change, True)}"
            for metric, values in worst.items()
            if np.isfinite(change := values[self.choice] - values[focal])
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
            outcome = f"{name(metric)} {format_value(metric, self.judgement.worst(metric)[best])}"
            lead = "best" if self.judgement.acceptable[best] else "misses the goal; closest"
            place = f"{label}: {lead} at {self.judgement.defocus[best[1]]:.4g} λ, {outcome}."
            lines.append(" ".join([place, *self.faults(best)]))
        known = {metric: value for metric, value in self.worst_case(self.choice).items() if np.isfinite(value)}
        figures = ", ".join(f"{name(metric)} {format_value(metric, value)}" for metric, value in known.items())
        answer = [self.headline(), self.reason(), figures and f"Worst scan: {figures}.", self.cost(), *self.notes()]
        return [*lines, *[""][: len(lines)], *filter(None, answer)]

    def beam_warnings(self) -> list[str]:
        status, warnings = self.judgement.status, []
        for method, label in enumerate(self.labels):
            for word, meaning in STATUSES.items():
                if word != "ok" and (count := (status[method] == word).sum()):
                    told = f"{count:,} of {status[method].size:,} beams are {PLAIN_STATUS[word]}"
                    warnings.append(f"{label}: {told} ({meaning}).")
        if count := (np.isnan(self.judgement.values["sidelobe_db"]) & (status == "ok")).sum():
            warnings.append(f"{count:,} beams have no sidelobe within the field of view; widen field_of_view_deg.")
        return warnings
