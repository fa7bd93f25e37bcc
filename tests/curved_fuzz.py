"""Random curved meshes at random places, and what must hold of them as they are refined."""

from dataclasses import dataclass

import numpy as np

import skfem_vem as vem
from skfem_vem import generate
from tests.curved import annulus, disc, inclusion
from tests.meshes import rotation

KINDS = ("given", "voronoi", "dual", "agglomerate")


@dataclass
class Round:
    """A mesh that is bounded by circles about one centre, before it was stretched and moved."""

    mesh: vem.MeshPolygon
    radii: dict  # of the named curves
    area: float
    matrix: np.ndarray
    shift: np.ndarray

    @property
    def rounding(self):
        """That of a coordinate, in the unit of the radii."""
        return 1e-14 + 2e-16 * np.abs(self.shift).max() * np.abs(np.linalg.inv(self.matrix)).max()

    def place(self, radius, angles):
        return self.matrix @ (radius * np.array([np.cos(angles), np.sin(angles)])) + self.shift

    def radius_of(self, points):
        return np.hypot(*np.linalg.solve(self.matrix, points.reshape(2, -1) - self.shift))

    def check(self, mesh, random):
        slack = 64 * self.rounding * max(1, *self.radii.values())  # what a fit allows itself
        areas = mesh.measures / abs(np.linalg.det(self.matrix))
        assert abs(areas.sum() - self.area) < slack * 2 * np.pi * sum(self.radii.values())
        for name, radius in self.radii.items():
            facets = mesh.boundaries[name]
            points = mesh.edge_points(facets, np.array([0, 0.3, 0.5, 1]))
            assert np.abs(self.radius_of(points) - radius).max() < slack
            # Points next to the curve, most of them between a chord and its arc.
            gaps = random.choice([-1, 1], 300) * 10 ** random.uniform(-7, -3.1, 300)
            gaps = gaps[np.abs(gaps) > 100 * slack]
            sites = self.place(radius * (1 + gaps), random.uniform(0, 2 * np.pi, len(gaps)))
            cells = mesh.find_cells(sites)
            if name == "interface":
                assert (cells >= 0).all()
                assert (np.isin(cells, mesh.subdomains["fibre"]) == (gaps < 0)).all()
            else:
                assert ((cells >= 0) == ((gaps > 0) == (name == "inner"))).all()
        # Quadrature points lie in their own cells.
        cells = random.permutation(np.flatnonzero(mesh.is_curved_cell))[:20]
        for batch in mesh.cell_batches(cells, 1, 1):
            rule = mesh.cell_rule(cells[batch], 1)
            points = rule.points[np.arange(len(batch)), :, rule.weights.argmax(axis=1)]
            np.testing.assert_array_equal(mesh.find_cells(points.T), cells[batch])


def random_round(random, kind):
    shape = random.choice(["disc", "annulus", "inclusion"])
    if shape == "disc":
        mesh, radii, area = disc(random.integers(3)), {"rim": 1}, np.pi
    elif shape == "annulus":
        outer = 1 + 10 ** random.uniform(-2, 1)
        mesh = annulus(random.integers(3, 12), (1, outer), random.integers(1, 3))
        radii, area = {"inner": 1, "outer": outer}, np.pi * (outer**2 - 1)
    else:
        radius = random.uniform(0.3, 0.9)
        mesh, radii, area = inclusion(radius, random.integers(1, 3)), {"interface": radius}, 4
    scale = 10 ** random.uniform(-6, 6)
    matrix = scale * rotation(random.uniform(0, 7)) * random.choice([[1, 1], [1, -1], [1, 0.5]])
    if len(mesh.boundaries.get("inner", ())) == 3:  # a third of an ellipse fits only to 2e-10
        matrix = scale * matrix / np.hypot(*matrix)
    shift = scale * random.normal(size=(2, 1)) * random.choice([0, 1, 1e3, 1e6])
    mesh = mesh.morphed(lambda x: matrix[0] @ x, lambda x: matrix[1] @ x).translated(shift[:, 0])
    seed = int(random.integers(2**31))
    if kind == "voronoi":
        options = {"lloyd": int(random.choice([0, 3])), "min_edge": random.choice([0, 0, 0.1, 0.5])}
        mesh = generate.voronoi(int(10 ** random.uniform(0, 2)), mesh, seed=seed, **options)
    elif kind == "dual":
        mesh = generate.dual(mesh.refined(np.flatnonzero(random.random(mesh.nelements) < 0.2)))
    elif kind == "agglomerate":
        mesh = generate.agglomerate(generate.agglomerate(mesh.refined(2), seed=seed), seed=seed)
    return Round(mesh, radii, area, matrix, shift)


def refine_and_coarsen(seed, kind, steps=3, levels=0):
    """Adapt at random, then toward a point of a curve, and then undo it all."""
    random = np.random.default_rng([seed, KINDS.index(kind)])
    case = random_round(random, kind)
    mesh, max_hanging = case.mesh, [None, 1, 2][random.integers(3)]
    case.check(mesh, random)
    for _ in range(steps):
        refine, coarsen = random.random((2, mesh.nelements)) < [
            [min(0.3, 20 / mesh.nelements)],
            [0.8],
        ]
        mesh = mesh.adapted(refine, coarsen, max_hanging=max_hanging)
    case.check(mesh, random)
    name = random.choice(list(case.radii))
    point = case.place(case.radii[name], np.array([random.choice([0, random.uniform(0, 7)])]))
    for _ in range(levels):
        (cell,) = mesh.find_cells(point)
        assert cell >= 0
        if mesh.thicknesses[cell] < 1e4 * case.rounding * np.abs(case.matrix).max():
            break
        mesh = mesh.refined([cell], max_hanging=max_hanging)
    if levels:
        case.check(mesh, random)
    back = mesh.coarsened(1000)
    np.testing.assert_array_equal(back.p, case.mesh.p)
    np.testing.assert_array_equal(back.facets, case.mesh.facets)
    np.testing.assert_allclose(back.measures, case.mesh.measures, rtol=1e-9)
    for name, facets in case.mesh.boundaries.items():
        np.testing.assert_array_equal(back.boundaries[name], facets)


def cut_and_join(seed, kind):
    """Refine one half of a mesh, and weld it to the other again."""
    random = np.random.default_rng([seed, KINDS.index(kind)])
    case = random_round(random, kind)
    whole = case.mesh.refined() if case.mesh.nelements < 2 else case.mesh
    cells = np.array_split(random.permutation(whole.nelements), 2)
    first, second = whole.restrict(cells[0]).refined(), whole.restrict(cells[1])
    mesh = first + second
    outline = [each.facet_measures[each.boundary_facets()].sum() for each in (mesh, whole)]
    np.testing.assert_allclose(*outline, rtol=1e3 * case.rounding)
    if "fibre" in mesh.subdomains:  # the seam has lost its names
        mesh = mesh.with_boundaries({"interface": mesh.facets_around("fibre")})
    case.check(mesh, random)
