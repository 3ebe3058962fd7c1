"""From the config of an element, and its files, to the element."""

from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path

import numpy as np

from dishsweep.config.elements import ElementConfig, FileConfig
from dishsweep.errors import DishsweepError
from dishsweep.formats.far_field import FarField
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
    """What an element may depend on. `positions` (N, 2) are in wavelengths at `frequency`.

    solver: the version whose physics is wanted, which for a stored survey is its own.
    """

    frequency: float
    design_frequency: float
    rim_angle: float
    positions: np.ndarray
    folder: Path
    solver: int = SOLVER_VERSION
    polarization: Polarization = "x"


def build_element(config: ElementConfig, setting: Setting) -> Element | tuple[Element, ...]:
    return _patterns(config, setting) if isinstance(config, FileConfig) else config.build(setting.rim_angle)


@dataclass(frozen=True, eq=False)
class _Read:
    """A pattern before it is scaled. `stated`: the mean of its |field|², if the file gives it; `lossy` if as a gain.

    `gain` turns its |field|² into realized gain.
    """

    pattern: Tabulated | Expanded
    stated: float | None
    lossy: bool
    gain: float | None


def file_axes(config: FileConfig) -> np.ndarray:
    """The turn from the files' axes to the feed's: `beam_axis` to +z by the shortest way, and then `rotation_deg`."""
    theta, phi = np.radians(config.beam_axis)
    down = np.array([[np.cos(theta), 0, -np.sin(theta)], [0, 1, 0], [np.sin(theta), 0, np.cos(theta)]])
    return turn_about_axis(np.radians(config.rotation_deg) + phi) @ down @ turn_about_axis(-phi)


def _patterns(config: FileConfig, setting: Setting) -> Element | tuple[Element, ...]:
    """The patterns, under one common scale, so that embedded patterns keep their relative levels."""
    blocks = lru_cache(maxsize=1)(
        lambda *names: [field for name in names for field in read_far_fields(setting.folder / name)]
    )
    groups, files = config.groups, []
    for index, group in enumerate(groups):
        fields, port = blocks(*group), (groups[:index].count(group), groups.count(group))
        with naming(setting.folder / config.files[index]):
            field = choose_block(fields, setting.frequency, config.frequency_block, config.block_frequencies, port)
            files.append(_read(config, setting, index, field))
    seen = np.array([file.pattern.sampled_power() for file in files])
    unseen, doubt = np.array([_unseen(file, power, setting.solver) for file, power in zip(files, seen, strict=True)]).T
    scale, gains = float((seen + unseen).mean()), {file.gain for file in files}
    if len(gains) > 1:
        raise DishsweepError("feed.element.paths: the files are in different units; export them all alike")
    level = files[0].gain and files[0].gain * scale
    scaled = tuple(file.pattern.scaled(scale, lost / scale, level) for file, lost in zip(files, unseen, strict=True))
    scaled = tuple(
        replace(p, taken_as_loss=d / scale) if d and isinstance(p, Tabulated) else p
        for p, d in zip(scaled, doubt, strict=True)
    )
    return scaled if config.paths else scaled[0]


def _unseen(file: _Read, seen: float, solver: int) -> tuple[float, float]:
    """Of the power that a pattern of part of the sphere lacks: what it radiates beyond, and what is taken as loss.

    A gain cannot tell the two apart. The pattern is taken to be no stronger beyond its end than at it.
    """
    if not isinstance(file.pattern, Tabulated) or file.pattern.samples.closed or not file.stated:
        return 0.0, 0.0
    missing, samples = max(file.stated - seen, 0), file.pattern.samples
    at_most = gain_of(samples.field[:, -1]).mean() * (1 + np.cos(samples.theta[-1])) / 2
    beyond = min(missing, at_most) if file.lossy and solver > 1 else missing
    return beyond, missing - beyond


def _read(config: FileConfig, setting: Setting, index: int, field: FarField) -> _Read:
    turn, metres = file_axes(config), SPEED_OF_LIGHT / setting.design_frequency
    if field.unnamed_co:
        if is_circular(setting.polarization):
            raise FormatError("does not say what its co-polar component is; export θ and φ components")
        if abs((turn.T @ [*JONES[setting.polarization], 0])[1]) > 0.75:
            field = field.co_along_y()
    # The phase was laid down at the block's own frequency, whichever it now stands in for.
    own = field.frequency or (setting.design_frequency if setting.solver > 1 else setting.frequency)
    centre, site = np.zeros(3), np.append(setting.positions[index] * [1, -1], 0)
    if config.phase_centre is not None:
        centre += [length.wavelengths(setting.design_frequency) * metres for length in config.phase_centre]
    if config.phase_reference == "array":
        centre += turn.T @ site * SPEED_OF_LIGHT / setting.frequency
    samples = field.on_sphere(centre * own / SPEED_OF_LIGHT)
    if not samples.closed and turn[2, 2] < 1 - 1e-12:
        raise FormatError("covers part of the sphere about its own +z, so it cannot take a beam_axis; export all of it")
    gain = config.incident_power and (1.0 if config.gain_normalized else field.realized_gain(config.incident_power))
    if config.incident_power and gain is None:
        raise FormatError(
            "is not in volts or realized gain, so incident_power cannot give its level; export it so, "
            "or set gain_normalized if its squared field is realized gain"
        )
    pattern: Tabulated | Expanded
    pattern = table = Tabulated(samples, turn @ field.axes, frequency=field.frequency)
    if config.near_field and setting.solver > 1:
        try:
            pattern = expand(table, [turn @ -centre * own / SPEED_OF_LIGHT, -site * bool(config.paths)])
        except NoExpansionError as reason:
            pattern = replace(table, unexpanded=str(reason))
    return _Read(pattern, 1.0 if config.gain_normalized else field.power, config.gain_normalized or field.lossy, gain)
