"""This module reads a survey's config with the meaning that it had when the survey was run."""

import json
from collections.abc import Mapping
from copy import deepcopy
from typing import Any


def stored_config(attributes: Mapping[str, Any], study: dict[str, Any] | None, design: int) -> dict[str, Any]:
    """Return a survey's config as plain data. If there is the record of a `study`, it is that of one `design`."""
    if study is None:
        config = json.loads(attributes["config"])
    else:
        own_sections = study["designs"][design]
        config = deepcopy(study["common"] | own_sections)
    goal = config.setdefault("goal", {})
    if not goal.get("maximize") and not goal.get("minimize"):
        # Earlier releases spelled out every default but this one. Today's default may be another.
        goal["maximize"] = "eirp_dbw"
    return config
