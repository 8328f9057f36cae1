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
        (">= 5", "<= 5", "every binary to 0"),
        ("Minimize", "Maximize", "maximises"),
        ("4 c\n", "4 c + n\n", "n has a cost but is not binary"),
        ("+ 2 b", "- 2 b", "cost of b is negative"),
        ("4 c\n", "4 c + [ a^2 ]/2\n", "quadratic"),
        ("Binary\n a b c\n", "", "no binary variables"),
        ("End\n", "", "cut short"),
        (">= 5", ">= >=", "cannot read"),
    ],
)
def test_unsuitable_models_are_refused_with_the_reason(old, new, message):
    with pytest.raises(hiro.InputError, match=f"a.lp: .*{message}"):
        hiro.import_costs(model(LP.replace(old, new)))


def test_a_maximising_model_can_still_lend_its_rows():
    hard = hiro.generate(model(LP.replace("Minimize", "Maximize")), 2, hiro.Settings(effort=0.1))
    assert hiro.solve(hard).objective > hiro.solve(hard.start).objective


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
