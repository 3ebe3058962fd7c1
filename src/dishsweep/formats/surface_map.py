"""Read the map of a measured surface from a CSV file.

    x_mm,y_mm,dz_mm
    -250,0,0.31

x and y count from the paraboloid's axis, and dz is the surface's departure from the paraboloid there. With dx and dy,
as from a structural model, the paraboloid's point above (x, y) has moved by (dx, dy, dz).
"""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from dishsweep.formats import extra_columns
from dishsweep.formats.extra_columns import ExtraColumn
from dishsweep.formats.missing import is_outlying_marker
from dishsweep.formats.quantities import is_length_unit, parse_length
from dishsweep.formats.sheets import Sheet
from dishsweep.formats.text import FormatError, naming, read_text

MOST_BYTES = 20_000_000  # the largest map that is read
_EXAMPLE = "x_mm,y_mm,dz_mm"
_HEADINGS = {
    "x": "x",
    "y": "y",
    "z": "z",
    **{f"d{axis}": rf"[duδ]{axis}|(?:delta|disp(?:lacement)?)[\s_]?{axis}" for axis in "xyz"},
    "dn": r"[dδ]n|(?:delta[\s_]?n|normal)(?:[\s_]?(?:dev(?:iation)?|error))?",
}
_NEEDED = [{"x", "y", "dz"}, {"x", "y", "z"}, {"x", "y", "dn"}]
_NUMBERING = extra_columns.numbering_of("point|node|target|element") + "|name|label|" + extra_columns.ANY_NUMBERING
# These labels name a sideways movement that is not read as dx or dy.
_SIDEWAYS = r"[duδ] ?[xyr]|[ut][12]|[xy] (?:dev|deviation|disp|displacement|shift)|(?:dev|deviation|shift) [xy]"
_UNCERTAINTY = r"sigma|std|sd|rms|err|error|uncertainty|tol|tolerance"

_SOLVER_2_HEADINGS = {"x": "x", "y": "y", "dz": r"dz|[δΔ]z|delta[\s_]?z"}
_SOLVER_2_UNMEASURED = dict.fromkeys(["", "nan", "n/a", "#n/a"], np.nan)


