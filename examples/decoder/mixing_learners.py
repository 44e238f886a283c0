"""The parts of method 6 that learn by themselves: "Regressions", "Network" and the repeat tables."""

from collections import defaultdict

import numpy as np

from mixing_arithmetic import Floats, clamp_floats, dot, f32, slot, sum_in_order, zeros
from reading import signed


class Regression:
    """A least-squares fit to what was seen near the current block of columns. Item 0 is the value to predict."""

    def __init__(self, size: int, span: int, fading: float, sideways: float, prior: float) -> None:
        self.size, self.span, self.fading, self.sideways, self.prior = size, span, fading, sideways, prior
        self.sums: dict[int, Floats] = defaultdict(lambda: zeros(size, size))
        self.overall = zeros(size, size)
        self.weights = zeros(size)
        self.pending: list[tuple[Floats, f32]] = []
        self.block: int | None = None

    def learn(self, observation: Floats, importance: f32) -> None:
        self.pending.append((observation[: self.size], importance))

    def leave(self) -> None:
        if self.pending:
            self.sums[self.block] *= self.fading
            for observation, importance in self.pending:
                self.sums[self.block] += np.outer(observation * importance, observation)
        self.pending, self.block = [], None

    def predict(self, observation: Floats, x: int) -> f32:
        if x // self.span != self.block:
            self.leave()
            self.block = b = x // self.span
            sums, sideways = self.sums, self.sideways
            near = sums[b] + sideways * ((sums[b - 1] + sums[b + 1]) + sideways * (sums[b - 2] + sums[b + 2]))
            self.overall += 1 / 256 * (near - self.overall)
            self.solve(near + self.prior * self.overall)
        return dot(self.weights, observation[: self.size])

    def solve(self, matrix: Floats) -> None:
        """Entries above the diagonal are computed along with the rest, but never used."""
        inverse = zeros(self.size)
        for i in range(1, self.size):
            matrix[i, i] = matrix[i, i] * f32(1 + 2**-16) + f32(0.5)
        for k in range(self.size - 1, 0, -1):
            if matrix[k, k] > 0.25:
                inverse[k] = f32(1) / matrix[k, k]
            matrix[1:k, :k] += np.outer(matrix[k, 1:k] * -inverse[k], matrix[k, :k])
        rests = matrix[:, 0].copy()
        for j in range(1, self.size):
            self.weights[j] = rests[j] * inverse[j]
            rests[j + 1 :] -= matrix[j + 1 :, j] * self.weights[j]


class Network:
    """One hidden layer, whose output joins the signals of every question about a sample."""

    def __init__(self) -> None:
        self.weights = zeros(48, 16)
        state = 1
        for at in range(self.weights.size):
            state = (state * 1664525 + 1013904223) % 2**32
            self.weights.flat[at] = signed(state >> 24, 8) / 512
        self.seen = f32(0)

    def look_at(self, features: Floats) -> None:
        self.features = features
        self.hidden = clamp_floats(sum_in_order(features[:, np.newaxis] * self.weights), 0, 8)
        self.hidden[0] = 1
        self.hidden_errors = zeros(16)
        self.seen += f32(1)
        self.rate = f32(1) + f32(4) / (f32(1) + self.seen * f32(2**-15))

    def learn(self) -> None:
        step = clamp_floats(self.hidden_errors, -4, 4) * (self.rate * f32(0.004))
        step[self.hidden == 0] = 0
        self.weights += np.outer(self.features, step)


class RepeatTable:
    """Which sample last came with a hashed neighbourhood, and how many times in a row."""

    def __init__(self, count: int) -> None:
        self.bits = min(count.bit_length() + 1, 20)
        self.entries = [(0, 0, 0)] * 2**self.bits

    def look_up(self, hashed: int) -> tuple[int, int]:
        check, streak, value = self.entries[slot(hashed, self.bits)]
        return (streak, value) if check == hashed & 0x3FFF and streak > 0 else (0, -1)

    def learn(self, hashed: int, sample: int) -> None:
        streak, value = self.look_up(hashed)
        self.entries[slot(hashed, self.bits)] = (hashed & 0x3FFF, min(streak + 1, 3) if value == sample else 1, sample)
