"""Reading the names of statistics."""

import pytest

import simopt_rs as rs
from simopt_rs.core.samples.statistics import (
    Mean,
    Percentile,
    Ratio,
    Share,
    StandardDeviation,
    TailMean,
    parse,
)

OUTPUTS = ["wait", "cost", "km/h", "time (min)", "p50(cost)"]


@pytest.mark.parametrize(
    ("text", "statistic"),
    [
        ("p90(wait)", Percentile("wait", 0.9)),
        (" P2.5 ( wait ) ", Percentile("wait", 0.025)),
        ("tail10(time (min))", TailMean("time (min)", 0.1)),
        ("sd(km/h)", StandardDeviation("km/h")),
        ("mean(wait)", Mean("wait")),
        ("share(wait>=-1e3)", Share("wait", ">=", -1000)),
        ("share(wait == 0)", Share("wait", "==", 0)),
        ("cost / km/h", Ratio(Mean("cost"), Mean("km/h"))),
        ("sd(wait)/wait", Ratio(StandardDeviation("wait"), Mean("wait"))),
        ("km/h", Mean("km/h")),
        ("p50(cost)", Mean("p50(cost)")),
    ],
)
def test_a_name_is_read_as_meant(text, statistic):
    assert parse(text, OUTPUTS) == statistic


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("p0(wait)", "between 0 and 100"),
        ("p100(wait)", "between 0 and 100"),
        ("tail120(wait)", "between 0 and 100"),
        ("var(wait)", "Nor is 'var' a statistic"),
        ("median(wait)", r"The median is 'p50\(wait\)'"),
        ("p90(wait) + cost", "give its weights"),
        ("p90(wiat)", "which needs 'wiat'"),
        ("p90(sd(wait))", "not of another statistic"),
        ("share(wait)", "must compare an output with a number"),
        ("share(wait > cost)", "must compare an output with a number"),
        ("cost / 0", "whose mean is not zero"),
        ("cost / 60", "give it a weight"),
        ("__import__('os').getcwd()", "but the replications give"),
        ("(" * 10_000, "but the replications give"),
    ],
    ids=lambda text: text[:20],
)
@pytest.mark.parametrize("wait", [1.0, [1.0, 2.0]], ids=["number", "list"])
def test_a_faulty_name_is_refused_once_one_replication_has_named_the_outputs(text, message, wait):
    calls = []

    def model(*_):
        calls.append(1)
        return {"wait": wait, "cost": 2}

    with pytest.raises(rs.InputError, match=message):
        rs.select(model, [1, 2], objective=text, delta=1)
    assert len(calls) == 1
