"""Outputs that are kept up to date while facts come and go."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple, TypeAlias

from . import _native
from ._facts import Facts, gather
from ._values import Value

Tuples: TypeAlias = list[tuple[Value, ...]]


class Changes(NamedTuple):
    """What one commit did to the outputs. A relation that gained or lost nothing has no entry."""

    gained: dict[str, Tuples]
    lost: dict[str, Tuples]


def _by_relation(atoms: Iterable[tuple[str, tuple[Value, ...]]]) -> dict[str, Tuples]:
    grouped: dict[str, Tuples] = {}
    for relation, row in atoms:
        grouped.setdefault(relation, []).append(row)
    return grouped


class Live:
    """The outputs of a program whose facts change. It is for one thread at a time.

    Insertions and removals gather in a batch until `commit`. Facts are sets: inserting one twice, or removing one that
    is absent, changes nothing. An error in any of these drops the whole batch, and leaves the last commit's state.
    """

    __slots__ = ("_native",)

    def __init__(self, native: _native.Live) -> None:
        self._native = native

    def insert(self, facts: Mapping[str, Facts] | None = None, /, **named: Facts) -> None:
        """Adds insertions to the batch. Facts take the forms that `Program` lists, other than a file."""
        self._edit(facts, named, inserts=True)

    def remove(self, facts: Mapping[str, Facts] | None = None, /, **named: Facts) -> None:
        """Adds removals to the batch. For each fact, the last insertion or removal counts."""
        self._edit(facts, named, inserts=False)

    def discard(self) -> None:
        """Empties the batch without applying it."""
        self._native.discard()

    def commit(self) -> Changes:
        """Applies the batch, in time that depends on what it changes."""
        return Changes(*map(_by_relation, self._native.commit()))

    def rows(self, relation: str) -> Tuples:
        """The tuples of one output as of the last commit, in the order of values."""
        return self._native.rows(relation)

    def _edit(self, facts: Mapping[str, Facts] | None, named: Mapping[str, Facts], inserts: bool) -> None:
        try:
            for relation, given in gather(facts, named):
                self._native.edit(relation, given, inserts)
        except BaseException:
            self.discard()
            raise
