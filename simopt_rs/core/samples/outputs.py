"""Checking what a model returned, and putting it in one form."""

import dataclasses
import math
import reprlib
from collections.abc import Collection, Mapping, Sequence, Set
from decimal import Decimal
from numbers import Real
from types import SimpleNamespace
from typing import Any, TypeAlias

import attrs
import numpy as np

from simopt_rs.core.frames import is_frame, rows_of
from simopt_rs.core.samples.lists import ValueList
from simopt_rs.core.samples.samples import MAX_MAGNITUDE
from simopt_rs.core.samples.statistics import sources_of
from simopt_rs.core.types import Floats

#: The name of the output of a model that returns a bare number.
UNNAMED = "value"

#: Consecutive replications of one alternative: for each output, a value per replication.
Columns: TypeAlias = Mapping[str, Sequence[float] | Floats]


class BadOutput(Exception):
    """A return value that cannot be used. The message completes "the model …"."""


def from_replication(
    value: object, needed: Collection[str] = (), left_out: set[str] | None = None
) -> dict[str, tuple[float]]:
    """The columns of one replication, from a number, a list or a record of named values.

    An output that the `needed` names draw on must be a finite number or a list of them, and one
    that is alone a finite number. Of the others, an unusable number becomes NaN, and what is no
    number at all is dropped and its name added to `left_out`.
    """
    if isinstance(value, float) and -MAX_MAGNITUDE <= value <= MAX_MAGNITUDE:
        return {UNNAMED: (value,)}  # By far the commonest case, so it skips the slower checks.
    record: Mapping[Any, Any] | None
    if type(value) is dict:
        record = value
    else:
        record = named_values(value)
    is_named = record and all(isinstance(name, str) for name in record)
    if not is_named and is_list(value) and _is_used(UNNAMED, needed, [UNNAMED]):
        return {UNNAMED: (value_list(value),)}
    if record is None:
        return {UNNAMED: (_finite(value, ""),)}
    if not is_named:
        raise BadOutput(f"returned {reprlib.repr(value)}; outputs need names that are strings.")
    columns = _from_record(record, needed, left_out)
    if not columns:
        problem = f"returned {reprlib.repr(value)}, in which no output is a number"
        if needed:
            problem += f", and none is {next(iter(needed))!r}"
        raise BadOutput(problem + ".")
    return columns


def _from_record(
    record: Mapping[str, Any], needed: Collection[str], left_out: set[str] | None
) -> dict[str, tuple[float]]:
    columns: dict[str, tuple[float]] = {}
    for name, item in record.items():
        number = _number(item)
        if number is not None and -MAX_MAGNITUDE <= number <= MAX_MAGNITUDE:
            columns[name] = (number,)
            continue
        used = _is_used(name, needed, record)
        where = f" for output {name!r}"
        if used and is_list(item):
            columns[name] = (value_list(item, where),)
        elif used or len(record) == 1:
            columns[name] = (_finite(item, where),)
        elif number is not None:
            columns[name] = (math.nan,)
        elif left_out is not None:
            left_out.add(name)
    return columns


def _is_used(name: str, needed: Collection[str], outputs: Collection[str]) -> bool:
    """A faulty name such as "p100(x)" counts as a use of x, so that its own fault is reported."""
    sources = sources_of(needed, outputs)
    return name in sources or any(name in each for each in sources if each not in outputs)


def is_list(value: object) -> bool:
    """Whether an output holds many values. A set does not count, as it has lost the repeats."""
    if isinstance(value, str | bytes | bytearray | Mapping | Set) or is_frame(value):
        return False
    return hasattr(value, "__len__") and getattr(value, "ndim", 1) > 0


def value_list(items: Any, where: str = "") -> ValueList:
    """The checked values of an output that `is_list`."""
    if np.ma.isMaskedArray(items):
        items = items.compressed()
    try:
        if not hasattr(items, "__array__"):
            items = list(items)
        array = np.asarray(items)
    except (TypeError, ValueError):
        array = np.empty((0, 0))
    if array.ndim != 1:
        raise BadOutput(f"returned {reprlib.repr(items)}{where}, which is not a flat list.")
    if array.dtype.kind not in "fiub" or not (np.abs(array) <= np.float64(MAX_MAGNITUDE)).all():
        array = np.array([_finite(each, f" in its list{where}") for each in items])
    return ValueList.of(array.astype(float))


