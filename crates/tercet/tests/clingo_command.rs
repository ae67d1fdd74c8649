//! Models and ground programs on the command line: `tercet run` and `tercet clingo`.

mod command;

use command::{Outcome, Sandbox, sorted_lines};
use serde_json::{Value, json};
use std::path::Path;

const CHOICE: &str = "{ a; b }. :- not a, not b. c.";
const PRICED: &str = "1 { p(1..3) }. q :- not p(1). #minimize { 1,X : p(X); 1@1 : q }. #show p/1.";
const ENDLESS: &str = "{ in(P,1..30) } = 1 :- P = 1..31. :- H = 1..30, 2 { in(P,H) }.";

fn clingo(arguments: &str, input: &str) -> Outcome {
    let arguments: Vec<_> = ["clingo"].into_iter().chain(arguments.split_whitespace()).collect();
    Sandbox::with(&[]).feed(&arguments, input)
}

fn run(arguments: &str, rules: &str) -> Outcome {
    Sandbox::with(&[("rules.lp", rules)]).tercet(&format!("run rules.lp {arguments}"))
}

/// The output without its first two lines and without times.
fn timeless(outcome: &Outcome) -> String {
    let lines = outcome.out.lines().skip(2).filter(|line| !line.starts_with("Time") && !line.starts_with("CPU"));
    lines.map(|line| line.split(" (Time").next().unwrap().to_owned() + "\n").collect()
}

fn report(arguments: &str, input: &str) -> Value {
    serde_json::from_str(&clingo(&format!("--outf=2 {arguments}"), input).out).unwrap()
}

/// Each answer's sorted atoms and its costs, sorted.
fn witnesses(report: &Value) -> Vec<String> {
    let witness = |it: &Value| {
        let mut atoms: Vec<_> = it["Value"].as_array().unwrap().iter().map(|atom| atom.as_str().unwrap()).collect();
        atoms.sort();
        atoms.join(" ") + &it.get("Costs").map(Value::to_string).unwrap_or_default()
    };
    let mut all: Vec<_> = report["Call"][0]["Witnesses"].as_array().into_iter().flatten().map(witness).collect();
    all.sort();
    all
}

#[test]
fn exit_codes_tell_what_was_found() {
    for (arguments, input, code) in [
        ("", CHOICE, 10),
        ("0", CHOICE, 30),
        ("", "a.", 30),
        ("", "a. :- a.", 20),
        ("", PRICED, 30),
        ("--text", CHOICE, 0),
        ("", "a(", 65),
        ("absent.lp", "", 65),
        ("--bogus", "", 1),
        ("1 -n 2", "", 1),
        ("--version", "", 0),
    ] {
        assert_eq!(clingo(arguments, input).code, Some(code), "{arguments} {input}");
    }
}

#[test]
fn text_has_clingos_layout() {
    let outcome = clingo("-c n=2", "#const n = 1. p(n). #show (n,\"x\").");
    assert!(outcome.out.starts_with("clingo version 5.8") && outcome.out.contains("\nReading from stdin\n"));
    let expected = "Solving...\nAnswer: 1\np(2) (2,\"x\")\nSATISFIABLE\n\nModels       : 1\nCalls        : 1\n";
    assert_eq!(timeless(&outcome), expected);
    assert_eq!(
        timeless(&clingo("-q -n 2", CHOICE)),
        "Solving...\nSATISFIABLE\n\nModels       : 2+\nCalls        : 1\n"
    );
    assert_eq!(clingo("-V0 --quiet=1", PRICED).out, "p(1)\nOptimization: 0 1\nOPTIMUM FOUND\n");
    assert!(clingo("", PRICED).out.contains("\n  Optimum    : yes\nOptimization : 0 1\n"));
    assert!(clingo("-e brave", CHOICE).out.contains("\n  Brave      : yes\nConsequences : 3\n"));
    assert_eq!(clingo("--outf=3", CHOICE).out, "");
}

