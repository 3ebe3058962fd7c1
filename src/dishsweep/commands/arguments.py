"""This module acts on the arguments that several commands share: the file to write, and the beam to show."""

import os
import re
from pathlib import Path
from typing import TYPE_CHECKING

from dishsweep.errors import DishsweepError

if TYPE_CHECKING:
    from dishsweep.stored.beam import StoredBeam
    from dishsweep.stored.survey import StoredSurvey


def check_output(path: Path, force: bool, endings: tuple[str, ...] = ()) -> None:
    """Refuse an output file that has none of the `endings`, or that exists and may not be replaced."""
    if endings and path.suffix.lower() not in endings:
        raise DishsweepError(f"{path}: the file's ending chooses the format; use one of {', '.join(endings)}")
    if path.is_dir() or (os.path.lexists(path) and not force):
        fix = "name another file, or replace it with --force" if path.is_file() else "name another file"
        raise DishsweepError(f"{path} exists; {fix}")


def free_png_name(stem: str) -> Path:
    """Return the first of stem.png, stem-2.png, stem-3.png, ... that does not exist."""
    path = Path(f"{stem}.png")
    number = 1
    while path.exists():
        number += 1
        path = Path(f"{stem}-{number}.png")
    return path


def select_beam(
    results: Path,
    method: str | None,
    defocus: str | None,
    theta: float | None,
    phi: float | None,
    frequency: str | None,
    beam_name: str | None,
    design: str | None,
) -> tuple["StoredSurvey", "StoredBeam"]:
    """Open the results, and return the survey of the chosen design and the chosen beam."""
    from dishsweep.formats.quantities import NUMBER, parse_frequency, parse_length
    from dishsweep.store.location import Location
    from dishsweep.stored.survey import StoredSurvey

    survey = StoredSurvey(Location(results)).of_design(design)
    if defocus and re.fullmatch(NUMBER, defocus):
        defocus += " lambda"
    try:
        length = parse_length(defocus) if defocus else None
        frequency_hz = parse_frequency(frequency) if frequency else None
    except ValueError as problem:
        raise DishsweepError(f"--defocus or --frequency: {problem}") from None
    defocus_wl = survey.design.antennas.wavelengths(length) if length else None
    return survey, survey.beam(method, defocus_wl, theta, phi, frequency_hz, beam=beam_name)
