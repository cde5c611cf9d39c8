"""The fully sequential screening of Kim and Nelson."""

from typing import ClassVar

import attrs
import numpy as np

from simopt_rs._types import Floats, Guarantee, Ints
from simopt_rs.errors import InputError
from simopt_rs.pairing import Pairing
from simopt_rs.posteriors.base import Belief, Posterior
from simopt_rs.samples import Samples
from simopt_rs.state import Setting
from simopt_rs.student import StudentT
from simopt_rs.targets.ranks import Best

MAX_SCREENED = 3000


@attrs.frozen
class KNScreening(Posterior):
    """Elimination as in KN and KN++, on the variances of paired differences.

    An alternative is dropped for good once it trails a survivor by more than a margin that
    narrows with each scenario. The confidence is 1 − α when one survivor is left, and 0 before.
    It promises to find the best only if that leads all others by δ; for KN++ the promise is
    asymptotic. It serves the single best of up to 3,000 alternatives.

    Parameters
    ----------
    update_variances : bool
        Re-estimate the variances after every scenario (KN++), or keep the first stage's (KN).

    References
    ----------
    S.-H. Kim and B. L. Nelson, ACM TOMACS 11 (2001) for KN, and Operations Research 54 (2006) for
    KN++.
    """

    update_variances: bool = True

    guarantee: ClassVar[Guarantee] = "indifference-zone"

    def fit(self, samples: Samples) -> "_Race":
        size = len(samples)
        origins = np.array([row[0] for row in samples])
        zeros = np.zeros((size, size))
        return _Race(
            samples, np.arange(size), 0, origins, np.zeros(size), zeros, zeros, np.zeros(size)
        )

    def update(self, previous: Belief | None, samples: Samples, setting: Setting) -> Belief:
        race = previous if isinstance(previous, _Race) else self.fit(samples)
        race = attrs.evolve(race, samples=samples, share=setting.alpha / max(setting.size - 1, 1))
        last = int(samples.counts[race.survivors].min())
        while race.seen < last and len(race.survivors) > 1:
            race.absorb()
            if race.seen == setting.n0 or (race.seen > setting.n0 and self.update_variances):
                dof = race.seen - 1
                eta = ((2 * race.share) ** (-2 / dof) - 1) / 2
                race.reach = race.squares * (eta / setting.delta)
            if race.seen >= setting.n0:
                race.screen(setting.delta)
        return race

    def first_stage(self, size: int) -> int:
        return 20

    def check(self, setting: Setting) -> None:
        if setting.target != Best(1) or setting.constrained:
            asked = "constraints" if setting.constrained else repr(setting.target)
            raise InputError(f"KN and KN++ select the single best, and cannot serve {asked}.")
        if setting.delta == 0:
            raise InputError("KN and KN++ need an indifference zone: set delta above 0.")
        if setting.size > MAX_SCREENED:
            raise InputError(
                f"KN and KN++ compare all pairs, and serve up to {MAX_SCREENED:,} alternatives, "
                f"not {setting.size:,}. Use the default procedure."
            )


@attrs.define(eq=False)
class _Race(Belief):
    """Running statistics of the survivors. Arrays are never changed in place, only replaced."""

    samples: Samples
    survivors: Ints
    #: Scenarios taken in so far (r).
    seen: int
    #: Each survivor's first value, and the mean of its values relative to that.
    origins: Floats
    averages: Floats
    #: For pairs of survivors: sums of squared deviations of the differences, and h²S²/(2δ).
    squares: Floats
    reach: Floats
    #: How far each eliminated alternative trailed the leader when it was dropped.
    deficits: Floats
    #: The part of α that each elimination may spend.
    share: float = 1.0

    def absorb(self) -> None:
        column = np.array([self.samples[i][self.seen] for i in self.survivors.tolist()])
        surprise = column - self.origins - self.averages
        self.seen += 1
        self.averages = self.averages + surprise / self.seen
        self.squares = self.squares + (surprise[:, None] - surprise) ** 2 * (1 - 1 / self.seen)

    def screen(self, delta: float) -> None:
        levels = self.origins + self.averages
        margins = np.maximum(self.reach / self.seen - delta / 2, 0)
        gaps = levels[:, None] - levels
        # Once the margin has closed, an exact tie goes to the alternative that was listed first.
        beaten = gaps >= margins
        np.fill_diagonal(beaten, False)
        if not beaten.any():
            return
        beaten &= (gaps > margins) | np.tri(len(gaps), dtype=bool) & (margins == 0)
        dropped = beaten.any(axis=1)
        self.deficits = self.deficits.copy()
        self.deficits[self.survivors[dropped]] = levels[dropped] - levels.min()
        kept = np.flatnonzero(~dropped)
        self.survivors, self.origins = self.survivors[kept], self.origins[kept]
        self.averages = self.averages[kept]
        self.squares, self.reach = self.squares[np.ix_(kept, kept)], self.reach[np.ix_(kept, kept)]

    @property
    def means(self) -> Floats:
        if not self.seen:
            return self.samples.means
        levels = self.origins + self.averages
        # A deficit of zero must still rank behind the survivor.
        means: Floats = np.maximum(levels.min() + self.deficits, np.nextafter(levels.min(), np.inf))
        means[self.survivors] = levels
        return means

    @property
    def marginals(self) -> StudentT:  # type: ignore[override]
        rows = Pairing(self.samples).rows
        return StudentT(self.means, rows.variance_of_mean, rows.n - 1)

    def difference(self, first: Ints, second: Ints) -> StudentT:
        paired = Pairing(self.samples).differences(first, second)
        return StudentT(paired.mean, paired.variance_of_mean, paired.n - 1)

    def doubt(self, first: Ints, second: Ints, delta: float) -> Floats:
        doubts = np.full(len(self.deficits), self.share)
        doubts[self.survivors] = 1
        return doubts[second]
