"""Copy the weights and cuts of a design's batches into its survey, a block at a time."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from dishsweep.cluster.tasks import Runner, Task
from dishsweep.design.cuts import TARGETS_AT_ONCE, beam_cuts, cut_angles, target_cuts
from dishsweep.design.design import Design
from dishsweep.formats.tables import write_table
from dishsweep.pipeline.planes import PlaneWork, basis_of, planes_of
from dishsweep.store.arrays import NewGroup
from dishsweep.store.beam_cache import Batch
from dishsweep.store.files import replacing
from dishsweep.store.folder import ResultsFolder
from dishsweep.store.survey_store import BeamBlock, BlockWriter, SurveyAxes

_BEAMS_IN_A_TASK = 5_000  # a task takes several blocks if they are smaller than this


def write_on_workers(design: Design, folder: ResultsFolder, draft: Path, parts: Path, run_tasks: Runner) -> None:
    """Write every block to the store at `draft`, and the table as numbered files in the folder `parts`."""
    blocks = SurveyAxes.of(design).blocks
    step = math.ceil(_BEAMS_IN_A_TASK * len(blocks) / design.beam_count)
    config = design.resolved()
    tasks = []
    for first in range(0, len(blocks), step):
        tasks.append(Task(write_blocks, (folder, config, draft, parts, first, blocks[first : first + step])))
    run_tasks(tasks, lambda task, result: None)


def write_blocks(
    folder: ResultsFolder, config: str, draft: Path, parts: Path, first: int, blocks: list[BeamBlock]
) -> None:
    """Write some blocks, whose numbers count from `first`, and their rows of the table."""
    design = Design.from_resolved(config, folder.root)
    axes = SurveyAxes.of(design)
    writer = BlockWriter(NewGroup(draft), axes)
    with replacing(parts / str(first)) as part, part.open("w", encoding="utf-8", newline="") as file:
        for number, block in enumerate(blocks, first):
            rows = axes.rows_of(block, copy_block(design, folder, axes, writer, block))
            if number > 0:
                next(rows)  # only the first block keeps the heading
            write_table(file, rows)


def copy_block(
    design: Design, folder: ResultsFolder, axes: SurveyAxes, writer: BlockWriter, block: BeamBlock
) -> list[Batch]:
    """Write one block, and return its beams as a batch for each defocus."""
    defocus_count = len(design.sweep.defocuses)
    planes_of_frequency = design.sweep.planes[block.frequency * defocus_count : (block.frequency + 1) * defocus_count]
    works = planes_of(design, folder, planes_of_frequency[block.defocuses])
    scans = axes.scans_of(block)
    batches = [_read_scans(design, block.method, work, scans) for work in works]
    writer.write_beams(block, batches)
    # The targets are the same in every plane, so they come from the first.
    if block.defocuses.start > 0 or not axes.keeps_cuts:
        return batches
    if block.method == 0:
        writer.write_target(block, _targets(design, works[0], scans, None))
    if axes.own_targets:
        taper_db = getattr(design.config.synthesis[block.method], "target_taper_db", None)
        writer.write_own_target(block, _targets(design, works[0], scans, taper_db))
    return batches


def _targets(design: Design, work: PlaneWork, scans: slice, taper_db: float | None) -> np.ndarray:
    """Return the targets' cuts for some of the scans.

    A target's rounding depends on those that are computed with it. So the groups are the same however the survey is
    divided into blocks.
    """
    first = scans.start - scans.start % TARGETS_AT_ONCE
    end = TARGETS_AT_ONCE * math.ceil(scans.stop / TARGETS_AT_ONCE)
    whole_groups = design.sweep.scans[first:end]
    cuts = target_cuts(work.antenna, work.view_deg, work.accuracy_db, taper_db, whole_groups, cut_angles(design.view))
    return cuts[scans.start - first : scans.stop - first]


def _read_scans(design: Design, method: int, work: PlaneWork, scans: slice) -> Batch:
    """Read some of a plane's scans. They may lie in several batches."""
    batches = design.batches[method]
    parts = []
    for key, rows in zip(batches.keys(work.key), batches.rows, strict=True):
        if rows.stop <= scans.start or rows.start >= scans.stop:
            continue
        batch = _as_kept(design, work, work.folder.batch(key), batches.scans[rows])
        parts.append(batch.take(slice(max(scans.start - rows.start, 0), scans.stop - rows.start)))
    return Batch.joined(parts)


def _as_kept(design: Design, work: PlaneWork, path: Path, scans: np.ndarray) -> Batch:
    """Read a batch, with cuts only if the survey keeps them. If it was solved without, they come from its weights."""
    batch = Batch.read(path)
    if not design.config.keep_cuts:
        return batch.without_cuts()
    if not batch.has_cuts:
        batch = replace(batch, cuts=beam_cuts(basis_of(work), batch.weight, scans, cut_angles(design.view)))
        batch.write(path)
    return batch
