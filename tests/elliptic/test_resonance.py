"""The warning about a negative reaction that is nearly an eigenvalue."""

import itertools
import warnings

import numpy as np
import pytest

import skfem_vem as vem
from tests.marks import slow

generate = vem.generate


def resonates(problem, mesh, degree):
    with warnings.catch_warnings(record=True, action="always") as caught:
        vem.solve(problem, mesh, degree)
    return any("resonance" in str(each.message) for each in caught)


@pytest.mark.parametrize(
    ("mesh", "data", "eigenvalue"),
    [
        (generate.hexagons(6), {}, 2),
        (generate.hexagons(6), {}, 5),  # a mode that the even source does not excite
        (generate.hexagons(6), {"neumann": 0}, 1),
        (generate.hexagons(6), {"diffusion": 1e-9}, 2e-9),
        (generate.hexagons(6).scaled(1e4), {}, 2e-8),
        (generate.voronoi(36), {"periodic": [("left", "right"), ("bottom", "top")]}, 4),
        slow(generate.cubes(3), {}, 3),
    ],
)
def test_it_comes_near_an_eigenvalue_and_only_there(mesh, data, eigenvalue):
    problems = [
        vem.Problem(reaction=-part * eigenvalue * np.pi**2, source=1.0, **data)
        for part in (0.95, 0.998, 1.002, 1.05)
    ]
    assert [resonates(problem, mesh, 3) for problem in problems] == [False, True, True, False]


def test_it_tells_the_distance():
    with pytest.warns(vem.AccuracyWarning, match=r"changed by 0\.5%"):
        vem.solve(vem.Problem(reaction=-2 * np.pi**2 / 1.005, source=1.0), generate.squares(6), 3)


def test_a_coarse_mesh_warns_though_its_own_eigenvalue_is_further_off():
    with pytest.warns(vem.AccuracyWarning, match="Refine the mesh"):
        vem.solve(vem.Problem(reaction=-2 * np.pi**2, source=1.0), generate.squares(6))


@pytest.mark.slow
def test_resolved_waves_get_no_false_alarm():
    spectrum = np.pi**2 * np.array(
        [i * i + j * j for i, j in itertools.product(range(1, 15), repeat=2)]
    )
    mesh, squares = generate.squares(12), np.random.default_rng(0).uniform(1, 1000, 60)
    distances = np.abs(spectrum[:, None] / squares - 1).min(axis=0)
    warned = np.array([resonates(vem.Problem(reaction=-k, source=1.0), mesh, 5) for k in squares])
    assert (distances[warned] < 0.01).all()
    assert warned.mean() < 0.1


def test_other_problems_are_not_searched(monkeypatch):
    monkeypatch.setattr("skfem_vem.elliptic.resonance.mass_matrix", None)
    assert not resonates(vem.Problem(reaction=lambda x: x[0], source=1.0), generate.squares(3), 1)


def test_a_dual_problem_is_not_searched(monkeypatch):
    solution = vem.solve(vem.Problem(reaction=-5.0, source=1.0), generate.squares(4), 2)
    monkeypatch.setattr("skfem_vem.elliptic.resonance.mass_matrix", None)
    assert not vem.enclose(solution, vem.Integral()).is_guaranteed
