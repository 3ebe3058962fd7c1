"""A plain table of θ, φ and complex components, with units in its heading: HFSS reports, Palace, chambers."""

import re
from dataclasses import replace

import numpy as np

from dishsweep.formats.far_field import FarField, Unit, circular_vectors, vectors_of
from dishsweep.formats.field_columns import _Column
from dishsweep.formats.quantities import parse_frequency
from dishsweep.formats.sphere_grid import _on_a_grid
from dishsweep.formats.text import FormatError, Lines, plain_number

_EXAMPLE = "`theta [deg], phi [deg], re(Etheta) [V], im(Etheta) [V], re(Ephi) [V], im(Ephi) [V]`"
_ANGLES = {"deg": 1.0, "deg.": 1.0, "degree": 1.0, "degrees": 1.0, "°": 1.0, "rad": 180 / np.pi, "radians": 180 / np.pi}
_VOLTS = {"v": 1.0, "v/m": 1.0, "mv": 1e-3, "uv": 1e-6, "μv": 1e-6, "kv": 1e3, "mv/m": 1e-3, "dbv": 1.0}


def read(text: str) -> list[FarField]:
    """A block for each frequency and, where a column counts them, for each port."""
    columns, rows = _table(text)
    blocks: dict[tuple[float, float], list[FarField]] = {}
    for fixed in dict.fromkeys(column.fixed for column in columns if column.meaning):
        own = {c: values for c, values in zip(columns, rows.T, strict=True) if c.fixed in (fixed, ())}
        for name, given in fixed:
            if match := re.fullmatch(r"([-+.\deE]+)\s*([a-z]*)", given):
                own[_Column(name, match[2], ())] = np.full(len(rows), _number(match[1]))
        keys = np.column_stack(
            [_frequencies(own, len(rows)), _named(own, "exc|excitation|port")[1] + np.zeros(len(rows))]
        )
        for key in np.unique(keys, axis=0):
            some = (keys == key).all(1)
            blocks.setdefault((key[0], key[1]), []).append(_field({c: v[some] for c, v in own.items()}, key[0] or None))
    if not blocks:
        raise FormatError(f"has no phase, or no columns of the field that are known; head them as {_EXAMPLE}")
    return [_joined(parts) for _, parts in sorted(blocks.items())]


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise FormatError(f"its heading has {text!r} where a number should be") from None


def _table(text: str) -> tuple[list[_Column], np.ndarray]:
    lines = text.split("\n")
    for number, line in enumerate(lines[:200]):
        line = plain_number(line[:200_000]).lstrip("#%!/ ")
        delimiter = next((mark for mark in ";\t,|" if mark in line), None)
        cells = line.split(delimiter) if delimiter else re.findall(r'"[^"]*"|\S+(?:\s+[(\[][^)\]]*[)\]])?', line)
        columns = [_Column.of(cell) for cell in cells if cell.strip()]
        if len(columns) > 2 and any(column.name == "theta" for column in columns):
            body = re.sub(r"(?m)^\s*(#|%|!|//|---|```).*", "", "\n".join(lines[number + 1 :])).replace("\u2212", "-")
            body = (
                (body if delimiter == "," else body.replace(",", ".")).replace(delimiter or " ", " ").replace('"', " ")
            )
            rows = Lines("\n" * (number + 1) + body)
            return columns, rows.rows(len(rows), len(columns))
    raise FormatError(
        f"has no heading that names θ, φ and the field; export a far field over θ and φ, headed as {_EXAMPLE}"
    )


def _named(columns: dict[_Column, np.ndarray], names: str) -> tuple[_Column | None, np.ndarray | float]:
    return next(((c, values) for c, values in columns.items() if re.fullmatch(names, c.name)), (None, 0.0))


def _frequencies(columns: dict[_Column, np.ndarray], count: int) -> np.ndarray:
    column, values = _named(columns, "f|freq|frequency")
    try:
        hertz = np.zeros(count) + (0 if column is None else values * parse_frequency(f"1 {column.unit}"))
    except ValueError:
        raise FormatError("its column of frequencies names no unit; head it as `freq [GHz]`") from None
    if column is not None and hertz.min() <= 0:
        raise FormatError("has a frequency that is not above zero; export it again")
    return hertz


