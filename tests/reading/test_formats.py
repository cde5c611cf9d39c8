"""JSON, Parquet, lines that a spreadsheet saved as cells, and frames with an index."""

import csv
import json
import sys

import pandas as pd
import polars as pl
import pytest

import simopt_rs as rs
from simopt_rs.reading import table, tools
from tests.reading.experiments import as_text, of_records
from tests.reading.test_tools import offered, typed

DATA = {"a": [1.5, 2.5, 2.25], "b, 2": [3.0, 3.5, 5.75]}
EXPECTED = rs.Samples(DATA.values(), list(DATA))
RECORDS = [{"design": d, "seed": k, "y": y} for d in DATA for k, y in enumerate(DATA[d])]
NESTED = [
    {"config": {"design": r["design"], "seed": r["seed"]}, "metrics": {"y": r["y"]}, "log": [1, k]}
    for k, r in enumerate(RECORDS)
]


def lines(records, end="\n"):
    return "".join(json.dumps(record) + end for record in records)


JSON = {
    "a list": json.dumps(RECORDS, indent=1),
    "lines": lines(RECORDS),
    "lines with gaps": lines(RECORDS, "\r\n\r\n"),
    "a byte-order mark": lines(RECORDS).encode("utf-8-sig"),
    "nested": lines(NESTED),
    "under a key": json.dumps({"format": 3, "runs": RECORDS}),
    "a frame": pd.DataFrame(RECORDS).to_json(),
    "a list for each design": json.dumps(DATA),
    "records for each design": json.dumps(
        {d: [{"seed": k, "y": y} for k, y in enumerate(DATA[d])] for d in DATA}
    ),
}


@pytest.mark.parametrize("name", ["f.json", "f.log"])
@pytest.mark.parametrize("form", JSON)
def test_json(read, form, name):
    assert read({name: JSON[form]}).samples == EXPECTED


def test_a_nested_field_goes_by_its_own_name_or_its_path(read):
    for objective in ("y", "metrics.y"):
        assert read({"f.jsonl": lines(NESTED)}, objective=objective).samples == EXPECTED


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('{"lr": 0.1, "format": "csv"}', r"keys \['lr', 'format'\]"),
        ('{"a": {"acc": 1, "f1": 2}, "b": {"acc": 3, "f1": 4}}', "not a table of runs"),
        ("[1, 2, 3]", "not all of its items are records"),
        ("3", "a single value"),
        ("", "is empty"),
        ("[{}, {}]", "not a table"),
        (lines(RECORDS)[:-9], "line 6, column .* not valid JSON"),
        ("[" * 100_000, "nested too deeply"),
        (json.dumps([*RECORDS, {"design": "a", "seed": 3, "y": 10**400}]), "record 7"),
        (rs.analyze(DATA).to_json(), "without its replications"),
        ('{"format": 1, "alternatives": [], "samples": {}}', "no entry 'seed'"),
        ('{"results": [{"command": "ls", "mean": 1, "stddev": 2}]}', "only means"),
    ],
    ids=lambda value: value[-25:],
)
def test_other_json_says_what_it_is(read, content, message):
    with pytest.raises(rs.InputError, match=message):
        read({"f.json": content})


@pytest.mark.parametrize("records", [RECORDS * 20, [{f"key {k}": 1} for k in range(20)]])
def test_the_limit_on_cells_holds_for_json(read, monkeypatch, records):
    monkeypatch.setattr(table, "MAX_CELLS", 100)
    with pytest.raises(rs.InputError, match="the limit is 100"):
        read({"f.jsonl": lines(records)})


def test_hyperfine_with_one_command_under_two_settings_and_failures(read):
    results = [
        {"command": "pack", "times": times, "parameters": {"level": level}, "exit_codes": codes}
        for level, times, codes in (("1", DATA["a"], [0, 0, 0]), ("9", [4, 6], [0, 2]))
    ]
    found = read({"f.json": json.dumps({"results": results})}, objective="mean")
    assert found.samples == rs.Samples([DATA["a"], [4, 6]], ["1", "9"])
    assert found.procedure.independent
    assert "ended with an error in 1 run" in found.warnings[0]


