"""A real one-node SLURM, which `make test-slurm` starts."""

import os
import signal
import subprocess
import sys

import pytest
from support import runs

pytestmark = pytest.mark.slurm


def jobs():
    return subprocess.run(
        ["squeue", "--noheader", "--format=%T"], check=True, capture_output=True, text=True
    ).stdout.split()


@pytest.fixture(autouse=True)
def no_jobs_are_left_behind():
    yield
    assert set(jobs()) <= {"COMPLETING"}
    runs.wait_for(lambda: not jobs(), 60)


def words(folder, **cluster):
    cluster = {"kind": "slurm", "host": "127.0.0.1", "memory": "2GB", "walltime": "00:10:00", "max_jobs": 2} | cluster
    return runs.run_words(
        runs.write_config(folder, runs.LONGER | {"cluster": cluster}), folder / "the out", *runs.NO_PLOTS
    )


@pytest.mark.parametrize(("cores", "snakemake"), [(1, ()), (2, ("--", "--quiet", "all"))])
def test_adaptive_workers_give_the_local_results(tmp_path, undisturbed, cores, snakemake):
    with runs.started(*words(tmp_path, min_jobs=0, cores=cores), *snakemake, cwd=tmp_path) as process:
        runs.wait_for(lambda: len(jobs()) >= 3 - cores)  # from no job to what the work calls for
        output = process.communicate(timeout=280)[0]
    assert process.returncode == 0, output
    assert len(list(tmp_path.glob("the out/.dishsweep/logs/dishsweep-*.sh"))) <= 2  # the stages share their jobs
    runs.assert_same_numbers(tmp_path / "the out", undisturbed)


def test_a_rejected_job(tmp_path):
    line = runs.finished(*words(tmp_path, queue="nowhere"), code=1, timeout=60).splitlines()[-1]
    assert "sbatch rejected the job" in line and "nowhere" in line


def test_jobs_that_never_start(tmp_path):
    output = runs.finished(*words(tmp_path, queue="closed", timeout_s=4), code=1, timeout=60)
    assert "no workers came within 4 s" in output.splitlines()[-1]


def test_workers_that_fail_as_they_start(tmp_path):
    output = runs.finished(*words(tmp_path, prologue=["echo no such module", "exit 1"]), code=1, timeout=60)
    assert "workers did not start: no such module" in output.splitlines()[-1]


@pytest.mark.parametrize(("number", "kill"), [(signal.SIGINT, os.killpg), (signal.SIGKILL, os.kill)])
def test_a_stopped_run_cancels_its_waiting_jobs(tmp_path, number, kill):
    with runs.started(*words(tmp_path, queue="closed")) as process:
        runs.wait_for(lambda: len(jobs()) == 2)
        kill(process.pid, number)
        process.wait(60)
        runs.wait_for(lambda: not jobs(), 20)


@pytest.mark.skipif(" " in sys.executable, reason="Snakemake's executor does not quote the path to Python")
def test_the_snakemake_profile(tmp_path, small):
    profile = ("--profile", "slurm", "--until", "aggregate", "--seconds-between-status-checks", 1)
    quick = (
        "--slurm-init-seconds-before-status-checks",
        2,
        "--slurm-no-account",
        "--set-threads",
        "compute_basis=2",
        "synthesize=2",
    )
    words = runs.run_words(small.parent / "survey.yaml", tmp_path / "by slurm", "--", *profile, *quick)
    assert runs.finished(*words, timeout=200, cwd=tmp_path).count("submitted with SLURM jobid") == 3
    runs.assert_same_numbers(tmp_path / "by slurm", small)


def test_a_job_of_two_workers_that_reaches_its_walltime_is_replaced(tmp_path, undisturbed):
    def slurm(*words):
        return subprocess.run(words, check=True, capture_output=True, text=True).stdout.strip()

    with runs.started(*words(tmp_path, cores=2, max_jobs=1)) as process:
        runs.wait_for(lambda: list(tmp_path.glob("the out/basis/*.zarr")))
        job = slurm("squeue", "--noheader", "--format=%i")
        slurm("scancel", "--full", "--signal=STOP", job)  # so that the work lasts until SLURM next looks at the time
        slurm("scontrol", "update", f"JobId={job}", "EndTime=now+1")
        output = process.communicate(timeout=200)[0]
    assert process.returncode == 0, output
    assert "JobState=TIMEOUT" in slurm("scontrol", "show", "job", job)
    runs.assert_same_numbers(tmp_path / "the out", undisturbed)


def test_a_study(tmp_path):
    cluster = {"kind": "slurm", "host": "127.0.0.1", "memory": "2GB", "walltime": "00:10:00", "max_jobs": 2}
    output = runs.finished(
        *runs.run_words(runs.write_config(tmp_path, runs.STUDY | {"cluster": cluster}), tmp_path / "out")
    )
    assert runs.survey_of(tmp_path / "here", runs.STUDY).study.headline() in output
    runs.assert_same_numbers(tmp_path / "out", tmp_path / "here/out")
