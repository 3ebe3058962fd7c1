"""Plan a run, find what it can reuse, and make its folder ready. All this is done before any job starts."""

import json
import shutil
from collections.abc import Collection, Iterable
from contextlib import suppress
from pathlib import Path

from dishsweep.advice.element_noise import study_noise_warnings
from dishsweep.advice.warnings import design_warnings
from dishsweep.cluster.remote import fingerprint
from dishsweep.cluster.tasks import Runner
from dishsweep.design.design import Design
from dishsweep.design.job_size import refuse_too_large
from dishsweep.design.keys import digest
from dishsweep.design.sheet_notes import sheet_warnings
from dishsweep.design.study import Study
from dishsweep.errors import DishsweepError
from dishsweep.pipeline.inventory import Inventory, check, files_of
from dishsweep.pipeline.other_scans import Source, planes_with_other_scans
from dishsweep.pipeline.plan import Plan, is_drawing, method_jobs, read_manifests
from dishsweep.pipeline.refine import Refined
from dishsweep.report.contents import figure_names
from dishsweep.store.checksums import damage, identity_of, is_true_copy, refuse_newer, root_attributes
from dishsweep.store.files import remove, replacing
from dishsweep.store.folder import ResultsFolder


def plan_of(study: Study, folder: ResultsFolder) -> Plan:
    """Return the plan, which follows from the config alone."""
    return _plan(study, *_planes_and_batches(study, folder))


def _plan(study: Study, planes: Collection[Path], beams: dict[str, dict[Path, int]]) -> Plan:
    """Return the plan of a study that has the stores `planes`, and whose jobs have the batches `beams`."""
    first = study.designs[0]
    methods = method_jobs(first)
    figures = figure_names(first, bool(study.varied))
    warnings = [*study.skipped, *study_noise_warnings(study)] if study.varied else design_warnings(first)
    warnings += sheet_warnings(study.designs)
    keys = {"basis": digest([store.name for store in planes])}
    for job, files in beams.items():
        keys[job] = digest([file.name for file in files])
    if not study.config.keep_basis:  # the basis job then solves the beams too
        keys["basis"] = digest(keys)
    results_key = digest(fingerprint(), study.resolved(), study.record(), keys, warnings)
    if study.config.goal.refine:
        keys["refine"] = results_key
    plot_jobs = [f"plots-{group}" for group in figures]
    for job in ["aggregate", *plot_jobs, "report"]:
        keys[job] = results_key
    return Plan(study.resolved(with_cluster=True), study.record(), warnings, keys, methods, figures)


class Preparation:
    """Compares a plan with what the folder holds. Nothing changes until `commit`, so a dry run may make one.

    `due` lists the jobs that must run, and `notes` say what is reused and what is repaired. `missing_share` is the part
    of the planes and beams that must be computed. `on_workers` may be used to check large stores.
    """

    def __init__(
        self, study: Study, folder: ResultsFolder, on_workers: Runner | None = None, own_cluster: bool = True
    ) -> None:
        self.study = study
        self.folder = folder
        planes, beams = _planes_and_batches(study, folder)
        self.plan = _plan(study, planes, beams)
        plots = [file for name in self.plan.plots for file in folder.plot_files(name)]
        folder.refuse_foreign([folder.survey, folder.table, folder.report, *plots])
        refuse_newer(folder.survey)
        self._manifests = read_manifests(folder)
        self._inputs = {design.folder / name: copy for design in study.designs for name, copy in design.inputs.items()}

        refined = self._refined_planes()
        self._survey_damage = damage(folder.survey)
        self._whole_survey = None if self._survey_damage else identity_of(folder.survey)
        all_planes = _merged([planes, refined]) if refined else planes
        self._inventory = Inventory.of(all_planes, on_workers, self._whole_survey)
        has_plans_key = root_attributes(folder.survey).get("results_key") == self.plan.keys["aggregate"]
        self._has_survey = has_plans_key and not self._survey_damage
        self.job_size = refuse_too_large(study, folder.root, self._inventory.size, own_cluster, self._has_survey)
        self.notes = list(self._inventory.notes)
        self.missing_share = self._note_reuse(planes, beams)

        needs = {job: list(files) for job, files in beams.items()}
        needs["basis"] = self._kept_files(planes)
        needs["refine"] = self._kept_files(refined) + _batches_in(refined)
        self.due = self._due_jobs(needs)

    def _due_jobs(self, needs: dict[str, list[Path]]) -> list[str]:
        """Return the jobs that must run. `needs` gives the stores and batches that each job must have left whole."""
        incomplete = {job for job, paths in needs.items() if not self._inventory.whole.issuperset(paths)}
        if not all(is_true_copy(self.folder.root / copy) for copy in self._inputs.values()):
            incomplete.add("basis")
        if not self._survey_is_current():
            incomplete.add("aggregate")
        done = set()
        for manifest in self._manifests:
            has_current_key = manifest.key == self.plan.keys.get(manifest.job)
            if has_current_key and manifest.job not in incomplete and not manifest.changed:
                done.add(manifest.path.name)
        return [job for job in self.plan.keys if job not in done]

    def _refined_planes(self) -> dict[Path, list[Path]]:
        """Return the planes of the designs that an earlier refinement added to, with their batches."""
        designs = Refined.read(self.folder, self.plan.keys["aggregate"]).designs(self.study)
        pairs = zip(designs, self.study.designs, strict=True)
        return _planes([grown for grown, swept in pairs if grown is not swept], self.folder)

    def _kept_files(self, planes: dict[Path, list[Path]]) -> list[Path]:
        """Return what is kept of some planes: their stores or, with `keep_basis: false`, their beams."""
        if self.study.config.keep_basis:
            return list(planes)
        return _batches_in(planes)

    def _note_reuse(self, planes: Collection[Path], beams: dict[str, dict[Path, int]]) -> float:
        """Add a note on what is reused, and return the share that is not."""
        counts = {file: count for files in beams.values() for file, count in files.items()}
        all_beams = sum(counts.values())
        reused_beams = sum(counts[file] for file in self._inventory.whole.intersection(counts))
        if reused_beams < all_beams:
            reused_beams += self._beams_of_other_scans()
        reused_planes = len(self._inventory.whole.intersection(planes))
        self.notes.append(
            f"Reused {reused_planes:,} of {len(planes):,} planes and {reused_beams:,} of {all_beams:,} beams."
        )
        if not self.study.config.keep_basis:
            return 1 - reused_beams / all_beams
        return 1 - min(reused_beams / all_beams, reused_planes / len(planes))

    def _beams_of_other_scans(self) -> int:
        """Return how many beams of the missing batches are in the batches of an earlier survey's scans."""
        sources_of: dict[Path, list[Source]] = {}
        for method in self.plan.methods.values():
            for others, plane_key in planes_with_other_scans(self.study.designs, method, self.folder):
                sources_of.update(zip(others.paths(plane_key), others.sources(plane_key), strict=True))
        needed = [source for path in sources_of.keys() - self._inventory.whole for source in sources_of[path]]
        whole = check(list({source.path for source in needed}), self._whole_survey).whole
        return sum(len(source.rows) for source in needed if source.path in whole)

    def _survey_is_current(self) -> bool:
        """Return whether survey.zarr is whole and belongs to this plan. Add a note if it is damaged."""
        survey = self.folder.survey
        broken = self._survey_damage
        if broken and survey.exists():
            self.notes.append(f"{broken[0]}; it will be written again.")
        return self._has_survey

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
            earlier_plan = json.loads(self.folder.plan.read_bytes())
            for names in earlier_plan["figures"].values():
                files = {file for name in names for file in self.folder.plot_files(Path(name).name)}
                for file in files - listed:
                    file.unlink(missing_ok=True)


