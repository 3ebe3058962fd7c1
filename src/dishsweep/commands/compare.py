"""`dishsweep compare` draws the trade curves of several surveys in one figure."""

from pathlib import Path

from matplotlib.figure import Figure

from dishsweep.errors import DishsweepError
from dishsweep.report.style import short
from dishsweep.report.trade_plot import Curve, trade_figure
from dishsweep.store.location import Location
from dishsweep.stored.survey import StoredSurvey


def comparison(paths: list[Path], method: str | None) -> tuple[Figure, list[str]]:
    """Return the figure, and a line with the verdict of each survey. With `method`, only that method is drawn.

    Each survey's defocus is in wavelengths at its own design frequency.
    """
    surveys = [StoredSurvey(Location(path)) for path in paths]
    curves = []
    lines = []
    for path, name, survey in zip(paths, _distinct_names(surveys, paths), surveys, strict=True):
        verdict = survey.verdict
        if method is not None and method not in verdict.labels:
            raise DishsweepError(f"{path}: has no method {method!r}; it has {', '.join(verdict.labels)}")
        for index, label in enumerate(verdict.labels):
            if method is None or label == method:
                curves.append(Curve(f"{short(name, 22)}: {label}", verdict.judgement, index))
        lines.append(f"{name}: {verdict.headline()}")
    mirrors = sorted({survey.design.config.reflector.mirror_name for survey in surveys})
    return trade_figure(curves, "Surveys compared", mirror_name=" or the ".join(mirrors)), lines


def _distinct_names(surveys: list[StoredSurvey], paths: list[Path]) -> list[str]:
    """Return the surveys' own names if they all differ, or else the names of their folders, or else their paths."""
    survey_names = [survey.attributes["name"] for survey in surveys]
    folder_names = [path.resolve().name for path in paths]
    for names in (survey_names, folder_names):
        if len(set(names)) == len(names):
            return names
    return [str(path) for path in paths]
