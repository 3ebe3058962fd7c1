"""Judge one design's finished batches, and copy them into a survey."""

import itertools
import math
from collections import Counter
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from dishsweep.advice.survey_speed import speed_facts
from dishsweep.advice.totals import facts_of
from dishsweep.advice.verdict import Verdict
from dishsweep.advice.warnings import accuracy_warnings
from dishsweep.design.design import Design
from dishsweep.metrics.catalogue import METRICS
from dishsweep.store.arrays import Sink
from dishsweep.store.beam_cache import Batch, read_arrays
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
    def _arrays(self) -> dict[str, np.ndarray]:
        """Read all but the weights and the cuts. Each array has a row for each beam, in the order of `BEAM`."""
        paths = []
        for batches in self.design.batches:
            for plane_key in self._plane_keys:
                paths += [self.folder.batch(key) for key in batches.keys(plane_key)]
        return read_arrays(paths, ["status", "metrics", "warning", "kappa", "accuracy", "load", "survey_speed"])

    @cached_property
    def verdict(self) -> Verdict:
        design = self.design
        shape = self.survey_axes.shape
        status = self._arrays["status"].reshape(shape)
        values = dict(zip(METRICS, self._arrays["metrics"].T.reshape(-1, *shape), strict=True))
        speeds = self._arrays["survey_speed"].reshape(shape)[..., 0, 0]
        facts = facts_of(design, values, self._arrays["load"]) | speed_facts(design, values, speeds)
        for name, lengths in self.refinement.items():
            facts[name] = np.array(lengths)
        return Verdict(design.config, design.sweep.defocuses, status, values, facts)

    def _per_plane(self, name: str) -> np.ndarray:
        """Return a value that all the beams of a plane share, as (frequencies, defocuses)."""
        return self._arrays[name].reshape(self.survey_axes.shape)[0, :, :, 0, 0]

    @property
    def warnings(self) -> list[str]:
        """Return the warnings about the planes' accuracy, from the methods, and about the beams."""
        reached_db = self._per_plane("accuracy").ravel().tolist()
        warnings = accuracy_warnings(self.design.sweep.planes, reached_db, self.design.config.accuracy_db)
        labels = self.survey_axes.labels
        texts_by_method = self._arrays["warning"].reshape(len(labels), -1)
        for label, texts in zip(labels, texts_by_method, strict=True):
            for text, count in Counter(texts.tolist()).items():
                if text:
                    warnings.append(f"{label}, in {count:,} beams: {text}.")
        return warnings + self.verdict.beam_warnings()

    def write(self, group: Sink) -> None:
        """Write all the variables of the design's survey."""
        writer = SurveyWriter(group, self.survey_axes)
        for method in range(len(self.survey_axes.labels)):
            self._copy_beams(writer, method)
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

    def _copy_beams(self, writer: SurveyWriter, method: int) -> None:
        """Copy one method's weights and cuts, a block at a time."""
        _, frequencies, defocuses, thetas, phis = self.survey_axes.shape
        defocus_starts = range(0, defocuses, writer.planes_at_once)
        theta_starts = range(0, thetas, writer.thetas_at_once)
        for frequency, defocus, theta in itertools.product(range(frequencies), defocus_starts, theta_starts):
            some_defocuses = slice(defocus, defocus + writer.planes_at_once)
            some_thetas = slice(theta, theta + writer.thetas_at_once)
            first_scan = theta * phis
            end_scan = min(some_thetas.stop, thetas) * phis
            keys_of_frequency = self._plane_keys[frequency * defocuses : (frequency + 1) * defocuses]
            block = [self._read_scans(method, key, first_scan, end_scan) for key in keys_of_frequency[some_defocuses]]
            writer.write_block(method, frequency, some_defocuses, some_thetas, block)

    def _read_scans(self, method: int, plane_key: str, first: int, end: int) -> Batch:
        """Read a plane's scans from `first` up to, but not including, `end`. They may lie in several batches."""
        batches = self.design.batches[method]
        first_batch = first // batches.size
        end_batch = math.ceil(end / batches.size)
        paths = [self.folder.batch(key) for key in batches.keys(plane_key)[first_batch:end_batch]]
        scans_before = first_batch * batches.size
        return Batch.read(paths, slice(first - scans_before, end - scans_before))
