"""An answer is right, or comes with a warning; and an ordinary problem brings none."""

import warnings
from unittest.mock import Mock

import numpy as np
import pytest

import skfem_vem as vem
from skfem_vem.linalg import direct, iterative
from tests.meshes import rotation, transformed


def value_or_warning(problem, mesh, degree, point, cause):
    """Return the solution at a point, or None if there is a warning, which must name the cause."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        value = vem.solve(problem, mesh, degree)(point)
    assert all(cause in str(each.message) for each in caught)
    return None if caught else value


def wave(axis):
    return lambda x: np.pi**2 * np.sin(np.pi * x[axis])


@pytest.mark.parametrize("degree", [1, 2, 3])
@pytest.mark.parametrize("mesh", [vem.generate.voronoi(256), vem.generate.random_quads(14)])
def test_anisotropy_over_its_decades(mesh, degree):
    for power in np.arange(0, 8.1, 0.5):
        ends = {"top": 0, "bottom": 0}
        problem = vem.Problem(np.diag([10**power, 1]), source=wave(1), dirichlet=ends)
        value = value_or_warning(problem, mesh, degree, (0.5, 0.5), "anisotropy")
        assert value == pytest.approx(1, abs=0.05) or (value is None and power > 1.5)


@pytest.mark.parametrize("degree", [1, 2])
def test_thin_prisms_over_their_decades(degree):
    base = vem.generate.voronoi(64)
    problem = vem.Problem(source=wave(0), dirichlet={"left": 0, "right": 0})
    for height in 10 ** np.arange(-0.5, -5.1, -0.5):
        mesh = vem.generate.extrude(base, 2, height=height)
        value = value_or_warning(problem, mesh, degree, (0.5, 0.5, height / 2), "aspect ratio")
        assert value == pytest.approx(1, abs=0.06) or (value is None and height < 0.05)


def test_cells_along_the_axes_of_the_anisotropy_bring_no_warning():
    turn = rotation(0.4)
    mesh = transformed(vem.generate.squares(16), turn)
    sides = {"ends": lambda x: np.abs((turn.T @ x)[1] - 0.5) > 0.5 - 1e-9}
    kappa = turn @ np.diag([1e6, 1]) @ turn.T
    problem = vem.Problem(kappa, source=lambda x: wave(1)(turn.T @ x), dirichlet={"ends": 0})
    solution = vem.solve(problem, mesh.with_boundaries(sides))
    assert solution(turn @ (0.5, 0.5)) == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize(
    ("mesh", "degree"),
    [(vem.generate.squares(32), 1), (vem.generate.squares(8), 3), (vem.generate.cubes(16), 1)],
    ids=["squares", "degree 3", "multigrid"],
)
@pytest.mark.parametrize("contrast", [1e4, 1e6, 1e8, 1e9, 1e10, 1e11])
def test_a_good_conductor_keeps_its_level(mesh, degree, contrast):
    diffusion = vem.PerCell(np.where(abs(mesh.centroids[0] - 0.5) < 0.25, contrast, 1))
    problem = vem.Problem(diffusion, dirichlet={"left": 300, "right": 301})
    middle = np.full(mesh.dim(), 0.5)
    assert vem.solve(problem, mesh, degree)(middle) == pytest.approx(300.5, abs=1e-4)


@pytest.mark.parametrize("weak", [1e-4, 1e-6, 1e-8, 1e-10])
def test_a_weak_robin_condition_fixes_the_level(weak):
    problem = vem.Problem(source=4 * weak, robin=(weak, 300 * weak))
    solution = vem.solve(problem, vem.generate.voronoi(300), 2)
    assert solution((0.5, 0.5)) == pytest.approx(301, abs=1e-4)


def well(x, center, width):
    return np.exp(-((x - center) ** 2).sum(axis=0) / width**2) / (np.pi**0.5 * width) ** len(x)


@pytest.mark.filterwarnings("ignore:The quadrature misses")
@pytest.mark.parametrize("mesh", [vem.generate.voronoi(200), vem.generate.cubes(5)])
@pytest.mark.parametrize("width", [0.08, 0.04, 0.02])
def test_wells_must_balance_however_narrow(mesh, width):
    def wells(part):
        return vem.Problem(
            source=lambda x: well(x, 0.27, width) - part * well(x, 0.7, width), neumann=0
        )

    solution = vem.solve(wells(1), mesh)
    assert solution(np.full(mesh.dim(), 0.27)) > 0 > solution(np.full(mesh.dim(), 0.7))
    for part in (0.8, 0.95):
        with pytest.raises(vem.ProblemError, match="incompatible"):
            vem.solve(wells(part), mesh)


@pytest.mark.parametrize("sides", [12, 24, 60, 200, 1000])
def test_data_that_balance_on_the_disc_are_solved_on_its_polygons(sides):
    angles = np.arange(sides) * 2 * np.pi / sides
    coarse = vem.generate.voronoi(40, np.c_[np.cos(angles), np.sin(angles)])
    for mesh in (coarse, coarse.refined()):
        value = value_or_warning(vem.Problem(source=4, neumann=-2), mesh, 2, (0, 0), "curved")
        assert value == pytest.approx(0.5, abs=2e-3) or (value is None and sides < 60)
        with pytest.raises(vem.ProblemError, match="incompatible"):
            vem.solve(vem.Problem(source=4 + 200 / sides**2, neumann=-2), mesh, 2)


@pytest.mark.parametrize(
    ("mesh", "maker"),
    [
        (vem.generate.squares(8), (direct, "lu_factors")),
        (vem.generate.cubes(16), (iterative, "Multigrid")),
    ],
    ids=["factors", "multigrid"],
)
def test_the_level_is_restored_with_the_same_solver(monkeypatch, mesh, maker):
    monkeypatch.setattr(*maker, spy := Mock(wraps=getattr(*maker)))
    diffusion = vem.PerCell(np.where(abs(mesh.centroids[0] - 0.5) < 0.25, 1e8, 1))
    solution = vem.solve(vem.Problem(diffusion, dirichlet={"left": 300, "right": 301}), mesh)
    assert solution(np.full(mesh.dim(), 0.5)) == pytest.approx(300.5, abs=1e-6)
    assert spy.call_count == 1
