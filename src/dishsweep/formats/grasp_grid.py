"""TICRA GRASP's `.grd`, written on a square (u, v) grid."""

import numpy as np

from dishsweep.formats.grasp_cut import format_rows


def write(extent: float, components: np.ndarray, basis: int, frequency: float) -> str:
    """Components (2, v, u) on even steps from -`extent` to `extent`, at `frequency` in Hz."""
    count = components.shape[-1]
    return (
        "VERSION: TICRA-EM-FIELD-V0.1\nField data in grid\nSOURCE_FIELD_NAME: dishsweep\n"
        f"FREQUENCY_NAME: frequency\nFREQUENCIES [GHz]:\n {frequency / 1e9: .10E}\n++++\n1\n"
        f" 1 {basis} 2 1\n 0 0\n {-extent: .10E} {-extent: .10E} {extent: .10E} {extent: .10E}\n"
        f" {count} {count} 0\n{format_rows(components)}"
    )
