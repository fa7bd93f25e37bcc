"""Print the figures for polyhedra in docs/accuracy.md."""

import numpy as np

import skfem_vem as vem


def corner_singularity(name, mesh, degree):
    case = vem.cases.fichera()
    history = vem.adapt(
        case.problem, mesh, degree, theta=0.7, max_dofs=60_000, exact=case.exact, progress=False
    )
    late = history.dofs > history.dofs[-1] / 5
    rate = -np.polyfit(np.log(history.dofs[late]), np.log(history.errors[late]), 1)[0]
    ratios = (history.estimates / history.errors)[late]
    uniform = vem.solve(case.problem, mesh.refined(3 if name == "Cubes" else 2), degree)
    adaptive = np.exp(
        np.interp(np.log(uniform.basis.N), np.log(history.dofs), np.log(history.errors))
    )
    print(
        f"| {name} | {degree} | {rate:.2f} | {ratios.min():.1f} to {ratios.max():.1f} "
        f"| {uniform.basis.N} | {adaptive:.3f} | {uniform.error(case.exact).h1:.3f} |",
        flush=True,
    )


for degree in (1, 2):
    corner_singularity("Cubes", vem.generate.fichera(1), degree)
    corner_singularity("Voronoi", vem.generate.voronoi(20, dim=3), degree)
