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
"""These limit the feasibility tests. With auxiliary variables each takes an LP or a MIP."""
_SAMPLED_BASES = 100


class Matroid:
    """The bases are the largest sets of elements whose vectors are independent modulo 2.

    `vectors` has a word for each element, with a bit for each of `rank` coordinates.
    """

    def __init__(self, vectors: np.ndarray, rank: int) -> None:
        self._vectors = vectors
        self._rank = rank

    @property
    def effort(self) -> float:
        """Return about how many operations one answer takes."""
        return len(self._vectors) * self._rank

    def complete(self, firsts: Solutions, costs: Floats) -> Solutions:
        """Return the cheapest basis that contains each first stage, or zeros if none does.

        The shapes are (count, size) and (rows, size), and the answer's is (count, rows, size).
        """
        from hiro_families.matroid_kernels import complete

        bases = np.zeros((len(firsts), *costs.shape), np.uint8)
        complete(self._vectors, self._rank, firsts.copy(), np.argsort(costs, axis=1), bases)
        return bases

    def exchange(self, firsts: Solutions, changes: int, costs: Floats) -> Solutions:
        """Return the cheapest basis that has at most `changes` elements outside each given basis.

        The shapes are as for `complete`.
        """
        from hiro_families.matroid_kernels import exchange

        bases = np.zeros((len(firsts), *costs.shape), np.uint8)
        prices = np.array(costs, float, order="C")
        exchange(self._vectors, self._rank, firsts.copy(), changes, prices, bases)
        return bases


def find_matroid(oracle: Oracle, known: Solutions) -> Matroid | None:
    """Return the matroid, if all known solutions are bases and random bases are all solutions."""
    structure = oracle.structure
    sizes = known.sum(axis=1)
    if len(known) < 2 or np.ptp(sizes) > 0:
        return None
    rank = int(sizes[0])
    max_tests = _MAX_TESTS_BY_SOLVER if structure.auxiliary else _MAX_TESTS
    if rank > _MAX_RANK or rank * (structure.used.sum() - rank) > max_tests:
        return None
    if (vectors := _find_vectors(oracle, known[0], known.sum(axis=0) > 0)) is None:
        return None
    matroid = Matroid(vectors, rank)
    random_costs = np.random.default_rng(0).random((_SAMPLED_BASES, structure.size))
    if not np.array_equal(matroid.complete(known, random_costs[:1])[:, 0], known):
        return None
    samples = matroid.complete(np.zeros_like(known[:1]), random_costs)[0]
    return matroid if all(map(oracle.is_feasible, samples)) else None


def _find_vectors(oracle: Oracle, basis: Solutions, seen: np.ndarray) -> np.ndarray | None:
    """Return for each element a word with the bits of the basis elements that it can replace.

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
