"""Our own results: in memory, exported as JSON, or in a checkpoint."""

from pathlib import Path
from typing import Any

import attrs

from simopt_rs.core.errors import InputError
from simopt_rs.core.samples import lists
from simopt_rs.core.samples.samples import from_cells
from simopt_rs.core.types import as_floats
from simopt_rs.engine.errors import note_on_left_out_failures
from simopt_rs.engine.findings import Findings
from simopt_rs.engine.review import Review, Stored
from simopt_rs.reporting.export import FORMAT
from simopt_rs.targets.question import recalled, remembered

SQLITE = b"SQLite format 3\0"


def of_result(result: Findings) -> Stored:
    result = result.without_failed
    asked = recalled(remembered(result.procedure) | {"objective": result.objective})
    stored = Stored(
        result.outputs,
        result.seed,
        asked,
        result.procedure.independent,
        luck=result.luck,
        faults=result.faults,
        warnings=_of_failed([error.label for error in result.failed]),
    )
    if not isinstance(result, Review):
        return stored
    return attrs.evolve(stored, factors=result.factors, left_out=result.left_out)


def _of_failed(labels: list[str]) -> tuple[str, ...]:
    if not labels:
        return ()
    return (note_on_left_out_failures(labels),)


def of_checkpoint(path: Path) -> Stored:
    from simopt_rs.execution.checkpoint import read_checkpoint

    return attrs.evolve(read_checkpoint(path), notes=(f"Read the checkpoint {path}.",))


def is_export(document: Any) -> bool:
    if not isinstance(document, dict) or not isinstance(document.get("format"), int):
        return False
    return not {"alternatives", "selected", "confidence"}.isdisjoint(document)


def of_export(path: Path, saved: dict[str, Any]) -> Stored:
    if saved["format"] > FORMAT:
        raise InputError(f"{path} has the newer format {saved['format']}. Upgrade simopt-rs.")
    if "samples" not in saved:
        raise InputError(
            f"{path} is a result without its replications. Export it with to_json(samples=True)."
        )
    try:
        labels = [each["label"] for each in saved["alternatives"]]
        outputs = {
            name: from_cells([list(map(lists.from_json, row)) for row in rows], labels)
            for name, rows in saved["samples"].items()
        }
        luck = [{k: as_floats(x) for k, x in own.items()} for own in saved.get("luck", ())]
        return Stored(
            outputs,
            saved["seed"],
            recalled(saved),
            saved["independent"],
            luck=luck or None,
            faults=tuple(saved.get("faults", ())),
            warnings=_of_failed([each["label"] for each in saved.get("failed", ())]),
            notes=(f"Read the exported result {path}.",),
        )
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError) as error:
        if isinstance(error, KeyError):
            cause = f"it has no entry {error}"
        else:
            cause = str(error)
        raise InputError(
            f"{path} is not a whole result as to_json(samples=True) exports it: {cause}."
        ) from None
