r"""
Choosing the degree too
=======================

.. math:: -\Delta u = 0

on an L-shaped domain, with :math:`u = r^{2/3} \sin(2 \theta / 3)`. At a fixed degree, the error
falls like a power of the number of dofs :math:`N`. With small cells of a low degree at the corner,
and large cells of a high degree away from it, it falls like :math:`\exp(-b N^{1/3})`.
"""

import skfem_vem as vem

case = vem.cases.nist("corner")
options = {"exact": case.exact, "max_dofs": 8000}
runs = {"hp": vem.adapt(case.problem, case.mesh, "auto", **options)}
for degree in (1, 2, 4, 6):
    runs[f"p = {degree}"] = vem.adapt(
        case.problem, case.mesh, degree, theta=0.8, progress=False, **options
    )

if __name__ == "__main__":
    from matplotlib.figure import Figure

    figure = Figure(figsize=(13, 4), layout="constrained")
    whole, detail, errors = figure.subplots(1, 3)
    for ax, width in ((whole, 1), (detail, 1e-6)):
        vem.plot.degrees(runs["hp"], ax=ax).set(xlim=(-width, width), ylim=(-width, width))
    for name, history in runs.items():
        errors.semilogy(history.dofs ** (1 / 3), history.errors, ".-", label=name)
    errors.set(xlabel="cube root of the dofs", ylabel="$H^1$ error")
    errors.legend()
    figure.savefig("hp.png", dpi=130)
