import os

import numpy as np
import pytest

import skfem_vem as vem
from tests.curved import inclusion
from tests.curved_fuzz import KINDS, cut_and_join, refine_and_coarsen

SWEEPS = int(os.environ.get("SKFEM_VEM_SWEEPS", "1"))


# These once lost a point on the curve, or took a cell with tiny arcs for tangled.
@pytest.mark.parametrize(("seed", "kind"), [(5, "voronoi"), (33, "agglomerate")])
def test_many_levels_far_from_the_origin(seed, kind):
    refine_and_coarsen(seed, kind, levels=25)


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(8 * SWEEPS))
def test_random_meshes(seed, kind):
    refine_and_coarsen(seed, kind, levels=40)
    cut_and_join(seed, kind)


def test_a_large_cell_leaves_the_points_of_tiny_ones_across_a_curve():
    mesh, point = inclusion(), 0.5 * np.array([np.cos(1), np.sin(1)])
    for _ in range(34):
        distances = np.hypot(*mesh.centroids - point[:, None])
        mesh = mesh.refined(
            np.intersect1d(
                mesh.subdomains["fibre"], np.flatnonzero(distances < 1.2 * mesh.diameters)
            )
        )
    np.testing.assert_array_equal(mesh.find_cells(mesh.centroids), np.arange(mesh.nelements))


@pytest.mark.parametrize("gap", [1e-2, 1e-4])
def test_a_narrow_neck_does_not_shatter_its_cell(gap):
    radius = 0.3 - gap
    coarse = vem.generate.voronoi(2, holes=[vem.Circle((0.3, 0.45), radius)])
    mesh = coarse.refined()
    assert mesh.nelements < 100
    basis = vem.Basis(mesh.refined(), vem.ElementVEM(1), 1)
    moment = vem.asm(lambda w: w.x[0], basis)
    assert moment == pytest.approx(0.5 - 0.3 * np.pi * radius**2, rel=1e-12)


def test_an_edge_with_a_wave_and_a_half_can_be_refined():
    wave = vem.Curve(lambda t: (t, 1 + 0.11 * np.sin(3 * np.pi * t)))
    mesh = vem.generate.squares(1).with_curves({"top": wave})
    assert mesh.refined(2).measures.sum() == pytest.approx(mesh.measures.sum(), rel=1e-12)
