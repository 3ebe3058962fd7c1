"""Rebuild the zarr.json that dishsweep 1.0.0 gave a survey, after another program has changed it.

That release kept only the file's SHA-256, and no copy. The texts made here are guesses. The caller accepts one only
if it has that SHA-256, so a wrong guess does no harm.
"""

import json
import platform
from collections.abc import Iterator
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any

from dishsweep.metrics.catalogue import METRICS
from dishsweep.store.files import UNREADABLE, Place
from dishsweep.store.metadata import (
    ARRAY_ATTRIBUTES,
    ROOT,
    ROOT_ATTRIBUTES,
    Document,
    attributes_were_replaced,
    read_document,
)

# The SHA-256 depends on the order of the keys. These lists give the order in which that release wrote them.
_ARRAY_KEYS = (
    "zarr_format node_type shape data_type chunk_grid chunk_key_encoding fill_value codecs attributes dimension_names"
)
_LIST_OF_BEAMS = "scan_theta scan_phi beam_name beam_colour"
_BEFORE_METRICS = (
    "synthesis frequency defocus scan_theta scan_phi beam element cut cut_angle element_x element_y weight cut_co_dbi "
    "cut_cross_dbi cut_target_dbi cut_method_target_dbi kappa basis_key accuracy_reached_db field_of_view_deg status"
)
_AFTER_METRICS = "amplifier_load one_element_gain_dbi one_element_unbent_gain_dbi survey_speed scanned_area"
_OF_ALL_DESIGNS = "beam beam_colour beam_name cut defocus element frequency leading scan_phi scan_theta synthesis"
_OUTCOMES = "design_rank meets_goal element_count best_synthesis best_defocus best_merit"
_LIBRARIES = "numpy scipy clarabel zarr dask distributed snakemake"


def possible_roots(store: Place, names: list[str]) -> Iterator[str]:
    """Yield the texts that the root may have had, in formats 1 and 2. `names` are the arrays that we wrote."""
    with suppress(*UNREADABLE, TypeError, AttributeError):
        root = read_document(store / ROOT)
        attributes = _only(root["attributes"], ROOT_ATTRIBUTES)
        if attributes_were_replaced(root):
            attributes = _attributes_from_the_run(Path(str(store)).parent / ".dishsweep")
        arrays = {name: read_document(store / name / ROOT) for name in sorted(names)}
        for array in arrays.values():
            array["attributes"] = _only(array["attributes"], ARRAY_ATTRIBUTES)

        yield _format_1_root(attributes, arrays)
        yield _format_2_root(attributes, arrays)


def _format_1_root(attributes: Document, arrays: dict[str, Document]) -> str:
    metadata = _consolidated(arrays)
    root = {"attributes": attributes, "zarr_format": 3, "consolidated_metadata": metadata, "node_type": "group"}
    return json.dumps(root, indent=2)


def _format_2_root(attributes: Document, arrays: dict[str, Document]) -> str:
    ordered = {}
    for name in _order(list(arrays), attributes):
        ordered[name] = {key: arrays[name][key] for key in _ARRAY_KEYS.split()}
    metadata = _consolidated(ordered)
    root = {"zarr_format": 3, "node_type": "group", "attributes": attributes, "consolidated_metadata": metadata}
    return json.dumps(root)


def _consolidated(arrays: dict[str, Document]) -> Document:
    return {"kind": "inline", "must_understand": False, "metadata": arrays}


def _only(attributes: Document, names: tuple[str, ...]) -> Document:
    return {name: value for name, value in attributes.items() if name in names}


def _order(names: list[str], attributes: Document) -> list[str]:
    """Return the names of the arrays in the order in which that release wrote them in format 2."""
    if "study" in attributes:
        last = ["design", *json.loads(attributes["study"])["varied"], *_OUTCOMES.split()]
        order = [*_OF_ALL_DESIGNS.split(), *sorted(set(names) - set(last)), *last]
    else:
        order = [*_BEFORE_METRICS.split(), *METRICS, *_AFTER_METRICS.split()]
        if "beam" in names:
            order = [*_LIST_OF_BEAMS.split(), *order]
    return [name for name in dict.fromkeys(order) if name in names]


def _attributes_from_the_run(work: Path) -> Document:
    """Return the attributes that the records in a results folder imply, if the libraries are still the same."""
    plan = json.loads((work / "plan.json").read_bytes())
    config = json.loads(plan["config"])
    del config["cluster"]
    summary = (work / "summary.txt").read_text(encoding="utf-8").splitlines()
    warnings = [line.removeprefix("Warning: ") for line in summary if line.startswith("Warning: ")]
    versions: dict[str, Any] = {"dishsweep": "1.0.0", "python": platform.python_version()}
    versions |= {name: version(name) for name in _LIBRARIES.split()}
    attributes = {
        "format_version": 2,
        "dishsweep_version": "1.0.0",
        "name": config["name"],
        "config": json.dumps(config, ensure_ascii=False),
        "versions": json.dumps(versions | {"solver": 2, "synthesis": 2}),
        "warnings": json.dumps([*plan["warnings"], *warnings], ensure_ascii=False),
        "results_key": plan["keys"]["aggregate"],
    }
    if "refine" in plan["keys"]:
        held_range = json.loads((work / "refined.json").read_bytes())["held_range"]
        if held_range is not None:
            attributes["held_range"] = list(map(repr, held_range))
    if plan["study"]:
        attributes["study"] = plan["study"]
    return attributes
