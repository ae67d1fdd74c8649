"""A relation that a run has made."""

import os
from collections.abc import Iterable, Iterator, Set
from importlib.util import find_spec
from itertools import islice
from typing import TYPE_CHECKING, Any

from . import _native
from ._errors import MemoryLimitError, warn
from ._values import Value

if TYPE_CHECKING:
    import pandas

_SHOWN = 5


class Relation(Set[tuple[Value, ...]]):
    """A set of tuples, which has `len`, `in`, iteration and Arrow's stream interface.

    A closure is not expanded until it is iterated or exported. The answers of a Prolog predicate that is not tabled
    keep their order and their repeats.
    """

    __slots__ = ("_native",)

    def __init__(self, native: _native.Relation) -> None:
        self._native = native

    @property
    def name(self) -> str:
        """Its name in the rules."""
        return self._native.name()

    @property
    def columns(self) -> tuple[str, ...]:
        """The names in its declaration, or else `column1`, `column2` and so on."""
        return tuple(self._native.columns())

    @property
    def undefined(self) -> "Relation | None":
        """The tuples that are neither true nor false under Prolog's well-founded negation, if there are any."""
        native = self._native.undefined()
        return None if native is None else Relation(native)

    def starting_with(self, *prefix: Value) -> Iterator[tuple[Value, ...]]:
        """The tuples whose first columns are `prefix`."""
        return self._native.starting_with(prefix)

    def to_pandas(self) -> "pandas.DataFrame":
        """A DataFrame. A column that is not all integers or all floats is text, as a table's cells would spell it."""
        import numpy
        import pandas

        needed = 8 * len(self) * len(self.columns)
        if needed > os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"):
            raise MemoryLimitError(f"the {len(self):,} tuples of `{self.name}` need more memory than this machine has")
        arrays, spelled = self._native.arrays()
        self._warn_of(spelled)
        columns = [numpy.asarray(it) if isinstance(it, _native.Numbers) else _text_column(it) for it in arrays]
        return pandas.DataFrame(dict(zip(self.columns, columns, strict=True)), index=range(len(self)), copy=False)

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        stream, spelled = self._native.arrow_stream()
        self._warn_of(spelled)
        return stream

    def _warn_of(self, spelled: list[str]) -> None:
        for column in spelled:
            cause = f"`{column}` of `{self.name}` has terms or values of several kinds"
            warn(f"{cause}, so it is exported as text; iterate over the relation to keep them apart")

    def __len__(self) -> int:
        return self._native.size()

    def __contains__(self, row: object) -> bool:
        return self._native.contains(row)

    def __iter__(self) -> Iterator[tuple[Value, ...]]:
        return self._native.rows()

    @classmethod
    def _from_iterable(cls, rows: Iterable[Any]) -> set[Any]:
        return set(rows)

    def __repr__(self) -> str:
        shown = [repr(row) for row in islice(self, _SHOWN)] + ["..."] * (len(self) > _SHOWN)
        undefined = f", and {len(self.undefined):,} undefined" if self.undefined else ""
        return f"<Relation {self.name} of {len(self):,}{undefined}: {{{', '.join(shown)}}}>"


def _text_column(texts: _native.Texts) -> object:
    if find_spec("pyarrow") is None:
        return texts.to_list()
    import pyarrow

    return pyarrow.array(texts).to_pandas()
