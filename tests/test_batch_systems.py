"""Batch systems through stand-in commands, which run a job's script on this machine; and a job's other limits."""

import errno
import fcntl
import json
import os
import socket
import subprocess
import sys

import pytest
from distributed import Security
from support import runs

from dishsweep import DishsweepError
from dishsweep.config.cluster import BatchConfig
from dishsweep.design import machine
from dishsweep.store.folder import ResultsFolder

RUNS_THE_JOB = 'setsid {} sh "$1" >/dev/null 2>&1 </dev/null & echo "Submitted batch job $!"'
CANCELS = 'for job; do kill -s KILL -- "-$job"; done 2>/dev/null'


def run(folder, programs, changes=None, code=0, **cluster):
    for name, body in programs.items():
        (folder / name).write_text(f"#!/bin/sh\n{body}\n")
        (folder / name).chmod(0o755)
    config = runs.write_config(folder, (changes or {}) | {"cluster": {"kind": "slurm", "host": "127.0.0.1"} | cluster})
    words, path = runs.run_words(config, folder / "the out", *runs.NO_PLOTS), f"{folder}:{os.environ['PATH']}"
    return runs.finished(*words, code=code, timeout=200, env=os.environ | {"PATH": path}).splitlines()[-1]


@pytest.mark.parametrize(
    ("kind", "submit", "lines"),
    [
        pytest.param("pbs", "qsub", ["#PBS -q long", "walltime=01:00:00"], marks=pytest.mark.slow),
        pytest.param("sge", "qsub", ["#$ -q long", "#$ -pe smp 4"], marks=pytest.mark.slow),
        ("lsf", "bsub", ["#BSUB -q long", "#BSUB -W 01:00\n"]),
    ],
)
@pytest.mark.slow
def test_a_refused_submission(tmp_path, kind, submit, lines):
    programs = {submit: f'cat "$@" > "{tmp_path}/job.sh"; echo "no such queue" >&2; exit 1'}
    told = run(tmp_path, programs, code=1, kind=kind, queue="long", account="dishes", cores=4)
    assert f"{submit} rejected the job: no such queue" in told
    assert all(line in (tmp_path / "job.sh").read_text() for line in [*lines, "dishes"])


@pytest.mark.parametrize(
    ("kind", "given", "own"),
    [("lsf", "1-02:03:04", "26:04"), ("lsf", "1:30", "1:30"), ("sge", "2-00", "48:00:00"), ("slurm", "2-00", "2-00")],
)
def test_walltime_as_each_system_writes_it(kind, given, own):
    assert BatchConfig(kind=kind, walltime=given).own_walltime == own


@pytest.mark.slow
def test_workers_that_die_as_they_start_are_reported_in_their_own_words(tmp_path):
    told = run(tmp_path, {"sbatch": RUNS_THE_JOB.format(""), "scancel": CANCELS}, code=1, python="/no/such/python")
    assert "workers did not start" in told and "/no/such/python: not found" in told


@pytest.mark.slow
def test_tls_with_the_key_in_the_certificate(tmp_path, small):
    pair = Security.temporary()
    (tmp_path / "my ca.pem").write_text(pair.tls_client_cert)
    (tmp_path / "both.pem").write_text(pair.tls_client_key + pair.tls_client_cert)
    programs = {"sbatch": RUNS_THE_JOB.format(""), "scancel": CANCELS}
    run(tmp_path, programs, max_jobs=1, tls={"ca_file": "my ca.pem", "cert": "both.pem"})
    runs.assert_same_numbers(tmp_path / "the out", small)


@pytest.mark.slow
def test_a_batch_cluster_has_keys_of_its_own_that_only_we_can_read(tmp_path):
    keys = '"$(dirname "$PWD")"/keys-*'
    look = f'stat -c %a {keys} {keys}/key.pem > "{tmp_path}/modes"; cat "$1" > "{tmp_path}/job.sh"; exit 1'
    run(tmp_path, {"sbatch": look}, code=1)
    assert (tmp_path / "modes").read_text().split() == ["700", "600"]
    assert "tls://127.0.0.1" in (script := (tmp_path / "job.sh").read_text()) and "PRIVATE KEY" not in script
    assert not list(tmp_path.glob("the out/.dishsweep/keys-*"))


@pytest.mark.slow
def test_a_run_outlasts_many_jobs_of_two_workers(tmp_path, undisturbed):
    """Each job is ended as soon as it has finished a few more planes or batches."""
    count = f'ls -d "{tmp_path}/the out/basis/"* "{tmp_path}/the out/.dishsweep/beams/"* 2>/dev/null | wc -l'
    (tmp_path / "walltime").write_text(
        f'"$@" & start=$({count}); while [ $({count}) -lt $((start + 5)) ]; do sleep 0.05; done; kill -s TERM 0\n'
    )
    programs = {"sbatch": RUNS_THE_JOB.format(f'sh "{tmp_path}/walltime"'), "scancel": CANCELS}
    run(tmp_path, programs, runs.LONGER, cores=2, max_jobs=1)
    assert len(list(tmp_path.glob("the out/.dishsweep/logs/*.ended"))) >= 2
    runs.assert_same_numbers(tmp_path / "the out", undisturbed)


def test_a_file_system_without_flock(tmp_path, monkeypatch):
    def no_flock(*arguments):
        raise OSError(errno.ENOSYS, "Function not implemented")

    monkeypatch.setattr(fcntl, "flock", no_flock)
    folder = ResultsFolder(tmp_path)
    lock, marker = folder.lock(), folder.work / "held"
    with pytest.raises(DishsweepError, match=f"in use by another run \\(process {os.getpid()}"):
        folder.lock()
    lock.release()
    (dead := subprocess.Popen([sys.executable, "-c", ""])).wait()
    marker.write_text(json.dumps([socket.gethostname(), dead.pid, 1]))
    folder.lock().release()
    marker.write_text(json.dumps(["elsewhere", 1, 1]))
    with pytest.raises(DishsweepError, match=f"if it has ended, delete {marker}"):
        folder.lock()


@pytest.mark.parametrize(
    ("line", "file"),
    [
        ("0::/slurm/job_7/step_0", "slurm/job_7/memory.max"),
        ("5:memory:/slurm/job_7/step_0", "memory/slurm/job_7/memory.limit_in_bytes"),
    ],
)
def test_the_memory_limit_of_a_batch_job(tmp_path, monkeypatch, line, file):
    (tmp_path / file).parent.mkdir(parents=True)
    (tmp_path / file).write_text("300000000\n")
    (tmp_path / "own").write_text(line + "\n")
    monkeypatch.setattr(machine, "_GROUPS", tmp_path)
    monkeypatch.setattr(machine, "_OWN_GROUPS", tmp_path / "own")
    assert machine.available_memory() == 3e8
    monkeypatch.setenv("SLURM_MEM_PER_NODE", "100")
    assert machine.available_memory() == 100 * 2**20
