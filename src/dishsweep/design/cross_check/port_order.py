"""This module finds the order of the ports in which two matrices of coupling agree best.

That is a quadratic assignment problem, which has no fast exact solution. But the matrices nearly agree in the right
order, and each port couples most to a few neighbours, so the order can be grown outward from one port.
"""

import numpy as np

_MOST_STARTS = 12  # This many ports are tried as the first element's.
_MOST_ROUNDS = 10
_AS_GOOD = 1.3  # Orders of a symmetric array fit equally well, but for noise. Their errors differ by less than this.


def best_order(wanted: np.ndarray, given: np.ndarray) -> np.ndarray:
    """Return the order (N,) for which given[order][:, order] is nearest to `wanted`. Both are Hermitian (N, N).

    Of orders that fit equally well, it is the one that moves the fewest ports.
    """
    unchanged = np.arange(len(wanted))
    strengths = np.sort(np.abs(given), axis=1)
    first = int(np.abs(wanted).sum(axis=1).argmin())  # A corner has the fewest neighbours, and the fewest like it.
    unlikeness = np.linalg.norm(strengths - np.sort(np.abs(wanted[first])), axis=1)
    starts = [_grown(wanted, given, first, int(port)) for port in np.argsort(unlikeness)[:_MOST_STARTS]]
    orders = [_improved(wanted, given, start) for start in [unchanged, *starts]]

    errors = [_error(wanted, given, order) for order in orders]
    good = [order for order, error in zip(orders, errors, strict=True) if error <= _AS_GOOD * min(errors) + 1e-3]
    return min(good, key=lambda order: np.count_nonzero(order != unchanged))


def _error(wanted: np.ndarray, given: np.ndarray, order: np.ndarray) -> float:
    return float(np.linalg.norm(wanted - given[np.ix_(order, order)]))


def _grown(wanted: np.ndarray, given: np.ndarray, element: int, port: int) -> np.ndarray:
    """Return the order that starts by giving `element` this `port`.

    The next element is always the one that couples most to those that have a port. It takes the free port whose
    coupling to their ports is most like its own.
    """
    count = len(wanted)
    order = np.full(count, -1)
    ties = np.zeros(count)
    for _ in range(count - 1):
        order[element] = port
        placed = np.flatnonzero(order >= 0)
        ties += np.abs(wanted[:, element]) ** 2
        element = int(np.where(order < 0, ties, -1).argmax())
        errors = np.linalg.norm(given[:, order[placed]] - wanted[element, placed], axis=1)
        errors[order[placed]] = np.inf
        port = int(errors.argmin())
    order[element] = port
    return order


def _improved(wanted: np.ndarray, given: np.ndarray, order: np.ndarray) -> np.ndarray:
    """Give every element the port that suits it best while the others keep theirs, until that helps no more."""
    from scipy.optimize import linear_sum_assignment

    for _ in range(_MOST_ROUNDS):
        likeness = (wanted.conj() @ given[:, order].T).real
        _, next_order = linear_sum_assignment(likeness, maximize=True)
        if _error(wanted, given, next_order) >= _error(wanted, given, order):
            break
        order = next_order
    return order
