"""Every routed function draws from the same distribution as the function that it replaces."""

import random

import numpy as np
import pytest
import simpy
from scipy import stats

import simopt_rs as rs
from simopt_rs.simulators.routing import numpy_random, python_random

COUNT = 1500
#: Some 250 comparisons are made, and this keeps a false alarm among them unlikely.
LEVEL = 2e-5

PYTHON = {
    "betavariate": [(2, 5), (0.5, 0.5)],
    "binomialvariate": [(8, 0.3), (200, 0.4)],
    "choice": [([1, 5, 5, 9],)],
    "choices": [([1, 2, 3], [5, 1, 2])],
    "expovariate": [(0.25,), (-2,)],
    "gammavariate": [(2.5, 3), (0.4, 1)],
    "gauss": [(3, 2)],
    "getrandbits": [(3,), (70,)],
    "lognormvariate": [(1, 0.5)],
    "normalvariate": [(3, 2), ()],
    "paretovariate": [(3,)],
    "randbytes": [(2,)],
    "randint": [(2, 7), (0, 3 * 2**40)],
    "random": [()],
    "randrange": [(10, 30, 3)],
    "sample": [(range(9), 3)],
    "shuffle": [(list(range(5)),)],
    "triangular": [(1, 5, 2)],
    "uniform": [(2, 7)],
    "vonmisesvariate": [(1, 2)],
    "weibullvariate": [(3, 1.5)],
}


def each_with(names, calls):
    return dict.fromkeys(names, calls)


NUMPY = {
    **each_with(["rand", "randn"], [(), (2, 3)]),
    **each_with(["random", "random_sample", "standard_normal"], [(), (3,)]),
    **each_with(["standard_cauchy", "standard_exponential", "tomaxint"], [()]),
    **each_with(["chisquare", "pareto", "power", "rayleigh", "standard_t"], [(3.0,)]),
    **each_with(["standard_gamma", "weibull", "zipf"], [(2.5,)]),
    **each_with(["beta", "f", "gamma", "gumbel", "laplace", "logistic"], [(2, 5)]),
    **each_with(["noncentral_chisquare", "vonmises", "wald", "random_integers"], [(2, 5)]),
    **each_with(["integers", "randint"], [(6,), (2, 7), (2, 7, 3)]),
    **each_with(["geometric", "logseries"], [(0.3,)]),
    **each_with(["permutation", "permuted", "shuffle"], [(list(range(5)),)]),
    "binomial": [(8, 0.3)],
    "bytes": [(2,)],
    "choice": [([1, 5, 9], None, True, [0.6, 0.1, 0.3]), (7, 2, False)],
    "dirichlet": [([1, 2, 3],)],
    "exponential": [(), (4,), (np.array([1, 9]),)],
    "hypergeometric": [(5, 7, 4)],
    "lognormal": [(1, 0.5)],
    "multinomial": [(6, [0.5, 0.2, 0.3])],
    "multivariate_hypergeometric": [([4, 5, 6], 5)],
    "multivariate_normal": [([0, 1], [[1, 0.8], [0.8, 2]])],
    "negative_binomial": [(3, 0.4)],
    "noncentral_f": [(3, 9, 2)],
    "normal": [(3, 2)],
    "poisson": [(1.5,), (40,)],
    "triangular": [(1, 2, 5)],
    "uniform": [(2, 7)],
}


def routed(function):
    simulator = rs.FunctionSimulator(lambda *_: function(), seed_globals="split")
    return simulator.simulate(None, rs.Scenario(1, 0))


def draws(generator, name, arguments):
    values = []
    for _ in range(COUNT):
        own = [list(each) if isinstance(each, list) else each for each in arguments]
        value = getattr(generator, name)(*own)
        values.append(own[0] if value is None else value)
    return values


