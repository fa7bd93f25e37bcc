"""The warning that refinement goes to the corners of a faceted curve."""

import numpy as np
import pytest

import skfem_vem as vem
from skfem_vem.adaptivity.faceted import faceted_curves
from tests import curved
from tests.marks import slow

HEATED = vem.Problem(source=1.0)


def refine(problem, mesh, degree, max_dofs):
    return vem.adapt(problem, mesh, degree, theta=0.7, max_dofs=max_dofs, progress=False)


@pytest.mark.parametrize(
    ("problem", "mesh", "degree", "max_dofs", "cure"),
    [
        (HEATED, curved.disc(2).straightened(), 2, 3000, "with_curves"),
        slow(
            vem.Problem({"fibre": 10, "matrix": 1}, dirichlet=lambda x: x[0]),
            curved.inclusion(0.5, 2).straightened().scaled(1e-4),
            *(3, 8000, "with_curves"),
        ),
        (
            vem.Problem(source=1.0, dirichlet={"inner": 0}),
            vem.generate.extrude(curved.annulus(9, layers=1).straightened(), 1),
            *(2, 5000, "stay flat in 3D"),
        ),
    ],
)
def test_it_is_said_once(problem, mesh, degree, max_dofs, cure):
    with pytest.warns(vem.AccuracyWarning, match=f"faceted curve.*{cure}") as caught:
        refine(problem, mesh, degree, max_dofs)
    assert len(caught) == 1


def test_a_true_curve_gives_the_true_answer():
    assert refine(HEATED, curved.disc(2), 2, 1500).solution((0, 0)) == pytest.approx(0.25, abs=1e-6)


@pytest.mark.parametrize("where", ["along the rim", "at two corners"])
def test_other_reasons_to_refine_at_the_curve_are_not_blamed_on_it(where):
    mesh = first = curved.disc(2).straightened()
    for _ in range(5):
        cells = mesh.f2t[0, facets := mesh.boundary_facets()]
        at_poles = (np.abs(mesh.p[1, mesh.facets[:, facets]]) > 1 - 1e-9).any(axis=0)
        mesh = mesh.refined(np.unique(cells if where == "along the rim" else cells[at_poles]))
    assert not faceted_curves(first, mesh)
