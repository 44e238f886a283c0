"""Any deflate stream, made again from its content and hints, as docs/format-deflate.md says."""

import math
import zlib
from collections import Counter, defaultdict, namedtuple
from itertools import islice, takewhile

from deflate_codes import FIXED_LENGTHS, HEADER_ORDER, Bits, symbol_of_step, symbols_of, tree_lengths
from reading import Reader, require

STORED, FIXED, OWN_CODES, GOES_ON, BYTES, SETTINGS, CHECKSUM = range(7)
IS_LAST, IS_OPEN, IS_CUT_OFF = 8, 16, 32
CHROMIUM, LIBDEFLATE = 0, 1
WINDOW, STREAK = 32768, 256

Settings = namedtuple("Settings", "hash look_ahead depth good lazy nice shortest reach_of_three reach")
# A literal is None.
Match = namedtuple("Match", "length distance")


def log2(value: int) -> int:
    return value.bit_length() - 1


class Corrections:
    def __init__(self, blob: bytes, odds: dict):
        self.rest, self.odds = iter(blob[4:]), odds
        self.low, self.high, self.code = 0, 2**32 - 1, int.from_bytes(blob[:4].ljust(4, b"\0"), "big")
        self.streak, self.run = STREAK, 0

    def bit(self, *context) -> bool:
        chance, uses = self.odds.get(context, (32768, 0))
        middle = self.low + ((self.high - self.low) * chance >> 16)
        shift = min(7, log2(uses + 2))
        bit = self.code > middle
        if bit:
            self.low = middle + 1
            chance -= chance >> shift
        else:
            self.high = middle
            chance += (65536 - chance) >> shift
        self.odds[context] = chance, uses + 1
        while self.low >> 24 == self.high >> 24:
            self.low = self.low % 2**24 * 256
            self.high = self.high % 2**24 * 256 + 255
            self.code = self.code % 2**24 * 256 + next(self.rest, 0)
        return bit

    def count(self, *contexts) -> int:
        exponent, value = 0, 1
        while exponent < 24 and self.bit(contexts, exponent):
            exponent += 1
        for _ in range(exponent):
            value = 2 * value + self.bit(contexts, exponent, value if value < 8 else 0)
        return value - 1

    def difference(self, *contexts) -> int:
        count = self.count(*contexts)
        return -(count + 1) // 2 if count % 2 else count // 2

    def item(self, predicted, spell_out):
        if self.streak == STREAK:
            self.run = (self.run or self.count("runs") or math.inf) - 1
            if self.run > 0:
                return predicted
            self.streak = 0
        value = spell_out()
        self.streak = self.streak + 1 if value == predicted else 0
        return value

    def number(self, predicted: int, contexts=("others",)) -> int:
        return self.item(predicted, lambda: predicted + self.difference(*contexts))

    def code_length(self, predicted: int) -> int:
        return self.number(predicted, ("code lengths", predicted))


class Tokens:
    """The tokens of one segment."""

    def __init__(self, content: bytes, start: int, end: int, floor: int, skipped: set, settings: Settings):
        self.content, self.start, self.end, self.floor = content, start, end, floor
        self.skipped, self.settings = skipped, settings
        self.chains, self.chained = defaultdict(list), max(0, start - WINDOW)

    def hash_of(self, position: int, size: int) -> tuple[int, int]:
        kind, data = self.settings.hash, self.content[position : position + size]
        word = int.from_bytes(data, "little")
        if kind == CHROMIUM:
            return size, (word + 1) * 66521 % 2**31 >> 16
        if kind == LIBDEFLATE:
            return size, word * 0x1E35A7BD % 2**32 >> (17 if size == 3 else 16)
        shift = math.ceil(kind / 3)
        return size, (data[0] << 2 * shift ^ data[1] << shift ^ data[2]) % 2**kind

    def candidates(self, position: int, size: int, depth: int):
        sizes = {CHROMIUM: [4], LIBDEFLATE: [3, 4]}.get(self.settings.hash, [3])
        for earlier in range(self.chained, position):
            for each in sizes if earlier not in self.skipped else []:
                self.chains[self.hash_of(earlier, each)].append(earlier)
        self.chained = max(self.chained, position)
        lowest = max(self.floor, position - self.settings.reach)
        chain = reversed(self.chains[self.hash_of(position, size)] if position + size <= self.end else [])
        return islice((at for at in takewhile(lambda at: at >= lowest, chain) if at < position), depth)

    def search(self, position: int, best: int, depth: int) -> Match | None:
        content, room, found = self.content, min(258, self.end - position), None
        if room <= best:
            return None
        for at in self.candidates(position, 3, 1) if self.settings.hash == LIBDEFLATE and best == 2 else []:
            if content[at : at + 3] == content[position : position + 3]:
                best, found = 3, Match(3, position - at)
        for at in self.candidates(position, 4 if self.settings.hash <= LIBDEFLATE else 3, depth):
            while best < room and content[at : at + best + 1] == content[position : position + best + 1]:
                best += 1
                found = Match(best, position - at)
            if found and best >= min(self.settings.nice, room):
                break
        return found

    def look_ahead(self, position: int, match: Match) -> tuple[int, Match | None]:
        settings = self.settings
        if settings.hash != LIBDEFLATE:
            depth = settings.depth >> 2 if match.length >= settings.good else settings.depth
            return position + 1, self.search(position + 1, match.length, depth)
        for step in range(1, settings.look_ahead + 1):
            later = self.search(position + step, match.length - 1, settings.depth >> step)
            if later and 4 * (later.length - match.length) + log2(match.distance) - log2(later.distance) > 4 * step - 2:
                return position + step, later
        return position, None

    def distance_of_rank(self, position: int, span: int, rank: int) -> int:
        at = position
        while rank > 0:
            at = self.content.rfind(self.content[position : position + span], max(0, position - WINDOW), at - 1 + span)
            require(at >= 0, "a match has a rank that is not there")
            rank -= at not in self.skipped
        return position - at

    def spell_out(self, corrections: Corrections, position: int, match: Match | None, is_predicted: bool):
        size = min(match.length - 2, 8) if match else 0
        if not corrections.bit("kind", size, is_predicted, log2(match.distance) if match else 0):
            return None
        if match and not corrections.bit("choice", size, is_predicted):
            return match
        length = (match.length if match else 3) + corrections.difference("length", size)
        require(3 <= length <= 259 and position + min(length, 258) <= self.end, "a match is too long")
        if rank := corrections.count("rank", min(length, 5)):
            return Match(length, self.distance_of_rank(position, min(length, 258), rank))
        return Match(length, 1 + corrections.count("distances"))

    def read(self, corrections: Corrections):
        """Each literal's byte, and each match."""
        settings, position, later_at, later = self.settings, self.start, 0, None
        while position < self.end:
            match = None
            if not later:
                match = self.search(position, settings.shortest - 1, settings.depth)
                if match and match.length == 3 and match.distance > settings.reach_of_three:
                    match = None
            elif later_at == position:
                match, later = later, None
            if match and settings.look_ahead and match.length < settings.lazy:
                later_at, later = self.look_ahead(position, match)
            predicted = None if later else match
            token = corrections.item(predicted, lambda: self.spell_out(corrections, position, match, bool(predicted)))
            yield token or self.content[position]
            span = min(token.length, 258) if token else 1
            if token:
                later = None
            if not settings.look_ahead and span > settings.lazy:
                self.skipped.update(range(position + 1, position + span))
            position += span


