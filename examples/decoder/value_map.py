"""From samples to words: "The value map" in docs/methods.md."""

import struct
from itertools import accumulate

from reading import Reader, require, unzigzag
from streams import BitBlock, read_integer_sequence

UNSIGNED, SIGNED, FLOAT, WHOLE_FLOAT = range(4)


class ValueMap:
    def __init__(self, payload: Reader) -> None:
        form = payload.byte()
        self.size, self.kind, has_table = form & 15, form >> 4 & 3, form & 64
        sizes = (4, 8) if self.kind == WHOLE_FLOAT else range(1, 9)
        require(form < 128 and self.size in sizes, f"unknown value map {form}")
        self.base, self.shift, self.largest = payload.varint(), payload.varint(), payload.varint()
        require(self.shift < 64, f"a value map has a shift of {self.shift}")
        self.is_narrow = self.largest < 2**16
        self.table = None
        self.bins: list[tuple[int, int]] = []
        if has_table:
            require(self.is_narrow, "a value map has too long a table")
            self.table = list(accumulate(map(unzigzag, read_integer_sequence(payload, self.largest + 1))))

    def read_bins(self, payload: Reader) -> None:
        require(self.is_narrow and not self.table, "bins need narrow samples and no table")
        widths, gaps = (read_integer_sequence(payload, self.largest + 1) for _ in range(2))
        require(max(widths) < 64, "a bin is too wide")
        for width, gap in zip(widths, gaps):
            first = (self.bins[-1][0] >> width) + 1 if self.bins else 0
            self.bins.append((((first + gap) << width) % 2**64, width))
        self.places = BitBlock(payload)

    def words(self, samples: list[int]) -> bytes:
        require(max(samples) <= self.largest, "a sample is larger than its value map allows")
        words = b"".join(self.word(self.entry(sample)) for sample in samples)
        if self.bins:
            self.places.require_end()
        return words

    def entry(self, sample: int) -> int:
        if self.bins:
            start, width = self.bins[sample]
            return start + self.places.bits(width)
        return self.table[sample] if self.table else sample

    def word(self, entry: int) -> bytes:
        key = (self.base + (entry << self.shift)) % 2**64
        if self.kind == WHOLE_FLOAT:
            return struct.pack("<f" if self.size == 4 else "<d", key - 2**63)
        top = 2 ** (8 * self.size - 1)
        if self.kind == UNSIGNED:
            word = key
        elif self.kind == SIGNED or key & top:
            word = key ^ top
        else:
            word = ~key
        return (word % (2 * top)).to_bytes(self.size, "little")
