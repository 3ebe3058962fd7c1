"""A result is found again by its key, which is a hash of all that the result depends on.

A key takes in the whole config, less the entries of the three lists below. A config key that is added later is
therefore hashed until someone exempts it: a mistake costs time, and does not give a stale result. An entry that names
a section stands for everything in that section. tests/test_keys.py holds every config key to these lists.
"""

import hashlib
import json
from functools import cached_property
from typing import Any

import numpy as np
from pydantic import BaseModel

from dishsweep.config.axes import tidy
from dishsweep.config.models import Config
from dishsweep.config.reflector import BLOCKAGE_WORDS
from dishsweep.design.antennas import Antennas
from dishsweep.design.inputs import renamed
from dishsweep.design.recipe import Recipe
from dishsweep.design.sweep import Plane
from dishsweep.design.view import View
from dishsweep.formats.quantities import Distance, parse_length
from dishsweep.metrics.catalogue import METRICS
from dishsweep.metrics.cells import Multibeam
from dishsweep.synthesis.method import SYNTHESIS_VERSION

# These change no beam and no element pattern.
NOT_IN_BEAMS = frozenset(
    {
        # These are only labels.
        "name",
        "synthesis.name",
        "sweep.beams.listed.name",
        # The goal chooses among finished beams.
        "goal",
        # Each design has its varied values in its own sections.
        "vary",
        # These say where the work is done, and what is kept of it.
        "cluster",
        "keep_basis",
        "keep_cuts",
    }
)

# These change no element pattern. Where one of them widens a default field of view, the wider view is hashed.
NOT_IN_BASIS = NOT_IN_BEAMS | {
    # The patterns are stored at unit power. The ports set their level, and join them, when a beam is formed.
    "feed.s_parameters",
    "feed.port_order",
    "feed.port_impedance_ohm",
    "feed.element.incident_power",
    "feed.array.channels",
    "feed.amplifier",
    # These say which beams are formed from the patterns, and how the beams are measured.
    "synthesis",
    "sweep.scan_theta_deg",
    "sweep.scan_phi_deg",
    "sweep.beams",
    "orbit",
    "multibeam",
    "mask",
    "receiver",
}

# These do matter, but they can say one thing in several ways. What they mean is hashed in place of their words.
HASHED_BY_MEANING = frozenset(
    {
        # `Keys._hardware` hashes the focal length, the shadow and the elements' positions.
        *("reflector.focal_length", "reflector.f_over_d", "reflector.blockage"),
        *(f"feed.array.{key}" for key in ("layout", "size", "spacing", "rings", "positions", "unit", "frame")),
        *(f"feed.array.{key}" for key in ("centre", "scale", "mirror", "turn_deg")),
        # `Keys.plane` hashes one plane and its view, so that the other planes do not matter.
        *("sweep.frequency", "sweep.defocus", "field_of_view_deg"),
        # `Batches` hashes the directions of each batch.
        *("sweep.scan_theta_deg", "sweep.scan_phi_deg"),
        *(f"sweep.beams.{key}" for key in ("lattice", "rings", "spacing_deg", "listed.theta_deg", "listed.phi_deg")),
        *("sweep.beams.listed.longitude_deg", "sweep.beams.listed.latitude_deg"),
        # `Keys.method` hashes the ports' impedance and, if the beams are on at once, their cells, colours and levels.
        *("feed.port_impedance_ohm", "multibeam.colours"),
        *(f"sweep.beams.listed.{key}" for key in ("radius_deg", "colour", "relative_eirp_db")),
    }
)

_LEFT_OUT_OF_BASIS = NOT_IN_BASIS | HASHED_BY_MEANING
_LEFT_OUT_OF_BEAMS = NOT_IN_BEAMS | HASHED_BY_MEANING


def digest(*parts: Any) -> str:
    """Return a short key for plain data, whatever the order of its dicts' keys."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:16]


class Keys:
    """The keys of one design. `inputs` gives each file of the config a name that is made from its content."""

    def __init__(self, config: Config, antennas: Antennas, view: View, inputs: dict[str, str]) -> None:
        self._config = config
        self._antennas = antennas
        self._view = view
        self._inputs = inputs
        self._planes: dict[Plane, str] = {}

    def plane(self, plane: Plane) -> str:
        """Return the key of a plane's basis."""
        if plane not in self._planes:
            self._planes[plane] = digest(self._hardware, plane.frequency, plane.defocus, self._view.of(plane))
        return self._planes[plane]

    def method(self, recipe: Recipe) -> str:
        """Return the key of a method's beams. `Batches` joins it to the plane's key and to the scans."""
        alone = self._config.model_copy(update={"synthesis": [recipe.method]})
        # Held weights come from another plane. A default view may be wider there, and a given view is not.
        view_of_held_weights = self._config.field_of_view_deg if recipe.method.solve_at else None
        return digest(
            SYNTHESIS_VERSION,
            list(METRICS),
            self._words(alone, _LEFT_OUT_OF_BEAMS),
            self._antennas.port_impedance,
            _plain_multibeam(recipe.multibeam),
            recipe.surveys_the_sky,
            self._view.common_deg,
            len(self._view.cut_angles_deg),
            view_of_held_weights,
        )

    @cached_property
    def _hardware(self) -> str:
        """This is the part of a basis's key that all the planes share."""
        antennas = self._antennas
        blockage: str | float = antennas.dish.blockage
        if blockage not in BLOCKAGE_WORDS:
            blockage = tidy(antennas.wavelengths(parse_length(blockage)))
        return digest(
            antennas.solver,
            self._words(self._config, _LEFT_OUT_OF_BASIS),
            tidy(antennas.reflector().focal_length),
            blockage,
            [tidy(length) for length in antennas.positions.ravel()],
            [tidy(length) for length in antennas.phase_origin],
        )

    def _words(self, config: Config, left_out: frozenset[str]) -> Any:
        """Return the config as plain data without the keys `left_out`, and with its files named by their content."""
        return renamed(_plain(config, "", left_out, config.frequency), self._inputs.__getitem__)


def _plain(value: Any, prefix: str, left_out: frozenset[str], frequency: float) -> Any:
    """Return a part of a config as plain data, with its lengths in wavelengths at `frequency`.

    `prefix` is the part's dotted path with a final dot. The result is None if all that the part holds is `left_out`.
    """
    if isinstance(value, BaseModel):
        kept = {}
        for name, item in vars(value).items():
            if item is None or prefix + name in left_out:
                continue
            plain = _plain(item, f"{prefix}{name}.", left_out, frequency)
            if plain is not None:
                kept[name] = plain
        if not kept and any(prefix + name in left_out for name in vars(value)):
            return None
        return kept
    if isinstance(value, list | tuple):
        items = [_plain(item, prefix, left_out, frequency) for item in value]
        return None if items and all(item is None for item in items) else items
    if isinstance(value, dict):
        return {str(name): _plain(item, prefix, left_out, frequency) for name, item in value.items()}
    if isinstance(value, Distance):
        return tidy(value.wavelengths(frequency))
    if isinstance(value, float):
        return value + 0.0  # This turns -0.0 into 0.0.
    return value


def _plain_multibeam(multibeam: Multibeam | None) -> dict[str, Any] | None:
    """Return the beams that are on at once as plain data."""
    if multibeam is None:
        return None
    return vars(multibeam) | {"cells": [str(np.round(cell, 11).tolist()) for cell in multibeam.cells]}
