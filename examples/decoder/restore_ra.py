"""Gives back the original that an archive holds: restore_ra.py IN.ra NEW_FOLDER

Written from docs/format-originals.md, to be read beside it. It holds each file in memory.
"""

import bz2
import gzip
import hashlib
import json
import lzma
import math
import os
import sys
from pathlib import Path

import numpy as np

from decode_ra import RaArray, decode
from forms import png_filtered, reverse_bits, stored_rows
from reading import FormatError, Reader, require
from remake import METHODS

END, BYTES, FORM, VALUES, COMPRESSED, HINTS = range(6)
WRAPPERS = {"gzip": gzip.compress, "bzip2": bz2.compress, "xz": lzma.compress}


class Parts:
    def __init__(self, archive: RaArray, shape: list[int]):
        self.archive, self.shape = archive, shape
        self.reader = Reader(archive.originals["parts"], "the section of parts")
        self.form, self.start = None, []

    def sequence(self, depth: int = 0, hints: bytearray | None = None) -> bytes:
        output, above = bytearray(), None
        while (kind := self.reader.varint()) != END:
            if kind == BYTES:
                output += self.reader.block()
            elif kind == FORM:
                self.form = json.loads(self.reader.block())
            elif kind == VALUES and self.form:
                made, above = self.values(above)
                output += made
            elif kind == HINTS and hints is not None:
                hints += self.reader.block()
            else:
                require(kind == COMPRESSED and depth < 3, "a part is not valid")
                output += self.compressed(depth + 1)
        return bytes(output)

    def values(self, above: np.ndarray | None) -> tuple[bytes, np.ndarray | None]:
        form = self.form
        array = self.archive.members[form["member"]] if "member" in form else self.archive
        shape = array.shape if "member" in form else self.shape
        steps = [self.reader.varint() for _ in shape]
        last = self.start + [0] * len(shape)
        self.start = [index + (-(step + 1) // 2 if step % 2 else step // 2) for index, step in zip(last, steps)]
        filters, patch = self.reader.block(), self.reader.block()

        item_size = len(array.values) // math.prod(shape)
        word_size = 1 if array.dtype.startswith("void") else item_size // (2 if "complex" in array.dtype else 1)
        box = tuple(slice(index, index + length) for index, length in zip(self.start, form["shape"]))
        rows = stored_rows(np.frombuffer(array.values, np.uint8).reshape(*shape, item_size)[box], form, word_size)
        if form.get("predictor") == "png":
            has_above = above is not None and len(above) == rows.shape[1] and not form.get("isTop")
            before = above if has_above else np.zeros_like(rows[0])
            step = math.ceil(form.get("samples", 1) * form.get("bits", 8 * item_size) / 8)
            rows, above = png_filtered(rows, before, filters, step), rows[-1]
        made = reverse_bits(rows.tobytes()) if form.get("isBitReversed") else rows.tobytes()
        return bytes(a ^ b for a, b in zip(made, patch)) + made[len(patch) :], above

    def compressed(self, depth: int) -> bytes:
        number, blob = self.reader.varint, self.reader.block
        method, is_reversed, hints, length = number(), number(), bytearray(blob()), number()
        require(method < len(METHODS), "a compression is unknown")
        insertions = [(number(), blob()) for _ in range(number())]
        made = METHODS[method](self.sequence(depth, hints), bytes(hints))[: length or None]
        rest = Reader(reverse_bits(made) if is_reversed else made, "the compressed data")
        return b"".join(rest.take(after) + blob for after, blob in insertions) + rest.take_rest()


def originals(archive: RaArray):
    """Each entry with a file's bytes, inside any wrapper that is not made again. A folder or link has None."""
    require("files" in archive.originals, "the archive holds no original")
    listing = json.loads(archive.originals["files"])
    parts, taken, folders = Parts(archive, listing["shape"]), set(), {""}
    for entry in listing["entries"]:
        path = entry["path"]
        name = path.rpartition("/")[2]
        is_plain = name not in ("", ".", "..") and "\0" not in name and Path(name).name == name
        require(is_plain and path.removesuffix(name) in folders and path not in taken, "a name is not safe")
        taken.add(path)
        if entry.get("kind") == "folder":
            folders.add(f"{path}/")
        data = None if "kind" in entry else parts.sequence()
        if data is not None:
            require(hashlib.sha256(data).hexdigest() == entry.get("content", entry)["sha256"], "a SHA-256 does not match")
        yield entry, data


def restore(archive: RaArray, folder: Path) -> None:
    entries = list(originals(archive))
    folder.mkdir()
    for entry, data in entries:
        path = folder / entry["path"]
        if entry.get("kind") == "folder":
            path.mkdir()
        elif entry.get("kind") == "link":
            path.symlink_to(entry["target"])
        else:
            with open(path, "xb") as file:
                file.write(WRAPPERS[entry["content"]["wrapper"]](data) if "content" in entry else data)
    first = entries[0][0] if entries else {}
    is_from_windows = first.get("kind") == "folder" and not first.get("mode", 0) & 0o100
    for entry, _ in reversed(entries):
        path = folder / entry["path"]
        if entry.get("kind") != "link" and "modified" in entry:
            os.utime(path, ns=(1000 * entry["modified"],) * 2)
        if entry.get("kind") != "link" and "mode" in entry and not is_from_windows:
            path.chmod(entry["mode"] & (0o3777 if entry.get("kind") == "folder" else 0o777))


def main(arguments: list[str]) -> int:
    if len(arguments) != 2 or arguments[0].startswith("-"):
        print("usage: restore_ra.py IN.ra NEW_FOLDER", file=sys.stderr)
        return 2
    try:
        restore(decode(Path(arguments[0]).read_bytes()), Path(arguments[1]))
    except (FormatError, OSError) as error:
        print(f"{arguments[0]}: {error}", file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
