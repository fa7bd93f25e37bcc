import numpy as np
import pytest
import skfem
from numpy.testing import assert_allclose, assert_array_equal
from skfem.models import laplace, mass, unit_load

import skfem_vem as vem
from tests.meshes import SQUARE

MESH = vem.generate.nonconvex(3).with_subdomains({"a": range(4), "b": range(4, 9)})
POINTS = np.random.default_rng(0).random((2, 7))


@pytest.mark.parametrize("components", [1, 2])
@pytest.mark.parametrize("element", [skfem.ElementTriP1(), skfem.ElementTriP3()])
def test_get_dofs_numbers_vertices_and_facets_as_scikit_fem_does(element, components):
    triangles = skfem.MeshTri().refined(2).with_defaults()
    theirs = skfem.Basis(triangles, element if components == 1 else skfem.ElementVector(element))
    ours = vem.Basis(
        vem.from_skfem(triangles), vem.ElementVEM(element.maxdeg, components=components)
    )
    name = "u" if components == 1 else "u^2"
    for options in [
        {},
        {"facets": "left"},
        {"facets": {"left", "top"}},
        {"facets": lambda x: x[0] == 0.5},
        {"facets": np.array([3, 1])},
        {"nodes": lambda x: x[1] == 0},
        {"skip": [name]},
    ]:
        a, b = ours.get_dofs(**options), theirs.get_dofs(**options)
        assert_array_equal(a, b)
        assert_array_equal(a.all(name), b.all(name))
    assert_array_equal(ours.get_dofs("top").nodal[name], theirs.get_dofs("top").nodal[name])
    assert_array_equal(ours.nodal_dofs, theirs.nodal_dofs)
    assert_array_equal(ours.get_dofs(elements=True), np.arange(ours.N))
    assert "nodal DOFs" in repr(ours.get_dofs())


def test_projection_interpolation_and_probes_of_a_complex_vector_field():
    def field(x):
        return np.array([x[0] ** 3, 1j * x[0] * x[1]])

    basis = vem.Basis(MESH, vem.ElementVEM(3, components=2))
    x = basis.dofs_of(field)
    assert_allclose(basis.project(field), x, atol=1e-12)
    assert_allclose(basis.project(basis.interpolate(x)), x, atol=1e-12)
    assert_allclose(basis.interpolator(x)(POINTS), field(POINTS), atol=1e-13)
    assert_allclose(basis.probes(POINTS) @ x, field(POINTS).ravel(), atol=1e-13)
    second, scalar = basis.split(x)[1]
    assert scalar.point_source(POINTS[:, 0]) @ second == pytest.approx(field(POINTS)[1, 0])
    top, on_top = basis.get_dofs("top").all(), basis.boundary("top").project(field)
    assert_allclose(on_top[top], x[top], atol=1e-13)
    assert not np.delete(on_top, top).any()


@pytest.mark.parametrize("chosen", [slice(3), slice(None, None, -1)], ids=["few", "reversed"])
@pytest.mark.parametrize("container", [np.asarray, list])
@pytest.mark.parametrize("kind", [vem.Basis, vem.FacetBasis])
def test_projected_values_follow_their_cells_or_facets(kind, container, chosen):
    basis = kind(MESH, vem.ElementVEM(1, components=2))
    entities = basis.entities[chosen]
    rows = MESH.cell_entities if kind is vem.Basis else MESH.facet_entities
    vertices = rows[0].take(entities).values
    x = basis.project(container(np.asarray(basis.global_coordinates())), entities)
    assert_allclose(x.reshape(-1, 2)[vertices], MESH.p.T[vertices], atol=1e-12)


def test_values_cannot_be_projected_where_the_basis_has_none():
    whole = vem.Basis(MESH, vem.ElementVEM(1))
    for basis in (whole.with_elements([0, 1]), vem.FacetBasis(MESH, whole.elem, [0, 1])):
        with pytest.raises(vem.ProblemError, match="no values for cell or facet 5"):
            basis.project(basis.global_coordinates()[0], [5])


def test_ones_is_the_constant_function_and_moments_have_no_location():
    basis = vem.Basis(MESH, vem.ElementVEM(3))
    assert_allclose(basis.probes(POINTS) @ basis.ones(), 1)
    with pytest.raises(vem.ProblemError, match="dofs_of"):
        _ = basis.doflocs
    assert_array_equal(basis.with_element(vem.ElementVEM(1)).doflocs, MESH.p)


def test_stabilised_mass_matrix_is_positive_definite_and_exact_on_polynomials():
    basis = vem.Basis(MESH, vem.ElementVEM(2))
    plain = vem.asm(mass, basis).toarray()
    stabilised = plain + vem.stabilization(basis, diffusion=0, reaction=1).toarray()
    assert np.linalg.eigvalsh(plain)[0] < 1e-15
    assert np.linalg.eigvalsh(stabilised)[0] > 1e-4
    x = basis.dofs_of(lambda x: x[0] ** 2)
    assert x @ stabilised @ x == pytest.approx(1 / 5)


