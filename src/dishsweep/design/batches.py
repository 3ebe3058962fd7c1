"""How a method's scans are split into tasks, and the key of each task's result."""

from dishsweep.config.methods import MethodConfig
from dishsweep.design.design import Design
from dishsweep.design.keys import digest
from dishsweep.design.sweep import Plane

_MOST_BATCHES = 128  # in a plane, to bound the number of files


class Batches:
    """The batches of one method. They are the same in every plane, whatever planes there are."""

    def __init__(self, design: Design, method: MethodConfig) -> None:
        self.design, self.key, scans = design, design.keys.method(method), len(design.sweep.scans)
        quick = method.method in ("least_squares", "max_gain") and method.monte_carlo is None
        count = min(-(-scans // (128 if quick else 10)), _MOST_BATCHES)
        self.size = -(-scans // count)
        self.rows = [slice(start, min(start + self.size, scans)) for start in range(0, scans, self.size)]
        self._scan_keys = [digest(design.sweep.scans[rows].tolist()) for rows in self.rows]

    def keys(self, plane: Plane) -> list[str]:
        return [digest(self.design.keys.plane(plane), self.key, scans) for scans in self._scan_keys]


def distinct_batches(design: Design) -> dict[str, Batches]:
    """By key: two methods that differ only in name share their beams."""
    return {batches.key: batches for batches in (Batches(design, method) for method in design.config.synthesis)}
