"""CST's text export of a far-field plot: named columns of magnitude and phase, at one unnamed frequency."""

import re

import numpy as np

from dishsweep.formats.far_field import FarField, Unit, circular_vectors, vectors_of
from dishsweep.formats.text import FormatError, Lines

_FRAMES: dict[tuple[str, ...], np.ndarray] = {
    ("theta", "phi"): np.eye(3),
    ("elev.", "azim."): np.array([[0.0, 1, 0], [0, 0, 1], [1, 0, 0]]),  # the poles are on y
    ("alpha", "epsi."): np.array([[0.0, 0, 1], [0, -1, 0], [1, 0, 0]]),  # and here on x
}
_GAINS = ("abs(dir.)", "abs(gain)", "abs(grlz)")
_UNITS: dict[str, Unit] = {"abs(v)": "volt", "abs(e)": "volt", "abs(grlz)": "realized"}


def _heading(text: str) -> tuple[Lines, dict[str, str]]:
    """The rows, and each column's name with its unit."""
    lines = Lines(re.sub(r"(?m)^\s*(#|//|%).*", "", text[:20_000]) + text[20_000:], "---")
    return lines, dict(re.findall(r"([^\[\]]+)\[([^\[\]]*)\]", re.sub(r"\s", "", lines.take()[:2000].lower())))


def recognizes(text: str) -> bool:
    names = list(_heading(text[:20_000] + "\n")[1])
    return (
        tuple(names[:2]) in _FRAMES
        and len(names) > 2
        and names[2] in (*_GAINS, "abs(e)", "abs(v)", "abs(p)", "abs(h)", "abs(rcs)")
    )


def read(text: str) -> list[FarField]:
    lines, units = _heading(text)
    names = list(units)
    if not len(lines):
        raise FormatError("is truncated: it ends after its heading; export it again")
    if not all(units[name].startswith("deg") for name in names[:2]):
        raise FormatError("gives its angles in other units than degrees; export it again in degrees")
    if names[2] not in (*_GAINS, "abs(e)", "abs(v)", "abs(p)"):
        raise FormatError(f"holds {names[2]}; export directivity, gain or the E-field")
    columns = dict(zip(names, lines.rows(len(lines), len(names)).T, strict=True))
    squared = names[2] in (*_GAINS, "abs(p)")
    components = {}
    for name in (name[4:-1] for name in names[3:] if name.startswith("abs(")):
        if f"phase({name})" not in columns:
            raise FormatError(f"has no phase for its {name} component; export magnitude and phase")
        size = columns[f"abs({name})"]
        size = (
            10 ** (np.minimum(size, 3000) / 20)
            if units[f"abs({name})"].startswith("db")
            else np.abs(size) ** (0.5 if squared else 1)
        )
        components[name] = size * np.exp(1j * np.radians(columns[f"phase({name})"]))

    first, second, axes = columns[names[0]], columns[names[1]], _FRAMES[names[0], names[1]]
    theta, phi = first if names[0] == "theta" else 90 - first, -second if names[0] == "alpha" else second
    vectors = _vectors(theta, phi, components, names[0])
    unit: Unit = "" if re.search("[mkuµ]v", units[names[2]]) else _UNITS.get(names[2], "")
    power, lossy = 1.0 if names[2] in _GAINS else None, names[2] in _GAINS[1:]
    return [FarField(theta, phi, vectors, None, power, axes, unit, lossy, "copol" in components)]


def _vectors(theta: np.ndarray, phi: np.ndarray, parts: dict[str, np.ndarray], first_angle: str) -> np.ndarray:
    match sorted(parts), first_angle:
        case ["phi", "theta"], "theta":
            return vectors_of(theta, phi, parts["theta"], parts["phi"], "spherical")
        case ["horiz", "verti"], "theta":
            return vectors_of(theta, phi, parts["horiz"], parts["verti"], "ludwig3")
        case ["copol", "cross"], "theta":
            return vectors_of(theta, phi, parts["copol"], parts["cross"], "ludwig3")
        case ["alpha", "epsil"], "alpha":
            return vectors_of(theta, phi, -parts["alpha"], -parts["epsil"], "spherical")
        case ["azimu", "eleva"], "elev.":
            return vectors_of(theta, phi, -parts["eleva"], parts["azimu"], "spherical")
        case ["left", "right"], "theta":
            return circular_vectors(theta, phi, parts["right"], parts["left"])
    found = f"the components {' and '.join(parts)}, which do not go with its angles" if parts else "no phase"
    raise FormatError(f"has {found}; export θ and φ components with phase")
