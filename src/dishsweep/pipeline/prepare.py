"""Before any job starts: find what can be reused and plan the run; then take the folder and make it ready."""

import itertools
import json
import re
import shutil
from collections.abc import Collection, Iterable
from contextlib import suppress
from pathlib import Path

from dishsweep.advice.warnings import design_warnings
from dishsweep.cluster.lifetime import own_run
from dishsweep.cluster.remote import fingerprint
from dishsweep.cluster.tasks import Runner
from dishsweep.design.design import Design
from dishsweep.design.footprint import refuse_too_large
from dishsweep.design.keys import digest
from dishsweep.design.study import Study
from dishsweep.errors import DishsweepError
from dishsweep.pipeline.plan import Plan, read_stamps
from dishsweep.pipeline.refine import Refined
from dishsweep.pipeline.stock import Stock, files_of
from dishsweep.report.contents import figure_names
from dishsweep.store.files import remove, replacing
from dishsweep.store.folder import ResultsFolder
from dishsweep.store.seal import damage, is_true_copy, refuse_newer, root_attributes


class Preparation:
    """A run as planned. `notes` say what is reused and what is repaired. Nothing changes until `commit`.

    With `exclusive`, the folder's lock is taken first. It is held for as long as this object lives.
    """

    def __init__(
        self, study: Study, folder: ResultsFolder, exclusive: bool = True, on_workers: Runner | None = None
    ) -> None:
        self.folder, figures = folder, figure_names(study.designs[0], bool(study.varied))
        plots = [file for names in figures.values() for name in names for file in folder.plot_files(name)]
        folder.refuse_foreign([folder.survey, folder.table, folder.report, *plots])
        refuse_newer(folder.survey)
        self._lock = folder.lock() if exclusive and folder.work.exists() else None
        if self._lock is not None:
            folder.recover()
        self._stamps, methods, designs = read_stamps(folder), _method_jobs(study.designs[0]), study.designs
        stored = _merged(files_of(design, folder) for design in designs)
        self._beams = {job: _batches(designs, index, folder) for job, index in methods.items()}
        self._planes = list(stored)
        warnings = study.skipped if study.varied else design_warnings(designs[0])
        self._inputs = {design.folder / name: copy for design in designs for name, copy in design.inputs.items()}

        needs = {"basis": self._planes} | {job: list(files) for job, files in self._beams.items()}
        keys = {job: digest([path.name for path in paths]) for job, paths in needs.items()}
        if not study.config.keep_basis:  # that job then solves the beams
            needs["basis"], keys["basis"] = [file for files in self._beams.values() for file in files], digest(keys)
        results = digest(fingerprint(), study.resolved(), study.record(), keys, warnings)
        if study.config.goal.refine:
            grown = [one for one in Refined.read(folder, results).designs(study) if one not in designs]
            extra = _merged(files_of(design, folder) for design in grown)
            needs["refine"] = [*extra] * study.config.keep_basis + [file for files in extra.values() for file in files]
            stored, keys["refine"] = _merged([stored, extra]), results
        keys |= dict.fromkeys(["aggregate", *(f"plots-{group}" for group in figures), "report"], results)
        self._stock = stock = Stock.of(stored, on_workers)
        refuse_too_large(study, folder.root, stock.size)

        whole = {job: stock.whole.issuperset(paths) for job, paths in needs.items()}
        whole["basis"] &= all(is_true_copy(folder.root / copy) for copy in self._inputs.values())
        self.notes = [*stock.notes, self._reused()]
        if (broken := damage(folder.survey)) and folder.survey.exists():
            self.notes.append(f"{broken[0]}; it will be written again.")
        whole["aggregate"] = not broken and root_attributes(folder.survey).get("results_key") == results
        done = {
            s.job: s.path.name
            for s in self._stamps
            if s.key and s.key == keys.get(s.job) and whole.get(s.job, True) and not s.changed
        }

        self.plan = Plan(
            config=study.resolved(with_cluster=True),
            warnings=warnings,
            keys=keys,
            stamps={job: done.get(job) or _unused_stamp(folder, job) for job in keys},
            due=[job for job in keys if job not in done],
            methods=methods,
            figures=figures,
            study=study.record(),
        )

    def _reused(self) -> str:
        whole, counts = (
            self._stock.whole,
            {file: count for files in self._beams.values() for file, count in files.items()},
        )
        planes = f"{len(whole.intersection(self._planes)):,} of {len(self._planes):,} planes"
        beams = sum(counts[file] for file in whole & counts.keys())
        return f"Reused {planes} and {beams:,} of {sum(counts.values()):,} beams."

    def commit(self) -> None:
        """Make the folder ready for the jobs."""
        if self._lock is None:
            self._lock = self.folder.lock()
            if read_stamps(self.folder) != self._stamps:
                raise DishsweepError(f"{self.folder.root} was changed by another run just now; run the command again")
            self.folder.recover()
        own_run()
        self._stock.discard_broken()
        for stamp in self._stamps:  # those of the plots and the page stay for as long as the files do
            if stamp.path.name not in self.plan.stamps.values() and not (
                stamp.files and stamp.job not in ("aggregate", "refine")
            ):
                stamp.path.unlink(missing_ok=True)
        self._drop_unstamped_plots()
        self.plan.write(self.folder.plan)
        self.folder.logs.mkdir(exist_ok=True)
        _copy_inputs(self._inputs, self.folder)

    def _drop_unstamped_plots(self) -> None:
        """A run that was stopped may have drawn some, which nothing but its plan names."""
        stamped = {file for stamp in self._stamps for file in stamp.files}
        with suppress(OSError, ValueError, KeyError, TypeError, AttributeError):
            for names in json.loads(self.folder.plan.read_bytes())["figures"].values():
                for file in {file for name in names for file in self.folder.plot_files(Path(name).name)} - stamped:
                    file.unlink(missing_ok=True)


