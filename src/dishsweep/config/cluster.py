"""These models describe the Dask cluster. None of their keys changes a result."""

from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from dishsweep.config.units import Number, Section

Seconds = Annotated[Number, Field(gt=0, le=1e7)]
Positive = Annotated[int, Field(ge=1, le=100_000)]


class TlsConfig(Section):
    """These PEM files secure the cluster's connections. Their paths are relative to the config file."""

    ca_file: str
    """The certificate of the authority that signed the cluster's certificates."""
    cert: str
    """The certificate with which dishsweep identifies itself."""
    key: str | None = None
    """The private key of `cert`. Leave it out if that file holds the key too."""

    def within(self, folder: Path) -> "TlsConfig":
        """Return a copy whose paths start from `folder`."""
        paths = {key: str(folder / name) for key, name in self if name}
        return self.model_copy(update=paths)


class LocalConfig(Section):
    """The workers are processes on this machine. They listen only on 127.0.0.1."""

    kind: Literal["local"]
    workers: Positive | None = None
    """The largest number of worker processes. By default there is one for each core that `--cores` gives, as far as
    memory allows.
    """
    timeout_s: Seconds = 120.0
    """The time to wait for workers, in seconds."""


class SchedulerConfig(Section):
    """The work goes to a Dask scheduler that is already running. Give either `address` or `scheduler_file`."""

    kind: Literal["scheduler"]
    address: str | None = None
    """The scheduler's address, such as `tcp://127.0.0.1:8786` or `tls://head:8786`."""
    scheduler_file: str | None = None
    """The file that `dask scheduler --scheduler-file` wrote. Its path is relative to the config file."""
    tls: TlsConfig | None = None
    """The certificates for a scheduler whose address starts with `tls://`."""
    timeout_s: Seconds = 30.0
    """The time to wait for the scheduler, and for workers whenever there are none, in seconds."""

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if (self.address is None) == (self.scheduler_file is None):
            raise ValueError("give either address or scheduler_file")
        return self


class BatchConfig(Section):
    """The workers run in batch jobs, which dask-jobqueue submits. The number of jobs follows the work that is left."""

    kind: Literal["slurm", "pbs", "sge", "lsf"]
    queue: str | None = None
    """The queue or partition to which the jobs are submitted."""
    account: str | None = None
    """The account or project that pays for the jobs."""
    cores: Positive = 1
    """The number of cores in each job. Each core runs one worker process."""
    memory: Annotated[str, Field(pattern=r"(?i)^\d+(\.\d+)?\s*[kmgt]i?b$")] = "4GB"
    """The memory of each job, with its unit, such as `16GB`."""
    walltime: Annotated[str, Field(pattern=r"^(\d+-)?\d+(:\d\d){0,2}$")] = "01:00:00"
    """The time limit of each job. The form `hours:minutes:seconds` works on every batch system, and you may also use
    your system's own form.
    """
    parallel_environment: Annotated[str, Field(pattern=r"^[\w*.-]+$")] = "smp"
    """The SGE parallel environment that gives several slots on one node. It is used only on SGE, with `cores` above 1.
    `qconf -spl` lists the names.
    """
    min_jobs: Annotated[int, Field(ge=0)] = 1
    """The smallest number of jobs to keep during a run."""
    max_jobs: Positive = 10
    """The largest number of jobs at one time."""
    host: str | None = None
    """The address at which the workers reach this machine. By default it is the machine's own address."""
    interface: str | None = None
    """The network interface through which the workers reach this machine, such as `ib0`. Give it in place of `host`."""
    directives: list[str] = Field(default=[])
    """Extra lines for the header of each job's script, such as `--constraint=avx2`."""
    prologue: list[str] = Field(default=[])
    """Shell commands that each job runs before its workers start, such as `module load python`."""
    python: str | None = None
    """The Python program that the workers use. By default it is the one that runs dishsweep."""
    tls: TlsConfig | None = None
    """The certificate that the scheduler, the workers and the client all use. By default each run makes its
    own keys.
    """
    timeout_s: Seconds = 1800.0
    """The time to wait for workers whenever there are none, in seconds."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.min_jobs > self.max_jobs:
            raise ValueError("min_jobs exceeds max_jobs; lower min_jobs, or raise max_jobs")
        if self.host and self.interface:
            raise ValueError("give either host or interface, not both")
        return self

    @property
    def own_walltime(self) -> str:
        """Return `walltime` in this batch system's form. LSF takes `hours:minutes`, and only SLURM takes days."""
        days, _, clock = self.walltime.rpartition("-")
        parts = [int(part) for part in clock.split(":")]
        if self.kind == "slurm":
            return self.walltime
        if not days and len(parts) < 3:  # A short form is taken to be the system's own.
            return self.walltime
        while len(parts) < 3:
            parts.append(0)
        hours, minutes, seconds = parts
        hours += 24 * int(days or 0)
        if self.kind != "lsf":
            return f"{hours:02}:{minutes:02}:{seconds:02}"
        if seconds > 0:
            minutes += 1
        hours, minutes = divmod(60 * hours + minutes, 60)
        return f"{hours:02}:{minutes:02}"


ClusterConfig = Annotated[LocalConfig | SchedulerConfig | BatchConfig, Field(discriminator="kind")]
