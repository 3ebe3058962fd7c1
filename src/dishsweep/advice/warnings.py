"""What a user should know before trusting a design's results."""

import numpy as np

from dishsweep.advice.pattern_warnings import pattern_warnings
from dishsweep.design.design import Design
from dishsweep.design.port_checks import port_warnings
from dishsweep.design.sweep import Plane
from dishsweep.optics.elements.expanded import Expanded
from dishsweep.optics.estimates import array_shadow, beam_spread, blockage_loss_db, roughness_loss_db, scan_reach


def design_warnings(design: Design) -> list[str]:
    """What a user should know before trusting this design's results."""
    frequency = float(design.sweep.frequencies[0])
    nearest_focus = Plane(frequency, float(min(design.sweep.defocuses, key=abs)))
    antenna, warnings = design.antennas.antenna(nearest_focus), []

    theta, phi = np.radians(design.sweep.scans.T)
    limit = np.maximum(scan_reach(antenna, phi + np.pi * (theta < 0)), 0)
    worst = int((np.abs(theta) - limit).argmax())
    if abs(theta[worst]) > limit[worst] + 0.02 / min(antenna.reflector.widths):
        warnings.append(
            f"The scan to θ = {np.degrees(theta[worst]):g}°, φ = {np.degrees(phi[worst]):g}° is beyond the array's "
            f"reach, estimated at {np.degrees(limit[worst]):.2f}° in that plane. Gain falls fast beyond it."
        )
    if antenna.shadow is None and (loss := blockage_loss_db(antenna, array_shadow(antenna, 0.5))) > 0.1:
        warnings.append(
            f"Blockage is off, but the array's shadow would cost about {loss:.1f} dB of gain and change the "
            "sidelobes. Set reflector.blockage to array to include it."
        )
    if (width := min(antenna.reflector.widths)) < 10:
        warnings.append(f"The dish is only {width:.1f} λ wide; physical optics is rough below 10 λ.")
    if antenna.reflector.surface_rms and (loss := roughness_loss_db(antenna)) > 0.005:
        warnings.append(
            f"The surface's random error takes about {loss:.2f} dB off every gain at {frequency / 1e9:g} GHz. "
            "The power that it scatters is not in the pattern, so the true sidelobes and nulls are higher."
        )

    extremes = [design.antennas.skeleton(Plane(frequency, defocus)) for defocus in design.sweep.defocuses[[0, -1]]]
    heights = [a.element_points[2] - a.reflector.surface(*a.element_points[:2])[2] for a in extremes]
    if (height := float(np.min(heights))) < 2 and not isinstance(antenna.sources.centre_model, Expanded):
        warnings.append(
            f"An element is only {height:.1f} λ from the dish, too close for its far-field pattern to hold."
        )
    spread = np.degrees(np.arcsin(min(1, max(beam_spread(a) for a in extremes))))
    if design.config.field_of_view_deg is not None and spread > design.config.field_of_view_deg:
        warnings.append(
            f"The elements' beams reach {spread:.1f}°, beyond the field of view of {design.view.common_deg:g}°. "
            "Lobes out there are neither fitted, limited nor reported."
        )
    for method in design.config.synthesis:
        levels = [getattr(method, key, None) or 0 for key in ("sidelobe_db", "cross_pol_db")]
        deepest = min(levels + [null.depth_db for null in getattr(method, "nulls", ())])
        if deepest - 45 < design.config.accuracy_db and deepest < 0:
            warnings.append(
                f"To be sure of {method.label}'s limit of {deepest:g} dB within 0.05 dB, "
                f"set accuracy_db to {deepest - 45:g} or lower."
            )
    checked = design.view.common_deg - float(np.abs(design.sweep.thetas).max())
    if (end := max((piece.to_deg for piece in design.config.mask or ()), default=0)) > checked + 1e-9:
        warnings.append(
            f"The mask reaches {end:g}° from the beam, but is checked only within the field of view: out to "
            f"{checked:.3g}° on every side. For the rest, raise field_of_view_deg, or export with --theta-max 180."
        )
    if (receiver := design.config.receiver) and receiver.elevation_deg < design.view.common_deg:
        warnings.append(
            f"At {receiver.elevation_deg:g}° of elevation the field of view reaches the ground. The beam's own lobes "
            "there are not counted in its temperature."
        )
    return [*warnings, *pattern_warnings(design), *port_warnings(design)]


def accuracy_warnings(planes: list[Plane], reached: list[float], accuracy_db: float) -> list[str]:
    worst = int(np.argmax(reached))
    if reached[worst] <= accuracy_db:
        return []
    return [
        f"At {planes[worst]} the patterns reached {reached[worst]:.0f} dB, short of accuracy_db "
        f"({accuracy_db:g}). The usual cause is a kink or a step in the element's pattern, or a field of view so "
        "wide that it holds rays that graze an offset dish."
    ]