def _merged(each: Iterable[dict[Path, list[Path]]]) -> dict[Path, list[Path]]:
    merged: dict[Path, dict[Path, None]] = {}
    for stores in each:
        for store, batches in stores.items():
            merged.setdefault(store, {}).update(dict.fromkeys(batches))
    return {store: list(batches) for store, batches in merged.items()}


def _batches(designs: list[Design], method: int, folder: ResultsFolder) -> dict[Path, int]:
    """A method's files, with the number of beams in each."""
    return {
        folder.batch(key): rows.stop - rows.start
        for design in designs
        for plane in map(design.keys.plane, design.sweep.planes)
        for key, rows in zip(design.batches[method].keys(plane), design.batches[method].rows, strict=True)
    }


def forget_results(folder: ResultsFolder, plan: Plan, jobs: Collection[str]) -> None:
    """Remove what some jobs have stored, so that they compute it again."""
    designs = Study.from_resolved(plan.config, plan.study, folder.root).designs
    stores = [store for design in designs for store in files_of(design, folder)] if "basis" in jobs else []
    for path in [
        *stores,
        *(file for job in plan.methods.keys() & jobs for file in _batches(designs, plan.methods[job], folder)),
    ]:
        remove(path)


def _method_jobs(design: Design) -> dict[str, int]:
    """A job for each distinct method, named after it as far as a file's name can be."""
    jobs, keys = dict[str, int](), [batches.key for batches in design.batches]
    for index, method in enumerate(design.config.synthesis):
        if keys.index(keys[index]) == index:
            job = "synthesize-" + re.sub(r"[^A-Za-z0-9_-]+", "_", method.label)[:40]
            while job.lower() in map(str.lower, jobs):
                job += f"_{index}"
            jobs[job] = index
    return jobs


def _unused_stamp(folder: ResultsFolder, job: str) -> str:
    names = (f"{job}.{n}" if n else job for n in itertools.count())
    return next(name for name in names if not folder.stamp(name).exists())


def _copy_inputs(inputs: dict[Path, str], folder: ResultsFolder) -> None:
    for path, copy in inputs.items():
        if not is_true_copy(folder.root / copy):
            with replacing(folder.root / copy) as draft:
                shutil.copyfile(path, draft)
            if not is_true_copy(folder.root / copy):
                raise DishsweepError(f"{path} changed while it was being read; run the command again")
