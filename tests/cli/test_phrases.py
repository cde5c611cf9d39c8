import pytest

import simopt_rs as rs
from simopt_rs.cli import flags


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ({"objective": ["wait - total"]}, {"objective": "wait - total"}),
        ({"objective": ["max:served"]}, {"objective": "served", "maximize": True}),
        (
            {"objective": ["cost + 20*mean wait - 1e-2 * sold"]},
            {"objective": {"cost": 1, "mean wait": 20, "sold": -0.01}},
        ),
        (
            {"objective": ["min:cost~5", "MAX: served ~ 0.01"]},
            {"objectives": [rs.Minimize("cost", delta=5), rs.Maximize("served", delta=0.01)]},
        ),
        ({"bounds": ["late=0:1", "a=b=-2,3"]}, {"bounds": {"late": (0, 1), "a=b": (-2, 3)}}),
        ({"controls": ["demand=96"], "rare": 0.02}, {"controls": {"demand": 96}, "rare": 0.02}),
        ({"controls": ["off"], "exact": [], "delta": 0.0}, {"controls": False, "delta": 0}),
    ],
)
def test_flags_become_keywords(given, expected):
    assert flags.keywords(**given) == expected


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"objective": ["min:cost~5", "served"]}, "each need a direction"),
        ({"objective": ["cost", "served"]}, "each need a direction"),
        ({"objective": ["min:cost~5"], "delta": 1}, "already sets delta"),
        ({"bounds": ["late"]}, "--bounds must"),
        ({"controls": ["demand"]}, "--controls must"),
    ],
)
def test_refusals(given, message):
    with pytest.raises(rs.InputError, match=message):
        flags.keywords(**given)
