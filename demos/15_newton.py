r"""
A minimal surface, by Newton's method
=====================================

.. math:: -\operatorname{div}\frac{\nabla u}{\sqrt{1 + |\nabla u|^2}} = 0,

with the boundary values of Scherk's surface, which is then the solution. The current iterate
enters the forms as a dof vector.
"""

import numpy as np
import skfem
from skfem.helpers import dot, grad

import skfem_vem as vem


def scherk(x):
    return np.log(np.cos(x[1]) / np.cos(x[0]))


@skfem.LinearForm
def residual(v, w):
    return dot(grad(w.u), grad(v)) / np.sqrt(1 + dot(grad(w.u), grad(w.u)))


@skfem.BilinearForm
def jacobian(u, v, w):
    slope, area = grad(w.u), np.sqrt(1 + dot(grad(w.u), grad(w.u)))
    return dot(grad(u), grad(v)) / area - dot(slope, grad(u)) * dot(slope, grad(v)) / area**3


def minimize(mesh, degree):
    """Return the basis, the solution and the size of each Newton step."""
    basis = vem.Basis(mesh, vem.ElementVEM(degree))
    stabilization, boundary = vem.stabilization(basis), basis.get_dofs()
    flat = vem.asm(jacobian, basis, u=basis.zeros()) + stabilization
    u = skfem.solve(*skfem.condense(flat, x=basis.dofs_of(scherk), D=boundary))
    steps = []
    for _ in range(20):
        J = vem.asm(jacobian, basis, u=u) + stabilization
        r = vem.asm(residual, basis, u=u) + stabilization @ u
        step = skfem.solve(*skfem.condense(J, -r, D=boundary))
        u += step
        steps.append(np.abs(step).max())
        if steps[-1] < 1e-10:
            return basis, u, steps
    raise RuntimeError("Newton's method did not converge.")


if __name__ == "__main__":
    basis, u, steps = minimize(vem.generate.voronoi(100), degree=2)
    print("Newton steps:", *(f"{size:.1e}" for size in steps))
    print(f"Largest error in a dof: {np.abs(u - basis.dofs_of(scherk)).max():.1e}")
    vem.plot.field(basis, u, path="newton.png")
