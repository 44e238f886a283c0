"""Bit blocks, coded streams, byte sequences and integer sequences: "Shared parts" in docs/methods.md."""

from bisect import bisect_right
from itertools import accumulate

from reading import Reader, ceil_div, require, unzigzag

LANES = 8
SLOTS = 4096
LOWEST_STATE = 2**15


class BitBlock:
    def __init__(self, payload: Reader) -> None:
        self.block = Reader(payload.block(), "a bit block")
        self.waiting = 0
        self.waiting_count = 0

    def bits(self, count: int) -> int:
        while self.waiting_count < count:
            self.waiting |= self.block.byte() << self.waiting_count
            self.waiting_count += 8
        self.waiting, value = divmod(self.waiting, 2**count)
        self.waiting_count -= count
        return value

    def gamma(self) -> int:
        zeros = 0
        while self.bits(1) == 0:
            zeros += 1
        return 2**zeros + self.bits(zeros) - 1

    def integer(self, token: int) -> int:
        if token < 16:
            return token
        count = token // 4 - 2
        return (4 + token % 4) << count | self.bits(count)

    def require_end(self) -> None:
        self.block.require_end()
        require(self.waiting == 0, "a bit block has bits left over")


def read_table(tables: BitBlock) -> list[int]:
    """Returns each symbol's first slot, and then 4096."""
    symbols = tables.gamma() + 1
    require(symbols <= 256, "a table has too many symbols")
    roots = list(accumulate(unzigzag(tables.gamma()) for _ in range(symbols)))
    require(all(0 <= root <= 1023 for root in roots) and roots[-1] > 0, "a table has a bad weight")
    weights = [root * root for root in roots]
    spare_slots, total = SLOTS - sum(weight > 0 for weight in weights), sum(weights)
    frequencies = [1 + weight * spare_slots // total if weight > 0 else 0 for weight in weights]
    frequencies[weights.index(max(weights))] += SLOTS - sum(frequencies)
    return list(accumulate(frequencies, initial=0))


class CodedStream:
    def __init__(self, payload: Reader, contexts: int) -> None:
        tables = BitBlock(payload)
        self.starts_by_context: list[list[int]] = []
        while len(self.starts_by_context) < contexts:
            sharing = tables.gamma() + 1
            require(len(self.starts_by_context) + sharing <= contexts, "a coded stream has too many tables")
            self.starts_by_context += [read_table(tables)] * sharing
        tables.require_end()
        self.words = Reader(payload.block(), "a coded stream")
        self.states = [self.words.unsigned(4) for _ in range(LANES)]

    def symbol(self, lane: int, context: int) -> int:
        starts = self.starts_by_context[context]
        rest, slot = divmod(self.states[lane], SLOTS)
        symbol = bisect_right(starts, slot) - 1
        state = (starts[symbol + 1] - starts[symbol]) * rest + slot - starts[symbol]
        self.states[lane] = state << 16 | self.words.unsigned(2) if state < LOWEST_STATE else state
        return symbol

    def require_end(self) -> None:
        self.words.require_end()
        require(self.states == [LOWEST_STATE] * LANES, "a coded stream ends in the wrong state")


def read_byte_sequence(payload: Reader, count: int) -> bytes:
    shift = payload.byte()
    if shift == 9:
        return payload.take(count)
    require(shift <= 8, f"unknown shift {shift} in a byte sequence")
    distance, last = payload.varint(), payload.byte()
    require(distance >= LANES, "a byte sequence takes its context from too near")
    stream = CodedStream(payload, last + 1)
    symbols = bytearray()
    for i in range(LANES * ceil_div(count, LANES)):
        context = min(last, symbols[i - distance] >> shift) if i >= distance else 0
        symbols.append(stream.symbol(i % LANES, context))
    stream.require_end()
    return bytes(symbols[:count])


def read_integer_sequence(payload: Reader, count: int) -> list[int]:
    low_bits = BitBlock(payload)
    integers = [low_bits.integer(token) for token in read_byte_sequence(payload, count)]
    low_bits.require_end()
    return integers
