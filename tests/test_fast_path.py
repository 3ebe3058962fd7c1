"""The fast path against plain direct sums, in complex field, over random antennas."""

import numpy as np
import pytest
from support import paper, runs, witness

from dishsweep.optics import Antenna, Cosine, FeedArray, Gaussian, HalfAngle, Paraboloid, compute_basis
from dishsweep.optics.estimates import array_shadow
from dishsweep.optics.radiation import rim, surface
from dishsweep.optics.radiation.direct import direct_sum


def in_cone(random, view, count=150):
    theta = view * np.append(np.sqrt(random.random(count - 10)), np.ones(10))
    return witness.unit(theta, random.uniform(0, 2 * np.pi, count))


@pytest.mark.parametrize("seed", runs.seeds(4, 30))
def test_random_dishes_offsets_feeds_and_fields_of_view(seed):
    random = np.random.default_rng(seed)
    diameter = random.uniform(8, 40)
    dish = {
        "diameter": diameter,
        "focal_length": diameter * random.uniform(0.4, 1.2),
        "offset": diameter * random.choice([0, random.uniform(-0.8, 0.8)]),
        "edge_diffraction": seed % 3 > 0,
    }
    b, qe, qh = random.uniform(3, 20), *random.uniform(2, 5, 2)
    element, planes = [(HalfAngle(b), witness.half_angle(b)), (Cosine(qe, qh), witness.cosine_planes(qe, qh))][seed % 2]
    positions, defocus = random.uniform(-1.2, 1.2, (3, 2)), random.uniform(-1, 1)
    polarization, view = str(random.choice(list(witness.JONES))), np.radians(60 if seed < 4 else random.uniform(12, 60))

    basis = compute_basis(Antenna(Paraboloid(**dish), FeedArray(element, positions, polarization, defocus)), view)
    directions = in_cone(random, view)
    exact = witness.field(
        directions, positions, **dish, defocus=defocus, planes=planes, polarization=polarization, rings=90
    )
    peaks = np.abs(basis.patterns.samples).max((1, 2, 3))
    error = 20 * np.log10((np.abs(basis.patterns.at(directions.T) - exact).max((1, 2)) / peaks).max())
    assert error < -80
    assert basis.accuracy_reached_db < -80
    assert error < basis.accuracy_reached_db + 8  # what the check records is what there is


@pytest.mark.parametrize("seed", range(5))
def test_gaussian_feeds_with_the_arrays_shadow(seed):
    random = np.random.default_rng(seed)
    dish = Paraboloid(25, random.uniform(9, 20), random.choice([0, 6, 12.5]))
    array = FeedArray(Gaussian(-12, dish.half_angle), random.uniform(-1.5, 1.5, (6, 2)), "lhcp", random.uniform(0, 1))
    antenna, view = Antenna(dish, array, array_shadow(Antenna(dish, array), 0.5)), random.uniform(0.3, 1)
    basis, directions = compute_basis(antenna, view), in_cone(random, view).T
    exact = direct_sum(antenna, basis.sampling.finer(nodes=2), directions)
    assert np.abs(basis.patterns.at(directions) - exact).max() < 1e-4 * np.abs(basis.patterns.samples).max()


@pytest.mark.parametrize("accuracy_db", [-40, -100, -140])
def test_accuracy_follows_the_request(accuracy_db):
    basis = compute_basis(Antenna(paper.DISH, FeedArray(HalfAngle(6), [[1, 1]], "y", 2)), 0.35, accuracy_db)
    directions = in_cone(np.random.default_rng(1), 0.35)
    exact = witness.field(directions, [[1, 1]], defocus=2, rings=60)
    assert witness.error_db(basis.patterns.at(directions.T), exact) < accuracy_db


def test_a_large_dish():
    dish, positions = {"diameter": 200, "focal_length": 80, "edge_diffraction": True}, [[3, 3], [0, -0.6]]
    basis = compute_basis(Antenna(Paraboloid(**dish), FeedArray(HalfAngle(6), positions, "y", 4)), np.radians(6))
    directions = in_cone(np.random.default_rng(2), np.radians(6))
    exact = witness.field(directions, positions, **dish, defocus=4, rings=80)
    assert witness.error_db(basis.patterns.at(directions.T), exact) < -80


def test_matrices_built_in_blocks_give_the_same(monkeypatch):
    antenna = Antenna(Paraboloid(24, 10), FeedArray(HalfAngle(6), [[1, 0.5]], "y", 1))
    whole = compute_basis(antenna, 0.35).patterns.samples
    monkeypatch.setattr(surface, "MATRIX_BYTES", 300_000)
    monkeypatch.setattr(rim, "MATRIX_BYTES", 1000)
    monkeypatch.setattr(rim, "_IN_CACHE", 1000)
    np.testing.assert_allclose(compute_basis(antenna, 0.35).patterns.samples, whole, atol=1e-4)


def test_an_accuracy_that_is_not_reached_is_recorded():
    step_on_the_dish = Antenna(Paraboloid(16, 3), FeedArray(Cosine(0, 0), [[0, 0]]))
    assert -80 < compute_basis(step_on_the_dish, 0.3).accuracy_reached_db < -35


def test_nothing_is_extrapolated():
    assert np.isnan(paper.basis(0).patterns.at(witness.unit(0.4, 0))).all()
