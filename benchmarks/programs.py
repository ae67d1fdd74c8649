#!/usr/bin/env python3
"""Runs Tercet beside its peers on whole programs, compares the answers, and prints Markdown tables.

A system or a data set whose path is not given is left out.
"""

import argparse
import hashlib
import json
import math
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from side_by_side import STDOUT, Case, Command, Results, Runner, is_sound, markdown, printed, solved, written

HERE = Path(__file__).resolve().parent
WORKLOADS = HERE / "workloads"
PUZZLES = HERE.parent / "examples" / "asp"
CLINGO_EXIT_CODES = (0, 10, 20, 30)
XSB_FLAGS = ("--nobanner", "--quietload", "--noprompt", "-e")
ANALYSES = (
    ("same-generation", "wiki-Vote", "50×", "peer 5376338"),
    ("same-generation", "p2p-Gnutella04", "50×", "peer 116931333"),
    ("hops", "wiki-Vote", "10×", "audience 6110, near 7102087, one_way 5971541, triangle 746557"),
    ("alias", "cspa10k", "3×", "MemoryAlias 112761, ValueAlias 384485, ValueFlow 30152"),
)
PATHS = {
    "souffle": "the `souffle` executable",
    "xsb": "the `xsb` executable",
    "swipl": "the `swipl` executable",
    "clingo-python": "a Python that has the clingo module",
    "ascent": "the executable built from benchmarks/ascent",
    "data": "the folder of NAME/edge.facts and cspa10k",
    "galen": "the folder of GALEN's run.dl and its data",
    "doop": "the folder of Doop's self-contained.dl and its facts",
    "asp": "the folder of FAMILY/encoding.asp and its instances",
}

Commands = dict[str, Command]


@dataclass
class Setup:
    """Makes each system's command, and the inputs that are generated."""

    tercet: Path
    paths: Mapping[str, Path]
    scratch: Path
    cache: Path
    edges: int
    uncompiled: dict[Path, Command]

    def run(self, *arguments: str | Path, jobs: int = 1) -> Command:
        return [self.tercet, "run", *arguments, f"--jobs={jobs}"]

    def peer(self, system: str, flag: str, *arguments: str | Path) -> Commands:
        return {system: [self.paths[flag], *arguments]} if flag in self.paths else {}

    def souffle(self, text: str, facts: Path, *flags: str, jobs: int = 2) -> Commands:
        """The compiled program, which `compile` makes."""
        if "souffle" not in self.paths:
            return {}
        identity = repr((text, flags, jobs, self.paths["souffle"].stat().st_mtime))
        program = self.cache / f"program-{hashlib.sha256(identity.encode()).hexdigest()[:16]}"
        if not program.exists():
            source, draft = program.with_suffix(".dl"), program.with_suffix(".new")
            source.write_text(text)
            self.uncompiled[program] = [self.paths["souffle"], "-w", f"-j{jobs}", *flags, "-o", draft, source]
        return {"Soufflé": [program, "-F", facts, f"-j{jobs}"]}

    def beside_compiled(self, name: str, program: Path, facts: Path, *flags: str, count: bool = False) -> Case:
        """`run` and the compiled program, two threads each."""
        identity = repr((program.read_text(), flags, self.tercet.stat().st_mtime))
        executable = self.cache / f"tercet-{hashlib.sha256(identity.encode()).hexdigest()[:16]}"
        if not executable.exists():
            draft = executable.with_suffix(".new")
            self.uncompiled[executable] = [self.tercet, "compile", "-w", *flags, program, "-o", draft]
        arguments: Command = ["-F", facts, *["--count"] * count]
        commands: Commands = {
            "compiled": [executable, *arguments, "-j2"],
            "run": self.run("-w", *flags, program, *arguments, jobs=2),
        }
        return Case(name, commands, "no slower than `run`")

    def compile(self, case: Case) -> None:
        for program in (Path(command[0]) for command in case.commands.values()):
            if command := self.uncompiled.pop(program, None):
                print(f"{case.name}: compiling with {Path(command[0]).name}", file=sys.stderr)
                subprocess.run(command, cwd=self.cache, check=True)
                program.with_suffix(".new").rename(program)

    def graph(self, family: str, size: int, name: str = "edge.facts", *more: str) -> Path:
        folder = Path(tempfile.mkdtemp(dir=self.scratch))
        subprocess.run([self.tercet, "gen", family, str(size), *more, "-o", folder / name], check=True)
        return folder

    def star(self, edges: int) -> tuple[int, Path]:
        """A star joined to a path: its leaves, and its folder."""
        n, folder = (edges + 1) // 3, Path(tempfile.mkdtemp(dir=self.scratch))
        rows = (f"0\t{leaf}\n{leaf}\t0\n" + f"{leaf}\t{leaf + 1}\n" * (leaf < n) for leaf in range(1, n + 1))
        (folder / "edge.facts").write_text("".join(rows))
        return n, folder

    def galen_facts(self) -> Path:
        """GALEN's directives look in ../data from the fact directory."""
        (self.scratch / "data").symlink_to(self.paths["galen"])
        return Path(tempfile.mkdtemp(dir=self.scratch))

    def analysis(self, name: str, program: Path, facts: Path, target: str, *flags: str) -> Case:
        """Two threads each, and Tercet on one as well."""
        arguments: Command = ["souffle", "-w", *flags, program, "-F", facts]
        commands: Commands = {
            "Tercet": [self.tercet, *arguments, "-j2"],
            "Tercet, one thread": [self.tercet, *arguments, "-j1"],
            **self.souffle(program.read_text(), facts, *flags),
        }
        if program.stem in ("same-generation", "alias"):
            commands |= self.peer("Ascent", "ascent", program.stem, facts, "2")
            commands |= self.peer("Ascent, serial", "ascent", program.stem, facts, "1")
        return Case(name, commands, target)

    def search(self, name: str, target: str, *arguments: str | Path) -> Case:
        commands = {
            "Tercet": [self.tercet, "clingo", "-q", *arguments],
            **self.peer("clingo", "clingo-python", "-m", "clingo", "-q", *arguments),
        }
        return Case(name, commands, target, answer=solved, exit_codes=CLINGO_EXIT_CODES)


