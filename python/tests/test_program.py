"""Loading, running, searching, inspecting and stopping."""

import doctest
import itertools
import json
import os
import signal
import subprocess
import sys
import sysconfig
import threading
import time
from pathlib import Path

import numpy
import pytest
import tercet
from tercet import Program

ROOT = Path(__file__).parents[2]
WORKLOADS = ROOT / "benchmarks" / "workloads"
EDGES = [(1, 2), (2, 3)]
ENDLESS = Program.from_text("k(z). k(s(X)) :- k(X).", "clingo")


@pytest.mark.parametrize("name", ["left.lp", "right.dl", "double.P"])
@pytest.mark.parametrize("method", ["auto", "semi-naive", "tabling", "ground"])
def test_every_dialect_runs_by_every_method(name, method):
    program = Program.from_file(WORKLOADS / name).using(method=method, threads=1)
    results = program.run(edge=EDGES)
    assert dict(results) == {"path": {(1, 2), (2, 3), (1, 3)}}
    assert (results.statistics["method"], results.statistics["relations"]["path"]) == (method, 3)
    assert program.query("path(X,3)", {"edge": EDGES}) == {(1, 3), (2, 3)}


def test_relations_may_have_the_names_of_options():
    program = Program.from_text("both(X) :- method(X), facts(X), self(X), goal(X). both(X,X) :- both(X).", "clingo")
    results = program.run(method=[1], facts=[1], self=[1], goal=[1])
    assert (results["both/1"], results["both/2"], results["self/1"]) == ({(1,)}, {(1, 1)}, {(1,)})
    with pytest.raises(KeyError, match="both/1"):
        results["both"]


def test_constants_and_the_programs_own_tables(tmp_path):
    assert len(Program.from_text("n(1..top).", "clingo", constants={"top": 4}).run()["n"]) == 4
    (tmp_path / "edge.facts").write_text("1\t2\n")
    program = Program.from_file(WORKLOADS / "left.dl").using(fact_directory=tmp_path, outputs=["edge"])
    assert (program.dialect, dict(program.run())) == ("souffle", {"edge": {(1, 2)}})


def test_models_are_lazy_and_carry_their_costs():
    many = Program.from_text("{ p(1..60) }.", "clingo").models()
    assert len({frozenset(model["p"]) for model in itertools.islice(many, 100)}) == 100
    choice = Program.from_text("1 { pick(X) : item(X) } 1. #maximize { X : pick(X) }. #show pick/1.", "clingo")
    models = choice.models(item=[1, 5, 3])
    *_, best = models
    assert (best["pick"], best.costs, models.optimum) == ({(5,)}, (-5,), True)
    assert len(list(choice.using(optimization="ignore").models(item=[1, 5, 3]))) == 3
    assert choice.using(optimization="ignore", reasoning="brave").run(item=[1, 5])["pick"] == {(1,), (5,)}
    assert list(Program.from_text("a :- not a.", "clingo").models()) == []
    with pytest.raises(tercet.NoModelError):
        choice.run(item=[])
    many.close()
    assert list(many) == []


def test_a_live_object_follows_changes_and_survives_bad_ones():
    rules = ".decl guests, slice(n:number)  .output slice  slice(360 / n) :- guests(n)."
    live = Program.from_text(rules, "souffle").live(guests=[4])
    live.insert(guests=numpy.array([4, 6]))
    live.remove(guests=[4, 9])
    assert live.commit() == ({"slice": [(60,)]}, {"slice": [(90,)]})
    with pytest.raises(tercet.FaultError, match="needs an integer"):
        live.insert(guests=[2, "many"])
    assert live.commit() == ({}, {})
    live.insert(guests=[3, 0])
    with pytest.raises(tercet.FaultError, match="division by zero"):
        live.commit()
    assert live.rows("slice") == [(60,)]


def test_a_commit_that_reaches_a_limit_leaves_the_state_good():
    program = Program.from_text("k(X) :- seed(X). k(s(X)) :- k(X), go. #show k/1.", "clingo")
    live = program.using(time_limit=2).live(seed=["z"])
    live.insert(go=[()])
    with pytest.raises(tercet.TimeLimitError):
        live.commit()
    live.insert(seed=["y"])
    assert live.commit() == ({"k": [("y",)]}, {})


def test_undefined_answers_are_apart():
    game = Program.from_text(":- table win/1. win(X) :- move(X,Y), tnot(win(Y)).", "xsb")
    with pytest.warns(tercet.RuleWarning, match="undefined answers"):
        win = game.run(move=[(1, 2), (3, 4), (4, 3)])["win"]
    assert (win, win.undefined) == ({(1,)}, {(3,), (4,)})


