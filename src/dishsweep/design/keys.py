"""Hashes of all that a result depends on, by which it is found again."""

import hashlib
import json
from typing import Any

from dishsweep.config.axes import tidy
from dishsweep.design.antennas import Antennas
from dishsweep.design.forming import Former
from dishsweep.design.sweep import Plane
from dishsweep.design.view import View
from dishsweep.formats.quantities import parse_length
from dishsweep.metrics.catalogue import METRICS
from dishsweep.synthesis.method import SYNTHESIS_VERSION


def digest(*parts: Any) -> str:
    """A short key for plain data, whatever the order of its dicts' keys."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:16]


class Keys:
    """`stored` is the config as plain data, with its files named after their content."""

    def __init__(self, antennas: Antennas, view: View, stored: dict[str, Any]) -> None:
        dish, feed, blockage = antennas.reflector(), stored["feed"], antennas.dish.blockage
        element = dict(feed["element"])
        self._ports = [feed.get("s_parameters"), antennas.port_impedance, element.pop("incident_power", None)]
        self._ports += [feed["array"].get("channels")]
        self._optics = digest(
            antennas.solver,
            antennas.frequency,
            [tidy(length) for length in (dish.diameter, dish.focal_length, dish.offset, *antennas.positions.ravel())],
            blockage if blockage in ("none", "array") else tidy(antennas.wavelengths(parse_length(blockage))),
            [dish.rim, tidy(dish.widths[1]), dish.edge_diffraction, tidy(dish.surface_rms)],
            stored["reflector"].get("distortion"),
            element,
            [feed["polarization"], feed["ports"]],
            feed.get("tilt_deg"),
            stored["accuracy_db"],
        )
        self._view, self._planes = view, dict[Plane, str]()

    def plane(self, plane: Plane) -> str:
        """Of the plane's basis."""
        if plane not in self._planes:
            self._planes[plane] = digest(self._optics, plane.frequency, plane.defocus, self._view.of(plane))
        return self._planes[plane]

    def method(self, former: Former) -> str:
        """Of a method's beams, given the plane and the scans."""
        cuts = (self._view.common_deg, len(self._view.cut_angles_deg))
        return digest(SYNTHESIS_VERSION, list(METRICS), former.facts, self._ports, cuts)
