"""Products of elements, against scikit-fem's and against assembly by blocks."""

import numpy as np
import pytest
import skfem
from numpy.testing import assert_allclose, assert_array_equal
from skfem.helpers import ddot, div, dot, grad, mul
from skfem.models import vector_laplace

import skfem_vem as vem

MESH = vem.generate.voronoi(8).refined([0])
FLOW = vem.ElementDivFree(2) * vem.ElementDiscontinuous(1)


@skfem.BilinearForm
def jacobian(u, p, v, q, w):
    velocity, pressure = w.y
    convection = mul(grad(u), velocity) + mul(grad(velocity), u)
    viscous = (2 + np.sin(pressure)) * ddot(grad(u), grad(v))
    return viscous + dot(convection, v) - p * div(v) + w.x[0] * div(u) * q


@skfem.LinearForm
def load(v, q, w):
    return dot(w.y[0], v) + w.y[1] * q


@skfem.Functional
def work(w):
    return div(w.y[0]) * w.y[1]


@pytest.mark.parametrize("on_facets", [False, True])
@pytest.mark.parametrize("form", [jacobian, load, work])
def test_all_routes_agree(form, on_facets):
    basis = vem.Basis(MESH, FLOW)
    y = np.random.default_rng(0).normal(size=basis.N)
    vem.stabilization(basis, form=jacobian, y=y)
    basis = vem.FacetBasis(MESH, FLOW, "left") if on_facets else basis
    expected = form.assemble(basis, y=y)
    for given in (y, basis.interpolate(y)):
        assert abs(vem.asm(form, basis, y=given) - expected).max() < 1e-11


def test_on_triangles_the_product_is_scikit_fems():
    triangles = skfem.MeshTri().refined(2).with_defaults()
    theirs = skfem.Basis(
        triangles, skfem.ElementVector(skfem.ElementTriCR()) * skfem.ElementTriP0(), intorder=4
    )
    element = vem.ElementNonconforming(1, components=2) * vem.ElementDiscontinuous(0)
    ours = vem.Basis(vem.from_skfem(triangles), element)
    for mine, other in zip(ours.split_indices(), theirs.split_indices(), strict=True):
        assert_array_equal(mine, other)
    for name in ("u^1^1", "u^2^1"):
        assert_array_equal(ours.get_dofs("left").all(name), theirs.get_dofs("left").all(name))
    assert_array_equal(
        ours.get_dofs(elements=[3]).all("u^2"), theirs.get_dofs(elements=[3]).all("u^2")
    )
    assert_allclose(ours.doflocs, theirs.doflocs)
    y = np.random.default_rng(0).normal(size=ours.N)
    assert abs(vem.asm(jacobian, ours, y=y) - jacobian.assemble(theirs, y=y)).max() < 1e-12


def test_each_field_is_stabilised_by_its_own_block():
    basis = vem.Basis(MESH, FLOW * vem.ElementVEM(np.arange(MESH.nelements) % 3 + 1))
    velocity, pressure, heat = basis.split_bases()

    def form(u, p, t, v, q, s, w):
        return w.nu * ddot(grad(u), grad(v)) - p * div(v) + 5 * dot(grad(t), grad(s)) + t * v[1]

    found = vem.stabilization(basis, form=skfem.BilinearForm(form), nu=3.0)
    start = velocity.N + pressure.N
    expected = 3 * vem.stabilization(velocity, form=vector_laplace)
    assert abs(found[: velocity.N, : velocity.N] - expected).max() < 1e-11
    assert abs(found[start:, start:] - vem.stabilization(heat, 5.0)).max() < 1e-11
    assert abs(found[velocity.N : start]).max() < 1e-20
    assert len(basis.get_dofs(elements=True).all("u^3")) == heat.N


def test_products_of_bases_can_be_multiplied_further():
    basis = vem.Basis(MESH, FLOW)
    heat = basis.with_element(vem.ElementVEM(1))
    assert (heat * basis).elem == vem.ElementVEM(1) * FLOW
    assert (basis * basis).elem == FLOW * FLOW


def test_a_product_against_a_single_field():
    basis = vem.Basis(MESH, FLOW)
    other = basis.with_element(vem.ElementVEM(1))
    form = skfem.BilinearForm(lambda u, p, v, w: (div(u) + p) * v)
    assert abs(vem.asm(form, basis, other) - form.assemble(basis, other)).max() < 1e-13


def test_functions_files_and_transfer(tmp_path):
    basis, finer = (vem.Basis(mesh, FLOW) for mesh in (MESH, MESH.refined([2])))
    functions = [lambda x: [x[1] ** 2, x[0]], lambda x: x[0] - x[1]]
    x = basis.dofs_of(functions)
    assert_allclose(basis.project(functions), x, atol=1e-12)
    assert_allclose(basis.ones(), basis.dofs_of([(1, 1), 1]), atol=1e-13)
    assert_allclose(vem.transfer(basis, x, finer), finer.dofs_of(functions), atol=1e-11)
    vem.save(tmp_path / "flow.vtu", basis, {"x": x})
    saved = vem.load(tmp_path / "flow.vtu")
    assert_allclose(saved.point_data["x^1"][:, :2].T, functions[0](MESH.p))
    assert_allclose(saved.cell_data["x^2"], functions[1](MESH.centroids), atol=1e-13)


def test_a_form_that_averages_over_cells_takes_scikit_fems_loop():
    first = vem.Basis(MESH, vem.ElementDiscontinuous(1))
    form = skfem.BilinearForm(lambda u, p, v, q, w: u * v + np.mean(p, axis=1)[:, None] * q)
    assert abs(vem.asm(form, first * first) - form.assemble(first * first)).max() == 0


