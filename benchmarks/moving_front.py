"""The demo's adaptive meshes against a uniform one, over a full turn of the pulse."""

import runpy
import time
from pathlib import Path

import numpy as np

import skfem_vem as vem

DEMO = runpy.run_path(Path(__file__).parent.parent / "demos/12_moving_front.py")


def report(label, steps):
    start = time.perf_counter()
    rows = [(u.basis.N, u.error(DEMO["pulse"](u.time)[0]).h1) for u in steps][1:]
    dofs, errors = np.transpose(rows)
    print(
        f"{label}: {dofs.min():.0f} to {dofs.max():.0f} dofs, H1 error {errors.mean():.4f} on "
        f"average and {errors.max():.4f} at most, {time.perf_counter() - start:.0f} s"
    )


if __name__ == "__main__":
    report("adaptive", DEMO["follow"](vem.generate.hexagons(8)))
    for n in (56, 80):
        report(f"hexagons({n})", DEMO["follow"](vem.generate.hexagons(n), tol=None))
