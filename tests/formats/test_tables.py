"""Cost tables: every line and column is understood, or the user is told."""

import bz2
import datetime
import gzip
import io
import json
import lzma
import pickle
import zipfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hiro_core as hiro
from hiro_assignment import Assignment
from hiro_core.formats import packing
from hiro_model import Model
from hiro_selection import Selection

pytestmark = pytest.mark.filterwarnings("error::hiro_core.HiroWarning")
COSTS = [[4, 1, 9, 2], [4, 7, 4, 4]]
ROWS = "4,1,9,2\n4,7,4,4\n"
LONG = [(s, v, c) for s, row in enumerate(COSTS) for v, c in enumerate(row)]


def model(*names):
    text = f"Minimize\n{' + '.join(names)}\nSubject To\n{' + '.join(names)} = 2\nBinary\n"
    return Model(hiro.Attachment("a.lp", f"{text}{' '.join(names)}\nEnd\n"))


ITEMS, SITES = Selection(4), model("north", "south", "east", "west")


@pytest.fixture
def load(tmp_path):
    def costs(data, problem=ITEMS, **options):
        (tmp_path / "a.csv").write_bytes(data.encode() if isinstance(data, str) else data)
        return hiro.import_costs(problem, tmp_path / "a.csv", **options).costs.tolist()

    return costs


def long(header, line, order=1):
    return header + "".join(line(s, v, c) + "\n" for s, v, c in LONG[::order])


@pytest.mark.parametrize(
    "text",
    [
        "date,101,102,205,310\n2024-01-05,4,1,9,2\n2024-01-06,4,7,4,4\n",
        "Scenario ID,7,5,3,9\ndry,4,1,9,2\nwet,4,7,4,4\n",
        "day,7,5,3,9\n1,4,1,9,2\n2,4,7,4,4\n",
        ",17,15,13,19\ndry,4,1,9,2\nwet,4,7,4,4\n",
        "week,101,102,205,310\nW1,4,1,9,2\nW2,4,7,4,4\n",
        "day,4,1,9,2\nnight,4,7,4,4\n",
        "name,a,b,c,d\nbase,4,1,9,2\n#2,4,7,4,4\n",
        "#1,4,1,9,2\n#2,4,7,4,4\n",
        "#,a,b,c,d\n1,4,1,9,2\n2,4,7,4,4\n",
        "date;a;b;c;d\n05.01.2024;4;1;9;2\n06.01.2024;4;7;4;4\n",
        "5/1/24 08:00,4,1,9,2\n6/1/24 08:00,4,7,4,4\n",
        "a,b,c,d,label\n4,1,9,2,dry\n4,7,4,4,wet\n",
        "a,b,c,d,note\n4,1,9,2,\n4,7,4,4,flooded\n",
        "a,b,year,c,d\n4,1,2023,9,2\n4,7,2023,4,4\n",
        "4,1,9,2,2022\n4,7,4,4,2024\n",
        "20240105,4,1,9,2\n20240106,4,7,4,4\n",
        "month,day,a,b,c,d,probability\n3,5,4,1,9,2,0.5\n3,9,4,7,4,4,0.5\n",
        "a,b,c,d,Total\n4,1,9,2,16\n4,7,4,4,19\n",
        "a,b,,c,d\n4,1,,9,2\n4,7,,4,4\n",
        "a,b,c,d\n-,-,-,-\n" + ROWS,
        "EU,NA,AS,AF\n" + ROWS,
        "Costs\na,b,c,d\nEUR,EUR,EUR,EUR\n" + ROWS,
        "a,b,c,d\n4,1,9,2\na,b,c,d\n4,7,4,4\n",
        "$4,$1,$9,$2\n$4,$7,$4,$4.00\n",
        "4,00 €;1,00 €;9,00 €;2,00 €\n4 €;7 €;4 €;4 €\n",
        "4 min,1 min,9 min,2 min\n4 min,7 mins,4 min,4 min\n",
        "1h,2h,3h,4h\n" + ROWS,
        "Run 1 of 2,4,1,9,2\nRun 2 of 2,4,7,4,4\n",
        "summer,4,1,9,2\naverage winter,4,7,4,4\n",
        "x2,x0,x3,x1\n9,4,2,1\n4,4,4,7\n",
        long("scenario,item,cost\n", lambda s, v, c: f"s{s},{'abcd'[v]},{c}"),
        long("cost;variable;day\n", lambda s, v, c: f"{c};{v + 1};{s + 1}"),
        long("", lambda s, v, c: f"s{s} {v} {c}"),
        long(
            ",date,item,value,unit\n", lambda s, v, c: f"{4 * s + v},2024-01-0{s + 1},i{v},{c},EUR"
        ),
    ],
)
def test_tables_that_are_read_without_a_doubt(text, load):
    assert load(text) == COSTS


