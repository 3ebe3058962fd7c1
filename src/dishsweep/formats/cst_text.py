"""Read CST's text export of a far-field plot. It holds one frequency, which it does not name.

    Theta [deg.]  Phi [deg.]  Abs(Dir.)[dBi]  Abs(Theta)[dBi]  Phase(Theta)[deg.]  Abs(Phi)[dBi]  Phase(Phi)[deg.]
    -------------------------------------------------------------------------------------------------------------
    0.000         0.000       6.75            6.75             112.4               -62.1          20.3

The first two columns are the angles. The third is the total, and its name gives the quantity of the whole file.
The magnitude and the phase of two components follow.
"""

import re

import numpy as np

from dishsweep.formats.far_field import FarField, Unit, circular_vectors, field_of_db, vectors_of
from dishsweep.formats.field_units import field_unit, in_lower_case
from dishsweep.formats.missing_samples import marked_polar
from dishsweep.formats.text import FormatError, Lines

# For each pair of angles, the rotation from the frame that has their poles on z to the antenna's frame.
_FRAMES: dict[tuple[str, ...], np.ndarray] = {
    ("theta", "phi"): np.eye(3),
    ("elev.", "azim."): np.array([[0.0, 1, 0], [0, 0, 1], [1, 0, 0]]),  # the poles are on the antenna's y
    ("alpha", "epsi."): np.array([[0.0, 0, 1], [0, -1, 0], [1, 0, 0]]),  # the poles are on the antenna's x
}
# These are the names that the column of the total may have.
_GAINS = ("abs(gain)", "abs(grlz)")  # gain and realized gain
_ABSOLUTE_LEVELS = ("abs(dir.)", *_GAINS)
_POWERS = (*_ABSOLUTE_LEVELS, "abs(p)")
_FIELDS = ("abs(e)", "abs(v)")
_UNUSABLE = ("abs(h)", "abs(rcs)")
_UNITS: dict[str, Unit] = {"abs(v)": "volt", "abs(e)": "volt", "abs(grlz)": "realized"}

_START = 20_000  # The heading is looked for within this many characters.


def recognizes(text: str) -> bool:
    """Return whether the text has the heading of such an export."""
    _, units = _read_heading(text[:_START] + "\n")
    names = list(units)
    return len(names) > 2 and tuple(names[:2]) in _FRAMES and names[2] in (*_POWERS, *_FIELDS, *_UNUSABLE)


def read(text: str, earlier: bool = False) -> list[FarField]:
    """Return the one block of a text that `recognizes` accepts.

    `earlier` asks for the reading of solver versions 1 and 2, which left out the prefix of a unit.
    """
    lines, units = _read_heading(text)
    first_angle, second_angle, total, *_ = units
    if not len(lines):
        raise FormatError("is truncated: it ends after its heading; export it again")
    if not all(units[name].startswith("deg") for name in (first_angle, second_angle)):
        raise FormatError("does not give its angles in degrees; export it again in degrees")
    if total not in (*_POWERS, *_FIELDS):
        raise FormatError(f"holds {total}; export directivity, gain or the E-field")
    columns = dict(zip(units, lines.rows(len(lines), len(units)).T, strict=True))
    components = _components(columns, units, is_power=total in _POWERS)

    theta, phi = columns[first_angle], columns[second_angle]
    if first_angle != "theta":  # elevation and alpha are measured from the equator
        theta = 90 - theta
    if first_angle == "alpha":
        phi = -phi
    unit = _UNITS.get(total, "")
    missing = None
    if earlier and re.search("(meg|[mkuµ])v", units[total]):
        unit = ""
    if components and not earlier:
        components = {name: _on_stated_scale(name, components[name], columns, units) for name in components}
        missing = _missing(theta, phi, components, columns, units)
        components = {name: np.where(missing, 0, values) for name, values in components.items()}
    field = FarField(
        theta,
        phi,
        _vectors(theta, phi, components, first_angle),
        power=1.0 if total in _ABSOLUTE_LEVELS else None,
        axes=_FRAMES[first_angle, second_angle],
        missing=missing,
        unit=unit,
        lossy=total in _GAINS,
        unnamed_co="copol" in components,
    )
    return [field]


