"""What a study found."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from os import PathLike
from typing import TYPE_CHECKING, NamedTuple

import attrs
import numpy as np

from simopt_rs.core.errors import InputError
from simopt_rs.core.types import Floats
from simopt_rs.reporting.tables import aligned, write_csv

if TYPE_CHECKING:
    from matplotlib.axes import Axes

METRICS = {
    "simulations": "simulations",
    "correct": "correct",
    "good": "good",
    "within_2_delta": "within 2δ",
    "opportunity_cost": "opportunity cost",
    "capped": "hit the cap",
    "seconds": "seconds",
}


class Measure(NamedTuple):
    """An average over runs. A format specification applies to both of its numbers."""

    #: The estimate.
    mean: float
    #: Its standard error.
    error: float

    def __format__(self, spec: str) -> str:
        return f"{self.mean:{spec}} ± {self.error:{spec}}"


@attrs.frozen(eq=False, repr=False)
class Study:
    """The outcome of `compare`. Print it for a table.

    The metrics are ``"simulations"``; the shares of selections that are ``"correct"``, ``"good"``
    (right within δ) and ``"within_2_delta"``; ``"opportunity_cost"``, the largest amount by which
    a pair of the selection is truly reversed; the share of runs ``"capped"``, which a limit on
    simulations stopped before they were sure; and ``"seconds"``.

    Attributes
    ----------
    procedures : tuple of str
        Their names; the first is the baseline.
    problems : tuple of str
        Their names.
    records : mapping of str to ndarray
        For each metric, its value by procedure, problem and run.
    seed : int
        The seed that repeats the study.
    """

    procedures: tuple[str, ...]
    problems: tuple[str, ...]
    records: Mapping[str, Floats]
    seed: int

    def measure(self, metric: str, procedure: str, problem: str | None = None) -> Measure:
        """Return a metric's mean on one problem, or its average over all."""
        values = self._values(metric, procedure, problem)
        problems, runs = values.shape
        error = np.sqrt(values.var(axis=1, ddof=1).sum() / runs) / problems
        return Measure(float(values.mean()), float(error))

    def ratio(
        self,
        procedure: str,
        problem: str | None = None,
        *,
        baseline: str | None = None,
        metric: str = "simulations",
    ) -> Measure:
        """Return mean simulations over the baseline's, by default the first procedure's.

        The standard error uses the pairing of the runs. With no `problem`, it is the geometric
        mean of the problems' ratios.
        """
        own = self._values(metric, procedure, problem)
        base = self._values(metric, baseline or self.procedures[0], problem)
        problems, runs = own.shape
        own_means = own.mean(axis=1, keepdims=True)
        base_means = base.mean(axis=1, keepdims=True)
        ratio = float(np.exp(np.log(own_means / base_means).mean()))
        # By the delta method, each run moves the log of its problem's ratio by this much.
        influence = own / own_means - base / base_means
        variance = influence.var(axis=1, ddof=1).sum() / runs
        return Measure(ratio, ratio * float(np.sqrt(variance)) / problems)

    def subset(
        self, procedures: Sequence[str] | None = None, problems: Sequence[str] | None = None
    ) -> Study:
        """Return the study of these procedures and problems only, in the order given."""
        rows = [_position(self.procedures, name) for name in procedures or self.procedures]
        columns = [_position(self.problems, name) for name in problems or self.problems]
        return Study(
            tuple(procedures or self.procedures),
            tuple(problems or self.problems),
            {metric: values[np.ix_(rows, columns)] for metric, values in self.records.items()},
            self.seed,
        )

    def to_csv(self, path: str | PathLike[str]) -> None:
        """Write a row per problem and procedure, with each metric and its standard error."""
        header = ["problem", "procedure", "runs"]
        for name in [*METRICS, "ratio"]:
            header += [name, f"{name}_error"]
        rows = []
        for problem, procedure, found in self._rows():
            figures = [float(f"{figure:.6g}") for measure in found.values() for figure in measure]
            rows.append([problem, procedure, self._runs, *figures])
        write_csv(path, header, rows)

    def plot(self, metric: str = "simulations", ax: Axes | None = None) -> Axes:
        """Draw a metric for each problem and procedure, with bars of two standard errors."""
        from simopt_rs.study.dots import dot_plot

        found = [[self.measure(metric, a, b) for b in self.problems] for a in self.procedures]
        return dot_plot(
            self.procedures, self.problems, np.array(found), metric, METRICS[metric], ax
        )

    def __str__(self) -> str:
        formats = {"simulations": ",.0f", "ratio": ".2f", "correct": ".1%", "good": ".1%"}
        formats |= {"opportunity_cost": ".2g", "capped": ".1%"}
        header = ["problem", "procedure", *(METRICS.get(name, name) for name in formats)]
        rows = [
            [problem, procedure, *(format(found[name], spec) for name, spec in formats.items())]
            for problem, procedure, found in self._rows()
        ]
        lines = [
            aligned(header, rows, left=2),
            "",
            f"Means ± standard errors over {self._runs} runs, seed {self.seed}. Simulations as a "
            f"ratio to {self.procedures[0]}, in the geometric mean:",
        ]
        overall = [[name, f"{self.ratio(name):.3f}"] for name in self.procedures]
        return "\n".join([*lines, aligned(["procedure", "ratio"], overall)])

    def __repr__(self) -> str:
        return f"<Study of {list(self.procedures)} on {len(self.problems)} problems>"

    @property
    def _runs(self) -> int:
        return int(self.records["simulations"].shape[2])

    def _rows(self) -> Iterator[tuple[str, str, dict[str, Measure]]]:
        for problem in self.problems:
            for procedure in self.procedures:
                found = {metric: self.measure(metric, procedure, problem) for metric in METRICS}
                yield problem, procedure, found | {"ratio": self.ratio(procedure, problem)}

    def _values(self, metric: str, procedure: str, problem: str | None) -> Floats:
        _position(tuple(METRICS), metric)
        values: Floats = self.records[metric][_position(self.procedures, procedure)]
        if problem is None:
            return values
        return values[[_position(self.problems, problem)]]


def _position(names: tuple[str, ...], name: str) -> int:
    if name not in names:
        raise InputError(f"{name!r} is not one of {list(names)}.")
    return names.index(name)
