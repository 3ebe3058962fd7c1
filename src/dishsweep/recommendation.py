"""This module gives a survey's verdict as data."""

from dataclasses import dataclass, field

from dishsweep.display import preformatted
from dishsweep.stored.survey import StoredSurvey


@dataclass(frozen=True)
class Recommendation:
    """A recommendation says which method and defocus serve the config's goal best.

    `Survey.recommendation` gives it. Print it to read the verdict, with its reasons.

    Attributes
    ----------
    method : str
        The name of the method, as the dataset's ``synthesis`` has it.
    defocus_wl : float
        The defocus, in wavelengths at the design frequency. It is positive toward the mirror it faces.
    design : int or None
        The number of a study's best design, from 0. It is None if the survey is not a study.
    meets_goal : bool
        Whether every beam is ``ok`` and within the goal's limits. If not, this is only the choice that comes closest.
    worst : dict of str to float
        The worst value over the scans and frequencies, for the goal's metrics and the usual ones. A shoulder counts
        as a sidelobe here. For a beam with no weights, the sidelobe level, mask margin or C/I that it could reach
        stands in. The value is NaN if that of any beam is unknown. If no beam has a shoulder, ``shoulder_db`` is
        minus infinity. If each beam is alone in its colour, ``c_over_i_db`` is infinity.
    failed_beams : int
        The number of this choice's beams that are not ``ok``.

    Examples
    --------
    >>> import dishsweep
    >>> best = dishsweep.open_survey("results/small").recommendation
    >>> print(best.method, best.defocus_wl, best.meets_goal)
    max_gain 0.5 True
    >>> print(f"{best.worst['gain_dbi']:.1f}")
    29.8
    """

    method: str
    defocus_wl: float
    design: int | None
    meets_goal: bool
    worst: dict[str, float]
    failed_beams: int
    _text: str = field(repr=False, compare=False)

    def __str__(self) -> str:
        return self._text

    def _repr_html_(self) -> str:
        return preformatted(self._text)


def recommendation_of(survey: StoredSurvey) -> Recommendation:
    """Return the recommendation for the design that the survey shows."""
    verdict = survey.verdict
    method, defocus = verdict.choice
    lines = verdict.lines()
    if survey.study is not None and survey.design_number == survey.study.best:
        lines = [survey.study.headline(), *survey.study.notes(), "", *lines]
    return Recommendation(
        method=verdict.labels[method],
        defocus_wl=float(survey.stored("defocus")[defocus]),
        design=None if survey.study is None else survey.design_number,
        meets_goal=verdict.met,
        worst=verdict.worst_case(verdict.choice),
        failed_beams=int(verdict.judgement.failed[verdict.choice]),
        _text="\n".join(lines),
    )
