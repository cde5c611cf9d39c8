"""Statistics of stored runs and of other people's tables."""

import shutil

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import simopt_rs as rs
from simopt_rs import plots
from simopt_rs.cli import phrases
from tests.helpers import FIXTURES, assert_same_run

SETTINGS = {"objective": "p90(wait)", "delta": 0.2, "seed": 7}


def clinic(pace, scenario):
    waits = scenario.rng("waits").exponential(1 / pace, scenario.rng("patients").integers(0, 12))
    return {"wait": waits.round(2), "cost": pace, "ids": [1, 2]}


def every_wait(result, row):
    scenarios = [rs.Scenario(result.seed, k) for k in range(result.counts[row])]
    return np.concatenate([clinic(result.alternatives[row], s)["wait"] for s in scenarios])


@pytest.mark.slow
def test_a_stored_run_can_be_asked_a_new_percentile(tmp_path):
    serial = rs.select(clinic, [1, 2], **SETTINGS)
    pooled = rs.select(clinic, [1, 2], workers=2, checkpoint=tmp_path / "c", **SETTINGS)
    resumed = rs.select(clinic, [1, 2], checkpoint=tmp_path / "c", **SETTINGS)
    assert_same_run(pooled, serial)
    assert_same_run(resumed, serial)
    assert (resumed.resumed, resumed.valid, pooled.valid) == (serial.simulations, True, True)
    (tmp_path / "r.json").write_text(serial.to_json(samples=True))
    medians = [stats.mstats.hdquantiles(every_wait(serial, row), 0.5)[0] for row in (0, 1)]
    for source in (serial, tmp_path / "c", tmp_path / "r.json"):
        assert rs.analyze(source).samples == serial.samples
        assert rs.analyze(source, objective="p50(wait)").averages() == pytest.approx(medians)


def test_two_stored_runs_pool_their_lists():
    runs = [rs.select(clinic, [pace], **SETTINGS) for pace in (1, 2)]
    both = rs.analyze(runs, objective="share(wait > 1)")
    assert both.averages() == pytest.approx([(every_wait(run, 0) > 1).mean() for run in runs])
    assert rs.analyze(runs).objective == "p90(wait)"


def test_format_3_opens_with_its_lists_cases_and_failures(tmp_path):
    def model(pace, scenario):
        return {"wait": np.arange(scenario.case) / pace if pace else 1 / 0}

    path = shutil.copy(FIXTURES / "checkpoint-format-3.sqlite", tmp_path / "c")
    stored = rs.analyze(path, objective="wait")
    assert stored.labels == ("1", "2")
    assert stored.averages() == pytest.approx([220 / 66, 110 / 66])
    resumed = rs.select(
        model, [0, 1, 2], cases=range(12), skip_failed=True, checkpoint=path, **SETTINGS
    )
    assert (resumed.resumed, resumed.valid) == (24, True)


def test_a_list_that_was_not_stored_is_not_made_up(tmp_path):
    rs.select(clinic, [1, 2], objective="cost", delta=1, seed=7, checkpoint=tmp_path / "c")
    with pytest.raises(rs.CheckpointError, match="only if the run's question uses it"):
        rs.select(clinic, [1, 2], checkpoint=tmp_path / "c", **SETTINGS)


def test_exported_averages_cannot_pass_for_the_lists(tmp_path):
    rs.select(clinic, [1, 2], **SETTINGS).samples_to_csv(tmp_path / "samples.csv")
    with pytest.raises(rs.InputError, match="'wait'"):
        rs.analyze(tmp_path / "samples.csv", objective="p90(wait)")


@pytest.fixture(scope="module")
def customers():
    rng = np.random.default_rng(1)
    rows = [
        (design, run, customer, scale * rng.exponential(), run + scale)
        for design, scale in (("old", 2), ("new", 1))
        for run in range(1, 26)
        for customer in range(1, rng.integers(12, 30))
    ]
    return pd.DataFrame(rows, columns=["design", "replication", "customer", "Wait", "cost"])


def test_a_row_per_customer_is_pooled_for_a_statistic(customers):
    by_design = customers.groupby("design", sort=False)
    result = rs.analyze(customers, objective="share(wait > 2)")
    assert result.counts.tolist() == [25, 25]
    assert result.averages() == pytest.approx(by_design.Wait.agg(lambda x: (x > 2).mean()))
    means = rs.analyze(customers, objective={"wait": 1, "cost": 1}, steps="pool")
    assert means.averages() == pytest.approx(np.add(by_design.Wait.mean(), [15, 14]))
    lists = {k: [list(x) for _, x in own.groupby("replication").Wait] for k, own in by_design}
    assert rs.analyze(lists, objective="share(wait > 2)").samples == result.samples


def test_a_row_per_run_gives_statistics_over_the_runs(customers):
    runs = customers.groupby(["design", "replication"], sort=False).mean().reset_index()
    runs = runs.drop(columns="customer")
    by_design = runs.groupby("design", sort=False)
    assert rs.analyze(runs, objective="sd(wait)").averages() == pytest.approx(by_design.Wait.std())
    ratio = by_design.cost.mean() / by_design.Wait.mean()
    assert rs.analyze(runs, objective="cost / wait").averages() == pytest.approx(ratio)
    with pytest.raises(rs.InputError, match="several rows for each run"):
        rs.analyze(runs, objective="sd(wait)", steps="pool")
    runs["sd(wait)"] = runs.cost
    assert rs.analyze(runs, objective="sd(wait)").averages() == pytest.approx([15, 14])


def test_a_table_that_leaves_its_output_unnamed():
    table = {"a": [1, 2, 6], "b": [2, 4, 12]}
    assert rs.analyze(table, objective="sd(value)").averages() == pytest.approx([7**0.5, 28**0.5])
    assert rs.analyze(table, objective="km/h").averages() == pytest.approx([3, 6])


def test_the_flags_take_statistics_and_percentages():
    assert phrases.constraint("share(w >= 30)<=0.1~5%") == rs.AtMost(
        "share(w >= 30)", 0.1, tolerance="5%"
    )
    assert phrases.objectives(["p90(w) + a / b"]) == {"objective": {"p90(w)": 1, "a / b": 1}}
    assert str(phrases.objectives(["min:sd(w)~2%"])["delta"]) == "2%"


def test_the_report_shows_the_distributions_with_the_limit(tmp_path):
    limit = rs.AtMost("p90(wait)", 1.6, tolerance=0.1)
    result = rs.select(clinic, [1, 2], objective="cost", constraints=limit, delta=0.5, seed=1)
    axes = plots.distribution(result)
    x, above = axes.lines[0].get_data()
    waits = every_wait(result, 1)
    assert above[1::2] == pytest.approx([(waits > each).mean() for each in x[1::2]])
    names = [text.get_text() for text in axes.get_legend().get_texts()]
    assert names == ["2 (selected)", "1", "at most 1.6"]
    result.report(tmp_path / "report.html")
    assert "The distribution behind p90(wait)" in (tmp_path / "report.html").read_text("utf-8")
