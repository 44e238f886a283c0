"""Method 6 of docs/methods.md: a model that learns as it goes, driving an arithmetic coder."""

from collections import defaultdict

import numpy as np

from answers import ArithmeticDecoder, flags
from layout import Layout, median
from mixing_arithmetic import Floats, clamp, decode, dot, f32, floats, log, mix, sum4, zeros
from mixing_learners import Network, Regression, RepeatTable
from mixing_neighbours import History, Neighbourhood
from mixing_questions import Belief, Questioner
from reading import Reader, ceil_div, require

# Each tap is (0 for this plane or 1 and 2 for its references, rows up, columns right).
ALONE = [
    (0, 0, -1), (0, 1, -1), (0, 1, 1), (0, 0, -2), (0, 2, 0), (0, 2, 1), (0, 1, -2), (0, 1, 2), (0, 2, -1), (0, 2, -2),
    (0, 2, 2), (0, 0, -3), (0, 3, 0), (0, 1, -3), (0, 3, 1), (0, 3, -1), (0, 1, 3), (0, 0, -4), (0, 4, 0), (0, 2, -3),
    (0, 3, -2), (0, 3, 2), (0, 2, 3), (0, 1, -4), (0, 4, -1), (0, 4, 1), (0, 1, 4), (0, 3, -3), (0, 3, 3),
]
REFERRING = [
    (0, 0, -1), (0, 1, -1), (0, 1, 1), (1, 0, 0), (1, 0, -1), (1, 1, -1), (2, 0, 0), (0, 0, -2), (0, 2, 0), (1, 1, 1),
    (1, 0, 1), (1, -1, 0), (2, 0, -1), (0, 1, -2), (0, 2, 1), (0, 1, 2), (0, 2, -1), (1, 0, -2), (1, 2, 0), (1, -1, 1),
    (1, -1, -1), (2, 1, -1), (2, 1, 1), (2, 0, 1), (2, -1, 0), (0, 0, -3), (0, 3, 0), (0, 2, -2), (0, 2, 2),
]

Outcome = tuple[int, f32, Floats]  # the sample, its residual and the experts' errors


def read_mixing(payload: Reader, layout: Layout, largest: int) -> list[int]:
    on_gradient = payload.varint()
    require(on_gradient <= 1 and largest >= 1, "unknown settings for method 6")
    model, history = Model(ArithmeticDecoder(payload), layout, largest, bool(on_gradient)), History(layout)
    with np.errstate(all="ignore"):  # Overflow in a regression is part of the format.
        for number, plane in enumerate(history.planes):
            for y in range(layout.height):
                plane.start_row(y)
                for regression in model.regressions:
                    regression.leave()
                for x in range(layout.width):
                    here = Neighbourhood(history, number, y, x)
                    history.put(here, *model.read_sample(here))
    return [sample for plane in history.planes for sample in plane.samples()]


