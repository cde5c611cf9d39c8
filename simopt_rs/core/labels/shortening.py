"""Shortening labels without losing what tells them apart.

`by_differing_parameters` and `with_short_decimals` make the labels of a set of alternatives, once.
`distinct` fits any texts into the width of a table or a plot.
"""

import inspect
import itertools
import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from pathlib import PurePath
from typing import Any, NamedTuple

from simopt_rs.core.labels.parameters import is_simple, parameters
from simopt_rs.core.prose import printable

#: Nobody types fourteen digits: such a number came out of arithmetic.
_LONG_DECIMAL = re.compile(r"(?<![\w.])(?=[\d.]{15})\d+\.\d+(?:e[-+]\d+)?(?![\w.])")
#: A label wider than a terminal hides the part that matters.
_LONG_LABEL = 80
_FEW_PARAMETERS = 5
_TOKEN = re.compile(r"[^\W\d_]+|\d+(?:\.\d+)?|.", re.DOTALL)
#: How much to keep of a stretch that all names share. The first length that fits is taken.
_KEPT = (32, 24, 16, 12, 9, 6, 3, 0)
#: The characters left before the first one that differs.
_LEAD_IN = 4


def by_differing_parameters(
    names: list[str], objects: list[Any], describe: Callable[[Any], str]
) -> list[str]:
    """Replace names that repeat, or that bury their differences, by the parameters that differ."""
    if len(names) > 1 and max(map(len, names)) > _LONG_LABEL:
        rows = list(range(len(names)))
    else:
        copies = Counter(names)
        rows = [k for k, name in enumerate(names) if copies[name] > 1]
    tables = [
        {path: describe(leaf) for path, leaf in parameters(objects[k]).items() if is_simple(leaf)}
        for k in rows
    ]
    paths = _distinguishing(tables)
    shown = list(names)
    for k, table in zip(rows, tables, strict=True):
        text = ", ".join(f"{path}={table[path]}" for path in paths if path in table)
        if text:
            if isinstance(objects[k], Mapping):
                shown[k] = text
            else:
                shown[k] = f"{_kind(objects[k])}({text})"
    if len(set(shown)) >= len(set(names)):
        return shown
    return names


def _kind(alternative: Any) -> str:
    """The name of its class, or of its function if it is one or a `functools.partial`."""
    function = getattr(alternative, "func", alternative)
    if inspect.isroutine(function):
        return function.__name__
    return type(function).__name__


def _distinguishing(tables: list[dict[str, str]]) -> list[str]:
    """The direct parameters that vary, if they are few, and then any that tell more apart."""
    paths = dict.fromkeys(path for table in tables for path in table if path)
    varying = [path for path in paths if len({table.get(path) for table in tables}) > 1]
    direct = [path for path in varying if "." not in path]
    nested = [path for path in varying if "." in path]
    if len(direct) <= _FEW_PARAMETERS:
        always = direct
    else:
        always = []
    chosen: list[str] = []
    groups: list[tuple[str | None, ...]] = [()] * len(tables)
    for path in direct + nested:
        finer = [(*group, table.get(path)) for group, table in zip(groups, tables, strict=True)]
        if path in always or len(set(finer)) > len(set(groups)):
            chosen.append(path)
            groups = finer
    return chosen


def with_short_decimals(names: list[str], sources: list[Any]) -> list[str]:
    """Round long decimals as far as the names stay distinct. Text stays as it was given."""
    if not _LONG_DECIMAL.search("\n".join(names)):
        return names
    for digits in (6, 12):
        shorter = [
            name if isinstance(source, str | PurePath) else _decimals_rounded(name, digits)
            for name, source in zip(names, sources, strict=True)
        ]
        if len(set(shorter)) == len(set(names)):
            return shorter
    return names


def _decimals_rounded(name: str, digits: int) -> str:
    return _LONG_DECIMAL.sub(lambda match: short_decimal(match[0], digits), name)


def short_decimal(decimal: str, digits: int) -> str:
    """A written number with so many significant digits, but with two decimals at the least."""
    whole = decimal.lstrip("-").partition(".")[0]
    digits = max(digits, len(whole) + 2)
    return repr(float(f"{float(decimal):.{digits}g}"))


