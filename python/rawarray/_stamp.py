"""Tells whether a file or folder is still the one that was opened."""

import os
import platform
import re
import zlib
from typing import NamedTuple

SAMPLE_BYTES = 4096
DARR_VALUES = "arrayvalues.bin"


class FileStamp(NamedTuple):
    path: str
    size: int
    modified: int
    inode: int


def _files_of(path: str) -> list[str]:
    """The files that hold the values."""
    if os.path.isdir(path):
        values = os.path.join(path, DARR_VALUES)
        if os.path.exists(values):
            return [values]
        return sorted(entry.path for entry in os.scandir(path) if entry.is_file() and not entry.name.startswith("."))
    if pair := re.fullmatch(r"(.*)\.(hdr|img)(\.gz|\.bz2|\.xz)?", path, re.IGNORECASE | re.DOTALL):
        halves = (f"{pair[1]}.{half}{pair[3] or ''}" for half in ("hdr", "img", "HDR", "IMG"))
        return sorted({path, *filter(os.path.exists, halves)})
    return [path]


def _stamps_of(path: str) -> tuple[FileStamp, ...]:
    found = ((file, os.stat(file)) for file in _files_of(path))
    return tuple(FileStamp(file, stat.st_size, stat.st_mtime_ns, stat.st_ino) for file, stat in found)


def _middle_of(file: FileStamp) -> int:
    """A checksum of bytes that stay as they are when rows are added."""
    with open(file.path, "rb") as opened:
        opened.seek(file.size // 2)
        return zlib.crc32(opened.read(min(SAMPLE_BYTES, (file.size + 3) // 4)))


class Stamp(NamedTuple):
    path: str
    files: tuple[FileStamp, ...]
    middle: int | None
    host: str
    #: A packed file's writer also rewrites its first bytes, and cuts off what it has not committed.
    is_being_written: bool = False

    def is_current(self) -> bool:
        """Also true of a file that has only grown, since the rows that it had are still there."""
        try:
            now = _stamps_of(self.path)
            return len(now) == len(self.files) and all(map(self._is_same, self.files, now))
        except OSError:
            return False

    def _is_same(self, old: FileStamp, new: FileStamp) -> bool:
        # Machines that share a disk may number its files differently.
        if new.path != old.path or (new.inode != old.inode and self.host == platform.node()):
            return False
        if self.is_being_written:
            return True
        if new.size > old.size:
            return self.middle == _middle_of(old)
        return (new.size, new.modified) == (old.size, old.modified)


def stamp_of(path: str) -> Stamp | None:
    """None for a URL, and for what cannot be read: the command says why."""
    try:
        files = _stamps_of(path)
        can_grow = len(files) == 1 and os.path.isfile(files[0].path)
        return Stamp(path, files, _middle_of(files[0]) if can_grow else None, platform.node())
    except (OSError, ValueError):
        return None
