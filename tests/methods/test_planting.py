"""`--method plant`: its optima against enumeration, its certificates, and what must not leak."""

import json
import sys
import warnings

import attrs
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linear_sum_assignment, linprog
from scipy.stats import rankdata
from support import INTEGRAL, TINY, optimum, random_instance, registry_with

import hiro_core as hiro
from hiro_assignment import Assignment
from hiro_core import Certificate, HiroWarning, InputError, Instance, Iterate, Method, Settings
from hiro_core.methods.planting.transportation import Transportation
from hiro_representative_selection import RepresentativeSelection
from hiro_selection import Selection
from hiro_shortest_path import ShortestPath
from hiro_spanning_tree import SpanningTree
from hiro_tsp import Tsp

PLANT = Settings(method="plant", integer=True)
pytestmark = pytest.mark.filterwarnings("ignore:plant. (a short|the optimum is|the costs have)")


@pytest.fixture(scope="module")
def planted():
    return hiro.generate(Selection(100), 100, PLANT)


def get_solution(instance):
    return np.isin(np.arange(instance.problem.size), instance.certificate.solution)


def get_value(instance):
    totals = instance.costs @ get_solution(instance)
    return totals.min() if instance.criterion == "max-min" else totals.max()


def with_certificate(instance, **changes):
    certificate = attrs.evolve(instance.certificate, **changes)
    record = attrs.evolve(instance.hardening, certificate=certificate, bounds=hiro.Bounds())
    return attrs.evolve(instance, hardening=record)


@pytest.mark.parametrize("integer", [True, False])
@pytest.mark.parametrize("criterion", ["min-max", "max-min"])
@pytest.mark.parametrize("name", list(TINY))
def test_a_certified_value_is_the_optimum_by_enumeration(name, criterion, integer):
    problem, solutions = TINY[name]
    certified = 0
    for seed in range(4):
        start = random_instance(problem, 4, seed, criterion)
        if not integer:
            start = attrs.evolve(start, costs=start.costs * 0.987)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            made = hiro.harden(start, Settings(method="plant", integer=integer, seed=seed))
        assert hiro.verify(made).ok
        if made.certificate is None:
            assert "no certificate was found" in str(caught[0].message)
            assert made.hardening.bounds == hiro.Bounds()
            continue
        certified += 1
        assert get_value(made) == pytest.approx(optimum(made.costs, solutions, criterion))
        assert hiro.solve(made).objective == pytest.approx(get_value(made))
    assert certified >= (4 if name in (*INTEGRAL, "tsp") else 1)


@pytest.mark.parametrize("criterion", ["min-max", "max-min"])
@pytest.mark.parametrize(
    "problem",
    [
        Selection(24),
        RepresentativeSelection(groups=8, group_size=3),
        Assignment(7),
        ShortestPath(8, 3),
        SpanningTree(7),
        Tsp(7),
    ],
    ids=lambda problem: problem.name,
)
def test_a_mip_solver_agrees_and_does_the_work_itself(problem, criterion):
    made = hiro.generate(problem, 12, PLANT, criterion=criterion)
    measured = hiro.measure(made, against=None)
    assert (measured.result.status, measured.result.objective) == ("optimal", get_value(made))
    assert measured.result.work > 0 and measured.result.note is None


@pytest.mark.parametrize("scale", [1, 0.00731, 1e6], ids=["integer", "fractional", "large"])
def test_an_assignment_is_proved_by_scipy(scale):
    start = random_instance(Assignment(20), 30, 1)
    start = attrs.evolve(start, costs=start.costs * scale, max_cost=100 * scale)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        made = hiro.harden(start, Settings(method="plant"))
    assert ["lattice reduction" in str(each.message) for each in caught] == [True] * (scale != 1)
    mean = np.average(made.costs, axis=0, weights=made.certificate.weights).reshape(20, 20)
    bound = mean[linear_sum_assignment(mean)].sum()
    assert get_value(made) - bound < (1e-9 if scale < 1 else 1)
    assert hiro.verify(made).ok


def test_forbidden_costs_are_avoided_and_the_certificate_holds_for_the_true_ones():
    costs = random_instance(Assignment(8), 8, 2).costs.copy()
    costs[:, ::9] = 1e9
    made = hiro.harden(Instance(Assignment(8), costs), attrs.evolve(PLANT, budget=20))
    assert get_value(made) == hiro.solve(made, "highs").objective < 1000


