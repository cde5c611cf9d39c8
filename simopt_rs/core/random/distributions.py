"""The distributions whose draws a stream records, under the argument names of NumPy's methods.

Each function takes numbers or arrays. `moments` gives the mean and the standard deviation, and
`cdf` the probability of at most x.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import scipy  # Loads scipy.special at first use.

#: A spread below this share of the mean is lost in rounding.
_RESOLUTION = 1e-9
#: Squares of numbers beyond this, or below its inverse, come close to the range of a float.
_HUGE = 1e100
_LARGEST_COUNT = 1e9
_LEAST_SHAPE = 0.05


class Distribution(NamedTuple):
    #: The parameters in their order, with their defaults.
    parameters: dict[str, Any]
    moments: Callable[..., tuple[Any, Any]]
    cdf: Callable[..., Any]
    #: Whether it draws whole numbers.
    whole: bool = False
    #: The parameters for which NumPy's draws are faithful. Beyond them draws underflow or
    #: saturate, or the mean rests on values that no run will see.
    faithful: Callable[..., Any] = lambda *parameters: True

    def standard(self, *parameters: Any) -> tuple[Any, Any, Any]:
        """The mean, the standard deviation, and whether draws can be scored by them."""
        mean, sd = self.moments(*parameters)
        resolved = (sd > _RESOLUTION * abs(mean)) & (sd > 1 / _HUGE) & (sd < _HUGE)
        return mean, sd, resolved & self.faithful(*parameters)


def _truncated(x: Any) -> Any:
    """NumPy takes a float where it needs a whole number, and rounds it towards zero."""
    if isinstance(x, float):
        return math.modf(x)[1]
    return np.trunc(x)


def _normal_cdf(z: Any) -> Any:
    # Workers that draw only scalars are spared the import.
    if isinstance(z, float):
        return math.erfc(-z * 0.5**0.5) / 2
    return scipy.special.ndtr(z)


def _integer_range(low: Any, high: Any, endpoint: Any) -> tuple[Any, Any]:
    """The first value, and how many there are."""
    first = _truncated(low)
    return first, _truncated(high) + endpoint - first


def _integer_moments(low: Any, high: Any, endpoint: Any = 0) -> tuple[Any, Any]:
    first, count = _integer_range(low, high, endpoint)
    return first + (count - 1) / 2, (abs(count * count - 1) / 12) ** 0.5


def _integer_cdf(x: Any, low: Any, high: Any, endpoint: Any = 0) -> Any:
    first, count = _integer_range(low, high, endpoint)
    return (x - first + 1) / count


def _binomial_moments(n: Any, p: Any) -> tuple[Any, Any]:
    mean = _truncated(n) * p
    return mean, (mean * (1 - p)) ** 0.5


def _binomial_cdf(x: Any, n: Any, p: Any) -> Any:
    failures = _truncated(n) - x
    more = scipy.special.betainc(x + 1, np.maximum(failures, 1), p)
    return 1 - more * (failures > 0)


def _lognormal_moments(mean: Any, sigma: Any) -> tuple[Any, Any]:
    average = np.e ** (mean + sigma * sigma / 2)
    return average, average * (np.e ** (sigma * sigma) - 1) ** 0.5


def _triangular_moments(a: Any, m: Any, b: Any) -> tuple[Any, Any]:
    variance = ((b - a) ** 2 - (m - a) * (b - m)) / 18
    return (a + m + b) / 3, variance**0.5


def _triangular_cdf(x: Any, a: Any, m: Any, b: Any) -> Any:
    rising = x < m  # As a factor it picks the side, for numbers and arrays alike.
    end = b + rising * (a - b)
    tail = (x - end) ** 2 / ((b - a) * abs(m - end) + 1e-300)
    return 1 - tail + rising * (2 * tail - 1)


def _weibull_moments(a: Any) -> tuple[Any, Any]:
    mean = scipy.special.gamma(1 + 1 / a)
    return mean, abs(scipy.special.gamma(1 + 2 / a) - mean * mean) ** 0.5


def _counted(cdf: Callable[..., Any]) -> Callable[..., Any]:
    """SciPy's special functions give NaN below zero, where the probability is 0."""
    return lambda x, *parameters: (x >= 0) * cdf(abs(x), *parameters)


