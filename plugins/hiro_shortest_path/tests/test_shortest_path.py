import numpy as np
import pytest

import hiro_core as hiro
from hiro_core.authoring import parametrize_checks
from hiro_shortest_path import ShortestPath

DIMACS = "c a graph\np sp 3 4\na 1 2 5\na 1 2 1.5\na 2 3 2\na 3 1 1\n"


@parametrize_checks("shortest-path")
def test_conformance(check):
    check()


def graph(text, name="a.csv", source=1, target=3):
    return ShortestPath(graph=hiro.Attachment(name, text), source=source, target=target)


@pytest.mark.parametrize(
    "text",
    [
        DIMACS,
        "street,weight,to,from\nA,5,2,1\nB,1.5,2,1\nC,2,3,2\nD,1,1,3\n",
        ",0,1,2\n0,1,2,5\n1,1,2,1.5\n2,2,3,2\n3,3,1,1\n",
        "1 2 5\n1 2 1.5\n2 3 2\n3 1 1\n",
        "Our roads\n\nfrom;to;km\n1;2;5\n1;2;1,5\n2;3;2\n3;1;1\n",
        ",a,b,w\n0,1.0,2.0,5\n1,1.0,2.0,1.5\n2,2.0,3.0,2\n3,3.0,1.0,1\n",
    ],
)
def test_graph_files(text):
    result = hiro.solve(hiro.import_costs(graph(text)))
    assert (result.solution, result.objective) == ((1, 2), 3.5)


def test_named_nodes():
    assert (
        graph("source,target\nSão Paulo,Rio\nRio,Bahia\n", source="São Paulo", target="Bahia").size
        == 2
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (DIMACS.replace("3 4", "3 5"), "declares 5 arcs but lists 4"),
        (DIMACS.replace("a 2 3", "a 2 7"), "line 5"),
        ("1,2\n3,2\n", "no path leads from 1 to 3"),
        ("1,2\n", "no arc touches the target"),
        ("1,2,4\n2,3\n", "line 1"),
    ],
)
def test_bad_graphs(text, message):
    with pytest.raises(hiro.InputError, match=f"a.csv: .*{message}"):
        graph(text)


@pytest.mark.parametrize("criterion", ["min-max", "regret"])
@pytest.mark.needs("cplex")
def test_a_random_graph_with_cycles_agrees_with_cplex(criterion):
    arcs = [(k, (k + step) % 40) for k in range(40) for step in (1, 1, -1, 3)]
    problem = graph("".join(f"{tail} {head}\n" for tail, head in arcs), target=20)
    hard = hiro.generate(problem, 4, hiro.Settings(effort=0.1), criterion=criterion)
    result = hiro.solve(hard)
    assert result.objective == pytest.approx(hiro.solve(hard, "cplex").objective)
    assert result.objective > hiro.solve(hard.start).objective
    assert hiro.verify(hard, solution=result.solution).ok


def test_a_free_cycle_is_no_part_of_a_solution():
    instance = hiro.Instance(graph("1,2\n2,3\n2,4\n4,5\n5,4\n5,3\n"), np.zeros((2, 6)))
    assert hiro.verify(instance, solution=[0, 1]).ok
    assert not hiro.verify(instance, solution=[0, 1, 3, 4]).ok


@pytest.mark.needs("cplex")
def test_the_road_network_agrees_with_cplex(public_data):
    problem = ShortestPath(
        graph=hiro.attach(public_data / "roads" / "graph.csv"), source=34, target=28
    )
    instance = hiro.import_costs(problem, public_data / "roads" / "train-weekends.csv")
    assert instance.costs.shape == (570, 189)
    assert hiro.solve(instance).objective == pytest.approx(hiro.solve(instance, "cplex").objective)