def shortened(text: str, width: int) -> str:
    """Printable text of at most `width` characters. Both ends stay, as labels differ at either."""
    text = printable(text)
    if len(text) <= width:
        return text
    head = width // 2
    tail = (width - 1) // 2
    return f"{text[:head]}…{text[-tail:]}"


def visible(text: str) -> str:
    """The whole text, in quotes if it is empty or has spaces at an end."""
    text = printable(text)
    if text and text == text.strip():
        return text
    return f"'{text}'"


def distinct(texts: Sequence[str], width: int) -> list[str]:
    """The texts in about `width` characters, no two of which look alike.

    What they share goes first. As a last resort, a text is followed by its position.
    """
    shown = [visible(text) for text in texts]
    too_long = [k for k, text in enumerate(shown) if len(text) > width]
    if too_long:
        abridged = _abridged([shown[k] for k in too_long], width)
        for k, text in zip(too_long, abridged, strict=True):
            shown[k] = text
    while True:
        looks = [_look(text) for text in shown]
        copies = Counter(looks)
        if len(copies) == len(shown):
            return shown
        shown = [f"{text} [{k}]" if copies[looks[k]] > 1 else text for k, text in enumerate(shown)]


def _look(text: str) -> str:
    """What is left for the eye, which sees neither encodings nor the number of spaces."""
    if not text.isascii():
        letters = unicodedata.normalize("NFKC", text)
        text = "".join(c for c in letters if unicodedata.category(c) != "Cf")
    return " ".join(text.split())


class _Stretch(NamedTuple):
    #: Whether all the texts have it in this place, counted from either end.
    shared: bool
    text: str


def _abridged(texts: list[str], width: int) -> list[str]:
    if len(texts) == 1:
        return [shortened(texts[0], width)]
    stretches = _stretches(texts)
    longest = max(stretches, key=lambda parts: sum(len(part.text) for part in parts))
    kept = next((n for n in _KEPT if len(_joined(longest, n)) <= width), None)
    # Texts that differ all along read best by their beginnings.
    if kept is None and len({text[: width - 1] for text in texts}) == len(texts):
        return [f"{text[: width - 1]}…" for text in texts]
    shown = [shortened(_joined(parts, kept or 0), width) for parts in stretches]
    groups = defaultdict(list)
    for k, text in enumerate(shown):
        groups[text].append(k)
    for rows in groups.values():
        if len(rows) == 1:
            continue
        alike = [texts[k] for k in rows]
        # Fewer texts have more in common, so more can go.
        if len(rows) < len(texts):
            again = _abridged(alike, width)
        else:
            again = _windows(alike, width)
        for k, text in zip(rows, again, strict=True):
            shown[k] = text
    return shown


def _stretches(texts: list[str]) -> list[list[_Stretch]]:
    """Each text cut into the stretches that all share and those between them."""
    rows = [_TOKEN.findall(text) for text in texts]
    from_start = [len(set(column)) == 1 for column in zip(*rows, strict=False)]
    from_end = [len(set(column)) == 1 for column in zip(*map(reversed, rows), strict=False)]
    from_end.reverse()

    @cache
    def cuts(size: int) -> list[tuple[bool, slice]]:
        rest = [False] * (size - len(from_start))
        shared = [a or b for a, b in zip(from_start + rest, rest + from_end, strict=True)]
        runs = [list(run) for _, run in itertools.groupby(range(size), shared.__getitem__)]
        return [(shared[run[0]], slice(run[0], run[-1] + 1)) for run in runs]

    return [[_Stretch(same, "".join(row[cut])) for same, cut in cuts(len(row))] for row in rows]


def _joined(parts: list[_Stretch], kept: int) -> str:
    # The end of a shared stretch stays, as it tends to name the value that follows.
    pieces = []
    for position, (shared, part) in enumerate(parts, 1):
        if not shared or len(part) <= kept + 2:
            pieces.append(part)
        elif position == len(parts):
            pieces.append(f"{part[:kept]}…")
        else:
            pieces.append(f"…{part[len(part) - kept :]}")
    return "".join(pieces)


def _windows(texts: list[str], width: int) -> list[str]:
    """Each text from just before the first character in which they differ."""
    shared = itertools.takewhile(lambda column: len(set(column)) == 1, zip(*texts, strict=False))
    start = len(list(shared)) - _LEAD_IN
    if start > 0:
        texts = [f"…{text[start:]}" for text in texts]
    return [shortened(text, width) for text in texts]
