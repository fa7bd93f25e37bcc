r"""
First steps
===========

.. math:: -\Delta u = 1 \text{ in the unit square}, \qquad u = 0 \text{ on its boundary}.

A series gives :math:`u = 0.07367135` at the centre. We find that on a mesh of Voronoi cells.
"""

import skfem_vem as vem

mesh = vem.generate.voronoi(100)
problem = vem.Problem(diffusion=1.0, source=1.0, dirichlet=0.0)
solution = vem.solve(problem, mesh, degree=2)
print(f"{solution.basis.N} dofs: u = {solution((0.5, 0.5)):.8f} at the centre")

# %%
# The estimator tells how large the error is, and where, without knowing the solution.

estimate = vem.estimate(solution)
print(f"The estimate is {estimate.total:.1e}, and largest in cell {estimate.indicators.argmax()}")

# %%
# ``adapt`` refines those cells and solves again, until the estimate is small enough.

history = vem.adapt(problem, mesh, degree=3, theta=0.7, tol=1e-4)
print(f"{history.dofs[-1]} dofs: u = {history.solution((0.5, 0.5)):.8f} at the centre")

if __name__ == "__main__":
    vem.plot.solution(history.solution, path="first_steps.png")
    vem.plot.indicators(solution, path="first_steps_indicators.png")
