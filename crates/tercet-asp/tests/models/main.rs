//! The grounder and the solver together, from a program's text to its answers.

mod reference;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use std::collections::BTreeSet;
use tercet_asp::{Goal, Grounding, Optimization, Outcome, Reasoning, ground, solve};
use tercet_bottomup::Settings;
use tercet_model::{Diagnostic, Kind, Output, Rows, Stop, StopReason};
use tercet_syntax::{Context, Dialect, Options};

struct Grounded {
    grounding: Grounding,
    /// The shown atoms that are certain, and the others in the order of the extents.
    facts: Vec<String>,
    uncertain: Vec<String>,
}

#[derive(Debug)]
struct Found {
    atoms: BTreeSet<String>,
    costs: Vec<i64>,
    optimal: bool,
}

fn try_ground(text: &str) -> Result<Grounded, Diagnostic> {
    let mut context = Context::default();
    let file = context.sources.add("test.lp", text);
    let mut program = Dialect::Clingo.load(&[file], &Options::default(), &mut context)?;
    let shown: Vec<_> = program.outputs.iter().map(Output::relation).collect();
    let grounding = ground(&mut program, &shown, &mut context.store, &Settings::default())?;
    let (mut facts, mut uncertain) = (Vec::new(), Vec::new());
    for (&relation, extent) in shown.iter().zip(&grounding.extents) {
        let names = |rows: &Rows| -> Vec<String> {
            let arguments = rows.iter().map(|row| row.iter().map(|&it| context.store.describe(it)).collect::<Vec<_>>());
            arguments.map(|arguments| format!("{}({})", program[relation].name, arguments.join(","))).collect()
        };
        facts.extend(names(&extent.facts));
        uncertain.extend(names(&extent.uncertain));
    }
    Ok(Grounded { grounding, facts, uncertain })
}

fn grounded(text: &str) -> Grounded {
    try_ground(text).unwrap_or_else(|error| panic!("{}\n{text}", error.message()))
}

impl Grounded {
    fn answers(&self, reasoning: Reasoning, optimization: Optimization) -> (Vec<Found>, Outcome) {
        let observed: Vec<_> = self.grounding.extents.iter().flat_map(|extent| extent.atoms.clone()).collect();
        let goal = Goal { models: Some(0), reasoning, optimization, bound: Vec::new() };
        let (mut found, mut outcome) = (Vec::new(), Outcome::default());
        solve(&self.grounding.program, &observed, &goal, &Stop::default(), &mut outcome, &mut |answer| {
            let chosen = self.uncertain.iter().zip(answer.holds).filter(|&(_, &holds)| holds).map(|(name, _)| name);
            let atoms = chosen.chain(&self.facts).cloned().collect();
            found.push(Found { atoms, costs: answer.costs.to_vec(), optimal: answer.optimal });
            Ok(())
        })
        .unwrap();
        assert!(outcome.exhausted);
        (found, outcome)
    }
}

fn mask(found: &Found) -> u32 {
    (0..reference::ATOMS).filter(|&atom| found.atoms.contains(&reference::atom_name(atom))).map(|atom| 1 << atom).sum()
}

fn sorted<T: Ord>(items: impl Iterator<Item = T>) -> Vec<T> {
    let mut items: Vec<T> = items.collect();
    items.sort();
    items
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: ProptestConfig::default().cases * 4,
        rng_seed: RngSeed::Fixed(5),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn every_kind_of_answer_agrees_with_the_definition(program in reference::program()) {
        let (text, models) = (program.to_string(), program.stable_models());
        let ground = grounded(&text);

        let (all, _) = ground.answers(Reasoning::Models, Optimization::Enumerate);
        let expected = sorted(models.iter().map(|&model| (model, program.costs(model))));
        prop_assert_eq!(sorted(all.iter().map(|found| (mask(found), found.costs.clone()))), expected, "{}", text);

        let last = |reasoning| ground.answers(reasoning, Optimization::Ignore).0.last().map(mask);
        prop_assert_eq!(last(Reasoning::Brave), models.iter().copied().reduce(|a, b| a | b), "{}", text);
        prop_assert_eq!(last(Reasoning::Cautious), models.iter().copied().reduce(|a, b| a & b), "{}", text);

        let least = models.iter().map(|&model| program.costs(model)).min();
        let (found, outcome) = ground.answers(Reasoning::Models, Optimization::AllOptimal);
        let (optimal, improving): (Vec<_>, Vec<_>) = found.into_iter().partition(|found| found.optimal);
        prop_assert!(improving.windows(2).all(|pair| pair[1].costs < pair[0].costs), "{}", text);
        prop_assert_eq!(outcome.optimum.then_some(&outcome.costs), least.as_ref(), "{}", text);
        let expected = sorted(models.iter().copied().filter(|&model| Some(program.costs(model)) == least));
        prop_assert_eq!(sorted(optimal.iter().map(mask)), expected, "{}", text);
    }
}

/// The number of models, which must be distinct, and of conflicts.
fn count(text: &str) -> (usize, u64) {
    let (found, outcome) = grounded(text).answers(Reasoning::Models, Optimization::Ignore);
    assert_eq!(found.iter().map(|found| &found.atoms).collect::<BTreeSet<_>>().len(), found.len());
    (found.len(), outcome.statistics.conflicts)
}

fn example(text: &str, n: u32) -> String {
    format!("{text} #const n = {n}. [override]")
}

