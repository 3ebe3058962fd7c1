"""From a job's name to its stage, which is given the values that it needs."""

from functools import partial
from pathlib import Path

from dishsweep.cluster.tasks import Runner
from dishsweep.design.study import Study
from dishsweep.pipeline import aggregate, basis, draw, refine, synthesize
from dishsweep.pipeline.events import Reporter
from dishsweep.pipeline.plan import Plan, retire_outputs, write_stamp
from dishsweep.pipeline.planes import planes_of
from dishsweep.store.folder import ResultsFolder


class Stages:
    def __init__(self, folder: ResultsFolder, plan: Plan, reporter: Reporter) -> None:
        self.folder, self.plan, self.reporter = folder, plan, reporter
        self.study = Study.from_resolved(plan.config, plan.study, folder.root)

    def perform(self, job: str, run_tasks: Runner) -> None:
        """Do a job, and stamp it done."""
        study, folder, plan, reporter, files = self.study, self.folder, self.plan, self.reporter, list[Path]()
        stage, _, part = job.partition("-")
        if stage == "basis" and study.config.keep_basis:
            planes = {work.key: work for design in study.designs for work in planes_of(design, folder)}
            basis.run(list(planes.values()), run_tasks, reporter)
        elif stage == "basis":
            synthesize.run_unkept(study.designs, folder, run_tasks, reporter)
        elif stage == "synthesize":
            synthesize.run(study.designs, plan.methods[job], folder, run_tasks, reporter)
        elif stage == "refine":
            files = refine.run(study, folder, plan.keys[job], run_tasks, reporter)
        elif stage == "aggregate":
            record = aggregate.Record(study.config.name, study.resolved(), plan.warnings, plan.keys[job])
            plots = [name for names in plan.figures.values() for name in names]
            files = aggregate.run(
                study, folder, record, partial(retire_outputs, folder, record.key, plots), run_tasks, reporter
            )
        elif stage == "plots":
            files = draw.plots(folder, plan.keys[job], part, plan.figures[part], run_tasks, reporter)
        else:
            files = draw.report(folder, plan.keys[job], run_tasks, reporter)
        write_stamp(folder, plan, job, files)
