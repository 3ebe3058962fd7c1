"""This module defines what a synthesis method is given (`WeightSpace`) and what it returns (`Solution`).

Here N is the number of ports. A port has one amplifier and one weight: it is an element, or a channel of elements.
C is the basis's overlap matrix, so the weights a radiate the power aᴴCa.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

import numpy as np

from dishsweep.metrics.coverage import Coverage
from dishsweep.metrics.mask import Mask
from dishsweep.optics.basis import Basis
from dishsweep.optics.feed.channels import Divided
from dishsweep.optics.fields.pattern import CO
from dishsweep.optics.power.radiated import quadratic
from dishsweep.synthesis.arguments import refuse
from dishsweep.synthesis.constraints import Constraints
from dishsweep.synthesis.hardware import Hardware

Objective = Literal["gain", "eirp", "sensitivity"]

SYNTHESIS_VERSION = 4
"""This number is part of every stored beam's key. Raise it with any change that moves weights or metrics."""

WEAKEST_MODE = 1e-4
"""A mode of C that radiates less than this share of the strongest mode's power is superdirective, and is not used.

The value, -40 dB, is a choice. So are the two multiples of it below.
"""

_GUARDED_POWER = 30 * WEAKEST_MODE  # in `guarded_overlap`, every mode radiates at least this share
_SUPERDIRECTIVE_POWER = 10 * WEAKEST_MODE  # weights that radiate less than this share count as superdirective

AT_LEAST = 1
AT_MOST = -1
"""These are the two senses of a limit in `Solution.bounds`."""


