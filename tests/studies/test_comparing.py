"""Studies of files and of commands, and the report's comparison of solvers."""

import csv
import html
import json
import re
import shlex
import sys
from pathlib import Path

import attrs
import cbcbox
import numpy as np
import pytest
from scipy import stats

import hiro_core as hiro
from hiro_core.studies import list_work, run_study, write_report
from hiro_core.studies.comparison import Comparison, compare_overall
from hiro_core.studies.groups import Labels
from hiro_core.studies.narrative import write_findings
from hiro_core.studies.records import Row
from hiro_selection import Selection

CBC = f"{shlex.quote(cbcbox.cbc_bin_path())} {{model}} -ratio 0 -allow 0 -solve -solu {{solution}}"
FIRST_TWO = "import json; print(json.dumps({'solution': [0, 1, 2, 3]}))"


def table(path):
    with open(path, newline="") as file:
        return list(csv.DictReader(file))


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """A study of three hardened files and one other, on a solver and two commands."""
    folder = tmp_path_factory.mktemp("my files")
    for seed, name in enumerate(["=a", "b", "c", "plain"]):
        settings = hiro.Settings(method="none" if name == "plain" else "large-scale", seed=seed)
        hiro.write(hiro.generate(Selection(12, 4), 9 + seed, settings), folder / f"{name}.json")
    (folder / "guess.py").write_text(FIRST_TWO)
    (folder / "study.toml").write_text(
        f"""files = "*.json"
        solvers = ["highs", "mine", "guess"]
        [commands]
        mine = {json.dumps(CBC)}
        guess = {json.dumps([sys.executable, "guess.py", "{instance}"])}
        absent = "not-on-this-machine {{model}}"
        """
    )
    assert run_study(folder / "study.toml", folder / "out", jobs=2).failures == []
    return folder


def test_commands_run_in_the_folder_of_the_study_file_and_are_checked(files):
    rows = table(files / "out" / "results.csv")
    assert [row["status"] for row in rows] == ["optimal", "optimal", "unproved"] * 4
    for by_highs, mine in zip(rows[::3], rows[1::3], strict=True):
        assert float(mine["objective"]) == pytest.approx(float(by_highs["objective"]))
        assert (by_highs["command"], mine["command"]) == ("", CBC)


def test_files_get_ratios_to_their_stored_starts(files):
    for row in table(files / "out" / "results.csv")[::3]:
        file = files / row["start"].lstrip("'")
        ratio = hiro.measure(file).ratio
        if row["start"] == "plain.json":
            assert row["work_ratio"] == row["start_instance"] == ""
        else:
            assert (row["ratio_is"], float(row["work_ratio"])) == ("equal", ratio.work)
            start = hiro.read(files / "out" / row["start_instance"])
            assert start == hiro.read(file).start


def test_an_edited_program_runs_again_and_nothing_else_does(files):
    assert list_work(files / "study.toml", files / "out") == []
    (files / "guess.py").write_text(f"{FIRST_TWO}\n")
    work = list_work(files / "study.toml", files / "out")
    (files / "guess.py").write_text(FIRST_TWO)
    assert len(work) == 7 and all(line.endswith("on guess") for line in work)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('commands = "prog {model}"', "commands must be a table"),
        ('[commands]\nmine = "absent {model}"', "command mine: cannot run the command"),
        ('[commands]\nmine = "sh {model}"\nseeds = 2', "put it above"),
        ('solvers = "mien"\n[commands]\nmine = "sh {model}"', "did you mean 'mine'"),
    ],
)
def test_wrong_commands_are_refused_before_any_work(text, message, tmp_path):
    (tmp_path / "s.toml").write_text(
        f'problem = "tsp"\nsizes = {{ cities = 4 }}\nscenarios = 2\n{text}'
    )
    with pytest.raises(hiro.InputError, match=message):
        list_work(tmp_path / "s.toml")


@pytest.mark.parametrize("links", [True, False])
def test_instances_have_readable_names_too(links, tmp_path, monkeypatch):
    def no_links(*_):
        raise PermissionError

    if not links:
        monkeypatch.setattr("os.link", no_links)
    grid = '[[grid]]\nproblem = "tsp"\nsizes = { cities = 4 }\nscenarios = 2\nbudgets = "10%"\n'
    text = f'solvers = []\nmethods = "large-scale"\n{grid}{grid}rng = "glibc"'
    (tmp_path / "s.toml").write_text(text)
    run_study(tmp_path / "s.toml", tmp_path, jobs=1)
    rows = table(tmp_path / "results.csv")
    assert [row["named_instance"] for row in rows[:2]] == [
        "named/tsp_cities=4_N=2_uniform_seed=1_start.json",
        "named/tsp_cities=4_N=2_uniform_seed=1_large-scale_b=10%.json",
    ]
    assert len(list((tmp_path / "named").iterdir())) == len(rows) == 4
    for row in rows:
        named, hashed = (tmp_path / row[key] for key in ("named_instance", "instance"))
        assert named.read_bytes() == hashed.read_bytes() and named.samefile(hashed) == links


