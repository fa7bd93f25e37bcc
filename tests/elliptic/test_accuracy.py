"""Patch tests, rates of convergence, and invariance."""

import numpy as np
import pytest
import skfem
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from skfem.models import laplace, unit_load

import skfem_vem as vem
from tests.manufactured import manufactured, patch_error, rate
from tests.marks import slow
from tests.meshes import SPIRAL, U, any_mesh, renumbered, rotation, seeds, single_cell, transformed

TURNED = rotation(0.5)


@pytest.mark.parametrize("degree", range(1, 11))
def test_patch_on_nonconvex_cells(degree):
    assert patch_error(transformed(vem.generate.nonconvex(3), TURNED), degree) < 1e-8
    assert patch_error(single_cell(U), degree) < 1e-8


@pytest.mark.parametrize(
    "matrix",
    [TURNED @ np.diag([1, 0.01]), 1e-9 * TURNED, 1e6 * TURNED],
    ids=["thin", "tiny", "huge"],
)
@pytest.mark.parametrize("degree", [1, 2, 6])
def test_patch_on_distorted_meshes(matrix, degree):
    for mesh in (vem.generate.nonconvex(3), single_cell(U), single_cell(SPIRAL).refined()):
        assert patch_error(transformed(mesh, matrix), degree) < 1e-8


def test_patch_at_map_coordinates():
    mesh = transformed(vem.generate.voronoi(30), 100 * TURNED, (5e5, 5e6))
    assert patch_error(mesh, 3) < 1e-8


@given(seeds, st.integers(1, 5))
def test_patch_on_any_refined_mesh(seed, degree):
    random = np.random.default_rng(seed)
    assert patch_error(any_mesh(random).refined([0]).refined([0, 1]), degree) < 1e-8


def test_monomials_warn_where_they_fail():
    assert patch_error(vem.generate.nonconvex(3), 6, moments="monomial") < 1e-8
    thin = transformed(vem.generate.nonconvex(3), TURNED @ np.diag([1, 0.01]))
    with pytest.warns(vem.AccuracyWarning, match="orthonormal"):
        assert patch_error(thin, 4, moments="monomial") > 1e-6


def test_lowest_order_on_triangles_is_scikit_fems():
    triangles = skfem.MeshTri.init_circle(2)
    basis = skfem.Basis(triangles, skfem.ElementTriP1())
    system = skfem.condense(laplace.assemble(basis), unit_load.assemble(basis), D=basis.get_dofs())
    ours = vem.solve(vem.Problem(source=1), vem.MeshPolygon(triangles.p, triangles.t.T))
    assert_allclose(ours.x, skfem.solve(*system), atol=1e-13)


SMOOTH = "sin(2*x + 1)*cos(3*y) + exp(x)*y"
TENSOR = [["2 + y**2", "sin(x*y)/2"], ["sin(x*y)/2", "1 + exp(x)/2"]]
WIND = ["cos(x)*exp(y)", "exp(x)*sin(y)"]
MIXED = {"neumann": ["right"], "robin": {"top": "1 + x", "bottom": 2}}
KINDS = {
    "poisson": ({}, {}),
    "scalar": ({"kappa": "2 + sin(x + 2*y)"}, {}),
    "tensor": ({"kappa": TENSOR}, {}),
    "reaction": ({"gamma": "5*cos(4*x*y)"}, {}),
    "supg": ({"beta": WIND}, {}),
    "skew": ({"beta": WIND}, {"form": "skew"}),
    "direct": ({"beta": WIND}, {"form": "direct"}),
    "neumann": ({"kappa": TENSOR, "neumann": ["left", "top"]}, {}),
    "robin": ({"robin": dict.fromkeys(["left", "right", "bottom", "top"], "1 + x*y")}, {}),
    "all_skew": ({"kappa": TENSOR, "beta": WIND, "gamma": "1 + x", **MIXED}, {"form": "skew"}),
    "all_direct": (
        {"kappa": TENSOR, "beta": WIND, "gamma": "1 + x", **MIXED},
        {"form": "direct", "moments": "monomial"},
    ),
}


def assert_optimal(problem, exact, meshes, degree, **options):
    solutions = [vem.solve(problem, mesh, degree, **options) for mesh in meshes]
    errors = [solution.error(exact) for solution in solutions]
    sizes = [np.sqrt(mesh.nelements) for mesh in meshes]
    assert rate(sizes, [error.h1 for error in errors]) == pytest.approx(degree, abs=0.15)
    assert rate(sizes, [error.energy for error in errors]) == pytest.approx(degree, abs=0.15)
    assert rate(sizes, [error.l2 for error in errors]) == pytest.approx(degree + 1, abs=0.25)
    estimates = [vem.estimate(solution).total for solution in solutions]
    assert rate(sizes, estimates) == pytest.approx(degree, abs=0.15)


