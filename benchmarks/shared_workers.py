"""Start hundreds of Dask workers on 127.0.0.1, which share a few processes, for many_workers.py."""

import asyncio
import contextlib
import importlib
import logging
import multiprocessing

import dask
from distributed import Security, Worker

from dishsweep.cluster.connection import open_cluster
from dishsweep.cluster.remote import fingerprint, tune_process
from dishsweep.config.cluster import LocalConfig

WORKER_PROCESSES = 2


def serve(address, tls, count, scratch):
    """Run some workers in this process, until it is ended."""
    logging.getLogger("distributed").setLevel(logging.ERROR)
    # A worker does these things once. Here its many threads would all do them at the same time.
    importlib.import_module("stand_ins")
    fingerprint()
    tune_process()
    security = Security(
        require_encryption=True, tls_ca_file=tls.ca_file, tls_worker_cert=tls.cert, tls_worker_key=tls.key
    )
    local = {"host": "127.0.0.1", "port": 0, "dashboard": False, "dashboard_address": "127.0.0.1:0"}

    async def work():
        workers = []
        for _ in range(count):
            worker = Worker(address, nthreads=1, memory_limit=0, security=security, local_directory=scratch, **local)
            workers.append(await worker)
        await workers[0].finished()

    # These keep the workers from measuring their one process again and again.
    quiet = {"worker.profile.enabled": False, "admin.tick.interval": "2s", "admin.system-monitor.interval": "60s"}
    quiet |= {"worker.http.routes": [], "worker.memory.monitor-interval": "60s"}
    with dask.config.set({f"distributed.{key}": value for key, value in quiet.items()}):
        asyncio.run(work())


@contextlib.contextmanager
def cluster_of(workers, place):
    """Start the scheduler in this process, as a run does, and wait until the workers have joined it."""
    with open_cluster(LocalConfig(kind="local"), 0, place) as cluster, contextlib.ExitStack() as stack:
        for first in range(WORKER_PROCESSES):
            count = len(range(first, workers, WORKER_PROCESSES))
            arguments = (cluster.client.scheduler.address, cluster.tls, count, str(place))
            process = multiprocessing.get_context("spawn").Process(target=serve, args=arguments)
            process.start()
            stack.callback(process.join)
            stack.callback(process.kill)
        cluster.client.wait_for_workers(workers, timeout=60 + workers)
        yield cluster
