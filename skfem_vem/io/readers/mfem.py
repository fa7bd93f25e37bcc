"""MFEM's own format, conforming or not. Attributes and their sets become names."""

import re

import numpy as np

from ...errors import MeshError
from ...mesh import shapes
from ...mesh.raw import RawMesh, numbered_groups
from ...support.arrays import Floats, Indices
from ...support.ragged import Ragged, spans
from .blocks import Blocks
from .source import Source
from .tokens import COMMENTS_OUTSIDE_QUOTES, Tokens

# By MFEM's geometry: the shape, and its corners. The last row is for all unknown ones.
_GEOMETRIES = np.array(
    [*((k, shapes.CORNER_COUNTS[k]) for k in (1, 3, 5, 9, 10, 12, 13, 14)), (0, 0)]
)


def read(source: Source) -> RawMesh:
    if match := re.search(rb"(?m)^\s*mfem\s+(nurbs|inline)", source.head):
        raise MeshError(f"MFEM's {match[1].decode().upper()} meshes are not supported.")
    tokens, blocks = Tokens(source.text, COMMENTS_OUTSIDE_QUOTES), Blocks()
    is_tree = bool(re.search(rb"(?m)^\s*mfem\s+nc\s", source.head))
    points, is_curved = (_points_of_tree(tokens), False) if is_tree else _points(tokens)
    blocks.add_points(points)
    for section, sets in (("elements", "attribute_sets"), ("boundary", "bdr_attribute_sets")):
        count = _section(tokens, section)
        rows = _leaves(tokens, count) if is_tree and section == "elements" else _rows(tokens, count)
        tokens.end_section()
        attributes, kinds, nodes = rows
        elements = blocks.add(kinds, tokens.references(nodes, len(points)))
        for name, members in numbered_groups(attributes).items():
            blocks.name(name, elements[members])
        for _ in range(tokens.count() if tokens.find(sets.encode() + rb"(?=\s)") else 0):
            if not (line := re.fullmatch(r'"(.*)"\s+\d+((?:\s+\d{1,18})*)', tokens.rest_of_line())):
                tokens.fail("expected a name in quotes, a count, and attributes.")
            blocks.name(line[1], elements[np.isin(attributes, list(map(int, line[2].split())))])
    raw = blocks.raw()
    raw.is_curved, raw.is_oriented = is_curved, False
    raw.expects_joins = is_tree or tokens.find(rb"vertex_parents\s")
    return raw


def _section(tokens: Tokens, name: str) -> int:
    if not tokens.find(name.encode() + rb"(?=\s)"):
        tokens.fail(f"the file ends without the section {name!r}.", len(tokens))
    return tokens.count()


def _shapes(tokens: Tokens, positions: Indices) -> Indices:
    return _GEOMETRIES[np.minimum(tokens.sizes(positions), len(_GEOMETRIES) - 1)].T


def _rows(tokens: Tokens, count: int) -> tuple[Indices, Indices, Ragged]:
    """Return the attributes, the shapes, and the positions of the corners."""
    corners = _shapes(tokens, tokens.ahead() + 1)[1]
    starts = tokens.records(count, tokens.ahead() + np.where(corners > 0, 2 + corners, 2**40))
    kinds, corners = _shapes(tokens, starts + 1)
    return tokens.at(starts, int), kinds, spans(starts + 2, corners)


def _leaves(tokens: Tokens, count: int) -> tuple[Indices, Indices, Ragged]:
    """A row is a rank, an attribute, a geometry or -1, and 0 unless the element was refined."""
    lines = tokens.lines(count, 3)
    lines = lines.take(np.flatnonzero(tokens.at(lines.firsts + 2, int) >= 0))
    tokens.require(lines, lines.sizes > 4, "the corners or the children of an element")
    lines = lines.take(np.flatnonzero(tokens.at(lines.firsts + 3, int) == 0))
    kinds, corners = _shapes(tokens, lines.firsts + 2)
    tokens.require(lines, lines.sizes == 4 + corners, "a known geometry and its corners")
    return tokens.at(lines.firsts + 1, int), kinds, spans(lines.firsts + 4, corners)


def _dimension(tokens: Tokens) -> int:
    if (dim := tokens.count()) not in (2, 3):
        tokens.fail("the points must have two or three coordinates.")
    return dim


def _points(tokens: Tokens) -> tuple[Floats, bool]:
    """Also tell whether they are the first nodes of a function of a higher order."""
    count = _section(tokens, "vertices")
    if not tokens.accept("nodes"):
        points = tokens.points(count, _dimension(tokens))
        tokens.end_section()
        return points, False
    tokens.expect("finiteelementspace")
    tokens.expect("finiteelementcollection:")
    if not re.match("(?i)h1|linear$|quadratic|cubic", space := tokens.word()):
        tokens.fail(f"nodes in the space {space}, as in a periodic mesh, are not supported.")
    tokens.expect("vdim:")
    dim = _dimension(tokens)
    tokens.expect("ordering:")
    is_by_point, size = tokens.count(), max(-(-tokens.room // dim), count)
    positions = tokens.table(size, dim) if is_by_point else tokens.table(dim, size).T
    if tokens.peek() and not tokens.peek().lower().startswith("mfem_"):
        tokens.fail_short("more coordinates")
    return tokens.at(positions[:count]), size > count


def _points_of_tree(tokens: Tokens) -> Floats:
    """Only the roots' vertices have coordinates; each other lies between two parents."""
    if not tokens.find(rb"coordinates(?=\s)"):
        raise MeshError("Non-conforming meshes need coordinates; curved ones are not supported.")
    count = tokens.count()
    roots = tokens.points(count, _dimension(tokens))
    if not tokens.find(rb"vertex_parents(?=\s)"):
        return roots
    lines = tokens.lines(tokens.count(), 3)
    child, *parents = tokens.indices(lines.firsts + np.arange(3)[:, None], count + 8 * len(tokens))
    shares = np.where(
        lines.sizes > 3, tokens.at(lines.firsts + np.minimum(lines.sizes - 1, 3)), 0.5
    )
    points = np.full(
        (int(np.max([child, *parents], initial=count - 1)) + 1, roots.shape[1]), np.nan
    )
    points[:count], waiting = roots, np.arange(len(child))
    for _ in range(200):  # levels of refinement, more than double precision can tell apart
        first, second = (points[each[waiting]] for each in parents)
        points[child[waiting]] = first + shares[waiting, None] * (second - first)
        if not (waiting := waiting[np.isnan(points[child[waiting], 0])]).size:
            points[np.setdiff1d(np.arange(count, len(points)), child)] = 0  # numbers not in use
            return points
    tokens.fail("this vertex descends from none that has coordinates.", lines.firsts[waiting[0]])
