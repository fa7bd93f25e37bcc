"""What reading text and reading binary data have in common."""

from abc import ABC, abstractmethod
from typing import NoReturn

import numpy as np
from numpy.typing import DTypeLike

from ...support.arrays import Indices, Numbers, first_where
from ..records import chain


class Cursor(ABC):
    """A position in a file, counted in words or in bytes. Errors say where they are."""

    position = 0

    @abstractmethod
    def fail(self, message: str, position: int | None = None) -> NoReturn:
        """Raise a `MeshError` about a position, by default the last one read."""

    @abstractmethod
    def fail_short(self, wanted: str) -> NoReturn:
        """Say that the data ends before what was announced."""

    @property
    @abstractmethod
    def room(self) -> int:
        """The number of positions ahead that can hold numbers."""

    @abstractmethod
    def width(self, dtype: DTypeLike) -> int:
        """Return the number of positions that a value takes."""

    @abstractmethod
    def view(self, dtype: DTypeLike) -> Numbers:
        """Return the value that begins at each position of the file, unchecked."""

    @abstractmethod
    def at(self, positions: Indices, dtype: DTypeLike) -> Numbers:
        """Return checked values."""

    @abstractmethod
    def peek(self) -> str:
        """Return the next word, or nothing at the end."""

    @abstractmethod
    def word(self) -> str:
        """Read a word."""

    @abstractmethod
    def end_line(self) -> None:
        """Skip the rest of the line of the last word."""

    @abstractmethod
    def rest_of_line(self) -> str:
        """Read from the next word to the end of its line."""

    def before_data(self) -> None:  # noqa: B027
        """Go from the words of a heading to its numbers."""

    def accept(self, keyword: str) -> bool:
        """Skip the next word if it is this one, in any letter case."""
        return self.peek().lower() == keyword and bool(self.word())

    def expect(self, keyword: str) -> None:
        if (word := self.word()).lower() != keyword:
            self.fail(f"expected {keyword!r}, not {word[:40]!r}. Is a count before it too small?")

    def count(self) -> int:
        """Read a count that is written as text."""
        word = self.word()
        try:
            value = float(word.lower().replace("d", "e"))
        except ValueError:
            value = -1
        if not 0 <= value < 2**53 or value % 1:
            self.fail(f"expected a count, not {word[:40]!r}.")
        return int(value)

    def rows(self, count: int, width: int) -> Indices:
        """Pass records of equal width, and return where each begins."""
        if count < 0 or count * width > self.room:
            self.fail_short(f"{count:,} items")
        starts = self.position + width * np.arange(count if width else 0)
        self.position += count * width
        return starts

    def array(self, count: int, dtype: DTypeLike = float) -> Numbers:
        return self.at(self.rows(count, self.width(dtype)), dtype)

    def integer(self, dtype: DTypeLike = int) -> int:
        return int(self.array(1, dtype)[0])

    def ahead(self) -> Indices:
        return self.position + np.arange(self.room)

    def sizes(self, positions: Indices, dtype: DTypeLike = int) -> Indices:
        """Return the counts at these positions; where there is none, one that is too large."""
        view = self.view(dtype)
        values = view[np.minimum(positions, len(view) - 1)] if len(view) else 0 * positions
        is_count = (positions < len(view)) & (values >= 0) & (values <= len(view))
        is_count &= values == np.trunc(values)
        return np.where(is_count, values.astype(float), len(view) + 8).astype(np.intp)

    def records(self, count: int | None, ends: Indices) -> Indices:
        """Pass records of any widths, or with None all that are left, and return where each begins.

        ``ends`` tells where a record would end that began at each of the positions `ahead`.
        """
        room = len(ends)
        bounds = self.position + chain(np.minimum(ends - self.position, room + 1))
        count = len(bounds) - int(bounds[-1] == self.position + room) if count is None else count
        bounds = bounds[: count + 1]
        self.note_starts(bounds[:count])
        if len(bounds) <= count:
            if count > room or bounds[-1] == self.position + room:
                self.fail_short(f"{count:,} items")
            self.fail_overlong(int(bounds[-1]))
        self.position = int(bounds[-1])
        return bounds[:-1]

    def note_starts(self, starts: Indices) -> None:  # noqa: B027
        """Learn where records begin, which may help to explain a later error."""

    def fail_overlong(self, start: int) -> NoReturn:
        self.fail("this record has a wrong length or type, or is cut short.", start)

    def indices(
        self, positions: Indices, count: int, first: int = 0, dtype: DTypeLike = int
    ) -> Indices:
        """Return references to ``count`` things that are numbered from ``first``, from zero."""
        values = self.at(positions, dtype).astype(np.intp) - first
        if (entry := first_where((values < 0) | (values >= count))) is not None:
            self.fail(
                f"the index {values.flat[entry] + first} is out of range; it must be from {first} "
                f"to {count + first - 1}.",
                positions.flat[entry],
            )
        return values
