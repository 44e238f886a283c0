"""Method 5 of docs/methods.md: stored linear predictors, with eight rows decoded abreast.

Capital letters are the document's names for neighbours: W is west, NE north-east, and so on.
"""

from collections.abc import Callable
from dataclasses import dataclass

from layout import Layout, mean, median
from reading import Reader, ceil_div, require, signed, unzigzag
from streams import LANES, BitBlock, CodedStream, read_integer_sequence

LAG = 3  # columns by which each lane trails the one above
STRETCH = 8
CLASSES = 4
CONTEXTS = 253

# (rows up, columns right) of the taps after W, N, NW, the median and NE
FAR_TAPS = [
    (1, 2), (0, -2), (2, 0), (1, -2), (2, -1), (2, 1), (2, -2), (2, 2), (0, -3), (3, 0), (0, -4), (3, -1), (3, 1),
]
FIRST_REFERENCE_TAPS = [(0, 0), (0, -1), (1, 0), (0, 1), (-1, 0), (1, -1), (1, 1)]
SECOND_REFERENCE_TAPS = [(0, 0), (0, -1), (1, 0)]
MOST_TAPS = 5 + len(FAR_TAPS) + len(FIRST_REFERENCE_TAPS) + len(SECOND_REFERENCE_TAPS)

Neighbours = Callable[[int, int], int]


class Grid:
    """One plane's samples or error sizes."""

    def __init__(self, layout: Layout) -> None:
        self.rows = [[0] * layout.width for _ in range(layout.height)]

    def at(self, y: int, x: int) -> int:
        if y < 0:
            return 0
        if x < 0:
            return self.at(y - 1, x + 1)
        row = self.rows[min(y, len(self.rows) - 1)]
        return row[min(x, len(row) - 1)]

    def around(self, y: int, x: int) -> Neighbours:
        return lambda up, right: self.at(y - up, x + right)


@dataclass
class Forecast:
    prediction: int
    flipped: bool
    context: int


def read_weights(payload: Reader) -> tuple[list[int], int]:
    count = payload.varint()
    require(count <= MOST_TAPS, "a predictor has too many weights")
    *weights, bias = (unzigzag(payload.varint()) for _ in range(count + 1))
    return weights, bias


def error_level(E: Neighbours, E1: Neighbours | None) -> int:
    beside = mean(E(0, -1), E(1, 0))
    knights = mean(mean(E(1, -2), E(1, 2)), mean(E(2, -1), E(2, 1)))
    error = mean(mean(beside, mean(E(1, -1), E(1, 1))), mean(mean(beside, knights), mean(E(0, -2), E(2, 0))))
    if E1:
        error = mean(error, mean(error, mean(E1(0, 0), mean(E1(0, 1), E1(-1, 0)))))
    octave = (error + 8).bit_length() - 1
    return (3 * (128 * (octave - 4) + (128 * (error + 8) >> octave)) + 64) >> 7


