"""ADF, the container that CGNS used before HDF5, as the tree that HDF5 would give."""

import math

import numpy as np

from ...errors import MeshError
from .source import decoded
from .trees import Node

SIGNATURE = b"ADF Database Version"
_TYPES = {"I4": "i4", "I8": "i8", "U4": "u4", "U8": "u8", "R4": "f4", "R8": "f8"}
_TYPES |= {"C1": "i1", "B1": "u1", "LK": "i1"}
_BLOCK, _POINTER, _NODE, _DEEPEST = 4096, 12, 246, 32


def tree_of_adf(data: bytes) -> Node:
    try:
        return _File(data).root()
    except MeshError:
        raise
    except ValueError as error:
        raise MeshError(f"The ADF file is damaged or cut short ({error}).") from error


class _File:
    """Version A writes its sizes and pointers in hexadecimal, and version B as raw numbers."""

    def __init__(self, data: bytes) -> None:
        self._data, self._is_hex = data, data[25:26] == b"A"
        self._room = len(data)  # nothing is stored twice, so this also stops cycles
        if (kind := self._part(0, 186)[100:101]) not in (b"L", b"B"):
            raise MeshError(f"ADF's number format {decoded(kind)!r} is not supported, only IEEE.")
        self._order = "<" if kind == b"L" else ">"

    def root(self) -> Node:
        return self._node(self._pointer(134), 0)

    def _part(self, start: int, size: int, tag: bytes = b"") -> bytes:
        self._room -= size
        if min(size, self._room, len(self._data) - start - size) < 0:
            raise ValueError(f"{size:,} bytes are wanted at byte {start}")
        if not self._data.startswith(tag, start):
            raise ValueError(f"byte {start} should begin {decoded(tag)}")
        return self._data[start : start + size]

    def _number(self, start: int, size: int) -> int:
        digits = self._data[start : start + size]
        if self._is_hex:
            return int(digits, 16)
        return int.from_bytes(digits, "little" if self._order == "<" else "big")

    def _pointer(self, start: int) -> int:
        return _BLOCK * self._number(start, 8) + self._number(start + 8, 4)

    def _node(self, start: int, depth: int) -> Node:
        header = self._part(start, _NODE, b"NoDe")
        if depth > _DEEPEST:
            raise ValueError("its nodes contain themselves")
        name, label, kind = (decoded(header[at : at + 32]).strip("\0 ") for at in (4, 36, 96))
        node, kind = Node(name, {"label": label}), kind.upper()
        shape = [self._number(start + 130 + 8 * k, 8) for k in range(int(header[128:130], 16))]
        if kind in _TYPES and shape and (chunks := int(header[226:230], 16)):
            dtype = np.dtype(self._order + _TYPES[kind])
            data = self._values(start + 230, chunks, math.prod(shape) * dtype.itemsize)
            values = np.frombuffer(data, dtype).reshape(shape[::-1])
            node.children[" data"] = Node(name, data=values)
            if kind == "LK":
                node.children[" link"] = Node(name, {"elsewhere": decoded(data)})
        if count := int(header[68:76], 16):
            table = self._pointer(start + 84)
            self._part(table, 16 + 44 * count, b"SNTb")
            for entry in range(table + 48, table + 48 + 44 * count, 44):
                child = self._node(self._pointer(entry), depth + 1)
                node.children[child.name] = child
        return node

    def _values(self, pointer: int, chunks: int, size: int) -> bytes:
        starts = [self._pointer(pointer)]
        if chunks > 1:
            self._part(table := starts[0], 16 + 2 * _POINTER * chunks, b"DCtb")
            starts = [self._pointer(table + 16 + 2 * _POINTER * k) for k in range(chunks)]
        parts = []
        for start in starts:
            length = min(self._pointer(start + 4) - start - 16, size)
            parts.append(self._part(start, 16 + length, b"DaTa")[16:])
            size -= length
        return b"".join(parts)
