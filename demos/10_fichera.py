r"""
Adaptive refinement in three dimensions
=======================================

.. math:: -\Delta u = f, \qquad u = r^{1/4},

on a cube with one octant removed, where :math:`r` is the distance from the re-entrant corner.
A refined cube leaves its neighbours with hanging faces, which are just more faces to them, so no
closure is needed. The error falls like :math:`N^{-p/3}`.
"""

import skfem_vem as vem

case = vem.cases.fichera()
history = vem.adapt(case.problem, case.mesh, degree=2, theta=0.7, max_dofs=15_000, exact=case.exact)

if __name__ == "__main__":
    vem.plot.cutaway(history.solution, keep=lambda x: (x[2] < 0) | (x[0] < 0), path="fichera.png")
    vem.plot.convergence(history, path="fichera_convergence.png")
