"""The names of statistics, such as "p90(wait)". They are parsed, and never evaluated."""

import math
import operator
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from typing import Any, TypeAlias

import attrs

from simopt_rs.core.errors import InputError

RELATIONS: dict[str, Callable[[Any, Any], Any]] = {
    "<=": operator.le,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    ">": operator.gt,
}
#: A longer text can only be the name of an output. That bounds the time to parse it.
_LONGEST = 500
#: A thinner tail than this would take millions of values to be seen.
_THINNEST_TAIL = 1e-6
_CALL = re.compile(r"(?P<function>[A-Za-z][\w.-]*)\s*\((?P<argument>.*)\)", re.DOTALL)
_LEVELLED = re.compile(r"(?P<kind>p|tail)(?P<percent>-?[0-9]+(?:\.[0-9]+)?)")
_CONDITION = re.compile(
    rf"(?P<output>.+?)(?P<relation>{'|'.join(RELATIONS)})(?P<threshold>[^<>=]+)"
)
CHOICES = "p90(x), tail90(x), sd(x), mean(x), share(x > 30) and x / y"


@attrs.frozen
class OfOutput:
    """A statistic of one output. If that is a list per replication, its values are pooled."""

    output: str

    @property
    def sources(self) -> tuple[str, ...]:
        """The outputs that it is worked out from."""
        return (self.output,)


@attrs.frozen
class Mean(OfOutput):
    """The mean, which is also what an output's bare name stands for."""


@attrs.frozen
class StandardDeviation(OfOutput):
    """The standard deviation of single values."""


@attrs.frozen
class Share(OfOutput):
    """The share of values that stand in a relation, one of `RELATIONS`, to a threshold."""

    relation: str
    threshold: float


@attrs.frozen
class OfTail(OfOutput):
    """A statistic of the values beyond a level between 0 and 1."""

    level: float

    @property
    def tail(self) -> float:
        """The share of the values that lie beyond the level, on its nearer side."""
        return round(min(self.level, 1 - self.level), 12)


@attrs.frozen
class Percentile(OfTail):
    """The value below which the share `level` of the values lie."""


@attrs.frozen
class TailMean(OfTail):
    """The mean of the highest values from a level of 0.5 up, and otherwise of the lowest."""


@attrs.frozen
class Ratio:
    """One statistic over another."""

    numerator: OfOutput
    denominator: OfOutput

    @property
    def sources(self) -> tuple[str, ...]:
        """The outputs that it is worked out from."""
        return self.numerator.output, self.denominator.output


Statistic: TypeAlias = OfOutput | Ratio


def parse(text: str, outputs: Collection[str]) -> Statistic:
    """What a name stands for among these outputs. One that has this very name comes first.

    A text that is no statistic is taken for an output, even if it is none of these.
    """
    if text in outputs or len(text) > _LONGEST:
        return Mean(text)
    # Names may hold slashes themselves, as "km/h" does.
    ratios = [
        Ratio(_term(numerator, outputs), _term(denominator, outputs))
        for numerator, denominator in _fractions(text)
    ]
    if not ratios:
        return _term(text, outputs)
    return max(ratios, key=lambda ratio: sum(name in outputs for name in ratio.sources))


def sources_of(names: Iterable[str], outputs: Collection[str] = ()) -> tuple[str, ...]:
    """The outputs that these names are worked out from. A faulty statistic stands for itself."""
    found: list[str] = []
    for name in names:
        try:
            found += parse(name, outputs).sources
        except InputError:
            found.append(name)
    return tuple(dict.fromkeys(found))


class UnknownOutput(InputError):
    """A question names something that the replications do not give."""


