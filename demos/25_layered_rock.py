r"""
Flow through layered rock
=========================

.. math:: K^{-1} u + \nabla p = 0, \qquad \operatorname{div} u = 0

in folded beds of sandstone, which conduct ten times better along the bedding than across it. Water
enters below a bed of shale and leaves above it, so it must find the gap. With ``ElementHdiv``,
what flows into a cell flows out of it, whatever the contrast.
"""

import numpy as np
import skfem
from skfem.helpers import div, dot

import skfem_vem as vem


def fold(x):
    return 0.15 * np.sin(2 * x)


def rock(n):
    """The beds are named while they are flat, and then folded with the mesh."""
    mesh = vem.generate.squares(n).scaled((3, 1))
    mesh = mesh.with_subdomains(
        {"shale": lambda x: (abs(x[1] - 0.5) < 0.1) & (abs(x[0] - 2.1) > 0.3)}
    )
    mesh = mesh.with_boundaries(
        {
            "inlet": lambda x: np.isclose(x[0], 0) & (x[1] < 0.4),
            "outlet": lambda x: np.isclose(x[0], 0) & (x[1] > 0.6),
        }
    )
    return mesh.morphed(lambda x: x[0], lambda x: x[1] + fold(x[0]))


@skfem.BilinearForm
def darcy(u, p, v, q, w):
    dip = np.arctan(0.3 * np.cos(2 * w.x[0]))
    across = np.array([-np.sin(dip), np.cos(dip)])
    drag = (dot(u, v) + 9 * dot(u, across) * dot(v, across)) / w.permeability
    return drag - p * div(v) - div(u) * q


def seep(mesh, degree=1):
    basis = vem.Basis(mesh, vem.ElementHdiv(degree) * vem.ElementDiscontinuous(degree))
    permeability = np.ones((mesh.nelements, 1))
    permeability[mesh.subdomains["shale"]] = 1e-6
    A = vem.asm(darcy, basis, permeability=permeability)
    A += vem.stabilization(basis, form=darcy, permeability=permeability)
    # A pressure, 1 at the inlet and 0 at the outlet, is a natural condition. No flow is essential.
    b = vem.asm(skfem.LinearForm(lambda v, q, w: -dot(v, w.n)), basis.boundary("inlet"))
    walls = np.setdiff1d(basis.get_dofs(), basis.get_dofs(["inlet", "outlet"]))
    return basis, skfem.solve(*skfem.condense(A, b, D=walls))


def outflow(basis, x, name):
    return vem.asm(lambda w: dot(w.y[0], w.n), basis.boundary(name), y=x)


if __name__ == "__main__":

    def estimate(basis, x):
        return vem.estimate_by_recovery(basis, x, regions=["shale"])

    history = vem.adapt_with(seep, rock(10), estimate, max_dofs=15_000)
    basis, x = history.solution.basis, history.solution.x
    print(f"In: {-outflow(basis, x, 'inlet'):.12f}, out: {outflow(basis, x, 'outlet'):.12f}")

    (u, fluxes), (p, pressures) = basis.split(x)
    grid = np.array(np.meshgrid(np.linspace(0, 3, 300), np.linspace(-0.15, 1.15, 130)))
    flow, is_inside = np.full(grid.shape, np.nan), basis.mesh.find_cells(grid) >= 0
    flow[:, is_inside] = fluxes.interpolator(u)(grid[:, is_inside])
    ax = vem.plot.field(pressures, p)
    starts = [(0.02, y) for y in np.linspace(0.04, 0.37, 8)]
    ax.streamplot(*grid, *flow, start_points=starts, broken_streamlines=False, color="tab:red")
    ax.set_title("pressure and streamlines")
    ax.figure.set_size_inches(9, 4)
    ax.figure.savefig("layered_rock.png", dpi=130)
