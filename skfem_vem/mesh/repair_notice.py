"""Tell the user what was mended when a mesh was made."""

from ..errors import MeshWarning
from ..support.reporting import warn


def is_join(repair: str) -> bool:
    return repair.startswith(("welded", "added", "replaced"))


def report_repairs(repairs: list[str]) -> None:
    if repairs:
        joins = any(map(is_join, repairs))
        hint = " If the cells are meant to be apart, as along a slit, pass weld=False." * joins
        warn(f"Repaired the mesh: {' and '.join(repairs)}.{hint}", MeshWarning)
