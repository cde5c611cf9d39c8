"""What to call the alternatives, so that different ones never print alike."""

import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from simopt_rs.core.labels.shortening import distinct, visible
from simopt_rs.core.samples.outputs import UNNAMED
from simopt_rs.engine.findings import Findings
from simopt_rs.reporting import measures
from simopt_rs.reporting.cache import per_result
from simopt_rs.reporting.factors import BARE, Factor, parameters_of, varying

#: The widths of a name in a table, in a sentence, and in the answer, which is never cut.
IN_TABLE, IN_SENTENCE, WHOLE = 60, 120, 10**9
_MOST_COLUMNS = 8
_OUTPUT_WIDTH = 40
_WORD = re.compile(r"(\d+(?:\.\d+)?(?:e[-+]?\d+)?)|([^\W\d_]+)")


class Names(NamedTuple):
    """Names for a plot."""

    texts: list[str]
    #: If they are bare values of factors, the factors' names.
    key: str = ""


def name(result: Findings, position: int, width: int = IN_SENTENCE) -> str:
    """The label, shortened if need be, and unlike any other of the result."""
    return _labels(result, min(width, _longest(result)))[position]


@per_result
def _labels(result: Findings, width: int) -> list[str]:
    return distinct(result.labels, width)


@per_result
def _longest(result: Findings) -> int:
    return max(len(visible(label)) for label in result.labels)


def mean_name(result: Findings, output: str) -> str:
    """What is estimated, such as "mean cost" or "p90(wait)"."""
    if output == UNNAMED:
        return "mean"
    if result.is_statistic(output):
        return output_name(result, output)
    return f"mean {output_name(result, output)}"


def plain_name(result: Findings, output: str) -> str:
    """What the estimate is called before any adjustment."""
    if result.is_statistic(output):
        return "plain estimate"
    return "plain average"


def output_name(result: Findings, output: str) -> str:
    return _output_names(result).get(output, output)


@per_result
def _output_names(result: Findings) -> dict[str, str]:
    outputs = measures.reported(result)
    return dict(zip(outputs, distinct(outputs, _OUTPUT_WIDTH), strict=True))


@per_result
def columns(result: Findings) -> list[Factor]:
    """The factors that get a column each: those that vary, if they are few enough to read."""
    found = [factor for factor in varying(result) if factor.name != BARE]
    if len(found) <= _MOST_COLUMNS:
        return found
    return []


def says_more(result: Findings, position: int) -> bool:
    """Whether a label has something to tell beside the `columns`, as "today" has."""
    if not _columns_suffice(result):
        return True
    kind = type(result.alternatives[position]).__name__
    given = parameters_of(result, position).items()
    known = " ".join([kind, *(f"{key} {value} {value!r}" for key, value in given)])
    values = " ".join(factor.texts[factor.codes[position]] for factor in columns(result))
    label = _words(result.labels[position])
    # A label such as "2" may be among the values by chance, but it cannot name them all.
    return not label <= _words(known) or len(label) < len(_words(values))


def compact(result: Findings, positions: Iterable[int], width: int) -> Names:
    """Short names: the labels if they fit, or else the values of the factors that vary."""
    rows = list(positions)
    factors = columns(result)
    if factors and any(len(result.labels[k]) > width for k in rows):
        # Bare values may take a little more room, as they are the last resort before cutting.
        for bare, room in ((False, width), (True, width + 8)):
            texts = [_by_factors(result, k, width, bare) for k in rows]
            if len(set(texts)) < len(set(rows)) or max(map(len, texts)) > room:
                continue
            if bare and not all(says_more(result, k) for k in rows):
                return Names(texts, key=" | ".join(factor.name for factor in factors))
            return Names(texts)
    return Names([name(result, k, width) for k in rows])


def _by_factors(result: Findings, position: int, width: int, bare: bool) -> str:
    """Such as "nurses=3, beds=8", or if `bare`, "3 | 8"."""
    if says_more(result, position):
        return name(result, position, width)
    values = {factor.name: factor.texts[factor.codes[position]] for factor in columns(result)}
    if bare:
        return " | ".join(values.values())
    return ", ".join(f"{factor}={value}" for factor, value in values.items())


@per_result
def _columns_suffice(result: Findings) -> bool:
    codes = [factor.codes for factor in columns(result)]
    return bool(codes) and np.unique(codes, axis=1).shape[1] == len(result.labels)


def _words(text: str) -> set[str]:
    # Labels round their numbers.
    return {word or f"{float(number):.4g}" for number, word in _WORD.findall(text)}
