"""Our interior-point method against Clarabel."""

import numpy as np
import pytest

from dishsweep.synthesis.cones import Bounds, InfeasibleError, by_clarabel, minimize
from dishsweep.synthesis.interior import interior_point


def random_bounds(random, count, size):
    sized = random.normal(size=(count, 2 * size + 2)).view(complex)
    radius = 0.1 * random.normal(size=sized.shape)
    inside = np.append(1, random.normal(size=size))
    radius[:, 0] += np.abs(sized @ inside) - radius @ inside + random.uniform(0.01, 1, count)
    return Bounds.of(sized, radius)


@pytest.mark.parametrize("seed", range(20))
def test_random_programs(seed):
    random = np.random.default_rng(seed)
    size = int(random.integers(1, 30))
    bounds = random_bounds(random, size + int(random.integers(1, 60)), size)
    curvature, price = np.full(size, 2.0 * (seed % 2)), random.normal(size=size)
    program = (curvature, price, bounds.rows, bounds.offset)
    ours, theirs = interior_point(*program, np.zeros(size), bounds.multipliers, 1e-6)[0], by_clarabel(*program)[0]
    radius, *sides = (bounds.offset + bounds.rows @ ours).T
    assert (np.hypot(*sides) < radius + 1e-5).all()
    costs = [curvature @ x**2 / 2 + price @ x for x in (ours, theirs)]
    assert costs[0] == pytest.approx(costs[1], rel=1e-4, abs=1e-4)


def test_a_program_with_far_more_variables_than_bounds():
    bounds = random_bounds(np.random.default_rng(0), 4, 90)
    ours = minimize(bounds, 90, np.zeros(90), np.zeros(90), 1e-7)[0]
    np.testing.assert_allclose(
        ours, by_clarabel(np.full(90, 2.0), np.zeros(90), bounds.rows, bounds.offset)[0], atol=1e-3
    )


def test_an_infeasible_program_is_proved_so():
    bounds = Bounds.of(np.array([[3, 1], [-3, 1]], complex), np.array([1.0, 0]))
    with pytest.raises(InfeasibleError):
        minimize(bounds, 1, np.zeros(1), np.zeros(1))
