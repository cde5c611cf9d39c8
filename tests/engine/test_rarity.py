"""Rare events, skew, and the declarations that settle them."""

import numpy as np
import pytest

import simopt_rs as rs
from tests.benchmarks import hard_outputs, rare
from tests.helpers import assert_share_at_least

GUARANTEES = ["bayesian", "frequentist"]
EASY = rs.NormalSimulator([0, 9, 9, 9], correlation=0.5)


@pytest.mark.slow
@pytest.mark.parametrize("case", [list(rare.CASES)[k] for k in (0, 7)])
def test_an_event_that_decides_is_found(case):
    assert_share_at_least([not rare.trial(case, "bayesian", False, k)[0] for k in range(40)], 0.95)


@pytest.mark.parametrize(("first", "size"), [(3, 4), (30, 8)])
def test_a_small_jump_is_taken_as_a_sign_of_larger_ones(first, size):
    def model(design, scenario):
        jump = {first: size, 69: 300}.get(scenario.index % 70, 0)
        return scenario.rng(design).normal(0, 0.1) + (jump if design == "risky" else 1.5)

    assert rs.select(model, ["risky", "safe"], delta=0.1, seed=1).selected == ("safe",)


@pytest.mark.slow
def test_the_closest_rival_shows_up_bad_days_that_hide_in_shared_noise():
    def model(design, scenario):
        own = 12 * (scenario.index > 15 and scenario.index % 5 == 0) if design == "risky" else 1
        return scenario.rng("day").normal(0, 6) + scenario.rng(design).normal(0, 1.5) + own

    results = [
        rs.select(model, ["risky", "safe"], delta=0.1, controls=False, seed=k) for k in range(30)
    ]
    assert_share_at_least([each.selected == ("safe",) for each in results], 0.97)


@pytest.mark.slow
@pytest.mark.parametrize("guarantee", GUARANTEES)
@pytest.mark.parametrize("case", rare.CASES)
def test_hard_outputs(case, guarantee):
    bad, _, covered, held, _ = np.array(
        [rare.trial(case, guarantee, False, k) for k in range(60)]
    ).T
    assert_share_at_least(1 - bad, 0.92 if guarantee == "bayesian" else 0.95)
    assert_share_at_least(covered, 0.88)
    assert_share_at_least(held, 0.93)


@pytest.mark.parametrize(
    ("settings", "chance", "miss"),
    [
        ({}, 0.08, 0.05),
        ({"rare": 0.01, "alpha": 0.1}, 0.01, 0.1),
        ({"guarantee": "frequentist"}, 0.02, 0.0125),
        ({"target": rs.Best(4)}, None, None),
    ],
)
def test_the_selection_alone_runs_long_enough(settings, chance, miss):
    result = rs.select(EASY, delta=0.1, seed=1, **settings)
    if chance is None:  # Selecting everything claims nothing.
        assert result.counts.max() == 15
        return
    assert miss * 0.8 < (1 - chance) ** result.counts[0] <= miss
    assert result.counts[1:].max() <= 20
    assert f"1 in {int(1 / chance)} replications" in result.blind_spot
    assert not result.warnings


def test_presets_and_rare_of_1_stop_when_confident():
    assert rs.select(EASY, delta=0.1, rare=1, seed=1).simulations == 60
    assert rs.bayes_rs(delta=0.1).run(EASY, seed=1).simulations == 80


def test_a_budget_too_small_gives_an_answer_and_says_so():
    result = rs.select(EASY, delta=0.1, max_simulations=70, seed=1)
    assert (result.indices, result.counts.tolist()) == ((0,), [25, 15, 15, 15])
    assert "about 13 more" in " ".join(result.warnings)
    text = " ".join(str(result).split())
    assert "1 in 8 replications" in text
    assert (result.confidence > 0.95, result.converged) == (True, False)
    assert text.startswith("Provisionally selected")
    assert "NOT SURE: 70 simulations (seed 1) are too few to look for rare events" in text


def test_a_run_is_sure_if_its_limit_just_suffices_or_nobody_asked_it_to_look():
    assert rs.select(EASY, delta=0.1, max_simulations=83, seed=1).converged
    assert rs.select(EASY, delta=0.1, max_simulations=70, rare=1, seed=1).converged

    class AsSoonAsConfident(rs.StoppingRule):
        def should_stop(self, state):
            return state.confident

    result = rs.select(EASY, delta=0.1, stopping=AsSoonAsConfident(), seed=1)
    assert (result.simulations, result.converged) == (60, True)
    assert "no rare event has been overlooked" in result.warnings[0]


def test_an_analysis_is_held_to_rare_on_request():
    samples = rs.select(EASY, delta=0.1, rare=1, seed=1).samples
    plain, careful = rs.analyze(samples, delta=0.1), rs.analyze(samples, delta=0.1, rare=0.08)
    assert (plain.next_runs, plain.warnings) == ((), ())
    assert "1 in 5 replications" in plain.blind_spot
    assert careful.next_runs == (("0", tuple(range(15, 38))),)


