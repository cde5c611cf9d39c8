"""Ten designs whose statistics are known, with the runner-up just over δ behind."""

from functools import cache

import numpy as np
from scipy import special

import simopt_rs as rs

#: Each turns a standard normal number into a design's output. A larger size is worse.
LAWS = {
    "normal": lambda z, size: size * (2 + z),
    "skewed": lambda z, size: size * np.exp(0.8 * z),
    # Whole numbers, of which about 60 % are zero.
    "many zeros": lambda z, size: np.floor(-6 * size * np.log(special.ndtr(-z) / 0.47)).clip(0),
}
#: Each works along the last axis.
STATISTICS = {
    "p90(x)": lambda x, y: np.quantile(x, 0.9, axis=-1, method="inverted_cdf"),
    "tail90(x)": lambda x, y: np.sort(x)[..., -(x.shape[-1] // 10) :].mean(axis=-1),
    "sd(x)": lambda x, y: x.std(axis=-1, ddof=1),
    "share(x > 2.5)": lambda x, y: (x > 2.5).mean(axis=-1),
    "x / y": lambda x, y: x.mean(axis=-1) / y.mean(axis=-1),
}
SIZES = 1.12 ** np.arange(10)
#: The share of the normal numbers' variance that designs have in common, and that the customers
#: of one replication have.
COMMON, DAY = 0.6, 0.3
CUSTOMERS, PAGE = 20, 64


@cache
def truths(law, statistic):
    """From a fine grid of the normal distribution, with no use of the package."""
    z = special.ndtri((np.arange(200_000) + 0.5) / 200_000)
    return np.array([STATISTICS[statistic](LAWS[law](z, s), denominator(z)) for s in SIZES])


def delta(law, statistic):
    gaps = truths(law, statistic) - truths(law, statistic).min()
    return 0.95 * gaps[gaps > 0].min()


def denominator(z):
    return 1 + special.ndtr(z) ** 2


class Designs(rs.Simulator):
    """It draws a page of scenarios at a time for speed, and so has no luck to use."""

    def __init__(self, law, lists, seed):
        self.alternatives = range(len(SIZES))
        self.law, self.lists, self.seed, self.pages = LAWS[law], lists, seed, {}

    def page(self, number):
        """Normal numbers by design, scenario and customer; and each scenario's customers."""
        if number not in self.pages:
            rng = np.random.default_rng([self.seed, number])
            shape = (len(SIZES) + 1, PAGE, 2 * CUSTOMERS if self.lists else 1)
            days = rng.normal(size=(*shape[:2], 1))
            z = DAY**0.5 * days + (1 - DAY) ** 0.5 * rng.normal(size=shape)
            z = COMMON**0.5 * z[0] + (1 - COMMON) ** 0.5 * z[1:]
            self.pages[number] = z, rng.integers(0, 2 * CUSTOMERS + 1, PAGE)
        return self.pages[number]

    def table(self, count):
        """Every design's x and y on the first scenarios, if those are single numbers."""
        z = np.hstack([self.page(k)[0][:, :, 0] for k in range(count // PAGE + 1)])[:, :count]
        return self.law(z, SIZES[:, None]), denominator(z)

    def simulate(self, design, scenario):
        normals, customers = self.page(scenario.index // PAGE)
        place = scenario.index % PAGE
        z = normals[design, place, : customers[place]] if self.lists else normals[design, place, 0]
        return {"x": self.law(z, SIZES[design]), "y": denominator(z)}


def trial(law, statistic, lists, seed, **settings):
    """Whether it was bad, the simulations, and how the intervals of all and of the winner held."""
    true, margin = truths(law, statistic), delta(law, statistic)
    designs = Designs(law, lists, seed)
    result = rs.select(
        designs, objective=statistic, delta=margin, seed=seed, verify=False, **settings
    )
    low, high = result.intervals.T
    covered = (low - 1e-9 <= true) & (true <= high + 1e-9)
    (chosen,) = result.indices
    return true[chosen] > true.min() + margin, result.simulations, covered.mean(), covered[chosen]


SPEEDS = np.linspace(1.5, 2.4, 10)
#: The time in a stationary M/M/1 queue is exponential, at the rate of service less that of arrival.
QUEUE_TRUTHS = {"p95(time)": np.log(20) / (SPEEDS - 1)}


def queue(speed, scenario):
    """The times of 200 customers in a row. The first finds the queue in its steady state."""
    work = scenario.rng("work").exponential(1, 200) / speed
    work[0] = scenario.rng("start").exponential() / (speed - 1)
    arrivals = scenario.rng("arrivals").exponential(1, 200).cumsum()
    done = work.cumsum()
    ends = done + np.maximum.accumulate(arrivals - done + work)
    return {"speed": speed, "time": ends - arrivals}


def queue_trial(statistic, seed, **settings):
    """As `trial`, for the slowest server within a limit that the fifth misses by 6 %."""
    true = QUEUE_TRUTHS[statistic]
    limit = rs.AtMost(statistic, true[4] / 1.06, tolerance="5%")
    question = {"objective": "speed", "exact": "speed", "constraints": limit, "delta": 0.05}
    result = rs.select(queue, SPEEDS, seed=seed, verify=False, **question, **settings)
    _, low, high = result.estimates(statistic).T
    covered = (low <= true) & (true <= high)
    shown = ~np.isnan(low)  # A design that loses on speed alone may not have seen its tail.
    winner_covered = covered[list(result.indices)].all()
    return result.indices != (5,), result.simulations, covered[shown].mean(), winner_covered
