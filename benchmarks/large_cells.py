"""The time to load few polyhedra with many faces, against the mesh that they were joined from."""

import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import skfem

import skfem_vem as vem


def tetrahedra(n):
    return vem.from_skfem(skfem.MeshTet.init_tensor(*[np.linspace(0, 1, n + 1)] * 3))


def voronoi(count):
    return vem.generate.voronoi(count, dim=3, lloyd=2)


def seconds_to_load(mesh):
    """Return the better CPU time of two runs, of which the first may compile."""
    with tempfile.TemporaryDirectory() as folder:
        vem.save(path := Path(folder, "mesh.vtu"), mesh)
        times = []
        for _ in range(2):
            start = time.process_time()
            vem.load(path)
            times.append(time.process_time() - start)
    return min(times)


if __name__ == "__main__":
    warnings.filterwarnings("ignore", "The names and holes", vem.MeshWarning)
    print("| Fine mesh | Faces per cell | Seconds | ms per face | Over loading the fine mesh |")
    print("|---|---|---|---|---|")
    for name, make, sizes in [
        ("cubes", vem.generate.cubes, (14, 20, 28)),
        ("tetrahedra", tetrahedra, (9, 13, 19)),
        ("Voronoi cells", voronoi, (700, 2000, 5600)),
    ]:
        for fine in map(make, sizes):
            mesh = vem.generate.agglomerate(fine, 20)
            seconds = seconds_to_load(mesh)
            print(
                f"| {fine.nelements:,} {name} | {mesh.cell_entities[2].sizes.mean():,.0f} "
                f"| {seconds:.2g} | {1000 * seconds / mesh.nfacets:.2f} "
                f"| {seconds / seconds_to_load(fine):.2g} |",
                flush=True,
            )
