#!/usr/bin/env python3
"""Runs what `tercet convert` prints in the real XSB, clingo and Soufflé.

By default it times double recursion against the left recursion that it is converted to. A system whose path is not
given is left out.
"""

import argparse
import re
import subprocess
import sys
import tempfile
import zlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import product
from pathlib import Path

from figures import ratio, seconds, table, times
from programs import CLINGO_EXIT_CODES, HERE, PATHS, WORKLOADS, existing
from side_by_side import STDOUT, Case, Command, Runner, answers, is_sound

FORMS = ("left", "right", "double")
TIMED_GRAPHS = (("path", 400), ("grid", 20), ("cmpl", 100))
CHECKED_GRAPHS = (("cyc", 9), ("grid", 4), ("bin-tree", 4), ("max-acyc", 8))
GOALS = {
    "path": ("path(2,Y)", "path(X,8)", "path(2,8)"),
    "same-generation": ("peer(8,Y)",),
    "alias": ("ValueAlias(2,Y)",),
    "hops": ("one_way(2,Y)", "audience(2,N)"),
}


@dataclass(frozen=True)
class System:
    name: str
    dialect: str
    flag: str


SYSTEMS = {
    ".P": System("XSB", "xsb", "xsb"),
    ".lp": System("clingo", "clingo", "clingo-python"),
    ".dl": System("Soufflé", "souffle", "souffle"),
}


def facts(folder: Path) -> set[str]:
    """The answers that any of the systems has printed or written, as facts without blanks."""
    # XSB puts an operator in parentheses.
    printed = re.sub(r"(?<=[(,])\((\w+)\)", r"\1", (folder / STDOUT).read_text().replace(", ", ","))
    found = re.findall(r"\w+\(\S*\)", printed)
    for path in folder.glob("*.csv"):
        found += [f"{path.stem}({','.join(row.split())})" for row in path.read_text().splitlines() if row != "()"]
    return {fact[0].lower() + fact[1:] for fact in found}


def digest(folder: Path) -> str:
    found = facts(folder)
    return f"{len(found)} facts, digest {sum(zlib.crc32(fact.encode()) for fact in found) % 2**32:08x}"


def directives(text: str, directive: str) -> list[tuple[str, int]]:
    return [(name, int(arity)) for name, arity in re.findall(rf"^{directive} (\w+)/(\d+)\.", text, re.MULTILINE)]


@dataclass(frozen=True)
class Setup:
    tercet: Path
    peers: Mapping[str, Path]
    """By the ending of their files."""
    runner: Runner

    def output(self, *arguments: str | Path) -> str:
        return subprocess.run([self.tercet, *arguments], check=True, stdout=subprocess.PIPE, text=True).stdout

    def file(self, name: str, text: str) -> Path:
        path = Path(tempfile.mkdtemp(dir=self.runner.scratch)) / name
        path.write_text(text)
        return path

    def convert(self, program: Path, ending: str, *options: str) -> str:
        return self.output("convert", "-w", program, "--to", SYSTEMS[ending].dialect, *options)

    def graph(self, family: str, size: int) -> list[Path]:
        """The edges as each input of the workloads, in tables and as facts."""
        rows = self.output("gen", family, str(size))
        tables = ("edge", "Assign", "Dereference")
        pairs = [row.replace("\t", ",") for row in rows.splitlines()]
        as_facts = [
            self.file(f"{it.lower()}.P", "".join(f"{it.lower()}({pair}).\n" for pair in pairs)) for it in tables
        ]
        return as_facts + [self.file(f"{name}.facts", rows) for name in tables]

    def case(self, text: str, ending: str, data: list[Path], shown: set[str] | None = None) -> Case:
        """The program in its own system and in Tercet. XSB prints its tabled predicates, or those in `shown`."""
        program = self.file(f"rules{ending}", re.sub(r"^\.printsize", ".output", text, flags=re.MULTILINE))
        read = [path for path in data if path.suffix == ".P" and f"{path.stem}(" in text and ending != ".dl"]
        given = [path.name for path in read if not re.search(rf"^{path.stem}\(", text, re.MULTILINE)]
        executable = self.peers.get(ending, SYSTEMS[ending].dialect)
        peer: Command = [executable, "-w", program.name]
        if ending == ".lp":
            peer = [executable, "-m", "clingo", "--verbose=0", "--warn=none", program.name, *given]
        elif ending == ".P":
            tabled = [(name, arity) for name, arity in directives(text, ":- table") if arity]
            atoms = [f"{n}({','.join(f'X{at}' for at in range(a))})" for n, a in tabled if shown is None or n in shown]
            goals = [f"consult('{program.name}')", *(f"load_dync('{name}')" for name in given)]
            goals += [f"({atom}, writeq({atom}), nl, fail ; true)" for atom in atoms]
            peer = [executable, "--nobanner", "--quietload", "--noprompt", "-e", ", ".join(goals) + ", halt."]
        commands: dict[str, Command] = {"peer": peer, "Tercet": [self.tercet, "run", "-w", program.name, *given]}
        return Case(
            SYSTEMS[ending].name, commands, answer=digest, inputs=[program, *data], exit_codes=CLINGO_EXIT_CODES
        )

    def answer(self, case: Case, system: str) -> str:
        result = self.runner.once(case, case.commands[system])
        return result.answer or f"{system}: {result.failure or 'cut off'}"


