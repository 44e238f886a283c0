"""Reading: an array that stays where it is stored, and whose parts the kept process decodes."""

import math
import mmap
import operator
import os
import uuid
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, TypedDict

import numpy as np
import numpy.typing as npt

from . import _helper
from ._command import RawArrayError, RawArrayWarning, location_of
from ._selection import split
from ._stamp import Stamp, stamp_of

Array = npt.NDArray[np.generic]
Mask = npt.NDArray[np.bool_]
#: An array where planes or bands differ, which broadcasts against the values. None where no such number exists.
Factor = float | npt.NDArray[np.float64] | None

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


class Member(NamedTuple):
    """One of a file's arrays. Where it cannot be opened, `unreadable` says why, and there is no shape or dtype."""

    name: str
    shape: tuple[int, ...] | None = None
    dtype: np.dtype[np.generic] | None = None
    unreadable: str | None = None


def _member_from(entry: _helper.Json) -> Member:
    if "unreadable" in entry:
        return Member(entry["name"], unreadable=entry["unreadable"])
    try:
        return Member(entry["name"], tuple(entry["shape"]), _numpy_dtype(entry["dtype"]))
    except TypeError:
        return Member(entry["name"], unreadable=f"NumPy has no {entry['dtype']}")


def _factor(geometry: _helper.Json, name: str, otherwise: float, shape: tuple[int, ...]) -> Factor:
    bands = geometry.get("bands")
    numbers = np.array((bands or geometry).get(name, otherwise), float)
    if geometry.get("hasOtherScale"):
        # None fails in the user's sum, where 1 would give wrong numbers.
        return None
    if (numbers == numbers.flat[0]).all():
        return float(numbers.flat[0])
    axis = len(shape) + bands["axis"] if bands else 0
    if not 0 <= axis < len(shape) or len(numbers) != shape[axis]:
        return None
    return numbers.reshape(-1, *[1] * (len(shape) - axis - 1))


def _describe(path: str, options: _helper.Json) -> _helper.Json:
    info: _helper.Json = _helper.ask({"action": "describe", "path": path, "options": options})["info"]
    return info


@dataclass
class _Opening:
    """A file as it was when it was opened. It is plain data, so any process can read on from it."""

    #: For messages: a URL is without its secrets here.
    name: str
    path: str
    options: _helper.Json
    identity: _helper.Json
    stamp: Stamp | None
    members: list[_helper.Json]
    key: str = field(default_factory=lambda: uuid.uuid4().hex)
    is_closed: bool = False

    def is_current(self) -> bool:
        return self.stamp is None or self.stamp.is_current()

    def fill(self, target: memoryview, selection: str | None) -> None:
        request = {"action": "read", "key": self.key, "path": self.path, "options": self.options, "identity": self.identity}
        if selection is not None:
            request["slice"] = selection
        try:
            _helper.ask(request, target)
        except RawArrayError:
            if self.is_current():
                raise
            # A new file looks damaged to the reader of the old one, so only a fresh reader's error counts.
            _helper.ask(request, target)
        # Checking afterwards also catches a file that is replaced during the read.
        if self.is_current():
            return
        _helper.release(self.key)
        if not os.path.exists(self.path):
            raise RawArrayError("NOT_FOUND", f"{self.name}: was moved or deleted after it was opened")
        raise RawArrayError("CHANGED", f"{self.name}: was changed or replaced after it was opened; open it again")


