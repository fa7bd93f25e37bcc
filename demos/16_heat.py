r"""
The heat equation
=================

.. math:: c \, \partial_t u = \operatorname{div}(\kappa \nabla u)

in a square of steel that starts at 500 °C, and whose sides are quenched to 20 °C. The first
steps are short, since the surface cools at once, and each is a little longer than the one before.
"""

import numpy as np

import skfem_vem as vem

SIDE, CONDUCTIVITY, CAPACITY = 0.1, 45.0, 3.6e6  # m, W / (m K), J / (m^3 K)
HOT, COLD, END = 500.0, 20.0, 120.0  # °C, °C, s


def exact(x, t):
    """Fourier's series, which is a product of those for two slabs."""
    k = np.pi * np.arange(1, 400, 2)
    decay = np.exp(-CONDUCTIVITY / CAPACITY * (k / SIDE) ** 2 * t)
    slabs = np.sin(np.multiply.outer(x, k) / SIDE) @ (4 / k * decay)
    return COLD + (HOT - COLD) * slabs.prod(axis=0)


def quench(mesh, degree, steps=60):
    problem = vem.Problem(diffusion=CONDUCTIVITY, dirichlet=COLD)
    times = END * np.linspace(0, 1, steps + 1) ** 2
    return list(vem.evolve(problem, mesh, degree, initial=HOT, times=times, capacity=CAPACITY))


if __name__ == "__main__":
    from matplotlib.figure import Figure

    solutions = quench(vem.generate.nonconvex(8).scaled(SIDE), degree=3)
    times = [u.time for u in solutions]

    figure = Figure(figsize=(10, 4), layout="constrained")
    left, right = figure.subplots(1, 2)
    vem.plot.solution(solutions[20], ax=left)
    left.set_title(f"t = {times[20]:.1f} s")
    for depth in (0.05, 0.015, 0.005):
        probe = (depth, SIDE / 2)
        right.plot(times, [u(probe) for u in solutions], ".", label=f"{1000 * depth:.0f} mm deep")
        right.plot(times, [exact(probe, t) for t in times], "k", lw=0.5)
    right.set(xlabel="time in s", ylabel="temperature in °C", title="Lines are Fourier's series")
    right.legend()
    figure.savefig("heat.png", dpi=130)
