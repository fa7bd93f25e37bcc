"""Meshes with periodic pairs of sides, and independent checks that those match."""

from dataclasses import dataclass

import numpy as np
import skfem
from scipy.spatial import cKDTree
from scipy.spatial.transform import Rotation

import skfem_vem as vem
from tests.meshes import blobs, cells_of, rotation
from tests.solids import faces_of, quietly, turn

generate = vem.generate
NAMES = [("left", "right"), ("bottom", "top"), ("front", "back")]


@dataclass(frozen=True)
class Cell:
    """A mesh, and for each pair of names the matrix and the shift from the one to the other."""

    mesh: vem.MeshPolygon | vem.MeshPolyhedron
    motions: list

    @property
    def pairs(self):
        return [
            vem.Periodic(*each[:2], rotated=not np.array_equal(each[2], np.eye(len(each[2]))))
            for each in self.motions
        ]


def box(mesh, count=3):
    unit = np.eye(mesh.dim())
    motions = [(*names, unit, shift) for names, shift in zip(NAMES, unit, strict=False)]
    return Cell(mesh.with_defaults(), motions[:count])


def sector(angle=np.pi / 3, dim=2, count=7):
    """Return a wedge whose two sides share the axis. In 3D it is periodic along that too."""
    rim = [(np.cos(a), np.sin(a)) for a in np.linspace(0, angle, 4)]
    mesh = generate.voronoi(count, domain=[(0, 0), *rim], lloyd=2)
    mesh = mesh if dim == 2 else generate.extrude(mesh, 2).with_defaults()
    matrix = Rotation.from_rotvec([0, 0, angle]).as_matrix()[:dim, :dim]
    sides = {
        "start": lambda x: (np.abs(x[1]) < 1e-9) & (x[0] > 0),
        "end": lambda x: (np.abs(matrix[:, 1] @ x) < 1e-9) & (matrix[:, 0] @ x > 0),
    }
    along = [("front", "back", np.eye(3), np.eye(3)[2])] * (dim == 3)
    return Cell(mesh.with_boundaries(sides), [("start", "end", matrix, np.zeros(dim)), *along])


def chevron(mesh):
    """Return a box whose left and right sides have a crease."""
    cell = box(mesh)
    return Cell(cell.mesh.morphed(lambda x: x[0] + 0.7 * np.abs(x[1] - 0.5)), cell.motions)


def honeycomb(count=9):
    """Return a hexagon, whose three pairs meet at two classes of corners."""
    angles = np.pi / 3 * np.arange(6)
    mesh = generate.voronoi(count, domain=np.column_stack([np.cos(angles), np.sin(angles)]))
    steps = 3**0.5 * np.column_stack([np.cos(angles + np.pi / 6), np.sin(angles + np.pi / 6)])
    sides = {str(k): lambda x, a=a: a @ x > 1.5 - 1e-9 for k, a in enumerate(steps)}
    motions = [(str(k + 3), str(k), np.eye(2), steps[k]) for k in range(3)]
    return Cell(mesh.with_boundaries(sides), motions)


def tetrahedra():
    return vem.from_skfem(skfem.MeshTet.init_tensor(*[np.linspace(0, 1, 3)] * 3))


PLANAR = {
    "squares": lambda random: box(generate.squares(3)),
    "one square": lambda random: box(generate.squares(1)),
    "nonconvex": lambda random: box(generate.nonconvex(2)),
    "voronoi": lambda random: box(generate.voronoi(20, seed=random)),
    "raw voronoi": lambda random: box(generate.voronoi(30, lloyd=0, seed=random)),
    "sector": lambda random: sector(),
    "half turn": lambda random: sector(np.pi),
    "wide sector": lambda random: sector(4.0),
    "chevron": lambda random: chevron(generate.squares(2)),
    "honeycomb": lambda random: honeycomb(),
}
SOLID = {
    "cubes": lambda random: box(generate.cubes(2)),
    "one cube": lambda random: box(generate.cubes(1)),
    "tetrahedra": lambda random: box(tetrahedra()),
    "crossed tetrahedra": lambda random: box(vem.from_skfem(skfem.MeshTet())),
    "hexagonal prisms": lambda random: box(generate.extrude(generate.hexagons(2), 2)),
    "voronoi prisms": lambda random: box(generate.extrude(generate.voronoi(5, seed=random), 2)),
    "voronoi 3d": lambda random: box(generate.voronoi(12, dim=3, seed=random)),
    "raw voronoi 3d": lambda random: box(generate.voronoi(12, dim=3, lloyd=0, seed=random)),
    "wedge": lambda random: sector(dim=3, count=3),
    "half turn 3d": lambda random: sector(np.pi, dim=3, count=3),
    "chevron 3d": lambda random: chevron(generate.cubes(2)),
    "octagonal prisms": lambda random: box(generate.extrude(generate.nonconvex(2), 2)),
    "blob prisms": lambda random: box(generate.extrude(blobs(random, 4), 2)),
    "agglomerated": lambda random: box(generate.agglomerate(generate.cubes(3), 5, seed=random)),
}
FAMILIES = PLANAR | SOLID


