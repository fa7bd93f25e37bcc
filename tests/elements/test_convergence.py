"""Patch tests and rates of the nonconforming, mixed, divergence-free and C1 elements."""

import warnings

import numpy as np
import pytest
import skfem
from hypothesis import given, settings

import skfem_vem as vem
from tests.elements.model_problems import darcy, mesh_of, plate, poisson, polynomial, stokes
from tests.manufactured import rate
from tests.marks import slow
from tests.meshes import any_mesh, renumbered, rotation, seeds, transformed
from tests.solids import any_solid

SMOOTH = "sin(3*x + 1)*cos(2*y) + exp(x*y)"
PLANE = ["voronoi", "nonconvex", "hanging"]


def patch_errors(mesh, p):
    dim = mesh.dim()
    errors = [*darcy(mesh, p, polynomial(p + 1, dim))[:2], *darcy(mesh, p, polynomial(p, dim))]
    if p >= 1:
        errors += poisson(mesh, p, polynomial(p, dim))
    if p >= 2 and dim == 2:
        errors += stokes(mesh, p, polynomial(p + 1), polynomial(p - 1))
        errors += plate(mesh, p, polynomial(p))
    return errors


def of_unit_size(mesh):
    return mesh.scaled(1 / np.ptp(mesh.p, axis=1).max())


@pytest.mark.parametrize("degree", [0, 1, 2, slow(3), 4, slow(6)])
@settings(max_examples=4)
@given(seed=seeds)
def test_polynomials_are_exact_on_any_polygons(degree, seed):
    random = np.random.default_rng(seed)
    mesh = renumbered(of_unit_size(any_mesh(random)), random)[0]
    mesh = transformed(mesh.refined([0]), rotation(random.uniform(0, 6)), (0.2, -0.1))
    assert max(patch_errors(mesh, degree)) < 1e-7


@pytest.mark.parametrize("degree", [0, 1, 2, slow(4)])
@settings(max_examples=3)
@given(seed=seeds)
def test_polynomials_are_exact_on_any_polyhedra(degree, seed):
    mesh = of_unit_size(any_solid(np.random.default_rng(seed)))
    assert max(patch_errors(mesh, degree)) < 1e-9


def rates(solve, family, sizes):
    """They are fitted to several sizes, as one large cell can spoil a single Voronoi mesh."""
    meshes = [mesh_of(family, n) for n in sizes]
    return rate([mesh.nelements ** (1 / mesh.dim()) for mesh in meshes], list(map(solve, meshes)))


@pytest.mark.parametrize("family", PLANE)
@pytest.mark.parametrize("step", [0, slow(1), slow(2), slow(3)])
@pytest.mark.parametrize(
    ("solve", "lowest", "orders"),
    [
        (poisson, 1, lambda p: [p + 1, p]),
        (darcy, 0, lambda p: [p + 1] * 3),
        (lambda mesh, p, u: stokes(mesh, p, u, u)[:3], 2, lambda p: [p + 1, p, p]),
        (plate, 2, lambda p: [min(p + 1, 2 * p - 2), p, p - 1]),
    ],
    ids=["nonconforming", "hdiv", "divfree", "c1"],
)
def test_optimal_rates_on_polygons(solve, lowest, orders, step, family):
    p = lowest + step
    found = rates(lambda mesh: solve(mesh, p, SMOOTH), family, (5, 8, 12))
    assert (found > np.array(orders(p)) - 0.3).all(), found


@pytest.mark.parametrize("family", ["voronoi3", "nonconvex3", "hanging3"])
@pytest.mark.parametrize("p", [1, slow(2)])
def test_optimal_rates_on_polyhedra(p, family):
    u = SMOOTH + " + sin(2*z + x)"
    found = rates(lambda mesh: poisson(mesh, p, u) + darcy(mesh, p - 1, u), family, (3, 6))
    assert (found > np.array([p + 1, p, p, p, p]) - 0.2).all(), found


@pytest.mark.parametrize("width", [1e-1, slow(1e-2), 1e-3, slow(1e-4), 1e-5, slow(1e-6), 1e-7])
def test_thin_cells_do_no_harm_or_are_warned_of(width):
    x = np.linspace(0, 1, 7)

    def layered(y):
        return transformed(vem.from_skfem(skfem.MeshQuad.init_tensor(x, y)), rotation(0.3))

    plain, thin = layered(x), layered(np.sort(np.r_[x, x[1:-1] + width / 6]))
    for solve, safe in [
        (lambda mesh: poisson(mesh, 2, SMOOTH)[1], 0),
        (lambda mesh: darcy(mesh, 1, SMOOTH)[0], 0),
        (lambda mesh: stokes(mesh, 2, SMOOTH, SMOOTH)[1], 1e-5),
        (lambda mesh: plate(mesh, 2, SMOOTH)[2], 1e-5),
        (lambda mesh: plate(mesh, 3, SMOOTH)[2], 1e-3),
        (lambda mesh: plate(mesh, 5, SMOOTH)[2], 1e-1),
    ]:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", vem.AccuracyWarning)
            error = solve(thin)
        if caught:
            assert width < safe
            assert "times as long as it is thick" in str(caught[0].message)
        else:
            assert error < 1.5 * solve(plain)
