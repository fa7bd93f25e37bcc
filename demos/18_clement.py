r"""
Interpolating an unbounded function
===================================

.. math:: \|v - v_I\|_{0,E} + h_E |v - v_I|_{1,E} \le C h_E |v|_{1,\tilde E}

is the paper's estimate for the quasi-interpolant, where the last norm is over the cell and its
neighbours. It holds even for :math:`v = \log \log (4 / r)`, which is infinite at a vertex of the
mesh and so has no dofs. We measure :math:`C`.
"""

import numpy as np
import skfem
from skfem.helpers import dot, grad

import skfem_vem as vem


def value(x):
    return np.log(np.log(4 / np.hypot(*x)))


def gradient(x):
    return -x / (np.hypot(*x) ** 2 * np.log(4 / np.hypot(*x)))


def constant(mesh, degree):
    """Return the least C for which the estimate holds on all cells."""
    basis = vem.Basis(mesh, vem.ElementVEM(degree))
    fine, v_I = vem.virtual_function(basis, vem.clement(basis, value), refinements=2)
    cells = mesh.find_cells(fine.global_coordinates().mean(axis=2))

    def per_cell(integrand):
        return np.bincount(cells, skfem.Functional(integrand).elemental(fine, v_I=v_I))

    l2 = per_cell(lambda w: (value(w.x) - w.v_I) ** 2)
    h1 = per_cell(lambda w: dot(gradient(w.x) - grad(w.v_I), gradient(w.x) - grad(w.v_I)))
    energy = per_cell(lambda w: dot(gradient(w.x), gradient(w.x)))
    vertices = [set(mesh.cell(i)) for i in range(mesh.nelements)]
    touches = np.array([[bool(a & b) for a in vertices] for b in vertices])
    return ((np.sqrt(l2) / mesh.diameters + np.sqrt(h1)) / np.sqrt(touches @ energy)).max()


if __name__ == "__main__":
    for n in (2, 4, 8, 16):
        constants = (constant(vem.generate.nonconvex(n), degree) for degree in (1, 2))
        print("h = 1/{:<2}  C = {:.2f} for p = 1, {:.2f} for p = 2".format(n, *constants))
    basis = vem.Basis(vem.generate.nonconvex(8), vem.ElementVEM(2))
    vem.plot.field(basis, vem.clement(basis, value), path="clement.png")
