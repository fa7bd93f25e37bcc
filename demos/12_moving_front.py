r"""
A mesh that follows a moving front
==================================

.. math:: \partial_t u - \Delta u = f,

with :math:`f` such that :math:`u` is a narrow Gaussian whose centre goes once round a circle.
"""

import numpy as np

import skfem_vem as vem

WIDTH, RADIUS, STEPS, DEGREE, TOLERANCE = 0.04, 0.25, 40, 2, 0.2
TIMES = np.linspace(0, 1, STEPS + 1)


def pulse(t):
    """Return the exact solution at a time, and its source."""
    arm = RADIUS * np.array([[np.cos(2 * np.pi * t)], [np.sin(2 * np.pi * t)]])
    velocity = 2 * np.pi * np.array([-arm[1], arm[0]])

    def offset(x):
        return (x - 0.5 - arm) / WIDTH

    def value(x):
        return np.exp(-(offset(x) ** 2).sum(axis=0) / 2)

    def source(x):
        r = offset(x)
        return value(x) * (WIDTH * (velocity * r).sum(axis=0) + 2 - (r**2).sum(axis=0)) / WIDTH**2

    return vem.ExactSolution(value, lambda x: -value(x) * offset(x) / WIDTH), source


# %%
# The data depends on the time, so the problem is a function of it. With ``tol``, each step refines
# ahead of the pulse, and coarsens behind it.


def problem(t):
    exact, source = pulse(t)
    return vem.Problem(source=source, dirichlet=exact.value)


def follow(mesh, tol=TOLERANCE):
    return vem.evolve(problem, mesh, DEGREE, initial=pulse(0)[0].value, times=TIMES, tol=tol)


if __name__ == "__main__":
    from matplotlib.animation import PillowWriter
    from matplotlib.figure import Figure

    series, movie, dofs, errors = vem.Series("front.pvd"), PillowWriter(fps=12), [], []
    ax = Figure(figsize=(5.4, 4.6)).subplots()
    with movie.saving(ax.figure, "front.gif", dpi=90):
        for u in follow(vem.generate.hexagons(8)):
            dofs.append(u.basis.N)
            errors.append(u.error(pulse(u.time)[0]).h1)
            series.add(u)
            ax.clear()
            vem.plot.solution(u, ax=ax).collections[0].set_clim(0, 1)
            ax.set_title(f"t = {u.time:.2f}, {dofs[-1]} dofs")
            movie.grab_frame()
    print(f"The H1 error is at most {max(errors):.4f}, with at most {max(dofs)} dofs.")
