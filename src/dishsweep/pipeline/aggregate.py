"""The aggregation stage: from batches of beams to the verdict, survey.zarr and metrics.csv."""

import itertools
import json
import platform
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path

import numpy as np

from dishsweep import __version__
from dishsweep.advice.verdict import Verdict
from dishsweep.advice.warnings import accuracy_warnings
from dishsweep.design.batches import Batches
from dishsweep.formats.tables import write_table
from dishsweep.metrics.catalogue import METRICS
from dishsweep.optics.solver import SOLVER_VERSION
from dishsweep.pipeline.events import Reporter
from dishsweep.pipeline.planes import PlaneWork
from dishsweep.store.arrays import NewGroup
from dishsweep.store.beam_cache import Batch, read_arrays
from dishsweep.store.files import partial_name, remove, replacing, swap_in, write_text
from dishsweep.store.folder import ResultsFolder
from dishsweep.store.seal import write_seal
from dishsweep.store.survey_store import PLANE, Layout, SurveyWriter
from dishsweep.synthesis.method import SYNTHESIS_VERSION

_LIBRARIES = ("numpy", "scipy", "clarabel", "zarr", "dask", "distributed", "snakemake")


@dataclass(frozen=True)
class Record:
    """What a survey says of itself. `key` is the hash of all that its results depend on."""

    name: str
    config: str
    warnings: list[str]
    key: str

    def attributes(self, more_warnings: list[str]) -> dict[str, str]:
        versions = {
            "dishsweep": __version__,
            "python": platform.python_version(),
            **{n: version(n) for n in _LIBRARIES},
        }
        return {
            "name": self.name,
            "config": self.config,
            "versions": json.dumps(versions | {"solver": SOLVER_VERSION, "synthesis": SYNTHESIS_VERSION}),
            "warnings": json.dumps([*self.warnings, *more_warnings], ensure_ascii=False),
            "results_key": self.key,
        }


def run(
    planes: list[PlaneWork],
    methods: list[Batches],
    layout: Layout,
    judge: Callable[[np.ndarray, dict[str, np.ndarray], np.ndarray], Verdict],
    record: Record,
    retire: Callable[[], None],
    reporter: Reporter,
) -> list[Path]:
    """`retire` removes the outputs of the survey before, which must never stand beside the new one."""
    folder = planes[0].folder
    files = [[folder.batch(key) for work in planes for key in batches.keys(work.key)] for batches in methods]
    found = read_arrays(
        [file for some in files for file in some], ["status", "metrics", "warning", "kappa", "accuracy", "load"]
    )
    status = found["status"].reshape(layout.shape)
    values = dict(zip(METRICS, found["metrics"].T.reshape(-1, *layout.shape), strict=True))
    reached = found["accuracy"].reshape(len(methods), len(planes), -1)[0, :, 0].tolist()
    verdict = judge(status, values, found["load"])
    warnings = accuracy_warnings([work.plane for work in planes], reached, planes[0].accuracy_db)
    for label, texts in zip(layout.labels, found["warning"].reshape(len(methods), -1), strict=True):
        warnings += [f"{label}, in {count:,} beams: {text}." for text, count in Counter(texts.tolist()).items() if text]
    warnings += verdict.beam_warnings()
    summary = "\n".join([*(f"Warning: {text}" for text in warnings), "", *verdict.lines()])
    reporter.verdict(summary)

    draft = partial_name(folder.work / "survey.zarr")
    try:
        writer = SurveyWriter(group := NewGroup(draft), layout)
        for number, batches in enumerate(methods):
            _copy_beams(writer, number, planes, batches, layout.shape)
        kappa = found["kappa"].reshape(layout.shape)[0, :, 0, 0, 0]
        writer.put("kappa", ("frequency",), kappa, "1", "the true patterns are the stored ones times its root")
        writer.put("basis_key", PLANE, [work.key for work in planes], "1", "the plane's store is basis/<key>.zarr")
        meaning = "error seen by the convergence check, relative to an element's peak"
        writer.put("accuracy_reached_db", PLANE, reached, "dB", meaning)
        writer.put("field_of_view_deg", PLANE, [work.view_deg for work in planes], "deg", "half-angle")
        writer.put_figures(status, values, verdict.facts)
        group.finish(record.attributes(warnings))
        write_seal(draft, complete=True)
        _publish(folder, draft, retire, lambda file: write_table(file, layout.rows(status, values)))
    finally:
        remove(draft)
    write_text(folder.summary, summary)
    return [folder.table, folder.summary]


def _publish(folder: ResultsFolder, draft: Path, retire: Callable[[], None], write_rows: Callable[..., None]) -> None:
    with replacing(folder.table) as table:
        with table.open("w", encoding="utf-8", newline="") as file:
            write_rows(file)
        retire()
        swap_in(draft, folder.survey, folder.spare_survey)


def _copy_beams(
    writer: SurveyWriter, number: int, planes: list[PlaneWork], batches: Batches, shape: tuple[int, ...]
) -> None:
    """Copy one method's weights and cuts into the survey, a chunk at a time."""
    _, frequencies, defocuses, thetas, phis = shape
    for frequency, defocus, theta in itertools.product(
        range(frequencies), range(0, defocuses, writer.planes_at_once), range(0, thetas, writer.thetas_at_once)
    ):
        some_planes, some_thetas = (
            slice(defocus, defocus + writer.planes_at_once),
            slice(theta, theta + writer.thetas_at_once),
        )
        first, end = theta * phis, min(some_thetas.stop, thetas) * phis
        files, skipped = slice(first // batches.size, -(-end // batches.size)), first % batches.size
        block = [
            Batch.read(
                [work.folder.batch(key) for key in batches.keys(work.key)[files]], slice(skipped, skipped + end - first)
            )
            for work in planes[frequency * defocuses : (frequency + 1) * defocuses][some_planes]
        ]
        writer.write_block(number, frequency, some_planes, some_thetas, block)
