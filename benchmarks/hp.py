"""The dofs that degree="auto" needs for a given error, from several first meshes."""

import numpy as np
from performance import heading, row

import skfem_vem as vem

# The error of the gradient, and whether it is relative.
ERRORS = {
    "corner": (1e-6, True),
    "peak_mild": (1e-6, True),
    "analytic": (1e-6, True),
    "well": (1e-2, True),
    "layer_strong": (1e-2, False),
}


def halved(mesh):
    return vem.MeshPolygon(mesh.p.T, np.vstack([mesh.t.T[:, :3], mesh.t.T[:, [0, 2, 3]]]))


STARTS = {
    "4 by 4 squares": lambda name: vem.cases.nist(name).mesh,
    "2 by 2": lambda name: vem.cases.nist(name, 2).mesh,
    "6 by 6": lambda name: vem.cases.nist(name, 6).mesh,
    "Triangles": lambda name: halved(vem.cases.nist(name).mesh),
    "20 Voronoi cells": lambda name: vem.generate.voronoi(20, vem.cases.nist(name).mesh),
    "100 of them": lambda name: vem.generate.voronoi(100, vem.cases.nist(name).mesh),
}


def dofs_to(case, mesh, error):
    def stop(step):
        if step.solution.error(case.exact, intorder=40).gradient <= error:
            raise StopIteration

    history = vem.adapt(case.problem, mesh, "auto", progress=False, callback=stop)
    return f"{history.dofs[-1]:,}" if history.reason == "callback" else "not reached"


if __name__ == "__main__":
    heading("Problem", "Error", *STARTS)
    for name, (error, is_relative) in ERRORS.items():
        case, zero = vem.cases.nist(name), vem.solve(vem.Problem(), vem.cases.nist(name, 64).mesh)
        goal = error * (zero.error(case.exact, intorder=30).gradient if is_relative else 1)
        row(f"`{name}`", f"{error:.0e}", *(dofs_to(case, s(name), goal) for s in STARTS.values()))
