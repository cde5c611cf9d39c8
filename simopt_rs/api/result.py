"""The findings of a run, with the ways to show and export them."""

from __future__ import annotations

from os import PathLike
from typing import TYPE_CHECKING

from simopt_rs.engine.findings import Findings
from simopt_rs.reporting import export, text
from simopt_rs.reporting.html import page

if TYPE_CHECKING:
    import pandas as pd

    from simopt_rs.api.procedure import Procedure


class Result(Findings):
    """The selection, how sure it is, and everything observed on the way. Print it for a summary.

    Values are in the user's sign and units. Arrays have an entry per alternative, in the order
    given. Intervals are ordinary t intervals, each on its own: under either guarantee they make no
    allowance for the run having chosen when to stop.

    Attributes
    ----------
    procedure : Procedure
        The settings used.
    alternatives : tuple
        All the alternatives.
    outputs : mapping of str to Samples
        The observations of every output. A bare number is called ``"value"``. A list is given by
        its average here, and its values are there for `estimates` and `analyze`.
    objective : str
        The name of the output or statistic that was optimised.
    seed : int or None
        The seed that repeats the run; None for data from elsewhere.
    stopped_by : str or None
        The name of the rule or exception that ended the run; None if it has not ended.
    history : tuple of Step
        The simulations and the confidence after each batch.
    baseline : int or None
        The position of the alternative that differences are shown from, if one was named.
    resumed : int
        How many of the replications came from a checkpoint.
    cases : int or None
        How many cases there were, if the run was given ``cases``.
    failed : tuple of ModelError
        With ``skip_failed``, why each alternative was set aside. Such a one keeps its position,
        with no replications and NaN for its estimates. Tables, plots and exports leave it out.
    faults : tuple of str
        What the run found wrong with the model, each with its cause and remedy; see `valid`.
    discarded : int
        How many replications workers ran ahead that were never used. They count toward nothing.
    luck : sequence of mapping
        For each alternative, how lucky the draws of its streams were: an array for each column,
        with a value per replication. The exports of samples keep it, as the estimates rest on it.
    """

    procedure: Procedure

    def summary(self, *, full: bool = False) -> str:
        """Return the text that printing shows: the answer, the leaders, and notes on this run.

        The `full` account lists every alternative, says what the confidence and the columns mean,
        and what common random numbers and controls saved.
        """
        return text.summary(self.without_failed, full)

    def report(self, path: str | PathLike[str]) -> None:
        """Write one self-contained HTML page with the answer, its plots, tables and settings."""
        page.write_report(self.without_failed, path)

    def to_frame(self) -> pd.DataFrame:
        """Return a pandas table with a row per alternative: its figures, then its parameters."""
        return export.to_frame(self.without_failed)

    def to_csv(self, path: str | PathLike[str]) -> None:
        """Write the table of `to_frame` as CSV."""
        export.write_table(self.without_failed, path)

    def samples_to_csv(self, path: str | PathLike[str]) -> None:
        """Write every replication as CSV, in a layout that `analyze` reads back exactly.

        Of a list, only its average is written. `to_json` and checkpoints keep its values.
        """
        export.write_samples(self.without_failed, path)

    def to_json(self, *, samples: bool = False) -> str:
        """Return the result as strict, versioned JSON, with every observation if `samples`."""
        return export.to_json(self.without_failed, samples)

    def __str__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        return page.fragment(self.without_failed)
