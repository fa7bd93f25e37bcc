"""Values on a grid that reaches beyond the mesh."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import skfem_vem as vem
from tests import curved


@pytest.mark.parametrize(
    ("mesh", "is_inside"),
    [
        (vem.generate.hexagons(3), lambda x: (np.abs(x - 0.5) < 0.5).all(axis=0)),
        (vem.generate.cubes(2), lambda x: (np.abs(x - 0.5) < 0.5).all(axis=0)),
        (curved.annulus(16), lambda x: np.abs(np.hypot(*x) - 1.5) < 0.5),
    ],
)
@pytest.mark.parametrize("outside", [np.nan, -7])
def test_points_outside_get_the_given_value(mesh, is_inside, outside):
    solution = vem.solve(
        vem.Problem(dirichlet=lambda x: 2 * x[1]), mesh, 4 if mesh.dim() == 2 else 1
    )
    x = np.array(np.meshgrid(*[np.linspace(-2.1, 2.2, 17)] * mesh.dim()))
    slopes = np.multiply.outer(2 * np.eye(mesh.dim())[1], np.ones(x.shape[1:]))
    assert_allclose(solution(x, outside), np.where(is_inside(x), 2 * x[1], outside), atol=1e-3)
    assert_allclose(
        solution.gradient(x, outside=outside), np.where(is_inside(x), slopes, outside), atol=1e-2
    )


def test_single_points_no_points_and_bad_values():
    solution = vem.solve(vem.Problem(dirichlet=1.0), vem.generate.squares(2))
    assert solution((3, 3), outside=0.5) == 0.5
    assert solution((0.3, 0.3), outside=0.5) == pytest.approx(1)
    assert solution.gradient((3, 3), outside=4).tolist() == [4, 4]
    assert solution(np.zeros((2, 0)), outside=0).shape == (0,)
    with pytest.raises(vem.MeshError, match=r"outside=np\.nan"):
        solution((3, 3))
    with pytest.raises(vem.ProblemError, match="outside must be a number"):
        solution((3, 3), outside="nan")


def test_a_solution_on_a_part_of_the_domain_serves_as_data():
    part = vem.solve(vem.Problem(dirichlet=1.0), vem.generate.squares(2).scaled(0.5))
    problem = vem.Problem(source=lambda x: part(x, outside=0), robin=(1.0, 0.0))
    total = sum(map(vem.solve(problem, vem.generate.squares(4)).flux, part.mesh.boundaries))
    assert total == pytest.approx(-0.25)
