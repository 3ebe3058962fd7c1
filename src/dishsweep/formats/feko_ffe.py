"""Altair FEKO's `.ffe`: blocks of `#Key: value` lines, quoted column names, and rows."""

import re

import numpy as np

from dishsweep.formats.far_field import FarField, vectors_of
from dishsweep.formats.text import FormatError, Lines
from dishsweep.optics.power.radiated import gain_of


def read(text: str) -> list[FarField]:
    lines, fields = Lines(text, "**"), []
    while len(lines):
        number = lines.number
        keys, names = _header(lines)
        if "near" in keys.get("file type", ""):
            raise FormatError("holds a near field; export the far field")
        if keys.get("coordinate system", "spherical") != "spherical" or keys.get("result type") == "rcs":
            raise FormatError(f"line {number}: is not an antenna's far field on a grid of θ and φ; export that")
        try:
            frequency = float(keys["frequency"])
            count = int(keys["no. of theta samples"]) * int(keys["no. of phi samples"])
        except (KeyError, ValueError):
            count, frequency = 0, 0.0
        if count < 1 or not 0 < frequency < np.inf or names[:2] != ["theta", "phi"]:
            raise FormatError(f"line {number}: expected a header with the frequency, sample counts and column names")
        if not {"re(etheta)", "im(etheta)", "re(ephi)", "im(ephi)"} <= set(names):
            raise FormatError("has no phase: the columns Re and Im of Etheta and Ephi are missing; export the fields")
        columns = dict(zip(names, lines.rows(count, len(names)).T, strict=True))
        one, two = (columns[f"re(e{axis})"] + 1j * columns[f"im(e{axis})"] for axis in ("theta", "phi"))
        vectors = vectors_of(columns["theta"], columns["phi"], one, two, "spherical")
        totals = sorted(
            (name for name in names if name.endswith("(total)")), key=lambda name: "directivity" not in name
        )
        total, lossy = (
            (np.clip(columns[totals[0]], -300, 300), "directivity" not in totals[0]) if totals else (None, False)
        )
        power = None if total is None else float(gain_of(vectors)[total.argmax()] / 10 ** (total.max() / 10))
        fields.append(FarField(columns["theta"], columns["phi"], vectors, frequency, power, unit="volt", lossy=lossy))
    return fields


def _header(lines: Lines) -> tuple[dict[str, str], list[str]]:
    keys: dict[str, str] = {}
    names: list[str] = []
    while lines.peek().startswith("#"):
        line = lines.take().lstrip("#").strip().lower()
        if line.startswith('"'):
            names = names or re.findall(r'"([^"]*)"', line)
        else:
            key, _, value = line.partition(":")
            keys[key.strip()] = value.strip()
    return keys, names
