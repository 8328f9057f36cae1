import ctypes
import platform

import numpy as np
import pytest

import hiro_core as hiro
from hiro_core.hooks.families import serves
from hiro_selection import Selection
from hiro_tsp import Tsp

FOR_SCENARIOS = [n for n, own in hiro.Registry().samplers.items() if serves(own, None)]


def sample(sampler, problem=None, scenarios=40, rng="numpy", **options):
    settings = hiro.Settings(method="none", **options)
    return hiro.generate(
        problem or Selection(40), scenarios, settings, sampler=sampler, rng=rng
    ).costs


@pytest.mark.parametrize("cap", [1, 7.5, 100, 1000])
@pytest.mark.parametrize("sampler", FOR_SCENARIOS)
def test_samplers_fill_the_range(sampler, cap):
    costs = sample(sampler, max_cost=cap)
    assert 0 <= costs.min() < 0.1 * cap and 0.9 * cap < costs.max() <= cap
    whole = sample(sampler, max_cost=cap, integer=True)
    assert np.array_equal(whole, whole.round()) and np.abs(whole - costs).max() < 1
    assert sample(sampler, Selection(1), 1, max_cost=cap).shape == (1, 1)


def test_recipes():
    assert set(sample("bimodal").ravel()) == {*range(1, 11), *range(91, 101)}
    mirrored = sample("mirrored")
    assert np.all(mirrored[:, :20] + mirrored[:, 20:] == 100)
    normal = sample("normal")
    assert (normal.mean(), normal.std()) == pytest.approx((50, 20), abs=1.5)
    assert np.linalg.matrix_rank(sample("low-rank") - 50) == 2


@pytest.mark.parametrize("sampler", ["balanced", "low-rank"])
def test_balance_leaves_out_unused_costs(sampler):
    arcs = sample(sampler, Tsp(6), 10)[:, ~np.eye(6, dtype=bool).ravel()]
    assert arcs.mean(axis=0) == pytest.approx(50) and arcs.mean(axis=1) == pytest.approx(50)


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="needs the real library")
@pytest.mark.parametrize("seed", [0, 1, 12345, 2**31 - 1])
def test_glibc_streams_match_the_c_library(seed):
    libc = ctypes.CDLL(None)

    def ours(sampler):
        libc.srand(seed)
        return sample(sampler, Selection(5), 3, "glibc", seed=seed)

    assert ours("uniform").ravel().tolist() == [libc.rand() % 101 for _ in range(15)]
    bimodal = ours("bimodal").ravel().tolist()
    assert bimodal == [(91 if libc.rand() % 2 else 1) + libc.rand() % 10 for _ in range(15)]
    for row in ours("mirrored").tolist():
        a, b = (libc.rand() % 100 + 1 for _ in range(2))
        assert row == [a, b, 100 - a, 100 - b, a]
