"""scikit-learn's `cv_results_`: a row for each candidate, and a column for each split."""

import re

from simopt_rs.reading.hints import Hints
from simopt_rs.reading.layouts import rows
from simopt_rs.reading.table import Table, ToolFormat, folded

_TEST = "test_"


def from_table(table: Table, hints: Hints) -> Table | None:
    if "params" in table.header:
        outputs = rows.numbered_columns(table)
    else:
        outputs = {}
    if not any(name.startswith(_TEST) for name in outputs):
        return None
    factors = [name for name in table.header if name.startswith("param_") or name == "n_resources"]
    for asked in hints.needed:
        bare = re.sub(r"^mean ", "", folded(asked))
        for name in list(outputs):
            if folded(name) in (bare, folded(_TEST + bare)):
                outputs[asked] = outputs.pop(name)
    tests = [name for name in outputs if name.startswith(_TEST)]
    table.notes.append(
        "It is scikit-learn's cv_results_, with a split as a replication. Its scores are the "
        "better the higher they are, unless --minimize says otherwise."
    )
    table.warnings.append(
        "The splits of a cross-validation share their training data, so their scores are not "
        "independent, and the confidence is too high."
    )
    objective = None
    if len(tests) == 1:
        [objective] = tests
    known = ToolFormat(
        factors=tuple(factors or ["params"]),
        replication="replication",
        objective=objective,
        maximize=True,
    )
    return rows.melt(table, [table.find(name) for name in (*factors, "params")], outputs, known)
