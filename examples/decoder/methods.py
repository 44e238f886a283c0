"""From a chunk's payload to its values, and the short methods 0 to 3, 7, 10 and 11 of docs/methods.md."""

import bz2
import lzma

from filters import read_filters
from groups import read_groups
from layout import Layout
from mixing import read_mixing
from reading import FormatError, Reader, require, unzigzag
from regions import read_regions
from streams import read_byte_sequence, read_integer_sequence
from value_map import ValueMap
from wavefront import read_wavefront

STORED, CONSTANT, MATCHES, DIFFERENCES, GROUPS, WAVEFRONT, MIXING, EXTENDED, FILTERS, REGIONS, LZMA2, APART = range(12)
BZIP2 = 12
IMAGE_METHODS = {GROUPS: read_groups, WAVEFRONT: read_wavefront, MIXING: read_mixing, REGIONS: read_regions}


def decode_payload(method: int, stored: bytes, length: int) -> bytes:
    require(method <= REGIONS or method == APART, f"unknown method {method}")
    if method == STORED:
        require(len(stored) == length, "a stored payload is not as long as its tile")
        return stored
    require(0 < len(stored) < length, "a payload is empty, or no shorter than its tile")
    if method == CONSTANT:
        require(length % len(stored) == 0, "a constant does not fit its tile")
        return stored * (length // len(stored))
    payload = Reader(stored, f"a payload of method {method}")
    if method == APART:
        values = read_apart(payload, length)
    else:
        values = read_matches(payload, length) if method == MATCHES else read_mapped(method, payload, length)
    payload.require_end()
    return values


def decode_piece(method: int, stored: bytes, length: int) -> bytes:
    """A piece of a section can have two more methods than a chunk."""
    if method == LZMA2:
        filters = [{"id": lzma.FILTER_LZMA2, "dict_size": max(length, 4096)}]
        decoder = lzma.LZMADecompressor(lzma.FORMAT_RAW, filters=filters)
    elif method == BZIP2:
        decoder = bz2.BZ2Decompressor()
    else:
        return decode_payload(method, stored, length)
    require(len(stored) < length, "a payload is no shorter than its piece")
    try:
        content = decoder.decompress(stored, length + 1)
    except (lzma.LZMAError, OSError) as error:
        raise FormatError(f"a payload of method {method} is damaged: {error}") from error
    require(decoder.eof and not decoder.unused_data and len(content) == length, "a payload does not fit its piece")
    return content


def read_apart(payload: Reader, length: int) -> bytes:
    pixel_size = payload.varint()
    require(pixel_size > 0 and length % pixel_size == 0, "the pixels do not fit their tile")
    values = bytearray(length)
    done = 0
    while done < pixel_size:
        size, method = payload.varint(), payload.varint()
        require(1 <= size <= pixel_size - done and method <= REGIONS, "a group of bands is not valid")
        group = decode_payload(method, payload.block(), length // pixel_size * size)
        for byte in range(size):
            values[done + byte :: pixel_size] = group[byte::size]
        done += size
    return bytes(values)


def read_matches(payload: Reader, length: int) -> bytes:
    size, row, plane, copies = (payload.varint() for _ in range(4))
    require(1 <= size <= 64 and length % size == 0, "the items do not fit their tile")
    require(max(row, plane, copies) <= length // size, "the matches do not fit their tile")
    runs, extras, sources = (read_integer_sequence(payload, copies) for _ in range(3))
    literal_count = length // size - sum(extras) - copies
    require(sum(runs) <= literal_count, "the matches do not fit their tile")
    byte_planes = [read_byte_sequence(payload, literal_count) for _ in range(size)]
    literals = map(bytes, zip(*byte_planes))

    items: list[bytes] = []
    distances = [1, row, plane, 1]
    for run, extra, source in zip(runs, extras, sources):
        items += [next(literals) for _ in range(run)]
        if source >= 4:
            distances[3] = source - 3
        distance = distances[min(source, 3)]
        require(1 <= distance <= len(items), "a match starts outside its tile")
        for _ in range(extra + 1):
            items.append(items[-distance])
    return b"".join([*items, *literals])


def read_mapped(method: int, payload: Reader, length: int) -> bytes:
    value_map = ValueMap(payload)
    require(length % value_map.size == 0, "a value map does not fit its tile")
    count = length // value_map.size
    is_extended = method == EXTENDED
    if is_extended:
        method, has_bins = payload.varint(), payload.varint()
        require(method in (*IMAGE_METHODS, FILTERS) and has_bins <= 1, "unknown settings for method 7")
        if has_bins:
            value_map.read_bins(payload)
    if method == FILTERS:
        samples = read_filters(payload, count, value_map.is_narrow)
    elif method == DIFFERENCES:
        samples = read_differences(payload, count, modulus=2**16 if value_map.is_narrow else 2**64)
    else:
        require(value_map.is_narrow, f"method {method} needs narrow samples")
        layout = Layout(payload, count, 8 if method in (WAVEFRONT, MIXING) else 1, is_extended)
        samples = layout.in_word_order(IMAGE_METHODS[method](payload, layout, value_map.largest))
    return value_map.words(samples)


def read_differences(payload: Reader, count: int, modulus: int) -> list[int]:
    passes = payload.varint()
    require(passes <= 8, "too many passes of differences")
    strides = [payload.varint() for _ in range(passes)]
    require(all(strides), "a stride is 0")
    centre = payload.varint()
    samples = [(unzigzag(code) + centre) % modulus for code in read_integer_sequence(payload, count)]
    for stride in strides:
        for i in range(stride, count):
            samples[i] = (samples[i] + samples[i - stride]) % modulus
    return samples
