"""Method 9 of docs/methods.md: labels and masks, by yes-or-no questions at the edges of their regions."""

from typing import Hashable

from answers import ArithmeticDecoder, flags
from layout import Layout
from reading import Reader, require

LOOK_AHEAD = 32
FINE_TURNS = 3


class Row:
    """Samples from column 0 on. Left of them lies `border`, and right of them the last one."""

    def __init__(self, border: int, samples: list[int]) -> None:
        self.border, self.samples = border, samples

    def __call__(self, x: int) -> int:
        return self.border if x < 0 else self.samples[min(x, len(self.samples) - 1)]


class Tallies:
    """For each question, how far its answer leans to yes, and how many answers it has seen."""

    def __init__(self, payload: Reader) -> None:
        self.coder = ArithmeticDecoder(payload)
        self.tallies: dict[Hashable, tuple[int, int]] = {}

    def learn(self, key: Hashable, yes: bool) -> None:
        lean, seen = self.tallies.get(key, (0, 0))
        step = 65536 // (2 * seen + 3)
        lean += (32767 - lean) * step >> 15 if yes else -((32767 + lean) * step >> 15)
        self.tallies[key] = lean, min(seen + 1, 126)

    def ask(self, *key: Hashable) -> bool:
        yes = self.coder.answer(32768 + self.tallies.get(key, (0, 0))[0])
        self.learn(key, yes)
        return yes

    def ask_candidate(self, turn: int, pattern: int) -> bool:
        coarse, fine = ("coarse", turn, pattern % 128), ("fine", turn, pattern)
        if turn >= FINE_TURNS:
            return self.ask(*coarse)
        if fine in self.tallies:
            return self.ask(*fine)
        self.tallies[fine] = self.tallies.get(coarse, (0, 0))[0], 2
        yes = self.ask(*fine)
        self.learn(coarse, yes)
        return yes


def read_regions(payload: Reader, layout: Layout, largest: int) -> list[int]:
    require(layout.width >= 8, "a layout's planes are too small")
    reader, planes = RowReader(Tallies(payload), layout.width, largest), []
    for number in range(layout.planes):
        earlier = planes[number - layout.channels] if number >= layout.channels else None
        rows = 2 * [earlier[0] if earlier else Row(0, [0])]
        for y in range(layout.height):
            around = [earlier[max(0, min(y + down, layout.height - 1))] if earlier else rows[-1] for down in (-1, 0, 1)]
            rows.append(reader.read_row(rows[-1], rows[-2], *around))
        planes.append(rows[2:])
    return [sample for rows in planes for row in rows for sample in row.samples]


class RowReader:
    def __init__(self, tallies: Tallies, width: int, largest: int) -> None:
        self.tallies, self.width, self.largest, self.highest = tallies, width, largest, 0

    def read_row(self, N: Row, NN: Row, PN: Row, P: Row, PS: Row) -> Row:
        self.rows = S, *_ = Row(N(0), []), N, NN, PN, P, PS
        while len(S.samples) < self.width:
            is_cut_short = self.read_stretch()
            if len(S.samples) < self.width:
                S.samples.append(self.read_sample(first_turn=int(is_cut_short)))
        return S

    def read_stretch(self) -> bool:
        """Returns whether there was a stretch that was cut short."""
        S, N, NN, PN, P, _ = self.rows
        end = x = len(S.samples)
        W, ask = S(x - 1), self.tallies.ask
        if W == N(x) == N(x - 1):
            while end < self.width and N(end + 1) == W and (PN(end) != W or P(end) == W):
                end += 1
        if end == x:
            return False
        order, remainder = (end - x).bit_length() - 1, 0
        if not ask("stretch", order, end == self.width, NN(end) == W, NN(end + 2) == W, P(end - 1) == W):
            size, remainder = 0, 1
            while size < order and ask("size", order, size):
                size += 1
            for digit in reversed(range(size)):
                remainder = 2 * remainder + ask("digit", size, digit)
            require(remainder <= end - x, "a stretch ends before it starts")
        S.samples += [W] * (end - x - remainder)
        return remainder > 0

    def read_sample(self, first_turn: int) -> int:
        S, N, NN, PN, P, PS = self.rows
        x = len(S.samples)
        others = (N(k) for k in range(x + 1, min(x + 1 + LOOK_AHEAD, self.width)) if N(k) not in (S(x - 1), N(x)))
        candidates = [S(x - 1), N(x), next(others, N(x)), P(x), PS(x + 1), N(x - 1), min(self.highest + 1, self.largest)]
        neighbours = [N(x - 1), N(x), N(x + 1), N(x + 2), P(x), S(x - 2), PN(x)]
        neighbours += [NN(x - 1), NN(x), NN(x + 1), N(x - 2), P(x - 1), P(x + 1), PS(x), N(x + 3)]
        for turn in range(first_turn, len(candidates)):
            candidate = candidates[turn]
            pattern = flags(*[neighbour == candidate for neighbour in neighbours])
            if candidate not in candidates[:turn] and self.tallies.ask_candidate(turn, pattern):
                if turn == len(candidates) - 1:
                    self.highest = candidate
                return candidate
        prefix = 1
        for _ in range(self.largest.bit_length()):
            prefix = 2 * prefix + self.tallies.ask("prefix", prefix)
        sample = prefix - 2 ** self.largest.bit_length()
        self.highest = max(self.highest, sample)
        return sample
