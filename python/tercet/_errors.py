"""Exceptions and warnings. Their text is the full message: the cause, the quoted place and the cure."""

import sys
import warnings


class Error(Exception):
    """The base of Tercet's exceptions."""


class FaultError(Error):
    """A fault in the rules or the data, or a file that cannot be read."""


class NoModelError(Error):
    """Relations were asked of a program that has no stable model."""


class UsageError(Error):
    """A request that makes no sense for this program."""


class LimitError(Error):
    """A limit was reached."""


class TimeLimitError(LimitError):
    """The time limit was reached."""


class MemoryLimitError(LimitError):
    """The memory limit was reached, or memory was about to run out."""


class RuleWarning(UserWarning):
    """Something in the rules or the data that is allowed, but may be a mistake."""


def warn(message: str) -> None:
    """Warns at the line that called into the package."""
    level = 1
    while sys._getframe(level).f_globals.get("__package__") == __package__ and sys._getframe(level).f_back:
        level += 1
    warnings.warn(message, RuleWarning, stacklevel=level + 1)


for _class in (Error, FaultError, NoModelError, UsageError, LimitError, TimeLimitError, MemoryLimitError, RuleWarning):
    _class.__module__ = "tercet"
