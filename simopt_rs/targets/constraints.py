"""Constraints on a model's other outputs."""

from typing import ClassVar

import attrs

from simopt_rs.core import checks
from simopt_rs.core.errors import InputError
from simopt_rs.core.samples.statistics import spoken
from simopt_rs.targets.margins import Percent, absolute, as_margin


@attrs.frozen
class Constraint:
    """Base class of `AtMost` and `AtLeast`."""

    output: str = attrs.field(validator=checks.instance(str))
    limit: float = attrs.field(validator=checks.number())
    tolerance: float = attrs.field(
        default=0.0, kw_only=True, converter=as_margin, validator=checks.number(0)
    )

    #: 1 if lower values of the output are safer, −1 if higher ones are.
    sign: ClassVar[int]

    def __attrs_post_init__(self) -> None:
        if isinstance(self.tolerance, Percent) and self.limit == 0:
            raise InputError(
                f"A tolerance of {self.tolerance} of a limit of 0 is nothing. Give the tolerance "
                f"on {self.output!r} as a number."
            )
        object.__setattr__(self, "tolerance", absolute(self.tolerance, self.limit))

    def __str__(self) -> str:
        subject = spoken(self.output, [self.output])
        return f"{subject} {limit_in_words(self)} (tolerance {self.tolerance:g})"


@attrs.frozen
class AtMost(Constraint):
    """Require the mean of an output, or a statistic, to be at most `limit`.

    Parameters
    ----------
    output : str
        One of the model's outputs, whose mean is meant, or a statistic such as ``"p90(wait)"``.
    limit : float
        The largest feasible value.
    tolerance : float or str
        By how much the selection's true value may exceed the limit: in the output's units, or as a
        share of the limit such as ``"5%"``. It is to feasibility what δ is to the objective:
        without it, an alternative right at the limit could never be settled. An alternative that
        truly meets the limit always counts as feasible.

    Examples
    --------
    >>> print(rs.AtMost("wait", 2, tolerance=0.1))
    mean wait at most 2 (tolerance 0.1)
    >>> print(rs.AtMost("p90(wait)", 30, tolerance="5%"))
    p90(wait) at most 30 (tolerance 1.5)
    """

    sign: ClassVar[int] = 1


@attrs.frozen
class AtLeast(Constraint):
    """Require a mean or a statistic to be at least `limit`: the mirror image of `AtMost`."""

    sign: ClassVar[int] = -1


def limit_in_words(constraint: Constraint) -> str:
    if constraint.sign > 0:
        return f"at most {constraint.limit:g}"
    return f"at least {constraint.limit:g}"
