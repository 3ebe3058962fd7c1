"""`dishsweep archive` packs a survey."""

from collections.abc import Iterator
from pathlib import Path

from dishsweep.formats.tables import in_study
from dishsweep.store.archive import write_archive
from dishsweep.store.location import Location
from dishsweep.store.survey_store import SurveyAxes
from dishsweep.stored.survey import StoredSurvey


def pack(path: Path, target: Path, with_basis: bool) -> None:
    survey = StoredSurvey(Location(path))
    write_archive(survey.location, target, with_basis, _rows(survey))


def _rows(survey: StoredSurvey) -> Iterator[tuple[object, ...]]:
    varied = survey.study.varied if survey.study else {}
    for number in range(len(survey.study.merit) if survey.study else 1):
        one = survey.of_design(number if varied else None)
        judgement = one.verdict.judgement
        yield from in_study(varied, number, SurveyAxes.of(one.design).rows(judgement.status, judgement.values))
