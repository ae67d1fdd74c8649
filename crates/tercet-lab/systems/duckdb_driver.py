"""Runs the closure as a recursive query in DuckDB, on one thread, phase by phase."""

import sys
import time

import duckdb

TSV = "(DELIMITER '\t', HEADER false)"
STEPS = {
    "left": "SELECT path.x, edge.y FROM path JOIN edge ON path.y = edge.x",
    "right": "SELECT edge.x, path.y FROM edge JOIN path ON edge.y = path.x",
}


def main() -> None:
    variant, source, target, edges, answer, phases = sys.argv[1:]
    wanted = [f"{column} = {end}" for column, end in (("x", source), ("y", target)) if end.isdigit()]
    closure = f"WITH RECURSIVE path(x, y) AS (FROM edge UNION {STEPS[variant]}) FROM path"
    statements = {
        "read_data": f"CREATE TABLE edge(x INTEGER, y INTEGER); COPY edge FROM '{edges}' {TSV}",
        "query": f"CREATE TABLE answer AS {closure} WHERE {' AND '.join(wanted) or 'true'}",
        "write_results": f"COPY answer TO '{answer}' {TSV}",
    }
    database = duckdb.connect(config={"threads": 1})
    with open(phases, "w") as log:
        for phase, statement in statements.items():
            since = time.perf_counter()
            database.execute(statement)
            print(phase, time.perf_counter() - since, file=log, flush=True)


if __name__ == "__main__":
    main()
