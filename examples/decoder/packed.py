"""The container of tiles and chunks: "Packed files" in docs/format.md."""

import itertools
import math
import zlib

import numpy as np

from header import Header
from methods import decode_payload
from reading import Reader, ceil_div, require

CHUNK_MARK = b"\xc1RK"
HAS_TILE_SHAPE, HAS_TRAILER, HAS_PADDING = 1, 2, 4


def read_packed(file: Reader, header: Header) -> tuple[bytes, bool]:
    """Returns the values and whether a trailer follows, and leaves `file` at the end of the data."""
    data_start = file.position
    contents, stored_tile_shape = read_preamble(file, header)
    front = file.since(0)
    tile_shape = np.frombuffer(stored_tile_shape, "<u4").tolist() if contents & HAS_TILE_SHAPE else header.shape
    checksum_seed = zlib.crc32(header.stored[:32] + bytes(8) + header.stored[40:] + stored_tile_shape)

    positions, chunks = [], []
    for number in range(tile_count(header, tile_shape)):
        positions.append(file.position - data_start)
        chunks.append(read_chunk(file, number, checksum_seed))
    if len(chunks) > 1:
        check_index(file, positions, front)
    if contents & HAS_PADDING:
        require(file.byte() == 0, "the padding is not zero")
    require(file.position - data_start == header.size, "the data does not end where the header says")
    return join_tiles(chunks, header, tile_shape), bool(contents & HAS_TRAILER)


def read_preamble(file: Reader, header: Header) -> tuple[int, bytes]:
    version, codec, contents = file.take(3)
    require(version == 1, f"unknown container version {version}")
    require(codec <= 2, f"unknown codec {codec}")
    require(contents <= HAS_TILE_SHAPE | HAS_TRAILER | HAS_PADDING, f"unknown contents {contents} in the preamble")
    stored_tile_shape = file.take(4 * len(header.shape)) if contents & HAS_TILE_SHAPE else b""
    if contents & HAS_TRAILER:
        file.take(file.unsigned(4))  # The spare description is only for repairs.
    checksum = zlib.crc32(file.since(0))
    require(file.unsigned(4) == checksum, "the checksum of the header and preamble is wrong")
    return contents, stored_tile_shape


def tile_count(header: Header, tile_shape: list[int]) -> int:
    if header.count == 0:
        return 0
    require(all(tile_shape), "a tile length is 0")
    elements = math.prod(map(min, header.shape, tile_shape))
    require(elements * header.elbyte <= (2**28 if elements == 1 else 2**24), "the tiles are too large")
    return math.prod(map(ceil_div, header.shape, tile_shape))


def read_chunk(file: Reader, number: int, checksum_seed: int) -> tuple[int, bytes]:
    """Returns the method and the payload."""
    start = file.position
    mark, method, stored_number, length = file.take(3), file.byte(), file.unsigned(4), file.unsigned(4)
    require(mark == CHUNK_MARK and stored_number == number, f"chunk {number} is not in its place")
    checksum = zlib.crc32(file.since(start), checksum_seed)
    stored_checksum, payload = file.unsigned(4), file.take(length)
    require(stored_checksum == zlib.crc32(payload, checksum), f"the checksum of chunk {number} is wrong")
    return method, payload


def check_index(file: Reader, positions: list[int], front: bytes) -> None:
    entries = b"".join(position.to_bytes(8, "little") for position in positions[1:])
    require(file.take(len(entries)) == entries, "the index does not match the chunks")
    require(file.unsigned(4) == zlib.crc32(entries), "the checksum of the index is wrong")
    require(file.take(len(front)) == front, "the copy of the header and preamble differs")


def join_tiles(chunks: list[tuple[int, bytes]], header: Header, tile_shape: list[int]) -> bytes:
    if not chunks:
        return b""
    # Axes of length 1 do not affect the order, and NumPy allows only so many.
    axes = [(length, step) for length, step in zip(header.shape, tile_shape) if length > 1]
    array = np.empty([length for length, _ in axes] + [header.elbyte], np.uint8)
    cuts = [[slice(start, start + step) for start in range(0, length, step)] for length, step in axes]
    for box, (method, payload) in zip(itertools.product(*cuts), chunks):
        tile = array[box]
        tile[...] = np.frombuffer(decode_payload(method, payload, tile.size), np.uint8).reshape(tile.shape)
    return array.tobytes()
