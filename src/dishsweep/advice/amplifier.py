"""This module puts the transmitting amplifier into words, for the verdict, the plots, the page and `check`."""

from dishsweep.synthesis.amplifier import Amplifier


def watts(power: float) -> str:
    """Return a power in watts to three digits, with its unit, such as `2.52 W`."""
    rounded = float(f"{power:.3g}")
    return f"{rounded:g} W"


def amplifier_words(amplifier: Amplifier) -> str:
    """Return the power and what is taken off it, such as `4 W, less 2 dB of back-off and 0.8 dB of loss`."""
    reductions = []
    if amplifier.back_off_db:
        reductions.append(f"{amplifier.back_off_db:g} dB of back-off")
    if amplifier.loss_db:
        reductions.append(f"{amplifier.loss_db:g} dB of loss")
    if not reductions:
        return watts(amplifier.power)
    return f"{watts(amplifier.power)}, less {' and '.join(reductions)}"
