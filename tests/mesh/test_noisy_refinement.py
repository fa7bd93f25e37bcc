"""Refinement of meshes whose faces are nearly, but not quite, coplanar."""

import itertools
import os
from dataclasses import replace

import numpy as np
import pytest
import shapely
import skfem
from numpy.testing import assert_allclose, assert_array_equal

import skfem_vem as vem
from skfem_vem.mesh.planar import refinement as planar
from skfem_vem.mesh.solid import refinement as solid
from skfem_vem.support.ragged import Ragged
from tests.manufactured import patch_error
from tests.marks import slow
from tests.meshes import SPIRAL, U, blobs, single_cell
from tests.solids import (
    any_solid,
    assert_valid_solid,
    boundary_area,
    cup,
    faces_of,
    quietly,
    ring_around_a_cube,
    turn,
)

generate = vem.generate
SEEDS = range(int(os.environ.get("SKFEM_VEM_SWEEPS", 1)))
# A number below one is the decade of the noise, and any other the decimals to round to.
DAMAGES = [10.0**k for k in range(-12, 0)] + list(range(3, 9))


def tetrahedra():
    return vem.from_skfem(skfem.MeshTet().refined())


def not_star_shaped(random):
    makers = [
        cup,
        ring_around_a_cube,
        lambda: generate.extrude(single_cell(U), height=2),
        lambda: generate.extrude(single_cell(SPIRAL), height=2),
        lambda: generate.agglomerate(generate.cubes(3), 3),
        lambda: generate.agglomerate(tetrahedra(), 4),
    ]
    return makers[random.integers(len(makers))]()


SOLIDS = {
    "cubes": lambda random: generate.cubes(2),
    "tetrahedra": lambda random: tetrahedra(),
    "prisms": lambda random: generate.extrude(generate.voronoi(4, seed=random), 2),
    "voronoi": lambda random: generate.voronoi(6, dim=3, seed=random),
    "not star-shaped": not_star_shaped,
}
POLYGONS = {
    "hanging": lambda random: generate.squares(3).refined([0, 4]).refined([1]),
    "voronoi": lambda random: generate.voronoi(9, seed=random, lloyd=0),
    "blobs": lambda random: blobs(random, 4),
}


def damaged(family, damage, random):
    """Draw until the constructor accepts one: noise may tangle the shortest edges."""
    for _ in range(100):
        mesh = family(random)
        dim = mesh.dim()
        rotation = turn(random) if dim == 3 else np.linalg.qr(random.normal(size=(2, 2)))[0]
        points = rotation @ mesh.p if random.random() < 0.7 else mesh.p
        size = damage * mesh.diameters.mean() / 2 * 10 ** random.uniform(-0.5, 0.5)
        moves = size * random.uniform(-1, 1, points.shape)
        points = points + moves if damage < 1 else points.round(damage)
        cells = faces_of(mesh) if dim == 3 else list(map(mesh.cell, range(mesh.nelements)))
        try:
            return quietly(lambda: type(mesh)(points, cells))  # noqa: B023
        except vem.MeshError:
            continue
    raise AssertionError("No mesh was accepted.")


def refined_at_its_worst(mesh, random):
    """Refine everywhere, and then again and again where cells and facets are least regular."""
    marked = np.arange(mesh.nelements)
    for _ in range(4):
        previous, mesh = mesh, mesh.refined(marked)
        assert_array_equal(np.flatnonzero(np.bincount(mesh.parents) > 1), np.unique(marked))
        assert_allclose(np.bincount(mesh.parents, mesh.measures), previous.measures, rtol=1e-8)
        marked = np.r_[
            random.choice(mesh.nelements, 4),
            np.argsort(mesh.thicknesses / mesh.diameters)[:2],
            mesh.cell_entities[0].sizes.argmax(),
            mesh.f2t[0, mesh.facet_measures.argmin()],
        ]
    return mesh


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("damage", DAMAGES)
@pytest.mark.parametrize("name", [slow(k) if k in ("prisms", "tetrahedra") else k for k in SOLIDS])
def test_noisy_polyhedra(name, damage, seed):
    random = np.random.default_rng([seed, DAMAGES.index(damage), len(name)])
    coarse = damaged(SOLIDS[name], damage, random)
    mesh = refined_at_its_worst(coarse, random)
    assert mesh.measures.sum() == pytest.approx(coarse.measures.sum(), rel=1e-9)
    assert boundary_area(mesh) == pytest.approx(boundary_area(coarse), rel=1e-9)
    assert patch_error(mesh, 1 + seed % 2) < 1e-8
    assert_valid_solid(mesh)
    assert mesh.coarsened(4).entity_counts == coarse.entity_counts


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("name", POLYGONS)
def test_noisy_polygons(name, seed):
    for number, damage in enumerate(DAMAGES):
        random = np.random.default_rng([seed, number, len(name)])
        coarse = damaged(POLYGONS[name], damage, random)
        mesh = refined_at_its_worst(coarse, random)
        assert boundary_area(mesh) == pytest.approx(boundary_area(coarse), rel=1e-12)
        assert patch_error(mesh, 2) < 1e-8


