"""This module builds the element that a config describes. For pattern files, it reads, turns and scales them."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from dishsweep.config.elements import ElementConfig, FileConfig
from dishsweep.errors import DishsweepError
from dishsweep.formats import pyaedt
from dishsweep.formats.far_field import WATTS_PER_SQUARED_VOLT, FarField
from dishsweep.formats.patterns import choose_block, read_far_fields
from dishsweep.formats.quantities import SPEED_OF_LIGHT
from dishsweep.formats.text import FormatError, naming
from dishsweep.optics.elements.element import Element
from dishsweep.optics.elements.expanded import Expanded
from dishsweep.optics.elements.expansion import NoExpansionError, expand
from dishsweep.optics.elements.tabulated import Tabulated, turn_about_axis
from dishsweep.optics.fields.polarization import JONES, Polarization, is_circular
from dishsweep.optics.power.radiated import gain_of
from dishsweep.optics.radiation.solver import SOLVER_VERSION


@dataclass(frozen=True, eq=False)
class Setting:
    """A setting holds all that an element may depend on, apart from its own config.

    `frequency` and `design_frequency` are in Hz. `rim_angle` is the rim's half-angle as seen from the focus, in
    radians. `positions` (N, 2) are in wavelengths at `frequency`, from the files' origin. Paths start from `folder`.
    `solver` is the version of the solver whose physics is wanted; a stored survey uses the version that made it.
    `polarization` is the one that the files are expected to have. `feed_y` is 1 if the feed's y runs along the
    reflector's, and -1 if it runs against it.
    """

    frequency: float
    design_frequency: float
    rim_angle: float
    positions: np.ndarray
    folder: Path
    solver: int = SOLVER_VERSION
    polarization: Polarization = "x"
    feed_y: int = -1


def build_element(config: ElementConfig, setting: Setting) -> Element | tuple[Element, ...]:
    """Return one element that all the ports share or, for embedded patterns, a tuple with one for each port."""
    if not isinstance(config, FileConfig):
        return config.build(setting.rim_angle)
    patterns = _on_common_scale(_read_patterns(config, setting), config, setting.solver)
    return patterns if config.paths else patterns[0]


@dataclass(frozen=True, eq=False)
class _Unscaled:
    """This is a pattern as it was read, before it is scaled.

    `stated_power` is the mean of |field|² over the whole sphere, if the file states it. If `lossy` is true, the file
    holds a gain, so that power includes the losses. `gain_factor` turns |field|² into realized gain, and is None if the
    config gives no incident power. `incident_power` is the one that the files state, in watts.
    """

    pattern: Tabulated | Expanded
    stated_power: float | None
    lossy: bool
    gain_factor: float | None
    incident_power: float | None


def file_axes(config: FileConfig) -> np.ndarray:
    """Return the rotation (3, 3) from the files' axes to the feed's.

    It turns `beam_axis` to +z by the shortest way, and then turns about z by `rotation_deg`.
    """
    theta, phi = np.radians(config.beam_axis)
    tilt = np.array([[np.cos(theta), 0, -np.sin(theta)], [0, 1, 0], [np.sin(theta), 0, np.cos(theta)]])
    return turn_about_axis(np.radians(config.rotation_deg) + phi) @ tilt @ turn_about_axis(-phi)


def _read_patterns(config: FileConfig, setting: Setting) -> list[_Unscaled]:
    """Read each pattern at the setting's frequency."""
    groups = config.groups
    names = config.files
    ports = _ports_in_power_file(config, setting)
    patterns = []
    blocks: list[FarField] = []
    for index, group in enumerate(groups):
        # Ports that name the same files take one block each, in order. The files are read once for a run of such ports.
        if index == 0 or group != groups[index - 1]:
            blocks = [block for name in group for block in read_far_fields(setting.folder / name, setting.solver)]
        port_in_file = groups[:index].count(group)
        ports_in_file = groups.count(group)
        with naming(setting.folder / names[index]):
            field = choose_block(
                blocks,
                setting.frequency,
                config.frequency_block,
                config.block_frequencies,
                (port_in_file, ports_in_file),
            )
        if ports:
            with naming(setting.folder / (config.power_file or "")):
                field = replace(field, incident_power=ports[index].incident_power(field.frequency or setting.frequency))
        if setting.solver < 3 or field.unit != "volt":  # Solvers 1 and 2 took the power only from the config.
            field = replace(field, incident_power=None)
        with naming(setting.folder / names[index]):
            patterns.append(_unscaled_pattern(config, setting, index, field))
    return patterns


def _ports_in_power_file(config: FileConfig, setting: Setting) -> list[pyaedt.Source]:
    """Return the port of each pattern in the config's `power_file`. There are none without that file."""
    if config.power_file is None:
        return []
    path = setting.folder / config.power_file
    ports = pyaedt.read_metadata(path).sources
    if len(ports) != len(config.groups):
        problem = f"has {len(ports)} ports, but there are {len(config.groups)} patterns"
        raise DishsweepError(f"{path}: {problem}; give the metadata that was exported with them")
    return ports


