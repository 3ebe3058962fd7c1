"""Read S-parameters from a Touchstone 1 or 2 file, with scikit-rf's parser.

    ! a comment
    # GHz S MA R 50
    12.0  0.10 -35  0.20 80  0.20 80  0.10 -35

The option line, which starts with #, gives the unit of frequency, the kind of parameter, the form of the complex
numbers and the reference impedance. Version 1 gives its number of ports only in its ending, such as `.s2p`.
Version 2 has keywords in brackets, and starts with `[Version] 2.0`.

HFSS states more in comments: `! Port[1] = name` at the top, and `! Port Impedance` with a complex number for each port
after each frequency.
"""

import io
import re
import warnings
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from dishsweep.formats.network import Network
from dishsweep.formats.patterns import MOST_BYTES
from dishsweep.formats.quantities import NUMBER
from dishsweep.formats.text import FormatError, naming, plain_number, read_text

# The option line may have one word of each group. The first word of a group is the standard's default.
_OPTIONS = (("ghz", "hz", "khz", "mhz"), ("s", "y", "z", "g", "h"), ("ma", "db", "ri"))
_OPTION_LINE = re.compile(r"(?m)^[ \t]*#([^!\n]*)")
_IMPEDANCE_COMMENT = re.compile(r"(?im)^[ \t]*! port impedance(.*)$")
_PORT_NAME = re.compile(r"(?im)^[ \t]*![ \t]*port[ \t]*\[?(\d{1,6})\]?[ \t]*[=:](.+)$")
_NOT_A_NUMBER = re.compile(r"(?i)[-+]?(1\.#(ind|qnan|snan|inf)\d*|nan\(\w*\))")  # Windows programs write these.
_SAME_VALUE = 0.01  # Two sweeps that share a frequency may differ there by this much.


@dataclass(frozen=True)
class _Options:
    """These are the words of the option line. It gives one reference impedance, or one for each port."""

    unit: str
    parameter: str
    form: str
    references: list[complex]


def read_touchstone(path: Path, z_scaled_by_comments: bool = False) -> Network:
    """Return the network that a file holds.

    Version 1 divides Z-parameters by the option line's impedance. With `z_scaled_by_comments`, they are taken to be
    divided by the impedances in HFSS's comments, which is how solvers 1 and 2 of dishsweep read them.
    """
    text = _tidied(read_text(path, MOST_BYTES))
    is_version_2 = bool(_keyword("version").search(text))
    with naming(path):
        _refuse_unsupported(text, path.suffix.lower(), is_version_2)
        options = _read_options(text)
        # In version 1, scikit-rf would take Y, G and H to be normalized in the way that Z is.
        if not is_version_2 and options.parameter not in ("s", "z"):
            raise FormatError(f"holds {options.parameter.upper()}-parameters; export S-parameters")
        file = _parse(text, options, path.suffix.lower(), is_version_2)
        if not _is_complete(file):
            raise FormatError(_describe_fault(text))
        impedances = _impedances(file, options)
        scattering = file.s
        if options.parameter == "z" and not is_version_2:
            scales = impedances if z_scaled_by_comments else np.broadcast_to(options.references, impedances.shape)
            scattering = _from_z(file.s, scales, impedances)
        return _in_order(Network(file.f, scattering, impedances, file.s_def or "power"))


def read_port_names(path: Path) -> list[str] | None:
    """Return the names that the file's comments give its ports, or None if they do not name the ports 1 to N."""
    text = read_text(path, MOST_BYTES)
    first_data = re.search(r"(?m)^[ \t]*\d", text)
    header = text[: first_data.start()] if first_data else text
    names = {int(number): name.strip() for number, name in _PORT_NAME.findall(header)}
    if not names or sorted(names) != list(range(1, len(names) + 1)):
        return None
    return [names[number] for number in sorted(names)]


def _keyword(name: str) -> re.Pattern[str]:
    """Return a regular expression that matches `[name] value` at the start of a line."""
    return re.compile(rf"(?im)^\s*\[{name}\]\s*(\S*)")


def _tidied(text: str) -> str:
    """Return the text as scikit-rf needs it.

    It gets plain characters, no block of information, and no remark that looks like HFSS's data. If it holds half of
    each matrix, its data order is 12_21.
    """
    text = re.sub(r"(?is)\[begin information\].*?(\[end information\]|\Z)", "", plain_number(text))
    text = _NOT_A_NUMBER.sub("nan", text)
    text = re.sub(r"(?im)^[ \t]*! (gamma|port(?! impedance)).*$", "! not used", text)
    text = _IMPEDANCE_COMMENT.sub(_without_remark, text)
    if re.search(r"(?im)^\s*\[matrix format\]\s*(lower|upper)", text):
        text = _keyword("two-port data order").sub("", text)
        text = _keyword("matrix format").sub(r"\g<0>\n[Two-Port Data Order] 12_21", text)
    return text + "\n"


def _without_remark(comment: re.Match[str]) -> str:
    """Keep a comment that lists complex impedances. Drop a remark such as `! Port impedance: 50 ohm`."""
    words = re.sub(r"(?i)^s?[\s:=!]*", "", comment[1]).split()
    is_data = len(words) >= 2 and all(re.fullmatch(rf"(?i){NUMBER}|[-+]?(nan|inf)", word) for word in words)
    return comment[0] if is_data else "! not used"