def _planes(designs: list[Design], folder: ResultsFolder) -> dict[Path, list[Path]]:
    """Return the store of each plane, with the files of its beams."""
    return _merged(files_of(design, folder) for design in designs)


def _merged(several: Iterable[dict[Path, list[Path]]]) -> dict[Path, list[Path]]:
    """Merge several mappings from stores to their batches. Each batch is listed once, in its first place."""
    merged: dict[Path, list[Path]] = {}
    for planes in several:
        for store, batches in planes.items():
            merged.setdefault(store, []).extend(batches)
    return {store: list(dict.fromkeys(batches)) for store, batches in merged.items()}


def _batches_in(planes: dict[Path, list[Path]]) -> list[Path]:
    return [batch for batches in planes.values() for batch in batches]


def _planes_and_batches(
    study: Study, folder: ResultsFolder
) -> tuple[dict[Path, list[Path]], dict[str, dict[Path, int]]]:
    """Return the store of each plane with its batches, and each job's batches with the number of beams in each.

    A study can have a hundred thousand batches, so each one's path is made only once.
    """
    jobs = method_jobs(study.designs[0])
    planes: dict[Path, list[Path]] = {}
    beams: dict[str, dict[Path, int]] = {job: {} for job in jobs}
    seen = set()
    for design in study.designs:
        for plane_key in map(design.keys.plane, design.sweep.planes):
            of_plane = planes.setdefault(folder.basis(plane_key), [])
            for job, method in jobs.items():
                batches = design.batches[method]
                for key, rows in zip(batches.keys(plane_key), batches.rows, strict=True):
                    if key not in seen:  # designs may share a batch
                        seen.add(key)
                        path = folder.batch(key)
                        of_plane.append(path)
                        beams[job][path] = rows.stop - rows.start
    return planes, beams


def forget_results(study: Study, folder: ResultsFolder, job: str) -> None:
    """Remove the planes or the beams that a job has stored, so that it computes them again."""
    methods = method_jobs(study.designs[0])
    planes, beams = _planes_and_batches(study, folder)
    stored: list[Path] = []
    if job == "basis":
        stored = list(planes)
    elif job in methods:
        stored = list(beams[job])
        for others, plane_key in planes_with_other_scans(study.designs, methods[job], folder):
            stored += others.overlapping(plane_key)
    for path in stored:
        remove(path)


def _copy_inputs(inputs: dict[Path, str], folder: ResultsFolder) -> None:
    """Copy the input files into the results folder. `inputs` gives the relative path of each file's copy."""
    for path, copy in inputs.items():
        if not is_true_copy(folder.root / copy):
            with replacing(folder.root / copy) as draft:
                shutil.copyfile(path, draft)
            if not is_true_copy(folder.root / copy):
                raise DishsweepError(f"{path} changed while it was being read; run the command again")
