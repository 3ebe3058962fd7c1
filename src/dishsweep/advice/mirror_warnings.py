"""Warn of what the model of a subreflector, or of struts, leaves out."""

from collections.abc import Iterator
from dataclasses import replace

from dishsweep.design.design import Design
from dishsweep.design.sweep import Plane
from dishsweep.optics.antenna import Antenna
from dishsweep.optics.dish.struts import strut_rule
from dishsweep.optics.estimates import blockage_loss_db
from dishsweep.optics.paths.clearances import clearances, shadow_of

# These limits are chosen.
_NOTICEABLE_LOSS_DB = 0.02
_NOTICEABLE_SHARE = 0.002  # of the aperture; to block it costs about 0.02 dB
_SMALL_SUBREFLECTOR = 5.0  # wavelengths across


def mirror_warnings(design: Design, antenna: Antenna) -> Iterator[str]:
    """Yield the warnings for the `antenna` at the lowest frequency. The rays are traced at both ends of the sweep."""
    if antenna.struts and strut_rule(tuple(antenna.struts), antenna.path, antenna.shadow, 0.0, -60.0) is None:
        yield "No strut casts a shadow on the lit part of the dish, so the struts have no effect. Check their ends."
    if antenna.lit_subreflector is None:
        return
    conic = antenna.lit_subreflector.conic
    width = min(conic.outline[1:])
    if width < _SMALL_SUBREFLECTOR:
        yield f"The subreflector is only {width:.1f} λ wide. Physical optics is less accurate below 5 λ."
    loss_db = blockage_loss_db(antenna, shadow_of(conic))
    if antenna.shadow is not None:
        loss_db -= blockage_loss_db(antenna, antenna.shadow)
    if loss_db > _NOTICEABLE_LOSS_DB:
        yield (
            f"The subreflector blocks rays that are not modelled as blocked. That would cost about {loss_db:.2f} dB of "
            "gain, and change the sidelobes. To include it, set `reflector.blockage: subreflector`."
        )
    yield from _blocked_rays(design)


def _blocked_rays(design: Design) -> Iterator[str]:
    found = []
    for defocus in design.sweep.defocuses[[0, -1]].tolist():
        plane = Plane(design.config.frequency, defocus)
        found.append(
            (defocus, clearances(replace(design.antennas.skeleton(plane), shadow=design.antennas.shadow(plane))))
        )
    defocus, worst = max(found, key=lambda pair: pair[1].blocked_by_array)
    if worst.blocked_by_array > _NOTICEABLE_SHARE:
        yield (
            f"At defocus {defocus:g} λ the array is in the way of the rays to {worst.blocked_by_array:.1%} of the "
            "aperture, and that is not modelled. Move the feed, or give a blockage that covers those rays."
        )
    defocus, worst = max(found, key=lambda pair: pair[1].blocked_by_dish)
    if worst.blocked_by_dish > _NOTICEABLE_SHARE:
        yield (
            f"At defocus {defocus:g} λ the array is behind the dish. Its rays to {worst.blocked_by_dish:.1%} of the "
            "aperture pass through it. The dish needs a hole there; give a blockage that is as large."
        )
