r"""
Waves: a complex problem
========================

.. math:: -\Delta u - k^2 u = 0, \qquad \partial_n u - i k u = g \text{ on the boundary},

with :math:`g` such that the solution is a plane wave.
"""

import numpy as np
import skfem
from skfem.helpers import dot, grad

import skfem_vem as vem

K, DIRECTION = 12.0, (np.cos(0.4), np.sin(0.4))


def wave(x):
    return np.exp(1j * K * dot(DIRECTION, x))


@skfem.BilinearForm
def helmholtz(u, v, _):
    return dot(grad(u), grad(v)) - K**2 * u * v


@skfem.BilinearForm(dtype=complex)
def impedance(u, v, _):
    return -1j * K * u * v


@skfem.LinearForm(dtype=complex)
def incoming(v, w):
    return 1j * K * (dot(DIRECTION, w.n) - 1) * wave(w.x) * v


def scatter(mesh, degree):
    basis = vem.Basis(mesh, vem.ElementVEM(degree))
    boundary = basis.boundary()
    A = skfem.asm(helmholtz, basis) + vem.stabilization(basis) + skfem.asm(impedance, boundary)
    return basis, skfem.solve(A, skfem.asm(incoming, boundary))


if __name__ == "__main__":
    basis, u = scatter(vem.generate.voronoi(200), degree=3)
    print(f"Largest error in a dof: {np.abs(u - basis.dofs_of(wave)).max():.1e}")
    vem.plot.field(basis, u.real, path="helmholtz.png")
