r"""Finite elements against virtual elements.

Solve

.. math:: -\Delta u = 1

on the L-shape by both methods, refining uniformly and then adaptively. No exact
solution is known, so errors are measured against a fine finite element reference.
"""

import skfem_vem as vem

problem, mesh = vem.Problem(source=1.0), vem.generate.lshape(2)
uniform = vem.compare(problem, mesh, degree=2, max_dofs=7000)
adaptive = vem.compare(problem, mesh, degree=2, max_dofs=7000, adaptive=True, theta=0.6)

if __name__ == "__main__":
    print("Uniform", uniform, "Adaptive", adaptive, sep="\n")
    vem.plot.comparison(uniform, path="uniform.png")
    vem.plot.comparison(adaptive, path="adaptive.png")
