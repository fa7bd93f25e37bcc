r"""
A plate with truly round holes
==============================

.. math:: -\Delta u = 0

in a plate with :math:`u = 1` on the left and :math:`u = 0` on the right, and no flux through the
other sides and the holes. With straight edges a higher degree only gives a better answer for the
wrong plate. With curved edges it gives the right one. This needs the extra ``gmsh``.
"""

import pygmsh

import skfem_vem as vem

HOLES = [((0.45, 0.55), 0.27), ((1.05, 0.3), 0.16), ((1.5, 0.62), 0.22)]
DEGREES = range(1, 7)

with pygmsh.occ.Geometry() as geometry:
    discs = [geometry.add_disk(center, radius) for center, radius in HOLES]
    geometry.boolean_difference(geometry.add_rectangle((0, 0, 0), 2, 1), discs)
    mesh = vem.generate.dual(vem.generate.gmsh(geometry, size=0.12, curved=True))

problem = vem.Problem(dirichlet={"left": 1.0, "right": 0.0})
flows = {
    name: [vem.solve(problem, each, degree).flux("left") for degree in DEGREES]
    for name, each in {"curved edges": mesh, "straight edges": mesh.straightened()}.items()
}

# %%
# The enclosure is for the true plate, and so tells the error of each of those.

solution = vem.solve(problem, mesh, degree=8)
truth = vem.enclose(solution, vem.Flux("left"))
print(truth)

if __name__ == "__main__":
    from matplotlib.figure import Figure

    figure = Figure(figsize=(11, 3.8), layout="constrained")
    left, right = figure.subplots(1, 2, width_ratios=(2, 1))
    vem.plot.solution(solution, ax=left)
    for name, values in flows.items():
        right.semilogy(DEGREES, [abs(each - truth.value) for each in values], "o-", label=name)
    right.set(xlabel="degree", ylabel="error of the heat flow")
    right.legend()
    figure.savefig("holes.png", dpi=130)
