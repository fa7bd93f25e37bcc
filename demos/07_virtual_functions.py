r"""What a virtual basis function looks like.

In each cell it is a polynomial on the edges, and solves

.. math:: \Delta v = q

for a polynomial q. The method never computes it, and works with its projection instead.
Local finite element solves let us see both.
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
    vem.plot.mesh(
        mesh, ax=fine.plot(values, ax=left, shading="gouraud", cmap="viridis", colorbar=True)
    )
    vem.plot.field(basis, x, ax=right)
    left.set_title("A basis function")
    right.set_title("Its projection")
    figure.savefig("virtual_functions.png")
