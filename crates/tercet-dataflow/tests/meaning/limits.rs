//! Runs that are long, endless, or beyond this method.

use crate::loaded::{Facts, Loaded};
use std::time::{Duration, Instant};
use tercet_dataflow::Edit;
use tercet_model::{Diagnostic, Kind, Stop, StopReason, Value};
use tercet_syntax::Dialect::Souffle;

/// Stops a run as soon as its notes name what is growing.
fn stopped<T>(stop: &Stop, run: impl FnOnce() -> Result<T, Diagnostic>) -> String {
    let watcher = stop.clone();
    std::thread::spawn(move || {
        let started = Instant::now();
        while watcher.notes().growing.is_none() && started.elapsed() < Duration::from_secs(5) {
            watcher.ask_for_notes();
            std::thread::sleep(Duration::from_millis(20));
        }
        watcher.request(StopReason::Time);
    });
    assert_eq!(run().err().unwrap().kind(), Kind::Limit);
    stop.notes().growing.clone().unwrap()
}

#[test]
fn a_stop_is_heeded_in_a_recursion_and_within_one_operator() {
    for rules in [
        "n(0). n(x + 1) :- n(x).",
        "n(7 % x) :- x = range(1, 1000000000000000).",
        ".decl m(x:number) inline m(x) :- x = range(0, 300). n(0) :- m(a), m(b), m(c), m(d), m(e), a + b + c + d > e.",
    ] {
        let loaded = Loaded::new(Souffle, &format!(".decl n(x:number) {rules}"));
        assert!(stopped(&loaded.stop, || loaded.dataflow(2, None)).contains("` was"), "{rules}");
    }
}

#[test]
fn a_commit_that_never_ends_leaves_the_state_good() {
    let rules = ".decl seed, n(x:number) n(x) :- seed(x). n(x + 1) :- n(x), x > 9. n(10 / x) :- n(x), x < 1. seed(1).";
    let mut live = Loaded::new(Souffle, rules).live(2);
    let relation = live.loaded.relation("seed");
    let seed = |number| Edit { relation, values: vec![Value::small(number).unwrap()], present: true };
    let facts = |facts: &[&str]| facts.iter().map(|&fact| fact.to_owned()).collect::<Facts>();

    assert_eq!(live.commit(&[seed(0), seed(10)]).unwrap_err().message(), "division by zero");
    assert_eq!(live.commit(&[seed(2)]).unwrap(), (facts(&["n(2)", "seed(2)"]), facts(&[])));
    assert!(stopped(&live.loaded.stop.clone(), || live.commit(&[seed(10)])).starts_with("`n` was"));
    live.loaded.stop = Stop::default();
    assert_eq!(live.commit(&[Edit { present: false, ..seed(1) }]).unwrap(), (facts(&[]), facts(&["n(1)", "seed(1)"])));
    assert_eq!(live.facts(), facts(&["n(2)", "seed(2)"]));
}

#[test]
fn rounds_are_counted_past_sixteen_bits() {
    let rules = ".decl n(x:number) n(0). n(x + 1) :- n(x), x < 70000.";
    assert_eq!(Loaded::new(Souffle, rules).dataflow(1, None).unwrap().len(), 70_001);
}

#[test]
fn a_count_of_derivations_never_wraps_around() {
    let rules = format!(".decl n(x:number) .decl a() n(x) :- x = range(0, 256). a() :- {}.", ["n(_)"; 8].join(", "));
    assert_eq!(Loaded::new(Souffle, &rules).dataflow(2, None).unwrap_err().kind(), Kind::Limit);
}

#[test]
fn what_depends_on_the_order_of_derivation_is_refused_by_name() {
    for (rules, feature) in [
        (".decl a(x:number) a(autoinc()).", "`autoinc`"),
        (".decl a(x:number, y:number) choice-domain x a(1, 2).", "`choice-domain`"),
        (".decl a(x:number) .limitsize a(n=3) a(1).", "`.limitsize`"),
        (".decl a(x:number) .decl b(s:symbol) a(1). b(as(x, symbol)) :- a(x).", "`as` from a number"),
    ] {
        let error = Loaded::new(Souffle, rules).dataflow(1, None).unwrap_err();
        assert!(error.message().contains(feature) && error.span().is_some(), "{error:?}");
    }
}
