"""Data frames of pandas and Polars, recognised without importing either."""

from typing import Any

from simopt_rs.core.errors import InputError


def is_frame(value: object) -> bool:
    return hasattr(type(value), "columns") and hasattr(type(value), "to_dict")


def rows_of(frame: Any) -> list[dict[Any, Any]]:
    """A dict per row. Each value keeps its column's type: whole numbers stay whole."""
    if len(set(frame.columns)) < len(frame.columns):
        raise InputError(f"The columns of a table need distinct names, not {list(frame.columns)}.")
    if hasattr(frame, "to_dicts"):
        return list(frame.to_dicts())
    return list(frame.to_dict("records"))


def row_names(frame: Any) -> list[Any] | None:
    """The index; None if there is none, or if it only numbers the rows."""
    index = getattr(frame, "index", None)
    if index is None or (index.name is None and index.dtype.kind in "iu"):
        return None
    return list(index.tolist())
