"""One measurement, in a process of its own: ``trials.py NAME ARGUMENTS`` prints it as JSON."""

import ctypes
import json
import re
import sys
import time
import warnings
import zlib
from collections import defaultdict
from functools import partial
from pathlib import Path

import numpy as np
import poisson
import skfem
from scipy.sparse.linalg import cg, splu

import skfem_vem as vem
from skfem_vem.linalg import iterative, solvers

PROBLEM = vem.Problem(source=poisson.source)


def timed(work, clock=time.process_time):
    start = clock()
    result = work()
    return clock() - start, result


def memory(kind="VmHWM"):
    """Return the peak of this process in bytes, or with VmRSS what it holds now. Linux only."""
    return 1024 * int(re.search(rf"{kind}:\s*(\d+)", Path("/proc/self/status").read_text())[1])


def warm_up():
    """Load the compiled kernels, multigrid's too."""
    for mesh in (vem.generate.hexagons(5), vem.generate.cubes(9)):
        vem.estimate(vem.solve(PROBLEM, mesh, 2))


def by_superlu(matrix, load, fixed):
    A, b, x, free = skfem.condense(matrix.tocsr(), load, D=np.asarray(fixed(), dtype=int))
    options = {"diag_pivot_thresh": 0.0, "options": {"SymmetricMode": True}}
    x[free] = splu(A.tocsc(), "MMD_AT_PLUS_A", **options).solve(b)
    return x


def vertex_error(x, points):
    return float(np.abs(x[: points.shape[1]] - poisson.exact(points)).max())


def assembly(path, degree, rounds):
    """The contestants take turns, as the machine's speed drifts. Each one's best run counts."""
    peers = ["scikit_fem"] * (vem.load(path).dim() == 2)
    runs, digests = defaultdict(list), set()
    for number in range(rounds):
        # pypolydim takes long enough to even out.
        for who in ["ours", "ours in two threads"] * 2 + peers + ["polydim"] * (number % 3 == 0):
            vem.set_threads(2 if "two" in who else 1)
            work = getattr(poisson, who.split()[0])(vem.load(path), degree)
            wall, (cpu, (matrix, load, *_)) = timed(partial(timed, work), time.perf_counter)
            runs[who].append((cpu, wall, len(load)))
            if who.startswith("ours"):
                digests.add((zlib.crc32(matrix.data), zlib.crc32(load)))
            del matrix, work
    vem.set_threads(1)
    solution = vem.solve(PROBLEM, vem.load(path), degree)
    return {
        who: dict(zip(("cpu", "wall", "dofs"), np.min(rows, axis=0), strict=True))
        for who, rows in runs.items()
    } | {
        "estimate": min(timed(lambda: vem.estimate(solution))[0] for _ in range(3)),
        "identical": len(digests) == 1,
    }


def direct_solve(who, path, degree):
    work = getattr(poisson, who)(vem.load(path), degree)

    def run():
        matrix, load, fixed, points = work()
        return by_superlu(matrix, load, fixed), points

    seconds, (x, points) = timed(run)
    return {"seconds": seconds, "error": vertex_error(x, points), "bytes": memory()}


def whole_solve(path, degree):
    solvers._LARGEST_DIRECT[2] = 0  # so that small and large meshes get the same solver
    warm_up()
    # Else a small run reuses what the warm-up has freed, and seems to need less.
    ctypes.CDLL(None).malloc_trim(0)
    before, mesh, iterations = memory("VmRSS"), vem.load(path), []
    iterative.cg = lambda *system, **options: cg(
        *system, **options, callback=lambda _: iterations.append(1)
    )
    solving, solution = timed(lambda: vem.solve(PROBLEM, mesh, degree))
    estimating, _ = timed(lambda: vem.estimate(solution))
    return {
        "dofs": solution.basis.N,
        "solve": solving,
        "estimate": estimating,
        "seconds": solving + estimating,
        "iterations": len(iterations),
        "error": vertex_error(solution.x, mesh.p),
        "bytes": memory(),
        "added bytes": memory() - before,
    }


def mesh_work(path):
    warm_up()
    mesh = vem.load(path)
    cells = [(mesh.cell if mesh.dim() == 2 else mesh.faces)(i) for i in range(mesh.nelements)]
    tasks = {
        "build": lambda mesh: type(mesh)(mesh.p, cells),
        "refine some": lambda mesh: mesh.refined(np.arange(0, mesh.nelements, 10)),
        "refine all": lambda mesh: mesh.refined(),
        "solve": lambda mesh: vem.solve(PROBLEM, mesh),
    }

    def seconds(task):
        fresh = vem.load(path)
        return timed(lambda: task(fresh))[0]

    least = np.min([[seconds(task) for task in tasks.values()] for _ in range(3)], axis=0)
    finer = partial(vem.solve, PROBLEM, mesh.refined())
    return dict(zip(tasks, least, strict=True)) | {"solve finer": timed(finer)[0]}


def lshape(degree, dofs):
    """The time at which each adaptive run passes the error that both reach."""
    warm_up()
    case = vem.cases.lshape_gaussian()
    with warnings.catch_warnings(action="ignore"):
        runs = vem.compare(
            case.problem,
            case.mesh,
            degree,
            exact=case.exact,
            adaptive=True,
            theta=0.7,
            max_dofs=dofs,
        )
    goal = max(runs.vem.errors[-1], runs.fem.errors[-1])
    return {"error": goal} | {
        name: float(np.exp(np.interp(-np.log(goal), -np.log(run.errors), np.log(run.seconds))))
        for name, run in (("vem", runs.vem), ("fem", runs.fem))
    }


def ranks(path, degree):
    from mpi4py import MPI

    comm = MPI.COMM_WORLD
    vem.estimate(vem.solve(PROBLEM, vem.generate.squares(8), degree, comm=comm))
    mesh = vem.load(path)
    solving, solution = timed(
        lambda: vem.solve(PROBLEM, mesh, degree, comm=comm), time.perf_counter
    )
    estimating, _ = timed(lambda: vem.estimate(solution), time.perf_counter)
    own = {"solve": solving, "estimate": estimating, "bytes": memory()}
    return comm.gather(own | {"dofs": solution.basis.N, "error": vertex_error(solution.x, mesh.p)})


if __name__ == "__main__":
    arguments = [int(word) if word.isdigit() else word for word in sys.argv[2:]]
    if (result := globals()[sys.argv[1]](*arguments)) is not None:
        print(json.dumps(result))