def test_explain_and_why():
    program = Program.from_file(WORKLOADS / "double.lp")
    explanation = program.explain(edge=EDGES)
    assert explanation.data["closures"][0]["paths"] == 3
    assert "written with double recursion" in str(explanation)
    proof = program.why("path(1,3)", edge=EDGES)
    assert proof
    assert "edge(2,3)  % given" in str(proof)
    assert proof.dot.startswith("digraph")
    assert not program.why("path(3,1)", edge=EDGES)


def test_errors_and_warnings_have_the_full_message():
    with pytest.raises(tercet.FaultError, match=r"(?s)<text>:1:.*p\(X\) :- not q\(X\)"):
        Program.from_text("p(X) :- not q(X).", "clingo").run()
    with pytest.raises(tercet.FaultError, match=r"cannot read missing\.lp"):
        Program.from_file("missing.lp")
    with pytest.raises(tercet.UsageError, match="did you mean `edge`"):
        Program.from_file(WORKLOADS / "left.dl").run(egde=EDGES)
    for options in [{"method": "fastest"}, {"threads": 0}, {"time_limit": -1}, {"reasoning": "bold"}, {"outputs": "k"}]:
        with pytest.raises(tercet.UsageError):
            ENDLESS.using(**options)
    with pytest.warns(tercet.RuleWarning, match="`edge/2` has no facts") as caught:
        Program.from_file(WORKLOADS / "left.lp").run()
    assert caught[0].filename == __file__


def test_limits_are_exceptions_that_name_what_grew():
    with pytest.raises(tercet.TimeLimitError, match="`k`"):
        ENDLESS.using(time_limit=0.2).run()
    with pytest.raises(tercet.MemoryLimitError, match="`k`"):
        ENDLESS.using(memory_limit=30e6).run()


def test_memory_that_the_system_refuses_is_an_exception():
    script = """
import resource, tercet
program = tercet.Program.from_text('.decl s(x:symbol) .output s s("a"). s(cat(x,x,x,x)) :- s(x).', "souffle")
size = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize() + (900 << 20)
resource.setrlimit(resource.RLIMIT_AS, (size, size))
try:
    program.using(threads=1).run()
except tercet.MemoryLimitError:
    print("caught")
"""
    assert (
        subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout == "caught\n"
    )


def test_other_threads_run_meanwhile_and_ctrl_c_ends_the_run():
    def interrupt():
        # This thread gets to its signal only if the run has let go of the GIL.
        time.sleep(0.3)
        os.kill(os.getpid(), signal.SIGINT)

    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Thread(target=interrupt).start()
    with pytest.raises(KeyboardInterrupt):
        ENDLESS.using(method="naive", time_limit=60).run()
    signal.signal(signal.SIGINT, previous)
    assert len(Program.from_file(WORKLOADS / "left.lp").run(edge=EDGES)["path"]) == 3


def test_the_command_line_is_included(tmp_path):
    def command(*arguments):
        script = Path(sysconfig.get_path("scripts")) / "tercet"
        return subprocess.run([script, *arguments], cwd=tmp_path, capture_output=True, text=True, check=False)

    assert command("gen", "path", "10", "-o", "edge.facts").returncode == 0
    assert command("run", WORKLOADS / "left.dl", "--count").stdout == "path\t45\n"
    assert command("run", "missing.dl").returncode == 1
    assert command("--version").stdout == f"tercet {tercet.__version__}\n"
    measured = command("bench", "--systems", "auto", "--graphs", "path-10", "--min-time", "0", "--out", "lab")
    assert measured.returncode == 0, measured.stderr
    assert json.loads(command("report", "lab", "--json").stdout)["cells"]


def test_the_examples_in_the_docs_hold(monkeypatch):
    monkeypatch.chdir(ROOT)
    for outcome in (doctest.testmod(tercet), doctest.testfile("docs/python.md", module_relative=False)):
        assert outcome.attempted > 0
        assert outcome.failed == 0


def test_misspelt_names_are_named():
    program = tercet.Program.from_text("p(X) :- edge(X). edge(0).", "clingo")
    with pytest.warns(tercet.RuleWarning, match="did you mean `edge`"):
        assert set(program.run(egde=[1])["p"]) == {(0,)}
    with pytest.raises(TypeError, match="no option 'thread'"):
        program.using(thread=1)
    with pytest.raises(tercet.UsageError, match="list of directories"):
        tercet.Program.from_text("a.", "clingo", include="lib")
