"""Brings facts to a form that the native part reads. A library whose object is given is loaded already."""

import os
import sys
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from importlib.util import find_spec
from itertools import chain
from typing import Any, Protocol, TypeAlias

from . import _native
from ._errors import FaultError, UsageError
from ._relation import Relation


class ArrowStream(Protocol):
    def __arrow_c_stream__(self, requested_schema: Any = None) -> object: ...


@dataclass(frozen=True)
class Table:
    """A file of facts, with what `--header`, `--delimiter` and `--columns` say on the command line."""

    path: "str | os.PathLike[str]"
    _: KW_ONLY
    header: bool | None = None
    delimiter: str | None = None
    columns: Sequence[int | str] | None = None
    """By name, or by number from 1."""


Facts: TypeAlias = "Iterable[Any] | ArrowStream | Table | str | os.PathLike[str]"
Given: TypeAlias = list[tuple[str, _native.Facts]]

_WIDE = {"i": "int64", "u": "uint64", "f": "float64"}


def gather(facts: Mapping[str, Facts] | None, named: Mapping[str, Facts]) -> Given:
    if facts is not None and not isinstance(facts, Mapping):
        raise UsageError("facts need the name of their relation, as in run(edge=...) or run({'edge': ...})")
    return [(name, _convert(name, given)) for name, given in chain((facts or {}).items(), named.items())]


def _is(given: object, module: str, kind: str) -> bool:
    return module in sys.modules and isinstance(given, getattr(sys.modules[module], kind, ()))


def _convert(name: str, given: Any) -> _native.Facts:
    if isinstance(given, Relation):
        return _native.Facts.relation(given._native)
    if isinstance(given, str | os.PathLike):
        given = Table(given)
    if isinstance(given, Table):
        columns = None if given.columns is None else [str(column) for column in given.columns]
        return _native.Facts.table(os.fspath(given.path), given.header, given.delimiter, columns)
    if _is(given, "networkx", "Graph"):
        back = () if given.is_directed() else ((end, start) for start, end in given.edges())
        return _native.Facts.rows(chain(given.edges(), back))
    if _is(given, "numpy", "ndarray"):
        return _of_array(name, given)
    if _is(given, "pandas", "Series") or _is(given, "polars", "Series"):
        return _convert(name, given.to_frame())
    if _is(given, "pyarrow", "ChunkedArray") or _is(given, "pyarrow", "Array"):
        return _native.Facts.arrow(sys.modules["pyarrow"].table({name: given}))
    if _is(given, "pandas", "DataFrame"):
        return _of_frame(name, given)
    if _is(given, "polars", "DataFrame") and given.is_empty():
        # Its columns may have no type, which Polars exports in a form that Arrow refuses.
        return _native.Facts.rows(())
    if hasattr(given, "__arrow_c_stream__"):
        return _native.Facts.arrow(given)
    if isinstance(given, Iterable) and not isinstance(given, dict | bytes):
        return _native.Facts.rows(given)
    kinds = "tuples, an array, a graph, a data frame or a file's name"
    raise UsageError(f"the facts of `{name}` cannot be a {type(given).__name__}; give {kinds}")


def _of_numbers(columns: list[Any]) -> _native.Facts:
    require = sys.modules["numpy"].require
    return _native.Facts.columns([require(column, _WIDE[column.dtype.kind], ["ALIGNED"]) for column in columns])


def _of_array(name: str, array: Any) -> _native.Facts:
    if array.ndim not in (1, 2):
        raise UsageError(f"the array for `{name}` has {array.ndim} dimensions; give a row for each fact")
    numpy = sys.modules["numpy"]
    if hasattr(array, "mask") and numpy.any(array.mask):
        raise FaultError(f"the array for `{name}` has masked values; drop or fill them first")
    array = numpy.asarray(array)
    if array.dtype.kind in "mM":
        raise FaultError(f"the array for `{name}` has the type {array.dtype}; cast it to integers, floats or text")
    if array.dtype.kind not in _WIDE or array.size == 0:
        return _native.Facts.rows(array.tolist())
    return _of_numbers(list(array.reshape(len(array), -1).T))


def _of_frame(name: str, frame: Any) -> _native.Facts:
    """Only the columns count, by their places: Arrow would add the index as one more."""
    if all(kind.kind in "iu" and _is(kind, "numpy", "dtype") for kind in frame.dtypes):
        return _of_numbers([column.to_numpy() for _, column in frame.items()])
    missing = frame.isna()
    if missing.any(axis=None):
        rows, columns = missing.to_numpy().nonzero()
        place = f"column `{frame.columns[columns[0]]}` has no value in row {rows[0] + 1}"
        raise FaultError(f"cannot take the facts of `{name}`: {place}; drop or fill such rows first")
    if all(kind.kind in _WIDE for kind in frame.dtypes):
        return _of_numbers([column.to_numpy() for _, column in frame.items()])
    if find_spec("pyarrow") is not None and frame.columns.is_unique and all(map(_is_uniform, frame.items())):
        return _native.Facts.arrow(frame.reset_index(drop=True))
    return _native.Facts.rows(frame.itertuples(index=False, name=None))


def _is_uniform(named: tuple[object, Any]) -> bool:
    """Whether Arrow would keep each value of the column as it is. It would make plain text of `Quoted`."""
    _, column = named
    if _is(column.dtype, "pandas", "CategoricalDtype"):
        column = column.dtype.categories
    is_sparse = _is(column.dtype, "pandas", "SparseDtype")
    return not is_sparse and (column.dtype != object or set(map(type, column.to_numpy())) <= {str})
