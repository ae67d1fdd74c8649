#!/usr/bin/env python3
"""Stops endless work by each limit and by Ctrl-C, and prints how far it overshot as a Markdown table."""

import argparse
import os
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from figures import ABSENT, table

MEMORY = 500_000_000
SECONDS = 1.0
CHAIN = "e(X,X+1) :- X = 0..300000. p(X,Y) :- e(X,Y). p(X,Y) :- p(X,Z), e(Z,Y)."
FILES = {
    "k.lp": "k(z). k(s(X)) :- k(X).",
    "k.P": ":- table k/1.\nk(z). k(s(X)) :- k(X).",
    "k.dl": ".type N = z {} | s {n:N} .decl k(n:N) .output k\nk($z()). k($s(X)) :- k(X).",
    "text.dl": '.decl t(s:symbol) .output t t("ab"). t(cat(S,"ab")) :- t(S).',
    "choice.lp": "{ k(z) }. k(s(X)) :- k(X).",
    "ground.lp": f"{CHAIN} {{ r(X,Y) }} :- p(X,Y).",
    "pigeons.lp": "1 { in(P,1..13) } 1 :- P = 1..14. :- in(P,H), in(Q,H), P < Q.",
    "chain.lp": CHAIN,
    "stack.P": "up(N) :- M is N+1, up(M), write(N).",
}
GROWING = [
    *(f"run {file} --count -m {method}" for file in ("k.lp", "k.P", "k.dl") for method in ("auto", "tabling")),
    *(f"run k.lp --count -m {method}" for method in ("semi-naive", "increment", "ground")),
    "run text.dl",
    "run choice.lp",
    "run ground.lp",
    "run stack.P -g up(0)",
    "run chain.lp -i e=/dev/zero",
    "explain k.lp",
    "why k.lp -q k(a)",
]
# These grow too slowly for the memory limit, or not at all.
STEADY = [
    "run k.lp --count -m naive",
    "run k.lp --count -m dataflow",
    "run pigeons.lp",
    "run chain.lp -o p=/dev/null --sort",
]


@dataclass(frozen=True)
class Stopped:
    code: int
    late: float
    """Seconds after the time limit or the signal."""
    peak: int


def stop(command: Sequence[str | Path], folder: str, interrupt: bool = False) -> Stopped:
    started = time.perf_counter()
    child = subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    if interrupt:
        time.sleep(SECONDS)
        child.send_signal(signal.SIGINT)
    _, status, usage = os.wait4(child.pid, 0)
    child.returncode = os.waitstatus_to_exitcode(status)
    return Stopped(child.returncode, time.perf_counter() - started - SECONDS, usage.ru_maxrss * 1024)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tercet", type=lambda path: Path(path).resolve(), default="target/release/tercet")
    tercet, rows, sound = parser.parse_args().tercet, [], True
    with tempfile.TemporaryDirectory() as folder:
        for name, text in FILES.items():
            Path(folder, name).write_text(text)
        for work in GROWING + STEADY:
            command = [tercet, *work.split()]
            timed, interrupted = stop([*command, f"--time-limit={SECONDS}"], folder), stop(command, folder, True)
            full = stop([*command, f"--memory-limit={MEMORY}"], folder) if work in GROWING else None
            codes = (timed.code, interrupted.code, full.code if full else 3)
            sound &= codes == (3, 130, 3)
            peak = f"{full.peak / MEMORY - 1:+.0%}" if full else ABSENT
            rows.append([f"`{work}`", f"{timed.late:.2f} s", f"{interrupted.late:.2f} s", peak, str(codes)])
    print(table(["work", "after the time limit", "after Ctrl-C", "peak against 500 MB", "exit codes"], rows))
    return int(not sound)


if __name__ == "__main__":
    sys.exit(main())
