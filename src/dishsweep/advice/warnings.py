"""Warn of what a user should know before trusting a design's results."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from dishsweep.advice.element_noise import element_noise_warnings
from dishsweep.advice.feed_warnings import feed_warnings, first_disagreement
from dishsweep.advice.mirror_warnings import mirror_warnings
from dishsweep.advice.pattern_warnings import pattern_warnings
from dishsweep.design.design import Design
from dishsweep.design.port_checks import port_warnings
from dishsweep.design.region_checks import ground_warnings
from dishsweep.design.sweep import Plane
from dishsweep.metrics.mask_search import can_judge_beyond_view
from dishsweep.optics.antenna import Antenna
from dishsweep.optics.elements.expanded import Expanded
from dishsweep.optics.estimates import array_shadow, beam_spread, blockage_loss_db, roughness_loss_db, scan_reach

_ACCURACY_MARGIN_DB = 45  # An error this far below a level changes it by at most 20 log10(1 + 10^(-45/20)) = 0.05 dB.


def design_warnings(design: Design) -> list[str]:
    """Return the warnings about a design, each in whole sentences.

    The geometry is judged at the lowest frequency: in the plane nearest to the focus, and at both ends of the sweep.
    """
    frequency = float(design.sweep.frequencies[0])
    defocuses = design.sweep.defocuses
    antenna = design.antennas.antenna(Plane(frequency, float(min(defocuses, key=abs))))
    at_both_ends = [design.antennas.skeleton(Plane(frequency, defocus)) for defocus in defocuses[[0, -1]]]
    disagreement = first_disagreement(design)
    return [
        *([str(disagreement)] if disagreement else []),
        *feed_warnings(design),
        *_scan_beyond_reach(design, antenna),
        *_blockage_left_out(antenna),
        *mirror_warnings(design, antenna),
        *_small_dish(antenna),
        *_rough_surface(antenna, frequency),
        *_element_close_to_dish(antenna, at_both_ends),
        *_beams_beyond_view(design, at_both_ends),
        *_limits_below_accuracy(design),
        *_mask_not_judged(design),
        *_ground_in_view(design),
        *ground_warnings(design),
        *element_noise_warnings(design),
        *pattern_warnings(design, phase_is_explained=bool(disagreement and disagreement.is_about_phase)),
        *port_warnings(design),
    ]


def _scan_beyond_reach(design: Design, antenna: Antenna) -> Iterator[str]:
    theta, phi = np.radians(design.sweep.scans.T)
    azimuth = np.where(theta < 0, phi + np.pi, phi)  # a negative θ points to the opposite side
    reach = np.maximum(scan_reach(antenna, azimuth), 0)
    worst = int((np.abs(theta) - reach).argmax())
    tolerance = 0.02 / min(antenna.reflector.widths)  # 2 % of λ/D, in radians
    if abs(theta[worst]) > reach[worst] + tolerance:
        yield (
            f"The scan to θ = {np.degrees(theta[worst]):g}°, φ = {np.degrees(phi[worst]):g}° is beyond the array's "
            f"reach, estimated at {np.degrees(reach[worst]):.2f}° in that plane. The gain falls fast beyond it. "
            "Use a wider array, or scan less far."
        )


def _blockage_left_out(antenna: Antenna) -> Iterator[str]:
    if antenna.shadow is not None or antenna.subreflector is not None:
        return
    loss_db = blockage_loss_db(antenna, array_shadow(antenna, 0.5))  # a single element counts as 0.5 λ wide
    if loss_db > 0.1:
        yield (
            f"Blockage is off, but the array's shadow would cost about {loss_db:.1f} dB of gain and change the "
            "sidelobes. To include it, set `reflector.blockage: array`."
        )


def _small_dish(antenna: Antenna) -> Iterator[str]:
    width = min(antenna.reflector.widths)
    if width < 10:
        yield f"The dish is only {width:.1f} λ wide. Physical optics is less accurate for a dish below 10 λ."


def _rough_surface(antenna: Antenna, frequency: float) -> Iterator[str]:
    if not antenna.is_rough:
        return
    loss_db = roughness_loss_db(antenna)
    if loss_db > 0.005:
        yield (
            f"Every gain includes a loss of about {loss_db:.2f} dB at {frequency / 1e9:g} GHz, from surface_rms. "
            "The power that it scatters is not in the pattern, so real sidelobes are higher, and nulls shallower."
        )


def _element_close_to_dish(antenna: Antenna, at_both_ends: list[Antenna]) -> Iterator[str]:
    height = min(map(_least_height, at_both_ends))
    has_near_field = isinstance(antenna.sources.centre_model, Expanded)
    if height < 2 and not has_near_field:
        mirror = antenna.path.mirror_name
        yield f"An element is only {height:.1f} λ from the {mirror}. Its far-field pattern is not valid so close."


def _least_height(antenna: Antenna) -> float:
    """Return the least height of any element above the first mirror, in wavelengths."""
    return float(antenna.path.heights(antenna.element_points).min())


def _beams_beyond_view(design: Design, at_both_ends: list[Antenna]) -> Iterator[str]:
    widest_sine = min(1, max(map(beam_spread, at_both_ends)))
    spread_deg = np.degrees(np.arcsin(widest_sine))
    given_deg = design.config.field_of_view_deg
    if given_deg is not None and spread_deg > given_deg:
        yield (
            f"The elements' beams reach {spread_deg:.1f}°, beyond the field of view of {design.view.common_deg:g}°. "
            "Lobes outside it are not fitted, limited or reported. Raise field_of_view_deg to include them."
        )


def _limits_below_accuracy(design: Design) -> Iterator[str]:
    for method in design.config.synthesis:
        limits_db = [getattr(method, key, None) or 0 for key in ("sidelobe_db", "cross_pol_db")]
        limits_db += [null.depth_db for null in getattr(method, "nulls", ())]
        limits_db += [zone.depth_db for zone in getattr(method, "keep_out", ())]
        deepest_db = min(limits_db)
        needed_db = deepest_db - _ACCURACY_MARGIN_DB
        if deepest_db < 0 and needed_db < design.config.accuracy_db:
            yield (
                f"The method {method.label} has a limit of {deepest_db:g} dB. To be sure of it within 0.05 dB, "
                f"set accuracy_db to {needed_db:g} or lower."
            )


def _mask_not_judged(design: Design) -> Iterator[str]:
    """Warn of a mask that leaves the field of view, on an antenna whose wide fields would cost too much."""
    if not design.mask:
        return
    widest_scan_deg = float(np.abs(design.sweep.thetas).max())
    for defocus in design.sweep.defocuses[[0, -1]]:
        plane = Plane(float(design.sweep.frequencies[-1]), float(defocus))
        in_view_deg = design.view.of(plane) - widest_scan_deg
        antenna = design.antennas.antenna(plane)
        beyond_view = [piece for piece in design.mask if np.degrees(piece.end) > in_view_deg + 1e-7]
        unjudged = [piece for piece in beyond_view if not can_judge_beyond_view(antenna, piece)]
        if not unjudged:
            continue
        fix = f"End the mask at {np.floor(10 * in_view_deg) / 10:g}°, or raise field_of_view_deg"
        if can_judge_beyond_view(antenna, replace(unjudged[0], plane=0.0)):
            fix += ", or give the wider pieces a plane_deg"
        reason = "this antenna is too large for it to be judged beyond the field of view"
        if antenna.struts:
            reason = "the struts scatter into cones that are not modelled, so it is not judged beyond the field of view"
        yield (
            f"The mask is given out to {np.degrees(max(piece.end for piece in unjudged)):g}° from the beam, but "
            f"{reason}. A beam whose mask leaves the view has no mask_margin_db, and does not count as under the "
            f"mask. {fix}."
        )
        return


def _ground_in_view(design: Design) -> Iterator[str]:
    receiver = design.config.receiver
    if receiver is not None and receiver.elevation_deg < design.view.common_deg:
        yield (
            f"At {receiver.elevation_deg:g}° of elevation the field of view reaches the ground. The noise that the "
            "beam's own lobes receive from the ground is not counted in its temperature."
        )


def accuracy_warnings(planes: list[Plane], reached: list[float], accuracy_db: float) -> list[str]:
    """Return a warning about the worst plane if it misses `accuracy_db`. `reached` is each plane's error, in dB."""
    worst = int(np.argmax(reached))
    if reached[worst] <= accuracy_db:
        return []
    return [
        f"At {planes[worst]} the error of the patterns is {reached[worst]:.0f} dB, short of accuracy_db "
        f"({accuracy_db:g}). The usual cause is a kink or a step in the element's pattern, or a field of view so "
        "wide that it includes rays that graze an offset dish."
    ]
