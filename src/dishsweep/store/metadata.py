"""Telling whether Zarr metadata that another program has written again still says what ours did."""

import json
from typing import Any

from dishsweep.store.files import UNREADABLE, Place

ROOT = "zarr.json"
ROOT_ATTRIBUTES = (
    "format_version",
    "dishsweep_version",
    "name",
    "config",
    "versions",
    "warnings",
    "results_key",
    "held_range",
    "study",
)
ARRAY_ATTRIBUTES = ("units", "long_name", "coordinates")
_DECODING = {"scale_factor", "add_offset", "missing_value", "_FillValue", "_Unsigned", "dtype"}
"""With one of these attributes, xarray would read other numbers than those that are stored."""

Document = dict[str, Any]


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
    """Whether a root has lost our attributes. When xarray adds a Dataset, it puts that one's in their place."""
    return bool(root) and not root["attributes"].keys() & {"format_version", "dishsweep_version"}


def same_array(found: Document, sealed: Document) -> bool:
    """Whether an array's metadata is as it was sealed, apart from added attributes."""
    if not found or _DECODING & (found["attributes"].keys() - sealed["attributes"].keys()):
        return False
    return _has_attributes(found, sealed) and _structure(found) == _structure(sealed)


def same_root(found: Document, sealed: Document) -> bool:
    """Whether a root is as it was sealed, apart from what xarray and zarr do to it when they add to the store."""
    if not found or _structure(found) != _structure(sealed):
        return False
    if not attributes_were_replaced(found) and not _has_attributes(found, sealed):
        return False
    if found.get("consolidated_metadata") is None:
        return True
    try:
        if found["consolidated_metadata"] | {"metadata": None} != sealed["consolidated_metadata"] | {"metadata": None}:
            return False
        return all(same_array(arrays_of(found)[name], array) for name, array in arrays_of(sealed).items())
    except (KeyError, TypeError, AttributeError):
        return False


def _has_attributes(found: Document, sealed: Document) -> bool:
    return all(found["attributes"].get(name) == value for name, value in sealed["attributes"].items())


def _structure(document: Document) -> Document:
    """Return what a document says beyond its attributes and its members."""
    apart = ("attributes", "consolidated_metadata")
    return {"storage_transformers": []} | {key: value for key, value in document.items() if key not in apart}
