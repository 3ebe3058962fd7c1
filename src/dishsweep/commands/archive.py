"""`dishsweep archive` packs a survey into one zip file."""

from collections.abc import Iterator
from pathlib import Path

from dishsweep.formats.tables import study_rows
from dishsweep.store.archive import write_archive
from dishsweep.store.location import Location
from dishsweep.store.survey_store import SurveyAxes
from dishsweep.stored.survey import StoredSurvey


def pack(path: Path, target: Path, with_basis: bool) -> None:
    """Write the survey at `path` to the archive `target`, with its element patterns if `with_basis`."""
    survey = StoredSurvey(Location(path))
    write_archive(survey.location, target, with_basis, _metric_rows(survey))


def _metric_rows(survey: StoredSurvey) -> Iterator[tuple[object, ...]]:
    """Yield the rows of the archive's table of metrics, one design after another."""
    varied = survey.study.varied if survey.study else {}
    design_count = len(survey.study.merit) if survey.study else 1
    for number in range(design_count):
        design_survey = survey.of_design(number if varied else None)
        judgement = design_survey.verdict.judgement
        rows = SurveyAxes.of(design_survey.design).rows(judgement.status, judgement.values)
        yield from study_rows(varied, number, rows)
