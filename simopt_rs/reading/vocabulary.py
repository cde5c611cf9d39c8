"""The words by which columns and rows give away their role."""

import re

from simopt_rs.reading.table import folded

_COUNTER = r"(?:[ .-]*(?:#|no|nr|num|number|id|index|idx)\.?)?"
_REPLICATION = re.compile(
    r"(?:(?:random |rng )?seed|reps?|repl|replications?|réplication|replikation|replicate|replica"
    r"|repetition|(?:simulation |sim )?runs?|trial|iteration|iter|sample|observation|obs|scenario"
    rf"|lauf|row|id|index|no|nr|#)\.?{_COUNTER}"
)
_ALTERNATIVE = re.compile(
    r"(?:alternative|alt|design|system|policy|config|configuration|option|variant|candidate"
    rf"|solution|label|name|experiment|treatment|strategy|scenario)(?: name| label)?{_COUNTER}"
)
_OUTPUT = re.compile(r"(?:output|metric|response|measure|statistic|kpi|variable)(?: name)?")
_REMARK = re.compile(r"notes?|comments?|remarks?|date|time|timestamp|date ?time|status")
_SUMMARY = re.compile(
    r"\b(?:means?|averages?|avg|(?:sub)?totals?|sum|summary|statistics|overall|std|st\.? ?dev|sd"
    r"|stddev|standard (?:deviation|error)|s\.?e|variance|var|median|min|minimum|max|maximum|count"
    r"|half.?width|ci|confidence|lower|upper|mittelwert|summe|gesamt|moyenne|somme|media|promedio)"
    r"\b"
)
_QUANTITY = re.compile(r"[-+]?[\d.,]+ ?[^\d.,% ]")


def is_replication(heading: str) -> bool:
    return bool(_REPLICATION.fullmatch(folded(heading))) or is_surely_replication(heading)


def is_surely_replication(heading: str) -> bool:
    """Unlike "Trial" or "Index", these are hardly ever an alternative's name."""
    name = folded(heading)
    return bool(
        re.fullmatch(rf"(?:\w+ )?(?:seed|replication|rep)s?(?: value| used)?{_COUNTER}", name)
    )


def is_derived(heading: str) -> bool:
    return is_summary(heading) or bool(re.search(r"\b(?:diff|delta|range|best)", folded(heading)))


def is_alternative(heading: str) -> bool:
    return bool(_ALTERNATIVE.fullmatch(folded(heading)))


def is_output(heading: str) -> bool:
    return bool(_OUTPUT.fullmatch(folded(heading)))


def is_remark(heading: str) -> bool:
    return bool(_REMARK.fullmatch(folded(heading)))


def is_unnamed(heading: str) -> bool:
    """Also in the way that pandas reads a heading that is missing."""
    return not heading or bool(re.fullmatch(r"unnamed: \d+", folded(heading)))


def is_summary(cell: str) -> bool:
    """Such as "Mean" or "95% CI"; but "1.5 min" is a value with a unit."""
    name = folded(cell)
    return name == "n" or bool(_SUMMARY.search(name) and not _QUANTITY.match(name))
