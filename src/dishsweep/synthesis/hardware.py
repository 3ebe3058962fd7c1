"""This module turns ideal weights into those that real phase shifters, attenuators and failed elements give."""

import math
from dataclasses import dataclass

import numpy as np

from dishsweep.optics.fields.waves import level_db
from dishsweep.synthesis.arguments import (
    as_tuple,
    check_count,
    check_flag,
    check_instance,
    check_number,
    check_seed,
    is_integer,
    is_number,
    refuse,
)

_STRONGEST_WITHIN = 1e-4
"""The phase reference is the first weight within this share of the strongest, so rounding cannot decide a tie."""

_LEAST_OUTCOMES = 5
"""A share can be shown only if so many trials are expected on each side of it. This is the usual rule of thumb."""


def least_trials(hold_share: float) -> int:
    """Return the fewest trials that can show a share, which is above 0 and below 1."""
    return math.ceil(_LEAST_OUTCOMES / min(hold_share, 1 - hold_share) - 1e-6)


@dataclass(frozen=True)
class RandomErrors:
    """Independent, normally distributed errors in the amplitude and phase of each port.

    With these in its `Hardware`, a beam also has the 5th, 50th and 95th percentiles of its gain, sidelobe level and
    EIRP, such as ``gain_p05_dbi``. A method with limits also gives ``held_share``, the share of the trials in which
    they all hold. The other metrics are those without the errors.

    Parameters
    ----------
    amplitude_db : float, optional
        The standard deviation of the amplitude, in dB.
    phase : float, optional
        The standard deviation of the phase, in radians, from 0 to π.
    trials : int, optional
        The number of trials for each beam.
    seed : int, optional
        The seed of the errors. Every beam meets the same errors, so that beams compare fairly.
    hold_share : float, optional
        The share of the trials, such as 0.9, in which the method's limits must hold. The weights are fitted to other
        trials, and a beam whose metric ``held_share`` is lower has the status "limit_missed". It needs a method with
        limits, and enough `trials` for five to fail: 50 for 0.9, and 500 for 0.99.

    Raises
    ------
    ValueError
        If an argument is outside its range.

    Examples
    --------
    >>> import numpy as np
    >>> from dishsweep.optics import Antenna, FeedArray, HalfAngle, Paraboloid, compute_basis, square_layout
    >>> from dishsweep.synthesis import Hardware, MaxGain, RandomErrors, synthesize
    >>> array = FeedArray(HalfAngle(6), square_layout(3, 3, 0.6))
    >>> basis = compute_basis(Antenna(Paraboloid(12, 5.4), array), field_of_view=np.radians(25))
    >>> errors = RandomErrors(amplitude_db=1, phase=np.radians(20), trials=50)
    >>> (beam,) = synthesize(basis, MaxGain(), theta=np.radians(3), hardware=Hardware(errors=errors))
    >>> print(beam.metrics["gain_p05_dbi"] < beam.metrics["gain_p95_dbi"] < beam.metrics["gain_dbi"])
    True
    """

    amplitude_db: float = 0.0
    phase: float = 0.0
    trials: int = 100
    seed: int = 0
    hold_share: float | None = None

    def __post_init__(self) -> None:
        check_number("amplitude_db", self.amplitude_db, "a finite standard deviation in dB, at least 0", low=0)
        check_number("phase", self.phase, "a standard deviation in radians (not degrees), from 0 to π", 0, math.pi)
        check_count("trials", self.trials, least=1)
        check_seed(self.seed)
        share = self.hold_share
        if share is None:
            return
        if not (is_number(share) and 0 < share < 1):
            refuse("hold_share", share, "a share above 0 and below 1, such as 0.9, or None")
        if self.trials < least_trials(share):
            refuse("trials", self.trials, f"at least {least_trials(share)}, to show a hold_share of {share:g}")

    def factors(self, elements: int) -> np.ndarray:
        """Return the complex factors (trials, elements) by which the errors multiply the drive."""
        return self.drawn(np.random.default_rng(self.seed), self.trials, elements)

    def drawn(self, random: np.random.Generator, trials: int, elements: int) -> np.ndarray:
        """Return such factors (trials, elements) from any source of random numbers."""
        level, phase = random.normal(size=(2, trials, elements))
        return 10 ** (self.amplitude_db * level / 20) * np.exp(1j * self.phase * phase)


