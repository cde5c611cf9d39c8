"""Questions about percentiles, tails, spreads, shares and ratios."""

import numpy as np
import pytest
from scipy import stats

import simopt_rs as rs
from tests.benchmarks import statistic_problems
from tests.helpers import assert_share_at_least

RNG = np.random.default_rng(1)
X, Y = RNG.lognormal(0, 0.5, 400), RNG.gamma(9, 1, 400)
#: Customers of one day are alike, and busy days have more of them.
DAYS = [busy * RNG.exponential(1, RNG.poisson(8 * busy)) for busy in RNG.gamma(2, 0.5, 300)]


def analysed(rows, **question):
    def model(_, scenario):
        return rows[scenario.index]

    procedure = rs.Procedure(n0=len(rows), stopping=rs.MaxSimulations(len(rows)), **question)
    return procedure.run(rs.FunctionSimulator(model, [0]), seed=1, verify=False)


def error_of(result, name):
    values = result.samples_of(name)[0]
    return values.std(ddof=1) / np.sqrt(len(values))


def bootstrap_error(statistic, size):
    rng = np.random.default_rng(2)
    return np.std([statistic(rng.integers(size, size=size)) for _ in range(500)])


OF_NUMBERS = {
    "p90(x)": lambda k: stats.mstats.hdquantiles(X[k], 0.9)[0],
    "p25(x)": lambda k: stats.mstats.hdquantiles(X[k], 0.25)[0],
    "tail90(x)": lambda k: np.sort(X[k])[-40:].mean(),
    "tail10(x)": lambda k: np.sort(X[k])[:40].mean(),
    "sd(x)": lambda k: X[k].std(ddof=1),
    "share(x > 1.5)": lambda k: (X[k] > 1.5).mean(),
    "x / y": lambda k: X[k].mean() / Y[k].mean(),
    "sd(x) / x": lambda k: X[k].std(ddof=1) / X[k].mean(),
}


@pytest.mark.parametrize("name", OF_NUMBERS)
def test_the_estimate_is_the_textbook_one_and_its_error_the_bootstraps(name):
    result = analysed([{"x": x, "y": y} for x, y in zip(X, Y, strict=True)], objective=name)
    assert result.averages()[0] == pytest.approx(OF_NUMBERS[name](np.arange(400)), rel=1e-6)
    assert error_of(result, name) == pytest.approx(bootstrap_error(OF_NUMBERS[name], 400), rel=0.3)


OF_CUSTOMERS = {
    "value": np.mean,
    "p90(value)": lambda x: np.quantile(x, 0.9),
    "tail95(value)": lambda x: x[x > np.quantile(x, 0.95)].mean(),
    "sd(value)": np.std,
    "share(value <= 1)": lambda x: (x <= 1).mean(),
}


@pytest.mark.parametrize("name", OF_CUSTOMERS)
def test_customers_are_pooled_and_the_error_is_that_of_whole_days(name):
    def of_days(days):
        return OF_CUSTOMERS[name](np.concatenate([DAYS[k] for k in days]))

    result = analysed(DAYS, objective=name)
    assert result.averages()[0] == pytest.approx(of_days(range(300)), rel=0.01)
    assert error_of(result, name) == pytest.approx(bootstrap_error(of_days, 300), rel=0.25)


@pytest.mark.parametrize("name", ["p90(value)", "tail10(value)", "sd(value)"])
@pytest.mark.parametrize("unit", [1e-30, 1e30])
def test_units_change_nothing(name, unit):
    scaled, plain = (analysed([u * day for day in DAYS[:60]], objective=name) for u in (unit, 1))
    assert scaled.estimates() / unit == pytest.approx(plain.estimates(), rel=1e-6)


def project(plan, scenario):
    """The plan with the lowest mean has the highest percentile."""
    mean, spread = plan
    days = mean + spread * scenario.rng("weather").normal(size=5)
    return {"days": days[0], "sites": days, "cost": 100 - 10 * spread}


PLANS = [(10, 4), (12, 1), (13, 2), (16, 0.5)]
P90 = np.array([mean + stats.norm.ppf(0.9) * spread for mean, spread in PLANS])


@pytest.mark.parametrize("output", ["days", "sites"])
@pytest.mark.parametrize(
    ("target", "indices"),
    [(rs.Best(), (1,)), (rs.Rank(2), (1, 0)), (rs.Span(), (1, 3)), (rs.Median(), (0, 2))],
)
def test_every_target_serves(output, target, indices):
    result = rs.select(project, PLANS, objective=f"p90({output})", target=target, delta=0.3, seed=1)
    assert (result.indices, result.converged) == (indices, True)


def test_in_a_constraint_a_sum_and_a_pareto_set():
    limit = rs.AtMost("p90(sites)", 14, tolerance="2%")
    assert rs.select(
        project, PLANS, objective="cost", constraints=limit, delta=1, seed=1
    ).indices == (1,)
    total = rs.select(project, PLANS, objective={"p90(days)": 1, "cost": 0.2}, delta=0.5, seed=1)
    assert total.indices == (0,)
    assert total.averages() == pytest.approx(
        total.averages("p90(days)") + 0.2 * total.averages("cost")
    )
    goals = [rs.Minimize("mean(sites)", delta=0.2), rs.Minimize("sd(sites)", delta="10%")]
    assert set(rs.select(project, PLANS, objectives=goals, seed=1).indices) == {0, 1, 3}


