"""The .msh files of the FVCA6 benchmark, in English or in French."""

import numpy as np

from ...mesh.raw import RawMesh, numbered_groups
from ...support.ragged import Ragged
from .source import Source
from .tokens import Tokens

_FRENCH = {"Vertices": "Sommets", "Faces->Vertices": "Faces->Sommets"}


def read(source: Source) -> RawMesh:
    tokens = Tokens(source.text)
    points = tokens.points(_section(tokens, "Vertices"), 3)
    tokens.end_section()
    faces = tokens.references(_lists(tokens, "Faces->Vertices"), len(points), first=1)
    cell_faces = tokens.references(_lists(tokens, "Volumes->faces"), len(faces), first=1)
    raw = RawMesh.of_shared_faces(points, faces, cell_faces)
    if tokens.find(rb"material\s+number\s+\S+") and (count := len(cell_faces)):
        rows = tokens.table(count, max(tokens.room // count, 2))
        materials = np.zeros(count, dtype=np.intp)
        materials[tokens.indices(rows[:, 0], count, first=1)] = tokens.at(rows[:, 1], int)
        raw.cell_data["material"], raw.subdomains = materials, numbered_groups(materials)
    return raw


def _section(tokens: Tokens, heading: str) -> int:
    """Go to a section and return its count. Headings often end in a second s."""
    either = f"(?:{heading}|{_FRENCH.get(heading, heading)})".replace("->", r"\s*->\s*")
    if not tokens.find(either.encode() + rb"s?(?=\s+[-+]?\d)"):
        tokens.fail(f"the file ends without the section {heading!r}.", len(tokens))
    return tokens.count()


def _lists(tokens: Tokens, heading: str) -> Ragged:
    lists = tokens.lists(_section(tokens, heading))
    tokens.end_section()
    return lists
