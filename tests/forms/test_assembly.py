"""Users' forms give the same by all three routes, and what scikit-fem gives on triangles."""

import numpy as np
import pytest
import skfem
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from skfem import BilinearForm, Functional, LinearForm
from skfem.helpers import curl, dd, ddot, div, dot, grad, jump, sym_grad
from skfem.models import laplace, mass, unit_load
from skfem.models.elasticity import linear_elasticity
from skfem.models.general import divergence

import skfem_vem as vem
from tests.meshes import any_mesh, seeds, single_cell

MESH = vem.generate.voronoi(12).refined([0]).with_subdomains({"low": lambda x: x[1] < 0.5})
P1, P2, P3 = map(vem.ElementVEM, (1, 2, 3))


def dense(result):
    return result.toarray() if hasattr(result, "toarray") else np.asarray(result)


def assert_same(ours, theirs):
    ours, theirs = dense(ours), dense(theirs)
    assert (ours.dtype, ours.shape) == (theirs.dtype, theirs.shape)
    assert np.abs(theirs).max() > 0
    assert_allclose(ours, theirs, rtol=0, atol=1e-12 * np.abs(theirs).max())


def by_all_routes(form, *bases, **w):
    tuned = vem.asm(form, *bases, **w)
    assert_same(tuned, form.assemble(*bases, **w))
    assert_same(tuned, skfem.asm(form, *bases, **w))
    return tuned


@BilinearForm(dtype=complex)
def unsymmetric(u, v, w):
    diffusive = (1 + w.x[0] ** 2) * dot(grad(u), grad(v)) + w.c * u.grad[0] * v.grad[1]
    return diffusive + 1j * w.h * dot(grad(w.k), grad(u)) * v + w.k * u * np.conj(v)


@LinearForm(dtype=complex)
def load(v, w):
    return np.exp(1j * w.x[1]) * w.k * v + w.h * dot(grad(w.k), grad(v))


@Functional
def integral(w):
    return w.h * w.x * w.k * w.k.grad[0]


@given(seeds, st.integers(1, 3), st.sampled_from([None, 1, 5]), st.sampled_from(range(4)))
def test_three_routes_agree(seed, degree, intorder, domain):
    random = np.random.default_rng(seed)
    mesh, element = any_mesh(random).refined([0]), vem.ElementVEM(degree)
    basis = [
        lambda: vem.Basis(mesh, element, intorder),
        lambda: vem.Basis(mesh, element, intorder, elements=random.permutation(mesh.nelements)[:3]),
        lambda: vem.FacetBasis(mesh, element, intorder=intorder),
        lambda: vem.InteriorFacetBasis(mesh, element, intorder=intorder, side=1),
    ][domain]()
    k = random.normal(size=basis.N) + 1j * random.normal(size=basis.N)
    for form in (unsymmetric, load, integral):
        results = [
            by_all_routes(form, basis, k=given, c=0.3) for given in (k, basis.interpolate(k))
        ]
        assert_same(*results)


@pytest.mark.parametrize("degree", [1, 2])
def test_a_rule_of_one_point_is_honoured(degree):
    mesh = vem.from_skfem(skfem.MeshTri())
    edge = vem.FacetBasis(mesh, vem.ElementVEM(degree), lambda x: x[1] == 0, intorder=1)
    x = vem.Basis(mesh, edge.elem).dofs_of(lambda x: x[0] ** degree)
    assert_allclose(x @ by_all_routes(mass, edge) @ x, 0.25**degree)
    assert_allclose(x @ by_all_routes(unit_load, edge), 0.5**degree)
    solid = vem.Basis(vem.from_skfem(skfem.MeshTet()), edge.elem, intorder=1)
    for basis in (solid, solid.boundary(intorder=1)):
        by_all_routes(mass, basis), by_all_routes(unit_load, basis)


