"""Discrete solutions as the data of a problem."""

import gc
import weakref

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import skfem_vem as vem


@pytest.mark.parametrize("mesh", [vem.generate.nonconvex(3), vem.generate.voronoi(6, dim=3)])
@pytest.mark.parametrize("degree", [1, 2])
def test_a_steady_state_stays_however_short_the_step(mesh, degree):
    def steady(x):
        return x[0] * x[1] ** (degree - 1)

    old, dt = vem.solve(vem.Problem(dirichlet=steady), mesh, degree), 1e-5
    problems = [
        vem.Problem(diffusion=dt, reaction=1.0, source=old, dirichlet=old),
        vem.Problem(reaction=1 / dt, source=lambda x: old(x) / dt, dirichlet=steady),
    ]
    for problem, target in zip(problems * 2, [mesh, mesh, *[mesh.refined([0])] * 2], strict=True):
        new = vem.solve(problem, target, degree)
        assert_allclose(new.x, new.basis.dofs_of(steady), atol=1e-11)
        assert vem.estimate(new).total < 1e-8


@pytest.mark.parametrize(("degree", "tolerance"), [(1, 0.02), (2, 2e-4)])
def test_many_short_steps_decay_at_the_right_rate(degree, tolerance):
    mesh, dt = vem.generate.squares(12), 2e-4
    u = vem.solve(
        vem.Problem(source=lambda x: 2 * np.pi**2 * np.sin(np.pi * x).prod(axis=0)), mesh, degree
    )
    start = u((0.4, 0.3))
    for _ in range(50):
        u = vem.solve(vem.Problem(diffusion=dt, reaction=1.0, source=u), mesh, degree)
    assert u((0.4, 0.3)) / start == pytest.approx((1 + 2 * np.pi**2 * dt) ** -50, rel=tolerance)


def test_a_function_may_call_a_solution_anywhere_and_for_its_gradient():
    mesh = vem.generate.hexagons(3)
    old = vem.solve(vem.Problem(dirichlet=lambda x: x[0] * x[1]), mesh, 2)
    for given, expected in [
        (lambda x: old(x[::-1] / 2), lambda x: x[0] * x[1] / 4),
        (lambda x: old.gradient(x)[0], lambda x: x[1]),
    ]:
        assert_allclose(old.basis.dofs_of(given), old.basis.dofs_of(expected), atol=1e-13)


@pytest.mark.parametrize(
    "source", [lambda u: u, lambda u: {"all": u}, lambda u: u.detached().__call__]
)
def test_a_step_does_not_keep_those_before_it_alive(source):
    mesh = vem.generate.squares(2).with_subdomains({"all": lambda x: True})
    u = vem.solve(vem.Problem(source=1.0), mesh)
    first = weakref.ref(u.basis)
    for _ in range(2):
        u = vem.solve(vem.Problem(reaction=1.0, source=source(u)), mesh)
    gc.collect()
    assert first() is None


def test_a_source_that_has_come_to_call_the_new_step_is_reported():
    u = vem.solve(vem.Problem(source=1.0), vem.generate.squares(2))
    u = vem.solve(vem.Problem(source=lambda x: u(x)), u.mesh)
    with pytest.warns(vem.AccuracyWarning, match="this very solution"):
        vem.estimate(u)


def test_marking_for_coarsening():
    assert_array_equal(vem.mark_for_coarsening([1, 0, 50, 2, 47], 0.2), [0, 1, 3])
    assert_array_equal(vem.mark_for_coarsening([1, 2, 2, 95], 0.2), [0])  # the tie stays together
    assert_array_equal(vem.mark_for_coarsening([0, 0, 0]), [0, 1, 2])
    with pytest.raises(vem.ProblemError, match="non-negative"):
        vem.mark_for_coarsening([-1.0])
