"""Choose the reader for a feed's pattern file, and the block of the file that serves a frequency."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from dishsweep.formats import cst_ffs, cst_text, feko_ffe, field_table, grasp_cut, grasp_sph, hfss_ffd
from dishsweep.formats.element_list import is_element_list
from dishsweep.formats.far_field import FarField
from dishsweep.formats.missing_samples import with_blank_rows_marked, without_missing
from dishsweep.formats.text import FormatError, naming, read_text
from dishsweep.optics.radiation.solver import SOLVER_VERSION

MOST_BYTES = 250_000_000  # the largest pattern file that is read
SAME_FREQUENCY = 1e-4  # Two frequencies count as one if they differ by less than this fraction.
_TABLE_ENDINGS = (".txt", ".csv", ".tsv", ".dat", ".tab")


def _read_table(text: str, earlier: bool = False) -> list[FarField]:
    """Read a file whose ending does not name its format: CST's text export, or a plain table."""
    if is_element_list(text):
        raise FormatError("is HFSS's list of elements, not a pattern; give it as `paths`, or as the array's `file`")
    return cst_text.read(text, earlier) if cst_text.recognizes(text) else field_table.read(text, earlier)


READERS: dict[str, Callable[[str], list[FarField]]] = {
    ".cut": grasp_cut.read,
    ".sph": grasp_sph.read,
    ".ffs": cst_ffs.read,
    ".ffd": hfss_ffd.read,
    ".ffe": feko_ffe.read,
    **dict.fromkeys(_TABLE_ENDINGS, _read_table),
}
# Solver versions 1 and 2 followed fewer scales of a heading, and took markers of missing data for measurements.
_EARLIER_READERS = READERS | {
    ".ffe": partial(feko_ffe.read, earlier=True),
    **dict.fromkeys(_TABLE_ENDINGS, partial(_read_table, earlier=True)),
}

# For the endings of formats that are not read: what such a file is, and what to export in its place.
_UNREAD_FORMATS = {
    ".efe .hfe": "holds a near field; export the far field as .ffe",
    ".nfd .and .nfs": "holds a near field; export the far field as .ffd or .ffs",
    ".grd": "is a GRASP grid; export spherical cuts as .cut, or a .sph",
    ".swe": "holds spherical waves in a form that is not read; export a .sph or a .cut",
    ".out .nec": "is a solver's input or listing; export a .ffe, or a .csv of θ, φ and complex Eθ and Eφ",
    ".msi .pln .ant .adf .pat .nsma .prn .edx": "is a planning pattern, with no phase; export the complex far field",
    ".uan .fz .ff .rpt .nsi": "is in a format that is not read; export a .csv of θ, φ and complex Eθ and Eφ",
    ".mat .h5 .hdf5 .npz .npy .nc .fits .xls .xlsx .ods": "is not text; save a .csv of θ, φ and complex Eθ and Eφ",
    ".aedt .aedtz": "is a project or a description; export the far field, from HFSS as .ffd",
    ".xml .json": "is a description, not a pattern; if it is PyAEDT's metadata, give it as the array's `file`",
    ".cst .ffm": "is an internal file of CST; export a farfield source as .ffs",
    ".fek .bof .cfx": "is an internal file of FEKO; export the far field as .ffe",
    ".tor .tci .gxp": "is a GRASP project; export spherical cuts as .cut",
}


def read_far_fields(path: Path, solver: int = SOLVER_VERSION) -> list[FarField]:
    """Return every block of a pattern file. The file's ending names its format.

    A stored survey gives the version of the `solver` that made it, and gets the reading of that version.
    """
    ending = path.suffix.lower()
    with naming(path):
        if ending not in READERS:
            raise FormatError(_why_not_read(ending))
        with np.errstate(all="ignore"):  # a number out of range is refused once the field is known
            text = read_text(path, MOST_BYTES)
            if solver < 3:
                return [replace(field, missing=None) for field in _EARLIER_READERS[ending](text)]
            return [with_blank_rows_marked(field) for field in READERS[ending](text)]


def _why_not_read(ending: str) -> str:
    if re.fullmatch(r"\.(s\d+p|ts)", ending):
        return "holds S-parameters, not a pattern; give it as feed.s_parameters"
    for endings, reason in _UNREAD_FORMATS.items():
        if ending in endings.split():
            return reason
    return f"has an unknown ending; a pattern file ends in {', '.join(READERS)}"


def choose_block(
    fields: list[FarField],
    frequency: float,
    block: int | None,
    labels: list[float] | None,
    port: tuple[int, int] = (0, 1),
) -> FarField:
    """Return the block of a file that serves `frequency`, in Hz, without the samples that it marks as missing.

    block: the block to take whatever its frequency, counted from 1.
    labels: the frequency of each block, in Hz, in place of what the file states.
    port: the index of this element among the elements that name the file, and their count. If the file has that many
        blocks at the frequency, each element takes its own.
    """
    if labels is not None:
        if len(labels) != len(fields):
            raise FormatError(
                f"has {len(fields)} block(s), but block_frequencies names {len(labels)}; give one for each block"
            )
        fields = [replace(field, frequency=label) for field, label in zip(fields, labels, strict=True)]
    if block is not None:
        if block > len(fields):
            raise FormatError(f"has {len(fields)} block(s), so there is no frequency_block {block}; choose a lower one")
        return without_missing(fields[block - 1])

    stated = sorted({field.frequency for field in fields if field.frequency is not None})
    matches = fields
    if stated:
        matches = [field for field in fields if abs((field.frequency or 0) / frequency - 1) < SAME_FREQUENCY]
    port_index, port_count = port
    if len(matches) == 1:
        return without_missing(matches[0])
    if len(matches) == port_count:
        return without_missing(matches[port_index])

    if not stated:
        raise FormatError(
            f"has {len(fields)} blocks and does not say their frequencies; "
            "list them as block_frequencies, or choose one with frequency_block (from 1)"
        )
    if matches:
        raise FormatError(
            f"has {len(matches)} blocks at {frequency / 1e9:g} GHz, and serves {port_count} element(s); if the blocks "
            "are ports, name the file in `paths` once for each, or else choose one with frequency_block"
        )
    gigahertz = ", ".join(f"{hertz / 1e9:g}" for hertz in stated[:20])
    if len(stated) > 20:
        gigahertz += ", ..."
    raise FormatError(
        f"lacks the frequency {frequency / 1e9:g} GHz: it has {gigahertz} GHz; "
        "export that frequency, or choose another block to stand in for it with frequency_block (from 1)"
    )