@dataclass(frozen=True, eq=False)
class WeightSpace:
    """The weights among which a method may choose. `synthesize` makes one, and passes it to `Method.solve`.

    There is one weight for each of the N ports. A port is an element, or a channel if the array has channels.

    Parameters
    ----------
    basis : Basis
        The ports' patterns and their overlap matrix C. N is ``len(basis)``.
    live : ndarray of bool, shape (N,)
        True for each port that the method may use. It is False for a failed port under `Hardware.solve_again`.
    noise : ndarray, shape (N, N), optional
        The noise matrix R in kelvin, if `synthesize` was given a receiver.
    mask : tuple of MaskPiece, optional
        The mask that `synthesize` was given.

    Attributes
    ----------
    whitening : ndarray, shape (N, r)
        The matrix T for which the weights a = T x radiate the power ``|x|²``. Such weights are zero at dead ports,
        and are never superdirective.

    Methods
    -------
    toward(directions, polarization=0)
        Return the rows that give the field toward some directions from x.

    Examples
    --------
    The squared length of a row is the most gain that any weights give in its direction.

    >>> import numpy as np
    >>> from dishsweep.optics import Antenna, FeedArray, HalfAngle, Paraboloid, compute_basis, direction, square_layout
    >>> from dishsweep.synthesis import WeightSpace
    >>> array = FeedArray(HalfAngle(6), square_layout(3, 3, 0.6))
    >>> basis = compute_basis(Antenna(Paraboloid(12, 5.4), array), field_of_view=np.radians(25))
    >>> space = WeightSpace(basis, live=np.ones(9, bool))
    >>> row = space.toward(direction(theta=0, phi=0))
    >>> print(f"{20 * np.log10(np.linalg.norm(row)):.1f} dBi")
    30.5 dBi
    """

    basis: Basis
    live: np.ndarray
    noise: np.ndarray | None = None
    mask: Mask = ()

    def only(self, ports: np.ndarray) -> "WeightSpace":
        """Return the smaller space of some live ports, which are given by their indices."""
        basis = Divided.of(self.basis, np.eye(len(self.live))[:, ports], tied=False)
        noise = None if self.noise is None else self.noise[np.ix_(ports, ports)]
        return replace(self, basis=basis, live=np.ones(len(ports), bool), noise=noise)

    @cached_property
    def _all_modes(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the eigenvectors (N, live) of C, zero at dead ports, and the power of each in ascending order."""
        powers, vectors = np.linalg.eigh(self.basis.overlap[np.ix_(self.live, self.live)])
        modes = np.zeros((len(self.live), len(powers)), complex)
        modes[self.live] = vectors
        return modes, powers

    @property
    def _is_strong(self) -> np.ndarray:
        """Return, for each mode, whether it radiates well enough to be used."""
        _, powers = self._all_modes
        return powers > WEAKEST_MODE * powers[-1]

    @cached_property
    def guarded_overlap(self) -> np.ndarray:
        """Return C with its weak modes made costly. Weights of fixed amplitude cannot simply leave those modes out."""
        modes, powers = self._all_modes
        return modes * np.maximum(powers, _GUARDED_POWER * powers[-1]) @ modes.conj().T

    @property
    def modes(self) -> np.ndarray:
        """Return orthonormal columns (N, r) that span the weights that are not superdirective."""
        modes, _ = self._all_modes
        return modes[:, self._is_strong]

    @property
    def ports(self) -> np.ndarray:
        """Return orthonormal columns (N, live) that span all the weights, the superdirective ones too."""
        return np.eye(len(self.live), dtype=complex)[:, self.live]

    def is_superdirective(self, weights: np.ndarray) -> bool:
        """Return whether the weights (N,) radiate almost none of the power that drives them."""
        _, powers = self._all_modes
        radiated = quadratic(self.basis.overlap, weights)
        driven = np.vdot(weights, weights).real
        return bool(radiated < _SUPERDIRECTIVE_POWER * powers[-1] * driven)

    @cached_property
    def whitening(self) -> np.ndarray:
        """Return the matrix T for which the weights a = T x radiate the power ``|x|²``.

        Returns
        -------
        ndarray, shape (N, r)
            One column for each of the r modes that radiate well.
        """
        _, powers = self._all_modes
        return self.modes / np.sqrt(powers[self._is_strong])

    @cached_property
    def noise_whitening(self) -> np.ndarray:
        """Return the matrix T (N, r) for which the weights a = T x receive the noise aᴴRa = |x|²."""
        if self.noise is None:
            refuse("receiver", None, "a Receiver, because the method seeks the most sensitivity")
        temperatures, rotation = np.linalg.eigh(self.whitening.conj().T @ self.noise @ self.whitening)
        return self.whitening @ rotation / np.sqrt(np.maximum(temperatures, 1e-12 * temperatures[-1]))

    def whitened(self, weights: np.ndarray) -> np.ndarray:
        """Return the x (r,) for which `whitening @ x` comes closest to the weights (N,)."""
        return self.whitening.conj().T @ (self.basis.overlap @ weights)

    def toward(self, directions: np.ndarray, polarization: int = CO) -> np.ndarray:
        """Return the rows that give the field of the weights ``whitening @ x`` as ``rows @ x``.

        Parameters
        ----------
        directions : ndarray, shape (3, ...)
            Unit vectors within the field of view.
        polarization : int, optional
            0 for the co-polar field, which is the default, or 1 for the cross-polar field.

        Returns
        -------
        ndarray, shape (..., r)
            The complex rows. If x has unit length, ``|rows @ x|²`` is the gain as a ratio.
        """
        return self.basis.toward(directions, polarization) @ self.whitening


@dataclass(frozen=True, eq=False)
class Solution:
    """A method's answer for one direction: the ideal weights, or the reason that there are none.

    Your own method needs only `weights`, `status` and `warning`. The other fields serve the built-in methods, and may
    change in a later release.

    Parameters
    ----------
    weights : array_like of complex, shape (N,), or None
        One weight for each port of the `WeightSpace`, at any scale. None means that the method found no weights.
    status : str, optional
        Why `weights` is None: "infeasible", "not_converged" or "limit_missed". It is not read if there are weights.
    constraints : optional
        The limits on the pattern, which are checked again after the hardware has set the weights.
    metrics : dict of str to float, optional
        The metrics that only the method knows.
    warning : str, optional
        A sentence for the user. It becomes `Beam.warning`.
    bounds : dict of str to (int, float), optional
        Limits on metrics, by name. Each has a sense (+1 for at least, -1 for at most) and a value in dB.
    checked : bool, optional
        Whether these exact weights are already known to hold the `constraints`.
    switched : bool, optional
        Whether a port of zero weight is switched off, even if its attenuator has a limited range.

    Examples
    --------
    >>> from dishsweep.synthesis import Solution
    >>> Solution([1, 1j], warning="the outer ports are not used").weights.shape
    (2,)
    >>> Solution(None, status="infeasible").status
    'infeasible'
    """

    weights: np.ndarray | None
    status: str = "ok"
    constraints: Constraints | None = None
    metrics: dict[str, float] = field(default_factory=dict)
    warning: str = ""
    bounds: dict[str, tuple[int, float]] = field(default_factory=dict)
    checked: bool = False
    switched: bool = False

    def __post_init__(self) -> None:
        if self.weights is not None:
            object.__setattr__(self, "weights", np.asarray(self.weights))


class Method(ABC):
    """A way to choose weights. To make your own, write a subclass with a `solve` method.

    `synthesize` calls `solve` for each scan. It then applies the hardware, scales the weights and measures the beam,
    just as it does for a built-in method.

    Methods
    -------
    solve(space, aim)
        Return the weights for a beam in one direction.

    Examples
    --------
    Conjugate field matching gives each port the conjugate of its own field toward the aim. It ignores the overlap of
    the elements' patterns, so it has a little less gain than `MaxGain`.

    >>> import numpy as np
    >>> from dishsweep.optics import Antenna, FeedArray, HalfAngle, Paraboloid, compute_basis, square_layout
    >>> from dishsweep.synthesis import MaxGain, Method, Solution, synthesize
    >>> class ConjugateMatch(Method):
    ...     def solve(self, space, aim):
    ...         co, cross = space.basis.patterns.at(aim).T
    ...         return Solution(co.conj() * space.live)
    >>> array = FeedArray(HalfAngle(6), square_layout(3, 3, 0.6))
    >>> basis = compute_basis(Antenna(Paraboloid(12, 5.4), array), field_of_view=np.radians(25))
    >>> for method in (ConjugateMatch(), MaxGain()):
    ...     (beam,) = synthesize(basis, method, theta=np.radians(3))
    ...     print(beam.status, f"{beam.metrics['gain_dbi']:.1f} dBi")
    ok 29.9 dBi
    ok 30.0 dBi
    """

    objective: Objective = "gain"

    @abstractmethod
    def solve(self, space: WeightSpace, aim: np.ndarray) -> Solution:
        """Return the weights for a beam in one direction.

        Parameters
        ----------
        space : WeightSpace
            The ports and their patterns. Under `Hardware.max_elements`, `solve` is also called with spaces of fewer
            ports, so take their number from ``len(space.basis)``.
        aim : ndarray, shape (3,)
            The unit vector of the scan direction.

        Returns
        -------
        Solution
            One weight for each port of `space`, or the reason that there are none.
        """

    def solve_all(self, space: WeightSpace, aims: np.ndarray) -> list[Solution]:
        """Return a solution for each of the aims (3, n). A method that can share work among them overrides this."""
        return [self.solve(space, aim) for aim in aims.T]

    def holding(self, space: WeightSpace, aim: np.ndarray, weights: np.ndarray) -> Solution:
        """Return weights that were solved in another plane, with the limits that this method sets in this one."""
        return Solution(weights)

    @property
    def has_limits(self) -> bool:
        """Return whether the method holds limits. Its weights are then planned for the hardware."""
        return False

    def solve_within(self, space: WeightSpace, constraints: Constraints, bounds: dict[str, float]) -> np.ndarray | None:
        """Return weights (N,) for these limits in place of the method's own, or None if none are found.

        `bounds` are limits on metrics, by name. A method ignores those that it cannot hold.
        """
        return None

    def check_use(self, space: WeightSpace, aims: np.ndarray, hardware: Hardware) -> None:  # noqa: B027 (optional)
        """Raise ValueError if the method's arguments do not suit this space, these aims (3, n) or this hardware."""

    @property
    def coverage(self) -> Coverage | None:
        """Return the region that the beam fills, or None for a pencil beam."""
        return None

    @property
    def reach(self) -> float:
        """Return the angle in radians from the scan direction to the farthest point of the method's regions."""
        return 0.0 if self.coverage is None else self.coverage.reach


def check_solution(method: Method, space: WeightSpace, solution: Solution) -> None:
    """Raise ValueError unless a method's answer is a Solution with no weights, or with one for each port."""
    name = f"{type(method).__name__}.solve"
    if not isinstance(solution, Solution):
        refuse(f"the result of {name}", solution, "a Solution; return Solution(weights)")
    if solution.weights is None:
        return
    if solution.weights.shape != space.live.shape:
        allowed = f"{space.live.shape}: one weight for each port of the space"
        refuse(f"the shape of the weights from {name}", solution.weights.shape, allowed)
    if solution.weights.dtype.kind not in "iufc":
        refuse(f"the type of the weights from {name}", str(solution.weights.dtype), "complex or float")
