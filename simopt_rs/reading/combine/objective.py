"""Which outputs the question is about."""

import difflib

import numpy as np

from simopt_rs.core.prose import series
from simopt_rs.core.random.luck import is_luck
from simopt_rs.core.types import Floats, Ints
from simopt_rs.reading import headings
from simopt_rs.reading.errors import AmbiguousInput
from simopt_rs.reading.hints import Hints
from simopt_rs.reading.levels import count
from simopt_rs.reading.runs import Runs
from simopt_rs.reading.table import Table, folded


def outputs_asked(runs: Runs, tables: list[Table], hints: Hints, usual: str | None) -> list[str]:
    """Their names as the data spell them. `usual` is the objective by the tool's format."""
    names = [name for name in runs.values if not is_luck(name)]
    stacked_from = [table.stacked_from for table in tables if table.stacked_from]
    spelled = {folded(name): name for name in reversed(names)}
    for name in hints.needed:
        if folded(name) not in spelled:
            raise _unknown(name, runs, names, hints, is_stack=name in stacked_from)
    if hints.needed:
        return [name if name in names else spelled[folded(name)] for name in hints.needed]
    if usual in names:
        return [usual]
    random = [name for name in names if _variety(runs.values[name], runs.design)]
    if len(names) == 1 or len(random) == 1:
        return random or names
    likeliest = _by_likelihood(runs, random or names)
    # What was taken for the names of outputs could be a factor after all.
    for heading in stacked_from[:1]:
        if headings.is_value(heading):
            likeliest.append(heading)
        else:
            likeliest.insert(0, heading)
    raise AmbiguousInput(
        f"The replications give {_listed(names)}: name one as the objective.{runs.description()}",
        *({"objective": name} for name in likeliest),
    )


def _unknown(name: str, runs: Runs, names: list[str], hints: Hints, is_stack: bool) -> Exception:
    problem = f"There is no output {name!r}: the replications give {_listed(names)}."
    alike = [each for each in names if folded(name) in folded(each)]
    alike = alike or difflib.get_close_matches(name, names)
    if is_stack:
        problem = f"{name!r} holds {_listed(names)}: name one as the objective."
        alike = _by_likelihood(runs, names)
    elif alike:
        problem += f" Did you mean {' or '.join(map(repr, alike[:5]))}?"
    if name == hints.needed[0]:
        fixes = [{"objective": each} for each in alike]
    else:
        fixes = []
    return AmbiguousInput(problem, *fixes)


def _listed(names: list[str]) -> str:
    return f"the outputs {series(map(repr, names), 30)}"


def _by_likelihood(runs: Runs, names: list[str]) -> list[str]:
    """What is measured most finely comes first, but how long a run took comes last."""

    def likelihood(name: str) -> tuple[bool, float, int]:
        values = runs.values[name]
        return not headings.is_remark(name), _variety(values, runs.design), len(np.unique(values))

    return sorted(names, key=likelihood, reverse=True)


def _variety(values: Floats, design: Ints) -> float:
    """How many values an output has beyond one for each design. One without any is no constant."""
    filled = ~np.isnan(values)
    if not filled.any():
        return 0.5
    codes = np.unique(values[filled], return_inverse=True)[1]
    return count(design[filled], codes) - count(design[filled])
