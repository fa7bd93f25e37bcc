"""`constraints`, with users' own forms."""

import numpy as np
import pytest
import skfem
from numpy.testing import assert_allclose
from scipy.linalg import eigh
from scipy.sparse.linalg import spsolve
from skfem.models import laplace, mass
from skfem.models.elasticity import linear_elasticity

import skfem_vem as vem
from tests.marks import slow
from tests.periodic import NAMES, sector

generate = vem.generate


def stabilized(form, basis):
    return vem.asm(form, basis) + vem.stabilization(basis, form=form)


def lowest_eigenvalues(basis, C, count):
    A, M = (
        (C.T @ each @ C).toarray() for each in (stabilized(laplace, basis), vem.asm(mass, basis))
    )
    return 1 / eigh(M, A + M, eigvals_only=True)[::-1][:count] - 1


@pytest.mark.parametrize(("dim", "cells", "rtol"), [(2, 30, 1e-3), slow(3, 12, 5e-2)])
def test_the_spectrum_of_a_torus(dim, cells, rtol):
    basis = vem.Basis(generate.voronoi(cells, dim=dim).matched(NAMES[:dim]), vem.ElementVEM(3))
    values = lowest_eigenvalues(basis, vem.constraints(basis, NAMES[:dim])[0], 1 + 2 * dim)
    assert_allclose(values, [0] + [4 * np.pi**2] * 2 * dim, rtol=rtol, atol=1e-9)


def test_the_spectrum_of_a_strip_between_walls():
    basis = vem.Basis(generate.voronoi(30).matched(NAMES[:1]), vem.ElementVEM(3))
    C, _ = vem.constraints(basis, NAMES[:1], D=basis.get_dofs(["bottom", "top"]))
    assert_allclose(lowest_eigenvalues(basis, C, 4) / np.pi**2, [1, 4, 5, 5], rtol=1e-3)


@pytest.mark.parametrize(("dim", "degree"), [(2, 1), (2, 3), slow(3, 1), slow(3, 3)])
def test_a_uniform_strain_of_an_elastic_cell(dim, degree):
    strain = np.random.default_rng(0).normal(size=(dim, dim))
    pairs = [vem.Periodic(*names, jump) for names, jump in zip(NAMES, strain.T, strict=False)]
    mesh = generate.voronoi(6, dim=dim).matched(pairs)
    basis = vem.Basis(mesh, vem.ElementVEM(degree, components=dim))
    exact = basis.dofs_of(lambda x: np.tensordot(strain, x, 1))
    A = stabilized(linear_elasticity(2.0, 1.0), basis)
    C, g = vem.constraints(basis, pairs, D=basis.nodal_dofs[:, 3], x=exact)
    assert_allclose(C @ spsolve(C.T @ A @ C, -C.T @ (A @ g)) + g, exact, atol=1e-9)


def test_a_laminate_in_shear_has_the_harmonic_mean():
    pairs = [vem.Periodic("left", "right", (0, 1.0)), ("bottom", "top")]
    basis = vem.Basis(
        generate.squares(4).refined([0]).matched(pairs), vem.ElementVEM(2, components=2)
    )

    @skfem.BilinearForm
    def layers(u, v, w):
        return np.where(w.x[0] < 0.5, 1, 3) * linear_elasticity(2.0, 1.0).form(u, v, w)

    A, (C, g) = stabilized(layers, basis), vem.constraints(basis, pairs, D=basis.nodal_dofs[:, 0])
    u = C @ spsolve(C.T @ A @ C, -C.T @ (A @ g)) + g
    assert u @ A @ u == pytest.approx(1.5)


def test_complex_values_and_a_sector():
    cell = sector(np.pi / 2)
    basis = vem.Basis(cell.mesh.matched(cell.pairs), vem.ElementVEM(4))
    exact = basis.dofs_of(lambda x: (x[0] + 1j * x[1]) ** 4)
    rim = np.setdiff1d(
        basis.mesh.boundary_facets(),
        [*basis.mesh.boundaries["start"], *basis.mesh.boundaries["end"]],
    )
    A, (C, g) = (
        stabilized(laplace, basis),
        vem.constraints(basis, cell.pairs, basis.get_dofs(rim), exact),
    )
    assert_allclose(
        C @ spsolve((C.T @ A @ C).astype(complex), -C.T @ (A @ g)) + g, exact, atol=1e-10
    )


@pytest.mark.parametrize(
    ("element", "pairs", "message"),
    [
        (vem.ElementVEM(1), [("bottom", "top")], r"mesh\.matched"),
        (vem.ElementVEM(1), [], "skfem.condense"),
        (vem.ElementDiscontinuous(1), NAMES[:1], "ElementVEM"),
        (vem.ElementVEM(1, components=2), [vem.Periodic("left", "right", (1, 2, 3))], "or 2"),
        (vem.ElementVEM(1, components=2), [vem.Periodic("left", "top", rotated=True)], "scalar"),
    ],
)
def test_bad_requests_are_refused(element, pairs, message):
    basis = vem.Basis(generate.squares(3).refined([1]), element)
    with pytest.raises((vem.MeshError, vem.ProblemError), match=message):
        vem.constraints(basis, pairs)
