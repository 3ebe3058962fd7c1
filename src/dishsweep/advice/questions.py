"""Sort a survey's methods by the question that each answers, so that only those of one question are rivals.

A goal over a region asks how well that region is covered. A beam for another region answers another question, and so
does a pencil beam. Any other goal asks the same of every method.
"""

from dataclasses import dataclass

from dishsweep.config.models import Config
from dishsweep.config.shaped import area_of
from dishsweep.metrics.catalogue import REGION_METRICS


@dataclass(frozen=True)
class Question:
    """The `methods` of these indices answer one question. If they form pencil beams, `pencil_metric` ranks them."""

    methods: tuple[int, ...]
    pencil_metric: str | None = None


def questions_of(config: Config) -> tuple[Question, ...]:
    """Return the questions that a survey answers, with the goal's own first. There are none if that is the only one."""
    areas = [area_of(method) for method in config.synthesis]
    if config.goal.metric not in REGION_METRICS or len(set(areas)) == 1:
        return ()
    regions_first = sorted(dict.fromkeys(areas), key=lambda area: area is None)
    return tuple(
        Question(
            methods=tuple(index for index, area in enumerate(areas) if area == shared),
            pencil_metric=config.pencil_metric if shared is None else None,
        )
        for shared in regions_first
    )
