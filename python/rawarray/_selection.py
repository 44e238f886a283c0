"""Splits a NumPy index into the part of the array to fetch, and an index into that part."""

import operator
from typing import NamedTuple

import numpy as np
import numpy.typing as npt

Positions = npt.NDArray[np.intp]

# For a longer list, the whole span around it is fetched.
LONGEST_LIST = 1000


class Split(NamedTuple):
    text: str
    shape: tuple[int, ...]
    within: tuple[object, ...]


def _normalized(index: object) -> object:
    if index is None or index is Ellipsis or isinstance(index, slice):
        return index
    array = np.asarray(index)
    if array.dtype.kind in "iub":
        return operator.index(array) if array.ndim == 0 and array.dtype != bool else array
    if array.size == 0:
        return array.astype(np.intp)
    raise IndexError(f"an index must be an integer, a slice, ..., None, or an array of integers or booleans: {index!r}")


def _axes_taken(index: object) -> int:
    if isinstance(index, np.ndarray) and index.dtype == bool:
        return index.ndim
    return 0 if index is None or index is Ellipsis else 1


def _checked(index: object, length: int, axis: int) -> Positions:
    positions = np.asarray(index)
    if ((positions < -length) | (positions >= length)).any():
        raise IndexError(f"index {index} is out of bounds for axis {axis} with size {length}")
    counted: Positions = positions.astype(np.intp) % max(length, 1)
    return counted


def _spelled(fetched: range | list[int]) -> str:
    if isinstance(fetched, list):
        return f"[{','.join(map(str, fetched))}]"
    return f"{fetched.start}:{fetched.stop if fetched.stop >= 0 else ''}:{fetched.step}"


def split(key: object, shape: tuple[int, ...]) -> Split:
    indices = [_normalized(index) for index in (key if isinstance(key, tuple) else (key,))]
    left_over = len(shape) - sum(map(_axes_taken, indices))
    if left_over < 0:
        raise IndexError(f"too many indices for an array of {len(shape)} dimensions")
    if sum(index is Ellipsis for index in indices) > 1:
        raise IndexError("an index can have only one ellipsis")
    fetched: list[range | list[int]] = []
    within: list[object] = []

    def take(positions: Positions) -> None:
        distinct = np.unique(positions)
        # The command takes several lists in step, as NumPy does, so only one axis can have a list of its own.
        if 1 < len(distinct) <= LONGEST_LIST and not any(isinstance(each, list) for each in fetched):
            fetched.append(distinct.tolist())
            within.append(np.searchsorted(distinct, positions))
        else:
            span = range(distinct[0], distinct[-1] + 1) if len(distinct) else range(0)
            fetched.append(span)
            within.append(positions - span.start)

    for index in indices:
        axis = len(fetched)
        if isinstance(index, slice):
            fetched.append(range(shape[axis])[index])
            within.append(slice(None))
        elif _axes_taken(index) == 0:
            fetched.extend(map(range, shape[axis : axis + left_over] if index is Ellipsis else ()))
            within.append(index)
        elif isinstance(index, np.ndarray) and index.dtype == bool:
            if index.shape != shape[axis : axis + index.ndim]:
                raise IndexError(f"a mask of shape {index.shape} does not match the array from axis {axis} on")
            for positions in index.nonzero():
                take(positions)
        else:
            take(_checked(index, shape[axis], axis))
    fetched.extend(map(range, shape[len(fetched) :]))
    return Split(",".join(map(_spelled, fetched)) + ",", tuple(map(len, fetched)), tuple(within))
