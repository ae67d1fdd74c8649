//! Holds the dataflow against the fact-driven engine: once, commit after commit, and over several processes.
//!
//! `TERCET_RANDOM_CASES` sets how many programs of each kind are tried.

mod generate;
mod limits;
mod loaded;

use generate::{DOMAIN, INPUTS, Random};
use loaded::{Facts, Loaded, on_processes};
use tercet_dataflow::Edit;
use tercet_model::{Diagnostic, Value};
use tercet_syntax::Dialect::{self, Clingo, Souffle, Xsb};

fn programs() -> impl Iterator<Item = (u64, Dialect, String)> {
    let cases = std::env::var("TERCET_RANDOM_CASES").map_or(120, |cases| cases.parse().unwrap());
    (0..cases).flat_map(|seed| [Souffle, Clingo].map(|dialect| (seed, dialect, Random(seed).program(dialect))))
}

/// A program with several faults may report any of them.
fn answers<T>(outcome: Result<T, Diagnostic>) -> Option<T> {
    outcome.inspect_err(|error| assert!(error.span().is_some(), "{error:?}")).ok()
}

#[test]
fn random_programs_mean_the_same() {
    let (mut all, mut faulty) = (0, 0);
    for (seed, dialect, text) in programs() {
        let loaded = Loaded::new(dialect, &text);
        let expected = answers(loaded.fact_driven());
        assert_eq!(answers(loaded.dataflow(1 + seed as usize % 3, None)), expected, "seed {seed}:\n{text}");
        (all, faulty) = (all + 1, faulty + usize::from(expected.is_none()));
    }
    assert!(all / 40 < faulty && faulty < all / 2, "{faulty} of {all} have a fault");
}

#[test]
fn random_commits_match_evaluation_from_scratch() {
    let (mut changed, mut refused) = (0, 0);
    for (seed, dialect, text) in programs() {
        let (mut loaded, mut random) = (Loaded::new(dialect, &text), Random(!seed));
        let Ok(mut before) = loaded.fact_driven() else { continue };
        let mut live = loaded.live(1 + seed as usize % 2);
        for _ in 0..12 {
            let mut edit = |_| {
                let relation = loaded.relation(&format!("r{}", random.below(INPUTS + 1)));
                let mut value = |_| Value::small(random.below(DOMAIN) as i64).unwrap();
                let values = (0..loaded.program[relation].arity()).map(&mut value).collect();
                Edit { relation, values, present: random.below(2) == 0 }
            };
            let edits: Vec<Edit> = (0..1 + seed % 5).map(&mut edit).collect();
            let edited = loaded.with(&edits);
            let (change, after) = (answers(live.commit(&edits)), answers(edited.fact_driven()));
            refused += usize::from(after.is_none());
            let expected = after.as_ref().map(|after| (after - &before, &before - after));
            assert_eq!(change, expected, "seed {seed}:\n{text}{edits:?}");
            if let Some(after) = after {
                changed += usize::from(after != before);
                (loaded, before) = (edited, after);
            }
            assert_eq!(live.facts(), before, "seed {seed}:\n{text}");
        }
    }
    assert!(changed > refused && refused > 0, "{changed} commits changed an output, and {refused} failed");
}

#[test]
fn random_programs_mean_the_same_on_three_processes() {
    for (seed, dialect, text) in programs().step_by(7).take(40) {
        let whole = Loaded::new(dialect, &text).dataflow(1, None).ok();
        assert_eq!(on_processes(dialect, &text, 3).ok(), whole, "seed {seed}:\n{text}");
    }
}

/// The facts of `out`, or the fault. The fact-driven engine and several processes must agree.
fn outcome(dialect: Dialect, text: &str) -> String {
    let shown = |outcome: Result<Facts, Diagnostic>| match outcome {
        Ok(facts) => Vec::from_iter(facts.iter().filter_map(|fact| fact.strip_prefix("out"))).concat(),
        Err(error) => error.message().rsplit("gave up: ").next().unwrap().to_owned(),
    };
    let loaded = Loaded::new(dialect, text);
    let found = shown(loaded.dataflow(2, None));
    assert_eq!(found, shown(loaded.fact_driven()), "{text}");
    assert_eq!(found, shown(on_processes(dialect, text, 2)), "{text}");
    found
}

