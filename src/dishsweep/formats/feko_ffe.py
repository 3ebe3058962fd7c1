"""Read Altair FEKO's `.ffe`. It has a block for each frequency, and its comments start with **.

    #Frequency: 1.2E+10
    #Coordinate System: Spherical
    #No. of Theta Samples: 37
    #No. of Phi Samples: 73
    #  "Theta"  "Phi"  "Re(Etheta)"  "Im(Etheta)"  "Re(Ephi)"  "Im(Ephi)"  ...  "Directivity(Total)"

The rows of the block follow, with the angles in degrees, the fields in volts, and the totals in dBi.
"""

import re

import numpy as np

from dishsweep.formats.far_field import FarField, vectors_of
from dishsweep.formats.missing_samples import marked_levels, marked_numbers
from dishsweep.formats.text import FormatError, Lines
from dishsweep.optics.power.radiated import gain_of

_FIELD_COLUMNS = {"re(etheta)", "im(etheta)", "re(ephi)", "im(ephi)"}


def read(text: str, earlier: bool = False) -> list[FarField]:
    """Return every block of the file. `earlier` asks for the reading of solver versions 1 and 2."""
    lines = Lines(text, "**")
    fields = []
    while len(lines):
        fields.append(_read_block(lines, earlier))
    return fields


def _read_block(lines: Lines, earlier: bool) -> FarField:
    number = lines.number
    keys, names = _read_header(lines)
    if "near" in keys.get("file type", ""):
        raise FormatError("holds a near field; export the far field")
    if keys.get("coordinate system", "spherical") != "spherical" or keys.get("result type") == "rcs":
        raise FormatError(f"line {number}: is not an antenna's far field; export the far field on a grid of θ and φ")
    bad_header = (
        f"line {number}: expected a header with the frequency, sample counts and column names; export the file again"
    )
    try:
        frequency = float(keys["frequency"])
        count = int(keys["no. of theta samples"]) * int(keys["no. of phi samples"])
    except (KeyError, ValueError):
        raise FormatError(bad_header) from None
    if count < 1 or not 0 < frequency < np.inf or names[:2] != ["theta", "phi"]:
        raise FormatError(bad_header)
    if not _FIELD_COLUMNS.issubset(names):
        raise FormatError("has no phase: the columns Re and Im of Etheta and Ephi are missing; export the fields")

    columns = dict(zip(names, lines.rows(count, len(names)).T, strict=True))
    theta, phi = columns["theta"], columns["phi"]
    e_theta = columns["re(etheta)"] + 1j * columns["im(etheta)"]
    e_phi = columns["re(ephi)"] + 1j * columns["im(ephi)"]
    vectors = vectors_of(theta, phi, e_theta, e_phi, "spherical")
    missing = marked_numbers(np.column_stack([columns[name] for name in _FIELD_COLUMNS]))
    if not earlier:  # The level is taken from a row that has no marker.
        for name in names:
            if name.endswith("(total)"):
                columns[name] = np.where(missing | marked_levels(columns[name]), -np.inf, columns[name])
        columns = {name: values for name, values in columns.items() if np.isfinite(values).any()}
    power, lossy = _stated_level(columns, vectors)
    return FarField(theta, phi, vectors, frequency, power, missing=missing, unit="volt", lossy=lossy)


def _read_header(lines: Lines) -> tuple[dict[str, str], list[str]]:
    """Take the lines that start with #. Return their keys and values, and the columns' names, all in lower case."""
    keys: dict[str, str] = {}
    names: list[str] = []
    while lines.peek().startswith("#"):
        line = lines.take().lstrip("#").strip().lower()
        if not line.startswith('"'):
            key, _, value = line.partition(":")
            keys[key.strip()] = value.strip()
        elif not names:
            names = re.findall(r'"([^"]*)"', line)
    return keys, names


def _stated_level(columns: dict[str, np.ndarray], vectors: np.ndarray) -> tuple[float | None, bool]:
    """Return `FarField.power` and `FarField.lossy`, from the peak of the total directivity, or else of a total gain."""
    totals = [name for name in columns if name.endswith("(total)")]
    if not totals:
        return None, False
    directivities = [name for name in totals if "directivity" in name]
    name = directivities[0] if directivities else totals[0]
    total_db = np.clip(columns[name], -300, 300)
    power = float(gain_of(vectors)[total_db.argmax()] / 10 ** (total_db.max() / 10))
    return power, not directivities
