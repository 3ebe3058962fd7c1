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

from dishsweep.formats.far_field import FarField, Unit, circular_vectors, vectors_of
from dishsweep.formats.field_columns import EXAMPLE, Column, list_of
from dishsweep.formats.field_components import Components, Table, in_degrees, read_components
from dishsweep.formats.field_ports import port_notes, port_order, ports_of
from dishsweep.formats.field_rows import read_columns
from dishsweep.formats.quantities import parse_frequency
from dishsweep.formats.scattered import is_scattered, on_grid
from dishsweep.formats.text import FormatError

_UNITS: dict[str, Unit] = {"volt": "volt", "realized": "realized"}
_ONE_VARIATION = "export one variation of the design"


@dataclass(frozen=True, eq=False)
class _Piece:
    """The rows of one frequency and one port, in one set of columns. `unused` has the columns that are passed over."""

    field: FarField
    components: Components
    unused: Table


def read(text: str, earlier: bool = False) -> list[FarField]:
    """Return a block for each frequency and, if a column numbers or names the ports, for each port.

    `earlier` asks for the reading of solver versions 1 and 2.
    """
    columns = read_columns(text, earlier)
    pieces: dict[tuple[float, str], list[_Piece]] = {}
    used = set()
    for settings in dict.fromkeys(column.settings for column, _ in columns if column.meaning):
        table = _table_for(settings, columns, earlier)
        count = len(columns[0][1])
        frequency_column, frequencies = _frequencies(table, count)
        port_column, ports, port_indices = ports_of(table, count, earlier)
        table = {column: values for column, values in table.items() if column not in (frequency_column, port_column)}
        row_keys = np.column_stack([frequencies, port_indices])
        for frequency, port_index in np.unique(row_keys, axis=0):
            in_block = (row_keys == (frequency, port_index)).all(1)
            block = {column: values[in_block] for column, values in table.items()}
            piece = _piece(block, frequency or None, earlier)
            pieces.setdefault((frequency, ports[int(port_index)]), []).append(piece)
            used |= {frequency_column, port_column, *(table.keys() - piece.unused.keys())}
    if not pieces:
        raise FormatError(f"has no phase, or none of its columns is known as a field; head them as {EXAMPLE}")

    keys = sorted(pieces, key=lambda key: (key[0], port_order(key[1])))
    fields = [_joined(pieces[key], earlier) for key in keys]
    if earlier:
        return fields
    _refuse_blank_columns([(column, values) for column, values in columns if column in used and column.meaning])
    for (_, port), field in zip(keys, fields, strict=True):
        if port and len(field.theta) == 1:
            raise FormatError(f"has only one row for the port {port}; if that row is not a sample, delete it")
    notes = port_notes(keys)
    unused = [column.label for column, _ in columns if column not in used]
    if unused:
        notes.append(f"has columns that are not used: {list_of(unused)}.")
    if len({port for _, port in keys}) > 1 and pieces[keys[0]][0].components.quantity == "normalized":
        notes.append("is normalized, so its ports may have lost their relative levels. Export rE in volts.")
    return [replace(field, notes=(*notes, *field.notes)) for field in fields]


def _refuse_blank_columns(columns: list[tuple[Column, np.ndarray]]) -> None:
    for column, values in columns:
        if not column.settings and np.isnan(values).all():
            raise FormatError(f"its column {column.label} has no values; export it again")


def _table_for(settings: tuple[tuple[str, str], ...], columns: list[tuple[Column, np.ndarray]], earlier: bool) -> Table:
    """Return the columns that have these settings or none. A setting such as Phi='45deg' becomes a constant column."""
    table: Table = {}
    for column, values in columns:
        if column.settings not in (settings, ()):
            continue
        is_repeated = column in table and (column.meaning or column.is_angle)
        if is_repeated and not earlier and not np.array_equal(values, table[column], equal_nan=True):
            raise FormatError(f"has two different columns headed {column.label}; keep one of them")
        table[column] = values

    count = len(columns[0][1])
    for name, value in settings:
        match = re.fullmatch(r"(?P<number>[-+.\de]*\d\.?)\s*(?P<unit>[a-z]*)", value)
        column = Column(name, match["unit"] if match else "", (), label=name)
        if match:
            table[column] = np.full(count, _heading_number(match["number"]))
        elif not (earlier or column.is_angle or column.is_frequency or column.meaning):
            table[column] = np.full(count, value)
    return table


def _heading_number(text: str) -> float:
    try:
        number = float(text)
    except ValueError:
        number = np.nan
    if not np.isfinite(number):
        raise FormatError(f"its heading has {text!r} where a number should be; export it again")
    return number


def _frequencies(table: Table, count: int) -> tuple[Column | None, np.ndarray]:
    """Return the column of frequencies, and the frequency of each row in Hz. They are zero if there is no column."""
    column = next((column for column in table if column.is_frequency), None)
    if column is None:
        return None, np.zeros(count)
    try:
        hertz = table[column] * parse_frequency(f"1 {column.unit}")
    except ValueError:
        raise FormatError("its column of frequencies names no unit; head it as `freq [GHz]`") from None
    if hertz.min() <= 0:
        raise FormatError("has a frequency that is not above zero; export it again")
    return column, hertz