def _on_common_scale(patterns: list[_Unscaled], config: FileConfig, solver: int) -> tuple[Element, ...]:
    """Scale the patterns to a mean power of 1. They keep the relative levels that an equal drive would give them."""
    sampled = np.array([unscaled.pattern.sampled_power() for unscaled in patterns])
    missing = [_missing_power(unscaled, power, solver) for unscaled, power in zip(patterns, sampled, strict=True)]
    radiated_beyond, taken_as_loss = np.array(missing).T

    if len({unscaled.gain_factor for unscaled in patterns}) > 1:
        raise DishsweepError("feed.element.paths: the files are in different units; export them all in the same units")
    gain_factor = patterns[0].gain_factor
    relative_drives = np.ones(len(patterns))
    stated_drives = np.array([unscaled.incident_power or np.nan for unscaled in patterns])
    if np.isfinite(stated_drives).all():
        relative_drives = stated_drives / stated_drives.mean()
        if config.incident_power is None:
            gain_factor = WATTS_PER_SQUARED_VOLT / stated_drives.mean()
    mean_power = float(((sampled + radiated_beyond) / relative_drives).mean())
    level = None if gain_factor is None else gain_factor * mean_power

    elements = []
    for index, unscaled in enumerate(patterns):
        unit_power = mean_power * relative_drives[index]
        element = unscaled.pattern.scaled(unit_power, radiated_beyond[index] / unit_power, level)
        if taken_as_loss[index] and isinstance(element, Tabulated):
            element = replace(element, taken_as_loss=taken_as_loss[index] / unit_power)
        elements.append(element)
    return tuple(elements)


def _missing_power(unscaled: _Unscaled, sampled_power: float, solver: int) -> tuple[float, float]:
    """Split the power that a pattern of part of the sphere lacks. Return what is radiated beyond it, and what is lost.

    A file of gain cannot tell the two apart. The pattern is then taken to be no stronger beyond its end than at its
    end, and the rest is taken as loss. Version 1 of the `solver` took all of it as radiated.
    """
    pattern = unscaled.pattern
    if not isinstance(pattern, Tabulated) or pattern.samples.closed or not unscaled.stated_power:
        return 0.0, 0.0
    missing = max(unscaled.stated_power - sampled_power, 0)
    beyond = missing
    if unscaled.lossy and solver > 1:
        gain_at_end = gain_of(pattern.samples.field[:, -1]).mean()
        # The part of the sphere beyond θ is (1 + cos θ) / 2 of the whole.
        most_beyond = gain_at_end * (1 + np.cos(pattern.samples.theta[-1])) / 2
        beyond = min(missing, most_beyond)
    return beyond, missing - beyond


def _unscaled_pattern(config: FileConfig, setting: Setting, index: int, field: FarField) -> _Unscaled:
    """Return the pattern of port `index`, turned to the feed's axes and with its phase referred to its own centre."""
    turn = file_axes(config)
    if field.unnamed_co:
        field = _with_co_polar_axis(field, turn, setting.polarization)
    site = np.append(setting.positions[index] * [1, setting.feed_y], 0)
    centre_metres = _centre_in_file(config, setting, turn, site)
    phase_frequency = _phase_frequency(field, setting)
    samples = field.on_sphere(centre_metres * phase_frequency / SPEED_OF_LIGHT)
    is_tilted = turn[2, 2] < 1 - 1e-12
    if is_tilted and not samples.closed:
        raise FormatError(
            "covers only part of the sphere around its own +z, so it cannot take a beam_axis; export the whole sphere"
        )
    gain_factor = _gain_factor(config, field)

    table = Tabulated(
        samples,
        turn @ field.axes,
        frequency=field.frequency,
        notes=field.notes,
        in_volts=field.unit == "volt" and not config.gain_normalized,
        incident_power=field.incident_power,
    )
    pattern: Tabulated | Expanded = table
    if config.near_field and setting.solver > 1:  # Version 1 of the solver had no near field.
        # The spherical waves may also be centred on the file's origin or, for embedded patterns, on the array's.
        file_origin = turn @ -centre_metres * phase_frequency / SPEED_OF_LIGHT
        array_origin = -site if config.paths else np.zeros(3)
        try:
            pattern = expand(table, [file_origin, array_origin])
        except NoExpansionError as reason:
            pattern = replace(table, unexpanded=str(reason))
    if config.gain_normalized:
        return _Unscaled(pattern, stated_power=1.0, lossy=True, gain_factor=gain_factor, incident_power=None)
    return _Unscaled(pattern, field.power, field.lossy, gain_factor, field.incident_power)


def _with_co_polar_axis(field: FarField, turn: np.ndarray, polarization: Polarization) -> FarField:
    """Take the co-polar component of a file that does not name its axis to be along the feed's polarization."""
    if is_circular(polarization):
        raise FormatError("does not say what its co-polar component is; export θ and φ components")
    polarization_in_file = turn.T @ [*JONES[polarization], 0]
    if abs(polarization_in_file[1]) > 0.75:
        return field.co_along_y()
    return field


def _centre_in_file(config: FileConfig, setting: Setting, turn: np.ndarray, site: np.ndarray) -> np.ndarray:
    """Return the element's phase centre (3,) in metres, from the file's origin and along the file's axes.

    `site` (3,) is the element's position in wavelengths, along the feed's axes.
    """
    centre = np.zeros(3)
    if config.phase_centre is not None:
        design_wavelength = SPEED_OF_LIGHT / setting.design_frequency
        centre += [length.wavelengths(setting.design_frequency) * design_wavelength for length in config.phase_centre]
    if config.phase_reference == "array":
        centre += turn.T @ site * SPEED_OF_LIGHT / setting.frequency
    return centre


def _phase_frequency(field: FarField, setting: Setting) -> float:
    """Return the frequency in Hz at which a block's phase was computed. The block may be used at another frequency."""
    if field.frequency:
        return field.frequency
    return setting.design_frequency if setting.solver > 1 else setting.frequency


def _gain_factor(config: FileConfig, field: FarField) -> float | None:
    """Return the factor that turns the file's |field|² into realized gain, or None without an incident power."""
    if config.incident_power is None:
        return None
    if config.gain_normalized:
        return 1.0
    factor = field.realized_gain(config.incident_power)
    if factor is None:
        raise FormatError(
            "is not in volts or realized gain, so incident_power cannot give its level; export it in one of those, "
            "or set gain_normalized if its squared field is realized gain"
        )
    return factor
