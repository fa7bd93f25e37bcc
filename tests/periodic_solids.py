"""Polyhedral meshes with periodic pairs of sides, and independent checks that those match."""

import numpy as np
import skfem
from scipy.spatial import cKDTree
from scipy.spatial.transform import Rotation

import skfem_vem as vem
from tests.solids import faces_of, quietly, turn

generate = vem.generate
NAMES = [("left", "right"), ("bottom", "top"), ("front", "back")]


def box(mesh, count=3):
    pairs = [(*names, np.eye(3), shift) for names, shift in zip(NAMES, np.eye(3), strict=True)]
    return mesh.with_defaults(), pairs[:count]


def sector(angle=np.pi / 3):
    """Return a wedge whose two sides share the axis, and which is periodic along that too."""
    rim = [(np.cos(a), np.sin(a)) for a in (0, angle / 2, angle)]
    mesh = generate.extrude(vem.MeshPolygon([(0, 0), *rim], [[0, 1, 2], [0, 2, 3]]), 2)
    rotation = Rotation.from_rotvec([0, 0, angle]).as_matrix()
    sides = {
        "start": lambda x: np.abs(x[1]) < 1e-9,
        "end": lambda x: np.abs(rotation[:, 1] @ x) < 1e-9,
    }
    mesh, pairs = box(mesh)
    return mesh.with_boundaries(sides), [("start", "end", rotation, np.zeros(3)), pairs[2]]


def chevron():
    """Return a box whose left and right sides have a crease."""
    mesh, pairs = box(generate.cubes(2))
    return mesh.morphed(lambda x: x[0] + 0.7 * np.abs(x[1] - 0.5)), pairs


def tetrahedra():
    return vem.from_skfem(skfem.MeshTet.init_tensor(*[np.linspace(0, 1, 3)] * 3))


FAMILIES = {
    "cubes": lambda random: box(generate.cubes(2)),
    "one cube": lambda random: box(generate.cubes(1)),
    "tetrahedra": lambda random: box(tetrahedra()),
    "crossed tetrahedra": lambda random: box(vem.from_skfem(skfem.MeshTet())),
    "hexagonal prisms": lambda random: box(generate.extrude(generate.hexagons(2), 2)),
    "voronoi prisms": lambda random: box(generate.extrude(generate.voronoi(5, seed=random), 2)),
    "voronoi": lambda random: box(generate.voronoi(12, dim=3, seed=random)),
    "raw voronoi": lambda random: box(generate.voronoi(12, dim=3, lloyd=0, seed=random)),
    "sector": lambda random: sector(),
    "chevron": lambda random: chevron(),
}
NOT_CONVEX = {
    "octagonal prisms": lambda random: box(generate.extrude(generate.nonconvex(2), 2)),
    "agglomerated": lambda random: box(generate.agglomerate(generate.cubes(3), 5, seed=random)),
}


def placed(mesh, pairs, random, scale=1.0, distance=0.0, digits=None):
    """Turn, scale and shift the mesh and its motions; perhaps round it, as a file would."""
    matrix, shift = turn(random), scale * distance * random.normal(size=3)
    points = scale * matrix @ mesh.p + shift[:, None]
    rounded = points if digits is None else points.round(digits)
    image = quietly(lambda: vem.MeshPolyhedron(rounded, faces_of(mesh)))
    faces = image.boundary_facets()
    centers = matrix.T @ (image.facet_centroids[:, faces] - shift[:, None]) / scale
    normals, sides = matrix.T @ image.facet_normals[:, faces], {}
    for name, old in mesh.boundaries.items():
        planes = mesh.facet_normals[:, old].T
        levels = (planes * mesh.facet_centroids[:, old].T).sum(axis=1, keepdims=True)
        is_in = (np.abs(planes @ centers - levels) < 1e-3) & (planes @ normals > 0.99)
        sides[name] = faces[is_in.any(axis=0)]
    motions = []
    for first, second, rotation, step in pairs:
        turned = rotation if (rotation == np.eye(3)).all() else matrix @ rotation @ matrix.T
        motions.append((first, second, turned, scale * matrix @ step + (shift - turned @ shift)))
    return image.with_boundaries(sides), motions


def marks(mesh, random, target):
    """Mark the cells nearest to a point, or with no point, some at random."""
    if target is None:
        return random.choice(mesh.nelements, min(mesh.nelements, 4), replace=False)
    return np.argsort(np.linalg.norm(mesh.centroids.T - target, axis=1))[:3]


def unmatched(mesh, pair, points, rows, slack=0.0):
    """Return the faces of either side whose rows of points are not images of the other's."""
    rotation, shift = pair[2:]
    tolerance = 1e-9 * mesh.diameters.min() + 3e-14 * np.abs(mesh.p).max() + slack
    one, other = ([(f, row) for f in mesh.boundaries[n] for row in rows(f)] for n in pair[:2])
    targets = np.unique(np.concatenate([row for _, row in other]))
    distances, nearest = cKDTree(points.T[targets]).query(points.T @ rotation.T + shift)
    images = np.where(distances <= tolerance, targets[nearest], -1)
    one = {
        (frozenset(images[row].tolist()), len(row), *[f] * (-1 in images[row])): f for f, row in one
    }
    other = {(frozenset(row.tolist()), len(row)): f for f, row in other}
    return sorted({(one | other)[key] for key in one.keys() ^ other.keys()})


def unmatched_faces(mesh, pair, slack=0.0):
    return unmatched(mesh, pair, mesh.p, lambda f: [mesh.facet_entities[0][f]], slack)


def unmatched_triangles(mesh, pair, slack=0.0):
    return unmatched(mesh, pair, mesh.simplex_points, lambda f: mesh.facet_simplices[f], slack)