class Wavefront:
    def __init__(self, payload: Reader, layout: Layout, largest: int) -> None:
        self.layout, self.largest = layout, largest
        self.by_parity, self.calm, listed = payload.varint(), payload.varint(), payload.varint()
        require(self.by_parity <= 1 and listed <= 4096, "unknown settings for method 5")
        self.dictionary = read_integer_sequence(payload, listed) if listed > 0 else []
        roles = min(layout.planes, 2 * layout.channels)
        self.predictors = [[read_weights(payload) for _ in range(CLASSES)] for _ in range(roles)]
        self.low_bits = BitBlock(payload)
        self.steps = layout.width + LAG * (LANES - 1)
        stretches = layout.planes * ceil_div(layout.height, LANES) * ceil_div(self.steps, STRETCH)
        self.marks = iter(read_integer_sequence(payload, stretches))
        self.tokens = CodedStream(payload, CONTEXTS)
        self.filling = 0
        self.samples = [Grid(layout) for _ in range(layout.planes)]
        self.error_sizes = [Grid(layout) for _ in range(layout.planes)]

    def read_strip(self, plane: int, top: int) -> None:
        for step in range(self.steps):
            if step % STRETCH == 0:
                mark = next(self.marks)
                if mark >= 2:
                    self.filling = mark - 2
            for lane in range(LANES):
                y, x = top + lane, step - LAG * lane
                if y < self.layout.height and 0 <= x < self.layout.width:
                    if mark == 0:
                        self.read_sample(lane, plane, y, x)
                    else:
                        self.samples[plane].rows[y][x] = self.filling
                elif mark == 0:
                    require(self.tokens.symbol(lane, 0) == 0, "a lane outside the plane has a token")

    def read_sample(self, lane: int, plane: int, y: int, x: int) -> None:
        # Thanks to the lag, no lane looks at another's sample of the same step, so each can be finished in turn.
        forecast = self.forecast(plane, y, x)
        code = self.low_bits.integer(self.tokens.symbol(lane, forecast.context))
        code = self.dictionary[code] if code < len(self.dictionary) else code - len(self.dictionary)
        residual = -unzigzag(code) if forecast.flipped else unzigzag(code)
        self.samples[plane].rows[y][x] = (forecast.prediction + residual) % 2**16
        self.error_sizes[plane].rows[y][x] = 8 * min(abs(residual), 3500)

    def forecast(self, plane: int, y: int, x: int) -> Forecast:
        S, E1 = self.samples[plane].around(y, x), None
        W, N, NW, NE = S(0, -1), S(1, 0), S(1, -1), S(1, 1)
        M = median(W, N, NW)
        taps = [W, N, NW, M, NE] + [S(*tap) for tap in FAR_TAPS]
        flat = W == N == NW == NE
        if plane > 0:
            first, second = self.layout.references(plane)
            S1, S2 = self.samples[first].around(y, x), self.samples[second].around(y, x)
            E1 = self.error_sizes[first].around(y, x)
            taps += [S1(*tap) for tap in FIRST_REFERENCE_TAPS] + [S2(*tap) for tap in SECOND_REFERENCE_TAPS]
            flat = flat and S1(0, 0) == S1(0, -1) == S1(1, 0)

        parity = x % 2 + 2 * (y % 2)
        across = min(65535, abs(N - NW) + abs(N - NE) + abs(W - S(0, -2)))
        down = min(65535, abs(N - S(2, 0)) + abs(NE - S(2, 1)) + abs(W - NW))
        is_calm = min(65535, across + down) <= self.calm
        if self.by_parity:
            weight_class = parity
        elif is_calm:
            weight_class = 0
        elif across > down + down // 2:
            weight_class = 1
        elif down > across + across // 2:
            weight_class = 2
        else:
            weight_class = 3

        if flat or y < 3 or W == N == 0:
            prediction, flipped = M, False
        else:
            prediction, flipped = self.weigh(taps, plane, weight_class)

        if self.by_parity:
            kind = parity
        elif flat:
            kind = 6
        elif prediction == 0:
            kind = 5
        elif min(W, N, NE) == 0:
            kind = 4
        elif is_calm:
            kind = 3
        elif M == prediction:
            kind = 0
        elif (M > prediction) != flipped:
            kind = 2
        else:
            kind = 1
        return Forecast(prediction, flipped, 1 + 36 * kind + error_level(self.error_sizes[plane].around(y, x), E1))

    def weigh(self, taps: list[int], plane: int, weight_class: int) -> tuple[int, bool]:
        channels = self.layout.channels
        role = plane if plane < channels else channels + plane % channels
        weights, bias = self.predictors[role][weight_class]
        total = signed(bias + sum(weight * (tap - 32768) for weight, tap in zip(weights, taps)), 32) + 32768 * 4096
        total = max(2048, min(total, self.largest * 4096 + 2047))
        return total // 4096, total % 4096 < 2048


def read_wavefront(payload: Reader, layout: Layout, largest: int) -> list[int]:
    wavefront = Wavefront(payload, layout, largest)
    for plane in range(layout.planes):
        for top in range(0, layout.height, LANES):
            wavefront.read_strip(plane, top)
    wavefront.low_bits.require_end()
    wavefront.tokens.require_end()
    return [sample for grid in wavefront.samples for row in grid.rows for sample in row]
