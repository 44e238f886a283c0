"""Reading: `rawarray info` describes an array, and `rawarray convert` sends its values through a pipe as NPY."""

import json
import math
import mmap
import os
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from io import FileIO
from typing import TypedDict

import numpy as np
import numpy.typing as npt

from ._command import RawArrayError, RawArrayWarning, location_of, running
from ._selection import split

Array = npt.NDArray[np.generic]

ITERATED_BYTES = 2**26


class Field(TypedDict):
    name: str
    dtype: str
    offset: int
    shape: list[int]


def _numpy_dtype(name: str, fields: Sequence[Field] = ()) -> np.dtype[np.generic]:
    if not name.startswith("void"):
        return np.dtype(name).newbyteorder("<")
    if not fields:
        return np.dtype(f"V{int(name[4:]) // 8}")
    layout = {
        "names": [each["name"] for each in fields],
        "formats": [(_numpy_dtype(each["dtype"]), tuple(each.get("shape", ()))) for each in fields],
        "offsets": [each["offset"] for each in fields],
        "itemsize": int(name[4:]) // 8,
    }
    record: np.dtype[np.generic] = np.dtype(layout)  # type: ignore[call-overload]
    return record


def _fill(pipe: FileIO, target: memoryview) -> memoryview:
    done = 0
    while done < len(target):
        count = pipe.readinto(target[done:])
        if not count:
            raise EOFError
        done += count
    return target


def _npy_header(pipe: FileIO) -> str:
    version = _fill(pipe, memoryview(bytearray(8)))[6]
    length = int.from_bytes(_fill(pipe, memoryview(bytearray(2 if version == 1 else 4))), "little")
    return bytes(_fill(pipe, memoryview(bytearray(length)))).decode("utf-8" if version == 3 else "latin-1")


@dataclass(frozen=True, eq=False)
class StoredArray:
    """An array that stays where it is stored. Indexing it runs the command, which decodes only what is asked for.

    It holds no open file, so it needs no closing, and it can be pickled and sent to another process.
    """

    path: str = field(repr=False)
    shape: tuple[int, ...]
    dtype: np.dtype[np.generic]
    metadata: dict[str, object] = field(repr=False)
    #: The shape of the tiles in which a packed file is decoded. Dask lines its chunks up with them.
    chunks: tuple[int, ...] | None = field(repr=False)
    _flags: tuple[str, ...] = field(repr=False)

    @property
    def ndim(self) -> int:
        return len(self.shape)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def nbytes(self) -> int:
        return self.size * self.dtype.itemsize

    def __len__(self) -> int:
        if not self.shape:
            raise TypeError("an array with no axes has no length")
        return self.shape[0]

    def __iter__(self) -> Iterator[Array]:
        rows = max(1, ITERATED_BYTES * len(self) // max(1, self.nbytes))
        for start in range(0, len(self), rows):
            yield from self[start : start + rows]

    def __getitem__(self, key: object) -> Array:
        if isinstance(key, str):
            records: npt.NDArray[np.void] = self[...]  # type: ignore[assignment]
            return records[key]
        text, shape, within = split(key, self.shape)
        part = np.empty(shape, self.dtype)
        if part.size > 0:
            self._fetch(part, ["--slice", text] if shape else [])
        return part[within]  # type: ignore[index]

    def __array__(self, dtype: npt.DTypeLike = None, copy: bool | None = None) -> Array:
        if copy is False:
            raise ValueError("a stored array cannot be had without a copy")
        return np.asarray(self[...], dtype)

    def _fetch(self, part: Array, flags: list[str]) -> None:
        with running(["convert", self.path, "-", "--format=npy", "--no-metadata", *flags, *self._flags]) as pipe:
            target = part.reshape(-1).view(np.uint8)
            # Memory that is first touched while the pipe is read would hold up the command, so it is touched now.
            target[:: mmap.PAGESIZE] = 0
            header = _npy_header(pipe)
            is_same_type = self.dtype.kind == "V" or f"'descr': '{self.dtype.str}'" in header
            if not is_same_type or f"'shape': {part.shape}" not in header:
                raise RawArrayError("CHANGED", "the file has become another array; open it again")
            _fill(pipe, target.data)


def open(
    path: str | os.PathLike[str],
    *,
    member: str | None = None,
    pages: str | None = None,
    headers: Mapping[str, str] | None = None,
    threads: int | None = None,
) -> StoredArray:
    """Opens an array of any format that rawarray reads, at a path or a URL. Its values are not loaded.

    `member` and `pages` choose from a file of several arrays, and `headers` go with each request for a URL.
    """
    location = location_of(path)
    flags = [f"--{name}={value}" for name, value in [("member", member), ("pages", pages)] if value is not None]
    flags += [f"--header={name}: {value}" for name, value in (headers or {}).items()]
    with running(["info", location, "--allow-nan", *flags]) as pipe:
        printed = pipe.readall()
        if not printed:
            raise EOFError
        [info] = json.loads(printed)
        if "error" in info:
            raise RawArrayError(info["error"]["code"], info["error"]["message"])
    if member is None and pages is None and len(info.get("members", ())) > 1:
        names = ", ".join(repr(each["name"]) for each in info["members"])
        choice = f"holds the arrays {names}; {info['member']!r} is opened, and member= chooses another"
        warnings.warn(f"{info['name']}: {choice}", RawArrayWarning, stacklevel=2)
        flags.append(f"--member={info['member']}")
    if "subarrays" in info:
        raise RawArrayError("UNSUPPORTED", f"{info['name']}: is ragged, which NumPy cannot hold; Darr reads it as a .darr folder")
    try:
        dtype = _numpy_dtype(info["dtype"], info.get("fields", ()))
    except TypeError as error:
        way_out = 'cast it with "rawarray convert --dtype"'
        raise RawArrayError("UNSUPPORTED", f"{info['name']}: NumPy has no {info['dtype']}; {way_out}") from error
    shape, tile = tuple(info["shape"]), info["details"].get("tile", ())
    chunks = tuple(tile) if len(tile) == len(shape) else None
    flags += [] if threads is None else [f"--threads={threads}"]
    return StoredArray(location, shape, dtype, info.get("metadata", {}), chunks, tuple(flags))


def read(
    path: str | os.PathLike[str],
    *,
    member: str | None = None,
    pages: str | None = None,
    headers: Mapping[str, str] | None = None,
    threads: int | None = None,
) -> Array:
    """Loads a whole array. The arguments are those of `open`."""
    return open(path, member=member, pages=pages, headers=headers, threads=threads)[...]
