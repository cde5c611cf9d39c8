"""Parquet files."""

import io
from typing import Any

from simopt_rs.core.errors import InputError
from simopt_rs.reading.table import Table, check_size, check_unpacked, plain_cells

MAGIC = b"PAR1"
#: What pandas calls an index without a name.
_INDEX = "__index_level_"


def to_table(source: str, data: bytes) -> Table:
    try:
        import pyarrow
        import pyarrow.parquet
    except ImportError:
        raise InputError(
            f"Reading {source} needs the extra 'parquet' (pip install pyarrow). Or save it as CSV."
        ) from None
    try:
        metadata = pyarrow.parquet.read_metadata(io.BytesIO(data))
        _check_size(source, metadata)
        # A text that many rows share is stored once, and must not be copied for each.
        texts = [column.path for column in metadata.schema if column.physical_type == "BYTE_ARRAY"]
        table = pyarrow.parquet.ParquetFile(io.BytesIO(data), read_dictionary=texts).read()
        while any(pyarrow.types.is_struct(field.type) for field in table.schema):
            table = table.flatten()
        # pandas puts its index last.
        names = table.column_names
        table = table.select(sorted(range(len(names)), key=lambda k: _INDEX not in names[k]))
        columns = [plain_cells(_cells(column)) for column in table.columns]
    except (pyarrow.ArrowException, OSError, OverflowError, UnicodeError) as error:
        raise InputError(f"{source} is not a Parquet file that can be read: {error}") from None
    if not table.num_rows or not columns:
        raise InputError(f"{source} has no rows.")
    return Table(
        source,
        ["" if name.startswith(_INDEX) else name for name in table.column_names],
        list(columns),
        range(1, table.num_rows + 1),
        list(range(1, len(columns) + 1)),
        [f"Read {source} as Parquet."],
    )


def _check_size(source: str, metadata: Any) -> None:
    """A small file can unpack to billions of values, and says so beforehand."""
    check_size(source, metadata.num_rows * metadata.num_columns)
    groups = [metadata.row_group(k) for k in range(metadata.num_row_groups)]
    chunks = [group.column(k) for group in groups for k in range(group.num_columns)]
    check_size(source, sum(chunk.num_values for chunk in chunks))
    check_unpacked(source, sum(chunk.total_uncompressed_size for chunk in chunks))


def _cells(column: Any) -> list[Any]:
    cells: list[Any] = []
    for chunk in column.chunks:
        if hasattr(chunk, "dictionary"):
            values = chunk.dictionary.to_pylist()
            cells += [None if k is None else values[k] for k in chunk.indices.to_pylist()]
        else:
            cells += chunk.to_pylist()
    return cells
