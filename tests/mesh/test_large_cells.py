"""Polyhedra with hundreds of faces, for which every search must stay near-linear."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
import skfem
from scipy.spatial.distance import pdist

import skfem_vem as vem
from skfem_vem.mesh import search
from skfem_vem.mesh.diameters import diameters
from skfem_vem.mesh.solid import contacts, star_pieces, tangles
from skfem_vem.mesh.solid.cutting import _without_slivers
from skfem_vem.mesh.solid.shells import Shells
from skfem_vem.support.ragged import Ragged
from tests.manufactured import patch_error
from tests.solids import assert_valid_solid, faces_of, quietly, turn


def tetrahedra(n):
    return vem.from_skfem(skfem.MeshTet.init_tensor(*[np.linspace(0, 1, n + 1)] * 3))


@cache
def block(n, grading=1):
    """Return the vertices and triangles of an L-shaped solid; grading makes their sizes differ."""
    fine = skfem.MeshTet.init_tensor(*[np.linspace(0, 1, n + 1)] * 3)
    fine = fine.remove_elements(fine.elements_satisfying(lambda x: x[:2].min(axis=0) > 0.25))
    used, faces = np.unique(fine.facets[:, fine.boundary_facets()].T, return_inverse=True)
    return fine.p[:, used] ** grading, faces.reshape(-1, 3)


def placed(points, random):
    """Turn and scale the points, and in half of the cases move them far from the origin."""
    shift = random.choice([0, 1e5]) * random.normal(size=(3, 1))
    return 10 ** random.uniform(-6, 6) * (turn(random) @ points + shift)


def counted(monkeypatch, module, name, size):
    """Return a list that gets the size of the arguments of each call."""
    sizes, function = [], getattr(module, name)
    monkeypatch.setattr(module, name, lambda *a: (sizes.append(size(*a)), function(*a))[1])
    return sizes


def tangled_by_all_pairs(shells):
    corners = shells.points[:, shells.faces.values.reshape(-1, 3)] - shells.centroids[:, :, None]
    first, second = np.indices([corners.shape[1]] * 2).reshape(2, -1)
    corners, rounding = corners / shells.diameters, 16 * shells.ulps / shells.diameters
    return contacts.pierces(corners[:, first], corners[:, second], rounding, -1e-14).any()


@pytest.mark.parametrize("grading", [1, 3])
@pytest.mark.parametrize("seed", range(4))
def test_a_large_cell_is_refused_wherever_it_is_tangled(seed, grading):
    random, (points, faces) = np.random.default_rng(seed), block(8, grading)
    for _ in range(3):
        # A vertex of the bottom goes out through the top, or one of the top through the bottom.
        x, y, z = points
        is_inner = (np.minimum(x, y) == 0.125**grading) & (np.maximum(x, y) < 1) & (z % 1 == 0)
        vertex, spoilt = random.choice(np.flatnonzero(is_inner)), points.copy()
        spoilt[2, vertex] = 1.001 - 1.002 * z[vertex]
        spoilt[:2, vertex] *= random.uniform(1.01, 1.05, 2)
        with pytest.raises(vem.MeshError, match=r"Cell 0.*faces pass through each other"):
            vem.MeshPolyhedron(placed(spoilt, random), [faces], weld=False)
    assert vem.MeshPolyhedron(placed(points, random), [faces], weld=False).nfacets == len(faces)


@pytest.mark.parametrize("grading", [1, 4])
def test_close_pairs_give_the_verdict_of_all_pairs(grading):
    random, (points, faces) = np.random.default_rng(grading), block(4, grading)
    sound, verdicts = vem.MeshPolyhedron(points, [faces]).shells, []
    for _ in range(20):
        spoilt = points.copy()
        spoilt[:, random.integers(points.shape[1])] += random.normal(size=3) * 0.3
        shells = replace(sound, points=placed(spoilt, random))
        verdicts.append(tangled_by_all_pairs(shells))
        assert tangles.is_tangled(shells).tolist() == verdicts[-1:]
    assert 3 <= sum(verdicts) <= 17


def test_only_the_tangled_one_of_two_cells_in_one_place_is_named():
    sound = vem.MeshPolyhedron(block(4)[0], [block(4)[1]]).shells
    points, count = sound.points + 0.01, sound.points.shape[1]
    points[:, 0] = 0.4, 0.1, 1.5
    faces = sound.faces.followed_by(sound.faces.of(count + np.arange(count)))
    cells = np.repeat([0, 1], len(sound.faces))
    both = Shells.apart(np.hstack([sound.points, points]), faces, cells, 2)
    assert tangles.is_tangled(both).tolist() == [False, True]


@pytest.mark.parametrize("grading", [1, 3])
def test_pairs_of_triangles_grow_with_the_faces(grading, monkeypatch):
    blocks, shares = [block(8, grading), block(16, grading)], []
    cells = [vem.MeshPolyhedron(points, [faces], weld=False).shells for points, faces in blocks]
    pairs = counted(monkeypatch, tangles, "pierces", lambda first, *_: first.shape[1])
    for shells in cells:
        pairs.clear()
        assert not tangles.is_tangled(shells).any()
        shares.append(sum(pairs) / len(shells.faces))
    assert 0 < shares[1] < 1.3 * shares[0]


def test_large_cells_that_touch_or_overlap_are_told_apart(monkeypatch):
    points, faces = block(8)
    cells = [faces, faces + points.shape[1]]
    candidates = counted(monkeypatch, contacts, "nearest_facets", lambda *a: a[2].sizes.max())

    def stacked(height, weld):
        both = np.hstack([points, points + np.array([[0.03], [0.02], [height]])])
        return vem.MeshPolyhedron(turn(0) @ both, cells, weld=weld)

    assert stacked(1, weld=False).nelements == 2
    assert 0 < max(candidates) < 20
    with pytest.raises(vem.MeshError, match="touch at"):
        stacked(1, weld=True)
    with pytest.raises(vem.MeshError, match="overlaps"):
        stacked(0.99, weld=False)


def test_a_tree_finds_the_simplices_that_a_scan_finds(monkeypatch):
    labels = np.minimum(np.arange(343), 9)  # small cells beside a large one
    mesh = quietly(lambda: vem.generate.agglomerate(vem.generate.cubes(7), labels))
    assert mesh.cell_simplices.sizes.min() < search._MOST_SCANNED < mesh.cell_simplices.sizes.max()
    random = np.random.default_rng(0)
    points = np.hstack([mesh.p, mesh.facet_centroids, random.uniform(-0.1, 1.1, (3, 300))])
    cells, found = random.integers(mesh.nelements, size=points.shape[1]), []
    for most in (search._MOST_SCANNED, 10**9):
        monkeypatch.setattr(search, "_MOST_SCANNED", most)
        find = search.CellFinder(mesh.simplex_points, mesh.cell_simplices)
        found.append([find(points), find.simplices(points, cells)])
    np.testing.assert_array_equal(*found)
    assert ((found[0][0] >= 0) == (np.abs(points - 0.5).max(axis=0) <= 0.5 + 1e-12)).all()


@pytest.mark.parametrize("dim", [2, 3])
def test_diameters_of_many_vertices_are_exact(dim):
    random = np.random.default_rng(dim)
    cloud = random.normal(size=(dim, 400))
    shapes = [cloud, cloud / np.linalg.norm(cloud, axis=0), cloud.round(), 0 * cloud, cloud[:, :5]]
    shapes += [1e-3 * random.uniform(size=(dim, 300)) ** 3 + 1e6 for _ in range(10)]
    sizes = np.array([shape.shape[1] for shape in shapes])
    found = diameters(np.hstack(shapes), Ragged.from_sizes(np.arange(sizes.sum()), sizes))
    np.testing.assert_allclose(found, [pdist(shape.T).max() for shape in shapes], rtol=1e-15)


def test_a_corner_on_a_diagonal_leaves_no_sliver():
    points = np.array([(0, 0, 0), (1, 0, 0), (2, 0, 0), (1, -1, 0), (0, 1, 0), (2, 1, 0)]).T / 3
    parts = Ragged.from_rows(np.array([[0, 3, 2], [0, 2, 1], [0, 1, 4], [1, 2, 5]]))
    parts, kept = _without_slivers(points, parts, np.zeros(4, dtype=int))
    assert kept.tolist() == [0, 2, 3]
    assert parts[0].tolist() == [0, 3, 2, 1]


def test_a_large_cell_is_halved_and_not_shaved(monkeypatch):
    shells = vem.generate.agglomerate(vem.generate.cubes(14), 6).shells
    largest = counted(
        monkeypatch, star_pieces, "choose_planes", lambda cells, *_: cells.cell_faces.sizes.max()
    )
    assert not star_pieces.star_shaped_pieces(shells, np.arange(6))[1].any()
    assert largest[4] < largest[0] / 4


def test_dents_that_touch_a_plane_do_not_spoil_the_cuts():
    shells = vem.generate.agglomerate(tetrahedra(9), 20).shells
    cells = np.flatnonzero(~shells.is_star_shaped)
    assert not star_pieces.star_shaped_pieces(shells, cells, most_attempts=1)[1].any()


def test_loaded_agglomerates_pass_the_patch_test(tmp_path):
    vem.save(tmp_path / "a.vtu", vem.generate.agglomerate(tetrahedra(5), 3))
    mesh = vem.load(tmp_path / "a.vtu")
    assert mesh.cell_entities[2].sizes.min() > 100
    assert patch_error(mesh, 1) < 1e-10


@pytest.mark.slow
@pytest.mark.parametrize(
    "make",
    [
        lambda: vem.generate.cubes(20),
        lambda: tetrahedra(13),
        lambda: vem.generate.voronoi(700, dim=3),
    ],
    ids=["cubes", "tetrahedra", "voronoi"],
)
def test_twenty_large_agglomerates_are_accepted(make):
    mesh = vem.generate.agglomerate(make(), 20)
    mesh = vem.MeshPolyhedron(turn(0) @ mesh.p, faces_of(mesh))
    assert_valid_solid(mesh)
    assert patch_error(mesh, 1) < 1e-10
