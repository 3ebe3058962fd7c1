"""`dishsweep verify` names every damaged file."""

import json
from pathlib import Path

from dishsweep.errors import DamagedError
from dishsweep.pipeline.plan import read_manifests
from dishsweep.store.checksums import root_attributes
from dishsweep.store.damage import find_damage
from dishsweep.store.folder import ResultsFolder
from dishsweep.store.location import Location

_MOST_LINES = 200


def verified(path: Path) -> str:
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