@dataclass(frozen=True, eq=False)
class SurfaceMap:
    """These are a map's measured points, in wavelengths. Each array is (points,), and `notes` follow the file's name.

    `sideways` (2, points) has dx and dy, and is None if no point has moved sideways. `z` is None if the file has none.
    """

    x: np.ndarray
    y: np.ndarray
    dz: np.ndarray
    sideways: np.ndarray | None = None
    z: np.ndarray | None = None
    notes: list[str] = field(default_factory=list)

    def departures(self, focal_length: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return x and y of each point, and its height above the paraboloid at that place, in wavelengths."""
        if self.sideways is None:
            return self.x, self.y, self.dz
        x = self.x + self.sideways[0]
        y = self.y + self.sideways[1]
        rise_of_paraboloid = (x**2 + y**2 - self.x**2 - self.y**2) / (4 * focal_length)
        return x, y, self.dz - rise_of_paraboloid


def read_surface_map(path: Path, unit: str | None, design_frequency: float) -> SurfaceMap:
    """Return a map in wavelengths at `design_frequency`, in Hz. Unmeasured points are left out.

    `unit` is used for a column whose heading names none.
    """
    text = read_text(path, MOST_BYTES)
    with naming(path):
        sheet = Sheet.of(text, _HEADINGS, _NEEDED, _EXAMPLE)
        _require_dz(sheet)
        names = ["x", "y", "dz"]
        for name in ("dx", "dy", "z"):
            if sheet.has(name) and is_length_unit(sheet.scale_and_unit(name)[1] or unit or ""):
                names.append(name)
        extras = [column for column in sheet.extra_columns(names) if not column.is_called(_NUMBERING)]
        _refuse_unread_movement(extras)

        numbers = {}
        units = {}
        lengths = {}
        for name in names:
            scale, stated_unit = sheet.scale_and_unit(name)
            units[name] = stated_unit or unit or ""
            scale *= _wavelengths_in(units[name], name, design_frequency)
            numbers[name] = sheet.measurements(name, suffix=units[name])
            lengths[name] = scale * numbers[name]
        extra_columns.refuse_other_units(extras, {word.lower() for word in units.values()})
        is_measured, notes = _measured_points(sheet, numbers, extras)
        lengths = {name: values[is_measured] for name, values in lengths.items()}
        sideways = _sideways(lengths)

    unused = [column for column in extras if not any(extra_columns.switched_off(column))]
    notes += extra_columns.passed_over_notes(unused)
    if unit and all(sheet.unit(name) for name in names) and not any(_is_same(unit, own) for own in units.values()):
        notes.append(f"gives dz in {units['dz']}, but the config says unit: {unit}. The file's units are used.")
    return SurfaceMap(lengths["x"], lengths["y"], lengths["dz"], sideways, lengths.get("z"), notes)


def read_as_solver_2(path: Path, unit: str | None, design_frequency: float) -> SurfaceMap:
    """Return a map as versions 1 and 2 of the solver read it: only x, y and dz, and every number as a measurement."""
    text = read_text(path, MOST_BYTES)
    columns = []
    with naming(path):
        sheet = Sheet.of(text, _SOLVER_2_HEADINGS, [{"x", "y", "dz"}], _EXAMPLE)
        for name in ("x", "y", "dz"):
            column_unit = sheet.unit(name) or unit or ""
            scale = _wavelengths_in(column_unit, name, design_frequency)
            special = _SOLVER_2_UNMEASURED if name == "dz" else None
            columns.append(scale * sheet.numbers(name, special, suffix=column_unit))
    x, y, dz = np.array(columns)[:, np.isfinite(columns[2])]
    return SurfaceMap(x, y, dz)


def _is_same(unit: str, other: str) -> bool:
    return parse_length(f"1 {unit}") == parse_length(f"1 {other}")


def _wavelengths_in(unit: str, name: str, design_frequency: float) -> float:
    """Return the size of a column's unit, in wavelengths."""
    if not is_length_unit(unit):
        fix = f"head it as `{name}_mm`, or give reflector.distortion.unit"
        raise FormatError(f"its column {name} names no unit of length; {fix}")
    return parse_length(f"1 {unit}").wavelengths(design_frequency)


def _require_dz(sheet: Sheet) -> None:
    if sheet.has("dz"):
        return
    if sheet.has("dn"):
        raise FormatError(
            "gives the deviation along the normal, whose sign differs between programs; give dz, which is "
            "√(1 + (x² + y²) / 4f²) times the deviation toward the focus"
        )
    raise FormatError(
        "has z but no dz; if z is the departure from the paraboloid, head it `dz`, "
        "and if it is the height above the vertex, give dz = z - (x² + y²) / 4f"
    )


def _refuse_unread_movement(extras: list[ExtraColumn]) -> None:
    for column in extras:
        if column.mentions(_SIDEWAYS) and not column.mentions(_UNCERTAINTY) and not column.is_zero:
            raise FormatError(
                f"its column {column.heading} seems to move the points sideways; "
                "give that movement once and with its unit, as `dx_mm,dy_mm`, or remove the column"
            )


def _measured_points(
    sheet: Sheet, numbers: dict[str, np.ndarray], extras: list[ExtraColumn]
) -> tuple[np.ndarray, list[str]]:
    """Return whether each row is a measurement, and notes on the rows that hold numbers and yet are not."""
    is_measured = np.ones(len(sheet.rows), bool)
    notes = []
    for name in ("dz", "dx", "dy"):
        if name not in numbers:
            continue
        is_marked = is_outlying_marker(numbers[name]) & is_measured
        if is_marked.any():
            marker = numbers[name][is_marked][0]
            notes.append(f"has {marker:.10g} for {name} at {is_marked.sum():,} point(s). They count as not measured.")
        is_measured &= np.isfinite(numbers[name]) & ~is_marked
    for column in extras:
        is_off = np.array(extra_columns.switched_off(column))
        if is_off.all():
            raise FormatError(f"its column {column.heading} seems to switch every point off; remove the column")
        if is_off.any():
            notes.append(f"switches {is_off.sum():,} point(s) off in its column {column.heading}. They are left out.")
        is_measured &= ~is_off
    has_no_place = is_measured & ~np.isfinite(numbers["x"] + numbers["y"])
    if has_no_place.any():
        line = sheet.line_numbers[has_no_place.argmax()]
        raise FormatError(f"line {line}: has dz, but lacks x or y; fill it in or remove the row")
    return is_measured, notes


def _sideways(lengths: dict[str, np.ndarray]) -> np.ndarray | None:
    """Return dx and dy (2, points), or None if they are all zero."""
    zeros = np.zeros_like(lengths["x"])
    sideways = np.array([lengths.get("dx", zeros), lengths.get("dy", zeros)])
    if not sideways.any():
        return None
    for axis, movement in zip("xy", sideways, strict=True):
        steps = np.diff(np.unique(lengths[axis]))
        if len(steps) and np.allclose(movement, np.median(steps), rtol=1e-3, atol=0):
            raise FormatError(
                f"its column d{axis} equals the step of the grid, but would be read as a movement of the surface; "
                "remove the column"
            )
    return sideways
