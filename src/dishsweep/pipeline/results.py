"""One design's finished batches: judged, and copied into a survey."""

import itertools
from collections import Counter
from dataclasses import dataclass
from functools import cached_property

import numpy as np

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
    """`held_range` is the refinement's, if this is the design that it was found for."""

    design: Design
    folder: ResultsFolder
    held_range: list[float] | None = None

    @cached_property
    def survey_axes(self) -> SurveyAxes:
        return SurveyAxes.of(self.design)

    @cached_property
    def _keys(self) -> list[str]:
        return list(map(self.design.keys.plane, self.design.sweep.planes))

    @cached_property
    def _found(self) -> dict[str, np.ndarray]:
        keys = [key for batches in self.design.batches for plane in self._keys for key in batches.keys(plane)]
        return read_arrays(
            list(map(self.folder.batch, keys)), ["status", "metrics", "warning", "kappa", "accuracy", "load"]
        )

    @cached_property
    def verdict(self) -> Verdict:
        design, found, shape = self.design, self._found, self.survey_axes.shape
        values = dict(zip(METRICS, found["metrics"].T.reshape(-1, *shape), strict=True))
        facts = facts_of(design, values, found["load"])
        facts |= {} if self.held_range is None else {"held_range": np.array(self.held_range)}
        return Verdict(design.config, design.sweep.defocuses, found["status"].reshape(shape), values, facts)

    def _of_planes(self, name: str) -> np.ndarray:
        return self._found[name].reshape(self.survey_axes.shape)[0, :, :, 0, 0]

    @property
    def warnings(self) -> list[str]:
        reached, labels = self._of_planes("accuracy").ravel().tolist(), self.survey_axes.labels
        warnings = accuracy_warnings(self.design.sweep.planes, reached, self.design.config.accuracy_db)
        for label, texts in zip(labels, self._found["warning"].reshape(len(labels), -1), strict=True):
            warnings += [
                f"{label}, in {count:,} beams: {text}." for text, count in Counter(texts.tolist()).items() if text
            ]
        return warnings + self.verdict.beam_warnings()

    def write(self, group: Sink) -> None:
        writer, judgement = SurveyWriter(group, self.survey_axes), self.verdict.judgement
        for method in range(len(self.survey_axes.labels)):
            self._copy_beams(writer, method)
        meaning = "the true patterns are the stored ones times its root"
        writer.put("kappa", ("frequency",), self._of_planes("kappa")[:, 0], "1", meaning)
        writer.put("basis_key", PLANE, self._keys, "1", "the plane's store is basis/<key>.zarr")
        meaning = "error seen by the convergence check, relative to an element's peak"
        writer.put("accuracy_reached_db", PLANE, self._of_planes("accuracy"), "dB", meaning)
        writer.put(
            "field_of_view_deg", PLANE, list(map(self.design.view.of, self.design.sweep.planes)), "deg", "half-angle"
        )
        facts = {name: fact for name, fact in self.verdict.facts.items() if name != "held_range"}
        writer.put_metrics(judgement.status, judgement.values, facts)

    def _copy_beams(self, writer: SurveyWriter, method: int) -> None:
        """One method's weights and cuts, a chunk at a time."""
        (_, frequencies, defocuses, thetas, phis), batches = self.survey_axes.shape, self.design.batches[method]
        for frequency, defocus, theta in itertools.product(
            range(frequencies), range(0, defocuses, writer.planes_at_once), range(0, thetas, writer.thetas_at_once)
        ):
            some_planes = slice(defocus, defocus + writer.planes_at_once)
            some_thetas = slice(theta, theta + writer.thetas_at_once)
            first, end = theta * phis, min(some_thetas.stop, thetas) * phis
            files, skipped = slice(first // batches.size, -(-end // batches.size)), first % batches.size
            block = [
                Batch.read(
                    list(map(self.folder.batch, batches.keys(plane)[files])), slice(skipped, skipped + end - first)
                )
                for plane in self._keys[frequency * defocuses : (frequency + 1) * defocuses][some_planes]
            ]
            writer.write_block(method, frequency, some_planes, some_thetas, block)
