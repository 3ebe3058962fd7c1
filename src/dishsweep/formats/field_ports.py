"""Read the column that numbers or names the ports in a table of far fields, and put the ports in order."""

import re

import numpy as np

from dishsweep.formats.field_columns import Column, list_of
from dishsweep.formats.text import FormatError

_EARLIER_NAMES = ("exc", "excitation", "port")  # Solver versions 1 and 2 knew only these.
_NAME = re.compile(r"(exc|excitation|port|element)[\s_]*(#|no\.?|nr\.?|num|number|id|index|name)?")


def ports_of(table: dict[Column, np.ndarray], count: int, earlier: bool) -> tuple[Column | None, list[str], np.ndarray]:
    """Return the column of ports, its distinct ports, and the index (count,) of each row's port among them.

    A table without such a column has one port, whose name is empty.
    """
    columns = [column for column in table if column.name in _EARLIER_NAMES]
    if not columns and not earlier:
        columns = [column for column in table if _NAME.fullmatch(column.name)]
    if not columns:
        return None, [""], np.zeros(count)
    column = columns[0]
    distinct, indices = np.unique(table[column], return_inverse=True)
    ports = [str(port).removesuffix(".0") for port in distinct]
    if "" in ports or "nan" in ports:
        raise FormatError(f"its column {column.label} has a blank cell; give the port in every row")
    return column, ports, indices


def port_order(port: str) -> tuple[list[str | float], str]:
    """Return a sort key that compares digits as numbers, so that P2 comes before P10."""
    if re.fullmatch(r"-?[\d.]*\d", port) and port.count(".") < 2:
        return ["", float(port)], port
    parts = re.split(r"(\d+)", port.lower())  # The parts at odd indices are the numbers.
    return [float(part) if index % 2 else part for index, part in enumerate(parts)], port


def port_notes(blocks: list[tuple[float, str]]) -> list[str]:
    """Return a note of the ports' order, unless they are numbered without a gap. `blocks` are (frequency, port).

    Refuse a frequency that lacks a port, since another port would take its place.
    """
    ports = sorted({port for _, port in blocks}, key=port_order)
    present = set(blocks)
    for frequency in sorted({frequency for frequency, _ in blocks}):
        for port in ports:
            if (frequency, port) not in present:
                raise FormatError(
                    f"has no rows for port {port} at {frequency / 1e9:g} GHz; export every port at every frequency"
                )
    stems = {re.sub(r"\d+", "", port, count=1) for port in ports}
    numbers = [float(match.group()) for port in ports if (match := re.search(r"\d+", port))]
    is_counted = numbers in (list(range(len(ports))), list(range(1, len(ports) + 1)))
    if len(ports) == 1 or (len(stems) == 1 and is_counted):
        return []
    return [f"has the ports {list_of(ports)}. They go to the array's positions in that order."]
