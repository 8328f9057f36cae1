import numpy as np
import pytest

import hiro_core as hiro
from hiro_core.authoring import parametrize_checks
from hiro_tsp import Tsp
from hiro_tsp.tabu import tabu_search

MATRIX = np.array([[0, 1, 2, 3], [1, 0, 4, 5], [2, 4, 0, 6], [3, 5, 6, 0]])
EXPLICIT = (
    "TYPE: TSP\nDIMENSION : 4\nEDGE_WEIGHT_TYPE: EXPLICIT\n"
    "EDGE_WEIGHT_FORMAT: {}\nEDGE_WEIGHT_SECTION\n{}\nEOF\n"
)
POINTS = "NAME: x\nDIMENSION: 2\nEDGE_WEIGHT_TYPE: {}\nNODE_COORD_SECTION\n1 {}\n2 {}\n"


@parametrize_checks("tsp")
def test_conformance(check):
    check()


@pytest.fixture
def read(tmp_path):
    def costs(text):
        (tmp_path / "a.tsp").write_text(text)
        return hiro.read(tmp_path / "a.tsp").costs[0]

    return costs


@pytest.mark.parametrize(
    ("layouts", "numbers"),
    [
        ("FULL_MATRIX", "9 1 2 3 1 9 4\n5 2 4 9 6 3 5 6 9"),
        ("UPPER_ROW LOWER_COL", "1 2 3 4 5 6"),
        ("LOWER_ROW UPPER_COL", "1 2 4 3 5 6"),
        ("UPPER_DIAG_ROW LOWER_DIAG_COL", "0 1 2 3 0 4 5 0 6 0"),
        ("LOWER_DIAG_ROW UPPER_DIAG_COL", "0 1 0 2 4 0 3 5 6 0"),
    ],
)
def test_matrix_layouts(layouts, numbers, read):
    for layout in layouts.split():
        assert read(EXPLICIT.format(layout, numbers)).tolist() == MATRIX.ravel().tolist()


@pytest.mark.parametrize(
    ("kind", "point", "distance"),
    [
        ("EUC_2D", "1.5 2", 3),  # 2.5 rounds up
        ("CEIL_2D", "1 1", 2),
        ("MAN_2D", "1.2 -2.2", 3),
        ("MAX_2D", "1.2 -2.6", 3),
        ("ATT", "30 40", 16),  # 50 over the root of 10 is 15.8
        ("GEO", "0 -1.30", 167),  # a degree and a half of the equator is 166.99 km
        ("EUC_3D", "2 3 6", 7),
        ("MAN_3D", "2 3 6", 11),
        ("MAX_3D", "2 3 6", 6),
    ],
)
def test_distances(kind, point, distance, read):
    origin = "0 " * len(point.split())
    assert read(POINTS.format(kind, origin, point)).tolist() == [0, distance, distance, 0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (EXPLICIT.format("UPPER_ROW", "1 2 3"), "has 3 numbers"),
        (EXPLICIT.format("UPPER_ROW", "1 2 3 x 5 6"), "line 6: 'X'"),
        (EXPLICIT.replace("TSP", "CVRP"), "only TSP and ATSP"),
        (POINTS.format("XRAY1", "0 0", "1 1"), "XRAY1"),
        (POINTS.format("EUC_2D", "0 0", "1"), "line 6"),
        (POINTS.format("EUC_2D", "0 0", "1 1\nFIXED_EDGES_SECTION\n1 2\n-1"), "fixed edges"),
        (POINTS.replace(": 2", ": 85900"), "would not fit"),
    ],
)
def test_bad_files(text, message, read):
    with pytest.raises(hiro.InputError, match=f"a.tsp: .*{message}"):
        read(text)


@pytest.mark.parametrize("symmetric", [False, True])
@pytest.mark.needs("cplex")
def test_the_mip_solves_agree_with_cplex(symmetric):
    costs = np.random.default_rng(0).integers(0, 100, (2, 16, 16))
    instance = hiro.Instance(Tsp(16), (costs + symmetric * costs.transpose(0, 2, 1)).reshape(2, -1))
    result = hiro.solve(instance)
    assert result.objective == hiro.solve(instance, "cplex").objective
    assert hiro.verify(instance, solution=result.solution, objective=result.objective).ok


@pytest.mark.needs("cplex")
def test_tabu_search_finds_the_optimum_of_ten_cities():
    instance = hiro.generate(Tsp(10), 10, hiro.Settings(method="none"))
    task = hiro.MinMax(
        instance.problem, hiro.Registry().structure(instance.problem), instance.costs
    )
    found = tabu_search(task, hiro.Search(np.zeros((0, 100), np.uint8), 16, 200, 0))
    assert task.values(found).min() == hiro.solve(instance, "cplex").objective


@pytest.mark.parametrize(
    ("name", "length"),
    {
        "burma14.tsp": 3323,
        "ulysses16.tsp": 6859,
        "gr17.tsp": 2085,
        "br17.atsp": 39,
        "bays29.tsp": 2020,
        "bayg29.tsp": 1610,
        "att48.tsp": 10628,
        "berlin52.tsp": 7542,
    }.items(),
)
def test_published_optima(name, length, public_data):
    result = hiro.solve(hiro.read(public_data / "tsplib" / name))
    assert (result.status, result.objective) == ("optimal", length)


def test_distances_that_round_to_nothing_get_a_note(tmp_path):
    head = "TYPE: TSP\nDIMENSION: 3\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n"
    (tmp_path / "a.tsp").write_text(head + "1 0.1 0.1\n2 0.4 0.1\n3 0.4 0.4\n")
    with pytest.warns(hiro.HiroWarning, match="rounds distances"):
        assert not hiro.read(tmp_path / "a.tsp").costs.any()
