"""The checksums of a new survey are the same, whoever reads its files."""

import hashlib

import numpy as np
import pytest

from dishsweep.cluster.tasks import run_here
from dishsweep.pipeline import sealing
from dishsweep.store.checksums import Checksums
from dishsweep.store.files import files_in

CHUNKS = [f"{array}/c.{number}.0" for array in ("gain", "weight") for number in range(5)]


@pytest.fixture
def store(tmp_path):
    random = np.random.default_rng(0)
    for name in ["zarr.json", "gain/zarr.json", *CHUNKS]:
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_bytes(random.bytes(1000))
    return tmp_path


def assert_sealed(store):
    names = ["zarr.json", "gain/zarr.json", *CHUNKS]
    expected = {name: hashlib.sha256((store / name).read_bytes()).hexdigest() for name in names}
    assert Checksums.read(store) == Checksums(True, expected)


def test_the_workers_read_each_chunk_of_a_large_survey_once(store, monkeypatch):
    monkeypatch.setattr(sealing, "_BYTES_IN_A_TASK", 3000)
    given = []

    def run_tasks(tasks, then):
        given.extend(tasks)
        run_here(given, then)

    sealing.seal(store, run_tasks)
    assert len(given) == 4
    assert sorted(name for task in given for name in task.arguments[1]) == CHUNKS
    assert_sealed(store)


def test_a_small_survey_needs_no_task(store):
    sealing.seal(store, lambda tasks, then: pytest.fail("a task was made"))
    assert_sealed(store)


def test_the_run_reads_a_chunk_that_a_worker_could_not(store, monkeypatch):
    monkeypatch.setattr(sealing, "_BYTES_IN_A_TASK", 3000)
    monkeypatch.setattr(sealing, "checksum", lambda file: None)
    sealing.seal(store, run_here)
    assert_sealed(store)


def test_a_link_to_a_folder_is_listed_and_not_followed(store):
    (store / "gain" / "loop").symlink_to(store)
    assert files_in(store) == sorted(["zarr.json", "gain/zarr.json", "gain/loop", *CHUNKS])
    assert files_in(store / "absent") == []
