"""Choose where a run's tasks go: to a Dask cluster, or to this process if a cluster would cost more than it saves."""

from collections.abc import Collection, Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from threadpoolctl import threadpool_limits

from dishsweep.cluster.processes import start_method
from dishsweep.cluster.tasks import Runner, run_here
from dishsweep.config.cluster import LocalConfig
from dishsweep.design.job_size import JobSize
from dishsweep.design.machine import available_memory
from dishsweep.design.study import Study
from dishsweep.optics.paths.matrices import forget_matrices
from dishsweep.optics.radiation.targets import forget_targets
from dishsweep.pipeline.draw import forget_survey
from dishsweep.pipeline.planes import forget_plane
from dishsweep.pipeline.prepare import Preparation

if TYPE_CHECKING:
    from dishsweep.cluster.connection import Cluster

# These are measured costs, in the units of `JobSize.work`. They are ratios, so they hold on a faster machine too.
_CLUSTER_START = 85
_WORKERS_IMPORTS = 20  # a run can do this much while the fork server imports the workers' libraries
_PLOT = 18
_JUDGING_A_DESIGN = 3
_WRITING_A_BEAM = 0.001
_REFINED_PLANES = 30  # the refinement computes about this many planes, with the steps that check the tolerance


def local_workers(config: object, job_size: JobSize, cores: int) -> int:
    """Return the number of workers on this machine: one for each core, as far as the config and the memory allow."""
    if isinstance(config, LocalConfig) and config.workers:
        cores = min(cores, config.workers)
    fit_in_memory = int(available_memory() // job_size.worker)
    return max(1, min(cores, fit_in_memory))


class Work(NamedTuple):
    """Gives the rough size of some jobs, in the units of `JobSize.work`."""

    computing: float
    drawing: float


def work_of(prepared: Preparation, jobs: Collection[str], from_scratch: bool = False) -> Work:
    """Estimate the work of some jobs. With `from_scratch`, no stored plane or beam is reused."""
    study = prepared.study
    everything = prepared.job_size.work
    computing = 0.0
    if any(job == "basis" or job in prepared.plan.methods for job in jobs):
        computing += everything if from_scratch else everything * prepared.missing_share
    if "refine" in jobs:
        computing += _REFINED_PLANES * everything / len(study.designs) / len(study.designs[0].sweep.defocuses)
    if "aggregate" in jobs:
        computing += _WRITING_A_BEAM * sum(design.beam_count for design in study.designs)
    if "aggregate" in jobs and study.varied:
        computing += _JUDGING_A_DESIGN * len(study.designs)
    plots = sum(len(names) for group, names in prepared.plan.figures.items() if f"plots-{group}" in jobs)
    return Work(computing, _PLOT * plots)


def needs_cluster(work: Work, config: object, workers: int) -> bool:
    """Return whether to use the cluster of the `config`. `workers` is the size that a local cluster would have."""
    if not isinstance(config, LocalConfig):
        return work.computing > 0  # drawing alone is not worth a wait in the queue
    saved = (work.computing + work.drawing) * (1 - 1 / workers)
    return saved > _CLUSTER_START


def needs_cluster_only_to_draw(work: Work, config: object, workers: int) -> bool:
    """Return whether this process can do the computing while a local cluster's libraries are imported."""
    if not isinstance(config, LocalConfig) or not needs_cluster(work, config, workers):
        return False
    return work.drawing > 0 and work.computing < _WORKERS_IMPORTS


def configured_cluster(
    study: Study, job_size: JobSize, cores: int, logs: Path, drawing: bool = False
) -> AbstractContextManager["Cluster"]:
    """Start or join the cluster that the config names. `drawing` tells whether its workers will draw plots."""
    config = study.designs[0].cluster
    if isinstance(config, LocalConfig):
        start_method(drawing)  # this starts the fork server, which does its imports while we do ours
    import zarr  # noqa: F401  (the aggregation needs it, and this process has time while the workers start)

    from dishsweep.cluster.connection import open_cluster

    return open_cluster(config, local_workers(config, job_size, cores), logs)


@contextmanager
def in_this_process() -> Iterator[Runner]:
    """Run tasks here with one thread, as a worker does, so that the numbers are the same. Then free their memory."""
    try:
        with threadpool_limits(1):
            yield run_here
    finally:
        forget_plane()
        forget_targets()
        forget_matrices()
        forget_survey()
