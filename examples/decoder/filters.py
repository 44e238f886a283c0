"""Method 8 of docs/methods.md: linear filters, and tokens coded by the level around them."""

from math import isqrt

from layout import mean
from reading import Reader, ceil_div, require, signed, unzigzag
from streams import LANES, BitBlock, CodedStream

LEVELS = 64
LARGEST_MEAN = 31744


def read_filters(payload: Reader, count: int, is_narrow: bool) -> list[int]:
    period = payload.varint()
    require(period <= 512 and (period > 0 or is_narrow), f"method 8 cannot have a period of {period} here")
    if period == 0:
        return read_unfiltered(payload, count)
    blocks = Reader(payload.take(payload.unsigned(4)), "the filters")
    codes = read_codes(payload, count, is_masked=False)
    samples: list[int] = []
    while len(samples) < count:
        read_block(blocks, period, codes, samples, modulus=2**16 if is_narrow else 2**64)
    blocks.require_end()
    return samples


def read_unfiltered(payload: Reader, count: int) -> list[int]:
    centre, mask = payload.varint(), payload.varint() - 1
    require(centre < 2**15 and mask < 2**16, "unknown settings for method 8")

    def sample(code: int) -> int:
        if mask >= 0:
            code = mask if code == 0 else code - 1 if code <= mask else code
        return centre + unzigzag(code) if code <= 2 * centre else code

    return [sample(code) for code in read_codes(payload, count, is_masked=mask >= 0)]


def read_block(blocks: Reader, period: int, codes: list[int], samples: list[int], modulus: int) -> None:
    """Appends to `samples`, since taps reach into earlier blocks."""

    def for_each_phase() -> list[int]:
        return [unzigzag(blocks.varint()) for _ in range(period)]

    def earlier(distance: int) -> int:
        return samples[-distance] if distance <= len(samples) else 0

    end, anchor, biases, tap_count = len(samples) + blocks.varint(), blocks.varint(), for_each_phase(), blocks.varint()
    require(end <= len(codes) and tap_count <= 96, "a block of filters is too long")
    taps = [(blocks.varint(), for_each_phase()) for _ in range(tap_count)]
    require(anchor > 0 and all(distance > 0 for distance, _ in taps), "a filter has a distance of 0")
    for i in range(len(samples), end):
        phase = i % period
        total = biases[phase] + sum(weights[phase] * earlier(distance) for distance, weights in taps)
        samples.append((earlier(anchor) + (signed(total, 64) >> 14) + unzigzag(codes[i])) % modulus)


def read_codes(payload: Reader, count: int, is_masked: bool) -> list[int]:
    low_bits = BitBlock(payload)
    codes = [low_bits.integer(token) for token in read_tokens(payload, count, is_masked)]
    low_bits.require_end()
    return codes


def read_tokens(payload: Reader, count: int, is_masked: bool) -> list[int]:
    row, side, back, slowness, lowest, scale = (payload.varint() for _ in range(6))
    require(row - side >= LANES and not 0 < back < LANES, "method 8 takes its context from too near")
    require(1 <= slowness <= 7 and lowest <= 255 and scale <= 14, "unknown settings for method 8")
    stream = CodedStream(payload, 4 * LEVELS if is_masked else LEVELS)
    tokens: list[int] = []
    means: list[int] = []

    def at(values: list[int], i: int) -> int:
        return values[i] if i >= 0 else 0

    for i in range(LANES * ceil_div(count, LANES)):
        above = mean(mean(at(means, i - row - side), at(means, i - row + side)), at(means, i - row))
        expected = mean(above, at(means, i - back)) if back else above
        context = (isqrt(4 * (expected >> 3)) + 1) // 2
        if is_masked:
            north, west, north_west = (at(tokens, i - distance) == 0 for distance in (row, 8, row + 8))
            context += LEVELS * north + 2 * LEVELS * (west != north_west)
        token = stream.symbol(i % LANES, context)
        size = min(max(token - lowest, 0), LARGEST_MEAN >> scale) << scale
        change = 0 if is_masked and token == 0 else (size - above + 2 ** (slowness - 1)) >> slowness
        tokens.append(token)
        means.append(above + change)
    stream.require_end()
    return tokens[:count]
