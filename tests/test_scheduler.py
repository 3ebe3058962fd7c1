"""A separate `dask scheduler` with `dask worker` processes, all on 127.0.0.1."""

import contextlib
import json
import os
import shutil
import socket
import subprocess

import pytest
from distributed import Client, SchedulerPlugin, Security
from support import runs

DASK = runs.BIN / "dask"
QUIET = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


@contextlib.contextmanager
def scheduler(folder, workers, *options, worker_prefix=(), worker_environment=None):
    file = folder / "scheduler.json"
    with contextlib.ExitStack() as stack:
        head = stack.enter_context(
            runs.started(DASK, "scheduler", *QUIET, "--port", 0, "--scheduler-file", file, *options)
        )
        for _ in range(workers):
            worker = (DASK, "worker", *QUIET, "--nthreads", 1, "--no-nanny", "--scheduler-file", file, *options)
            stack.enter_context(runs.started(*worker_prefix, *worker, env=os.environ | (worker_environment or {})))
        head.address = json.loads(runs.wait_for(lambda: file.exists() and file.read_text()))["address"]
        yield head


def words(folder, changes=None, **cluster):
    config = runs.write_config(folder, (changes or {}) | {"cluster": {"kind": "scheduler"} | cluster}, "remote.yaml")
    return runs.run_words(config, folder / "shared/out", *runs.NO_PLOTS)


def last_line(output):
    return output.splitlines()[-1]


@pytest.mark.slow
def test_two_workers_give_the_local_results_and_no_array_travels(tmp_path, undisturbed):
    class Sizes(SchedulerPlugin):
        def __init__(self):
            self.name, self.results, self.workers = "sizes", [], set()

        def transition(self, key, start, finish, *args, **details):
            if finish == "memory":
                self.results.append(details["nbytes"])
                self.workers.add(details["worker"])

    with scheduler(tmp_path, 2) as head, Client(head.address, set_as_default=False) as client:
        client.register_plugin(Sizes())
        client.wait_for_workers(2, timeout=60)
        runs.finished(*words(tmp_path, runs.LONGER, scheduler_file="scheduler.json"))
        sizes, used = client.run_on_scheduler(
            lambda dask_scheduler: ((p := dask_scheduler.plugins["sizes"]).results, len(p.workers))
        )
        assert len(client.nthreads()) == 2  # someone else's cluster is left running
    assert used == 2 and len(sizes) >= 24 and max(sizes) < 2000
    runs.assert_same_numbers(tmp_path / "shared/out", undisturbed)


@pytest.mark.slow
def test_tls(tmp_path, small):
    pair = Security.temporary()
    (tmp_path / "cert.pem").write_text(pair.tls_client_cert)
    (tmp_path / "key.pem").write_text(pair.tls_client_key)
    files = (
        "--tls-ca-file",
        tmp_path / "cert.pem",
        "--tls-cert",
        tmp_path / "cert.pem",
        "--tls-key",
        tmp_path / "key.pem",
    )
    with scheduler(tmp_path, 1, "--protocol", "tls", *files) as head:
        assert "cluster.tls" in last_line(runs.finished(*words(tmp_path, address=head.address, timeout_s=2), code=1))
        runs.finished(
            *words(tmp_path, address=head.address, tls={"ca_file": "cert.pem", "cert": "cert.pem", "key": "key.pem"})
        )
    runs.assert_same_numbers(tmp_path / "shared/out", small)


@pytest.mark.slow
def test_an_unreachable_scheduler(tmp_path):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        output = runs.finished(*words(tmp_path, address=address, timeout_s=1), code=1, timeout=60)
    assert f"cannot reach the scheduler at {address}" in last_line(output)


@pytest.mark.slow
def test_a_scheduler_file_that_never_appears(tmp_path):
    output = runs.finished(*words(tmp_path, scheduler_file="none.json", timeout_s=1), code=1, timeout=60)
    assert "did not name a scheduler within 1 s" in last_line(output)


@pytest.mark.slow
def test_workers_that_never_come(tmp_path):
    with scheduler(tmp_path, 0) as head:
        output = runs.finished(*words(tmp_path, address=head.address, timeout_s=1), code=1, timeout=60)
        assert "no workers came within 1 s" in last_line(output)
        with Client(head.address, set_as_default=False) as client:
            runs.wait_for(lambda: not client.run_on_scheduler(lambda dask_scheduler: len(dask_scheduler.tasks)), 10)


@pytest.mark.slow
def test_a_scheduler_that_dies(tmp_path):
    with (
        scheduler(tmp_path, 1) as head,
        runs.started(*words(tmp_path, runs.LONGER, address=head.address, timeout_s=10)) as run,
    ):
        runs.wait_for(lambda: list(tmp_path.glob("shared/out/basis/*.zarr")))
        head.kill()
        assert "the connection to the scheduler was lost" in last_line(run.communicate(timeout=90)[0])


@pytest.mark.slow
def test_workers_of_another_version(tmp_path):
    other = shutil.copytree(runs.ROOT / "src/dishsweep", tmp_path / "other/dishsweep") / "__init__.py"
    other.write_text(other.read_text().replace('__version__ = "', '__version__ = "0.0.'))
    with scheduler(tmp_path, 1, worker_environment={"PYTHONPATH": str(tmp_path / "other")}) as head:
        output = runs.finished(*words(tmp_path, address=head.address), code=1, timeout=60)
    assert "has dishsweep 0.0." in last_line(output) and "install the same version" in last_line(output)
    assert not list(tmp_path.glob("shared/out/basis/*"))


@pytest.mark.slow
def test_workers_that_cannot_see_the_results_folder(tmp_path):
    (tmp_path / "shared").mkdir()
    hidden = ("unshare", "--mount", "sh", "-c", 'mount -t tmpfs tmpfs "$0" && exec "$@"', tmp_path / "shared")
    if not shutil.which("unshare") or subprocess.run([*hidden, "true"], capture_output=True).returncode:
        pytest.skip("giving a worker a file system of its own needs root")
    with scheduler(tmp_path, 1, worker_prefix=hidden) as head:
        output = runs.finished(*words(tmp_path, address=head.address), code=1, timeout=60)
    assert f"cannot see the results folder {tmp_path}/shared/out" in last_line(output)


@pytest.mark.slow
def test_workers_that_are_paused_for_memory(tmp_path):
    with scheduler(tmp_path, 1, worker_environment={"DASK_DISTRIBUTED__WORKER__MEMORY__PAUSE": "0.0001"}) as head:
        with Client(head.address, set_as_default=False) as client:
            runs.wait_for(lambda: [w for w in client.scheduler_info()["workers"].values() if w["status"] == "paused"])
        output = runs.finished(*words(tmp_path, address=head.address, timeout_s=1), code=1, timeout=60)
    assert "paused for lack of memory" in last_line(output)
