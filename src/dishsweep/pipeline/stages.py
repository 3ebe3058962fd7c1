"""From a job's name to its stage, which is given the values that it needs."""

import threading
from functools import partial
from pathlib import Path

import numpy as np

from dishsweep.advice.facts import facts_of
from dishsweep.advice.verdict import Verdict
from dishsweep.cluster.tasks import Runner
from dishsweep.design.design import Design
from dishsweep.pipeline import aggregate, basis, draw, synthesize
from dishsweep.pipeline.events import Reporter
from dishsweep.pipeline.plan import Plan, retire_outputs, write_stamp
from dishsweep.pipeline.planes import PlaneWork, planes_of
from dishsweep.store.folder import ResultsFolder
from dishsweep.store.survey_store import Layout


class Stages:
    def __init__(self, folder: ResultsFolder, plan: Plan, reporter: Reporter) -> None:
        self.folder, self.plan, self.reporter = folder, plan, reporter
        self.design = Design.from_resolved(plan.config, folder.root)
        self._lock, self._planes = threading.Lock(), list[PlaneWork]()

    @property
    def planes(self) -> list[PlaneWork]:
        with self._lock:
            self._planes = self._planes or planes_of(self.design, self.folder)
        return self._planes

    def perform(self, job: str, run_tasks: Runner) -> None:
        """Do a job, and stamp it done."""
        design, plan, files = self.design, self.plan, list[Path]()
        stage, _, part = job.partition("-")
        if stage == "basis":
            basis.run(self.planes, run_tasks, self.reporter)
        elif stage == "synthesize":
            synthesize.run([design], plan.methods[job], self.folder, run_tasks, self.reporter)
        elif stage == "aggregate":
            files = self._aggregate()
        elif stage == "plots":
            files = draw.plots(self.folder, plan.keys[job], part, plan.figures[part], run_tasks, self.reporter)
        else:
            files = draw.report(self.folder, plan.keys[job], run_tasks, self.reporter)
        write_stamp(self.folder, plan, job, files)

    def _aggregate(self) -> list[Path]:
        design, config, key = self.design, self.design.config, self.plan.keys["aggregate"]
        layout = Layout.of(design)

        def judge(status: np.ndarray, values: dict[str, np.ndarray], loads: np.ndarray) -> Verdict:
            return Verdict(config, design.sweep.defocuses, status, values, facts_of(design, values, loads))

        record = aggregate.Record(config.name, design.resolved(), self.plan.warnings, key)
        retire = partial(
            retire_outputs, self.folder, key, [name for names in self.plan.figures.values() for name in names]
        )
        return aggregate.run(self.planes, design.batches, layout, judge, record, retire, self.reporter)
