"""The problem that each element is made for, with a known solution. Each returns its errors."""

from functools import cache

import numpy as np
import skfem
import sympy
from skfem.helpers import dd, ddot, div, dot, grad, inner, mul, sym_grad
from skfem.models import laplace

import skfem_vem as vem

X = sympy.symbols("x y z")
RESISTANCE = np.array([[2.0, 0.5, 0.2], [0.5, 1.0, -0.3], [0.2, -0.3, 3.0]])


def hanging(n, dim=2):
    """Every third cell is cut, so that hanging vertices are everywhere at every size."""
    mesh = vem.generate.squares(n) if dim == 2 else vem.generate.cubes(n)
    return mesh.refined(np.floor(n * mesh.centroids).sum(axis=0) % 3 == 0)


FAMILIES = {
    "voronoi": lambda n: vem.generate.voronoi(n * n),
    "nonconvex": vem.generate.nonconvex,
    "hanging": hanging,
    "voronoi3": lambda n: vem.generate.voronoi(n**3, dim=3),
    "nonconvex3": lambda n: vem.generate.extrude(vem.generate.nonconvex(n), n),
    "hanging3": lambda n: hanging(n, 3),
}


@cache
def mesh_of(family, n):
    return FAMILIES[family](n)


def polynomial(degree, dim=2):
    third = "+ z/2" * (dim == 3)
    return f"(0.3 + x - 0.7*y {third})**{degree} + (0.4*x + y - 1)**{degree}"


def numeric(expression, dim):
    """Return a function of points for a SymPy scalar or array."""
    array = np.array(expression, dtype=object)
    entries = sympy.lambdify(X[:dim], list(array.ravel()))
    return lambda x: np.reshape([k + 0 * x[0] for k in entries(*x)], array.shape + x[0].shape)


def gradient(u, dim):
    return [u.diff(x) for x in X[:dim]]


def norm(basis, x, of, exact):
    """Return the L2 norm of ``of(u_h) - exact``."""

    def squares(w):
        error = np.asarray(of(w.u)) - exact(np.asarray(w.x))
        return (error**2).reshape(-1, *error.shape[-2:]).sum(axis=0)

    return np.sqrt(vem.asm(squares, basis, u=x))


def stabilized(form, basis):
    return vem.asm(form, basis) + vem.stabilization(basis, form=form)


@cache
def _poisson_data(u, dim):
    u = sympy.sympify(u)
    f = -sum(u.diff(x, 2) for x in X[:dim])
    return [numeric(each, dim) for each in (u, gradient(u, dim), f)]


def poisson(mesh, degree, u, element=vem.ElementNonconforming):
    """Half of the boundary has a given flux. Returns the errors in u and its gradient."""
    u, du, f = _poisson_data(u, mesh.dim())
    basis, (fixed, free) = vem.Basis(mesh, element(degree)), halves(mesh)
    b = vem.asm(lambda v, w: f(w.x) * v, basis)
    b += vem.asm(lambda v, w: dot(du(w.x), w.n) * v, basis.boundary(free))
    A, D = stabilized(laplace, basis), basis.get_dofs(fixed)
    x = skfem.solve(*skfem.condense(A, b, x=basis.dofs_of(u), D=D))
    return norm(basis, x, np.asarray, u), norm(basis, x, grad, du)


def halves(mesh):
    facets = mesh.boundary_facets()
    is_first = mesh.facet_normals[:, facets].sum(axis=0) < 0
    return facets[is_first], facets[~is_first]


@cache
def _darcy_data(pressure, dim):
    pressure = sympy.sympify(pressure)
    u = list(-np.linalg.inv(RESISTANCE[:dim, :dim]) @ gradient(pressure, dim))
    f = sum(part.diff(x) for part, x in zip(u, X, strict=False))
    return [numeric(each, dim) for each in (u, pressure, f)]


@skfem.BilinearForm
def darcy_form(u, p, v, q, _):
    return dot(mul(RESISTANCE[: len(u), : len(u)], u), v) - p * div(v) - div(u) * q


