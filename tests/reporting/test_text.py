import io
import re
from contextlib import redirect_stdout

import numpy as np
import pytest
from scipy import stats

import simopt_rs as rs
from simopt_rs.reporting.numbers import with_margins
from simopt_rs.reporting.summary.effects import change
from simopt_rs.reporting.summary.savings import crn_saving
from tests.helpers import noisy
from tests.reporting import cases
from tests.reporting.cases import said, said_in_full


def test_the_summary_tells_a_newcomer_what_matters():
    result = rs.select(noisy, {"old": 1, "new": 0}, delta=0.1, controls=False, seed=1)
    assert said(result).startswith("Selected as the best (lower mean is better): new Confidence")
    assert "none is better by more than delta = 0.1" in said(result)
    assert "no other alternative is better by more than delta = 0.1" in said_in_full(result)
    low, high = result.intervals[0]
    assert f"old {result.means[0]:.2f} +/- {(high - low) / 2:.2f}" in said(result)
    assert result.blind_spot in said(result)
    unsure = rs.select(noisy, [0, 0.001], max_simulations=30, seed=3)
    assert re.search("NOT SURE.*simulation limit", said(unsure))


@pytest.mark.slow
@pytest.mark.parametrize(
    "make",
    [
        cases.constrained,
        cases.pareto,
        lambda: rs.analyze(cases.pareto(), objective={"cost": 1, "wait_minutes": 20}),
        lambda: rs.analyze({f"{k}{'long ' * 30}": [k, 9 - k, 4] for k in range(70)}),
        lambda: rs.select(noisy, [0, 1], delta=0.2, guarantee="frequentist", seed=1),
        lambda: rs.optimize(
            lambda x, s: noisy(x["x"] ** 2, s), {"x": rs.Real(-1, 1)}, max_simulations=300, seed=1
        ),
    ],
)
def test_our_own_words_suit_any_stream(make):
    assert str(make()).isascii()


@pytest.mark.parametrize(
    ("encoding", "expected"),
    [
        ("utf-8", ["café", "日本", "δ=1"]),
        ("cp1252", ["café", r"\u65e5\u672c", r"\u03b4=1"]),
        ("ascii", [r"caf\xe9", r"\u65e5\u672c", r"\u03b4=1"]),
    ],
)
def test_names_are_escaped_only_where_the_stream_needs_it(encoding, expected):
    labels = ["café", "日本", "δ=1", "delta=1"]
    result = rs.select(noisy, dict(zip(labels, range(4), strict=True)), delta=0.2, seed=1)
    with redirect_stdout(io.TextIOWrapper(io.BytesIO(), encoding)) as stream:
        print(result, flush=True)
    printed = stream.buffer.getvalue().decode(encoding)
    table = printed.split("\n\n")[1].splitlines()
    assert [row[3:].split()[0] for row in table[-4:]] == [*expected, "delta=1"]
    assert "by more than delta = 0.2" in " ".join(printed.split())


def test_a_resumed_run_says_how_much_was_stored(tmp_path):
    def run(limit):
        settings = {"max_simulations": limit, "checkpoint": tmp_path / "c.sqlite"}
        return rs.select(noisy, [0, 0.001], alpha=1e-9, n0=10, seed=1, **settings)

    assert "checkpoint" not in said(run(20))
    assert "50 simulations (seed 1), 20 of them from the checkpoint" in said(run(50))
    assert "all of them from the checkpoint" in said(run(50))


def test_the_baseline_sentence_is_the_paired_interval():
    rng = np.random.default_rng(0)
    today = rng.normal(9, 3, 30)
    new = today + rng.normal(-2, 1, 30)
    rows = [
        {"design": design, "run": run, "minutes": value}
        for design, values in (("today", today), ("new", new))
        for run, value in enumerate(values)
    ]
    result = rs.analyze(rows, objective="minutes", baseline="today")
    low, high = stats.ttest_rel(today, new).confidence_interval()
    gain = (today - new).mean()
    assert f"{gain:.2f} minutes less than today ({low:.2f} to {high:.2f})" in said(result)
    assert "Differences are from today." in said(result)
    assert "is itself selected" in said(rs.analyze(rows, objective="minutes", baseline="new"))


@pytest.mark.parametrize(
    ("difference", "output", "expected"),
    [
        ((21, 16, 26), "profit", "21.0 more than today (16.0 to 26.0)"),
        ((-21, -36, -6), "late_days", "21 days less than today (6 to 36)"),
        ((-21, -36, -6), "stops_per_1000_hours", "21 less than today (6 to 36)"),
        ((5, -10, 20), "cost", "not clearly different from today (10 less to 20 more)"),
        ((-250, -250, -250), "cost", "250 less than today"),
        ((0, 0, 0), "cost", "the same as today"),
    ],
)
def test_a_change_in_words(difference, output, expected):
    assert change(np.array(difference, dtype=float), "today", output) == expected