def test_stabilisation_on_subdomains_and_from_values_at_points():
    basis = vem.Basis(MESH, vem.ElementVEM(2))
    whole = vem.stabilization(basis, lambda x: 1 + x[0]).toarray()
    parts = [basis.with_elements(name) for name in "ab"]
    summed = sum(vem.stabilization(part, 1 + part.global_coordinates()[0]) for part in parts)
    assert_allclose(summed.toarray(), whole, atol=1e-13)


def test_unused_vertex_leaves_the_stiffness_matrix_regular():
    basis = vem.Basis(
        vem.MeshPolygon([(9, 9), *SQUARE], [[1, 2, 3, 4]]).refined(), vem.ElementVEM(1)
    )
    A = vem.asm(laplace, basis) + vem.stabilization(basis)
    u = skfem.solve(*skfem.condense(A, vem.asm(unit_load, basis), D=basis.get_dofs()))
    assert_allclose(u, vem.solve(vem.Problem(source=1), basis.mesh).x)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda basis: basis.get_dofs("lfet"), "'lfet'.*'left', 'right'"),
        (lambda basis: basis.get_dofs(lambda x: x[0] > 9), "selects nothing"),
        (lambda basis: basis.get_dofs().all("u^1"), r"'u\^1'.*\['u'\]"),
        (lambda basis: basis.boundary("inlet"), "'inlet'"),
        (lambda basis: basis.with_elements("c"), "'a', 'b'"),
        (lambda basis: vem.FacetBasis(MESH, basis.elem, side=1), "no cell on side 1"),
        (lambda basis: basis.interpolate(np.ones(3)), "40 dofs"),
        (lambda basis: vem.Basis(skfem.MeshTri(), basis.elem), "from_skfem"),
    ],
)
def test_misuse(call, message):
    with pytest.raises(ValueError, match=message):
        call(vem.Basis(MESH, vem.ElementVEM(1)))


def test_scikit_fems_default_eigenvalue_solver():
    basis = vem.Basis(vem.generate.voronoi(40), vem.ElementVEM(3))
    K, M = vem.asm(laplace, basis) + vem.stabilization(basis), mass.assemble(basis)
    eigenvalues, _ = skfem.solve(*skfem.condense(K, M, D=basis.get_dofs(), expand=False), k=3)
    assert_allclose(np.sort(eigenvalues.real) / np.pi**2, [2, 5, 5], rtol=1e-4)


def test_oriented_facets_survive_conversion_refinement_and_triangulation():
    triangles = (
        skfem.MeshTri()
        .refined(2)
        .with_subdomains({"in": lambda x: np.abs(x - 0.5).max(axis=0) < 0.25})
    )
    converted = vem.from_skfem(triangles.with_boundaries({"rim": triangles.facets_around("in")}))
    own = converted.with_boundaries({"rim": converted.facets_around("in")})
    flux = skfem.Functional(lambda w: (w.x * w.n).sum(axis=0))
    for mesh in (converted, own, own.refined().refined([40, 41])):
        rim = vem.FacetBasis(mesh, vem.ElementVEM(1), "rim")
        assert vem.asm(flux, rim) == flux.assemble(rim) == pytest.approx(0.5)
        assert np.isin(rim.tind, mesh.subdomains["in"]).all()
        theirs = skfem.FacetBasis(mesh.triangulated()[0], skfem.ElementTriP1(), facets="rim")
        assert flux.assemble(theirs) == pytest.approx(0.5)
    line = own.facets_satisfying(lambda x: x[0] == 0.5, normal=(-1, 0))
    assert vem.asm(lambda w: w.n[0], vem.FacetBasis(own, vem.ElementVEM(1), line)) == pytest.approx(
        -1
    )


def test_small_habits_of_scikit_fem_users():
    basis = vem.Basis(MESH, vem.ElementVEM(2))
    assert_array_equal(MESH.p[:, basis.get_dofs(nodes=(1, 1))], [[1], [1]])
    with pytest.raises(vem.MeshError, match="nearest"):
        basis.get_dofs(nodes=(0.1, 0))
    with pytest.raises(vem.ProblemError, match="no location"):
        basis.get_dofs().sort()
    assert not hasattr(basis, "doflocs")
    assert len(basis.complement_dofs(basis.get_dofs({"l": "left", "r": "right"}))) == basis.N - 26

    x = basis.dofs_of(lambda x: x[0] * x[1])
    assert "grad" in repr(basis.interpolate(x))
    inside = basis.get_dofs(elements="b")
    assert_allclose(
        basis.project(basis.interpolate(x), elements="b")[inside], x[inside], atol=1e-13
    )


def test_mesh_parameters_and_zero_w_are_scikit_fems():
    triangles = skfem.MeshTri().refined(1).refined([0])
    theirs = skfem.Basis(triangles, skfem.ElementTriP1(), intorder=4)
    ours = vem.Basis(vem.from_skfem(triangles), vem.ElementVEM(1))
    # Its h is the root of the Jacobian, which is twice a triangle's area.
    assert_allclose(np.sqrt(2) * ours.mesh_parameters(), theirs.mesh_parameters())
    assert_array_equal(ours.zero_w(), theirs.zero_w(), strict=True)
