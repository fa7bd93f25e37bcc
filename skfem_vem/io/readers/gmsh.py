"""Gmsh's formats 1, 2 and 4, as text or binary."""

import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...errors import MeshError
from ...mesh.elements import Elements, physical_groups
from ...mesh.raw import RawMesh
from ...support.arrays import Indices, Numbers, first_where, groups
from ...support.ragged import Ragged, spans
from ..records import chain
from .binary import Bytes
from .gmsh_types import TYPES
from .sections import Sections, last_places, merged
from .source import Source, decoded
from .tokens import COMMENTS_OUTSIDE_QUOTES, Tokens


def read(source: Source) -> RawMesh:
    if b"$meshformat" not in source.head:
        return _Reader(Tokens(source.text, COMMENTS_OUTSIDE_QUOTES), b"1", "u8").read()
    match = re.search(rb"\$meshformat\s+(?:#.*\s+)*(\S+)\s+([01])\s+([48])\s", source.head)
    if not match:
        raise MeshError("line 2: expected the version, 0 or 1, and the size of a number.")
    if not match[1].startswith((b"2", b"4")):
        raise MeshError(f"line 2: Gmsh's format {decoded(match[1])} is not supported; use 4.1.")
    cursor = (
        Bytes(source.data) if match[2] == b"1" else Tokens(source.text, COMMENTS_OUTSIDE_QUOTES)
    )
    return _Reader(cursor, match[1], f"u{int(match[3])}").read()


