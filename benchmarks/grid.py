#!/usr/bin/env python3
"""Turns the results of `tercet bench --preset grid` into Markdown tables, and holds them against the targets."""

import argparse
import json
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from figures import ABSENT, Figure, geometric_mean, least, megabytes, ratio, seconds, table, times

PEERS = ("souffle", "xsb", "clingo")
BLOCK = 1 << 18

Key = tuple[str, str]
"""A graph and a variant."""


@dataclass(frozen=True)
class Cell:
    """One of the `cells` of `tercet report --json`."""

    fields: Mapping[str, Any]

    def measured(self, name: str) -> Figure | None:
        outcome = self.fields["outcome"]
        return Figure(self.fields[name], outcome == "timeout") if outcome in ("ok", "timeout") else None

    def whole(self) -> Figure | None:
        return self.measured("timeout" if self.fields["outcome"] == "timeout" else "wall")

    def memory(self) -> Figure | None:
        return self.measured("peak_memory_bytes")

    def query(self) -> Figure | None:
        """A run that was stopped while writing has a query time; one stopped while inferring has a bound."""
        whole, phases = self.whole(), self.fields["phases"]
        if whole and "query" in phases:
            return Figure(phases["query"])
        return Figure(whole.value - sum(phases.values()), True) if whole and "read_data" in phases else None

    def per_unit(self) -> Figure | None:
        work = sum(self.fields[name] for name in ("edges", "paths", "combinations"))
        return ratio(self.query(), Figure(work / 1e9))


Measure = Callable[[Cell], Figure | None]


class Grid:
    def __init__(self, cells: list[Cell]) -> None:
        self.cells = {(c.fields["system"], (c.fields["instance"], c.fields["variant"])): c for c in cells}
        self.keys: list[Key] = list(dict.fromkeys(key for _, key in self.cells))

    def get(self, system: str, key: Key, measure: Measure = Cell.whole) -> Figure | None:
        cell = self.cells.get((system, key))
        return measure(cell) if cell else None

    def gain(self, system: str, peers: tuple[str, ...], measure: Measure = Cell.whole) -> dict[Key, Figure | None]:
        """For each cell, the best of the peers over the system."""
        best = {key: least(self.get(peer, key, measure) for peer in peers) for key in self.keys}
        return {key: ratio(best[key], self.get(system, key, measure)) for key in self.keys}

    def spread(self, system: str, graph: str) -> float | None:
        """By what part the slowest variant exceeds the fastest."""
        figures = [self.get(system, key) for key in self.keys if key[0] == graph]
        exact = [figure.value for figure in figures if figure and not figure.at_least]
        return max(exact) / min(exact) - 1 if len(exact) == len(figures) > 1 else None

    def columns(self, columns: Mapping[str, Callable[[Key], str]]) -> str:
        rows = ([*key, *(show(key) for show in columns.values())] for key in self.keys)
        return table(["graph", "variant", *columns], rows)

    def column(
        self, system: str, measure: Measure = Cell.whole, show: Callable[[Figure | None], str] = seconds
    ) -> Callable[[Key], str]:
        def text(key: Key) -> str:
            cell = self.cells.get((system, key))
            failed = cell and cell.fields["outcome"] in ("wrong", "crash")
            return f"**{cell.fields['outcome']}**" if cell and failed else show(self.get(system, key, measure))

        return text


def ratios(gains: Mapping[Key, Figure | None]) -> Callable[[Key], str]:
    return lambda key: times(gains[key])


def copy_seconds(read: int, written: int, scratch: Path | None) -> float:
    """The median time to read one file and write another of these sizes, within a running process."""
    block, samples = bytearray(b"1" * BLOCK), []
    with tempfile.TemporaryDirectory(dir=scratch) as folder:
        source, target = Path(folder, "in"), Path(folder, "out")
        source.write_bytes(bytes(read))
        for _ in range(5):
            start = time.perf_counter()
            with source.open("rb", buffering=0) as reader, target.open("wb", buffering=0) as writer:
                while reader.readinto(block):
                    pass
                for done in range(0, written, BLOCK):
                    writer.write(memoryview(block)[: written - done])
            samples.append(time.perf_counter() - start)
            target.unlink()
    return statistics.median(samples)


def verdict(work: str, target: float, gains: Mapping[Key, Figure | None], every_cell: bool) -> list[str]:
    """A row of the targets. A target holds only if no cell is missing; one that only bounds fall short of is open."""
    known = {key: gain for key, gain in gains.items() if gain}
    overall = least(known.values()) if every_cell else geometric_mean(known.values())
    wanted = f"{target:g}× in {'every cell' if every_cell else 'the geometric mean'}"
    if overall is None:
        return [work, wanted, ABSENT, "not measured"]
    measured, short = times(overall), [overall] if overall.value < target else []
    if every_cell:
        short = [gain for gain in known.values() if gain.value < target]
        measured += f" ({' '.join(min(known, key=lambda key: known[key].value))}); {len(short)} cells below"
    if len(known) < len(gains):
        measured += f"; {len(gains) - len(known)} of {len(gains)} cells have no ratio"
    if any(not gain.at_least for gain in short):
        return [work, wanted, measured, "**no**"]
    return [work, wanted, measured, "open" if short or len(known) < len(gains) else "yes"]


