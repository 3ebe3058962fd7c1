"""`dishsweep run`: the bundled workflow under Snakemake, with progress bars in place of its log."""

import json
import os
import shutil
import signal
import subprocess
import sys
from contextlib import suppress
from itertools import pairwise
from pathlib import Path

import psutil
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TaskID, TextColumn, TimeElapsedColumn

from dishsweep.bundle import bundled
from dishsweep.cluster.lifetime import interrupt_once
from dishsweep.design.design import Design
from dishsweep.errors import DishsweepError
from dishsweep.pipeline import events
from dishsweep.pipeline.prepare import Preparation
from dishsweep.pipeline.snakefile import PREPARED, conclusion
from dishsweep.store.folder import ResultsFolder

_PATH_OPTIONS = ("--report", "--profile", "--workflow-profile")
_NEARLY_FULL = 2e6


def launch(design: Design, folder: ResultsFolder, cores: int, options: list[str], console: Console) -> None:
    """Run the survey, passing `options` to Snakemake, and print the verdict."""
    if {"--config", "-C", "--configfile", "--configfiles", "--directory", "-d"} & {
        o.partition("=")[0] for o in options
    }:
        raise DishsweepError("the config and the folder are dishsweep's to set; name them before the `--`")
    interrupt_once()
    prepared = Preparation(design, folder)
    prepared.commit()
    for line in [*(f"Warning: {text}" for text in prepared.plan.warnings), *prepared.notes]:
        console.print(line)
    if prepared.due or options:
        command = [sys.executable, "-m", "snakemake", "--snakefile", str(bundled("Snakefile")), "--cores", str(cores)]
        _supervise(
            [*command, "--config", f"{PREPARED}=1", "--nocolor", *_anchored(options)], folder, bool(options), console
        )
    else:
        console.print("Nothing to be done.")
    if all(folder.stamp(job).exists() for job in prepared.plan.keys):
        console.print(conclusion(folder))


def _anchored(options: list[str]) -> list[str]:
    """Snakemake runs within the results folder, so paths in its options are made absolute."""
    words = [part for word in options for part in (word.split("=", 1) if word.startswith(_PATH_OPTIONS) else [word])]
    for i, (option, value) in enumerate(pairwise(words.copy())):
        if (option == "--report" and not value.startswith("-")) or (option in _PATH_OPTIONS and Path(value).is_dir()):
            words[i + 1] = str(Path(value).absolute())
        elif option in _PATH_OPTIONS[1:] and bundled(f"workflow/profiles/{value}").is_dir():
            words[i + 1] = str(bundled(f"workflow/profiles/{value}"))
    return words


def _supervise(command: list[str], folder: ResultsFolder, verbose: bool, console: Console) -> None:
    process = subprocess.Popen(
        command,
        cwd=folder.work,
        env=os.environ | {events.LISTENING: "1"},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        errors="replace",
    )
    output: list[str] = []
    errors: list[str] = []
    columns = (TextColumn("{task.description}", markup=False), BarColumn(), MofNCompleteColumn(), TimeElapsedColumn())
    try:
        with Progress(*columns, console=console) as bars:
            tasks: dict[str, TaskID] = {}
            for line in process.stdout or ():
                if not line.startswith(events.PREFIX):
                    output.append(line)
                    if verbose:
                        console.print(line, end="")
                elif "label" in (event := json.loads(line.removeprefix(events.PREFIX))):
                    if event["label"] not in tasks:
                        tasks[event["label"]] = bars.add_task(event["label"], total=event["total"])
                    bars.update(tasks[event["label"]], completed=event["done"])
                elif "error" in event:
                    errors.append(event["error"])
                else:
                    console.print(event["note"])
        process.wait()
    finally:
        _stop(process)
        log = folder.work / "snakemake.log"
        with suppress(OSError):
            log.write_text("".join(output), encoding="utf-8")
    if process.returncode:
        if not errors and shutil.disk_usage(folder.root).free < _NEARLY_FULL:
            errors.append(f"{folder.root}: the disk is full; make room, then run the same command to resume")
        raise DishsweepError(
            errors[0] if errors else f"the workflow stopped; see {log}, then run the same command to resume"
        )


def _stop(process: "subprocess.Popen[str]") -> None:
    """Interrupt Snakemake and its jobs, give them time to cancel their batch jobs, and end what is left."""
    if process.poll() is not None:
        return
    with suppress(psutil.NoSuchProcess):
        root = psutil.Process(process.pid)
        family = [root, *root.children(recursive=True)]
        for member in family:
            with suppress(psutil.NoSuchProcess):
                member.send_signal(signal.SIGINT)
        with suppress(subprocess.TimeoutExpired):
            process.communicate(timeout=30)
        for member in family:
            with suppress(psutil.NoSuchProcess):
                member.kill()