def test_no_failure_in_a_few_replications_does_not_pass_in_silence():
    data = {"design": list("ab" * 10), "rep": np.arange(20) // 2, "cost": [1, 2] * 10}
    question = {"objective": "cost", "constraints": [rs.AtMost("fails", 0.01, tolerance=0.005)]}
    result = rs.analyze(data | {"fails": [0] * 20}, alternative="design", **question)
    assert "has the same" in " ".join(result.warnings)


def test_a_tie_is_said_never_to_be_settled():
    data = {"a": [1, 3, 2, 4], "b": [2, 2.5, 2, 3.6]}
    assert "a tie would never be settled" in " ".join(rs.analyze(data).warnings)
    assert not rs.analyze(data, delta=0.1).warnings


def test_a_jump_in_one_design_makes_claims_about_others_more_careful():
    rng = np.random.default_rng(0)
    table = rng.normal(size=(3, 30)) + np.array([[0], [1], [9]])
    calm = rs.analyze(rs.Samples(table), delta=0.1).confidence
    table[2, 7] += 60
    for independent in (False, True):
        assert rs.analyze(rs.Samples(table), delta=0.1, independent=independent).confidence < 0.6
    assert calm > 0.99


def test_a_published_procedure_is_warned_of_what_it_ignores():
    def model(x, scenario):
        return (
            x
            + scenario.rng(str(x)).normal()
            + scenario.rng().normal()
            + (scenario.index == 3) * 40 * (x == 9)
        )

    result = rs.bayes_rs(delta=0.1).run(rs.FunctionSimulator(model, [0, 1.5, 9]), seed=1)
    assert "jumps or a long tail" in " ".join(result.warnings)


@pytest.mark.slow
@pytest.mark.parametrize("guarantee", GUARANTEES)
@pytest.mark.parametrize("case", [list(rare.CASES)[k] for k in (0, 3, 4, 7, 9)])
def test_no_decision_depends_on_unit_or_origin(case, guarantee):
    case = rare.CASES[case]

    def run(unit, origin):
        class Converted(hard_outputs.Paged):
            def simulate_batch(self, design, scenarios):
                outputs = super().simulate_batch(design, scenarios)
                return {name: origin + unit * values for name, values in outputs.items()}

        settings = {"delta": abs(unit) * case.delta, "maximize": unit < 0, "max_simulations": 1200}
        if case.limit:
            limit, tolerance = origin + unit * case.limit[2], abs(unit) * case.limit[3]
            kind = rs.AtMost if unit > 0 else rs.AtLeast
            settings["constraints"] = [kind("limited", limit, tolerance=tolerance)]
        result = rs.select(
            Converted(case), objective="cost", guarantee=guarantee, seed=2, **settings
        )
        return result.indices, result.counts.tolist()

    assert run(1, 0) == run(0.01, 0) == run(-60, 1000)


def priced(design, scenario):
    return {"price": design, "wait": 10 / design + scenario.rng().standard_cauchy() % 1}


@pytest.mark.parametrize("guarantee", GUARANTEES)
def test_a_fixed_price_costs_few_runs_and_no_warning(guarantee):
    question = {"objective": "price", "constraints": [rs.AtMost("wait", 5, tolerance=0.1)]}
    result = rs.select(priced, [1, 2, 3, 4], delta=0.5, guarantee=guarantee, seed=1, **question)
    assert (result.selected, result.warnings) == ((3,), ())
    assert np.sort(result.counts)[-2] <= 25


def test_an_exact_output_needs_no_long_look_and_is_checked():
    result = rs.select(priced, [2, 1], objective="price", exact="price", n0=2, seed=1)
    assert (result.selected, result.confidence, result.simulations) == ((1,), 1, 4)
    with pytest.raises(
        rs.ModelError, match=r"scenario 1 .* for output 'wait'; it is declared exact"
    ):
        rs.select(priced, [2, 1], objective="wait", exact=["wait"], seed=1)


@pytest.mark.parametrize("guarantee", GUARANTEES)
def test_bounds_hold_values_and_intervals(guarantee):
    def late(chance, scenario):
        return scenario.rng().random() < chance

    settings = {"delta": 0.1, "guarantee": guarantee, "seed": 1}
    result = rs.select(late, [0.01, 0.5, 0.99], bounds={"value": (0, 1)}, **settings)
    assert result.selected == (0.01,)
    assert 0 <= result.intervals.min() <= result.intervals.max() <= 1
    assert result.distribution_free == (guarantee == "frequentist")
    with pytest.raises(rs.ModelError, match=r"returned 1; its bounds are 0 to 0\.5"):
        rs.select(late, [0.01, 0.5], bounds=(0, 0.5), **settings)


def test_bounds_cover_an_event_far_rarer_than_rare():
    def model(design, scenario):
        return 0.01 if design else scenario.rng().random() < 0.004

    settings = {"maximize": True, "delta": 0.001, "guarantee": "frequentist", "seed": 1}
    result = rs.select(
        lambda *a: -model(*a), [0, 1], bounds=(-1, 0), max_simulations=400, **settings
    )
    assert not result.converged


@pytest.mark.parametrize("guarantee", GUARANTEES)
def test_the_table_agrees_with_itself(guarantee):
    simulator = rs.NormalSimulator(np.arange(8) / 4, np.arange(1, 9), correlation=0.8)
    result = rs.select(simulator, delta=0.3, guarantee=guarantee, maximize=True, seed=1)
    assert np.ptp(result.counts) > 0
    assert result.differences(7)[:, 0] == pytest.approx(result.means - result.means[7])


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"rare": 0}, "rare must be"),
        ({"rare": 8}, "rare must be a probability"),
        ({"bounds": {"wait": (1, 0)}}, "upper bound"),
        ({"bounds": {"wait": (0, np.inf)}}, "upper bound"),
        ({"bounds": {"wait": 3}}, "must look like"),
        ({"bounds": {"wiat": (0, 99)}}, "wiat"),
        ({"exact": ["prize"]}, "prize"),
    ],
)
def test_refusals(settings, message):
    with pytest.raises(rs.Error, match=message):
        rs.select(priced, [1, 2], objective="wait", delta=1, **settings)
