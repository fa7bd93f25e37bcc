"""The keywords of an Abaqus input file, with their parameters and their lines of data."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NoReturn

import numpy as np

from ...errors import MeshError
from ...support.arrays import Floats
from .source import Source, find_file, unpacking_limit
from .tokens import Tokens

# A line that ends in a comma goes on, if a parameter follows.
_KEYWORD = re.compile(rb"(?m)^[ \t]*\*(?=[a-zA-Z])(.*(?:(?<=,)\s*\n[ \t]*[a-zA-Z][ \w]*=.*)*)")
_FIELD = re.compile(r'(?:"[^"]*"|[^,])+')
_MOST_INCLUDES = 10_000


@dataclass(frozen=True)
class Keyword:
    name: str  # in lower case and without spaces, like the keys of the parameters
    parameters: dict[str, str]
    body: bytes
    file: str  # the name of the included file that it is in, if any
    line: int
    body_line: int

    @property
    def place(self) -> str:
        return f"{self.file}: " * bool(self.file) + f"line {self.line}"

    def fail(self, message: str) -> NoReturn:
        raise MeshError(f"{self.place}: {message}")

    def required(self, parameter: str) -> str:
        if not self.parameters.get(parameter):
            self.fail(f"*{self.name.upper()} needs the parameter {parameter.upper()}.")
        return self.parameters[parameter]

    def tokens(self) -> Tokens:
        """A field that is left blank counts as zero."""
        body = re.sub(rb",(?=[ \t]*,[ \t,]*[^\s,])", b",0", self.body)
        return Tokens(body.replace(b",", b" "), None, self.body_line)

    def padded_rows(self, width: int) -> Floats:
        tokens = self.tokens()
        lines = tokens.lines()
        values = tokens.at(lines.stack(np.arange(len(lines)), width))
        tokens.require(lines, np.abs(values).max(axis=1) < 1e150, "finite numbers")
        return np.where(np.arange(width) < lines.sizes[:, None], values, 0)

    def rows_of_words(self) -> list[list[str]]:
        rows = (_fields(line) for line in self.body.decode().splitlines())
        return [[word.replace('"', "") for word in row] for row in rows if row]


def _fields(line: str) -> list[str]:
    return [field.strip() for field in _FIELD.findall(line) if field.strip()]


def keywords_of(source: Source) -> list[Keyword]:
    """Included files stand in their places. Data at the top of one continues a keyword."""
    keywords: list[Keyword] = []
    pending, sizes, total = [_keywords(source.text, "")], {source.path: len(source.data)}, 0
    for _ in range(_MOST_INCLUDES):
        for keyword in pending[-1]:
            if keyword.name not in ("", "include"):
                keywords.append(keyword)
            elif not keyword.name and keywords and keyword.body.strip():
                keywords[-1] = _continued(keywords[-1], keyword)
            if keyword.name in ("include", "node", "element") and "input" in keyword.parameters:
                file = _included(source.path.parent, keyword)
                sizes[file.path], total = len(file.data), total + len(file.data)
                if total > unpacking_limit(sum(sizes.values())):
                    keyword.fail("the same files are included again and again.")
                pending.append(_keywords(file.text, file.path.name))
                break
        else:
            pending.pop()
            if not pending:
                return keywords
    raise MeshError("The included files include each other without end.")


def _continued(keyword: Keyword, data: Keyword) -> Keyword:
    if keyword.body.strip():
        return replace(keyword, body=keyword.body + b"\n" + data.body)
    return replace(data, name=keyword.name, parameters=keyword.parameters)


def _included(folder: Path, keyword: Keyword) -> Source:
    path = folder / keyword.required("input").replace("\\", "/")
    try:
        found = find_file(path.parent, path.name)
    except (OSError, ValueError):
        found = None
    if found is None:
        keyword.fail(f"the included file {keyword.parameters['input']} is missing.")
    return Source(found.resolve())


def _keywords(text: bytes, file: str) -> Iterator[Keyword]:
    """What stands before the first keyword, or after *INCLUDE, comes with an empty name."""
    text = re.sub(rb"\*\*.*", b"", text)
    matches = list(_KEYWORD.finditer(text))
    ends = [*(match.start() for match in matches), len(text)]
    yield Keyword("", {}, text[: ends[0]], file, 1, 1)
    line = 1 + text.count(b"\n", 0, ends[0])
    for match, end in zip(matches, ends[1:], strict=True):
        name, *fields = _fields(match[1].decode().replace("\n", " "))
        pairs = (field.partition("=") for field in fields)
        parameters = {_plain(key): value.strip().strip('"') for key, _, value in pairs}
        body, body_line = text[match.end() : end], line + match[0].count(b"\n")
        yield Keyword(_plain(name), parameters, body, file, line, body_line)
        if _plain(name) == "include":
            yield Keyword("", {}, body, file, body_line, body_line)
        line = body_line + body.count(b"\n")


def _plain(word: str) -> str:
    return "".join(word.lower().split())
