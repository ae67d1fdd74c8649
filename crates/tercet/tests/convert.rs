//! A converted program must give the answers of the original.
//!
//! `TERCET_RANDOM_CASES` sets how many random programs of each kind are tried. If `TERCET_KEEP_CONVERTED` names a
//! folder, each converted program is copied there, for `benchmarks/convert.py --programs` to run in the real systems.

mod command;
#[path = "random/generate.rs"]
mod generate;
#[allow(dead_code, reason = "only the text and the meaning are needed here")]
#[path = "random/program.rs"]
mod program;

use command::{Outcome, Sandbox, sorted_lines};
use generate::Random;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::path::{Path, PathBuf};

const DIALECTS: [(&str, &str); 3] = [("souffle", "dl"), ("clingo", "lp"), ("xsb", "P")];
const FORMS: [&str; 3] = ["left", "right", "double"];

fn keep(program: &str, ending: &str) {
    if let Some(folder) = std::env::var_os("TERCET_KEEP_CONVERTED") {
        let digest = BuildHasherDefault::<DefaultHasher>::new().hash_one(program);
        std::fs::write(Path::new(&folder).join(format!("p{digest:x}.{ending}")), program).unwrap();
    }
}

/// Converts a file of the sandbox, and returns the new file's name.
fn try_convert(sandbox: &Sandbox, file: &str, to: usize, options: &[&str]) -> Result<String, Outcome> {
    let outcome = sandbox.feed(&[&["convert", file, "--to", DIALECTS[to].0], options].concat(), "");
    if outcome.code != Some(0) {
        return Err(outcome);
    }
    let name = format!("{file}.{}", DIALECTS[to].1);
    sandbox.write(&name, &outcome.out);
    keep(&outcome.out, DIALECTS[to].1);
    Ok(name)
}

#[track_caller]
fn convert(sandbox: &Sandbox, file: &str, to: usize, options: &[&str]) -> String {
    try_convert(sandbox, file, to, options).unwrap_or_else(|outcome| panic!("{}{}", sandbox.read(file), outcome.err))
}

/// The sorted rows of each relation, without what the dialects write differently.
#[track_caller]
fn rows(sandbox: &Sandbox, file: &str, relations: &[String], options: &str) -> Vec<Vec<String>> {
    let outputs: String = relations.iter().map(|name| format!(" -o {name}={name}-{file}")).collect();
    let outcome = sandbox.tercet(&format!("run {file} -j 1 {outputs} {options}"));
    assert_eq!(outcome.code, Some(0), "{}{}", sandbox.read(file), outcome.err);
    let rows_of = |name: &String| {
        let plain = |fact: &str| fact[name.len()..fact.len() - 1].replace(|c| "()[]$'\" ".contains(c), "") + "\n";
        sorted_lines(&sandbox.read(&format!("{name}-{file}")).to_lowercase().lines().map(plain).collect::<String>())
    };
    relations.iter().map(rows_of).collect()
}

fn words(text: &str) -> Vec<String> {
    text.split_whitespace().map(str::to_owned).collect()
}

fn converted(ending: &str, text: &str, options: &[&str]) -> Outcome {
    let file = format!("p.{ending}");
    Sandbox::with(&[(&file, text)]).feed(&[&["convert", &file], options].concat(), "")
}

/// Converts to each dialect and, where that is possible, back. Returns the endings of the dialects that took it.
/// A `-c` keeps the program's own dialect from simply copying the text.
fn round_trips(ending: &str, text: &str, relations: &str) -> String {
    let file = format!("p.{ending}");
    let (sandbox, relations) = (Sandbox::with(&[(&file, text), ("sale.facts", "")]), words(relations));
    let expected = rows(&sandbox, &file, &relations, "");
    assert!(expected.iter().any(|rows| !rows.is_empty()), "{text}");
    let takes = |&to: &usize| {
        let there = match try_convert(&sandbox, &file, to, &["-c", "unused=1"]) {
            Ok(there) => there,
            Err(refusal) => {
                refusal.fails(1, &["error: cannot ", &format!("{file}:")]);
                return false;
            }
        };
        assert_eq!(rows(&sandbox, &there, &relations, ""), expected, "{}", sandbox.read(&there));
        let home = DIALECTS.iter().position(|dialect| dialect.1 == ending).unwrap();
        if let Ok(back) = try_convert(&sandbox, &there, home, &[]) {
            assert_eq!(rows(&sandbox, &back, &relations, ""), expected, "{}", sandbox.read(&back));
        }
        true
    };
    (0..3).filter(takes).map(|to| DIALECTS[to].1).collect::<Vec<_>>().join(" ")
}

