"""Turn a raw mesh into a mesh: repair it, report that, and attach its names and data."""

from dataclasses import replace

import numpy as np

from ..errors import MeshError, MeshWarning
from ..support.arrays import Floats, Mask, first_where, indicator, labels_of
from ..support.ragged import Ragged, row_labels
from ..support.reporting import warn
from .base import Mesh
from .curved_cells import CurvedEdges, curved_edges
from .edge_shapes import NO_CURVED_SOLIDS, shaped
from .facet_names import Locator, face_locator, named_facets, segment_locator
from .parsing import check_coordinates, is_constant, require_three_vertices
from .planar import validation as planar
from .planar.polygon import MeshPolygon
from .planar.rings import Rings, without_repeats
from .raw import RawMesh
from .repair_notice import is_join, report_repairs
from .solid import validation as solid
from .solid.polyhedron import MeshPolyhedron
from .solid.shells import Shells
from .stored_curves import with_stored_curves
from .tags import extended
from .welding import FILE_GAP


class _Repairs:
    """What was mended. Only what may change the user's results is worth a warning."""

    def __init__(self, are_allowed: bool) -> None:
        self._are_allowed = are_allowed
        self.harmless: list[str] = []
        self.notable: list[str] = []

    def of_cells(self, is_faulty: Mask, fault: str, repair: str, is_notable: bool = False) -> None:
        if not is_faulty.any():
            return
        if not self._are_allowed:
            raise MeshError(f"Cell {is_faulty.argmax()} {fault}, and repair=False leaves it so.")
        (self.notable if is_notable else self.harmless).append(repair.format(is_faulty.sum()))


def built(raw: RawMesh, *, weld: bool = True, repair: bool = True, curved: bool = False) -> Mesh:
    """Return the mesh. `load` describes the switches."""
    if not len(raw.rings.values):
        raise MeshError("The mesh has no cells.")
    if curved and raw.owners is not None:
        raise MeshError(NO_CURVED_SOLIDS)
    repairs = _Repairs(repair)
    gap = FILE_GAP if weld and repair and not raw.is_connected else None
    check_coordinates(raw.rings, raw.ring_cells, raw.points.T)
    raw = _without_collapsed_cells(raw, repairs)
    raw, edges = _with_curved_edges(raw, gap, repairs) if curved and raw.nodes else (raw, None)
    mesh, locate = (_polygons if raw.owners is None else _polyhedra)(raw, gap, repairs)
    if raw.is_curved and edges is None:
        hint = " (curved=True keeps the shapes of their edges)" * (raw.nodes is not None)
        repairs.notable.append(f"kept only the corners of the second-order cells{hint}")
    report_repairs([each for each in repairs.notable if not (raw.expects_joins and is_join(each))])
    mesh.repairs = (*repairs.harmless, *repairs.notable)
    subdomains = {name: cells for name, cells in raw.subdomains.items() if len(cells)}
    point_data = {
        name: extended(values, mesh.edges, mesh.nvertices)
        for name, values in raw.point_data.items()
    }
    mesh = mesh.with_boundaries(named_facets(mesh, raw, locate)).with_subdomains(subdomains)
    mesh = mesh.with_data(point_data, raw.cell_data)
    if raw.stored_curves and edges is None:
        return with_stored_curves(mesh, raw.stored_curves)
    return mesh if edges is None else shaped(mesh, edges.ends, edges)


def _with_curved_edges(
    raw: RawMesh, gap: float | None, repairs: _Repairs
) -> tuple[RawMesh, CurvedEdges]:
    """A vertex that hangs on a curve is not on its chord, where the other repairs would look."""
    edges, rings = curved_edges(raw, plane_axes(raw.points.T, raw.rings), gap)
    if not (count := len(rings.values) - len(raw.rings.values)):
        return raw, edges
    repairs.notable.append(f"added {count} hanging vertices to curved edges")
    boundaries = {name: edges.parts_of(segments) for name, segments in raw.boundaries.items()}
    return replace(raw, rings=rings, boundaries=boundaries), edges


