"""Loading rules, and asking things of them."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Literal, TypeAlias, TypedDict, Unpack

from . import _native
from ._errors import UsageError
from ._facts import Facts, gather
from ._live import Live
from ._relation import Relation
from ._results import Explanation, Models, Proof, Results
from ._values import Quoted

Dialect: TypeAlias = Literal["souffle", "clingo", "xsb"]
Path: TypeAlias = "str | os.PathLike[str]"


class _Loading(TypedDict, total=False):
    constants: Mapping[str, int | float | str]
    include: Sequence[Path]
    legacy: bool


class _Options(TypedDict, total=False):
    method: str
    outputs: Sequence[str]
    fact_directory: "Path | None"
    threads: int | None
    time_limit: float | None
    memory_limit: float | None
    reasoning: Literal["models", "brave", "cautious"]
    optimization: Literal["optimum", "all-optimal", "enumerate", "ignore"]
    bound: Sequence[int]


@dataclass(frozen=True)
class _Settings:
    method: str = "auto"
    outputs: Sequence[str] = ()
    fact_directory: "Path | None" = None
    threads: int | None = None
    time_limit: float | None = None
    memory_limit: float | None = None
    reasoning: str = "models"
    optimization: str = "optimum"
    bound: Sequence[int] = ()


def _check_names(options: Mapping[str, object], known: type) -> None:
    for name in options.keys() - known.__annotations__.keys():
        raise TypeError(f"there is no option {name!r}; the options are {', '.join(known.__annotations__)}")


def _load(
    sources: Sequence[tuple[Path, str | None]],
    dialect: Dialect | None,
    loading: _Loading,
) -> _native.Program:
    _check_names(loading, _Loading)
    constants, include = loading.get("constants") or {}, loading.get("include", ())
    if isinstance(include, str | os.PathLike):
        raise UsageError("include is a list of directories")
    definitions = [(name, str(value)) for name, value in constants.items()]
    for name, value in constants.items():
        if isinstance(value, Quoted | bool) or not isinstance(value, Real | str):
            raise UsageError(f"the constant `{name}` is a number, or text as it would stand in the rules")
    return _native.Program(sources, dialect, definitions, include, loading.get("legacy", False))


class Program:
    """Rules that have been read and checked. They can be run any number of times, from any thread.

    Each method that runs them takes facts by the name of their relation, as keywords or in a mapping. Facts add to
    those in the rules, and take the place of the relation's `.input`. They may be:

    - tuples or lists, or single values for a relation of one column;
    - a NumPy array with a row for each fact;
    - a NetworkX graph, whose edges count in both directions if it is undirected;
    - anything with Arrow's stream interface, such as a table of pandas, Polars or DuckDB, with its columns in order;
    - a `Relation`, a `Table`, or the name of a table's file.
    """

    __slots__ = ("_native", "_settings")

    def __init__(self, native: _native.Program, settings: _Settings) -> None:
        self._native = native
        self._settings = settings

    @classmethod
    def from_file(
        cls, path: Path, *more: Path, dialect: Dialect | None = None, **loading: Unpack[_Loading]
    ) -> "Program":
        """Loads files of rules and of plain facts. The first known ending sets the dialect.

        `constants` sets clingo's constants or Soufflé's macros, `include` lists directories for included files, and
        `legacy` takes Soufflé's older typing.
        """
        return cls(_load([(each, None) for each in (path, *more)], dialect, loading), _Settings())

    @classmethod
    def from_text(cls, text: str, dialect: Dialect, **loading: Unpack[_Loading]) -> "Program":
        """Loads rules from text, with the options of `from_file`."""
        return cls(_load([("<text>", text)], dialect, loading), _Settings())

    @property
    def dialect(self) -> Dialect:
        """The language that it is written in."""
        return self._native.dialect()

    def using(self, **options: Unpack[_Options]) -> "Program":
        """The same rules, to be run in another way.

        `method` is one of the command line's. `outputs` names the relations to give, in place of the program's own.
        `fact_directory` is where `.input` reads. `time_limit` is in seconds, and `memory_limit` is the bytes by which
        the process may grow in one call. `reasoning`, `optimization` and `bound` say which stable models to look for.
        """
        _check_names(options, _Options)
        settings = replace(self._settings, **options)
        try:
            self._native.check(settings)
        except TypeError as error:
            setting = str(error).rpartition(".")[2]
            raise UsageError(f"{setting} cannot be {getattr(settings, setting, options)!r}") from error.__cause__
        return Program(self._native, settings)

    def run(self, facts: Mapping[str, Facts] | None = None, /, **named: Facts) -> Results:
        """Computes the outputs. With stable models, they are those of the first, of the best, or the consequences.

        A program that has no model raises `NoModelError`.
        """
        return Results(*self._native.evaluate(self._settings, gather(facts, named)))

    def query(self, goal: str, facts: Mapping[str, Facts] | None = None, /, **named: Facts) -> Relation:
        """The facts that match one atom, such as `path(1,Y)`."""
        return Relation(self._native.query(self._settings, gather(facts, named), goal))

    def models(self, facts: Mapping[str, Facts] | None = None, /, **named: Facts) -> Models:
        """Every stable model or, if the program has costs, models that each cost less than the last."""
        return Models(self._native.models(self._settings, gather(facts, named)))

    def live(self, facts: Mapping[str, Facts] | None = None, /, **named: Facts) -> Live:
        """Computes the outputs by the `dataflow` method, and keeps them up to date. Limits hold for each commit."""
        return Live(self._native.live(self._settings, gather(facts, named)))

    def explain(
        self, goal: str | None = None, facts: Mapping[str, Facts] | None = None, /, **named: Facts
    ) -> Explanation:
        """What the rules cost, with exact counts if there are facts, and how they would be run for `goal`."""
        if not isinstance(goal, str | None):
            raise UsageError("the goal comes first, as in explain(None, facts)")
        return Explanation(*self._native.explain(self._settings, gather(facts, named), goal))

    def why(self, fact: str, facts: Mapping[str, Facts] | None = None, /, **named: Facts) -> Proof:
        """A proof of a fact, such as `path(1,3)`, or where each of its rules fails."""
        return Proof(*self._native.why(self._settings, gather(facts, named), fact))
