"""Before any job starts: take the folder, find what can be reused, and write the plan."""

import shutil
import uuid
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from dishsweep.config.checks import design_warnings
from dishsweep.config.design import Design, digest
from dishsweep.config.footprint import refuse_too_large
from dishsweep.errors import DishsweepError
from dishsweep.pipeline.batches import distinct_batches
from dishsweep.pipeline.lifetime import own_run
from dishsweep.pipeline.plan import Plan, read_stamp
from dishsweep.pipeline.remote import fingerprint
from dishsweep.report.contents import figure_names
from dishsweep.store import beam_cache
from dishsweep.store.files import remove, replacing
from dishsweep.store.folder import ResultsFolder
from dishsweep.store.seal import Seal, damage, is_true_copy, refuse_newer, root_attributes

if TYPE_CHECKING:
    from filelock import BaseFileLock


@dataclass(frozen=True)
class Prepared:
    """notes: what is reused and what is repaired. due: the jobs that must run. The run lasts as long as `lock`."""

    plan: Plan
    notes: list[str]
    due: list[str]
    lock: "BaseFileLock | None"


def default_folder(name: str) -> Path:
    """results/<name>, with whatever could not be part of one folder's name replaced."""
    safe = "".join(letter if letter.isalnum() or letter in " ._+-" else "_" for letter in name)
    return Path("results") / (safe.strip(" .")[:60] or "survey")


def prepare(design: Design, folder: ResultsFolder, dry: bool = False) -> Prepared:
    """A `dry` run takes no lock, and changes nothing but the stamps that are out of date."""
    figures = figure_names(design)
    plots = [
        folder.plots / f"{name}.{kind}"
        for names in figures.values()
        for name in names
        for kind in ("png", "pdf")
    ]
    folder.refuse_foreign([folder.survey, folder.table, folder.report, *plots])
    refuse_newer(folder.survey)
    kept = [file for place in (folder.root / "basis", folder.work / "beams") for file in place.rglob("*")]
    footprint = refuse_too_large(design, folder.root, sum(_size(file) for file in kept))
    warnings = design_warnings(design)
    lock = None if dry else folder.lock()
    if not dry:
        folder.recover()

    keys, whole, notes = _take_stock(design, folder)
    results = digest(fingerprint(), design.resolved(), keys, warnings)
    keys |= dict.fromkeys(["aggregate", "report", *(f"plots-{group}" for group in figures)], results)
    broken = damage(folder.survey)
    if broken and folder.survey.exists():
        notes.append(f"{broken[0]}; it will be written again.")
    whole["aggregate"] = not broken and root_attributes(folder.survey).get("results_key") == results
    due = [job for job, key in keys.items() if not (whole.get(job, True) and _is_done(folder, job, key))]
    for job in due:
        if job.startswith("plots-") and not dry:
            _remove_outdated_plots(folder, job, plots)
        folder.stamp(job).unlink(missing_ok=True)

    cluster = design.config.cluster
    plan = Plan(
        config=design.resolved(with_cluster=True),
        warnings=warnings,
        keys=keys,
        methods=list(distinct_batches(design)),
        figures=figures,
        local=cluster.kind == "local",
        workers=getattr(cluster, "workers", None),
        worker_bytes=footprint.worker,
        token=uuid.uuid4().hex,
    )
    if not dry:
        own_run()
        _copy_inputs(design, folder)
        plan.write(folder)
    return Prepared(plan, notes, due, lock)


def _size(file: Path) -> int:
    try:
        return file.stat().st_size
    except OSError:  # another run is still at work here
        return 0


def _take_stock(design: Design, folder: ResultsFolder) -> tuple[dict[str, str], dict[str, bool], list[str]]:
    """The keys of the basis and synthesis jobs, whether each one's results are whole, and a word on them."""
    planes, notes, reused = [design.plane_key(plane) for plane in design.planes], [], 0
    for store in map(folder.basis, planes):
        lines = damage(store)
        reused += not lines
        if lines and store.exists() and ((seal := Seal.read(store)) is None or seal.complete):
            notes.append(f"{lines[0]}; it will be computed again.")
    keys, whole = {"basis": digest(planes)}, {"basis": reused == len(planes)}
    beams = total = 0
    for method, batches in distinct_batches(design).items():
        wanted = [
            pair for plane in design.planes for pair in zip(batches.keys(plane), batches.rows, strict=True)
        ]
        found = [rows.stop - rows.start for key, rows in wanted if beam_cache.is_whole(folder.batch(key))]
        keys[f"synthesize-{method}"] = digest([key for key, _ in wanted])
        whole[f"synthesize-{method}"] = len(found) == len(wanted)
        beams, total = beams + sum(found), total + len(design.planes) * len(design.scans)
    return (
        keys,
        whole,
        [*notes, f"Reused {reused:,} of {len(planes):,} planes and {beams:,} of {total:,} beams."],
    )


def _is_done(folder: ResultsFolder, job: str, key: str) -> bool:
    done_as, files = read_stamp(folder, job)
    return done_as == key and all(files.values())


def _remove_outdated_plots(folder: ResultsFolder, job: str, wanted: list[Path]) -> None:
    """Plots that this survey no longer has would pass for its own. Only untouched ones of ours go."""
    for file, untouched in read_stamp(folder, job)[1].items():
        if untouched and file not in wanted and file.parent == folder.plots:
            remove(file)


def _copy_inputs(design: Design, folder: ResultsFolder) -> None:
    for name, copy in design.inputs.items():
        if not is_true_copy(folder.root / copy):
            with replacing(folder.root / copy) as draft:
                shutil.copyfile(design.folder / name, draft)
            if not is_true_copy(folder.root / copy):
                raise DishsweepError(
                    f"{design.folder / name} changed while it was being read; run the command again"
                )
