"""Events in a Parquet file."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from smodels_taco.errors import InputError, TacoError, import_extra
from smodels_taco.estimation.events.columns import Choice, Columns, sort_columns
from smodels_taco.estimation.events.parquet_runs import SparseColumn, is_sparse
from smodels_taco.estimation.events.table import (
    Chunk,
    Entries,
    EventFile,
    chunk_length,
    chunk_of,
    entries_of,
    sparse_table,
)

_BUFFER = 2**16
# So many nearly empty columns count as one towards the size of a chunk.
_SPARSENESS = 3


def open_parquet(path: str, choice: Choice) -> EventFile:
    types = import_extra("pyarrow", "events").types
    numeric = (types.is_integer, types.is_floating, types.is_boolean)
    with _opened(path) as (file, _):
        schema = file.schema_arrow
    unreadable = {field.name for field in schema if not any(test(field.type) for test in numeric)}
    columns = sort_columns(schema.names, choice, path, unreadable)
    return EventFile(path, columns, partial(_chunks, path, columns))


def _chunks(path: str, columns: Columns) -> Iterator[Chunk]:
    with _opened(path) as (file, stream):
        for group in range(file.num_row_groups):
            yield from _row_group(file, stream, group, columns)


def _row_group(file: Any, stream: BinaryIO, group: int, columns: Columns) -> Iterator[Chunk]:
    metadata = file.metadata.row_group(group)
    stored = ((metadata.column(i), file.schema.column(i)) for i in range(metadata.num_columns))
    candidates = set(columns.candidates)
    runs = {
        schema.path: SparseColumn(stream, chunk, schema)
        for chunk, schema in stored
        if schema.path in candidates and is_sparse(chunk, schema)
    }
    dense = [name for name in (*columns.candidates, *columns.bookkeeping) if name not in runs]
    step = chunk_length(len(dense) + len(runs) // _SPARSENESS)
    batches = file.iter_batches(step, [group], dense, use_threads=False) if dense else None
    start = 0
    while start < metadata.num_rows:
        batch = next(batches) if batches else None
        length = len(batch) if batch else min(step, metadata.num_rows - start)
        arrays = {name: _array(batch[name]) for name in dense} if batch else {}
        entries: list[Entries] = [
            runs[name].take(start, start + length) if name in runs else entries_of(arrays[name])
            for name in columns.candidates
        ]
        yield chunk_of(sparse_table(entries, length), columns, arrays)
        start += length


def _array(column: Any) -> NDArray:
    """The values, with NaN for a missing one."""
    return np.asarray(column.cast("float64", safe=False) if column.null_count else column)


@contextmanager
def _opened(path: str) -> Iterator[tuple[Any, BinaryIO]]:
    arrow, parquet = import_extra("pyarrow", "events"), import_extra("pyarrow.parquet", "events")
    try:
        with open(path, "rb") as source, open(path, "rb") as stream:
            # Buffered, so that a long row group is not read whole.
            yield parquet.ParquetFile(source, buffer_size=_BUFFER, pre_buffer=False), stream
    except TacoError:
        raise
    except (
        arrow.ArrowException,
        OSError,
        ValueError,
        IndexError,
        KeyError,
        StopIteration,
    ) as error:
        raise InputError(f"{path}: the Parquet file is damaged or cut off ({error})") from error
