"""The adaptive experiments of the paper."""

import numpy as np
import pytest

import skfem_vem as vem
from tests.manufactured import rate
from tests.marks import slow


def run(case, degree, **options):
    return vem.adapt(case.problem, case.mesh, degree, exact=case.exact, progress=False, **options)


def assert_optimal(history, degree):
    late = history.dofs > history.dofs[-1] / 5
    for values in (history.errors, history.estimates):
        assert rate(history.dofs[late], values[late]) == pytest.approx(degree / 2, rel=0.15)
    effectivities = (history.estimates / history.errors)[late]
    assert 2 < effectivities.min() <= effectivities.max() < 10


def assert_near(history, dofs, error, estimate, tolerance):
    """Compare with an independent implementation, at its number of dofs."""
    for values, expected in [(history.errors, error), (history.estimates, estimate)]:
        ours = np.exp(np.interp(np.log(dofs), np.log(history.dofs), np.log(values)))
        assert ours == pytest.approx(expected, rel=tolerance)


@pytest.mark.parametrize(
    ("degree", "budget", "independent"),
    [
        (1, 8000, (966, 0.185, 0.884)),
        slow(2, 15000, (1913, 0.0556, 0.241)),
        slow(3, 25000, (2089, 0.0331, 0.144)),
    ],
)
def test_lshape(degree, budget, independent):
    history = run(vem.cases.lshape_gaussian(), degree, max_dofs=budget, form="skew")
    assert_optimal(history, degree)
    assert_near(history, *independent, tolerance=0.02)


@pytest.mark.parametrize(("degree", "budget"), [slow(1, 20000), slow(2, 30000), slow(3, 40000)])
def test_interior_layer(degree, budget):
    assert_optimal(run(vem.cases.interior_layer(), degree, max_dofs=budget), degree)


@pytest.mark.parametrize("max_hanging", [None, slow(1)])
def test_aligned_kellogg(max_hanging):
    history = run(vem.cases.kellogg(0.4), 1, theta=0.6, max_dofs=20000, max_hanging=max_hanging)
    assert_optimal(history, 1)
    present = {name for name, values in history.terms.items() if values.any()}
    assert present == {"facet_residual", "stabilization", "dirichlet_oscillation"}
    if max_hanging is None:
        # Many cells tie here, and how ties are marked moves the error by some 3%.
        assert_near(history, 1378, 0.0622, 0.49, tolerance=0.05)


def test_unaligned_kellogg():
    history = run(vem.cases.kellogg(2 * np.sqrt(2) / 5), 1, theta=0.6, max_dofs=2000)
    # Quadrature across the jumps differs between any two implementations.
    assert_near(history, 1300, 0.140, 1.22, tolerance=0.1)
