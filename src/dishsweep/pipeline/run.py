"""`dishsweep.run`: a whole survey, from Python."""

from collections.abc import Iterable, Mapping
from contextlib import ExitStack, nullcontext
from functools import cache
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from dishsweep.cluster.processes import start_method
from dishsweep.cluster.tasks import Runner, Task, Then
from dishsweep.design.job_size import JobSize
from dishsweep.design.machine import available_cores
from dishsweep.design.study import Study
from dishsweep.errors import DishsweepError, explain_os_error
from dishsweep.pipeline import stages
from dishsweep.pipeline.plan import is_drawing
from dishsweep.pipeline.prepare import Preparation
from dishsweep.pipeline.progress import Reporter, Silent, showing_progress
from dishsweep.pipeline.workers import (
    configured_cluster,
    in_this_process,
    local_workers,
    needs_cluster,
    needs_cluster_only_to_draw,
    work_of,
)
from dishsweep.store.folder import ResultsFolder, results_folder

if TYPE_CHECKING:
    from distributed import Client

    from dishsweep.survey import Survey


def run(
    config: str | PathLike[str] | Mapping[str, Any],
    out: str | PathLike[str] | None = None,
    *,
    cores: int | None = None,
    client: "Client | None" = None,
    plots: bool = True,
    quiet: bool = False,
) -> "Survey":
    """Run a survey, or resume, extend or repair one, and return it.

    Parameters
    ----------
    config : path or mapping
        A config file, or the same keys as a mapping. The paths in a mapping start from the working directory.
    out : path, optional
        The results folder. The default is ``results/<name>``.
    cores : int, optional
        The most workers to start on this machine. The default is one for each core.
    client : distributed.Client, optional
        A Dask client, whose workers are used in place of the config's ``cluster``. It is left running.
    plots : bool, default True
        Whether to write the plots and report.html.
    quiet : bool, default False
        Whether to print nothing. Otherwise the progress, the warnings and the verdict are printed.

    Returns
    -------
    Survey
        The finished survey, as `open_survey` gives it.

    Raises
    ------
    DishsweepError
        If the config is wrong, or the run cannot finish. The message names the cause and the fix.

    Examples
    --------
    The other examples open the survey that this one writes.

    >>> import dishsweep
    >>> config = {
    ...     "frequency": "12 GHz",
    ...     "reflector": {"diameter": "0.3 m", "f_over_d": 0.45},
    ...     "feed": {
    ...         "element": {"model": "half_angle", "exponent": 6},
    ...         "array": {"layout": "square", "size": [3, 3], "spacing": "0.6 lambda"},
    ...     },
    ...     "sweep": {"defocus": ["0 lambda", "0.5 lambda"], "scan_theta_deg": [0, 3]},
    ...     "synthesis": [{"method": "max_gain"}],
    ... }
    >>> survey = dishsweep.run(config, out="results/small", plots=False, quiet=True)
    >>> survey.recommendation.defocus_wl
    0.5
    """
    from dishsweep.survey import open_survey

    return open_survey(write_results(config, out, cores=cores, client=client, plots=plots, quiet=quiet))


def write_results(
    config: str | PathLike[str] | Mapping[str, Any],
    out: str | PathLike[str] | None = None,
    *,
    cores: int | None = None,
    client: "Client | None" = None,
    plots: bool = True,
    quiet: bool = False,
) -> Path:
    """Do all that `run` does, but return the results folder. The survey is not read into memory."""
    if cores is not None and not (isinstance(cores, int) and cores >= 1):
        raise DishsweepError(f"cores must be a whole number of at least 1, not {cores!r}")
    if client is not None and getattr(client, "asynchronous", True):
        raise DishsweepError("client must be a `distributed.Client` that is not asynchronous")
    try:
        study = _read_study(config)
        shown = results_folder(out, study.config.name)
        folder = ResultsFolder(shown.root.resolve())
        with nullcontext(Silent()) if quiet else showing_progress() as reporter:
            jobs = _run_study(study, folder, cores or available_cores(), client, plots, reporter)
        reporter = Silent() if quiet else Reporter()
        if "aggregate" not in jobs:
            reporter.verdict(folder.summary.read_text(encoding="utf-8"))
        reporter.note(where_results_are(shown))
    except OSError as problem:
        raise DishsweepError(explain_os_error(problem)) from None
    return shown.root


