"""Turn the columns of a table of far fields into complex components, on the scale that their headings state."""

from dataclasses import dataclass

import numpy as np

from dishsweep.formats.far_field import field_of_db
from dishsweep.formats.field_columns import EXAMPLE, Column, Meaning, list_of
from dishsweep.formats.field_units import FieldUnit, field_unit
from dishsweep.formats.missing_samples import marked_numbers, marked_polar
from dishsweep.formats.text import UNDECODED, FormatError

Table = dict[Column, np.ndarray]

# The size of each unit of angle, in degrees.
_DEGREES = {
    **dict.fromkeys(["deg", "deg.", "degs", "degree", "degrees", "°"], 1.0),
    "o": 1.0,  # the sign º, which is often typed for °, once the heading is made plain
    UNDECODED: 1.0,  # the sign °, in one of Windows's code pages
    **dict.fromkeys(["rad", "rad.", "radian", "radians"], 180 / np.pi),
    "mdeg": 1e-3,
    "mrad": 0.18 / np.pi,
}
# The sets of components that make a whole field. The first set that a table holds is used.
_COMPONENT_SETS = (("theta", "phi"), ("x", "y", "z"), ("l3x", "l3y"), ("co", "cross"), ("rhcp", "lhcp"))
# Solver versions 1 and 2 knew only these units of field.
_EARLIER_VOLTS = {"v": 1.0, "v/m": 1.0, "mv": 1e-3, "uv": 1e-6, "μv": 1e-6, "kv": 1e3, "mv/m": 1e-3, "dbv": 1.0}


@dataclass(frozen=True, eq=False)
class Components:
    """The components that make the field of a table.

    names: one of the `_COMPONENT_SETS`.
    values: the complex fields (components, P).
    missing: which samples (P,) are marked as missing.
    quantity: `realized` gain, `gain`, `dir` for directivity, `volt`, `watt`, `normalized`, or empty if none is stated.
    columns: the columns that were used.
    """

    names: tuple[str, ...]
    values: np.ndarray
    missing: np.ndarray
    quantity: str
    columns: list[Column]


def in_degrees(column: Column, values: np.ndarray) -> np.ndarray:
    """Return a column of angles in degrees."""
    unit_in_name = next((word for word in ("deg", "rad") if f"_{word}" in column.name), "")
    unit = column.unit or unit_in_name
    if unit not in _DEGREES:
        raise FormatError(f"its column {column.name} names no unit of angle; head it as `{column.name} [deg]`")
    return values * _DEGREES[unit]


def read_components(table: Table, theta: np.ndarray, phi: np.ndarray, earlier: bool) -> Components:
    """Return the components at angles (P,) in degrees. `earlier` asks for the reading of solver versions 1 and 2."""
    pairs = _choose_columns(table)
    as_field = _as_earlier_field if earlier else _as_field
    fields = []
    quantities = set()
    for first, second in pairs.values():
        field, quantity = as_field(first, table[first])
        quantities.add(quantity)
        if _meaning(second).part == "phase":
            phases = np.where(np.isfinite(table[second]), table[second], 0)
            fields.append(field * np.exp(1j * np.radians(in_degrees(second, phases))))
        else:
            imaginary, quantity = as_field(second, table[second])
            quantities.add(quantity)
            fields.append(field + 1j * imaginary)

    columns = [column for pair in pairs.values() for column in pair]
    values = np.array(fields)
    missing = np.zeros(len(theta), bool)
    if not earlier:
        missing = _missing(table, list(pairs.values()), theta, phi, values)
        values[:, missing] = 0
        _refuse_levels_without_unit(table, columns, missing)
    return Components(tuple(pairs), values, missing, _common_quantity(quantities, columns), columns)


def _meaning(column: Column) -> Meaning:
    assert column.meaning is not None
    return column.meaning


def _choose_columns(table: Table) -> dict[str, tuple[Column, Column]]:
    """Return the real and imaginary parts, or else the magnitude and the phase, of each component of one set.

    Of two columns for the same part, the first is used; but of two phases, the last is. A normalized column is used
    only if the field cannot be had without it.
    """
    for may_be_normalized in (False, True):
        parts: dict[tuple[str, str], Column] = {}
        for column in table:
            meaning = column.meaning
            if meaning is None or (column.normalized and not may_be_normalized):
                continue
            if meaning.part == "phase" or (meaning.component, meaning.part) not in parts:
                parts[meaning.component, meaning.part] = column
        pairs = {}
        for name, _ in parts:
            for first, second in (("magnitude", "phase"), ("real", "imag")):
                if (name, first) in parts and (name, second) in parts:
                    pairs[name] = (parts[name, first], parts[name, second])
        for names in _COMPONENT_SETS:
            if all(name in pairs for name in names):
                return {name: pairs[name] for name in names}

    subject = f"only its {' and '.join(pairs)} component" if pairs else "no component"
    problem = f"has no phase, or lacks a component: {subject} has both its parts"
    unknown = [column.label for column in table if not (column.meaning or column.is_angle or column.is_frequency)]
    if unknown:
        problem += f", and {list_of(unknown)} cannot be read as a part"
    raise FormatError(f"{problem}; export {EXAMPLE}")


