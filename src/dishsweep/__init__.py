"""Defocus and scan surveys of a parabolic dish fed by a phased array."""

from typing import TYPE_CHECKING, Any

from dishsweep.errors import DishsweepError

if TYPE_CHECKING:
    from dishsweep.survey import open_survey

__version__ = "1.0.0"
__all__ = ["DishsweepError", "__version__", "open_survey"]


def __getattr__(name: str) -> Any:
    # Imported on first use, so that the optics load without xarray and Zarr.
    if name == "open_survey":
        from dishsweep.survey import open_survey

        return open_survey
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
