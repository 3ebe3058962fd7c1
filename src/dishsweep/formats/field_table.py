"""Read a plain table of θ, φ and complex components, as HFSS reports, Palace and measurement chambers write it.

    Freq [GHz], Theta [deg], Phi [deg], re(rETheta) [mV], im(rETheta) [mV], re(rEPhi) [mV], im(rEPhi) [mV]
    12, 0, 0, 812.5, -40.1, 0.3, 0.1

The heading names each column and its unit, in any order. A component comes as real and imaginary parts, or as a
magnitude and a phase. HFSS may instead write a set of columns for each φ or frequency, with names such as
`re(rETheta) [mV] - Freq='12GHz' Phi='45deg'`.
"""

import re
from dataclasses import dataclass, replace

import numpy as np

from dishsweep.formats.far_field import FarField, Unit, circular_vectors, field_of_db, vectors_of
from dishsweep.formats.field_columns import Column, Meaning
from dishsweep.formats.quantities import parse_frequency
from dishsweep.formats.sphere_grid import fit_scattered
from dishsweep.formats.text import FormatError, Lines, plain_number

_EXAMPLE = "`theta [deg], phi [deg], re(Etheta) [V], im(Etheta) [V], re(Ephi) [V], im(Ephi) [V]`"
# The size of each unit of angle in degrees, and of each unit of field in volts.
_DEGREES = {
    "deg": 1.0,
    "deg.": 1.0,
    "degree": 1.0,
    "degrees": 1.0,
    "°": 1.0,
    "rad": 180 / np.pi,
    "radians": 180 / np.pi,
}
_VOLTS = {"v": 1.0, "v/m": 1.0, "mv": 1e-3, "uv": 1e-6, "μv": 1e-6, "kv": 1e3, "mv/m": 1e-3, "dbv": 1.0}
_NO_DIMENSION = ("lin", "linear", "1", "-")
# The sets of components that make a whole field. The first set that a table holds is used.
_COMPONENT_SETS = (("theta", "phi"), ("x", "y", "z"), ("l3x", "l3y"), ("co", "cross"), ("rhcp", "lhcp"))
# Where spaces separate the columns, a name is in quotes, or it is one word that a unit in brackets may follow.
_SPACED_NAME = re.compile(r'"[^"]*"|\S+(?:\s+[(\[][^)\]]*[)\]])?')

_Table = dict[Column, np.ndarray]


@dataclass(frozen=True, eq=False)
class _Component:
    """A complex component (P,), and the quantities that its columns are in (see `_quantity`)."""

    values: np.ndarray
    quantities: set[str]


def read(text: str) -> list[FarField]:
    """Return a block for each frequency and, if a column numbers the ports, for each port."""
    columns, rows = _columns_and_rows(text)
    pieces: dict[tuple[float, float], list[FarField]] = {}
    for settings in dict.fromkeys(column.settings for column in columns if column.meaning):
        table = _table_for(settings, columns, rows)
        row_keys = np.column_stack([_frequencies(table, len(rows)), _ports(table, len(rows))])
        for frequency, port in np.unique(row_keys, axis=0):
            in_block = (row_keys == (frequency, port)).all(1)
            block = {column: values[in_block] for column, values in table.items()}
            pieces.setdefault((frequency, port), []).append(_far_field(block, frequency or None))
    if not pieces:
        raise FormatError(f"has no phase, or none of its columns is known as a field; head them as {_EXAMPLE}")
    return [_joined(pieces[key]) for key in sorted(pieces)]


def _columns_and_rows(text: str) -> tuple[list[Column], np.ndarray]:
    """Find the heading among the first lines. Return its columns, and the numbers (rows, columns) below it."""
    lines = text.split("\n")
    for number, line in enumerate(lines[:200], 1):
        heading = plain_number(line[:200_000]).lstrip("#%!/ ")
        delimiter = next((mark for mark in ";\t,|" if mark in heading), None)
        cells = heading.split(delimiter) if delimiter else _SPACED_NAME.findall(heading)
        columns = [Column.of(cell) for cell in cells if cell.strip()]
        if len(columns) > 2 and any(column.name == "theta" for column in columns):
            body = _plain_body("\n".join(lines[number:]), delimiter)
            rows = Lines("\n" * number + body)  # the blank lines keep the line numbers true
            return columns, rows.rows(len(rows), len(columns))
    raise FormatError(
        f"has no heading that names θ, φ and the field; export a far field over θ and φ, headed as {_EXAMPLE}"
    )


