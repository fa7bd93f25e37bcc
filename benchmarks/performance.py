"""Print the tables of docs/performance.md. Arguments choose sections; by default all run.

It stops with an error if the contestants' answers do not agree.
"""

import json
import os
import subprocess
import sys
import time
from importlib.util import find_spec
from operator import itemgetter
from pathlib import Path

import skfem_vem as vem

HERE = Path(__file__).parent
MESHES = HERE.parent / "output" / "meshes"
DEGREES = (1, 2, 3)
CELLS_FOR_A_MILLION_DOFS = {1: 500_000, 2: 167_000, 3: 91_000}


def mesh(kind, count):
    path = MESHES / f"{kind}{count}.vem"
    if not path.exists():
        MESHES.mkdir(parents=True, exist_ok=True)
        dim = {"polygons": 2, "polyhedra": 3}.get(kind)
        vem.save(path, vem.generate.voronoi(count, dim=dim) if dim else vem.generate.cubes(count))
    return path


def trial(*arguments, launcher=()):
    limits = {"OPENBLAS_NUM_THREADS": "1", "SKFEM_VEM_THREADS": "1"}
    command = [*launcher, sys.executable, HERE / "trials.py", *map(str, arguments)]
    return json.loads(subprocess.check_output(command, env=os.environ | limits).splitlines()[-1])


def row(*cells):
    print(
        "|",
        " | ".join(f"{c:.3g}" if isinstance(c, float) else str(c) for c in cells),
        "|",
        flush=True,
    )


def heading(*names):
    print()
    row(*names)
    row(*["---"] * len(names))


def require_agreement(ours, theirs):
    """The stabilisations differ, so the errors can agree only in size."""
    if not ours["error"] < 3 * theirs["error"] + 1e-9 or theirs["error"] > 0.05:
        sys.exit(f"The errors disagree: {ours['error']} here, and {theirs['error']} there.")


def assembly():
    heading(
        "Mesh",
        "p",
        "µs per cell",
        "Times pypolydim",
        "Dofs/s over scikit-fem's",
        "Two threads",
        "Estimate over this",
    )
    cases = [("polygons", n, n, p) for n in (20_000, 100_000) for p in DEGREES]
    for kind, size, cells, degree in [*cases, *(("cubes", 20, 8000, p) for p in (1, 2))]:
        runs = trial("assembly", mesh(kind, size), degree, 3 if cells > 50_000 else 6)
        if not runs["identical"]:
            sys.exit("Two threads gave another result than one.")
        ours, fem = runs["ours"], runs.get("scikit_fem")
        row(
            f"{cells:,} {kind}",
            degree,
            1e6 * ours["cpu"] / cells,
            runs["polydim"]["cpu"] / ours["cpu"],
            ours["dofs"] / ours["cpu"] / (fem["dofs"] / fem["cpu"]) if fem else "",
            ours["wall"] / runs["ours in two threads"]["wall"],
            runs["estimate"] / ours["cpu"],
        )
    for path in (mesh("polygons", 2000), mesh("cubes", 16)):
        for degree in (1, 2):
            require_agreement(
                *(trial("direct_solve", who, path, degree) for who in ("ours", "polydim"))
            )


def million():
    heading(
        "p", "Dofs", "Iterations", "Seconds", "GB", "pypolydim: seconds", "GB", "Ratio", "Errors"
    )
    for degree, cells in CELLS_FOR_A_MILLION_DOFS.items():
        path = mesh("polygons", cells)
        ours = trial("whole_solve", path, degree)
        peer = trial("direct_solve", "polydim", path, degree)
        require_agreement(ours, peer)
        row(
            degree,
            f"{ours['dofs']:,}",
            ours["iterations"],
            *(value for run in (ours, peer) for value in (run["seconds"], run["bytes"] / 1e9)),
            peer["seconds"] / ours["seconds"],
            f"{ours['error']:.0e}, {peer['error']:.0e}",
        )


def scaling():
    heading("Cells", "p", "Dofs", "Iterations", "Seconds", "Time ratio", "Memory ratio")
    for kind, sizes, degree in [
        ("polygons", (50_000, 500_000), 1),
        ("polygons", (10_000, 100_000), 3),
        ("polyhedra", (2000, 20_000), 1),
        ("polyhedra", (1000, 10_000), 2),
    ]:
        runs = [[trial("whole_solve", mesh(kind, n), degree) for n in sizes] for _ in range(2)]
        small, large = (min(pair, key=itemgetter("seconds")) for pair in zip(*runs, strict=True))
        row(
            f"{sizes[0]:,} to {sizes[1]:,} {kind}",
            degree,
            f"{small['dofs']:,} to {large['dofs']:,}",
            f"{small['iterations']} to {large['iterations']}",
            large["seconds"],
            large["seconds"] / small["seconds"],
            large["added bytes"] / small["added bytes"],
        )


def meshes():
    heading(
        "Mesh",
        "Build and validate",
        "Refine every tenth cell",
        "Refine all",
        "The same, over the next solve",
    )
    for kind, size in (("polygons", 100_000), ("polyhedra", 2000), ("cubes", 20)):
        seconds = trial("mesh_work", mesh(kind, size))
        solve, finer = seconds.pop("solve"), seconds.pop("solve finer")
        row(
            f"{size ** (3 if kind == 'cubes' else 1):,} {kind}",
            *(each / solve for each in seconds.values()),
            seconds["refine all"] / finer,
        )


def lshape():
    heading("p", "H1 error", "VEM: seconds", "scikit-fem: seconds")
    for degree in DEGREES:
        result = trial("lshape", degree, 100_000)
        row(degree, result["error"], result["vem"], result["fem"])


def imports():
    def seconds(code):
        start = time.perf_counter()
        subprocess.run([sys.executable, "-c", code], check=True)
        return time.perf_counter() - start

    heading("Statement", "Time over that of `import skfem`")
    codes = ["import skfem", "import skfem_vem", "from skfem_vem import Basis, solve, adapt"]
    least = [min(seconds(code) for _ in range(5)) for code in codes]
    for code, time_taken in zip(codes[1:], least[1:], strict=True):
        row(f"`{code}`", time_taken / least[0])


def ranks():
    if not find_spec("petsc4py"):
        print("\nWithout petsc4py there is no distributed run; see `make test-mpi`.")
        return
    heading("Mesh", "p", "Rank", "Solve: seconds", "Estimate: seconds", "GB")
    for kind, size, degree in (("polygons", 100_000, 2), ("polyhedra", 2000, 2)):
        arguments = "ranks", mesh(kind, size), degree
        runs = [
            trial(*arguments),
            trial(*arguments, launcher=[HERE.parent / "tests/mpi/two-ranks"]),
        ]
        require_agreement(runs[1][0], runs[0][0])
        for run in runs:
            for rank, own in enumerate(run):
                row(
                    f"{size:,} {kind}",
                    degree,
                    f"{rank + 1} of {len(run)}",
                    own["solve"],
                    own["estimate"],
                    own["bytes"] / 1e9,
                )


if __name__ == "__main__":
    sections = [assembly, million, scaling, meshes, lshape, imports, ranks]
    for section in sections:
        if section.__name__ in (sys.argv[1:] or [section.__name__]):
            section()
