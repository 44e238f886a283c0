"""The header and the dtypes: "Header" in docs/format.md."""

import math
import re
from dataclasses import dataclass

from reading import Reader, require

BIG_ENDIAN, COMPRESSED, BITS, PACKED = 1, 2, 4, 256
RECORD, SIGNED, UNSIGNED, FLOAT, COMPLEX, OTHER = range(6)

DTYPES = {
    **{(SIGNED, size): f"int{8 * size}" for size in (1, 2, 3, 4, 8, 16)},
    **{(UNSIGNED, size): f"uint{8 * size}" for size in (1, 2, 3, 4, 8, 16)},
    **{(FLOAT, size): f"float{8 * size}" for size in (2, 4, 8, 16)},
    **{(COMPLEX, size): f"complex{8 * size}" for size in (4, 8, 16, 32)},
    (OTHER, 1): "bool",
    (OTHER, 2): "bfloat16",
}


@dataclass
class Header:
    flags: int
    eltype: int
    elbyte: int
    size: int
    shape: tuple[int, ...]
    dtype: str
    stored: bytes  # as in the file, for the checksums

    @property
    def count(self) -> int:
        return math.prod(self.shape)

    @property
    def raw_size(self) -> int:
        return self.count * self.elbyte

    @property
    def is_integer(self) -> bool:
        return self.eltype in (SIGNED, UNSIGNED)


def read_header(file: Reader) -> Header:
    magic = file.take(8)
    require(magic in (b"rawarray", b"yarrawar"), "not an RA file")
    byte_order = "little" if magic == b"rawarray" else "big"
    flags, eltype, elbyte, size, ndims = (file.unsigned(8, byte_order) for _ in range(5))
    dims = [file.unsigned(8, byte_order) for _ in range(ndims)]
    require(flags == PACKED or flags <= BIG_ENDIAN | COMPRESSED | BITS, f"unknown flags {flags}")
    require(flags != PACKED or byte_order == "little", "a packed file has a big-endian header")
    return Header(flags, eltype, elbyte, size, tuple(reversed(dims)), dtype_name(flags, eltype, elbyte), file.since(0))


def dtype_name(flags: int, eltype: int, elbyte: int) -> str:
    if flags & BITS:
        require((eltype, elbyte) == (OTHER, 8), f"unknown type for bits: eltype {eltype}, elbyte {elbyte}")
        return "bool"
    if eltype == RECORD and elbyte > 0:
        return f"void{8 * elbyte}"
    require((eltype, elbyte) in DTYPES, f"unknown type: eltype {eltype}, elbyte {elbyte}")
    return DTYPES[eltype, elbyte]


def item_size(dtype: str) -> int:
    if dtype == "bool":
        return 1
    require(dtype in DTYPES.values() or re.fullmatch(r"void[1-9][0-9]*", dtype), f"unknown dtype {dtype!r}")
    size, odd_bits = divmod(int(re.sub("[a-z]", "", dtype)), 8)
    require(odd_bits == 0, f"unknown dtype {dtype!r}")
    return size


def integers_of(values: bytes, dtype: str) -> list[int]:
    """Little-endian values of any integer dtype, even one that NumPy lacks."""
    size, is_signed = item_size(dtype), dtype.startswith("int")
    return [int.from_bytes(values[at : at + size], "little", signed=is_signed) for at in range(0, len(values), size)]
