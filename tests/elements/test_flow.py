"""What the elements for Stokes and Darcy flow promise beyond their rates."""

import numpy as np
import pytest
import scipy.linalg
import skfem
from numpy.testing import assert_allclose
from skfem.helpers import div, dot, grad, mul
from skfem.models import mass, vector_laplace

import skfem_vem as vem
from tests.elements.model_problems import mesh_of, stabilized, stokes
from tests.marks import slow

SMOOTH = "sin(3*x + 1)*cos(2*y)"


@pytest.mark.parametrize("degree", [2, 3, 5])
def test_the_velocity_has_no_divergence(degree):
    assert stokes(mesh_of("voronoi", 4), degree, SMOOTH, SMOOTH)[3] < 1e-11


@pytest.mark.parametrize("degree", [2, 3])
def test_the_projected_velocity_has_the_moments_of_a_polynomial_divergence(degree):
    """(v, grad m) + (div v, m) is the flux of m v, even for m of degree p + 1."""
    basis = vem.Basis(mesh_of("nonconvex", 3), vem.ElementDivFree(degree))

    def inside(v, w):
        s = w.x[0] - 2 * w.x[1]
        return (degree + 1) * s**degree * (v[0] - 2 * v[1]) + s ** (degree + 1) * div(v)

    def outside(v, w):
        return (w.x[0] - 2 * w.x[1]) ** (degree + 1) * dot(v, w.n)

    assert_allclose(vem.asm(inside, basis), vem.asm(outside, basis.boundary()), atol=1e-12)


@pytest.mark.parametrize("viscosity", [1, 1e-3, 1e-6])
@pytest.mark.parametrize("pressure", ["-9.81*y", "y**2 - y**3 + x*y"])
def test_a_fluid_at_rest_stays_at_rest(pressure, viscosity):
    speed = stokes(mesh_of("voronoi", 4), 2, "0", pressure, viscosity)[0]
    assert speed < 1e-13 / viscosity  # rounding, for a pressure of up to 10


def test_two_conforming_components_do_not_keep_a_stratified_fluid_at_rest():
    def element(p):
        return vem.ElementVEM(p, components=2)

    assert stokes(mesh_of("voronoi", 4), 2, "0", "y**3", 1e-6, element)[0] > 0.1


def inf_sup(mesh, degree):
    velocity = vem.Basis(mesh, vem.ElementDivFree(degree))
    pressure = velocity.with_element(vem.ElementDiscontinuous(degree - 1))
    free = velocity.complement_dofs(velocity.get_dofs())
    A = stabilized(vector_laplace, velocity)[free][:, free]
    B = vem.asm(lambda u, q, _: div(u) * q, velocity, pressure)[:, free]
    schur = B @ skfem.solve(A, B.T.toarray())
    squares = scipy.linalg.eigvalsh(schur, vem.asm(mass, pressure).toarray())
    assert squares[0] < 1e-10  # the constant
    return np.sqrt(squares[1])


@pytest.mark.parametrize("degree", [2, slow(3), slow(4)])
@pytest.mark.parametrize(
    "family", [vem.generate.squares, lambda n: mesh_of("voronoi", n), vem.generate.nonconvex]
)
def test_the_inf_sup_constant_stays_bounded(family, degree):
    coarse, fine = (inf_sup(family(n), degree) for n in (4, 12))
    assert fine > max(0.3, 0.85 * coarse)


@pytest.mark.parametrize(("family", "degree"), [("voronoi", 0), ("hanging", 2), ("voronoi3", 1)])
def test_darcy_flow_is_conservative_in_each_cell(family, degree):
    mesh = mesh_of(family, 3)
    flux = vem.Basis(mesh, vem.ElementHdiv(degree))
    pressure = flux.with_element(vem.ElementDiscontinuous(degree))
    random, dim = np.random.default_rng(0), mesh.dim()
    roots = random.normal(size=(mesh.nelements, dim, dim))
    tensors = (roots @ roots.mT + np.eye(dim)) * 10 ** random.uniform(-3, 3, (len(roots), 1, 1))
    resistance = {"R": tensors.transpose(1, 2, 0)[..., None]}

    def drag(u, v, w):
        return dot(mul(w.R, u), v)

    A = vem.asm(drag, flux, **resistance) + vem.stabilization(flux, form=drag, **resistance)
    B = vem.asm(lambda u, q, _: div(u) * q, flux, pressure)
    b = np.r_[flux.zeros(), vem.asm(lambda q, w: w.x[0] * q, pressure)]
    u = skfem.solve(skfem.bmat([[A, B.T], [B, None]], "csr"), b)[: flux.N]
    through, net = u[flux.facet_dofs[0]] * mesh.facet_measures, np.zeros(mesh.nelements + 1)
    np.add.at(net, mesh.f2t, [through, -through])
    assert_allclose(net[:-1], mesh.centroids[0] * mesh.measures, atol=1e-11)


@pytest.mark.parametrize(
    ("mesh", "element"),
    [
        (skfem.MeshQuad().refined(2), skfem.ElementQuadRT0()),
        (skfem.MeshHex().refined(1), skfem.ElementHexRT1()),
    ],
)
def test_on_cubes_the_lowest_order_has_the_mass_of_raviart_and_thomas(mesh, element):
    inertia = skfem.BilinearForm(lambda u, v, _: dot(u, v) + 1e4 * u[1] * v[1])
    ours = stabilized(inertia, vem.Basis(vem.from_skfem(mesh), vem.ElementHdiv(0))).toarray()
    theirs = inertia.assemble(skfem.Basis(mesh, element)).toarray()
    # The dofs differ by their signs and by one factor.
    assert_allclose(abs(ours) / ours.max(), abs(theirs) / theirs.max(), atol=1e-13)


def test_a_flux_has_no_gradient():
    basis = vem.Basis(mesh_of("voronoi", 3), vem.ElementHdiv(1))
    with pytest.raises(vem.ProblemError, match=r"only div\(u\)"):
        vem.asm(lambda v, _: grad(v)[0, 0], basis)
    with pytest.raises(vem.ProblemError, match="has no gradient"):
        vem.stabilization(basis, diffusion=2.0)