def _plain_body(body: str, delimiter: str | None) -> str:
    """Return the rows without comments and quotes, with decimal points, and with spaces between the numbers."""
    body = re.sub(r"(?m)^\s*(#|%|!|//|---|```).*", "", body)
    body = body.replace("\u2212", "-")
    if delimiter != ",":
        body = body.replace(",", ".")
    if delimiter:
        body = body.replace(delimiter, " ")
    return body.replace('"', " ")


def _table_for(settings: tuple[tuple[str, str], ...], columns: list[Column], rows: np.ndarray) -> _Table:
    """Return the columns that have these settings or none. A setting such as Phi='45deg' becomes a constant column."""
    table = {
        column: values for column, values in zip(columns, rows.T, strict=True) if column.settings in (settings, ())
    }
    for name, value in settings:
        match = re.fullmatch(r"(?P<number>[-+.\deE]+)\s*(?P<unit>[a-z]*)", value)
        if match:
            table[Column(name, match["unit"], ())] = np.full(len(rows), _heading_number(match["number"]))
    return table


def _heading_number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise FormatError(f"its heading has {text!r} where a number should be; export it again") from None


def _find(table: _Table, *names: str) -> Column | None:
    """Return the first column that has one of the names."""
    return next((column for column in table if column.name in names), None)


def _frequencies(table: _Table, count: int) -> np.ndarray:
    """Return the frequency of each row in Hz, or zeros if the table gives none."""
    column = _find(table, "f", "freq", "frequency")
    if column is None:
        return np.zeros(count)
    try:
        hertz = table[column] * parse_frequency(f"1 {column.unit}")
    except ValueError:
        raise FormatError("its column of frequencies names no unit; head it as `freq [GHz]`") from None
    if hertz.min() <= 0:
        raise FormatError("has a frequency that is not above zero; export it again")
    return hertz


def _ports(table: _Table, count: int) -> np.ndarray:
    """Return the port number of each row, or zeros if the table gives none."""
    column = _find(table, "exc", "excitation", "port")
    return np.zeros(count) if column is None else table[column]


def _in_degrees(column: Column, values: np.ndarray) -> np.ndarray:
    unit_in_name = next((word for word in ("deg", "rad") if f"_{word}" in column.name), "")
    unit = column.unit or unit_in_name
    if unit not in _DEGREES:
        raise FormatError(f"its column {column.name} names no unit of angle; head it as `{column.name} [deg]`")
    return values * _DEGREES[unit]


def _far_field(table: _Table, frequency: float | None) -> FarField:
    """Return the field of the rows of one frequency and one port."""
    theta_column, phi_column = _find(table, "theta"), _find(table, "phi")
    if theta_column is None or phi_column is None:
        raise FormatError("has no column of φ; export the pattern over both θ and φ")
    theta = _in_degrees(theta_column, table[theta_column])
    phi = _in_degrees(phi_column, table[phi_column])

    components = _components(table)
    names = _choose_components(components)
    vectors = _vectors(theta, phi, names, [components[name].values for name in names])
    quantities = {quantity for name in names for quantity in components[name].quantities}
    if len(quantities) > 1:
        raise FormatError("its components are in different quantities; export them all as fields, or all as gains")
    (quantity,) = quantities
    units: dict[str, Unit] = {"volt": "volt", "realized": "realized"}
    return FarField(
        theta,
        phi,
        vectors,
        frequency,
        power=1.0 if _is_power(quantity) else None,
        unit=units.get(quantity, ""),
        lossy=quantity in ("gain", "realized"),
        unnamed_co="co" in names,
    )


