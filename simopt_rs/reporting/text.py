"""A result as plain text, which any stream can take.

`str` cannot know where its text will go, and on Windows a file or a pipe is rarely UTF-8. So our
own words are ASCII. Users' names stay as they are, unless standard output could not take them.
"""

import itertools
import sys
import textwrap
from collections.abc import Callable, Iterable

from simopt_rs.core.prose import printable
from simopt_rs.engine.findings import Findings
from simopt_rs.engine.review import Review
from simopt_rs.reporting.summary import answer, effects, savings
from simopt_rs.reporting.summary.table import Table, table_of
from simopt_rs.reporting.tables import aligned

_ROWS, _LINE = 60, 88
#: A wider table has its headings broken over lines.
_WIDE = 100
_IN_ASCII = {"δ": "delta", "α": "alpha", "σ": "sigma", "±": "+/-", "…": "...", "×": "x", "·": "*"}
_IN_ASCII |= {"–": "-", "−": "-", "—": "-", "≤": "<=", "≥": ">=", "“": '"', "”": '"', "’": "'"}


def summary(result: Findings) -> str:
    # The dot in the name of a weighted sum is ours.
    spelt = _speller("".join(result.labels) + "".join(result.outputs).replace("·", ""))

    def prose(*texts: str) -> str:
        return _wrapped(map(spelt, texts))

    opening = [
        _answer(result, spelt),
        paragraphs([answer.status(result), answer.meaning(result)]),
    ]
    table = table_of(result, _ROWS)
    parts = [
        "\n".join([*opening, prose(*answer.remarks(result))]),
        prose(*effects.against_baseline(result)),
        _table(table, spelt),
        prose(table.caption, effects.other_outputs(result), savings.control_saving(result)),
        prose(*(f"Warning: {warning}" for warning in result.warnings)),
    ]
    if isinstance(result, Review):
        if runs := answer.next_runs(result):
            rest = f"\n... and {len(runs) - _ROWS:,} more alternatives." * (len(runs) > _ROWS)
            cells = [list(map(spelt, row)) for row in runs[:_ROWS]]
            parts.append(aligned(["Run next", "runs", "replications"], cells) + rest)
        parts.append(prose(" ".join(result.reading)))
    return "\n\n".join(filter(None, parts))


def paragraphs(texts: Iterable[str]) -> str:
    """Each text wrapped into lines that are safe to print."""
    return _wrapped(map(_speller(""), texts))


def _answer(result: Findings, spelt: Callable[[str], str]) -> str:
    """On one line, or else with the names below, none of them broken."""
    phrase, chosen = answer.headline(result)
    if len(line := spelt(answer.sentence(result))) <= _LINE or len(chosen) < 2:
        return line
    lines = [""]
    for name in map(spelt, chosen):
        if lines[-1] and len(lines[-1]) + len(name) + 3 > _LINE:
            lines.append("")
        lines[-1] += f" {name};"
    return "\n ".join([spelt(phrase), *lines]).removesuffix(";")


def _table(table: Table, spelt: Callable[[str], str]) -> str:
    marks = ["*" * chosen for chosen in table.chosen]
    columns = [marks, *(list(map(spelt, column.texts)) for column in table.columns)]
    headings = ["", *(spelt(column.heading) for column in table.columns)]
    left = [0, *(k for k, column in enumerate(table.columns, 1) if column.kind == "words")]
    rows = list(zip(*columns, strict=True))
    text = aligned(headings, rows, left)
    if max(map(len, text.splitlines())) <= _WIDE:
        return text
    broken = [
        textwrap.wrap(heading, max(7, *map(len, texts)), break_long_words=False)[::-1]
        for heading, texts in zip(headings, columns, strict=True)
    ]
    first, *others = list(itertools.zip_longest(*broken, fillvalue=""))[::-1]
    return aligned(first, [*others, *rows], left)


def _wrapped(texts: Iterable[str]) -> str:
    wrapper = textwrap.TextWrapper(_LINE, break_long_words=False, break_on_hyphens=False)
    # A figure stays with its margin. The texts hold no control characters of their own.
    lines = (wrapper.fill(text.replace(" +/- ", "\0+/-\0")) for text in texts if text)
    return "\n".join(lines).replace("\0", " ")


def _speller(users_own: str) -> Callable[[str], str]:
    """Spells out our symbols, but none that the user's names use: those might then print alike."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    table = {ord(symbol): word for symbol, word in _IN_ASCII.items() if symbol not in users_own}

    def spelt(text: str) -> str:
        text = printable(text).replace("delta (δ)", "delta").translate(table)
        return text.encode(encoding, "backslashreplace").decode(encoding)

    return spelt
