import logging
import os
import random
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import simopt_rs as rs
from tests.execution.models import MEANS, SETTINGS, Ward, counted, leaky, unbroken
from tests.helpers import assert_same_run, noisy


@pytest.fixture(autouse=True)
def _fresh_ward():
    Ward.reset()


def about(result, words):
    return [warning for warning in result.warnings if words in warning]


@pytest.mark.parametrize("delta", [3, 0.2, 0.03])
@pytest.mark.parametrize("threads", [0, 2])
def test_a_sound_model_pays_little_and_gets_the_same_run(delta, threads):
    model, calls = counted(noisy)
    with ThreadPoolExecutor(2) as executor:
        options = {"executor": executor if threads else None, "speculate": False}
        result = rs.select(model, [0, 0.05, 1], delta=delta, seed=1, **options)
    assert 1 <= len(calls) - result.simulations <= 3 + 0.01 * result.simulations
    model, calls = counted(noisy)
    plain = rs.select(model, [0, 0.05, 1], delta=delta, seed=1, verify=False)
    assert len(calls) == plain.simulations
    assert_same_run(result, plain)
    assert result.warnings == plain.warnings


@pytest.mark.slow
@pytest.mark.parametrize("spare", [-5, 0, 1, 2, 50])
def test_repeats_never_pass_the_limit_nor_take_from_the_run(spare, tmp_path):
    settings = {"delta": 3, "seed": 1, "n0": 60}
    limit = rs.select(noisy, MEANS, **settings).simulations + max(spare, 0)
    settings |= {"max_simulations": limit, "delta": 3 if spare >= 0 else 1e-9}
    expected = rs.select(noisy, MEANS, verify=False, **settings)
    with ThreadPoolExecutor(2) as executor:
        for options in ({}, {"executor": executor}, *[{"checkpoint": tmp_path / "c"}] * 2):
            model, calls = counted(noisy)
            assert_same_run(rs.select(model, MEANS, **options, **settings), expected)
            assert len(calls) <= limit


@pytest.mark.parametrize(
    ("noise", "options", "advice", "absent"),
    [
        (random.random, {}, "seed_globals=True", "scenario.seed"),
        (np.random.rand, {}, "seed_globals=True", "scenario.seed"),
        (np.random.default_rng(1).random, {}, "scenario.seed", "seed_globals"),
        (lambda: np.random.default_rng().random(), {"seed_globals": True}, "scenario.seed", "_glo"),
    ],
)
def test_an_unrepeatable_model_runs_with_advice_that_fits(noise, options, advice, absent):
    result = rs.select(lambda x, s: noisy(x, s) + noise(), [0, 3], delta=0.5, **options)
    (warning,) = about(result, "not repeatable")
    assert result.selected == (0,)
    assert advice in warning
    assert absent not in warning


def test_repeats_leave_a_program_that_seeds_once_as_it_was():
    def run(verify):
        random.seed(1)
        return rs.select(lambda x, _: random.gauss(x), [0, 0.3], delta=0.1, seed=1, verify=verify)

    assert_same_run(run(True), run(False))


@pytest.mark.parametrize(("scale", "origin"), [(1, 0), (1e-9, 0), (1, 1e9)])
def test_a_leak_is_reported_in_any_unit(scale, origin):
    result = rs.select(lambda d, s: origin + scale * leaky(d, s), Ward.DESIGNS, delta=scale, seed=1)
    assert about(result, "leaks state")


def test_a_leak_on_a_worker_is_a_warning_too():
    assert about(rs.select(leaky, Ward.DESIGNS, delta=1, seed=1, timeout=60), "leaks state")


def test_a_model_known_to_leak_still_resumes(tmp_path):
    for _ in range(2):
        result = rs.select(leaky, Ward.DESIGNS, delta=1, checkpoint=tmp_path / "c")
        assert about(result, "leaks state")


def test_rounding_and_outputs_outside_the_question_raise_no_alarm():
    def model(x, scenario):
        cost = noisy(x, scenario) * (1 + 1e-15 * random.random())
        return {"cost": cost, "seconds": time.perf_counter(), "process": os.getpid()}

    result = rs.select(model, MEANS, objective="cost", workers=2, **SETTINGS)
    assert not about(result, "The model")


