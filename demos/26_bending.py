r"""
A plate's deflection and modes
==============================

.. math:: D \Delta^2 w = f, \qquad D \Delta^2 w = \omega^2 \rho w

for Kirchhoff's plate. ``ElementC1`` has continuous slopes at degree 2 and above, where triangles
need degree 5. The square is clamped; the hexagon is simply supported, and so free to turn about its
slanting edges.
"""

import numpy as np
import skfem
from scipy.sparse.linalg import eigsh
from skfem.helpers import dd, ddot, trace
from skfem.models import mass, unit_load

import skfem_vem as vem

POISSON = 0.3


@skfem.BilinearForm
def bending(u, v, w):
    return (1 - POISSON) * ddot(dd(u), dd(v)) + POISSON * trace(dd(u)) * trace(dd(v))


def stiffness(basis):
    return vem.asm(bending, basis) + vem.stabilization(basis, form=bending)


def clamped(mesh, degree=4):
    basis = vem.Basis(mesh, vem.ElementC1(degree))
    system = skfem.condense(stiffness(basis), vem.asm(unit_load, basis), D=basis.get_dofs())
    return basis, skfem.solve(*system)


def modes(mesh, count, degree=4):
    basis = vem.Basis(mesh, vem.ElementC1(degree))
    C, _ = vem.constraints(basis, supported=mesh.boundary_facets())
    # As in any eigenvalue problem, the mass is not stabilised.
    K, M = C.T @ stiffness(basis) @ C, C.T @ vem.asm(mass, basis) @ C
    squares, shapes = eigsh(K, count, M, sigma=0, v0=np.ones(K.shape[0]))
    return basis, np.sqrt(squares), (C @ shapes).T


if __name__ == "__main__":
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 7), layout="constrained")
    first, *others = figure.subplots(2, 2).flat
    basis, w = clamped(vem.generate.voronoi(200))
    print(f"Deflection of the centre: {basis.interpolator(w)((0.5, 0.5)):.9f}; exact 0.001265319")
    vem.plot.field(basis, w, ax=first).set_title("clamped, under a uniform load")

    angles = np.arange(6) * np.pi / 3
    hexagon = vem.generate.voronoi(200, np.c_[np.cos(angles), np.sin(angles)])
    basis, frequencies, shapes = modes(hexagon, 6)
    for ax, k in zip(others, (1, 3, 5), strict=True):
        vem.plot.field(basis, shapes[k], ax=ax).set_title(f"supported, ω = {frequencies[k]:.1f}")
    figure.savefig("bending.png", dpi=130)
