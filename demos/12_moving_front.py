r"""
A mesh that follows a moving front
==================================

.. math:: \partial_t u - \Delta u = f,

with :math:`f` such that :math:`u` is a narrow Gaussian whose centre goes once round a circle.
"""

import numpy as np

import skfem_vem as vem

WIDTH, RADIUS, STEPS, DEGREE, TOLERANCE = 0.04, 0.25, 40, 2, 0.2
dt = 1 / STEPS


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
# An implicit Euler step is an elliptic problem, so ``adapt`` refines ahead of the pulse. Before
# that, the mesh is coarsened wherever the previous step did not need it.


def euler_step(old, t):
    """Return the problem whose solution is u at the time t."""
    exact, f = pulse(t)
    return vem.Problem(reaction=1 / dt, source=lambda x: old(x) / dt + f(x), dirichlet=exact.value)


def follow(mesh):
    """Yield each time, with the history of the meshes that it took."""
    old = pulse(0)[0].value
    for t in dt * np.arange(1, STEPS + 1):
        problem = euler_step(old, t)
        history = vem.adapt(problem, mesh, DEGREE, theta=0.9, tol=TOLERANCE, progress=False)
        yield t, history
        old = history.solution.detached()  # without its problem, and so without the steps before
        mesh = history.mesh.coarsened(vem.mark_for_coarsening(history.estimate.indicators, 0.7))


if __name__ == "__main__":
    from matplotlib.animation import PillowWriter
    from matplotlib.figure import Figure

    series, movie, dofs, errors = vem.Series("front.pvd"), PillowWriter(fps=12), [], []
    ax = Figure(figsize=(5.4, 4.6)).subplots()
    with movie.saving(ax.figure, "front.gif", dpi=90):
        for t, history in follow(vem.generate.hexagons(8)):
            dofs.append(history.dofs[-1])
            errors.append(history.solution.error(pulse(t)[0]).h1)
            print(f"t = {t:.3f}: {dofs[-1]:5} dofs, H1 error {errors[-1]:.4f}")
            series.add(history, t)
            ax.clear()
            vem.plot.solution(history.solution, ax=ax).collections[0].set_clim(0, 1)
            ax.set_title(f"t = {t:.2f}, {dofs[-1]} dofs")
            movie.grab_frame()
