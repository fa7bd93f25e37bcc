"""The command ``skfem-vem``: check, convert and plot mesh files."""

import argparse
import os
import sys
import warnings
from collections.abc import Iterator, Sequence
from importlib import import_module
from pathlib import Path

import numpy as np

from . import __version__, plot
from .elements import ElementVEM
from .elliptic import Solution
from .elliptic.solution import degrees_in_words
from .errors import MeshError, MeshWarning
from .forms import Basis
from .io import save
from .io.loading import load_any
from .mesh import Mesh
from .support.arrays import Floats, Numbers, indicator, lowest_linked
from .support.reporting import format_point, list_names


def main(arguments: Sequence[str] | None = None) -> int:
    """Return 0, or 1 after an error."""
    options = _parser().parse_args(arguments)
    status = 0
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", MeshWarning)
        try:
            item = load_any(
                options.file,
                weld=not options.no_weld,
                repair=not options.no_repair,
                curved=options.curved,
                mesh_name=options.mesh_name,
            )
            options.run(item, options)
        except BrokenPipeError:  # the reader, such as head, has seen enough
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        except (ValueError, OSError, ImportError, RuntimeError) as error:
            status = 1
            _say("error", error)
    for warning in caught:
        if options.run is not _check or not str(warning.message).startswith("Repaired"):
            _say("warning", warning.message)
    return status


def _say(kind: str, message: object) -> None:
    print(f"skfem-vem: {kind}: {_with_flags(str(message))}", file=sys.stderr)


def _with_flags(text: str) -> str:
    text = text.replace("weld=False", "--no-weld").replace("repair=False", "--no-repair")
    return text.replace("curved=True", "--curved").replace("mesh_name=", "--mesh-name")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("skfem-vem", description="Check, convert and plot meshes.")
    parser.add_argument("--version", action="version", version=__version__)
    common = argparse.ArgumentParser(add_help=False)
    common.add_argument("file", type=Path, help="a mesh file, or an OpenFOAM folder")
    common.add_argument("--mesh-name", help="which mesh of a MED or CGNS file to read")
    common.add_argument("--no-weld", action="store_true", help="keep slits and cracks open")
    common.add_argument("--no-repair", action="store_true", help="mend nothing")
    common.add_argument(
        "--curved", action="store_true", help="follow cells of a higher order, in 2D"
    )
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    check = commands.add_parser(
        "check", parents=[common], help="report sizes, names, repairs and quality"
    )
    check.set_defaults(run=_check)
    convert = commands.add_parser("convert", parents=[common], help="write another format")
    convert.add_argument(
        "output", type=Path, help="a .vtu, .vtk, .vem, .exo, .med, .off or .obj file"
    )
    convert.set_defaults(run=lambda item, options: save(options.output, item))
    draw = commands.add_parser("plot", parents=[common], help="show a mesh or a saved solution")
    draw.add_argument("-o", "--output", type=Path, help="write a picture, and open no window")
    draw.add_argument("--data", metavar="NAME", help="colour by this array or subdomain")
    draw.set_defaults(run=_plot)
    return parser


def _check(item: Mesh | Solution, options: argparse.Namespace) -> None:
    mesh = item.mesh if isinstance(item, Solution) else item
    print(options.file, *_facts(item, mesh), "", mesh.quality(), sep="\n")


def _facts(item: Mesh | Solution, mesh: Mesh) -> Iterator[str]:
    inner, outer = ("area", "length") if mesh.dim() == 2 else ("volume", "area")
    sides, used = mesh.cell_entities[-1].sizes, np.unique(mesh.cell_entities[0].values)
    boundary, points = mesh.boundary_facets(), mesh.p[:, used] + 0.0
    parts = len(np.unique(lowest_linked(mesh.nelements, *mesh.f2t[:, mesh.f2t[1] >= 0])))
    curved = f", {len(mesh.curved_facets())} curved" * bool(mesh.curved_facets().size)
    span = f"{sides.min()}" + f" to {sides.max()}" * bool(np.ptp(sides))
    yield f"cells       {mesh.nelements} in {mesh.dim()}D, of {span} sides"
    yield f"vertices    {mesh.nvertices}" + f", {mesh.nvertices - len(used)} unused" * (
        len(used) < mesh.nvertices
    )
    yield f"facets      {mesh.nfacets}, {len(boundary)} on the boundary{curved}"
    yield f"box         {format_point(points.min(axis=1))} to {format_point(points.max(axis=1))}"
    yield f"{inner:<11} {mesh.measures.sum():.10g}" + f", in {parts} separate parts" * (parts > 1)
    yield f"boundary    {outer} {mesh.facet_measures[boundary].sum():.10g}"
    yield f"diameters   {mesh.diameters.min():.3g} to {mesh.diameters.max():.3g}"
    for name, facets in mesh.boundaries.items():
        size = mesh.facet_measures[np.asarray(facets)].sum()
        yield f"boundary    {name!r}: {len(facets)} facets, {outer} {size:.10g}"
    for name, cells in mesh.subdomains.items():
        yield f"subdomain   {name!r}: {len(cells)} cells, {inner} {mesh.measures[cells].sum():.10g}"
    for kind, arrays in (("point data", mesh.point_data), ("cell data", mesh.cell_data)):
        yield from (f"{kind:<11} {name!r}: {v.dtype} {v.shape}" for name, v in arrays.items())
    if isinstance(item, Solution):
        yield f"solution    {degrees_in_words(item.degrees)}, {item.basis.N} dofs"
    yield from (f"repairs     {_with_flags(repair)}" for repair in mesh.repairs or ["none"])


def _plot(item: Mesh | Solution, options: argparse.Namespace) -> None:
    mesh = item.mesh if isinstance(item, Solution) else item
    name, path = options.data, options.output
    names = [*mesh.subdomains, *mesh.cell_data, *mesh.point_data]
    if name == "u" and name not in names and isinstance(item, Solution):
        name = None  # as the solution is called in a VTU file
    if name is not None and name not in names:
        raise MeshError(f"There is no array or subdomain {name!r}; {list_names(names, name)}.")
    if path is None and not _has_screen():
        path = Path(f"{options.file.resolve().name}.png")
        if path.exists():
            raise FileExistsError(f"There is no screen, and {path} exists. Name a file with -o.")
        print(f"There is no screen, so the picture goes to {path}.")
    if name is None:
        drawn = (
            plot.solution(item, path=path)
            if isinstance(item, Solution)
            else plot.mesh(item, path=path)
        )
    elif name in mesh.point_data.keys() - mesh.subdomains.keys():
        drawn = plot.field(Basis(mesh, ElementVEM(1)), _scalars(mesh.point_data[name]), path=path)
    else:
        arrays = {key: indicator(cells, mesh.nelements) for key, cells in mesh.subdomains.items()}
        drawn = plot.cells(mesh, _scalars((arrays | mesh.cell_data)[name]), name=name, path=path)
    if path is None:
        (drawn if mesh.dim() == 3 else import_module("matplotlib.pyplot")).show()


def _has_screen() -> bool:
    return sys.platform != "linux" or any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY")))


def _scalars(values: Numbers) -> Floats:
    is_scalar = values.ndim == 1 and not np.iscomplexobj(values)
    return (
        values.astype(float)
        if is_scalar
        else np.linalg.norm(values.reshape(len(values), -1), axis=1)
    )