@pytest.mark.parametrize(
    "preset", [rs.bayes_rs, pytest.param(rs.kn_plus_plus, marks=pytest.mark.slow)]
)
def test_other_posteriors_and_allocators_need_not_know(preset):
    procedure = preset(delta=0.3, objective="p90(days)")
    assert procedure.run(rs.FunctionSimulator(project, PLANS), seed=1).indices == (1,)


def test_a_run_sees_the_tail_before_it_claims_anything():
    def model(shift, scenario):
        return shift + scenario.rng().random()

    assert rs.select(model, [0, 9], objective="p99(value)", delta=1, seed=1).counts.min() >= 300
    short = rs.select(model, [0, 9], objective="p99(value)", max_simulations=100, seed=1)
    assert (short.confidence, short.contenders) == (0, (0, 1))
    assert np.isnan(short.intervals).all()
    assert "has 50, and needs about 300" in short.warnings[0]
    assert [len(each.replications) for each in rs.analyze(short).next_runs] == [250, 250]


def test_the_table_calls_no_percentile_an_average_and_no_rough_one_exact():
    limit = rs.AtMost("p95(days)", 15, tolerance=0.3)
    question = {"objective": "cost", "exact": "cost", "constraints": limit, "delta": 1}
    result = rs.select(project, PLANS, seed=1, **question)
    text = " ".join(result.summary(full=True).split())
    assert np.isnan(result.estimates("p95(days)")[3, 1:]).all()
    assert "Where p95(days) has no margin" in text
    assert "adjusted p95(days) plain estimate" in text
    assert "no margin" not in str(rs.select(project, PLANS, objective="p80(days)", delta=1, seed=1))


def test_customers_who_are_all_alike_count_as_one():
    def model(alike, scenario):
        return np.resize(scenario.rng().random(1 if alike else 200), 200)

    counts = [
        rs.select(model, [alike], objective="p98(value)", delta=1, seed=1).simulations
        for alike in (False, True)
    ]
    assert counts[0] < 50 < 100 < counts[1]


def test_the_frequentist_guarantee_says_what_it_does_not_prove():
    settings = {"delta": 0.2, "guarantee": "frequentist", "seed": 1}
    pooled = rs.select(
        project, PLANS[:2], objective="sites", bounds={"sites": (-99, 99)}, **settings
    )
    assert (pooled.approximate, pooled.distribution_free) == (True, False)
    assert "does not cover sites" in " ".join(pooled.warnings)
    share = rs.select(project, PLANS[:2], objective="share(days > 14)", **settings)
    assert (share.approximate, share.distribution_free) == (False, True)


@pytest.mark.parametrize(
    ("output", "objective", "message"),
    [
        (lambda s: 0, "cost / y", "denominator 'y' that may be zero"),
        (lambda s: (-1) ** s.index, "cost / y", "denominator 'y' that may be zero"),
        (lambda s: [], "p50(y)", "only empty lists for 'y'"),
    ],
)
def test_a_statistic_without_a_value_is_refused_and_never_selected(output, objective, message):
    def model(odd, scenario):
        return {"cost": 1 + scenario.rng().random(), "y": output(scenario) if odd else 1}

    with pytest.raises(rs.InputError, match=message) as caught:
        rs.select(model, [True, False], objective=objective, delta=0.1, seed=1)
    so_far = caught.value.result
    assert (so_far.indices, so_far.confidence) == ((1,), 0)
    assert np.isnan(so_far.means[0])


def test_a_denominator_may_be_zero_on_most_scenarios():
    def model(price, scenario):
        return {"cost": price, "sold": scenario.rng().poisson(0.3)}

    result = rs.select(model, [3, 6], objective="cost / sold", delta=1, seed=1)
    assert result.indices == (0,)
    assert result.intervals[0, 0] < 10 < result.intervals[0, 1]


@pytest.mark.parametrize("sign", [1, -1])
def test_a_percentage_is_of_the_best_feasible_value(sign):
    def model(x, scenario):
        return {"value": sign * (x + scenario.rng(str(x)).normal(0, 2)), "size": x}

    limit = rs.AtLeast("size", 200, tolerance="1%")
    question = {"objective": "value", "constraints": limit, "exact": "size", "maximize": sign < 0}
    result = rs.select(model, [10, 200, 200.5, 900], delta="1%", seed=1, **question)
    assert limit.tolerance == 2
    assert 1.97 < result.objectives[0].delta < 2.01
    assert "delta = 1% (2)" in " ".join(str(result).split())


@pytest.mark.parametrize("delta", ["1", "one%", "-1%", "100%", "%", "nan%"])
def test_a_faulty_percentage_is_refused_at_once(delta):
    with pytest.raises(rs.InputError, match="percentage below 100"):
        rs.Procedure(delta=delta)


def test_a_percentage_of_zero_is_refused():
    with pytest.raises(rs.InputError, match="of a limit of 0"):
        rs.AtMost("wait", 0, tolerance="1%")
    with pytest.raises(rs.InputError, match="may be zero"):
        rs.select(rs.NormalSimulator([0, 0, 0, 0]), delta="1%", seed=1)


@pytest.mark.slow
@pytest.mark.parametrize("name", statistic_problems.STATISTICS)
@pytest.mark.parametrize(("law", "lists"), [("normal", False), ("skewed", True)])
def test_the_confidence_and_the_intervals_hold(name, law, lists):
    trials = [statistic_problems.trial(law, name, lists, seed) for seed in range(500, 540)]
    bad, _, covered, _ = np.array(trials).T
    assert_share_at_least(1 - bad, 0.95)
    assert_share_at_least(covered, 0.95)
