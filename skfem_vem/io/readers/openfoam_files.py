"""The files in an OpenFOAM polyMesh folder."""

import re
from collections.abc import Iterator
from typing import NoReturn

import numpy as np

from ...errors import MeshError
from ...support.arrays import Floats, Indices
from ...support.ragged import Ragged
from .binary import Bytes
from .cursor import Cursor
from .source import Source, clean_text, decoded
from .tokens import Tokens

_COMMENT = rb"//[^\n]*|/\*(?s:.*?)\*/"
_GAP = rb"(?:\s|%b)*+" % _COMMENT
_HEADER = re.compile(rb"(?i)(?:\xef\xbb\xbf)?%bFoamFile\s*\{((?:[^{}]|\{[^{}]*\})*+)\}" % _GAP)
_OPENING = re.compile(rb"%b(\d{0,18})\s*([({])" % _GAP)
_NAME = rb'"?([^\s(){};"]++)"?\s*\{'
_BRACKETS_TO_SPACES = bytes.maketrans(b"()", b"  ")


def files_in(source: Source) -> list["FoamFile"]:
    """Return the file, or if it is collated, that of each processor."""
    data = source.data
    if not (outer := _HEADER.match(data)) or b"decomposedBlockData" not in outer[1]:
        return [FoamFile(data)]
    # Later parts share the header of the first, or else have theirs within the outer one.
    entries = re.findall(rb"\bdata\.(\w+\s[^;]*;)", outer[1]) + re.findall(rb"\barch\s.*", outer[1])
    header, position, files = b"FoamFile{%b}" % b" ".join(entries), outer.end(), list[FoamFile]()
    while (opening := _OPENING.match(data, position)) and opening[1]:
        position = opening.end() + int(opening[1]) + 1
        if data[position - 1 : position] != b")":
            raise MeshError(f"The part of processor {len(files)} is cut short, or has been edited.")
        part = data[opening.end() : position - 1]
        header, part = (
            (own[0], part[own.end() :]) if (own := _HEADER.match(part)) else (header, part)
        )
        files.append(FoamFile(header + part))
    return files


