"""What a verdict rests on: the limits, the sweep's ends, the range about the best, and ties."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

import numpy as np

from dishsweep.advice.goal import Bound, Choice, Judgement
from dishsweep.advice.refinement import FARTHEST, STEP, WITHIN_DB, edges
from dishsweep.advice.totals import remarks
from dishsweep.advice.wording import format_value, limit, listed, name
from dishsweep.config.models import Config
from dishsweep.formats.quantities import SPEED_OF_LIGHT
from dishsweep.metrics.catalogue import METRICS
from dishsweep.optics.fields.waves import amplitude, level_db
from dishsweep.synthesis.constraints import HOLDS_WITHIN_DB

CLEAN = Bound("sidelobe_db", -1, -20.0)
"""What a clean beam is taken to be, where the user has not said."""

_SOLVERS_DB = 0.01  # the limits' margin, and the search for a lobe's top


class Explanation:
    def __init__(self, config: Config, judgement: Judgement, facts: Mapping[str, np.ndarray]) -> None:
        self.judgement, self.facts, self.choice, self.receiving = judgement, facts, judgement.best(), config.receiving
        self.labels = [method.label for method in config.synthesis]
        self._millimetres, self._accuracy_db = 1e3 * SPEED_OF_LIGHT / config.frequency, config.accuracy_db

    def lines(self) -> list[str]:
        more = [*self._mask(), *remarks(self.judgement, self.choice, self.facts)]
        if not self.judgement.acceptable[self.choice]:
            return [*self._sweep_end("closer"), *more]
        ends = [*self._sweep_end("better"), *self._plateau(), *self._ties()]
        return [*self._unlimited(), *self._shoulders(), *ends, *more]

    def _behind(self, other: Choice) -> str:
        """How another choice differs from the recommended one in the goal's metric."""
        metric, worst = self.judgement.metric, self.judgement.worst(self.judgement.metric)
        size = format_value(metric, abs(worst[other] - worst[self.choice]), True).lstrip("+")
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
        yield f"{lead}. This choice's sidelobes reach {format_value('sidelobe_db', lobes[self.choice])}."
        if lobes[self.choice] <= CLEAN.value:
            return
        strict = replace(judgement, bounds=(*judgement.bounds, CLEAN))
        if strict.acceptable[clean := strict.best()]:
            yield f"A clean beam, with {limit(CLEAN)}, has {self._behind(clean)}: {self._called(clean)}."
            return
        ranked = np.where(judgement.acceptable, np.nan_to_num(lobes, nan=np.inf), np.inf)
        method, defocus = map(int, np.unravel_index(ranked.argmin(), ranked.shape))
        cleanest = f"the cleanest, {self._called((method, defocus))}, has {format_value('sidelobe_db', ranked.min())}"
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
            level = format_value("shoulder_db", judgement.worst("shoulder_db")[other])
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
        shifts = self.judgement.defocus - self.judgement.defocus[self.choice[1]]

        def reach(ends: Iterable[float], tried: Iterable[float]) -> str:
            sides = zip(ends, tried, ("away from the dish", "toward it"), strict=True)
            return listed([f"{self._length(abs(end), abs(most))} {side}" for end, most, side in sides])

        found = (edge - self.judgement.defocus[self.choice[1]] for edge, _ in edges(self.judgement, self.choice))
        solved, held = reach(found, shifts[[0, -1]]), reach(self.facts["held_range"], 2 * [FARTHEST])
        yield (
            f"Before a limit fails or {WITHIN_DB:g} dB is lost, the array may be misplaced along its axis by {solved}, "
            f"if the weights are then solved again. With these weights held, by {held}."
        )

    def _length(self, wavelengths: float, tried: float) -> str:
        if wavelengths >= tried:
            return f"at least {self._length(tried, np.inf)}" if tried >= STEP else "a distance that was not swept"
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

    def _called(self, choice: Choice) -> str:
        return f"{self.labels[choice[0]]} at {self.judgement.defocus[choice[1]]:.4g} λ"
