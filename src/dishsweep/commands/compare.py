"""`dishsweep compare`: the trade curves of several surveys in one figure."""

from pathlib import Path

from matplotlib.figure import Figure

from dishsweep.errors import DishsweepError
from dishsweep.report.style import short
from dishsweep.report.trade_plot import Curve, trade_figure
from dishsweep.store.location import Location
from dishsweep.stored.survey import StoredSurvey


def comparison(paths: list[Path], method: str | None) -> tuple[Figure, list[str]]:
    """The figure, and each survey's verdict. Defocus is in each survey's own design wavelengths."""
    surveys = [StoredSurvey(Location(path)) for path in paths]
    names = [survey.attributes["name"] for survey in surveys]
    for fallback in ([path.resolve().name for path in paths], [str(path) for path in paths]):
        names = names if len(set(names)) == len(names) else fallback
    curves, lines = [], []
    for path, name, survey in zip(paths, names, surveys, strict=True):
        verdict = survey.verdict
        if method is not None and method not in verdict.labels:
            raise DishsweepError(f"{path}: has no method {method!r}; it has {', '.join(verdict.labels)}")
        curves += [
            Curve(f"{short(name, 22)}: {label}", verdict.judgement, index)
            for index, label in enumerate(verdict.labels)
            if method in (None, label)
        ]
        lines.append(f"{name}: {verdict.headline()}")
    return trade_figure(curves, "Surveys compared"), lines
