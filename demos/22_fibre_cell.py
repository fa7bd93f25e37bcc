r"""
The conductivity of a composite
===============================

.. math:: -\operatorname{div}(\kappa \nabla u) = 0

in one periodic cell of a square array of round fibres, which conduct fifty times as well as the
matrix. If :math:`u` rises by 1 across the cell, the flux through it is the effective conductivity.
"""

import numpy as np
from scipy.special import comb, factorial, zeta

import skfem_vem as vem

CONTRAST, FRACTIONS = 50.0, np.linspace(0.05, 0.75, 8)


def cell(fraction):
    """Return a mesh of nine cells: the fibre, and eight around it."""
    radius, angles = np.sqrt(fraction / np.pi), np.pi / 4 * np.arange(8)
    rays = np.column_stack([np.cos(angles), np.sin(angles)])
    around = [[k, 8 + k, 8 + (k + 1) % 8, (k + 1) % 8] for k in range(8)]
    mesh = vem.MeshPolygon([*radius * rays, *rays.round() / 2], [range(8), *around])
    mesh = mesh.with_defaults().with_subdomains({"fibre": [0], "matrix": range(1, 9)})
    mesh = mesh.with_boundaries({"interface": mesh.facets_around("fibre")})
    return mesh.with_curves({"interface": vem.Circle((0, 0), radius)})


def homogenize(fraction, tol=1e-5):
    problem = vem.Problem(
        diffusion={"fibre": CONTRAST, "matrix": 1.0},
        periodic=[vem.Periodic("left", "right", jump=1.0), ("bottom", "top")],
    )
    goal = vem.Flux("right")
    return vem.adapt(problem, cell(fraction), 4, goal=goal, tol=tol, theta=0.8, progress=False)


# %%
# Rayleigh expanded the field around each fibre in multipoles, which the others excite through the
# sums of z^-k over the lattice. The first term alone gives Maxwell's formula.


def lattice_sum(k):
    n = np.arange(1.0, 60)
    series = (n ** (k[..., None] - 1) / np.expm1(2 * np.pi * n)).sum(axis=-1)
    return 2 * zeta(k) + 2 * (-1.0) ** (k // 2) * (2 * np.pi) ** k / factorial(k - 1) * series


def rayleigh(fraction, terms=30):
    n, radius = np.arange(1, 2 * terms, 2), np.sqrt(fraction / np.pi)
    k, strength = n + n[:, None], (CONTRAST - 1) / (CONTRAST + 1)
    couplings = comb(k - 1, n[:, None]) * lattice_sum(k) * radius**k
    poles = np.linalg.solve(np.eye(terms) / strength - couplings, np.eye(terms)[0])
    return 1 + 2 * fraction * poles[0]


if __name__ == "__main__":
    from matplotlib.figure import Figure

    runs = [homogenize(fraction) for fraction in FRACTIONS]
    for fraction, run in zip(FRACTIONS, runs, strict=True):
        print(f"{fraction:.2f}: {run.enclosure}; Rayleigh's series gives {rayleigh(fraction):.7f}")

    figure = Figure(figsize=(10, 4), layout="constrained")
    left, right = figure.subplots(1, 2)
    vem.plot.solution(runs[5].solution, ax=left)
    dense = np.linspace(0, FRACTIONS[-1], 100)
    right.plot(dense, [rayleigh(f, terms=1) for f in dense], ":", label="Maxwell's formula")
    right.plot(dense, [rayleigh(f) for f in dense], label="Rayleigh's series")
    right.plot(FRACTIONS, [run.enclosure.value for run in runs], "ko", label="virtual elements")
    right.set(xlabel="fraction of fibres", ylabel="effective conductivity")
    right.legend()
    figure.savefig("fibres.png", dpi=130)
