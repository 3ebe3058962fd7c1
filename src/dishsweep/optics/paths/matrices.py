"""This module keeps the latest matrices that depend only on the geometry. They serve every element and every plane."""

import hashlib
from collections import OrderedDict
from collections.abc import Iterable
from threading import Lock

import numpy as np

KEPT_BYTES = 750_000_000
"""The matrices take up to this much memory together. One that would fill half of it is built again for each use."""

_kept: OrderedDict[tuple, list[np.ndarray]] = OrderedDict()
_lock = Lock()


def kept(
    kind: tuple, geometry: tuple[np.ndarray, ...], size: int, blocks: Iterable[np.ndarray], most_bytes: int = KEPT_BYTES
) -> Iterable[np.ndarray]:
    """Return the `blocks` of a matrix of `size` bytes, or the same blocks as they were kept. The oldest are dropped.

    The matrix is known by its `kind`, and by the content of the arrays in `geometry`. Together with it, the matrices
    that stay take no more than `most_bytes`.
    """
    if size > most_bytes / 2:
        return blocks
    content = hashlib.blake2b(b"".join(array.tobytes() for array in geometry)).digest()
    key = (kind, tuple(array.shape for array in geometry), content)
    with _lock:
        matrix = _kept.pop(key, None)
        while _kept and size + sum(block.nbytes for other in _kept.values() for block in other) > most_bytes:
            _kept.popitem(last=False)
    if matrix is None:
        matrix = list(blocks)
    with _lock:
        _kept[key] = matrix
    return matrix


def forget_matrices() -> None:
    """Free the memory of the matrices that are kept."""
    with _lock:
        _kept.clear()
