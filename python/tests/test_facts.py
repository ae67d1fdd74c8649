"""Facts in and relations out, in every form."""

import duckdb
import networkx
import numpy
import pandas
import polars
import pyarrow
import pytest
from tercet import FaultError, Program, Quoted, RuleWarning, Table, Term, UsageError

CLOSURE = Program.from_text("path(X,Y) :- edge(X,Y). path(X,Y) :- path(X,Z), edge(Z,Y).", "clingo")
FAR = 2**62 + 1


def forms(a, b, c):
    columns = {"from": [a, b], "to": [b, c]}
    frame = pandas.DataFrame(columns)
    table = pyarrow.table(columns)
    return {
        "tuples": [(a, b), (b, c)],
        "generator": ([x, y] for x, y in [(a, b), (b, c)]),
        "numpy": numpy.array([(a, b), (b, c)]),
        "rows of numpy": list(numpy.array([(a, b), (b, c)])),
        "networkx": networkx.DiGraph([(a, b), (b, c)]),
        "multigraph": networkx.MultiDiGraph([(a, b), (a, b), (b, c)]),
        "pandas": frame,
        "pandas with an index": frame.set_axis([7, 3]),
        "pandas of objects": frame.astype(object),
        "pandas of categories": frame.astype("category"),
        "polars": polars.DataFrame(columns),
        "pyarrow in pieces": pyarrow.concat_tables([table[:1], table[:0], table[1:]]),
        "duckdb": duckdb.from_df(frame),
    }


@pytest.mark.parametrize("nodes", [(1, -2, FAR), ("a", "Straße 1", "007")])
@pytest.mark.parametrize("form", forms(1, 2, 3))
def test_every_form_gives_the_same_relation(form, nodes):
    a, b, c = nodes
    assert CLOSURE.run(edge=forms(*nodes)[form])["path"] == {(a, b), (b, c), (a, c)}


@pytest.mark.parametrize("nodes", [(1, -2, FAR), ("a", "Straße 1", "007")])
def test_every_library_reads_a_result(nodes):
    a, b, c = nodes
    path = CLOSURE.run(edge=[(a, b), (b, c)])["path"]
    expected = {(a, b), (b, c), (a, c)}
    assert set(path.to_pandas().itertuples(index=False, name=None)) == expected
    assert {tuple(row.values()) for row in pyarrow.table(path).to_pylist()} == expected
    assert set(polars.DataFrame(path).rows()) == expected
    assert set(duckdb.sql("select * from path").fetchall()) == expected
    assert CLOSURE.run(edge=path)["path"] == expected


def test_a_data_frame_has_declared_names_and_types_and_can_be_changed():
    program = Program.from_text(
        ".decl r(n:number, u:unsigned, f:float, s:symbol) .decl yes() .output r, yes", "souffle"
    )
    frame = program.run(r=[(-1, 2**64 - 1, 0.5, "x")])["r"].to_pandas()
    assert frame.to_dict("records") == [{"n": -1, "u": 2**64 - 1, "f": 0.5, "s": "x"}]
    frame.loc[0, "n"] = 4
    assert list(program.run(r=frame)["r"]) == [(4, 2**64 - 1, 0.5, "x")]
    empty = program.run(r=frame[:0], yes=[()])
    assert [str(kind) for kind in pyarrow.table(empty["r"]).schema.types] == [
        "int64",
        "uint64",
        "double",
        "large_string",
    ]
    assert (empty["r"].to_pandas().shape, empty["yes"].to_pandas().shape, list(empty["yes"])) == ((0, 4), (1, 0), [()])


def test_one_column_takes_single_values():
    program = Program.from_text("q(X) :- p(X).", "clingo")
    for given in [
        range(2),
        numpy.arange(2, dtype="uint8"),
        pandas.Series([0, 1]),
        polars.Series([0, 1]),
        pyarrow.array([0, 1]),
    ]:
        q = program.run(p=given)["q"]
        assert sorted(q) == [(0,), (1,)]
        assert 1 in q
        assert numpy.int32(0) in q


def test_an_undirected_graph_goes_both_ways_and_keeps_its_nodes():
    assert CLOSURE.run(edge=networkx.grid_2d_graph(1, 2))["edge"] == {((0, 0), (0, 1)), ((0, 1), (0, 0))}


def test_a_file_is_read_as_a_table(tmp_path):
    (tmp_path / "edge.csv").write_text("1,2\n2,3\n")
    assert len(CLOSURE.run(edge=tmp_path / "edge.csv")["path"]) == 3
    assert CLOSURE.run(edge=Table(tmp_path / "edge.csv", header=True, delimiter=",", columns=[2, 1]))["path"] == {
        (3, 2)
    }


def test_values_that_look_alike_stay_apart():
    o = Program.from_text('o(1). o("1"). o(a). o("a").', "clingo").run()["o"]
    assert set(o) == {(1,), ("1",), ("a",), (Quoted("a"),)}
    assert len(set(o)) == 4
    for export in (o.to_pandas, lambda: pyarrow.table(o)):
        with pytest.warns(RuleWarning, match="`column1` of `o` has terms or values of several kinds"):
            export()


