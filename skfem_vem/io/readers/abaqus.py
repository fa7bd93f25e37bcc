"""Input files of Abaqus and CalculiX. Sets, surfaces and instances become names."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np
from scipy.spatial.transform import Rotation

from ...errors import MeshError, MeshWarning
from ...mesh import shapes
from ...mesh.raw import RawMesh
from ...support.arrays import Floats, Indices
from ...support.ragged import Ragged
from ...support.reporting import warn
from .abaqus_keywords import Keyword, keywords_of
from .abaqus_sets import ELEMENTS, NODES, Scope
from .abaqus_types import DISCRETE, SHELL, shape_of
from .blocks import Blocks
from .sections import rows_of
from .source import Source, errors_in

_GENERATORS = (
    "ngen",
    "nfill",
    "ncopy",
    "nmap",
    "elgen",
    "elcopy",
    "import",
    "symmetricmodelgeneration",
)


@dataclass
class _Instance:
    name: str
    keywords: list[Keyword] = field(default_factory=list)
    placement: Keyword | None = None


def read(source: Source) -> RawMesh:
    model, instances = _instances(keywords_of(source))
    blocks, scopes = Blocks(), dict[str, Scope]()
    for instance in [*instances, model]:
        scope = Scope(instance.name, dict(scopes) if instance is model else {})
        scopes[instance.name.lower()] = scope
        _add_nodes(blocks, scope, instance)
        for keyword in instance.keywords:
            if keyword.name == "element":
                _add_elements(blocks, scope, keyword)
        scope.read_sets(instance.keywords)
    uses = Counter(key for scope in scopes.values() for key in scope.spellings)
    for scope in scopes.values():
        scope.give_names(blocks, {key for key, count in uses.items() if count > 1})
        if scope.name and len(instances) > 1:
            blocks.name(scope.name, scope.rows[ELEMENTS][scope.rows[ELEMENTS] >= 0])
    return blocks.raw()


def _instances(keywords: list[Keyword]) -> tuple[_Instance, list[_Instance]]:
    """Return what belongs to the whole model, and the instances; without any, the parts."""
    current = model = _Instance("")
    parts: dict[str, _Instance] = {}
    instances: dict[str, _Instance] = {}
    for keyword in keywords:
        if keyword.name in _GENERATORS:
            keyword.fail(f"*{keyword.name.upper()} is not supported; write the mesh out in full.")
        if keyword.name in ("part", "instance"):
            current = _Instance(keyword.required("name"))
            known = parts if keyword.name == "part" else instances
            if known.setdefault(current.name.lower(), current) is not current:
                keyword.fail(f"the name {current.name!r} was given before.")
            if keyword.name == "instance":
                if (part := parts.get(keyword.required("part").lower())) is None:
                    keyword.fail(f"no part is called {keyword.parameters['part']!r}.")
                current.keywords, current.placement = list(part.keywords), keyword
        elif keyword.name in ("endpart", "endinstance"):
            current = model
        else:
            current.keywords.append(keyword)
    opened = Counter(keyword.name for keyword in keywords)
    if current is not model or opened["assembly"] > opened["endassembly"]:
        keywords[-1].fail("the file ends within a part or the assembly. Is it cut short?")
    return model, list((instances or parts).values())


def _add_nodes(blocks: Blocks, scope: Scope, instance: _Instance) -> None:
    origin: Floats = np.zeros(3)
    axes: Floats = np.eye(3)
    for keyword in instance.keywords:
        if keyword.name == "system":
            origin, axes = _system(keyword)
        elif keyword.name == "node":
            with errors_in(keyword.file):
                rows = keyword.padded_rows(4)
            if (rows[:, 0] % 1).any() or (np.abs(rows[:, 0]) > 2**53).any():
                keyword.fail("each of these lines should begin with the number of a node.")
            points = origin + _cartesian(rows[:, 1:], keyword) @ axes
            nodes = blocks.add_points(_placed(points, instance.placement))
            scope.add(NODES, rows[:, 0].astype(np.intp), nodes, keyword)


def _cartesian(points: Floats, keyword: Keyword) -> Floats:
    if (system := keyword.parameters.get("system", "R").upper()) == "R":
        return points
    if system not in ("C", "S"):
        keyword.fail("SYSTEM must be R, C or S.")
    radii, angles, heights = points[:, 0], np.radians(points[:, 1]), points[:, 2]
    if system == "S":
        radii, heights = radii * np.cos(np.radians(heights)), radii * np.sin(np.radians(heights))
    return np.column_stack([radii * np.cos(angles), radii * np.sin(angles), heights])


def _system(keyword: Keyword) -> tuple[Floats, Floats]:
    """Return the origin and the axes, from a point on the first and one in the plane of two."""
    rows = np.vstack([keyword.padded_rows(6), np.zeros((2, 6))])
    tokens = keyword.tokens()
    origin, first = rows[0, :3], rows[0, 3:] - rows[0, :3]
    if len(tokens) <= 3:
        return origin, np.eye(3)
    if len(tokens.lines()) == 1:  # then z keeps its direction
        first[2], normal = 0, np.array([0, 0, 1.0])
    else:
        normal = np.cross(first, rows[1, :3] - origin)
    axes = np.array([first, np.cross(normal, first), normal])
    if not (lengths := np.linalg.norm(axes, axis=1, keepdims=True)).all():
        keyword.fail("these points span no system of coordinates.")
    return origin, axes / lengths


def _placed(points: Floats, instance: Keyword | None) -> Floats:
    """An instance is shifted, and then turned about the line through two points."""
    if instance is None or not len(rows := instance.padded_rows(7)):
        return points
    points = points + rows[0, :3]
    if len(rows) == 1 or not rows[1, 6]:
        return points
    start, axis = rows[1, :3], rows[1, 3:6] - rows[1, :3]
    if not axis.any():
        instance.fail("the two points of the axis of rotation are the same.")
    turn = Rotation.from_rotvec(rows[1, 6] * axis / np.linalg.norm(axis), degrees=True)
    return start + turn.apply(points - start)


def _add_elements(blocks: Blocks, scope: Scope, keyword: Keyword) -> None:
    kind, tokens = keyword.required("type").upper(), keyword.tokens()
    with errors_in(keyword.file):
        if DISCRETE.match(kind):
            labels = tokens.at(tokens.lines().firsts, int)
            warn(
                f"Left out {len(labels)} elements of type {kind}, which fill no space.", MeshWarning
            )
            scope.add(ELEMENTS, labels, np.full(len(labels), -1), keyword)
            return
        if (found := shape_of(kind)) is None:
            raise MeshError(f"line {keyword.line}: elements of type {kind} are not supported.")
        shape, size = found
        if shape == shapes.LINE:  # a beam may list one node more, for its orientation
            rows: Indices = tokens.lines(None, 1 + size).firsts[:, None] + np.array([0, 1, size])
        elif len(widths := np.unique((lines := tokens.lines()).sizes)) == 1 and widths[0] > size:
            rows = lines.firsts[:, None] + np.arange(1 + size)  # the solvers ignore further nodes
        else:
            tokens.position = 0
            rows = tokens.table(-(-len(tokens) // (1 + size)), 1 + size)
        table = tokens.at(rows, int)
    with errors_in(keyword.place):
        nodes = scope.rows[NODES][rows_of(table[:, 1:].ravel(), scope.labels[NODES], "node")]
    elements = blocks.add(shape, Ragged.from_rows(nodes.reshape(len(table), table.shape[1] - 1)))
    scope.add(ELEMENTS, table[:, 0], elements, keyword)
    if shape == shapes.LINE or SHELL.match(kind):
        scope.shells.append(elements)