def checked(text: str, outputs: Collection[str], use: str, offered: str) -> Statistic:
    """Parse a name, and refuse it unless the outputs can give it.

    The refusal reads "`use` 'name', but the replications give `offered`."
    """
    statistic = parse(text, outputs)
    unknown = [name for name in statistic.sources if name not in outputs]
    if not unknown:
        return statistic
    name = unknown[0]
    if name == text or len(unknown) > 1:
        problem = f"{use} {text!r}, but the replications give {offered}."
    else:
        problem = f"{use} {text!r}, which needs {name!r}, but the replications give {offered}."
    call = _CALL.fullmatch(name)
    if call and call["function"].lower() == "median":
        problem += f" The median is 'p50({call['argument']})'."
    elif " + " in name:
        problem += " For a sum, give its weights, as in {'p90(wait)': 1, 'cost': 0.5}."
    elif call and not _is_known(call["function"]):
        problem += f" Nor is {call['function']!r} a statistic: those are {CHOICES}."
    elif call:
        problem += " A statistic must be of an output, and not of another statistic."
    elif _as_number(name) == 0:
        problem += " A denominator must be an output whose mean is not zero."
    elif _as_number(name) is not None:
        problem += " To scale an output, give it a weight, as in {'wait': 0.5}."
    raise UnknownOutput(problem)


def rises_with(name: str) -> str:
    """The output whose growth makes this figure grow; the name itself if there is no such."""
    if name in sources_of([name]):
        return name
    statistic = parse(name, ())
    if isinstance(statistic, Ratio):
        statistic = statistic.numerator
    if isinstance(statistic, Share):
        return name
    return statistic.output


def value_range(
    statistic: Statistic, bounds: Mapping[str, tuple[float, float]]
) -> tuple[float, float]:
    """What a statistic cannot lie outside of, given the declared bounds of the outputs."""
    if isinstance(statistic, Share):
        return 0, 1
    if isinstance(statistic, StandardDeviation):
        return 0, math.inf
    if isinstance(statistic, Ratio) or statistic.output not in bounds:
        return -math.inf, math.inf
    return bounds[statistic.output]


def spoken(name: str, terms: Iterable[str]) -> str:
    """A name in a sentence, where no outputs are at hand: "mean wait", but "p90(wait)".

    `terms` are the parts of a weighted sum, or else the name alone.
    """
    if any(sources_of([term]) != (term,) for term in terms):
        return name
    return f"mean {name}"


def is_call(text: str) -> bool:
    """Whether a text has the form of "p90(x)" or "sd(x)", which few outputs are named like."""
    call = _CALL.fullmatch(text)
    return bool(call and _is_known(call["function"]))


def _fractions(text: str) -> Iterator[tuple[str, str]]:
    """The two sides of each slash that is outside all brackets."""
    depth = 0
    for place, character in enumerate(text):
        depth += (character == "(") - (character == ")")
        if character == "/" and depth == 0:
            numerator = text[:place].strip()
            denominator = text[place + 1 :].strip()
            if numerator and denominator:
                yield numerator, denominator


def _is_known(function: str) -> bool:
    function = function.lower()
    return function in ("mean", "sd", "share") or bool(_LEVELLED.fullmatch(function))


def _term(text: str, outputs: Collection[str]) -> OfOutput:
    call = _CALL.fullmatch(text.strip())
    if text in outputs or not call or not _is_known(call["function"]):
        return Mean(text)
    function = call["function"].lower()
    argument = call["argument"].strip()
    levelled = _LEVELLED.fullmatch(function)
    if levelled:
        level = _level(text, float(levelled["percent"]))
        if levelled["kind"] == "p":
            return Percentile(argument, level)
        return TailMean(argument, level)
    if function == "share":
        return _share(text, argument)
    if function == "sd":
        return StandardDeviation(argument)
    return Mean(argument)


def _level(text: str, percent: float) -> float:
    level = percent / 100
    if not round(min(level, 1 - level), 12) >= _THINNEST_TAIL:
        raise InputError(
            f"The level in {text!r} must lie between 0 and 100, as in p90 or p99.9 (0.0001 to "
            "99.9999 at the most). No number of replications shows the smallest or the largest "
            "value that is possible. For the extreme of each replication, return it as an output."
        )
    return level


def _share(text: str, argument: str) -> Share:
    condition = _CONDITION.fullmatch(argument)
    threshold = None
    if condition:
        threshold = _as_number(condition["threshold"])
    if condition is None or threshold is None:
        raise InputError(
            f"{text!r} must compare an output with a number, as in 'share(wait > 30)'. The "
            f"comparisons are {', '.join(RELATIONS)}."
        )
    return Share(condition["output"].strip(), condition["relation"], threshold)


def _as_number(text: str) -> float | None:
    try:
        number = float(text)
    except ValueError:
        return None
    if not math.isfinite(number):
        return None
    return number
