"""The answer in words: where to put the array, a table of what that gives, and a few notes."""

from collections.abc import Mapping

import numpy as np

from dishsweep.advice.explanation import Explanation
from dishsweep.advice.faults import faults
from dishsweep.advice.goal import Judgement
from dishsweep.advice.goal_trial import GoalTrial
from dishsweep.advice.other_questions import other_question
from dishsweep.advice.places import Places
from dishsweep.advice.readings import Choice
from dishsweep.advice.statuses import CAUSE_METRICS, causes
from dishsweep.advice.table import Table, comparison
from dishsweep.advice.wording import as_list, limit, listed, merit_name, some_beams, wrapped
from dishsweep.config.models import Config
from dishsweep.design.cross_check.findings import DISAGREEMENT
from dishsweep.metrics.catalogue import REGION_METRICS, SURVEY_SPEED

_TRANSMITTING = ("effective_elements", "cross_pol_db", "reflected_db", "g_over_t_dbk", "realized_gain_dbi")
_RECEIVING = ("sensitivity_m2_k", "spillover_temperature_k", "receiver_temperature_k", "cross_pol_db")
_CELL_EIRPS = ("edge_eirp_dbw", "shared_eirp_dbw")
_REGION = ("coverage_gain_dbi", "keep_out_margin_db", "ripple_db", "sidelobe_db", "effective_elements")
_MOST_ROWS = 6  # in a terminal, unless the goal has more metrics; the page has them all
_MOST_NOTES = 4


