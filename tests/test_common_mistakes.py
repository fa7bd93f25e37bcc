"""Mistakes that newcomers make must be named, and what only looks like them must work."""

import sys

import numpy as np
import pytest
import skfem
from numpy.testing import assert_allclose, assert_array_equal

import skfem_vem as vem
from skfem_vem.cli import main
from skfem_vem.generate.gmsh_state import gmsh_api

MESH = vem.generate.squares(4)
PROBLEM = vem.Problem(source=1.0)

# Each is right with axis=0.
REDUCTIONS = {
    "norm": lambda x, **axis: 1 + np.linalg.norm(x, **axis),
    "factor": lambda x, **axis: 1 + x[0] * np.sum(x**2, **axis),
    "underflow": lambda x, **axis: 1 + np.exp(-np.sum(x**2, **axis)),
    "product": lambda x, **axis: 1 + np.prod(np.cos(x), **axis),
    "largest": lambda x, **axis: 1 + np.max(x, **axis),
    "inclusion": lambda x, **axis: np.where(np.linalg.norm(x, **axis) < 0.8, 10.0, 1.0),
}


@pytest.mark.parametrize("mesh", [MESH, vem.generate.voronoi(30), vem.generate.cubes(2)])
@pytest.mark.parametrize("name", ["source", "diffusion", "reaction", "dirichlet"])
@pytest.mark.parametrize("function", REDUCTIONS.values(), ids=REDUCTIONS)
def test_a_reduction_over_all_points_is_refused(function, name, mesh):
    vem.solve(vem.Problem(**{name: lambda x: function(x, axis=0)}), mesh)
    with pytest.raises(vem.ProblemError, match=f"{name}.*axis=0"):
        vem.solve(vem.Problem(**{name: function}), mesh)


def test_a_reduction_is_refused_in_vectors_and_interpolants_too():
    with pytest.raises(vem.ProblemError, match="axis=0"):
        vem.solve(vem.Problem(convection=lambda x: x / np.linalg.norm(x)), MESH)
    with pytest.raises(vem.ProblemError, match="axis=0"):
        vem.Basis(MESH, vem.ElementVEM(2)).dofs_of(np.linalg.norm)


def test_functions_that_are_constant_or_change_x_or_need_many_points_are_accepted():
    def shifting(x):
        x += 1
        return x[0] - 1

    def squeezing(x):
        return np.array(list(x[0].squeeze()))

    basis = vem.Basis(MESH, vem.ElementVEM(1))
    assert_allclose(basis.dofs_of(lambda x: 3.0), 3)
    for function in (shifting, squeezing, lambda x: [point[0] for point in x.T]):
        assert_allclose(basis.dofs_of(function), MESH.p[0], atol=1e-15)


@pytest.mark.parametrize("seed", range(20))
def test_random_data_is_accepted(seed):
    random = np.random.default_rng(seed)
    x = vem.Basis(MESH, vem.ElementVEM(1)).dofs_of(lambda x: random.choice([1, 9], x.shape[1]))
    assert set(x) == {1, 9}


@pytest.mark.parametrize("seed", range(12))
def test_a_lookup_that_is_ambiguous_at_the_vertices_is_accepted(seed):
    triangles = skfem.MeshTri().refined(1 + seed % 3)
    values = np.random.default_rng(seed).random(triangles.nelements)
    lookup = skfem.Basis(triangles, skfem.ElementTriP0()).interpolator(values)
    x = vem.Basis(vem.from_skfem(triangles), vem.ElementVEM(1)).dofs_of(lookup)
    assert np.isin(x, values).all()


def test_a_test_that_reduces_over_all_points_is_refused():
    with pytest.raises(vem.MeshError, match="axis=0"):
        MESH.elements_satisfying(lambda x: np.linalg.norm(x - 0.5) > 0.3)
    assert len(MESH.elements_satisfying(lambda x: True)) == 16


def test_a_mask_of_integers_gets_a_warning():
    mask = MESH.centroids[0] < 0.3
    with pytest.warns(vem.MeshWarning, match=r"astype\(bool\)"):
        MESH.refined(mask.astype(int))
    assert MESH.refined(mask).nelements == 28
    assert MESH.refined([0, 1]).nelements == 22


def solution():
    return vem.solve(PROBLEM, MESH)


def from_arrays(mesh):
    return vem.MeshPolygon(mesh.p, mesh.t)


SLIPS = {
    "use vem.Basis and": lambda: skfem.Basis(MESH, vem.ElementVEM(1)),
    "vem.FacetBasis": lambda: skfem.FacetBasis(MESH, vem.ElementVEM(1)),
    "use vem.Basis, and": lambda: skfem.Basis(skfem.MeshTri(), vem.ElementVEM(1)),
    "components=2": lambda: skfem.ElementVector(vem.ElementVEM(1)),
    r"mesh.cell\(i\)": lambda: MESH.refined([0]).t,
    "from_skfem": lambda: from_arrays(skfem.MeshTri().refined(2)),
    r"pass \[100\]": lambda: MESH.refined(np.int64(100)),
    r"\) & \(": lambda: MESH.with_subdomains({"a": lambda x: x[0] < 0.5 and x[1] < 0.5}),
    r"use x\[0\]": lambda: vem.solve(vem.Problem(source=lambda w: w.x[0]), MESH),
    "source failed: Point": lambda: vem.solve(
        vem.Problem(source=solution()), vem.generate.lshape(2)
    ),
    "adapt has no option 'max_dof'.*mean 'max_dofs'": lambda: vem.adapt(PROBLEM, MESH, max_dof=9),
    "estimate.indicators": lambda: vem.mark(vem.estimate(solution())),
    "no option 'cmap'.*'ax'": lambda: vem.plot.solution(solution(), cmap="jet"),
    "path comes first": lambda: vem.save(MESH, "a.vtu"),
    "point_data must be a dict": lambda: vem.save("a.vtu", solution().basis, solution().x),
    "add them to a Series": lambda: vem.save("a.pvd", [MESH], np.ones(25)),
}


@pytest.mark.parametrize("advice", SLIPS)
def test_the_error_says_what_to_do(advice, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises((AttributeError, TypeError, ValueError), match=advice):
        SLIPS[advice]()
    assert not list(tmp_path.iterdir())


def test_a_history_is_drawn_as_its_last_solution(tmp_path):
    history = vem.adapt(PROBLEM, MESH, max_dofs=60, progress=False)
    vem.plot.solution(history, path=tmp_path / "a.png")
    vem.plot.solution(history.solution, path=tmp_path / "b.png")
    assert_array_equal(*(np.fromfile(tmp_path / name, np.uint8) for name in ("a.png", "b.png")))


def test_the_command_knows_a_saved_solution_as_u(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    vem.save("a.vem", solution())
    assert main(["plot", "a.vem", "-o", "a.png"]) == 0
    assert main(["plot", "a.vem", "-o", "b.png", "--data", "u"]) == 0
    assert (tmp_path / "a.png").read_bytes() == (tmp_path / "b.png").read_bytes()


def test_a_missing_gmsh_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "gmsh", None)
    with pytest.raises(ImportError, match="the extra 'gmsh'"):
        gmsh_api()


def test_an_effectivity_without_errors_names_the_keyword_of_each_loop():
    history = vem.adapt(vem.Problem(), vem.generate.squares(2), progress=False)
    with pytest.raises(vem.ProblemError, match="exact to adapt, or error to adapt_with"):
        vem.plot.effectivity(history)