@pytest.mark.parametrize(
    "text",
    [
        "west,north,south,east\n2,4,1,9\n4,4,7,4\n",
        "West,year,NORTH,South, East ,remark\n2,2023,4,1,9,a\n4,2024,4,7,4,b\n",
        "date,cost_west,cost_north,cost_south,cost_east\n1,2,4,1,9\n2,4,4,7,4\n",
        "west (EUR),north (EUR),south (EUR),east (EUR)\n2,4,1,9\n4,4,7,4\n",
        "west,north,south,east\nt,t,t,t\n2,4,1,9\n4,4,7,4\n",
        "# west north south east\n2 4 1 9\n4 4 7 4\n",
        "site,dry,wet\nwest,2,4\nnorth,4,4\nsouth,1,7\neast,9,4\n",
        "west,2,4\nnorth,4,4\nsouth,1,7\neast,9,4\n",
        "x0,x1,x2,x3\n" + ROWS,
        long(
            "what,when,much\n",
            lambda s, v, c: f"{SITES.description.labels[3 - v]},{s},{COSTS[s][3 - v]}",
        ),
    ],
)
def test_names_are_matched_in_any_order(text, load):
    assert load(text, SITES) == COSTS


@pytest.mark.parametrize(
    "header",
    ['"x[2,1]","x[1,1]","x[2,2]","x[1,2]"', "x(2_1),x(1_1),x(2_2),x(1_2)", "2-1,1-1,2-2,1-2"],
)
def test_names_may_be_spelt_otherwise(header, load):
    problem = model("x[1,1]", "x[1,2]", "x[2,1]", "x[2,2]")
    assert load(f"{header}\n9,4,2,1\n4,4,4,7\n", problem) == COSTS


def test_names_that_differ_only_in_case_stay_apart(load):
    assert load("b,A,B,a\n9,1,2,4\n4,7,4,4\n", model("a", "A", "b", "B")) == COSTS


def test_pairs_name_the_cells_of_an_assignment(load):
    assert load("1-1,2-1,1-2,2-2\n4,9,1,2\n4,4,7,4\n", Assignment(2)) == COSTS
    pairs = long("day,i,j,cost\n", lambda s, v, c: f"{s},{v // 2},{v % 2},{c}", -1)
    assert load(pairs, Assignment(2)) == COSTS[::-1]


@pytest.mark.parametrize(
    ("text", "problem", "message", "option"),
    [
        ("north,south,east,wset\n" + ROWS, SITES, "did you mean 'west'", {"match": "position"}),
        ("north,south,east,east\n" + ROWS, SITES, "no column is named west", {"match": "position"}),
        ("north,south,east,west,up\n4,1,9,2,5\n4,7,4,4,8\n", SITES, "'up'", {"skip_columns": "up"}),
        (
            "north,south,east,west\n4,1,9,2,16\n4,7,4,4,19\n",
            SITES,
            "in part",
            {"skip_columns": [5]},
        ),
        ("north,south\n" + ROWS, SITES, "east, west", {"match": "position"}),
        ("9,4,1,9,2\n5,4,7,4,4\n", ITEMS, "5 costs", {"skip_columns": [1]}),
        ("a,b,c,year\n" + ROWS, ITEMS, "year", {"match": "position"}),
        ("101,102,205,310\n" + ROWS, ITEMS, "line 1", {"header": True}),
        ("2021,2022,2023,2024\n" + ROWS, ITEMS, "line 1", {"header": True}),
        ("base,4,1,9,2\n1,4,7,4,4\n", ITEMS, "line 1", {"header": False}),
        ("Wetter,101,102,205,310\nx,4,1,9,2\ny,4,7,4,4\n", ITEMS, "line 1", {"header": True}),
        ("x,4,1,9,2\n#wet,4,7,4,4\n", ITEMS, "comment", {"keep_lines": [2]}),
        ("x,4,1,9,2\ny,4,7,4,4\nTotal:,8,8,13,6\n", ITEMS, "summary", {"skip_lines": "3"}),
        ("x,4,1,9,2\ny,4,7,4,4\nMax,4,7,9,4\n", ITEMS, "summary", {"skip_lines": [3]}),
        ("4,1,9,2,x\n4,7,4,4,y\n4,4,6.5,3,AVERAGE\n", ITEMS, "summary", {"skip_lines": [3]}),
        (ROWS + "8,8,13,6\n", ITEMS, "sum of the others", {"skip_lines": [3]}),
        ("x,4,1,9,2\ntotal loss,4,7,4,4\n", ITEMS, "summary", {"keep_lines": [2]}),
        ("2 4\n4 1 9 2\n4 7 4 4\n", ITEMS, "line 1: 2 cells", {"skip_lines": [1]}),
        ("item,x,y\na,4,4\nb,1,7\nc,9,4\nd,2,4\n", ITEMS, "transposed", {"layout": "columns"}),
    ],
)
def test_a_doubt_names_the_option_that_settles_it(text, problem, message, option, load):
    flag = "--" + next(iter(option)).replace("_", "-")
    with pytest.raises(hiro.InputError, match=f"a.csv: .*{message}.*{flag}"):
        load(text, problem)
    assert load(text, problem, **option) == COSTS


