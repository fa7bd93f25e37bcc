import numpy as np
import pytest

import skfem_vem as vem
from tests.meshes import cells_of


def test_tests_indices_and_masks_name_the_same_things():
    mesh = vem.generate.squares(4)
    chosen = {"test": lambda x: x[1] < 0.25, "list": [3, 0, 1, 2, 2], "mask": np.arange(16) < 4}
    for cells in mesh.with_subdomains(chosen).subdomains.values():
        assert cells.tolist() == [0, 1, 2, 3]
    assert mesh.subdomains == {}


def test_boundary_tests_see_interior_facets_only_on_request():
    mesh, test = vem.generate.squares(2), {"low": lambda x: x[1] < 0.4}
    assert len(mesh.with_boundaries(test).boundaries["low"]) == 4
    assert len(mesh.with_boundaries(test, boundaries_only=False).boundaries["low"]) == 5


@pytest.mark.parametrize("scale", [1e-9, 1, 1e6])
def test_side_names_find_all_of_a_boundary_that_is_slightly_off(scale):
    clean = vem.generate.voronoi(60)
    noise = np.random.default_rng(0).uniform(-3e-10, 3e-10, clean.p.shape)
    mesh = vem.MeshPolygon(scale * (clean.p + noise), cells_of(clean)).with_defaults()
    for side in ("left", "right", "bottom", "top"):
        assert mesh.facet_measures[mesh.boundaries[side]].sum() / scale == pytest.approx(1)


@pytest.mark.parametrize(
    ("selection", "message"),
    [
        (lambda x: x[0] > 5, r"'inlet' selects nothing.*'left', 'right', 'bottom', 'top'"),
        ([], "selects nothing"),
        (lambda x: x[0], "True or False"),
        (lambda x: x < 0.5, "True or False"),
        ([99], "index 99"),
        ([-1], "index -1"),
        ([0.5], "integer"),
        (np.ones(3, dtype=bool), r"shape \(12,\)"),
    ],
)
def test_bad_selection(selection, message):
    with pytest.raises(vem.MeshError, match=message):
        vem.generate.squares(2).with_boundaries({"inlet": selection})


def test_subdomain_that_selects_nothing():
    mesh = vem.generate.squares(2).with_subdomains({"core": [0]})
    with pytest.raises(vem.MeshError, match=r"selects nothing.*'core'"):
        mesh.with_subdomains({"far": lambda x: x[0] > 5})


def test_a_test_that_finds_only_interior_facets_is_told_the_keyword():
    with pytest.raises(vem.MeshError, match="boundaries_only=False"):
        vem.generate.squares(2).with_boundaries({"middle": lambda x: np.isclose(x[0], 0.5)})
