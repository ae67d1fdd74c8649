"""Runs several systems on one piece of work, compares their answers, and lays the results out as Markdown."""

import json
import re
import subprocess
import sys
import tempfile
import zlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from figures import ABSENT, Figure, megabytes, ratio, seconds, table, times

STDOUT = "stdout.txt"
ENOUGH_SECONDS = 6.0

Command = Sequence[str | Path]


def printed(folder: Path) -> str:
    """The lines on standard output, in any order."""
    return ", ".join(sorted(" ".join(line.split()) for line in (folder / STDOUT).read_text().splitlines() if line))


def written(folder: Path) -> str:
    """The count and an order-free digest of the rows of all output files."""
    digests: list[int] = []
    for path in folder.glob("*.csv"):
        with path.open("rb") as rows:
            seed = zlib.crc32(path.name.encode())
            digests.extend(zlib.crc32(row, seed) for row in rows)
    return f"{len(digests)} rows, digest {sum(digests) % 2**32:08x}"


def solved(folder: Path) -> str:
    """The verdict in clingo's output, with the last cost if it is a proved optimum."""
    text = (folder / STDOUT).read_text()
    verdicts = re.findall(r"^(?:SATISFIABLE|UNSATISFIABLE|OPTIMUM FOUND)$", text, re.MULTILINE)
    costs = re.findall(r"^Optimization ?: (.*)$", text, re.MULTILINE) if "OPTIMUM FOUND" in verdicts else []
    return " ".join(verdicts[-1:] + costs[-1:])


@dataclass(frozen=True)
class Case:
    name: str
    commands: Mapping[str, Command]
    """By system. The first is the one that the others are compared with."""
    target: str = ""
    answer: Callable[[Path], str] = printed
    expected: str | None = None
    edges: int | None = None
    """Given where the time for each edge is of interest."""
    inputs: Sequence[Path] = ()
    """Files that the commands look for in their working folder."""
    exit_codes: Sequence[int] = (0,)
    before: Command = ()
    """Run in the working folder before each measurement."""


@dataclass(frozen=True)
class Result:
    time: Figure | None = None
    memory: Figure | None = None
    answer: str | None = None
    failure: str | None = None

    def show(self) -> str:
        return f"**{self.failure}**" if self.failure else f"{seconds(self.time)}, {megabytes(self.memory)}"


@dataclass(frozen=True)
class Runner:
    tercet: Path
    scratch: Path
    cutoff: float
    repeats: int = 9

    def once(self, case: Case, command: Command) -> Result:
        with tempfile.TemporaryDirectory(dir=self.scratch) as name, tempfile.TemporaryFile("w+") as errors:
            folder = Path(name)
            for path in case.inputs:
                (folder / path.name).symlink_to(path)
            if case.before:
                subprocess.run(case.before, cwd=folder, check=True)
            supervised: Command = [
                self.tercet,
                "measure",
                f"--timeout={self.cutoff}",
                "--stdout",
                STDOUT,
                "--",
                *command,
            ]
            # The supervisor ends the run if its input closes, as it does when this script is interrupted.
            with subprocess.Popen(
                supervised, cwd=folder, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=errors, process_group=0
            ) as supervisor:
                usage = json.loads((supervisor.stdout and supervisor.stdout.read()) or '{"end": {"exit": 127}}')
            stopped = usage["end"] == "timeout"
            if not stopped and usage["end"].get("exit") not in case.exit_codes:
                errors.seek(0)
                print(errors.read()[-600:], file=sys.stderr)
                return Result(failure=" ".join(f"{how} {code}" for how, code in usage["end"].items()))
            time, memory = Figure(min(usage["wall"], self.cutoff), stopped), Figure(usage["peak_memory_bytes"], stopped)
            return Result(time, memory, None if stopped else case.answer(folder))

    def medians(self, case: Case, systems: Sequence[str]) -> dict[str, Result]:
        """Repeats short runs, with the systems taking turns so that a slow minute hits them alike."""
        runs: dict[str, list[Result]] = {system: [] for system in systems}
        while unfinished := [system for system in systems if self.wants_more(runs[system])]:
            for system in unfinished:
                runs[system].append(self.once(case, case.commands[system]))
        return {system: self.median(case, system, runs[system]) for system in systems}

    def wants_more(self, runs: Sequence[Result]) -> bool:
        times = [run.time.value for run in runs if run.time and not run.time.at_least]
        return len(times) == len(runs) and len(runs) < self.repeats and sum(times) < ENOUGH_SECONDS

    def median(self, case: Case, system: str, runs: Sequence[Result]) -> Result:
        """The run of median time, unless the last one failed or was stopped."""
        if runs[-1].time is None or runs[-1].time.at_least:
            runs = runs[-1:]
        result = sorted(runs, key=lambda run: run.time.value if run.time else 0)[(len(runs) - 1) // 2]
        if len({run.answer for run in runs}) > 1:
            result = Result(failure="answers vary")
        elif result.answer == "":
            result = Result(failure="no answer")
        elif result.answer and case.expected not in (None, result.answer):
            result = Result(failure="wrong answer", answer=result.answer)
        print(f"{case.name}, {system}: {result.show()}", file=sys.stderr)
        return result


Results = Mapping[str, Result]


def answers(results: Results) -> set[str]:
    return {result.answer for result in results.values() if result.answer is not None}


def is_sound(results: Results) -> bool:
    return len(answers(results)) <= 1 and not any(result.failure for result in results.values())


def row(case: Case, results: Results, systems: Sequence[str]) -> Iterator[tuple[str, str]]:
    """Each column's head and cell. Where the answers differ, no ratio is given."""
    first, agreed = results[systems[0]], len(answers(results)) <= 1
    yield "work", case.name
    for system in systems:
        result = results.get(system)
        yield system, result.show() if result else ABSENT
        if system != systems[0]:
            yield f"{system} ÷ {systems[0]}", times(ratio(result.time, first.time) if result and agreed else None)
    per_edge = ratio(first.time, Figure(case.edges / 1e9)) if case.edges else None
    yield "for each edge", per_edge.show(" ns") if per_edge else ABSENT
    given = {system: result.answer for system, result in results.items() if result.answer is not None}
    if agreed:
        alone = " (unconfirmed)" if len(given) == 1 and case.expected is None else ""
        yield "answer", "".join(answers(results))[:100] + alone or ABSENT
    else:
        yield "answer", "**differ**: " + "; ".join(f"{system}: {answer[:100]}" for system, answer in given.items())
    yield "target", case.target or ABSENT


def markdown(outcomes: Sequence[tuple[Case, Results]]) -> str:
    systems = list(dict.fromkeys(system for _, results in outcomes for system in results))
    rows = [dict(row(case, results, systems)) for case, results in outcomes]
    heads = [head for head in rows[0] if any(cells[head] != ABSENT for cells in rows)]
    text = table(heads, ([cells[head] for head in heads] for cells in rows))
    if any(result.time and result.time.at_least for _, results in outcomes for result in results.values()):
        runs = {system: [results[system] for _, results in outcomes if system in results] for system in systems}
        ended = (
            f"{name} {sum(bool(r.answer) and not r.failure for r in of)} of {len(of)}" for name, of in runs.items()
        )
        text += f"\nAnswered within the cut-off: {', '.join(ended)}. `>` marks a bound.\n"
    return text
