"""This module describes the feed array: its elements, where they stand, and their fields in the feed's frame."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import DTypeLike

from dishsweep.optics import arguments
from dishsweep.optics.elements.combined import in_polarization
from dishsweep.optics.elements.element import Element
from dishsweep.optics.elements.port import dual_ports
from dishsweep.optics.fields.polarization import JONES, Polarization

Members = slice | np.ndarray
"""A slice or an array of indices that picks some of an array's elements."""

Channels = tuple[tuple[int, ...], ...]
"""Each channel lists the indices of the elements that share one amplifier."""


@dataclass(frozen=True, eq=False)
class FeedArray:
    """A flat array of N elements that faces the dish.

    Parameters
    ----------
    element : Element, or a sequence of N Elements
        One model for all the positions, or one model for each position.
    positions : array_like, shape (N, 2)
        The (x, y) of each element from the array's axis, in wavelengths, along the reflector's +x and +y.
    polarization : {"y", "x", "rhcp", "lhcp"}, optional
        The polarization of the feed. Each reflection swaps the hand, so "rhcp" gives one dish a left-hand beam.
    defocus : float, optional
        The distance from the focus toward the mirror that the array faces, along its axis, in wavelengths.
    tilt : float, optional
        The angle of the array's axis from -z toward +x, in radians. By default the array faces the point of the
        surface above the rim's centre.
    scattering : array_like, shape (N, N), optional
        The scattering matrix S of the ports, as complex ratios and not in dB. By default the ports are matched.
    channels : sequence of sequences of int, optional
        Groups of elements, counted from 0, that share one amplifier and one weight. An element that is in no group
        has its own amplifier.

    Methods
    -------
    dual(native="x")
        Return the array with two ports at every position.

    Raises
    ------
    ValueError
        If an argument has the wrong type, shape or size, or is not finite.

    Examples
    --------
    >>> from dishsweep.optics import FeedArray, HalfAngle, square_layout
    >>> array = FeedArray(HalfAngle(6), square_layout(3, 3, 0.6), polarization="x", defocus=1.0)
    >>> len(array), len(array.dual())
    (9, 18)
    """

    element: Element | tuple[Element, ...]
    positions: np.ndarray
    polarization: Polarization = "y"
    defocus: float = 0.0
    tilt: float | None = None
    scattering: np.ndarray | None = None
    channels: Channels = ()
    _faces_forward: bool = field(default=False, kw_only=True, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "positions", _checked_positions(self.positions))
        object.__setattr__(self, "element", _checked_element(self.element, len(self)))
        arguments.require_word("polarization", self.polarization, JONES)
        arguments.require_length("defocus", self.defocus)
        if self.tilt is not None and not (arguments.is_real(self.tilt) and abs(self.tilt) <= 2 * np.pi):
            allowed = f"None or an angle in radians, from -2π to 2π; {arguments.USE_RADIANS}"
            raise arguments.wrong_argument("tilt", self.tilt, allowed)
        if self.scattering is not None:
            object.__setattr__(self, "scattering", _checked_scattering(self.scattering, len(self)))
        object.__setattr__(self, "channels", checked_channels(self.channels, len(self)))

    def dual(self, native: Polarization = "x") -> "FeedArray":
        """Return the array with an x port and then a y port at every position.

        Parameters
        ----------
        native : {"x", "y"}, optional
            The polarization in which the element model is used. The other port is that pattern turned by 90°.

        Returns
        -------
        FeedArray
            An array of 2N ports. Ports 2n and 2n + 1 stand at position n.

        Raises
        ------
        ValueError
            If the array has a model for each position, a scattering matrix, or channels.
        """
        arguments.require_word("native", native, ("x", "y"))
        if isinstance(self.element, tuple) or self.scattering is not None or self.channels:
            raise ValueError(
                "dual() needs an array with one element model, no scattering and no channels; "
                "call it first, and then add those with dataclasses.replace"
            )
        ports = dual_ports(self.element, native) * len(self)
        return replace(self, element=ports, positions=np.repeat(self.positions, 2, 0))

    @property
    def faces_forward(self) -> bool:
        """Return whether the array looks toward +z, as it may before a subreflector. Its `Antenna` decides that."""
        return self._faces_forward

    def facing(self, forward: bool) -> "FeedArray":
        """Return this array, looking toward +z or not."""
        return replace(self, _faces_forward=forward)

    def __len__(self) -> int:
        return len(self.positions)

    @property
    def models(self) -> tuple[Element, ...]:
        """Return the model of each element, or only one model if all the elements share it."""
        return self.element if isinstance(self.element, tuple) else (self.element,)

    @cached_property
    def centre_model(self) -> Element:
        """Return the model of the element nearest to the array's axis, in the array's polarization."""
        if isinstance(self.element, tuple):
            nearest_first = np.argsort(np.hypot(*self.positions.T), kind="stable")
            return in_polarization([self.element[i] for i in nearest_first], self.polarization)
        return self.element

    @cached_property
    def sites(self) -> np.ndarray:
        """Return the element positions (3, N) in the feed's frame.

        That frame's y runs against the reflector's y, unless the array faces forward.
        """
        x, y = self.positions.T
        return np.stack([x, y if self.faces_forward else -y, np.zeros(len(self))])

    def _models_of(self, members: Members) -> list[Element]:
        """Return the members' models, for an array that has a model for each element."""
        return [self.models[i] for i in np.arange(len(self))[members]]

    def far_fields(self, directions: np.ndarray, members: Members, dtype: DTypeLike = np.complex128) -> np.ndarray:
        """Return the members' far fields (3, n, P) toward directions (3, P), all in the feed's frame.

        Each phase refers to the element's own position. So n is 1 if all the elements share one model.
        """
        models = self._models_of(members) if isinstance(self.element, tuple) else self.models
        toward = np.broadcast_to(directions[:, None], (3, len(models), directions.shape[1]))
        return models[0].fields_of(models, "far_field", toward, self.polarization, dtype)

    def near_fields(
        self,
        name: Literal["electric_field", "magnetic_field"],
        points: np.ndarray,
        members: Members,
        dtype: DTypeLike = np.complex128,
    ) -> np.ndarray:
        """Return each member's E or H (3, n, P) at points (3, P), all in the feed's frame."""
        from_elements = points[:, None, :] - self.sites[:, members, None]
        if isinstance(self.element, tuple):
            models = self._models_of(members)
            return models[0].fields_of(models, name, from_elements, self.polarization, dtype)
        return getattr(self.element, name)(from_elements, self.polarization, dtype)


