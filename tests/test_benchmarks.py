"""The kernel's benchmark uses internal functions, so a change to those must not leave it broken."""

import importlib
from pathlib import Path

import numpy as np

BENCHMARKS = Path(__file__).parents[1] / "benchmarks"


def test_the_solvers_of_the_kernels_benchmark_agree_with_its_direct_sum(monkeypatch):
    monkeypatch.syspath_prepend(BENCHMARKS)
    kernel = importlib.import_module("kernel")
    case = kernel.Case("small", diameter=12, focal_length=6, side=2, spacing=0.5, defocus=1, view_deg=15, points=31)
    sampling, _ = kernel.converge(case.antenna, np.radians(case.view_deg), kernel.ACCURACY_DB)
    truth = kernel.Truth(case, sampling)
    nodes = truth.smallest_rule(sampling.chords)

    fast = kernel.fast_path(case, sampling)
    plain = kernel.matrix_product(case, nodes, np.complex128)

    assert truth.error(fast[truth.members]) < kernel.ACCURACY_DB
    assert truth.error(plain[truth.members]) < kernel.ACCURACY_DB
