"""Solutions that are the bases of a binary matroid, as spanning trees are in any graph and model.

Such a matroid is fixed by the exchanges that one basis allows, and greedy choices in it are
optimal. That a problem is one is only tested on samples, so the answers may steer a search, but
they prove nothing.
"""

import numpy as np

from hiro_core import Floats, Oracle, Solutions

_MAX_RANK = 63
_MAX_TESTS = 15_000
_MAX_TESTS_BY_SOLVER = 1_000
"""Of feasibility. With auxiliary variables each takes an LP or a MIP."""
_SAMPLES = 100


class Matroid:
    """The bases are the largest sets of elements whose vectors are independent modulo 2.

    `vectors` has a word for each element, with a bit for each of `rank` coordinates.
    """

    def __init__(self, vectors: np.ndarray, rank: int) -> None:
        self._vectors = vectors
        self._rank = rank

    @property
    def effort(self) -> float:
        """About the operations for one answer."""
        return len(self._vectors) * self._rank

    def completions(self, firsts: Solutions, costs: Floats) -> Solutions:
        """The cheapest basis that holds each first stage, or zeros if none does.

        The shapes are (count, size) and (rows, size), and the answer's is (count, rows, size).
        """
        from hiro_families.matroid_kernels import complete

        bases = np.zeros((len(firsts), *costs.shape), np.uint8)
        complete(self._vectors, self._rank, firsts.copy(), np.argsort(costs, axis=1), bases)
        return bases

    def exchanged(self, firsts: Solutions, changes: int, costs: Floats) -> Solutions:
        """The same, for the cheapest basis with at most so many elements that a basis lacks."""
        from hiro_families.matroid_kernels import exchange

        bases = np.zeros((len(firsts), *costs.shape), np.uint8)
        prices = np.array(costs, float, order="C")
        exchange(self._vectors, self._rank, firsts.copy(), changes, prices, bases)
        return bases


def matroid_of(oracle: Oracle, known: Solutions) -> Matroid | None:
    """None unless the known solutions are all bases, and random bases are all solutions."""
    structure = oracle.structure
    sizes = known.sum(axis=1)
    if len(known) < 2 or np.ptp(sizes) > 0:
        return None
    rank = int(sizes[0])
    most = _MAX_TESTS_BY_SOLVER if structure.auxiliary else _MAX_TESTS
    if rank > _MAX_RANK or rank * (structure.used.sum() - rank) > most:
        return None
    if (vectors := _vectors(oracle, known[0], known.sum(axis=0) > 0)) is None:
        return None
    matroid = Matroid(vectors, rank)
    random_costs = np.random.default_rng(0).random((_SAMPLES, structure.size))
    if not np.array_equal(matroid.completions(known, random_costs[:1])[:, 0], known):
        return None
    samples = matroid.completions(np.zeros_like(known[:1]), random_costs)[0]
    return matroid if all(map(oracle.is_feasible, samples)) else None


def _vectors(oracle: Oracle, basis: Solutions, seen: np.ndarray) -> np.ndarray | None:
    """Each element's has the bits of those in the basis that it can replace.

    An element that is `seen` in some solution must replace one. Most problems fail that at once.
    """
    members = np.flatnonzero(basis)
    vectors = np.zeros(len(basis), np.int64)
    vectors[members] = 1 << np.arange(len(members))
    others = np.flatnonzero(oracle.structure.used & (basis == 0))
    for element in others[np.argsort(~seen[others], kind="stable")]:
        for member in members:
            swapped = basis.copy()
            swapped[[element, member]] = 1, 0
            if oracle.is_feasible(swapped):
                vectors[element] |= vectors[member]
        if seen[element] and not vectors[element]:
            return None
    return vectors
