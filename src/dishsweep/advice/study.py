"""The answer of a study: the best design, the smallest that will do, and which keys matter."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from dishsweep.advice.goal import in_decibels
from dishsweep.advice.wording import as_list, format_change, listed, name
from dishsweep.config.models import GoalConfig
from dishsweep.design.study import Varied, shown, words
from dishsweep.formats.quantities import NUMBER

_MOST_VALUES = 5  # that a note names


class Effect(NamedTuple):
    """Some `keys` move together, and are worth `spread_db`. At the values `missed`, no design meets the goal."""

    keys: list[str]
    spread_db: float
    missed: list[str]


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
        """This is each design's worst value of the goal's metric, or NaN for a design that misses the goal."""
        return np.where(self.outcomes["meets_goal"], self.outcomes["best_merit"], np.nan)

    def called(self, number: int) -> str:
        """Return a design's number with its values."""
        values = {key: values[number] for key, values in self.varied.items()}
        return f"design {number} ({words(values)})"

    @cached_property
    def front(self) -> list[int]:
        """These designs meet the goal, and no array that is as small beats them. The smallest comes first."""
        ranks = self.outcomes["design_rank"]
        front: list[int] = []
        for number in np.lexsort([ranks, self.outcomes["element_count"]]).tolist():
            beats_the_smaller = not front or ranks[number] < ranks[front[-1]]
            if self.outcomes["meets_goal"][number] and beats_the_smaller:
                front.append(number)
        return front

    def levels(self, key: str) -> tuple[list[str], np.ndarray]:
        """Return a key's values in the order given, and each design's place among them."""
        labels = list(map(shown, self.varied[key]))
        places = {label: place for place, label in enumerate(dict.fromkeys(labels))}
        return list(places), np.array([places[label] for label in labels])

    def best_over(self, *keys: str) -> np.ndarray:
        """Return, for each value of these keys, the best merit that the other keys allow."""
        labels, places = zip(*map(self.levels, keys), strict=True)
        table = np.full([len(some) for some in labels], np.nan)
        better = np.fmax if self.goal.sense > 0 else np.fmin
        better.at(table, places, self.merit)
        return table

    @cached_property
    def effects(self) -> list[Effect]:
        """The keys that can rule a design out come first, and then those that are worth the most."""
        groups: dict[bytes, list[str]] = {}
        for key in self.varied:
            _, places = self.levels(key)
            groups.setdefault(places.tobytes(), []).append(key)
        effects = map(self._effect_of, groups.values())
        return sorted(effects, key=lambda effect: (not effect.missed, -effect.spread_db))

    def _effect_of(self, keys: list[str]) -> Effect:
        labels, _ = self.levels(keys[0])
        merits = self.best_over(keys[0])
        known = in_decibels(self.goal.metric, merits[np.isfinite(merits)])
        missed = [label for label, merit in zip(labels, merits, strict=True) if np.isnan(merit)]
        return Effect(keys, float(np.ptp(known)) if len(known) else 0.0, missed)

    def headline(self) -> str:
        """Return the answer."""
        lead = "Best design:" if self.front else "No design meets the goal. The closest is"
        return f"{lead} {self.called(self.best)}, with {self.outcomes['element_count'][self.best]:,} elements."

    def lines(self) -> list[str]:
        """Return the answer and its notes as lines of text."""
        return [self.headline(), *as_list(self.notes())]

    def notes(self) -> Iterator[str]:
        """Yield what the answer rests on."""
        if not self.front:
            return
        yield self._smallest()
        yield self._worth_of_keys()
        ends = [key for key in self.varied if self._at_an_end(key)]
        if ends:
            yield f"The best design is at an end of the range of {listed(ends)}, so a better one may lie beyond."

    def _smallest(self) -> str:
        met = self.outcomes["meets_goal"]
        text = f"Of the {len(met):,} designs, {met.sum():,} {'meets' if met.sum() == 1 else 'meet'} the goal."
        smallest = self.front[0]
        counts = self.outcomes["element_count"]
        if smallest == self.best:
            return f"{text} None of them has fewer elements than the best." if np.ptp(counts) else text
        metric = self.goal.metric
        cost = format_change(metric, self.merit[smallest], self.merit[self.best], signed=False)
        less = "less" if self.goal.sense > 0 else "more"
        method = self.outcomes["best_synthesis"][smallest]
        place = f'method "{method}" at {self.outcomes["best_defocus"][smallest]:.4g} λ'
        return (
            f"{text} The smallest of them has {counts[smallest]:,} elements, and {cost} {less} {name(metric)}. "
            f"It is {self.called(smallest)}, with {place}."
        )

    def _worth_of_keys(self) -> str:
        sentences = []
        compared = [effect for effect in self.effects if effect.spread_db or not effect.missed]
        worths = [f"{listed(effect.keys)} by {effect.spread_db:.2f} dB" for effect in compared]
        if worths:
            sentences.append(f"The keys change the best {name(self.goal.metric)} that can be had: {listed(worths)}.")
        for effect in self.effects:
            if effect.missed:
                values = listed(effect.missed, _MOST_VALUES).replace(" and ", " or ")
                sentences.append(f"With {effect.keys[0]} = {values}, every design misses the goal.")
        return " ".join(sentences)

    def _at_an_end(self, key: str) -> bool:
        """Return whether a key's values can be put in order, and the best design has the first or the last."""
        labels, places = self.levels(key)
        numbers = [re.match(rf"\[?({NUMBER})", label) for label in labels]
        sizes = [float(number[1]) for number in numbers if number]
        if len(labels) < 2 or len(set(sizes)) < len(labels):
            return False
        return sizes[places[self.best]] in (min(sizes), max(sizes))
