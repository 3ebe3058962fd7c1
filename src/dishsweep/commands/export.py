"""`dishsweep export` writes the pattern of a beam or an element as a GRASP file, or a beam's weights or contours."""

import io
import json
from dataclasses import dataclass

import numpy as np

from dishsweep.errors import DishsweepError
from dishsweep.formats import grasp_cut, grasp_grid
from dishsweep.formats.quantities import SPEED_OF_LIGHT
from dishsweep.formats.tables import write_weights
from dishsweep.optics import direction
from dishsweep.optics.fields.directions import from_uv
from dishsweep.stored.beam import StoredBeam
from dishsweep.stored.contours import as_geojson
from dishsweep.stored.survey import StoredSurvey

ENDINGS = (".cut", ".grd", ".csv", ".geojson")


@dataclass(frozen=True)
class Extent:
    """The directions in which a pattern is sampled. None stands for the default.

    theta_max_deg: the largest θ.
    points: the number of samples along a cut, or along a side of the grid.
    phis_deg: φ of each cut.
    below_peak_db: how far each contour is below the peak.
    """

    theta_max_deg: float | None
    points: int | None
    phis_deg: list[float]
    below_peak_db: list[float] | None = None


def export_text(survey: StoredSurvey, beam: StoredBeam, element: int | None, ending: str, extent: Extent) -> str:
    """Return the text of a file with one of the `ENDINGS`.

    With `element`, the file is for that element alone, at the beam's frequency and defocus.
    """
    weights = _weights(survey, beam, element)
    if ending == ".csv":
        return _weights_text(survey, weights)
    if ending == ".geojson":
        if element is not None:
            raise DishsweepError("--element: contours are those of a beam; export an element as .cut or .grd")
        return json.dumps(as_geojson(survey, beam, extent.below_peak_db), ensure_ascii=False) + "\n"

    basis = survey.basis(beam.defocus_wl, beam.frequency_hz)
    pattern = basis.beam(weights) if element is None else basis.patterns[element]
    view = basis.grid.field_of_view
    theta_max = view if extent.theta_max_deg is None else float(np.radians(extent.theta_max_deg))
    is_beyond_view = theta_max > view * (1 + 1e-12)
    if not 0 < theta_max <= np.pi or (is_beyond_view and ending != ".cut"):
        limits = f"the survey's field of view of {np.degrees(view):g}° for a .grd, and 180° for a .cut"
        raise DishsweepError(f"--theta-max must be above 0, and within {limits}")
    lobe_count = int(np.ceil(theta_max / basis.grid.resolution))  # from the boresight to theta_max
    order, grasp_basis = _grasp_components(basis.antenna.co_polarization)

    if ending == ".grd":
        half_side = min(np.sin(theta_max), np.sin(view) / np.hypot(1, np.sin(view)))  # the corners must be sampled too
        default_points = int(np.clip(8 * lobe_count + 1, 201, 1001))
        axis = np.linspace(-half_side, half_side, extent.points or default_points)
        fields = pattern[order].at(from_uv(axis, axis[:, None]))
        return grasp_grid.write(half_side, fields, grasp_basis, beam.frequency_hz)

    points_per_lobe = 3 if is_beyond_view else 10
    default_points = max(401, 2 * lobe_count * points_per_lobe + 1)
    theta = np.linspace(-theta_max, theta_max, extent.points or default_points)
    phi_deg = np.array(extent.phis_deg)
    if is_beyond_view:  # The stored patterns end at the field of view, so the field is summed from the currents.
        fields = survey.summed(beam, weights, np.degrees(theta), phi_deg[:, None])[order]
    else:
        fields = pattern[order].at(direction(theta, np.radians(phi_deg)[:, None]))
    return grasp_cut.write(np.degrees(theta), phi_deg, fields, grasp_basis)


def _weights(survey: StoredSurvey, beam: StoredBeam, element: int | None) -> np.ndarray:
    """Return the beam's weights (N,) or, with `element`, the weights that drive only that element."""
    if element is None:
        if beam.weights is None:
            raise DishsweepError(
                f"this beam of {beam.synthesis} is {beam.status}, so there is nothing to export; choose another beam"
            )
        return beam.weights
    count = len(survey.design.antennas.positions)
    if not 0 <= element < count:
        raise DishsweepError(f"--element: there is no element {element}; the elements count from 0 to {count - 1}")
    weights = np.zeros(count, complex)
    weights[element] = 1
    return weights


def _weights_text(survey: StoredSurvey, weights: np.ndarray) -> str:
    text = io.StringIO()
    wavelength = SPEED_OF_LIGHT / survey.design.config.frequency
    write_weights(text, weights, survey.design.antennas.positions, wavelength)
    return text.getvalue()


def _grasp_components(co_polarization: str) -> tuple[slice, int]:
    """Return the slice that puts (co, cross) into GRASP's order, which is (x, y) or (right, left), and their ICOMP."""
    step = 1 if co_polarization in ("x", "rhcp") else -1
    grasp_basis = grasp_cut.LUDWIG3 if co_polarization in ("x", "y") else grasp_cut.CIRCULAR
    return slice(None, None, step), grasp_basis
