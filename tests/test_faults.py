"""Real processes meet real faults, and the same command then gives the undisturbed numbers."""

import contextlib
import os
import re
import shutil
import signal
import subprocess
import time

import numpy as np
import psutil
import pytest
from support import runs

from dishsweep import open_survey


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


@pytest.fixture
def words(tmp_path, out):
    """With its plots, the survey is large enough for a cluster."""
    return runs.run_words(runs.write_config(tmp_path, runs.LONGER), out)


def chunks(out):
    return {path: path.stat().st_mtime_ns for path in out.glob("basis/*.zarr/field/c.*[0-9]")}


@contextlib.contextmanager
def frozen(process):
    """Hold a run still, so that what is done to it lands in the stage that it has reached."""
    os.killpg(process.pid, signal.SIGSTOP)
    try:
        yield
    finally:
        os.killpg(process.pid, signal.SIGCONT)


@pytest.mark.slow
def test_a_killed_worker_and_a_second_run(words, out, undisturbed):
    with runs.started(*words) as process:
        runs.wait_for(lambda: chunks(out))
        with frozen(process):
            killed = runs.workers(process)
            killed[0].kill()
            assert f"in use by another run (process {process.pid} " in runs.finished(*words, code=1)
        runs.wait_for(lambda: list(out.glob(".dishsweep/beams/*.npz")))
        with frozen(process):
            killed[1].send_signal(signal.SIGSEGV)
        output = process.communicate(timeout=200)[0]
    assert process.returncode == 0 and "Fatal" not in output, output
    assert re.search(r"Segmentation fault.*File ", (out / ".dishsweep/logs/workers.log").read_text(), re.DOTALL)
    runs.assert_same_numbers(out, undisturbed)


@pytest.mark.parametrize(
    ("number", "whole_group"),
    [
        pytest.param(signal.SIGINT, True, marks=pytest.mark.slow),
        (signal.SIGKILL, True),
        pytest.param(signal.SIGKILL, False, marks=pytest.mark.slow),
        pytest.param(signal.SIGTERM, False, marks=pytest.mark.slow),
    ],
)
def test_a_stopped_run_resumes_from_its_finished_elements(words, small, undisturbed, number, whole_group):
    runs.write_config(small.parent, runs.LONGER)
    earlier, old = open_survey(small).dataset, chunks(small)
    with runs.started(*words) as process:
        runs.wait_for(lambda: len(chunks(small)) > len(old) + 2)
        family = psutil.Process(process.pid).children(recursive=True)
        assert len(runs.workers(process)) == 2
        (os.killpg if whole_group else os.kill)(process.pid, number)
        process.wait(60)
        runs.wait_for(lambda: not runs.alive(family), 15)
        output = process.stdout.read()
    if number != signal.SIGKILL:
        assert process.returncode == 130 and output.endswith("Run the same command to resume.\n"), output
    assert open_survey(small).dataset.equals(earlier)
    finished = chunks(small)
    assert len(finished) < len(old) + len(chunks(undisturbed))

    runs.finished(*words, *runs.NO_PLOTS)
    assert finished.items() <= chunks(small).items()
    assert not list(small.rglob("*.partial"))
    runs.assert_same_numbers(small, undisturbed)


@pytest.mark.slow
@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGINT])
def test_snakemake_resumes_after_it_was_stopped(tmp_path, out, undisturbed, number):
    config = runs.write_config(tmp_path, runs.LONGER)
    words = (
        runs.BIN / "snakemake",
        "-s",
        runs.ROOT / "Snakefile",
        "-c",
        2,
        "--configfile",
        config,
        "--config",
        "out=out",
    )
    with runs.started(*words, cwd=tmp_path) as process:
        runs.wait_for(lambda: chunks(out))
        family = psutil.Process(process.pid).children(recursive=True)
        os.kill(process.pid, number)
        output = process.communicate(timeout=60)[0]
        runs.wait_for(lambda: not runs.alive(family), 15)
    assert not (out / "survey.zarr").exists()
    assert number == signal.SIGKILL or "Run the same command to resume." in output
    runs.finished(*words, "--until", "aggregate", cwd=tmp_path)
    runs.assert_same_numbers(out, undisturbed)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(int(os.environ.get("DISHSWEEP_KILLS", 3))))
