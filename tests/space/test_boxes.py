import numpy as np
import pytest
from numpy.testing import assert_allclose

import skfem_vem as vem
from skfem_vem.space import boxes
from skfem_vem.space.polynomials import orthonormal_basis
from skfem_vem.support.arrays import groups


def with_a_moved_vertex(shift):
    mesh = vem.generate.squares(4)
    points = mesh.p.copy()
    points[0, 12] += shift
    return vem.MeshPolygon(points, [mesh.cell(k) for k in range(16)])


@pytest.mark.parametrize(
    ("mesh", "computed"),
    [
        (vem.generate.squares(2).refined([0]).scaled((3, 0.125)), 0),
        (vem.generate.cubes(2).refined([0]).scaled((1, 2, 0.5)), 0),
        (with_a_moved_vertex(0.1), 4),
        (with_a_moved_vertex(1e-11), 4),
        (vem.generate.squares(3).scaled(1e-7).translated((0.7, 0.3)), None),
    ],
)
def test_boxes_get_the_basis_that_would_be_computed(mesh, computed, monkeypatch):
    counts = []

    def counting(offsets, *others):
        counts.append(len(offsets))
        return orthonormal_basis(offsets, *others)

    monkeypatch.setattr(boxes, "orthonormal_basis", counting)
    for cells in groups(mesh.cell_types):
        rule = mesh.cell_rule(cells, 8)
        ours = boxes.cell_bases(mesh, cells, rule, 4)(rule.offsets)
        assert_allclose(
            ours, orthonormal_basis(rule.offsets, rule.weights, 4)(rule.offsets), atol=1e-12
        )
    assert computed is None or np.sum(counts) == computed
