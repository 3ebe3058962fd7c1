"""`dishsweep verify` and `dishsweep archive`."""

import json
from collections.abc import Iterator
from pathlib import Path

from dishsweep.errors import DamagedError
from dishsweep.formats.tables import in_study
from dishsweep.pipeline.plan import read_manifests
from dishsweep.store.folder import ResultsFolder
from dishsweep.store.location import Location
from dishsweep.store.seal import root_attributes
from dishsweep.store.survey_store import Layout
from dishsweep.store.upkeep import find_damage, write_archive
from dishsweep.survey import Survey

_MOST_LINES = 200


def verify(path: Path) -> str:
    """Returns what there is to say of a survey that is whole."""
    location, remark = Location(path), ""
    lines, key = find_damage(location), root_attributes(location.survey).get("results_key")
    if isinstance(location.root, Path) and (folder := ResultsFolder(location.root)).plan.exists():
        manifests, (planned, plots) = read_manifests(folder), _planned(folder)
        lines += [f"{file} is missing or has been changed" for manifest in manifests for file in manifest.changed]
        known = {file for manifest in manifests if manifest.key == key for file in manifest.files}
        drawn = {
            folder.report,
            *plots,
            *(file for manifest in manifests for file in manifest.files if file.parent.name == "plots"),
        }
        lines += [
            f"{file} is not known to be of this survey" for file in sorted(drawn - known) if key and file.exists()
        ]
        if planned not in (None, key):
            remark = " But it is of an earlier config: the latest run did not finish. Run the same command to resume."
        elif not folder.report.exists() or not folder.table.exists():
            remark = " The run stopped before its table, plots or page were done."
    if lines:
        fix = (
            "`dishsweep run` with the same config repairs it"
            if path.is_dir() and not location.is_archive
            else "restore the archive from a copy"
        )
        raise DamagedError("\n".join([*lines[:_MOST_LINES], f"{len(lines):,} damaged file(s) or store(s); {fix}"]))
    if additions := location.additions():
        remark += f" The survey also holds additions of your own, which are not checked: {additions}."
    return f"{path} is whole.{remark}"


def _planned(folder: ResultsFolder) -> tuple[str | None, list[Path]]:
    """The key and the plots of the latest run's survey, as far as its plan can be read."""
    try:
        plan = json.loads(folder.plan.read_bytes())
        return plan["keys"]["aggregate"], [
            f for names in plan["figures"].values() for n in names for f in folder.plot_files(n)
        ]
    except (ValueError, KeyError, TypeError, AttributeError):
        return None, []


def archive(path: Path, target: Path, with_basis: bool) -> None:
    survey = Survey(Location(path))
    write_archive(survey.location, target, with_basis, _rows(survey))


def _rows(survey: Survey) -> Iterator[tuple[object, ...]]:
    varied = survey.study.varied if survey.study else {}
    for number in range(len(survey.study.merit) if survey.study else 1):
        one = survey.of_design(number if varied else None)
        judgement = one.verdict.judgement
        yield from in_study(varied, number, Layout.of(one.design).rows(judgement.status, judgement.values))
