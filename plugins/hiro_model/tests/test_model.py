import re
from pathlib import Path

import highspy
import pytest

import hiro_core as hiro
from hiro_core.authoring import parametrize_checks
from hiro_model import Model

LP = """Minimize
 obj: 3 a + 2 b + 4 c
Subject To
 need: 2 a + b + 3 c + n >= 5
Bounds
 n <= 2
General
 n
Binary
 a b c
End
"""


@parametrize_checks("model")
def test_conformance(check):
    check()


def model(text, name="a.lp"):
    return Model(hiro.Attachment(name, text))


def test_lp_and_mps_give_the_same(tmp_path):
    (tmp_path / "a.lp").write_text(LP, "utf-16")
    (tmp_path / "plain.lp").write_text(LP)
    highs = highspy.Highs()
    highs.readModel(str(tmp_path / "plain.lp"))
    highs.writeModel(str(tmp_path / "a.mps"))
    for name in ("a.lp", "a.mps"):
        result = hiro.solve(hiro.import_costs(Model(hiro.attach(tmp_path / name))))
        assert (result.objective, result.solution) == (4, (2,))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (">= 5", ">= 9", "infeasible"),
        ("4 c\n", "4 c + n\n", "n has a cost but is not binary"),
        ("+ 2 b", "- 2 b", "cost of b is negative"),
        ("4 c\n", "4 c + [ a^2 ]/2\n", "quadratic"),
        ("Binary\n a b c\n", "", "no binary variables"),
        ("End\n", "", "cut short"),
        (">= 5", ">= >=", "cannot read it: line 4"),
        ("+ n >= 5", "+ n - 1 >= 4", "line 4: a constant on the left-hand side"),
        ("2 a + b", "2 a + 1e-12 b", "ignored"),
        ("n <= 2", "n <= -2", "the bounds of n cross"),
        ("End", "SOS\n s: S1:: a:1 b:2\nEnd", "SOS"),
        (
            "End",
            "General Constraints\n g: a = AND ( b , c )\nEnd",
            "line 11: .*General Constraints",
        ),
    ],
)
def test_unsuitable_models_are_refused_with_the_reason(old, new, message):
    with pytest.raises(hiro.InputError, match=f"a.lp: .*{message}"):
        hiro.import_costs(model(LP.replace(old, new)))


MPS = """NAME demo
ROWS
 N cost
 L room
COLUMNS
    M1 'MARKER' 'INTORG'
    a cost 3 room 1
    b cost 2 room 1
    c cost 4 room 1
    M2 'MARKER' 'INTEND'
RHS
    rhs room 2
ENDATA
"""
PACKING = "Maximize\n 3 a + 2 b + 4 c\nSubject To\n a + b + c <= 2\nBinary\n a b c\nEnd\n"
COVER = PACKING.replace("Maximize", "Minimize").replace("<=", ">=")
COVER_MPS = MPS.replace(" L room", " G room")


def solved(text, name="anything"):
    instance = hiro.import_costs(model(text, name))
    return instance.criterion, hiro.solve(instance, "highs").objective


@pytest.mark.parametrize(
    "text",
    [
        *(PACKING.replace("Maximize", word) for word in ("max", "MAXIMISE", "Maximum", "max:")),
        "\\* a remark *\\\n" + PACKING,
        "*SENSE:Maximize\n" + MPS,
        *(
            MPS.replace("ROWS", f"OBJSENSE{words}\nROWS")
            for words in (" MAX", " MAXIMIZE", "\n    MAX", "\n MAXIMISE", "\nmax")
        ),
    ],
)
def test_every_spelling_of_the_sense(text):
    assert solved(text) == ("max-min", 7)


def test_a_negated_objective_is_maximised_and_that_is_said():
    with pytest.warns(hiro.HiroWarning, match="changes its sign"):
        assert solved(re.sub("cost (?=[0-9])", "cost -", MPS)) == ("max-min", 7)