def where_results_are(folder: ResultsFolder) -> str:
    """Return the line that ends a run."""
    if folder.report.exists():
        return f"Results are in {folder.root}: report.html, metrics.csv, survey.zarr, plots/"
    return f"Results are in {folder.root}: metrics.csv, survey.zarr"


def announce(prepared: Preparation, reporter: Reporter) -> None:
    """Tell the config's warnings, and what the run reuses."""
    for warning in prepared.plan.warnings:
        reporter.note(f"Warning: {warning}")
    for note in prepared.notes:
        reporter.note(note)


def _read_study(config: object) -> Study:
    if isinstance(config, Mapping):
        return Study.from_mapping(config, Path.cwd(), "the config")
    if isinstance(config, str | PathLike):
        return Study.from_file(Path(config))
    raise DishsweepError(f"config must be the path of a file or a mapping, not a {type(config).__name__}")


def _run_study(
    study: Study, folder: ResultsFolder, cores: int, client: "Client | None", plots: bool, reporter: Reporter
) -> list[str]:
    """Take the folder, and do the jobs that are due. Return their names."""
    with ExitStack() as locks, ExitStack() as workers:  # the workers stop before the lock is released

        @cache
        def cluster_runner() -> Runner:
            return _open_runner(study, folder, cores, client, plots, workers)

        def on_workers(tasks: Iterable[Task], then: Then) -> None:
            cluster_runner()(tasks, then)

        used_before = folder.work.exists()  # if not, a run that is refused must leave no folder behind
        if used_before:
            locks.enter_context(folder.lock())
            folder.recover()
        prepared = Preparation(study, folder, on_workers if used_before else None, own_cluster=client is None)
        if not used_before:
            locks.enter_context(folder.lock())
        prepared.commit()
        announce(prepared, reporter)
        jobs = [job for job in prepared.due if plots or not is_drawing(job)]
        if not jobs:
            reporter.note("Nothing to be done.")
            return jobs
        at_hand = client is not None or cluster_runner.cache_info().currsize > 0
        count = local_workers(study.config.cluster, prepared.job_size, cores)
        work = work_of(prepared, jobs)
        left = jobs
        if not at_hand and needs_cluster_only_to_draw(work, study.config.cluster, count):
            start_method(drawing=True)  # the workers' imports go on while this process computes
            left = [job for job in jobs if is_drawing(job)]
            with in_this_process() as run_tasks:
                computing = [job for job in jobs if not is_drawing(job)]
                perform(stages.Run.of(folder, prepared.plan, run_tasks, reporter), computing)
        if at_hand or needs_cluster(work, study.config.cluster, count):
            run_tasks = cluster_runner()
        else:
            run_tasks = workers.enter_context(in_this_process())
        perform(stages.Run.of(folder, prepared.plan, run_tasks, reporter), left)
        return jobs


def _open_runner(
    study: Study, folder: ResultsFolder, cores: int, client: "Client | None", plots: bool, stack: ExitStack
) -> Runner:
    folder.logs.mkdir(exist_ok=True)
    if client is None:
        cluster = stack.enter_context(configured_cluster(study, JobSize.of_study(study), cores, folder.logs, plots))
    else:
        from dishsweep.cluster.connection import Cluster

        cluster = Cluster(client, study.config.cluster.timeout_s, "give the client some workers")
    from dishsweep.cluster.pool import Pool

    return Pool(cluster, folder.root, folder.logs).run


def perform(run: stages.Run, jobs: list[str]) -> None:
    """Call the stages of some jobs in turn."""
    methods = [job.removeprefix("synthesize-") for job in jobs if job in run.plan.methods]
    groups = [group for group in run.plan.figures if f"plots-{group}" in jobs]
    if "basis" in jobs:
        with stages.logged(run.folder.log("basis")):
            stages.compute_basis(run)
    if methods:
        with stages.logged(run.folder.log("synthesize")):
            stages.synthesize(run, methods)
    if "refine" in jobs:
        with stages.logged(run.folder.log("refine")):
            stages.refine(run)
    if "aggregate" in jobs:
        with stages.logged(run.folder.log("aggregate")):
            stages.aggregate(run)
    if groups or "report" in jobs:
        with stages.logged(run.folder.log("plots")):
            stages.draw_results(run, groups, page="report" in jobs)