def assert_alike(ours, theirs):
    assert (type(ours[0]), np.shape(ours[0])) == (type(theirs[0]), np.shape(theirs[0]))
    first, second = (
        np.array([list(v) if isinstance(v, bytes) else v for v in values], float).reshape(COUNT, -1)
        for values in (ours, theirs)
    )
    weights = np.arange(first.shape[1]) + 1.0
    first, second = first @ weights, second @ weights
    assert stats.ks_2samp(first, second, method="asymp").pvalue > LEVEL
    assert stats.spearmanr(first[1:], first[:-1]).pvalue > LEVEL


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize(
    ("make", "original", "names", "table"),
    [
        (lambda: random, random.Random(1), python_random.DRAWS, PYTHON),
        (
            lambda: np.random.mtrand._rand,
            np.random.RandomState(1),
            numpy_random.LEGACY_DRAWS,
            NUMPY,
        ),
        (
            lambda: np.random.default_rng(1),
            np.random.default_rng(1),
            numpy_random.GENERATOR_DRAWS,
            NUMPY,
        ),
    ],
    ids=["random", "numpy.random", "Generator"],
)
def test_every_function_keeps_its_law_type_and_independence(make, original, names, table):
    calls = [(name, arguments) for name in names for arguments in table[name]]
    ours = routed(lambda: [draws(make(), *call) for call in calls])
    for call, values in zip(calls, ours, strict=True):
        print(call)
        assert_alike(values, draws(original, *call))


def test_a_site_whose_parameters_change_follows_them():
    def model():
        scales = [1, 1, 1, 10] * COUNT
        return (
            [np.random.exponential(scale=scale) / scale for scale in scales],
            [stats.gamma.cdf(random.gammavariate(scale, 1), scale) for scale in scales[:800]],
            [np.random.uniform(5, 2) for _ in range(COUNT)],
        )

    exponential, quantiles, backwards = routed(model)
    assert stats.kstest(exponential, "expon").pvalue > LEVEL
    assert stats.kstest(quantiles, "uniform").pvalue > LEVEL
    assert stats.kstest(backwards, stats.uniform(2, 3).cdf).pvalue > LEVEL


FROZEN = stats.norm(3, 2)


def test_scipy_keeps_its_laws_and_gets_a_stream_per_site():
    def model(extra):
        stats.expon.rvs(size=extra)
        return (
            FROZEN.rvs(COUNT),
            stats.gamma.rvs(2, size=COUNT, random_state=5),
            stats.multivariate_normal.rvs([0, 0], size=COUNT)[:, 0],
        )

    simulator = rs.FunctionSimulator(lambda extra, _: model(extra), seed_globals="split")
    found = simulator.simulate(1, rs.Scenario(1, 0))
    for values, law in zip(found, [FROZEN, stats.gamma(2), stats.norm], strict=True):
        assert stats.kstest(values, law.cdf).pvalue > LEVEL
    assert np.array_equal(found, simulator.simulate(9, rs.Scenario(1, 0)))
    assert not np.isin(found, simulator.simulate(1, rs.Scenario(1, 1))).any()
    assert FROZEN.random_state is np.random.mtrand._rand


@pytest.mark.slow
def test_entities_never_share_a_number_and_their_luck_has_mean_zero():
    def model(_, scenario):
        env, values = simpy.Environment(), []

        def customer():
            yield env.timeout(random.expovariate(0.5))
            while not values or values[-1] > 0.7:  # How many draws there are depends on them.
                values.append(random.expovariate(1))
                yield env.timeout(values[-1])
            values.append(random.expovariate(1))

        def door():
            while True:
                env.process(customer())
                yield env.timeout(random.expovariate(1))

        env.process(door())
        env.run(until=8)
        return values

    simulator = rs.FunctionSimulator(model, seed_globals="split")
    scenarios = [rs.Scenario(1, index) for index in range(1000)]
    values = [value for each in scenarios for value in simulator.simulate(None, each)]
    assert len(set(values)) == len(values)
    assert stats.kstest(values, "expon").pvalue > LEVEL
    lucks = [each.luck() for each in scenarios]
    for name in lucks[0]:
        assert stats.ttest_1samp([luck.get(name, 0) for luck in lucks], 0).pvalue > 1e-4, name