def _unit(column: Column) -> FieldUnit:
    unit = field_unit(column.unit)
    if unit is not None:
        return unit
    if _meaning(column).power_quantity and not column.unit.startswith("db"):  # a gain has no dimension
        return FieldUnit("", in_db=False)
    raise FormatError(f"its column {column.name} is in {column.unit!r}; export it in V or dB")


def _stated_quantity(column: Column) -> str:
    """Return what the name of a column, or else its unit, says that it is. See `Components.quantity`."""
    kind = _unit(column).kind
    if column.is_power and kind != "gain":
        kind = "watt"
    return _meaning(column).power_quantity or kind


def _is_in_db(column: Column) -> bool:
    return "db" in column.name or _unit(column).in_db


def _as_field(column: Column, values: np.ndarray) -> tuple[np.ndarray, str]:
    """Return magnitudes, real parts or imaginary parts on a linear scale of field, and the quantity that they are."""
    meaning = _meaning(column)
    unit = _unit(column)
    quantity = _stated_quantity(column)
    is_power = quantity not in ("volt", "")
    in_db = _is_in_db(column)
    if is_power and unit.kind == "volt":
        raise FormatError(f"its column {column.label} is a power, but has a unit of field; correct the heading")
    if meaning.part != "magnitude" and (in_db or is_power):
        raise FormatError(
            f"its column {column.label} is a part of a power or of a level in dB, which has no phase; export {EXAMPLE}"
        )
    if not quantity and in_db and column.name.startswith(("db(re", "db10(re", "db20(re")):  # HFSS's rE is in volts
        quantity = "volt"

    if not in_db:
        field = np.sqrt(np.abs(values)) if is_power else values
    elif column.db_factor is None:
        field = field_of_db(values)
    elif is_power:
        field = field_of_db(values * 10 / column.db_factor)
    elif quantity or meaning.is_field or column.db_factor == 20:
        field = field_of_db(values * 20 / column.db_factor)
    else:
        raise FormatError(
            f"its column {column.label} does not say whether it is a field or a power; "
            "head it as `dB10(Eco)` or as `dB10(GainCo)`"
        )
    if column.normalized:
        quantity = "normalized"
    return field * unit.size, quantity


def _as_earlier_field(column: Column, values: np.ndarray) -> tuple[np.ndarray, str]:
    """Do what `_as_field` does, as solver versions 1 and 2 did: every level in dB is 20 log of the field."""
    quantity = _meaning(column).power_quantity
    if column.name.startswith("db") or column.unit.startswith("db"):
        values = field_of_db(values)
    elif quantity:
        values = np.sqrt(np.abs(values))
    if not quantity and (column.unit in _EARLIER_VOLTS or column.name.startswith(("db(re", "db20(re"))):
        quantity = "volt"
    return values * _EARLIER_VOLTS.get(column.unit, 1.0), quantity


def _missing(
    table: Table, pairs: list[tuple[Column, Column]], theta: np.ndarray, phi: np.ndarray, values: np.ndarray
) -> np.ndarray:
    """Return which samples (P,) of the components `values` (components, P) are marked as missing."""
    missing = ~np.isfinite(values).all(0)
    polar = [index for index, (_, second) in enumerate(pairs) if _meaning(second).part == "phase"]
    parts = [table[column] for index, pair in enumerate(pairs) if index not in polar for column in pair]
    if parts:
        missing |= marked_numbers(np.column_stack(parts))
    if polar:
        magnitudes = np.array([table[pairs[index][0]] for index in polar])
        in_db = [_is_in_db(pairs[index][0]) for index in polar]
        phases = np.array([table[pairs[index][1]] for index in polar])
        missing |= marked_polar(theta, phi, magnitudes, in_db, phases, values[polar])
    return missing


def _refuse_levels_without_unit(table: Table, columns: list[Column], missing: np.ndarray) -> None:
    """Refuse linear magnitudes that are negative, as levels in dB are. A field may have a sign, but a power may not."""
    magnitudes = [column for column in columns if _meaning(column).part == "magnitude" and not _is_in_db(column)]
    largest = max((table[column][~missing].max(initial=0) for column in magnitudes), default=0)
    for column in magnitudes:
        kind = _stated_quantity(column)
        lowest_allowed = -0.01 * largest if kind else -2 * largest
        if kind != "volt" and table[column][~missing].min(initial=0) < lowest_allowed:
            raise FormatError(
                f"its column {column.label} has negative magnitudes; if they are in dB, add `[dB]` to the heading"
            )


def _common_quantity(quantities: set[str], columns: list[Column]) -> str:
    if quantities == {"gain", ""} and not any(_meaning(column).power_quantity for column in columns):
        return ""  # one component is headed dBi, and another only dB
    if len(quantities) > 1:
        raise FormatError("its components are in different quantities; export them all as fields, or all as gains")
    return next(iter(quantities))