def test_a_changed_model_is_refused_by_its_checkpoint_which_stays_whole(tmp_path):
    options = {"checkpoint": tmp_path / "c", "seed": 11}
    first = rs.select(noisy, MEANS, delta=0.2, **options)
    for changed in (lambda x, s: noisy(x, s) + 0.01, lambda x, s: noisy(x, s) - (x == 1)):
        for delta in (0.2, 0.05):
            with pytest.raises(rs.CheckpointError, match="but the model now gives"):
                rs.select(changed, MEANS, delta=delta, **options)
    assert rs.analyze(tmp_path / "c").samples == first.samples
    again = rs.select(noisy, MEANS, delta=0.2, **options)
    assert (first.resumed, again.resumed, again.warnings) == (0, first.simulations, first.warnings)


def sold_out(demand):
    return lambda order, scenario: -min(order, scenario.rng("demand").poisson(demand))


def test_other_draws_show_a_changed_model_whose_outputs_hide_it(tmp_path):
    rs.select(sold_out(60), [5, 10], delta=1, checkpoint=tmp_path / "c", seed=1)
    with pytest.raises(rs.CheckpointError, match="stream 'demand'"):
        rs.select(sold_out(90), [5, 10, 80], delta=1, checkpoint=tmp_path / "c")


def test_a_worker_that_differs_only_for_the_leader_is_found():
    home = os.getpid()

    def model(x, scenario):
        return noisy(x, scenario) - 50 * (x == 3 and os.getpid() != home)

    with pytest.raises(rs.ModelError, match="not running your model"):
        rs.select(model, range(0, 24, 3), delta=1, rare=1, workers=2, seed=1)


def test_a_model_that_keeps_its_draws_raises_no_alarm():
    kept = {}

    def model(x, scenario):
        if scenario not in kept:
            kept[scenario] = scenario.rng().normal()
        return x * (1 + kept[scenario])

    assert rs.select(model, [1, 2], delta=0.1, seed=1).warnings == ()


def test_an_unseeded_coin_is_not_taken_for_a_changed_model(tmp_path):
    rng = np.random.default_rng(0)
    for k in range(12):
        options = {"checkpoint": tmp_path / str(k), "max_simulations": 40, "seed": 1}
        for _ in range(2):
            result = rs.select(lambda p, _: rng.random() < p, [0.4, 0.6], **options)
        assert result.resumed == 40


def test_a_model_that_cannot_run_a_cell_twice_finishes_with_a_note():
    done = set()

    def model(x, scenario):
        if (x, scenario) in done:
            raise FileExistsError("out.csv")
        done.add((x, scenario))
        return noisy(x, scenario)

    result = rs.select(model, MEANS, **SETTINGS)
    assert_same_run(result, unbroken())
    assert about(result, "could not be checked")


@pytest.mark.parametrize("seed_globals", [False, True])
def test_an_ignored_seed_is_reported_after_the_first_stage(caplog, seed_globals):
    logged = []
    with caplog.at_level(logging.WARNING, "simopt_rs"):
        result = rs.select(
            lambda x, _: x + random.Random(42).random(),
            range(24),
            delta=0.5,
            n0=5,
            seed_globals=seed_globals,
            progress=lambda _: logged.append(len(caplog.records)),
        )
    (warning,) = about(result, "ignore its seed")
    assert logged[1] == logged[-1] == 1
    assert "scenario.seed" in warning
    assert "seed_globals=True" not in warning


def test_a_rare_event_that_shows_later_leaves_no_such_warning():
    result = rs.select(lambda x, s: x + 9 * (s.index % 8 == 7), [0, 1], delta=0.5, n0=5)
    assert not about(result, "ignore its seed")


@pytest.mark.parametrize("draw", [lambda s: s.rng().random(), lambda _: random.random()])
def test_no_assurance_is_given_for_a_model_that_may_keep_a_log(draw, tmp_path):
    def model(x, scenario):
        with (tmp_path / "log").open("a") as log:
            print(x * draw(scenario), file=log)
        return np.loadtxt(tmp_path / "log").mean()

    (warning,) = about(rs.select(model, [1, 2], delta=0.5, seed=1), "not repeatable")
    assert "the answer may be wrong" in warning
    assert "holds" not in warning