def _checked_positions(given: Any) -> np.ndarray:
    """Return a copy (N, 2) of the positions. A single pair (x, y) stands for one element."""
    numbers = arguments.number_array("positions", given, real=True)
    positions = np.array(numbers, float, ndmin=2)
    if positions.shape[1:] != (2,) or len(positions) == 0:
        raise arguments.wrong_shape("positions", numbers.shape, "(N, 2), with a row (x, y) for each of N ≥ 1 elements")
    arguments.require_finite("positions", positions)
    return positions


def _checked_element(given: Any, count: int) -> Element | tuple[Element, ...]:
    """Return the one model, or a tuple of `count` models."""
    if isinstance(given, Element):
        return given
    if not isinstance(given, tuple | list):
        allowed = "an Element, such as HalfAngle(6), or a list with an Element for each position"
        raise arguments.wrong_argument("element", given, allowed)
    if len(given) != count:
        raise ValueError(
            f"element is a list of length {len(given)}; it must have the length {count}, "
            "with a model for each position, or be one Element for them all"
        )
    for index, model in enumerate(given):
        if not isinstance(model, Element):
            raise arguments.wrong_argument(f"element[{index}]", model, "an Element, such as HalfAngle(6)")
    return tuple(given)


def _checked_scattering(given: Any, count: int) -> np.ndarray:
    """Return S as a complex matrix (count, count)."""
    scattering = np.asarray(arguments.number_array("scattering", given, real=False), complex)
    if scattering.shape != (count, count):
        allowed = f"({count}, {count}), with a row and a column for each element"
        raise arguments.wrong_shape("scattering", scattering.shape, allowed)
    arguments.require_finite("scattering", scattering)
    return scattering


def checked_channels(given: Any, count: int) -> Channels:
    """Return the channels as tuples. Each of the `count` elements may be in one channel at most."""
    if given is None:
        return ()
    if not isinstance(given, Iterable):
        raise arguments.wrong_argument("channels", given, "a list of groups of elements, such as [[0, 1], [2, 3]]")
    channels = []
    taken = set()
    for index, group in enumerate(given):
        elements = tuple(group) if isinstance(group, Iterable) else ()
        if not elements or not all(arguments.is_whole(element) and 0 <= element < count for element in elements):
            allowed = f"a list of one or more elements, which count from 0 to {count - 1}"
            raise arguments.wrong_argument(f"channels[{index}]", group, allowed)
        for element in elements:
            if element in taken:
                raise ValueError(f"channels has element {element} twice; it must have each element once at most")
            taken.add(element)
        channels.append(tuple(map(int, elements)))
    return tuple(channels)