def _quantity(column: Column, meaning: Meaning) -> str:
    """Return what a column is in: `realized` gain, `gain`, `dir` for directivity, `volt`, or "" if it does not say."""
    if meaning.power_quantity:
        return meaning.power_quantity
    is_db_of_volts = column.name.startswith(("db(re", "db20(re"))  # such as HFSS's dB(rETheta)
    return "volt" if column.unit in _VOLTS or is_db_of_volts else ""


def _is_power(quantity: str) -> bool:
    return quantity not in ("volt", "")


def _as_field(column: Column, values: np.ndarray, quantity: str) -> np.ndarray:
    """Return a column of magnitudes, real parts or imaginary parts on a linear scale of field."""
    if column.name.startswith("db") or column.unit.startswith("db"):
        values = field_of_db(values)
    elif _is_power(quantity):
        values = np.sqrt(np.abs(values))
    elif column.unit and column.unit not in (*_VOLTS, *_NO_DIMENSION):
        raise FormatError(f"its column {column.name} is in {column.unit!r}; export it in V or dB")
    return values * _VOLTS.get(column.unit, 1.0)


def _components(table: _Table) -> dict[str, _Component]:
    """Return each component that has its real and imaginary parts, or its magnitude and phase."""
    parts: dict[str, dict[str, np.ndarray]] = {}
    quantities: dict[tuple[str, str], str] = {}
    for column, values in table.items():
        meaning = column.meaning
        if meaning is None:
            continue
        own_parts = parts.setdefault(meaning.component, {})
        if meaning.part == "phase":
            own_parts["phase"] = np.exp(1j * np.radians(_in_degrees(column, values)))
            continue
        quantity = _quantity(column, meaning)
        field = _as_field(column, values, quantity)
        if meaning.part not in own_parts:  # of two columns for the same part, the first is used
            own_parts[meaning.part] = field
            quantities[meaning.component, meaning.part] = quantity

    components = {}
    for name, own_parts in parts.items():
        if "real" in own_parts and "imag" in own_parts:
            values = own_parts["real"] + 1j * own_parts["imag"]
            components[name] = _Component(values, {quantities[name, "real"], quantities[name, "imag"]})
        elif "magnitude" in own_parts and "phase" in own_parts:
            values = own_parts["magnitude"] * own_parts["phase"]
            components[name] = _Component(values, {quantities[name, "magnitude"]})
    return components


def _choose_components(components: dict[str, _Component]) -> tuple[str, ...]:
    for names in _COMPONENT_SETS:
        if all(name in components for name in names):
            return names
    subject = f"only its {' and '.join(components)} component" if components else "no component"
    raise FormatError(f"has no phase, or lacks a component: {subject} has both its parts; export {_EXAMPLE}")


def _vectors(theta: np.ndarray, phi: np.ndarray, names: tuple[str, ...], values: list[np.ndarray]) -> np.ndarray:
    """Return the Cartesian field (3, P) of one of the `_COMPONENT_SETS`."""
    if names == ("x", "y", "z"):
        return np.array(values)
    first, second = values
    if names == ("rhcp", "lhcp"):
        return circular_vectors(theta, phi, first, second)
    return vectors_of(theta, phi, first, second, "spherical" if names == ("theta", "phi") else "ludwig3")


def _joined(pieces: list[FarField]) -> FarField:
    """Join the pieces of one block, such as its cuts. Samples that lie on no grid are interpolated to one."""
    theta = np.hstack([piece.theta for piece in pieces])
    phi = np.hstack([piece.phi for piece in pieces])
    vectors = np.hstack([piece.vectors for piece in pieces])

    directions = np.round(theta + 1j * phi, 6)
    _, first_sample, direction_index = np.unique(directions, return_index=True, return_inverse=True)
    disagreement = np.abs(vectors - vectors[:, first_sample[direction_index]]).max()
    if disagreement > 1e-3 * np.abs(vectors).max():
        raise FormatError("has several fields for one direction and frequency; export one variation of the design")

    grid_size = len(np.unique(theta.round(3))) * len(np.unique(phi.round(3)))
    is_scattered = grid_size > 4 * len(theta)
    if is_scattered and len(theta) > 50:
        theta, phi, vectors = fit_scattered(theta, phi, vectors)
    return replace(pieces[0], theta=theta, phi=phi, vectors=vectors)