#[test]
fn json_has_clingos_fields() {
    let all = report("0", CHOICE);
    assert_eq!(witnesses(&all), ["a b c", "a c", "b c"]);
    assert_eq!((&all["Result"], &all["Models"]), (&json!("SATISFIABLE"), &json!({"Number": 3, "More": "no"})));
    assert_eq!(witnesses(&report("", r#"p("a\"b\\")."#)), [r#"p("a\"b\\")"#]);
    assert_eq!(witnesses(&report("-e cautious --quiet=1", CHOICE)), ["c"]);
    assert_eq!(report("", PRICED)["Models"]["Costs"], json!([0, 1]));
    assert_eq!(
        (&report("", ":-.")["Result"], &report("", "(")["Result"]),
        (&json!("UNSATISFIABLE"), &json!("UNKNOWN"))
    );
}

#[test]
fn costs_are_minimised_listed_bounded_or_ignored() {
    let text = "{ a; b; c } = 2. #minimize { 1 : a; 2,b : b; 2,c : c }.";
    let answers = |mode: &str| witnesses(&report(&format!("0 --opt-mode={mode}"), text));
    assert_eq!(answers("optN --quiet=1"), ["a b[3]", "a c[3]"]);
    assert_eq!(answers("enum"), ["a b[3]", "a c[3]", "b c[4]"]);
    assert_eq!(answers("enum,3"), ["a b[3]", "a c[3]"]);
    assert_eq!(answers("opt,2"), [""; 0]);
    assert_eq!(answers("ignore"), ["a b", "a c", "b c"]);
    assert_eq!(answers("opt -e cautious --quiet=1"), ["a[3]"]);
}

#[test]
fn a_time_limit_ends_the_search() {
    let outcome = clingo("--time-limit=1", ENDLESS);
    assert_eq!(outcome.code, Some(1));
    assert!(outcome.out.contains("UNKNOWN\n\nTIME LIMIT   : 1\nModels       : 0+\n"), "{outcome:?}");
    run("--time-limit 0.2", ENDLESS).fails(3, &["time limit"]);
    run("--time-limit 0.2", "{ k(z) }. k(s(X)) :- k(X).").fails(3, &["time limit"]);
}

#[cfg(unix)]
#[test]
fn the_binary_answers_to_the_name_clingo() {
    let sandbox = Sandbox::with(&[("rules.lp", "a.")]);
    std::os::unix::fs::symlink(env!("CARGO_BIN_EXE_tercet"), sandbox.path("clingo")).unwrap();
    let output = std::process::Command::new(sandbox.path("clingo")).arg("-V0").arg(sandbox.path("rules.lp")).output();
    assert_eq!(output.map(|it| (it.status.code(), it.stdout)).unwrap(), (Some(30), b"a\nSATISFIABLE\n".to_vec()));
}

#[test]
fn run_prints_answers_and_a_verdict() {
    assert_eq!(run("--sort", "p(3;1). { p(2) } = 1. q.").ok(), "Answer: 1\np(1) p(2) p(3) q\nSATISFIABLE\n");
    assert_eq!(run("--sort", "p(3;1). q :- none. #defined none/0.").ok(), "Answer: 1\np(1) p(3)\nSATISFIABLE\n");
    assert_eq!(run("", "a :- not a. b. #show b/0.").ok(), "UNSATISFIABLE\n");
    assert!(run("", "{ a } :- edeg(_). edge(1).").err.contains("`edeg/1` has no facts and no rules"));
    run("-m semi-naive", CHOICE).fails(1, &["a choice rule is beyond Datalog", "ground"]);
    run("", "{ a }.\np(X) :- a,\n  not q(X).").fails(1, &["`X` is unsafe", "2 | p(X) :- a,"]);
}

#[test]
fn tuples_come_from_one_answer() {
    assert_eq!(run("-q p(X)", PRICED).ok(), "p(1).\n");
    assert_eq!(run("-o p=- --opt-mode ignore -e brave --sort", PRICED).ok(), "1\n2\n3\n");
    assert_eq!(sorted_lines(&run("--count -e cautious", CHOICE).ok()), ["a\t0", "b\t0", "c\t1"]);
    assert!(run("--count", CHOICE).err.contains("may have others"));
    let none = run("-q a", "a. :- a.");
    assert!(none.err.contains("no model") && none.out.is_empty() && none.code == Some(0));
    run("--count -n 0", CHOICE).fails(2, &["one answer"]);
}

#[test]
fn facts_come_from_tables_and_other_files() {
    let rules = "{ in(X) } :- edge(X,_). :- not in(a). :- -seen(X), in(X).";
    let sandbox = Sandbox::with(&[("r.lp", rules), ("e.tsv", "a\tNew York\n"), ("f.lp", "more(1).")]);
    let out = sandbox.tercet("run r.lp f.lp -i edge=e.tsv --stats-json s.json").ok();
    assert!(["in(a)", "edge(a,\"New York\")", "more(1)"].iter().all(|atom| out.contains(atom)), "{out}");
    let stats = sandbox.json("s.json");
    assert!(stats["phases"]["ground"].is_f64() && stats["phases"]["solve"].is_f64() && stats["models"] == 1);
}

#[test]
fn ground_takes_the_datalog_of_other_dialects() {
    let souffle = ".decl e(x:symbol) e(\"A\"). .decl p(x:symbol) p(x) :- e(x). .output p";
    let sandbox = Sandbox::with(&[("r.dl", souffle), ("r.P", ":- table p/1. e(1). p(X) :- e(X).")]);
    assert_eq!(sandbox.tercet("run r.dl -m ground -o p=- --stats-json s.json").ok(), "A\n");
    assert!(sandbox.json("s.json")["phases"]["ground"].is_f64());
    assert_eq!(sandbox.tercet("run r.P -m ground -q p(X)").ok(), "p(1).\n");
    assert_eq!(sandbox.tercet("run r.dl --ground-only").ok(), "p(\"A\").\n");
    sandbox.tercet("run r.dl --ground-only -m naive").fails(2, &["--ground-only"]);
}

#[test]
fn the_ground_text_has_the_same_models() {
    let corpus = std::fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/corpus/clingo")).unwrap();
    let files = corpus.map(|entry| entry.unwrap().path()).filter(|file| file.extension().unwrap() == "lp");
    for text in files.map(|file| std::fs::read_to_string(file).unwrap()).chain(["{ _aux(1..3) } 2.".into()]) {
        let models = |text: &str| witnesses(&report("0 --opt-mode=enum", text));
        assert_eq!(models(&run("--ground-only", &text).ok()), models(&text), "{text}");
    }
}

#[test]
fn aspif_has_each_kind_of_statement() {
    let text = "{ a(1..3) }. :- 2 { a(X) }. #external e. f. #minimize { 5@2 }. #show e/0. #show f/0.";
    let expected = "asp 1 0 0\n1 0 1 6 0 0\n1 1 1 1 0 0\n1 1 1 2 0 0\n1 1 1 3 0 0\n1 0 1 5 1 2 3 1 1 2 1 3 1\n\
        1 0 0 0 1 5\n2 2 1 6 5\n5 4 2\n4 1 e 1 4\n4 1 f 0\n0\n";
    assert_eq!(run("--ground-only=aspif", text).ok(), expected);
}
