#!/usr/bin/env python3
"""Measures `tercet watch` and `--method dataflow` on several processes, and prints Markdown tables."""

import argparse
import os
import random
import shutil
import socket
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

from figures import Figure, megabytes, seconds, table
from side_by_side import Command, written

HERE = Path(__file__).resolve().parent
WORKLOADS = HERE / "workloads"
FRESH_RUNS = 5


class WrongAnswerError(Exception):
    pass


@dataclass(frozen=True)
class Usage:
    seconds: float
    peaks: Sequence[int]
    """In bytes, for each process."""


@dataclass(frozen=True)
class Setup:
    tercet: Path
    data: Path
    scratch: Path
    edits: int
    jobs: int
    graph: Sequence[str]

    def closure(self, data_set: str) -> Path:
        """The left-recursive closure, over the kind of values that the data set has."""
        rules = (WORKLOADS / "left.dl").read_text()
        if not (self.data / data_set / "edge.facts").read_text()[0].isdigit():
            rules = rules.replace("number", "symbol")
        (self.scratch / f"{data_set}.dl").write_text(rules)
        return self.scratch / f"{data_set}.dl"

    def spread(self, processes: int, *arguments: str | Path) -> tuple[Usage, str]:
        """Runs `dataflow` with one thread in each process. Returns what it used, and a digest of all rows."""
        command: Command = [self.tercet, "run", *arguments, "--method=dataflow", "--jobs=1"]
        if processes == 1:
            return self.measure([command])
        hosts = self.scratch / "hosts"
        with ExitStack() as stack:
            ports = [stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(processes)]
            hosts.write_text("".join(f"127.0.0.1:{port.getsockname()[1]}\n" for port in ports))
        return self.measure([[*command, "--hosts", hosts, f"--process={number}"] for number in range(processes)])

    def measure(self, commands: Sequence[Command]) -> tuple[Usage, str]:
        """Runs the commands at once, each in a folder of its own, and puts together the files that they write."""
        with tempfile.TemporaryDirectory(dir=self.scratch) as name:
            whole, folders = Path(name), [Path(tempfile.mkdtemp(dir=name)) for _ in commands]
            started = time.perf_counter()
            children = [subprocess.Popen(it, cwd=folder) for it, folder in zip(commands, folders, strict=True)]
            ends = [os.wait4(child.pid, 0) for child in children]
            usage = Usage(time.perf_counter() - started, [1024 * used.ru_maxrss for _, _, used in ends])
            if any(status for _, status, _ in ends):
                raise WrongAnswerError(f"a run failed: {commands[0]}")
            for part in whole.glob("*/*.csv"):
                with part.open("rb") as some, (whole / part.name).open("ab") as rows:
                    shutil.copyfileobj(some, rows)
            # Reading the rows here would raise this process's peak, which later children start from.
            digest = subprocess.check_output([sys.executable, __file__, "--digest", whole], text=True)
            return usage, digest.strip()


class Watch:
    """A running `tercet watch`, and the facts that it has said hold."""

    def __init__(self, process: subprocess.Popen[bytes]) -> None:
        self.process = process
        self.facts: set[bytes] = set()

    def commit(self, lines: bytes | None) -> tuple[float, int]:
        """Returns the seconds until the whole answer is in, and its number of facts. `None` awaits the first."""
        assert self.process.stdin and self.process.stdout
        started, answer = time.perf_counter(), bytearray()
        if lines is not None:
            os.write(self.process.stdin.fileno(), lines + b"commit.\n")
        while not answer.endswith(b"commit.\n"):
            if not (more := os.read(self.process.stdout.fileno(), 1 << 20)):
                raise WrongAnswerError("watch ended")
            answer += more
        elapsed, changes = time.perf_counter() - started, bytes(answer).splitlines()[:-1]
        for change in changes:
            if (change[1:] in self.facts) == change.startswith(b"+"):
                raise WrongAnswerError(f"{change!r} changes nothing")
            self.facts ^= {change[1:]}
        return elapsed, len(changes)


def query_seconds(setup: Setup, rules: Path, facts: Path) -> float:
    """The query phase alone of a `dataflow` run, with no reading or writing."""
    command: Command = [setup.tercet, "run", rules, "-F", facts, "-m", "dataflow", f"--jobs={setup.jobs}", "--count"]
    report = subprocess.run([*command, "--stats"], capture_output=True, text=True, check=True).stderr
    return next(float(line.split()[1]) for line in report.splitlines() if line.startswith("query"))


