"""A box of values as the bytes that a file held, as docs/format-originals.md says."""

import numpy as np


def reverse_bits(data: bytes) -> bytes:
    return np.packbits(np.unpackbits(np.frombuffer(data, np.uint8)), bitorder="little").tobytes()


def differences(rows: np.ndarray, step: int) -> np.ndarray:
    return np.concatenate([rows[:, :step], rows[:, step:] - rows[:, :-step]], axis=1)


def reverse_words(values: np.ndarray, size: int) -> np.ndarray:
    return values.reshape(-1, size)[:, ::-1].reshape(values.shape)


def stored_rows(values: np.ndarray, form: dict, word_size: int) -> np.ndarray:
    """`values` has a last axis with each value's bytes. Gives the rows of bytes before any PNG filter."""
    values = values[tuple(slice(None, None, step) for step in form.get("steps", []))]
    *shape, item_size = values.shape
    values = np.pad(values, [(0, to - length) for to, length in zip(form.get("padded", shape), shape)] + [(0, 0)])
    values = values.transpose(*form.get("axes", range(len(shape))), len(shape))
    values = values.reshape(-1, form.get("rowLength", values.size // item_size), item_size).copy()
    rows, predictor, samples = len(values), form.get("predictor"), form.get("samples", 1)
    if form.get("flipsSign"):
        values[..., -1] ^= 128
    if "usedBits" in form or "shift" in form:
        words = values.view(f"<u{item_size}")
        words &= words.dtype.type(2 ** form.get("usedBits", 8 * item_size) - 1)
        words <<= words.dtype.type(form.get("shift", 0))
    if predictor == "horizontal":
        values = differences(values.view(f"<u{item_size}"), samples).view(np.uint8)
    if predictor == "floating point":
        return differences(values[..., ::-1].transpose(0, 2, 1).reshape(rows, -1), samples)
    if "bits" in form:
        bits = np.unpackbits(values, axis=-1, bitorder="little")[..., : form["bits"]]
        if form.get("lowBitsFirst"):
            return np.packbits(bits.reshape(rows, -1), axis=1, bitorder="little")
        return np.packbits(bits[..., ::-1].reshape(rows, -1), axis=1)
    if form.get("bigEndian"):
        values = reverse_words(values, word_size).copy()
    for swap in form.get("swaps", []):
        field = slice(swap["offset"], swap["offset"] + swap["length"])
        values[..., field] = reverse_words(values[..., field].copy(), swap["wordSize"])
    if form.get("isShuffled"):
        values = values.transpose(0, 2, 1)
    return values.reshape(rows, -1)


def png_filtered(rows: np.ndarray, above: np.ndarray, filters: bytes, step: int) -> np.ndarray:
    known = np.pad(np.vstack([above, rows]).astype(int), [(0, 0), (step, 0)])
    left, up, corner = known[1:, :-step], known[:-1, step:], known[:-1, :-step]
    nearest = np.argmin([abs(left + up - corner - each) for each in (left, up, corner)], axis=0)
    predictions = [left, up, (left + up) // 2, np.choose(nearest, [left, up, corner])]
    kinds = np.frombuffer(filters, np.uint8)[:, None]
    prediction = np.select([kinds == kind for kind in (1, 2, 3, 4)], predictions)
    return np.hstack([kinds, (rows - prediction).astype(np.uint8)])