def timings(setup: Setup) -> bool:
    rows, sound = [], True
    for (family, size), ending in product(TIMED_GRAPHS, setup.peers):
        data, program = setup.graph(family, size), WORKLOADS / f"double{ending}"
        texts = {"double": program.read_text(), "left": setup.convert(program, ending, "--recursion", "left")}
        cases = {form: setup.case(text, ending, data) for form, text in texts.items()}
        results = {form: setup.runner.medians(case, ["peer"])["peer"] for form, case in cases.items()}
        agree = is_sound(results)
        double, left = results["double"].time, results["left"].time
        cells = [seconds(double), seconds(left), times(ratio(double, left) if agree else None)]
        paths = "".join(answers(results)).split(" ")[0] if agree else "**differ**"
        rows.append([f"`{family} {size}`", SYSTEMS[ending].name, *cells, paths])
        sound &= agree
    print(table(["graph", "system", "double", "left", "double ÷ left", "paths"], rows), end="")
    return sound


def conversions(program: Path) -> Iterator[tuple[list[str], list[str]]]:
    """Options for `convert`, and those for `run` that ask for the same answers."""
    yield [], []
    for form in FORMS if program.stem in FORMS else ():
        yield ["--recursion", form], []
    for goal in GOALS.get("path" if program.stem in FORMS else program.stem, ()):
        yield ["-q", goal], ["-q", goal]


def workloads(setup: Setup) -> bool:
    """Holds each peer's answers for each converted workload against Tercet's for the original."""
    programs = sorted(path for path in WORKLOADS.iterdir() if path.suffix in SYSTEMS and path.stem != "load")
    jobs = [(program, *options) for program in programs for options in conversions(program)]
    graphs, wrong = [setup.graph(*graph) for graph in CHECKED_GRAPHS], 0
    for turn, (program, options, asked) in enumerate(jobs):
        # The graphs take turns, but one that gives no answers is passed over.
        for data in (graphs * 2)[turn % len(graphs) :]:
            original = setup.case(program.read_text(), program.suffix, data)
            expected = setup.runner.once(original, [*original.commands["Tercet"], *asked]).answer
            if expected and not expected.startswith("0 "):
                break
        shown = {name for name, _ in directives(setup.convert(program, ".lp", *options), "#show")}
        for ending in setup.peers:
            found = setup.answer(setup.case(setup.convert(program, ending, *options), ending, data, shown), "peer")
            if found != expected or found.startswith("0 "):
                print(f"{program.name} {' '.join(options)} in {SYSTEMS[ending].name}: {found}, not {expected}")
                wrong += 1
    print(f"{len(jobs) * len(setup.peers)} converted workloads, {wrong} with other answers")
    return wrong == 0


def others(setup: Setup, folder: Path) -> bool:
    """Holds each peer's answers against Tercet's for the programs in a folder. Inputs other than a graph are empty."""
    programs, wrong = sorted(path for path in folder.iterdir() if path.suffix in setup.peers), 0
    graph = setup.graph(*CHECKED_GRAPHS[0])
    for program in programs:
        text = program.read_text()
        inputs = set(re.findall(r"^\.input (\w+)", text, re.MULTILINE)) - {path.stem for path in graph}
        data = graph + [setup.file(f"{name}.facts", "") for name in inputs]
        case = setup.case(text, program.suffix, data)
        found, expected = (setup.answer(case, system) for system in case.commands)
        if found != expected:
            print(f"{program.name}: {found}, not {expected}")
            wrong += 1
    print(f"{len(programs)} programs, {wrong} with other answers")
    return wrong == 0


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tercet", type=existing, default=str(HERE.parent / "target/release/tercet"), metavar="PATH")
    for system in SYSTEMS.values():
        parser.add_argument(
            f"--{system.flag}", dest=system.flag, type=existing, metavar="PATH", help=PATHS[system.flag]
        )
    instead = parser.add_mutually_exclusive_group()
    instead.add_argument("--check", action="store_true", help="only compare the answers of all converted workloads")
    instead.add_argument("--programs", type=existing, metavar="DIR", help="only compare those of these programs")
    options = parser.parse_args()
    peers = {ending: path for ending, system in SYSTEMS.items() if (path := getattr(options, system.flag))}
    if not peers:
        parser.error("give the path of at least one system")
    with tempfile.TemporaryDirectory() as scratch:
        setup = Setup(options.tercet, peers, Runner(options.tercet, Path(scratch), cutoff=30))
        if options.programs:
            return int(not others(setup, options.programs))
        return int(not (workloads if options.check else timings)(setup))


if __name__ == "__main__":
    sys.exit(main())
