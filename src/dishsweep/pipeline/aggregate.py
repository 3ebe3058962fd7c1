"""The aggregation stage: from batches of beams to survey.zarr, metrics.csv and the verdict."""

import itertools
import json
import platform
from collections import Counter
from importlib.metadata import version
from pathlib import Path

import numpy as np

from dishsweep import __version__
from dishsweep.advice.verdict import Verdict
from dishsweep.design.batches import Batches
from dishsweep.design.design import Design
from dishsweep.formats.tables import write_metrics
from dishsweep.metrics.catalogue import METRICS
from dishsweep.optics.solver import SOLVER_VERSION
from dishsweep.pipeline.job import Job
from dishsweep.store.beam_cache import Batch
from dishsweep.store.files import partial_name, remove, replacing, swap_in, write_text
from dishsweep.store.folder import ResultsFolder
from dishsweep.store.seal import root_attributes
from dishsweep.store.survey_store import SurveyWriter
from dishsweep.synthesis.method import SYNTHESIS_VERSION

_LIBRARIES = ("numpy", "scipy", "clarabel", "zarr", "dask", "distributed", "snakemake")


def run(job: Job) -> list[Path]:
    design, folder = job.design, job.folder
    draft = partial_name(folder.work / "survey.zarr")
    try:
        writer = SurveyWriter(draft, design)
        beam_warnings = _gather(design, folder, writer)
        keys = [design.keys.plane(plane) for plane in design.sweep.planes]
        reached = [root_attributes(folder.basis(key))["accuracy_reached_db"] for key in keys]
        values = dict(zip(METRICS, np.moveaxis(writer.metrics, -1, 0), strict=True))
        verdict = Verdict(design.config, design.sweep.defocuses, writer.status, values)
        warnings = [*_accuracy_warnings(design, reached), *beam_warnings, *verdict.beam_warnings()]
        planes = {
            "basis_key": (keys, "1", "the plane's store is basis/<key>.zarr"),
            "accuracy_reached_db": (
                reached,
                "dB",
                "error seen by the convergence check, relative to an element's peak",
            ),
            "field_of_view_deg": ([design.view.of(p) for p in design.sweep.planes], "deg", "half-angle"),
        }
        versions = {
            "dishsweep": __version__,
            "python": platform.python_version(),
            **{n: version(n) for n in _LIBRARIES},
        }
        attributes = {
            "name": design.config.name,
            "config": design.resolved(),
            "versions": json.dumps(versions | {"solver": SOLVER_VERSION, "synthesis": SYNTHESIS_VERSION}),
            "warnings": json.dumps([*job.plan.warnings, *warnings], ensure_ascii=False),
            "results_key": job.plan.keys[job.name],
        }
        writer.finish(planes, attributes)
        with replacing(folder.table) as table:
            with table.open("w", encoding="utf-8", newline="") as file:
                labels = [method.label for method in design.config.synthesis]
                write_metrics(
                    file,
                    [labels, design.sweep.frequencies, design.sweep.defocuses, design.sweep.thetas, design.sweep.phis],
                    writer.status,
                    values,
                )
            swap_in(draft, folder.survey, folder.spare_survey)
    finally:
        remove(draft)
    write_text(folder.summary, "\n".join([*(f"Warning: {text}" for text in warnings), "", *verdict.lines()]))
    return [folder.table, folder.summary]


def _gather(design: Design, folder: ResultsFolder, writer: SurveyWriter) -> list[str]:
    """Copy every batch into the survey, a chunk at a time. Returns what the methods warned of."""
    defocuses, thetas, phis = len(design.sweep.defocuses), len(design.sweep.thetas), len(design.sweep.phis)
    warnings = Counter[tuple[str, str]]()
    for number, method in enumerate(design.config.synthesis):
        batches = Batches(design, method)
        for frequency, defocus, theta in itertools.product(
            range(len(design.sweep.frequencies)),
            range(0, defocuses, writer.planes_at_once),
            range(0, thetas, writer.thetas_at_once),
        ):
            some_planes, some_thetas = (
                slice(defocus, defocus + writer.planes_at_once),
                slice(theta, theta + writer.thetas_at_once),
            )
            first, end = theta * phis, min(some_thetas.stop, thetas) * phis
            files, skipped = slice(first // batches.size, -(-end // batches.size)), first % batches.size
            block = [
                Batch.read(
                    [folder.batch(key) for key in batches.keys(plane)[files]], slice(skipped, skipped + end - first)
                )
                for plane in design.sweep.planes[frequency * defocuses : (frequency + 1) * defocuses][some_planes]
            ]
            writer.write_block(number, frequency, some_planes, some_thetas, block)
            warnings.update((method.label, str(text)) for batch in block for text in batch.warning if text)
    return [f"{label}, in {count:,} beams: {text}." for (label, text), count in warnings.items()]


def _accuracy_warnings(design: Design, reached: list[float]) -> list[str]:
    worst = int(np.argmax(reached))
    if reached[worst] <= design.config.accuracy_db:
        return []
    return [
        f"At {design.sweep.planes[worst]} the patterns reached {reached[worst]:.0f} dB, short of accuracy_db "
        f"({design.config.accuracy_db:g}). The usual cause is a kink or a step in the element's pattern."
    ]
