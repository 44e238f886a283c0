"""The first container: docs/format-version-1.md."""

import zlib

import numpy as np

from header import Header
from reading import Reader, require
from tiles import join_tiles, read_record, tile_count

HAS_TILE_SHAPE, HAS_TRAILER, HAS_PADDING = 1, 2, 4


def read_version1(file: Reader, header: Header) -> tuple[bytes, bool]:
    """Returns the values and whether a trailer follows, and leaves `file` at the end of the data."""
    data_start = file.position
    contents, stored_tile_shape = read_preamble(file, header)
    front = file.since(0)
    tile_shape = np.frombuffer(stored_tile_shape, "<u4").tolist() if contents & HAS_TILE_SHAPE else header.shape
    checksum_seed = zlib.crc32(header.stored[:32] + bytes(8) + header.stored[40:] + stored_tile_shape)

    positions, chunks = [], []
    for number in range(tile_count(header.shape, tile_shape, header.elbyte)):
        positions.append(file.position - data_start)
        method, payload = read_record(file, b"K", number, checksum_seed, f"chunk {number}")
        chunks.append((method, payload.take_rest()))
    if len(chunks) > 1:
        check_index(file, positions, front)
    if contents & HAS_PADDING:
        require(file.byte() == 0, "the padding is not zero")
    require(file.position - data_start == header.size, "the data does not end where the header says")
    return join_tiles(chunks, header.shape, tile_shape, header.elbyte), bool(contents & HAS_TRAILER)


def read_preamble(file: Reader, header: Header) -> tuple[int, bytes]:
    _version, codec, contents = file.take(3)
    require(codec <= 2, f"unknown codec {codec}")
    require(contents <= HAS_TILE_SHAPE | HAS_TRAILER | HAS_PADDING, f"unknown contents {contents} in the preamble")
    stored_tile_shape = file.take(4 * len(header.shape)) if contents & HAS_TILE_SHAPE else b""
    if contents & HAS_TRAILER:
        file.take(file.unsigned(4))  # The spare description is only for repairs.
    checksum = zlib.crc32(file.since(0))
    require(file.unsigned(4) == checksum, "the checksum of the header and preamble is wrong")
    return contents, stored_tile_shape


def check_index(file: Reader, positions: list[int], front: bytes) -> None:
    entries = b"".join(position.to_bytes(8, "little") for position in positions[1:])
    require(file.take(len(entries)) == entries, "the index does not match the chunks")
    require(file.unsigned(4) == zlib.crc32(entries), "the checksum of the index is wrong")
    require(file.take(len(front)) == front, "the copy of the header and preamble differs")
