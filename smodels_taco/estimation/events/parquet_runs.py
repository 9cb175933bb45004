"""The entries of a nearly empty Parquet column, straight from its run-length code.

Few events pass a signal region, so Parquet stores its column as long runs of zeros. Arrow writes
out every zero, which takes nearly all of the time. Here a run of zeros is skipped in one step.
Any column that is stored in another way is left to Arrow.
"""

from collections.abc import Iterator
from typing import Any, BinaryIO

import numpy as np

from smodels_taco.errors import import_extra
from smodels_taco.estimation.events.table import Entries

#: The first row, the row after the last, and their value.
Run = tuple[int, int, float]

_TYPES = {"FLOAT": "<f4", "DOUBLE": "<f8", "INT32": "<i4", "INT64": "<i8"}
_CODECS = {"UNCOMPRESSED", "SNAPPY", "GZIP", "ZSTD", "BROTLI"}
_ENCODINGS = {"PLAIN", "RLE", "RLE_DICTIONARY", "PLAIN_DICTIONARY"}
# Measured: Arrow is the faster with fewer values than this in a stored byte.
_VALUES_PER_BYTE = 100
_HEADER_BYTES = 512
_DATA_PAGE, _DICTIONARY_PAGE, _DATA_PAGE_V2, _PLAIN = 0, 2, 3, 0
_NOTHING: Entries = (np.empty(0, np.int32), np.empty(0))


def is_sparse(chunk: Any, schema: Any) -> bool:
    """Whether `SparseColumn` can read this column chunk, and faster than Arrow."""
    return (
        chunk.total_uncompressed_size * _VALUES_PER_BYTE < chunk.num_values
        and chunk.physical_type in _TYPES
        and chunk.compression in _CODECS
        and chunk.has_dictionary_page
        and set(chunk.encodings) <= _ENCODINGS
        and schema.max_repetition_level == 0
        and chunk.is_stats_set
        and chunk.statistics.null_count == 0
    )


class SparseColumn:
    """Reads a column chunk from start to end."""

    def __init__(self, stream: BinaryIO, chunk: Any, schema: Any) -> None:
        self._runs = _runs(stream, chunk, schema.max_definition_level > 0)
        self._next = next(self._runs, None)

    def take(self, start: int, stop: int) -> Entries:
        """The entries in the next rows, counted from `start`."""
        run = self._next
        if not run or run[0] >= stop:
            return _NOTHING
        rows: list[int] = []
        values: list[float] = []
        while run and run[0] < stop:
            first, last, value = run
            span = range(max(first, start) - start, min(last, stop) - start)
            rows += span
            values += [value] * len(span)
            if last > stop:
                break
            run = next(self._runs, None)
        self._next = run
        return np.array(rows, np.int32), np.array(values, float)


def _runs(stream: BinaryIO, chunk: Any, optional: bool) -> Iterator[Run]:
    dtype, total, row = _TYPES[chunk.physical_type], chunk.num_values, 0
    position, dictionary = chunk.dictionary_page_offset, []
    arrow, name = import_extra("pyarrow", "events"), chunk.compression
    codec = None if name == "UNCOMPRESSED" else arrow.Codec(name.lower())
    while row < total:
        # The fields of a page header are: 1 kind, 2 and 3 sizes, 5, 7 or 8 those of its kind.
        stream.seek(position)
        header, length = _struct(stream.read(_HEADER_BYTES), 0)
        kind, size, packed_size = header[1], header[2], header[3]
        if not 0 <= min(size, packed_size) <= max(size, packed_size) <= 2 * total + _HEADER_BYTES:
            raise ValueError("a page has an impossible size")
        stream.seek(position + length)
        page = stream.read(packed_size)
        position += length + packed_size
        packed = True
        if kind == _DATA_PAGE_V2:
            levels, packed = header[8][5] + header[8][6], header[8].get(7, True)
            page, size = page[levels:], size - levels
        if codec and packed:
            page = codec.decompress(page, size, asbytes=True)
        if kind == _DICTIONARY_PAGE:
            dictionary = np.frombuffer(page, dtype, header[7][1]).tolist()
            continue
        fields = header[5 if kind == _DATA_PAGE else 8]
        count, encoding = fields[1], fields[2 if kind == _DATA_PAGE else 4]
        if kind == _DATA_PAGE and optional:
            # No value is missing, so the definition levels say nothing.
            page = page[4 + int.from_bytes(page[:4], "little") :]
        if encoding == _PLAIN:
            values = enumerate(np.frombuffer(page, dtype, count).tolist(), row)
            yield from ((i, i + 1, value) for i, value in values if value)
        else:
            yield from _hybrid(page, dictionary, row, row + count)
        row += count
    if row != total:
        raise ValueError("a column has too many values")


def _hybrid(page: bytes, dictionary: list[float], row: int, stop: int) -> Iterator[Run]:
    """Decode indices into the dictionary, stored as runs and as bit-packed groups of eight."""
    width, position = page[0], 1
    mask, index_bytes = (1 << width) - 1, (width + 7) // 8
    while row < stop:
        header, position = _varint(page, position)
        count = header >> 1
        # The last group may lack its padding.
        if position + ((count - 1) * width if header & 1 else index_bytes) > len(page):
            raise ValueError("a page is cut off")
        if header & 1:
            for _ in range(min(count, (stop - row + 7) // 8)):
                group = int.from_bytes(page[position : position + width], "little")
                position += width
                for i in range(row, min(row + 8, stop)):
                    if value := dictionary[group & mask]:
                        yield i, i + 1, value
                    group >>= width
                row += 8
        else:
            value = dictionary[int.from_bytes(page[position : position + index_bytes], "little")]
            position += index_bytes
            if value:
                yield row, min(row + count, stop), value
            row += count


def _varint(data: bytes, position: int) -> tuple[int, int]:
    value = shift = 0
    while (byte := data[position]) & 0x80:
        value |= (byte & 0x7F) << shift
        shift, position = shift + 7, position + 1
    return value | byte << shift, position + 1


def _struct(data: bytes, position: int) -> tuple[dict[int, Any], int]:
    """A structure in Thrift's compact protocol, with the kinds of field that page headers have."""
    fields: dict[int, Any] = {}
    field = 0
    while byte := data[position]:
        position += 1
        field, kind = field + (byte >> 4), byte & 15
        if byte < 16 or kind not in (1, 2, 4, 5, 6, 8, 12):
            raise ValueError("a page header has an unknown field")
        if kind in (1, 2):
            fields[field] = kind == 1
        elif kind == 12:
            fields[field], position = _struct(data, position)
        elif kind == 8:
            length, position = _varint(data, position)
            position += length
        else:
            zigzag, position = _varint(data, position)
            fields[field] = zigzag >> 1 ^ -(zigzag & 1)
    return fields, position + 1
