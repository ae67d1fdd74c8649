//! The contract of `tercet run`: options, outputs, errors and exit codes.

mod command;

use command::{FACT_DRIVEN, Sandbox, sorted_lines};

const DL: &str = ".decl edge(x:number, y:number)\n.input edge\n.decl path(x:number, y:number)\n.output path\n\
                  path(X,Y) :- edge(X,Y).\npath(X,Y) :- path(X,Z), edge(Z,Y).\n";
const LP: &str = "path(X,Y) :- edge(X,Y).\npath(X,Y) :- path(X,Z), edge(Z,Y).\n#show path/2.\n";
const PROLOG: &str = ":- table path/2.\npath(X,Y) :- edge(X,Y).\npath(X,Y) :- path(X,Z), edge(Z,Y).\n";
const PATHS: &str = "-1\t2\n10\t-1\n10\t2\n";

fn closures() -> Sandbox {
    let facts = [
        ("in/edge.facts", "10\t-1\n-1\t2\n"),
        ("e.csv", "10,-1\n-1,2\n"),
        ("e.txt", "edge(10,-1). % first\nedge(-1,2).\n"),
    ];
    Sandbox::with(&[&[("p.dl", DL), ("p.lp", LP), ("p.P", PROLOG)], &facts[..]].concat())
}

#[test]
fn every_dialect_takes_every_kind_of_input() {
    let sandbox = closures();
    for rules in ["p.dl", "p.lp", "p.P"] {
        for input in ["-i edge=in/edge.facts", "-i edge=e.csv", "e.txt"] {
            assert_eq!(sandbox.tercet(&format!("run {rules} {input} -o path=- --sort")).ok(), PATHS, "{rules} {input}");
        }
        assert_eq!(sandbox.feed(&["run", rules, "-i", "edge=-", "--count"], "1\t2\n2\t1\n").ok(), "path\t4\n");
        assert_eq!(
            sandbox.tercet(&format!("run {rules} e.txt -q path(X,2) --sort")).ok(),
            "path(-1,2).\npath(10,2).\n"
        );
        assert_eq!(sandbox.tercet(&format!("run {rules} e.txt -q path(X,X) --count")).ok(), "path\t0\n");
    }
}

#[test]
fn each_dialect_has_its_own_outputs() {
    let sandbox = closures();
    assert_eq!(sandbox.tercet("run p.dl -F in -D out/new --sort").ok(), "");
    assert_eq!(sandbox.read("out/new/path.csv"), PATHS);
    let framed = format!("---------------\npath\nx\ty\n===============\n{PATHS}===============\n");
    assert_eq!(sandbox.tercet("run p.dl -F in -D - --sort").ok(), framed);
    assert!(sandbox.tercet("run p.lp e.txt --sort").ok().contains("path(-1,2) path(10,-1) path(10,2)\nSATISFIABLE"));
    assert_eq!(sandbox.tercet("run p.P e.txt --sort").ok(), "path(-1,2).\npath(10,-1).\npath(10,2).\n");
}

#[test]
fn the_ending_picks_the_format_and_dialect_overrides_it() {
    let sandbox = closures();
    sandbox.write("rules.txt", LP);
    sandbox.tercet("run rules.txt e.txt").fails(2, &["--dialect"]);
    sandbox.tercet("run rules.txt e.txt --dialect clingo --sort -o path=a.csv -o edge=b.lp").ok();
    assert_eq!(sandbox.read("a.csv").lines().collect::<Vec<_>>(), ["-1,2", "10,-1", "10,2"]);
    assert_eq!(sandbox.read("b.lp"), "edge(-1,2).\nedge(10,-1).\n");
}

#[test]
fn values_sort_by_meaning_and_wide_integers_stay_exact() {
    let sandbox = closures();
    sandbox.write("e.tsv", "b\t9007199254740993\na\tz\na\t9007199254740992\na\t-5\n");
    let expected = "a\t-5\na\t9007199254740992\na\tz\nb\t9007199254740993\n";
    assert_eq!(sandbox.tercet("run p.lp -i edge=e.tsv -o path=- --sort").ok(), expected);
}

