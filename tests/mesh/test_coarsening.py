import gc
import weakref

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import skfem_vem as vem
from skfem_vem.mesh.packing import packed
from tests.io.files import sizes
from tests.meshes import any_mesh, assert_valid, seeds
from tests.solids import any_solid, assert_valid_solid, boundary_area


def assert_identical(mesh, other):
    assert_array_equal(other.p, mesh.p)
    assert_array_equal(other.f2t, mesh.f2t)
    for theirs, ours in zip(
        other.cell_entities + other.facet_entities,
        mesh.cell_entities + mesh.facet_entities,
        strict=True,
    ):
        assert_array_equal(theirs.values, ours.values)
    for kind in ("boundaries", "subdomains", "cell_data"):
        np.testing.assert_equal(getattr(other, kind), getattr(mesh, kind))
    assert_array_equal(other.boundaries["rim"].ori, mesh.boundaries["rim"].ori)


def named(mesh, random):
    cells = random.integers(mesh.nelements, size=2)
    mesh = mesh.with_boundaries(
        {"rim": mesh.facets_around(cells), "cut": [random.integers(mesh.nfacets)]}
    )
    return mesh.with_subdomains({"inlay": cells}).with_data(
        cell_data={"k": random.random(mesh.nelements)}
    )


@pytest.mark.parametrize(
    ("make", "check"), [(any_mesh, assert_valid), (any_solid, assert_valid_solid)]
)
@given(seeds, st.sampled_from([None, None, 1]))
def test_any_history_coarsens_back_to_the_very_same_mesh(make, check, seed, max_hanging):
    random = np.random.default_rng(seed)
    mesh = start = named(make(random), random)
    for _ in range(8 if mesh.dim() == 2 else 3):
        refine = random.integers(mesh.nelements, size=2)
        mesh = mesh.adapted(refine, random.random(mesh.nelements) < 0.85, max_hanging=max_hanging)
    mesh = mesh.coarsened(random.random(mesh.nelements) < 0.9)
    check(mesh)
    assert boundary_area(mesh) == pytest.approx(boundary_area(start))
    assert sizes(mesh, "boundaries") == pytest.approx(sizes(start, "boundaries"))
    coarse = mesh.coarsened(64)
    assert_identical(start, coarse)
    assert_allclose(np.bincount(coarse.successors, mesh.measures), start.measures)


@given(seeds)
def test_one_coarsening_undoes_one_refinement_of_polygons(seed):
    random = np.random.default_rng(seed)
    mesh = named(any_mesh(random).refined(), random)
    fine = mesh.refined(random.random(mesh.nelements) < 0.3)
    assert_identical(mesh, fine.coarsened(fine.levels == 2))


@pytest.mark.parametrize("start", [vem.generate.squares(2), vem.generate.cubes(2)])
def test_the_result_is_as_if_the_cell_had_never_been_refined(start):
    fine = start.refined([0, 1, 2])
    coarse, direct = fine.coarsened(fine.parents == 1), start.refined([0, 2])
    assert coarse.entity_counts == direct.entity_counts
    assert_allclose(coarse.centroids, direct.centroids)


def test_only_whole_families_go_and_only_by_one_level():
    mesh = vem.generate.squares(1).refined().refined([0])
    assert mesh.levels.tolist() == [2, 2, 2, 2, 1, 1, 1]
    counts = [
        mesh.coarsened(marked).nelements for marked in ([], [0, 1, 2], [4, 5, 6], range(7), 2)
    ]
    assert counts == [7, 7, 7, 4, 1]
    with pytest.raises(vem.MeshError, match="index 7"):
        mesh.coarsened([7])


@pytest.mark.parametrize("start", [vem.generate.squares(1), vem.generate.cubes(1)])
def test_names_given_to_the_fine_mesh_survive(start):
    fine = start.refined()
    patch = fine.with_boundaries({"patch": fine.boundaries["left"][:1]}).coarsened()
    assert (patch.nelements, sizes(patch, "boundaries")["patch"]) == (1, 0.5 ** (start.dim() - 1))
    (assert_valid if start.dim() == 2 else assert_valid_solid)(patch)
    inner = np.flatnonzero(fine.f2t[1] >= 0)[:1]
    for mesh in (fine.with_subdomains({"corner": [0]}), fine.with_boundaries({"wall": inner})):
        assert mesh.coarsened().nelements == fine.nelements


@pytest.mark.parametrize("start", [vem.generate.voronoi(9), vem.generate.voronoi(4, dim=3)])
def test_a_reopened_mesh_can_be_coarsened(start, tmp_path):
    start = named(start, np.random.default_rng(0))
    vem.save(tmp_path / "a.vem", start.refined([0, 1]).refined([0]))
    assert_identical(start, vem.load(tmp_path / "a.vem").coarsened(2))


@pytest.mark.parametrize(
    ("start", "cycles"), [(vem.generate.voronoi(12), 1000), (vem.generate.cubes(2), 100)]
)
@pytest.mark.slow
def test_nothing_grows_or_lives_on_while_a_front_circles(start, cycles):
    mesh, ancestors, weights = start, [], []
    for step in range(cycles):
        center = 0.5 + 0.3 * np.array([np.cos(step / 5), np.sin(step / 5), 0])[: mesh.dim(), None]
        is_near = np.linalg.norm(mesh.centroids - center, axis=0) < 0.5 * mesh.diameters
        mesh = mesh.adapted(is_near & (mesh.levels < 2), ~is_near)
        ancestors.append(weakref.ref(mesh))
        weights.append(sum(values.nbytes for values in packed(mesh).values()))
    gc.collect()
    assert not any(ancestor() for ancestor in ancestors[:-1])
    assert max(weights[cycles // 2 :]) <= 1.1 * max(weights[: cycles // 2])
    assert_array_equal(mesh.coarsened(2).p, start.p)
