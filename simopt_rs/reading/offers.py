"""Trying out what might settle a refusal, so that only readings that work are offered."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import attrs
import numpy as np

from simopt_rs.core.errors import InputError
from simopt_rs.core.labels.shortening import shortened
from simopt_rs.core.prose import counted, series
from simopt_rs.core.samples.samples import Samples
from simopt_rs.engine.review import Stored
from simopt_rs.reading.errors import AmbiguousInput, Arguments, Offer
from simopt_rs.reading.hints import Hints
from simopt_rs.reading.table import folded

_MOST_OFFERS = 4
#: Each trial reads the data anew, so large data get fewer.
_TRIALS, _FEWEST_TRIALS, _TRIED_CELLS = 40, 3, 3_000_000
#: What users say with these is not questioned, so we must not suggest it lightly.
_STRUCTURE = {"alternative", "replication", "layout"}
_LABELS, _WIDTH = 2, 32


class _Outcome(NamedTuple):
    """Readings that agree in this are the same."""

    objective: str
    independent: bool
    samples: Samples


@attrs.define
class Trials:
    #: Reads the data.
    attempt: Callable[[Hints], Stored]
    hints: Hints
    #: The size of the data.
    cells: int
    _tried: list[Hints] = attrs.Factory(list)

    def offers(self, refusal: AmbiguousInput) -> list[Offer]:
        """The different readings that the refusal's fixes lead to, the likeliest first."""
        self._tried = [self.hints]
        branches = [self._follow({}, fix) for fix in refusal.fixes]
        found: list[tuple[_Outcome, Offer]] = []
        # Each fix gets a turn before any gets a second, as by offering a further objective.
        while branches and len(found) < _MOST_OFFERS:
            branch = branches.pop(0)
            step = next(branch, None)
            if step is None:
                continue
            branches.append(branch)
            if all(step[0] != outcome for outcome, _ in found):
                found.append(step)
        return [offer for _, offer in found]

    def _follow(self, settled: Arguments, fix: Arguments) -> Iterator[tuple[_Outcome, Offer]]:
        """Apply a fix, and then the fixes of any further refusal."""
        arguments = {**settled, **fix}
        hints = self.hints.changed(arguments)
        most = np.clip(_TRIED_CELLS // max(self.cells, 1), _FEWEST_TRIALS, _TRIALS)
        if settled.keys() & fix.keys() or hints in self._tried or len(self._tried) > most:
            return
        self._tried.append(hints)
        try:
            stored = self.attempt(hints)
        except AmbiguousInput as refusal:
            further = refusal.fixes
        except InputError:
            return
        else:
            name = _objective(stored, hints)
            samples = stored.outputs[name]
            is_experiment = (
                len(samples) > 1 and samples.counts.all() and np.median(samples.counts) >= 2
            )
            if is_experiment or _STRUCTURE.isdisjoint(arguments):
                yield (
                    _Outcome(name, stored.independent, samples),
                    Offer(_summary(stored, name, hints), arguments),
                )
            return
        # Averaging or pooling would make nearly any column pass for the replication.
        is_guess = not {"replication", "layout"}.isdisjoint(arguments)
        for each in further:
            if is_guess and not each.keys() <= {"objective", "skip_missing"}:
                continue
            if "pool" not in each or arguments.keys().isdisjoint({"alternative", "steps"}):
                yield from self._follow(arguments, each)


def _objective(stored: Stored, hints: Hints) -> str:
    wanted = [*hints.needed[:1], stored.question.objective or ""]
    named = [name for each in wanted for name in stored.outputs if folded(name) == folded(each)]
    return next(iter(named or stored.outputs))


def _summary(stored: Stored, objective: str, hints: Hints) -> str:
    """Such as "3 designs (a; b; …) × 8 paired replications, objective 'wait'"."""
    samples = stored.outputs[objective]
    counts = " to ".join(f"{n:,}" for n in sorted({samples.counts.min(), samples.counts.max()}))
    if stored.independent:
        pairing = "independent"
    else:
        pairing = "paired"
    summary = (
        f"{counted(len(samples), 'design')} ({_designs(stored, samples)}) × {counts} {pairing} "
        f"replications, objective {objective!r}"
    )
    if hints.steps:
        summary += f", each run's {hints.steps}"
    return summary


def _designs(stored: Stored, samples: Samples) -> str:
    """The factors, if there are several; or else the first labels."""
    factors = dict.fromkeys(name for setting in stored.factors for name in setting)
    if len(factors) > 1:
        return f"by {series(shortened(name, _WIDTH) for name in factors)}"
    labels = [shortened(label, _WIDTH) for label in samples.labels[:_LABELS]]
    if len(samples) > _LABELS:
        labels.append("…")
    return "; ".join(labels)