@dataclass(frozen=True)
class Hardware:
    """The beamformer that sets a method's weights. By default it is ideal.

    A beam's weights and metrics are those that this hardware gives. A method that has limits chooses among the
    hardware's settings, so that the limits hold after rounding. If the array has channels, everything here applies to
    the channels, and a failed element takes its whole channel with it.

    Parameters
    ----------
    phase_bits : int, optional
        The resolution of the phase shifters, at least 1. By default the phases are exact.
    attenuator_step_db : float, optional
        The resolution of the attenuators in dB, above 0. By default the amplitudes are exact.
    attenuator_range_db : float, optional
        The most attenuation in dB, at least 0. An attenuator cannot switch off, so a weaker weight is raised to this.
    failed_elements : sequence of int, optional
        The indices of the dead elements, counted from 0.
    solve_again : bool, optional
        If True, the method knows of the failures and works round them. By default the elements just go dead.
    errors : RandomErrors, optional
        Random errors, which give the percentile metrics.
    max_elements : int, optional
        The most elements, or channels, that one beam may use. The others are switched off.

    Raises
    ------
    ValueError
        If an argument is outside its range. `synthesize` also refuses a failed element that the array does not have.

    Examples
    --------
    >>> import numpy as np
    >>> from dishsweep.optics import Antenna, FeedArray, HalfAngle, Paraboloid, compute_basis, square_layout
    >>> from dishsweep.synthesis import Hardware, MaxGain, synthesize
    >>> array = FeedArray(HalfAngle(6), square_layout(3, 3, 0.6))
    >>> basis = compute_basis(Antenna(Paraboloid(12, 5.4), array), field_of_view=np.radians(25))
    >>> for hardware in (Hardware(), Hardware(phase_bits=2, failed_elements=(4,))):
    ...     (beam,) = synthesize(basis, MaxGain(), theta=np.radians(3), hardware=hardware)
    ...     print(f"{beam.metrics['gain_dbi']:.1f} dBi")
    30.0 dBi
    28.0 dBi
    """

    phase_bits: int | None = None
    attenuator_step_db: float | None = None
    attenuator_range_db: float | None = None
    failed_elements: tuple[int, ...] = ()
    solve_again: bool = False
    errors: RandomErrors | None = None
    max_elements: int | None = None

    def __post_init__(self) -> None:
        bits = self.phase_bits
        if bits is not None and not (is_number(bits) and bits >= 1 and float(bits).is_integer()):
            refuse("phase_bits", bits, "a whole number of at least 1, or None for exact phases")
        step_db = self.attenuator_step_db
        if step_db is not None and not (is_number(step_db) and 0 < step_db < math.inf):
            refuse("attenuator_step_db", step_db, "a finite step in dB above 0, or None for exact amplitudes")
        range_db = self.attenuator_range_db
        if range_db is not None and not (is_number(range_db) and range_db >= 0):
            refuse("attenuator_range_db", range_db, "an attenuation in dB of at least 0, or None for no limit")
        object.__setattr__(self, "failed_elements", _as_indices(self.failed_elements))
        check_flag("solve_again", self.solve_again)
        if self.errors is not None:
            check_instance("errors", self.errors, RandomErrors, "RandomErrors(amplitude_db=0.5)")
        if self.max_elements is not None:
            check_count("max_elements", self.max_elements, least=1)

    @property
    def ideal(self) -> bool:
        """Return whether the weights are set exactly as the method gives them."""
        return not self.rounds and (self.solve_again or not self.failed_elements)

    @property
    def rounds(self) -> bool:
        """Return whether there are phases or amplitudes that the hardware cannot set."""
        return (self.phase_bits, self.attenuator_step_db, self.attenuator_range_db) != (None, None, None)

    @property
    def hold_share(self) -> float | None:
        """Return the share of the trials in which the limits must hold, or None if none is asked for."""
        return None if self.errors is None else self.errors.hold_share

    @property
    def reachable_db(self) -> float:
        """Return the most attenuation that can be set, in dB. It is a whole number of steps, or infinite."""
        most_db = np.inf if self.attenuator_range_db is None else self.attenuator_range_db
        step_db = self.attenuator_step_db
        if step_db is None:
            return most_db
        return float(step_db * np.floor(most_db / step_db + 1e-9))  # rounding must not lose the last whole step

    def working(self, elements: int) -> np.ndarray:
        """Return an array (elements,) that is True for each element that has not failed."""
        is_working = np.ones(elements, bool)
        is_working[list(self.failed_elements)] = False
        return is_working

    def realize(self, weights: np.ndarray) -> np.ndarray:
        """Return drives (..., N) in √W. The strongest weight gets 1 W and no phase shift, even at a dead port."""
        magnitude = np.abs(weights)
        largest = magnitude.max(-1, keepdims=True)
        strongest = np.argmax(magnitude >= largest * (1 - _STRONGEST_WITHIN), -1, keepdims=True)
        phase = np.angle(weights / np.take_along_axis(weights, strongest, -1))
        magnitude = magnitude / largest
        if self.phase_bits is not None:
            phase_step = 2 * np.pi / 2**self.phase_bits
            phase = phase_step * np.round(phase / phase_step)
        if self.attenuator_step_db is not None or self.attenuator_range_db is not None:
            magnitude = self._attenuated(magnitude)
        return magnitude * np.exp(1j * phase) * self.working(weights.shape[-1])

    def _attenuated(self, magnitude: np.ndarray) -> np.ndarray:
        """Return the nearest magnitudes that the attenuators can set. The largest given magnitude is 1."""
        loss_db = -level_db(magnitude)
        step_db = self.attenuator_step_db
        if step_db is not None:
            loss_db = step_db * np.round(loss_db / step_db)
        return 10 ** (-np.minimum(loss_db, self.reachable_db) / 20)


def _as_indices(failed_elements: tuple[int, ...]) -> tuple[int, ...]:
    """Return the failed elements as a tuple of indices. They may also be given as one boolean for each element."""
    allowed = "a sequence of element indices, counted from 0, such as (0, 4)"
    items = as_tuple("failed_elements", failed_elements, allowed)
    if items and all(isinstance(item, bool | np.bool_) for item in items):
        return tuple(np.flatnonzero(items).tolist())
    if not all(is_integer(item) and item >= 0 for item in items):
        refuse("failed_elements", failed_elements, allowed)
    return tuple(int(item) for item in items)