def count(setup: Setup) -> Iterator[Case]:
    """`auto --count` on real graphs, two threads each"""
    if "data" not in setup.paths:
        return
    program = WORKLOADS / "left.dl"
    counting = program.read_text().replace(".output", ".printsize")
    for name, paths, target, with_peer in (
        ("wiki-Vote", 11947132, "100× Soufflé", True),
        ("p2p-Gnutella04", 47059527, "100× Soufflé", True),
        ("SF.cedge", 80498014, "30× Soufflé, in a third of its memory", True),
        ("p2p-Gnutella31", 884179859, "under 500 MB", False),
    ):
        facts = setup.paths["data"] / name
        commands = {"Tercet": setup.run(program, "-F", facts, "--count", jobs=2)}
        yield Case(
            name, commands | (setup.souffle(counting, facts) if with_peer else {}), target, expected=f"path {paths}"
        )


def chains(setup: Setup) -> Iterator[Case]:
    """Long chains: `auto --count` on two threads, and `semi-naive` reachability on one"""
    for family in ("cyc", "path"):
        for n in (setup.edges // 4, setup.edges, setup.edges * 4):
            command = setup.run(WORKLOADS / "left.dl", "-F", setup.graph(family, n), "--count", jobs=2)
            paths = n * n if family == "cyc" else n * (n - 1) // 2
            target = "under 500 MB, near linear" if n == setup.edges else ""
            yield Case(f"{family} {n}", {"Tercet": command}, target, expected=f"path {paths}", edges=n)
    n, program = setup.edges, WORKLOADS / "reach.dl"
    facts = setup.graph("path", n)
    commands = {"Tercet": setup.run(program, "-F", facts, "-m", "semi-naive")}
    commands |= setup.souffle(program.read_text(), facts, jobs=1)
    yield Case(f"reach along path {n}", commands, "faster than Soufflé", expected=f"reach {n - 1}", edges=n)


def analyses(setup: Setup) -> Iterator[Case]:
    """Soufflé programs, two threads each"""
    for program, data, target, expected in ANALYSES:
        if "data" in setup.paths:
            case = setup.analysis(
                f"{program} on {data}", WORKLOADS / f"{program}.dl", setup.paths["data"] / data, target
            )
            yield replace(case, expected=expected)
    if galen := setup.paths.get("galen"):
        yield setup.analysis("GALEN", galen / "run.dl", setup.galen_facts(), "3×")
    if doop := setup.paths.get("doop"):
        yield replace(setup.analysis("Doop", doop / "self-contained.dl", doop, "3×", "--legacy"), answer=written)


def triangles(setup: Setup) -> Iterator[Case]:
    """Triangles on a star joined to a path, two threads"""
    for edges in (setup.edges // 4, setup.edges, setup.edges * 4):
        n, folder = setup.star(edges)
        commands = {"Tercet": setup.run(WORKLOADS / "triangles.dl", "-F", folder, jobs=2)}
        yield Case(f"{3 * n - 1} edges", commands, "near linear", expected=f"triangle {3 * (n - 1)}", edges=3 * n - 1)


def compiled(setup: Setup) -> Iterator[Case]:
    """Compiled programs beside `run`, two threads each"""
    n = setup.edges
    grid, chain = setup.graph("grid", 50), setup.graph("path", n)
    for form in ("left", "right", "double"):
        yield replace(setup.beside_compiled(f"{form} on grid 50", WORKLOADS / f"{form}.dl", grid), answer=written)
    yield setup.beside_compiled(f"left on path {n}, counted", WORKLOADS / "left.dl", chain, count=True)
    yield setup.beside_compiled(f"reach along path {n}", WORKLOADS / "reach.dl", chain)
    yield setup.beside_compiled(f"triangles on {n} edges", WORKLOADS / "triangles.dl", setup.star(n)[1])
    if data := setup.paths.get("data"):
        yield setup.beside_compiled("left on SF.cedge, counted", WORKLOADS / "left.dl", data / "SF.cedge", count=True)
        for program, facts, *_ in ANALYSES:
            yield setup.beside_compiled(f"{program} on {facts}", WORKLOADS / f"{program}.dl", data / facts)
    if galen := setup.paths.get("galen"):
        yield setup.beside_compiled("GALEN", galen / "run.dl", setup.galen_facts())
    if doop := setup.paths.get("doop"):
        yield replace(setup.beside_compiled("Doop", doop / "self-contained.dl", doop, "--legacy"), answer=written)


def built(folder: Path) -> str:
    """What the program that was built finds on a small graph."""
    (folder / "edge.facts").write_text("1\t2\n2\t3\n")
    subprocess.run([folder / "left"], cwd=folder, check=True)
    return written(folder)


def building(setup: Setup) -> Iterator[Case]:
    """From the left closure's rules to an executable"""
    program, cache = WORKLOADS / "left.dl", f"TERCET_CACHE={setup.cache}"
    commands: Commands = {
        "Tercet": ["env", cache, setup.tercet, "compile", program, "-o", "left"],
        "Tercet, first build": ["env", "TERCET_CACHE=cache", setup.tercet, "compile", program, "-o", "left"],
        **setup.peer("Soufflé", "souffle", "-o", "left", program),
    }
    # The cache holds another program before each timed build, so that Cargo has the work to do.
    other: Command = ["env", cache, setup.tercet, "compile", WORKLOADS / "reach.dl", "-o", "reach"]
    yield Case("left closure", commands, "no slower than Soufflé", answer=built, before=other)


def prolog(setup: Setup) -> Iterator[Case]:
    """Prolog without tables"""
    for program in sorted(path for path in (HERE / "prolog").iterdir() if path.suffix in (".P", ".pl")):
        commands = {"Tercet": setup.run(program, "-g", "main")}
        commands |= setup.peer("SWI-Prolog", "swipl", "-q", "-g", f"consult('{program.name}'), main", "-t", "halt")
        yield Case(program.stem, commands, "at most twice SWI-Prolog's time", inputs=[program])


def loading(setup: Setup) -> Iterator[Case]:
    """Reading facts into Prolog, one thread"""
    program, facts = WORKLOADS / "load.P", setup.graph("cyc", setup.edges, "edges.P") / "edges.P"
    commands = {
        "Tercet": setup.run(program.name, "-g", "main"),
        "Tercet, as a file argument": setup.run(program.name, facts, "-g", "probe"),
        **setup.peer("XSB", "xsb", *XSB_FLAGS, "consult(load), main, halt."),
    }
    yield Case(f"`load_dync`, {setup.edges} facts", commands, "10× XSB", expected="1001", inputs=[program, facts])


def puzzles(setup: Setup) -> Iterator[Case]:
    """Search and optimization, one thread"""
    target = "at most three times clingo's time"
    yield setup.search("40 queens", target, PUZZLES / "queens.lp", "-c", "n=40")
    yield setup.search("12-town salesman", target, PUZZLES / "salesman.lp", "-c", "n=12")


def asp(setup: Setup) -> Iterator[Case]:
    """Non-tight decision problems, one thread; the target is four fifths as many solved as clingo"""
    for encoding in sorted(setup.paths["asp"].glob("*/encoding.asp")) if "asp" in setup.paths else []:
        for instance in sorted(set(encoding.parent.glob("*.asp")) - {encoding})[:10]:
            yield setup.search(f"{encoding.parent.name} {instance.stem}", "", encoding, instance)


def queries(setup: Setup) -> Iterator[Case]:
    """Bound queries on a closure, one thread"""
    for edges in (setup.edges // 4, setup.edges):
        for family, *size in (("path", edges + 1), ("grid", math.isqrt(edges // 2) + 1), ("ba", edges // 2 + 2, 2)):
            facts = setup.graph(family, size[0], "edges.P", *map(str, size[1:])) / "edges.P"
            for goal in ("path(1,Y)", "path(X,1000)", "path(1,1000)"):
                commands: Commands = {
                    f"Tercet, {form}": setup.run(WORKLOADS / f"{form}.P", facts, "-q", goal, "--count")
                    for form in ("double", "left", "right")
                }
                for form in ("left", "right") if edges == setup.edges else ():
                    counting = f"findall(1, {goal}, L), basics:length(L, N), write('path '), writeln(N)"
                    script = f"load_dync(edges), consult({form}), {counting}, halt."
                    commands |= setup.peer(f"XSB, {form}", "xsb", *XSB_FLAGS, script)
                inputs = [facts, WORKLOADS / "left.P", WORKLOADS / "right.P"]
                yield Case(f"`{goal}` on {family}, {edges} edges", commands, edges=edges, inputs=inputs)


def closure_size(folder: Path) -> str:
    """The number of paths, from `run --count` or from `explain --json`."""
    text = (folder / STDOUT).read_text()
    return f"path {json.loads(text)['closures'][0]['paths']}" if text.startswith("{") else printed(folder)


def explaining(setup: Setup) -> Iterator[Case]:
    """`explain` beside `run --count`, two threads"""
    graphs = {f"{family} {setup.edges}": setup.graph(family, setup.edges) for family in ("cyc", "path")}
    if data := setup.paths.get("data"):
        graphs |= {table.parent.name: table.parent for table in sorted(data.glob("*/edge.facts"))}
    for name, folder in graphs.items():
        arguments: Command = [WORKLOADS / "double.lp", f"--input=edge={folder / 'edge.facts'}", "--jobs=2"]
        commands: Commands = {
            "run --count": [setup.tercet, "run", *arguments, "--count"],
            "explain": [setup.tercet, "explain", *arguments, "--json"],
        }
        yield Case(name, commands, answer=closure_size)


SUITES: dict[str, Callable[[Setup], Iterator[Case]]] = {
    suite.__name__: suite
    for suite in (
        count,
        chains,
        analyses,
        triangles,
        compiled,
        building,
        prolog,
        loading,
        puzzles,
        asp,
        queries,
        explaining,
    )
}


def existing(text: str) -> Path:
    if not Path(text).exists():
        raise argparse.ArgumentTypeError(f"{text} does not exist")
    return Path(text).absolute()


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("suites", nargs="*", metavar="SUITE", help=f"{', '.join(SUITES)}; all by default")
    parser.add_argument("--tercet", type=existing, default=str(HERE.parent / "target/release/tercet"), metavar="PATH")
    for flag, what in PATHS.items():
        parser.add_argument(f"--{flag}", dest=flag, type=existing, metavar="PATH", help=what)
    parser.add_argument("--scratch", type=existing, metavar="DIR", help="where inputs and outputs are written")
    parser.add_argument("--cache", type=Path, default=HERE.parent / "target/souffle", help="for compiled programs")
    parser.add_argument("--compile", action="store_true", help="only compile programs into the cache")
    parser.add_argument("--only", default="", metavar="TEXT", help="run only the cases with this in their name")
    parser.add_argument("--cutoff", type=float, default=30, metavar="SECONDS", help="for each run (default: 30)")
    parser.add_argument(
        "--repeats", type=int, default=Runner.repeats, metavar="N", help="the most runs of each (default: 9)"
    )
    parser.add_argument("--edges", type=int, default=10**6, help="the size of generated graphs, above 1000")
    parser.add_argument("--together", action="store_true", help="run two systems at once; for one-thread suites")
    options = parser.parse_args()
    if unknown := set(options.suites) - set(SUITES):
        parser.error(f"there is no suite {', '.join(unknown)}")
    return options


def run_case(runner: Runner, case: Case, together: bool) -> Results:
    if not together:
        return runner.medians(case, list(case.commands))
    with ThreadPoolExecutor(2) as pool:
        results = pool.map(partial(runner.medians, case), ([system] for system in case.commands))
        return {system: result for alone in results for system, result in alone.items()}


def main() -> int:
    options = parse_options()
    options.cache.mkdir(parents=True, exist_ok=True)
    paths = {flag: path for flag in PATHS if (path := getattr(options, flag))}
    sound = True
    for name in options.suites or SUITES:
        with tempfile.TemporaryDirectory(dir=options.scratch) as scratch:
            setup = Setup(options.tercet, paths, Path(scratch), options.cache.resolve(), options.edges, {})
            cases = [case for case in SUITES[name](setup) if options.only in case.name]
            for case in cases:
                setup.compile(case)
            if not cases:
                print(f"{name}: skipped, since the given paths and --only leave no case", file=sys.stderr)
            elif not options.compile:
                runner = Runner(options.tercet, Path(scratch), options.cutoff, options.repeats)
                outcomes = [(case, run_case(runner, case, options.together)) for case in cases]
                sound &= all(is_sound(results) for _, results in outcomes)
                print(f"### {SUITES[name].__doc__}\n\n{markdown(outcomes)}", flush=True)
    return 0 if sound else 1


if __name__ == "__main__":
    sys.exit(main())
