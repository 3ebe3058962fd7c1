"""S-parameters from Touchstone 1 and 2, through scikit-rf."""

import io
import re
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from dishsweep.formats.patterns import MOST_BYTES, SAME_FREQUENCY
from dishsweep.formats.text import FormatError, naming, plain_number, read_text

_KEYWORD = r"(?im)^\s*\[{}\]\s*(\S*)"


@dataclass(frozen=True, eq=False)
class Network:
    """frequencies (F,) in Hz, ascending; scattering (F, N, N), for the reference `impedances` (F, N) in ohms.

    waves: scikit-rf's name for how waves are defined where an impedance is complex.
    """

    frequencies: np.ndarray
    scattering: np.ndarray
    impedances: np.ndarray
    waves: str

    def at(self, frequency: float, impedance: float | None = None) -> np.ndarray:
        """S (N, N) within the band, for ports of `impedance` ohms or, if None, of the file's own."""
        from scipy.interpolate import make_interp_spline
        from skrf.network import renormalize_s

        low, high = self.frequencies[[0, -1]]
        if not low * (1 - SAME_FREQUENCY) < frequency < high * (1 + SAME_FREQUENCY):
            band = f"{low / 1e9:g}" + f" to {high / 1e9:g}" * bool(high > low)
            raise FormatError(f"has {band} GHz, so it lacks {frequency / 1e9:g} GHz; export a band that holds it")
        near = self._near(frequency, 4)
        values, own = self.scattering[near], self.impedances[near]
        if impedance is not None and (own != impedance).any():
            values = renormalize_s(values, own, np.full_like(own, impedance), self.waves)
        if len(values) == 1:
            return values[0]
        spline = make_interp_spline(self.frequencies[near] / high, values, 3 if len(values) > 3 else 1)
        return spline(np.clip(frequency, low, high) / high)

    def step_at(self, frequency: float) -> float:
        """The most that S changes between the samples on either side; 0 at a sample."""
        if np.abs(self.frequencies / frequency - 1).min() < SAME_FREQUENCY:
            return 0.0
        return float(np.abs(np.diff(self.scattering[self._near(frequency, 1)], axis=0)).max(initial=0))

    def _near(self, frequency: float, count: int) -> slice:
        above = int(np.searchsorted(self.frequencies, frequency))
        return slice(max(above - count, 0), above + count)


def read_touchstone(path: Path) -> Network:
    text = read_text(path, MOST_BYTES)
    with naming(path):
        return _network(_tidied(text), path.suffix.lower())


def _tidied(text: str) -> str:
    """As scikit-rf needs it: plain characters, no block of information, and no order for half a matrix."""
    text = re.sub(r"(?is)\[begin information\].*?(\[end information\]|\Z)", "", plain_number(text))
    if re.search(r"(?im)^\s*\[matrix format\]\s*(lower|upper)", text):
        text = re.sub(_KEYWORD.format("two-port data order"), "", text)
        text = re.sub(_KEYWORD.format("matrix format"), r"\g<0>\n[Two-Port Data Order] 12_21", text)
    return text + "\n"


def _network(text: str, ending: str) -> Network:
    from skrf.io.touchstone import Touchstone

    second = re.search(_KEYWORD.format("version"), text)
    if not second and not re.fullmatch(r"\.[sz]\d{1,4}p", ending):
        raise FormatError("is not named as Touchstone 1 asks; end its name in .sNp, with N its number of ports")
    if not (options := re.search(r"(?m)^\s*#([^!\n]*)", text)):
        raise FormatError("has no option line; export it again, or start it with one such as `# GHz S MA R 50`")
    if re.search(_KEYWORD.format("mixed-mode order"), text):
        raise FormatError("holds mixed-mode parameters; export one port for each element")
    stream = io.StringIO(text[: options.start()] + _in_order(options[1]) + text[options.end() :])
    stream.name = "network" + (".ts" if second else ending)
    try:
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")
            file = Touchstone(stream)
    except (ValueError, IndexError, TypeError, KeyError, AttributeError, ArithmeticError, MemoryError):
        raise FormatError(_fault(text)) from None
    if not second and file.parameter not in ("s", "z"):  # scikit-rf takes their normalization to be that of Z
        raise FormatError(f"holds {str(file.parameter).upper()}-parameters; export S-parameters")
    if not len(file.f) or file.frequency_nb not in (None, len(file.f)) or not _ends_a_row(file):
        raise FormatError(_fault(text))
    impedances = np.asarray(file.z0, complex)
    if not all(np.isfinite(part).all() for part in (file.f, file.s, impedances)) or file.f[-1] <= 0:
        raise FormatError("holds a value that is not a finite number; export it again")
    if impedances.shape != file.s.shape[:2] or (impedances.real <= 0).any():
        raise FormatError("lacks a reference impedance above zero for each port; export it for 50 Ω")
    if (np.diff(file.f) <= 0).any():
        raise FormatError("its frequencies do not ascend; check that its ending gives its number of ports")
    return Network(file.f, file.s, impedances, file.s_def or "power")


def _ends_a_row(file: object) -> bool:
    """scikit-rf would spread a lone value over the whole matrix."""
    ports, values = vars(file)["rank"], vars(file)["s_flat"].shape[1]
    return values in (ports**2, ports * (ports + 1) // 2)


def _in_order(options: str) -> str:
    """The option line whole and in the usual order. The standard lets its words come in any, and be left out."""
    words = re.sub(r"\br\s*(?=[\d.])", "r=", options.lower()).split()
    choices = (("ghz", "hz", "khz", "mhz"), ("s", "y", "z", "g", "h"), ("ma", "db", "ri"))
    chosen = [next((word for word in words if word in some), some[0]) for some in choices]
    resistance = next((word for word in words if word.startswith("r=")), "r=50")
    if unknown := [word for word in words if word not in (*chosen, resistance)]:
        raise FormatError(f"its option line has {unknown[0][:20]!r}; it should read as `# GHz S MA R 50` does")
    return f"# {' '.join(chosen)} r {resistance[2:]}"


def _fault(text: str) -> str:
    for number, line in enumerate(text.split("\n"), 1):
        if (data := line.partition("!")[0].strip())[:1] not in "#[":
            try:
                [float(word) for word in data.split()]
            except ValueError:
                return f"line {number}: expected numbers with decimal points, found {data[:60]!r}"
    return "is truncated, or does not hold the ports that its name or header counts; export it again"