@dataclass(frozen=True, eq=False)
class StoredArray:
    """An array that stays where it is stored. Indexing it decodes only what is asked for.

    Threads can share it, and it can be pickled and sent to another process. Closing it is optional.
    """

    path: str = field(repr=False)
    shape: tuple[int, ...]
    dtype: np.dtype[np.generic]
    metadata: dict[str, object] = field(repr=False)
    #: The shape of the tiles in which a packed file is decoded. Dask lines its chunks up with them.
    chunks: tuple[int, ...] | None = field(repr=False)
    #: Which of the file's `members` this is.
    member: str | None = field(repr=False)
    #: A stored value stands for `value * scale + offset`. Indexing gives the stored values.
    scale: Factor = field(repr=False)
    offset: Factor = field(repr=False)
    _opening: _Opening = field(repr=False)

    @cached_property
    def members(self) -> tuple[Member, ...]:
        """All the arrays of a file that has several, and otherwise none."""
        opening = self._opening
        entries = opening.members
        if self.member is not None and not entries:
            # Opening one array of an NPZ file does not read the headers of the others.
            entries = _describe(self.path, {"headers": opening.options["headers"]}).get("members", [])
        return tuple(map(_member_from, entries))

    @property
    def closed(self) -> bool:
        return self._opening.is_closed

    def close(self) -> None:
        """Lets go of the file at once. Otherwise that happens when it has not been read for a while."""
        self._opening.is_closed = True
        _helper.release(self._opening.key)

    def __enter__(self) -> "StoredArray":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __dask_tokenize__(self) -> tuple[object, ...]:
        opening = self._opening
        files = opening.stamp and [tuple(file) for file in opening.stamp.files]
        chosen = (self.member, opening.options.get("pages"))
        # With a token of its own, a stale array fails when it is computed, and gets no result from a cache.
        return "rawarray", self.path, repr((chosen, opening.identity, files)), opening.is_current()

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
        if self.closed:
            raise RawArrayError("CLOSED", f"{self._opening.name}: is closed; open it again")
        if isinstance(key, str):
            records: npt.NDArray[np.void] = self[...]  # type: ignore[assignment]
            return records[key]
        text, shape, within = split(key, self.shape)
        part = np.empty(shape, self.dtype)
        if part.size > 0:
            target = part.reshape(-1).view(np.uint8)
            # Memory that is first touched while the pipe is read would hold up the command, so it is touched now.
            target[:: mmap.PAGESIZE] = 0
            self._opening.fill(target.data, text if shape else None)
        return part[within]  # type: ignore[index]

    def __array__(self, dtype: npt.DTypeLike = None, copy: bool | None = None) -> Array:
        if copy is False:
            raise ValueError("a stored array cannot be had without a copy")
        return np.asarray(self[...], dtype)

    def _compare(self, compare: Callable[[Any, Any], Mask], other: object) -> Mask:
        return compare(self[...], other[...] if isinstance(other, StoredArray) else other)

    def __eq__(self, other: object) -> Mask:  # type: ignore[override]
        return self._compare(operator.eq, other)

    def __ne__(self, other: object) -> Mask:  # type: ignore[override]
        return self._compare(operator.ne, other)

    def __lt__(self, other: object) -> Mask:
        return self._compare(operator.lt, other)

    def __le__(self, other: object) -> Mask:
        return self._compare(operator.le, other)

    def __gt__(self, other: object) -> Mask:
        return self._compare(operator.gt, other)

    def __ge__(self, other: object) -> Mask:
        return self._compare(operator.ge, other)

    # Defining __eq__ would otherwise keep arrays from being keys of a dict.
    __hash__ = object.__hash__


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
    options: _helper.Json = {name: str(value) for name, value in [("member", member), ("pages", pages)] if value is not None}
    options["headers"] = {name: str(value) for name, value in (headers or {}).items()}
    if threads is not None:
        options["threads"] = int(threads)
    stamp = stamp_of(location)
    info = _describe(location, options)
    if member is None and pages is None and len(info.get("members", ())) > 1:
        names = ", ".join(repr(each["name"]) for each in info["members"])
        choice = f"holds the arrays {names}; {info['member']!r} is opened, and member= chooses another"
        warnings.warn(f"{info['name']}: {choice}", RawArrayWarning, stacklevel=2)
        options["member"] = info["member"]
    if "subarrays" in info:
        raise RawArrayError("UNSUPPORTED", f"{info['name']}: is ragged, which NumPy cannot hold; Darr reads it as a .darr folder")
    try:
        dtype = _numpy_dtype(info["dtype"], info.get("fields", ()))
    except TypeError as error:
        way_out = 'cast it with "rawarray convert --dtype"'
        raise RawArrayError("UNSUPPORTED", f"{info['name']}: NumPy has no {info['dtype']}; {way_out}") from error
    shape, tile = tuple(info["shape"]), info["details"].get("tile", ())
    chunks = tuple(tile) if len(tile) == len(shape) else None
    chosen = info.get("member", options.get("member"))
    scale = _factor(info["geometry"], "scale", 1, shape)
    offset = _factor(info["geometry"], "offset", 0, shape)
    if stamp and info["details"].get("unfinished"):
        stamp = stamp._replace(is_being_written=True)
    opening = _Opening(info["name"], location, options, info["identity"], stamp, info.get("members", []))
    return StoredArray(location, shape, dtype, info.get("metadata", {}), chunks, chosen, scale, offset, opening)


def read(
    path: str | os.PathLike[str],
    *,
    member: str | None = None,
    pages: str | None = None,
    headers: Mapping[str, str] | None = None,
    threads: int | None = None,
) -> Array:
    """Loads a whole array. The arguments are those of `open`."""
    with open(path, member=member, pages=pages, headers=headers, threads=threads) as array:
        return array[...]
