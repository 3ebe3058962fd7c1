"""A finished survey, as the Python API gives it."""

from os import PathLike
from pathlib import Path

from dishsweep.store.location import Location
from dishsweep.stored.beam import StoredBeam
from dishsweep.stored.survey import StoredSurvey

Survey = StoredSurvey
SurveyBeam = StoredBeam


def open_survey(path: str | PathLike[str]) -> Survey:
    """Open a results folder or an archive, for reading only. Damage raises a `DishsweepError` that names it."""
    survey = Survey(Location(Path(path)))
    _ = survey.dataset  # read now, before any later run
    return survey
