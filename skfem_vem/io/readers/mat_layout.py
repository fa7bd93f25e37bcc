"""Check the framing of a MATLAB file, which scipy trusts: a wrong type or size can crash it."""

import math
import struct
import zlib
from collections.abc import Iterator

from ...errors import MeshError
from .source import require_modest_growth, unpacking_limit

_HEADER_BYTES = 128
_MATRIX, _COMPRESSED = 14, 15
_PLAIN_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_CELL, _STRUCT, _OBJECT, _CHAR, _SPARSE, _FUNCTION, _OPAQUE = 1, 2, 3, 4, 5, 16, 17
_IS_COMPLEX = 0x800
_DEEPEST = 32


def check_layout(data: bytes) -> None:
    order = "<" if data[126:_HEADER_BYTES] == b"IM" else ">"
    try:
        for kind, body in _elements(memoryview(data)[_HEADER_BYTES:], order):
            if kind == _COMPRESSED:
                inner = zlib.decompressobj().decompress(body, unpacking_limit(len(body)) + 1)
                require_modest_growth(len(inner), len(body))
                ((kind, body),) = _elements(memoryview(inner), order)
            _check_matrix(kind, body, order, 0)
    except MeshError:
        raise
    except (ValueError, struct.error, zlib.error) as error:
        raise MeshError(f"The MATLAB file is damaged or cut short ({error}).") from None


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    position = 0
    while position < len(data):
        kind, size = struct.unpack_from(order + "II", data, position)
        start, position = position + 8, position + 8 + size + (kind != _COMPRESSED) * (-size % 8)
        if kind >> 16:  # up to four bytes share the tag
            kind, size, start, position = kind & 0xFFFF, kind >> 16, start - 4, start
        if start + size > min(position, len(data)):
            raise ValueError("an item is longer than what holds it")
        yield kind, data[start : start + size]


def _check_matrix(kind: int, body: memoryview, order: str, depth: int) -> None:
    if kind != _MATRIX or depth > _DEEPEST:
        raise ValueError("expected an array")
    if not body:
        return
    (_, flags), (_, shape), _, *parts = _elements(body, order)
    bits, _ = struct.unpack(order + "II", flags)
    family, is_complex = bits & 0xFF, bool(bits & _IS_COMPLEX)
    plain = {_CELL: 0, _STRUCT: 2, _OBJECT: 3, _SPARSE: 3 + is_complex, _FUNCTION: 0, _OPAQUE: 1}
    count = plain.get(family, 1 + (is_complex and family != _CHAR))
    if len(parts) < count or any(kind not in _PLAIN_TYPES for kind, _ in parts[:count]):
        raise ValueError("numbers are missing, or of an unknown type")
    if family not in (_SPARSE, _OPAQUE):
        sizes = struct.unpack(f"{order}{len(shape) // 4}I", shape)
        if len(sizes) < 2 or math.prod(sizes) > len(body):
            raise ValueError("an array is larger than its data")
        if family == _CELL and math.prod(sizes) != len(parts):
            raise ValueError("a cell array has the wrong size")
    for part in parts[count:]:
        _check_matrix(*part, order, depth + 1)
