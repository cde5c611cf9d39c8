"""Outputs that are lists: what is kept of them, and what is accepted as one."""

import collections
import json
import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest

import simopt_rs as rs
from simopt_rs.core.samples import lists
from simopt_rs.core.samples.lists import ListRow, ValueList

LAWS = {
    "tiny and normal": lambda rng, n: rng.normal(5e-9, 1e-12, n),
    "long tail": lambda rng, n: rng.pareto(1.5, n),
    "mostly zero": lambda rng, n: rng.exponential(1, n) * (rng.random(n) < 0.3),
}
LEVELS = [0.001, 0.1, 0.5, 0.69, 0.9, 0.99, 0.999]


def rank_error(values, found, level):
    """How far the level is from those at which `found` is a percentile of the values."""
    return max((values < found).mean() - level, level - (values <= found).mean(), 0)


def test_a_short_list_is_kept_exactly():
    values = np.random.default_rng(1).integers(0, 900, 5000) / 7
    kept = ValueList.of(values)
    assert kept.values.repeat(kept.counts.astype(int)).tolist() == sorted(values)


@pytest.mark.parametrize("law", LAWS)
def test_a_long_list_keeps_its_moments_and_its_percentiles_to_the_stated_error(law):
    values = LAWS[law](np.random.default_rng(2), 100_000)
    kept = ValueList.of(values)
    assert len(kept.values) <= lists.EXACT_VALUES
    assert (kept.size, float(kept)) == (len(values), pytest.approx(values.mean(), rel=1e-12))
    squares = kept.counts @ (kept.values - kept) ** 2 + kept.lost_squares
    assert squares / kept.size == pytest.approx(values.var(), rel=1e-9)
    for level in LEVELS:
        allowed = 0.0064 * np.sqrt(level * (1 - level))
        assert rank_error(values, kept.quantile(level), level) <= allowed


def test_a_frequent_value_stays_itself():
    values = LAWS["mostly zero"](np.random.default_rng(3), 50_000)
    kept = ValueList.of(values)
    assert (kept.values[0], kept.counts[0]) == (0, (values == 0).sum())


def test_pooling_averages_out_the_error_of_grouping():
    table = np.random.default_rng(4).exponential(1, (150, 10_000))
    pooled = ListRow(map(ValueList.of, table)).pooled(len(table))
    assert pooled.size == table.size
    for level in LEVELS:
        allowed = 0.001 * np.sqrt(level * (1 - level))
        assert rank_error(table, pooled.quantile(level), level) <= allowed


@pytest.mark.parametrize("size", [0, 3, 5000])
def test_it_survives_json_and_pickling_bit_for_bit(size):
    kept = ValueList.of(np.random.default_rng(5).normal(size=size))
    stored = lists.to_json(kept)
    for copy in (lists.from_json(json.loads(json.dumps(stored))), pickle.loads(pickle.dumps(kept))):
        assert lists.to_json(copy) == stored


def waits(scale, scenario):
    return scale * scenario.rng("waits").integers(0, 9, scenario.rng("count").integers(0, 6))


SETTINGS = {"delta": 0.5, "seed": 1, "max_simulations": 60}
KINDS = [tuple, collections.deque, pd.Series, pl.Series, lambda x: dict(enumerate(x)).values()]


@pytest.mark.parametrize("kind", KINDS)
def test_any_sequence_serves_with_or_without_a_name(kind):
    plain = rs.select(lambda x, s: waits(x, s).tolist(), [1, 2], objective="p50(value)", **SETTINGS)
    bare = rs.select(lambda x, s: kind(waits(x, s)), [1, 2], objective="p50(value)", **SETTINGS)
    named = rs.select(lambda x, s: {"w": kind(waits(x, s))}, [1, 2], objective="p50(w)", **SETTINGS)
    assert plain.samples == bare.samples == named.samples
    assert np.isnan(plain.outputs["value"][0]).any()
    assert not any("no value" in warning for warning in plain.warnings)


def test_a_model_may_give_a_number_where_it_has_just_one():
    def model(scale, scenario):
        return scale if scenario.index % 4 < 2 else [0, scale, scale]

    result = rs.select(model, [1, 2], objective="value", n0=40, max_simulations=80, rare=1)
    assert result.averages() == pytest.approx([0.75, 1.5])


@pytest.mark.parametrize(
    ("output", "message"),
    [
        ([1, np.nan], "nan in its list for output 'w'"),
        ([1, None], "None in its list"),
        (["1"], "'1' in its list"),
        ([[1, 2], [3, 4]], "not a flat list"),
        ([[1, 2], [3]], "not a flat list"),
        ({1, 2}, "not a number"),
    ],
)
def test_a_faulty_list_fails_only_if_the_question_uses_it(output, message):
    def model(x, _):
        return {"w": output, "cost": x}

    with pytest.raises(rs.ModelError, match=message):
        rs.select(model, [1, 2], objective="p90(w)", delta=1)
    assert list(rs.select(model, [1, 2], objective="cost", delta=1).outputs) == ["cost"]


def test_a_list_that_no_objective_names_is_not_taken_for_customers():
    with pytest.raises(rs.ModelError, match=r"name it in the objective, as in 'mean\(wait\)'"):
        rs.select(lambda x, _: [x, 2 * x], [1, 2], delta=1)


def test_bounds_hold_for_each_value_of_a_list():
    with pytest.raises(rs.ModelError, match="returned 11; its bounds are 0 to 10"):
        rs.select(lambda *_: [0, 0, 11], [1], objective="value", bounds=(0, 10), delta=1)
