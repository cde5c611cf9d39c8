"""Selection from replications that already exist."""

from collections.abc import Mapping, Sequence
from os import PathLike
from typing import Any, Literal

import attrs

from simopt_rs.api.presets import GuaranteeChoice, with_strategies
from simopt_rs.api.procedure import Procedure
from simopt_rs.api.result import Result
from simopt_rs.core.checks import check_count
from simopt_rs.core.errors import InputError
from simopt_rs.engine.findings import recast
from simopt_rs.engine.review import Review, review
from simopt_rs.posteriors.base import Posterior
from simopt_rs.reporting.export import write_next_runs
from simopt_rs.targets.base import Target
from simopt_rs.targets.constraints import Constraint
from simopt_rs.targets.objectives import Objective
from simopt_rs.targets.question import inherited, needed, restated
from simopt_rs.targets.ranks import Best


class Analysis(Result, Review):
    """The `Result` of `analyze`. Its alternatives are the labels found in the data.

    Attributes
    ----------
    reading : tuple of str
        How the data were read.
    left_out : tuple of str
        Sentences on the rows, runs and designs that do not count.
    next_runs : tuple of NextRuns
        What to simulate next; empty if the confidence has been reached.
    factors : tuple of dict
        For each alternative, the value of each factor that tells the designs apart. The dicts
        are empty if the data give only labels. A factor that does not apply is left out.
    """

    def next_runs_to_csv(self, path: str | PathLike[str]) -> None:
        """Write `next_runs` as a CSV to fill in, and then to analyze along with the first file."""
        write_next_runs(self, path)


def analyze(
    data: Any,
    *,
    target: Target = Best(),
    delta: float | str = 0.0,
    alpha: float = 0.05,
    maximize: bool | None = None,
    guarantee: GuaranteeChoice = "bayesian",
    objective: str | Mapping[str, float] | None = None,
    objectives: Sequence[Objective] | None = None,
    constraints: Sequence[Constraint] | None = None,
    rare: float | None = None,
    bounds: Mapping[str, tuple[float, float]] | None = None,
    exact: Sequence[str] | None = None,
    controls: bool | Mapping[str, float] | None = None,
    baseline: str | None = None,
    posterior: Posterior | None = None,
    independent: bool = False,
    batch: int | None = None,
    layout: Literal["wide", "long", "rows"] | None = None,
    alternative: str | Sequence[str] = (),
    replication: str | Sequence[str] | None = None,
    steps: Literal["last", "mean", "pool"] | None = None,
    skip_missing: bool = False,
    pool: bool = False,
    header_row: int | None = None,
    sheet: str | None = None,
    delimiter: str | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
) -> Analysis:
    """Select from existing replications, and say what to run next if they are not enough.

    Parameters
    ----------
    data : path, list of paths, frame, dict of frames, dict of lists, array, Samples or Result
        Files may be CSV, TSV, xlsx, JSON records, JSON Lines, Parquet, a tool's export, a
        checkpoint, or JSON from `Result.to_json`. Several are read as one. Frames are those of
        pandas and Polars, and a dict has one for each design.
    target, delta, alpha, guarantee, rare, baseline, posterior
        As in `select`.
    maximize, objective, objectives, constraints, bounds, exact, controls
        As in `select`. A checkpoint or a result remembers its own, which are then the defaults.
    independent : bool
        The alternatives did not share random numbers, so equal replication ids mean nothing.
    batch : int, optional
        How many more replications to propose. By default it depends on the doubt left.
    layout : {"wide", "long", "rows"}, optional
        A column per alternative; a row per replication of one alternative; or a row per
        alternative. Detected where that is safe.
    alternative : str or sequence of str
        The column, or columns, that name the alternative in a long table. By default the factors
        are worked out. With ``layout="wide"``, the columns that are alternatives.
    replication : str or sequence of str, optional
        The column of replication numbers, seeds or instances; or several that together name one.
    steps : {"last", "mean", "pool"}, optional
        What stands for a run that has a row for each time step: the last (the default) or their
        mean. It must be given if a run has a row for each customer or event. ``"pool"`` makes
        a list of the rows, which is the default for a statistic of a row per customer.
    skip_missing : bool
        Leave out the runs that gave no result, and any design that gave none at all. The result
        says so first.
    pool : bool
        Runs that have the same id were made with different seeds, so they all count.
    header_row : int, optional
        The row of the headings, counted from 1; 0 if there are none.
    sheet, delimiter, decimal, encoding : str, optional
        Override what is detected in a file.

    Raises
    ------
    InputError
        For data that are ambiguous or faulty, naming the row and column. Where further arguments
        would settle it, the message ends with each reading that they give.

    Examples
    --------
    >>> waits = {"old": [5.1, 7.3, 6.2, 8.0, 5.9], "new": [4.6, 6.9, 5.5, 7.7, 5.3]}
    >>> result = rs.analyze(waits, delta=0.1)
    >>> result.selected, result.converged
    (('new',), True)
    """
    from simopt_rs.reading import sources, spelling
    from simopt_rs.reading.hints import Hints, as_names

    if layout not in (None, "wide", "long", "rows") or decimal not in (None, ".", ","):
        raise InputError(
            f"layout must be 'wide', 'long' or 'rows', and decimal '.' or ',', not {layout!r} and "
            f"{decimal!r}."
        )
    if steps not in (None, "last", "mean", "pool"):
        raise InputError(f"steps must be 'last', 'mean' or 'pool', not {steps!r}.")
    if header_row is not None:
        check_count("header_row", header_row, least=0)
    question: dict[str, Any] = {
        "target": target,
        "delta": delta,
        "alpha": alpha,
        "maximize": maximize,
        "objective": objective,
        "objectives": objectives,
        "constraints": constraints,
        "rare": rare,
        "bounds": bounds,
        "exact": exact,
        "controls": controls,
        "baseline": baseline,
    }
    # What is left out may be remembered by the data, so it must not override that.
    given = {name: value for name, value in question.items() if value is not None}
    asked = with_strategies(Procedure(**given, n0=2, batch=batch), guarantee, posterior)
    hints = Hints(
        layout=layout,
        alternative=as_names(alternative),
        replication=as_names(replication),
        steps=steps,
        skip_missing=skip_missing,
        pool=pool,
        header_row=header_row,
        sheet=sheet,
        delimiter=delimiter,
        decimal=decimal,
        encoding=encoding,
        independent=independent,
        needed=needed(asked),
    )
    data = sources.opened(data)
    stored = sources.read(data, sources.for_statistics(data, hints))
    procedure = restated(restated(asked, **inherited(stored.question)), **given)
    procedure = attrs.evolve(
        procedure,
        **spelling.respelled(procedure, stored.outputs),
        independent=independent or stored.independent,
    )
    if posterior is not None:  # It may rely on its first stage, so it gets all that the data have.
        counts = next(iter(stored.outputs.values())).counts
        n0 = min(posterior.first_stage(len(counts)), int(counts.min()))
        procedure = attrs.evolve(procedure, n0=max(2, n0))
    return recast(review(procedure, stored), Analysis)
