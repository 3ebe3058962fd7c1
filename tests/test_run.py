"""`dishsweep.run`, as a script or a notebook calls it."""

import asyncio
import io
import logging
import os
import signal
import sys
from pathlib import Path

import matplotlib
import numpy as np
import psutil
import pytest
from distributed import Client, Security
from rich.console import Console
from support import runs

import dishsweep
from dishsweep import DishsweepError
from dishsweep.cluster.connection import open_cluster
from dishsweep.config.cluster import LocalConfig
from dishsweep.pipeline import basis, progress, workers


def test_a_small_survey_runs_in_this_process_and_is_returned(tmp_path, small, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    before = psutil.Process().children()
    processes = set()
    start_plane = basis.start_plane

    def noting_the_process(work):
        processes.update([os.getpid(), *(child.pid for child in psutil.Process().children() if child not in before)])
        return start_plane(work)

    monkeypatch.setattr(basis, "start_plane", noting_the_process)
    survey = dishsweep.run(runs.SMALL, cores=8, plots=False)
    assert processes == {os.getpid()}
    assert survey.dataset.identical(dishsweep.open_survey(small).dataset)
    printed = capsys.readouterr().out
    assert "Element patterns: 18 of 18" in printed and printed.count("Best defocus") == 1
    assert printed.endswith("Results are in results/small: metrics.csv, survey.zarr\n")


def test_a_mapping_may_hold_arrays_and_paths(tmp_path, small, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    rows = [f"{0.6 * x:.1f},{0.6 * y:.1f}" for x, y in dishsweep.open_survey(small).design.antennas.positions / 0.6]
    Path("places.csv").write_text("\n".join(["x (lambda),y (lambda)", *rows]))
    changes = {"feed.array": {"layout": "custom", "file": Path("places.csv")}, "field_of_view_deg": np.float32(28)}
    dishsweep.run(runs.config(changes | {"sweep.scan_theta_deg": np.arange(0, 4, 3)}), "new", plots=False, quiet=True)
    runs.assert_same_numbers("new", small)
    assert capsys.readouterr() == ("", "")


def test_a_survey_keeps_its_numbers_when_its_folder_is_used_again(small):
    first = dishsweep.run(runs.SMALL, small, plots=False)
    gain = first.beam().metrics["gain_dbi"]
    second = dishsweep.run(runs.config({"reflector.diameter": "16 lambda"}), small, plots=False)
    assert first.beam().metrics["gain_dbi"] == gain < second.beam().metrics["gain_dbi"] - 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"config": runs.config({"reflector.diameter": 24})}, "the config: reflector.diameter: 24 has no unit"),
        ({"config": runs.config({"name": object()})}, "the config: it holds a value of the type object"),
        ({"config": "none.yaml"}, "none.yaml"),
        ({"config": 3}, "path of a file or a mapping"),
        ({"out": "s3://bucket/results"}, "URLs are not supported"),
        ({"out": "a file/results"}, "a file"),
        ({"cores": 0}, "cores must be"),
        ({"client": "tcp://127.0.0.1:1"}, "client must be"),
    ],
)
def test_bad_arguments_raise_our_error_and_leave_nothing(tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    Path("a file").touch()
    with pytest.raises(DishsweepError, match=message):
        dishsweep.run(**{"config": runs.SMALL} | arguments)
    assert os.listdir() == ["a file"]


@pytest.mark.parametrize("words", [("run",), ("check",), ("run", "--", "-n")])
def test_the_commands_refuse_a_url(tmp_path, monkeypatch, words):
    monkeypatch.chdir(tmp_path)
    told = runs.command(words[0], runs.write_config(tmp_path), "--out", "s3://bucket/results", *words[1:])
    assert "URLs are not supported" in told and os.listdir() == ["survey.yaml"]


@pytest.mark.parametrize("fault", [ZeroDivisionError, KeyboardInterrupt])
def test_a_run_that_fails_lets_go_of_its_folder(tmp_path, monkeypatch, fault):
    """A notebook keeps the last traceback, and all that its frames hold."""

    def fail(work):
        raise fault

    with monkeypatch.context() as patch, pytest.raises((DishsweepError, KeyboardInterrupt)) as kept:
        patch.setattr(basis, "start_plane", fail)
        dishsweep.run(runs.SMALL, tmp_path, plots=False)
    if fault is ZeroDivisionError:
        log = tmp_path / ".dishsweep/logs/basis.log"
        assert f"This is a bug in dishsweep; {log} has" in str(kept.value) and "Traceback" in log.read_text()
    assert dishsweep.run(runs.SMALL, tmp_path, plots=False).beam().status == "ok"


@pytest.mark.slow
def test_a_client_with_threads_is_used_and_left_running(tmp_path, undisturbed):
    options = {"processes": False, "n_workers": 1, "threads_per_worker": 3, "host": "127.0.0.1", "protocol": "tcp"}
    quiet = {"dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with Client(**options, **quiet, set_as_default=False) as client:
        dishsweep.run(runs.config(runs.LONGER), tmp_path, client=client, plots=False, quiet=True)
        assert client.run(lambda dask_worker: dask_worker.state.executed_count).popitem()[1] >= 24
    runs.assert_identical(tmp_path, undisturbed)


def process_state():
    loggers = {name: list(logging.getLogger(name).handlers) for name in ("", "distributed", "asyncio")}
    handlers = [signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)]
    return dict(os.environ), loggers, handlers, sys.modules["__main__"].__spec__, dict(dict.items(matplotlib.rcParams))


@pytest.mark.slow
@pytest.mark.parametrize("cores", [1, 2])
def test_a_run_in_an_event_loop_leaves_the_process_as_it_was(tmp_path, small, cores):
    async def cell():
        return dishsweep.run(runs.SMALL, tmp_path / "new", cores=cores)

    before = process_state()
    asyncio.run(cell())
    assert process_state() == before and not runs.workers(psutil.Process())
    assert (tmp_path / "new/report.html").exists()
    runs.assert_identical(tmp_path / "new", small)


def test_a_terminal_gets_progress_bars(tmp_path, monkeypatch):
    screen = io.StringIO()
    monkeypatch.setattr(progress, "Console", lambda **options: Console(file=screen, force_terminal=True, **options))
    dishsweep.run(runs.SMALL, tmp_path, plots=False)
    assert "━" in screen.getvalue() and "18/18" in screen.getvalue() and "Best defocus" in screen.getvalue()


def test_only_work_that_repays_a_cluster_gets_one():
    local = LocalConfig(kind="local")
    assert not workers.needs_cluster(workers.Work(computing=5, drawing=25), local, 64)
    assert not workers.needs_cluster(workers.Work(computing=1e6, drawing=0), local, 1)
    assert workers.needs_cluster(workers.Work(computing=800, drawing=0), local, 2)
    assert workers.needs_cluster_only_to_draw(workers.Work(computing=5, drawing=200), local, 2)
    assert not workers.needs_cluster_only_to_draw(workers.Work(computing=800, drawing=200), local, 2)
    assert not workers.needs_cluster_only_to_draw(workers.Work(computing=5, drawing=200), local, 1)


def test_a_cluster_that_we_start_admits_only_those_who_have_its_keys(tmp_path):
    with open_cluster(LocalConfig(kind="local"), 0, tmp_path) as cluster:
        address = cluster.client.scheduler.address
        assert address.startswith("tls://127.0.0.1:")
        theirs = Security.temporary()
        theirs.tls_ca_file = Path(cluster.tls.cert).read_text()  # the certificate is no secret
        for stranger in ({"address": address.replace("tls", "tcp")}, {"address": address, "security": theirs}):
            with pytest.raises((OSError, TimeoutError)):
                Client(**stranger, timeout=0.5, set_as_default=False)
        key = Path(cluster.tls.key)
        assert key.parent.stat().st_mode & 0o077 == 0
    assert not key.exists()


NOTHING_POSIX = """
import os, signal, sys
import locket, multiprocessing.popen_spawn_posix, subprocess  # on Windows, these do without fcntl by themselves
sys.modules["fcntl"] = None
del os.fork, os.killpg, os.sched_getaffinity, signal.SIGHUP
"""


@pytest.mark.slow
def test_a_script_with_no_main_guard_needs_nothing_posix(tmp_path, small):
    """Python runs `sitecustomize` in the workers too. The cluster is forced on a survey that would not need one."""
    (tmp_path / "sitecustomize.py").write_text(NOTHING_POSIX)
    script = """
import os, dishsweep.cli, dishsweep.pipeline.workers
print("the script begins", hasattr(os, "fork"))
dishsweep.pipeline.workers._CLUSTER_START = 0
print(dishsweep.run("survey.yaml", "new", cores=2, plots=False).synthesize({"method": "max_gain"}).status)
dishsweep.cli.main(["run", "survey.yaml", "--out", "new", "--no-plots"])
"""
    (tmp_path / "script.py").write_text(script)
    path = os.pathsep.join([str(tmp_path), os.environ.get("PYTHONPATH", "")])
    output = runs.finished(sys.executable, "script.py", cwd=tmp_path, env=os.environ | {"PYTHONPATH": path})
    assert output.count("the script begins False") == 1 and "\nok\n" in output and "Nothing to be done" in output
    assert (tmp_path / "new/.dishsweep/logs/workers.log").exists() and not (tmp_path / "new/.dishsweep/held").exists()
    runs.assert_identical(tmp_path / "new", small)
