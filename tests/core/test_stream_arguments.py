"""Every recorded method, with arguments of every kind that NumPy accepts."""

import copy
import warnings
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import simopt_rs as rs
from simopt_rs.core.random.distributions import DISTRIBUTIONS
from simopt_rs.core.random.luck import SHAPES, parts

ORDINARY = [0, 1, 2, 7, 0.3, 0.5, 0.9, 2.5, 10.95, -0.5, -3.7, True]
EXTREME = [1e-320, 1e-200, 1e-12, 1e-3, 0.06, 0.26, 1e5, 1e12, 1e16, 2**62, 1e200, np.inf, np.nan]
SIZES = [None, None, None, 0, 1, 3, (), (0, 3), (3, 0), (2, 3), (4, 1), 70, (200, 3)]
STYLES = [
    lambda x: x,
    lambda x: x,
    lambda x: x,
    np.float64,
    np.array,
    Decimal,
    lambda x: [x],
    lambda x: (x, x, x),
    lambda x: np.array([x, x + 1, 2 * x]),
    lambda x: np.array([[x], [x + 1]]),
    lambda x: pd.Series([x, x, x]),
]


def pick(rng, options):
    return options[rng.integers(len(options))]


def random_call(name, rng):
    """Arguments and keywords, which NumPy may well refuse."""
    names = list(DISTRIBUTIONS[name].parameters)
    pool = pick(rng, [ORDINARY, ORDINARY + EXTREME])
    values = [pick(rng, pool) for _ in names]
    if name == "triangular":
        values.sort()
    values = [pick(rng, STYLES)(each) for each in values]
    keywords = dict(zip(names, values, strict=True)) | {"size": pick(rng, SIZES)}
    if name == "integers":
        keywords["endpoint"] = pick(rng, [False, True])
        keywords["dtype"] = pick(rng, [np.int64, np.uint8, np.int8, bool])
    if name.startswith(("standard", "random")):
        keywords["dtype"] = pick(rng, [np.float32, np.float64])
    arguments = [keywords.pop(each) for each in names[: rng.integers(len(names) + 1)]]
    if rng.random() < 0.2:
        keywords.pop(pick(rng, list(keywords)))
    return arguments, keywords


def accepted_calls(name, count, seed):
    rng, calls = np.random.default_rng(seed), []
    while len(calls) < count:
        arguments, keywords = random_call(name, rng)
        try:
            with warnings.catch_warnings(action="error"):
                getattr(np.random.default_rng(0), name)(*arguments, **keywords)
        except (ValueError, TypeError, ArithmeticError, Warning):
            continue
        calls.append((arguments, keywords))
    return calls


@pytest.mark.parametrize("name", DISTRIBUTIONS)
def test_draws_equal_a_plain_generators(name):
    scenario = rs.Scenario(1, 0)
    stream = scenario.rng()
    plain = np.random.Generator(copy.deepcopy(stream.bit_generator))
    with warnings.catch_warnings(action="error"):
        for arguments, keywords in accepted_calls(name, 300, seed=1):
            value = getattr(stream, name)(*arguments, **keywords)
            expected = getattr(plain, name)(*arguments, **keywords)
            assert type(value) is type(expected)
            np.testing.assert_array_equal(value, expected, strict=True)
        assert scenario.luck()


@pytest.mark.parametrize(
    ("calls", "scenarios"), [(6, 150), pytest.param(50, 400, marks=pytest.mark.slow)]
)
@pytest.mark.parametrize("name", DISTRIBUTIONS)
def test_luck_has_mean_zero(name, calls, scenarios):
    for arguments, keywords in accepted_calls(name, calls, seed=2):
        table = np.zeros((scenarios, 1 + len(SHAPES)))
        for index, row in enumerate(table):
            scenario = rs.Scenario(2, index)
            getattr(scenario.rng(), name)(*arguments, **keywords)
            for column, value in scenario.luck().items():
                part = parts(column)[1]
                row[SHAPES.index(part) if part in SHAPES else -1] += value
        # A score's variance is 1, which a sample of a very skewed one understates.
        errors = np.maximum(stats.sem(table), scenarios**-0.5)
        assert (np.abs(table.mean(axis=0)) < 4.7 * errors).all(), (arguments, keywords)


@pytest.mark.parametrize(
    ("draw", "oracle"),
    [
        (lambda rng: rng.binomial(100.95, 0.5), stats.binom(100, 0.5)),
        (lambda rng: rng.binomial([100.95], 0.5), stats.binom(100, 0.5)),
        (lambda rng: rng.binomial(100.95, 0.5, size=600), stats.binom(100, 0.5)),
        (lambda rng: rng.integers(5.9), stats.randint(0, 5)),
        (lambda rng: rng.integers(-2.5, 3.5, size=9), stats.randint(-2, 3)),
        (lambda rng: rng.integers(-3.5, -0.5, endpoint=True), stats.randint(-3, 1)),
        (lambda rng: rng.integers(200, 255, 9, np.uint8, True), stats.randint(200, 256)),
    ],
)
def test_a_score_is_by_the_law_that_numpy_really_uses(draw, oracle):
    scenario = rs.Scenario(1, 0)
    expected = np.sum((draw(scenario.rng()) - oracle.mean()) / oracle.std())
    scores = [value for name, value in scenario.luck().items() if parts(name)[1] not in SHAPES]
    assert sum(scores) == pytest.approx(expected)


@pytest.mark.parametrize("size", [None, 4, 600])
@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("gamma", (1e-4, 1)),
        ("beta", (1e-3, 1e-3)),
        ("weibull", (0.01,)),
        ("lognormal", (0, 6)),
        ("normal", (1e17, 1)),
        ("exponential", (1e-320,)),
        ("geometric", (1e-25,)),
        ("poisson", (1e17,)),
        ("integers", (2**62, 2**62 + 5)),
    ],
)
def test_draws_that_floats_cannot_follow_have_no_luck(name, arguments, size):
    scenario = rs.Scenario(1, 0)
    getattr(scenario.rng(), name)(*arguments, size=size)
    assert scenario.luck() == {}


def test_changing_a_parameter_afterwards_does_not_change_the_luck():
    changed, untouched = rs.Scenario(1, 0), rs.Scenario(1, 0)
    well, chances = np.array([50, 60]), [0.2, 0.4]
    untouched.rng().binomial(well.copy(), chances.copy())
    well -= changed.rng().binomial(well, chances)
    chances[0] = 0.9
    assert changed.luck() == untouched.luck()


def test_streams_of_one_source_draw_the_same_and_share_their_luck():
    pooled, apart = rs.Scenario(1, 0), rs.Scenario(1, 0)
    for name in ("ann", "bob"):
        assert pooled.rng(name, source="customers").random() == apart.rng(name).random()
    assert {parts(name)[0] for name in pooled.luck()} == {"customers"}


@pytest.mark.parametrize(
    ("settings", "recorded"),
    [({}, True), ({"controls": False}, False), ({"guarantee": "frequentist"}, False)],
)
def test_a_run_that_has_no_use_for_luck_draws_the_same_from_numpys_own_class(settings, recorded):
    kinds = set()

    def model(design, scenario):
        kinds.add(type(scenario.rng()))
        return design + scenario.rng().normal()

    result = rs.select(model, [0, 5], delta=1, seed=1, verify=False, **settings)
    assert (kinds == {np.random.Generator}) != recorded
    assert result.samples[0][3] == rs.Scenario(1, 3).rng().normal()