#[test]
fn a_fault_counts_only_if_all_that_does_not_depend_on_it_holds() {
    let facts = ".decl p, zero, out(x:number) .decl q(x:number, y:number) p(0). p(5). zero(0). q(2, 5).
        .type Pair = [a:number, b:number] .decl none(p:Pair)";
    for (body, expected) in [
        ("y = 10 / x", "division by zero"),
        ("y = 10 / x, !zero(x)", "(2)"),
        ("y = 10 / x, !zero(y)", "division by zero"),
        ("y = 10 / x, q(y, x)", "(2)"),
        ("y = 10 / x, q(y, _)", "division by zero"),
        ("y = 10 / x, q(y, z), z < x + 1", "(2)"),
        ("y = 10 / x, 0 < count : { q(_, x) }", "(2)"),
        ("y = 10 / x, 0 < count : { q(y, _) }", "division by zero"),
        ("y = sum z / x : { q(z, _) }, !zero(x)", "(0)"),
        ("y = sum z / x : { q(z, _) }", "division by zero"),
        ("y = 10 / x, z = range(0, x), z > 3", "(2)"),
        ("y = 10 / x, z = range(0, 10 / (10 - x) - 1), z >= 0", "(2)"),
        ("u = range(0, 10 / x), y = range(0, x / (x + 1) + x), y > 3", "(4)"),
        ("u = range(0, 10 / x), y = range(0, 10 / (x + 5)), u > 0", "division by zero"),
        ("y = x, !none([10 / x, _])", "division by zero"),
        ("!zero(x), y = range(0, 1 + (5 - x) * 1000000000000)", "(0)"),
    ] {
        assert_eq!(outcome(Souffle, &format!("{facts} out(y) :- p(x), {body}.")), expected, "{body}");
    }
}

#[test]
fn each_dialect_keeps_its_own_way_with_faults() {
    assert_eq!(outcome(Clingo, "p(0;5;a). out(10/X) :- p(X)."), "(2)");
    assert_eq!(outcome(Clingo, "p(9223372036854775807). out(X+1) :- p(X)."), "integer overflow");
    let prolog = ":- table out/1. p(a). out(Y) :- p(X), Y is X + 1.";
    assert_eq!(outcome(Xsb, prolog), "an operation needs an integer, but got `a`");
}

#[test]
fn values_made_by_rules_are_joined_and_ordered_by_what_they_stand_for() {
    let rules = r#"
        .type List = [head:symbol, tail:List]
        .decl word(w:symbol, f:float) word("b", 0.5). word("a", 0.25). word("c", 0.25).
        .decl list(l:List, n:number) list(nil, 0).
        list([cat(w, "!"), l], n + 4000000000) :- list(l, n), word(w, _), n < 10000000000.
        .decl out(least:symbol, lists:number, total:float, average:float)
        out(w, n, s, m) :- list([w, l], _), list(l, 0), w < "b", n = count : { list([w, _], _) },
            s = sum f : { word(_, f) }, m = mean f * 3 : { word(_, f) }."#;
    assert_eq!(outcome(Souffle, rules), "(a!,13,1.0,1.0)");
}

#[test]
fn subsumption_keeps_the_older_of_two_tuples_that_dominate_each_other() {
    let rules = r#"
        .decl road(a:number, b:number, km:number) road(1,2,1). road(1,3,2). road(2,3,1). road(3,1,1). road(1,4,9). road(3,4,1).
        .decl out(town:number, km:number, from:number) btree_delete out(1, 0, 0).
        out(b, d + km, a) :- out(a, d, _), road(a, b, km).
        out(t, far, _) <= out(t, near, _) :- near <= far."#;
    assert_eq!(outcome(Souffle, rules), "(1,0,0)(2,1,1)(3,2,1)(4,3,3)");
}
