"""Before any job starts: plan the run, find what can be reused, and make the folder ready."""

import json
import shutil
from collections.abc import Collection, Iterable
from contextlib import suppress
from pathlib import Path

from dishsweep.advice.warnings import design_warnings
from dishsweep.cluster.remote import fingerprint
from dishsweep.cluster.tasks import Runner
from dishsweep.design.design import Design
from dishsweep.design.job_size import refuse_too_large
from dishsweep.design.keys import digest
from dishsweep.design.study import Study
from dishsweep.errors import DishsweepError
from dishsweep.pipeline.inventory import Inventory, files_of
from dishsweep.pipeline.plan import Plan, is_drawing, method_jobs, read_manifests
from dishsweep.pipeline.refine import Refined
from dishsweep.report.contents import figure_names
from dishsweep.store.checksums import damage, is_true_copy, refuse_newer, root_attributes
from dishsweep.store.files import remove, replacing
from dishsweep.store.folder import ResultsFolder


def plan_of(study: Study, folder: ResultsFolder) -> Plan:
    """Return the plan, which follows from the config alone."""
    first = study.designs[0]
    methods = method_jobs(first)
    figures = figure_names(first, bool(study.varied))
    warnings = study.skipped if study.varied else design_warnings(first)
    keys = {"basis": digest([store.name for store in _planes(study.designs, folder)])}
    for job, method in methods.items():
        keys[job] = digest([file.name for file in _batches(study.designs, method, folder)])
    if not study.config.keep_basis:  # the basis job then solves the beams too
        keys["basis"] = digest(keys)
    results = digest(fingerprint(), study.resolved(), study.record(), keys, warnings)
    if study.config.goal.refine:
        keys["refine"] = results
    for job in ("aggregate", *(f"plots-{group}" for group in figures), "report"):
        keys[job] = results
    return Plan(study.resolved(with_cluster=True), study.record(), warnings, keys, methods, figures)


