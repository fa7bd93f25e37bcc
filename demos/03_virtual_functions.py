r"""
What a virtual basis function looks like
========================================

.. math:: \Delta v = q \text{ in each cell}, \qquad v \text{ a polynomial on each edge},

where :math:`q` is a polynomial too. The method never computes :math:`v`, and works with its
projection instead. Local finite element solves let us see both.
"""

from matplotlib import pyplot

import skfem_vem as vem

mesh = vem.generate.nonconvex(3)
basis = vem.Basis(mesh, vem.ElementVEM(1))
x = basis.zeros()
x[basis.nodal_dofs[0, mesh.cell(4)[1]]] = 1
fine, values = vem.virtual_function(basis, x)

if __name__ == "__main__":
    figure, (left, right) = pyplot.subplots(1, 2, figsize=(10, 4), layout="constrained")
    fine.plot(values, ax=left, shading="gouraud", cmap="Blues", colorbar=True)
    vem.plot.mesh(mesh, ax=left).set_title("A basis function")
    vem.plot.field(basis, x, ax=right).set_title("Its projection")
    figure.savefig("virtual_functions.png")
