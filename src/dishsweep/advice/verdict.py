"""The answer in words: where to put the array, why, at what cost, and what that rests on."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

import numpy as np

from dishsweep.advice.facts import remarks
from dishsweep.advice.goal import Bound, Choice, Judgement, trade_of
from dishsweep.advice.refinement import STEP, WITHIN_DB, edges
from dishsweep.advice.wording import PLAIN_STATUS, figure, limit, listed, name, reachable
from dishsweep.config.models import Config
from dishsweep.formats.quantities import SPEED_OF_LIGHT
from dishsweep.metrics.catalogue import METRICS, STATUSES
from dishsweep.optics.waves import amplitude, level_db
from dishsweep.synthesis.mask import HOLDS_WITHIN_DB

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
CLEAN = Bound("sidelobe_db", -1, -20.0)
"""What a clean beam is taken to be, where the user has not said."""

_SOLVERS_DB = 0.01  # the limits' margin, and the search for a lobe's top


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
        self._millimetres, self._accuracy_db = 1e3 * SPEED_OF_LIGHT / config.frequency, config.accuracy_db

    def place(self, index: int) -> str:
        defocus = self.judgement.defocus[index]
        side = "toward" if defocus > 0 else "away from"
        where = f"{abs(defocus) * self._millimetres:.1f} mm {side} the dish" if defocus else "in the focal plane"
        return f"{defocus:.4g} λ ({where})"

    def _called(self, choice: Choice) -> str:
        return f"{self.labels[choice[0]]} at {self.judgement.defocus[choice[1]]:.4g} λ"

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

    def grounds(self) -> list[str]:
        """What the answer rests on."""
        more = [*self._mask(), *remarks(self.judgement, self.choice, self.facts)]
        if not self.met:
            return [*self._sweep_end("closer"), *more]
        ends = [*self._sweep_end("better"), *self._plateau(), *self._ties()]
        return [*self._unlimited(), *self._shoulders(), *ends, *more]

    def _behind(self, other: Choice) -> str:
        """How another choice differs from the recommended one in the goal's metric."""
        metric, worst = self.judgement.metric, self.judgement.worst(self.judgement.metric)
        size = figure(metric, abs(worst[other] - worst[self.choice]), True).lstrip("+")
        return f"{size} {'less' if worst[other] < worst[self.choice] else 'more'} {name(metric)}"

    def _unlimited(self) -> Iterator[str]:
        judgement = self.judgement
        if any(bound.metric.startswith("sidelobe") for bound in judgement.bounds):
            return
        lead = "The goal has no limit on the sidelobes" if judgement.bounds else "No limits were set in the goal"
        lobes = judgement.worst("sidelobe_db")
        if np.isnan(lobes[self.choice]):
            yield f"{lead}, and the field of view holds none of this choice's sidelobes."
            return
        yield f"{lead}. This choice's sidelobes reach {figure('sidelobe_db', lobes[self.choice])}."
        if lobes[self.choice] <= CLEAN.value:
            return
        strict = replace(judgement, bounds=(*judgement.bounds, CLEAN))
        if strict.acceptable[clean := strict.best()]:
            yield f"A clean beam, with {limit(CLEAN)}, has {self._behind(clean)}: {self._called(clean)}."
            return
        ranked = np.where(judgement.acceptable, np.nan_to_num(lobes, nan=np.inf), np.inf)
        method, defocus = map(int, np.unravel_index(ranked.argmin(), ranked.shape))
        cleanest = f"the cleanest, {self._called((method, defocus))}, has {figure('sidelobe_db', ranked.min())}"
        cleanest = "" if (method, defocus) == self.choice else f"; {cleanest} and {self._behind((method, defocus))}"
        objective = ", objective: sensitivity" * self.receiving
        method_entry = f"{{method: constrained, sidelobe_db: {CLEAN.value:g}{objective}}}"
        yield f"No choice here keeps {limit(CLEAN)}{cleanest}. For their cost, add `{method_entry}`."

    def _mask(self) -> Iterator[str]:
        margin = self.judgement.worst("mask_margin_db")[self.choice]
        if margin < -HOLDS_WITHIN_DB and all(bound.metric != "mask_margin_db" for bound in self.judgement.bounds):
            yield (
                f"This choice breaks the mask by {-margin:.2f} dB, which the goal does not forbid. "
                "Add `limits: {mask_margin_db: {min: 0}}`, and a constrained method with `hold_mask: true`."
            )

    def _shoulders(self) -> Iterator[str]:
        judgement = self.judgement
        blind = replace(judgement, values={key: v for key, v in judgement.values.items() if key != "shoulder_db"})
        if blind.acceptable[other := blind.best()] and other != self.choice:
            level = figure("shoulder_db", judgement.worst("shoulder_db")[other])
            yield (
                f"A shoulder decides: {self._called(other)} would win on its separate sidelobes, "
                f"but a lobe that has merged with its beam reaches {level}."
            )

    def _sweep_end(self, word: str) -> Iterator[str]:
        count = len(self.judgement.defocus)
        if count == 1:
            yield "Only one defocus was surveyed."
        elif self.choice[1] in (0, count - 1):
            yield f"It is at the end of the sweep, so a {word} one may lie beyond."

    def _plateau(self) -> Iterator[str]:
        defocus, subject = self.judgement.defocus, name(self.judgement.metric)
        if "held_range" in self.facts:
            yield from self._misplacement()
            return
        first, last = self.judgement.plateau(self.choice, WITHIN_DB)
        if first < last:
            width = (defocus[last] - defocus[first]) * self._millimetres
            yield (
                f"From {defocus[first]:.4g} to {defocus[last]:.4g} λ, a range of {width:.1f} mm, "
                f"the {subject} is within {WITHIN_DB:g} dB of the best."
            )
        elif len(defocus) > 1:
            beside = listed([f"{defocus[i]:.4g} λ" for i in (first - 1, last + 1) if 0 <= i < len(defocus)])
            yield (
                f"The range within {WITHIN_DB:g} dB of the best, and acceptable, ends before {beside}; "
                "finer steps would show how wide it is."
            )

    def _misplacement(self) -> Iterator[str]:
        best = self.judgement.defocus[self.choice[1]]

        def reach(ends: Iterable[float]) -> str:
            sides = zip(np.abs(list(ends)), ("away from the dish", "toward it"), strict=True)
            return listed([f"{self._length(end)} {side}" for end, side in sides])

        solved = reach(edge - best for edge, _ in edges(self.judgement, self.choice))
        yield (
            f"Before a limit fails or {WITHIN_DB:g} dB is lost, the array may be misplaced along its axis by {solved}, "
            f"if the weights are then solved again. With these weights held, by {reach(self.facts['held_range'])}."
        )

    def _length(self, wavelengths: float) -> str:
        if np.isinf(wavelengths):
            return "as far as was tried"
        if wavelengths < STEP:
            return f"less than {STEP:g} λ"
        return f"{wavelengths:.2f} λ ({wavelengths * self._millimetres:.1f} mm)"

    def _ties(self) -> Iterator[str]:
        judgement = self.judgement
        # The error is relative to the peak, so it weighs more on a level far below that.
        depth = min(judgement.worst(judgement.metric)[self.choice], 0) * (METRICS[judgement.metric].units == "dB")
        doubt = _SOLVERS_DB + 2 * float(level_db(1 + amplitude(self._accuracy_db - depth)))
        ties = np.argwhere(judgement.acceptable & (judgement.loss_db(self.choice) <= doubt))
        if "held_range" in self.facts:  # its own refined neighbours tie as a matter of course
            ties = np.array([self.judgement.best(m) for m in dict.fromkeys(ties[:, 0].tolist()) if m != self.choice[0]])
        others = [self._called(choice) for method, defocus in ties if (choice := (method, defocus)) != self.choice]
        if others:
            some = listed(others[:3] + [f"{len(others) - 3} more"] * (len(others) > 3))
            yield f"It ties with {some}, within the accuracy of {doubt:.2g} dB."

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
                    f"It misses {limit(bound)} by {figure(bound.metric, short, True).lstrip('+')}: the worst scan "
                    f"has {'a shoulder at ' * bool(merged)}{reachable(bound.metric, worst, bound.sense)}."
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
            f"{name(metric)} {figure(metric, change, True)}"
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
            outcome = f"{name(metric)} {figure(metric, self.judgement.worst(metric)[best])}"
            lead = "best" if self.judgement.acceptable[best] else "misses the goal; closest"
            place = f"{label}: {lead} at {self.judgement.defocus[best[1]]:.4g} λ, {outcome}."
            lines.append(" ".join([place, *self.faults(best)]))
        known = {metric: value for metric, value in self.worst_case(self.choice).items() if np.isfinite(value)}
        figures = ", ".join(f"{name(metric)} {figure(metric, value)}" for metric, value in known.items())
        answer = [self.headline(), self.reason(), figures and f"Worst scan: {figures}.", self.cost(), *self.grounds()]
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
