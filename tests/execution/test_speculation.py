"""Idle workers run ahead, and nothing but the time shows it."""

import json
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

import simopt_rs as rs
from tests.execution.models import MEANS, counted
from tests.helpers import assert_same_run, noisy

SETTINGS = {"delta": 0.3, "seed": 11, "controls": False, "verify": False}


def uneven(mean, scenario):
    time.sleep(0.04 if scenario.seed % 5 == 0 else 0.006)
    return noisy(mean, scenario)


def run(model, **options):
    model, calls = counted(model)
    with ThreadPoolExecutor(12) as executor:
        result = rs.select(model, MEANS, executor=executor, **SETTINGS, **options)
    assert len(set(calls)) == len(calls)
    return result, len(calls) - result.simulations


@pytest.mark.parametrize("options", [{}, {"guarantee": "frequentist"}, {"max_seconds": 600}])
def test_the_result_and_the_checkpoint_are_those_of_the_serial_run(options, tmp_path):
    result, wasted = run(uneven, checkpoint=tmp_path / "c", **options)
    assert wasted > 0
    assert_same_run(result, rs.select(noisy, MEANS, **SETTINGS, **options))
    assert rs.analyze(tmp_path / "c").samples == result.samples


@pytest.mark.parametrize("options", [{"speculate": False}, {"max_simulations": 90}])
def test_nothing_is_wasted_if_it_is_off_or_simulations_are_limited(options):
    assert run(uneven, **options)[1] == 0


def test_a_failure_in_a_cell_that_is_never_asked_for_does_not_count():
    serial = rs.select(noisy, MEANS, **SETTINGS)
    counts = dict(zip(MEANS, serial.counts, strict=True))
    result, wasted = run(lambda x, s: uneven(x, s) if s.index < counts[x] else 1 / 0)
    assert wasted > 0
    assert_same_run(result, serial)


def test_the_user_may_allow_it_under_a_limit_and_is_told_what_was_discarded():
    question = {**SETTINGS, "delta": 0.01, "max_simulations": 150}
    model, calls = counted(uneven)
    with ThreadPoolExecutor(12) as executor:
        result = rs.select(model, MEANS, executor=executor, speculate="always", **question)
    assert_same_run(result, rs.select(noisy, MEANS, **question))
    assert 0 < len(calls) - result.simulations <= result.discarded
    assert f"Not counted: {result.discarded} replications" in str(result)
    assert json.loads(result.to_json())["discarded"] == result.discarded


@pytest.mark.parametrize("speculate", [True, False])
def test_a_result_suggests_it_if_the_limit_kept_workers_waiting(speculate):
    def very_uneven(mean, scenario):
        time.sleep(0.2 if scenario.index % 4 == 0 and mean == 0 else 0.006)
        return noisy(mean, scenario)

    question = {**SETTINGS, "delta": 0.01, "max_simulations": 120, "speculate": speculate}
    with ThreadPoolExecutor(8) as executor:
        result = rs.select(very_uneven, [0, 0.01, 0.02], executor=executor, **question)
    assert any("speculate='always'" in warning for warning in result.warnings) == speculate


def test_a_search_that_keeps_workers_waiting_names_its_own_remedy():
    def slow(design, scenario):
        time.sleep(0.06)
        return noisy(design["x"], scenario)

    options = {"delta": 1, "max_simulations": 200, "speculate": "always", "seed": 1}
    with ThreadPoolExecutor(32) as executor:
        found = rs.optimize(slow, {"x": rs.Real(0, 9)}, executor=executor, **options)
    (advice,) = (each for each in found.final.warnings if "workers" in each)
    assert "A larger population" in advice
