"""The fully sequential screening of Kim and Nelson."""

from typing import ClassVar

import attrs
import numpy as np

from simopt_rs.core.errors import InputError
from simopt_rs.core.samples.pairing import Pairing
from simopt_rs.core.samples.samples import Samples, column
from simopt_rs.core.student import StudentT
from simopt_rs.core.types import Floats, Guarantee, Ints
from simopt_rs.posteriors.base import Posterior, Setting
from simopt_rs.posteriors.belief import Belief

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
    uses_luck: ClassVar[bool] = False

    def fit(self, samples: Samples) -> "_Race":
        return _Race(samples)

    def update(self, previous: Belief | None, samples: Samples, setting: Setting) -> Belief:
        if isinstance(previous, _Race):
            race = previous.copy(samples)
        else:
            race = self.fit(samples)
        race.share = setting.alpha / max(setting.size - 1, 1)
        # A race that is run anew, as on pseudo-values, goes on past the rows that it drops.
        while len(race.survivors) > 1 and race.seen < min(samples.counts[race.survivors].tolist()):
            race.absorb()
            if race.seen == setting.n0 or (race.seen > setting.n0 and self.update_variances):
                eta = ((2 * race.share) ** (-2 / (race.seen - 1)) - 1) / 2
                race.reach = race.squares * (eta / setting.delta)
            if race.seen >= setting.n0:
                race.screen(setting.delta)
        return race

    def first_stage(self, size: int) -> int:
        return 20

    def check(self, setting: Setting) -> None:
        if setting.target.best_m != 1 or setting.constrained:
            if setting.constrained:
                asked = setting.further_outputs
            else:
                asked = repr(setting.target)
            raise InputError(f"KN and KN++ select the single best, and cannot serve {asked}.")
        if setting.delta == 0:
            raise InputError("KN and KN++ need an indifference zone: set delta above 0.")
        if setting.size > MAX_SCREENED:
            raise InputError(
                f"KN and KN++ compare all pairs, and serve up to {MAX_SCREENED:,} alternatives, "
                f"not {setting.size:,}. Use the default procedure."
            )


class _Race(Belief):
    """Running statistics of the survivors. Arrays are never changed in place, only replaced."""

    def __init__(self, samples: Samples) -> None:
        size = len(samples)
        self.samples = samples
        self.survivors = np.arange(size)
        self._means = samples.means
        #: Scenarios taken in so far (r), and the part of α that each elimination may spend.
        self.seen, self.share = 0, 1.0
        #: For pairs of survivors: the mean difference, its sum of squares, and h²S²/(2δ).
        self.gaps = self.squares = self.reach = np.zeros((size, size))
        self.level = 0.0  # The first survivor's mean.
        #: How far each eliminated alternative trailed the leader when it was dropped.
        self.deficits = np.zeros(size)

    def copy(self, samples: Samples) -> "_Race":
        twin = object.__new__(_Race)
        vars(twin).update(vars(self), samples=samples)
        return twin

    def absorb(self) -> None:
        values = column(self.samples, self.survivors, self.seen)
        surprise = values[:, None] - values - self.gaps
        self.seen += 1
        self.level += (values.item(0) - self.level) / self.seen
        step = surprise / self.seen
        self.gaps = self.gaps + step
        self.squares = self.squares + surprise * (surprise - step)

    def screen(self, delta: float) -> None:
        gaps = self.gaps
        margins = np.maximum(self.reach / self.seen - delta / 2, 0)
        behind = gaps[:, 0] - min(gaps[:, 0].tolist())
        self._means = (self.level - behind.item(0)) + self.deficits
        self._means[self.survivors] += behind
        if np.count_nonzero(gaps >= margins) == len(gaps):  # The diagonal alone.
            return
        # Once the margin has closed, an exact tie goes to the alternative that was listed first.
        tied = (gaps == 0) & (margins == 0) & np.tri(len(gaps), k=-1, dtype=bool)
        dropped = ((gaps > margins) | tied).any(axis=1)
        self.deficits = self.deficits.copy()
        # The least amount more keeps the loser of a tie behind.
        self.deficits[self.survivors[dropped]] = behind[dropped] + 4 * np.spacing(abs(self.level))
        kept = np.flatnonzero(~dropped)
        self.survivors = self.survivors[kept]
        self.level = self.level + gaps.item(kept[0], 0)
        self.gaps, self.squares, self.reach = (
            each[np.ix_(kept, kept)] for each in (gaps, self.squares, self.reach)
        )

    @property
    def means(self) -> Floats:
        return self._means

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
