"""`dishsweep export`: a beam or an element as GRASP files, and weights as CSV."""

import io
from dataclasses import dataclass

import numpy as np

from dishsweep.errors import DishsweepError
from dishsweep.formats import grasp_cut, grasp_grid
from dishsweep.formats.quantities import SPEED_OF_LIGHT
from dishsweep.formats.tables import write_weights
from dishsweep.optics import direction
from dishsweep.optics.fields.directions import from_uv
from dishsweep.stored.beam import StoredBeam
from dishsweep.stored.survey import StoredSurvey

KINDS = (".cut", ".grd", ".csv")


@dataclass(frozen=True)
class Extent:
    """Where to sample: out to `theta_max_deg`, at `points` along a line, in the cuts `phis_deg`."""

    theta_max_deg: float | None
    points: int | None
    phis_deg: list[float]


def export_text(survey: StoredSurvey, beam: StoredBeam, element: int | None, kind: str, extent: Extent) -> str:
    """The file of one of the `KINDS`. With `element`, that element alone, in the beam's plane."""
    count = len(survey.design.antennas.positions)
    if element is not None and not 0 <= element < count:
        raise DishsweepError(f"--element: the elements count from 0 to {count - 1}")
    weights = beam.weights if element is None else np.eye(1, count, element, complex)[0]
    if weights is None:
        raise DishsweepError(f"this beam of {beam.synthesis} is {beam.status}, so there is nothing to export")
    if kind == ".csv":
        text = io.StringIO()
        write_weights(text, weights, survey.design.antennas.positions, SPEED_OF_LIGHT / survey.design.config.frequency)
        return text.getvalue()

    basis = survey.basis(beam.defocus_wl, beam.frequency_hz)
    pattern, view = (basis.beam(weights) if element is None else basis.patterns[element], basis.grid.field_of_view)
    widest = view if extent.theta_max_deg is None else float(np.radians(extent.theta_max_deg))
    beyond = widest > view * (1 + 1e-12)
    if not 0 < widest <= np.pi or (beyond and kind != ".cut"):
        limits = f"the survey's field of view of {np.degrees(view):g}° for a .grd, and 180° for a .cut"
        raise DishsweepError(f"--theta-max must be above 0, and within {limits}")
    # GRASP's order is (x, y) or (right, left), whichever of them is co-polar.
    co = basis.antenna.co_polarization
    order = slice(None, None, 1 if co in ("x", "rhcp") else -1)
    ordered = pattern[order]
    components = grasp_cut.LUDWIG3 if co in ("x", "y") else grasp_cut.CIRCULAR
    lobes = int(np.ceil(widest / basis.grid.resolution))
    if kind == ".cut":
        theta, phi = (
            np.linspace(-widest, widest, extent.points or max(401, (6 if beyond else 20) * lobes + 1)),
            np.array(extent.phis_deg),
        )
        if beyond:
            fields = survey.summed(beam, weights, np.degrees(theta), phi[:, None])[order]
        else:
            fields = ordered.at(direction(theta, np.radians(phi)[:, None]))
        return grasp_cut.write(np.degrees(theta), phi, fields, components)
    edge = min(np.sin(widest), np.sin(view) / np.hypot(1, np.sin(view)))  # the corners must be sampled too
    axis = np.linspace(-edge, edge, extent.points or min(max(201, 8 * lobes + 1), 1001))
    return grasp_grid.write(edge, ordered.at(from_uv(axis, axis[:, None])), components, beam.frequency_hz)
