"""Each element family works with what a basis offers."""

import pickle

import matplotlib.pyplot as plt
import numpy as np
import pytest
import pyvista
import skfem
from numpy.testing import assert_allclose
from skfem.helpers import dot, grad, inner
from skfem.models import laplace, mass, unit_load

import skfem_vem as vem
from tests.curved import disc
from tests.elements.model_problems import bending, mesh_of, stabilized

PLANE, SOLID = vem.generate.voronoi(9).refined([0]), vem.generate.voronoi(5, dim=3).refined([0])
CASES = {
    "nonconforming": (PLANE, vem.ElementNonconforming(2)),
    "nonconforming vector": (SOLID, vem.ElementNonconforming(2, components=3)),
    "hdiv": (PLANE, vem.ElementHdiv(2)),
    "hdiv solid": (SOLID, vem.ElementHdiv(2)),
    "divfree": (PLANE, vem.ElementDivFree(2)),
    "divfree high": (PLANE, vem.ElementDivFree(4)),
    "c1": (PLANE, vem.ElementC1(2)),
    "c1 high": (PLANE, vem.ElementC1(4)),
}
inertia = skfem.BilinearForm(lambda u, v, _: inner(u, v))


@pytest.fixture(params=CASES, scope="module")
def basis(request):
    return vem.Basis(*CASES[request.param])


def quadratic(basis):
    size = basis.layout.value_size

    def function(x):
        parts = [(x[0] - k) * x[-1] + k * x[1] ** 2 for k in range(size)]
        return np.array(parts) if size > 1 else parts[0]

    return function


def test_a_quadratic_is_seen_whole(basis):
    f, points = quadratic(basis), np.random.default_rng(0).random((basis.mesh.dim(), 7))
    x = basis.dofs_of(f)
    assert_allclose(basis.project(f), x, atol=1e-10)
    assert_allclose(basis.probes(points) @ x, f(points).ravel(), atol=1e-12)
    assert_allclose(basis.interpolator(x)(points), f(points), atol=1e-12)
    assert_allclose(basis.interpolator(basis.ones())(points), 1)
    assert_allclose(basis.dofs_of(1.0 + 0 * f(np.zeros(3))), basis.ones(), atol=1e-12)
    assert_allclose(basis.dofs_of(lambda y: 1j * f(y)), 1j * x, atol=1e-12)
    assert abs(vem.stabilization(basis) @ x).max() < 1e-7
    inner_sides = (vem.InteriorFacetBasis(basis.mesh, basis.elem, side=k) for k in (0, 1))
    for each in (basis, basis.boundary(), *inner_sides):
        assert_allclose(each.interpolate(x), f(each.global_coordinates()), atol=1e-12)


def test_scikit_fems_loop_gives_the_same_matrices(basis):
    vem.stabilization(basis)
    if basis.mesh is SOLID:
        basis = basis.with_elements([0])
    form = skfem.BilinearForm(lambda u, v, w: (1 + w.x[0]) * inner(u, v))
    for each in (basis, basis.boundary([basis.mesh.boundary_facets()[0]])):
        assert abs(vem.asm(form, each) - form.assemble(each)).max() < 1e-12


def test_the_stabilised_mass_is_definite(basis):
    assert np.linalg.eigvalsh(stabilized(inertia, basis).toarray())[0] > 1e-9


def test_boundary_values_by_projection(basis):
    f, D = quadratic(basis), basis.get_dofs("left").all()
    if isinstance(basis.elem, vem.ElementC1):
        with pytest.raises(vem.ProblemError, match="dofs_of"):
            basis.boundary("left").project(f)
        return
    expected = basis.zeros()
    expected[D] = basis.dofs_of(f)[D]
    assert_allclose(basis.boundary("left").project(f), expected, atol=1e-12)


def test_transfer_to_relatives_and_strangers(basis):
    f, mesh = quadratic(basis), basis.mesh
    finer = mesh.refined([1])
    stranger = vem.generate.voronoi(4, dim=mesh.dim(), seed=3)
    broken = vem.ElementDiscontinuous(2, components=basis.layout.value_size)
    for new in (vem.Basis(finer, basis.elem), vem.Basis(stranger, broken)):
        assert_allclose(vem.transfer(basis, basis.dofs_of(f), new), new.dofs_of(f), atol=1e-9)
        assert_allclose(vem.transfer(new, new.dofs_of(f), basis), basis.dofs_of(f), atol=1e-9)


def test_files(basis, tmp_path):
    f, mesh, size = quadratic(basis), basis.mesh, basis.layout.value_size
    x = basis.dofs_of(f)
    vem.save(tmp_path / "fine.vtu", basis, {"u": x}, subdivide=True)
    fine = pyvista.read(tmp_path / "fine.vtu")
    shown = fine["u"].reshape(fine.n_points, -1).T[:size]
    assert_allclose(shown, f(fine.points.T[: mesh.dim()]).reshape(size, -1), atol=1e-11)

    vem.save(tmp_path / "plain.vtu", basis, {"u": x})
    plain = pyvista.read(tmp_path / "plain.vtu")
    if basis.nodal_dofs.size:
        shown, expected = plain.point_data["u"], f(mesh.p)
    else:
        shown = plain.cell_data["u"]
        expected = (f(basis.global_coordinates()) * basis.dx).sum(axis=-1) / mesh.measures
    assert_allclose(shown.reshape(len(shown), -1).T[:size], expected.reshape(size, -1), atol=1e-12)

    vem.save(tmp_path / "mesh.vem", mesh)
    reopened = vem.Basis(vem.load(tmp_path / "mesh.vem"), basis.elem)
    assert_allclose(reopened.dofs_of(f), x, atol=1e-11)
    assert_allclose(pickle.loads(pickle.dumps(basis)).dofs_of(f), x, atol=1e-11)