fn in_repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..").join(path)
}

#[test]
fn the_corpus() {
    for (case, relations, able) in [
        ("souffle/aggregates-and-wildcards.dl", "r", "dl lp P"),
        ("souffle/aggregates-count-matches.dl", "result dearest", "dl lp P"),
        ("souffle/aggregates-over-nothing.dl", "n total lowest", "dl lp P"),
        ("souffle/aggregates-scopes.dl", "size best shadowed above siblings strongest compared average", "dl"),
        ("souffle/aggregates-witnesses.dl", "r", "dl"),
        ("souffle/arithmetic.dl", "r s f step", "dl P"),
        ("souffle/equalities-in-any-order.dl", "o", "dl lp P"),
        ("souffle/equivalence-relation.dl", "same group", "dl lp P"),
        ("souffle/guard-before-division.dl", "d", "dl lp P"),
        ("souffle/inline-relations.dl", "r", "dl lp P"),
        ("souffle/records-and-variants.dl", "list shape area", "dl lp P"),
        ("clingo/arithmetic.lp", "m q r p a t less back", "lp P"),
        ("clingo/negation-on-computed-value.lp", "ok untagged", "dl lp P"),
        ("clingo/sum-is-over-a-set.lp", "by_price by_item", "dl lp P"),
        ("clingo/empty-min.lp", "low twice high", "lp"),
        ("xsb/closure-on-a-cycle.P", "path", "dl lp P"),
        ("xsb/subsumptive-same-generation.P", "sg", "dl lp P"),
    ] {
        let text = std::fs::read_to_string(in_repository("crates/tercet/tests/corpus").join(case)).unwrap();
        assert_eq!(round_trips(case.rsplit('.').next().unwrap(), &text, relations), able, "{case}");
    }
}

#[test]
fn all_of_souffle_is_printed_again() {
    for entry in std::fs::read_dir(in_repository("crates/tercet/tests/corpus/souffle")).unwrap() {
        let case = entry.unwrap().path();
        if case.with_extension("dl") == case && case.with_extension("expected").exists() {
            let (sandbox, case) = (Sandbox::with(&[]), case.to_str().unwrap());
            let printed = sandbox.feed(&["convert", case, "-c", "unused=1"], "");
            if case.ends_with("text-operations.dl") || case.ends_with("types-and-records.dl") {
                printed.fails(1, &["cannot rewrite a program with", "ord("]);
                continue;
            }
            keep(&printed.out, "dl");
            sandbox.write("p.dl", printed.ok());
            let run = |file| sandbox.feed(&["run", file, "-D", "out", "--sort"], "").ok();
            // The branches of a component's type lose the dots in their names.
            let text = |file: &Path| std::fs::read_to_string(file).unwrap().replace('.', "_");
            let results = || {
                let files = std::fs::read_dir(sandbox.path("out")).unwrap().map(|file| file.unwrap().path());
                let mut results: Vec<_> = files.map(|file| (text(&file), file)).collect();
                std::fs::remove_dir_all(sandbox.path("out")).unwrap();
                results.sort();
                results
            };
            let [before, after] = [case, "p.dl"].map(|file| (run(file), results()).1);
            assert_eq!(before, after, "{}", sandbox.read("p.dl"));
        }
    }
}