def _is_within(mesh, facet, point, normal):
    reach = np.abs(mesh.p[:, mesh.facet_entities[0][facet]].T - mesh.facet_centroids[:, facet])
    is_near = np.abs(point - mesh.facet_centroids[:, facet]) <= reach.max(axis=0) + 1e-4
    return is_near.all() and normal @ mesh.facet_normals[:, facet] > 0.9


def placed(cell, random, scale=1.0, distance=0.0, digits=None):
    """Renumber, turn, scale and shift a cell; perhaps round it, as a file would."""
    mesh, dim = cell.mesh, cell.mesh.dim()
    matrix = turn(random) if dim == 3 else rotation(random.uniform(0, 7))
    shift, order = scale * distance * random.normal(size=dim), random.permutation(mesh.nvertices)
    points, numbers = scale * matrix @ mesh.p[:, order] + shift[:, None], np.argsort(order)
    points = points if digits is None else points.round(digits)
    if dim == 2:
        image = vem.MeshPolygon(points, [numbers[ring] for ring in cells_of(mesh)])
    else:
        cells = [[numbers[face] for face in each] for each in faces_of(mesh)]
        image = quietly(lambda: vem.MeshPolyhedron(points, cells))
    # A warped face may have become a fan, each of whose triangles has one of its edges.
    rings, outer, sides = image.facet_entities[0], image.boundary_facets(), {}
    back = matrix.T @ (image.facet_centroids - shift[:, None]) / scale
    for name, old in mesh.boundaries.items():
        wholes = [set(numbers[mesh.facet_entities[0][f]]) for f in old]
        sides[name] = [
            f
            for f in outer
            for whole, g in zip(wholes, old, strict=True)
            if set(rings[f][rings[f] < mesh.nvertices]) <= whole
            and image.f2t[0, f] == mesh.f2t[0, g]
            and _is_within(mesh, g, back[:, f], matrix.T @ image.facet_normals[:, f])
        ]
    motions = []
    for first, second, own, step in cell.motions:
        turned = own if (own == np.eye(dim)).all() else matrix @ own @ matrix.T
        motions.append((first, second, turned, scale * matrix @ step + (shift - turned @ shift)))
    return Cell(image.with_boundaries(sides), motions)


def marks(mesh, random):
    """Mark some cells at the boundary."""
    return np.unique(random.choice(mesh.f2t[0, mesh.boundary_facets()], 3))


def _unmatched(mesh, motion, points, rows, slack):
    """Return the facets of either side whose rows of points are not images of the other's."""
    matrix, shift = motion[2:]
    tolerance = 1e-9 * mesh.diameters.min() + 3e-14 * np.abs(mesh.p).max() + slack
    one, other = ([(f, row) for f in mesh.boundaries[n] for row in rows(f)] for n in motion[:2])
    targets = np.unique(np.concatenate([row for _, row in other]))
    distances, nearest = cKDTree(points.T[targets]).query(points.T @ matrix.T + shift)
    images = np.where(distances <= tolerance, targets[nearest], -1)
    one = {
        (frozenset(images[row].tolist()), len(row), *[f] * (-1 in images[row])): f for f, row in one
    }
    other = {(frozenset(row.tolist()), len(row)): f for f, row in other}
    return sorted({(one | other)[key] for key in one.keys() ^ other.keys()})


def unmatched_facets(mesh, motion, slack=0.0):
    return _unmatched(mesh, motion, mesh.p, lambda f: [mesh.facet_entities[0][f]], slack)


def unmatched_simplices(mesh, motion, slack=0.0):
    # The centroid of a sliver is that much less certain than its vertices.
    aspect = (mesh.facet_diameters ** (mesh.dim() - 1) / mesh.facet_measures).max()
    slack = aspect * (slack + 1e-15 * np.abs(mesh.p).max())
    return _unmatched(mesh, motion, mesh.simplex_points, lambda f: mesh.facet_simplices[f], slack)
