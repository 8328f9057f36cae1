import itertools
from pathlib import Path

import numpy as np
import pytest

import hiro_core as hiro
from hiro_core.authoring import parametrize_checks
from hiro_knapsack import Knapsack
from hiro_knapsack.tabu import tabu_search


@parametrize_checks("knapsack")
def test_conformance(check):
    check()


def packings(weights, capacity):
    every = np.array(list(itertools.product((0, 1), repeat=len(weights))))
    return every[every @ weights <= capacity]


def test_the_usual_weights_never_change():
    [row] = hiro.Registry().structure(Knapsack(6)).rows
    assert (row.coefficients.tolist(), row.upper) == ([85, 78, 47, 33, 56, 46], 172)


@pytest.mark.parametrize("scale", [1, 10_000])
def test_hardening_and_solving_agree_with_enumeration(scale):
    """Heavy weights leave too many states for the diagram."""
    weights = np.random.default_rng(0).integers(scale, 50 * scale, 12)
    problem = Knapsack(weights=weights, capacity=130 * scale)
    hard = hiro.generate(problem, 4, hiro.Settings(effort=0.3))
    before, after = (
        (packings(weights, 130 * scale) @ i.costs.T).min(axis=1).max() for i in (hard.start, hard)
    )
    assert hard.criterion == "max-min" and after < before
    assert hiro.solve(hard).objective == pytest.approx(after)
    assert hard.hardening.bounds.estimate == pytest.approx(after, rel=1e-5)


def test_tabu_search_keeps_the_capacity_and_finds_the_best():
    rng = np.random.default_rng(1)
    weights, profits = rng.integers(1, 50, 14), rng.uniform(0, 100, (5, 14))
    problem = Knapsack(weights=weights, capacity=150)
    task = hiro.MinMax(problem, hiro.Registry().structure(problem), -profits)
    found = tabu_search(task, weights, 150, hiro.Search(np.zeros((1, 14), np.uint8), 4, 100, 0))
    assert (found @ weights).max() <= 150
    assert task.values(found).min() == pytest.approx(task.values(packings(weights, 150)).min())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("", "needs --items or --weights"),
        ("--items 3 --weights 1,2", "2 numbers for 3 items"),
        ("--items 3 --criterion regret", "give --criterion max-min"),
    ],
)
def test_what_makes_no_sense_is_refused(options, message, cli):
    assert message in cli(f"generate knapsack {options} --scenarios 2 -o a.json", 2).err


def test_a_published_front(public_data, cli):
    """As the plugin, and as an LP file with a table of profits."""
    lines = (public_data / "voptlib" / "2KP50-11.dat").read_text().splitlines()
    numbers = [line.strip() for line in lines if line.strip() and line[0] != "#"][3:]
    first, second, weights, [capacity] = (numbers[k : k + 50] for k in range(0, 151, 50))
    names = [f"item{k}" for k in range(50)]
    Path("a.csv").write_text("\n".join(map(",".join, (names, first, second))))
    row = " + ".join(map(" ".join, zip(weights, names, strict=True)))
    Path("a.lp").write_text(
        f"Maximize\n{' + '.join(names)}\nSubject To\n{row} <= {capacity}\n"
        f"Binary\n{' '.join(names)}\nEnd\n"
    )
    plugin = f"knapsack --weights {','.join(weights)} --capacity {capacity}"
    for problem in ("model --model a.lp", plugin):
        cli(f"import {problem} --costs a.csv -o a.json")
        assert cli("solve a.json --json").json["objective"] == 515


@pytest.mark.parametrize(
    ("weights", "note"),
    [
        ((3, 4, 50, 60), "2 items never fit in this knapsack problem, and the rest fit together"),
        ((30, 40, 50, 60), "no item fits"),
    ],
)
def test_a_trivial_knapsack_is_described_as_it_is(weights, note):
    with pytest.warns(hiro.HiroWarning, match=note):
        hiro.generate(Knapsack(weights=weights, capacity=9), 2, hiro.Settings(method="none"))
