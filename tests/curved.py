"""Meshes with curved edges, whose areas are known."""

import numpy as np
import skfem

import skfem_vem as vem

UNIT_CIRCLE = vem.Circle((0, 0), 1)


def with_rim(mesh):
    return mesh.with_boundaries({"rim": mesh.boundary_facets()})


def disc(levels=1):
    """Triangles."""
    return with_rim(vem.from_skfem(skfem.MeshTri.init_circle(levels))).with_curves(
        {"rim": UNIT_CIRCLE}
    )


def annulus(around=8, radii=(1, 2), layers=2):
    """Quadrilaterals. The circles between the layers are followed too."""
    r, angles = np.linspace(*radii, layers + 1), 2 * np.pi * np.arange(around) / around
    points = [(a * np.cos(t), a * np.sin(t)) for a in r for t in angles]
    pairs = [(j, (j + 1) % around) for j in range(around)]
    cells = [
        [i * around + j, (i + 1) * around + j, (i + 1) * around + k, i * around + k]
        for i in range(layers)
        for j, k in pairs
    ]
    mesh, names = vem.MeshPolygon(points, cells), ["inner", *map(str, range(1, layers)), "outer"]
    rings = mesh.facets // around
    mesh = mesh.with_boundaries({name: (rings == i).all(axis=0) for i, name in enumerate(names)})
    return mesh.with_curves({name: vem.Circle((0, 0), a) for name, a in zip(names, r, strict=True)})


def inclusion(radius=0.5, n=1):
    """The square (-1, 1)^2 with a round "fibre" in a "matrix", and their "interface"."""
    mesh = vem.generate.squares(4 * n).translated((-0.5, -0.5)).scaled(2)

    def rounded(x):
        size = np.abs(x).max(axis=0)
        round_part = np.interp(size, [0, 0.5, 1], [0, radius, 0]) / np.hypot(*x).clip(1e-9)
        return x * (round_part + np.interp(size, [0.5, 1], [0, 1]) / size.clip(1e-9))

    inside = np.abs(mesh.centroids).max(axis=0) < 0.5
    mesh = mesh.with_subdomains({"fibre": inside, "matrix": ~inside})
    mesh = mesh.with_boundaries({"interface": mesh.facets_around("fibre")})
    mesh = mesh.morphed(lambda x: rounded(x)[0], lambda x: rounded(x)[1])
    return mesh.with_curves({"interface": vem.Circle((0, 0), radius)})


def wavy(n=4, height=0.1):
    """The unit square under a sine, whose area is 1 + 2 height / pi."""
    wave = vem.Curve(lambda t: (t, 1 + height * np.sin(np.pi * t)))
    return vem.generate.squares(n).with_curves({"top": wave})


def across_inclusion(radius, inner, outer=1.0):
    """The field around a fibre, which far away is x."""
    a = (outer - inner) / (outer + inner) * radius**2

    def value(x):
        return x[0] * (1 + a / np.maximum(x[0] ** 2 + x[1] ** 2, radius**2))

    def gradient(x):
        squares = x[0] ** 2 + x[1] ** 2
        clipped = np.maximum(squares, radius**2)
        return np.multiply.outer([1, 0], 1 + a / clipped) - (squares > radius**2) * (
            2 * a * x[0] * x / clipped**2
        )

    return vem.ExactSolution(value, gradient)


def wheel(n=7, reach=1.35):
    """The unit disc as a "hub", whose "rim" bulges far into the triangles of the "rest"."""
    k = np.arange(n)
    z = np.exp(2j * np.pi * k / n)
    z, after = np.concatenate([z, reach * z * np.exp(1j * np.pi / n), [0]]), (k + 1) % n
    cells = np.hstack([[k, after, 0 * k + 2 * n], [k, n + k, after], [after, n + k, n + after]])
    mesh = vem.MeshPolygon(np.array([z.real, z.imag]), cells.T)
    mesh = mesh.with_subdomains({"hub": k, "rest": np.arange(n, 3 * n)})
    mesh = mesh.with_boundaries({"rim": mesh.facets_around("hub")})
    return mesh.with_curves({"rim": vem.Circle((0, 0), 1)})
