"""This module gives the basis of one plane: every element's pattern, and the power that any weights radiate."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from dishsweep.optics import arguments
from dishsweep.optics.antenna import Antenna
from dishsweep.optics.elements.element import check_model
from dishsweep.optics.feed.ports import ROUNDING, accepted_power, passive_level
from dishsweep.optics.fields.pattern import CO, Grid, Pattern
from dishsweep.optics.power import two_mirrors
from dishsweep.optics.power.noise import Noise, Receiver
from dishsweep.optics.power.radiated import overlap_matrix, quadratic
from dishsweep.optics.power.spillover import ground_matrix, positive, spillover_matrix
from dishsweep.optics.radiation.sampling import Sampling
from dishsweep.optics.radiation.solver import Solver, converge
from dishsweep.optics.radiation.targets import targets_of

# These two limit the memory of a stack of beams: its samples in one polarization, and its beams.
_SAMPLES_AT_ONCE = 2**19
_BEAMS_AT_ONCE = 160


@dataclass(frozen=True, eq=False)
class Basis:
    """The far fields of an antenna's N elements, each driven alone. A beam is a weighted sum of them.

    Get a basis from `compute_basis`, or from a survey's `basis` method. Do not build one yourself.

    Parameters
    ----------
    antenna : Antenna
        The antenna that the basis belongs to.
    sampling : object
        How finely the dish and the sky were sampled. Its contents are not public.
    patterns : object
        The pattern of each element. ``patterns.at(directions)`` takes unit vectors (3, ...), and returns the complex
        fields (N, 2, ...), co-polar and then cross-polar.
    overlap : ndarray, shape (N, N)
        The matrix C. The weights a radiate the power aᴴCa.
    accuracy_reached_db : float
        The error that the convergence check saw, in dB relative to an element's peak.

    Attributes
    ----------
    kappa : float
        The factor κ that turns the patterns into those of a passive array.
    spillover : ndarray, shape (N, N)
        The part of C that misses the dish.

    Methods
    -------
    beam(weights)
        Return the pattern of any weights.
    noise(receiver)
        Return the noise matrices of a receiver.

    Examples
    --------
    >>> import numpy as np
    >>> from dishsweep.optics import Antenna, FeedArray, HalfAngle, Paraboloid, compute_basis, direction
    >>> array = FeedArray(HalfAngle(6), [[-0.3, 0], [0.3, 0]])
    >>> basis = compute_basis(Antenna(Paraboloid(12, 5), array), field_of_view=np.radians(10))
    >>> basis.patterns.at(direction(np.radians([0, 1, 2]), 0)).shape
    (2, 2, 3)
    >>> co, cross = basis.beam([1, 1]).at(direction(0, 0))
    >>> print(f"{20 * np.log10(abs(co)):.1f} dBi")
    29.5 dBi
    """

    antenna: Antenna
    sampling: Sampling
    patterns: Pattern
    overlap: np.ndarray
    accuracy_reached_db: float

    def __len__(self) -> int:
        return len(self.overlap)

    @property
    def grid(self) -> Grid:
        """Return the directions in which the patterns are sampled."""
        return self.sampling.grid

    @cached_property
    def kappa(self) -> float:
        """Return κ, the factor that turns the patterns into those of a passive array.

        Incident waves a have the power Σ|a|². They radiate κ aᴴCa of it, and give the field √κ e·a, where e holds
        the elements' fields.

        Returns
        -------
        float
            κ, as a power ratio.
        """
        array = self.antenna.array
        return passive_level(self.overlap, array.scattering, array.centre_model.stated_level)

    @property
    def scattering(self) -> np.ndarray | None:
        """Return the scattering matrix S (N, N), or None if it is not known."""
        return self.antenna.array.scattering

    @cached_property
    def spillover(self) -> np.ndarray:
        """Return the part of the overlap matrix C that misses the dish.

        Returns
        -------
        ndarray, shape (N, N)
            The weights a radiate the power aᴴCa, and aᴴ·spillover·a of that power misses the dish.
        """
        if self.antenna.subreflector is not None:
            return positive(self.overlap - two_mirrors.caught_by_dish(self.antenna))
        return spillover_matrix(self.antenna, self.overlap)

    def noise(self, receiver: Receiver) -> Noise:
        """Return the noise matrices of a receiver on this antenna.

        Parameters
        ----------
        receiver : Receiver
            The amplifiers and their surroundings.

        Returns
        -------
        object
            Its attributes `ground`, `sky`, `receiver` and `loss` are matrices (N, N) in kelvin, and `total` is their
            sum R. The weights a have the system temperature aᴴRa / aᴴ(κC)a.

        Raises
        ------
        ValueError
            If `receiver` is not a Receiver, or if it has noise parameters and the array has no scattering matrix.
        """
        if not isinstance(receiver, Receiver):
            raise arguments.wrong_argument("receiver", receiver, "a Receiver, such as Receiver(noise_k=30)")
        if self.antenna.subreflector is None:
            to_ground = self.kappa * ground_matrix(self.antenna, self.spillover, receiver.zenith)
        else:
            caught = self.overlap - self.spillover
            to_ground = self.kappa * positive(two_mirrors.to_ground(self.antenna, caught, receiver.zenith))
        radiated = self.kappa * self.overlap
        return Noise(
            ground=receiver.ground_k * to_ground,
            sky=receiver.sky_k * (radiated - to_ground),
            receiver=receiver.amplifiers(self.scattering, len(self)),
            loss=receiver.array_k * self._ohmic_loss(radiated),
        )

    def _ohmic_loss(self, radiated: np.ndarray) -> np.ndarray:
        """Return the matrix (N, N) of the power that the array accepts and does not radiate. `radiated` is κC.

        It is zero unless S is known and the pattern files state their level.
        """
        if self.scattering is None or not self.antenna.array.centre_model.stated_level:
            return np.zeros_like(self.overlap)
        lost = positive(accepted_power(self.scattering, len(self)) - radiated)
        is_real_loss = np.linalg.norm(lost, 2) > ROUNDING / 2  # The files of a lossless array differ by less.
        if not is_real_loss:
            lost *= 0
        return lost

    def at_elements(self, weights: np.ndarray) -> np.ndarray:
        """Return the waves (..., elements) that the weights send to the elements. Here they are the weights."""
        return weights

    def normalized(self, weights: np.ndarray) -> np.ndarray:
        """Return the weights (..., N), scaled to radiate unit power."""
        return weights / np.sqrt(quadratic(self.overlap, weights))[..., None]

    def beam(self, weights: ArrayLike) -> Pattern:
        """Return the pattern that the weights give.

        Parameters
        ----------
        weights : array_like, shape (N,) or (beams, N)
            The complex wave that is incident on each element. The overall size of the weights does not matter.

        Returns
        -------
        object
            The pattern. Its method ``at(directions)`` takes unit vectors (3, ...), as `direction` makes them. It
            returns the complex fields (2, ...) or (beams, 2, ...), co-polar and then cross-polar. The squared
            magnitude is the gain over radiated power, as a ratio, and the phase refers to the dish's vertex. The
            field is NaN where the azimuth or the elevation from the boresight exceeds the field of view.

        Raises
        ------
        ValueError
            If there is not one finite weight for each element, or if all the weights of a beam are zero.
        """
        weights = arguments.number_array("weights", weights, real=False)
        count = len(self)
        if weights.shape[-1:] != (count,):
            allowed = f"({count},) or (beams, {count}), with a weight for each element"
            raise arguments.wrong_shape("weights", weights.shape, allowed)
        arguments.require_finite("weights", weights)
        if not weights.any(-1).all():
            raise ValueError("weights is all zero for a beam; it must drive at least one element")
        return self.field_of(self.normalized(weights))

    def field_of(self, weights: np.ndarray) -> Pattern:
        """Return the co- and cross-polar patterns of the weights (..., N), without scaling the weights."""
        samples = self.patterns.samples
        flat = weights.astype(samples.dtype) @ samples.reshape(len(self), -1)
        return Pattern(self.grid, flat.reshape(weights.shape[:-1] + samples.shape[1:]))

    def toward(self, directions: np.ndarray, polarization: int = CO) -> np.ndarray:
        """Return each element's field (..., N) toward directions (3, ...), in one polarization.

        Such a row times the weights is the field of their beam.
        """
        return np.moveaxis(self.patterns[:, polarization].at(directions), 0, -1)

    def targets(self, aims: np.ndarray, taper_db: float | None = None) -> Pattern:
        """Return the co-polar beams (n, ...) of one element at the focus, steered toward `aims` (3, n).

        With `taper_db`, that element is an ideal feed with this edge taper. The beams have a grid of their own.
        """
        return targets_of(self.antenna, self.grid.field_of_view, self.sampling.accuracy_db, taper_db).toward(aims)


def in_stacks(basis: Basis, count: int) -> list[slice]:
    """Split `count` beams into stacks that are small enough to hold all their patterns in memory."""
    step = int(np.clip(_SAMPLES_AT_ONCE // basis.grid.count**2, 1, _BEAMS_AT_ONCE))
    return [slice(start, start + step) for start in range(0, count, step)]


def compute_basis(antenna: Antenna, field_of_view: float, accuracy_db: float = -80.0) -> Basis:
    """Compute every element's far field by physical optics, in this process.

    Parameters
    ----------
    antenna : Antenna
        The dish and its array.
    field_of_view : float
        The half-angle of the cone about the boresight that the patterns cover, in radians. It is above 0 and at most
        π/2. A wider cone takes more time and memory.
    accuracy_db : float, optional
        The largest numerical error that is wanted, in dB relative to each element's peak. It is below 0. The basis's
        `accuracy_reached_db` says what was reached.

    Returns
    -------
    Basis
        The patterns, and the power that any weights radiate.

    Raises
    ------
    ValueError
        If an argument has the wrong type or is out of range, or if an element model gives a field of the wrong shape.

    Examples
    --------
    >>> import numpy as np
    >>> from dishsweep.optics import Antenna, FeedArray, HalfAngle, Paraboloid, compute_basis, square_layout
    >>> array = FeedArray(HalfAngle(6), square_layout(2, 2, 0.6))
    >>> basis = compute_basis(Antenna(Paraboloid(12, 5), array), field_of_view=np.radians(10), accuracy_db=-60)
    >>> len(basis), basis.accuracy_reached_db < -60
    (4, True)
    """
    if not isinstance(antenna, Antenna):
        raise arguments.wrong_argument("antenna", antenna, "an Antenna")
    if not (arguments.is_real(field_of_view) and 0 < field_of_view <= np.pi / 2):
        allowed = f"a half-angle in radians, above 0 and at most π/2; {arguments.USE_RADIANS}"
        raise arguments.wrong_argument("field_of_view", field_of_view, allowed)
    if not (arguments.is_real(accuracy_db) and accuracy_db < 0):
        raise arguments.wrong_argument("accuracy_db", accuracy_db, "a finite level in dB below 0, such as -80")
    one_of_each_class = {type(model): model for model in antenna.array.models}
    for model in one_of_each_class.values():
        check_model(model, antenna.array.polarization)

    sampling, reached_db = converge(antenna, field_of_view, accuracy_db)
    patterns = Solver(antenna, sampling).patterns()
    return Basis(antenna, sampling, patterns, overlap_matrix(antenna.array), reached_db)