def test_sums_from_sql_are_integers():
    assert CLOSURE.run(edge=duckdb.sql("select 1, sum(x) from range(4) t(x)"))["path"] == {(1, 6)}


def test_a_closure_is_read_without_being_expanded():
    size = 300_000
    path = CLOSURE.run(edge=numpy.stack([numpy.arange(size), numpy.arange(size) + 1], axis=1))["path"]
    assert len(path) == size * (size + 1) // 2
    assert ((5, size) in path, (size, 5) in path, (5, object()) in path) == (True, False, False)
    assert sorted(path.starting_with(size - 2)) == [(size - 2, size - 1), (size - 2, size)]
    assert pyarrow.RecordBatchReader.from_stream(path).read_next_batch().num_rows < 2_000_000
    assert "45,000,150,000" in repr(path)


@pytest.mark.parametrize(
    ("dialect", "value"),
    [
        ("clingo", Term("f", (1, ("a", Quoted("a"), "A"), ()))),
        ("clingo", Term("-p")),
        ("clingo", Term("#sup")),
        ("xsb", [1, [], [2.5, "[a]"], Term("g", ([3],))]),
        ("xsb", Term(".", (1, Term(".", (2, "rest"))))),
        ("xsb", list(range(100_000))),
    ],
)
def test_terms_come_back_as_they_went_in(dialect, value):
    q = Program.from_text("q(X) :- p(X).", dialect).using(outputs=["q"]).run(p=[(value,)])["q"]
    assert repr(list(q)) == repr([(value,)])
    assert (value,) in q


def test_text_and_terms_mean_in_rules_what_they_spell():
    clingo = Program.from_text('n(1) :- p(a). n(2) :- p("a"). n(3) :- p("A b"). n(4) :- p(f((1,),-g)).', "clingo")
    given = ["a", Quoted("a"), "A b", Term("f", ((1,), Term("-g")))]
    assert [list(clingo.run(p=[(value,)])["n"]) for value in given] == [[(1,)], [(2,)], [(3,)], [(4,)]]
    rules = ".type L = [h:number, t:L] .decl p(l:L) .decl n(x:number) .output n, p  n(Y) :- p([_, [Y, nil]])."
    results = Program.from_text(rules, "souffle").run(p=[((1, (2, None)),)])
    assert (list(results["n"]), list(results["p"])) == ([(2,)], [((1, (2, None)),)])


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ([(1, 2), (3,)], "`edge` has 2 columns, but row 2 has 1"),
        ([(1, 2), (3, True)], "in row 2 of `edge`, True is not a value"),
        ([(2**64, 1)], "in row 1 of `edge`, 18446744073709551616 is not a value"),
        (numpy.array([[1.0, 2.0]]), "clingo has no floats"),
        (numpy.ma.array([[1, 2]], mask=[[0, 1]]), "masked values"),
        (pandas.DataFrame({"a": [1, 2], "b": [3, None]}), "column `b` has no value in row 2"),
        (polars.DataFrame({"a": [1, 2], "b": ["x", None]}), "column `b` has no value in row 2"),
        (pandas.DataFrame({"a": [1], "b": pandas.period_range("2024-01", periods=1, freq="M")}), "pandas.period"),
        (pyarrow.table({"a": [1], "b": [True]}), "column `b` has the type Boolean"),
        (pyarrow.table({"a": [1], "b": [2], "c": [3]}), "`edge` has 2 columns, but row 1 has 3"),
    ],
)
def test_bad_facts_are_refused_with_their_place(given, message):
    with pytest.raises(FaultError, match=message):
        CLOSURE.run(edge=given)


def test_what_is_not_facts_is_refused():
    for given in [5, {1: 2}, numpy.zeros((1, 1, 1))]:
        with pytest.raises(UsageError, match="`edge`"):
            CLOSURE.run(edge=given)
    with pytest.raises(UsageError, match="name of their relation"):
        CLOSURE.run([(1, 2)])
    with pytest.raises(ZeroDivisionError):
        CLOSURE.run(edge=((n, 6 // n) for n in (1, 0)))
    endless = []
    endless.append(endless)
    with pytest.raises(FaultError, match="holds itself"):
        CLOSURE.run(edge=[(1, endless)])


def test_columns_that_arrow_would_change_or_refuse_are_taken_as_they_are():
    def taken(facts, head="X"):
        program = Program.from_text(f"o({head}) :- e({head}).", "clingo")
        return set(program.run(e=facts)["o"])

    quoted = Quoted("a")
    assert len(taken(pandas.Series([quoted, "a"], dtype=object))) == 2
    assert taken(pandas.Series(pandas.Categorical(["x", 1]))) == {("x",), (1,)}
    assert taken(pandas.DataFrame({"a": ["x"], "b": pandas.arrays.SparseArray([1])}), "X,Y") == {("x", 1)}
    assert taken(numpy.array([(1, 7), (2, 8)], dtype=[("a", "i1"), ("b", "i8")])["b"]) == {(7,), (8,)}
    assert taken(polars.DataFrame({"a": [], "b": []}), "X,Y") == set()