class Verdict:
    """`status` and `values` have the axes (synthesis, frequency, defocus, θ, φ).

    Only some surveys have `facts`, or a `trial` of `for_goal`. `warnings` are those about the design.
    """

    def __init__(
        self,
        config: Config,
        defocus: np.ndarray,
        status: np.ndarray,
        values: Mapping[str, np.ndarray],
        facts: Mapping[str, np.ndarray] | None = None,
        trial: GoalTrial | None = None,
    ) -> None:
        self.trial = trial
        self.warnings: list[str] = []
        self.facts = facts or {}
        self.judgement = Judgement.of(config, defocus, status, values, self.facts.get(SURVEY_SPEED))
        self.places = Places(config, defocus)
        self.receiving = config.receiving
        self.labels = [method.label for method in config.synthesis]
        self.choice = self.judgement.best()
        self.met = bool(self.judgement.acceptable[self.choice])
        self._config = config

    def headline(self) -> str:
        """Return the answer."""
        lead = "Best defocus:" if self.met else "No defocus meets the goal. The closest is"
        return f"{lead} {self.places.position(self.choice[1])}, with method {self.places.method(self.choice[0])}."

    def reason(self) -> str:
        """Return why this choice is the answer, or why it misses the goal."""
        judgement = self.judgement
        if not self.met:
            return " ".join(self.faults(self.choice))
        limits = listed([limit(bound) for bound in judgement.bounds])
        tried = judgement.acceptable[judgement.is_rival].size
        passed = int(judgement.acceptable.sum())
        choices = "choices of method and defocus" if judgement.is_rival.sum() > 1 else "positions"
        merit = merit_name(judgement.metric, judgement.takes_mean)
        best = f"the {'highest' if judgement.sense > 0 else 'lowest'} {merit}"
        if tried == 1:
            return f"It keeps the {limits}." if limits else "Every beam was formed."
        if passed == tried and not limits:
            return f"Of the {tried:,} {choices}, this one has {best}."
        if passed == 1:
            test = f"keeps the {limits}" if limits else "forms every beam"
            return f"Of the {tried:,} {choices}, only this one {test}."
        test = f"keep the {limits}" if limits else "form every beam"
        return f"Of the {tried:,} {choices}, {passed:,} {test}. This one has {best} among them."

    def table(self, most_rows: int | None = None) -> Table:
        """Return the choice's worst values beside those of the focal plane."""
        metrics = self._metrics()
        if most_rows is not None:
            metrics = metrics[: max(most_rows, len(self._own_metrics()))]
        return comparison(self.judgement, self.places, self.choice, self.focal_choice, metrics)

    def notes(self) -> list[str]:
        """Return what the answer rests on, and what to try next. The notes that matter most come first."""
        doubts = [f"These figures may be wrong. {text}" for text in self.warnings if text.startswith(DISAGREEMENT)]
        explanation = Explanation(self.judgement, self.places, self.facts, self.choice, self.focal_choice, self.trial)
        return doubts + explanation.notes()

    def lines(self) -> list[str]:
        """Return the verdict as the lines of text that end a run."""
        notes = self.notes()
        shown = notes[:_MOST_NOTES]
        if len(notes) > _MOST_NOTES + 1:
            shown.append(f"There are {len(notes) - _MOST_NOTES} more notes in report.html.")
        else:
            shown = notes
        lines = [self.headline(), *wrapped(self.reason())]
        for block in (self.table(_MOST_ROWS).lines(), as_list(shown)):
            if block:
                lines += ["", *block]
        return lines

    def faults(self, choice: Choice) -> list[str]:
        """Return why a choice is not acceptable."""
        return faults(self.judgement, self.places, choice)

    def standing(self, choice: Choice) -> str:
        """Return how a choice stands against the goal."""
        if not self.judgement.is_rival[choice[0]]:
            return other_question(self.judgement, self.places, choice[0])
        if not self.judgement.acceptable[choice]:
            return " ".join(self.faults(choice))
        return "It meets the goal." if self.judgement.bounds else "The goal sets no limits."

    def _own_metrics(self) -> list[str]:
        """Return the metrics that the goal names. The EIRP at the cells' edges stands beside that at their centres."""
        metrics = [self.judgement.metric, *(bound.metric for bound in self.judgement.bounds)]
        if metrics[0] in _CELL_EIRPS and np.isfinite(self.judgement.column("edge_eirp_dbw")).any():
            metrics[1:1] = _CELL_EIRPS
        return list(dict.fromkeys(metrics))

    def _metrics(self) -> list[str]:
        """Return the goal's own metrics, and then the usual ones that this survey has."""
        usual = list(_REGION) if self.judgement.metric in REGION_METRICS else []
        usual += [metric for metric in self.judgement.trade if metric != "taper_db"]  # one idle element sets that
        usual += ["gain_dbi", "sidelobe_db"]
        if self.receiving:
            usual += ["g_over_t_dbk", "system_temperature_k", *_RECEIVING]
        elif self._config.multibeam:  # the power that one beam alone could have would mislead
            usual += ["edge_eirp_dbw", "edge_gain_dbi", "c_over_i_db", "cross_pol_db", "g_over_t_dbk"]
        else:
            usual += ["eirp_dbw", *_TRANSMITTING, "taper_db"]
        present = [metric for metric in usual if np.isfinite(self.judgement.column(metric)).any()]
        return list(dict.fromkeys([*self._own_metrics(), *present]))

    def worst_case(self, choice: Choice) -> dict[str, float]:
        """Return a choice's worst value of each metric that the verdict shows, or NaN if a beam has no value."""
        return {metric: float(self.judgement.worst(metric)[choice]) for metric in self._metrics()}

    def worst_beam(self) -> tuple[int, ...]:
        """Return the indices (frequency, θ, φ) of the recommended choice's worst beam. A failed beam comes first."""
        return self.judgement.deciding_beam(self.choice)

    @property
    def focal_choice(self) -> Choice | None:
        """This is the recommended method in the focal plane, or None if that plane was not swept."""
        focal = np.flatnonzero(self.judgement.defocus == 0)
        return (self.choice[0], int(focal[0])) if len(focal) else None

    def beam_warnings(self) -> list[str]:
        """Return a warning for each way in which some beams of the whole survey failed."""
        judgement = self.judgement
        warnings = []
        for index, method in enumerate(self._config.synthesis):
            status = judgement.status[index]
            values = {metric: judgement.column(metric)[index] for metric in CAUSE_METRICS}
            for word, reason, count in causes(method, status, values):
                warnings.append(
                    f"With method {self.places.method(index)}, {some_beams(count, status.size)} {word}: {reason}."
                )
        if warnings and self.met:
            warnings[-1] += " The recommended choice has no failed beam."
        no_sidelobe = int((np.isnan(judgement.values["sidelobe_db"]) & (judgement.status == "ok")).sum())
        if no_sidelobe:
            beams = "1 beam has" if no_sidelobe == 1 else f"{no_sidelobe:,} beams have"
            warnings.append(f"{beams} no sidelobe within the field of view. To see one, raise field_of_view_deg.")
        return warnings
