"""Raw, bits, varint and LZ4 data: "Classic dialects" in docs/format.md."""

from collections.abc import Callable

from header import BIG_ENDIAN, BITS, COMPLEX, COMPRESSED, RECORD, SIGNED, Header
from reading import FormatError, Reader, ceil_div, require, unzigzag
from trailer import classic_file_has_trailer


def read_classic(file: Reader, header: Header) -> bytes:
    """Returns the values, and leaves `file` at the end of the data."""
    if header.flags & BITS:
        return read_bits(file, header)
    if not header.flags & COMPRESSED:
        return read_raw(file, header)
    if is_lz4(file, header):
        return read_lz4(file, header)
    return read_varints(file, header) if has_varints(header) else read_raw(file, header)


def has_varints(header: Header) -> bool:
    return header.is_integer or header.dtype == "bool"


def is_lz4(file: Reader, header: Header) -> bool:
    """Two programs gave flag 2 two meanings, so only the data can tell."""

    def end_if_valid(read: Callable[[Reader, Header], bytes]) -> int | None:
        trial = Reader(file.data, file.name, file.position)
        try:
            read(trial, header)
        except FormatError:
            return None
        return trial.position

    if header.size != header.raw_size:
        return True
    if end_if_valid(read_lz4) is None:
        return False
    end = end_if_valid(read_varints) if has_varints(header) else None
    return end is None or not (end == len(file.data) or classic_file_has_trailer(file.data[end:]))


def little_endian(data: bytes, header: Header) -> bytes:
    if not header.flags & BIG_ENDIAN or header.eltype == RECORD:
        return data
    size = header.elbyte // 2 if header.eltype == COMPLEX else header.elbyte
    return b"".join(data[at : at + size][::-1] for at in range(0, len(data), size))


def read_raw(file: Reader, header: Header) -> bytes:
    require(header.size == header.raw_size, "the header's size does not fit its shape")
    return little_endian(file.take(header.size), header)


def read_bits(file: Reader, header: Header) -> bytes:
    require(header.size == 8 * ceil_div(header.count, 64), "the header's size does not fit its shape")
    words = little_endian(file.take(header.size), header)
    return bytes(words[i // 8] >> i % 8 & 1 for i in range(header.count))


def read_varints(file: Reader, header: Header) -> bytes:
    values = bytearray()
    is_signed = header.eltype == SIGNED
    for _ in range(header.count):
        start = file.position
        number = file.varint(8 * header.elbyte)
        require(file.position == start + 1 or file.since(start)[-1] != 0, "a varint ends in a needless zero byte")
        values += (unzigzag(number) if is_signed else number).to_bytes(header.elbyte, "little", signed=is_signed)
    return bytes(values)


def read_lz4(file: Reader, header: Header) -> bytes:
    block = Reader(file.take(header.size), "the LZ4 block")
    output = bytearray()
    while True:
        token = block.byte()
        output += block.take(lz4_length(block, token >> 4))
        if block.at_end():
            break
        offset = block.unsigned(2)
        require(1 <= offset <= len(output), "an LZ4 match starts outside the values")
        for _ in range(lz4_length(block, token & 15) + 4):
            output.append(output[-offset])
    require(len(output) == header.raw_size, "the LZ4 block does not expand to the array's size")
    return little_endian(bytes(output), header)


def lz4_length(block: Reader, nibble: int) -> int:
    length, goes_on = nibble, nibble == 15
    while goes_on:
        byte = block.byte()
        length, goes_on = length + byte, byte == 255
    return length
