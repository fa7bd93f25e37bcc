"""Solutions on domains with curved boundaries and interfaces."""

import numpy as np
import pytest
from skfem import Functional
from skfem.helpers import dot

import skfem_vem as vem
from tests import curved
from tests.marks import slow

SMOOTH = vem.ExactSolution(
    lambda x: np.exp(x[0]) * np.sin(2 * x[1]),
    lambda x: np.exp(x[0]) * np.array([np.sin(2 * x[1]), 2 * np.cos(2 * x[1])]),
)


def source(x):
    return 3 * SMOOTH.value(x)


def radial(x):
    return (SMOOTH.gradient(x) * x).sum(axis=0) / np.hypot(*x)


def on_disc():
    # Its data is right only on the circle, so that no polygon could pass.
    problem = vem.Problem(source=source, dirichlet=lambda x: SMOOTH.value(x / np.hypot(*x)))
    return problem, curved.disc(1), SMOOTH


def on_annulus():
    exchange = (2.0, lambda x: radial(x) + 2 * SMOOTH.value(x))
    given = {"neumann": {"inner": lambda x: -radial(x)}, "robin": {"outer": exchange}}
    return vem.Problem(source=source, **given), curved.annulus(12, layers=1), SMOOTH


def across_inclusion():
    """The solution is (r^2 - 1/4) SMOOTH / kappa."""

    def value(x):
        return ((x**2).sum(axis=0) - 0.25) * SMOOTH.value(x)

    def gradient(x):
        return ((x**2).sum(axis=0) - 0.25) * SMOOTH.gradient(x) + 2 * x * SMOOTH.value(x)

    def load(x):
        return 3 * value(x) - 4 * (SMOOTH.value(x) + (x * SMOOTH.gradient(x)).sum(axis=0))

    pieces = ({"fibre": lambda x, f=f: 10 * f(x), "matrix": f} for f in (value, gradient))
    problem = vem.Problem({"fibre": 0.1, "matrix": 1}, source=load, dirichlet=value)
    return problem, curved.inclusion(0.5, 1), vem.ExactSolution(*pieces)


@pytest.mark.parametrize("degree", [1, 3, slow(2), slow(4), slow(5), slow(6)])
@pytest.mark.parametrize("case", [on_disc, on_annulus, across_inclusion])
def test_the_error_and_its_estimate_fall_at_the_optimal_rate(case, degree):
    problem, mesh, exact = case()
    meshes = [mesh.refined(n) for n in ((1, 2) if degree < 4 else (2, 3))]
    # At degree 6, the error would be less than what multigrid leaves.
    solutions = [vem.solve(problem, each, degree, solver="direct") for each in meshes]
    errors = np.array([each.error(exact).h1 for each in solutions])
    ratios = [vem.estimate(each, weighted=True).total for each in solutions] / errors
    assert np.log2(errors[0] / errors[1]) > degree - 0.3
    assert ratios[1] == pytest.approx(ratios[0], rel=0.3)


def test_the_estimate_follows_the_true_error_on_a_disc():
    exact = vem.ExactSolution(lambda x: (1 - (x**2).sum(axis=0)) / 4, lambda x: -x / 2)
    options = {"exact": exact, "theta": 0.8, "max_dofs": 2000, "progress": False}
    history = vem.adapt(vem.Problem(source=1.0), curved.disc(1), 1, **options)
    assert (history.errors < history.estimates).all()
    assert history.errors[-1] < history.errors[0] / 5


@pytest.mark.parametrize("mesh", [curved.annulus(), curved.wavy(), curved.inclusion().refined([5])])
def test_forms_get_the_true_normals(mesh):
    """Gauss's theorem for the field x holds on every cell only with those."""
    outward = Functional(lambda w: dot(w.x, w.n))
    basis = vem.FacetBasis(mesh, vem.ElementVEM(2))
    assert outward.assemble(basis) == pytest.approx(2 * mesh.measures.sum(), rel=1e-12)


def test_the_normals_of_a_circle_point_along_its_radii():
    mesh = curved.inclusion(0.4)
    misfit = Functional(lambda w: ((w.n - w.x / 0.4) ** 2).sum(axis=0))
    basis = vem.FacetBasis(mesh, vem.ElementVEM(1), facets=mesh.facets_around("fibre"))
    assert misfit.assemble(basis) < 1e-26
