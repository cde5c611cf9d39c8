"""Arena's text report (.out), which has a summary for each replication of one design."""

import re
from typing import Any

from simopt_rs.core.errors import InputError
from simopt_rs.reading.hints import Hints
from simopt_rs.reading.table import Table, ToolFormat, text

_TITLE = re.compile(r"(?:ARENA|SIMAN) Simulation Results", re.IGNORECASE)
_REPLICATION = re.compile(r"Summary for Replication (\d+) of")
#: An identifier, and then its average, count or value. "--" says that nothing was observed.
_STATISTIC = re.compile(r"(\S.*?)\s{2,}(--|[-+]?[\d.,]+(?:E[-+]?\d+)?)(?:\s|$)", re.IGNORECASE)
_SECTIONS = ("TALLY VARIABLES", "DISCRETE-CHANGE VARIABLES", "COUNTERS", "OUTPUTS")


def from_rows(source: str, rows: list[list[Any]], hints: Hints) -> Table | None:
    if not any(_TITLE.search(text(cell)) for row in rows[:20] for cell in row[:1]):
        return None
    runs: list[tuple[int, dict[str, str]]] = []
    inside = reading = False
    # The report has no delimiter, so whatever was split at commas goes together again.
    for line in (",".join(map(text, row)) for row in rows):
        replication, statistic = _REPLICATION.search(line), _STATISTIC.match(line)
        if replication:
            runs.append((int(replication[1]), {}))
            inside, reading = True, False
        elif "Output Summary for" in line:
            inside = False
        elif line.isupper() and (line in _SECTIONS or line.endswith(("FREQUENCIES", "RESULTS"))):
            reading = line in _SECTIONS
        elif inside and reading and statistic:
            runs[-1][1].setdefault(statistic[1], statistic[2].replace("--", ""))
    names = list(dict.fromkeys(name for _, values in runs for name in values))
    if not names:
        raise InputError(
            f"{source} holds only means: Arena wrote no summary for each replication, and a "
            "confidence needs those."
        )
    numbers = [number for number, _ in runs]
    return Table(
        source,
        ["replication", *names],
        [numbers, *([values.get(name) for _, values in runs] for name in names)],
        numbers,
        [0] * (len(names) + 1),
        ["It is Arena's report. Each replication counts with its averages, counts and outputs."],
        known=ToolFormat(factors=(), replication="replication"),
        unit="replication",
    )
