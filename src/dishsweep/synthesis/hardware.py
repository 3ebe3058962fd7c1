"""What real phase shifters, attenuators and failures make of ideal weights."""

from dataclasses import dataclass

import numpy as np

from dishsweep.optics.fields.waves import level_db


@dataclass(frozen=True)
class RandomErrors:
    """Independent normal errors at each element: rms `amplitude_db`, and rms `phase` in radians."""

    amplitude_db: float = 0.0
    phase: float = 0.0
    trials: int = 100
    seed: int = 0

    def factors(self, elements: int) -> np.ndarray:
        """(trials, elements). Every beam meets the same errors, so that beams compare fairly."""
        level, phase = np.random.default_rng(self.seed).normal(size=(2, self.trials, elements))
        return 10 ** (self.amplitude_db * level / 20) * np.exp(1j * self.phase * phase)


@dataclass(frozen=True)
class Hardware:
    """failed_elements: indices from 0. With `solve_again` the method knows of them; without, they just go dead.

    An attenuator cannot switch off: a weight below its range gets the range's end. With channels, all this applies
    to them, and a failed element takes its channel with it. max_elements: the most that one beam may use.
    """

    phase_bits: int | None = None
    attenuator_step_db: float | None = None
    attenuator_range_db: float | None = None
    failed_elements: tuple[int, ...] = ()
    solve_again: bool = False
    errors: RandomErrors | None = None
    max_elements: int | None = None

    @property
    def ideal(self) -> bool:
        """Whether the weights are set as they are given."""
        rounding = (self.phase_bits, self.attenuator_step_db, self.attenuator_range_db)
        return rounding == (None, None, None) and (self.solve_again or not self.failed_elements)

    def working(self, elements: int) -> np.ndarray:
        """A mask of the elements that have not failed."""
        mask = np.ones(elements, bool)
        mask[list(self.failed_elements)] = False
        return mask

    def realize(self, weights: np.ndarray) -> np.ndarray:
        """The drive in √W. The strongest weight is set to 1 W and no phase shift, even if its element is dead."""
        size = np.abs(weights)
        weights = weights / weights[np.argmax(size >= size.max() * (1 - 1e-4))]
        size, phase = size / size.max(), np.angle(weights)
        if self.phase_bits is not None:
            state = 2 * np.pi / 2**self.phase_bits
            phase = state * np.round(phase / state)
        step, most = self.attenuator_step_db, self.attenuator_range_db
        if step is not None or most is not None:
            loss, most = -level_db(size), np.inf if most is None else most
            if step is not None:
                loss, most = step * np.round(loss / step), step * np.floor(most / step + 1e-9)
            size = 10 ** (-np.minimum(loss, most) / 20)
        return size * np.exp(1j * phase) * self.working(len(weights))