@pytest.mark.parametrize("make", [skfem.MeshTri.init_lshaped, skfem.MeshTri.init_circle])
def test_lowest_order_on_triangles_is_scikit_fems(make):
    triangles = make().refined().with_boundaries({"west": lambda x: x[0] < 0})
    mesh = vem.from_skfem(triangles)
    ours, theirs = vem.Basis(mesh, P1), skfem.Basis(triangles, skfem.ElementTriP1(), intorder=4)
    convection = BilinearForm(lambda u, v, w: dot(w.x, grad(u)) * v)
    for form in (laplace, mass, convection, unit_load):
        assert_same(by_all_routes(form, ours), form.assemble(theirs))
    flux = BilinearForm(lambda u, v, w: dot(grad(u), w.n) * v + w.x[0] * u * v / w.h)
    assert_same(by_all_routes(flux, ours.boundary("west")), flux.assemble(theirs.boundary("west")))

    A = vem.asm(laplace, ours) + vem.stabilization(ours)
    assert_same(A, laplace.assemble(theirs))
    u = skfem.solve(*skfem.condense(A, vem.asm(unit_load, ours), D=ours.get_dofs("west")))
    system = laplace.assemble(theirs), unit_load.assemble(theirs)
    assert_same(u, skfem.solve(*skfem.condense(*system, D=theirs.get_dofs("west"))))

    vector = skfem.Basis(triangles, skfem.ElementVector(skfem.ElementTriP1()))
    elastic = by_all_routes(
        linear_elasticity(3, 2), ours.with_element(vem.ElementVEM(1, components=2))
    )
    assert_same(elastic, linear_elasticity(3, 2).assemble(vector))


def test_users_forms_give_what_problem_gives():
    problem = vem.Problem(
        2, lambda x: x[::-1], 3, source=1, dirichlet={"left": 0}, robin={"top": (4, 5)}
    )
    solution = vem.solve(problem, MESH, 3, form="direct")
    basis = solution.basis
    form = BilinearForm(
        lambda u, v, w: 2 * dot(grad(u), grad(v)) + (dot(w.x[::-1], grad(u)) + 3 * u) * v
    )
    top = basis.boundary("top")
    A = vem.asm(form, basis) + vem.stabilization(basis, 2, 3) + 4 * vem.asm(mass, top)
    b = vem.asm(unit_load, basis) + 5 * vem.asm(unit_load, top)
    assert_same(skfem.solve(*skfem.enforce(A, b, D=basis.get_dofs("left"))), solution.x)


def test_two_bases_of_different_degree_and_rank():
    velocity = vem.Basis(MESH, vem.ElementVEM(3, components=2))
    pressure = velocity.with_element(P1)
    u, q = velocity.dofs_of(lambda x: (x[0] ** 3, x[0] * x[1])), pressure.dofs_of(lambda x: x[1])
    assert q @ by_all_routes(divergence, velocity, pressure) @ u == pytest.approx(3 / 4)
    vorticity = BilinearForm(lambda p, v, w: p * curl(v) * w.x[0])
    assert u @ by_all_routes(vorticity, pressure, velocity) @ q == pytest.approx(1 / 6)
    trace = by_all_routes(
        mass, vem.FacetBasis(MESH, P1, "top", 6), vem.FacetBasis(MESH, P2, "top", 6)
    )
    assert vem.Basis(MESH, P2).dofs_of(lambda x: x[0] ** 2) @ trace @ q == pytest.approx(1 / 3)


def test_divergence_theorem_on_cells_and_subdomains():
    basis = vem.Basis(MESH, vem.ElementVEM(2, components=2))
    u = np.random.default_rng(0).normal(size=basis.N)  # not a polynomial
    inside = by_all_routes(Functional(lambda w: div(w.u)), basis, u=u)
    across = by_all_routes(Functional(lambda w: dot(w.u, w.n)), basis.boundary(), u=u)
    assert inside == pytest.approx(across)
    area = by_all_routes(Functional(lambda w: 1), basis.with_elements("low"))
    assert area == pytest.approx(MESH.measures[MESH.subdomains["low"]].sum())


