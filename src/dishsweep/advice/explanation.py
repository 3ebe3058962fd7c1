"""The notes under a verdict: what the answer rests on, and what to try next."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from dishsweep.advice.band import band_notes
from dishsweep.advice.faults import faults
from dishsweep.advice.goal import Bound, Judgement
from dishsweep.advice.goal_trial import GoalTrial, trial_notes
from dishsweep.advice.other_questions import other_question_notes, region_left_out
from dishsweep.advice.places import Places
from dishsweep.advice.readings import Choice
from dishsweep.advice.recovery import recovery
from dishsweep.advice.survey_speed import speed_notes
from dishsweep.advice.tolerance import doubt_db, good_focal_choice, position_notes
from dishsweep.advice.totals import total_notes
from dishsweep.advice.wording import format_change, format_difference, format_value, limit, listed
from dishsweep.synthesis.constraints import HOLDS_WITHIN_DB

CLEAN = Bound("sidelobe_db", -1, -20.0)
"""A beam counts as clean within this bound, if the user has set none."""

_MOST_NAMED = 3
_NOTICEABLE_SQUINT = 0.1  # of the half-power width; the gain at the aim is then about 0.1 dB below the peak
_NOTICEABLE_SPREAD = 1.5  # times as many effective elements as in the focal plane


@dataclass(frozen=True, eq=False)
class Explanation:
    """This explains the `choice` that the judgement makes. `focal` is the same method in the focal plane, if swept."""

    judgement: Judgement
    places: Places
    facts: Mapping[str, np.ndarray]
    choice: Choice
    focal: Choice | None
    trial: GoalTrial | None

    def notes(self) -> list[str]:
        """Return the notes, with those that matter most first."""
        met = self.judgement.acceptable[self.choice]
        notes = list(self._broken_mask())
        notes += region_left_out(self.judgement, self.places, self.choice)
        notes += trial_notes(self.judgement, self.places, self.choice, self.trial)
        if met:
            notes += band_notes(self.judgement, self.places, self.choice)
            notes += self._pointing()
            notes += self._unlimited_sidelobes()
        notes += position_notes(self.judgement, self.places, self.choice, self.facts)
        notes += other_question_notes(self.judgement, self.places)
        notes += recovery(self.judgement, self.choice, self.facts)
        notes += total_notes(self.places.config.feed, self.choice, self.facts)
        notes += speed_notes(self.judgement, self.places, self.choice, self.facts)
        notes += self._spread_of_the_drive()
        if met:
            notes += self._focal_plane()
        notes += self._other_methods()
        if met:
            notes += self._deciding_shoulder()
            notes += self._ties()
        return notes

    def _cost_of(self, other: Choice) -> str:
        """Return how another choice differs from the recommended one, such as `3.00 dB less EIRP`."""
        judgement = self.judgement
        merit = judgement.merit
        return format_difference(judgement.metric, merit[other], merit[self.choice], judgement.takes_mean)

    def _broken_mask(self) -> Iterator[str]:
        reading = self.judgement.reading(self.choice, "mask_margin_db")
        margin = reading.value
        is_limited = any(bound.metric == "mask_margin_db" for bound in self.judgement.bounds)
        if margin < -HOLDS_WITHIN_DB and not is_limited and not reading.stands_in:
            yield (
                f"This choice exceeds the mask by {-margin:.2f} dB, and the goal does not forbid that. "
                "To stay under the mask, add `mask_margin_db: {min: 0}` to the goal's limits, and use `for_goal`."
            )

    def _unlimited_sidelobes(self) -> Iterator[str]:
        judgement = self.judgement
        limited = {bound.metric for bound in judgement.bounds}
        mask_is_all_round = any(
            piece.plane_deg is None and piece.polarization != "cross" for piece in self.places.config.mask or ()
        )
        if any(metric.startswith("sidelobe") for metric in limited):
            return
        if "c_over_i_db" in limited or ("mask_margin_db" in limited and mask_is_all_round):
            return  # these say what the sidelobes may be
        level = judgement.worst_known("sidelobe_db")[self.choice]
        if np.isnan(level):
            yield "You set no sidelobe limit, and no sidelobe is within the field of view."
        elif level > CLEAN.value:
            reach = f"You set no sidelobe limit, and the sidelobes reach {format_value('sidelobe_db', level)}."
            yield f"{reach} {self._clean_beam()}"

    def _clean_beam(self) -> str:
        strict = replace(self.judgement, bounds=(*self.judgement.bounds, CLEAN))
        clean = strict.best()
        if strict.acceptable[clean]:
            other = self.places.choice(clean)
            return f"If you need {limit(CLEAN)}, choose method {other}, which has {self._cost_of(clean)}."
        entry = f"sidelobe_db: {{max: {CLEAN.value:g}}}"
        return f"If that is too high, add a limit such as `{entry}` to the goal, which `for_goal` then holds."

    def _pointing(self) -> Iterator[str]:
        judgement = self.judgement
        method, defocus = self.choice
        config = self.places.config
        if "pointing_error_deg" in config.goal.judged_metrics or config.multibeam:
            return  # the table shows the error, or the gain at the edge of the cell that the beam must serve
        if config.synthesis[method].method in ("shaped", "fixed"):
            return  # a shaped beam has no one peak, and fixed weights do not follow the scan
        errors = judgement.column("pointing_error_deg")[method, :, defocus]
        widths = np.fmin(judgement.column("hpbw_scan_deg"), judgement.column("hpbw_cross_deg"))[method, :, defocus]
        shares = np.nan_to_num(errors / widths)
        at = np.unravel_index(shares.argmax(), shares.shape)
        if shares[at] > _NOTICEABLE_SQUINT:
            yield (
                f"The peak of {self.places.beam(tuple(map(int, at)))} is {errors[at]:.2g}° from its aim, which is "
                f"{shares[at]:.0%} of its half-power width. Gain and EIRP are given at the aim. If the peak matters, "
                "give the goal a limit on `pointing_error_deg`."
            )

    def _spread_of_the_drive(self) -> Iterator[str]:
        """Yield the finding of Gao and Liu, if this survey's least-squares beams show it."""
        config = self.places.config
        methods = [index for index, method in enumerate(config.synthesis) if method.method == "least_squares"]
        if not methods or self.focal is None or config.receiving or config.multibeam or self.judgement.questions:
            return
        moved = (methods[0], self.choice[1])
        focal = (methods[0], self.focal[1])
        counts = self.judgement.worst("effective_elements")
        gains = self.judgement.worst("gain_dbi")
        is_whole = self.judgement.failed[moved] == self.judgement.failed[focal] == 0
        if is_whole and moved != self.choice and counts[moved] > _NOTICEABLE_SPREAD * counts[focal]:
            yield (
                f"Defocus spreads the drive over the array. With {self.places.method(methods[0])}, the effective "
                f"number of elements rises from {counts[focal]:.2f} at the focus to {counts[moved]:.2f} at "
                f"{self.places.plane(moved[1])}, and the gain changes by "
                f"{format_change('gain_dbi', gains[moved], gains[focal])}."
            )

    def _focal_plane(self) -> Iterator[str]:
        if good_focal_choice(self.judgement, self.places, self.choice) is not None:  # perhaps with another method
            return
        if self.focal is not None and not self.judgement.acceptable[self.focal]:
            yield " ".join(
                ["The focal plane does not meet the goal.", *faults(self.judgement, self.places, self.focal)]
            )

    def _other_methods(self) -> Iterator[str]:
        judgement = self.judgement
        rivals = np.flatnonzero(judgement.is_rival).tolist()
        others = [judgement.best(method) for method in rivals if method != self.choice[0]]
        clauses = []
        for other in sorted(others, key=judgement.standing):
            label = self.places.method(other[0])
            if judgement.acceptable[other]:
                clauses.append(f"{label} has {self._cost_of(other)} at its best ({self.places.plane(other[1])})")
            else:
                clauses.append(f"{label} misses the goal at every defocus")
        if len(clauses) > _MOST_NAMED:
            clauses[_MOST_NAMED:] = ["the rest do no better"]
        if clauses:
            yield f"{'Of the other methods,' if len(clauses) > 1 else 'Method'} {'; '.join(clauses)}."

    def _deciding_shoulder(self) -> Iterator[str]:
        judgement = self.judgement
        values = {metric: column for metric, column in judgement.values.items() if metric != "shoulder_db"}
        blind = replace(judgement, values=values)
        other = blind.best()
        if blind.acceptable[other] and other != self.choice:
            level = format_value("shoulder_db", judgement.worst("shoulder_db")[other])
            yield (
                f"A shoulder (a sidelobe that has merged with the main beam) rules out {self.places.choice(other)}, "
                f"which would otherwise win. That shoulder reaches {level}."
            )

    def _ties(self) -> Iterator[str]:
        judgement = self.judgement
        doubt = doubt_db(judgement, self.places, self.choice)
        is_tied = judgement.acceptable & (judgement.greatest_loss_db(self.choice) <= doubt)
        ties = [(method, defocus) for method, defocus in np.argwhere(is_tied).tolist()]
        if "held_range" in self.facts:  # the choice's own refined neighbours tie as a matter of course
            ties = [judgement.best(method) for method in dict(ties) if method != self.choice[0]]
        others = [self.places.choice(choice) for choice in ties if choice != self.choice]
        if others:
            yield f"Within the accuracy of {doubt:.2g} dB, this choice ties with {listed(others, _MOST_NAMED)}."