def test_the_criterion_that_is_asked_for_counts(cli):
    both = PACKING.replace("<= 2", "<= 2\n a + b + c >= 1")
    Path("a.lp").write_text(both)
    line = "generate model --model a.lp --scenarios 2 --method none -o a.json --json"
    assert cli(line).json["criterion"] == "max-min"
    asked = cli(f"{line} --criterion min-max")
    assert asked.json["criterion"] == "min-max" and "maximises, but min-max" in asked.err
    Path("a.lp").write_text(PACKING.replace("Maximize", "Minimize"))
    assert "give --criterion max-min" in cli(line, 2).err
    assert cli(f"{line} --criterion max-min").json["criterion"] == "max-min"


@pytest.mark.filterwarnings("ignore:.*constant")
@pytest.mark.parametrize(
    ("text", "value"),
    [
        (re.sub(r"\b([abc])\b", r"x[\1,-1.5]", COVER), 5),
        (COVER.replace("Binary", "Lazy Constraints 2\n a + b <= 1\nUser Cuts\n a <= 1\nBinary"), 6),
        (COVER.replace("4 c", "4 c + 9 one").replace("Binary", "Bounds\n one = 1\nBinary"), 5),
        (COVER.replace("3 a + 2 b + 4 c\nSubject To", "2 z\nst\n 3 a + 2 b + 4 c - 2 z = 0"), 5),
        (COVER.replace("3 a + 2 b + 4 c\nSubject To", "z\nst\n z - 3 a - 2 b - 4 c >= 0"), 5),
        (
            COVER.replace(
                "3 a + 2 b + 4 c\nSubject To", "z\nst\n z - y - 4 c = 0\n y - 3 a - 2 b = 0"
            ),
            5,
        ),
        (COVER_MPS.replace("ENDATA", "BOUNDS\n FX B b 0\n BV B b\nENDATA"), 7),
        (COVER_MPS.replace("ENDATA", "BOUNDS\n BV B b\n UP B b 1\nENDATA"), 5),
        (COVER_MPS.replace(" G room", "LAZYCONS 1\n G room"), 5),
    ],
)
def test_what_other_programs_write(text, value):
    assert solved(text) == ("min-max", value)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (COVER_MPS.replace("ENDATA", "BOUNDS\n BV B b\n FX B b 0\nENDATA"), '"b".*ignored'),
        (COVER_MPS.replace("b cost 2 room", "b cost 2 rooom"), "rooom.*not defined"),
        (COVER_MPS.replace("c cost 4 room 1", "c cost 4\n    a room 1"), "a appears in two places"),
        (COVER_MPS.replace("ROWS", "OBJSENSE\n UP\nROWS"), "line 2: OBJSENSE"),
        (COVER_MPS.replace("ROWS", "OBJNAME cost\nROWS\n N other"), "first N row"),
        (COVER_MPS.replace("ENDATA", "INDICATORS\n IF room a 1\nENDATA"), "line 13.*INDICATORS"),
        ("a,b\n1,2\n", "no LP file"),
        # The row does not hold z where its own bound is higher.
        (
            COVER.replace("3 a + 2 b + 4 c\nSubject To", "z\nst\n z - 3 a - 2 b - 4 c >= -6"),
            "z has a cost but is not binary",
        ),
    ],
)
def test_nothing_is_read_in_part(text, message):
    with pytest.raises(hiro.InputError, match=f"anything: .*{message}"):
        solved(text)