def test_jumps_over_interior_facets():
    sides = [vem.InteriorFacetBasis(MESH, P2, side=side) for side in (0, 1)]

    @BilinearForm
    def penalty(u, v, w):
        du, dv = jump(w, dot(grad(u), w.n), dot(grad(v), w.n))
        return w.h * du * dv

    matrix = vem.asm(penalty, sides, sides)
    assert_same(matrix, skfem.asm(penalty, sides, sides))
    # It is the estimator's jump term, which counts each facet twice.
    solution = vem.solve(vem.Problem(source=1), MESH, 2)
    jumps = vem.estimate(solution).terms["facet_residual"].sum()
    assert 2 * solution.x @ matrix @ solution.x == pytest.approx(jumps)


def test_arrays_as_parameters_or_held_by_the_form():
    basis = vem.Basis(MESH, P2)
    at_points = np.exp(basis.interpolate(basis.dofs_of(lambda x: x[0])))
    per_cell = np.arange(1.0, MESH.nelements + 1)[:, None]
    passed = BilinearForm(lambda u, v, w: w.a * w.b * w.K[0, 1] * u * v)
    held = BilinearForm(lambda u, v, _: at_points * per_cell * 2 * u * v)
    expected = by_all_routes(passed, basis, a=at_points, b=per_cell, K=np.array([[1, 2], [3, 4]]))
    assert_same(by_all_routes(held, basis), expected)


def test_plain_functions_and_complex_results():
    basis = vem.Basis(MESH, P1)
    assert_same(vem.asm(lambda u, v, w: 2j * u * v, basis), 2j * mass.assemble(basis))
    assert vem.asm(lambda w: w.x[0], basis) == pytest.approx(0.5)


def test_elasticity_has_just_the_rigid_motions_in_its_kernel():
    for degree in (1, 2, 3):
        basis = vem.Basis(vem.generate.nonconvex(2), vem.ElementVEM(degree, components=2))
        strain = BilinearForm(lambda u, v, _: ddot(sym_grad(u), sym_grad(v)))
        matrix = (by_all_routes(strain, basis) + vem.stabilization(basis)).toarray()
        assert np.count_nonzero(np.linalg.eigvalsh(matrix) < 1e-9) == 3
        assert_allclose(matrix @ basis.dofs_of(lambda x: (1 - x[1], x[0])), 0, atol=1e-11)


@pytest.mark.parametrize("route", [vem.asm, skfem.asm, lambda form, basis: form.assemble(basis)])
def test_hessian_gets_a_clear_error(route):
    with pytest.raises(vem.ProblemError, match="Hessian"):
        route(BilinearForm(lambda u, v, _: ddot(dd(u), dd(v))), vem.Basis(MESH, P3))


def test_too_much_padding_is_refused_but_the_tuned_route_works():
    grid = vem.generate.squares(40)
    # One long cell along the top has all of that side's vertices, and pads the others.
    for _ in range(4):
        grid = grid.refined(grid.f2t[0, grid.boundaries["top"]])
    top = grid.nodes_satisfying(lambda x: x[1] == 1)
    cap = [*top[np.argsort(grid.p[0, top])], grid.nvertices]
    cells = [*map(grid.cell, range(grid.nelements)), cap]
    basis = vem.Basis(vem.MeshPolygon(np.vstack([grid.p.T, (0.5, 2)]), cells), P1)
    for route in (mass.assemble, unit_load.assemble, lambda basis: skfem.asm(mass, basis)):
        with pytest.raises(MemoryError, match=r"GiB.*vem\.asm"):
            route(basis)
    assert vem.asm(mass, basis).sum() == pytest.approx(1.5)


