"""The little languages in which flags state a question."""

import re
from contextlib import suppress
from typing import Any

from simopt_rs.core.errors import InputError
from simopt_rs.core.samples.outputs import UNNAMED
from simopt_rs.core.samples.statistics import is_call
from simopt_rs.targets import ranks
from simopt_rs.targets.base import Target
from simopt_rs.targets.constraints import AtLeast, AtMost, Constraint
from simopt_rs.targets.margins import Percent
from simopt_rs.targets.objectives import Maximize, Minimize

_CONSTRAINT = re.compile(r"\s*(.+?)\s*(<=|>=|<|>)\s*([^~±<>]+?)\s*(?:[~±](.+))?")
_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"
_DIRECTED = re.compile(
    rf"\s*(min|max)(?:imi[sz]e)?\s*:\s*(.+?)\s*(?:[~±]\s*({_NUMBER}\s*%?))?\s*", re.I
)
_TERM = re.compile(rf"\s*([-+]?)\s*(?:({_NUMBER})\s*[*·]\s*)?(.+?)\s*", re.I)


def target(text: str) -> Target:
    found = re.fullmatch(r"([a-z]+)(?:[:= ]?(\d{1,9}(?:, ?\d{1,9})*))?", text.strip().lower())
    if found and found[2]:
        numbers = [int(each) for each in found[2].split(",")]
    else:
        numbers = []
    match found and found[1], numbers:
        case "best", [] | [_]:
            return ranks.Best(*numbers)
        case "rank", [] | [_]:
            return ranks.Rank(*numbers)
        case "median", []:
            return ranks.Median()
        case "span", []:
            return ranks.Span()
        case "ranks", [_, *_]:
            return ranks.Ranks(numbers)
    raise InputError(
        f"--target must be best, best:M, rank, rank:M, median, span or ranks:1,2,5, not {text!r}."
    )


def margin(text: str) -> float:
    """A δ or a tolerance: a number, or a percentage."""
    try:
        return float(text)
    except ValueError:
        return Percent(text)


def constraint(text: str) -> Constraint:
    match = _CONSTRAINT.fullmatch(text)
    if match:
        try:
            limit, tolerance = float(match[3]), margin(match[4] or "0")
        except ValueError:
            pass
        else:
            if "<" in match[2]:
                return AtMost(match[1], limit, tolerance=tolerance)
            return AtLeast(match[1], limit, tolerance=tolerance)
    raise InputError(
        f"--constraint must look like 'wait<=2~0.1' or 'service>=0.9~0.01', not {text!r}. Quote "
        "it, or the shell takes < and > for itself."
    )


def objectives(texts: list[str]) -> dict[str, Any]:
    """The keywords for one or several --objective flags."""
    directed = [found for found in map(_DIRECTED.fullmatch, texts) if found]
    if not directed and len(set(texts)) == 1:
        return {"objective": _output(texts[0])}
    if len(directed) < len(texts):
        raise InputError(
            f"Several objectives each need a direction and δ, as in 'min:cost~5', not {texts}."
        )
    goals: list[Minimize | Maximize] = []
    for found in directed:
        output, delta = _output(found[2]), margin(found[3] or "0")
        if found[1].lower() == "min":
            goals.append(Minimize(output, delta=delta))
        else:
            goals.append(Maximize(output, delta=delta))
    if len(goals) > 1:
        return {"objectives": goals}
    keywords: dict[str, Any] = {"objective": goals[0].output, "maximize": goals[0].sign < 0}
    if directed[0][3]:
        keywords["delta"] = goals[0].delta
    return keywords


def bounds(texts: list[str]) -> dict[str, tuple[float, float]]:
    found = {}
    for text in texts:
        name, _, ends = text.rpartition("=")
        try:
            low, high = map(float, re.split(r":|,|\.\.", ends))
        except ValueError:
            raise InputError(f"--bounds must look like 'late=0:1', not {text!r}.") from None
        found[name.strip() or UNNAMED] = low, high
    return found


def controls(texts: list[str]) -> dict[str, float] | bool:
    if [text.lower() for text in texts] in (["off"], ["false"], ["none"]):
        return False
    with suppress(ValueError):
        return {name.strip(): float(mean) for name, mean in (t.rsplit("=", 1) for t in texts)}
    raise InputError(f"--controls must look like 'demand=96', or be 'off' alone, not {texts}.")


def _output(text: str) -> str | dict[str, float]:
    """Names may hold signs and spaces too, so a sum must have some weight or some statistic."""
    terms = [_TERM.fullmatch(part) for part in re.split(r" (?=[-+] )", text)]
    weighted = any(term and term[2] for term in terms)
    of_statistics = len(terms) > 1 and any(term and is_call(term[3]) for term in terms)
    if not (weighted or of_statistics):
        return text
    weights: dict[str, float] = {}
    for sign, weight, name in (term.groups() for term in terms if term):
        weights[name] = weights.get(name, 0) + float(sign + (weight or "1"))
    return weights
