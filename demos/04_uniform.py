r"""
The paper: uniform meshes
=========================

.. math:: -\Delta u = f, \qquad u = \sin(\pi x) \sin(\pi y),

on ever finer meshes of non-convex octagons. The error and its estimate both fall like
:math:`h^p`, so their ratio, the *effectivity*, settles to a constant.
"""

import numpy as np
from matplotlib import pyplot

import skfem_vem as vem

SIZES, case = np.array([5, 10, 20, 40]), vem.cases.sine()


def measure(n, degree):
    """Return the error and the estimate, with the paper's choice of moments."""
    solution = vem.solve(case.problem, vem.generate.nonconvex(n), degree, moments="monomial")
    return solution.error(case.exact).h1, vem.estimate(solution).total


results = {degree: np.array([measure(n, degree) for n in SIZES]).T for degree in (1, 2, 3)}

if __name__ == "__main__":
    figure, (left, right) = pyplot.subplots(1, 2, figsize=(10, 4.5), layout="constrained")
    for degree, (errors, estimates) in results.items():
        rate, ratio = np.log2(errors[-2] / errors[-1]), estimates[-1] / errors[-1]
        print(f"p = {degree}: error {errors[-1]:.3e}, rate {rate:.2f}, effectivity {ratio:.2f}")
        right.loglog(SIZES, errors, "o-", color=f"C{degree - 1}", label=f"p = {degree}")
        right.loglog(SIZES, estimates, "--", color=f"C{degree - 1}")
    right.set(xlabel="cells along a side", title="$H^1$ error, and dashed its estimate")
    right.set_xticks(SIZES, SIZES)
    right.set_xticks([], minor=True)
    right.legend()
    vem.plot.mesh(case.mesh, ax=left, path="uniform.png")
