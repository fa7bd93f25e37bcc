"""Abaqus's types of elements, whose names tell their shapes and their numbers of nodes."""

import re

from ...mesh import shapes

# F3D4 is a quadrilateral to Abaqus, but a tetrahedron to CalculiX.
_SOLID = r"(?:[A-Z]*C3D|Q3D|COH3D|GK3D|SC|CSS|F3D(?=[68]))(\d+)"
_FLAT = (
    r"(?:CPS|CPEG?|CG?AX|[A-Z]*C2D|(?:A|DC?)CAX|COH2D|COHAX|GKP[SE]|GKAX|WARP2D|"
    r"M3D|SFM3D|R3D|STRI|D?S)(\d)"
)
_LINE = (
    r"(?:T[23]D|R2D|RB[23]D|RAX|DCC?1D|AC1D|F2D|FAX)(\d)|(?:B[23]|PIPE[23]|ELBOW3|D?SAX|MG?AX)(\d)"
)
_SOLIDS = dict.fromkeys([4, 10], shapes.TETRA) | dict.fromkeys([5, 13], shapes.PYRAMID)
_SOLIDS |= dict.fromkeys([6, 15], shapes.WEDGE) | dict.fromkeys([8, 20, 27], shapes.HEXAHEDRON)
_FLATS = dict.fromkeys([3, 6], shapes.TRIANGLE) | dict.fromkeys([4, 8, 9], shapes.QUAD)
# Springs, masses, connectors and the like, which join nodes and fill no space.
DISCRETE = re.compile(
    "SPRING|DASHPOT|MASS|ROTARYI|CONN|D?GAP|HEATCAP|DCOUP|JOINT|FRAME|IT[ST]|P[CD]3D|FLINK|D$"
)
SHELL = re.compile(r"(?:M3D|SFM3D|R3D|STRI|D?S)\d")


def shape_of(kind: str) -> tuple[int, int] | None:
    """Return the shape and the number of nodes."""
    for pattern, table in ((_SOLID, _SOLIDS), (_FLAT, _FLATS)):
        if (match := re.match(pattern, kind)) and (count := int(match[1])) in table:
            return table[count], count
    if match := re.match(_LINE, kind):
        # The last digit is the number of nodes, or of a beam its order; cubic ones have two nodes.
        return shapes.LINE, int(match[1]) if match[1] else 2 + (match[2] == "2")
    return None
