"""`dishsweep run` runs a survey in this process, or under Snakemake."""

import gc
import os
import signal
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from types import FrameType

from dishsweep.bundle import bundled
from dishsweep.cluster.remote import ONE_THREAD, tune_process


def run_directly(config: Path, out: Path | None, cores: int | None, plots: bool) -> None:
    """Run the survey as `dishsweep.run` does, but do not open it afterwards."""
    os.environ.update(ONE_THREAD)  # this must come before NumPy is imported
    gc.set_threshold(100_000)  # collecting garbage during the imports would only slow a short run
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
    own_options = ["--envvars", *variables]
    if not plots:
        own_options += ["--until", "aggregate"]
    own_options += ["--snakefile", str(bundled("Snakefile")), "--cores", str(cores or "all")]
    snakemake.cli.main([*own_options, *_with_bundled_profile(options)])


def _with_bundled_profile(options: list[str]) -> list[str]:
    """Let `--profile slurm` name the profile that comes with dishsweep, unless there is a folder of that name here."""
    if Path("slurm").is_dir():
        return options
    profile = str(bundled("workflow/profiles/slurm"))
    words: list[str] = []
    for word in options:
        if word == "--profile=slurm":
            words.append(f"--profile={profile}")
        elif word == "slurm" and words and words[-1] == "--profile":
            words.append(profile)
        else:
            words.append(word)
    return words


@contextmanager
def _interrupting_once() -> Iterator[None]:
    """Turn the first SIGINT, SIGTERM or SIGHUP into KeyboardInterrupt, and let no later one break the clean-up."""
    signals = [signal.SIGINT, signal.SIGTERM]
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # nohup ignores it
        signals.append(signal.SIGHUP)

    def interrupt(number: int, frame: FrameType | None) -> None:
        for later_signal in signals:
            signal.signal(later_signal, lambda number, frame: None)
        raise KeyboardInterrupt

    with ExitStack() as stack:
        for number in signals:
            previous_handler = signal.signal(number, interrupt)
            stack.callback(signal.signal, number, previous_handler)
        yield
