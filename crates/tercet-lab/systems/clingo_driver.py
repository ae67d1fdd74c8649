"""Runs clingo phase by phase. clingo itself prints the model, which is several times faster than doing so here."""

import sys
import time
from collections.abc import Sequence
from typing import TextIO

import clingo


class Phases(clingo.Application):
    def __init__(self, log: TextIO) -> None:
        self.log = log
        self.since = time.perf_counter()

    def lap(self, phase: str) -> None:
        now = time.perf_counter()
        print(phase, now - self.since, file=self.log, flush=True)
        self.since = now

    def main(self, control: clingo.Control, files: Sequence[str]) -> None:
        rules, facts = files
        control.load(rules)
        self.lap("load_rules")
        control.load(facts)
        self.lap("read_data")
        control.ground([("base", [])])
        self.lap("ground")
        control.solve(on_model=lambda _: self.lap("solve"))
        self.lap("write_results")


if __name__ == "__main__":
    with open(sys.argv[3], "w") as phases:
        status = clingo.clingo_main(Phases(phases), [*sys.argv[1:3], "--verbose=0", "--single-shot", "--fast-exit"])
    sys.exit(status)
