r"""
Adaptivity for your own forms
=============================

.. math:: -\operatorname{div}(2 \mu \varepsilon(u) + \lambda \operatorname{div}(u) I) = 0

in an L-shaped bracket that hangs from its top, with a load on the end of its arm. The stress is
infinite at the inner corner, so uniform refinement is slow at any degree. ``adapt_with`` needs only
a function that solves on a mesh, and restores the optimal rate :math:`N^{-p/2}`.
"""

from functools import partial

import numpy as np
import skfem
from skfem.helpers import sym_grad
from skfem.models.elasticity import lame_parameters, linear_elasticity, linear_stress

import skfem_vem as vem

LAME = lame_parameters(1000.0, 0.3)


def solve(mesh, degree):
    basis, form = vem.Basis(mesh, vem.ElementVEM(degree, components=2)), linear_elasticity(*LAME)
    stiffness = vem.asm(form, basis) + vem.stabilization(basis, form=form)
    load = vem.asm(lambda v, w: -w.x[1] * (0.8 - w.x[1]) * v[1], basis.boundary("right"))
    return basis, skfem.solve(*skfem.condense(stiffness, load, D=basis.get_dofs("top")))


def largest_shear(basis, u):
    """Return its mean on each cell."""
    (xx, xy), (_, yy) = linear_stress(*LAME)(sym_grad(basis.interpolate(u)))
    return basis.with_element(vem.ElementDiscontinuous(0)).project(np.hypot((xx - yy) / 2, xy))


if __name__ == "__main__":
    from matplotlib.figure import Figure

    mesh = vem.generate.squares(5).scaled(2).remove_elements(lambda x: x.min(axis=0) > 0.8)
    runs = {
        f"p = {p}": vem.adapt_with(partial(solve, degree=p), mesh, max_dofs=20_000, progress=p == 2)
        for p in (1, 2, 3)
    }
    uniform = vem.adapt_with(partial(solve, degree=2), mesh, theta=1, max_dofs=20_000)

    figure = Figure(figsize=(11, 4.5), layout="constrained")
    left, right = figure.subplots(1, 2)
    last = runs["p = 2"].solution
    vem.plot.cells(last.mesh, largest_shear(last.basis, last.x), name="shear", log=True, ax=left)
    for name, history in runs.items():
        vem.plot.convergence(history, label=name, ax=right)
    vem.plot.convergence(uniform, label="p = 2, uniform", ax=right)
    figure.savefig("bracket.png", dpi=130)