def targets(grid: Grid) -> Iterator[list[str]]:
    for system, work in (("auto", "`auto`, all cores"), ("auto-1", "`auto`, one thread")):
        yield verdict(f"{work}, against the fastest peer", 8, grid.gain(system, PEERS), True)
        yield verdict(f"{work}, against the fastest peer", 50, grid.gain(system, PEERS), False)
        spreads = {graph: spread for graph, _ in grid.keys if (spread := grid.spread(system, graph)) is not None}
        if spreads:
            widest, wide = max(spreads, key=lambda graph: spreads[graph]), sum(s > 0.1 for s in spreads.values())
            measured = f"{spreads[widest]:.0%} ({widest}); {wide} of {len(spreads)} graphs above"
            yield [f"{work}, the three variants", "within 10% of each other", measured, "**no**" if wide else "yes"]
    yield verdict("`semi-naive` against Soufflé", 5, grid.gain("semi-naive", ("souffle",)), False)
    yield verdict("`increment` against Soufflé", 2, grid.gain("increment", ("souffle",)), False)
    yield verdict("`tabling` against XSB, query phase", 2, grid.gain("tabling", ("xsb",), Cell.query), False)
    yield verdict("`tabling` against XSB, query phase", 1, grid.gain("tabling", ("xsb",), Cell.query), True)
    yield verdict("XSB's memory over `tabling`'s", 1, grid.gain("tabling", ("xsb",), Cell.memory), True)
    yield verdict("`ground` against clingo", 10, grid.gain("ground", ("clingo",)), False)
    yield verdict("clingo's memory over `ground`'s", 2, grid.gain("ground", ("clingo",), Cell.memory), False)


def auto_section(grid: Grid, scratch: Path | None) -> str:
    written = [(key, cell.fields) for (system, key), cell in grid.cells.items() if system == "auto"]
    sizes = {key: (f["input_bytes"], f["output_bytes"]) for key, f in written if f["outcome"] == "ok"}
    floors = {size: Figure(copy_seconds(*size, scratch)) for size in set(sizes.values())}
    copying = {key: floors[size] for key, size in sizes.items()}
    distance = {key: ratio(grid.get("auto", key), copying.get(key)) for key in grid.keys}
    columns = {
        "Soufflé": grid.column("souffle"),
        "XSB": grid.column("xsb"),
        "clingo": grid.column("clingo"),
        "`auto`": grid.column("auto"),
        "fastest peer ÷ `auto`": ratios(grid.gain("auto", PEERS)),
        "`auto`, one thread": grid.column("auto-1"),
        "fastest peer ÷ that": ratios(grid.gain("auto-1", PEERS)),
        "copying": lambda key: seconds(copying.get(key)),
        "`auto` ÷ copying": ratios(distance),
    }
    return (
        f"{grid.columns(columns)}\nCopying is reading and writing as many bytes, without starting a process. "
        f"`auto` takes {times(geometric_mean(distance.values()))} that in the geometric mean.\n"
    )


def sections(grid: Grid, scratch: Path | None) -> dict[str, str]:
    def nanoseconds(figure: Figure | None) -> str:
        return figure.show() if figure else ABSENT

    fact_driven = {"Soufflé": grid.column("souffle")}
    for method in ("semi-naive", "increment"):
        fact_driven[f"`{method}`"] = grid.column(method)
        fact_driven[f"Soufflé ÷ `{method}`"] = ratios(grid.gain(method, ("souffle",)))
    query_driven = {
        "XSB": grid.column("xsb", Cell.query),
        "`tabling`": grid.column("tabling", Cell.query),
        "XSB ÷ `tabling`": ratios(grid.gain("tabling", ("xsb",), Cell.query)),
        "XSB, ns per unit of work": grid.column("xsb", Cell.per_unit, nanoseconds),
        "`tabling`, the same": grid.column("tabling", Cell.per_unit, nanoseconds),
        "XSB, memory": grid.column("xsb", Cell.memory, megabytes),
        "`tabling`, memory": grid.column("tabling", Cell.memory, megabytes),
    }
    ground = {
        "clingo": grid.column("clingo"),
        "`ground`": grid.column("ground"),
        "clingo ÷ `ground`": ratios(grid.gain("ground", ("clingo",))),
        "clingo, memory": grid.column("clingo", Cell.memory, megabytes),
        "`ground`, memory": grid.column("ground", Cell.memory, megabytes),
    }
    return {
        "Targets": table(["work", "target", "measured", "holds"], targets(grid)),
        "`auto`: whole process, every pair written": auto_section(grid, scratch),
        "Fact-driven methods: whole process, one thread": grid.columns(fact_driven),
        "Query-driven: query phase, one thread": grid.columns(query_driven),
        "Ground-and-solve: whole process, one thread": grid.columns(ground),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("results", type=Path, help="the folder that `tercet bench --out` wrote to")
    parser.add_argument("--tercet", default="tercet", help="the executable")
    parser.add_argument("--scratch", type=Path, help="the benchmark's scratch folder, where copying is timed")
    options = parser.parse_args()
    report = subprocess.run([options.tercet, "report", options.results, "--json"], stdout=subprocess.PIPE, check=False)
    if report.returncode:
        raise SystemExit(report.returncode)
    cells = [Cell(fields) for fields in json.loads(report.stdout)["cells"] if fields["query"] is None]
    machines = "; ".join(dict.fromkeys(cell.fields["machine"] for cell in cells))
    print(f"Measured on {machines}. `>` marks a bound, from a run that was stopped.")
    for title, text in sections(Grid(cells), options.scratch).items():
        print(f"\n### {title}\n\n{text}", end="")


if __name__ == "__main__":
    main()
