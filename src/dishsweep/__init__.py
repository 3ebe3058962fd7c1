"""Defocus and scan surveys of a parabolic dish fed by a phased array."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from dishsweep.errors import DishsweepError

if TYPE_CHECKING:
    from dishsweep.pipeline.run import run
    from dishsweep.survey import open_survey

__version__ = "1.0.0"
__all__ = ["DishsweepError", "__version__", "open_survey", "run"]

# These are imported on first use, so that the optics load without xarray, Zarr and Dask.
_MODULES = {"open_survey": "dishsweep.survey", "run": "dishsweep.pipeline.run"}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_MODULES[name]), name)


def __dir__() -> list[str]:
    return __all__
