"""A result as plain text, which any stream can take.

`str` cannot know where its text will go, and on Windows a file or a pipe is rarely UTF-8. So our
own words are ASCII. Users' names stay as they are, unless standard output could not take them.
"""

import itertools
import re
import sys
import textwrap
from collections.abc import Callable, Iterable

from simopt_rs.core.prose import printable
from simopt_rs.engine.findings import Findings
from simopt_rs.reporting.summary import claims, effects, savings
from simopt_rs.reporting.summary.headlines import Headline, headlines
from simopt_rs.reporting.summary.next_runs import next_runs
from simopt_rs.reporting.summary.notes import how_it_was_read, left_out, notes, warnings
from simopt_rs.reporting.summary.table import DisplayTable, full_table, short_table
from simopt_rs.reporting.tables import aligned

_LINE = 88
#: A wider table has its headings broken over lines, though to no less than the second width.
_WIDE, _NARROWEST_HEADING = 100, 7
_NEXT_RUNS = 60
_IN_ASCII = {"δ": "delta", "α": "alpha", "σ": "sigma", "±": "+/-", "…": "...", "×": "x", "·": "*"}
_IN_ASCII |= {"–": "-", "−": "-", "—": "-", "≤": "<=", "≥": ">=", "“": '"', "”": '"', "’": "'"}
#: An estimate's whole part, its fraction, and its margin.
_ESTIMATE = re.compile(r"([^. ]*)(\S*)(.*)")

_Speller = Callable[[str], str]


def summary(result: Findings, full: bool = False) -> str:
    """The answer, its table and this run's notes. The `full` account also explains them."""
    # The dot in the name of a weighted sum is ours.
    spelt = _speller("".join(result.labels) + "".join(result.outputs).replace("·", ""))

    def prose(texts: Iterable[str]) -> str:
        return _wrapped(map(spelt, texts))

    opening = [_headline(headline, spelt) for headline in headlines(result)]
    if left_out(result):
        place = 0
        if not result.valid:  # Only that matters more.
            place = 1
        opening.insert(place, prose(left_out(result)))
    remarks = [effects.other_outputs(result), *notes(result)]
    if full:
        table = full_table(result, limit=len(result.labels))
        opening.append(paragraphs([claims.meaning(result)]))
        remarks += [savings.crn_saving(result), savings.control_saving(result)]
    else:
        table = short_table(result)

    parts = [
        "\n".join(opening),
        prose(effects.against_baseline(result, full)),
        _table(table, spelt),
        prose([table.caption, *remarks]),
        prose(f"Warning: {warning}" for warning in warnings(result)),
    ]
    limit = _NEXT_RUNS
    if full:
        limit = len(result.labels)
    runs = next_runs(result, limit=limit)
    if runs:
        parts += [_table(runs, spelt), prose([runs.caption])]
    parts.append(prose([" ".join(how_it_was_read(result))]))
    return "\n\n".join(filter(None, parts))


def paragraphs(texts: Iterable[str]) -> str:
    """Each text wrapped into lines that are safe to print."""
    return _wrapped(map(_speller(""), texts))


def _headline(headline: Headline, spelt: _Speller) -> str:
    """On one line, or else with the names below, none of them broken."""
    if not headline.names:
        return paragraphs([headline.phrase])
    line = spelt(str(headline))
    if len(line) <= _LINE or len(headline.names) == 1:
        return line
    lines = [""]
    for name in map(spelt, headline.names):
        if lines[-1] and len(lines[-1]) + len(name) + 3 > _LINE:
            lines.append("")
        lines[-1] += f" {name};"
    return "\n ".join([spelt(headline.phrase), *lines]).removesuffix(";")


def _table(table: DisplayTable, spelt: _Speller) -> str:
    headings, columns, flush_left = [], [], []
    if any(table.chosen):
        headings.append("")
        columns.append(["*" if chosen else "" for chosen in table.chosen])
    for column in table.columns:
        texts = list(map(spelt, column.texts))
        if column.kind == "words":
            flush_left.append(len(columns))
        elif column.kind in ("estimate", "detail"):
            texts = _at_decimal_points(texts)
        headings.append(spelt(column.heading))
        columns.append(texts)

    rows = list(zip(*columns, strict=True))
    text = aligned(headings, rows, flush_left)
    if max(map(len, text.splitlines())) <= _WIDE:
        return text
    first, *others = _broken_headings(headings, columns)
    return aligned(first, [*others, *rows], flush_left)


def _at_decimal_points(texts: list[str]) -> list[str]:
    """Estimates padded to one width, so that their decimal points and margins line up."""
    parts = [_ESTIMATE.findall(text)[0] for text in texts]
    widths = [max(map(len, column)) for column in zip(*parts, strict=True)]
    return [
        whole.rjust(widths[0]) + fraction.ljust(widths[1]) + margin.ljust(widths[2])
        for whole, fraction, margin in parts
    ]


def _broken_headings(headings: list[str], columns: list[list[str]]) -> list[tuple[str, ...]]:
    """Rows of headings, each wrapped to the width of its column and resting on the last row."""
    upside_down = []
    for heading, texts in zip(headings, columns, strict=True):
        width = max(_NARROWEST_HEADING, *map(len, texts))
        upside_down.append(textwrap.wrap(heading, width, break_long_words=False)[::-1])
    return list(itertools.zip_longest(*upside_down, fillvalue=""))[::-1]


def _wrapped(texts: Iterable[str]) -> str:
    wrapper = textwrap.TextWrapper(_LINE, break_long_words=False, break_on_hyphens=False)
    lines = []
    for text in filter(None, texts):
        # A figure stays with its margin or its name. The texts hold no control characters.
        bound = text.replace(" +/- ", "\0+/-\0").replace("delta = ", "delta\0=\0")
        lines.append(wrapper.fill(bound).replace("\0", " "))
    return "\n".join(lines)


def _speller(users_own: str) -> _Speller:
    """Spells out our symbols, but none that the user's names use: those might then print alike."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    table = {ord(symbol): word for symbol, word in _IN_ASCII.items() if symbol not in users_own}

    def spelt(text: str) -> str:
        text = printable(text).replace("delta (δ)", "delta").translate(table)
        return text.encode(encoding, "backslashreplace").decode(encoding)

    return spelt