def darcy(mesh, degree, pressure):
    """Returns the errors in the flux, its divergence and the pressure."""
    u, pressure, f = _darcy_data(pressure, mesh.dim())
    basis = vem.Basis(mesh, vem.ElementHdiv(degree) * vem.ElementDiscontinuous(degree))
    fixed, free = halves(mesh)
    b = vem.asm(skfem.LinearForm(lambda v, q, w: -f(w.x) * q), basis)
    outer = skfem.LinearForm(lambda v, q, w: -pressure(w.x) * dot(v, w.n))
    b += vem.asm(outer, basis.boundary(free))
    A, D = stabilized(darcy_form, basis), basis.get_dofs(fixed)
    x = skfem.solve(*skfem.condense(A, b, x=basis.dofs_of([u, 0.0]), D=D))
    (uh, fluxes), (ph, pressures) = basis.split(x)
    return (
        norm(fluxes, uh, np.asarray, u),
        norm(fluxes, uh, div, f),
        norm(pressures, ph, np.asarray, pressure),
    )


@cache
def _stokes_data(stream, pressure, viscosity):
    stream, pressure = sympy.sympify(stream), sympy.sympify(pressure)
    u = [stream.diff(X[1]), -stream.diff(X[0])]
    f = [
        pressure.diff(x) - viscosity * (part.diff(X[0], 2) + part.diff(X[1], 2))
        for part, x in zip(u, X, strict=False)
    ]
    return [numeric(each, 2) for each in (u, [gradient(part, 2) for part in u], pressure, f)]


def stokes(mesh, degree, stream, pressure, viscosity=1, element=vem.ElementDivFree):
    """Returns the errors in the velocity, its gradient, the pressure and the divergence."""
    u, du, pressure, f = _stokes_data(stream, pressure, viscosity)
    basis = vem.Basis(mesh, element(degree) * vem.ElementDiscontinuous(degree - 1))
    fixed, free = halves(mesh)

    @skfem.BilinearForm
    def form(u, p, v, q, _):
        return 2 * viscosity * ddot(sym_grad(u), sym_grad(v)) - p * div(v) - div(u) * q

    @skfem.LinearForm
    def traction(v, q, w):
        strain = du(w.x) + du(w.x).swapaxes(0, 1)
        return dot(viscosity * mul(strain, w.n) - pressure(w.x) * w.n, v)

    b = vem.asm(skfem.LinearForm(lambda v, q, w: dot(f(w.x), v)), basis)
    b += vem.asm(traction, basis.boundary(free))
    A, D = stabilized(form, basis), basis.get_dofs(fixed)
    x = skfem.solve(*skfem.condense(A, b, x=basis.dofs_of([u, 0.0]), D=D))
    (uh, velocities), (ph, pressures) = basis.split(x)
    return (
        norm(velocities, uh, np.asarray, u),
        norm(velocities, uh, grad, du),
        norm(pressures, ph, np.asarray, pressure),
        norm(velocities, uh, div, lambda x: 0),
    )


@cache
def plate_data(u):
    u = sympy.sympify(u)
    hessian = [gradient(part, 2) for part in gradient(u, 2)]
    f = sum(hessian[i][j].diff(X[i], X[j]) for i in range(2) for j in range(2))
    return [numeric(each, 2) for each in (u, gradient(u, 2), hessian, f)]


@skfem.BilinearForm
def bending(u, v, _):
    return ddot(dd(u), dd(v))


def plate(mesh, degree, u):
    """It is clamped. Returns the errors in u, its gradient and its Hessian."""
    u, du, ddu, f = plate_data(u)
    basis = vem.Basis(mesh, vem.ElementC1(degree))
    A, b = stabilized(bending, basis), vem.asm(lambda v, w: inner(f(w.x), v), basis)
    x = skfem.solve(*skfem.condense(A, b, x=basis.dofs_of(u), D=basis.get_dofs()))
    return norm(basis, x, np.asarray, u), norm(basis, x, grad, du), norm(basis, x, dd, ddu)
