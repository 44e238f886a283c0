"""Container version 2: "Packed files" in docs/format.md."""

import zlib
from dataclasses import dataclass, field

from header import Header
from methods import decode_piece
from reading import FormatError, Reader, require
from tiles import RECORD_MARK, join_tiles, read_record, tile_count

BARE, UNCOUNTED, CHANGED, OPEN, PARITY = 1, 2, 4, 8, 16
DESCRIPTION, FRONT_COPY, INDICES, MEMBER, ORIGINAL, SPARE_DESCRIPTION = 0, 1, 2, 3, 5, 7
UNKNOWN_SIZE = 2**64 - 1
PIECE_BYTES = 2**23


@dataclass
class Contents:
    shape: tuple[int, ...]
    meaning: bytes  # a description
    values: bytes = b""
    sections: list[tuple[int, str, bytes]] = field(default_factory=list)  # the type, the name and the content


class Packed:
    """Reads the front, and leaves `file` after it."""

    def __init__(self, file: Reader, header: Header) -> None:
        self.data, self.header = file.data, header
        version, codec, self.flags = file.take(3)
        require(version == 2, f"unknown container version {version}")
        self.history = [file.unsigned(4), file.unsigned(8)]
        checksum = zlib.crc32(file.since(0))
        stored_checksum, start = file.unsigned(4), file.position
        identity = Reader(file.block(), "the identity")
        require(stored_checksum == zlib.crc32(file.since(start), checksum), "the checksum of the front is wrong")
        require(codec <= 2, f"unknown codec {codec}")
        require(self.flags < 2 * PARITY, f"unknown container flags {self.flags}")
        identity.block()  # The part only makes the seed differ from that of the file around this one.
        self.meaning = identity.block()
        row_shape = header.shape[1:]
        self.row_tile = list(row_shape) if identity.at_end() else [identity.varint() for _ in row_shape]
        identity.require_end()
        fixed = bytearray(header.stored)
        fixed[32:40] = bytes(8)
        if header.shape:
            fixed[-8:] = bytes(8)
        self.seed = zlib.crc32(fixed + file.since(start))
        self.start = file.position

    def at(self, position: int) -> Reader:
        return Reader(self.data, "the file", position)

    def read(self, file: Reader) -> Contents:
        """Leaves `file` where someone else's bytes start."""
        header = self.header
        rows = header.shape[0] if header.shape else 1
        end = self.search_end() if header.size == UNKNOWN_SIZE else len(header.stored) + header.size
        require(self.start <= end <= len(self.data), "the file ends too early")
        file.position = len(self.data) if self.flags & (OPEN | PARITY) else end
        if self.flags & BARE:
            bounds = [self.start, end]
            values = self.read_band(0, rows, 0, bounds) if header.count else b""
            return Contents(header.shape, self.meaning, values)
        commit = self.commit_before(end)
        stored_rows, _depth, *history = (commit.varint() for _ in range(4))
        require(history == self.history, "the commit is not the last")
        require(stored_rows == rows or self.flags & UNCOUNTED, "the commit contradicts the header")
        contents = Contents((stored_rows, *header.shape[1:]) if header.shape else (), self.meaning)
        contents.values, covered = self.read_entries(commit, 0, 64)
        require(covered == (0 if 0 in contents.shape else stored_rows), "the index does not cover the rows")
        contents.sections = [self.read_section(commit) for _ in range(commit.varint())]
        return contents

    def placed_record(self, kind: bytes, position: int, length: int, name: str) -> Reader:
        file = self.at(position)
        _, content = read_record(file, kind, 0, self.seed, name)
        require(file.position == position + length and content.varint() == position, f"{name} is not in its place")
        return content

    def commit_before(self, end: int) -> Reader:
        length = self.at(end - 4).unsigned(4)
        require(length <= end - self.start, "the file does not end in a commit")
        return self.placed_record(b"E", end - length, length, "the commit")

    def search_end(self) -> int:
        position = len(self.data)
        while (position := self.data.rfind(RECORD_MARK + b"E", self.start, position)) >= 0:
            try:
                end = position + 16 + self.at(position + 8).unsigned(4)
                self.commit_before(end)
                return end
            except FormatError:
                continue
        raise FormatError("the file has no commit")

    def read_entries(self, entries: Reader, row: int, above: int) -> tuple[bytes, int]:
        """Returns the values, and the row after them."""
        values = []
        for _ in range(entries.varint()):
            level, rows = entries.varint(), entries.varint()
            require(level < above and rows > 0, "an entry of the index is not valid")
            if level == 0:
                epoch, bounds = entries.varint(), [entries.varint()]
                for _ in range(tile_count(*self.band_shapes(rows), self.header.elbyte)):
                    bounds.append(bounds[-1] + entries.varint())
                values.append(self.read_band(row, rows, epoch, bounds))
            else:
                _bands, position, length = (entries.varint() for _ in range(3))
                below, end_row = self.read_entries(self.placed_record(b"I", position, length, "a page"), row, level)
                require(end_row == row + rows, "a page does not cover its rows")
                values.append(below)
            row += rows
        return b"".join(values), row

    def band_shapes(self, rows: int) -> tuple[list[int], list[int]]:
        """Of a band, and of its tiles."""
        return [rows, *self.header.shape[1:]], [rows, *self.row_tile]

    def read_band(self, row: int, rows: int, epoch: int, bounds: list[int]) -> bytes:
        shapes, chunks = self.band_shapes(rows), []
        require(tile_count(*shapes, self.header.elbyte) == len(bounds) - 1, "a band lacks chunks")
        for number, (start, end) in enumerate(zip(bounds, bounds[1:])):
            file, name = self.at(start), f"chunk {number} of row {row}"
            method, content = read_record(file, b"C", number, self.seed, name)
            label = [content.varint() for _ in range(3)]
            require(label == [row, rows, epoch] and file.position == end, f"{name} is not in its place")
            chunks.append((method, content.take_rest()))
        return join_tiles(chunks, *shapes, self.header.elbyte)

    def read_section(self, commit: Reader) -> tuple[int, str, bytes]:
        label = position, kind, name = commit.varint(), commit.varint(), commit.block()
        length, content_length = commit.varint(), commit.varint()
        commit.block()  # The note repeats what a member's own header says.
        file, pieces = self.at(position), []
        if kind not in (DESCRIPTION, FRONT_COPY, ORIGINAL, SPARE_DESCRIPTION):
            require(kind in (INDICES, MEMBER) or kind % 2, f"unknown section type {kind}")
            return kind, name.decode(errors="replace"), file.take(length)
        for number in range(content_length // PIECE_BYTES + 1):
            method, piece = read_record(file, b"S", number, self.seed, f"piece {number} of a section")
            piece_length = min(PIECE_BYTES, content_length - number * PIECE_BYTES)
            is_in_place = (piece.varint(), piece.varint(), piece.block()) == label and piece.varint() == piece_length
            require(is_in_place, "a piece is not in its place")
            pieces.append(decode_piece(method, piece.take_rest(), piece_length))
        require(file.position == position + length, "a section does not end where the commit says")
        return kind, name.decode(errors="replace"), b"".join(pieces)
