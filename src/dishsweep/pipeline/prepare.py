"""Before any job starts: take the folder, find what can be reused, and write the plan."""

import shutil
import uuid
from contextlib import suppress
from pathlib import Path

from dishsweep.advice.warnings import design_warnings
from dishsweep.cluster.lifetime import own_run
from dishsweep.design.batches import distinct_batches
from dishsweep.design.design import Design
from dishsweep.design.footprint import refuse_too_large
from dishsweep.design.keys import digest
from dishsweep.errors import DishsweepError
from dishsweep.pipeline.plan import Plan, read_stamp
from dishsweep.pipeline.remote import fingerprint
from dishsweep.report.contents import figure_names
from dishsweep.store import beam_cache
from dishsweep.store.files import replacing
from dishsweep.store.folder import ResultsFolder
from dishsweep.store.seal import Seal, damage, is_true_copy, refuse_newer, root_attributes


class Preparation:
    """A run as planned. `notes` say what is reused and what is repaired; `due` are the jobs that must run.

    Planning changes nothing but stamps that are out of date, so a dry run may do it. The folder's lock is
    held for as long as this object lives.
    """

    def __init__(self, design: Design, folder: ResultsFolder) -> None:
        self.design, self.folder, figures = design, folder, figure_names(design)
        folder.refuse_foreign([folder.survey, folder.table, folder.report, *_plot_files(folder, figures)])
        refuse_newer(folder.survey)
        self._lock = folder.lock() if folder.work.exists() else None
        if self._lock is not None:
            folder.recover()
        kept = [file for place in (folder.root / "basis", folder.work / "beams") for file in place.rglob("*")]
        footprint = refuse_too_large(design, folder.root, sum(file.stat().st_size for file in kept))
        warnings = design_warnings(design)

        keys, whole, self.notes = _take_stock(design, folder)
        results = digest(fingerprint(), design.resolved(), keys, warnings)
        keys |= dict.fromkeys(["aggregate", "report", *(f"plots-{group}" for group in figures)], results)
        if (broken := damage(folder.survey)) and folder.survey.exists():
            self.notes.append(f"{broken[0]}; it will be written again.")
        whole["aggregate"] = not broken and root_attributes(folder.survey).get("results_key") == results
        whole["basis"] &= all(is_true_copy(folder.root / copy) for copy in design.inputs.values())
        self.due = [job for job, key in keys.items() if not (whole.get(job, True) and _is_done(folder, job, key))]
        for job in self.due:
            folder.stamp(job).unlink(missing_ok=True)

        cluster = design.config.cluster
        self.plan = Plan(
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

    def commit(self) -> None:
        """Make the folder ready for the jobs."""
        self._lock = self._lock or self.folder.lock()
        own_run()
        with suppress(OSError, ValueError, TypeError):  # plots that this survey no longer has would pass for its own
            earlier = _plot_files(self.folder, Plan.read(self.folder).figures)
            for file in set(earlier) - set(_plot_files(self.folder, self.plan.figures)):
                file.unlink(missing_ok=True)
        self.plan.write(self.folder)
        _copy_inputs(self.design, self.folder)


def _plot_files(folder: ResultsFolder, figures: dict[str, list[str]]) -> list[Path]:
    return [file for names in figures.values() for name in names for file in folder.plot_files(name)]


def _take_stock(design: Design, folder: ResultsFolder) -> tuple[dict[str, str], dict[str, bool], list[str]]:
    """The keys of the basis and synthesis jobs, whether each one's results are whole, and a word on them."""
    planes, notes, reused = [design.keys.plane(plane) for plane in design.sweep.planes], [], 0
    for store in map(folder.basis, planes):
        lines = damage(store)
        reused += not lines
        if lines and store.exists() and ((seal := Seal.read(store)) is None or seal.complete):
            notes.append(f"{lines[0]}; it will be computed again.")
    keys, whole = {"basis": digest(planes)}, {"basis": reused == len(planes)}
    beams = total = 0
    for method, batches in distinct_batches(design).items():
        wanted = [pair for plane in design.sweep.planes for pair in zip(batches.keys(plane), batches.rows, strict=True)]
        found = [rows.stop - rows.start for key, rows in wanted if beam_cache.is_whole(folder.batch(key))]
        keys[f"synthesize-{method}"] = digest([key for key, _ in wanted])
        whole[f"synthesize-{method}"] = len(found) == len(wanted)
        beams, total = beams + sum(found), total + len(design.sweep.planes) * len(design.sweep.scans)
    return (keys, whole, [*notes, f"Reused {reused:,} of {len(planes):,} planes and {beams:,} of {total:,} beams."])


def _is_done(folder: ResultsFolder, job: str, key: str) -> bool:
    done_as, files = read_stamp(folder, job)
    return done_as == key and all(files.values())


def _copy_inputs(design: Design, folder: ResultsFolder) -> None:
    for name, copy in design.inputs.items():
        if not is_true_copy(folder.root / copy):
            with replacing(folder.root / copy) as draft:
                shutil.copyfile(design.folder / name, draft)
            if not is_true_copy(folder.root / copy):
                raise DishsweepError(f"{design.folder / name} changed while it was being read; run the command again")
