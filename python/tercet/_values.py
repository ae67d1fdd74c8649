"""The values that Python has no type for."""

from dataclasses import dataclass
from typing import TypeAlias


class Quoted(str):
    """A clingo string that is spelled like a constant: `Quoted("a")` is `"a"` in rules, where `"a"` is `a`."""

    __slots__ = ()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Quoted) and super().__eq__(other)

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        return super().__hash__()

    def __repr__(self) -> str:
        return f"Quoted({super().__repr__()})"


@dataclass(frozen=True, slots=True)
class Term:
    """A compound term, or a value of one of Soufflé's algebraic data types: `Term("f", (1, "a"))` is `f(1,a)`."""

    name: str
    arguments: "tuple[Value, ...]" = ()


Value: TypeAlias = "int | float | str | Term | tuple[Value, ...] | list[Value] | None"
"""A tuple is a clingo tuple or a Soufflé record, a list is a Prolog list, and `None` is Soufflé's `nil`."""