@pytest.mark.parametrize("seed", range(12))
def test_pyramids_stand_in_when_no_cut_will_do(seed, monkeypatch):
    random = np.random.default_rng(seed)
    coarse = damaged(any_solid, 1e-3 if seed % 2 else 8, random).with_defaults()
    monkeypatch.setattr(solid, "_MOST_ATTEMPTS", 0)
    mesh = coarse.refined([0])
    monkeypatch.undo()
    assert np.count_nonzero(mesh.parents == 0) > 1
    assert_valid_solid(mesh)
    assert mesh.coarsened().entity_counts == coarse.entity_counts
    assert patch_error(mesh.refined(np.flatnonzero(mesh.parents == 0)), 2) < 1e-8


def with_a_vertex_moved(state):
    points = state.shells.points.copy()
    points[:, np.flatnonzero(points[0] == 0)[-1]] -= 1e-6
    return state.with_rings(points, state.shells.faces)


def with_a_new_face_lost(state):
    shells, kept = state.shells, np.delete(np.arange(len(state.parent_faces)), -1)
    shells = replace(shells, faces=shells.faces.take(kept), f2t=shells.f2t[:, kept])
    return replace(state, shells=shells, parent_faces=state.parent_faces[kept])


def with_a_crack(state):
    shells, faces = state.shells, np.append(np.arange(len(state.parent_faces)), -1)
    rings = shells.faces.take(faces % len(shells.faces)).reversed(faces < 0)
    f2t = np.hstack([shells.f2t[:, :-1], [shells.f2t[:, -1], [-1, -1]]])
    shells = replace(shells, faces=rings, f2t=f2t)
    return replace(state, shells=shells, parent_faces=state.parent_faces[faces])


@pytest.mark.parametrize("spoil", [with_a_vertex_moved, with_a_new_face_lost, with_a_crack])
def test_a_spoilt_cut_is_never_returned(spoil, monkeypatch):
    octants, pyramids = solid.octants, solid.pyramids
    monkeypatch.setattr(
        solid, "octants", lambda *given: (spoil if given[1].size else lambda s: s)(octants(*given))
    )
    assert_allclose(generate.cubes(1).refined().measures, [1 / 6] * 6)
    if spoil is not with_a_vertex_moved:
        monkeypatch.setattr(solid, "pyramids", lambda *given: spoil(pyramids(*given)))
        with pytest.raises(vem.MeshError, match=r"Cell 0, at .* could not be divided"):
            generate.cubes(1).refined()


@pytest.mark.parametrize("fault", ["inside out", "bulge", "crack"])
def test_spoilt_polygons_are_never_returned(fault, monkeypatch):
    def spoilt(*given):
        state = join(*given)
        points, tails = state.rings.points.copy(), state.rings.tails.copy()
        if fault == "crack":
            points = np.hstack([points, points[:, -1:]])
            tails[tails.argmax()] += 1
        else:
            points[:, -1 if fault == "inside out" else -2] += 2 if fault == "inside out" else 1e-6
        rings = replace(
            state.rings, points=points, vertices=Ragged(tails, state.rings.vertices.offsets)
        )
        return replace(state, rings=rings)

    join = planar._join_to_centers
    monkeypatch.setattr(planar, "_join_to_centers", spoilt)
    with pytest.raises(vem.MeshError, match="could not be divided"):
        generate.squares(1).refined()


def test_polygons_are_triangulated_even_where_geos_gives_up(monkeypatch):
    def refuse(_):
        raise shapely.errors.GEOSException("Unable to find a convex corner")

    monkeypatch.setattr(shapely, "constrained_delaunay_triangles", refuse)
    for mesh in single_cell(SPIRAL), blobs(np.random.default_rng(0), 5):
        triangles, parents = mesh.triangulated()
        corners = triangles.p.T[triangles.t.T]
        areas = np.abs(np.linalg.det(corners[:, 1:] - corners[:, :1])) / 2
        assert_allclose(np.bincount(parents, areas), mesh.measures)
        assert patch_error(mesh.refined(), 2) < 1e-10


def test_a_noisy_mesh_can_be_sliced_anywhere():
    random = np.random.default_rng(0)
    for damage, axis in itertools.product([1e-7, 1e-5, 1e-3], range(3)):
        mesh = damaged(SOLIDS["cubes"], damage, random)
        normal = mesh.facet_normals[:, np.flatnonzero(mesh.f2t[1] >= 0)[4 * axis]]
        state, _, _ = vem.plot.solids._behind(mesh, normal, mesh.centroids.mean(axis=1))
        assert state.shells.volumes.sum() == pytest.approx(0.5, abs=0.02)
