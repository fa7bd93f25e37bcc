"""I-DEAS universal files, as Salome, NX and Gmsh write them. Groups become names."""

import re
from collections.abc import Iterator

import numpy as np

from ...errors import MeshError
from ...mesh import shapes
from ...mesh.raw import RawMesh
from ...support.arrays import Indices, groups
from ...support.ragged import Ragged, spans
from .blocks import Blocks
from .sections import rows_of
from .source import Source
from .tokens import Tokens

_DELIMITER = re.compile(rb"(?m)^[ \t]*-1[ \t]*$")
_NODE_SETS = (15, 781, 2411)
# How many numbers come before an element's nodes, and how many more for a beam.
_ELEMENT_SETS = {780: (8, 5), 2412: (6, 3)}
# How many numbers each member of a group has.
_GROUP_SETS = dict.fromkeys([752, 2417, 2429, 2430, 2432], 2)
_GROUP_SETS |= dict.fromkeys([2435, 2452, 2467, 2477], 4)
_NODE, _ELEMENT, _LAST_BEAM = 7, 8, 32
# By the number of nodes: the shape, and the places of its corners. Nodes go round each level.
_SOLIDS = {
    4: (shapes.TETRA, range(4)),
    5: (shapes.PYRAMID, range(5)),
    6: (shapes.WEDGE, range(6)),
    8: (shapes.HEXAHEDRON, range(8)),
    10: (shapes.TETRA, [0, 2, 4, 9]),
    13: (shapes.PYRAMID, [0, 2, 4, 6, 12]),
    15: (shapes.WEDGE, [0, 2, 4, 9, 11, 13]),
    20: (shapes.HEXAHEDRON, [0, 2, 4, 6, 12, 14, 16, 18]),
    24: (shapes.WEDGE, [0, 3, 6, 15, 18, 21]),
    32: (shapes.HEXAHEDRON, [0, 3, 6, 9, 20, 23, 26, 29]),
}


def read(source: Source) -> RawMesh:
    data_sets, blocks = list(_data_sets(source.text)), Blocks()
    none = np.zeros(0, dtype=np.intp)
    nodes = np.concatenate([none, *(_nodes(t, blocks) for k, t in data_sets if k in _NODE_SETS)])
    parts = [
        _elements(t, blocks, nodes, *_ELEMENT_SETS[k]) for k, t in data_sets if k in _ELEMENT_SETS
    ]
    if not parts:
        raise MeshError("The file has no elements; those of data sets 780 and 2412 are supported.")
    elements = np.concatenate(parts)
    for number, tokens in data_sets:
        while number in _GROUP_SETS and tokens.peek():
            count = int(tokens.at(tokens.lines(1, 2)[0], int)[-1])
            name = tokens.rest_of_line()
            kinds, labels = tokens.at(tokens.table(count, _GROUP_SETS[number])[:, :2], int).T
            blocks.name(name, rows_of(labels[kinds == _ELEMENT], elements, "element"))
            blocks.name_nodes(name, rows_of(labels[kinds == _NODE], nodes, "node"))
    return blocks.raw()


def _data_sets(text: bytes) -> Iterator[tuple[int, Tokens]]:
    """Yield the number and the rest of those that we use."""
    marks, line, counted = list(_DELIMITER.finditer(text)), 1, 0
    for k in range(0, len(marks), 2):
        line, counted = line + text.count(b"\n", counted, marks[k].end()), marks[k].end()
        if k + 1 == len(marks):
            raise MeshError(f"line {line}: this data set is not closed. Is the file cut short?")
        body = text[counted : marks[k + 1].start()]
        if not (match := re.match(rb"\s*(\d{1,6})(b?)(?!\S)", body)):
            raise MeshError(f"line {line}: the number of a data set should follow this line.")
        if (number := int(match[1])) in (*_NODE_SETS, *_ELEMENT_SETS, *_GROUP_SETS):
            tokens = Tokens(body, None, line)
            tokens.word()
            tokens.end_line()
            yield number, tokens


def _nodes(tokens: Tokens, blocks: Blocks) -> Indices:
    rows = tokens.table(-(-(len(tokens) - tokens.position) // 7), 7)
    blocks.add_points(tokens.coordinates(rows[:, 4], 3))
    return tokens.at(rows[:, 0], int)


def _elements(tokens: Tokens, blocks: Blocks, nodes: Indices, width: int, extra: int) -> Indices:
    ahead = tokens.ahead()
    firsts = (
        ahead
        + width
        + extra * (tokens.values[np.minimum(ahead + 1, len(tokens) - 1)] <= _LAST_BEAM)
    )
    starts = tokens.records(None, firsts + tokens.sizes(ahead + width - 1))
    if tokens.peek():
        tokens.fail_short("more elements")
    kinds, sizes = tokens.at(starts + 1, int), tokens.sizes(starts + width - 1)
    listed = spans(starts + width + extra * (kinds <= _LAST_BEAM), sizes)
    given = rows_of(tokens.at(listed.values, int), nodes, "node")
    codes, ordered = np.zeros_like(kinds), given.copy()
    for like in groups(kinds, sizes):
        kind, size = int(kinds[like[0]]), int(sizes[like[0]])
        if (layout := _layout(kind, size)) is None:
            tokens.fail(
                f"elements of type {kind} with {size} nodes are not supported.", starts[like[0]]
            )
        codes[like], corners = layout
        order = np.array([*corners, *(k for k in range(size) if k not in corners)], dtype=np.intp)
        entries = listed.starts[like, None]
        ordered[entries + np.arange(size)] = given[entries + order]
    blocks.add(codes, Ragged(ordered, listed.offsets))
    return tokens.at(starts, int)


def _layout(kind: int, size: int) -> tuple[int, list[int]] | None:
    """Return the shape, and the places of its corners among the nodes."""
    if kind <= _LAST_BEAM or kind in (171, 172):
        return (shapes.LINE, [0, size - 1]) if size > 1 else None
    if 40 < kind < 100:
        is_triangle = kind == 74 or (kind % 10 <= 3 and kind != 71)
        shape, corners = (shapes.TRIANGLE, 3) if is_triangle else (shapes.QUAD, 4)
        order, rest = divmod(size, corners)
        return (shape, list(range(0, order * corners, order))) if order and rest <= 1 else None
    if 100 < kind < 120 or kind in (312, 313):
        is_known = size in _SOLIDS and kind not in (102, 103, 105, 106)  # curved thick shells
        return (_SOLIDS[size][0], list(_SOLIDS[size][1])) if is_known else None
    # Rigid links, springs, dampers, gaps and masses.
    return (shapes.POLY_VERTEX, []) if 120 < kind < 170 and size else None