def test_a_kill_at_a_random_moment(small, undisturbed, seed):
    """The moment is drawn within a stage, which the seed takes in turn: basis, synthesis, aggregation, plots, start."""
    config, done = runs.write_config(small.parent, runs.LONGER), small / ".dishsweep/done"
    shutil.rmtree(done)
    words, random = runs.run_words(config, small), np.random.default_rng(seed)
    marker, span = [(".", 0.6), ("basis", 0.8), ("synthesize-*", 0.4), ("aggregate", 4), (None, 2)][seed % 5]
    with runs.started(*words) as process:
        if marker:
            runs.wait_for(lambda: len(chunks(small)) > 2 if marker == "." else list(done.glob(marker)))
        moment = time.monotonic() + random.uniform(0, span)
        runs.wait_for(
            lambda: time.monotonic() > moment or list(small.glob("plots/trade.*"))
        )  # at the latest, near the end
    assert process.returncode == -signal.SIGKILL
    assert open_survey(small).dataset.sizes["element"] in (9, 49)  # the old survey or the new, whole
    runs.finished(*words)
    assert runs.command("verify", small) == 0
    runs.assert_same_numbers(small, undisturbed)


@pytest.mark.slow
@pytest.mark.parametrize("keep_basis", [True, False])
def test_a_study_killed_at_random_moments(tmp_path, keep_basis):
    """One run after another is killed within the basis, the beams, the refinement and the aggregation."""
    changes, out, random = (
        runs.STUDY | {"keep_basis": keep_basis},
        tmp_path / "out",
        np.random.default_rng(int(keep_basis)),
    )
    words, done = runs.run_words(runs.write_config(tmp_path, changes), out), out / ".dishsweep"
    for marker, span in (("logs/basis*", 0.6), ("done/basis*", 0.3), ("done/synthesize*", 1.2), ("done/refine*", 0.5)):
        with runs.started(*words):
            runs.wait_for(lambda marker=marker: list(done.glob(marker)))
            time.sleep(random.uniform(0, span))
    runs.finished(*words, *runs.NO_PLOTS)
    runs.survey_of(tmp_path / "calm", changes)
    assert runs.command("verify", out) == 0
    runs.assert_same_numbers(out, tmp_path / "calm/out")


@pytest.fixture
def little_disk(tmp_path):
    disk = tmp_path / "disk"
    disk.mkdir()
    if subprocess.run(["mount", "-t", "tmpfs", "-o", "size=80m", "tmpfs", disk], capture_output=True).returncode:
        pytest.skip("mounting a small file system needs root")
    yield disk
    subprocess.run(["umount", "--lazy", disk], check=True)


@pytest.mark.parametrize(
    ("after", "plots"), [("basis/*.zarr/field/c.1.*", "--plots"), (".dishsweep/done/synthesize-*", "--no-plots")]
)
@pytest.mark.slow
def test_a_full_disk(little_disk, small, undisturbed, after, plots):
    out, filler = shutil.copytree(small, little_disk / "out"), little_disk / "filler"
    shutil.rmtree(out / ".dishsweep/done")
    words = runs.run_words(runs.write_config(small.parent, runs.LONGER), out, *runs.NO_PLOTS)
    with runs.started(*words, plots) as process:
        runs.wait_for(lambda: list(out.glob(after)))
        with frozen(process), pytest.raises(OSError, match="No space"), filler.open("wb", buffering=0) as file:
            while True:
                file.write(bytes(2**22))
        output = process.communicate(timeout=200)[0]
    assert process.returncode == 1 and "the disk is full" in output.splitlines()[-1], output
    runs.assert_same_numbers(out, small)
    assert "of disk" in runs.finished(*words, code=1)
    filler.unlink()
    runs.finished(*words)
    runs.assert_same_numbers(out, undisturbed)
