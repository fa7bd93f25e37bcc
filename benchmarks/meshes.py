"""The time to generate, save and load large meshes."""

import tempfile
import time
from pathlib import Path

import skfem_vem as vem

U = [(0, 0), (3, 0), (3, 3), (2, 3), (2, 1), (1, 1), (1, 3), (0, 3)]
HOLE = [(0.3, 0.3), (0.7, 0.3), (0.5, 0.7)]


def timed(label, function, *arguments, **options):
    start = time.perf_counter()
    result = function(*arguments, **options)
    print(f"{label:<52} {time.perf_counter() - start:5.1f} s", flush=True)
    return result


if __name__ == "__main__":
    voronoi, count = vem.generate.voronoi, 100_000
    timed("Voronoi, no Lloyd steps", voronoi, count, lloyd=0)
    mesh = timed("Voronoi, 20 steps", voronoi, count)
    options = {"holes": [HOLE], "density": lambda x: 1 + x[0], "min_edge": 0.1}
    timed("Voronoi, 20 steps, U with hole, density, min_edge", voronoi, count, U, **options)
    timed("Voronoi in 3D, no Lloyd steps", voronoi, count, dim=3, lloyd=0)
    timed("dual", vem.generate.dual, mesh)
    timed("agglomerate", vem.generate.agglomerate, mesh)
    with tempfile.TemporaryDirectory() as folder:
        for name in ("a.vtu", "a.vem"):
            timed(f"save {name}", vem.save, Path(folder, name), mesh)
            timed(f"load {name}", vem.load, Path(folder, name))