def _degrees(column: _Column, values: np.ndarray | float) -> np.ndarray:
    unit = column.unit or next((word for word in ("deg", "rad") if f"_{word}" in column.name), "")
    if unit not in _ANGLES:
        raise FormatError(f"its column {column.name} names no unit of angle; head it as `{column.name} [deg]`")
    return np.asarray(values) * _ANGLES[unit]


def _field(columns: dict[_Column, np.ndarray], frequency: float | None) -> FarField:
    (first, theta), (second, phi) = _named(columns, "theta"), _named(columns, "phi")
    if first is None or second is None:
        raise FormatError("has no column of φ; export the pattern over both θ and φ")
    theta, phi = _degrees(first, theta), _degrees(second, phi)
    parts: dict[str, dict[str, np.ndarray]] = {}
    kinds = dict[str, set[str]]()
    for column, values in columns.items():
        if (meaning := column.meaning) is not None:
            part, component = meaning
            if part == "phase":
                values = np.exp(1j * np.radians(_degrees(column, values)))
            else:
                volts = column.unit in _VOLTS or column.name.startswith(("db(re", "db20(re"))
                kind = "realized" if component[1] else component[2] or component[3] or ("volt" if volts else "")
                if column.name.startswith("db") or column.unit.startswith("db"):
                    values = 10 ** (np.minimum(values, 3000) / 20)
                elif kind not in ("volt", ""):
                    values = np.sqrt(np.abs(values))
                elif column.unit and column.unit not in (*_VOLTS, "lin", "linear", "1", "-"):
                    raise FormatError(f"its column {column.name} is in {column.unit!r}; export it in V or dB")
                values = values * _VOLTS.get(column.unit, 1.0)
                if part in parts.get(component[4], {}):
                    continue
                kinds.setdefault(f"{component[4]} {part}", set()).add(kind)
            parts.setdefault(component[4], {})[part] = values
    found, kind_of = dict[str, np.ndarray](), dict[str, set[str]]()
    for name, own in parts.items():
        if own.keys() >= {"re", "im"}:
            found[name], kind_of[name] = own["re"] + 1j * own["im"], kinds[f"{name} re"] | kinds[f"{name} im"]
        elif own.keys() >= {"size", "phase"}:
            found[name], kind_of[name] = own["size"] * own["phase"], kinds[f"{name} size"]
    used, vectors = _vectors(theta, phi, found)
    kind, *others = set().union(*(kind_of[name] for name in used))
    if others:
        raise FormatError("its components are in different quantities; export them alike")
    unit: Unit = "volt" if kind == "volt" else "realized" if kind == "realized" else ""
    power, lossy = None if kind in ("volt", "") else 1.0, kind in ("gain", "realized")
    return FarField(theta, phi, vectors, frequency, power, unit=unit, lossy=lossy, unnamed_co="co" in used)


def _vectors(theta: np.ndarray, phi: np.ndarray, found: dict[str, np.ndarray]) -> tuple[tuple[str, ...], np.ndarray]:
    """The components used, and the Cartesian field."""
    for names in (("theta", "phi"), ("x", "y", "z"), ("l3x", "l3y"), ("co", "cross"), ("rhcp", "lhcp")):
        if found.keys() >= set(names):
            one, two, *third = (found[name] for name in names)
            if third:
                return names, np.array([one, two, *third])
            if names[0] == "rhcp":
                return names, circular_vectors(theta, phi, one, two)
            return names, vectors_of(theta, phi, one, two, "spherical" if names[0] == "theta" else "ludwig3")
    held = f"only its {' and '.join(found)} component has" if found else "no component has"
    raise FormatError(f"has no phase, or lacks a component: {held} both its parts; export {_EXAMPLE}")


def _joined(parts: list[FarField]) -> FarField:
    theta, phi, vectors = (np.hstack([getattr(part, name) for part in parts]) for name in ("theta", "phi", "vectors"))
    _, first, which = np.unique(np.round(theta + 1j * phi, 6), return_index=True, return_inverse=True)
    if np.abs(vectors - vectors[:, first][:, which]).max() > 1e-3 * np.abs(vectors).max():
        raise FormatError("has several fields for one direction and frequency; export one variation of the design")
    if len(np.unique(theta.round(3))) * len(np.unique(phi.round(3))) > 4 * len(theta) > 200:
        theta, phi, vectors = _on_a_grid(theta, phi, vectors)
    return replace(parts[0], theta=theta, phi=phi, vectors=vectors)
