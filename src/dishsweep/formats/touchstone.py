"""Read S-parameters from a Touchstone 1 or 2 file, with scikit-rf's parser.

    ! a comment
    # GHz S MA R 50
    12.0  0.10 -35  0.20 80  0.20 80  0.10 -35

The option line, which starts with #, gives the unit of frequency, the kind of parameter, the form of the complex
numbers and the reference impedance. Version 1 gives its number of ports only in its ending, such as `.s2p`.
Version 2 has keywords in brackets, and starts with `[Version] 2.0`.
"""

import io
import re
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from dishsweep.formats.patterns import MOST_BYTES, SAME_FREQUENCY
from dishsweep.formats.text import FormatError, naming, plain_number, read_text

# The option line may have one word of each group. The first word of a group is the standard's default.
_OPTIONS = (("ghz", "hz", "khz", "mhz"), ("s", "y", "z", "g", "h"), ("ma", "db", "ri"))


@dataclass(frozen=True, eq=False)
class Network:
    """The S-parameters of N ports at F frequencies.

    frequencies: (F,) in Hz, ascending.
    scattering: the matrices S (F, N, N).
    impedances: the reference impedances (F, N), in ohms.
    waves: scikit-rf's name for how waves are defined where an impedance is complex.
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

        low, high = self.frequencies[[0, -1]]
        if not low * (1 - SAME_FREQUENCY) < frequency < high * (1 + SAME_FREQUENCY):
            band = f"{low / 1e9:g} to {high / 1e9:g}" if high > low else f"{low / 1e9:g}"
            raise FormatError(f"has {band} GHz, so it lacks {frequency / 1e9:g} GHz; export a band that holds it")
        near = self._samples_near(frequency, 4)
        matrices = self.scattering[near]
        own_impedances = self.impedances[near]
        if impedance is not None and (own_impedances != impedance).any():
            matrices = renormalize_s(matrices, own_impedances, np.full_like(own_impedances, impedance), self.waves)
        if len(matrices) == 1:
            return matrices[0]
        degree = 3 if len(matrices) > 3 else 1
        spline = make_interp_spline(self.frequencies[near] / high, matrices, degree)
        return spline(np.clip(frequency, low, high) / high)

    def step_at(self, frequency: float) -> float:
        """Return the largest change in S between the samples on either side of `frequency`, or 0 at a sample."""
        if np.abs(self.frequencies / frequency - 1).min() < SAME_FREQUENCY:
            return 0.0
        neighbours = self.scattering[self._samples_near(frequency, 1)]
        return float(np.abs(np.diff(neighbours, axis=0)).max(initial=0))

    def _samples_near(self, frequency: float, count: int) -> slice:
        """Return the slice of up to `count` samples on each side of `frequency`."""
        above = int(np.searchsorted(self.frequencies, frequency))
        return slice(max(above - count, 0), above + count)


def read_touchstone(path: Path) -> Network:
    """Return the network that a file holds."""
    text = _tidied(read_text(path, MOST_BYTES))
    is_version_2 = bool(_keyword("version").search(text))
    with naming(path):
        file = _parse(text, path.suffix.lower(), is_version_2)
        # In version 1, scikit-rf would take Y, G and H to be normalized in the way that Z is.
        if not is_version_2 and file.parameter not in ("s", "z"):
            raise FormatError(f"holds {str(file.parameter).upper()}-parameters; export S-parameters")
        if not _is_complete(file):
            raise FormatError(_describe_fault(text))
        return _checked_network(file)


def _keyword(name: str) -> re.Pattern[str]:
    """Return a regular expression that matches `[name] value` at the start of a line."""
    return re.compile(rf"(?im)^\s*\[{name}\]\s*(\S*)")


def _tidied(text: str) -> str:
    """Return the text as scikit-rf needs it.

    It gets plain characters and no block of information. If it holds half of each matrix, its data order is 12_21.
    """
    text = re.sub(r"(?is)\[begin information\].*?(\[end information\]|\Z)", "", plain_number(text))
    if re.search(r"(?im)^\s*\[matrix format\]\s*(lower|upper)", text):
        text = _keyword("two-port data order").sub("", text)
        text = _keyword("matrix format").sub(r"\g<0>\n[Two-Port Data Order] 12_21", text)
    return text + "\n"


def _parse(text: str, ending: str, is_version_2: bool) -> Any:
    """Return scikit-rf's `Touchstone` object for the text of a file with this ending."""
    from skrf.io.touchstone import Touchstone

    if not is_version_2 and not re.fullmatch(r"\.[sz]\d{1,4}p", ending):
        raise FormatError("is not named as Touchstone 1 requires; end its name in .sNp, with N its number of ports")
    options = re.search(r"(?m)^\s*#([^!\n]*)", text)
    if not options:
        raise FormatError("has no option line; export it again, or start it with one such as `# GHz S MA R 50`")
    if _keyword("mixed-mode order").search(text):
        raise FormatError("holds mixed-mode parameters; export one port for each element")
    matrix_format = _keyword("matrix format").search(text)
    if matrix_format and matrix_format[1].lower() not in ("full", "lower", "upper"):  # scikit-rf would leave half unset
        raise FormatError(f"its [Matrix Format] is {matrix_format[1][:20]!r}; write Full, Lower or Upper")

    stream = io.StringIO(text[: options.start()] + _standard_option_line(options[1]) + text[options.end() :])
    stream.name = "network.ts" if is_version_2 else f"network{ending}"
    try:
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")
            return Touchstone(stream)
    except (ValueError, IndexError, TypeError, KeyError, AttributeError, ArithmeticError, MemoryError):
        raise FormatError(_describe_fault(text)) from None


