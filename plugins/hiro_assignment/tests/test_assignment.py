import pytest

import hiro_core as hiro
from hiro_assignment import Assignment
from hiro_core.authoring import parametrize_checks


@parametrize_checks("assignment")
def test_conformance(check):
    check()


def test_or_library_layout(tmp_path):
    (tmp_path / "a.txt").write_text(" 3\n 9 1 9 9\n 9 2 3 9 9\n")
    assert hiro.solve(hiro.read(tmp_path / "a.txt")).solution == (1, 5, 6)
    (tmp_path / "a.txt").write_text(" 3\n 9 1 9 9\n")
    with pytest.raises(hiro.InputError, match="has 9 costs, and this has 4"):
        hiro.read(tmp_path / "a.txt")


def test_a_case_too_large_to_list_is_hardened():
    hard = hiro.generate(Assignment(15), 2, hiro.Settings(effort=0.1, budget=2))
    assert hard.hardening.bounds.estimate == pytest.approx(hiro.solve(hard).objective, rel=0.02)


def test_published_optimum(public_data):
    assert hiro.solve(hiro.read(public_data / "orlib" / "assign100.txt")).objective == 305
