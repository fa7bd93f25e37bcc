"""Time adaptive runs on the NIST problems, beside NGSolve, for docs/performance.md.

Arguments choose tables and problems; by default all run. Set OPENBLAS_NUM_THREADS=1.
"""

import sys

import nist_runs
import numpy as np
from nist_data import SOLUTIONS, Formulas
from performance import heading, row

import skfem_vem as vem

DEGREES, THETA, MAX_DOFS, ROUNDS = (1, 3, 6), 0.7, 40_000, 2
RELATIVE, MOST_DOFS, MOST_SECONDS = 1e-6, 200_000, 20


def race(given, degree):
    """Return the larger of the last errors, and each one's best time to it."""
    rounds = [
        [who(given, degree, MAX_DOFS, theta=THETA) for who in (nist_runs.ours, nist_runs.ngsolve)]
        for _ in range(ROUNDS)
    ]
    error = max(run.errors[-1] for runs in rounds for run in runs)
    # A run that is below this error on every mesh has reached it too.
    seconds = [[run.seconds_to(min(error, max(run.errors))) for run in runs] for runs in rounds]
    return error, *np.min(seconds, axis=0)


def same_degree(problems):
    columns = ("error", "seconds", "ratio")
    heading("Problem", *(f"p = {p}: {column}" for p in DEGREES for column in columns))
    ratios = []
    for name, given in problems.items():
        cells = []
        for degree in DEGREES:
            error, ours, theirs = race(given, degree)
            cells += [f"{error:.1e}", f"{ours:.2f}", f"{ours / theirs:.2f}"]
            ratios.append(ours / theirs)
        row(f"`{name}`", *cells)
    medians = np.median(np.reshape(ratios, (-1, len(DEGREES))), axis=0)
    row("Median", *(cell for median in medians for cell in ("", "", f"{median:.2f}")))


def any_degree(problems):
    """Race "auto" against NGSolve's best degree. One that falls behind the best so far is ended."""
    heading("Problem", "dofs", "seconds", "NGSolve: degree", "dofs", "seconds", "ratio")
    for name, given in problems.items():
        case = vem.cases.nist(name, 128)
        goal = (
            RELATIVE * vem.solve(vem.Problem(), case.mesh).error(case.exact, intorder=30).gradient
        )
        ours, theirs = (np.inf, 0), (np.inf, 0, 0)
        for _ in range(ROUNDS):
            run = nist_runs.ours(given, "auto", MOST_DOFS, goal, rtol=RELATIVE)
            ours = min(ours, (run.seconds_to(goal), run.dofs[-1]))
            for degree in range(8, 0, -1):
                limit = min(theirs[0], MOST_SECONDS)
                run = nist_runs.ngsolve(given, degree, MOST_DOFS, goal, max_seconds=limit)
                theirs = min(theirs, (run.seconds_to(goal), degree, run.dofs[-1]))
                if run.seconds_to(goal) == np.inf == theirs[0] and degree < 8:
                    break  # a lower degree needs more dofs still
            if max(ours[0], theirs[0]) > 5:  # a second round would only take time
                break
        cells = [f"{ours[1]:,}", f"{ours[0]:.2f}"] if ours[0] < np.inf else ["", "not reached"]
        if theirs[0] < np.inf:
            cells += [theirs[1], f"{theirs[2]:,}", f"{theirs[0]:.2f}", f"{ours[0] / theirs[0]:.2f}"]
        row(f"`{name}`", *cells, *["", "", "not reached", ""] * (len(cells) == 2))


def warm_up():
    """Load the compiled kernels."""
    for name in ("corner", "layer_mild"):
        for who in (nist_runs.ours, nist_runs.ngsolve):
            who(Formulas.of(name), 3, 1000)
        nist_runs.ours(Formulas.of(name), "auto", 3000)


if __name__ == "__main__":
    vem.set_threads(1)
    warm_up()
    tables = [same_degree, any_degree]
    names = [name for name in SOLUTIONS if name in sys.argv] or SOLUTIONS
    for table in [each for each in tables if each.__name__ in sys.argv] or tables:
        table({name: Formulas.of(name) for name in names})
