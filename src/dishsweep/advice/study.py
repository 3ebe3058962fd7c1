"""The answer of a study: the best design, the smallest that will do, and which keys matter."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from dishsweep.advice.band import NO_COST_DB
from dishsweep.advice.readings import behind_db, in_decibels
from dishsweep.advice.wording import as_list, format_change, gigahertz, listed, merit_name
from dishsweep.config.models import GoalConfig
from dishsweep.design.study import Varied, shown, words
from dishsweep.formats.quantities import NUMBER

_MOST_VALUES = 5  # that a note names


class Effect(NamedTuple):
    """Some `keys` move together, and are worth `spread_db`. At the values `missed`, no design met the goal."""

    keys: list[str]
    spread_db: float
    missed: list[str]


def _one_of(key: str, labels: list[str]) -> str:
    """Return a text such as `size = 2 or 3`."""
    values = listed(labels, _MOST_VALUES).replace(" and ", " or ")
    return f"{key} = {values}"


@dataclass(frozen=True, eq=False)
class StudyVerdict:
    """`outcomes` has each design's `design_rank`, `meets_goal`, `element_count`, and its best choice and merit.

    It may also have the survey's `frequency` axis, and the `band_merit` (design, frequency) of those choices.
    """

    varied: Varied
    goal: GoalConfig
    outcomes: Mapping[str, np.ndarray]

    @property
    def best(self) -> int:
        return int(self.outcomes["design_rank"].argmin())

    @cached_property
    def merit(self) -> np.ndarray:
        """This is each design's worst value of the goal's metric, at its best choice or else its closest."""
        return np.asarray(self.outcomes["best_merit"], float)

    @cached_property
    def met(self) -> np.ndarray:
        """This is true for each design that meets the goal at one of its planes."""
        return self.outcomes["meets_goal"] > 0

    @property
    def is_band(self) -> bool:
        """This is true if there are several frequencies."""
        return len(self.outcomes.get("frequency", ())) > 1

    @property
    def takes_mean(self) -> bool:
        """This is true if a merit is the mean over the band."""
        return self.is_band and self.goal.over_band == "mean"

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
            if self.met[number] and beats_the_smaller:
                front.append(number)
        return front

    def levels(self, key: str) -> tuple[list[str], np.ndarray]:
        """Return a key's values in the order given, and each design's place among them."""
        labels = list(map(shown, self.varied[key]))
        places = {label: place for place, label in enumerate(dict.fromkeys(labels))}
        return list(places), np.array([places[label] for label in labels])

    def leaders(self, *keys: str) -> np.ndarray:
        """Return, for each value of these keys, the number of the best or closest design, or -1 if there is none."""
        labels, places = zip(*map(self.levels, keys), strict=True)
        table = np.full([len(some) for some in labels], -1)
        for number in np.argsort(self.outcomes["design_rank"])[::-1]:  # the better overwrites the worse
            table[tuple(place[number] for place in places)] = number
        return table

    def best_over(self, *keys: str) -> np.ndarray:
        """Return the merit of the `leaders`, whether or not they meet the goal. It is NaN where there is no design."""
        leaders = self.leaders(*keys)
        return np.where(leaders >= 0, self.merit[leaders], np.nan)

    @cached_property
    def effects(self) -> list[Effect]:
        """The keys that are worth the most come first."""
        groups: dict[bytes, list[str]] = {}
        for key in self.varied:
            _, places = self.levels(key)
            groups.setdefault(places.tobytes(), []).append(key)
        effects = map(self._effect_of, groups.values())
        return sorted(effects, key=lambda effect: (-effect.spread_db, not effect.missed))

    def _effect_of(self, keys: list[str]) -> Effect:
        labels, _ = self.levels(keys[0])
        merits = self.best_over(keys[0])
        known = in_decibels(self.goal.metric, merits[np.isfinite(merits)])
        leaders = self.leaders(keys[0])
        missed = [label for label, leader in zip(labels, leaders, strict=True) if not self.met[leader]]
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
        if self.front:
            yield self._smallest()
            yield from self._across_the_band()
        yield from self._undecided()
        yield from self._worth_of_keys()
        ends = [key for key in self.varied if self._at_an_end(key)]
        if ends and self.front and np.isfinite(self.merit[self.best]):  # nothing beats having no shoulder
            yield f"The best design is at an end of the range of {listed(ends)}, so a better one may lie beyond."

    def _smallest(self) -> str:
        met = self.met
        text = f"Of the {len(met):,} designs, {met.sum():,} {'meets' if met.sum() == 1 else 'meet'} the goal"
        text += "." if met.all() else " at a defocus that was tried."
        smallest = self.front[0]
        counts = self.outcomes["element_count"]
        if smallest == self.best:
            return f"{text} None of them has fewer elements than the best." if np.ptp(counts) else text
        size = f"{counts[smallest]:,} elements"
        if np.isfinite(self.merit[[smallest, self.best]]).all():
            cost = format_change(self.goal.metric, self.merit[smallest], self.merit[self.best], signed=False)
            less = "less" if self.goal.sense > 0 else "more"
            size += f", and {cost} {less} {merit_name(self.goal.metric, self.takes_mean)}"
            size += self._greatest_loss(smallest)
        method = self.outcomes["best_synthesis"][smallest]
        place = f'method "{method}" at {self.outcomes["best_defocus"][smallest]:.4g} λ'
        return f"{text} The smallest of them has {size}. It is {self.called(smallest)}, with {place}."

    @cached_property
    def _band_db(self) -> np.ndarray:
        """This is `band_merit` in dB, with the sign that makes more better."""
        return self.goal.sense * in_decibels(self.goal.metric, self.outcomes["band_merit"])

    def _greatest_loss(self, number: int) -> str:
        """Return what a design loses against the best where it loses the most, or "" if there is no band."""
        if not self.is_band:
            return ""
        if "band_merit" not in self.outcomes:
            return " at its worst frequency"
        losses_db = behind_db(self._band_db[self.best], self._band_db[number])
        frequency = gigahertz(self.outcomes["frequency"][losses_db.argmax()])
        amount = f": {losses_db.max():.2f} dB" if np.isfinite(losses_db.max()) else ""
        return f" (it loses the most at {frequency}{amount})"

    def _across_the_band(self) -> Iterator[str]:
        """Yield a note on the frequency at which the best design is farthest behind another that meets the goal."""
        if not self.is_band or "band_merit" not in self.outcomes:
            return
        costs_db = behind_db(self._band_db, self._band_db[self.best])
        costs_db[~self.met] = 0
        if NO_COST_DB <= costs_db.max() < np.inf:
            rival, frequency = np.unravel_index(costs_db.argmax(), costs_db.shape)
            yield (
                f"The best design is not the best at every frequency. It is farthest behind at "
                f"{gigahertz(self.outcomes['frequency'][frequency])}, where {self.called(int(rival))} is "
                f"{costs_db.max():.2f} dB better."
            )

    def _undecided(self) -> Iterator[str]:
        """Yield a note on the designs that miss the goal at their planes, but might meet it between them."""
        undecided = np.flatnonzero(self.outcomes.get("may_meet_goal", []))
        if not len(undecided):
            return
        counts = self.outcomes["element_count"]
        smallest = int(undecided[counts[undecided].argmin()])
        described = f"{self.called(smallest)}, with {counts[smallest]:,} elements"
        if len(undecided) == 1:
            text = f"One design misses the goal at its planes, but may meet it between them. It is {described}."
        else:
            text = (
                f"{len(undecided):,} designs miss the goal at their planes, but may meet it between them. "
                f"The smallest is {described}."
            )
        remedy = "survey that design alone" if self.goal.refine else "add `refine: true` to the goal"
        yield f"{text} To find out, {remedy}."

    def _worth_of_keys(self) -> Iterator[str]:
        metric = merit_name(self.goal.metric, self.takes_mean)
        if self.is_band and not self.takes_mean:
            metric += " at its worst frequency"
        sentences = []
        compared = [effect for effect in self.effects if np.isfinite(self.best_over(effect.keys[0])).sum() > 1]
        worths = [f"{listed(effect.keys)} by {effect.spread_db:.2f} dB" for effect in compared]
        if worths:
            sentences.append(f"The keys change the best design's {metric}: {listed(worths)}.")
        if any(effect.missed for effect in compared):
            sentences.append("Where no design meets the goal, the closest one is counted.")
        for effect in self.effects:
            key = effect.keys[0]
            labels, _ = self.levels(key)
            is_perfect = np.isposinf(self.goal.sense * self.best_over(key))
            perfect = np.array(labels)[is_perfect].tolist()
            if perfect:
                sentences.append(f"With {_one_of(key, perfect)}, the best design has no finite {metric} to compare.")
            if effect.missed and self.front:
                sentences.append(f"With {_one_of(key, effect.missed)}, no design meets the goal at any defocus tried.")
        if sentences:
            yield " ".join(sentences)

    def _at_an_end(self, key: str) -> bool:
        """Return whether a key's values can be put in order, and the best design has the first or the last."""
        labels, places = self.levels(key)
        numbers = [re.match(rf"\[?({NUMBER})", label) for label in labels]
        sizes = [float(number[1]) for number in numbers if number]
        if len(labels) < 2 or len(set(sizes)) < len(labels):
            return False
        return sizes[places[self.best]] in (min(sizes), max(sizes))
