import numpy as np
import pytest
from hypothesis import given, settings
from scipy.optimize import linprog

import skfem_vem as vem
from tests.meshes import L, U, any_mesh, seeds, single_cell
from tests.solids import any_solid


def test_known_shapes():
    square, cube = vem.generate.squares(2).quality(), vem.generate.cubes(1).quality()
    assert (square.rho, square.facet_size[0]) == pytest.approx((8**-0.5, 2**-0.5))
    ratios = [cube.star_radius, cube.facet_size, cube.face_star_radius, cube.edge_size]
    assert np.ravel(ratios) == pytest.approx([12**-0.5, (2 / 3) ** 0.5, 8**-0.5, 2**-0.5])
    assert single_cell(L).quality().star_radius == pytest.approx([0.5 / 8**0.5])
    assert "1 cells are not star-shaped" in str(single_cell(U).quality())


@pytest.mark.parametrize("make", [any_mesh, any_solid])
@settings(max_examples=12)
@given(seeds)
def test_star_radius_agrees_with_scipy(make, seed):
    mesh = make(np.random.default_rng(seed))
    for cell, ratio in enumerate(mesh.quality().star_radius):
        sides, facets = np.nonzero(mesh.f2t == cell)
        normals = mesh.facet_normals[:, facets] * (1 - 2 * sides)
        levels = (normals * mesh.facet_centroids[:, facets]).sum(axis=0)
        best = linprog(
            [0] * mesh.dim() + [-1], np.c_[normals.T, 1 + 0 * levels], levels, bounds=(None, None)
        )
        assert ratio == pytest.approx(max(-best.fun, 0) / mesh.diameters[cell], abs=1e-7)
