"""The answer of a study: the best design, the smallest that will do, and which keys matter."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dishsweep.advice.goal import in_decibels
from dishsweep.advice.wording import format_value, listed, name
from dishsweep.config.models import GoalConfig
from dishsweep.design.study import Varied, shown, words
from dishsweep.formats.quantities import NUMBER


@dataclass(frozen=True, eq=False)
class StudyVerdict:
    """`outcomes` has each design's `design_rank`, `meets_goal`, `element_count`, and its best choice and merit."""

    varied: Varied
    goal: GoalConfig
    outcomes: Mapping[str, np.ndarray]

    @property
    def best(self) -> int:
        return int(self.outcomes["design_rank"].argmin())

    @cached_property
    def merit(self) -> np.ndarray:
        """The goal's metric on the worst scan; NaN for a design that misses the goal."""
        return np.where(self.outcomes["meets_goal"], self.outcomes["best_merit"], np.nan)

    def called(self, number: int) -> str:
        return f"design {number} ({words({key: values[number] for key, values in self.varied.items()})})"

    @cached_property
    def front(self) -> list[int]:
        """The designs that meet the goal and that no smaller or equal array beats, the smallest first."""
        front, ranks = list[int](), self.outcomes["design_rank"]
        for number in np.lexsort([ranks, self.outcomes["element_count"]]).tolist():
            if self.outcomes["meets_goal"][number] and (not front or ranks[number] < ranks[front[-1]]):
                front.append(number)
        return front

    def levels(self, key: str) -> tuple[list[str], np.ndarray]:
        """A key's values in the order given, and each design's place among them."""
        labels = list(map(shown, self.varied[key]))
        places = {label: place for place, label in enumerate(dict.fromkeys(labels))}
        return list(places), np.array([places[label] for label in labels])

    def best_over(self, *keys: str) -> np.ndarray:
        """For each value of these keys, the best merit that the other keys allow."""
        labels, places = zip(*map(self.levels, keys), strict=True)
        table = np.full([len(some) for some in labels], np.nan)
        (np.fmax if self.goal.sense > 0 else np.fmin).at(table, places, self.merit)
        return table

    @cached_property
    def effects(self) -> list[tuple[list[str], float, list[str]]]:
        """Keys that move together; the dB between their best and worst value; and the values that miss the goal.

        Those that can rule a design out come first, and then those with the most dB.
        """
        groups: dict[bytes, list[str]] = {}
        for key in self.varied:
            groups.setdefault(self.levels(key)[1].tobytes(), []).append(key)
        effects = []
        for keys in groups.values():
            labels, table = self.levels(keys[0])[0], self.best_over(keys[0])
            known = in_decibels(self.goal.metric, table[np.isfinite(table)])
            missed = [label for label, merit in zip(labels, table, strict=True) if np.isnan(merit)]
            effects.append((keys, float(np.ptp(known)) if len(known) else 0.0, missed))
        return sorted(effects, key=lambda effect: (-bool(effect[2]), -effect[1]))

    def headline(self) -> str:
        lead = "Best design:" if self.front else "No design meets the goal. The closest is"
        return f"{lead} {self.called(self.best)}, with {self.outcomes['element_count'][self.best]:,} elements."

    def notes(self) -> Iterator[str]:
        met, metric = self.outcomes["meets_goal"], self.goal.metric
        yield f"Of {len(met):,} designs, {met.sum():,} have a method and a defocus that meet the goal."
        if not self.front:
            return
        small, counts = self.front[0], self.outcomes["element_count"]
        what = "meets the limits" if self.goal.limits else "forms every beam"
        if small != self.best:
            change = format_value(metric, self.merit[small] - self.merit[self.best], True)
            place = f"{self.outcomes['best_synthesis'][small]} at {self.outcomes['best_defocus'][small]:.4g} λ"
            yield (
                f"The smallest array that {what} has {counts[small]:,} elements: {self.called(small)}, "
                f"with {place}; {name(metric)} {change}."
            )
        elif np.ptp(counts):
            yield f"It is also the smallest array that {what}."
        effects = [
            listed(keys)
            + f", {spread:.2f} dB" * bool(spread or not missed)
            + f" (no design meets the goal at {listed(missed[:5])})" * bool(missed)
            for keys, spread, missed in self.effects
        ]
        yield f"The keys that matter most, from worst value to best with the others free: {'; '.join(effects)}."
        if ends := [key for key in self.varied if self._at_an_end(key)]:
            yield f"The best is at an end of {listed(ends)}, so a better design may lie beyond."

    def _at_an_end(self, key: str) -> bool:
        labels, places = self.levels(key)
        firsts = [re.match(rf"\[?({NUMBER})", label) for label in labels]
        sizes = [float(first[1]) for first in firsts if first]
        return len(set(sizes)) == len(labels) > 1 and sizes[places[self.best]] in (min(sizes), max(sizes))
