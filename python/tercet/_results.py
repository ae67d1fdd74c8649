"""What runs, searches and inspections give."""

import json
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from . import _native
from ._relation import Relation


class _Relations(Mapping[str, Relation]):
    """Relations by name. Where a name has several arities, the keys are `name/2` and so on."""

    def __init__(self, natives: Sequence[_native.Relation]) -> None:
        relations = [Relation(native) for native in natives]
        uses = Counter(relation.name for relation in relations)
        self._by_arity = {f"{relation.name}/{len(relation.columns)}": relation for relation in relations}
        self._by_name = {key if uses[it.name] > 1 else it.name: it for key, it in self._by_arity.items()}

    def __getitem__(self, name: str) -> Relation:
        found = self._by_name.get(name, self._by_arity.get(name))
        if found is None:
            raise KeyError(f"{name!r} is not among the outputs {list(self)}; ask for it with using(outputs=[...])")
        return found

    def __iter__(self) -> Iterator[str]:
        return iter(self._by_name)

    def __len__(self) -> int:
        return len(self._by_name)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {', '.join(f'{name}: {len(it):,}' for name, it in self.items())}>"


class Results(_Relations):
    """The outputs of a run, by name."""

    def __init__(self, natives: Sequence[_native.Relation], statistics: str) -> None:
        super().__init__(natives)
        self.statistics: dict[str, Any] = json.loads(statistics)
        """What `tercet run --stats-json` writes, without the time of each rule."""


class Model(_Relations):
    """A stable model: its part of each output, by name."""

    def __init__(self, natives: Sequence[_native.Relation], costs: Sequence[int], optimal: bool) -> None:
        super().__init__(natives)
        self.costs: tuple[int, ...] = tuple(costs)
        """Highest priority first."""
        self.optimal: bool = optimal
        """Its costs were known to be the least when it was found."""


class Models(Iterator[Model]):
    """The models of a program. The search runs a little ahead of the reader, and ends when this is dropped."""

    def __init__(self, native: _native.Models) -> None:
        self._native = native

    def __next__(self) -> Model:
        found = self._native.advance()
        if found is None:
            raise StopIteration
        return Model(*found)

    def close(self) -> None:
        """Ends the search."""
        self._native.close()

    @property
    def optimum(self) -> bool:
        """The iteration has ended, and no model is cheaper than the last."""
        return self._native.optimum


class _Report:
    def __init__(self, text: str, data: str) -> None:
        self._text = text
        self.data: dict[str, Any] = json.loads(data)
        """What the command prints with `--json`."""

    def __repr__(self) -> str:
        return self._text


class Explanation(_Report):
    """What rules cost. As a string, it is what `tercet explain` prints."""


class Proof(_Report):
    """A proof of a fact, or where each of its rules fails. As a string, it is what `tercet why` prints."""

    def __init__(self, text: str, data: str, dot: str) -> None:
        super().__init__(text, data)
        self.holds: bool = self.data["holds"]
        """Whether the fact is true, which is also this object's truth."""
        self.dot: str = dot
        """A graph for Graphviz."""

    def __bool__(self) -> bool:
        return self.holds
