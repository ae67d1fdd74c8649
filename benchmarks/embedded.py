#!/usr/bin/env python3
"""Closes a DataFrame's edges from Python, beside the command line and other libraries. It prints a Markdown table."""

import argparse
import json
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import clingo
import duckdb
import networkx
import numpy
import pandas
import tercet
from figures import Figure, ratio, seconds, table, times

RULES = Path(__file__).parent / "workloads" / "left.lp"
CHAIN = 19
"""Edges in each chain, which then has ten times as many pairs."""
REPEATS = 5
ENOUGH_SECONDS = 5.0
RECURSIVE_SQL = """
with recursive path(x, y) as (
    select x, y from edges union select path.x, edges.y from path join edges on path.y = edges.x
) select * from path"""


def chains(edges: int, shuffled: bool) -> Any:
    """The graph `path-disj`. If it is `shuffled`, its vertices are numbered and its edges listed at random."""
    count = -(-edges // CHAIN)
    starts, names = numpy.arange(count * CHAIN), numpy.arange(1, count * (CHAIN + 1) + 1)
    if shuffled:
        random = numpy.random.default_rng(1)
        starts, names = random.permutation(starts), random.permutation(names)
    return pandas.DataFrame({"x": names[starts], "y": names[starts + count]})


def by_tercet(edges: Any) -> Any:
    return tercet.Program.from_file(RULES).run(edge=edges)["path"].to_pandas()


def by_duckdb(edges: Any) -> Any:
    connection = duckdb.connect()
    connection.register("edges", edges)
    return connection.sql(RECURSIVE_SQL).df()


def by_networkx(edges: Any) -> Any:
    graph = networkx.from_pandas_edgelist(edges, "x", "y", create_using=networkx.DiGraph)
    return pandas.DataFrame(networkx.transitive_closure(graph, reflexive=False).edges)


def by_clingo(edges: Any) -> Any:
    control = clingo.Control()
    with control.backend() as backend:
        for x, y in edges.itertuples(index=False, name=None):
            backend.add_rule([backend.add_atom(clingo.Function("edge", [clingo.Number(x), clingo.Number(y)]))])
    control.load(str(RULES))
    control.ground([("base", [])])
    with control.solve(yield_=True) as models:
        atoms = next(iter(models)).symbols(shown=True)
        return pandas.DataFrame([argument.number for argument in atom.arguments] for atom in atoms)


LIBRARIES: dict[str, Callable[[Any], Any]] = {
    "Tercet from Python": by_tercet,
    "DuckDB": by_duckdb,
    "NetworkX": by_networkx,
    "clingo": by_clingo,
}
COMMAND = "tercet run"


def digest(pairs: Any) -> str:
    """The count of the rows, and a digest that their order does not change."""
    x, y = (pairs.iloc[:, column].to_numpy().astype("uint64") for column in (0, 1))
    mixed = ((x << numpy.uint64(32)) + y) * numpy.uint64(0x9E3779B97F4A7C15)
    return f"{len(pairs)} rows, digest {int((mixed ^ (mixed >> numpy.uint64(29))).sum()) % 2**32:08x}"


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    """The median time of some runs, and the last result."""
    spent: list[float] = []
    result = None
    while len(spent) < REPEATS and sum(spent) < ENOUGH_SECONDS:
        # The last result is freed before the clock starts.
        result = None
        started = time.perf_counter()
        result = work()
        spent.append(time.perf_counter() - started)
    return statistics.median(spent), result


def measure(system: str, options: argparse.Namespace) -> tuple[float, str]:
    edges = chains(options.edges, options.shuffled)
    if system != COMMAND:
        spent, pairs = timed(lambda: LIBRARIES[system](edges))
        return spent, digest(pairs)
    with tempfile.TemporaryDirectory(dir=options.scratch) as folder:
        edges.to_csv(f"{folder}/edge.tsv", sep="\t", header=False, index=False)
        command = [options.tercet, "run", RULES.resolve(), "-i", "edge=edge.tsv", "-o", "path=path.tsv"]
        spent, _ = timed(lambda: subprocess.run(command, cwd=folder, check=True))
        return spent, digest(pandas.read_csv(f"{folder}/path.tsv", sep="\t", header=None))


def in_own_process(system: str, cutoff: float) -> tuple[Figure, str]:
    """The clock of the cut-off starts once the libraries are loaded."""
    with subprocess.Popen([sys.executable, *sys.argv, "--system", system], stdout=subprocess.PIPE, text=True) as child:
        if child.stdout:
            child.stdout.readline()
        try:
            spent, answer = json.loads(child.communicate(timeout=cutoff + 1)[0])
        except subprocess.TimeoutExpired:
            child.kill()
            return Figure(cutoff, at_least=True), ""
    return Figure(spent), answer


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tercet", type=lambda path: Path(path).resolve(), required=True, help="the native binary")
    parser.add_argument("--edges", type=int, default=1_000_000)
    parser.add_argument("--shuffled", action="store_true", help="number the vertices at random")
    parser.add_argument("--cutoff", type=float, default=60, help="seconds; at least 15")
    parser.add_argument("--scratch", type=Path, help="where the command line's files go")
    parser.add_argument("--system", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.system:
        print(flush=True)
        print(json.dumps(measure(options.system, options)))
        return 0
    results = {system: in_own_process(system, max(options.cutoff, 15)) for system in [COMMAND, *LIBRARIES]}
    ours = results["Tercet from Python"][0]
    rows = ([name, seconds(spent), times(ratio(spent, ours)), answer] for name, (spent, answer) in results.items())
    print(table(["system", "time", "÷ Tercet from Python", "answer"], rows))
    return int(len({answer for _, answer in results.values() if answer}) != 1)


if __name__ == "__main__":
    sys.exit(main())
