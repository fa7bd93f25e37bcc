"""Random problems with known solutions, on any mesh."""

import numpy as np

import skfem_vem as vem
from tests.meshes import any_mesh
from tests.solids import any_solid


class Waves:
    """A sum of sines of k . x, with the wave vectors as rows."""

    def __init__(self, random, k):
        self.k, self.phases, self.sizes = (
            k,
            random.uniform(0, 7, len(k)),
            random.normal(size=len(k)),
        )

    def _of(self, x, shift):
        return self.sizes[:, None] * np.sin(self.k @ x + self.phases[:, None] + shift)

    def __call__(self, x):
        return self._of(x, 0).sum(axis=0)

    def gradient(self, x):
        return self.k.T @ self._of(x, np.pi / 2)

    def hessian(self, x):
        return -np.einsum("ki,kj,kn->ijn", self.k, self.k, self._of(x, 0))


def random_mesh(random, dim):
    mesh = (any_mesh if dim == 2 else any_solid)(random)
    for _ in range(random.integers(3 if dim == 2 else 2)):
        mesh = mesh.refined(random.choice(mesh.nelements, 1 + mesh.nelements // 6))
    return mesh.scaled(10 ** random.uniform(-3, 3))


def with_sides(mesh):
    """Name the boundary facets by their normals; return the mesh, and the normal of each name."""
    facets = mesh.boundary_facets()
    normals = mesh.facet_normals.T[facets]
    labels = np.unique(normals.round(9) + 0.0, axis=0, return_inverse=True)[1].ravel()
    sides = {f"side {k}": facets[labels == k] for k in np.unique(labels)}
    return mesh.with_boundaries(sides), {k: mesh.facet_normals[:, f[0]] for k, f in sides.items()}


def random_case(random, mesh, *, waves=None, symmetric=False, tame=False):
    """Every assumption of the bound holds. With ``tame``, no coefficient is extreme."""
    dim, length, low = mesh.dim(), mesh.extent, mesh.p.min(axis=1, keepdims=True)
    mesh, normals = with_sides(mesh)
    spread = 0.5 if tame else 2

    def decades(centre=0):
        return 10 ** (centre + random.uniform(-spread, spread))

    waves = 10 ** random.uniform(0, 1) if waves is None else waves
    k, scale = waves / length * random.normal(size=(3, dim)), decades() ** 3
    has_jumps = random.random() < 0.3
    if has_jumps:  # u varies in one direction only, and the diffusion across it is anything
        k = np.outer(random.uniform(-1, 1, 3), k[0])
    u, ripple = Waves(random, k), Waves(random, random.normal(size=(1, dim)) / length)
    ripple.sizes[:] = random.choice([0, 0.6]) * (not has_jumps)
    axes = np.linalg.qr(random.normal(size=(dim, dim))).Q
    K = scale * axes * np.array([decades() for _ in axes]) ** random.choice([0, 1]) @ axes.T
    K = (K + K.T) / 2
    if has_jumps:
        across = np.eye(dim) - np.outer(k[0], k[0]) / (k[0] @ k[0])
        jumps = np.array([scale * decades() for _ in range(mesh.nelements)])
        diffusion = vem.PerCell(K + jumps[:, None, None] * across)
    else:
        diffusion = (lambda x: K[:, :, None] * (1 + ripple(x))) if ripple.sizes.any() else K

    speed = 0 if symmetric else random.choice([0, 1]) * scale / length * decades(0.3)
    stream, shear = (
        speed * random.normal(size=(dim, 1)),
        speed / length * random.normal(size=(dim, dim)),
    )
    shear *= random.choice([0, 1])
    rate = random.choice([0, 1]) * scale / length**2 * decades(1)

    def beta(x):
        return stream + shear @ (x - low)

    def gamma(x):
        return np.trace(shear) / 2 + rate * (1 + ripple(x))

    def flux(x):
        return (1 + ripple(x)) * (K @ u.gradient(x))

    def source(x):
        second = (1 + ripple(x)) * np.einsum("ij,ijn->n", K, u.hessian(x))
        drift = beta(x) - K @ ripple.gradient(x)
        return (drift * u.gradient(x)).sum(axis=0) + gamma(x) * u(x) - second

    conditions = {"dirichlet": {}, "neumann": {}, "robin": {}}
    for name, n in normals.items():
        inflow = max(0, -(n @ beta(mesh.p)).min())
        kind = random.choice(list(conditions)) if conditions["dirichlet"] or rate else "dirichlet"
        kind = "robin" if kind == "neumann" and inflow else kind
        a = (kind == "robin") * (inflow / 2 + scale / length * decades())

        def g(x, n=n, a=a):
            return n @ flux(x) + a * u(x)

        conditions[kind][name] = {"dirichlet": u, "neumann": g, "robin": (a, g)}[kind]
    problem = vem.Problem(diffusion, beta if speed else None, gamma, source, **conditions)
    return vem.cases.Case(problem, mesh, vem.ExactSolution(u, u.gradient))


def effectivity(case, degree, **options):
    solution = vem.solve(case.problem, case.mesh, degree, **options)
    estimate = vem.estimate(solution, "equilibrated")
    assert estimate.is_guaranteed, estimate.reason
    order = 2 * int(np.max(degree)) + (20 if case.mesh.dim() == 2 else 9)
    return estimate.total / solution.error(case.exact, intorder=order).gradient_energy
