r"""
Finite elements against virtual elements
========================================

.. math:: -\Delta u = 1

on the L-shape, by both methods at degree two. No exact solution is known, so errors are measured
against a fine finite element reference. With uniform refinement, the corner holds both back.
"""

import skfem_vem as vem

problem, mesh = vem.Problem(source=1.0), vem.generate.lshape(2)
uniform = vem.compare(problem, mesh, degree=2, max_dofs=7000)

# %%
# Adaptive refinement gives both their optimal rate. The triangles have to stay conforming, and
# the squares just gain hanging vertices.

adaptive = vem.compare(problem, mesh, degree=2, max_dofs=7000, adaptive=True, theta=0.6)

if __name__ == "__main__":
    print("Uniform", uniform, "Adaptive", adaptive, sep="\n")
    vem.plot.comparison(adaptive, path="adaptive.png")
    vem.plot.comparison(uniform, path="uniform.png")
