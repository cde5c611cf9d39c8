"""Going on without a design that fails."""

import json
import math

import numpy as np
import pytest

import simopt_rs as rs
from simopt_rs import plots
from tests.helpers import assert_same_run, noisy

DESIGNS = [-9, 2, -5, 0, 0.4]
SETTINGS = {"delta": 0.2, "seed": 1, "skip_failed": True}


def fragile(x, scenario):
    """The best of all crashes always, and the next gives NaN once in a while."""
    if x == -9:
        raise ValueError("no servers")
    return math.nan if x == -5 and scenario.index == 20 else noisy(x, scenario)


@pytest.fixture(scope="module")
def result():
    return rs.select(fragile, DESIGNS, baseline=2, **SETTINGS)


def test_it_is_named_and_not_judged_by_the_replications_that_it_survived(result):
    assert (result.selected, result.converged) == ((0,), True)
    assert [(e.label, e.index, e.scenario.index) for e in result.failed] == [
        ("-9", 0, 0),
        ("-5", 2, 20),
    ]
    assert "NOT JUDGED, because the model failed for them: -9; -5" in str(result)
    assert "no servers" in result.warnings[0]


def test_positions_stay_those_of_the_users_list(result):
    assert (result.alternatives, result.indices, result.baseline) == (tuple(DESIGNS), (3,), 1)
    assert (result.counts == 0).tolist() == np.isnan(result.means).tolist() == [1, 0, 1, 0, 0]
    assert result.difference("2", "0") == result.difference(1, 3)
    assert result.difference(1, 3).value == pytest.approx(result.means[1] - result.means[3])
    assert np.isnan([result.difference(0, 3), *result.differences(2)]).all()
    assert result.probability_best.argmax() == result.contenders[0] == 3
    assert sorted(result.pairs.tolist()) == [[3, 1], [3, 4]]


def test_reports_and_later_analyses_leave_it_out_and_say_so(result, tmp_path):
    stored = rs.select(fragile, DESIGNS, checkpoint=tmp_path / "c", **SETTINGS)
    (tmp_path / "r.json").write_text(stored.to_json(samples=True))
    for source in (stored, tmp_path / "c", tmp_path / "r.json"):
        again = rs.analyze(source, delta=0.2)
        assert again.labels == ("2", "0", "0.4")
        assert "'-9' and '-5'" in again.warnings[0]
    assert json.loads(result.to_json())["failed"][1]["label"] == "-5"
    assert "NOT JUDGED" in result._repr_html_()
    assert len(plots.differences(result).get_yticklabels()) == 3


def test_a_mended_design_is_judged_again(tmp_path):
    rs.select(fragile, DESIGNS, checkpoint=tmp_path / "c", **SETTINGS)
    rs.select(noisy, DESIGNS, checkpoint=tmp_path / "c", **SETTINGS)
    assert rs.analyze(tmp_path / "c", delta=0.2).selected == ("-9",)


@pytest.mark.slow
def test_workers_give_the_serial_run(result):
    assert_same_run(rs.select(fragile, DESIGNS, workers=2, **SETTINGS), result)


def test_it_changes_nothing_if_none_fails():
    assert_same_run(
        rs.select(noisy, DESIGNS, **SETTINGS), rs.select(noisy, DESIGNS, delta=0.2, seed=1)
    )


def test_a_failure_that_a_retry_mends_sets_nobody_aside():
    failures = [OSError("licence server")]

    def flaky(x, scenario):
        if failures:
            raise failures.pop()
        return noisy(x, scenario)

    assert rs.select(flaky, [0, 3], retries=1, **SETTINGS).failed == ()


def test_a_scenario_that_breaks_every_design_does_not_crown_the_worst():
    def model(x, scenario):
        return noisy(x, scenario) / (scenario.index != 60)

    with pytest.raises(rs.ModelError, match="scenario 60"):
        rs.select(model, [0, 0.01, 9], **SETTINGS | {"delta": 0.01})


def test_the_limit_on_simulations_counts_what_the_failed_took():
    calls = []

    def model(x, scenario):
        calls.append(x)
        return fragile(x, scenario)

    rs.select(model, [-9, -5, 0, 1e-6], max_simulations=150, verify=False, seed=1, skip_failed=True)
    assert 110 < len(calls) <= 150


def test_the_run_fails_if_too_few_are_left_for_its_target():
    with pytest.raises(rs.ModelError, match="no servers"):
        rs.select(fragile, [-9, 0], target=rs.Best(2), **SETTINGS)


def test_a_target_that_counts_on_positions_is_given_those_of_the_users_list():
    class Last(rs.Target):
        refers_to = "positions"

        def select(self, means):
            return rs.Selection([len(DESIGNS) - 1], [])

    result = rs.select(fragile, DESIGNS, target=Last(), **SETTINGS)
    assert result.failed
    assert result.selected == (DESIGNS[-1],)


@pytest.mark.slow
def test_a_search_goes_on_and_names_them():
    def model(x, scenario):
        return math.log(x["a"] - 4.5) + scenario.rng().normal()

    found = rs.optimize(model, {"a": rs.Integer(0, 30)}, max_simulations=800, **SETTINGS)
    assert found.selected == ({"a": 5},)
    assert "model failed" in str(found)
    assert all(error.alternative["a"] < 5 for error in found.failed)