class FoamFile:
    """A header, then lists in brackets, of text or of raw numbers."""

    def __init__(self, data: bytes) -> None:
        self._data, self._position = data, 0
        if not re.search(rb"(?i)format\s+binary", data[: 2**16]):
            self._data = re.sub(
                _COMMENT, lambda match: b"\n" * match[0].count(b"\n"), clean_text(data)
            )
        header = _HEADER.match(self._data)
        entries, self._position = (header[1].lower(), header.end()) if header else (b"", 0)
        self._is_binary = bool(re.search(rb"format\s+binary", entries))
        self._is_compact = b"compactlist" in entries
        self._byte_order = ">" if b"msb" in entries else "<"
        self._label = "i8" if b"label=64" in entries else "i4"
        self._scalar = "f4" if b"scalar=32" in entries else "f8"

    @property
    def _line(self) -> int:
        return self._data.count(b"\n", 0, self._position) + 1

    def _fail(self, message: str) -> NoReturn:
        raise MeshError(f"line {self._line}: {message}")

    def _open(self) -> tuple[int | None, bool]:
        """Enter a list; return its length if that is given, and whether it repeats one value."""
        if not (match := _OPENING.match(self._data, self._position)):
            self._fail("expected a list after this line.")
        self._position = match.end()
        return int(match[1]) if match[1] else None, match[2] == b"{"

    def _is_bare_zero(self) -> bool:
        """Pass an empty list without brackets, as binary files have it, if there is one."""
        if match := re.compile(_GAP + rb"0(?!\s*[({]|\d)").match(self._data, self._position):
            self._position = match.end()
        return bool(match)

    def _body(self, closing: bytes) -> Tokens:
        """Return the numbers up to the end of a list of text."""
        if not (end := re.compile(closing).search(self._data, self._position)):
            self._fail("the list that begins here is not closed. Is the file cut short?")
        body = self._data[self._position : end.end() - 1].translate(_BRACKETS_TO_SPACES)
        tokens, self._position = Tokens(body, None, self._line), end.end()
        return tokens

    def _values(self, dtype: str, width: int, most: int) -> tuple[Cursor, Indices]:
        """Pass a list, and return the positions of its numbers."""
        if self._is_bare_zero():
            return Tokens(b""), np.zeros(0, dtype=np.intp)
        count, is_uniform = self._open()
        if is_uniform and count is not None and count <= most:
            tokens = self._body(rb"\}")
            return tokens, np.tile(tokens.rows(width, 1), count)
        if self._is_binary and count is not None:
            raw = Bytes(self._data, self._position, self._byte_order)
            positions = raw.rows(count * width, raw.width(dtype))
            if self._data[raw.position : raw.position + 1] != b")":
                raw.fail("the list should end here. Is the header's arch right?")
            self._position = raw.position + 1
            return raw, positions
        tokens = self._body(rb"\)\s*\)" if width > 1 and count != 0 else rb"[)}]")
        positions = tokens.table(tokens.room // width if count is None else count, width).ravel()
        _require_end(tokens)
        return tokens, positions

    def points(self) -> Floats:
        cursor, positions = self._values(self._scalar, 3, 0)
        return cursor.at(positions, self._scalar).reshape(-1, 3)

    def labels(self, bound: int, first: int = -1) -> Indices:
        cursor, positions = self._values(self._label, 1, bound)
        return first + cursor.indices(positions, bound - first, first, self._label)

    def addresses(self, count: int) -> Indices:
        """Return the numbers in the whole mesh of a processor's points or cells."""
        cursor, positions = self._values(self._label, 1, count)
        if len(positions) != count:
            self._fail(f"expected {count:,} numbers, but found {len(positions):,}.")
        return cursor.indices(positions, 2**53, 0, self._label)

    def faces(self, point_count: int) -> Ragged:
        if self._is_compact:
            offsets, values = self.labels(len(self._data), 0), self.labels(point_count, 0)
            return Ragged.checked(values, offsets, "faces")
        if self._is_binary:  # written by old versions, and read face by face
            faces = [self.labels(point_count, 0) for _ in range(self._open()[0] or 0)]
            return Ragged.joined([Ragged.from_rows(face[None]) for face in faces])
        count, tokens = self._open()[0], self._body(rb"\)\s*\)")
        if count is None:
            self._fail("the list of faces that ends here lacks its length.")
        lists = tokens.lists(count)
        _require_end(tokens)
        return tokens.references(lists, point_count)

    def patches(self, face_count: int) -> Iterator[tuple[str, Indices]]:
        count, found = self._open()[0], 0
        pattern = re.compile(_GAP + _NAME + rb"((?:[^{}]|\{[^{}]*\})*+)\}")
        while match := pattern.match(self._data, self._position):
            self._position, found = match.start(2), found + 1
            size, start = (
                re.search(rb"(?i)\b%b\s+(\d{1,18})\s*;" % key, match[2])
                for key in (b"nFaces", b"startFace")
            )
            if not size or not start or int(start[1]) + int(size[1]) > face_count:
                self._fail(f"this patch needs nFaces and startFace, within the {face_count} faces.")
            self._position = match.end()
            yield decoded(match[1]), int(start[1]) + np.arange(int(size[1]))
        self._require_count(count, found, "patches")

    def zones(self, kind: str, bound: int) -> Iterator[tuple[str, Indices]]:
        if self._is_bare_zero():
            return
        count, found = self._open()[0], 0
        labels = rb"[^{}]*?%bLabels\s*(?:List<label>)?" % kind.encode()
        pattern = re.compile(rb"(?<![^\s(}])" + _NAME + labels, re.IGNORECASE)
        while match := pattern.search(self._data, self._position):
            self._position, found = match.end(), found + 1
            yield decoded(match[1]), self.labels(bound, 0)
        self._require_count(count, found, "zones")

    def _require_count(self, count: int | None, found: int, things: str) -> None:
        if count not in (None, found):
            self._fail(f"expected {count} {things}, but found {found} up to here.")


def _require_end(tokens: Tokens) -> None:
    if tokens.peek():
        tokens.fail("the list is longer than was announced.", tokens.position)
