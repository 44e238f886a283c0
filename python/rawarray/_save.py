"""Writing: the values go to `rawarray convert` through a pipe, as NPY."""

import json
import os
import tempfile
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np
import numpy.typing as npt

from ._command import RawArrayError, feed, location_of

COPIED_BYTES = 2**24


def _as_json(value: object) -> object:
    if isinstance(value, (np.generic, np.ndarray)):
        return value.tolist()
    raise RawArrayError("INVALID_ARGUMENT", f"metadata cannot hold a {type(value).__name__}")


def _as_npy(array: npt.NDArray[np.generic]) -> Iterator[bytes | memoryview]:
    header = {"descr": array.dtype.descr if array.dtype.names else array.dtype.str, "fortran_order": False, "shape": array.shape}
    text = f"{header!r}\n".encode()
    yield b"\x93NUMPY\x03\x00" + len(text).to_bytes(4, "little") + text
    # A few rows at a time, so that an array in another order is never copied whole.
    rows = np.atleast_1d(array)
    step = max(1, COPIED_BYTES * len(rows) // max(1, rows.nbytes))
    for start in range(0, len(rows), step):
        yield np.ascontiguousarray(rows[start : start + step]).reshape(-1).view(np.uint8).data


def save(
    path: str | os.PathLike[str],
    values: npt.ArrayLike,
    *,
    codec: str | None = None,
    metadata: Mapping[str, object] | None = None,
    parity: float | None = None,
    overwrite: bool = False,
) -> None:
    """Writes an array in the format that the path's extension names. It appears whole or not at all.

    A .ra file is packed with `codec`, by default "balanced", and is read back and compared before it appears.
    `parity` is the percentage to add so that damage to it can be healed.
    """
    if isinstance(values, np.ma.MaskedArray) and np.ma.getmaskarray(values).any():  # type: ignore[no-untyped-call]
        raise RawArrayError("LOSSY", "a mask cannot be stored; save values.filled(...), and the mask as a second array")
    array, location = np.asarray(values), location_of(path)
    if array.dtype.hasobject:
        raise RawArrayError("UNSUPPORTED", "an array of Python objects cannot be stored; give it a numeric dtype")
    is_archive = location.lower().endswith(".ra")
    call = ["pack", "-", "--values-only", "-o", location] if is_archive else ["convert", "-", location]
    call += [f"--{name}={value}" for name, value in [("codec", codec), ("parity", parity)] if value is not None]
    call += ["--force"] if overwrite else []
    with tempfile.TemporaryDirectory() as folder:
        if metadata:
            notes = Path(folder, "metadata.json")
            notes.write_text(json.dumps(dict(metadata), default=_as_json))
            call += ["--metadata", str(notes)]
        feed(call, _as_npy(array))
