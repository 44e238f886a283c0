"""Decodes an RA file: decode_ra.py IN.ra [OUT.npy]

Written from docs/format.md and docs/methods.md, to be read beside them. It needs NumPy and msgpack, and is slow.
"""

import gzip
import sys
import zlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from as_numpy import dequantized, flat_array
from classic import read_classic
from header import PACKED, integers_of, read_header
from packed import DESCRIPTION, INDICES, MEMBER, ORIGINAL, Packed
from reading import FormatError, Reader, require
from trailer import classic_file_has_trailer, parse_body, read_trailer
from version1 import read_version1


@dataclass
class RaArray:
    dtype: str  # of the stored values
    shape: tuple[int, ...]
    values: bytes  # little-endian and row-major, with a byte for each element of a bit array
    metadata: dict | None
    quantization: dict | None
    fields: list[dict] | None
    indices: list[list[int]] | None  # the start and end of each subarray of a ragged array
    trailing: bytes
    members: dict[str, "RaArray"]  # the file's further arrays
    originals: dict[str, bytes]  # the sections from which the original file is made again
    is_guessed: bool

    def require_true_array(self) -> None:
        """The arrays that were guessed in a file of unknown format serve only to make that file again."""
        require(not self.is_guessed, "it holds a file of unknown format, not an array; restore_ra.py gives that file")

    def to_numpy(self) -> np.ndarray:
        """Dequantizes, widens bfloat16 and complex32, and gives the other types that NumPy lacks as void."""
        self.require_true_array()
        if self.quantization:
            return dequantized(self.values, self.dtype, self.quantization).reshape(self.shape)
        return flat_array(self.values, self.dtype).reshape(self.shape)


def decode(data: bytes, is_guessed: bool = False) -> RaArray:
    """Raises FormatError for a file that is damaged or uses something unknown."""
    file = Reader(gunzipped(data) if data.startswith(b"\x1f\x8b") else data, "the file")
    header = read_header(file)
    shape, sections = header.shape, []
    if header.flags == PACKED and not file.data.startswith(b"\x01", file.position):
        contents = Packed(file, header).read(file)
        shape, values, sections = contents.shape, contents.values, contents.sections
        by_type = {kind: content for kind, _, content in sections}
        body = parse_body(by_type.get(DESCRIPTION, b""), header) | parse_body(contents.meaning, header)
        attachment = by_type.get(INDICES, b"")
    else:
        if header.flags == PACKED:
            values, has_trailer = read_version1(file, header)
        else:
            values = read_classic(file, header)
            has_trailer = classic_file_has_trailer(file.data[file.position :])
        body, attachment = read_trailer(file, header) if has_trailer else ({}, b"")
    require(body.get("ragged") or not attachment, "the trailer has an attachment of unknown purpose")
    originals = {name: content for kind, name, content in sections if kind == ORIGINAL}
    is_guessed = is_guessed or "guessed" in originals
    return RaArray(
        header.dtype,
        shape,
        values,
        metadata=body.get("metadata"),
        quantization=body.get("quantization"),
        fields=body.get("fields"),
        indices=ragged_indices(attachment, shape) if body.get("ragged") else None,
        trailing=body.get("trailing", b"") + file.take_rest(),
        members={name: decode(content, is_guessed) for kind, name, content in sections if kind == MEMBER},
        originals=originals,
        is_guessed=is_guessed,
    )


def gunzipped(data: bytes) -> bytes:
    try:
        return gzip.decompress(data)
    except (OSError, EOFError, zlib.error) as error:
        raise FormatError(f"the gzip wrapping is damaged: {error}") from error


def ragged_indices(attachment: bytes, shape: tuple[int, ...]) -> list[list[int]]:
    header = read_header(Reader(attachment, "the attachment"))
    require(header.flags == PACKED and header.is_integer and header.shape[1:] == (2,), "the attachment is not indices")
    require(shape, "a ragged array has no axis")
    bounds = integers_of(decode(attachment).values, header.dtype)
    indices = [bounds[at : at + 2] for at in range(0, len(bounds), 2)]
    require(all(0 <= start <= end <= shape[0] for start, end in indices), "a subarray lies outside the array")
    return indices


def main(arguments: list[str]) -> int:
    if len(arguments) not in (1, 2) or arguments[0].startswith("-"):
        print("usage: decode_ra.py IN.ra [OUT.npy]", file=sys.stderr)
        return 2
    try:
        array = decode(Path(arguments[0]).read_bytes())
        array.require_true_array()
        print(f"dtype: {array.dtype}\nshape: {array.shape}\nmetadata: {array.metadata!r}")
        if array.quantization:
            print(f"quantization: {array.quantization!r}")
        if len(arguments) == 2:
            np.save(arguments[1], array.to_numpy())
    except (FormatError, OSError) as error:
        print(f"{arguments[0]}: {error}", file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