def test_three_columns_may_be_wide_or_long(load):
    lines = "1,1,4\n1,2,1\n1,3,9\n2,1,4\n2,2,7\n2,3,4\n"
    assert load("day,item,cost\n" + lines, Selection(3)) == [[4, 1, 9], [4, 7, 4]]
    with pytest.raises(hiro.InputError, match="--layout rows or --layout long"):
        load(lines, Selection(3))
    assert load(lines, Selection(3), layout="long") == [[4, 1, 9], [4, 7, 4]]
    assert len(load(lines, Selection(3), layout="rows")) == 6


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("4 km,1 km,9 m,2 km\n", "differ in their unit"),
        ("$4,$1,9,$2\n", "differ in their unit"),
        ("4,1,9,2k\n4,7,4,4\n", "line 1, column 4"),
        ('"x,4,1,9,2\ny,4,7,4,4\n"z,4,7,4,4\nw,1,1,1,1\n', "quotation mark"),
        ("scenario,item,cost\nx,a,1\nx,b,1\nx,c,1\nx,d,1\ny,a,1\n", "'y' has no cost for b, c, d"),
        ("scenario,item,cost\nx,a,1\nx,b,1\nx,c,1\nx,d,1\nx,a,2\n", "line 6: .* on line 2"),
        ("scenario,item,cost\nx,a,NaN\nx,b,1\nx,c,1\nx,d,1\n", "line 2, column 3: 'NaN'"),
        ("scenario,item,cost\nx,a,1\nx,b,1\n", "2 variables"),
        ("scenario,item\nx,a\nx,b\n", "no column of costs: line 3.* 'x', 'b'"),
        (pickle.dumps(np.ones((2, 4))), "pickle"),
        (b"PK\x03\x04 and no more", "damaged"),
        (b"\xd0\xcf\x11\xe0", "save it as .xlsx"),
    ],
)
def test_faults_are_named(text, message, load):
    with pytest.raises(hiro.InputError, match=f"a.csv: .*{message}"):
        load(text)


@pytest.mark.parametrize(
    ("text", "problem", "note"),
    [
        ("4,1,9,2\n#5,5,5,5\n4,7,4,4\n", ITEMS, "line 2 holds numbers"),
        ("x,4,1,9,2\n# old,5,5,5,5\ny,4,7,4,4\n", ITEMS, "line 2 holds numbers"),
        (ROWS + "Source: a survey\n", ITEMS, "line 3 holds no costs"),
        ("a,b,c,d\n4k,1k,9k,2k\n" + ROWS, ITEMS, "line 2 holds numbers"),
        ("a,b,c,d\n" + ROWS, SITES, "count by position"),
        ("c1,c3,c2,c4\n" + ROWS, ITEMS, "not by those numbers"),
        ("a (km),b (km),c (m),d (km)\n" + ROWS, ITEMS, "km and m"),
    ],
)
def test_what_may_be_wrong_gets_a_note(text, problem, note, load):
    with pytest.warns(hiro.HiroWarning, match=note):
        assert load(text, problem) == COSTS