def read_lengths(corrections: Corrections, counts: Counter) -> list[int]:
    predicted = tree_lengths(counts, 15)
    return [corrections.code_length(predicted[symbol]) for symbol in range(corrections.number(max(predicted) + 1))]


def predict_step(lengths: list[int], place: int) -> int:
    run = len(list(takewhile(lambda length: length == lengths[place], lengths[place:])))
    if run >= 3 and lengths[place] == 0:
        return min(run, 138)
    return 256 + min(run, 6) if run >= 3 and place > 0 and lengths[place - 1] == lengths[place] else 1


def write_header(bits: Bits, corrections: Corrections, symbols: list) -> list[list[int]]:
    """Gives the lengths of the literal codes and of the distance codes."""
    counts = [Counter([256]), Counter()]
    for table, symbol, _, _ in symbols:
        counts[table][symbol] += 1
    literals, distances = [read_lengths(corrections, each) for each in counts]
    steps, place = [], 0
    while place < len(literals + distances):
        within = (literals, place) if place < len(literals) else (distances, place - len(literals))
        step = corrections.number(predict_step(*within))
        require(step > 0 and step % 256 > 0, "a header has a step that is not valid")
        steps.append(symbol_of_step(step, (literals + distances)[place]))
        place += step % 256
    predicted = tree_lengths(Counter(symbol for _, symbol, _, _ in steps), 7)
    lengths = [corrections.code_length(predicted[symbol]) for symbol in HEADER_ORDER]
    count = corrections.number(max([4] + [place + 1 for place, length in enumerate(lengths) if length]))
    for value, width in [(len(literals) - 257, 5), (len(distances) - 1, 5), (count - 4, 4)]:
        bits.put(value, width)
    for length in lengths[:count]:
        bits.put(length, 3)
    bits.put_symbols(steps, [[lengths[HEADER_ORDER.index(symbol)] for symbol in range(19)]])
    return [literals, distances]


def any_deflate(content: bytes, hints: bytes) -> bytes:
    records, bits = Reader(hints, "the deflate hints"), Bits()
    odds, skipped, settings, lengths = {}, set(), None, FIXED_LENGTHS
    start = end = flushed = 0
    while not records.at_end():
        flags = records.varint()
        kind = flags & 7
        if kind == BYTES:
            bits.output += records.block()
        elif kind == SETTINGS:
            settings = Settings(*(records.varint() for _ in Settings._fields))
        elif kind == CHECKSUM:
            bits.output += zlib.adler32(content[start:end]).to_bytes(4, "big")
        else:
            start, end = end, end + records.varint()
            require(kind <= GOES_ON and end <= len(content) and (settings or kind == STORED), "a segment is not valid")
            corrections = Corrections(bytes(records.block()), odds)
            if kind != GOES_ON:
                bits.put(2 * kind + bool(flags & IS_LAST), 3)
            if kind == STORED:
                bits.fill_byte(corrections.number(0))
                bits.put(end - start, 16)
                bits.put(~(end - start), 16)
                bits.output += content[start:end]
            else:
                tokens = Tokens(content, start, end, flushed + 1 if flags & IS_CUT_OFF else 0, skipped, settings)
                symbols = [symbol for token in tokens.read(corrections) for symbol in symbols_of(token)]
                if kind != GOES_ON:
                    lengths = FIXED_LENGTHS if kind == FIXED else write_header(bits, corrections, symbols)
                bits.put_symbols(symbols + ([] if flags & IS_OPEN else [(0, 256, 0, 0)]), lengths)
            ends_stream = flags & (IS_LAST | IS_OPEN) == IS_LAST
            if ends_stream:
                bits.fill_byte(corrections.number(0))
            if ends_stream or (kind == STORED and start == end):
                flushed = end
    require(end == len(content), "the deflate hints do not cover their content")
    return bytes(bits.output)
