"""A question in the spelling of the data's headings."""

import re
from collections.abc import Collection
from typing import Any

import attrs

from simopt_rs.core.samples.statistics import sources_of
from simopt_rs.reading.table import folded
from simopt_rs.targets.objectives import WeightedSum
from simopt_rs.targets.question import Question, known_means


def respelled(question: Question, outputs: Collection[str]) -> dict[str, Any]:
    """The keywords that name outputs, with case, spacing and Unicode form as in `outputs`."""

    headings = {folded(each): each for each in reversed(list(outputs))}

    def spelled(name: str) -> str:
        if isinstance(name, WeightedSum):
            return WeightedSum({spelled(part): weight for part, weight in name.weights.items()})
        if name in outputs or folded(name) in headings:
            if name in outputs:
                return name
            return headings[folded(name)]
        for source in sources_of([name], outputs):
            if source != name and source not in outputs and folded(source) in headings:
                whole_word = rf"(?<!\w){re.escape(source)}(?![\w(])"
                name = headings[folded(source)].join(re.split(whole_word, name))
        return name

    means = {spelled(name): mean for name, mean in known_means(question).items()}
    return {
        "objective": question.objective and spelled(question.objective),
        "objectives": [attrs.evolve(o, output=spelled(o.output)) for o in question.objectives],
        "constraints": [attrs.evolve(c, output=spelled(c.output)) for c in question.constraints],
        "bounds": {spelled(name): ends for name, ends in question.bounds.items()},
        "exact": list(map(spelled, question.exact)),
        "controls": means or question.controls,
    }
