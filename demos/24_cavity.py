r"""
The driven cavity
=================

.. math:: -\nu \Delta u + (u \cdot \nabla) u + \nabla p = 0, \qquad \operatorname{div} u = 0

in a square whose lid slides to the right. Newton's method solves for one Reynolds number after the
other. With ``ElementDivFree`` the velocity has no divergence at any point, on any mesh.
"""

import numpy as np
import skfem
from skfem.helpers import ddot, div, dot, grad, mul

import skfem_vem as vem


@skfem.BilinearForm
def jacobian(u, p, v, q, w):
    wind, _ = w.y
    convection = mul(grad(u), wind) + mul(grad(wind), u)
    return w.nu * ddot(grad(u), grad(v)) + dot(convection, v) - p * div(v) - div(u) * q


@skfem.LinearForm
def inertia(v, q, w):
    wind, _ = w.y
    return dot(mul(grad(wind), wind), v)


def drive(mesh, reynolds_numbers, degree=2):
    basis = vem.Basis(mesh, vem.ElementDivFree(degree) * vem.ElementDiscontinuous(degree - 1))
    y = basis.dofs_of([(1, 0), 0])
    y[basis.complement_dofs(basis.get_dofs("top"))] = 0
    y[basis.get_dofs(["left", "right"])] = 0  # so that nothing leaks at the corners
    # The pressure is known only up to a constant, so fix its mean on one cell.
    D = np.append(basis.get_dofs(), basis.split_indices()[1][0])
    for reynolds in reynolds_numbers:
        for _ in range(10):
            given = {"nu": 1 / reynolds, "y": y}
            J = vem.asm(jacobian, basis, **given) + vem.stabilization(basis, form=jacobian, **given)
            old, y = y, skfem.solve(*skfem.condense(J, vem.asm(inertia, basis, y=y), x=y, D=D))
            if (change := np.abs(y - old).max()) < 1e-6:
                break
        print(f"Re = {reynolds}: Newton's last step was {change:.0e}")
    return basis.split(y)[0]


def crowded(t):
    return t - 0.1 * np.sin(2 * np.pi * t)


if __name__ == "__main__":
    mesh = vem.generate.hexagons(26).morphed(lambda x: crowded(x[0]), lambda x: crowded(x[1]))
    u, velocity = drive(mesh, [100, 400, 1000])
    at = velocity.interpolator(u)
    print(f"Largest divergence: {np.abs(div(velocity.interpolate(u))).max():.0e}")
    print(f"Fastest return flow: {at((0.5, 0.1717))[0]:.4f}; Botella and Peyret have -0.3886")

    ax, grid = vem.plot.field(velocity, u), np.linspace(0, 1, 200)
    ax.streamplot(grid, grid, *at(np.meshgrid(grid, grid)), color="white", linewidth=0.7)
    ax.figure.savefig("cavity.png", dpi=130)
