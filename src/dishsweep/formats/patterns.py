"""Feed pattern files: which reader takes which, and the choice of a block."""

import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from dishsweep.formats import cst_ffs, cst_text, feko_ffe, field_table, grasp_cut, grasp_sph, hfss_ffd
from dishsweep.formats.element_list import is_element_list
from dishsweep.formats.far_field import FarField
from dishsweep.formats.text import FormatError, naming, read_text

MOST_BYTES = 250_000_000
SAME_FREQUENCY = 1e-4


def _read_table(text: str) -> list[FarField]:
    if is_element_list(text):
        raise FormatError("is HFSS's list of elements, not a pattern; give it as `paths`, or as the array's `file`")
    return cst_text.read(text) if cst_text.recognizes(text) else field_table.read(text)


READERS: dict[str, Callable[[str], list[FarField]]] = {
    ".cut": grasp_cut.read,
    ".sph": grasp_sph.read,
    ".ffs": cst_ffs.read,
    ".ffd": hfss_ffd.read,
    ".ffe": feko_ffe.read,
    **dict.fromkeys([".txt", ".csv", ".tsv", ".dat", ".tab"], _read_table),
}

_INSTEAD = {
    ".efe .hfe": "holds a near field; export the far field as .ffe",
    ".nfd .and .nfs": "holds a near field; export the far field as .ffd or .ffs",
    ".grd": "is a GRASP grid; export spherical cuts as .cut, or a .sph",
    ".swe": "holds spherical waves in a form that is not read; export a .sph or a .cut",
    ".out .nec": "is a solver's own input or listing; export a .ffe, or a .csv of θ, φ and complex Eθ and Eφ",
    ".msi .pln .ant .adf .pat .nsma .prn .edx": "is a planning pattern, with no phase; export the complex far field",
    ".uan .fz .ff .rpt .nsi": "is of a format that is not read; export a .csv of θ, φ and complex Eθ and Eφ",
    ".mat .h5 .hdf5 .npz .npy .nc .fits .xls .xlsx .ods": "is not text; save a .csv of θ, φ and complex Eθ and Eφ",
    ".aedt .aedtz .xml .json": "is a project or a description; export the far field, from HFSS as .ffd",
    ".cst .ffm": "is CST's own; export a farfield source as .ffs",
    ".fek .bof .cfx": "is FEKO's own; export the far field as .ffe",
    ".tor .tci .gxp": "is a GRASP project; export spherical cuts as .cut",
}


def read_far_fields(path: Path) -> list[FarField]:
    """Every block of a pattern file. Its ending names its format."""
    with naming(path):
        ending = path.suffix.lower()
        if re.fullmatch(r"\.(s\d+p|ts)", ending):
            raise FormatError("holds S-parameters, not a pattern; give it as feed.s_parameters")
        if ending not in READERS:
            unknown = f"has an unknown ending; a pattern file ends in {', '.join(READERS)}"
            raise FormatError(next((told for endings, told in _INSTEAD.items() if ending in endings.split()), unknown))
        with np.errstate(all="ignore"):  # a number out of range is refused once the field is known
            return READERS[ending](read_text(path, MOST_BYTES))


def choose_block(
    fields: list[FarField],
    frequency: float,
    block: int | None,
    labels: list[float] | None,
    port: tuple[int, int] = (0, 1),
) -> FarField:
    """The field for `frequency`: the `block` given (from 1), or the one that the file or the `labels` name.

    `port` is which of how many elements name this file. If it has as many blocks for the frequency, each takes its own.
    """
    if labels is not None:
        if len(labels) != len(fields):
            raise FormatError(f"has {len(fields)} block(s), but block_frequencies names {len(labels)}")
        fields = [replace(field, frequency=label) for field, label in zip(fields, labels, strict=True)]
    if block is not None:
        if block > len(fields):
            raise FormatError(f"has {len(fields)} block(s), so there is no frequency_block {block}")
        return fields[block - 1]
    known = sorted({field.frequency for field in fields if field.frequency is not None})
    matches = [field for field in fields if not known or abs((field.frequency or 0) / frequency - 1) < SAME_FREQUENCY]
    if len(matches) in (1, port[1]):
        return matches[port[0] % len(matches)]
    if not known:
        raise FormatError(
            f"has {len(fields)} blocks and does not say their frequencies; "
            "list them as block_frequencies, or choose one with frequency_block (from 1)"
        )
    if matches:
        raise FormatError(
            f"has {len(matches)} blocks at {frequency / 1e9:g} GHz, and serves {port[1]} element(s); if they are its "
            "ports, name it in `paths` once for each, or else choose one with frequency_block"
        )
    held = ", ".join(f"{f / 1e9:g}" for f in known[:20]) + ", ..." * (len(known) > 20)
    raise FormatError(
        f"lacks the frequency {frequency / 1e9:g} GHz: it has {held} GHz; "
        "export that frequency, or use one of these for it with frequency_block (from 1)"
    )
