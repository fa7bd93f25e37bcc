"""A mesh as a file or another library gives it: not yet checked, repaired or connected."""

from dataclasses import dataclass, field, replace

import numpy as np

from ..support.arrays import Floats, Indices, Mask, Numbers
from ..support.ragged import Ragged
from .higher_order import CellNodes


@dataclass(eq=False)
class RawMesh:
    """Polygons, or with ``owners`` the faces of polyhedra. Indices are known to be in range."""

    points: Floats  # (n, 2 or 3)
    rings: Ragged
    owners: Indices | None = None  # the cell of each face, ascending
    is_oriented: bool = True  # whether the source means faces to point outward
    boundaries: dict[str, Ragged] = field(default_factory=dict)  # the vertices of each facet
    # For an oriented boundary, the cell that the normal of each facet points out of.
    inner_cells: dict[str, Indices] = field(default_factory=dict)
    # Vertices that stand for the boundary facets among them.
    boundary_vertices: dict[str, Indices] = field(default_factory=dict)
    subdomains: dict[str, Indices] = field(default_factory=dict)
    point_data: dict[str, Numbers] = field(default_factory=dict)
    cell_data: dict[str, Numbers] = field(default_factory=dict)
    is_curved: bool = False  # whether only the corners of the cells were kept
    is_connected: bool = False  # whether cells that do not share vertices are meant to be apart
    expects_joins: bool = False  # whether it comes in pieces, so that welding needs no warning
    nodes: CellNodes | None = None  # of curved cells in 2D, also those that were not kept
    stored_curves: dict[str, Numbers] = field(default_factory=dict)  # from a file that we wrote

    def __post_init__(self) -> None:
        with np.errstate(invalid="ignore"):  # damaged data may hold signalling NaNs
            self.points = self.points.astype(float)

    @classmethod
    def of_shared_faces(cls, points: Floats, faces: Ragged, cell_faces: Ragged) -> "RawMesh":
        """Give each cell its own copies of its faces, which have no particular orientation."""
        return cls(points, faces.take(cell_faces.values), cell_faces.owners, is_oriented=False)

    @property
    def ring_cells(self) -> Indices:
        return np.arange(len(self.rings)) if self.owners is None else self.owners

    @property
    def count(self) -> int:
        return int(self.ring_cells.max(initial=-1)) + 1

    def take(self, cells: Indices) -> "RawMesh":
        """Return some of the cells in this order, with their names and data."""
        numbers = np.full(self.count, -1)
        numbers[cells] = np.arange(len(cells))
        owners = numbers[self.ring_cells]
        rings = np.argsort(owners, kind="stable")[np.count_nonzero(owners < 0) :]
        return replace(
            self,
            rings=self.rings.take(rings),
            owners=None if self.owners is None else owners[rings],
            nodes=self.nodes and self.nodes.take(rings),
            inner_cells={name: numbers[each] for name, each in self.inner_cells.items()},
            subdomains={
                name: np.sort(numbers[each][numbers[each] >= 0])
                for name, each in self.subdomains.items()
            },
            cell_data={name: values[cells] for name, values in self.cell_data.items()},
        )

    def keeping(self, is_kept: Mask) -> "RawMesh":
        return self.take(np.flatnonzero(is_kept))


def numbered_groups(labels: Numbers) -> dict[str, Indices]:
    """Name each set of positions that have one label after that label."""
    values, numbers = np.unique(labels, return_inverse=True)
    rows = Ragged.from_owners(np.arange(len(labels)), numbers, len(values))
    return {str(int(value)): rows[k] for k, value in enumerate(values)}