@given(st.data())
def test_no_row_vanishes_and_no_cost_strays(tmp_path_factory, data):
    """Random costs, in a random order of named columns, with labels anywhere."""
    rng = np.random.default_rng(data.draw(st.integers(0, 2**32)))
    costs = rng.integers(0, 10 ** rng.integers(1, 5), (rng.integers(1, 7), 4)) / rng.choice([1, 4])
    columns = [[name, *map(str, costs[:, k])] for k, name in enumerate(SITES.description.labels)]
    days = range(1, len(costs) + 1)
    extras = [
        ["year", *(str(2000 + day) for day in days)],
        ["when", *(f"0{day}.01.2024" for day in days)],
        ["name", *(f"#{day}" if day % 2 else f"run {day}" for day in days)],
    ]
    columns += [column for column in extras if rng.random() < 0.5]
    separator = str(rng.choice(list(",;\t|")))
    path = tmp_path_factory.mktemp("table") / "a.csv"
    path.write_text("\n".join(map(separator.join, rng.permutation(columns).T)))
    assert np.array_equal(hiro.import_costs(SITES, path).costs, costs)


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress])
def test_packed_files_go_by_content_and_keep_the_limit(pack, load, monkeypatch):
    assert load(pack(ROWS.encode())) == COSTS
    with pytest.raises(hiro.InputError, match="cannot read it"):
        load(pack(ROWS.encode())[:-9])
    monkeypatch.setattr(packing, "MAX_FILE_BYTES", 10_000)
    with pytest.raises(hiro.InputError, match="larger than the limit"):
        load(pack(ROWS.encode() * 1000))


def saved(save, *arrays, **named):
    save(file := io.BytesIO(), *arrays, **named)
    return file.getvalue()


def test_numpy_files(load):
    assert load(saved(np.save, np.array(COSTS))) == COSTS
    assert load(saved(np.save, np.array(COSTS[0], np.float32))) == COSTS[:1]
    assert load(saved(np.save, np.reshape(COSTS, (2, 2, 2))), Assignment(2)) == COSTS
    assert load(saved(np.save, np.transpose(COSTS)), layout="columns") == COSTS
    two = saved(np.savez_compressed, costs=COSTS, other=[1])
    assert load(two, sheet="costs") == load(saved(np.savez, COSTS)) == COSTS
    vast = saved(np.save, np.ones((1, 4))).replace(b"(1, 4), }        ", b"(999999999, 4), }")
    for data, message in (
        (two, "costs, other; choose one with --sheet"),
        (saved(np.save, np.array([{}, 1])), "pickled"),
        (saved(np.savez, np.array([{}, 1])), "pickled"),
        (saved(np.save, np.array(["a"])), "no table of real numbers"),
        (saved(np.save, np.transpose(COSTS)), "transposed"),
        (saved(np.save, np.full((2, 4), np.nan)), "scenario 1, cost 1"),
        (saved(np.save, np.ones((9, 4)))[:-20], "cut short"),
        (vast, "would not fit"),
    ):
        with pytest.raises(hiro.InputError, match=message):
            load(data)


def workbook(**sheets):
    import openpyxl

    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return saved(book.save)


@pytest.mark.needs("openpyxl")
def test_workbooks(load):
    day = datetime.date(2024, 1, 5)
    rows = [["Our sites"], [], [None, "west", "north", "on", "south", "east"]]
    rows += [[None, 2, 4, day, 1, 9.0], [None, "4", 4, day, 7, 4]]
    assert load(workbook(May=rows), SITES) == COSTS
    with pytest.raises(hiro.InputError, match="May, June; choose one with --sheet"):
        load(workbook(May=rows, June=COSTS))
    assert load(workbook(May=rows, June=COSTS), sheet="June") == COSTS
    assert load(workbook(A=[[1.234, 2.345, 3.456, 1e-7]])) == [[1.234, 2.345, 3.456, 1e-7]]
    with pytest.raises(hiro.InputError, match="line 3, column 1: a formula"):
        load(workbook(A=[*COSTS, ["=A1", "=B1", "=C1", "=D1"]]))


def with_sheet(edit, rows=COSTS):
    """A workbook whose sheet is edited as XML, which says what openpyxl cannot write."""
    old, file = zipfile.ZipFile(io.BytesIO(workbook(A=rows))), io.BytesIO()
    with zipfile.ZipFile(file, "w") as new:
        for name in old.namelist():
            text = old.read(name).decode()
            new.writestr(name, edit(text) if name.endswith("sheet2.xml") else text)
    return file.getvalue()


@pytest.mark.needs("openpyxl")
def test_blank_formulas_far_cells_and_hidden_rows(load):
    blank = '<row r="3"><c r="A3" t="str"><f>""</f><v></v></c></row>'
    far = '<row r="4000000000"><c s="0"/></row>'
    assert (
        load(with_sheet(lambda t: t.replace("</sheetData>", f"{blank}{far}</sheetData>"))) == COSTS
    )
    hidden = with_sheet(lambda text: text.replace('<row r="2"', '<row r="2" hidden="1"'))
    with pytest.warns(hiro.HiroWarning, match="line 2 is hidden, but is read.*--skip-lines"):
        assert load(hidden) == COSTS
    assert load(hidden, skip_lines=[2]) == COSTS[:1]
    narrow = '<cols><col min="2" max="2" hidden="true"/></cols><sheetData>'
    with pytest.warns(hiro.HiroWarning, match="column 2 is hidden"):
        load(with_sheet(lambda text: text.replace("<sheetData>", narrow)))


