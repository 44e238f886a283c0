"""Finding a sample of method 6 by yes-or-no questions: "Questions" in docs/methods.md."""

from dataclasses import dataclass

import numpy as np

from answers import ArithmeticDecoder, flags
from mixing_arithmetic import Floats, clamp, decode, dot, f32, floats, log, slot, squash, zeros
from mixing_learners import Network

FAR = 2**20
IS_CENTRE, IS_ABOVE = 0, 1  # Kinds 2 to 7 look for the sample's bucket, and 8 to 11 halve it.
SHARPNESSES = floats(0.375, 0.625, 0.25, 1.25)
SIGNAL_RATES = np.repeat(floats(0.002, 0.00025, 0.0015), (16, 8, 8))
MEMORIES = np.arange(8)


def tail(distance: Floats) -> Floats:
    return 0.5 - distance / np.sqrt(1 + distance * distance) * 0.5


def odds(yes: Floats, no: Floats) -> Floats:
    return log((abs(yes) + 2**-20) / (abs(no) + 2**-20))


@dataclass
class Belief:
    """What the model expects of one sample."""

    predictions: Floats
    doubts: Floats
    blend: f32
    centre: int
    spread: f32
    west: int
    candidates: list[int]
    keys: list[int]

    @property
    def bucket(self) -> int:
        return 2 ** (int(clamp(self.spread, 1, 2**15)).bit_length() - 1)

    def tails(self, distance: int, side: int) -> Floats:
        """The share of eight distributions that lies at least `distance` to one side of the centre."""
        edge = f32(self.centre + side * (distance - 0.5))
        heavy = tail((edge - self.predictions) * (1 / self.doubts * side))
        t = tail((edge - self.blend) * (SHARPNESSES / self.spread * side))
        return np.concatenate([heavy, t * t * t * (10 + t * (-15 + t * 6))])


@dataclass
class Question:
    """The sample is from `start` to before `end`, counted from the centre towards `side`. Is it `split` or more?"""

    kind: int
    side: int = 1
    start: int = -FAR
    split: int = 0
    end: int = FAR

    def vote(self, candidate: int, centre: int) -> int:
        distance = (candidate - centre) * self.side
        if candidate < 0 or not self.start <= distance < self.end or (self.kind == IS_ABOVE and distance == 0):
            return 0
        return 1 if (distance == 0 if self.kind == IS_CENTRE else distance >= self.split) else -1

    def memory_hashes(self, belief: Belief, votes: list[int]) -> list[int]:
        kind = self.kind
        a, b = (flags(*[v == -1 for v in four], *[v == 1 for v in four]) for four in (votes[:4], votes[4:]))
        span = min(kind, 2) if kind < 8 else (self.end - self.start).bit_length() + 2
        by_value = 64 * (belief.centre + self.side * self.split) + 2 * span + (self.side < 0)
        parts = [
            a << 8 | kind,
            (b & 0x33) << 8 | (a & 0x11) << 16 | kind,
            (b & 0xCC) << 8 | (a & 0x33) << 16 | kind,
            32 * self.side * self.split + span,
            by_value,
            by_value,
            by_value,
            by_value - 64 * belief.west,
        ]
        return [(part * 0x9E3779B1 + key) % 2**32 for part, key in zip(parts, belief.keys)]


class Questioner:
    def __init__(self, coder: ArithmeticDecoder, network: Network, count: int, largest: int) -> None:
        self.coder, self.network, self.largest = coder, network, largest
        self.signal_weights = zeros(48, 32)  # Q
        self.signal_weights[:, 16:23] = [0.0625, 0.0625, 0.0625, 0.0625, 0.5, 0.125, 0.125]
        self.correction_weights = zeros(12, 8) + 0.25  # K
        self.memory_bits = clamp(count.bit_length(), 12, 18)
        self.corrections = zeros(8, 2**self.memory_bits)
        self.evidence = zeros(8, 2**self.memory_bits)

    def find_sample(self, belief: Belief) -> int:
        centre = belief.centre
        above = belief.tails(1, 1) if centre < self.largest else zeros(8)
        below = belief.tails(1, -1) if centre > 0 else zeros(8)
        if self.ask(belief, Question(IS_CENTRE), odds(1 - (above + below), above + below)):
            return centre
        if 0 < centre < self.largest:
            upwards = self.ask(belief, Question(IS_ABOVE), odds(above, below))
        else:
            upwards = centre < self.largest
        if upwards:
            return centre + self.find_distance(belief, 1, self.largest - centre, above)
        return centre - self.find_distance(belief, -1, centre, below)

    def find_distance(self, belief: Belief, side: int, farthest: int, start_tails: Floats) -> int:
        start, end, end_tails, buckets, halvings = 1, FAR, zeros(8), 0, 0
        while end - start > 1:
            split = (start + end) // 2 if end != FAR else start + (belief.bucket << max(0, buckets - 3))
            if split > farthest:
                end = split
                continue
            if end != FAR:
                kind, halvings = min(8 + halvings, 11), halvings + 1
            else:
                kind, buckets = min(2 + buckets, 7), buckets + 1
            tails = belief.tails(split, side)
            if self.ask(belief, Question(kind, side, start, split, end), odds(tails - end_tails, start_tails - tails)):
                start, start_tails = split, tails
            else:
                end, end_tails = split, tails
        return start

    def ask(self, belief: Belief, question: Question, log_odds: Floats) -> bool:
        votes = [question.vote(candidate, belief.centre) for candidate in belief.candidates]
        slots = [slot(hashed ^ hashed >> 15, self.memory_bits) for hashed in question.memory_hashes(belief, votes)]
        corrections = self.corrections[MEMORIES, slots]
        signals = np.concatenate([self.network.hidden, log_odds, floats(*votes)])
        # These two are views, so that learning below changes the tables.
        signal_weights = self.signal_weights[4 * question.kind + 2 * (question.side < 0) + (belief.bucket > 1)]
        correction_weights = self.correction_weights[question.kind]

        score = dot(signal_weights, signals)
        probability = squash(score + dot(corrections, correction_weights))
        yes = decode(self.coder, probability)

        miss = f32(yes) - squash(score)
        self.network.hidden_errors += miss * signal_weights[:16]
        signal_weights += miss * self.network.rate * SIGNAL_RATES * signals
        correction_weights += corrections * ((f32(yes) - probability) * f32(0.02))
        misses = f32(yes) - squash(corrections + score)
        evidence = np.minimum(self.evidence[MEMORIES, slots] + misses * misses, 16)
        self.corrections[MEMORIES, slots] = corrections + misses / (evidence + 0.75)
        self.evidence[MEMORIES, slots] = evidence
        return yes
