//! Why a fact holds, or why it does not. It all happens after an ordinary evaluation, which records nothing.
//!
//! Rules read backward find the facts that can occur in a proof of the goal. Those alone are then derived again, with
//! all strata in one semi-naive fixpoint, so that the round in which a fact appears is its least height. Last, each
//! fact on the way down takes an instance of a rule whose premises are all lower.

mod failure;
mod heights;
mod opened;

pub use failure::{Failure, Obstacle};
pub use opened::Condition;

use crate::{Evaluation, Settings, evaluate};
use opened::Opened;
use tercet_model::{Atom, Diagnostic, Expr, Literal, OnFault, Op, Program, RelationId, Rule, Store, Value, Var};
use tercet_plan::Dependencies;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Fact {
    pub relation: RelationId,
    pub values: Vec<Value>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reason {
    Given,
    /// A place in [`Program::rules`].
    Rule(usize),
    /// The relation is reflexive, symmetric and transitive.
    Equivalence(RelationId),
}

#[derive(Clone, Debug)]
pub enum Premise {
    /// A place among the steps of the proof.
    Step(usize),
    Condition(Condition),
}

#[derive(Clone, Debug)]
pub struct Step {
    pub fact: Fact,
    /// Zero for a given fact, and otherwise one more than that of its highest premise.
    pub height: u32,
    pub reason: Reason,
    /// In the order of the rule's body.
    pub premises: Vec<Premise>,
}

#[derive(Clone, Debug)]
pub enum Verdict {
    /// The first step is the goal. Each fact has one step, however often it is used.
    Proof(Vec<Step>),
    /// How far each rule for the goal's relation gets.
    Failures(Vec<Failure>),
}

/// Explains a fact of a safe, stratified program.
pub fn why(program: &mut Program, goal: &Fact, store: &mut Store, settings: &Settings) -> Result<Verdict, Diagnostic> {
    let dependencies = Dependencies::of(program);
    let needed = dependencies.needed(&[goal.relation]);
    let mut is_needed = vec![false; program.relations.len()];
    needed.iter().for_each(|relation| is_needed[relation.index()] = true);
    let mut rules = Vec::new();
    for (place, rule) in program.rules.iter().enumerate().filter(|(_, rule)| is_needed[rule.head.relation.index()]) {
        if rule.uses(Op::Counter) {
            return Err(Diagnostic::fault("a rule with a counter cannot be retraced: it gives new values each time")
                .at(rule.span));
        }
        rules.push(Opened::new(rule, Reason::Rule(place)));
    }
    for &relation in needed.iter().filter(|&&relation| program[relation].equivalence) {
        rules.extend(
            equivalence_rules(program, relation).iter().map(|rule| Opened::new(rule, Reason::Equivalence(relation))),
        );
    }
    let mut tracing = heights::Tracing::prepare(program, &needed, &rules, goal);
    let mut evaluation = evaluate(program, &[&needed[..], &tracing.wanted()].concat(), store, settings)?;
    if evaluation.contains(goal.relation, &goal.values) {
        return tracing.prove(program, &mut evaluation, store, settings).map(Verdict::Proof);
    }
    let own = rules.iter().filter(|rule| rule.rule.head.relation == goal.relation);
    own.map(|rule| failure::find(rule, goal, program, &mut evaluation, store, settings))
        .collect::<Result<_, _>>()
        .map(Verdict::Failures)
}

fn equivalence_rules(program: &Program, relation: RelationId) -> Vec<Rule> {
    let span = program[relation].span;
    let atom = |[a, b]: [u32; 2]| Atom { relation, arguments: vec![Expr::Var(Var(a)), Expr::Var(Var(b))], span };
    let rule = |head, body: &[[u32; 2]]| Rule {
        head: atom(head),
        body: body.iter().map(|&pair| Literal::Positive(atom(pair))).collect(),
        variables: ["x", "y", "z"].map(String::from)[..body.len() + 1].to_vec(),
        on_fault: OnFault::Drop,
        span,
    };
    vec![rule([0, 0], &[[0, 1]]), rule([1, 1], &[[0, 1]]), rule([1, 0], &[[0, 1]]), rule([0, 2], &[[0, 1], [1, 2]])]
}

impl Evaluation {
    /// Whether a wanted relation has the tuple.
    pub fn contains(&self, relation: RelationId, tuple: &[Value]) -> bool {
        let stored = &self.database[relation].full;
        let mut key = if tuple.is_empty() { vec![Value::ZERO] } else { tuple.to_vec() };
        let value = key.remove(stored.set_column());
        stored.primary().get(&key).is_some_and(|set| set.contains(value))
    }
}
