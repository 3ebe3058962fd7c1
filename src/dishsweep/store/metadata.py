"""Tell whether Zarr metadata that another program has written again still says what ours did."""

import json
from typing import Any

from dishsweep.store.files import UNREADABLE, Place

ROOT = "zarr.json"
"""This file holds the metadata of a store, or of one array. A store's own zarr.json is called its root."""

# These are the attributes that we may give to a survey, and to each of its arrays.
ROOT_ATTRIBUTES = (
    "format_version",
    "dishsweep_version",
    "name",
    "config",
    "versions",
    "warnings",
    "goal_trial",
    "results_key",
    "held_range",
    "solved_range",
    "study",
)
ARRAY_ATTRIBUTES = ("units", "long_name", "coordinates")
_DECODING = {"scale_factor", "add_offset", "missing_value", "_FillValue", "_Unsigned", "dtype"}
"""With one of these attributes, xarray would return numbers that differ from the stored ones."""

Document = dict[str, Any]
"""A document is the content of a zarr.json."""


def read_document(file: Place) -> Document:
    """Read a zarr.json. The result is empty if the file is missing or is no such document."""
    try:
        document = json.loads(file.read_bytes())
    except UNREADABLE:
        return {}
    if isinstance(document, dict) and isinstance(document.setdefault("attributes", {}), dict):
        return document
    return {}


def arrays_of(root: Document) -> dict[str, Document]:
    """Return the consolidated metadata of each array."""
    return root["consolidated_metadata"]["metadata"]


def attributes_were_replaced(root: Document) -> bool:
    """Return whether a root has lost our attributes. When xarray adds a Dataset, it puts that one's in their place."""
    return bool(root) and not root["attributes"].keys() & {"format_version", "dishsweep_version"}


def same_array(found: Document, original: Document) -> bool:
    """Return whether an array's metadata is as we wrote it, apart from added attributes that change no number."""
    if not found:
        return False
    added = found["attributes"].keys() - original["attributes"].keys()
    if added & _DECODING:
        return False
    return _has_attributes(found, original) and _structure(found) == _structure(original)


def same_root(found: Document, original: Document) -> bool:
    """Return whether a root is as we wrote it, apart from what xarray and zarr do when they add to the store."""
    if not found or _structure(found) != _structure(original):
        return False
    if not attributes_were_replaced(found) and not _has_attributes(found, original):
        return False
    if found.get("consolidated_metadata") is None:
        return True
    try:
        if _consolidation_settings(found) != _consolidation_settings(original):
            return False
        return all(same_array(arrays_of(found)[name], array) for name, array in arrays_of(original).items())
    except (KeyError, TypeError, AttributeError):
        return False


def _consolidation_settings(root: Document) -> Document:
    """Return a root's consolidated metadata without the arrays."""
    return root["consolidated_metadata"] | {"metadata": None}


def _has_attributes(found: Document, original: Document) -> bool:
    return all(found["attributes"].get(name) == value for name, value in original["attributes"].items())


def _structure(document: Document) -> Document:
    """Return what a document says apart from its attributes and the arrays within it."""
    structure = {key: value for key, value in document.items() if key not in ("attributes", "consolidated_metadata")}
    structure.setdefault("storage_transformers", [])  # an empty list means the same as none
    return structure
