"""The sections of a Fluent file: each is an index, a header and perhaps a body, in brackets."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NoReturn

import numpy as np

from ...errors import MeshError
from ...support.arrays import Floats, Indices
from ...support.ragged import spans
from .source import Source, decoded
from .tokens import Tokens

DIMENSION, NODES, CELLS, FACES, CELL_TREE, FACE_TREE, NAMES = 2, 10, 12, 13, 58, 59, (39, 45)
_OPENING = re.compile(rb"\(\s*(\d{1,4})(?!\d)")
_HEADER = re.compile(rb"\s*\(([^()]*)\)\s*(\(?)")
_BRACKET = re.compile(rb'"(?:[^"\\]|\\(?s:.))*+"|#\\.|[()]')
_BINARY_END = re.compile(rb"\)\s*End of Binary Section\s*\d+\s*\)")
_DIGITS = np.full(256, np.nan)
_DIGITS[list(b"0123456789abcdefABCDEF")] = [*range(16), *range(10, 16)]


class _Hexadecimal(Tokens):
    def _convert(self, part: slice) -> None:
        digits = spans(self._starts[part], self._ends[part] - self._starts[part])
        powers = np.minimum(self._ends[part][digits.owners] - digits.values - 1, 16)
        self.values[part] = digits.reduce(
            np.add, _DIGITS[self._codes[digits.values]] * 16.0**powers
        )


@dataclass(frozen=True)
class Section:
    index: int
    precision: int  # 0 for text; 2 or 3 for raw numbers, with reals of four or of eight bytes
    header: list[str]
    body: bytes
    line: int
    body_line: int

    def fail(self, message: str) -> NoReturn:
        raise MeshError(f"line {self.line}: {message}")

    def numbers(self, count: int) -> list[int]:
        """Return the first numbers of the header, which are hexadecimal."""
        words = self.header[:count]
        if len(words) < count or not all(re.fullmatch("[0-9a-fA-F]{1,12}", each) for each in words):
            self.fail(f"the header of this section should hold {count} hexadecimal numbers.")
        return [int(word, 16) for word in words]

    def integers(self, order: str) -> Indices:
        if self.precision:
            return np.frombuffer(self.body, f"{order}i4", len(self.body) // 4).astype(np.intp)
        tokens = _Hexadecimal(self.body, None, self.body_line)
        return tokens.at(np.arange(len(tokens)), int)

    def points(self, count: int, dim: int, order: str) -> Floats:
        if not self.precision:
            tokens = Tokens(self.body, None, self.body_line)
            points = tokens.points(count, dim)
            tokens.end_section()
            return points
        dtype = np.dtype(order + ("f4" if self.precision == 2 else "f8"))
        if len(self.body) != count * dim * dtype.itemsize:
            self.fail(f"{len(self.body):,} bytes are not the {count:,} points that are announced.")
        return np.frombuffer(self.body, dtype).reshape(count, dim)


def sections_of(source: Source) -> Iterator[Section]:
    is_binary = b"End of Binary Section" in source.data
    data, position, line = source.data if is_binary else source.text, 0, 1
    while opening := _OPENING.search(data, position):
        line += data.count(b"\n", position, opening.start())
        precision, index = divmod(int(opening[1]), 1000)
        header = _HEADER.match(data, opening.end())
        start = header.end() if header else opening.end()
        if precision and header and header[2]:
            if precision not in (2, 3):
                raise MeshError(
                    f"line {line}: sections of index {int(opening[1])} are not supported."
                )
            closing = _BINARY_END.search(data, start)
            body_end, position = (closing.start(), closing.end()) if closing else (0, 0)
        else:
            position = _after_brackets(data, opening.end())
            body_end = data.find(b")", start) if header is None or header[2] else start
        if not position:
            raise MeshError(f"line {line}: this section is not closed. Is the file cut short?")
        words = _words(data[opening.end() : position]) if index in (DIMENSION, *NAMES) else None
        if header or words:
            words = words or decoded(header[1] if header else b"").split()
            body_line = line + data.count(b"\n", opening.start(), start)
            yield Section(index, precision, words, data[start:body_end], line, body_line)
        line += data.count(b"\n", opening.start(), position)


def _words(text: bytes) -> list[str]:
    """Return those up to the first closing bracket; a name may be in quotes."""
    found = re.findall(r'"([^"]*)"|([^\s()]+)|(\))', decoded(text[:4096]))
    words = [quoted or plain or closing for quoted, plain, closing in found]
    return words[: words.index(")")] if ")" in words else words


def _after_brackets(data: bytes, start: int) -> int:
    """Return where the bracket that is open closes, or 0."""
    depth = 1
    for match in _BRACKET.finditer(data, start):
        depth += (match[0] == b"(") - (match[0] == b")")
        if not depth:
            return match.end()
    return 0
