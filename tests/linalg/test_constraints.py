import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.sparse import csr_matrix
from skfem.models import laplace, unit_load

import skfem_vem as vem
from skfem_vem.linalg import Equations, checked_solver
from skfem_vem.linalg.constrained import ConstrainedSystem, Constraints, Floating, floating_parts


@pytest.mark.parametrize("seed", range(3))
def test_any_constraints_give_the_galerkin_solution(seed):
    random = np.random.default_rng(seed)
    A, b, is_free = random.random((9, 9)) + 9 * np.eye(9), random.random(9), np.arange(9) % 3 > 0
    ties, g = random.random((9, 9)) * np.outer(~is_free, is_free), random.random(9) * ~is_free
    constraints = Constraints(is_free, g, csr_matrix(ties))
    equations, solver = Equations(csr_matrix(A), is_free), checked_solver("direct")
    x, _ = ConstrainedSystem(equations, constraints, solver).solve(b, g)
    C = (np.eye(9) + ties)[:, is_free]
    assert_allclose(x, C @ np.linalg.solve(C.T @ A @ C, C.T @ (b - A @ g)) + g)


def test_ties_make_a_solution_periodic_and_leave_its_level_free():
    """-u'' = 3 + sin(2 pi x) from left to right; the constant 3 cannot be balanced."""
    mesh = vem.generate.squares(8)
    basis = vem.Basis(mesh, vem.ElementVEM(1))
    left, right = (np.flatnonzero(mesh.p[0] == x) for x in (0, 1))
    ties = csr_matrix((np.ones(9), (right, left)), (basis.N, basis.N))
    constraints = Constraints(mesh.p[0] < 1, basis.zeros(), ties)
    assert not floating_parts(mesh.cell_entities[0], constraints, np.zeros(64, dtype=bool)).any()
    x, imbalance = ConstrainedSystem(
        Equations(vem.asm(laplace, basis) + vem.stabilization(basis), constraints.is_free),
        constraints,
        checked_solver("direct"),
        Floating(np.zeros(basis.N, dtype=int), basis.ones(), vem.asm(unit_load, basis)),
    ).solve(vem.asm(lambda v, w: (3 + np.sin(2 * np.pi * w.x[0])) * v, basis))
    assert_allclose(imbalance, [3])
    assert_allclose(4 * np.pi**2 * x, np.sin(2 * np.pi * mesh.p[0]), atol=1e-6)