@pytest.mark.needs("gurobipy", "cplex")
@pytest.mark.filterwarnings("ignore::hiro_core.HiroWarning")
@pytest.mark.parametrize("suffix", [".lp", ".mps"])
def test_files_that_gurobi_and_cplex_write(suffix, tmp_path):
    import cplex
    import gurobipy

    path = str(tmp_path / f"a{suffix}")
    with gurobipy.Env(params={"OutputFlag": 0}) as env, gurobipy.Model(env=env) as written:
        x = written.addVars("ab", [1, 2], vtype="B", obj=[3, 2, 4, 9], name="x")
        written.ModelSense, written.ObjCon, x["b", 2].UB = -1, 100, 0
        written.addRange(x.sum(), 1, 2)
        written.addConstr(x["a", 1] + x["b", 1] <= 1).Lazy = 2
        written.write(path)
        written.optimize()
        assert solved(hiro.read_text(path)) == ("max-min", written.ObjVal - 100)
    with cplex.Cplex() as written:
        written.set_warning_stream(None)
        written.objective.set_sense(written.objective.sense.maximize)
        written.variables.add(obj=[3, 2, 4], types="BBB", names=["x[1]", "x[2]", "x[3]"])
        written.linear_constraints.add([[[0, 1, 2], [1, 1, 1]]], "L", [2])
        written.linear_constraints.advanced.add_lazy_constraints([[[0, 2], [1, 1]]], "L", [1])
        written.write(path)
    (tmp_path / "a.csv").write_text("x[3],x[1],x[2]\n4,3,2\n")
    instance = hiro.import_costs(Model(hiro.attach(path)), tmp_path / "a.csv")
    assert (instance.costs.tolist(), hiro.solve(instance).objective) == ([[3, 2, 4]], 6)


def test_a_stored_model_rests_on_its_rows_and_not_on_the_reader(tmp_path, monkeypatch):
    instance, path = hiro.import_costs(model(LP)), tmp_path / "a.json"
    hiro.write(instance, path)
    monkeypatch.setattr("hiro_model.problem.parse", None)
    again = hiro.read(path)
    assert again == instance and hiro.solve(again).objective == 4
    path.write_text(path.read_text().replace(">= 5", ">= 6"))
    with pytest.warns(hiro.HiroWarning, match="edited"):
        assert hiro.solve(path).objective == 4
    path.write_text(path.read_text().replace(">= 6", ">= 5").replace('"rows": [', '"rows": [3, '))
    with pytest.raises(hiro.InputError, match="damaged"):
        hiro.read(path)


@pytest.mark.parametrize(
    ("name", "optimum"),
    {
        "p0033": 3089,
        "lseu": 1120,
        "mod008": 307,
        "stein27": 18,
        "enigma": 0,
        "p0201": 7615,
        "misc03": 3360,
    }.items(),
)
@pytest.mark.filterwarnings("ignore:.*quick check")
def test_miplib(name, optimum, public_data):
    instance = hiro.import_costs(Model(hiro.attach(public_data / "miplib3" / f"{name}.gz")))
    assert hiro.solve(instance).objective == optimum


def test_costs_on_flows_are_refused_with_the_reason(public_data):
    with pytest.raises(hiro.InputError, match="has a cost but is not binary"):
        hiro.import_costs(Model(hiro.attach(public_data / "miplib3" / "egout.gz")))


def test_published_set_cover(public_data):
    numbers = iter((public_data / "orlib" / "scp41.txt").read_text().split())
    rows, columns = int(next(numbers)), int(next(numbers))
    objective = "\n+ ".join(f"{next(numbers)} x{k + 1}" for k in range(columns))
    covers = [
        " + ".join(f"x{next(numbers)}" for _ in range(int(next(numbers)))) + " >= 1"
        for _ in range(rows)
    ]
    names = [f"x{k + 1}" for k in range(columns)]
    text = "\n".join(["Minimize", objective, "Subject To", *covers, "Binary", *names, "End"])
    assert hiro.solve(hiro.import_costs(model(text))).objective == 429


PICK = "minimize\nobj: 4 a + 7 b + 3 c + 6 d\nsubject to\n{}\nBounds\n{}\nBinary\na\nb\nc\nd\nEnd\n"
TWO = "c1: 1 a + 1 b + 1 c + 1 d >= 2"


