"""Assign a problem's boundary conditions to the facets of a mesh."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..data import Coefficient
from ..errors import ProblemError
from ..mesh import Mesh
from ..support.arrays import Indices, first_of
from ..support.reporting import format_point, list_names
from .problem import DefaultZero, Problem
from .seams import Joint


@dataclass(frozen=True, eq=False)
class Dirichlet:
    facets: Indices
    value: Coefficient


@dataclass(frozen=True, eq=False)
class Robin:
    """The condition flux + a u = g; Neumann's is the case a = 0."""

    facets: Indices
    a: Coefficient
    g: Coefficient


def boundary_conditions(
    problem: Problem, mesh: Mesh, joints: Sequence[Joint] = ()
) -> tuple[list[Dirichlet], list[Robin]]:
    """Return conditions that, with the joints, cover each boundary facet exactly once."""
    given = {"dirichlet": problem.dirichlet, "neumann": problem.neumann, "robin": problem.robin}
    parts: list[Dirichlet | Robin] = []
    labels: list[str] = []
    claimed_by = np.full(mesh.nfacets, -1)

    def claim(label: str, facets: Indices) -> None:
        if (facet := first_of(facets[claimed_by[facets] >= 0])) is not None:
            raise ProblemError(
                f"{labels[claimed_by[facet]]} and {label} both apply to facet {facet}, at "
                f"{format_point(mesh.facet_centroids[:, facet])}; each facet takes one."
            )
        claimed_by[facets] = len(labels)
        labels.append(label)

    for joint in joints:
        claim(joint.label, joint.facets)
    for kind, data in given.items():
        for name, value in data.items() if isinstance(data, Mapping) else ():
            claim(label := f"{kind}[{name!r}]", facets := _named_facets(mesh, kind, name))
            parts.append(_condition(mesh, kind, label, facets, value))
    kind, value = _for_the_rest(given)
    rest = np.flatnonzero((claimed_by < 0) & (mesh.f2t[1] < 0))
    parts.append(_condition(mesh, kind, kind, rest, value))
    return (
        [part for part in parts if isinstance(part, Dirichlet)],
        [part for part in parts if isinstance(part, Robin)],
    )


def _named_facets(mesh: Mesh, kind: str, name: str) -> Indices:
    boundaries = mesh.boundaries
    if name not in boundaries:
        hint = "" if boundaries else " Add some by mesh.with_boundaries or mesh.with_defaults."
        raise ProblemError(
            f"{kind} names the unknown boundary {name!r}; {list_names(boundaries, name)}.{hint}"
        )
    facets = boundaries[name]
    if kind != "dirichlet" and (mesh.f2t[1, facets] >= 0).any():
        raise ProblemError(
            f"{kind}[{name!r}] includes interior facets, where only Dirichlet data can be given."
        )
    return facets


def _for_the_rest(given: Mapping[str, Any]) -> tuple[str, Any]:
    """Return the condition on the part of the boundary that no dict names."""
    singles = {k: v for k, v in given.items() if v is not None and not isinstance(v, Mapping)}
    chosen = [item for item in singles.items() if not isinstance(item[1], DefaultZero)]
    if len(chosen) > 1:
        raise ProblemError(
            f"{chosen[0][0]} and {chosen[1][0]} are both single values, and each would cover the "
            "whole boundary. Give one of them as a dict by boundary name, or as None."
        )
    return [*chosen, *singles.items(), ("neumann", 0.0)][0]


def _condition(mesh: Mesh, kind: str, label: str, facets: Indices, data: Any) -> Dirichlet | Robin:
    if kind == "dirichlet":
        return Dirichlet(facets, Coefficient(label, data, mesh))
    if kind == "neumann":
        return Robin(facets, Coefficient(label, 0.0, mesh), Coefficient(label, data, mesh))
    if not isinstance(data, tuple | list) or len(data) != 2:
        raise ProblemError(f"{label} must be a pair (a, g), meaning flux + a u = g, not {data!r}.")
    a, g = data
    return Robin(
        facets, Coefficient(f"a of {label}", a, mesh), Coefficient(f"g of {label}", g, mesh)
    )