@pytest.mark.needs("openpyxl")
def test_a_workbook_that_shows_only_percentages_counts_by_its_values(load):
    import openpyxl

    book = openpyxl.Workbook()
    book.active.append([0.5, 0.25, 1, 0.125])
    for cell in book.active[1][:3]:
        cell.number_format = "0%"
    with pytest.raises(hiro.InputError, match="differ in their unit"):
        load(saved(book.save))
    book.active["D1"].number_format = "0.0%"
    assert load(saved(book.save)) == [[0.5, 0.25, 1, 0.125]]


def test_an_archive_may_only_store_or_deflate(load):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_BZIP2) as archive:
        archive.writestr("a.npy", saved(np.save, np.array(COSTS)))
    with pytest.raises(hiro.InputError, match="must be stored or deflated"):
        load(file.getvalue())


def test_other_formats_are_refused_by_their_names(load, tmp_path):
    from scipy.io import savemat

    for version in ("4", "5"):
        savemat(path := tmp_path / "a.mat", {"c": COSTS}, format=version)
        with pytest.raises(hiro.InputError, match=r"MATLAB \.mat file; .*writematrix"):
            hiro.import_costs(ITEMS, path)
    for data, name in (
        (b"PAR1\x15\x04", "Parquet"),
        (gzip.compress(b"X\n\0\0\0\x03"), "of R"),
        ("param c : 1 2 3 4 :=\n1 4 1 9 2\n2 4 7 4 4;\n", "AMPL"),
        ("c = [[4, 1, 9, 2],\n[4, 7, 4, 4]];\n", "OPL"),
    ):
        with pytest.raises(hiro.InputError, match=f"a.csv: .*{name}.*; save it"):
            load(data)


def test_an_archive_keeps_the_limit_once_unpacked(load, monkeypatch):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", " " * 20_000)
    monkeypatch.setattr("hiro_core.formats.tables.sources.MAX_FILE_BYTES", 10_000)
    with pytest.raises(hiro.InputError, match="unpacked, it is larger"):
        load(file.getvalue())


def test_another_code_page(load):
    problem, text = (
        model("юг", "север", "запад", "восток"),
        "север,юг,запад,восток\n1,4,9,2\n7,4,4,4\n",
    )
    assert load(text.encode("cp1251"), problem, encoding="cp1251") == COSTS
    assert load(text, problem, encoding="cp1251") == COSTS
    with pytest.warns(hiro.HiroWarning) as notes:
        load(text.encode("cp1251"), problem)
    assert "--encoding" in str(notes[0].message)
    with pytest.raises(hiro.InputError, match="unknown encoding"):
        load(text.encode("cp1251"), encoding="russian")


def test_import_says_what_it_read_and_names_go_all_the_way(cli):
    Path("a.lp").write_text(SITES.model.text)
    Path("a.csv").write_text("Our sites\n# May\nwest,year,north,south,east\n$2,1,$4,$1,$9\n")
    assert cli("import model --model a.lp --costs a.csv -o a.json").out.splitlines() == [
        "Wrote a.json: model, min-max, 1 scenario of 4 costs",
        "  model: a.lp minimises; binaries: 4, other variables: 0, rows: 1",
        "  table: a.csv",
        "  header: line 3",
        "  unit: $",
        "  columns: matched by name",
        "  left out: the comment on line 2; the text on line 1; column 2 (year)",
        "  sense: minimise (min-max)",
    ]
    assert "unit: $" in cli("import model --model a.lp --costs a.csv -o a.json --json").json["read"]
    assert "solution   south west\n" in cli("solve a.json").out
    answer = cli("solve a.json --json").json
    assert (answer["solution"], answer["solution_names"]) == ([1, 3], ["south", "west"])
    assert "its value is 3" in cli("verify a.json --solution west,south").out
    assert "'wset'" in cli("verify a.json --solution wset,south", 2).err
    cli("convert a.json b.csv")
    assert Path("b.csv").read_text() == "north,south,east,west\n4,1,9,2\n"


def test_an_instance_lends_its_costs_by_name(tmp_path):
    hiro.write(hiro.Instance(SITES, COSTS), tmp_path / "a.json")
    turned = hiro.import_costs(model("west", "east", "south", "north"), tmp_path / "a.json")
    assert turned.costs.tolist() == [row[::-1] for row in COSTS]
    assert json.loads((tmp_path / "a.json").read_text())["format_version"] == 2
