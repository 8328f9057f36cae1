import gzip
import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from support import TESTS, TINY, WORKED_EXAMPLE, random_instance

import hiro_core as hiro
from hiro_selection import Selection
from hiro_tsp import Tsp

DAT = "4;2;3\n4;1;9;2;\n4;7;4;4.5;\n0;0;100;1e-3;\n"
COSTS = [[4, 1, 9, 2], [4, 7, 4, 4.5], [0, 0, 100, 0.001]]


@pytest.mark.parametrize("name", TINY)
def test_json_keeps_everything(name, tmp_path):
    hard = hiro.harden(
        random_instance(TINY[name][0], 3, 0, "regret"), hiro.Settings(budget="7%", effort=0.1)
    )
    hiro.write(hard, tmp_path / "a.json")
    assert hiro.read(tmp_path / "a.json") == hard


@given(
    costs=arrays(float, (3, 4), elements=st.floats(0, 1e14)),
    problem=st.sampled_from([Selection(4), Tsp(2)]),
)
def test_costs_keep_full_precision(costs, problem, tmp_path):
    for name in ("a.json", "a.dat", "a.csv"):
        hiro.write(hiro.Instance(problem, costs), tmp_path / name)
        assert np.array_equal(hiro.import_costs(problem, tmp_path / name).costs, costs)


def test_a_version_1_file_opens_whole():
    instance = hiro.read(TESTS / "data" / "format-1.json")
    assert instance.start.costs.tolist() == WORKED_EXAMPLE.costs.tolist()
    assert instance.hardening.settings.method == "exact"
    assert instance.hardening.bounds.lower == hiro.solve(instance).objective == 10
    assert hiro.verify(instance).ok


@pytest.mark.parametrize(
    "data",
    [
        DAT.encode(),
        DAT.encode("utf-8-sig"),
        DAT.encode("utf-16"),
        DAT.encode("utf-16-be"),
        DAT.replace("\n", "\r\n").encode(),
        DAT.replace("\n", "\r").encode(),
        ("# café\n\n" + DAT.replace(";\n", "\n\n")).encode("cp1252"),
    ],
)
def test_dat_as_people_save_it(data, tmp_path):
    (tmp_path / "a.dat").write_bytes(data)
    (tmp_path / "a.dat.gz").write_bytes(gzip.compress(data))
    for name in ("a.dat", "a.dat.gz"):
        instance = hiro.read(tmp_path / name)
        assert (instance.problem, instance.costs.tolist()) == (Selection(4, 2), COSTS)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        (DAT.replace("4.5", "nan"), "line 3, cost 4: 'nan'"),
        (DAT.replace("4.5", "-1"), "scenario 2, cost 4: -1"),
        (DAT.replace("9;2;", "9;"), "line 2: 3 costs"),
        (DAT.replace("4;2;3", "4;5;3"), "line 1: cannot choose 5"),
        (DAT.replace("4;2;3", "4;2;9"), "cut short"),
        (DAT.replace("4;2;3", "4;2;2"), "extra first row"),
        (DAT[:-3], "line 4"),
        (DAT.replace("1e-3;\n", "1"), "line 4: .*cut short"),
        ("4;2;3\n1;2;3;4;\n1;1;1;1;\n", "budgeted"),
        ("5;1\n1;2;3;4;5;\n", "no installed problem"),
        ("999999999;2;999999\n", "would not fit"),
    ],
)
def test_bad_dat(text, message, tmp_path):
    (tmp_path / "a.dat").write_text(text)
    with pytest.raises(hiro.InputError, match=f"a.dat: .*{message}"):
        hiro.read(tmp_path / "a.dat")


def test_two_rows_under_a_two_are_flagged(tmp_path):
    hiro.write(WORKED_EXAMPLE, tmp_path / "a.dat")
    with pytest.warns(hiro.HiroWarning, match="read as 2 scenarios.*budgeted"):
        hiro.read(tmp_path / "a.dat")


def test_no_damage_to_a_json_file_gives_a_traceback(tmp_path):
    text = (TESTS / "data" / "format-1.json").read_text()

    def places(node, path=()):
        yield path
        keys = (
            node if isinstance(node, dict) else range(len(node)) if isinstance(node, list) else ()
        )
        for key in keys:
            yield from places(node[key], (*path, key))

    refused = 0
    for *parents, last in filter(None, places(json.loads(text))):
        for junk in (None, "x", -1, [], {}, True, 1e400, 10**400):
            node = document = json.loads(text)
            for key in parents:
                node = node[key]
            node[last] = junk
            (tmp_path / "a.json").write_text(json.dumps(document))
            try:
                hiro.verify(hiro.read(tmp_path / "a.json"))
            except hiro.InputError:
                refused += 1
    assert refused > 250


def test_a_failed_write_leaves_the_old_file(tmp_path):
    def write(instance, path, registry):
        path.write_text("half")
        raise OSError(28, "No space left on device")

    registry = hiro.Registry()
    registry.formats[".full"] = hiro.Format(".full", write=write)
    (tmp_path / "a.full").write_text("old")
    with pytest.raises(hiro.InputError, match="No space"):
        hiro.write(WORKED_EXAMPLE, tmp_path / "a.full", registry=registry)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_a_huge_file_is_refused_unread(tmp_path):
    with (tmp_path / "a.dat").open("wb") as file:
        file.truncate(2**30)
    with pytest.raises(hiro.InputError, match="limit of 512 MiB"):
        hiro.read(tmp_path / "a.dat")