#[test]
fn stats_have_the_documented_shape() {
    let sandbox = closures();
    let outcome = sandbox.tercet("run p.dl -F in --count -m increment --stats --stats-json s");
    assert!(outcome.err.contains("combinations") && outcome.out == "path\t3\n", "{outcome:?}");
    let stats = sandbox.json("s");
    assert_eq!((&stats["version"], &stats["method"]), (&1.into(), &"increment".into()));
    assert_eq!(stats["relations"], serde_json::json!({"edge": 2, "path": 3}));
    assert_eq!(
        stats["phases"].as_object().unwrap().keys().collect::<Vec<_>>(),
        ["load_rules", "read_data", "query", "write_results"]
    );
    assert_eq!((&stats["rules"][1]["line"], &stats["rules"][1]["combinations"]), (&6.into(), &1.into()));
    assert_eq!(stats["rules"][1]["text"], "path(X,Y) :- path(X,Z), edge(Z,Y).");
    assert!(stats["peak_memory_bytes"].as_u64().unwrap() > 0);
}

#[test]
fn faults_in_data_have_their_place_and_write_nothing() {
    let sandbox = closures();
    sandbox.tercet("run p.dl").fails(1, &["edge.facts", "p.dl:2", "-F DIR"]);
    sandbox.write("edge.facts", "1\t2\ndog\tcat\n");
    sandbox.tercet("run p.dl").fails(1, &["edge.facts:2", "dog", "symbol"]);
    sandbox.write("f.txt", "edge(1,2).\nedge(2,dog).\n");
    sandbox.tercet("run p.dl -F in f.txt").fails(1, &["f.txt:2", "`dog`", "column `y`"]);
    sandbox.write("f.txt", "egde(1,2).\n");
    sandbox.tercet("run p.dl -F in f.txt").fails(1, &["`egde` is not declared", "did you mean `edge`?"]);
    assert!(!sandbox.path("path.csv").exists());
    sandbox.tercet("run p.P").fails(1, &["edge/2", "p.P:2"]);
    sandbox.tercet("run absent.dl").fails(1, &["absent.dl"]);
}

#[test]
fn wrong_usage_is_exit_code_two() {
    let sandbox = closures();
    sandbox.tercet("run p.dl -i egde=e.csv").fails(2, &["did you mean `edge`?"]);
    sandbox.tercet("run p.lp e.txt -o pth=-").fails(2, &["did you mean `path`?"]);
    for options in ["-j 0", "-m fastest", "-i edge", "--time-limit soon", "-g main"] {
        sandbox.tercet(&format!("run p.dl -F in {options}")).fails(2, &[]);
    }
}

#[test]
fn faults_in_rules_quote_the_line() {
    let declared = ".decl a, b, c(x:number)\n.output a\nc(0).\n";
    let fails = |rules: &str, parts: &[&str]| {
        for method in FACT_DRIVEN {
            Sandbox::with(&[("p.dl", &format!("{declared}{rules}"))])
                .tercet(&format!("run p.dl -m {method}"))
                .fails(1, parts);
        }
    };
    fails("a(x) :- c(y), !b(x), y < 1.", &["unsafe variable `x`", "p.dl:4:3"]);
    fails("a(x) :- c(x), !b(x).\nb(x) :- a(x).", &["a -> not b -> a", "b(x) :- a(x)."]);
    fails("a(n) :- n = count : { b(_) }.\nb(x) :- a(x).", &["through an aggregate"]);
    fails("a(1 / x) :- c(x).", &["division by zero", "a(1 / x) :- c(x)."]);
}

#[test]
fn no_operation_fails_ahead_of_its_guard() {
    let rules = ".decl n, q(x:number) .decl ok(x:number, why:number) .output q\n\
                 n(0). n(5). ok(5, 1). ok(5, 2). ok(6, 1). ok(7, 1). ok(0, 0).\n\
                 q(y) :- n(x), y = 10 / x, ok(x, w), w > 0.\n\
                 q(y) :- y = 20 / x, z = x * 2, n(x), z != 0.";
    let sandbox = Sandbox::with(&[("p.dl", rules)]);
    for method in FACT_DRIVEN {
        assert_eq!(sandbox.tercet(&format!("run p.dl -m {method} -o q=- --sort")).ok(), "2\n4\n");
    }
}

#[test]
fn an_aggregate_waits_for_a_guard_that_can_fail() {
    // The sum divides by zero for the first tuple of `p`, which another division rules out.
    let rules =
        ".decl p, q, allowed, out(a:number, b:number) p(1, 0). p(7, 2). q(10, 2). q(20, 2). q(30, 3). allowed(2, 7).
        out(a, s) :- s = sum x : { q(x, 4 / b) }, p(a, b), allowed(a % 5, a).
        out(a, s) :- s = sum x : { q(x, y), y = 4 / b }, p(a, b), t = count : { q(_, z), z < 21 / a }, t != 3.";
    let sandbox = Sandbox::with(&[("p.dl", rules)]);
    for method in FACT_DRIVEN.iter().chain(command::DATAFLOW) {
        assert_eq!(sandbox.tercet(&format!("run p.dl -m {method} -o out=-")).ok(), "7\t30\n");
    }
}