class _Reader:
    """Sections add up. Gmsh writes the mesh again with each view that it appends to a file."""

    def __init__(self, cursor: Bytes | Tokens, version: bytes, size_type: str) -> None:
        self._cursor, self._is_old = cursor, version.startswith((b"1", b"2"))
        self._is_4_0, self._size = version in (b"4", b"4.0"), size_type
        self._id = "i4" if self._is_old or self._is_4_0 else size_type
        self._names: dict[tuple[int, int], str] = {}
        self._physicals: dict[tuple[int, int], list[int]] = {}  # of each entity
        self._node_ids: Indices = np.zeros(0, dtype=np.intp)
        self._points = np.zeros((0, 3))
        self._element_ids: Indices = self._node_ids
        self._latest_ids: Indices = self._node_ids  # those of the last section
        self._types: Indices = self._node_ids
        self._nodes = Ragged.joined([])
        self._groups: dict[tuple[int, int], list[Indices]] = defaultdict(list)
        self._may_repeat = self._is_old
        self._point_data: Sections = defaultdict(list)
        self._cell_data: Sections = defaultdict(list)

    def read(self) -> RawMesh:
        cursor, is_old = self._cursor, self._is_old
        sections: dict[str, Any] = {
            "meshformat": self._format,
            "physicalnames": self._physical_names,
            "entities": self._entities,
            "partitionedentities": lambda: self._entities(is_partitioned=True),
            "nodes": self._old_nodes if is_old else self._node_blocks,
            "nod": self._old_nodes,
            "elm": self._first_elements,
            "parametricnodes": self._parametric_nodes,
            "elements": self._old_elements if is_old else self._element_blocks,
            "nodedata": lambda: self._data(self._point_data, self._node_ids),
            "elementdata": self._element_data,
        }
        while cursor.peek():
            if not (word := cursor.word().lower()).startswith("$"):
                continue  # Gmsh ignores what stands between sections
            if word[1:] in sections:
                cursor.before_data()
                sections[word[1:]]()
                cursor.expect(f"$end{word[1:]}")
            else:
                while cursor.word().lower() != f"$end{word[1:]}":
                    pass
        if not len(self._types):
            cursor.fail("the file ends without any elements.")
        return self._elements().raw()

    def _format(self) -> None:
        cursor = self._cursor
        cursor.word(), cursor.count(), cursor.count()
        cursor.before_data()
        if isinstance(cursor, Bytes) and cursor.integer("i4") != 1:
            cursor.byte_order = ">"

    def _physical_names(self) -> None:
        for _ in range(self._cursor.count()):
            dim, tag = self._cursor.count(), self._cursor.count()
            self._names[dim, tag] = re.sub('^"|"[^"]*$', "", self._cursor.rest_of_line())

    def _list(self) -> list[int]:
        return self._cursor.array(self._cursor.integer(self._size), "i4").tolist()

    def _entities(self, is_partitioned: bool = False) -> None:
        cursor = self._cursor
        if is_partitioned:
            cursor.integer(self._size)
            cursor.array(2 * cursor.integer(self._size), "i4")
        for dim, count in enumerate(cursor.array(4, self._size)):
            for _ in range(count):
                tag, parent_dim = cursor.integer("i4"), dim
                if is_partitioned:
                    parent_dim, _, _ = cursor.integer("i4"), cursor.integer("i4"), self._list()
                cursor.array(6 if dim or self._is_4_0 else 3)
                physicals = [abs(physical) for physical in self._list()]
                # The borders between partitions come with the groups of the region around them.
                self._physicals[dim, tag] = physicals if parent_dim == dim else []
                if dim:
                    self._list()

    def _old_nodes(self) -> None:
        self._add_nodes(*self._numbered_points(self._records(self._count(), 3)))

    def _parametric_nodes(self) -> None:
        """Each node goes on with its entity's dimension and number, and its place on that."""
        cursor, count = self._cursor, self._count()
        first, step = cursor.width("i4"), cursor.width(float)
        entities = cursor.ahead() + first + 3 * step
        ends = entities + 2 * first + step * (cursor.sizes(entities, "i4") % 3)
        self._add_nodes(*self._numbered_points(cursor.records(count, ends)))

    def _records(self, count: int, width: int) -> Indices:
        """Pass records of a number and some values."""
        starts = self._cursor.rows(
            count, self._cursor.width("i4") + width * self._cursor.width(float)
        )
        self._cursor.note_starts(starts)
        return starts

    def _values(self, starts: Indices, width: int) -> Numbers:
        cursor = self._cursor
        return cursor.at(
            starts[:, None] + cursor.width("i4") + cursor.width(float) * np.arange(width), float
        )

    def _numbered_points(self, starts: Indices) -> tuple[Indices, Numbers]:
        return self._cursor.at(starts, "i4"), self._values(starts, 3)

    def _count(self) -> int:
        count = self._cursor.count()
        self._cursor.before_data()
        return count

    def _blocks(self) -> Iterator[tuple[int, int, int, int]]:
        """Yield the dimension, the entity, the type and the size of each block."""
        cursor = self._cursor
        for _ in range(cursor.array(2 if self._is_4_0 else 4, self._size)[0]):
            first, second, kind = cursor.array(3, "i4").tolist()
            dim, entity = (second, first) if self._is_4_0 else (first, second)
            yield dim, entity, kind, cursor.integer(self._size)

    def _node_blocks(self) -> None:
        cursor, blocks = self._cursor, [(self._node_ids[:0], self._points[:0])]
        for dim, _, is_parametric, count in self._blocks():
            width = 3 + (dim % 4) * bool(is_parametric)
            if self._is_4_0:
                blocks.append(self._numbered_points(self._records(count, width)))
            else:
                ids = cursor.array(count, self._id).astype(np.intp)
                blocks.append((ids, cursor.array(count * width).reshape(-1, width)[:, :3]))
        self._add_nodes(*map(np.concatenate, zip(*blocks, strict=True)))

    def _add_nodes(self, ids: Indices, points: Numbers) -> None:
        self._require_distinct(ids)
        is_known = np.isin(ids, self._node_ids)
        self._points[last_places(ids[is_known], self._node_ids)] = points[is_known]
        self._node_ids = np.concatenate([self._node_ids, ids[~is_known]])
        self._points = np.concatenate([self._points, points[~is_known]])

    def _node_count(self, kind: int) -> int:
        if not 0 < kind < len(TYPES) or not TYPES[kind, 2]:
            self._cursor.fail(f"elements of type {kind} are not supported.")
        return int(TYPES[kind, 2])

    def _element_blocks(self) -> None:
        cursor, blocks, types, total = self._cursor, [], [self._types[:0]], len(self._types)
        step = cursor.width(self._id)
        for dim, entity, kind, count in self._blocks():
            width = 1 + self._node_count(kind)
            starts = cursor.rows(count, width * step)
            cursor.note_starts(starts)
            blocks.append(Ragged.from_rows(starts[:, None] + step * np.arange(width)))
            types.append(np.full(count, kind))
            for physical in self._physicals.get((dim, entity), []):
                self._groups[dim, physical].append(total + np.arange(count))
            total += count
        records = Ragged.joined(blocks)
        nodes = spans(records.starts + 1, records.sizes - 1).of(records.values)
        self._add_elements(records.firsts, np.concatenate(types), nodes)

    def _old_elements(self) -> None:
        """Text gives the type and the number of tags with each element, binary once for a run."""
        cursor, count = self._cursor, self._count()
        ahead, step = cursor.ahead(), cursor.width("i4")
        if isinstance(cursor, Tokens):
            sizes = TYPES[np.minimum(cursor.sizes(ahead + 1), len(TYPES) - 1), 2]
            ends = np.where(sizes > 0, cursor.after_lists(ahead + 2) + sizes, len(cursor) + 1)
            starts = cursor.records(count, ends)
            types, tag_counts, tags = cursor.sizes(starts + 1), cursor.sizes(starts + 2), starts + 3
        else:
            starts, types, tag_counts = self._binary_runs(cursor, count)
            tags = starts + step
        physicals = np.where(tag_counts > 0, cursor.at(tags, "i4"), 0)
        self._add_tagged(starts, types, physicals, tags + step * tag_counts)

    def _first_elements(self) -> None:
        """Format 1 has a number, the type, the group, the entity, and a list of nodes."""
        cursor, count = self._cursor, self._count()
        sizes = TYPES[np.minimum(cursor.sizes(cursor.ahead() + 1), len(TYPES) - 1), 2]
        is_known = (sizes > 0) & (cursor.sizes(cursor.ahead() + 4) == sizes)
        starts = cursor.records(count, cursor.ahead() + np.where(is_known, 5 + sizes, 2**40))
        self._add_tagged(starts, cursor.sizes(starts + 1), cursor.at(starts + 2, "i4"), starts + 5)

    def _add_tagged(
        self, starts: Indices, types: Indices, physicals: Indices, first_nodes: Indices
    ) -> None:
        ranks = spans(0 * types, TYPES[types, 2])
        nodes = first_nodes[ranks.owners] + self._cursor.width("i4") * ranks.values
        tagged = np.flatnonzero(physicals)
        dims, total = TYPES[types, 0], len(self._types)
        for rows in groups(physicals[tagged], dims[tagged]):
            members = tagged[rows]
            self._groups[int(dims[members[0]]), int(physicals[members[0]])].append(total + members)
        self._add_elements(starts, types, Ragged(nodes, ranks.offsets))

    def _binary_runs(self, cursor: Bytes, count: int) -> tuple[Indices, Indices, Indices]:
        ahead = cursor.ahead()
        sizes = TYPES[np.minimum(cursor.sizes(ahead, "i4"), len(TYPES) - 1), 2]
        lengths, tag_counts = cursor.sizes(ahead + 4, "i4"), cursor.sizes(ahead + 8, "i4")
        widths = 4 * (1 + tag_counts + sizes)
        ends = np.where(sizes > 0, 12 + np.arange(len(ahead)) + lengths * widths, len(ahead) + 1)
        runs = chain(np.minimum(ends, len(ahead) + 1))[:-1]
        runs = runs[np.cumsum(lengths[runs]) <= count]
        if not count or lengths[runs].sum() != count:
            cursor.fail_short(f"{count:,} elements of known types")
        ranks = spans(0 * runs, lengths[runs])
        heads, cursor.position = runs[ranks.owners], cursor.position + int(ends[runs[-1]])
        starts = ahead[heads] + 12 + ranks.values * widths[heads]
        return starts, cursor.at(ahead[heads], "i4"), tag_counts[heads]

    def _add_elements(self, starts: Indices, types: Indices, nodes: Ragged) -> None:
        ids = self._cursor.at(starts, self._id).astype(np.intp)
        rows = Ragged(self._rows_of(nodes.values, self._id, self._node_ids), nodes.offsets)
        self._may_repeat |= len(self._types) > 0
        self._latest_ids, self._element_ids = ids, np.concatenate([self._element_ids, ids])
        self._types, self._nodes = np.append(self._types, types), self._nodes.followed_by(rows)

    def _require_distinct(self, ids: Indices) -> None:
        if (repeats := (ids := np.sort(ids))[1:][np.diff(ids) == 0]).size:
            self._cursor.fail(f"the number {repeats[0]} was given twice, before this place.")

    def _rows_of(self, positions: Indices, dtype: str, ids: Indices) -> Indices:
        """Return where in ``ids`` the numbers at these positions are."""
        wanted = self._cursor.at(positions, dtype).astype(np.intp)
        if (entry := first_where(~np.isin(wanted, ids))) is not None:
            self._cursor.fail(f"nothing has the number {wanted[entry]}.", positions[entry])
        return last_places(wanted, ids)

    def _data(self, sections: Sections, ids: Indices) -> None:
        """Later time steps get their number."""
        cursor = self._cursor
        names = [cursor.rest_of_line().strip('"') for _ in range(cursor.count())]
        for _ in range(cursor.count()):
            cursor.word()
        tags = [cursor.count() for _ in range(cursor.count())]
        if len(tags) < 3 or not 0 < tags[1] <= 81:
            cursor.fail("expected the time step, and the numbers of components and of values.")
        step, width, count = tags[:3]
        cursor.before_data()
        starts = self._records(count, width)
        name = (names[0] if names and names[0] else "data") + (f" {step}" if step else "")
        sections[name].append((self._rows_of(starts, "i4", ids), self._values(starts, width)))

    def _element_data(self) -> None:
        self._require_distinct(self._latest_ids)
        self._data(self._cell_data, self._element_ids)

    def _elements(self) -> Elements:
        members = {key: np.concatenate(parts) for key, parts in self._groups.items()}
        elements = Elements(
            self._points,
            TYPES[self._types, 1],
            self._nodes,
            groups=physical_groups(members, self._names),
            point_data=merged(self._point_data, len(self._points)),
            cell_data=merged(self._cell_data, len(self._types)),
        )
        elements.check()
        return elements.without_repeats() if self._may_repeat else elements
