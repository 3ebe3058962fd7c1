"""Judge one design's finished batches, and copy them into a survey."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from dishsweep.advice.survey_speed import speed_facts
from dishsweep.advice.totals import facts_of
from dishsweep.advice.verdict import Verdict
from dishsweep.advice.warnings import accuracy_warnings
from dishsweep.design.design import Design
from dishsweep.pipeline.blocks import copy_block
from dishsweep.store.arrays import Sink
from dishsweep.store.beam_table import BeamTable
from dishsweep.store.folder import ResultsFolder
from dishsweep.store.survey_store import PLANE, SurveyAxes, SurveyWriter


@dataclass(frozen=True, eq=False)
class DesignResults:
    """Reads a design's batches from the results `folder`.

    `refinement` has the facts that the verdict needs of a refinement, as `refine.Refined.facts` gives them.
    """

    design: Design
    folder: ResultsFolder
    refinement: dict[str, list[float]] = field(default_factory=dict)

    @cached_property
    def survey_axes(self) -> SurveyAxes:
        return SurveyAxes.of(self.design)

    @cached_property
    def _plane_keys(self) -> list[str]:
        return [self.design.keys.plane(plane) for plane in self.design.sweep.planes]

    @cached_property
    def _table(self) -> BeamTable:
        paths_by_method = []
        for batches in self.design.batches:
            keys = [key for plane_key in self._plane_keys for key in batches.keys(plane_key)]
            paths_by_method.append([self.folder.batch(key) for key in keys])
        return BeamTable(paths_by_method, self.survey_axes.shape)

    @cached_property
    def verdict(self) -> Verdict:
        design = self.design
        shape = self.survey_axes.shape
        arrays = self._table.arrays
        status = arrays["status"].reshape(shape)
        values = self._table.metrics
        speeds = arrays["survey_speed"].reshape(shape)[..., 0, 0]
        facts = facts_of(design, values, arrays["load"]) | speed_facts(design, values, speeds)
        for name, lengths in self.refinement.items():
            facts[name] = np.array(lengths)
        return Verdict(design.config, design.sweep.defocuses, status, values, facts)

    def _per_plane(self, name: str) -> np.ndarray:
        """Return a value that all the beams of a plane share, as (frequencies, defocuses)."""
        return self._table.arrays[name].reshape(self.survey_axes.shape)[0, :, :, 0, 0]

    @property
    def warnings(self) -> list[str]:
        """Return the warnings about the planes' accuracy, from the methods, and about the beams."""
        reached_db = self._per_plane("accuracy").ravel().tolist()
        warnings = accuracy_warnings(self.design.sweep.planes, reached_db, self.design.config.accuracy_db)
        for label, counts in zip(self.survey_axes.labels, self._table.warnings, strict=True):
            for text, count in counts.items():
                if text:
                    warnings.append(f"{label}, in {count:,} beams: {text}.")
        return warnings + self.verdict.beam_warnings()

    def write(self, group: Sink) -> None:
        """Write all the variables of the design's survey."""
        writer = SurveyWriter(group, self.survey_axes)
        for block in self.survey_axes.blocks:
            copy_block(self.design, self.folder, self.survey_axes, writer.blocks, block)
        self.write_whole_variables(writer)

    def write_whole_variables(self, writer: SurveyWriter) -> None:
        """Write all but the weights and the cuts."""
        meaning = "the true patterns are the stored ones times its root"
        writer.put("kappa", ("frequency",), self._per_plane("kappa")[:, 0], "1", meaning)
        writer.put("basis_key", PLANE, self._plane_keys, "1", "the plane's store is basis/<key>.zarr")
        meaning = "error seen by the convergence check, relative to an element's peak"
        writer.put("accuracy_reached_db", PLANE, self._per_plane("accuracy"), "dB", meaning)
        views_deg = [self.design.view.of(plane) for plane in self.design.sweep.planes]
        writer.put("field_of_view_deg", PLANE, views_deg, "deg", "half-angle")
        judgement = self.verdict.judgement
        facts = {name: fact for name, fact in self.verdict.facts.items() if name not in self.refinement}
        writer.put_metrics(judgement.status, judgement.values, facts)