@pytest.mark.parametrize(
    "write",
    [
        lambda path: pl.DataFrame(RECORDS).write_parquet(path),
        lambda path: pl.DataFrame(NESTED).write_parquet(path),
        lambda path: pd.DataFrame(RECORDS).astype({"design": "category"}).to_parquet(path),
        lambda path: pd.DataFrame(RECORDS).set_index(["design", "seed"]).to_parquet(path),
        lambda path: pd.DataFrame(DATA, index=[4, 7, 9]).to_parquet(path),
    ],
)
def test_parquet(tmp_path, write):
    write(tmp_path / "f.parquet")
    assert rs.analyze(tmp_path / "f.parquet").samples == EXPECTED


def test_parquet_that_is_too_large_broken_or_without_its_library(tmp_path, monkeypatch):
    path = tmp_path / "f.parquet"
    pl.select(y=pl.repeat(True, table.MAX_CELLS + 1)).write_parquet(path)
    with pytest.raises(rs.InputError, match="limit is 20,000,000"):
        rs.analyze(path)
    path.write_bytes(path.read_bytes()[:200])
    with pytest.raises(rs.InputError, match="not a Parquet file that can be read"):
        rs.analyze(path)
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(rs.InputError, match="extra 'parquet'"):
        rs.analyze(path)


@pytest.mark.parametrize("inner", [",", ";"])
@pytest.mark.parametrize("outer", [",", ";"])
@pytest.mark.parametrize("quoting", [csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
def test_lines_that_a_spreadsheet_saved_as_cells(read, inner, outer, quoting):
    rows = [list(RECORDS[0]), *(list(record.values()) for record in RECORDS)]
    original = as_text(rows, delimiter=inner, quoting=quoting)
    saved = as_text([[line] for line in original.splitlines()], delimiter=outer)
    assert read(saved).samples == EXPECTED


def test_a_quoted_title_or_decimal_comma_is_no_such_line(read):
    assert (
        read('"Results, final"\n\n' + as_text([DATA, *zip(*DATA.values(), strict=True)])).samples
        == EXPECTED
    )
    assert read('wait\n"1,5"\n"2,25"\n"3,5"\n').samples["wait"].tolist() == [1.5, 2.25, 3.5]


@pytest.mark.parametrize("index", ["design", "seed", ["design", "seed"]])
def test_a_frame_whose_index_is_also_a_column(index):
    assert rs.analyze(pd.DataFrame(RECORDS).set_index(index, drop=False)).samples == EXPECTED


def test_a_frame_with_its_groups_in_the_index():
    groups = pd.DataFrame(RECORDS).groupby("design")[["design", "seed", "y"]]
    assert rs.analyze(groups.apply(lambda group: group)).samples == EXPECTED


def test_a_frame_whose_index_only_has_the_name_of_a_column():
    assert rs.analyze(pd.DataFrame(RECORDS).rename_axis("seed")).samples == EXPECTED


def test_a_column_comes_before_the_phrase_that_its_name_could_be(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    records = [r | {"min:sec": r["y"] + 1, "sec": r["y"] * 60} for r in RECORDS]
    (tmp_path / "f.csv").write_text(of_records(records))
    for text, objective, maximize in (("min:sec", "min:sec", False), ("max:sec", "sec", True)):
        answer = json.loads(typed(f"simopt-rs analyze f.csv --objective {text} --json").stdout)
        assert (answer["objective"], answer["maximize"]) == (objective, maximize)
    # Correcting the name must not lose the direction that came with it.
    assert "--maximize" in offered(typed("simopt-rs analyze f.csv --objective max:secs"))[0]


def test_a_tool_takes_one_module(read, tmp_path, monkeypatch):
    (tmp_path / "newcomer.py").write_text(
        "import attrs\n"
        "from simopt_rs.reading.table import ToolFormat\n"
        "def from_table(table, hints):\n"
        "    return attrs.evolve(table, known=ToolFormat(factors=('design',), replication='q'))\n"
    )
    monkeypatch.setattr(tools, "__path__", [*tools.__path__, str(tmp_path)])
    monkeypatch.setattr(tools, "_readers", tools._readers.__wrapped__)
    assert read(of_records(RECORDS).replace("seed", "q")).samples == EXPECTED
