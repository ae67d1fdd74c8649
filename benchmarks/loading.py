#!/usr/bin/env python3
"""Measures how loading grows from a million rows to ten million. It prints a Markdown table."""

import argparse
import json
import statistics
import subprocess
import tempfile
import time
from pathlib import Path
from typing import Any

import duckdb
from figures import Figure, megabytes, seconds, table, times

REPEATS = 5
VERTEX = {
    "integers": "hash(row, {side}) % {rows}",
    "text": "'node' || hash(row, {side}) % {rows}",
    "64-bit ids": "hash(hash(row, {side}) % {rows}) // 4",
}
CELLS = "format csv, header false"
FORMS = {
    "e.tsv": f"{CELLS}, delimiter '\t'",
    "e.lp": f"{CELLS}, quote ''",
    "e.csv.gz": CELLS,
    "e.csv.zst": CELLS,
    "e.parquet": "format parquet",
    "e.jsonl": "format json",
}
CASES = [("integers", name) for name in FORMS] + [("text", "e.tsv"), ("64-bit ids", "e.tsv")]


def write(path: Path, kind: str, rows: int) -> int:
    """Writes random edges, and returns how many of them differ."""
    x, y = (VERTEX[kind].format(side=side, rows=rows) for side in (0, 1))
    with duckdb.connect() as database:
        database.execute(f"create table edge as select {x} as x, {y} as y from range({rows}) as numbers(row)")
        columns = "'edge(' || x, y || ').'" if path.suffix == ".lp" else "x, y"
        database.execute(f"copy (select {columns} from edge) to '{path}' ({FORMS[path.name]})")
        return int(database.execute("select count(*) from (select distinct * from edge)").fetchall()[0][0])


def load(tercet: Path, path: Path, edges: int) -> list[float]:
    """The seconds of reading, the seconds of the whole process, and the peak of memory."""
    folder = path.parent
    (folder / "rules.lp").write_text("#show edge/2.\n")
    command = [str(tercet), "run", "rules.lp", "-i", f"edge={path.name}", "--count", "--stats-json", "stats.json"]
    started = time.perf_counter()
    printed = subprocess.run(command, cwd=folder, check=True, stdout=subprocess.PIPE, text=True).stdout
    spent = time.perf_counter() - started
    if printed != f"edge\t{edges}\n":
        raise SystemExit(f"{path.name} has {edges} edges, and Tercet printed {printed}")
    stats: dict[str, Any] = json.loads((folder / "stats.json").read_text())
    return [stats["phases"]["read_data"], spent, stats["peak_memory_bytes"]]


def measure(kind: str, name: str, options: argparse.Namespace) -> list[str]:
    with tempfile.TemporaryDirectory(dir=options.scratch) as folder:
        tables = []
        for rows in (options.rows, 10 * options.rows):
            path = Path(folder, str(rows), name)
            path.parent.mkdir()
            tables.append((path, write(path, kind, rows)))
        runs = [[load(options.tercet, *each) for each in tables] for _ in range(REPEATS)]
    row = [f"{kind}, `{name[1:]}`"]
    for place, show in enumerate((seconds, seconds, megabytes)):
        small, large = (statistics.median(run[size][place] for run in runs) for size in (0, 1))
        row += [f"{show(Figure(small))} → {show(Figure(large))}", times(Figure(large / small))]
    return row


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tercet", type=lambda path: Path(path).resolve(), default="target/release/tercet")
    parser.add_argument("--rows", type=int, default=1_000_000, help="of the smaller table")
    parser.add_argument("--scratch", type=Path, help="where the tables go")
    options = parser.parse_args()
    heads = ["table", "reading", "growth", "whole `--count`", "growth", "memory", "growth"]
    print(table(heads, [measure(kind, name, options) for kind, name in CASES]))


if __name__ == "__main__":
    main()