#[test]
fn arithmetic_keeps_its_meaning() {
    let numbers = "n(-7). n(-2). n(0). n(3). n(6).";
    let prolog = ":- table r/6, s/4. r(A,B,C,D,E,F) :- n(A), n(B), B =\\= 0, C is A // B, D is A rem B, E is A div B, \
        F is A mod B. s(A,B,C,D) :- n(A), B is abs(A - 1) * -2, C is xor(A,5) /\\ \\ 2, D is A ^ 2 - (1 - A), \\+ A > 3.";
    assert_eq!(round_trips("P", &format!("{prolog} {numbers}"), "r s"), "dl lp P");
    let clingo = "r(A,B,A/B,A\\(B-3)) :- n(A), n(B). s(A) :- n(A), n(B), 6/A > B/(A+2), not n(12/A). \
        t(X,2**X,-X) :- n(2*X+1;X). u(A,A..3) :- n(A).";
    assert_eq!(round_trips("lp", &format!("{clingo} {numbers}"), "r s t u"), "dl lp P");
    let mixed = "n(a). n(f(1)). r(X+1) :- n(X). s(X) :- n(X), X = 1..5. t(S) :- S = #sum { X : n(X) }.";
    assert_eq!(round_trips("lp", &format!("{mixed} {numbers}"), "r s t"), "lp P");
    let ranges = ".decl n(x:number) .decl r(k:number, a:number, b:number, x:number) .output r
        r(0, a, b, range(a, b)), r(1, a, b, range(a, b, 1)), r(2, a, b, range(a, b, 4)) :- n(a), n(b).
        r(3, a, b, x) :- n(a), n(b), x = range(a, b, -3). r(4, a, 0, x) :- n(a), x = range(a, 1, -1).";
    assert_eq!(round_trips("dl", &format!("{ranges} {numbers}"), "r"), "dl lp P");
}

#[test]
fn aggregates_keep_their_sets() {
    let clingo = "c(pen,5). c(cup,5). c(ink,-2). d(pen,7). k(pen). k(hat). w(4). w(9).
        a(N) :- N = #count { P : c(_,P) }.
        b(I,S) :- k(I), S = #sum { P : c(I,P) ; P : d(I,P) ; 5 : w(_) }.
        e(W,S) :- w(W), S = #sum+ { P : c(I,P), P < W }.
        f(I,M) :- k(I), M = #min { P : c(I,P) ; P : d(I,P) }, M != #sup.
        g(W) :- w(W), not #sum { W,I : k(I) } > 10, 1 < #count { I : c(I,_) } < W, #max { P : c(_,P) } > W.
        h(I) :- k(I), not c(I,_), not q(f(_),I). q(f(1),pen).
        i(I) :- M = #max { P : c(_,P) }, c(I,M). j(X) :- w(X), X = #sum { Y : w(Y), Y <= X }.";
    assert_eq!(round_trips("lp", clingo, "a b e f g h i j"), "dl lp P");
    let nested =
        ".decl s(t:symbol, p:number) .decl r(t:symbol, n:number) .output r s(\"A\", 1). s(\"A\", 4). s(\"b\", 2).
        r(t, n) :- s(t, least), n = count : { s(u, _), least < sum p : s(u, p) }, t < \"c\".";
    assert_eq!(round_trips("dl", nested, "r"), "dl lp P");
}

#[test]
fn a_recursion_that_takes_terms_apart_still_ends() {
    assert_eq!(round_trips("lp", "p(f(f(g(1)))). p(X) :- p(f(X)).", "p"), "dl lp P");
}

#[test]
fn souffle_gets_no_cycle_of_equalities() {
    let souffle = converted("lp", "v(3). o(C) :- v(A), B = A, C = B + 1, B = C - 1.", &["--to", "souffle"]).ok();
    assert!(souffle.contains("o(C) :- v(A), B = A, C = B + 1, B - (C - 1) = 0."), "{souffle}");
}

