"""The sets and surfaces of an Abaqus instance, or of the model around the instances."""

import re
from collections import defaultdict

import numpy as np

from ...errors import MeshWarning
from ...support.arrays import Indices
from ...support.reporting import warn
from .abaqus_keywords import Keyword
from .blocks import FREE_SIDES, Blocks
from .sections import last_places

NODES, ELEMENTS = KINDS = "nset", "elset"
_WHOLE = -2  # stands for the number of a side, and means the element itself
_NONE: Indices = np.zeros(0, dtype=np.intp)


class Scope:
    """Labels and names count only within one. Names are keys in lower case."""

    def __init__(self, name: str, instances: dict[str, "Scope"]) -> None:
        self.name, self._instances = name, instances
        # The labels of its nodes and elements, and their numbers in the mesh, or -1.
        self.labels: dict[str, Indices] = dict.fromkeys(KINDS, _NONE)
        self.rows: dict[str, Indices] = dict.fromkeys(KINDS, _NONE)
        self.shells = [_NONE]
        self.spellings: dict[str, str] = {}
        self._sets: dict[tuple[str, str], Indices] = {}
        self._surfaces: list[tuple[str, Indices, int]] = []

    def add(self, kind: str, labels: Indices, rows: Indices, keyword: Keyword) -> None:
        self.labels[kind] = np.concatenate([self.labels[kind], labels])
        self.rows[kind] = np.concatenate([self.rows[kind], rows])
        if name := keyword.parameters.get(kind):
            self._extend(kind, name, rows)

    def _key(self, name: str) -> str:
        self.spellings.setdefault(name.lower(), name)
        return name.lower()

    def _extend(self, kind: str, name: str, rows: Indices) -> None:
        key = kind, self._key(name)
        self._sets[key] = np.union1d(self._sets.get(key, _NONE), rows[rows >= 0])

    def read_sets(self, keywords: list[Keyword]) -> None:
        for keyword in keywords:
            if keyword.name in KINDS:
                self._extend(keyword.name, keyword.required(keyword.name), self._set(keyword))
        for keyword in keywords:
            if keyword.name == "surface":
                self._surface(keyword)

    def _set(self, keyword: Keyword) -> Indices:
        kind, owner = keyword.name, self
        if instance := keyword.parameters.get("instance"):
            if instance.lower() not in self._instances:
                keyword.fail(f"no instance is called {instance!r}.")
            owner = self._instances[instance.lower()]
        if kind == NODES and ELEMENTS in keyword.parameters:
            _leave_out(keyword, keyword.required(kind), "a set of nodes that is made from elements")
        if "generate" not in keyword.parameters:
            words = [word for row in keyword.rows_of_words() for word in row]
            return owner._members(kind, words, keyword, self)
        labels, is_member = owner.labels[kind], np.zeros(len(owner.labels[kind]), dtype=bool)
        for first, last, step in keyword.padded_rows(3):
            is_member |= (
                (labels >= first) & (labels <= last) & ((labels - first) % (step or 1) == 0)
            )
        return owner.rows[kind][is_member]

    def _members(self, kind: str, words: list[str], keyword: Keyword, outer: "Scope") -> Indices:
        """Return what labels and the names of sets stand for, also after an instance's name."""
        labels, parts, inner = [], [_NONE], defaultdict(list)
        for word in words:
            instance, _, rest = word.lower().rpartition(".")
            if word.isascii() and word.isdigit() and len(word) < 19:
                labels.append(int(word))
            elif owner := next((s for s in (self, outer) if (kind, word.lower()) in s._sets), None):
                parts.append(owner._sets[kind, word.lower()])
            elif (instance := instance.rpartition(".")[2]) in outer._instances:
                inner[instance].append(rest)
            else:
                keyword.fail(f"{word[:80]!r} is neither a number nor a set that came before.")
        parts += [outer._instances[k]._members(kind, v, keyword, outer) for k, v in inner.items()]
        given = np.array(labels, dtype=np.intp)
        if not (is_known := np.isin(given, self.labels[kind])).all():
            warn(
                f"{keyword.place}: {np.count_nonzero(~is_known)} members of this "
                f"set do not exist, such as {given[~is_known][0]}, and are left out.",
                MeshWarning,
            )
        rows = np.concatenate(
            [*parts, self.rows[kind][last_places(given[is_known], self.labels[kind])]]
        )
        return rows[rows >= 0]

    def _surface(self, keyword: Keyword) -> None:
        name, kind = keyword.required("name"), keyword.parameters.get("type", "element").lower()
        rows = keyword.rows_of_words()
        if kind not in ("element", "node") or keyword.parameters.keys() & {"combine", "crop"}:
            _leave_out(keyword, name, "a surface that is not a list of sides or of nodes")
            return
        if kind == "node":
            self._extend(NODES, name, self._members(NODES, [row[0] for row in rows], keyword, self))
            return
        on_side = defaultdict(list)
        for member, *rest in rows:
            on_side["".join(rest[:1]).upper()].append(member)
        shells = np.concatenate([k for s in (self, *self._instances.values()) for k in s.shells])
        for side, words in on_side.items():
            elements = self._members(ELEMENTS, words, keyword, self)
            if match := re.fullmatch("[SE]([1-6])", side):
                # To CalculiX, S1 and S2 are the faces of a shell, and its edges follow.
                is_later, number = np.isin(elements, shells) & (side[0] == "S"), int(match[1]) - 1
                later = number - 2 if number >= 2 else _WHOLE
                self._surfaces.append((self._key(name), elements[is_later], later))
                self._surfaces.append((self._key(name), elements[~is_later], number))
            elif side in ("", "SPOS", "SNEG", "EDGE"):
                is_whole = np.isin(elements, shells) & (side != "EDGE")
                self._surfaces.append((self._key(name), elements[is_whole], _WHOLE))
                self._surfaces.append((self._key(name), elements[~is_whole], FREE_SIDES))
            else:
                _leave_out(keyword, name, f"the side {side}")

    def give_names(self, blocks: Blocks, ambiguous: set[str]) -> None:
        """A name that several scopes have gets that of its instance in front, as in Abaqus."""
        names = {
            key: f"{self.name}.{name}" if self.name and key in ambiguous else name
            for key, name in self.spellings.items()
        }
        for (kind, key), rows in self._sets.items():
            (blocks.name_nodes if kind == NODES else blocks.name)(names[key], rows)
        for key, elements, side in self._surfaces:
            if side == _WHOLE:
                blocks.name(names[key], elements)
            else:
                blocks.name_sides(names[key], elements, np.full(len(elements), side))


def _leave_out(keyword: Keyword, name: str, thing: str) -> None:
    warn(
        f"{keyword.place}: {name!r} is left out; {thing} is not supported.",
        MeshWarning,
    )