def test_a_budget_that_cannot_close_the_gap_claims_nothing():
    with pytest.warns(HiroWarning) as caught:
        made = hiro.generate(Selection(20), 20, attrs.evolve(PLANT, budget=1))
    assert "no certificate was found" in str(caught[0].message)
    assert made.certificate is None and made.hardening.bounds.lower is None


def test_it_says_when_the_optimum_is_not_hidden():
    with pytest.warns(HiroWarning, match="a short search finds the optimum"):
        hiro.generate(Selection(24), 24, PLANT)


@pytest.mark.parametrize("kind", [{"criterion": "regret"}, {"uncertainty": "two-stage"}])
def test_other_kinds_are_refused(kind):
    with pytest.raises(InputError, match="plant"):
        hiro.generate(Selection(8), 4, PLANT, **kind)


def test_a_seed_repeats_and_the_file_keeps_the_certificate(planted, tmp_path):
    hiro.write(planted, tmp_path / "a.json")
    assert hiro.read(tmp_path / "a.json") == planted == hiro.generate(Selection(100), 100, PLANT)


def test_solve_verify_and_info_use_the_certificate(planted):
    value = get_value(planted)
    result = hiro.solve(planted, time_limit=20)
    assert (result.status, result.objective, result.bound) == ("optimal", value, value)
    assert result.solution == planted.certificate.solution
    assert f"the certificate proves the optimum {value:g}" in hiro.verify(planted).checked
    assert hiro.verify(planted, bound=value + 1).faults
    assert hiro.info(planted).verdict.startswith(
        f"planted: a certificate proves the optimum {value:g}"
    )


@settings(max_examples=25, deadline=None)
@given(st.data())
def test_verify_accepts_an_edit_exactly_if_the_proof_still_holds(planted, data):
    costs = planted.costs.copy()
    weights = np.array(planted.certificate.weights, float)
    row = data.draw(st.sampled_from(range(100)))
    if data.draw(st.booleans()):
        weights[row] = data.draw(st.sampled_from([0, 0.001, 0.5, 1, 2]))
    else:
        column = data.draw(st.sampled_from(range(100)))
        costs[row, column] = np.clip(costs[row, column] + data.draw(st.integers(-30, 30)), 0, 100)
    edited = with_certificate(attrs.evolve(planted, costs=costs), weights=tuple(weights))
    holds = np.sort(weights @ costs)[:50].sum() > (get_value(edited) - 1) * weights.sum()
    assert holds == all("certificate" not in fault for fault in hiro.verify(edited).faults)


@pytest.mark.parametrize(
    "change, fault",
    [
        ({"weights": (1.0,) * 100}, "its weights give only the bound"),
        ({"weights": (0.0,) * 100}, "not all zero"),
        ({"weights": (-1.0, *(1.0,) * 99)}, "not negative"),
        ({"weights": (1.0,)}, "1 weights for 100 scenarios"),
        ({"solution": tuple(range(50))}, "its weights give only the bound"),
        ({"solution": tuple(range(49))}, "not feasible"),
        ({"solution": (100,)}, "names variable 100"),
    ],
)
def test_a_false_certificate_fails_and_is_not_used(planted, change, fault):
    edited = with_certificate(planted, **change)
    assert any(fault in found for found in hiro.verify(edited).faults)
    with pytest.warns(HiroWarning, match=f"certificate is ignored.*{fault}"):
        assert hiro.solve(edited, time_limit=0.3).status == "time-limit"


def test_a_certificate_does_not_carry_over_to_regret(planted):
    faults = hiro.verify(attrs.evolve(planted, criterion="regret")).faults
    assert any("only min-max and max-min" in fault for fault in faults)


@pytest.mark.parametrize("stored", [[], {"solution": [0.5], "weights": []}, {"solution": []}])
def test_a_malformed_certificate_is_refused_in_one_line(planted, tmp_path, stored):
    hiro.write(planted, path := tmp_path / "a.json")
    document = json.loads(path.read_text())
    document["hardening"]["certificate"] = stored
    path.write_text(json.dumps(document))
    with pytest.raises(InputError, match=r"a\.json: .*certificate"):
        hiro.read(path)