#[test]
fn names_become_legal_without_clashes() {
    let souffle = ".decl Edge, edge, write, table(x:symbol, X:symbol) .decl not() .output write, not
        Edge(\"A b\", \"mod\"). edge(\"not\", \"a\"). not().
        write(x, X) :- Edge(x, X). table(x, X) :- edge(x, X), X != \"mod\".";
    let xsb = converted("dl", souffle, &["--to", "xsb"]).ok();
    for line in ["% Edge/2 is called edge_2 here.", "edge_2('A b',(mod)).", "write_(X2,X) :- edge_2(X2,X).", "not_."] {
        assert!(xsb.lines().any(|other| other == line), "no `{line}` in:\n{xsb}");
    }
    let clingo = converted("dl", souffle, &["--to", "clingo"]).ok();
    assert!(clingo.contains("edge(\"not\",a).") && clingo.contains("#show not_/0."), "{clingo}");
    let souffle = converted("lp", "count(X') :- p(X'), p(X',_). p(1).", &["--to", "souffle"]).ok();
    assert!(souffle.contains("count_(X_) :- p(X_), p_2(X_, _).") && souffle.contains(".input p_2"), "{souffle}");
}

#[test]
fn what_cannot_be_said_is_refused_by_name() {
    let decl = ".decl p, q(x:number) .output p\n";
    for (ending, text, to, parts) in [
        ("lp", "q(1).\n{ p(X) } :- q(X).", "xsb", ["a choice rule to XSB", "only clingo"]),
        ("lp", "n(N) :- N = #count { X : q(X) }.\n:- n(0).", "souffle", ["a constraint", "only clingo"]),
        ("lp", "q.\np :- not r. r :- not p.", "xsb", ["recursion through negation", "only clingo"]),
        ("lp", "q(1).\nq(N) :- N = #count { X : q(X) }.", "xsb", ["recursion through an aggregate", "only clingo"]),
        ("lp", "q(1).\np(M) :- M = #min { X : q(X) }.", "souffle", ["`#min`", "!= #sup"]),
        ("lp", "q(a).\np(\"a\") :- q(_).", "xsb", ["between `a` and `\"a\"`", "only clingo"]),
        ("lp", "q(a). q(\"B\").\np(X) :- q(X), X < b.", "xsb", ["order between symbols and strings", "only clingo"]),
        ("lp", "q(1). p(a).\np(X) :- q(X).", "souffle", ["both numbers and text", "clingo and XSB"]),
        ("lp", "q(1).\n#show X : q(X).", "xsb", ["`#show` of a term", "only clingo"]),
        ("P", ":- table p/1.\np(X) :- q(X), !.", "clingo", ["convert the cut to clingo", "only XSB"]),
        ("P", ":- table p/1.\np(X) :- member(X,[1]).", "clingo", ["library predicate `member/2`", "only XSB"]),
        ("P", ":- table p/1.\np(X) :- q(X,Y), tnot(p(Y)).", "clingo", ["recursion through negation", "only XSB"]),
        ("P", "q(1).\np(Y) :- q(X), Y is X / 2.", "souffle", ["floating-point `/`", "only XSB"]),
        ("P", "q(1).\np(Y) :- q(X), Y is max(X,2).", "clingo", ["`max`", "XSB and Soufflé"]),
        ("dl", &format!("{decl}p(3000000000 + x) :- q(x)."), "xsb", ["more than 32 bits", "only Soufflé"]),
        ("dl", &format!("{decl}p(strlen(to_string(x))) :- q(x)."), "xsb", ["`strlen`", "only Soufflé"]),
        ("dl", &format!("{decl}p(autoinc()) :- q(_)."), "clingo", ["`autoinc`", "only Soufflé"]),
        ("dl", &format!("{decl}p(x) <= p(y) :- x < y."), "clingo", ["subsumption", "only Soufflé"]),
        ("dl", &format!("{decl}p(x) :- q(y)."), "clingo", ["unsafe variable", "`x`"]),
    ] {
        let outcome = converted(ending, text, &["--to", to]);
        outcome.fails(1, &[parts[0], parts[1], &format!("p.{ending}:2:")]);
        assert_eq!(outcome.out, "");
    }
}

#[test]
fn a_query_names_its_answers() {
    let asked = |goal| converted("P", "path(X,Y) :- edge(X,Y).", &["--to", "clingo", "-q", goal]);
    assert!(asked("path(1,Y)").ok().contains("#show path/2.\n"));
    assert!(asked("edge(1,Y)").ok().ends_with("#show edge_answer/2.\n\nedge_answer(1,Y) :- edge(1,Y).\n"));
    asked("paht(1,Y)").fails(1, &["no predicate `paht/2`", "did you mean `path`?"]);
}

#[test]
fn differences_at_the_edges_are_told() {
    let outcome =
        converted("P", ":- table p/1.\np(Y) :- q(X), Y is 1 + 6 // X.\nmain :- p(X), write(X).", &["--to", "clingo"]);
    outcome.fails(0, &["fit in 32 bits", "division by zero", "`main/0` is left out"]);
    assert_eq!(outcome.out, "#defined q/1.\n#show p/1.\n\np(Y) :- q(X), Y = 1 + 6 / X.\n");
}

#[test]
fn the_other_statements_stay_as_written() {
    let around =
        |rule: &str| format!("% tours\n{{ e(X,Y) }} :- r(X,Y).\np(X,Y) :- e(X,Y).\n{rule} % step\n:- p(X,X).\n");
    let turned = converted("lp", &around("p(A,B) :- p(A,C),\n  p(C,B)."), &["--recursion", "left"]).ok();
    assert_eq!(turned, around("p(X,Y) :- p(X,Z), e(Z,Y)."));
    let turned =
        converted("P", "p(X,Y) :- ( e(X,Y) ; e(X,Z), p(Z,Y) ).\nfirst(X) :- p(X,_), !.", &["--recursion", "left"]);
    turned.fails(0, &["`p` is now tabled"]);
    assert_eq!(turned.out, ":- table p/2.\np(X,Y) :- e(X,Y).\np(X,Y) :- p(X,Z1), e(Z1,Y).\nfirst(X) :- p(X,_), !.\n");
    let with_facts = "p(1,2). e(2,3). p(X,Y) :- e(X,Y). p(X,Y) :- p(X,Z), p(Z,Y).";
    let sandbox = Sandbox::with(&[("p.lp", with_facts), ("more.lp", "e(0,1).")]);
    let turned = convert(&sandbox, "p.lp", 1, &["more.lp", "--recursion", "right"]);
    let model = |files: &str| sorted_lines(&sandbox.tercet(&format!("run {files} --count")).ok());
    assert_eq!(model(&turned), model("p.lp more.lp"));
}

#[test]
fn a_recursion_that_cannot_be_turned_is_explained() {
    for (ending, text, why) in [
        ("lp", "p(X,Y) :- s(X,Y).\np(X,Y) :- p(X,Z), e(Z,Y).\n", "steps by something other than its base rules"),
        ("lp", "p(X,Y) :- e(X,Y).\np(X,Y) :- p(X,Z), e(Z,Y).\n{ p(1,2) }.\n", "more than Datalog rules"),
        ("lp", "p(Y) :- p(X), e(X,Y).\n", "not a closure"),
        ("P", ":- dynamic p/2.\np(X,Y) :- e(X,Y).\np(X,Y) :- p(X,Z), e(Z,Y).\n", "it is dynamic"),
        ("P", "e(X,Y) :- Y is X + 1.\np(X,Y) :- e(X,Y).\np(X,Y) :- p(X,Z), e(Z,Y).\n", "order of its calls"),
    ] {
        let outcome = converted(ending, text, &["--recursion", "right"]);
        outcome.fails(0, &["`p` is not given right recursion", why]);
        assert_eq!(outcome.out, text);
    }
}

const EDGES: &str = "1\t2\n2\t3\n3\t1\n3\t4\n5\t4\n5\t6\n6\t7\n6\t8\n5\t7\n";

#[test]
fn the_closure_workloads() {
    let (sandbox, path, edges) = (Sandbox::with(&[("edge.facts", EDGES)]), words("path"), "-i edge=edge.facts");
    for (turn, (form, (_, ending))) in FORMS.iter().flat_map(|form| DIALECTS.map(|it| (form, it))).enumerate() {
        let file = format!("{form}.{ending}");
        sandbox.write(&file, std::fs::read(in_repository("benchmarks/workloads").join(&file)).unwrap());
        let expected = rows(&sandbox, &file, &path, edges);
        assert_eq!(expected[0].len(), 18);
        for to in 0..3 {
            for (form, body) in
                FORMS.into_iter().zip(["path(X,Z),edge(Z,Y)", "edge(X,Z),path(Z,Y)", "path(X,Z),path(Z,Y)"])
            {
                let turned = convert(&sandbox, &file, to, &["--recursion", form]);
                assert!(sandbox.read(&turned).replace(' ', "").contains(body), "{}", sandbox.read(&turned));
                assert_eq!(rows(&sandbox, &turned, &path, edges), expected);
                assert_eq!(sandbox.read(&turned).contains("printPath."), (ending, to) == ("P", 2));
            }
            let (goal, answers) = [("path(5,Y)", 4), ("path(X,7)", 2), ("path(1,4)", 1)][(turn / 3 + to) % 3];
            let asked = convert(&sandbox, &file, to, &["-q", goal]);
            assert_eq!(
                rows(&sandbox, &asked, &path, &format!("{edges} -m semi-naive --stats-json s"))[0].len(),
                answers
            );
            let sizes = sandbox.json("s")["relations"].as_object().unwrap().clone();
            assert!(sizes.values().all(|size| size.as_u64() < Some(10)), "{sizes:?}");
        }
    }
}

#[test]
fn the_other_workloads() {
    let sandbox = Sandbox::with(&[("e.tsv", EDGES)]);
    for (name, inputs, outputs) in [
        ("alias", "Assign Dereference", "ValueFlow ValueAlias MemoryAlias"),
        ("hops", "edge", "near one_way audience triangle"),
        ("reach", "edge", "reach"),
        ("same-generation", "edge", "peer"),
        ("triangles", "edge", "triangle"),
    ] {
        let file = format!("{name}.dl");
        sandbox.write(&file, std::fs::read(in_repository("benchmarks/workloads").join(&file)).unwrap());
        let run = |file: &str, case: fn(&str) -> String| {
            let named = |names| words(names).iter().map(|name| case(&name[..1]) + &name[1..]).collect::<Vec<_>>();
            let inputs: String = named(inputs).iter().map(|input| format!(" -i {input}=e.tsv")).collect();
            rows(&sandbox, file, &named(outputs), &inputs)
        };
        for to in 1..3 {
            assert_eq!(run(&convert(&sandbox, &file, to, &[]), str::to_lowercase), run(&file, str::to_owned), "{name}");
        }
    }
}

/// Holds each conversion against the reference evaluator, whole and for a query that binds one column.
fn check_random(generate: fn(&mut Random) -> program::Program) {
    for seed in 0..std::env::var("TERCET_RANDOM_CASES").map_or(18, |cases| cases.parse().unwrap()) {
        let (mut random, turn) = (Random(seed), seed as usize);
        let program = generate(&mut random);
        let ending = if program.counts() { "dl" } else { DIALECTS[turn % 3].1 };
        let names: Vec<String> = (0..program.arities.len()).map(|relation| format!("r{relation}")).collect();
        let outputs = if ending == "dl" { format!(".output {}\n", names.join(", ")) } else { String::new() };
        let file = format!("p.{ending}");
        let sandbox = Sandbox::with(&[(&file, &(program.text(ending, turn / 3) + &outputs))]);
        let lines = |facts: &program::Facts| {
            let line = |fact: &Vec<i64>| fact.iter().map(i64::to_string).collect::<Vec<_>>().join(",") + "\n";
            sorted_lines(&facts.iter().map(line).collect::<String>())
        };
        let meaning = program.meaning();
        // A relation with neither facts nor rules becomes an input, which Soufflé wants a file for.
        names.iter().for_each(|name| sandbox.write(&format!("{name}.facts"), ""));
        for to in 0..3 {
            let whole = convert(&sandbox, &file, to, &["--recursion", FORMS[random.below(3)]]);
            let expected: Vec<_> = meaning.iter().map(lines).collect();
            assert_eq!(rows(&sandbox, &whole, &names, ""), expected, "seed {seed}:\n{}", sandbox.read(&whole));
            let asked = meaning.len() - 1 - random.below(2);
            let Some(fact) = meaning[asked].last().filter(|fact| !fact.is_empty()) else { continue };
            let column = random.below(fact.len());
            let arguments = (0..fact.len()).map(|at| if at == column { fact[at].to_string() } else { "_".to_owned() });
            let goal = format!("r{asked}({})", arguments.collect::<Vec<_>>().join(","));
            let part = convert(&sandbox, &file, to, &["-q", &goal]);
            let answers = meaning[asked].iter().filter(|other| other[column] == fact[column]).cloned().collect();
            let found = rows(&sandbox, &part, &names[asked..=asked], "");
            assert_eq!(found, [lines(&answers)], "seed {seed}, {goal}:\n{}", sandbox.read(&part));
        }
    }
}

#[test]
fn random_programs() {
    check_random(Random::any_program);
}

#[test]
fn random_closures() {
    check_random(Random::closure_program);
}
