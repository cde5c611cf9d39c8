"""The replications that an analysis asks for next."""

from collections.abc import Sequence

from simopt_rs.engine.findings import Findings
from simopt_rs.engine.review import Review
from simopt_rs.reporting import labels
from simopt_rs.reporting.summary.table import Column, DisplayTable

_IDS_SHOWN = 6


def next_runs(result: Findings, limit: int) -> DisplayTable | None:
    """Up to `limit` rows of alternative, how many runs, and which. None if none are needed."""
    if not isinstance(result, Review) or not result.next_runs:
        return None
    position = {label: k for k, label in enumerate(result.labels)}
    shown = sorted(result.next_runs, key=lambda runs: -len(runs.replications))[:limit]
    names = [labels.name(result, position[runs.label]) for runs in shown]
    counts = [len(runs.replications) for runs in shown]
    columns = [
        Column("Run next", names, kind="words"),
        Column("runs", [f"{count:,}" for count in counts], keys=counts),
        Column("replications", [_ids(runs.replications) for runs in shown]),
    ]
    caption = ""
    if len(shown) < len(result.next_runs):
        caption = f"Only {len(shown):,} of the {len(result.next_runs):,} alternatives are listed."
    return DisplayTable(columns, chosen=[False] * len(shown), caption=caption)


def _ids(ids: Sequence[int | str]) -> str:
    first = ids[0]
    if isinstance(first, int) and len(ids) > 2:
        consecutive = range(first, first + len(ids))
        if list(ids) == list(consecutive):
            return f"{first} to {ids[-1]}"
    listed = ", ".join(map(str, ids[:_IDS_SHOWN]))
    if len(ids) > _IDS_SHOWN:
        return f"{listed} …"
    return listed