@pytest.mark.parametrize(
    ("constraints", "bounds", "value"),
    [
        (TWO, "-infinity <= a <= 1\n-infinity <= b <= 1\nc free\nd <= 1", 7),
        (TWO, "-infinity <= c <= 0", 10),
        (TWO, "0 <= c <= 2", 7),
        (TWO, "-1 <= b <= 1\n1 <= d <= +infinity", 9),
        (TWO, "b = 1", 10),
        ("c1: 2 <= 1 a + 1 b + 1 c + 1 d <= 3", "", 7),
        ("c1: 3 >= a + b\n + c + d >= 2\nc2: a + c <= 1", "", 9),
        (f"{TWO}\n-1.5e0 <= -2 a - 2 c + 1 d <= 0\n", "", 9),
        (f"{TWO}\nc2: -infinity <= 1 a + 1 c <= 1\nc3: 1 <= b <= 1", "", 10),
    ],
)
def test_bounds_on_binaries_and_two_sided_constraints_as_jump_writes_them(
    constraints, bounds, value
):
    text = PICK.format(constraints, bounds)
    assert solved(text) == solved(re.sub(r"\b([a-d])\b", r"x[\1]", text)) == ("min-max", value)


def test_an_error_keeps_its_line_after_a_two_sided_constraint():
    with pytest.raises(hiro.InputError, match="line 6"):
        solved(PICK.format("c1: 2 <= a + b\n + c <= 3\nc2: a >= >=", ""))


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("/* Objective */\nmin: +4 a +7 b;\n\npick: +a +b >= 1;\nbin a,b;\n", "lp_solve"),
        ("max: 3x + 2y;\nc1: x + y <= 1;\nint x,y;\n", "lp_solve"),
        ("var x binary;\nminimize cost: x;\nend;\n", "AMPL"),
        ("g3 1 1 0\t# problem a\n", ".nl"),
        ('{"name": "MathOptFormat Model"}', "MathOptFormat"),
        ("* #variable= 2 #constraint= 1\nmin: +1 x1;\n", "OPB"),
    ],
)
def test_another_format_is_refused_by_its_name(text, name):
    with pytest.raises(hiro.InputError, match=f"a.lp: it is .*{name}.*; .*MPS"):
        hiro.import_costs(model(text))


UNORDERED = (
    "Minimize\nSubject To\n x[2] + x[1] >= 1\n x[0] + x[2] >= 1\nBinaries\n x[0] x[1] x[2]\nEnd\n"
)


def test_unnamed_costs_need_to_know_which_of_two_orders_is_meant(cli):
    Path("a.lp").write_text(UNORDERED)
    Path("bare.csv").write_text("1,3,9\n")
    Path("named.csv").write_text("x[0],x[1],x[2]\n1,3,9\n")
    line = "import model --model a.lp -o a.json --costs"
    refusal = cli(f"{line} bare.csv", 2).err
    assert "binary 1 is x[2] by first appearance, but x[0]" in refusal and "--order" in refusal
    for costs, value in (
        ("bare.csv --order listed", 4),
        ("bare.csv --order appearance", 1),
        ("named.csv", 4),
    ):
        assert cli(f"{line} {costs}").err == ""
        solved = cli("solve a.json --json")
        assert (solved.json["objective"], solved.err) == (value, "")
    assert "--order" in cli(f"{line} bare.csv --match position").err
    assert cli("generate model --model a.lp --scenarios 2 --method none -o b.json").err == ""


def test_python_calls_with_unnamed_costs_still_work_and_warn(tmp_path):
    (path := tmp_path / "a.csv").write_text("1,3,9\n")
    for make in (lambda m: hiro.Instance(m, [[1, 3, 9]]), lambda m: hiro.import_costs(m, path)):
        with pytest.warns(hiro.HiroWarning, match="go by position.*--order listed"):
            assert hiro.solve(make(model(UNORDERED))).objective == 1
        listed = Model(hiro.Attachment("a.lp", UNORDERED), order="listed")
        assert hiro.solve(make(listed)).objective == 4
