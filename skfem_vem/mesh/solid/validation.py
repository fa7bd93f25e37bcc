"""Decide whether polyhedra form a mesh."""

from dataclasses import dataclass, replace

import numpy as np

from ...errors import MeshError
from ...support.arrays import Indices, Mask, first_where
from ...support.ragged import row_labels
from ...support.reporting import format_point
from ..parsing import SMALLEST_LENGTH
from ..planar.rings import without_repeats
from ..planar.validation import is_simple
from .contacts import check_contacts, join_hanging_faces
from .pieces import Pieces
from .planarity import measured_noise, split_warped_faces
from .repair import (
    join_hanging_vertices,
    turned_outward,
    weld_duplicates,
)
from .shells import Shells
from .tangles import is_tangled


@dataclass(frozen=True, eq=False)
class Validated:
    """Cells that form a mesh, and what it took."""

    state: Pieces
    repairs: list[str]
    is_turned: Mask  # per cell, whether it had a face that pointed inward
    origins: Indices  # (2, faces): the given face that each is part of, on both sides, or -1


def validated(cells: Shells, gap: float | None) -> Validated:
    """Connect cells that are given apart, closing relative gaps up to ``gap``."""
    counts, across = {}, np.full(len(cells.faces), -1)
    cells, sources = _without_collapsed_faces(cells)
    if gap is not None:
        cells, counts["welded {} duplicate vertices"] = weld_duplicates(cells, gap)
        cells, kept = _without_collapsed_faces(cells)
        sources = sources[kept]
        cells, counts["added {} hanging vertices to edges that did not list them"] = (
            join_hanging_vertices(cells, gap)
        )
    _check_faces(cells)
    _check_closed(cells)
    cells, is_turned, is_faulty = turned_outward(cells)
    _refuse(
        cells, is_faulty, "is tangled or has a cavity: its faces are not one surface with two sides"
    )
    _refuse(
        cells,
        cells.volumes <= 4 * cells.ulps * cells.diameters**2,
        "has no volume: it is flat or tangled",
    )
    _refuse(
        cells, cells.diameters < SMALLEST_LENGTH, f"is smaller than the limit {SMALLEST_LENGTH:g}"
    )
    state, twins = _connected(cells, sources)
    across[state.parent_faces] = twins
    if gap is not None:
        state, (small, large) = join_hanging_faces(state)
        across[small] = large
        counts["replaced {} faces by their neighbours' smaller ones"] = len(np.unique(large))
    state, counts["split {} warped faces into planar triangles"] = split_warped_faces(state)
    state = replace(state, shells=replace(state.shells, noise=measured_noise(state.shells)))
    _refuse(state.shells, is_tangled(state.shells), "is tangled: its faces pass through each other")
    check_contacts(state.shells, may_touch=gap is None)
    repairs = [repair.format(count) for repair, count in counts.items() if count]
    origins = np.array([state.parent_faces, across[state.parent_faces]])
    return Validated(state, repairs, is_turned, origins)


def _refuse(cells: Shells, is_faulty: Mask, fault: str) -> None:
    if (cell := first_where(is_faulty)) is not None:
        place = format_point(cells.first_points[:, cells.cell_faces[cell][0]])
        raise MeshError(f"Cell {cell}, at {place}, {fault}.")


def _without_collapsed_faces(cells: Shells) -> tuple[Shells, Indices]:
    """Drop repeated vertices, and the faces that this leaves with no area."""
    kept = np.flatnonzero(cells.faces.sizes >= 3)
    faces = without_repeats(cells.faces.take(kept))
    faces, kept = faces.take(np.flatnonzero(faces.sizes >= 3)), kept[faces.sizes >= 3]
    counts = np.bincount(cells.f2t[0, kept], minlength=cells.count)
    if (cell := first_where(counts < 4)) is not None:
        raise MeshError(
            f"Cell {cell} is open or flat: it has {counts[cell]} faces, and needs four."
        )
    return Shells.apart(cells.points, faces, cells.f2t[0, kept], cells.count), kept


def _check_faces(cells: Shells) -> None:
    def refuse(is_faulty: Mask, fault: str) -> None:
        if (face := first_where(is_faulty)) is not None:
            raise MeshError(
                f"Cell {cells.f2t[0, face]} has a face {cells.faces[face].tolist()} that {fault}."
            )

    lengths = cells.lengths
    refuse(cells.faces.reduce(np.minimum, lengths) == 0, "has an edge of no length")
    rounding = cells.ulps[cells.f2t[0]] * cells.faces.reduce(np.maximum, lengths)
    refuse(cells.areas <= rounding / 4, "has no area: it lies on a line, or crosses itself")
    refuse(~is_simple(cells.flattened(np.arange(len(cells.faces)))[0]), "crosses or touches itself")


def _check_closed(cells: Shells) -> None:
    edges = cells.edges_within_cells()
    if (entry := first_where(np.bincount(edges)[edges] % 2)) is not None:
        raise MeshError(
            f"Cell {cells.entry_cells[entry]} is open, or has a face too many: the edge from "
            f"vertex {cells.tails[entry]} to {cells.heads[entry]} does not join two of its faces."
        )


def _connected(cells: Shells, sources: Indices) -> tuple[Pieces, Indices]:
    """Let the cells share the faces that they both have; also return the second copies, or -1."""
    labels, owners, faces = row_labels(cells.faces), cells.f2t[0], cells.faces
    # Outward faces run along their lowest vertex in opposite directions, unless they overlap.
    lowest = np.flatnonzero(cells.tails == faces.reduce(np.minimum, cells.tails)[faces.owners])
    directed = 2 * labels + (cells.heads[lowest] < cells.tails[faces.preceding[lowest]])
    if (face := first_where(np.bincount(directed)[directed] > 1)) is not None:
        first, second = owners[directed == directed[face]][:2]
        is_copy = np.array_equal(cells.cell_vertices[first], cells.cell_vertices[second])
        raise MeshError(
            f"Cell {first} {'is repeated as' if is_copy else 'overlaps'} cell {second}: they lie "
            f"on the same side of their face {faces[face].tolist()}."
        )
    first = np.sort(np.unique(labels, return_index=True)[1])
    last = np.zeros(len(first), dtype=np.intp)
    np.maximum.at(last, labels, np.arange(len(labels)))
    last = last[labels[first]]
    f2t = np.array([owners[first], np.where(last == first, -1, owners[last])])
    shells = Shells(cells.points, faces.take(first), f2t, cells.count)
    twins = np.where(last == first, -1, sources[last])
    return Pieces(shells, np.arange(cells.count), sources[first]), twins
