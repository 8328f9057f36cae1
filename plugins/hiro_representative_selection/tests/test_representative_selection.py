import pytest

import hiro_core as hiro
from hiro_core.authoring import parametrize_checks
from hiro_representative_selection import RepresentativeSelection


@parametrize_checks("representative-selection")
def test_conformance(check):
    check()


def test_group_sizes():
    assert RepresentativeSelection(groups=3, group_size=2).firsts.tolist() == [0, 2, 4, 6]
    assert RepresentativeSelection(group_size=(1, 3)).firsts.tolist() == [0, 1, 4]
    with pytest.raises(hiro.InputError, match="2 sizes for 3 groups"):
        RepresentativeSelection(groups=3, group_size=(1, 3))


def test_a_case_too_large_to_list_agrees_with_highs():
    problem = RepresentativeSelection(group_size=(3, 4, 5) * 5)
    hard = hiro.generate(problem, 3, hiro.Settings(effort=0.1, budget=2))
    optimum = hiro.solve(hard, "highs").objective
    assert hiro.solve(hard).objective == pytest.approx(optimum)
    assert hard.hardening.bounds.estimate == pytest.approx(optimum, rel=0.01)
