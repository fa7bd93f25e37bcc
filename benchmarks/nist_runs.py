"""One adaptive run of each contestant. Errors are those of the gradient, and are not timed."""

import time
import warnings
from dataclasses import dataclass, field

import netgen.meshing
import ngsolve as ng
import numpy as np
from nist_data import for_ngsolve, for_numpy

import skfem_vem as vem


@dataclass
class Run:
    """The figures of each step. The clock starts when this is made."""

    dofs: list = field(default_factory=list)
    seconds: list = field(default_factory=list)
    errors: list = field(default_factory=list)
    _start: float = field(default_factory=time.process_time)

    def record(self, dofs, error):
        """Stop the clock while the function ``error`` runs."""
        self.dofs.append(dofs)
        self.seconds.append(time.process_time() - self._start)
        self.errors.append(error())
        self._start = time.process_time() - self.seconds[-1]

    def has_reached(self, error):
        """A first mesh can miss a peak altogether, and its error with it."""
        return self.errors[-1] <= error < max(self.errors)

    def seconds_to(self, error):
        """Interpolate the time from which the error stays this small; infinity if it does not.

        The first errors may be small only because their quadrature misses a peak.
        """
        if not self.errors[-1] <= error <= max(self.errors):
            return np.inf
        step = np.flatnonzero(np.array([np.inf, *self.errors]) > error)[-1]
        pair = [step, max(step - 1, 0)]
        errors, seconds = np.log([self.errors, self.seconds])[:, pair]
        return float(np.exp(np.interp(np.log(error), errors, seconds)))


def ours(given, degree, max_dofs, goal=0.0, **options):
    """The run ends once the error is at most ``goal``. The options are those of `adapt`."""
    reaction, source, u = map(for_numpy, (given.reaction, given.source, given.u))
    problem = vem.Problem(given.diffusion, given.convection, reaction, source, u)
    exact, run = vem.ExactSolution(u, for_numpy(given.gradient)), Run()

    def record(step):
        run.record(step.solution.basis.N, lambda: step.solution.error(exact).gradient)
        if run.has_reached(goal):
            raise StopIteration

    with warnings.catch_warnings(action="ignore", category=vem.AccuracyWarning):
        options |= {"max_dofs": max_dofs, "progress": False, "callback": record}
        vem.adapt(problem, given.mesh, degree, **options)
    return run


def ngsolve(given, degree, max_dofs, goal=0.0, theta=0.7, max_seconds=np.inf):
    """Condense, factorise, estimate by recovering the flux, and bisect, as its tutorials do."""
    ng.SetNumThreads(1)
    ng.ngsglobals.msg_level = 0
    data = [for_ngsolve(each) for each in (given.reaction, given.source, given.u)]
    exact = ng.CF(tuple(map(for_ngsolve, given.gradient)))
    mesh, run = _halved(given.mesh), Run()
    while (space := ng.H1(mesh, order=degree, dirichlet=".*")).ndof <= max_dofs:
        gradient = ng.grad(_solved(given, space, *data))
        flux = ng.GridFunction(ng.HDiv(mesh, order=max(degree - 1, 1)))
        flux.Set(gradient)
        indicators = _squares(flux - gradient, mesh, 2 * degree)
        miss = exact - gradient
        run.record(space.ndof, lambda miss=miss: _squares(miss, mesh, 2 * degree + 4).sum() ** 0.5)
        if run.has_reached(goal) or run.seconds[-1] > max_seconds:
            break
        is_marked = np.zeros(len(indicators), dtype=bool)
        is_marked[vem.mark(indicators, theta)] = True
        mesh.ngmesh.Elements2D().NumPy()["refine"] = is_marked
        mesh.Refine()
    return run


def _halved(squares):
    mesh = netgen.meshing.Mesh(dim=2)
    mesh.AddPoints(np.ascontiguousarray(squares.p.T))
    corners = np.array([squares.cell(k) for k in range(squares.nelements)], dtype=np.int32)
    triangles = corners[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)
    edges = np.ascontiguousarray(squares.facets.T[squares.boundary_facets()], dtype=np.int32)
    for dim, elements in ((2, triangles), (1, edges)):
        mesh.AddElements(dim, mesh.AddRegion(f"all{dim}", dim=dim), elements.copy(), base=0)
    return ng.Mesh(mesh)


def _solved(given, space, reaction, source, boundary_values):
    u, v = space.TnT()
    integrand = given.diffusion * ng.grad(u) * ng.grad(v)
    if given.convection:
        integrand += ng.CF(given.convection) * ng.grad(u) * v
    if given.reaction != 0:
        integrand += reaction * u * v
    a = ng.BilinearForm(integrand * ng.dx, condense=True, symmetric=not given.convection).Assemble()
    load = ng.LinearForm(space)
    load += source * v * ng.dx(bonus_intorder=2)
    b, solution = load.Assemble().vec, ng.GridFunction(space)
    solution.Set(boundary_values, ng.BND)
    method = "umfpack" if given.convection else "sparsecholesky"
    inverse, x = a.mat.Inverse(space.FreeDofs(coupling=True), inverse=method), solution.vec
    b.data += a.harmonic_extension_trans * b
    x.data += inverse * (b - a.mat * x)
    x.data += a.harmonic_extension * x
    x.data += a.inner_solve * b
    return solution


def _squares(field, mesh, order):
    return ng.Integrate(field * field, mesh, order=order, element_wise=True).NumPy().copy()
