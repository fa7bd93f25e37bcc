r"""
The paper: jumps inside cells
=============================

.. math:: -\operatorname{div}(\kappa \nabla u) = 0.

This is Kellogg's checkerboard again, but it meets at :math:`x = y = 2 \sqrt{2} / 5`, so no mesh
ever follows the jumps of :math:`\kappa`. The estimator's oscillation terms find them.
"""

import numpy as np
from matplotlib import pyplot

import skfem_vem as vem

case = vem.cases.kellogg(2 * np.sqrt(2) / 5)
options = {"theta": 0.6, "max_dofs": 1500, "exact": case.exact, "progress": False}
runs = {
    "squares": vem.adapt(case.problem, vem.generate.squares(5), **options),
    "Voronoi": vem.adapt(case.problem, vem.generate.voronoi(25), **options),
    "random quadrilaterals": vem.adapt(case.problem, vem.generate.random_quads(5), **options),
}

# %%
# On squares the estimate may leap up. While a jump passes near the centres of some cells, their
# means of :math:`\kappa` are alike. After one refinement it runs close to their children's edges,
# and the means on the two sides differ sharply.

if __name__ == "__main__":
    figure, panels = pyplot.subplots(1, 3, figsize=(12, 4.3), layout="constrained")
    for ax, (label, history) in zip(panels, runs.items(), strict=True):
        print(f"{label:>21}: {history.dofs[-1]} dofs, error {history.errors[-1]:.3f}")
        vem.plot.mesh(history.mesh, ax=ax).set_title(label)
    figure.savefig("unaligned_meshes.png")
    vem.plot.terms(runs["squares"], path="unaligned_terms.png")