@pytest.mark.parametrize(
    ("mistake", "advice"),
    [
        (lambda basis: basis.plot(basis.zeros()), "basis.split"),
        (lambda basis: vem.plot.field(basis, basis.zeros()), "basis.split"),
        (lambda basis: basis.split(np.zeros(3)), "dofs of all the fields"),
        (lambda basis: basis.dofs_of(1.0), "one for each field"),
        (lambda basis: basis.get_dofs().all("u^1"), r"u\^1\^1"),
        (vem.stabilization, "give form="),
        (lambda basis: vem.asm(skfem.LinearForm(lambda v, q, w: q**2), basis), "not linear"),
        (lambda basis: basis @ basis, "give lists"),
        (lambda basis: vem.ElementVEM(1) * skfem.ElementTriP0(), "elements of skfem_vem"),
        (lambda basis: skfem.ElementComposite(*FLOW.elems), r"first \* second"),
    ],
)
def test_mistakes_are_explained(mistake, advice):
    with pytest.raises((vem.ProblemError, AttributeError), match=advice):
        mistake(vem.Basis(MESH, FLOW))


def test_our_linear_solver_takes_a_saddle_point():
    basis = vem.Basis(MESH, FLOW)
    y, D = basis.zeros(), basis.get_dofs(["left", "top", "bottom"])
    A = vem.asm(jacobian, basis, y=y) + vem.stabilization(basis, form=jacobian, y=y)
    system = skfem.condense(A, vem.asm(load, basis, y=basis.ones()), D=D)
    found = skfem.solve(*system, solver=vem.linear_solver(basis, D))
    assert_allclose(found, skfem.solve(*system), atol=1e-10)


@skfem.BilinearForm
def biharmonic(s, u, t, v, w):
    return s * t + dot(grad(u), grad(t)) + dot(grad(s), grad(v))


@pytest.mark.parametrize("degree", [2, 3])
def test_fields_whose_gradients_meet_only_each_others(degree):
    """s is the Laplacian of u. A vertex of no cell must not make the matrix singular."""
    points = np.column_stack([MESH.p, [5.0, 5.0]])
    cells = [MESH.cell_entities[0][k] for k in range(MESH.nelements)]
    element = vem.ElementVEM(degree)
    basis = vem.Basis(vem.MeshPolygon(points, cells), element * element)
    exact = basis.dofs_of([2.0, lambda x: x[0] ** 2 + x[0] * x[1]])
    A = vem.asm(biharmonic, basis) + vem.stabilization(basis, form=biharmonic)
    found = skfem.solve(*skfem.condense(A, x=exact, D=basis.get_dofs()))
    used = basis.get_dofs(elements=True)
    assert_allclose(found[used], exact[used], atol=1e-9)


def test_two_coupled_fields_are_stabilised_as_one_complex_field():
    first = vem.Basis(MESH, vem.ElementVEM(2))

    @skfem.BilinearForm
    def form(a, b, c, d, w):
        return dot(grad(a) - 2 * grad(b), grad(c)) + dot(2 * grad(a) + grad(b), grad(d))

    S, found = vem.stabilization(first), vem.stabilization(first * first, form=form)
    assert abs(found - skfem.bmat([[S, -2 * S], [2 * S, S]])).max() < 1e-11


def test_a_coupling_that_cannot_be_stabilised_is_reported():
    basis = vem.Basis(MESH, vem.ElementVEM(2) * vem.ElementVEM(1))
    with pytest.warns(vem.AccuracyWarning, match="both fields the same element"):
        vem.stabilization(basis, form=biharmonic)


def test_a_temperature_is_not_taken_for_a_pressure(recwarn):
    basis = vem.Basis(MESH, vem.ElementVEM(2, components=2) * vem.ElementVEM(1))

    def form(u, t, v, s, w):
        return ddot(grad(u), grad(v)) - t * div(v) + w.conductivity * dot(grad(t), grad(s))

    vem.stabilization(basis, form=skfem.BilinearForm(form), conductivity=1.0)
    vem.asm(skfem.BilinearForm(form), basis, conductivity=1.0)
    assert not recwarn
    with pytest.warns(vem.AccuracyWarning, match="not a stable pair"):
        vem.asm(skfem.BilinearForm(form), basis, conductivity=0.0)


def test_a_form_without_the_flux_brings_no_reminder(recwarn):
    basis = vem.Basis(vem.generate.squares(2), vem.ElementHdiv(0) * vem.ElementDiscontinuous(0))
    vem.asm(skfem.BilinearForm(lambda u, p, v, q, w: p * q), basis)
    flux = basis.split_bases()[0]
    flux.projected(flux.zeros())
    assert not recwarn


def test_a_product_knows_its_cells_and_facets():
    mesh = vem.generate.squares(2)
    basis = vem.Basis(mesh, FLOW, intorder=5, elements=[1, 2])
    assert (basis.tind.tolist(), basis.intorder) == ([1, 2], 5)
    assert_allclose(basis.mesh_parameters(), 0.5)
    left = basis.boundary("left")
    assert_array_equal(left.find, mesh.boundaries["left"])
    assert_allclose(left.normals[0], -1)


def test_components_whose_gradients_meet_only_each_others_are_reported():
    basis = vem.Basis(MESH, vem.ElementVEM(2, components=2))
    with pytest.warns(vem.AccuracyWarning, match=r"element \* element"):
        vem.stabilization(basis, form=lambda u, v, _: ddot(grad(u), grad(v)[::-1]))
    vem.stabilization(basis, form=lambda u, v, _: div(u) * div(v))