class Preparation:
    """A plan, set against what the folder holds. Nothing changes until `commit`, so a dry run may make one.

    `due` lists the jobs that must run, and `notes` say what is reused and what is repaired. `missing_share` is the part
    of the planes and beams that must be computed. `on_workers` may be used to check large stores.
    """

    def __init__(
        self, study: Study, folder: ResultsFolder, on_workers: Runner | None = None, own_cluster: bool = True
    ) -> None:
        self.study = study
        self.folder = folder
        self.plan = plan = plan_of(study, folder)
        plots = [file for name in plan.plots for file in folder.plot_files(name)]
        folder.refuse_foreign([folder.survey, folder.table, folder.report, *plots])
        refuse_newer(folder.survey)
        self._manifests = read_manifests(folder)
        self._inputs = {design.folder / name: copy for design in study.designs for name, copy in design.inputs.items()}

        planes = _planes(study.designs, folder)
        beams = {job: _batches(study.designs, method, folder) for job, method in plan.methods.items()}
        refined = self._refined_planes()
        self._inventory = Inventory.of(_merged([planes, refined]), on_workers)
        self.job_size = refuse_too_large(study, folder.root, self._inventory.size, own_cluster)
        self.notes = list(self._inventory.notes)
        self.missing_share = self._note_reuse(planes, beams)

        needs = {"basis": self._kept_files(planes), "refine": self._kept_files(refined)}
        needs["refine"] += [file for files in refined.values() for file in files]
        needs |= {job: list(files) for job, files in beams.items()}
        whole = {job: self._inventory.whole.issuperset(paths) for job, paths in needs.items()}
        whole["basis"] &= all(is_true_copy(folder.root / copy) for copy in self._inputs.values())
        whole["aggregate"] = self._survey_is_current()
        done = {
            manifest.path.name
            for manifest in self._manifests
            if manifest.key == plan.keys.get(manifest.job) and whole.get(manifest.job, True) and not manifest.changed
        }
        self.due = [job for job in plan.keys if job not in done]

    def _refined_planes(self) -> dict[Path, list[Path]]:
        """Return the planes of the designs that an earlier refinement added to, with their batches."""
        designs = Refined.read(self.folder, self.plan.keys["aggregate"]).designs(self.study)
        pairs = zip(designs, self.study.designs, strict=True)
        return _planes([grown for grown, swept in pairs if grown is not swept], self.folder)

    def _kept_files(self, planes: dict[Path, list[Path]]) -> list[Path]:
        """Return what is kept of some planes: their stores or, with `keep_basis: false`, their beams."""
        if self.study.config.keep_basis:
            return list(planes)
        return [file for files in planes.values() for file in files]

    def _note_reuse(self, planes: Collection[Path], beams: dict[str, dict[Path, int]]) -> float:
        """Add a note on what is reused, and return the share that is not."""
        counts = {file: count for files in beams.values() for file, count in files.items()}
        all_beams = sum(counts.values())
        reused_beams = sum(counts[file] for file in self._inventory.whole.intersection(counts))
        reused_planes = len(self._inventory.whole.intersection(planes))
        self.notes.append(
            f"Reused {reused_planes:,} of {len(planes):,} planes and {reused_beams:,} of {all_beams:,} beams."
        )
        if not self.study.config.keep_basis:
            return 1 - reused_beams / all_beams
        return 1 - min(reused_beams / all_beams, reused_planes / len(planes))

    def _survey_is_current(self) -> bool:
        survey = self.folder.survey
        broken = damage(survey)
        if broken and survey.exists():
            self.notes.append(f"{broken[0]}; it will be written again.")
        return not broken and root_attributes(survey).get("results_key") == self.plan.keys["aggregate"]

    def commit(self) -> None:
        """Make the folder ready for the jobs. Call it only with the folder's lock."""
        if read_manifests(self.folder) != self._manifests:
            raise DishsweepError(f"{self.folder.root} was changed by another run just now; run the command again")
        self.folder.recover()
        self._inventory.discard_broken()
        for manifest in self._manifests:
            current = manifest.path.name in self.plan.keys and manifest.job not in self.due
            if not current and not is_drawing(manifest.job):  # those of the plots stay for as long as the plots do
                manifest.path.unlink(missing_ok=True)
        self._drop_unlisted_plots()
        self.plan.write(self.folder.plan)
        self.folder.logs.mkdir(exist_ok=True)
        _copy_inputs(self._inputs, self.folder)

    def _drop_unlisted_plots(self) -> None:
        """Remove the plots of a run that was stopped. They have no manifest, and only that run's plan names them."""
        listed = {file for manifest in self._manifests for file in manifest.files}
        with suppress(OSError, ValueError, KeyError, TypeError, AttributeError):
            for names in json.loads(self.folder.plan.read_bytes())["figures"].values():
                for file in {file for name in names for file in self.folder.plot_files(Path(name).name)} - listed:
                    file.unlink(missing_ok=True)


def _planes(designs: list[Design], folder: ResultsFolder) -> dict[Path, list[Path]]:
    """Return the store of each plane, with the files of its beams."""
    return _merged(files_of(design, folder) for design in designs)


def _merged(each: Iterable[dict[Path, list[Path]]]) -> dict[Path, list[Path]]:
    merged: dict[Path, dict[Path, None]] = {}
    for stores in each:
        for store, batches in stores.items():
            merged.setdefault(store, {}).update(dict.fromkeys(batches))
    return {store: list(batches) for store, batches in merged.items()}


def _batches(designs: list[Design], method: int, folder: ResultsFolder) -> dict[Path, int]:
    """Return a method's files, with the number of beams in each."""
    return {
        folder.batch(key): rows.stop - rows.start
        for design in designs
        for plane in map(design.keys.plane, design.sweep.planes)
        for key, rows in zip(design.batches[method].keys(plane), design.batches[method].rows, strict=True)
    }


def forget_results(study: Study, folder: ResultsFolder, job: str) -> None:
    """Remove the planes or the beams that a job has stored, so that it computes them again."""
    methods = method_jobs(study.designs[0])
    stored: Iterable[Path] = ()
    if job == "basis":
        stored = _planes(study.designs, folder)
    elif job in methods:
        stored = _batches(study.designs, methods[job], folder)
    for path in stored:
        remove(path)


def _copy_inputs(inputs: dict[Path, str], folder: ResultsFolder) -> None:
    for path, copy in inputs.items():
        if not is_true_copy(folder.root / copy):
            with replacing(folder.root / copy) as draft:
                shutil.copyfile(path, draft)
            if not is_true_copy(folder.root / copy):
                raise DishsweepError(f"{path} changed while it was being read; run the command again")