def _refuse_unsupported(text: str, ending: str, is_version_2: bool) -> None:
    if not is_version_2 and not re.fullmatch(r"\.[sz]\d{1,4}p", ending):
        raise FormatError("is not named as Touchstone 1 requires; end its name in .sNp, with N its number of ports")
    if _keyword("mixed-mode order").search(text):
        raise FormatError("holds mixed-mode parameters; export one port for each element")
    matrix_format = _keyword("matrix format").search(text)
    if matrix_format and matrix_format[1].lower() not in ("full", "lower", "upper"):  # scikit-rf would leave half unset
        raise FormatError(f"its [Matrix Format] is {matrix_format[1][:20]!r}; write Full, Lower or Upper")


def _read_options(text: str) -> _Options:
    """Return the words of the option line. The standard allows any order, and omissions."""
    line = _OPTION_LINE.search(text)
    if not line:
        raise FormatError("has no option line; export it again, or start it with one such as `# GHz S MA R 50`")
    words = re.sub(r"\br(?=[\d.(])", "r ", line[1].lower()).split()  # `r50` becomes two words
    unit, parameter, form = (next((word for word in words if word in group), group[0]) for group in _OPTIONS)
    references = []
    for index, word in enumerate(words):
        if word in (unit, parameter, form, "r"):
            continue
        reference = _impedance(word) if "r" in words[:index] else None
        if reference is None:
            raise FormatError(f"its option line has {word[:20]!r}; write that line in the form `# GHz S MA R 50`")
        references.append(reference)
    return _Options(unit, parameter, form, references or [50])


def _impedance(word: str) -> complex | None:
    """Return the impedance that a word such as `50` or `(50+0j)` gives, or None."""
    try:
        return complex(word)
    except ValueError:
        return None


def _parse(text: str, options: _Options, ending: str, is_version_2: bool) -> Any:
    """Return scikit-rf's `Touchstone` object for a file with this ending. For version 1, it has the bare numbers."""
    from skrf.io.touchstone import Touchstone

    parameter = options.parameter if is_version_2 else "s"
    option_line = f"# {options.unit} {parameter} {options.form} r {options.references[0]}"
    stream = io.StringIO(_OPTION_LINE.sub(option_line, text, count=1))
    stream.name = "network.ts" if is_version_2 else f"network{ending}"
    try:
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")
            return Touchstone(stream)
    except (ValueError, IndexError, TypeError, KeyError, AttributeError, ArithmeticError, MemoryError):
        raise FormatError(_describe_fault(text)) from None


def _is_complete(file: Any) -> bool:
    """Return whether the file has all the frequencies that it declares, each with a whole matrix or half of one."""
    if len(file.f) == 0 or file.frequency_nb not in (None, len(file.f)):
        return False
    # The count of values is checked here, because scikit-rf would spread a single value over the whole matrix.
    ports = vars(file)["rank"]
    value_count = vars(file)["s_flat"].shape[1]
    return value_count in (ports**2, ports * (ports + 1) // 2)


def _impedances(file: Any, options: _Options) -> np.ndarray:
    """Return the reference impedances (F, N). HFSS's comments take the place of the option line."""
    shape = file.s.shape[:2]
    if len(options.references) not in (1, shape[1]):
        count = len(options.references)
        raise FormatError(f"its option line has {count} impedances for {shape[1]} ports; give one, or one for each")
    impedances = np.asarray(file.z0, complex)
    if len(options.references) > 1 and not file.has_hfss_port_impedances:
        impedances = np.tile(np.array(options.references, complex), (shape[0], 1))
    if impedances.shape != shape:
        raise FormatError("its `! Port Impedance` comments do not give each port at each frequency; export it again")
    return impedances


def _from_z(normalized: np.ndarray, scales: np.ndarray, impedances: np.ndarray) -> np.ndarray:
    """Return S (F, N, N) for the `impedances` (F, N), from Z divided by the ports' `scales` (F, N).

    S is NaN at a frequency where it does not exist.
    """
    from skrf.network import z2s

    scattering = np.full_like(normalized, np.nan)
    with np.errstate(all="ignore"):
        for index, (matrix, scale, own) in enumerate(zip(normalized, scales, impedances, strict=True)):
            ohms = matrix * np.outer(np.sqrt(scale), np.sqrt(scale))
            if np.isfinite(ohms).all() and np.isfinite(own).all() and (own.real > 0).all():
                with suppress(np.linalg.LinAlgError):
                    scattering[index] = z2s(ohms[None], own[None])[0]
    return scattering


def _in_order(network: Network) -> Network:
    """Return the network with each frequency once. A frequency that is given twice, with two values, is unusable."""
    frequencies = network.frequencies
    if not np.isfinite(frequencies).all() or frequencies[-1] <= 0:
        raise FormatError("holds a frequency that is not a finite number above zero; export it again")
    if (frequencies[1:] < frequencies[:-1]).any():
        raise FormatError("its frequencies do not ascend; check that its ending gives its number of ports")
    distinct, first, place = np.unique(frequencies, return_index=True, return_inverse=True)
    scattering = network.scattering[first]
    with np.errstate(all="ignore"):
        differs = np.abs(network.scattering - scattering[place]).max(axis=(1, 2)) > _SAME_VALUE
    scattering[place[differs]] = np.nan
    return Network(distinct, scattering, network.impedances[first], network.waves)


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
