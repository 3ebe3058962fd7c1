"""`dishsweep verify` and `dishsweep archive`."""

import io
from pathlib import Path

from dishsweep.errors import DamagedError
from dishsweep.formats.tables import write_metrics
from dishsweep.pipeline.plan import read_stamp
from dishsweep.store.folder import ResultsFolder
from dishsweep.store.location import Location
from dishsweep.store.survey_store import BEAM
from dishsweep.store.upkeep import find_damage, write_archive
from dishsweep.survey import open_survey

_MOST_LINES = 200


def verify(path: Path) -> None:
    location = Location(path)
    lines = find_damage(location)
    if isinstance(location.root, Path):
        folder = ResultsFolder(location.root)
        for stamp in sorted(folder.stamp("*").parent.glob("[a-z]*")):
            files = read_stamp(folder, stamp.name)[1]
            lines += [f"{file} is missing or has been changed" for file, intact in files.items() if not intact]
    if lines:
        fix = "`dishsweep run` with the same config repairs it" if path.is_dir() else "restore the archive from a copy"
        raise DamagedError("\n".join([*lines[:_MOST_LINES], f"{len(lines):,} damaged file(s) or store(s); {fix}"]))


def archive(path: Path, target: Path, with_basis: bool) -> None:
    survey, table = open_survey(path), io.StringIO()
    judgement = survey.verdict.judgement
    write_metrics(table, [survey.dataset[axis].values for axis in BEAM], judgement.status, dict(judgement.values))
    write_archive(survey.location, target, with_basis, table.getvalue())
