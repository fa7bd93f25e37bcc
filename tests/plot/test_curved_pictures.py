"""Pictures follow curved edges. The chords of this annulus miss its circles by a fifth."""

import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from skfem.visuals import matplotlib as visuals

import skfem_vem as vem
from skfem_vem.plot import on_plotter
from tests.curved import annulus, disc, inclusion
from tests.marks import slow


@pytest.fixture(scope="module")
def ring():
    return annulus(5, layers=1)


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    pyplot.close("all")


def area(corners):
    (a, b), (c, d) = (corners[:, 1:] - corners[:, :1]).transpose(1, 2, 0)
    return np.abs(a * d - b * c).sum() / 2


def length(segments):
    return np.nansum(np.linalg.norm(np.diff(segments, axis=-2), axis=-1))


PAINTERS = {
    "field": lambda mesh, ax: vem.plot.field(vem.Basis(mesh, vem.ElementVEM(1)), mesh.p[0], ax=ax),
    "cells": lambda mesh, ax: vem.plot.cells(mesh, np.arange(5), ax=ax),
    "vertex values": lambda mesh, ax: visuals.plot(mesh, mesh.p[0], ax=ax),
    "cell values": lambda mesh, ax: visuals.plot(mesh, np.arange(5), ax=ax),
    "basis": lambda mesh, ax: vem.Basis(mesh, vem.ElementVEM(1)).plot(mesh.p[0], ax=ax, nrefs=3),
}


@pytest.mark.parametrize("kind", [slow("field"), *list(PAINTERS)[1:]])
def test_colours_fill_the_annulus(ring, kind):
    paths = PAINTERS[kind](ring, Figure().subplots()).collections[0].get_paths()
    assert area(np.array([path.vertices[:3] for path in paths])) == pytest.approx(3 * np.pi, 5e-4)


@pytest.mark.slow
def test_a_solution_has_its_values_beyond_the_chords(ring):
    solution = vem.solve(vem.Problem(dirichlet=lambda x: x[0]), ring, 3)
    ax = vem.plot.solution(solution, edges=False)
    ax.figure.canvas.draw()
    pixels = np.asarray(ax.figure.canvas.buffer_rgba())[::-1] / 255
    for x, color in [(-1.9, ax.collections[0].to_rgba(-1.9)), (-0.9, (1, 1, 1, 1))]:
        column, row = ax.transData.transform((x, 0)).astype(int)
        assert_allclose(pixels[row, column], color, atol=0.04)


def test_edges_and_boundaries_have_the_lengths_of_the_circles(ring):
    segments = vem.plot.mesh(ring, ax=Figure().subplots()).collections[0].get_segments()
    assert length(np.array(segments)) == pytest.approx(6 * np.pi + 5, 2e-4)
    ax = visuals.draw(ring, boundaries=True, boundaries_only=True, node_numbering=True)
    lengths = [length(line.get_xydata()) for line in ax.lines]
    assert lengths == pytest.approx(np.pi * np.array([6, 2, 4]), 2e-4)
    assert len(ax.texts) == 10


def test_the_shaded_side_of_an_interface():
    mesh = inclusion()
    ax = mesh.with_boundaries({"interface": mesh.facets_around("fibre")}).draw(boundaries=True)
    radii = np.hypot(*np.vstack([path.vertices for path in ax.collections[0].get_paths()]).T)
    assert radii.max() == pytest.approx(0.5)
    assert np.isclose(radii, 0.5).sum() > 120


def test_arrows_and_marks_of_dofs(ring):
    assert_allclose(ring.plot(ring.p).collections[0].get_offsets(), ring.p.T)
    marks = vem.plot.dofs(vem.Basis(ring, vem.ElementVEM(2))).lines[1].get_xydata()
    assert_allclose(np.sort(np.hypot(*marks.T)), np.repeat([1, 1.5, 2], 5))


@pytest.mark.slow
@pytest.mark.parametrize("warp", [False, 1.0])
def test_pyvista_and_landscapes(ring, warp):
    if not on_plotter.can_render():
        pytest.skip("OpenGL does not work here.")
    solution = vem.solve(vem.Problem(dirichlet=lambda x: x[0]), ring, 3)
    surface, lines = vem.plot.solution(solution, warp=warp, backend="pyvista").meshes
    assert surface.area == pytest.approx(3 * np.pi * np.hypot(1, warp), 1e-3)
    segments = lines.points[:, :2].reshape(-1, 2, 2)
    assert length(segments) == pytest.approx(6 * np.pi + 5, 2e-4)


@pytest.mark.parametrize(("make", "exact"), [(lambda: disc(0), np.pi), (annulus, 3 * np.pi)])
def test_refinterp_converges_to_the_domain(make, exact):
    basis = vem.Basis(make(), vem.ElementDiscontinuous(2))
    x, errors = basis.dofs_of(lambda x: x[0] * x[1]), []
    for nrefs in (1, 2):
        fine, values = basis.refinterp(x, nrefs)
        assert_allclose(values, fine.p[0] * fine.p[1], atol=1e-12)
        errors.append(exact - area(fine.p.T[fine.t.T]))
    assert errors[0] / errors[1] == pytest.approx(4, 0.01)


def test_refinterp_on_a_subdomain():
    basis = vem.Basis(inclusion(), vem.ElementVEM(1), elements="fibre")
    fine = basis.refinterp(basis.zeros(), 3)[0]
    assert np.hypot(*fine.p).max() == pytest.approx(0.5, abs=1e-14)
    assert area(fine.p.T[fine.t.T]) == pytest.approx(np.pi / 4, 5e-4)