@pytest.mark.parametrize("name", ["nonconforming", "hdiv", "divfree", "c1"])
def test_pictures(name):
    basis = vem.Basis(*CASES[name])
    x = basis.dofs_of(np.squeeze([3.0, 4.0][: basis.layout.value_size]))
    colors = vem.plot.field(basis, x).collections[0].get_array()
    assert_allclose(colors, 5 if basis.layout.value_size == 2 else 3)
    assert basis.plot(x).collections
    assert vem.plot.dofs(basis).has_data()
    plt.close("all")


def test_threads_change_nothing(basis, monkeypatch):
    expected = stabilized(inertia, basis)
    vem.set_threads(2)
    try:
        assert abs(stabilized(inertia, vem.Basis(basis.mesh, basis.elem)) - expected).max() == 0
    finally:
        vem.set_threads(None)


@pytest.mark.parametrize(
    ("mesh", "element"),
    [
        (skfem.MeshTri.init_circle(1), skfem.ElementTriCR()),
        (skfem.MeshTet.init_ball(1), skfem.ElementTetCR()),
    ],
)
def test_the_lowest_nonconforming_element_is_crouzeix_and_raviarts(mesh, element):
    ours = vem.Basis(vem.from_skfem(mesh), vem.ElementNonconforming(1))
    theirs = skfem.Basis(mesh, element)
    flux = skfem.BilinearForm(lambda u, v, w: dot(grad(u), w.n) * v)
    assert_allclose(ours.doflocs, theirs.doflocs, atol=1e-15)
    assert abs(stabilized(laplace, ours) - laplace.assemble(theirs)).max() < 1e-13
    assert abs(stabilized(mass, ours) - mass.assemble(theirs)).max() < 1e-13
    assert_allclose(vem.asm(unit_load, ours), unit_load.assemble(theirs), atol=1e-15)
    for form in (mass, flux):
        assert abs(vem.asm(form, ours.boundary()) - form.assemble(theirs.boundary())).max() < 1e-13


@pytest.mark.parametrize(
    ("element", "form"),
    [
        (vem.ElementNonconforming(1), laplace),
        (vem.ElementHdiv(0), inertia),
        (vem.ElementC1(2), bending),
    ],
)
def test_the_default_stabilisation_is_that_of_the_natural_form_and_is_missed(element, form):
    basis = vem.Basis(vem.generate.voronoi(5), element)
    basis.interpolator(basis.project(np.squeeze(np.ones(basis.layout.value_size)).tolist()))
    vem.asm(form, basis)
    with pytest.warns(vem.AccuracyWarning, match="never stabilised"):
        basis.interpolator(basis.zeros())
    assert abs(vem.stabilization(basis) - vem.stabilization(basis, form=form)).max() < 1e-9


@pytest.mark.parametrize(
    ("kind", "lowest"),
    [
        (vem.ElementNonconforming, 1),
        (vem.ElementHdiv, 0),
        (vem.ElementDivFree, 2),
        (vem.ElementC1, 2),
    ],
)
def test_what_is_not_supported_is_refused(kind, lowest):
    for degree in (lowest - 1, 21, 2.5, [2, 3]):
        with pytest.raises(vem.ProblemError, match="degree"):
            kind(degree)
    with pytest.raises(vem.ProblemError, match="straightened"):
        vem.Basis(disc(), kind(2))
    with pytest.raises(vem.ProblemError, match="ElementVEM"):
        vem.constraints(vem.Basis(vem.generate.squares(2), kind(2)), [("left", "right")])
    if lowest == 2:
        with pytest.raises(vem.ProblemError, match="polygons only"):
            vem.Basis(mesh_of("voronoi3", 2), kind(2))


@pytest.mark.parametrize(
    ("element", "name"),
    [
        (vem.ElementDivFree(3), "u^1"),
        (vem.ElementHdiv(1), "u^n"),
        (vem.ElementNonconforming(2, components=2), "u^2"),
        (vem.ElementC1(5), "u"),
    ],
)
def test_one_number_in_all_moments_is_reported(element, name):
    basis = vem.Basis(vem.generate.squares(2), element)
    basis.interpolate(basis.ones())
    x = basis.zeros()
    x[basis.get_dofs("top").all(name)] = 1.0
    with pytest.warns(vem.AccuracyWarning, match="not a constant"):
        basis.interpolate(x)


def test_all_dofs_of_a_velocity_do_not_pass_for_its_first_component():
    with pytest.raises(vem.ProblemError, match="by name"):
        vem.Basis(vem.generate.squares(1), vem.ElementDivFree(2)).split_indices()
