"""Hold the S-parameters of a file, and give them at any frequency of its band and for any port impedance."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dishsweep.formats.patterns import SAME_FREQUENCY
from dishsweep.formats.text import FormatError

_SPLINE_SAMPLES = 4  # The spline takes up to this many samples on each side of a frequency.
_HUGE = 1e7  # No real S, and no real impedance in ohms, is this large.


@dataclass(frozen=True, eq=False)
class Network:
    """The S-parameters of N ports at F frequencies.

    frequencies: (F,) in Hz, ascending.
    scattering: the matrices S (F, N, N).
    impedances: the reference impedances (F, N), in ohms.
    waves: scikit-rf's name for how waves are defined where an impedance is complex.

    A sample may be of no use, as it is below a waveguide's cutoff. That matters only at the frequencies beside it.
    """

    frequencies: np.ndarray
    scattering: np.ndarray
    impedances: np.ndarray
    waves: str

    def at(self, frequency: float, impedance: float | None = None) -> np.ndarray:
        """Return S (N, N) at `frequency` in Hz, interpolated between the nearest samples.

        S refers to ports of `impedance` ohms or, if that is None, to the file's own impedances.
        """
        from scipy.interpolate import make_interp_spline
        from skrf.network import renormalize_s

        near = self._samples_near(frequency, _SPLINE_SAMPLES)
        matrices = self.scattering[near]
        own_impedances = self.impedances[near]
        if impedance is not None and (own_impedances != impedance).any():
            matrices = renormalize_s(matrices, own_impedances, np.full_like(own_impedances, impedance), self.waves)
        if len(matrices) == 1:
            return matrices[0]
        known = self.frequencies[near]
        scale = self.frequencies[-1]
        degree = 3 if len(matrices) > 3 else 1
        spline = make_interp_spline(known / scale, matrices, degree)
        return spline(np.clip(frequency, known[0], known[-1]) / scale)

    def impedances_at(self, frequency: float) -> np.ndarray:
        """Return the file's own impedances (N,) at the sample that is nearest to `frequency`."""
        beside = self._samples_beside(frequency)
        nearest = np.abs(self.frequencies[beside] - frequency).argmin()
        return self.impedances[beside][nearest]

    def step_at(self, frequency: float) -> float:
        """Return the largest change in S between the samples on either side of `frequency`, or 0 at a sample."""
        neighbours = self.scattering[self._samples_beside(frequency)]
        return float(np.abs(np.diff(neighbours, axis=0)).max(initial=0))

    def reordered(self, ports: np.ndarray) -> "Network":
        """Return the network whose port n is this one's port `ports[n]`. Both count from 0."""
        return Network(self.frequencies, self.scattering[:, ports][:, :, ports], self.impedances[:, ports], self.waves)

    @cached_property
    def _is_usable(self) -> np.ndarray:
        """Return for each sample (F,) whether its numbers are plausible, and its ports can carry power."""
        with np.errstate(all="ignore"):
            has_numbers = (np.abs(self.scattering) < _HUGE).all(axis=(1, 2))
            has_impedances = ((np.abs(self.impedances) < _HUGE) & (self.impedances.real > 1 / _HUGE)).all(axis=1)
        return has_numbers & has_impedances

    def _samples_beside(self, frequency: float) -> slice:
        """Return the slice of the sample at `frequency` or, if there is none, of the two that enclose it."""
        low, high = self.frequencies[[0, -1]]
        nearest = int(np.abs(self.frequencies - frequency).argmin())
        if abs(self.frequencies[nearest] / frequency - 1) < SAME_FREQUENCY:
            beside = slice(nearest, nearest + 1)
        elif low < frequency < high:
            above = int(np.searchsorted(self.frequencies, frequency))
            beside = slice(above - 1, above + 1)
        else:
            band = f"{low / 1e9:g} to {high / 1e9:g}" if high > low else f"{low / 1e9:g}"
            raise FormatError(f"has {band} GHz, so it lacks {frequency / 1e9:g} GHz; export a band that holds it")
        for index in range(beside.start, beside.stop):
            self._refuse_unusable(index)
        return beside

    def _refuse_unusable(self, index: int) -> None:
        if self._is_usable[index]:
            return
        place = f"at {self.frequencies[index] / 1e9:g} GHz, which is needed,"
        if (self.impedances[index].real <= 0).any():
            raise FormatError(
                f"{place} it lacks a reference impedance above zero for each port, as a port below its cutoff does; "
                "choose another frequency, or export it for 50 Ω"
            )
        raise FormatError(
            f"{place} it holds a value that is not a finite number, or is far out of range; export it again"
        )

    def _samples_near(self, frequency: float, count: int) -> slice:
        """Return the slice of up to `count` samples on each side of `frequency`. It ends before an unusable sample."""
        beside = self._samples_beside(frequency)
        above = int(np.searchsorted(self.frequencies, frequency))
        unusable = np.flatnonzero(~self._is_usable)
        start = max([above - count, 0, *(unusable[unusable < beside.start] + 1)])
        stop = min([above + count, *unusable[unusable >= beside.stop]])
        return slice(int(start), int(stop))
