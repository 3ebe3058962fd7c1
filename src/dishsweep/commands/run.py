"""`dishsweep run`: in this process, or under Snakemake."""

import gc
import os
import signal
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from itertools import pairwise
from pathlib import Path
from types import FrameType

from dishsweep.bundle import bundled
from dishsweep.cluster.remote import ONE_THREAD, tune_process


def run_directly(config: Path, out: Path | None, cores: int | None, plots: bool) -> None:
    """Do what `dishsweep.run` does, but for reading the finished survey."""
    os.environ.update(ONE_THREAD)  # before NumPy is loaded
    gc.set_threshold(100_000)  # collecting during the imports only slows a short run
    with _interrupting_once():
        from dishsweep.pipeline.run import write_results

        tune_process()
        write_results(config, out, cores=cores, plots=plots)


def run_with_snakemake(config: Path, out: Path | None, cores: int | None, plots: bool, options: list[str]) -> None:
    """Give the bundled Snakefile and the `options` to Snakemake, which ends the process with its own exit status."""
    import snakemake.cli

    from dishsweep.pipeline.workflow_config import CONFIG_VARIABLE, OUT_VARIABLE
    from dishsweep.store.folder import refuse_url

    variables = {CONFIG_VARIABLE: str(config.absolute())}
    if out is not None:
        refuse_url(out)
        variables[OUT_VARIABLE] = str(out)
    os.environ.update(variables)
    ours = ["--envvars", *variables]
    if not plots:
        ours += ["--until", "aggregate"]
    ours += ["--snakefile", str(bundled("Snakefile")), "--cores", str(cores or "all")]
    snakemake.cli.main([*ours, *_with_bundled_profile(options)])


def _with_bundled_profile(options: list[str]) -> list[str]:
    """Let `--profile slurm` name the profile that comes with dishsweep, unless there is a folder of that name here."""
    if Path("slurm").is_dir():
        return options
    profile = str(bundled("workflow/profiles/slurm"))
    words = [f"--profile={profile}" if word == "--profile=slurm" else word for word in options]
    return [profile if pair == ("--profile", "slurm") else pair[1] for pair in pairwise(["", *words])]


@contextmanager
def _interrupting_once() -> Iterator[None]:
    """Turn the first SIGINT, SIGTERM or SIGHUP into KeyboardInterrupt, and let no later one break the clean-up."""
    numbers = [signal.SIGINT, signal.SIGTERM]
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # as under nohup
        numbers.append(signal.SIGHUP)

    def interrupt(number: int, frame: FrameType | None) -> None:
        for each in numbers:
            signal.signal(each, lambda number, frame: None)
        raise KeyboardInterrupt

    with ExitStack() as stack:
        for number in numbers:
            stack.callback(signal.signal, number, signal.signal(number, interrupt))
        yield
