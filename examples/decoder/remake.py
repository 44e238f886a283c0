"""PackBits, LZW and deflate, made again from their content and hints, as docs/format-originals.md says."""

import struct
import zlib
from itertools import count

from deflate_model import any_deflate
from reading import require


def run_length(row: memoryview, at: int, longest: int) -> int:
    length = 1
    while length < longest and at + length < len(row) and row[at + length] == row[at]:
        length += 1
    return length


def expected_byte(row: memoryview, style: int) -> int:
    run = run_length(row, 0, 128)
    if run >= (3 if style == 3 else 2):
        return 257 - run
    length = 1
    while length < min(128, len(row)):
        run = run_length(row, length, 3)
        if run == 3 or (run == 2 and style == 2):
            break
        if run == 2 and style == 0:
            if length > 126 or length + 2 == len(row) or run_length(row, length + 2, 2) > 1:
                break
            length += 1
        length += 1
    return length - 1


def pack_bits(content: bytes, hints: bytes) -> bytes:
    require(len(hints) >= 5 and any(hints[1:5]), "the PackBits hints have no row length")
    style, row_length = struct.unpack_from("<BI", hints)
    packet_hints, output, at = iter(hints[5:]), bytearray(), 0
    while at < len(content):
        row = memoryview(content)[at : at - at % row_length + row_length]
        first = expected_byte(row, style) ^ next(packet_hints, 0)
        output.append(first)
        if first < 128:
            output += content[at : at + first + 1]
            at += first + 1
        elif first > 128:
            output.append(content[at])
            at += 257 - first
    return bytes(output)


def lzw_codes(content: bytes, counts: list[int]):
    """Each code, with the number of codes since the last clear code."""
    at = 0
    for limit in [*counts, None]:
        table = {}
        for written in count():
            if written == limit:
                yield 256, written
                break
            if at == len(content):
                yield 257, written
                return
            code, at = content[at], at + 1
            while at < len(content) and (code, content[at]) in table:
                code, at = table[code, content[at]], at + 1
            if at < len(content) and 258 + written < 4096:
                table[code, content[at]] = 258 + written
            yield code, written


def lzw(content: bytes, hints: bytes) -> bytes:
    counts = list(struct.unpack_from(f"<{len(hints) // 2}H", hints))
    bits = "".join(f"{code:0{min(12, (258 + before).bit_length())}b}" for code, before in lzw_codes(content, counts))
    bits += "0" * (-len(bits) % 8)
    return int(bits, 2).to_bytes(len(bits) // 8, "big")


def zlib_deflate(content: bytes, hints: bytes) -> bytes:
    """It needs a Python that is built on zlib itself. With zlib-ng, the file's checksum will not match."""
    level, window_bits, memory_level, strategy = hints
    compressor = zlib.compressobj(level, zlib.DEFLATED, -window_bits, memory_level, strategy)
    return compressor.compress(content) + compressor.flush()


METHODS = [pack_bits, lzw, zlib_deflate, any_deflate]
