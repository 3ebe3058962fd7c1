"""dishsweep surveys the defocus and the scans of a parabolic dish that a phased array feeds."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from dishsweep.errors import DishsweepError

if TYPE_CHECKING:
    from dishsweep.pipeline.run import run
    from dishsweep.readers import read_element, read_touchstone
    from dishsweep.recommendation import Recommendation
    from dishsweep.survey import Survey, open_survey
    from dishsweep.survey_beam import SurveyBeam

__version__ = "1.0.0"
__all__ = [
    "DishsweepError",
    "Recommendation",
    "Survey",
    "SurveyBeam",
    "__version__",
    "open_survey",
    "read_element",
    "read_touchstone",
    "run",
]

# These are imported on first use, so that the optics load without xarray, Zarr and Dask.
_MODULES = {
    "Recommendation": "dishsweep.recommendation",
    "Survey": "dishsweep.survey",
    "SurveyBeam": "dishsweep.survey_beam",
    "open_survey": "dishsweep.survey",
    "read_element": "dishsweep.readers",
    "read_touchstone": "dishsweep.readers",
    "run": "dishsweep.pipeline.run",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_MODULES[name]), name)


def __dir__() -> list[str]:
    return __all__
