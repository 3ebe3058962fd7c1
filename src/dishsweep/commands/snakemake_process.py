"""Snakemake as a child of `dishsweep run`. It does its imports while the config is being checked."""

import json
import os
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path


class Snakemake:
    """`captured` keeps its output from the terminal."""

    def __init__(self, captured: bool) -> None:
        streams = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT} if captured else {}
        command = [sys.executable, "-m", __name__]
        self.process = subprocess.Popen(command, stdin=subprocess.PIPE, encoding="utf-8", errors="replace", **streams)  # type: ignore[call-overload]

    def begin(self, arguments: list[str], folder: Path) -> None:
        """Run it in `folder`, with our environment as it now is."""
        with suppress(OSError), self.process.stdin as pipe:
            json.dump([arguments, str(folder), dict(os.environ)], pipe)

    def stop(self) -> None:
        """Interrupt it, give it time to cancel any batch jobs of its own, and end what is left."""
        if self.process.poll() is None and self.process.stdin.closed:
            self.process.stdin = None
            self.process.send_signal(signal.SIGINT)
            with suppress(subprocess.TimeoutExpired):
                self.process.communicate(timeout=30)
        self.process.kill()
        self.process.wait()


def _wait_and_run() -> None:
    import gc

    gc.set_threshold(100_000)
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # until Snakemake runs, an interrupt needs no words
    import snakemake.cli
    import snakemake.workflow

    if orders := sys.stdin.read():
        arguments, folder, environment = json.loads(orders)
        os.chdir(folder)
        os.environ.update(environment)
        sys.argv = ["snakemake", *arguments]
        signal.signal(signal.SIGINT, signal.default_int_handler)
        gc.freeze()
        snakemake.cli.main(arguments)


if __name__ == "__main__":
    _wait_and_run()
