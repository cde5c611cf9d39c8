import dataclasses
import enum
import random
from typing import NamedTuple

import attrs
import pytest
from matplotlib.figure import Figure

import simopt_rs as rs
from simopt_rs import plots
from simopt_rs.core.labels.shortening import distinct
from simopt_rs.reporting import labels
from tests.reporting.cases import said

RULES = ["nearest-vehicle-first", "longest-idle-vehicle-first"]
FLEETS = rs.grid(dispatching_rule=RULES, number_of_forklifts=[3, 4], charging_percent=[20, 30])


def run(alternatives):
    order = list(alternatives.values()) if isinstance(alternatives, dict) else alternatives

    def model(x, scenario):
        return next(k for k, each in enumerate(order) if each is x) + scenario.rng().normal()

    return rs.select(model, alternatives, delta=0.5, max_simulations=40 * len(order), seed=1)


def table(result):
    lines = str(result).split("\n\n")[1].splitlines()[-len(result.labels) - 1 :]
    return [line[1:].split() for line in lines]


@pytest.mark.parametrize("seed", range(60))
def test_different_texts_never_look_alike(seed):
    rng = random.Random(seed)
    pieces = ["a", "station_", "x=1, ", "12", "0.5", " ", "  ", "é", "e\u0301", "…", "\n", "\\n"]
    stem = rng.choices(pieces, k=rng.randrange(1, 60))
    texts = set()
    for _ in range(rng.randrange(2, 40)):
        own = list(stem)
        for _ in range(rng.randrange(3)):
            own[rng.randrange(len(own))] = rng.choice([*pieces, ""])
        texts.add("".join(own))
    width = rng.choice([12, 26, 60])
    shown = distinct(sorted(texts), width)
    looks = {" ".join(text.replace("e\u0301", "é").split()) for text in shown}
    assert len(looks) == len(texts)
    assert max(map(len, shown)) <= width + len(" [99]")


def test_what_long_texts_share_goes_first():
    texts = [f"Plant layout for the north site with {n} cranes and the old gate" for n in (3, 12)]
    assert distinct(texts, 26) == ["…ite with 3 cranes a…", "…ite with 12 cranes a…"]
    assert distinct(["x" * 50 + end + "x" * 50 for end in "ab"], 20) == [
        "…xxxxaxxxx…xxxxxxxxx",
        "…xxxxbxxxx…xxxxxxxxx",
    ]
    assert distinct(["a=0.12345, b=0.6789", "a=0.54321, b=0.9876"], 9) == ["a=0.1234…", "a=0.5432…"]
    assert distinct(["short", " short", ""], 26) == ["short", "' short'", "''"]


def test_the_selection_is_printed_whole(tmp_path):
    labels = [f"{'before ' * 30}{k} {'after ' * 30}end" for k in range(3)]
    result = run(dict(zip(labels, [object(), object(), object()], strict=True)))
    result.report(tmp_path / "r.html")
    assert str(result).splitlines()[0].endswith(labels[0])
    assert f">{labels[0]}<" in (tmp_path / "r.html").read_text(encoding="utf-8")
    assert all(f"before {k} after" in said(result) for k in range(3))


def test_a_large_selection_is_all_in_the_table():
    result = rs.select(rs.NormalSimulator(range(0, 9000, 100)), target=rs.Best(80), delta=1, seed=1)
    assert sum(line.startswith("*") for line in str(result).splitlines()) == 80


class Shift(enum.Enum):
    DAY, NIGHT = 1, 2


class AsTuple(NamedTuple):
    nurses: int
    shift: Shift
    site: str = "north"


@dataclasses.dataclass
class AsDataclass:
    nurses: int
    shift: Shift
    site: str = "north"


@attrs.frozen
class AsAttrs:
    nurses: int
    shift: Shift
    site: str = "north"


def as_dict(nurses, shift):
    return {"nurses": nurses, "shift": shift, "site": "north"}


@pytest.mark.parametrize("kind", [AsTuple, AsDataclass, AsAttrs, as_dict])
def test_each_factor_that_varies_has_a_column(kind):
    result = run([kind(nurses, shift) for nurses in (2, 10) for shift in Shift])
    header, *rows = table(result)
    assert header[:2] == ["nurses", "shift"]
    assert "site" not in header
    assert [row[:2] for row in rows[1:3]] == [["2", "Shift.NIGHT"], ["10", "Shift.DAY"]]
    frame = result.to_frame()
    assert frame["nurses"].tolist() == [2, 2, 10, 10]
    assert "site" not in frame


def test_a_label_stays_where_it_says_more_than_the_factors():
    named = table(run({"today": {"n": 1}, "n=2": {"n": 2}, "plan 7": {"n": 3}}))
    assert [row[:2] for row in named[:2]] == [["alternative", "n"], ["today", "1"]]
    assert (named[2][0], named[3][:3]) == ("2", ["plan", "7", "3"])
    numbered = table(run({1: {"a": 1, "b": 5}, 2: {"a": 7, "b": 2}}))
    assert [row[:3] for row in numbered[1:]] == [["1", "1", "5"], ["2", "7", "2"]]
    twins = table(run([{"n": 2}, {"n": 2}, {"n": 3}]))
    assert [row[0] for row in twins] == ["alternative", "n=2", "n=2", "n=3"]
    assert twins[2][1] == "#2"


def test_levels_that_are_close_or_of_different_types_stay_apart():
    def shown(*levels):
        return labels.columns(run([{"x": level} for level in levels]))[0].texts

    assert shown(0.1 + 0.2, 1 / 3, 1234567.0) == ["0.3", "0.333333", "1234567"]
    assert shown(0.3, 0.1 + 0.2) == ["0.3", "0.30000000000000004"]
    assert shown(True, None, "1", 1) == ["1 [0]", "True", "–", "1 [3]"]


def test_plots_name_long_designs_by_their_factors():
    ax = plots.differences(run(FLEETS), Figure().subplots())
    names = [label.get_text() for label in ax.get_yticklabels()]
    assert [name.split(" | ") for name in names] == [list(map(str, x.values())) for x in FLEETS]
    assert ax.get_ylabel().split() == " | ".join(FLEETS[0]).split()


def test_an_analysis_has_the_columns_of_its_file():
    rows = [
        fleet | {"replication": n, "wait": k + (n * 7 + k) % 5 / 9}
        for k, fleet in enumerate(FLEETS)
        for n in range(1, 7)
    ]
    result = rs.analyze(rows, objective="wait")
    assert result.to_frame()[list(FLEETS[0])].to_dict("records") == FLEETS
    assert "* nearest-vehicle-first 3 20 " in said(result)
