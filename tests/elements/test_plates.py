"""Plates, against tabulated values and Navier's series."""

import numpy as np
import pytest
import skfem
from numpy.testing import assert_allclose
from scipy.sparse.linalg import eigsh
from skfem.helpers import dd, ddot, grad, trace
from skfem.models import mass, unit_load

import skfem_vem as vem
from tests.elements.model_problems import bending, mesh_of, norm, plate_data, stabilized
from tests.meshes import rotation, transformed

ODD = np.arange(1, 2000, 2)
SIGNS = (-1.0) ** (ODD // 2) / ODD
NAVIER = 16 / np.pi**6 * (SIGNS @ (1.0 * ODD[:, None] ** 2 + ODD**2) ** -2.0 @ SIGNS)


@skfem.BilinearForm
def kirchhoff(u, v, _):
    return 0.7 * ddot(dd(u), dd(v)) + 0.3 * trace(dd(u)) * trace(dd(v))


def supported(basis, b, form=kirchhoff, **conditions):
    A, (C, g) = stabilized(form, basis), vem.constraints(basis, **conditions)
    return C @ skfem.solve(C.T @ A @ C, C.T @ (b - A @ g)) + g


@pytest.mark.parametrize(("degree", "n", "rtol"), [(2, 24, 2e-2), (3, 16, 1e-3), (6, 8, 1e-5)])
@pytest.mark.parametrize("family", ["voronoi", "nonconvex"])
def test_the_clamped_square(family, degree, n, rtol):
    basis = vem.Basis(mesh_of(family, n), vem.ElementC1(degree))
    system = stabilized(kirchhoff, basis), vem.asm(unit_load, basis)
    w = skfem.solve(*skfem.condense(*system, D=basis.get_dofs()))
    assert_allclose(basis.interpolator(w)((0.5, 0.5)), 0.00126531909, rtol=rtol)


@pytest.mark.parametrize(("angle", "digits"), [(0, 16), (0.4, 16), (0.4, 6)])
def test_the_simply_supported_square_in_any_direction(angle, digits):
    mesh = transformed(mesh_of("voronoi", 8), rotation(angle)).morphed(
        lambda x: x[0].round(digits), lambda x: x[1].round(digits)
    )
    basis = vem.Basis(mesh, vem.ElementC1(5))
    w = supported(basis, vem.asm(unit_load, basis), supported=mesh.boundary_facets())
    assert_allclose(basis.interpolator(w)(rotation(angle) @ [0.5, 0.5]), NAVIER, rtol=5e-5)


def test_along_the_axes_names_of_dofs_give_the_same_supports():
    basis = vem.Basis(mesh_of("voronoi", 4), vem.ElementC1(4))
    clamped, b = basis.get_dofs("left"), vem.asm(unit_load, basis)
    D = np.r_[
        clamped.all(),
        basis.get_dofs("right").all(["u", "u_y"]),
        basis.get_dofs("top").all(["u", "u_x"]),
    ]
    x = basis.dofs_of(lambda x: 0.01 * np.sin(x[0] + 2 * x[1]))
    expected = skfem.solve(*skfem.condense(stabilized(kirchhoff, basis), b, x=x, D=np.unique(D)))
    found = supported(basis, b, D=clamped, x=x, supported=["right", "top"])
    assert_allclose(found, expected, atol=1e-11)


@pytest.mark.parametrize("degree", [2, 3, 4])
def test_simple_supports_keep_the_rate(degree):
    _, _, hessian, load = plate_data("sin(pi*x)*sin(pi*y)")
    errors = []
    for n in (6, 12):
        basis = vem.Basis(mesh_of("nonconvex", n), vem.ElementC1(degree))
        b = vem.asm(lambda v, w: load(w.x) * v, basis)
        w = supported(basis, b, supported=basis.mesh.boundary_facets())
        errors.append(norm(basis, w, dd, hessian))
    assert np.log2(errors[0] / errors[1]) > degree - 1.15


def test_the_modes_of_the_simply_supported_square():
    basis = vem.Basis(mesh_of("voronoi", 8), vem.ElementC1(4))
    C, _ = vem.constraints(basis, supported=basis.mesh.boundary_facets())
    K, M = (C.T @ A @ C for A in (stabilized(kirchhoff, basis), vem.asm(mass, basis)))
    found = np.sqrt(np.sort(eigsh(K, 6, M, sigma=0)[0])) / np.pi**2
    assert_allclose(found, [2, 5, 5, 8, 10, 10], rtol=1e-3)


@pytest.mark.parametrize("scale", [1e-6, 1e4])
def test_the_result_does_not_depend_on_units(scale):
    def center(length):
        basis = vem.Basis(mesh_of("voronoi", 4).scaled(length), vem.ElementC1(3))
        system = stabilized(bending, basis), vem.asm(unit_load, basis)
        w = skfem.solve(*skfem.condense(*system, D=basis.get_dofs()))
        return basis.interpolator(w)((length / 2, length / 2)) / length**4

    assert_allclose(center(scale), center(1.0), rtol=1e-8)


@pytest.mark.parametrize("degree", [2, 3, 5])
def test_value_and_gradient_are_continuous(degree):
    mesh, element = mesh_of("hanging", 3), vem.ElementC1(degree)
    first, second = (vem.InteriorFacetBasis(mesh, element, side=side) for side in (0, 1))
    x = np.random.default_rng(0).normal(size=first.N)
    for part in (np.asarray, grad):
        assert_allclose(part(first.interpolate(x)), part(second.interpolate(x)), atol=1e-10)


def test_the_dofs_of_a_function_hold_its_derivatives():
    basis = vem.Basis(mesh := mesh_of("voronoi", 8), vem.ElementC1(3))
    u, du, *_ = plate_data("sin(x + 2*y)")
    x = basis.dofs_of(u)
    assert_allclose(x[basis.nodal_dofs], [u(mesh.p), *du(mesh.p)], atol=1e-8)


def test_supports_are_for_plates():
    with pytest.raises(vem.ProblemError, match="supported is for plates"):
        vem.constraints(vem.Basis(mesh_of("voronoi", 3), vem.ElementVEM(2)), supported="left")


def test_dofs_are_not_taken_for_supported_edges():
    basis = vem.Basis(vem.generate.squares(6), vem.ElementC1(2))
    for dofs in (basis.get_dofs("bottom"), [basis.get_dofs("bottom")]):
        with pytest.raises(vem.ProblemError, match="not their dofs"):
            vem.constraints(basis, supported=dofs)
