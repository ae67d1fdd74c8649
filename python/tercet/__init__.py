"""A rule engine that runs Soufflé, clingo and tabled Prolog programs unchanged.

>>> import tercet
>>> rules = "path(X,Y) :- edge(X,Y).  path(X,Y) :- path(X,Z), edge(Z,Y)."
>>> path = tercet.Program.from_text(rules, "clingo").run(edge=[(1, 2), (2, 3)])["path"]
>>> len(path), (1, 3) in path
(3, True)
"""

from ._errors import (
    Error,
    FaultError,
    LimitError,
    MemoryLimitError,
    NoModelError,
    RuleWarning,
    TimeLimitError,
    UsageError,
)
from ._facts import Table
from ._live import Changes, Live
from ._native import VERSION
from ._program import Program
from ._relation import Relation
from ._results import Explanation, Model, Models, Proof, Results
from ._values import Quoted, Term, Value

__version__: str = VERSION

__all__ = [
    "Changes",
    "Error",
    "Explanation",
    "FaultError",
    "LimitError",
    "Live",
    "MemoryLimitError",
    "Model",
    "Models",
    "NoModelError",
    "Program",
    "Proof",
    "Quoted",
    "Relation",
    "Results",
    "RuleWarning",
    "Table",
    "Term",
    "TimeLimitError",
    "UsageError",
    "Value",
]
