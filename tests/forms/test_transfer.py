import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from skfem.models import unit_load

import skfem_vem as vem
from tests.manufactured import rate
from tests.meshes import any_mesh, renumbered, seeds
from tests.solids import any_solid

MOMENTS = st.sampled_from(["orthonormal", "monomial"])


def basis(mesh, degree, **options):
    return vem.Basis(mesh, vem.ElementVEM(degree, **options))


def assert_exact(old, new):
    degree = min(old.elem.degree, new.elem.degree)

    def polynomial(x):
        return (0.5 + 0.2 * x[0] - 0.1 * x[-1]) ** degree + 0.1 * x[1]

    assert_allclose(
        vem.transfer(old, old.dofs_of(polynomial), new), new.dofs_of(polynomial), atol=1e-10
    )


@pytest.mark.parametrize("make", [any_mesh, any_solid])
@settings(max_examples=settings().max_examples // 3)
@given(seeds, st.integers(1, 3), st.integers(1, 3), MOMENTS)
def test_polynomials_come_over_exactly_between_relatives(make, seed, p, q, moments):
    random = np.random.default_rng(seed)
    mesh = make(random).refined([0])
    other = mesh.adapted([mesh.nelements - 1], np.arange(mesh.nelements))
    old, new = basis(mesh, p), basis(other, q, moments=moments)
    assert_exact(old, new)
    assert_exact(new, old)


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("degree", [1, 2, 4])
def test_polynomials_come_over_exactly_between_strangers(dim, degree):
    boxes = vem.generate.nonconvex(3) if dim == 2 else vem.generate.cubes(2)
    old, new = basis(boxes, degree), basis(vem.generate.voronoi(7, dim=dim), degree)
    assert_exact(old, new)
    assert_exact(new, old)


@pytest.mark.parametrize("start", [vem.generate.voronoi(20), vem.generate.voronoi(12, dim=3)])
@pytest.mark.parametrize("degree", [1, 3])
def test_any_function_stays_as_it_is_on_unchanged_cells(start, degree):
    mesh = start.refined([0])
    old, new = basis(mesh, degree), basis(start.refined([start.nelements - 1]), degree)
    x = np.random.default_rng(0).random(old.N)
    y, count = vem.transfer(old, x, new), 0
    for cell, other in enumerate(new.mesh.find_cells(mesh.centroids)):
        if np.array_equal(mesh.p[:, mesh.cell(cell)], new.mesh.p[:, new.mesh.cell(other)]):
            count += 1
            before, after = (b.get_dofs(elements=[k]).all() for b, k in ((old, cell), (new, other)))
            assert_array_equal(np.sort(y[after]), np.sort(x[before]))
    assert count


@given(seeds, st.integers(1, 4))
def test_nothing_is_lost_there_and_back(seed, degree):
    random = np.random.default_rng(seed)
    mesh = any_mesh(random)
    old = basis(mesh, degree)
    x = random.random(old.N) * np.isin(np.arange(old.N), old.element_dofs)
    others = [mesh.refined(random.random(mesh.nelements) < 0.5), renumbered(mesh, random)[0]]
    for new in (*(basis(other, degree) for other in others), basis(mesh, degree + 1)):
        assert_allclose(vem.transfer(new, vem.transfer(old, x, new), old), x, atol=1e-9)


@pytest.mark.parametrize("mesh", [vem.generate.nonconvex(2), vem.generate.voronoi(3, dim=3)])
def test_refining_and_coarsening_conserve_the_mass(mesh):
    bases = [basis(each, 2) for each in (mesh.refined(), mesh, mesh.refined([1]))]
    x = np.random.default_rng(0).random(bases[0].N)
    y = vem.transfer(bases[0], x, bases[1])
    masses = [
        vem.asm(unit_load, b) @ z
        for b, z in zip(bases, (x, y, vem.transfer(bases[1], y, bases[2])), strict=True)
    ]
    assert_allclose(masses, masses[0], rtol=1e-12)


@pytest.mark.parametrize("degree", [1, 2, 3])
def test_smooth_functions_come_over_at_the_optimal_rate(degree):
    def wave(x):
        return np.sin(3 * x[0] + 2 * x[1])

    errors, points = [], np.random.default_rng(0).random((2, 2000))
    for n in (4, 8, 16):
        old, new = (
            basis(vem.generate.voronoi(n * n), degree),
            basis(vem.generate.nonconvex(n), degree),
        )
        errors.append(
            np.std(
                new.interpolator(vem.transfer(old, old.dofs_of(wave), new))(points) - wave(points)
            )
        )
    assert rate([4, 8, 16], errors) > degree + 0.8


def test_complex_vector_fields_far_from_zero():
    def field(x):
        return [1j * (x[0] - 5e5) ** 2, x[1] - 5e6]

    square = np.add([(0, 0), (1, 0), (1, 1), (0, 1)], (5e5, 5e6))
    old, new = (basis(vem.generate.voronoi(n, square), 2, components=2) for n in (5, 9))
    assert_allclose(vem.transfer(old, old.dofs_of(field), new), new.dofs_of(field), atol=1e-7)


def test_the_banks_of_a_slit_keep_their_own_values():
    points = [(0, 0), (1, 0), (0, 1), (-1, 0), (0, -1), (1, 0)]
    mesh = vem.MeshPolygon(points, [[0, k, k + 1] for k in range(1, 5)], weld=False)
    fine = basis(mesh.refined(2), 1)
    y = vem.transfer(basis(mesh, 1), [0, 1, 0, 0, 0, -1], fine)
    assert_allclose(fine.interpolator(y)([(0.6, 0.6), (1e-3, -1e-3)]), [0.6, -0.6])


def test_two_polygons_of_a_disc_will_do_but_other_domains_will_not():
    rims = [np.exp(2j * np.pi * np.arange(n) / n).view(float).reshape(-1, 2) for n in (12, 31)]
    old, new = (basis(vem.generate.voronoi(20, rim), 2) for rim in rims)
    assert_exact(old, new)
    with pytest.raises(vem.MeshError, match="one domain"):
        vem.transfer(old, old.zeros(), basis(vem.generate.voronoi(5, 3 * rims[0]), 1))
    with pytest.raises(vem.ProblemError, match="dimension"):
        vem.transfer(old, old.zeros(), basis(vem.generate.cubes(1), 1))
    with pytest.raises(vem.ProblemError, match="another basis"):
        vem.transfer(old, [1.0], new)