class Model:
    def __init__(self, coder: ArithmeticDecoder, layout: Layout, largest: int, on_gradient: bool) -> None:
        self.coder, self.layout, self.largest, self.on_gradient = coder, layout, largest, on_gradient
        self.flat_counts: dict[int, Floats] = defaultdict(lambda: zeros(2))
        least_span = ceil_div(layout.width, 2048)
        self.regressions = [
            Regression(32, span=max(32, least_span), fading=0.92, sideways=0.35, prior=0.15),
            Regression(16, span=max(4, least_span), fading=0.65, sideways=0.5, prior=1 / 256),
        ]
        self.clue_weights = zeros(16) + 0.0625
        self.network = Network()
        self.repeat_tables = [RepeatTable(layout.count), RepeatTable(layout.count)]
        self.questioner = Questioner(coder, self.network, layout.count, largest)

    def read_sample(self, here: Neighbourhood) -> Outcome:
        """Where flat stretches have seldom ended, one cheap question can stand in for the whole model."""
        if here.shape & 31 != 31:
            return self.whole_model(here)
        W, key = here.near[0], flat_key(here)
        ends, visits = self.flat_counts[key]
        chance = (ends + f32(0.25)) / (visits + f32(1))
        if chance < 1 / 128 and not decode(self.coder, chance):
            outcome = W, f32(0), zeros(4)
        else:
            outcome = self.whole_model(here)
        self.flat_counts[key] = floats(ends, visits) * (0.5 if ends > 16 else 1) + floats(outcome[0] != W, 1)
        return outcome

    def whole_model(self, here: Neighbourhood) -> Outcome:
        W, N, NW, _ = here.near
        origin, observation = observe(here)
        fitted = [self.within(origin + regression.predict(observation, here.x)) for regression in self.regressions]
        predictions = floats(*fitted, origin, median(W, N, NW))
        doubts = doubts_of(here)
        trust = floats(1.5, 1, 0.03125, 0.03125) / ((doubts * doubts) * (doubts * doubts))
        blend = sum4(trust * predictions) / sum4(trust)
        centre = clamp(W + N - NW if self.on_gradient else int(blend + f32(0.5)), 0, self.largest)
        clues = clues_of(here, predictions, blend)
        spread = dot(self.clue_weights, clues) + f32(0.125)
        repeat_hashes, candidates, keys = self.candidates_and_keys(here)
        belief = Belief(predictions, doubts, blend, centre, spread, W, candidates, keys)
        self.network.look_at(self.features(here, belief, clues))

        sample = self.questioner.find_sample(belief)

        residual = f32(sample) - blend
        self.network.learn()
        observation[0] = f32(sample) - origin
        width_of_doubt = spread + f32(0.25) * abs(residual) + f32(1)
        for regression in self.regressions:
            regression.learn(observation, importance=f32(1) / (width_of_doubt * width_of_doubt))
        surprise = (min(abs(residual) / spread, f32(4)) - f32(1)) * f32(0.0005)
        self.clue_weights = np.maximum(self.clue_weights + surprise * np.minimum(clues / spread, 4), 0)
        for table, hashed in zip(self.repeat_tables, repeat_hashes):
            table.learn(hashed, sample)
        return sample, residual, abs(predictions - f32(sample))

    def within(self, value: f32) -> float:
        """Unlike a clamp, this makes NaN 0."""
        return self.largest if value > self.largest else value if value > 0 else 0

    def features(self, here: Neighbourhood, belief: Belief, clues: Floats) -> Floats:
        S, R, x, y, blend, spread = here.S, here.R, here.x, here.y, belief.blend, belief.spread

        def soften(values: Floats) -> Floats:
            return values / (spread + abs(values) * 0.5)

        return np.concatenate(
            [
                soften(clues) - 0.5,
                soften(belief.predictions - blend),
                soften(floats(*here.near) - blend),
                soften(floats(R(0, -1), R(1, 0), R(1, -1), R(1, 1))),
                soften(floats(S(0, -2), S(2, 0), S(1, 2), here.P) - blend),
                soften(floats(here.R1(0, 0), here.R2(0, 0), blend, f32(self.largest) - blend)),
                floats(*[sample == 0 for sample in here.near]),
                log(floats(spread, blend + f32(1))) * floats(0.5, 0.25) - floats(0.5, 1),
                floats(clamp(blend - f32(belief.centre), -1, 1) * 2, 1),
                2 * (floats(x, y) / floats(self.layout.width, self.layout.height)) - 1,
                floats(x % 2, y % 2) - 0.5,
            ]
        )

    def candidates_and_keys(self, here: Neighbourhood) -> tuple[list[int], list[int], list[int]]:
        """Also returns, first, the hashes for the two repeat tables."""
        S, P, channel, (W, N, NW, NE) = here.S, here.P, here.channel, here.near
        colour = mix(channel, P, here.S2(0, 0)) if channel > 0 else 0
        beside = mix(colour, W, N)
        ring = mix(beside, NW, NE)
        far = S(0, -2), S(2, 0), S(1, 2), S(1, -2), S(2, -1), S(2, 1), S(0, -3), S(3, 0), S(2, 2), S(0, -4)
        hashes = [colour if channel > 0 else ring, mix(ring, *far)]
        (near_streak, near_value), (far_streak, far_value) = map(RepeatTable.look_up, self.repeat_tables, hashes)

        guess = W + N - NW if here.plane == 0 else P + W - here.S1(0, -1) if channel > 0 else P
        cell = here.x % 4 + 4 * (here.y % 4)
        keys = [
            here.shape | (cell & 5) << 8,
            near_streak | far_streak << 2,
            here.reference_shape | (here.shape & 3) << 4 | channel << 6,
            here.place if here.place else 8192 + cell,
            channel,
            colour if channel > 0 else mix(0, W),
            beside,
            mix(cell & 5, W - NW, N - NW),
        ]
        return hashes, [W, N, NE, NW, near_value, far_value, guess, 0], keys


def flat_key(here: Neighbourhood) -> int:
    if here.place:
        return 2 * here.place + (here.shape >> 5 & 1)
    S, W = here.S, here.near[0]
    wider_shape = flags(W == S(0, -4), here.shape & 32, W == S(1, 3), W == S(2, 2), W == 0, W == here.P)
    return here.reference_shape | wider_shape << 4


def observe(here: Neighbourhood) -> tuple[f32, Floats]:
    """Returns the origin and the observation. Halves of narrow samples are exact in floats of any width."""
    planes = here.S, here.S1, here.S2
    origins = [(S(0, -1) + S(1, 0)) * 0.5 for S in planes]
    taps = [planes[p](up, right) - origins[p] for p, up, right in (REFERRING if here.plane > 0 else ALONE)]
    origin = f32(origins[0])
    return origin, floats(0, *taps, here.row_means[0] - origin, here.C(1, 0)[0] - origin)


def doubts_of(here: Neighbourhood) -> Floats:
    X = here.X
    near = (X(1, -1) + X(1, 1)) + (X(0, -1) + X(1, 0)) * 2
    far = (X(0, -2) + X(2, 0)) + (X(1, 2) + X(2, 1))
    return 0.125 + 0.1 * (near + far)


def clues_of(here: Neighbourhood, predictions: Floats, blend: f32) -> Floats:
    R, R1, C, (W, N, NW, NE) = here.R, here.R1, here.C, here.near
    columns = ((C(1, -1) + C(1, 0)) + (C(1, 1) + C(1, 2))) * 0.25
    return floats(
        abs(R(0, -1)),
        abs(R(1, 0)),
        abs(R(1, -1)),
        abs(R(1, 1)),
        (abs(R(0, -2)) + abs(R(1, -2)) + abs(R(0, -3))) * f32(0.5),
        (abs(R(2, 0)) + abs(R(2, -1)) + abs(R(2, 1)) + abs(R(1, 2))) * f32(0.25),
        here.row_means[1],
        columns[1],
        columns[2],
        sum4(abs(predictions - blend)) * f32(0.5),
        (abs(W - NW) + abs(N - NW) + abs(N - NE) + abs(W - N)) * 0.125,
        abs(R1(0, 0)),
        (abs(R1(0, 1)) + abs(R1(-1, 0)) + abs(R1(-1, 1)) + abs(R1(-1, -1))) * f32(0.25),
        abs(here.R2(0, 0)),
        np.sqrt(blend) * f32(0.125),
        0.5,
    )
