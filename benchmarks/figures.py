"""Measured figures that may be only bounds, and their Markdown."""

import math
import statistics
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

ABSENT = "–"


@dataclass(frozen=True)
class Figure:
    value: float
    at_least: bool = False
    """The run was cut off, so the true value is higher."""

    def show(self, unit: str = "") -> str:
        decimals = min(max(2 - math.floor(math.log10(self.value)), 0), 4) if self.value > 0 else 0
        return f"{'> ' if self.at_least else ''}{self.value:.{decimals}f}{unit}"


def ratio(above: Figure | None, below: Figure | None) -> Figure | None:
    """A bound above the line makes the ratio a bound. One below the line leaves nothing worth saying."""
    if above is None or below is None or below.at_least or below.value <= 0:
        return None
    return Figure(above.value / below.value, above.at_least)


def least(figures: Iterable[Figure | None]) -> Figure | None:
    return min(filter(None, figures), key=lambda figure: figure.value, default=None)


def geometric_mean(figures: Iterable[Figure | None]) -> Figure | None:
    known = [figure for figure in figures if figure and figure.value > 0]
    if not known:
        return None
    return Figure(statistics.geometric_mean(f.value for f in known), any(f.at_least for f in known))


def times(figure: Figure | None) -> str:
    return figure.show("×") if figure else ABSENT


def seconds(figure: Figure | None) -> str:
    if figure is None:
        return ABSENT
    return figure.show(" s") if figure.value >= 1 else Figure(figure.value * 1e3, figure.at_least).show(" ms")


def megabytes(figure: Figure | None) -> str:
    return Figure(figure.value / 1e6, figure.at_least).show(" MB") if figure else ABSENT


def table(heads: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = ("| " + " | ".join(cell.replace("|", "\\|") for cell in row) + " |\n" for row in [heads, *rows])
    return next(lines) + "|---" * len(heads) + "|\n" + "".join(lines)
