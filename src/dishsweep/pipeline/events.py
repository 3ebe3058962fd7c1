"""Progress and errors of a job: as lines for `dishsweep run` to draw, or as plain text under Snakemake alone."""

import json
import os
import sys
import time
from contextlib import suppress
from typing import Any

LISTENING = "DISHSWEEP_EVENTS"
PREFIX = "@dishsweep "


def _emit(event: dict[str, Any], plain: str) -> None:
    line = PREFIX + json.dumps(event) if os.environ.get(LISTENING) else plain
    with suppress(OSError):
        sys.stderr.write(line + "\n")
        sys.stderr.flush()


def note(text: str) -> None:
    _emit({"note": text}, text)


def error(text: str) -> None:
    _emit({"error": text}, text)


class Progress:
    """A count of finished things, told at a measured pace."""

    def __init__(self, label: str, total: int, done: int = 0) -> None:
        self.label, self.total, self.done, self._told = label, total, done, -1e9
        self.advance(0)

    def advance(self, count: int = 1) -> None:
        self.done += count
        pause = 0.1 if os.environ.get(LISTENING) else 10
        if self.done >= self.total or time.monotonic() - self._told > pause:
            self._told = time.monotonic()
            event = {"label": self.label, "done": self.done, "total": self.total}
            _emit(event, f"{self.label}: {self.done:,} of {self.total:,}")