def _without_collapsed_cells(raw: RawMesh, repairs: _Repairs) -> RawMesh:
    """Drop the cells of which nothing is left once their repeated vertices count as one."""
    cells = raw.ring_cells
    if (ring := first_where(raw.rings.sizes == 0)) is not None:
        raise MeshError(f"Cell {cells[ring]} has an empty list of vertices.")
    repeats = np.bincount(cells, without_repeats(raw.rings).sizes < raw.rings.sizes) > 0
    is_void = _have_collapsed(raw)
    repairs.of_cells(
        repeats & ~is_void, "repeats a vertex", "dropped repeated vertices from {} cells"
    )
    repairs.of_cells(is_void, "has collapsed", "removed {} collapsed cells", is_notable=True)
    if is_void.all():
        raise MeshError("Cell 0 has collapsed to nothing, and so have all the others.")
    return raw.keeping(~is_void) if is_void.any() else raw


def _have_collapsed(raw: RawMesh) -> Mask:
    """Vertices at one place count as one, and two faces of a cell that coincide as none."""
    tails, cells = raw.rings.values, raw.ring_cells
    places = raw.points[tails]
    is_pinched = (places == places[raw.rings.following]).all(axis=1)
    is_pinched &= raw.rings.sizes[raw.rings.owners] > 1
    is_suspect = indicator(cells[raw.rings.owners[is_pinched]], raw.count)
    rings, cells = raw.rings.take(np.flatnonzero(is_suspect[cells])), cells[is_suspect[cells]]
    if not len(rings):
        return is_suspect
    numbers = np.unique(raw.points[rings.values] + 0.0, axis=0, return_inverse=True)[1]
    rings = without_repeats(Ragged(numbers.ravel(), rings.offsets))
    wide = np.flatnonzero(rings.sizes >= 3)
    labels = labels_of(row_labels(rings.take(wide)), cells[wide])
    left = np.bincount(cells[wide], np.bincount(labels)[labels] % 2, raw.count)
    return is_suspect & (left < (1 if raw.owners is None else 4))


def _polygons(raw: RawMesh, gap: float | None, repairs: _Repairs) -> tuple[Mesh, Locator]:
    require_three_vertices(raw.rings)
    given = Rings(_in_plane(raw.points.T, raw.rings), raw.rings)
    rings, joins = planar.validated(given, gap)
    if raw.is_oriented:
        repairs.of_cells(given.areas < 0, "is clockwise", "turned {} clockwise cells")
    repairs.notable += joins
    mesh = MeshPolygon.from_valid_rings(rings)
    return mesh, segment_locator(mesh)


def _in_plane(points: Floats, rings: Ragged) -> Floats:
    if (axes := plane_axes(points, rings)) != [0, 1]:
        names = " and ".join("xyz"[axis] for axis in axes)
        warn(f"The mesh lies in the plane of {names}; these become x and y.", MeshWarning)
    return np.array(points[axes], dtype=float, order="C")


def plane_axes(points: Floats, rings: Ragged) -> list[int]:
    """Leave out the coordinate that is constant. Modelling programs have y pointing up."""
    used = points[:, rings.values]
    if len(points) == 2:
        return [0, 1]
    # A very thin strip may be constant in two of them.
    if constant := [axis for axis in (2, 1, 0) if is_constant(used, axis)]:
        flattest = min(constant, key=lambda axis: np.ptp(used[axis]))
        return [other for other in range(3) if other != flattest]
    raise MeshError(
        "The cells form a surface in 3D, which is not supported: polygons must lie in a plane of "
        "two axes. For a solid, mesh the volume too, and make sure that its cells are saved."
    )


def _polyhedra(raw: RawMesh, gap: float | None, repairs: _Repairs) -> tuple[Mesh, Locator]:
    if raw.points.shape[1] != 3:
        raise MeshError("The cells are solids, but the points have only two coordinates.")
    points = np.array(raw.points.T, dtype=float, order="C")
    checked = solid.validated(Shells.apart(points, raw.rings, raw.ring_cells, raw.count), gap)
    if raw.is_oriented:
        repairs.of_cells(
            checked.is_turned, "has a face that points inward", "turned faces of {} cells outward"
        )
    repairs.notable += checked.repairs
    mesh = MeshPolyhedron.from_valid_shells(checked.state.shells)
    return mesh, face_locator(raw.rings, checked.origins)