def named_values(value: Any) -> Mapping[Any, Any] | None:
    """The fields of a mapping, Series, one-row frame, named tuple or data class; else None."""
    if isinstance(value, int | float | np.number | type):
        return None
    if isinstance(value, Mapping):
        return value
    if is_frame(value):
        if len(value) != 1:
            raise BadOutput(
                f"returned a table of {len(value):,} rows. Summarise a replication in one row, "
                "for example with .mean()."
            )
        return rows_of(value)[0]
    if hasattr(value, "index") and hasattr(value, "to_dict"):
        return dict(value.to_dict())
    if isinstance(value, np.void):
        return {name: value[name] for name in value.dtype.names or ()}
    names = _field_names(value)
    if names is None:
        return None
    return {name: getattr(value, name) for name in names}


def note_on_left_out(names: Collection[str]) -> str:
    return (
        f"Left out, as they are not single numbers: the outputs {sorted(names)}. To keep one, "
        "return a number that sums it up. A list of numbers is kept if the question uses it."
    )


def from_arrays(values: Any, size: int) -> Columns | None:
    """The columns of a batch that is a clean array or dict of arrays; None for anything else."""
    columns = {}
    named = not isinstance(values, np.ndarray) and isinstance(values, Mapping)
    for name, column in values.items() if named else [(UNNAMED, values)]:
        if not (
            isinstance(name, str)
            and type(column) is np.ndarray
            and column.shape == (size,)
            and column.dtype.kind in "fiub"
        ):
            return None
        columns[name] = column = column.astype(float, copy=False)
        if not np.abs(column).max() <= MAX_MAGNITUDE:
            return None
    return columns or None


def split_batch(values: Any, size: int) -> list[object]:
    """A batch's return value as one value per replication, still to be checked."""
    try:
        if is_frame(values):
            items: list[object] = [*rows_of(values)]
        elif isinstance(values, Mapping):
            rows = zip(*values.values(), strict=True)
            items = [dict(zip(values, row, strict=True)) for row in rows]
        else:
            items = list(values)
    except (TypeError, ValueError):
        items = []
    if len(items) != size:
        raise BadOutput(
            f"returned {reprlib.repr(values)} from simulate_batch, which must give one value "
            f"for each of its {size} scenarios."
        )
    return items


def _field_names(value: Any) -> Sequence[str] | None:
    if dataclasses.is_dataclass(value):
        return [field.name for field in dataclasses.fields(value)]
    if attrs.has(type(value)):
        return list(attrs.fields_dict(type(value)))
    if isinstance(value, SimpleNamespace):
        return list(vars(value))
    if not isinstance(value, tuple):
        return None
    return getattr(value, "_fields", None)


def _number(value: object) -> float | None:
    """The value as a float, NaN if it stands for a missing one; None if it is something else."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if not isinstance(value, float | int | np.bool_ | Real | Decimal):
        if _is_blank(value):
            return math.nan
        return None
    try:
        return float(value)
    except (OverflowError, ValueError):
        return math.inf
    except TypeError:  # NumPy counts a span of time as an integer.
        return None


def _is_blank(value: object) -> bool:
    return value is None or type(value).__name__ == "NAType"


def _finite(value: object, where: str) -> float:
    if isinstance(value, ValueList):
        return value
    number = _number(value)
    if number is None or _is_blank(value):
        problem = f"returned {reprlib.repr(value)}{where}, which is not a number"
        raise BadOutput(problem + _advice(value, is_whole_output=not where))
    if not -MAX_MAGNITUDE <= number <= MAX_MAGNITUDE:
        raise BadOutput(
            f"returned {number}{where}; outputs must be finite and within ±{MAX_MAGNITUDE:g}."
        )
    return number


def _advice(value: object, is_whole_output: bool) -> str:
    if value is None:
        return " (is a return statement missing?)."
    advice = "."
    if is_whole_output:
        advice = ". Return a number, or a dict of named numbers."
    if is_list(value):
        advice += (
            " To pool the values of a list, name it in the objective, as in 'mean(wait)' or "
            f"'p90(wait)'. An output without a name is called {UNNAMED!r}."
        )
    return advice
