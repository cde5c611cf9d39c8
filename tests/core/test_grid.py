import enum

import numpy as np
import pytest

import simopt_rs as rs
from simopt_rs.core.labels.grid import combinations


@pytest.mark.parametrize(
    "where",
    [
        " s < S and s + S <= 9",
        "all(x <= 9 - s for x in [S]) and max(s, S) > s",
        lambda design: design.pop("s") in range(min(design["S"], 10 - design["S"])),
    ],
)
def test_where_keeps_the_allowed_combinations_in_order(where):
    expected = [{"s": s, "S": S} for s in range(8) for S in range(8) if s < S and s + S <= 9]
    assert rs.grid(s=np.arange(8), where=where, S=range(8)) == expected


def test_a_condition_reads_dotted_names():
    levels = {"g.beds": [1, 3], "ward.g.nurses": [2], "where": ["north"]}
    [design] = combinations(levels, "g.beds > ward.g.nurses and where == 'north'")
    assert design["g.beds"] == 3


def test_a_parameter_may_still_be_called_where():
    Site = enum.Enum("Site", "north south")
    assert rs.grid(where=["north"], n=[1]) == [{"where": "north", "n": 1}]
    assert rs.grid(where=Site) == [{"where": Site.north}, {"where": Site.south}]
    assert rs.grid(n=[1], where=None) == [{"n": 1}]


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ("s > 9", "'s > 9' rules out all 2 combinations"),
        ("s = 1", "not a Python expression"),
        ("s < T", r"'T' is not defined. It can use the parameters \['s'\]"),
        ("s - 1", "must give True or False, but gave 0 for {'s': 1}"),
        ("s > 1, s < 3", "must give True or False"),
        (lambda design: None, "gave None"),
        (True, "where must be an expression"),
    ],
)
def test_a_faulty_condition_is_refused(where, message):
    with pytest.raises(rs.InputError, match=message):
        rs.grid(s=[1, 2], where=where)
