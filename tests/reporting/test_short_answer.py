import json
import re

import numpy as np
import pytest

import simopt_rs as rs
from tests.reporting import cases
from tests.reporting.cases import said, said_in_full


def profit(loaves, scenario):
    demand = scenario.rng("demand").gamma(16, 6, size=7)
    return (3 * demand.clip(max=loaves) - loaves).mean()


def rows_of(text):
    return text.split("\n\n")[1].splitlines()[1:]


def centred(means, runs, seed=0):
    """Independent noise around exactly these averages."""
    noise = np.random.default_rng(seed).normal(size=(len(means), runs))
    noise -= noise.mean(axis=1, keepdims=True)
    return {f"d{k}": mean + noise[k] for k, mean in enumerate(means)}


@pytest.mark.parametrize("seed", range(3))
def test_an_ordinary_run_is_brief_and_the_rest_is_one_call_away(seed):
    result = rs.select(profit, [70, 90, 110, 130], maximize=True, delta=1, seed=seed)
    opening, _, closing = str(result).split("\n\n")
    assert len(re.findall(r"\S*\w\S*", f"{opening} {closing}")) <= 52
    assert result.summary() == str(result)
    assert result.blind_spot in said(result)
    for general in ("on average over problems", "like scenarios", "Common random numbers"):
        assert general not in said(result)
        assert general in said_in_full(result)


def test_the_hopeless_are_counted_and_close_rivals_shown():
    result = rs.analyze(centred([*np.arange(8) / 100, *range(10, 32)], 30), delta=0.1)
    assert [row[3:].split()[0] for row in rows_of(str(result))] == [f"d{k}" for k in range(8)]
    assert "Not shown: 22 clearly worse." in said(result)
    assert len(rows_of(result.summary(full=True))) == 30


def test_those_left_out_are_not_called_worse_unless_they_are():
    crowd = rs.analyze(centred(np.arange(40) / 1000, 10), delta=0.1)
    assert "Not shown: 27 too close to tell apart." in said(crowd)
    median = rs.analyze(centred(np.arange(21) * 10, 10), target=rs.Median(), delta=0.1)
    counts = re.findall(r"(\d+) clearly (?:better|worse)", said(median))
    assert sorted(counts) == ["7", "8"]
    assert "4 seemingly infeasible and 2 clearly worse" in said(cases.constrained())


def test_a_fixed_price_has_no_interval_and_means_that_agree_have_one_column():
    result = cases.constrained()
    assert re.search(r"\* 4 8 1,520 21\.\d\d \+/- ", said(result))
    assert "plain" not in said(result)
    assert "plain" in said_in_full(result)


def test_a_useless_bound_gives_way_to_chances_and_a_next_step(tmp_path):
    result = rs.analyze(centred(np.arange(9) / 50, 6), delta=0.01)
    assert result.confidence == 0
    assert "too early to say that none is better by more than delta = 0.01" in said(result)
    assert not re.search(r"\b0%", said(result))
    likeliest = result.probability_best.argmax()
    assert f"best: d{likeliest} ({result.probability_best[likeliest]:.0%} chance);" in said(result)
    assert "Make the runs listed below." in said(result)
    assert "at least 0% that" in said_in_full(result)
    assert ">0%<" not in result._repr_html_()


@pytest.mark.parametrize(("gap", "crowded"), [(0.6, True), (5, False)])
def test_the_caveat_on_close_rivals_is_printed_where_it_applies(gap, crowded):
    result = rs.analyze(centred([0] + [gap] * 12, 100), delta=0.5)
    assert result.converged
    assert ("With 12 rivals this close" in said(result)) is crowded


@pytest.mark.slow
def test_a_statistic_is_not_called_a_mean_and_a_percentage_is_given_in_units(tmp_path):
    def waits(scale, scenario):
        return scenario.rng().exponential(scale, 50)

    result = rs.select(waits, [1, 2], objective="p90(value)", delta="1%", verify=False, seed=1)
    assert "(lower p90(value) is better): 1 " in said(result)
    delta = float(re.search(r"delta = 1% \(([\d.]+)\)", said(result))[1])
    assert delta == pytest.approx(np.log(10) / 100, rel=0.1)
    assert json.loads(result.to_json())["delta"] == pytest.approx(delta, rel=0.01)
    result.report(tmp_path / "r.html")
    assert "mean p90" not in (tmp_path / "r.html").read_text(encoding="utf-8")


def test_no_chances_are_given_among_very_many_contenders():
    result = rs.analyze(centred(np.arange(400) / 10_000, 4), delta=0.01)
    assert len(result.contenders) > 300
    assert "Could still be the best" in said(result)
    assert "chance)" not in said(result)
