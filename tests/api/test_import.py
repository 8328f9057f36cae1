import numpy as np
import pytest
from support import random_instance

import hiro_core as hiro
from hiro_selection import Selection
from hiro_tsp import Tsp

CLEAN = "1.5,20,1300.25\n4,0.5,6\n"
COSTS = [[1.5, 20, 1300.25], [4, 0.5, 6]]


@pytest.fixture
def load(tmp_path):
    def costs(text, encoding="utf-8", name="a.csv", **options):
        (tmp_path / name).write_bytes(text.encode(encoding))
        return hiro.import_costs(Selection(3), tmp_path / name, **options).costs.tolist()

    return costs


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        "a,b,é\r\n" + CLEAN.replace("\n", "\r\n"),
        "0,1,2\n" + CLEAN,
        ",0,1,2\n0,1.5,20,1300.25\n1,4,0.5,6\n",
        ",a,b,c\n7,1.5,20,1300.25\n3,4,0.5,6\n",
        "0,1.5,20,1300.25\n1,4,0.5,6\n",
        "day,a,b,c\n2024-01-01,1.5,20,1300.25\n2024-01-02,4,0.5,6\n",
        '"a","b","c"\n"1",1.5,20,1300.25\n"2",4,0.5,6\n',
        "1,5;20;1300,25\n4;0,5;6\n",
        "sep=;\nCosts, 2024;;\n;;\na;b;c\n1,5;20;1.300,25\n;;\n4;0,5;6",
        '1.5,20,"1,300.25"\n4,0.5,6\n',
        '"1,5",20,"1300,25"\n4,"0,5",6\n',
        "Travel times for May, 2024\n\n" + CLEAN,
        "# made by a script\n1.5e0 20  1300.25\n 4 .5 6\n",
        CLEAN.replace(",", "\t"),
        ",1.5,20,1300.25,,\n,4,0.5,6,,\n",
    ],
)
def test_tables_as_people_save_them(text, encoding, load):
    assert load(text, encoding) == COSTS


def test_a_table_may_be_called_txt(load):
    assert load(CLEAN.replace(",", "\t"), name="a.txt") == COSTS


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1,4\n2,5\n9,6\n", "transposed"),
        ("item,s1,s2\na,1,4\nb,2,5\nc,9,6\n", "transposed"),
        (",0,1\n0,1,4\n1,2,5\n2,9,6\n", "transposed"),
        ("1,2,3\n4,5,6\n", "--no-header"),
        ("1,500;2,000;7\n", "--decimal"),
        ("1.5;2,5;3\n", "decimal point.*decimal comma"),
        ("1,x,3\n4,5,6\n", "line 1, column 2: 'x'"),
        ("x,2,3\n4,5,6\n", "line 1, column 1: 'x'"),
        ("nan,nan,nan\n4,5,6\n", "line 1, column 1: 'nan'"),
        ("4,5,6\n#N/A,5,6\n", "line 2, column 1"),
        ("4,5,6\n4,,6\n", "line 2, column 2: a number is missing"),
        ("4,5,6\n4,5,6\n4,5\n", "line 3: 2 cells"),
        ("4,5,-6\n", "negative"),
        ("9,4,5,6\n5,4,5,6\n", "4 costs, but the problem needs 3"),
        ("a,4,5,6\nTotal,4,5,6\n", "summary row"),
        ("a,b,c\n", "no rows"),
    ],
)
def test_doubtful_tables_are_named_as_such(text, message, load):
    with pytest.raises(hiro.InputError, match=f"a.csv: .*{message}"):
        load(text)


def test_options_settle_the_doubt(load):
    assert load("1,2,3\n4,5,6\n", header=True) == [[4, 5, 6]]
    assert load("1,2,3\n4,5,6\n", header=False) == [[1, 2, 3], [4, 5, 6]]
    assert load("1,500;2,000;7\n", decimal="comma") == [[1.5, 2, 7]]
    assert load("1,500;2,000;7\n", decimal="point") == [[1500, 2000, 7]]


def test_expanded_data_keeps_its_scale():
    nominal = hiro.Instance(Tsp(5), random_instance(Tsp(5), 1, 0).costs * 50 + 1)
    wide = hiro.expand(nominal, 30, "25%", seed=1)
    change = wide.costs / nominal.costs - 1
    assert 0.24 < np.abs(change).max() <= 0.25 and not change[:, ::6].any()
    assert wide == hiro.expand(nominal, 30, "25%", seed=1) != hiro.expand(nominal, 30, "25%")
    hard = hiro.harden(wide, hiro.Settings(budget="10%", effort=0.2))
    assert 0.09 < np.abs(hard.costs / wide.costs - 1).max() <= 0.1 + 1e-12
    assert hard.max_cost > 4000