@pytest.mark.needs("matplotlib")
def test_the_report_of_files(files, tmp_path):
    write_report(files / "out", page := tmp_path / "r.html")
    text, beside = html.unescape(page.read_text("utf-8")), tmp_path / "r_files"
    headings = re.findall("<h2>(.*?)</h2>", text)
    assert headings[:3] == ["Summary", "Protocol", "Symbols"] and "Performance profile" in headings
    assert "The study has 4 files" in text and CBC in text
    assert "The heuristic guess reached" in text and "guess solved" not in text
    assert "<td>=a.json" in text and "'=a" not in text + (beside / "solves.tex").read_text()
    assert "'=a.json" in (beside / "solves.csv").read_text()
    assert "A dot is" in text and not re.search("A box|A triangle|A cross|time-out, at", text)

    rows = table(files / "out" / "results.csv")
    whole = table(beside / "solvers.csv")[0]
    assert (whole["Compared"], whole["mine, solved"]) == ("4", "4 of 4")
    assert "guess, seconds" not in whole
    expected = stats.gmean([float(row["seconds"]) + 1 for row in rows[1::3]]) - 1
    assert float(whole["mine, seconds"]) == pytest.approx(expected, rel=0.01)
    ratios = [float(row["work_ratio"]) for row in rows[::3] if row["work_ratio"]]
    pooled = table(beside / "work-ratios.csv")[0]
    assert (pooled["Case"], pooled["Pairs"]) == ("all files on highs", "3 of 4")
    assert float(pooled["Geometric mean"]) == pytest.approx(stats.gmean(ratios), rel=0.01)


def solve(instance, solver, seconds, status="optimal"):
    row = Row(problem="p", start="uniform", method="ascent", instance=instance, solver=solver)
    return attrs.evolve(row, status=status, seconds=seconds, work=seconds)


RUNS = [
    *(solve("a", "x", 1), solve("a", "y", 3)),
    *(solve("b", "x", 15, "time-limit"), solve("b", "y", 7)),
    *(solve("c", "x", 8), solve("c", "y", 0.1, "unproved")),
    solve("d", "x", 99),
]


def test_scores_and_the_profile_by_hand():
    [comparison] = compare_overall(RUNS).values()
    x, y = comparison.compute_scores().values()
    assert (x.solved, x.time, y.solved, y.time) == (
        2,
        "> 4.66",
        2,
        "4.66",
    )  # the root of 32, less 1
    assert {s: list(own) for s, own in comparison.compute_factors().items()} == {
        "x": [1, 1],
        "y": [1, 3],
    }
    assert len(comparison.runs) == 3 and Comparison.among([{"x": RUNS[0]}]) is None


@pytest.mark.parametrize(
    ("seconds", "words"), [(10, "leave the order open"), (20, "fastest was y")]
)
def test_a_time_out_never_wins(seconds, words):
    rows = [*RUNS[:2], solve("b", "x", seconds, "time-limit"), RUNS[3]]
    assert words in write_findings(rows, {}, compare_overall(rows), set())[-1]


@pytest.mark.needs("matplotlib")
def test_no_panel_repeats_and_captions_name_just_the_marks_drawn(tmp_path, monkeypatch):
    from hiro_core.studies import panels, plots

    figures = []
    monkeypatch.setattr(panels, "render_png", figures.append)
    hiro.write(hiro.generate(Selection(4), 2, hiro.Settings(method="exact")), tmp_path / "i0.json")

    def drawn(count, status):
        times = np.arange(1.0, count + 1)
        rows = [solve(f"i{k}.json", s, t, status) for k, t in enumerate(times) for s in "xy"]
        rows = [attrs.evolve(row, start_instance="s") for row in rows]
        groups = (Labels(rows).group(rows, pool_files=True, by_solver=b) for b in (True, False))
        figures.clear()
        made = list(plots.draw_plots(*groups, {}, compare_overall(rows), tmp_path))
        return {plot.name: (plot.note, f.axes) for plot, f in zip(made, figures, strict=True)}

    for count, status, marks in (
        (1, "optimal", ["dot"]),
        (5, "optimal", ["box"]),
        (2, "time-limit", ["triangle"]),
    ):
        figure = drawn(count, status)
        for name in ("box-plot", "work"):
            note, panels = figure[name]
            assert re.findall("A (box|dot|triangle)", note) == marks
            assert [len(axes.patches) for axes in panels] == [int(marks == ["box"])] * 2
        assert len(figure["costs"][1]) == 1


def test_the_rows_of_a_running_study_wait_for_their_stored_start(files, tmp_path):
    seen = []

    def look(_):
        seen.extend(table(tmp_path / "results.csv"))

    (own := files / "own.toml").write_text('files = "b.json"\nmethods = ["none", "midpoint"]')
    run_study(own, tmp_path, jobs=1, progress=look)
    assert {row["method"] for row in seen} == {"none", "midpoint"}
    assert all(row["ratio_is"] == "equal" for row in seen)
    assert len(table(Path(tmp_path, "results.csv"))) == 2
