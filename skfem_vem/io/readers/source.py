"""The bytes of a file, unpacked and decoded."""

import bz2
import codecs
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ...errors import MeshError
from ...support.lazy import cached_property

# Compressed data may grow to this size, or else by this factor, which no mesh comes near.
_FREE_BYTES = 2**26
_MOST_GROWTH = 200

NATIVE_HEADER = "skfem-vem.json"
_PACKED_SUFFIXES = ("", ".gz", ".bz2", ".xz", ".zip")
UNPACKING_ERRORS = (
    *(OSError, EOFError, RuntimeError, ValueError),
    *(zlib.error, lzma.LZMAError, zipfile.BadZipFile),
)
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


class Source:
    """A file. ``name`` is in lower case, and lacks the suffix of any compression."""

    def __init__(self, path: Path, mesh_name: str | None = None) -> None:
        self.path, self.mesh_name, packed = path, mesh_name, path.read_bytes()
        self.data, inner_name = (packed, None) if _is_native(packed) else _unpacked(packed)
        self.is_native = _is_native(self.data)
        self.is_packed = self.data is not packed
        self.name = (inner_name or _without_packing(path.name)).lower()

    @property
    def suffix(self) -> str:
        return Path(self.name).suffix

    @cached_property
    def text(self) -> bytes:
        """The contents in UTF-8, with plain line ends and spaces."""
        return clean_text(self.data)

    @cached_property
    def head(self) -> bytes:
        """The first part of the text, in lower case."""
        return clean_text(self.data[: 2**16]).lower()

    def chosen(self, names: list[str]) -> str:
        """Return the name of the mesh to read, in a format that can hold several."""
        if not names:
            raise MeshError("The file holds no mesh.")
        if self.mesh_name in names or (self.mesh_name is None and len(names) == 1):
            return self.mesh_name or names[0]
        listed = ", ".join(map(repr, names))
        raise MeshError(f"The meshes in the file are {listed}; choose one with mesh_name=.")


def clean_text(data: bytes) -> bytes:
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS.items() if data.startswith(mark)), "")
    if encoding:
        data = data.decode(encoding, errors="replace").encode()
    elif not data.isascii():
        data = decoded(data.removeprefix(codecs.BOM_UTF8)).replace("\xa0", " ").encode()
    return re.sub(rb"\r+\n|\r", b"\n", data).rstrip(b"\x1a")


def decoded(data: bytes) -> str:
    """Only names and comments go beyond ASCII. Where they are not UTF-8, assume Windows."""
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="replace")


def find_file(folder: Path, name: str) -> Path | None:
    """Return the file of this name in any letter case, even if it is compressed."""
    paths = sorted(folder.iterdir(), key=lambda path: not path.name.startswith(name))
    wanted = [name.lower() + suffix for suffix in _PACKED_SUFFIXES]
    found = (path for each in wanted for path in paths if path.name.lower() == each)
    return next((path for path in found if path.is_file()), None)


def stem(path: Path) -> str:
    return Path(_without_packing(path.name)).stem


@contextmanager
def errors_in(name: object) -> Iterator[None]:
    """Say in which file an error is, unless the name is empty."""
    try:
        yield
    except MeshError as error:
        raise MeshError(f"{name}: {error}" if name else str(error)) from error.__cause__


def unpacking_limit(packed_size: int) -> int:
    return max(_FREE_BYTES, _MOST_GROWTH * packed_size)


def require_modest_growth(size: int, packed_size: int) -> None:
    if size > unpacking_limit(packed_size):
        raise MeshError(
            f"The compressed data would grow to more than {_MOST_GROWTH} times its size and "
            f"{_FREE_BYTES >> 20} MiB, which is the limit. If that is right, store it uncompressed."
        )


def _is_native(data: bytes) -> bool:
    return data.startswith(b"PK") and NATIVE_HEADER.encode() in data[:64]


def _without_packing(name: str) -> str:
    return Path(name).stem if Path(name).suffix.lower() in _PACKED_SUFFIXES else name


def _unpacked(data: bytes) -> tuple[bytes, str | None]:
    """Return the contents, and the name under which an archive holds them."""
    openers: dict[bytes, Callable[[io.BytesIO], Any]] = {
        b"\x1f\x8b": gzip.open,
        b"BZh": bz2.open,
        b"\xfd7zXZ": lzma.open,
        b"PK\x03\x04": _only_member,
    }
    opener = next((opener for magic, opener in openers.items() if data.startswith(magic)), None)
    if opener is None:
        return data, None
    contents = io.BytesIO()
    try:
        with opener(io.BytesIO(data)) as stream:
            while contents.write(stream.read(2**22)):
                require_modest_growth(contents.tell(), len(data))
            return contents.getvalue(), stream.name if opener is _only_member else None
    except MeshError:
        raise
    except UNPACKING_ERRORS as error:
        raise MeshError(f"The compressed file is damaged or cut short ({error}).") from None


def _only_member(file: io.BytesIO) -> Any:
    archive = zipfile.ZipFile(file)
    names = [name for name in archive.namelist() if not re.search("/$|^__MACOSX/", name)]
    if len(names) != 1:
        raise MeshError(f"The archive holds {len(names)} files; unpack it, and name the mesh.")
    return archive.open(names[0])
