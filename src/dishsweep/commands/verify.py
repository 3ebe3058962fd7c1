"""`dishsweep verify` names every damaged file."""

import json
from pathlib import Path

from dishsweep.errors import DamagedError
from dishsweep.pipeline.plan import read_manifests
from dishsweep.store.checksums import root_attributes
from dishsweep.store.damage import find_damage
from dishsweep.store.folder import ResultsFolder
from dishsweep.store.location import Location

_MOST_LINES = 200  # At most this many damaged files are listed.


def verified(path: Path) -> str:
    """Return the message for a survey that is whole, or raise a DamagedError that lists the damage."""
    location = Location(path)
    damage = list(find_damage(location))
    survey_key = root_attributes(location.survey).get("results_key")
    sentences = [f"{path} is whole."]

    folder = ResultsFolder(location.root) if isinstance(location.root, Path) else None
    if folder is not None and folder.plan.exists():
        planned_key, planned_plots = _read_plan(folder)
        damage += _damaged_outputs(folder, survey_key, planned_plots)
        if planned_key is not None and planned_key != survey_key:
            sentences.append(
                "But it is from an earlier config: the latest run did not finish. Repeat that run to resume it."
            )
        elif not folder.report.exists() or not folder.table.exists():
            sentences.append("The run stopped before its table, plots or page were done.")

    if damage:
        if path.is_dir() and not location.is_archive:
            fix = "`dishsweep run` with the same config repairs it"
        else:
            fix = "restore the archive from a copy"
        raise DamagedError("\n".join([*damage[:_MOST_LINES], f"{len(damage):,} damaged file(s) or store(s); {fix}"]))
    additions = location.additions()
    if additions:
        sentences.append(f"The survey also holds additions of your own, which are not checked: {additions}.")
    return " ".join(sentences)


def _damaged_outputs(folder: ResultsFolder, survey_key: str | None, planned_plots: list[Path]) -> list[str]:
    """Return a line for each output that differs from its manifest, and for each plot or page of another survey."""
    manifests = read_manifests(folder)
    damage = [f"{file} is missing or has been changed" for manifest in manifests for file in manifest.changed]
    if not survey_key:
        return damage
    recorded_plots = {file for manifest in manifests for file in manifest.files if file.parent.name == "plots"}
    of_this_survey = {file for manifest in manifests if manifest.key == survey_key for file in manifest.files}
    for file in sorted({folder.report, *planned_plots, *recorded_plots} - of_this_survey):
        if file.exists():
            damage.append(f"{file} is not known to be of this survey")
    return damage


def _read_plan(folder: ResultsFolder) -> tuple[str | None, list[Path]]:
    """Return the key and the plot files of the latest run's survey, or None and no files if its plan is unreadable."""
    try:
        plan = json.loads(folder.plan.read_bytes())
        figure_names = [name for names in plan["figures"].values() for name in names]
        plots = [file for name in figure_names for file in folder.plot_files(name)]
        return plan["keys"]["aggregate"], plots
    except (ValueError, KeyError, TypeError, AttributeError):
        return None, []
