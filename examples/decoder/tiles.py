"""Tiles and records: "Tiles" and "Records" in docs/format.md."""

import itertools
import math
import zlib
from collections.abc import Sequence

import numpy as np

from methods import decode_payload
from reading import Reader, ceil_div, require

RECORD_MARK = b"\xc1R"


def read_record(file: Reader, kind: bytes, number: int, seed: int, name: str) -> tuple[int, Reader]:
    """Returns the method, and the label and payload."""
    start = file.position
    mark, method, stored_number, length = file.take(3), file.byte(), file.unsigned(4), file.unsigned(4)
    require(mark == RECORD_MARK + kind and stored_number == number, f"{name} is not in its place")
    checksum = zlib.crc32(file.since(start), seed)
    stored_checksum, content = file.unsigned(4), file.take(length)
    require(stored_checksum == zlib.crc32(content, checksum), f"the checksum of {name} is wrong")
    return method, Reader(content, name)


def tile_count(shape: Sequence[int], tile_shape: Sequence[int], elbyte: int) -> int:
    if 0 in shape:
        return 0
    require(all(tile_shape), "a tile length is 0")
    elements = math.prod(map(min, shape, tile_shape))
    require(elements * elbyte <= (2**28 if elements == 1 else 2**24), "the tiles are too large")
    return math.prod(map(ceil_div, shape, tile_shape))


def join_tiles(chunks: list[tuple[int, bytes]], shape: Sequence[int], tile_shape: Sequence[int], elbyte: int) -> bytes:
    if not chunks:
        return b""
    # Axes of length 1 do not affect the order, and NumPy allows only so many.
    axes = [(length, step) for length, step in zip(shape, tile_shape) if length > 1]
    array = np.empty([length for length, _ in axes] + [elbyte], np.uint8)
    cuts = [[slice(start, start + step) for start in range(0, length, step)] for length, step in axes]
    for box, (method, payload) in zip(itertools.product(*cuts), chunks):
        tile = array[box]
        tile[...] = np.frombuffer(decode_payload(method, payload, tile.size), np.uint8).reshape(tile.shape)
    return array.tobytes()