BASIS = vem.Basis(MESH, P2)
VECTOR = BASIS.with_element(vem.ElementVEM(2, components=2))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: vem.asm(lambda u, v, _: u * u * v, BASIS), "not linear"),
        (lambda: vem.asm(lambda u, v, _: abs(u) * v, BASIS), "not linear"),
        (lambda: vem.asm(lambda u, v, _: u * v - v, BASIS), "not linear"),
        (lambda: vem.asm(lambda v, _: v + 1, BASIS), "not linear"),
        (lambda: vem.asm(mass, VECTOR), "dot or ddot"),
        (lambda: vem.asm(lambda u, v, _: None, BASIS), "returns None"),
        (lambda: vem.asm(mass, BASIS, vem.Basis(MESH, P1)), "Quadrature mismatch"),
        (
            lambda: vem.asm(mass, *(vem.FacetBasis(MESH, P1, [k]) for k in (0, 1))),
            "same cells or facets",
        ),
        (lambda: vem.asm(mass, BASIS, k=np.ones(3)), "'k' must hold one number for each"),
        (lambda: vem.asm(mass, BASIS, k="text"), "'k' must be a number"),
        (
            lambda: vem.asm(mass, BASIS.boundary(), k=BASIS.interpolate(BASIS.zeros())),
            "'k' has shape",
        ),
        (lambda: vem.asm(unit_load, BASIS, BASIS), "2 bases"),
        (lambda: vem.asm(mass, skfem.Basis(skfem.MeshTri(), skfem.ElementTriP1())), "vem.Basis"),
        (
            lambda: vem.Basis(single_cell([(0, 0), (1, 0), (0, 1)]), skfem.ElementTriP1()),
            "ElementVEM",
        ),
        (lambda: vem.stabilization(BASIS.boundary()), "vem.Basis"),
    ],
)
def test_misuse(call, message):
    with pytest.raises(vem.ProblemError, match=message):
        call()


@pytest.mark.parametrize("basis", [BASIS, BASIS.boundary()])
def test_forms_that_look_at_the_whole_mesh(basis):
    u = BASIS.dofs_of(lambda x: x[0] - x[1] ** 2)
    by_all_routes(BilinearForm(lambda u, v, w: u * v / np.min(w.h)), basis)
    by_all_routes(LinearForm(lambda v, w: w.u / np.abs(w.u).max() * v), basis, u=u)
    by_all_routes(Functional(lambda w: w.h.max()), basis)


def test_pointwise_forms_need_no_padding_even_where_their_terms_cancel(monkeypatch):
    monkeypatch.setattr("skfem_vem.forms.padding.MOST_PADDED_BYTES", 0)
    residual = LinearForm(lambda v, w: dot(grad(w.u), grad(v)) + w.u**3 * v - w.u * v)
    assert np.abs(vem.asm(residual, BASIS, u=BASIS.ones())).max() < 1e-12


@pytest.mark.parametrize(
    "form",
    [
        lambda u, v, w: np.where(w.x[0] + w.x[1] > 1.8, u**2, u) * v,
        lambda u, v, _: np.mean(u, axis=1)[:, None] * v,
        lambda u, v, _: (u * BASIS.dx).sum(axis=1)[:, None] * v,
    ],
)
def test_form_that_unit_fields_cannot_capture_is_refused(form):
    with pytest.raises(vem.ProblemError, match="not linear"):
        vem.asm(form, BASIS)


@pytest.mark.parametrize(
    "form",
    [
        lambda u, v, w: w.get("x")[0] * u * v,
        lambda u, v, w: dict(w)["x"][0] * u * v,
        lambda u, v, w: (1 + (w.x[0] > 0.95)) * u * v,
        lambda u, v, w: np.where(w.x[0] > 0.95, u.grad[0], u) * v,
        lambda u, v, w: (np.arange(36) > 20)[:, None] * u * v,
    ],
)
def test_forms_that_look_constant_on_the_first_cells(form):
    basis, form = vem.Basis(vem.generate.squares(6), vem.ElementVEM(2)), skfem.BilinearForm(form)
    np.testing.assert_allclose(
        vem.asm(form, basis).toarray(), form.assemble(basis).toarray(), atol=1e-14
    )
