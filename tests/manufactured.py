"""Problems with known solutions, whose data SymPy derives."""

import numpy as np
import sympy

import skfem_vem as vem

NORMALS = {"left": (-1, 0, 0), "right": (1, 0, 0), "bottom": (0, -1, 0), "top": (0, 1, 0)}


def manufactured(u, kappa=1, beta=None, gamma=0, neumann=(), robin=None, dim=2):
    """Return a problem on a box and its solution. ``robin`` maps sides to their coefficient."""
    X = sympy.symbols("x y z")[:dim]

    def function(expression):
        compiled = sympy.lambdify(X, expression)
        return lambda x: compiled(*x)

    u, kappa, gamma = sympy.sympify([u, kappa, gamma])
    gradient = sympy.Matrix([u.diff(x) for x in X])
    flux = (sympy.Matrix(kappa) if isinstance(kappa, list) else kappa) * gradient
    source = gamma * u - sum(flux[i].diff(x) for i, x in enumerate(X))
    if beta is not None:
        source += sympy.Matrix(beta).dot(gradient)
    robin = sympy.sympify(robin or {})
    problem = vem.Problem(
        diffusion=function(kappa),
        convection=None if beta is None else function(sympy.sympify(beta)),
        reaction=function(gamma),
        source=function(source),
        dirichlet=function(u),
        neumann={side: function(flux.dot(NORMALS[side][:dim])) for side in neumann},
        robin={
            str(side): (function(a), function(flux.dot(NORMALS[str(side)][:dim]) + a * u))
            for side, a in robin.items()
        },
    )
    return problem, vem.ExactSolution(function(u), function(list(gradient)))


def patch_error(mesh, degree, **options):
    """Return the relative H1 error for a full polynomial of the space's degree."""
    origin, slopes = (
        mesh.p.min(axis=1),
        np.array([0.5, 0.3, 0.2])[: mesh.dim()] / np.ptp(mesh.p, axis=1).max(),
    )

    def t(x):
        return 0.6 + slopes @ (x - origin[:, None])

    exact = vem.ExactSolution(
        lambda x: t(x) ** degree, lambda x: [degree * a * t(x) ** (degree - 1) for a in slopes]
    )
    problem = vem.Problem(
        source=lambda x: -degree * (degree - 1) * (slopes @ slopes) * t(x) ** (degree - 2),
        dirichlet=exact.value,
    )
    size = vem.solve(vem.Problem(), mesh, intorder=2 * degree).error(exact).h1
    return vem.solve(problem, mesh, degree, **options).error(exact).h1 / size


def rate(sizes, errors):
    """Return r in the least-squares fit errors = C sizes^(-r)."""
    return -np.polyfit(np.log(sizes), np.log(errors), 1)[0]