DISTRIBUTIONS = {
    "random": Distribution({}, moments=lambda: (0.5, 12**-0.5), cdf=lambda x: x),
    "uniform": Distribution(
        {"low": 0.0, "high": 1.0},
        moments=lambda a, b: ((a + b) / 2, (b - a) / 12**0.5),
        cdf=lambda x, a, b: (x - a) / (b - a),
    ),
    "standard_normal": Distribution({}, moments=lambda: (0.0, 1.0), cdf=_normal_cdf),
    "normal": Distribution(
        {"loc": 0.0, "scale": 1.0},
        moments=lambda mean, sd: (mean, sd),
        cdf=lambda x, mean, sd: _normal_cdf((x - mean) / sd),
    ),
    "lognormal": Distribution(
        {"mean": 0.0, "sigma": 1.0},
        moments=_lognormal_moments,
        cdf=lambda x, mean, sigma: _normal_cdf((np.log(x) - mean) / sigma),
        faithful=lambda _, sigma: (sigma > 1e-7) & (sigma <= 2),
    ),
    "standard_exponential": Distribution(
        {}, moments=lambda: (1.0, 1.0), cdf=lambda x: 1 - np.e**-x
    ),
    "exponential": Distribution(
        {"scale": 1.0},
        moments=lambda scale: (scale, scale),
        cdf=lambda x, scale: 1 - np.e ** (-x / scale),
    ),
    "standard_gamma": Distribution(
        {"shape": None},
        moments=lambda shape: (shape, shape**0.5),
        cdf=lambda x, shape: scipy.special.gammainc(shape, x),
        faithful=lambda shape: (shape >= _LEAST_SHAPE) & (shape <= _LARGEST_COUNT),
    ),
    "gamma": Distribution(
        {"shape": None, "scale": 1.0},
        moments=lambda shape, scale: (shape * scale, shape**0.5 * scale),
        cdf=lambda x, shape, scale: scipy.special.gammainc(shape, x / scale),
        faithful=lambda shape, _: (shape >= _LEAST_SHAPE) & (shape <= _LARGEST_COUNT),
    ),
    "chisquare": Distribution(
        {"df": None},
        moments=lambda df: (df, (2 * df) ** 0.5),
        cdf=lambda x, df: scipy.special.chdtr(df, x),
        faithful=lambda df: (df >= 2 * _LEAST_SHAPE) & (df <= _LARGEST_COUNT),
    ),
    "beta": Distribution(
        {"a": None, "b": None},
        moments=lambda a, b: (a / (a + b), (a * b / (a + b + 1)) ** 0.5 / (a + b)),
        cdf=lambda x, a, b: scipy.special.betainc(a, b, x),
        faithful=lambda a, b: (a >= 0.2) & (b >= 0.2) & (a + b <= _LARGEST_COUNT),
    ),
    "triangular": Distribution(
        {"left": None, "mode": None, "right": None},
        moments=_triangular_moments,
        cdf=_triangular_cdf,
    ),
    "weibull": Distribution(
        {"a": None},
        moments=_weibull_moments,
        cdf=lambda x, a: 1 - np.e ** -(x**a),
        faithful=lambda a: (a >= 0.25) & (a <= 1e6),
    ),
    "logistic": Distribution(
        {"loc": 0.0, "scale": 1.0},
        moments=lambda mean, scale: (mean, scale * np.pi / 3**0.5),
        cdf=lambda x, mean, scale: scipy.special.expit((x - mean) / scale),
    ),
    "gumbel": Distribution(
        {"loc": 0.0, "scale": 1.0},
        moments=lambda mode, scale: (mode + scale * np.euler_gamma, scale * np.pi / 6**0.5),
        cdf=lambda x, mode, scale: np.exp(-np.exp((mode - x) / scale)),
    ),
    "integers": Distribution(
        {"low": None, "high": None}, moments=_integer_moments, cdf=_integer_cdf, whole=True
    ),
    "poisson": Distribution(
        {"lam": 1.0},
        moments=lambda mean: (mean, mean**0.5),
        cdf=_counted(lambda x, mean: scipy.special.pdtr(x, mean)),
        whole=True,
        faithful=lambda mean: mean <= _LARGEST_COUNT,
    ),
    "binomial": Distribution(
        {"n": None, "p": None},
        moments=_binomial_moments,
        cdf=_counted(_binomial_cdf),
        whole=True,
        faithful=lambda n, _: n <= _LARGEST_COUNT,
    ),
    "negative_binomial": Distribution(
        {"n": None, "p": None},
        moments=lambda n, p: (n * (1 - p) / p, (n * (1 - p)) ** 0.5 / p),
        cdf=_counted(lambda x, n, p: scipy.special.betainc(n, x + 1, p)),
        whole=True,
        faithful=lambda n, p: (n >= _LEAST_SHAPE) & (n <= p * _LARGEST_COUNT),
    ),
    "geometric": Distribution(
        {"p": None},
        moments=lambda p: (1 / p, (1 - p) ** 0.5 / p),
        cdf=lambda x, p: 1 - (1 - p) ** x,
        whole=True,
        faithful=lambda p: p >= 1 / _LARGEST_COUNT,
    ),
}
