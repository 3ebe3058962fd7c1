"""From the config of an element, and its files, to the element."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from dishsweep.config.elements import ElementConfig, FileConfig
from dishsweep.errors import DishsweepError
from dishsweep.formats.patterns import choose_block, naming, read_far_fields
from dishsweep.formats.quantities import SPEED_OF_LIGHT
from dishsweep.formats.text import FormatError
from dishsweep.optics.elements.element import Element
from dishsweep.optics.elements.expanded import Expanded
from dishsweep.optics.elements.expansion import NoExpansionError, expand
from dishsweep.optics.elements.tabulated import Tabulated, turn_about_axis
from dishsweep.optics.solver import SOLVER_VERSION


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


def build_element(config: ElementConfig, setting: Setting) -> Element | tuple[Element, ...]:
    return _patterns(config, setting) if isinstance(config, FileConfig) else config.build(setting.rim_angle)


def _patterns(config: FileConfig, setting: Setting) -> Element | tuple[Element, ...]:
    """The patterns, under one common scale, so that embedded patterns keep their relative levels."""
    patterns, stated, gains = zip(*(_read(config, setting, index) for index in range(len(config.files))), strict=True)
    seen = np.array([pattern.sampled_power() for pattern in patterns])
    whole = np.maximum(seen, [0 if p.coverage == np.pi else s or 0 for p, s in zip(patterns, stated, strict=True)])
    scale = float(whole.mean())
    if len(set(gains)) > 1:
        raise DishsweepError("feed.element.paths: the files are in different units; export them all alike")
    level = gains[0] and gains[0] * scale
    scaled = tuple(p.scaled(scale, lost / scale, level) for p, lost in zip(patterns, whole - seen, strict=True))
    return scaled if config.paths else scaled[0]


def _read(config: FileConfig, setting: Setting, index: int) -> tuple[Tabulated | Expanded, float | None, float | None]:
    """A pattern, the mean of its |field|² if that is stated, and what turns its |field|² into realized gain."""
    path = setting.folder / config.files[index]
    with naming(path):
        field = choose_block(read_far_fields(path), setting.frequency, config.frequency_block, config.block_frequencies)
        # The phase was laid down at the block's own frequency, whichever it now stands in for.
        own = field.frequency or setting.frequency
        metres = SPEED_OF_LIGHT / setting.design_frequency
        centre = np.zeros(3)
        if config.phase_centre is not None:
            centre += [length.wavelengths(setting.design_frequency) * metres for length in config.phase_centre]
        if config.phase_reference == "array":
            centre[:2] += setting.positions[index] * [1, -1] * SPEED_OF_LIGHT / setting.frequency
        samples = field.on_sphere(centre * own / SPEED_OF_LIGHT)
        gain = config.incident_power and (1.0 if config.gain_normalized else field.realized_gain(config.incident_power))
        if config.incident_power and gain is None:
            raise FormatError(
                "is not in volts or realized gain, so incident_power cannot give its level; export it so, "
                "or set gain_normalized if its squared field is realized gain"
            )
    turn = turn_about_axis(np.radians(config.rotation_deg))
    pattern: Tabulated | Expanded
    pattern = table = Tabulated(samples, turn @ field.axes)
    if config.near_field and setting.solver > 1:
        array_origin = np.append(-setting.positions[index] * [1, -1], 0) * bool(config.paths)
        try:
            pattern = expand(table, [turn @ -centre * own / SPEED_OF_LIGHT, array_origin])
        except NoExpansionError as reason:
            pattern = replace(table, unexpanded=str(reason))
    return pattern, 1.0 if config.gain_normalized else field.power, gain
