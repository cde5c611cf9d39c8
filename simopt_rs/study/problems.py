"""Test problems: simulators whose true means are known."""

from collections.abc import Callable, Sequence
from typing import Literal, TypeAlias

import attrs
import numpy as np
from numpy.typing import ArrayLike

from simopt_rs.core import checks
from simopt_rs.core.errors import InputError
from simopt_rs.core.random.scenario import Scenario
from simopt_rs.core.types import Floats, as_floats
from simopt_rs.simulators.base import Simulator
from simopt_rs.simulators.normal import NormalSimulator
from simopt_rs.targets.base import Target
from simopt_rs.targets.ranks import Best

PAPER_SIZE, PAPER_DELTA = 20, 0.05


@attrs.frozen(eq=False)
class Problem:
    """A selection task whose right answer is known.

    Parameters
    ----------
    simulator : Simulator
        The model and its alternatives.
    means : array_like
        The true mean of each alternative.
    delta : float
        The indifference zone.
    target : Target
        What to select.
    maximize : bool
        Whether higher is better.
    objective : str, optional
        The output that `means` belong to, if the model returns several.
    """

    simulator: Simulator = attrs.field(validator=checks.instance(Simulator))
    means: Floats = attrs.field(converter=as_floats)
    delta: float = attrs.field(kw_only=True, validator=checks.number(0))
    target: Target = attrs.field(default=Best(), kw_only=True, validator=checks.instance(Target))
    maximize: bool = attrs.field(default=False, kw_only=True)
    objective: str | None = attrs.field(default=None, kw_only=True)


#: Draws a fresh problem for each run of a study.
ProblemFamily: TypeAlias = Callable[[np.random.Generator], Problem]


def paper_problem(
    means: Literal["ufc", "inc", "unif", "slippage"] = "ufc",
    target: Target = Best(),
    correlation: float = 0.5,
    delta: float = PAPER_DELTA,
) -> ProblemFamily:
    """Return a normal problem of Görder and Kolonko: 20 alternatives, variances on [1, 10].

    Parameters
    ----------
    means : {"ufc", "inc", "unif", "slippage"}
        ``"ufc"``: every pair of the target is 1 apart. ``"inc"``: 0, 1, 2 … ``"unif"``: uniform
        on [0, 100] and at least `delta` apart, with δ then set to `delta` times the target's
        smallest gap. ``"slippage"``, which is not in the paper: every pair is just over δ apart.
    target : Target
        What to select.
    correlation : float
        Between any two alternatives. If negative, its sign alternates along the alternatives.
    delta : float
        The indifference zone.
    """
    if means not in ("ufc", "inc", "unif", "slippage") or not -1 <= correlation <= 1:
        raise InputError(
            "means must be 'ufc', 'inc', 'unif' or 'slippage', and correlation within [−1, 1], "
            f"not {means!r} and {correlation!r}."
        )
    target.check(PAPER_SIZE)
    ladder = np.arange(float(PAPER_SIZE))
    levels = np.zeros(PAPER_SIZE)
    for better, worse in sorted(target.select(ladder).pairs.tolist()):
        levels[worse] = max(levels[worse], levels[better] + 1)

    def draw(rng: np.random.Generator) -> Problem:
        zone = delta
        if means == "unif":
            # Spreading sorted points gives the same law as redrawing until none are too close.
            points = np.sort(rng.uniform(0, 100 - delta * ladder[-1], PAPER_SIZE))
            truth = rng.permutation(points + delta * ladder)
            selection = target.select(truth)
            zone *= float((truth[selection.second] - truth[selection.first]).min())
        else:
            truth = {"ufc": levels, "inc": ladder, "slippage": levels * delta * 1.001}[means]
        return Problem(_normal(truth, correlation, rng), truth, delta=zone, target=target)

    return draw


def random_problem(
    size: int, target: Target = Best(), correlation: float = 0.5, delta: float = 0.5
) -> ProblemFamily:
    """Return normal problems with standard normal means, and noise as in `paper_problem`."""
    checks.check_count("size", size)

    def draw(rng: np.random.Generator) -> Problem:
        truth = rng.standard_normal(size)
        return Problem(_normal(truth, correlation, rng), truth, delta=delta, target=target)

    return draw


def table_problem(
    table: ArrayLike, *, delta: float, target: Target = Best(), maximize: bool = False
) -> Problem:
    """Return the problem of replaying recorded output, a row per alternative.

    Each scenario is a column drawn with replacement, so the row averages are the true means.
    """
    values = as_floats(table)
    if values.ndim != 2 or not values.size or not np.isfinite(values).all():
        raise InputError(f"table must be a matrix of finite numbers; its shape is {values.shape}.")
    means = values.mean(axis=1)
    return Problem(_Replay(values), means, delta=delta, target=target, maximize=maximize)


def _normal(means: Floats, correlation: float, rng: np.random.Generator) -> NormalSimulator:
    variances = rng.uniform(1, 10, len(means))
    if correlation >= 0:
        return NormalSimulator(means, variances, correlation=correlation)
    loadings = np.sqrt(-correlation * variances) * (-1.0) ** np.arange(len(means))
    covariance = np.outer(loadings, loadings)
    np.fill_diagonal(covariance, variances)
    return NormalSimulator(means, covariance)


class _Replay(Simulator):
    _PAGE = 1024

    def __init__(self, table: Floats) -> None:
        self.alternatives = range(len(table))
        self._table = table
        self._latest: tuple[tuple[int, int], list[int]] = ((-1, -1), [])

    def simulate(self, alternative: int, scenario: Scenario) -> float:
        return float(self._table[alternative, self._column(scenario)])

    def simulate_batch(self, alternative: int, scenarios: Sequence[Scenario]) -> Floats:
        return self._table[alternative, [self._column(scenario) for scenario in scenarios]]

    def _column(self, scenario: Scenario) -> int:
        page, place = divmod(scenario.index, self._PAGE)
        key, columns = self._latest
        if key != (scenario.root_seed, page):
            key = (scenario.root_seed, page)
            columns = Scenario(*key).rng().integers(self._table.shape[1], size=self._PAGE).tolist()
            self._latest = key, columns
        return columns[place]