def _standard_option_line(options: str) -> str:
    """Return the option line with all its words, in the usual order. The standard allows any order, and omissions."""
    words = re.sub(r"\br\s*(?=[\d.])", "r=", options.lower()).split()  # `r 50` becomes the one word `r=50`
    chosen = [next((word for word in words if word in group), group[0]) for group in _OPTIONS]
    resistance = next((word for word in words if word.startswith("r=")), "r=50")
    for word in words:
        if word not in (*chosen, resistance):
            raise FormatError(f"its option line has {word[:20]!r}; write that line in the form `# GHz S MA R 50`")
    return f"# {' '.join(chosen)} r {resistance.removeprefix('r=')}"


def _is_complete(file: Any) -> bool:
    """Return whether the file has all the frequencies that it declares, each with a whole matrix or half of one."""
    if len(file.f) == 0 or file.frequency_nb not in (None, len(file.f)):
        return False
    # The count of values is checked here, because scikit-rf would spread a single value over the whole matrix.
    ports = vars(file)["rank"]
    value_count = vars(file)["s_flat"].shape[1]
    return value_count in (ports**2, ports * (ports + 1) // 2)


def _checked_network(file: Any) -> Network:
    impedances = np.asarray(file.z0, complex)
    if not all(np.isfinite(values).all() for values in (file.f, file.s, impedances)) or file.f[-1] <= 0:
        raise FormatError("holds a value that is not a finite number; export it again")
    if impedances.shape != file.s.shape[:2] or (impedances.real <= 0).any():
        raise FormatError("lacks a reference impedance above zero for each port; export it for 50 Ω")
    if (np.diff(file.f) <= 0).any():
        raise FormatError("its frequencies do not ascend; check that its ending gives its number of ports")
    return Network(file.f, file.s, impedances, file.s_def or "power")


def _describe_fault(text: str) -> str:
    """Say why a file could not be parsed: name its first line that is not numbers, if it has one."""
    for number, line in enumerate(text.split("\n"), 1):
        data = line.partition("!")[0].strip()
        if data.startswith(("#", "[")):
            continue
        try:
            for word in data.split():
                float(word)
        except ValueError:
            return f"line {number}: expected numbers with decimal points, found {data[:60]!r}"
    return "is truncated, or does not hold the ports that its name or header counts; export it again"
