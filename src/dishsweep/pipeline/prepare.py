"""Before any job starts: find what can be reused and plan the run; then take the folder and make it ready."""

import itertools
import json
import re
import shutil
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

from dishsweep.advice.warnings import design_warnings
from dishsweep.cluster.lifetime import own_run
from dishsweep.cluster.remote import fingerprint
from dishsweep.cluster.tasks import Runner
from dishsweep.design.design import Design
from dishsweep.design.footprint import refuse_too_large
from dishsweep.design.keys import digest
from dishsweep.errors import DishsweepError
from dishsweep.pipeline.plan import Plan, read_stamps
from dishsweep.pipeline.stock import Stock
from dishsweep.report.contents import figure_names
from dishsweep.store.files import remove, replacing
from dishsweep.store.folder import ResultsFolder
from dishsweep.store.seal import damage, is_true_copy, refuse_newer, root_attributes


class Preparation:
    """A run as planned. `notes` say what is reused and what is repaired. Nothing changes until `commit`.

    With `exclusive`, the folder's lock is taken first. It is held for as long as this object lives.
    """

    def __init__(
        self, design: Design, folder: ResultsFolder, exclusive: bool = True, on_workers: Runner | None = None
    ) -> None:
        self.design, self.folder, figures = design, folder, figure_names(design)
        plots = [file for names in figures.values() for name in names for file in folder.plot_files(name)]
        folder.refuse_foreign([folder.survey, folder.table, folder.report, *plots])
        refuse_newer(folder.survey)
        self._lock = folder.lock() if exclusive and folder.work.exists() else None
        if self._lock is not None:
            folder.recover()
        self._stamps, methods = read_stamps(folder), _method_jobs(design)
        planes = [design.keys.plane(plane) for plane in design.sweep.planes]
        beams = {
            job: [[folder.batch(key) for key in design.batches[i].keys(plane)] for plane in planes]
            for job, i in methods.items()
        }
        self._results = {"basis": [folder.basis(plane) for plane in planes]}
        self._results |= {job: [file for files in each for file in files] for job, each in beams.items()}
        stored = {
            store: [file for each in beams.values() for file in each[i]]
            for i, store in enumerate(self._results["basis"])
        }
        self._stock = stock = Stock.of(stored, on_workers)
        refuse_too_large(design, folder.root, stock.size)
        warnings = design_warnings(design)

        keys = {job: digest([path.name for path in paths]) for job, paths in self._results.items()}
        whole = {job: stock.whole.issuperset(paths) for job, paths in self._results.items()}
        whole["basis"] &= all(is_true_copy(folder.root / copy) for copy in design.inputs.values())
        results = digest(fingerprint(), design.resolved(), keys, warnings)
        keys |= dict.fromkeys(["aggregate", *(f"plots-{group}" for group in figures), "report"], results)
        self.notes = [*stock.notes, self._reused(methods)]
        if (broken := damage(folder.survey)) and folder.survey.exists():
            self.notes.append(f"{broken[0]}; it will be written again.")
        whole["aggregate"] = not broken and root_attributes(folder.survey).get("results_key") == results
        done = {
            s.job: s.path.name
            for s in self._stamps
            if s.key and s.key == keys.get(s.job) and whole.get(s.job, True) and not s.changed
        }

        self.plan = Plan(
            config=design.resolved(with_cluster=True),
            warnings=warnings,
            keys=keys,
            stamps={job: done.get(job) or _unused_stamp(folder, job) for job in keys},
            due=[job for job in keys if job not in done],
            methods=methods,
            figures=figures,
        )

    def _reused(self, methods: dict[str, int]) -> str:
        whole, planes, beams = self._stock.whole, self._results["basis"], 0
        for job, index in methods.items():
            rows = itertools.cycle(self.design.batches[index].rows)
            beams += sum(
                (path in whole) * (some.stop - some.start) for path, some in zip(self._results[job], rows, strict=False)
            )
        total = len(methods) * self.design.sweep.beam_count
        return f"Reused {len(whole.intersection(planes)):,} of {len(planes):,} planes and {beams:,} of {total:,} beams."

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
            if stamp.path.name not in self.plan.stamps.values() and not (stamp.files and stamp.job != "aggregate"):
                stamp.path.unlink(missing_ok=True)
        self._drop_unstamped_plots()
        self.plan.write(self.folder.plan)
        self.folder.logs.mkdir(exist_ok=True)
        _copy_inputs(self.design, self.folder)

    def _drop_unstamped_plots(self) -> None:
        """A run that was stopped may have drawn some, which nothing but its plan names."""
        stamped = {file for stamp in self._stamps for file in stamp.files}
        with suppress(OSError, ValueError, KeyError, TypeError, AttributeError):
            for names in json.loads(self.folder.plan.read_bytes())["figures"].values():
                for file in {file for name in names for file in self.folder.plot_files(Path(name).name)} - stamped:
                    file.unlink(missing_ok=True)


def forget_results(design: Design, folder: ResultsFolder, plan: Plan, jobs: Collection[str]) -> None:
    """Remove what some jobs have stored, so that they compute it again."""
    for plane in map(design.keys.plane, design.sweep.planes):
        if "basis" in jobs:
            remove(folder.basis(plane))
        for job in plan.methods.keys() & jobs:
            for key in design.batches[plan.methods[job]].keys(plane):
                remove(folder.batch(key))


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


def _copy_inputs(design: Design, folder: ResultsFolder) -> None:
    for name, copy in design.inputs.items():
        if not is_true_copy(folder.root / copy):
            with replacing(folder.root / copy) as draft:
                shutil.copyfile(design.folder / name, draft)
            if not is_true_copy(folder.root / copy):
                raise DishsweepError(f"{design.folder / name} changed while it was being read; run the command again")
