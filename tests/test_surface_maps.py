"""A map's movements, markers and gaps give the right surface, and a stored survey keeps its own reading."""

import numpy as np
import pytest

from dishsweep import DishsweepError
from dishsweep.config.reflector import ReflectorConfig
from dishsweep.design.dish import build_dish, map_notes

FREQUENCY = 299_792_458.0  # A wavelength is 1 m.
FOCAL_LENGTH = 10
X, Y = (part.ravel() for part in np.meshgrid(np.linspace(-10, 10, 21), np.linspace(-10, 10, 21)))
RADIUS = np.hypot(X, Y)
PARABOLOID = RADIUS**2 / (4 * FOCAL_LENGTH)
BEND = 0.001 * (X**2 - Y**2) + 0.02


def dish_with(folder, columns, solver=3, unit=None):
    """Return the dish of a map that has x, y and these columns, and the map's notes."""
    columns = {"x_m": X, "y_m": Y} | columns
    rows = [columns, *zip(*columns.values(), strict=True)]
    (folder / "map.csv").write_text("".join(",".join(map(str, row)) + "\n" for row in rows), encoding="utf-8")
    distortion = {"file": "map.csv", "unit": unit}
    config = ReflectorConfig(diameter="20 m", focal_length=f"{FOCAL_LENGTH} m", distortion=distortion)
    dish = build_dish(config, FREQUENCY, folder, solver)
    if solver < 3:
        return dish, []
    return dish, map_notes(dish, folder / "map.csv", unit, FREQUENCY)


def worst_error(dish, bend):
    return np.abs(dish.surface(X, Y)[2] - PARABOLOID - bend)[RADIUS <= 10].max()


SWOLLEN = {"z_m": PARABOLOID, "dx_m": 0.02 * X, "dy_m": 0.02 * Y, "dz_m": 0.02 * PARABOLOID}


def test_a_dish_that_swells_gets_a_longer_focal_length(tmp_path):
    dish, notes = dish_with(tmp_path, SWOLLEN)
    assert worst_error(dish, PARABOLOID / 1.02 - PARABOLOID) < 1e-9
    assert notes == []


@pytest.mark.parametrize("solver", [1, 2])
def test_a_stored_survey_keeps_its_reading(tmp_path, solver):
    dish, _ = dish_with(tmp_path, SWOLLEN | {"dr_m": X, "valid": 0 * X, "z_m": -PARABOLOID}, solver)
    assert worst_error(dish, 0.02 * PARABOLOID) < 1e-9


@pytest.mark.parametrize("marker", ["-999", "-9999", "9999", "1e30", "-3.4e38", "NaN", "", "#N/A", "-", "inf"])
def test_a_marker_is_not_a_measurement(tmp_path, marker):
    dish, notes = dish_with(tmp_path, {"dz_mm": np.where(np.arange(len(X)) % 17, (1e3 * BEND).astype(str), marker)})
    assert worst_error(dish, BEND) < 1e-9
    assert len(notes) == ("999" in marker)


def test_a_real_value_may_look_like_a_marker(tmp_path):
    dish, notes = dish_with(tmp_path, {"dz_um": 111 * X})
    assert worst_error(dish, 111e-6 * X) < 1e-9
    assert notes == []


@pytest.mark.parametrize(
    ("columns", "unit", "told"),
    [
        ({"dz (0.1 mm)": 1e4 * BEND, "amplitude": X, "dx_sigma": X}, None, "passed over: amplitude, dx_sigma."),
        ({"dz_m": BEND}, "mm", "gives dz in m, but the config says unit: mm"),
        ({"dz_m": BEND, "z_m": 1.2 * PARABOLOID}, None, "differs from the config's paraboloid"),
        ({"dz_m": BEND + (X == Y), "valid": X != Y}, None, "switches 21 point(s) off"),
    ],
)
def test_one_line_tells_how_a_map_was_read(tmp_path, columns, unit, told):
    dish, (note,) = dish_with(tmp_path, columns, unit=unit)
    assert worst_error(dish, BEND) < 1e-9
    assert told in note


@pytest.mark.parametrize(
    ("columns", "told"),
    [
        ({"z_m": PARABOLOID}, "has z but no dz"),
        ({"normal deviation (m)": BEND}, "along the normal"),
        ({"dz_m": BEND, "dr_m": 0.01 * RADIUS}, "dr_m seems to move the points sideways"),
        ({"dz_m": BEND, "dx_m": np.ones_like(X)}, "equals the step of the grid"),
        ({"dz_m": BEND, "z_m": -PARABOLOID}, "falls toward the rim"),
    ],
)
def test_a_map_of_unclear_meaning_is_refused(tmp_path, columns, told):
    with pytest.raises(DishsweepError, match=told):
        dish_with(tmp_path, columns)


def test_a_blank_centre_is_bridged(tmp_path):
    noise = 0.003 * np.random.default_rng(0).standard_normal(len(X))
    dish, _ = dish_with(tmp_path, {"dz_m": np.where(RADIUS < 2.1, np.nan, BEND + noise)})
    assert worst_error(dish, BEND) < 0.002


RIPPLE = 0.1 * np.cos(0.9 * X) * np.cos(0.7 * Y)


def test_a_narrow_gap_in_a_rippled_surface_draws_a_warning(tmp_path):
    _, (note,) = dish_with(tmp_path, {"dz_m": np.where(np.hypot(X - 10, Y) < 2.1, np.nan, RIPPLE)})
    assert "do not settle its shape" in note


def test_a_wide_gap_in_a_rippled_surface_is_refused(tmp_path):
    x, y = (part.ravel() for part in np.meshgrid(np.linspace(-10, 10, 41), np.linspace(-10, 10, 41)))
    ripple = np.where(np.hypot(x - 10, y) < 2.1, np.nan, 0.1 * np.cos(1.4 * x) * np.cos(1.1 * y))
    with pytest.raises(DishsweepError, match="do not settle its shape"):
        dish_with(tmp_path, {"x_m": x, "y_m": y, "dz_m": ripple})


def test_a_whole_rippled_surface_draws_no_warning(tmp_path):
    dish, notes = dish_with(tmp_path, {"dz_m": RIPPLE})
    assert dish.surface_rms < 0.01
    assert notes == []
