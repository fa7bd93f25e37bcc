"""The multifrontal factors, alone: in `solve`, SuperLU would cover up their faults."""

import numpy as np
import pytest
import skfem
from numpy.testing import assert_allclose
from scipy.sparse import csr_matrix, triu
from scipy.sparse.linalg import spsolve
from skfem.models.elasticity import linear_elasticity

import skfem_vem as vem
from skfem_vem.elliptic.constraints import constraints_of, equations_of
from skfem_vem.elliptic.system import assemble
from skfem_vem.linalg import direct
from skfem_vem.linalg.dissection import dissected
from skfem_vem.linalg.fronts import Fronts

SIDES = [("left", "right"), ("bottom", "top")]


def graded(levels):
    mesh = vem.generate.squares(2)
    for _ in range(levels):
        mesh = mesh.refined(np.argsort(np.hypot(*mesh.centroids))[:4])
    return mesh


def equations_for(mesh, degree, **data):
    given = vem.solve(vem.Problem(source=1.0, **data), mesh, degree).discretization
    constraints = constraints_of(given)
    return constraints.reduced(equations_of(given, assemble(given).matrix, constraints))


def fronts_of(equations):
    tree = dissected(equations.matrix, equations.is_free, equations.leaves())
    return Fronts(equations.matrix, tree)


@pytest.mark.parametrize(
    ("mesh", "degree", "data"),
    [
        (vem.generate.hexagons(12), 1, {}),
        (vem.generate.hexagons(8), 4, {"convection": (30, 10)}),
        (vem.generate.squares(8), 3, {"reaction": -70.0}),
        (vem.generate.squares(8), 2, {"reaction": 1.0, "periodic": SIDES}),
        (vem.generate.squares(6), np.arange(36) % 5 + 1, {}),
        (vem.generate.squares(1), 12, {}),
        (vem.generate.cubes(4), 2, {"convection": (1, 2, 3)}),
        (graded(40), 2, {}),
    ],
)
def test_fronts_solve_as_superlu_does(mesh, degree, data):
    equations = equations_for(mesh, degree, **data)
    loads = np.random.default_rng(0).normal(size=(equations.is_free.sum(), 2))
    fronts, expected = fronts_of(equations), spsolve(equations.reduced(), loads)
    assert fronts.is_valid
    assert_allclose(fronts.factorize(equations.is_symmetric()).solve(loads), expected, atol=1e-10)


@pytest.mark.filterwarnings("ignore::skfem_vem.AccuracyWarning")
@pytest.mark.parametrize(
    "mesh", [vem.generate.squares(40), vem.generate.squares(40).scaled((1, 1e-3)), graded(60)]
)
def test_the_cuts_keep_the_factors_sparse_on_thin_and_graded_cells(mesh):
    equations = equations_for(mesh, 2)
    assert fronts_of(equations).entries < 3.5 * equations.matrix.nnz


def test_a_large_solve_needs_no_superlu(monkeypatch):
    monkeypatch.setattr(direct, "lu_factors", None)
    problem = vem.Problem(source=lambda x: -6 * x[0], dirichlet=lambda x: x[0] ** 3)
    mesh = vem.generate.hexagons(10)
    assert_allclose(vem.solve(problem, mesh, 3)(mesh.centroids), mesh.centroids[0] ** 3, atol=1e-12)


def test_nor_does_a_users_form_on_a_basis(monkeypatch):
    monkeypatch.setattr(direct, "lu_factors", None)
    basis = vem.Basis(vem.generate.hexagons(8), vem.ElementVEM(2, components=2))
    A, D = vem.asm(linear_elasticity(1, 1), basis) + vem.stabilization(basis), basis.get_dofs()
    system = skfem.condense(A, vem.asm(lambda v, w: v[1], basis), D=D)
    ours = skfem.solve(*system, solver=vem.linear_solver(basis, D))
    assert_allclose(ours, skfem.solve(*system), atol=1e-13)


@pytest.mark.parametrize("fault", ["zero pivots", "upper triangle", "lower triangle"])
def test_superlu_takes_over_where_the_fronts_fail(fault):
    equations = equations_for(vem.generate.hexagons(10), 3)
    matrix = equations.matrix
    if fault == "zero pivots":
        matrix.data = np.random.default_rng(0).normal(size=matrix.nnz)
        matrix.setdiag(0)
    else:
        equations.matrix = csr_matrix(triu(matrix) if fault == "upper triangle" else triu(matrix).T)
    x = np.cos(np.arange(equations.is_free.sum()))[:, None]
    assert_allclose(equations.factors.solve(equations.reduced() @ x), x, atol=1e-7)