def _piece(table: Table, frequency: float | None, earlier: bool) -> _Piece:
    """Return the field of the rows of one frequency and one port."""
    theta_column = next((column for column in table if column.name == "theta"), None)
    phi_column = next((column for column in table if column.name == "phi"), None)
    if theta_column is None or phi_column is None:
        raise FormatError("has no column of φ; export the pattern over both θ and φ")
    theta = in_degrees(theta_column, table[theta_column])
    phi = in_degrees(phi_column, table[phi_column])
    if not np.isfinite([theta, phi]).all():
        raise FormatError("holds numbers far out of range for an angle; export it again")

    components = read_components(table, theta, phi, earlier)
    field = FarField(
        theta,
        phi,
        _vectors(theta, phi, components),
        frequency,
        power=1.0 if components.quantity in ("realized", "gain", "dir") else None,
        unit=_UNITS.get(components.quantity, ""),
        lossy=components.quantity in ("gain", "realized"),
        unnamed_co="co" in components.names,
    )
    used = (theta_column, phi_column, *components.columns)
    return _Piece(field, components, {column: values for column, values in table.items() if column not in used})


def _vectors(theta: np.ndarray, phi: np.ndarray, components: Components) -> np.ndarray:
    """Return the Cartesian field (3, P) of the components."""
    if components.names == ("x", "y", "z"):
        return components.values
    first, second = components.values
    if components.names == ("rhcp", "lhcp"):
        return circular_vectors(theta, phi, first, second)
    return vectors_of(theta, phi, first, second, "spherical" if components.names == ("theta", "phi") else "ludwig3")


def _joined(pieces: list[_Piece], earlier: bool) -> FarField:
    """Join the pieces of one block, such as its cuts. Samples that lie on no grid are interpolated to one."""
    missing = np.hstack([piece.components.missing for piece in pieces])
    field = replace(
        pieces[0].field,
        theta=np.hstack([piece.field.theta for piece in pieces]),
        phi=np.hstack([piece.field.phi for piece in pieces]),
        vectors=np.hstack([piece.field.vectors for piece in pieces]),
        missing=missing,
    )
    if not earlier and len({piece.components.quantity for piece in pieces}) > 1:
        raise FormatError("its cuts are in different quantities; export them all as fields, or all as gains")
    if not missing.all():
        _refuse_variations(field, ~missing, {} if earlier else _unused_columns(pieces))
    if pieces[0].components.quantity == "normalized":
        _refuse_separate_scales(field, ~missing, pieces)
    return on_grid(field) if is_scattered(field, earlier) else field


def _unused_columns(pieces: list[_Piece]) -> dict[Column, np.ndarray]:
    """Return the values (P,) of each column that every piece has, and passes over."""
    shared = [column for column in pieces[0].unused if all(column in piece.unused for piece in pieces)]
    return {column: np.hstack([piece.unused[column] for piece in pieces]) for column in shared}


def _refuse_variations(field: FarField, measured: np.ndarray, unused: Table) -> None:
    """Refuse a block whose `measured` rows (P,) are of several variations of a design. Name the column that varies."""
    directions = np.round(field.theta + 1j * field.phi, 6)[measured]
    vectors = field.vectors[:, measured]
    _, first_sample, direction_index = np.unique(directions, return_index=True, return_inverse=True)
    first_of_direction = first_sample[direction_index]
    disagrees = np.abs(vectors - vectors[:, first_of_direction]).max(0) > 1e-3 * np.abs(vectors).max()

    value_counts = {}
    for column, values in unused.items():
        distinct, index = np.unique(values[measured], return_inverse=True)
        explains_disagreement = disagrees.any() and (index != index[first_of_direction])[disagrees].all()
        changes_with_direction = len(np.unique(directions[index == 0])) < len(first_sample)
        if explains_disagreement or (column.is_design_variable and changes_with_direction):
            value_counts[column] = len(distinct)
    if value_counts:
        column = min(value_counts, key=lambda column: value_counts[column])
        raise FormatError(
            f"its column {column.label} has {value_counts[column]:,} values at one frequency; "
            f"{_ONE_VARIATION}, or head that column `port` if it numbers the ports"
        )
    if disagrees.any():
        raise FormatError(f"has several fields for one direction and frequency; {_ONE_VARIATION}")


def _refuse_separate_scales(field: FarField, measured: np.ndarray, pieces: list[_Piece]) -> None:
    """Refuse columns that were each normalized to their own peak, unless the field at θ = 0° shows one common scale.

    At θ = 0°, Eθ of one cut is Eφ of the cut at right angles to it. So the cuts agree there only on a common scale.
    """
    peaks = np.hstack([np.abs(piece.components.values).max(1) for piece in pieces])
    if np.isclose(peaks, 1, atol=1e-3).sum() < len(peaks):
        return
    at_pole = measured & (np.abs(field.theta) < 1e-3)
    if pieces[0].components.names == ("theta", "phi") and len(np.unique(field.phi[at_pole] % 180)) > 1:
        copies = field.vectors[:, at_pole]
        mean = copies.mean(1, keepdims=True)
        if np.abs(copies - mean).max() < 0.005 * np.abs(mean).max():
            return
    raise FormatError(
        "has each column normalized to its own peak, so the ratio of its components is lost; "
        "export them without normalizing, as in `dB(rETheta)`"
    )