def change_row(setup: Setup, data_set: str) -> list[str]:
    rules, facts = setup.closure(data_set), setup.data / data_set
    edges = sorted(set((facts / "edge.facts").read_text().splitlines()))
    chosen = random.Random(1).sample(edges, setup.edits)
    auto: Command = [setup.tercet, "run", rules, "-F", facts]
    watching: Command = [setup.tercet, "watch", rules, "-F", facts, f"--jobs={setup.jobs}"]

    def fact(edge: str) -> bytes:
        ends = [end if end.isdigit() else f'"{end}"' for end in edge.split("\t")]
        return f"edge({ends[0]},{ends[1]}).\n".encode()

    def confirm(watch: Watch, present: Sequence[str]) -> None:
        (setup.scratch / "edge.facts").write_text("".join(f"{edge}\n" for edge in present))
        fresh = subprocess.check_output([setup.tercet, "run", rules, "-F", setup.scratch, "-q", "path(x,y)"])
        if watch.facts != set(fresh.splitlines()):
            raise WrongAnswerError(f"watch and a fresh run differ on {data_set}")

    with subprocess.Popen(watching, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        watch = Watch(process)
        start_up, _ = watch.commit(None)
        changes = [watch.commit(sign + fact(edge)) for edge in chosen for sign in (b"-", b"+")]
        confirm(watch, edges)
        watch.commit(b"".join(b"-" + fact(edge) for edge in chosen))
        confirm(watch, sorted(set(edges) - set(chosen)))
    times = sorted(elapsed for elapsed, _ in changes)
    median = statistics.median(times)
    first = statistics.median(query_seconds(setup, rules, facts) for _ in range(FRESH_RUNS))
    fresh = statistics.median(setup.measure([auto])[0].seconds for _ in range(FRESH_RUNS))
    shown = [seconds(Figure(it)) for it in (first, start_up, fresh, median, times[len(times) * 99 // 100])]
    changed = f"{statistics.median(count for _, count in changes):g}"
    return [data_set, *shown, changed, f"{first / median:.0f}×", f"{fresh / median:.0f}×"]


def changes(setup: Setup) -> str:
    """One edge at a time"""
    heads = ["graph", "first evaluation", "`watch` starts in", "fresh `auto`", "median change", "99th percentile"]
    heads += ["paths changed, median", "first ÷ change", "`auto` ÷ change"]
    return table(heads, [change_row(setup, data_set) for data_set in ("wordnet-nouns", "OL.cedge")])


def spread_rows(setup: Setup, name: str, processes: int, *arguments: str | Path) -> Iterator[list[str]]:
    auto, expected = setup.measure([[setup.tercet, "run", *arguments, "--jobs=1"]])
    one, alone = setup.spread(1, *arguments)
    many, together = setup.spread(processes, *arguments)
    if not expected == alone == together:
        raise WrongAnswerError(f"{name}: auto has {expected}, one process {alone}, and {processes} have {together}")
    for how, usage in [("`auto`", auto), ("`dataflow`", one), (f"`dataflow`, {processes} processes", many)]:
        peak = max(usage.peaks)
        share = f"{peak / one.peaks[0]:.0%}"
        yield [name, how, seconds(Figure(usage.seconds)), megabytes(Figure(peak)), share, expected.split(",")[0]]


def spread_table(*rows: Iterator[list[str]]) -> str:
    heads = ["work", "run", "time", "largest peak", "of one `dataflow` process's", "answer"]
    return table(heads, [row for some in rows for row in some])


def rows(setup: Setup) -> str:
    """Three processes against one"""
    outputs = [f"--output={name}={name}.csv" for name in ("ValueFlow", "ValueAlias", "MemoryAlias")]
    return spread_table(
        spread_rows(setup, "wordnet-nouns", 3, setup.closure("wordnet-nouns"), "-F", setup.data / "wordnet-nouns"),
        spread_rows(setup, "alias on cspa10k", 3, WORKLOADS / "alias.dl", "-F", setup.data / "cspa10k", *outputs),
    )


def memory(setup: Setup) -> str:
    """Memory over four processes"""
    subprocess.run([setup.tercet, "gen", *setup.graph, "-o", setup.scratch / "edge.facts", "--format=tsv"], check=True)
    return spread_table(spread_rows(setup, " ".join(setup.graph), 4, WORKLOADS / "left.dl", "-F", setup.scratch))


SUITES: dict[str, Callable[[Setup], str]] = {"memory": memory, "rows": rows, "changes": changes}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("suite", nargs="?", choices=SUITES)
    parser.add_argument("--tercet", type=Path, default=HERE.parent / "target" / "release" / "tercet")
    parser.add_argument("--data", type=Path, default=Path(), help="the folder of wordnet-nouns, OL.cedge and cspa10k")
    parser.add_argument("--scratch", type=Path, help="where outputs are written")
    parser.add_argument("--edits", type=int, default=300, help="how many edges are removed and put back")
    parser.add_argument("--jobs", type=int, default=1, help="threads of `dataflow` in `changes`; `auto` has all")
    parser.add_argument("--graph", nargs="+", default=["path-disj", "1000", "20"], help="for `memory`")
    parser.add_argument("--digest", type=Path, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.digest:
        print(written(options.digest))
        return 0
    if not options.suite:
        parser.error("name a suite")
    with tempfile.TemporaryDirectory(dir=options.scratch) as scratch:
        paths = options.tercet.resolve(), options.data.resolve(), Path(scratch).resolve()
        suite = SUITES[options.suite]
        try:
            print(f"### {suite.__doc__}\n\n{suite(Setup(*paths, options.edits, options.jobs, options.graph))}")
        except WrongAnswerError as error:
            print(error, file=sys.stderr)
            return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