#[test]
fn a_guard_that_can_fail_guards_wherever_it_stands() {
    let rules = ".decl e, p(x:number) .decl q(y:number, x:number)\ne(0). e(1). e(5).\n\
                 p(y) :- e(x), y = 10 / x, x % 2 = 1.\nq(10 / x, x) :- e(x), x % 2 = 1.";
    let sandbox = Sandbox::with(&[
        ("p.dl", rules),
        ("both.dl", ".decl e, p(x:number) e(0). p(1) :- e(x), 1 / x = 1, 2 / x = 1."),
    ]);
    for method in FACT_DRIVEN {
        assert_eq!(sandbox.tercet(&format!("run p.dl -m {method} -o p=- --sort")).ok(), "2\n10\n");
        assert_eq!(sandbox.tercet(&format!("run p.dl -m {method} -q q(2,x)")).ok(), "q(2,5).\n");
        sandbox.tercet(&format!("run both.dl -m {method} -o p=-")).fails(1, &["division by zero"]);
    }
}

#[test]
fn compound_terms_are_joined_on_their_fields() {
    let rules = "a(f(X,X+1)) :- X=1..30000. b(g(2*X,X)) :- X=1..30000. c(1,2).\n\
                 c(Y,Z) :- a(f(X,Y)), b(g(X,Z)). c(X) :- a(f(X,_)), not b(g(X,_)). #show c/1. #show c/2.";
    let sandbox = Sandbox::with(&[("p.lp", rules)]);
    assert_eq!(
        sorted_lines(&sandbox.tercet("run p.lp --count -m increment --stats-json s").ok()),
        ["c/1\t15000", "c/2\t15001"]
    );
    assert_eq!(sandbox.json("s")["rules"][2]["combinations"], 15000);
}

#[test]
fn overflow_wraps_or_is_reported_as_the_dialect_has_it() {
    let sandbox = Sandbox::with(&[
        ("p.dl", ".decl n, q(x:number) n(9223372036854775807). q(x + 1) :- n(x)."),
        ("p.lp", "n(9223372036854775807). q(X+1) :- n(X)."),
        ("p.P", ":- table q/1. n(9223372036854775807). q(Y) :- n(X), Y is X+1."),
    ]);
    assert_eq!(sandbox.tercet("run p.dl -o q=-").ok(), "-9223372036854775808\n");
    ["p.lp", "p.P"].iter().for_each(|rules| sandbox.tercet(&format!("run {rules} -o q=-")).fails(1, &["overflow"]));
}

#[test]
fn a_closure_is_counted_and_joined_without_being_expanded() {
    let sandbox = closures();
    sandbox.write(
        "more.lp",
        "into(X) :- path(X,Y), edge(Y,2), path(Y,_). #show into/1.\nlone(X) :- edge(X,_), not path(_,X). #show lone/1.",
    );
    sandbox.tercet("gen cyc 100000 -o e.tsv").ok();
    let counts = sorted_lines(&sandbox.tercet("run p.lp more.lp -i edge=e.tsv --count").ok());
    assert_eq!(counts, ["into\t100000", "lone\t0", "path\t10000000000"]);
}

#[test]
fn rules_strata_and_columns_in_the_hundreds_are_planned() {
    let list = |count: usize, item: &dyn Fn(usize) -> String| (0..count).map(item).collect::<Vec<_>>().join(",");
    let mut rules = format!("e(1,2). e(2,1). s0(1). wide({}).\n", list(300, &|i| i.to_string()));
    rules += &format!("chain(X0,X300) :- {}.\n", list(300, &|i| format!("e(X{i},X{})", i + 1)));
    rules += &format!(
        "turned({}) :- wide({1}), wide({1}).\n",
        list(300, &|i| format!("X{}", 299 - i)),
        list(300, &|i| format!("X{i}"))
    );
    rules.extend((0..500).map(|i| format!("s{}(X) :- e(X,_), not s{i}(X).\n", i + 1)));
    rules += "#show chain/2. #show turned/300. #show s500/1.";
    let counts = sorted_lines(&Sandbox::with(&[("p.lp", &rules)]).tercet("run p.lp --count").ok());
    assert_eq!(counts, ["chain\t2", "s500\t1", "turned\t1"]);
}
