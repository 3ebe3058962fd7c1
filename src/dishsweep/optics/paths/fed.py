"""This module says what a path and a rim know of their `Antenna`. It imports them, so they cannot import it."""

from typing import Literal, NamedTuple, Protocol

import numpy as np
from numpy.typing import DTypeLike

from dishsweep.optics.dish.paraboloid import Paraboloid
from dishsweep.optics.dish.quadrature import Chords
from dishsweep.optics.feed.array import FeedArray, Members

NearField = Literal["electric_field", "magnetic_field"]


class Fineness(NamedTuple):
    """A subreflector has `density` times the nodes along each axis that `accuracy_db` is estimated to need."""

    accuracy_db: float
    density: float


class Scatterer(Protocol):
    """A scatterer passes the array's field on to the dish."""

    def near_field(self, name: NearField, points: np.ndarray, members: Members, dtype: DTypeLike) -> np.ndarray: ...


class FedDish(Protocol):
    """These members of `Antenna` are described there."""

    @property
    def reflector(self) -> Paraboloid: ...

    @property
    def array(self) -> FeedArray: ...

    @property
    def sources(self) -> FeedArray: ...

    @property
    def frame(self) -> np.ndarray: ...

    @property
    def element_points(self) -> np.ndarray: ...

    @property
    def fineness(self) -> Fineness: ...

    @property
    def lit_subreflector(self) -> Scatterer | None: ...

    def seen_from_feed(self, points: np.ndarray) -> np.ndarray: ...

    def incident(self, name: NearField, points: np.ndarray, members: Members, dtype: DTypeLike) -> np.ndarray: ...

    def currents(self, nodes: Chords, members: Members, dtype: DTypeLike = ...) -> np.ndarray: ...
