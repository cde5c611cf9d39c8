import copy
import pickle

import numpy as np
import pytest
from scipy import stats

import simopt_rs as rs
from simopt_rs.core.random.distributions import DISTRIBUTIONS
from simopt_rs.core.random.luck import SHAPES, parts

#: Each method's arguments, and the same distribution in SciPy.
CALLS = {
    "random": ((), stats.uniform()),
    "uniform": ((2, 7), stats.uniform(2, 5)),
    "standard_normal": ((), stats.norm()),
    "normal": ((3, 2), stats.norm(3, 2)),
    "lognormal": ((1, 0.5), stats.lognorm(0.5, scale=np.e)),
    "standard_exponential": ((), stats.expon()),
    "exponential": ((4,), stats.expon(scale=4)),
    "standard_gamma": ((2.5,), stats.gamma(2.5)),
    "gamma": ((2.5, 3), stats.gamma(2.5, scale=3)),
    "chisquare": ((3,), stats.chi2(3)),
    "beta": ((2, 5), stats.beta(2, 5)),
    "triangular": ((1, 2, 5), stats.triang(0.25, 1, 4)),
    "weibull": ((1.5,), stats.weibull_min(1.5)),
    "logistic": ((1, 2), stats.logistic(1, 2)),
    "gumbel": ((1, 2), stats.gumbel_r(1, 2)),
    "integers": ((2, 7), stats.randint(2, 7)),
    "poisson": ((1.5,), stats.poisson(1.5)),
    "binomial": ((4, 0.6), stats.binom(4, 0.6)),
    "negative_binomial": ((3, 0.4), stats.nbinom(3, 0.4)),
    "geometric": ((0.3,), stats.geom(0.3)),
}


def total(scenario):
    return sum(value for name, value in scenario.luck().items() if parts(name)[1] not in SHAPES)


def assert_mean_zero(model, scenarios):
    lucks = []
    for index in range(scenarios):
        scenario = rs.Scenario(3, index)
        model(scenario.rng())
        lucks.append(scenario.luck())
    names = sorted(set().union(*lucks))
    table = np.array([[luck.get(name, 0) for name in names] for luck in lucks])
    table = table[:, (table != 0).sum(axis=0) > 100]
    assert table.size
    assert (np.abs(table.mean(axis=0)) < 4.2 * stats.sem(table)).all()


def test_every_law_is_tested():
    assert CALLS.keys() == DISTRIBUTIONS.keys()


@pytest.mark.parametrize("name", CALLS)
def test_laws_match_scipy(name):
    (arguments, oracle), law = CALLS[name], DISTRIBUTIONS[name]
    assert law.moments(*map(float, arguments)) == pytest.approx((oracle.mean(), oracle.std()))
    points = oracle.ppf([0.01, 0.2, 0.5, 0.9, 0.999])
    points = np.append(points, points[0] - 1) if law.whole else points
    assert law.cdf(points, *arguments) == pytest.approx(oracle.cdf(points))


@pytest.mark.parametrize("name", CALLS)
def test_draws_are_numpys_own_and_their_scores_add_up(name):
    (arguments, oracle), scenario = CALLS[name], rs.Scenario(1, 0)
    stream = scenario.rng()
    plain, drawn = np.random.Generator(copy.deepcopy(stream.bit_generator)), []
    keywords = dict(zip(DISTRIBUTIONS[name].parameters, arguments, strict=True))
    for size in [None] * 3 + [5, None, (4, 3), 0, 700] + [None] * 900 + [(2, 40)]:
        value = getattr(stream, name)(*arguments, size=size)
        expected = getattr(plain, name)(**keywords, size=size)
        assert type(value) is type(expected)
        assert np.array_equal(value, expected)
        drawn += np.ravel(value).tolist()
    assert total(scenario) == pytest.approx(
        ((np.array(drawn) - oracle.mean()) / oracle.std()).sum()
    )


@pytest.mark.parametrize("scenarios", [300, pytest.param(10_000, marks=pytest.mark.slow)])
@pytest.mark.parametrize("name", CALLS)
def test_luck_has_mean_zero_when_the_number_of_draws_depends_on_them(name, scenarios):
    arguments, oracle = CALLS[name]
    high = oracle.ppf(0.7)

    def model(rng):
        draw = getattr(rng, name)
        while draw(*arguments) < high:
            draw(*arguments, size=1 + 9 * int(draw(*arguments) < high))

    assert_mean_zero(model, scenarios)


@pytest.mark.slow
@pytest.mark.parametrize(
    "model",
    [
        lambda rng: rng.poisson(rng.gamma([1, 5, 0], 2)),
        lambda rng: [rng.exponential(scale=rng.uniform(1, 2)) for _ in range(rng.integers(60))],
        lambda rng: rng.integers(3, endpoint=True, size=4),
        lambda rng: rng.integers(1, [2, 9], None, np.uint8, True),
        lambda rng: rng.choice(["a", "b", "c"], p=[0.7, 0.2, 0.1]),
        lambda rng: rng.normal([1, 2], [0, 3]),
        lambda rng: rng.triangular(0, [0, 1], 1),
        lambda rng: rng.multivariate_normal([0, 1], [[1, 0.5], [0.5, 1]]),
        lambda rng: stats.gamma(2).rvs(3, random_state=rng),
    ],
)
def test_luck_has_mean_zero_for_calls_of_every_style(model):
    assert_mean_zero(model, 500)


def test_anything_else_passes_through():
    scenario = rs.Scenario(1, 0)
    stream = scenario.rng()
    stream.standard_cauchy(), stream.normal(5, 0), stream.lognormal(0, 40)
    assert scenario.luck() == {}
    assert isinstance(stream, np.random.Generator)
    assert pickle.loads(pickle.dumps(stream)).random() == stream.random()
    assert stream.spawn(1)[0].random() < 1
    with pytest.raises(ValueError, match="scale"):
        stream.exponential(-1)


def test_an_array_of_no_dimensions_has_the_luck_of_one_number():
    bare, single = rs.Scenario(1, 0), rs.Scenario(1, 0)
    assert bare.rng().normal(size=()).shape == ()
    single.rng().normal(size=1)
    assert bare.luck() == single.luck() != {}


def test_changing_an_array_afterwards_does_not_change_its_luck():
    scenario = rs.Scenario(1, 0)
    values = scenario.rng().standard_normal(5)
    expected = values.sum()
    values[:] = 9
    assert total(scenario) == pytest.approx(expected)


def test_a_stream_per_customer_makes_few_columns():
    scenario = rs.Scenario(1, 0)
    drawn = sum(scenario.rng(f"customer {k}").standard_normal() for k in range(500))
    assert total(scenario) == pytest.approx(drawn)
    assert len(scenario.luck()) < 100
