"""The float32 functions and hashes of method 6: "Arithmetic" in docs/methods.md.

One differently rounded bit derails the decoding, which makes two rules for all the mixing files:

- A lone float32 only meets another float32, hence `f32(...)` around constants: NumPy 1 would compute in 64 bits.
  An array of float32 can meet a Python number.
- Sums go through `sum4`, `dot` and `sum_in_order`, as NumPy's own add in an order of their choosing.
"""

import numpy as np

from answers import ArithmeticDecoder

f32 = np.float32
Floats = np.ndarray


def floats(*values: float) -> Floats:
    return np.array(values, f32)


def zeros(*shape: int) -> Floats:
    return np.zeros(shape, f32)


def clamp(value: float, lowest: int, highest: int) -> float:
    return max(lowest, min(value, highest))


def clamp_floats(values: Floats, lowest: float, highest: float) -> Floats:
    return np.maximum(f32(lowest), np.minimum(values, f32(highest)))


def sum4(v: Floats) -> f32:
    return (v[0] + v[2]) + (v[1] + v[3])


def sum_in_order(rows: Floats) -> Floats:
    return np.add.accumulate(rows)[-1]


def dot(a: Floats, b: Floats) -> f32:
    return sum4(sum_in_order((a * b).reshape(-1, 4)))


def bow(v: Floats) -> Floats:
    fraction = v - np.floor(v)
    return fraction * f32(0.34375) * (f32(1) - fraction)


def log(v: Floats) -> Floats:
    line = (v.view(np.int32) - np.int32(0x3F800000)).astype(f32) * f32(2**-23)
    return line + bow(line)


def squash(v: Floats) -> Floats:
    exponent = -clamp_floats(v, -20, 20)
    bits = (exponent - bow(exponent) + f32(383)).view(np.int32)
    return f32(1) / (f32(1) + ((bits & np.int32(0x7FFFFF)) << np.int32(8)).view(f32))


def mix(hashed: int, *values: int) -> int:
    for value in values:
        hashed = (hashed + value + 1) * 0x9E3779B1 % 2**32
        hashed = (hashed << 15 | hashed >> 17) % 2**32
    return hashed


def slot(hashed: int, bits: int) -> int:
    return hashed * 0x2C1B3C6D % 2**32 >> 32 - bits


def decode(coder: ArithmeticDecoder, probability_of_yes: f32) -> bool:
    return coder.answer(clamp(int(probability_of_yes * f32(65536)), 1, 65535))
