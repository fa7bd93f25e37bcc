"""SU2's own format. Markers become boundaries, and several zones subdomains."""

import re

import numpy as np

from ...mesh import shapes
from ...mesh.raw import RawMesh
from ...support.arrays import Indices
from ...support.ragged import Ragged, spans
from .blocks import Blocks
from .source import Source
from .tokens import Tokens

# The corners of each type, which is VTK's, with a last entry for all unknown ones.
_CORNERS = np.zeros(16, dtype=np.intp)
for _shape in (1, 3, 5, 9, 10, 12, 13, 14):
    _CORNERS[_shape] = shapes.CORNER_COUNTS[_shape]


def read(source: Source) -> RawMesh:
    tokens, blocks = Tokens(source.text.replace(b"=", b" "), rb"%.*"), Blocks()
    has_zones = len(re.findall(rb"(?im)^[ \t]*ndime\b", tokens.text)) > 1
    zone = 0
    while _next_keyword(tokens, "ndime"):
        cells, zone = _zone(tokens, blocks), zone + 1
        if has_zones:
            blocks.name(f"zone {zone}", cells)
    if tokens.find(rb"nzone(?=\s)") and (count := tokens.count()) > zone:
        tokens.fail(f"expected {count} zones, but found {zone}.")
    raw = blocks.raw()
    raw.is_oriented = False  # SU2 turns its elements itself
    return raw


def _next_keyword(tokens: Tokens, *keywords: str) -> str:
    """Go past the next of these, over anything else, such as the boxes for deformation."""
    for position in tokens.words[np.searchsorted(tokens.words, tokens.position) : -1].tolist():
        if (word := tokens[position].lower()) in keywords:
            tokens.position = position + 1
            return word
    tokens.position = len(tokens)
    return ""


def _zone(tokens: Tokens, blocks: Blocks) -> Indices:
    if (dim := tokens.count()) not in (2, 3):
        tokens.fail("the dimension must be 2 or 3.")
    cells, nodes, markers = None, None, list[tuple[str, Ragged]]()
    while keyword := _next_keyword(tokens, "ndime", "nelem", "npoin", "nmark"):
        if keyword == "ndime":
            tokens.position -= 1
            break
        if keyword == "nelem":
            cells = tokens.lines(tokens.count(), 2)
        elif keyword == "npoin":
            nodes = blocks.add_points(
                tokens.coordinates(tokens.lines(tokens.count(), dim).firsts, dim)
            )
        else:
            markers += [_marker(tokens) for _ in range(tokens.count())]
        tokens.end_section()
    if cells is None or nodes is None:
        tokens.fail("the zone ends without NELEM or without NPOIN.", tokens.position)
    added = _add(tokens, blocks, cells, nodes)
    for name, lines in markers:
        if name.upper() != "SEND_RECEIVE":  # lists the ghosts of an old partitioned mesh
            blocks.name(name, _add(tokens, blocks, lines, nodes))
    return added


def _marker(tokens: Tokens) -> tuple[str, Ragged]:
    tokens.expect("marker_tag")
    name = tokens.rest_of_line()
    tokens.expect("marker_elems")
    count = tokens.count()
    tokens.accept("send_to")
    return name, tokens.lines(count, 2)


def _add(tokens: Tokens, blocks: Blocks, lines: Ragged, nodes: Indices) -> Indices:
    """A row is a type and the corners, and perhaps the element's number."""
    kinds = tokens.at(lines.firsts, int)
    corners = _CORNERS[np.clip(kinds, 0, len(_CORNERS) - 1)]
    tokens.require(lines, corners > 0, "one of the types 3, 5, 9, 10, 12, 13 and 14")
    tokens.require(lines, lines.sizes > corners, "all the corners of its type")
    return blocks.add(
        kinds, tokens.references(spans(lines.firsts + 1, corners), len(nodes)).of(nodes)
    )
