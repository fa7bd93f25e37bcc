"""Write polygons as OFF or OBJ."""

import numpy as np

from ..errors import MeshError
from ..mesh import Mesh


def surface_text(mesh: Mesh, suffix: str) -> str:
    if mesh.dim() != 2:
        raise MeshError(f"A {suffix} file cannot hold polyhedra; use .vtu.")
    rings, is_off = mesh.cell_entities[0], suffix == ".off"
    header = f"OFF\n{mesh.nvertices} {mesh.nelements} {mesh.nfacets}\n" if is_off else ""
    points = (("%r %r 0\n" if is_off else "v %r %r 0\n") * mesh.nvertices) % (
        *mesh.p.T.ravel().tolist(),
    )
    sizes, kinds = np.unique(rings.sizes, return_inverse=True)
    lines = np.array([f"{size if is_off else 'f'}{' %d' * size}\n" for size in sizes], dtype=object)
    return header + points + "".join(lines[kinds]) % (*(rings.values + (not is_off)).tolist(),)
