"""A synthetic model with known means."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from simopt_rs.core.checks import checked_covariance
from simopt_rs.core.errors import InputError
from simopt_rs.core.random.scenario import Scenario
from simopt_rs.core.types import Floats
from simopt_rs.simulators.base import Simulator

_PAGE = 128
_CACHED_VALUES = 4_000_000


class NormalSimulator(Simulator):
    """Multivariate normal output, for tests and studies. The alternatives are 0, 1, 2 …

    Parameters
    ----------
    means : array_like, shape (L,)
        The true means.
    covariance : array_like
        An L×L covariance matrix, which may be singular; or L variances; or one variance for all.
    correlation : float
        With variances, the correlation between any two alternatives, in [0, 1]. This form needs
        no matrix, so it serves any number of alternatives.

    Examples
    --------
    >>> simulator = rs.NormalSimulator([0, 1], covariance=[4, 9], correlation=0.8)
    >>> rs.select(simulator, delta=0.1, seed=1).indices
    (0,)
    """

    def __init__(
        self, means: ArrayLike, covariance: ArrayLike = 1.0, *, correlation: float = 0.0
    ) -> None:
        self.means: Floats = np.array(means, dtype=float)
        if self.means.ndim != 1 or not self.means.size or not np.isfinite(self.means).all():
            raise InputError(f"means must be a sequence of finite numbers, not {means!r}.")
        size = len(self.means)
        self.alternatives = range(size)
        self.covariance = checked_covariance(covariance, size)
        self.correlation = correlation
        if not 0 <= correlation <= 1 or (correlation and self.covariance.ndim == 2):
            raise InputError(
                f"correlation must lie in [0, 1] and goes with variances, not {correlation!r}. "
                "For any other dependence give the covariance matrix alone."
            )
        if self.covariance.ndim == 2:
            values, vectors = np.linalg.eigh(self.covariance)
            # The symmetric root is unique, so every machine turns a seed into the same data.
            values[values < 1e-14 * values.max()] = 0
            self._root = vectors * np.sqrt(values) @ vectors.T
        else:
            self._root = np.sqrt(self.covariance)
        self._pages: dict[tuple[int, int, int], Floats] = {}

    def simulate(self, alternative: int, scenario: Scenario) -> float:
        page, place = divmod(scenario.index, _PAGE)
        return float(self._page(scenario.root_seed, page, alternative)[place])

    def simulate_batch(self, alternative: int, scenarios: Sequence[Scenario]) -> Floats:
        values = np.empty(len(scenarios))
        key, row = None, values
        for position, scenario in enumerate(scenarios):
            page, place = divmod(scenario.index, _PAGE)
            if key != (scenario.root_seed, page):
                key = (scenario.root_seed, page)
                row = self._page(*key, alternative)
            values[position] = row[place]
        return values

    def _page(self, root_seed: int, page: int, alternative: int) -> Floats:
        """One alternative's output on a stretch of scenarios, drawn at once and kept a while."""
        values = self._pages.get((root_seed, page, alternative))
        if values is not None:
            return values
        if len(self._pages) * _PAGE > _CACHED_VALUES:
            self._pages.clear()
        streams = Scenario(root_seed, page)
        if self._root.ndim == 2:
            noise = self._root @ streams.rng("all").standard_normal((len(self.means), _PAGE))
            for index, row in enumerate(self.means[:, None] + noise):
                self._pages[root_seed, page, index] = row
            return self._pages[root_seed, page, alternative]
        noise = np.sqrt(1 - self.correlation) * streams.rng(f"{alternative}").standard_normal(_PAGE)
        if self.correlation:
            noise += np.sqrt(self.correlation) * streams.rng("all").standard_normal(_PAGE)
        drawn: Floats = self.means[alternative] + self._root[alternative] * noise
        self._pages[root_seed, page, alternative] = drawn
        return drawn

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_pages": {}}
