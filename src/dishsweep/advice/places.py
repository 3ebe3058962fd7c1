"""Name a survey's choices, planes and beams as its user knows them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dishsweep.advice.readings import Choice
from dishsweep.advice.wording import gigahertz
from dishsweep.config.models import Config
from dishsweep.config.source import Source
from dishsweep.design.sweep import Sweep
from dishsweep.formats.quantities import SPEED_OF_LIGHT


@dataclass(frozen=True, eq=False)
class Places:
    """`defocus` has the planes that were surveyed, in wavelengths."""

    config: Config
    defocus: np.ndarray

    @cached_property
    def sweep(self) -> Sweep:
        return Sweep.of(self.config.sweep, self.config.frequency, Source("the config"))

    def millimetres(self, wavelengths: float) -> str:
        return f"{wavelengths * 1e3 * SPEED_OF_LIGHT / self.config.frequency:.1f} mm"

    def plane(self, index: int) -> str:
        """Return a defocus, such as `1.25 λ`."""
        return f"{self.defocus[index]:.4g} λ"

    def position(self, index: int) -> str:
        """Return a defocus with what it means, such as `1.25 λ (31.2 mm toward the dish)`."""
        defocus = self.defocus[index]
        if defocus == 0:
            return "0 λ (in the focal plane)"
        side = "toward" if defocus > 0 else "away from"
        return f"{self.plane(index)} ({self.millimetres(abs(defocus))} {side} the {self.config.reflector.mirror_name})"

    def frequency(self, index: int) -> str:
        """Return a frequency, such as `1.4 GHz`."""
        return gigahertz(self.sweep.frequencies[index])

    def method(self, index: int) -> str:
        """Return a method's name in quotes, since a name such as "quiet" would read as a word of the sentence."""
        return f'"{self.config.synthesis[index].label}"'

    def choice(self, choice: Choice) -> str:
        """Return a choice, such as `"max_gain" at 1.25 λ`."""
        return f"{self.method(choice[0])} at {self.plane(choice[1])}"

    def beam(self, indices: tuple[int, ...]) -> str:
        """Return the beam at the indices (frequency, θ, φ), such as `the beam at θ = 3°, φ = 45°`."""
        frequency, row, column = indices
        theta, phi = self.sweep.scan(row, column)
        words = f"the beam at θ = {theta:.4g}°"
        if theta != 0 and self.sweep.phis.any():
            words += f", φ = {phi:.4g}°"
        if len(self.sweep.frequencies) > 1:
            words += f" and {self.frequency(frequency)}"
        return words

    def all_beams(self) -> str:
        """Return what a worst value is taken over, such as `the 19 beams and 2 frequencies`, or "" for one beam."""
        counts = {"beams" if self.sweep.beams else "scan directions": len(self.sweep.scans)}
        counts["frequencies"] = len(self.sweep.frequencies)
        parts = [f"{count:,} {things}" for things, count in counts.items() if count > 1]
        return "the " + " and ".join(parts) if parts else ""
