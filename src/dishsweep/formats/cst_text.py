"""CST's text export of a far-field plot: named columns of magnitude and phase, at one unnamed frequency."""

import re

import numpy as np

from dishsweep.formats.far_field import FarField, Unit, from_circular, vectors_of
from dishsweep.formats.text import FormatError, Lines

_ABOUT_Y = np.array([[0.0, 1, 0], [0, 0, 1], [1, 0, 0]])  # azimuth and elevation have their poles on y
_GAINS = ("abs(dir.)", "abs(gain)", "abs(grlz)")
_UNITS: dict[str, Unit] = {"abs(v)": "volt", "abs(e)": "volt", "abs(grlz)": "realized"}


def read(text: str) -> list[FarField]:
    lines = Lines(text, "---")
    header = lines.take()
    if header.lower().split()[:2] == ["source", "name"]:
        raise FormatError("is HFSS's list of elements, not a pattern; give the .ffd files that it names as `paths`")
    units = dict(re.findall(r"([^\[\]]+)\[([^\[\]]*)\]", re.sub(r"\s", "", header[:2000].lower())))
    names = list(units)
    if names[:2] not in (["theta", "phi"], ["elev.", "azim."]) or len(names) < 3 or not len(lines):
        raise FormatError(
            "is not a CST far-field text export, which starts `Theta [deg.] Phi [deg.]` or `Elev. [deg.] Azim. [deg.]`"
        )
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
        size = 10 ** (size / 20) if units[f"abs({name})"].startswith("db") else np.abs(size) ** (0.5 if squared else 1)
        components[name] = size * np.exp(1j * np.radians(columns[f"phase({name})"]))

    first, phi = columns[names[0]], columns[names[1]]
    theta, axes = (first, np.eye(3)) if names[0] == "theta" else (90 - first, _ABOUT_Y)
    vectors = _vectors(theta, phi, components, spherical=names[0] == "theta")
    unit: Unit = "" if re.search("[mkuµ]v", units[names[2]]) else _UNITS.get(names[2], "")
    return [FarField(theta, phi, vectors, power=1.0 if names[2] in _GAINS else None, axes=axes, unit=unit)]


def _vectors(theta: np.ndarray, phi: np.ndarray, parts: dict[str, np.ndarray], spherical: bool) -> np.ndarray:
    match sorted(parts), spherical:
        case ["phi", "theta"], True:
            return vectors_of(theta, phi, parts["theta"], parts["phi"], "spherical")
        case ["horiz", "verti"], True:
            return vectors_of(theta, phi, parts["horiz"], parts["verti"], "ludwig3")
        case ["azimu", "eleva"], False:
            return vectors_of(theta, phi, -parts["eleva"], parts["azimu"], "spherical")
        case ["left", "right"], True:
            # The header does not say which linear pair they come from; only the right one is steady at the pole.
            pair, pole = from_circular(parts["right"], parts["left"]), np.abs(theta) <= np.abs(theta).min()
            both = [vectors_of(theta, phi, *pair, basis) for basis in ("spherical", "ludwig3")]
            return min(both, key=lambda vectors: vectors[:, pole].var(1).sum())
    found = " and ".join(parts) or "none"
    raise FormatError(f"has no phase or no usable components (it has {found}); export θ and φ components with phase")
