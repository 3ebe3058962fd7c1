"""Read the metadata that PyAEDT, or HFSS itself, writes beside an array's embedded patterns.

The JSON form has an entry for each port. Its powers are in watts, by frequency, and its location is in metres:

    {"element_pattern": {"A[1,1]1:1": {"file_name": "field_0.ffd", "location": [0.01, 0, 0],
                                       "incident_power": {"30000000000.0": 1.0}}},
     "touchstone_file": "array.s4p"}

The XML form says the same of each port, and names no Touchstone file:

    <ElementPatterns><Source name="A[1,1]1:1"><Filename>field_0.ffd</Filename>
      <ReferenceLocation>0.01,0,0</ReferenceLocation>
      <PowerInfo><Power Freq="30GHz"><IncidentPower>1</IncidentPower></Power></PowerInfo>
"""

import json
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from dishsweep.formats.patterns import SAME_FREQUENCY
from dishsweep.formats.quantities import NUMBER, Distance, parse_frequency, parse_length, parse_power
from dishsweep.formats.text import UNDECODED, FormatError, naming, read_text

ENDINGS = (".json", ".xml")
_MOST_BYTES = 50_000_000  # The metadata of 5,000 ports at 50 frequencies is smaller than this.
_Z_TOLERANCE = 2e-6  # metres; PyAEDT rounds a location to 1 µm


@dataclass(frozen=True)
class Source:
    """This is one port: its name, its pattern's file, its place (x, y, z), and its incident watts by hertz."""

    name: str
    file: str
    location: tuple[Distance, Distance, Distance]
    incident_powers: dict[float, float]

    def incident_power(self, frequency: float) -> float:
        """Return the watts that were incident at a frequency in Hz. A power that never varies holds everywhere."""
        for hertz, watts in self.incident_powers.items():
            if abs(hertz / frequency - 1) < SAME_FREQUENCY:
                return watts
        powers = set(self.incident_powers.values())
        if len(powers) != 1:
            raise FormatError(
                f"has no incident power for {self.name[:40]!r} at {frequency / 1e9:g} GHz; export it again"
            )
        return powers.pop()


@dataclass(frozen=True)
class Metadata:
    """These are the array's ports in the file's order, and the name of its Touchstone file, which may be empty."""

    sources: list[Source]
    touchstone: str = ""


def read_metadata(path: Path) -> Metadata:
    """Return what a JSON or an XML file says of a flat array."""
    text = read_text(path, _MOST_BYTES).strip()
    with naming(path):
        metadata = _from_xml(text) if path.suffix.lower() == ".xml" else _from_json(text)
        if not metadata.sources:
            raise FormatError("lists no element pattern; export the antenna's metadata again")
        first_z = metadata.sources[0].location[2].value
        for source in metadata.sources:
            if abs(source.location[2].value - first_z) > _Z_TOLERANCE:
                raise FormatError(
                    f"the z of {source.name[:40]!r} differs from the first port's, but the array must be flat; "
                    "export it in a coordinate system whose z is the array's axis"
                )
    return metadata


def _from_json(text: str) -> Metadata:
    try:
        data = json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        raise FormatError(f"line {error.lineno}: is not JSON: {error.msg}; export it again") from None
    except (RecursionError, ValueError):
        raise FormatError("is not JSON that can be read; export it again") from None
    entries = data.get("element_pattern") if isinstance(data, dict) else None
    if not isinstance(entries, dict):
        raise FormatError("has no `element_pattern`, so it is not PyAEDT's metadata; give pyaedt_antenna_metadata.json")
    sources = []
    for name, entry in entries.items():
        values = entry if isinstance(entry, dict) else {}
        sources.append(_source(name, values.get("file_name"), values.get("location"), values.get("incident_power")))
    touchstone = data.get("touchstone_file")
    return Metadata(sources, _file_name(touchstone) if isinstance(touchstone, str) else "")


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Return a JSON object. One that names a port twice would silently lose the first."""
    values: dict[str, Any] = {}
    for key, value in pairs:
        if key in values:
            raise FormatError(f"has the key {key[:40]!r} twice; export it again")
        values[key] = value
    return values


def _from_xml(text: str) -> Metadata:
    if "<!DOCTYPE" in text.upper():  # Its entities could expand without end.
        raise FormatError("has a DOCTYPE, which HFSS does not write; give the file as it was exported")
    try:
        # The text is already decoded, so the encoding that it declares no longer applies.
        root = ElementTree.fromstring(re.sub(r"\A<\?xml[^>]*>", "", text))
    except ElementTree.ParseError as error:
        raise FormatError(f"line {error.position[0]}: is not XML, or is truncated; export it again") from None
    sources = []
    for node in root.iterfind(".//{*}ElementPatterns/{*}Source"):
        powers = {}
        for power in node.iterfind(".//{*}Power"):
            if watts := (power.findtext("{*}IncidentPower") or "").strip():
                powers[power.get("Freq")] = watts
        location = (node.findtext("{*}ReferenceLocation") or "").split(",")
        sources.append(_source(node.get("name", ""), node.findtext("{*}Filename"), location, powers))
    return Metadata(sources)


def _source(name: str, file: object, location: object, powers: object) -> Source:
    """Return a port from the values that either form gives."""
    port = f"the port {name[:40]!r}"
    if not isinstance(file, str) or not file.strip():
        raise FormatError(f"{port} names no pattern file; export it again")
    if not isinstance(location, list) or len(location) != 3:
        raise FormatError(f"{port} has no location with x, y and z; export it again")
    if powers and not isinstance(powers, dict):
        raise FormatError(f"{port} does not give its incident power by frequency; export it again")
    stated = powers if isinstance(powers, dict) else {}
    try:
        x, y, z = (_quantity(length, "m", parse_length) for length in location)
        watts_by_hertz = {
            _quantity(frequency, "Hz", parse_frequency): _quantity(watts, "W", parse_power)
            for frequency, watts in stated.items()
            if watts is not None
        }
    except ValueError as error:
        raise FormatError(f"{port}: {error}") from None
    return Source(name, _file_name(file), (x, y, z), watts_by_hertz)


def _quantity(value: object, unit: str, parse: Callable[[str], Any]) -> Any:
    """Parse a number or a text. It is in `unit` unless it names its own."""
    text = str(value).strip()
    return parse(f"{text} {unit}" if re.fullmatch(NUMBER, text) else text)


def _file_name(name: str) -> str:
    """Return a file's name with forward slashes. PyAEDT mostly runs on Windows."""
    if UNDECODED in name or not name.strip().isprintable():
        raise FormatError(f"the file name {name[:60]!r} has a character that cannot be read; save it as UTF-8")
    return name.strip().replace("\\", "/")
