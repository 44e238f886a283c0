"""Deflate's symbols and bits by RFC 1951, and the tree of docs/format-deflate.md.

A symbol is written from its table's number, the symbol itself, its extra bits and how many those are.
"""

from collections import Counter

from reading import require

HEADER_ORDER = [16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15]
FIXED_LENGTHS = [[8] * 144 + [9] * 112 + [7] * 24 + [8] * 8, [5] * 32]


def symbols_of(token: int | tuple[int, int]) -> list[tuple[int, int, int, int]]:
    if isinstance(token, int):
        return [(0, token, 0, 0)]
    length, distance = min(token[0], 258) - 3, token[1] - 1
    width = max(0, length.bit_length() - 3)
    first = (0, 285, 0, 0) if token[0] == 258 else (0, 257 + 4 * width + (length >> width), length, width)
    width = max(0, distance.bit_length() - 2)
    return [first, (1, 2 * width + (distance >> width), distance, width)]


def symbol_of_step(step: int, length: int) -> tuple[int, int, int, int]:
    if step == 1:
        return 0, length, 0, 0
    if step > 256:
        return 0, 16, step - 259, 2
    return (0, 17, step - 3, 3) if step <= 10 else (0, 18, step - 11, 7)


def codes_of(lengths: list[int]) -> dict[int, tuple[int, int]]:
    """Each symbol's code with its first bit lowest, and its length."""
    codes, code, last_length = {}, 0, 0
    for length, symbol in sorted((length, symbol) for symbol, length in enumerate(lengths) if length > 0):
        code <<= length - last_length
        codes[symbol] = int(f"{code:0{length}b}"[::-1], 2), length
        code, last_length = code + 1, length
    return codes


class Bits:
    def __init__(self):
        self.output, self.held, self.count = bytearray(), 0, 0

    def put(self, value: int, width: int) -> None:
        self.held |= value % 2**width << self.count
        self.count += width
        while self.count >= 8:
            self.output.append(self.held & 255)
            self.held >>= 8
            self.count -= 8

    def fill_byte(self, value: int) -> None:
        self.put(value, -self.count % 8)

    def put_symbols(self, symbols: list, lengths: list[list[int]]) -> None:
        tables = [codes_of(each) for each in lengths]
        for table, symbol, extra, width in symbols:
            require(symbol in tables[table], "a symbol has no code")
            self.put(*tables[table][symbol])
            self.put(extra, width)


def sink(heap: list, place: int, sizes: dict) -> None:
    """`sizes` has each node's weight and height."""
    while (child := 2 * place) < len(heap):
        if child + 1 < len(heap) and sizes[heap[child + 1]] <= sizes[heap[child]]:
            child += 1
        if sizes[heap[place]] <= sizes[heap[child]]:
            return
        heap[place], heap[child] = heap[child], heap[place]
        place = child


def tree_lengths(counts: Counter, limit: int) -> Counter:
    symbols = sorted(counts)
    while len(symbols) < 2:
        highest = max(symbols, default=-1)
        symbols.append(highest + 1 if highest < 2 else 0)
    sizes = {symbol: (counts[symbol] or 1, 0) for symbol in symbols}
    heap, taken, parents = [None, *symbols], [], {}
    for place in range(len(symbols) // 2, 0, -1):
        sink(heap, place, sizes)
    while len(heap) > 2:
        first = heap[1]
        heap[1] = heap.pop()
        sink(heap, 1, sizes)
        second = heap[1]
        taken += [first, second]
        # Parents are negative, to tell them from symbols.
        heap[1] = parents[first] = parents[second] = -len(taken)
        sizes[heap[1]] = sizes[first][0] + sizes[second][0], max(sizes[first][1], sizes[second][1]) + 1
        sink(heap, 1, sizes)

    depths = {heap[1]: 0}
    for node in reversed(taken):
        depths[node] = depths[parents[node]] + 1
    lengths = Counter({symbol: min(depths[symbol], limit) for symbol in symbols})
    too_deep = sum(depth > limit for depth in depths.values())
    if too_deep == 0:
        return lengths
    per_length = Counter(lengths.values())
    for _ in range(0, too_deep, 2):
        length = max(each for each in range(limit) if per_length[each])
        per_length.update({length: -1, length + 1: 2})
        per_length[limit] -= 1
    return Counter(dict(zip((node for node in taken if node >= 0), sorted(per_length.elements(), reverse=True))))
