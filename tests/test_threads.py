import threading

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from skfem.models import laplace

import skfem_vem as vem
from tests.marks import slow


@pytest.fixture(autouse=True)
def _small_batches(monkeypatch):
    monkeypatch.setattr("skfem_vem.support.arrays.BATCH_ENTRIES", 2**14)
    monkeypatch.setattr("skfem_vem.equilibration.triangulation._BATCH_ENTRIES", 2**12)
    yield
    vem.set_threads(None)


@pytest.mark.parametrize(
    "mesh", [vem.generate.voronoi(600, lloyd=1), vem.generate.voronoi(30, dim=3)]
)
def test_results_are_identical_and_users_functions_stay_in_their_thread(mesh):
    seen, results = set(), []

    def varying(x):
        seen.add(threading.current_thread())
        return 1 + x[0]

    old = vem.solve(vem.Problem(source=1.0), mesh, 2)
    problem = vem.Problem(
        varying, lambda x: 500 * varying(x) * x, varying, lambda x: varying(x) * old(x)
    )
    own = vem.solve(vem.Problem(varying, source=varying, robin={"top": (varying, 1.0)}), mesh)
    for count in (1, 2, 5):
        vem.set_threads(count)
        solution = vem.solve(problem, mesh, 2)
        basis = solution.basis
        matrix = vem.asm(lambda u, v, w: varying(w.x) * u * v, basis) + vem.asm(laplace, basis)
        matrix += vem.stabilization(basis, varying)
        load = vem.asm(lambda v, w: varying(w.x) * v, basis)
        estimates = [
            vem.estimate(solution).indicators,
            vem.estimate(own, "equilibrated").indicators,
        ]
        high = vem.enclose(own, vem.Mean("top")).high
        results.append(np.concatenate([solution.x, *estimates, [high], matrix.data, load]))
    assert_array_equal(results, [results[0]] * 3)
    assert seen == {threading.current_thread()}


@pytest.mark.filterwarnings("ignore:A point source")
@pytest.mark.parametrize("mesh", [vem.generate.voronoi(200), slow(vem.generate.voronoi(20, dim=3))])
def test_seams_and_wells_do_not_depend_on_the_number(mesh):
    mesh, results = mesh.with_subdomains({"low": lambda x: x[1] < 0.5}), []
    mesh = mesh.with_boundaries({"skin": mesh.facets_around("low")})
    problem = vem.Problem(
        periodic=[("left", "right")],
        point_sources=[(mesh.centroids[:, 0], 1.0)],
        contact={"skin": lambda x: 1 + x[0]},
    )
    for count in (1, 3):
        vem.set_threads(count)
        solution = vem.solve(problem, mesh, 2)
        results.append([*solution.x, *vem.estimate(solution).indicators, solution.flux("left")])
    assert_array_equal(*results)


@pytest.mark.parametrize("error", [ZeroDivisionError, KeyboardInterrupt])
def test_an_error_comes_through_and_leaves_no_thread(error):
    def failing(x):
        if x[0].max() > 0.9:
            raise error
        return x[0]

    vem.set_threads(3)
    before = threading.active_count()
    with pytest.raises(error):
        vem.solve(vem.Problem(source=failing), vem.generate.squares(30), 2)
    assert threading.active_count() == before


def test_a_users_function_may_itself_solve():
    def source(x):
        return vem.solve(vem.Problem(dirichlet=2.0), vem.generate.squares(12), 2)((0.5, 0.5))

    vem.set_threads(2)
    problem = vem.Problem(source=source, dirichlet={"left": 0, "right": 0})
    assert vem.solve(problem, vem.generate.squares(16), 2)((0.5, 0.5)) == pytest.approx(0.25)


def test_the_number_comes_from_the_call_or_the_environment(monkeypatch):
    monkeypatch.setenv("SKFEM_VEM_THREADS", "7")
    assert (vem.set_threads(2), vem.set_threads(None), vem.set_threads(1)) == (7, 2, 7)
    with pytest.raises(vem.ProblemError, match="from 1"):
        vem.set_threads(0)
