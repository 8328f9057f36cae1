"""Basis reduction keeps the lattice, and finds its short vectors."""

import itertools
from fractions import Fraction

import numpy as np
import pytest

from hiro_core.lattice.reduction import reduce_basis


def exact_determinant(matrix):
    rows = [[Fraction(int(entry)) for entry in row] for row in matrix]
    product = Fraction(1)
    for k in range(len(rows)):
        pivot = next(i for i in range(k, len(rows)) if rows[i][k])
        rows[k], rows[pivot] = rows[pivot], rows[k]
        product *= rows[k][k]
        for row in rows[k + 1 :]:
            factor = row[k] / rows[k][k]
            row[:] = [a - factor * b for a, b in zip(row, rows[k], strict=True)]
    return abs(product)


def knapsack_basis(rank, seed):
    weights = np.random.default_rng(seed).integers(1, 1000, (rank, rank // 4))
    return np.hstack([np.eye(rank), weights])


@pytest.mark.parametrize("block_size", [0, 10, 24])
def test_the_result_is_a_reduced_basis_of_the_same_lattice(block_size):
    vectors = knapsack_basis(24, block_size)
    transform = reduce_basis(vectors, block_size)
    assert exact_determinant(transform) == 1
    triangle = np.linalg.qr((transform @ vectors).T, mode="r")
    lengths = triangle.diagonal()
    assert np.abs(np.triu(triangle / lengths[:, None], 1)).max() <= 0.5 + 1e-9
    assert np.all(lengths[1:] ** 2 + triangle.diagonal(1) ** 2 >= 0.98 * lengths[:-1] ** 2)


@pytest.mark.parametrize("seed", range(5))
def test_one_block_over_all_vectors_finds_the_shortest(seed):
    vectors = knapsack_basis(8, seed)
    reduced = reduce_basis(vectors, 8) @ vectors
    combinations = np.array(list(itertools.product(range(-2, 3), repeat=8)))
    lengths = np.linalg.norm(combinations @ reduced, axis=1)
    assert np.linalg.norm(reduced[0]) <= 1.01 * lengths[lengths > 0].min()


def test_bkz_shortens_what_lll_leaves():
    def first_length(seed, block_size):
        vectors = knapsack_basis(48, seed)
        return np.linalg.norm(reduce_basis(vectors, block_size)[0] @ vectors)

    assert sum(first_length(s, 20) for s in range(4)) < sum(first_length(s, 0) for s in range(4))
