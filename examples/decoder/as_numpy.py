"""Stored values as NumPy arrays, and "Quantized arrays" in docs/format.md."""

import re

import numpy as np

from header import integers_of, item_size

IN_NUMPY = re.compile(r"bool|u?int(8|16|32|64)|float(16|32|64)|complex(64|128)")
RESERVED = {-(2**63): np.nan, -(2**63) + 1: np.inf, -(2**63) + 2: -np.inf}


def flat_array(values: bytes, dtype: str) -> np.ndarray:
    if dtype == "bfloat16":
        return (np.frombuffer(values, "<u2").astype(np.uint32) << 16).view(np.float32)
    if dtype == "complex32":
        return np.frombuffer(values, "<f2").astype(np.float32).view(np.complex64)
    if IN_NUMPY.fullmatch(dtype):
        return np.frombuffer(values, np.dtype(dtype).newbyteorder("<")).copy()
    # That includes float128: NumPy's type of that name is the machine's long double.
    return np.frombuffer(values, f"V{item_size(dtype)}").copy()


def dequantized(values: bytes, dtype: str, quantization: dict) -> np.ndarray:
    reserved = RESERVED if dtype == "int64" else {}
    counts = np.array([reserved.get(count, float(count)) for count in integers_of(values, dtype)], np.float64)
    decimals, float_dtype = quantization.get("decimals", 0), quantization["dtype"]
    with np.errstate(over="ignore"):
        numbers = counts / float(10**decimals) if decimals > 0 else counts * float(quantization["step"])
        return rounded_to_bfloat16(numbers) if float_dtype == "bfloat16" else numbers.astype(float_dtype)


def rounded_to_bfloat16(numbers: np.ndarray) -> np.ndarray:
    """As float32. Going through float32 first would round twice."""
    _, exponents = np.frexp(numbers)
    last_places = np.ldexp(1.0, np.maximum(exponents, -125) - 8)
    return (np.rint(numbers / last_places) * last_places).astype(np.float32)
