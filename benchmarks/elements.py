"""The time to assemble with each element, per matrix entry, against the conforming element."""

import time

from skfem import BilinearForm
from skfem.helpers import dd, ddot, div, dot
from skfem.models import laplace, vector_laplace

import skfem_vem as vem

FORMS = {
    vem.ElementVEM: laplace,
    vem.ElementNonconforming: laplace,
    vem.ElementHdiv: BilinearForm(lambda u, v, _: dot(u, v) + div(u) * div(v)),
    vem.ElementDivFree: vector_laplace,
    vem.ElementC1: BilinearForm(lambda u, v, _: ddot(dd(u), dd(v))),
}
ROUNDS = 5


def seconds_per_entry(mesh, element):
    """From the mesh to the stabilised matrix, with the projectors."""
    start, form = time.process_time(), FORMS[type(element)]
    basis = vem.Basis(mesh, element)
    matrix = vem.asm(form, basis) + vem.stabilization(basis, form=form)
    return (time.process_time() - start) / matrix.nnz


def ratio(mesh, element):
    """The two take turns, as the machine's speed drifts, and the best run of each counts."""
    # The mixed element of degree p has the polynomials of degree p + 1, in one form or other.
    conforming = vem.ElementVEM(element.degree + isinstance(element, vem.ElementHdiv))
    runs = [
        [seconds_per_entry(mesh, each) for each in (element, conforming)] for _ in range(ROUNDS)
    ]
    ours, theirs = map(min, zip(*runs, strict=True))
    return ours / theirs


if __name__ == "__main__":
    vem.set_threads(1)
    plane, solid = vem.generate.voronoi(5000), vem.generate.voronoi(400, dim=3)
    print("| Element | Mesh | Degrees | Time per entry, over `ElementVEM`'s |\n|---|---|---|---|")
    for kind, mesh, degrees in [
        (vem.ElementNonconforming, plane, (1, 2, 3, 5)),
        (vem.ElementNonconforming, solid, (1, 2, 3)),
        (vem.ElementHdiv, plane, (0, 1, 2, 4)),
        (vem.ElementHdiv, solid, (0, 1, 2)),
        (vem.ElementDivFree, plane, (2, 3, 5)),
        (vem.ElementC1, plane, (2, 3, 5)),
    ]:
        ratios = ", ".join(f"{ratio(mesh, kind(degree)):.1f}" for degree in degrees)
        listed = ", ".join(map(str, degrees))
        print(f"| `{kind.__name__}` | {mesh.dim()}D | {listed} | {ratios} |", flush=True)