#[test]
fn enumeration_survives_restarts_and_forgetting() {
    let (models, conflicts) = count(&example(include_str!("../../../../examples/asp/queens.lp"), 10));
    assert_eq!(models, 724);
    assert!(conflicts > 3000, "{conflicts} conflicts are too few to test that");
}

#[test]
fn loops_need_support_from_outside() {
    let cycles = "{ go(A,B) : edge(A,B) } = 1 :- node(A). :- node(B), not { go(A,B) } = 1.
        reached(B) :- go(1,B). :- node(A), not reached(A). #show go/2.";
    let cube = "node(0..15). edge(A,A^2**K) :- node(A), K = 0..3.";
    for step in ["reached(B) :- reached(A), go(A,B).", "reached(B) :- node(B), 1 #sum { 1,A : reached(A), go(A,B) }."] {
        // The 4-cube has 1344 Hamiltonian cycles, each in two directions.
        assert_eq!(count(&format!("{cube} {cycles} {step}")).0, 2688);
    }
}

#[test]
fn pigeons_do_not_fit() {
    assert_eq!(count("{ in(P,1..7) } = 1 :- P = 1..8. :- H = 1..7, 2 { in(P,H) }.").0, 0);
}

#[test]
fn head_cycles_express_for_all() {
    // The graphs on five numbered vertices that no colouring with two colours suits: 1024 less 376 bipartite ones.
    let text = "node(1..5). { edge(A,B) } :- node(A), node(B), A < B. colour(N,1); colour(N,2) :- node(N).
        clash :- edge(A,B), colour(A,C), colour(B,C). colour(N,1..2) :- clash, node(N). :- not clash.";
    assert_eq!(count(text).0, 648);
}

#[test]
fn the_last_tour_is_the_shortest() {
    let ground = grounded(&example(include_str!("../../../../examples/asp/salesman.lp"), 7));
    let (all, _) = ground.answers(Reasoning::Models, Optimization::Enumerate);
    let (_, outcome) = ground.answers(Reasoning::Models, Optimization::Optimum);
    assert_eq!(all.len(), 720);
    assert!(outcome.optimum);
    assert_eq!(Some(&outcome.costs), all.iter().map(|found| &found.costs).min());
}

#[test]
fn stratified_parts_stay_facts() {
    let ground = grounded(
        "edge(N,N+1) :- N = 1..30. path(A,B) :- edge(A,B). path(A,C) :- path(A,B), edge(B,C).
        size(N) :- N = #count { A,B : path(A,B) }. first(A) :- edge(A,_), A <= B : edge(B,_).
        far(B) :- first(A), path(A,B), not edge(A,B), size(465).
        lit(1). lit(B) :- edge(_,B), #count { A : lit(A), edge(A,B) } > 0.
        { pick } :- far(31), lit(31).",
    );
    assert_eq!((ground.grounding.program.rules.len(), &ground.uncertain[..]), (1, &["pick()".to_owned()][..]));
    assert_eq!(ground.facts.len(), 30 + 465 + 1 + 1 + 29 + 31);
}

#[test]
fn an_aggregate_or_implication_can_end_a_recursion() {
    for end in ["#count { Y : k(Y), Y > X } > 0", "not #max { Y : k(Y) } <= X", "Y != X : k(Y)"] {
        let ground = grounded(&format!("k(5). n(0). n(X+1) :- n(X), {end}. #show n/1."));
        assert_eq!(sorted(ground.facts.into_iter()), ["n(0)", "n(1)", "n(2)", "n(3)", "n(4)", "n(5)"]);
    }
}

#[test]
fn ground_rules_mix_with_others() {
    let text = "k(1). a :- not b, k(1). b :- not a, not k(2). { c } :- k(2). d :- not not d, a.
        r(1) :- a. r(2) :- r(3). r(X) :- r(Y), X = 2..3, X = Y+1. #show a/0. #show b/0. #show c/0. #show d/0. #show r/1.";
    let (found, _) = grounded(text).answers(Reasoning::Models, Optimization::Ignore);
    let models = sorted(found.iter().map(|found| found.atoms.iter().cloned().collect::<String>()));
    assert_eq!(models, ["a()d()r(1)r(2)r(3)", "a()r(1)r(2)r(3)", "b()"]);
    // The ground rule never applies, so the recursion never starts.
    assert_eq!(count("{ a }. n(0) :- n(1), a. n(X+1) :- n(X).").0, 2);
}

#[test]
fn sums_that_overflow_are_errors() {
    for text in [
        "p(2**62,a;2**62,b). q :- #sum { W,K : p(W,K) } > 0.",
        "{ a; b }. q :- #sum { 2**62,1 : a; -(2**62),2 : b } > 0.",
        "{ a; b }. #minimize { 2**62,1 : a; 2**62,2 : b }.",
    ] {
        let error = try_ground(text).err().unwrap();
        assert!(error.message().starts_with("integer overflow") && error.span().is_some(), "{text}");
    }
}

#[test]
fn a_stopped_search_keeps_what_it_found() {
    let (ground, stop, mut outcome) = (grounded("{ p(1..40) }."), Stop::default(), Outcome::default());
    let goal = Goal { models: Some(0), ..Goal::default() };
    let result = solve(&ground.grounding.program, &[], &goal, &stop, &mut outcome, &mut |answer| {
        if answer.number == 3 {
            stop.request(StopReason::Time);
        }
        Ok(())
    });
    assert_eq!((result.unwrap_err().kind(), outcome.models, outcome.exhausted), (Kind::Limit, 3, false));
}
