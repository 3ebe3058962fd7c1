"""Feed pattern files: which reader takes which, and the choice of a block."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from dishsweep.errors import DishsweepError
from dishsweep.formats import cst_ffs, cst_text, feko_ffe, grasp_cut, grasp_sph, hfss_ffd
from dishsweep.formats.far_field import FarField
from dishsweep.formats.text import FormatError, read_text

MOST_BYTES = 250_000_000
SAME_FREQUENCY = 1e-4

READERS: dict[str, Callable[[str], list[FarField]]] = {
    ".cut": grasp_cut.read,
    ".sph": grasp_sph.read,
    ".ffs": cst_ffs.read,
    ".txt": cst_text.read,
    ".ffd": hfss_ffd.read,
    ".ffe": feko_ffe.read,
}


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Put the file's name before what is wrong with it."""
    try:
        yield
    except FormatError as error:
        raise DishsweepError(f"{path}: {error}") from None


def read_far_fields(path: Path) -> list[FarField]:
    """Every block of a pattern file. Its ending names its format."""
    with naming(path):
        if path.suffix.lower() in (".efe", ".hfe"):
            raise FormatError("holds a near field; export the far field as .ffe")
        if path.suffix.lower() not in READERS:
            raise FormatError(f"has an unknown ending; a pattern file ends in {', '.join(READERS)}")
        return READERS[path.suffix.lower()](read_text(path, MOST_BYTES))


def choose_block(fields: list[FarField], frequency: float, block: int | None, labels: list[float] | None) -> FarField:
    """The field for `frequency`: the `block` given (from 1), or the one that the file or the `labels` name."""
    if block is not None:
        if block > len(fields):
            raise FormatError(f"has {len(fields)} block(s), so there is no frequency_block {block}")
        return fields[block - 1]
    if labels is not None and len(labels) != len(fields):
        raise FormatError(f"has {len(fields)} block(s), but block_frequencies names {len(labels)}")
    known = labels or [field.frequency for field in fields if field.frequency is not None]
    if not known:
        if len(fields) == 1:
            return fields[0]
        raise FormatError(
            f"has {len(fields)} blocks and does not say their frequencies; "
            "list them as block_frequencies, or choose one with frequency_block (from 1)"
        )
    matches = [field for field, f in zip(fields, known, strict=False) if abs(f / frequency - 1) < SAME_FREQUENCY]
    if len(matches) > 1:
        raise FormatError(f"has {len(matches)} blocks at {frequency / 1e9:g} GHz; choose one with frequency_block")
    if not matches:
        held = ", ".join(f"{f / 1e9:g}" for f in known[:20]) + ", ..." * (len(known) > 20)
        raise FormatError(
            f"lacks the frequency {frequency / 1e9:g} GHz: it has {held} GHz; "
            "export that frequency, or use one of these for it with frequency_block (from 1)"
        )
    return matches[0]
