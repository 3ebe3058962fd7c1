"""Our interior-point method against Clarabel."""

import numpy as np
import pytest

from dishsweep.synthesis.cones import Bounds, InfeasibleError, Problem, by_clarabel, minimize
from dishsweep.synthesis.interior import ConeProgram, interior_point


def random_bounds(random, count, size):
    sized = random.normal(size=(count, 2 * size + 2)).view(complex)
    radius = 0.1 * random.normal(size=sized.shape)
    inside = np.append(1, random.normal(size=size))
    radius[:, 0] += np.abs(sized @ inside) - radius @ inside + random.uniform(0.01, 1, count)
    return Bounds.of(sized, radius)


def random_program(seed):
    random = np.random.default_rng(seed)
    size = int(random.integers(1, 30))
    bounds = random_bounds(random, size + int(random.integers(1, 60)), size)
    curvature = np.full(size, 2.0 * (seed % 2))
    price = random.normal(size=size)
    return ConeProgram(curvature, price, bounds.rows, bounds.offset, np.zeros(size), bounds.multipliers, 1e-6)


def infeasible_problem():
    bounds = Bounds.of(np.array([[3, 1], [-3, 1]], complex), np.array([1.0, 0]))
    return Problem(bounds, 1, np.zeros(1), np.zeros(1))


@pytest.mark.parametrize("seed", range(20))
def test_random_programs(seed):
    program = random_program(seed)
    ((ours, _),) = interior_point([program])
    theirs, _ = by_clarabel(program)
    radius, *sides = (program.offset + program.rows @ ours).T
    assert (np.hypot(*sides) < radius + 1e-5).all()
    costs = [program.curvature @ x**2 / 2 + program.linear_cost @ x for x in (ours, theirs)]
    assert costs[0] == pytest.approx(costs[1], rel=1e-4, abs=1e-4)


def test_a_solution_does_not_depend_on_the_programs_beside_it():
    programs = [random_program(seed) for seed in range(20)]
    bounds = infeasible_problem().bounds
    infeasible = ConeProgram(np.ones(1), np.zeros(1), bounds.rows, bounds.offset, np.zeros(1), bounds.multipliers, 1e-6)
    together = interior_point([*programs[:7], infeasible, *programs[7:]])
    assert together.pop(7) is None
    for program, (x, z) in zip(programs, together, strict=True):
        ((x_alone, z_alone),) = interior_point([program])
        np.testing.assert_allclose(x, x_alone, atol=1e-9)
        np.testing.assert_allclose(z, z_alone, atol=1e-7)


def test_a_program_with_far_more_variables_than_bounds():
    bounds = random_bounds(np.random.default_rng(0), 4, 90)
    ((ours, _),) = minimize([Problem(bounds, 90, np.zeros(90), np.zeros(90), 1e-7)])
    whole = ConeProgram(np.full(90, 2.0), np.zeros(90), bounds.rows, bounds.offset, np.zeros(90), bounds.multipliers, 0)
    np.testing.assert_allclose(ours, by_clarabel(whole)[0], atol=1e-3)


def test_an_infeasible_program_is_proved_so_and_the_others_are_solved():
    within_one_of_three = Bounds.of(np.array([[-3, 1]], complex), np.array([1.0, 0]))
    failure, (x, _) = minimize([infeasible_problem(), Problem(within_one_of_three, 1, np.zeros(1), np.zeros(1))])
    assert isinstance(failure, InfeasibleError)
    assert x == pytest.approx([2], abs=1e-3)