@pytest.mark.parametrize("degree", [1, 2, slow(3), slow(4)])
@pytest.mark.parametrize("kind", KINDS)
def test_rates(kind, degree):
    coefficients, options = KINDS[kind]
    meshes = [vem.generate.nonconvex(n) for n in (24, 48)]
    assert_optimal(*manufactured(SMOOTH, **coefficients), meshes, degree, **options)


@pytest.mark.parametrize("degree", [1, 2, 3, 4])
def test_rates_on_voronoi_cells(degree):
    meshes = [vem.generate.voronoi(count) for count in (100, 800)]
    assert_optimal(*manufactured(SMOOTH, **KINDS["all_skew"][0]), meshes, degree)


@pytest.mark.parametrize("degree", [1, 2, 3, 4])
@pytest.mark.parametrize("given_as", ["subdomains", "cells", "function"])
def test_rates_across_a_material_interface(given_as, degree):
    def kappa(x):
        return np.where(x[0] < 0.5, 1.0, 10.0)

    def wind(x):  # its normal component jumps too
        return np.where(x[0] < 0.5, 1.0, 3.0) * np.array([[1], [0]])

    def value(x):
        return np.sin(3 * x[0] - 1.5) * np.exp(x[1]) / kappa(x) + np.cos(2 * x[1])

    def gradient(x):
        wave = np.array([3 * np.cos(3 * x[0] - 1.5), np.sin(3 * x[0] - 1.5)]) * np.exp(x[1])
        return wave / kappa(x) - np.array([[0], [2]]) * np.sin(2 * x[1])

    def source(x):
        diffusive = 8 * np.sin(3 * x[0] - 1.5) * np.exp(x[1]) + 4 * kappa(x) * np.cos(2 * x[1])
        return diffusive + (wind(x) * gradient(x)).sum(axis=0)

    halves = {"soft": lambda x: x[0] < 0.5, "hard": lambda x: x[0] > 0.5}
    figures = []
    for n in (24, 48):
        mesh = vem.generate.squares(n).with_subdomains(halves)
        data = {
            "subdomains": ({"soft": 1, "hard": 10 * np.eye(2)}, {"soft": (1, 0), "hard": (3, 0)}),
            "cells": (vem.PerCell(kappa(mesh.centroids)), vem.PerCell(wind(mesh.centroids).T)),
            "function": (kappa, wind),
        }[given_as]
        solution = vem.solve(vem.Problem(*data, source=source, dirichlet=value), mesh, degree)
        error = solution.error(vem.ExactSolution(value, gradient))
        figures.append([error.h1, error.l2, vem.estimate(solution).total])
    assert_allclose(np.log2(np.divide(*figures)), [degree, degree + 1, degree], atol=0.15)


def test_norms_of_a_known_function():
    problem = vem.Problem(diffusion=np.diag([2, 3]), convection=lambda x: (x[0], 0), reaction=5.5)
    zero = vem.solve(problem, vem.generate.hexagons(3))
    error = zero.error(vem.ExactSolution(lambda x: x[0] + 2 * x[1], (1, 2)))
    assert_allclose([error.l2**2, error.h1**2, error.energy**2], [8 / 3, 5, 14 + 5 * 8 / 3])


@given(seeds, st.integers(1, 3))
def test_rotation_scaling_and_renumbering_change_nothing(seed, degree):
    random = np.random.default_rng(seed)
    turn, scale = rotation(random.uniform(0, 7)), 10 ** random.uniform(-9, 6)

    def results(mesh, turn, scale):
        def back(x):
            return turn.T @ x / scale

        problem = vem.Problem(
            diffusion=turn @ [[2, 0.5], [0.5, 1]] @ turn.T,
            reaction=lambda x: (1 + back(x)[0] ** 2) / scale**2,
            source=lambda x: np.exp(back(x)[1]) / scale**2,
            dirichlet=lambda x: np.sin(back(x)[0]),
        )
        solution = vem.solve(problem, mesh, degree)
        return np.array([solution(mesh.centroids), vem.estimate(solution).indicators])

    mesh = vem.generate.voronoi(15, lloyd=1, seed=seed).refined([0])
    image, order = renumbered(transformed(mesh, scale * turn), random)
    assert_allclose(results(image, turn, scale), results(mesh, np.eye(2), 1)[:, order], rtol=1e-6)


# The skew form projects beta u, which jumps too, so it can promise only first order.
@pytest.mark.parametrize(("form", "order"), [("skew", 1), ("direct", 1.8), ("supg", 1.8)])
@pytest.mark.parametrize("degree", [1, 2])
def test_convection_that_jumps_inside_cells(form, order, degree):
    def speed(x):
        return 5.0 * (x[0] + 0.2 * x[1] > 0.43)

    case = vem.cases.sine()
    problem = vem.Problem(
        convection=lambda x: (speed(x), 0),
        source=lambda x: case.problem.source(x) + speed(x) * case.exact.gradient(x)[0],
    )
    sizes = (8, 16, 32, 64)
    errors = [
        vem.solve(problem, vem.generate.squares(n), degree, form=form).error(case.exact)
        for n in sizes
    ]
    assert rate(sizes, [error.l2 for error in errors]) > order
