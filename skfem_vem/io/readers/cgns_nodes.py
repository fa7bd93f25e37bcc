"""The nodes of a CGNS tree, which have a label that tells their kind, and perhaps an array."""

from ...errors import MeshError
from .trees import Node


def labelled(parent: Node, label: str) -> list[Node]:
    """Return the children of a kind, through any links within the file."""
    nodes = [node.get(" link") if node.word("type") == "LK" else node for node in parent]
    for node, target in zip(parent, nodes, strict=True):
        target.name = node.name
    return [node for node in nodes if node.word("label") == label]


def refuse_links(parent: Node) -> None:
    """What a link to another file stands for is unknown, and may be a part of the mesh."""
    for node in parent:
        if place := node.get(" link").word("elsewhere"):
            raise MeshError(f"{node.name!r} is a link to {place!r}; such links are not supported.")


def array_of(node: Node) -> Node:
    return Node(node.name, data=node.get(" data").data)


def text_of(parent: Node, name: str, default: str = "") -> str:
    values = array_of(parent.get(name))
    return "".join(values.texts(values.data.nbytes)) or default


def names_of(node: Node) -> list[str]:
    """Return its own name, and those of its families."""
    labels = ("FamilyName_t", "AdditionalFamilyName_t")
    paths = [text_of(node, each.name) for label in labels for each in labelled(node, label)]
    families = {path.rpartition("/")[2] if path[:1] == "/" else path for path in paths}
    return [node.name, *sorted(families - {node.name, "", "Unspecified"})]
