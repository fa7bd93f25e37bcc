r"""Adaptive refinement on the L-shape.

Solve

.. math:: -\Delta u + \beta \cdot \nabla u + \gamma u = f

where the solution has a singularity at the re-entrant corner, and a sharp Gaussian
that the twelve starting squares cannot see. The estimator finds both, and the error
falls at the optimal rate :math:`N^{-p/2}` in the number of degrees of freedom.
"""

from pathlib import Path

import skfem_vem as vem

case = vem.cases.lshape_gaussian()
history = vem.adapt(case.problem, case.mesh, degree=2, tol=0.02, exact=case.exact)

if __name__ == "__main__":
    folder = Path("output")
    folder.mkdir(exist_ok=True)
    vem.plot.mesh(history.mesh, path=folder / "lshape_mesh.png")
    vem.plot.solution(history.solution, edges=False, path=folder / "lshape_solution.png")
    vem.plot.convergence(history, path=folder / "lshape_convergence.png")
    print(f"Pictures of the mesh, the solution and the convergence are in {folder.resolve()}")
