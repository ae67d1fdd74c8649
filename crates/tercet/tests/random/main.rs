//! Holds every method, at one and two jobs, against a reference evaluator on seeded random programs.
//!
//! `TERCET_RANDOM_CASES` sets how many programs of each kind are tried.

#[path = "../command/mod.rs"]
mod command;
mod generate;
mod inspect;
mod program;

use command::{DATAFLOW, FACT_DRIVEN, Sandbox, sorted_lines};
use generate::Random;
use program::{Facts, Program};

fn cases() -> u64 {
    std::env::var("TERCET_RANDOM_CASES").map_or(120, |cases| cases.parse().unwrap())
}

fn lines(facts: &Facts) -> Vec<String> {
    let row = |fact: &Vec<i64>| fact.iter().map(i64::to_string).collect::<Vec<_>>().join("\t");
    sorted_lines(
        &facts.iter().map(|fact| if fact.is_empty() { "()\n".into() } else { row(fact) + "\n" }).collect::<String>(),
    )
}

fn ending(program: &Program, seed: u64) -> &'static str {
    if program.counts() { "dl" } else { ["dl", "lp", "P"][seed as usize % 3] }
}

/// Returns whether the closure operator was used.
fn check(program: &Program, seed: u64) -> bool {
    let ending = ending(program, seed);
    let (text, meaning) = (program.text(ending, seed as usize / 3), program.meaning());
    let exact: Vec<_> = program.rules().map(|rule| Some(rule.combinations(&meaning).len() as u64)).collect();
    let sandbox = Sandbox::with(&[(&format!("p.{ending}"), &text)]);
    let outputs: String = (0..meaning.len()).map(|relation| format!(" -o r{relation}={relation}.tsv")).collect();
    let mut replaced = false;
    for &method in FACT_DRIVEN.iter().chain(DATAFLOW) {
        let context = format!("seed {seed}, {method}:\n{text}");
        let written = [1, 2].map(|jobs| {
            let outcome = sandbox.tercet(&format!("run p.{ending} -m {method} -j {jobs} --stats-json s {outputs}"));
            assert_eq!(outcome.code, Some(0), "{context}{}", outcome.err);
            (0..meaning.len()).map(|relation| sandbox.read(&format!("{relation}.tsv"))).collect::<Vec<_>>()
        });
        assert_eq!(written[0], written[1], "{context}");
        for (relation, facts) in meaning.iter().enumerate() {
            assert_eq!(sorted_lines(&written[0][relation]), lines(facts), "r{relation}, {context}");
        }
        let stats = sandbox.json("s");
        let met: Vec<_> = stats["rules"].as_array().unwrap().iter().map(|rule| rule["combinations"].as_u64()).collect();
        replaced |= met.contains(&None);
        if matches!(method, "semi-naive" | "increment" | "dataflow") {
            assert_eq!(met, exact, "combinations, {context}");
        }
    }
    replaced
}

#[test]
fn programs_of_any_shape() {
    (0..cases()).for_each(|seed| _ = check(&Random(seed).any_program(), seed));
}

#[test]
fn closures_and_their_lookalikes() {
    let replaced = (0..cases()).filter(|&seed| check(&Random(seed).closure_program(), seed)).count() as u64;
    assert!(cases() / 3 < replaced && replaced < cases(), "{replaced} of {} were taken as closures", cases());
}

/// These are large enough to be shared among threads, and make new values while they are.
#[test]
fn large_runs_give_the_same_bytes_at_any_number_of_jobs() {
    let rules = r#"
        .decl e(a:number, b:number) .input e
        .decl peer, far, lone(a:number, b:number) .decl named(a:symbol, n:number) .decl three(a:number, b:number, c:number)
        peer(a, b) :- e(p, a), e(p, b), a != b.
        peer(a, b) :- e(p, a), peer(p, q), e(q, b).
        far(a, b) :- e(a, b).
        far(a, c) :- far(a, b), far(b, c), a != c.
        lone(a, b) :- far(a, b), !peer(b, a).
        three(a, b, c) :- far(a, b), e(b, c), far(c, a).
        named(cat(to_string(b), "-", to_string(a % 7)), n * 4000000000) :- lone(a, b), n = count : { e(a, _) }.
        .output peer, far, lone, named, three"#;
    let mut random = Random(1);
    let edges: String = (0..420).map(|_| format!("{}\t{}\n", random.below(260) * 37, random.below(260) * 37)).collect();
    let sandbox = Sandbox::with(&[("p.dl", rules), ("e.facts", &edges)]);
    let run = |method: &str, jobs: usize| sandbox.tercet(&format!("run p.dl -D - -m {method} -j {jobs}")).ok();
    let expected = sorted_lines(&run("naive", 1));
    assert!(expected.len() > 50_000, "{}", expected.len());
    for &method in ["auto", "semi-naive", "increment"].iter().chain(DATAFLOW) {
        let alone = run(method, 1);
        assert!(alone == run(method, 2) && alone == run(method, 5), "{method} depends on the number of jobs");
        assert!(sorted_lines(&alone) == expected, "{method} differs from naive");
    }
}
