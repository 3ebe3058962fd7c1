"""The config of the Dask cluster. None of it changes a result."""

from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from dishsweep.config.units import Number, Section

Seconds = Annotated[Number, Field(gt=0, le=1e7)]
Positive = Annotated[int, Field(ge=1, le=100_000)]


class TlsConfig(Section):
    """PEM files, relative to the config file."""

    ca_file: str
    """The authority that signed the certificates."""
    cert: str
    """Our certificate."""
    key: str | None = None
    """Its private key, unless `cert` holds it."""

    def within(self, folder: Path) -> "TlsConfig":
        return self.model_copy(update={key: str(folder / name) for key, name in self if name})


class LocalConfig(Section):
    """Worker processes on this machine, bound to 127.0.0.1."""

    kind: Literal["local"]
    workers: Positive | None = None
    """At most so many; by default one for each of `--cores`, as far as memory allows."""
    timeout_s: Seconds = 120.0
    """How long to wait for workers."""


class SchedulerConfig(Section):
    """A Dask scheduler that already runs. Give `address` or `scheduler_file`."""

    kind: Literal["scheduler"]
    address: str | None = None
    """Such as `tcp://127.0.0.1:8786` or `tls://head:8786`."""
    scheduler_file: str | None = None
    """The file that `dask scheduler --scheduler-file` wrote."""
    tls: TlsConfig | None = None
    """Certificates for a `tls://` scheduler."""
    timeout_s: Seconds = 30.0
    """How long to wait for the scheduler, and for workers whenever there are none."""

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if (self.address is None) == (self.scheduler_file is None):
            raise ValueError("give either address or scheduler_file")
        return self


class BatchConfig(Section):
    """Workers as batch jobs, through dask-jobqueue. Their number follows the work that is left."""

    kind: Literal["slurm", "pbs", "sge", "lsf"]
    queue: str | None = None
    """The queue or partition."""
    account: str | None = None
    """The account or project to charge."""
    cores: Positive = 1
    """Worker processes in each job."""
    memory: Annotated[str, Field(pattern=r"(?i)^\d+(\.\d+)?\s*[kmgt]i?b$")] = "4GB"
    """Memory of each job, such as `16GB`."""
    walltime: Annotated[str, Field(pattern=r"^(\d+-)?\d+(:\d\d){0,2}$")] = "01:00:00"
    """Time limit of each job, as the batch system writes it. `hours:minutes:seconds` serves on all."""
    parallel_environment: Annotated[str, Field(pattern=r"^[\w*.-]+$")] = "smp"
    """SGE's name for several slots on one node (`qconf -spl` lists them), for `cores` above 1."""
    min_jobs: Annotated[int, Field(ge=0)] = 1
    """The fewest jobs while a run lasts."""
    max_jobs: Positive = 10
    """The most jobs at once."""
    host: str | None = None
    """The address at which workers reach this machine; by default its own."""
    interface: str | None = None
    """Or the network interface to use, such as `ib0`."""
    directives: list[str] = Field(default=[])
    """More lines for the job's header, such as `--constraint=avx2`."""
    prologue: list[str] = Field(default=[])
    """Shell lines that run before the workers, such as `module load python`."""
    python: str | None = None
    """The workers' Python; by default the one that runs dishsweep."""
    tls: TlsConfig | None = None
    """One certificate for scheduler, workers and client. By default each run makes keys of its own."""
    timeout_s: Seconds = 1800.0
    """How long to wait for workers whenever there are none."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.min_jobs > self.max_jobs:
            raise ValueError("min_jobs exceeds max_jobs")
        if self.host and self.interface:
            raise ValueError("give either host or interface")
        return self

    @property
    def own_walltime(self) -> str:
        """LSF takes `hours:minutes`, and only SLURM takes days."""
        days, _, clock = self.walltime.rpartition("-")
        parts = [int(part) for part in clock.split(":")]
        if self.kind == "slurm" or not (days or len(parts) == 3):
            return self.walltime
        hours, minutes, seconds = [*parts, 0, 0][:3]
        hours += 24 * int(days or 0)
        if self.kind == "lsf":
            return "{:02}:{:02}".format(*divmod(60 * hours + minutes + (seconds > 0), 60))
        return f"{hours:02}:{minutes:02}:{seconds:02}"


ClusterConfig = Annotated[LocalConfig | SchedulerConfig | BatchConfig, Field(discriminator="kind")]
