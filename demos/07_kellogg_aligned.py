r"""
The paper: hanging vertices
===========================

.. math:: -\operatorname{div}(\kappa \nabla u) = 0,

where :math:`\kappa` is 25.27 and 1 in a checkerboard about the point (0.4, 0.4). This is Kellogg's
problem, whose solution behaves like :math:`r^{1/4}` there. The mesh follows the jumps.

The theory wants edges that are not much shorter than their cells. So does it pay to allow only
one hanging vertex on each side? Only a little: both runs reach the rate :math:`N^{-1/2}`.
"""

from matplotlib import pyplot

import skfem_vem as vem

case = vem.cases.kellogg(0.4)
options = {"theta": 0.6, "max_dofs": 1500, "exact": case.exact, "progress": False}
runs = {
    "unlimited": vem.adapt(case.problem, case.mesh, **options),
    "limited": vem.adapt(case.problem, case.mesh, max_hanging=1, **options),
}

if __name__ == "__main__":
    figure, panels = pyplot.subplots(1, 2, figsize=(9, 4.5), layout="constrained")
    curves = pyplot.figure(layout="constrained").subplots()
    for ax, (label, history) in zip(panels, runs.items(), strict=True):
        print(f"{label:>9}: {history.dofs[-1]} dofs, error {history.errors[-1]:.4f}")
        vem.plot.mesh(history.mesh, ax=ax).set_title(label)
        vem.plot.convergence(history, label=label, ax=curves)
    figure.savefig("kellogg_meshes.png")
    curves.figure.savefig("kellogg_convergence.png")
