"""Method 128, for the bytes of sections: docs/format-bytes.md."""

import bisect

CURVE = [1, 2, 4, 6, 10, 17, 27, 45, 74, 120, 194, 311, 488, 747, 1102, 1546, 2048]
CURVE += [4096 - knot for knot in reversed(CURVE[:-1])]
LONG_MATCH = 32


def squash(logit: int) -> int:
    knot, share = divmod(logit + 2048, 128)
    return (CURVE[knot] * (128 - share) + CURVE[knot + 1] * share + 64) >> 7


SQUASHED = [squash(logit) for logit in range(-2047, 2048)]
STRETCHED = [min(2047, bisect.bisect_left(SQUASHED, chance) - 2047) for chance in range(4096)]


def mix_bits(value: int, salt: int) -> int:
    return ((value << 16 | salt) * 0x9E3779B97F4A7C15 % 2**64) >> 32


def new_counter() -> list[int]:
    """A chance out of 2^22, and a count."""
    return [2**21, 0]


class Mixer:
    def __init__(self, payload: bytes) -> None:
        self.rest = iter(payload)
        self.low, self.high, self.code = 0, 2**32 - 1, 0
        for _ in range(4):
            self.code = self.code << 8 | next(self.rest, 0)
        self.weights = [[[2**14] * 4 for _ in range(8)] for _ in range(4)]

    def decode_bit(self, chance: int) -> int:
        middle = self.low + ((self.high - self.low) * chance >> 12)
        bit = int(self.code <= middle)
        self.low, self.high = (self.low, middle) if bit else (middle + 1, self.high)
        while self.low >> 24 == self.high >> 24:
            self.low, self.high = (self.low << 8) % 2**32, (self.high << 8 | 255) % 2**32
            self.code = (self.code << 8 | next(self.rest, 0)) % 2**32
        return bit

    def ask(self, counters: list[list[int]], weight_set: int) -> int:
        opinions = [STRETCHED[chance >> 10] for chance, _ in counters]
        inputs = list(zip(opinions, self.weights[weight_set], (min(count, 3) for _, count in counters)))
        total = sum(opinion * weights[level] >> 8 for opinion, weights, level in inputs)
        chance = squash(max(-2047, min(2047, total >> 8)))
        bit = self.decode_bit(chance)
        for opinion, weights, level in inputs:
            moved = weights[level] + (opinion * (4096 * bit - chance) + 1024 >> 11)
            weights[level] = max(-(2**19), min(2**19, moved))
        for counter in counters:
            counter[0] += (bit * (2**22 - 1) - counter[0]) * (131072 // (2 * counter[1] + 3)) >> 16
            counter[1] = min(255, counter[1] + 1)
        return bit


class Model:
    def __init__(self, payload: bytes, length: int) -> None:
        self.mixer = Mixer(payload)
        self.slot_bits = min(19, length.bit_length() + 4)
        self.slots: dict[int, tuple[list[int], list[list[int]]]] = {}
        self.last_places: dict[int, int] = {}
        self.match_counters = [new_counter() for _ in range(2 * LONG_MATCH + 2)]
        self.output = bytearray()
        self.word = self.line_start = self.line_length = self.match_at = self.match_length = 0

    def last_bytes(self, count: int) -> int:
        return int.from_bytes(self.output[-count:], "big")

    def context_hashes(self) -> list[int]:
        position = len(self.output)
        column = position - self.line_start
        has_above = column < min(self.line_length, 128)
        place = 256 * (column + 1) + self.output[position - self.line_length] if has_above else position % 4
        values = [place, *map(self.last_bytes, (1, 2, 3, 4, 6)), self.word << 8 | self.last_bytes(1)]
        return [mix_bits(value, salt) for salt, value in enumerate(values)]

    def find_slots(self, hashes: list[int], topic: int) -> list[list[list[int]]]:
        """Two contexts may meet in one slot, so a slot that is taken over is changed in place."""
        found = []
        for each in hashes:
            owner = mix_bits(each, topic)
            held_by, counters = self.slots.setdefault(owner >> 32 - self.slot_bits, ([0], []))
            if held_by[0] != owner | 1:
                held_by[0], counters[:] = owner | 1, [new_counter() for _ in range(16)]
            found.append(counters)
        return found

    def read_bits(self, hashes: list[int], expected: int) -> int:
        known = 1
        for half in (7, 3):
            slots, node = self.find_slots(hashes, known), 1
            for shift in range(half, half - 4, -1):
                agrees = expected >> shift + 1 == known
                number = 2 * self.match_length + (expected >> shift & 1) if agrees else 2 * LONG_MATCH
                counters = [slot[node] for slot in slots] + [self.match_counters[number]]
                bit = self.mixer.ask(counters, 1 + (self.match_length >= 12) if agrees else 0)
                known, node = 2 * known + bit, 2 * node + bit
        return known - 256

    def find_match(self) -> None:
        entry = mix_bits(self.last_bytes(6), 7) >> 30 - self.slot_bits
        place, self.last_places[entry] = self.last_places.get(entry, 0), len(self.output)
        length = 0
        while length < min(place, LONG_MATCH) and self.output[place - 1 - length] == self.output[-1 - length]:
            length += 1
        if length >= 6 and length > self.match_length:
            self.match_at, self.match_length = place, length

    def read_byte(self) -> None:
        self.find_match()
        hashes = self.context_hashes()
        expected = 256 + self.output[self.match_at] if self.match_at else 0
        if self.match_length < LONG_MATCH:
            byte = self.read_bits(hashes, expected)
        else:
            counters = [slot[1] for slot in self.find_slots(hashes, expected)] + [self.match_counters[-1]]
            byte = expected - 256 if self.mixer.ask(counters, 3) else self.read_bits(hashes, 0)
        self.output.append(byte)
        self.match_length = min(self.match_length + 1, LONG_MATCH) if 256 + byte == expected else 0
        self.match_at += self.match_at > 0
        self.word = mix_bits(self.word, byte) if bytes([byte]).isalpha() else 0
        if byte == 10:
            self.line_length, self.line_start = len(self.output) - self.line_start, len(self.output)


def read_contexts(payload: bytes, length: int) -> bytes:
    model = Model(payload, length)
    for _ in range(length):
        model.read_byte()
    return bytes(model.output)
