"""Write TICRA GRASP's `.grd` on a square (u, v) grid.

The file has lines of text up to `++++`, five lines that describe the grid, and then rows as in a `.cut`, with u
running fastest.
"""

import numpy as np

from dishsweep.formats.grasp_cut import format_rows


def write(extent: float, components: np.ndarray, basis: int, frequency: float) -> str:
    """Return a file of components (2, v, u), with `basis` as their ICOMP, at `frequency` in Hz.

    Both u and v run in even steps from -`extent` to `extent`.
    """
    count = components.shape[-1]
    header = [
        "VERSION: TICRA-EM-FIELD-V0.1",
        "Field data in grid",
        "SOURCE_FIELD_NAME: dishsweep",
        "FREQUENCY_NAME: frequency",
        "FREQUENCIES [GHz]:",
        f" {frequency / 1e9: .10E}",
        "++++",
        "1",  # the type of file
        f" 1 {basis} 2 1",  # one set of fields, its ICOMP, two components, and a (u, v) grid
        " 0 0",  # the grid's centre
        f" {-extent: .10E} {-extent: .10E} {extent: .10E} {extent: .10E}",  # the first u and v, and the last
        f" {count} {count} 0",  # the numbers of u and of v; 0 says that every row is complete
    ]
    return "\n".join([*header, format_rows(components)])
