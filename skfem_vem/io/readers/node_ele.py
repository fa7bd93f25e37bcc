"""Pairs of .node and .ele files: HArDCore's RF format, and those of TetGen and Triangle."""

import numpy as np

from ...errors import MeshError
from ...mesh import shapes
from ...mesh.elements import Elements
from ...mesh.raw import RawMesh, numbered_groups
from ...support.arrays import Indices, first_of
from ...support.ragged import Ragged, spans
from ..records import repeated
from .source import Source, errors_in, find_file, stem
from .tokens import Tokens


def read(source: Source) -> RawMesh:
    nodes, cells = (_partner(source, suffix) for suffix in (".node", ".ele"))
    with errors_in(nodes.path.name):
        tokens = Tokens(nodes.text)
        count, dim, attributes, markers = (tokens.count() for _ in range(4))
        if dim not in (2, 3) or not count:
            tokens.fail("expected some points, of dimension 2 or 3.")
        rows = tokens.table(count, 1 + dim + attributes + markers)
        tokens.end_section()
        points, first = tokens.coordinates(rows[:, 1], dim), int(tokens.at(rows[:1, 0], int)[0])
        if (
            row := first_of(rows[tokens.at(rows[:, 0], int) != first + np.arange(count), 0])
        ) is not None:
            tokens.fail("the points must be numbered one after another.", row)
        names = [f"attribute {k}" for k in range(attributes)] + ["marker"] * markers
        point_data = dict(zip(names, tokens.at(rows[:, 1 + dim :]).T, strict=True))
    with errors_in(cells.path.name):
        tokens = Tokens(cells.text)
        count, width = tokens.count(), tokens.count()
        if width == 0:
            faces, owners = _faces(tokens, count)
            rings = tokens.references(faces, len(points), first)
            raw = RawMesh(points, rings, owners, is_oriented=False)
        else:
            rows = tokens.table(count, 1 + width + tokens.count())
            corners = tokens.indices(rows[:, 1 : 1 + width], len(points), first)
            if (dim, width) == (2, 6):  # Triangle puts each further node opposite its corner
                corners = corners[:, [0, 1, 2, 5, 3, 4]]
            shape = shapes.standard(dim, dim + 1, width)
            raw = Elements(points, np.full(count, shape), Ragged.from_rows(corners)).raw()
            for k, values in enumerate(tokens.at(rows[:, 1 + width :]).T):
                raw.cell_data[f"attribute {k}"] = values
                if k == 0 and (np.abs(values) < 2**31).all() and not (values % 1).any():
                    raw.subdomains = numbered_groups(values)
        tokens.end_section()
    raw.point_data = point_data
    return raw


def _partner(source: Source, suffix: str) -> Source:
    if source.suffix == suffix:
        return source
    name = stem(source.path) + suffix
    if (path := find_file(source.path.parent, name)) is None:
        raise MeshError(f"This format needs the file {name} in the same folder.")
    return Source(path)


def _faces(tokens: Tokens, count: int) -> tuple[Ragged, Indices]:
    """Each cell is its number and a count of faces; each face its number and a counted list."""
    start, ahead = tokens.position, tokens.ahead()
    after_face = np.minimum(tokens.after_lists(ahead + 1) - start, len(ahead) + 1)
    cells = tokens.records(
        count, start + repeated(after_face, ahead + 2 - start, tokens.sizes(ahead + 1))
    )
    ranks = spans(0 * cells, tokens.sizes(cells + 1))
    faces = start + repeated(after_face, cells[ranks.owners] + 2 - start, ranks.values)
    if (cell := first_of(cells[ranks.sizes == 0])) is not None:
        tokens.fail("this cell has no faces.", cell)
    return tokens.listed(faces + 1), ranks.owners