def test_a_plugins_false_certificate_is_dropped():
    def boast(job):
        certificate = Certificate((0, 1, 2, 3), (1, 1, 1))
        yield Iterate(job.neighbourhood.extreme(np.arange(8)[::-1]), certificate=certificate)

    registry = registry_with(Method("boast", boast))
    with pytest.warns(HiroWarning, match="boast: the certificate is left out"):
        made = hiro.generate(Selection(8), 3, Settings(method="boast"), registry=registry)
    assert made.certificate is None


def list_hints(instance):
    """Scores that someone without the certificate could rank the variables by."""
    costs = instance.costs
    task = hiro.MinMax(instance.problem, hiro.Registry().structure(instance.problem), costs)
    model = task.model()
    region = model.region
    equal = region.row_lower == region.row_upper
    lp = linprog(
        model.objective,
        A_ub=np.c_[costs, -np.ones(len(costs))],
        b_ub=np.zeros(len(costs)),
        A_eq=region.matrix[np.flatnonzero(equal)],
        b_eq=region.row_lower[equal],
        bounds=np.c_[region.lower, region.upper],
    )
    return {
        "LP": lp.x[:-1],
        "midpoint": costs.mean(axis=0),
        "order": np.arange(costs.shape[1]),
        "deviation": costs.std(axis=0),
        "median": np.median(costs, axis=0),
        "maximum": costs.max(axis=0),
        "minimum": costs.min(axis=0),
        "at a limit": np.isin(costs, (0, 100)).sum(axis=0),
        "odd": (costs % 2).sum(axis=0),
    }


@pytest.mark.parametrize("problem, scenarios", [(Selection(100), 100), (Assignment(30), 50)])
def test_no_simple_score_ranks_the_solution_high_or_low(problem, scenarios):
    ranks = []
    for seed in range(5):
        made = hiro.generate(problem, scenarios, attrs.evolve(PLANT, seed=seed))
        chosen = get_solution(made)
        hints = list_hints(made)
        ranks.append([rankdata(score)[chosen].mean() / len(chosen) for score in hints.values()])
        assert np.sum(hints["LP"][chosen] > 0.5) < 0.7 * chosen.sum()
    assert np.abs(np.mean(ranks, axis=0) - 0.5).max() < 0.1, dict(zip(hints, ranks[0], strict=True))


def test_the_change_from_the_start_would_give_it_away_so_no_program_gets_that(planted, tmp_path):
    seen = tmp_path / "seen.json"
    copy = f"import shutil, sys; shutil.copy(sys.argv[1], {str(seen)!r}); print(*range(50))"
    hiro.measure(planted, command=[sys.executable, "-c", copy, "{instance}"], against=None)
    assert not any(word in seen.read_text() for word in ("certificate", "start", "seed", "bounds"))
    assert np.array_equal(hiro.read(seen).costs, planted.costs)


@pytest.mark.parametrize("suffix", [".mps", ".lp", ".dat", ".csv"])
def test_an_export_is_that_of_the_bare_costs(planted, tmp_path, suffix):
    hiro.write(planted, path := tmp_path / f"a{suffix}")
    written = path.read_bytes()
    hiro.write(Instance(planted.problem, planted.costs), path)
    assert written == path.read_bytes()


@settings(max_examples=60, deadline=None)
@given(st.integers(1, 6), st.integers(1, 6), st.integers(0, 10**6))
def test_an_integer_matrix_with_given_sums_is_found_if_there_is_one(rows, columns, seed):
    rng = np.random.default_rng(seed)
    lower, hidden, upper = np.sort(rng.integers(0, 50, (3, rows, columns)), axis=0).astype(float)
    wanted = Transportation(lower, upper, hidden.sum(axis=1), hidden.sum(axis=0))
    found = wanted.find_nearest(rng.normal(25, 40, hidden.shape), integer=True)
    assert np.all((lower <= found) & (found <= upper) & (found % 1 == 0))
    assert all(np.array_equal(found.sum(axis), hidden.sum(axis)) for axis in (0, 1))
    impossible = attrs.evolve(wanted, upper=np.minimum(upper, hidden - (hidden > lower)))
    assert (impossible.find_nearest(hidden, integer=True) is None) == np.any(hidden > lower)