def test_a_pareto_set_is_shown_with_who_covers_whom():
    result = cases.pareto()
    assert f"Selected as the {len(result.indices)} best trade-offs" in said(result)
    assert "the mean cost is 300 less than the baseline, and" in said_in_full(result)
    assert "(20 for cost, 1 for wait_minutes)" in said(result)
    rows = [line.split() for line in str(result).splitlines() if re.match(r"\*? +\d", line)]
    numbered = {row[1]: row[2:4] for row in rows if row[0] == "*"}
    covers = {tuple(row[:2]): numbered[row[-1]] for row in rows if row[0] != "*"}
    design = [[str(value) for value in each.values()] for each in result.alternatives]
    assert covers == {tuple(design[k]): design[member] for k, member in result.covered_by.items()}
    assert len(numbered) + len(covers) == len(design)


def test_the_other_outputs_of_the_selection_are_brief():
    def model(x, scenario):
        return {"cost": noisy(x, scenario), "gone": np.nan} | {f"y{k}": x + k for k in range(50)}

    text = said(rs.select(model, [5, 0.25], objective="cost", delta=0.5, seed=1))
    assert "selection: gone unknown; y0 0.25; y1 1.25; y2 2.25; y3 3.25; y4 4.25; and 45" in text


def test_an_adjusted_mean_is_called_one_and_has_the_plain_average_beside_it():
    day = np.random.default_rng(0).normal(0, 10, 40) + np.repeat([-20, 0], [8, 32])
    own = np.random.default_rng(1).normal(size=(2, 40))
    uneven = rs.analyze({"a": day + own[0], "b": (day + 3 + own[1])[:8]})
    assert re.search("adjusted mean plain average", said(uneven))
    assert f" {uneven.samples[1].mean():.1f} " in said(uneven)
    assert uneven.means[1] > uneven.samples[1].mean() + 5
    assert "djusted" not in said(rs.analyze({"a": day + own[0], "b": day + 3 + own[1]}))


def test_bounds_free_the_frequentist_claim_from_normality():
    def late(chance, scenario):
        return {"late": float(scenario.rng().random() < chance)}

    settings = {"delta": 0.2, "guarantee": "frequentist", "objective": "late", "seed": 1}
    assert "normally distributed" in said_in_full(rs.select(late, [0.2, 0.8], **settings))
    bounded = said_in_full(rs.select(late, [0.2, 0.8], bounds={"late": (0, 1)}, **settings))
    assert "whatever the distribution" in bounded
    assert "normally" not in bounded


def test_what_controls_saved_is_said_if_they_were_used():
    def model(x, scenario):
        return x + (1 + 5 * x) * scenario.rng().normal() + 0.1 * np.cos(scenario.index * (x + 7))

    result = rs.select(model, [0, 0.3], delta=0.05, seed=1)
    stated = re.search(
        r"deciding comparisons by a factor of about ([\d.]+)\.", said_in_full(result)
    )
    assert float(stated[1]) == pytest.approx(result.control_factor, rel=0.05)
    without = rs.select(model, [0, 0.3], delta=0.05, controls=False, seed=1)
    assert "Controls" not in said_in_full(without)


def test_a_margin_that_is_all_but_zero_brings_no_flood_of_digits():
    estimate = np.array([[1.00000003, 1.00000001, 1.00000005]])
    assert with_margins(estimate, finest=0.01) == ["1.000"]
    result = rs.select(noisy, {"old": 1, "new": 0}, delta=0.1, seed=1)
    assert not re.search(r"\.\d{4}", said(result))


def test_the_saving_is_one_over_one_minus_the_correlation():
    result = rs.select(rs.NormalSimulator([0, 1, 2], correlation=0.8), n0=3000, delta=1, seed=1)
    assert float(re.search(r"about ([\d.]+)\.", crn_saving(result))[1]) == pytest.approx(5, rel=0.1)


@pytest.mark.parametrize(
    ("estimates", "expected"),
    [
        ([[1234.56, 1232.1, 1237.02]], ["1,234.6 ± 2.5"]),
        ([[12345, 10000, 14690], [5.123, 5.003, 5.243]], ["12,300 ± 2,300", "5.12 ± 0.12"]),
        ([[200, 200, 200], [150.3, 138.3, 162.3]], ["200", "150 ± 12"]),
        ([[1.1123e-7, 1.0652e-7, 1.1594e-7]], ["1.112e-07 ± 4.7e-09"]),
        ([[0.02, 0, 0.12]], ["0.020 (0.000 to 0.120)"]),
        ([[900 / 5.9] * 3, [np.nan] * 3], ["152.542", "–"]),
        ([[1.0000001] * 3, [1.0000002] * 3], ["1.0000001", "1.0000002"]),
        ([[12345678.25] * 3], ["12,345,678.25"]),
    ],
)
def test_figures_have_the_digits_that_matter(estimates, expected):
    assert with_margins(np.array(estimates)) == expected