def _read_heading(text: str) -> tuple[Lines, dict[str, str]]:
    """Return the lines below the heading, and the unit of each column by its name, in lower case without spaces."""
    uncommented_start = re.sub(r"(?m)^\s*(#|//|%).*", "", text[:_START])
    lines = Lines(uncommented_start + text[_START:], "---")
    heading = re.sub(r"\s", "", in_lower_case(lines.take()[:2000]))
    return lines, dict(re.findall(r"([^\[\]]+)\[([^\[\]]*)\]", heading))


def _components(columns: dict[str, np.ndarray], units: dict[str, str], is_power: bool) -> dict[str, np.ndarray]:
    """Return each complex component (P,) by its name, which CST cuts to five letters."""
    names = [match[1] for column in list(columns)[3:] if (match := re.fullmatch(r"abs\((.*)\)", column))]
    components = {}
    for name in names:
        if f"phase({name})" not in columns:
            raise FormatError(f"has no phase for its {name} component; export magnitude and phase")
        values = columns[f"abs({name})"]
        if units[f"abs({name})"].startswith("db"):
            magnitude = field_of_db(values)
        elif is_power:
            magnitude = np.abs(values) ** 0.5
        else:
            magnitude = np.abs(values)
        components[name] = magnitude * np.exp(1j * np.radians(columns[f"phase({name})"]))
    return components


def _on_stated_scale(
    name: str, values: np.ndarray, columns: dict[str, np.ndarray], units: dict[str, str]
) -> np.ndarray:
    """Return a component (P,) with the prefix of its unit applied, and with its phase in the unit that is stated."""
    unit = field_unit(units[f"abs({name})"])
    total = list(units)[2]
    if unit is None and total in _FIELDS:
        raise FormatError(f"its column abs({name}) is in {units[f'abs({name})']!r}; export it in V, V/m or dB")
    if units[f"phase({name})"].startswith("rad"):
        values = np.abs(values) * np.exp(1j * columns[f"phase({name})"])
    return values if unit is None else values * unit.size


def _missing(
    theta: np.ndarray,
    phi: np.ndarray,
    components: dict[str, np.ndarray],
    columns: dict[str, np.ndarray],
    units: dict[str, str],
) -> np.ndarray:
    """Return which samples (P,) are marked as missing."""
    magnitudes = np.array([columns[f"abs({name})"] for name in components])
    in_db = [units[f"abs({name})"].startswith("db") for name in components]
    phases = np.array([columns[f"phase({name})"] for name in components])
    return marked_polar(theta, phi, magnitudes, in_db, phases, np.array(list(components.values())))


def _vectors(theta: np.ndarray, phi: np.ndarray, components: dict[str, np.ndarray], first_angle: str) -> np.ndarray:
    """Return the Cartesian field (3, P), in the frame of the file's angles."""
    match sorted(components), first_angle:
        case ["phi", "theta"], "theta":
            return vectors_of(theta, phi, components["theta"], components["phi"], "spherical")
        case ["horiz", "verti"], "theta":
            return vectors_of(theta, phi, components["horiz"], components["verti"], "ludwig3")
        case ["copol", "cross"], "theta":
            return vectors_of(theta, phi, components["copol"], components["cross"], "ludwig3")
        case ["alpha", "epsil"], "alpha":
            return vectors_of(theta, phi, -components["alpha"], -components["epsil"], "spherical")
        case ["azimu", "eleva"], "elev.":
            return vectors_of(theta, phi, -components["eleva"], components["azimu"], "spherical")
        case ["left", "right"], "theta":
            return circular_vectors(theta, phi, components["right"], components["left"])
    fix = "export θ and φ components with phase"
    if not components:
        raise FormatError(f"has no phase; {fix}")
    raise FormatError(f"has the components {' and '.join(components)}, which do not go with its angles; {fix}")
