"""The problems of `vem.cases.nist` as formulas, so that both contestants get equally cheap data."""

from dataclasses import dataclass

import numpy as np
import sympy
from sympy import Rational, atan, atan2, cos, exp, pi, sin, sqrt

import skfem_vem as vem

X = x, y = sympy.symbols("x y", real=True)


def squared_distance(a=0, b=0):
    return (x - a) ** 2 + (y - b) ** 2


def peak(steepness, *center):
    return exp(-steepness * squared_distance(*center))


def front(steepness, radius, *center):
    return atan(steepness * (sqrt(squared_distance(*center)) - radius))


def layer(steepness):
    return (1 - exp(steepness * (x - 1))) * (1 - exp(steepness * (y - 1))) * cos(pi * (x + y))


CORNER = squared_distance() ** Rational(1, 3) * sin(2 * atan2(-x - y, y - x) / 3 + pi / 2)
WOBBLE = sqrt(squared_distance()) + 1 / (10 * pi)
REST = front(200, 0.75, 0, -0.75) + peak(1000, -(5**0.5) / 4, -0.25) + exp(-100 * (y + 1))
SOLUTIONS = {
    "analytic": (16 * x * y * (1 - x) * (1 - y)) ** 10,
    "corner": CORNER,
    "peak_mild": peak(1000, 0.5, 0.5),
    "peak_sharp": peak(100_000, 0.51, 0.117),
    "layer_mild": layer(10),
    "layer_strong": layer(1000),
    "edge": x**0.6,
    "oscillatory": sin(1 / WOBBLE),
    "front_mild": front(20, 0.7, -0.05, -0.05),
    "front_steep": front(1000, 0.7, -0.05, -0.05),
    "well": front(50, 0.25, 0.5, 0.5),
    "multiple": CORNER + REST,
}


@dataclass
class Formulas:
    """-diffusion div grad u + convection . grad u + reaction u = source, and a mesh of squares."""

    mesh: vem.MeshPolygon
    diffusion: float
    convection: tuple | None
    reaction: sympy.Expr
    source: sympy.Expr
    u: sympy.Expr
    gradient: list

    @classmethod
    def of(cls, name):
        case, u = vem.cases.nist(name), SOLUTIONS[name]
        diffusion, convection = case.problem.diffusion, case.problem.convection
        reaction = -(WOBBLE**-4) if name == "oscillatory" else sympy.S.Zero
        v = u - CORNER if name in ("corner", "multiple") else u  # that part is harmonic
        source = reaction * v + sum(
            speed * v.diff(axis) - diffusion * v.diff(axis, 2)
            for speed, axis in zip(convection or (0, 0), X, strict=True)
        )
        points = case.mesh.centroids
        np.testing.assert_allclose(for_numpy(u)(points), case.exact.value(points), atol=1e-12)
        return cls(case.mesh, diffusion, convection, reaction, source, u, [*map(u.diff, X)])


def for_numpy(formula):
    if formula == 0:
        return 0.0
    if isinstance(formula, list):
        parts = [*map(for_numpy, formula)]
        return lambda points: [part(points) if part else 0.0 for part in parts]
    formula = formula.replace(
        lambda part: part.is_Pow and part.exp.is_Integer and abs(part.exp) > 2,
        lambda part: sympy.Function("whole_power")(*part.args),
    )
    function = sympy.lambdify(X, formula, [{"whole_power": whole_power}, "numpy"], cse=True)
    return lambda points: function(*points)


def whole_power(base, exponent):
    """Square repeatedly. NumPy would call pow, which is far slower."""
    if exponent < 0:
        return 1 / whole_power(base, -exponent)
    if exponent == 1:
        return base
    even = whole_power(base * base, exponent // 2)
    return even * base if exponent % 2 else even


def for_ngsolve(formula):
    import ngsolve

    names = {
        name: getattr(ngsolve, name) for name in ("atan", "atan2", "cos", "exp", "sin", "sqrt")
    }
    function = sympy.lambdify(X, formula, [names, "math"], cse=True)
    return ngsolve.CF(function(ngsolve.x, ngsolve.y)).Compile()
