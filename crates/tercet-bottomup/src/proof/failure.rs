//! Where a rule fails to derive a fact: the longest part of its body that can hold, and the literal after that.

use super::opened::{Binding, Condition, Opened};
use super::{Fact, Reason};
use crate::{Evaluation, Settings};
use tercet_model::{Atom, Comparison, Diagnostic, Expr, Literal, OnFault, Program, Rule, Store, Value, Var};
use tercet_plan::closure::add_like;

#[derive(Clone, Debug)]
pub struct Failure {
    pub reason: Reason,
    /// Literals that hold together, under one of the bindings for which they do.
    pub held: Vec<Condition>,
    /// The next literal, which holds under none of those bindings.
    pub obstacle: Obstacle,
}

#[derive(Clone, Debug)]
pub enum Obstacle {
    /// The head cannot be the fact.
    Head,
    Literal(Condition),
    /// The body holds, but a key or a subsumption kept the fact out.
    Displaced,
}

pub(super) fn find(
    opened: &Opened,
    goal: &Fact,
    program: &mut Program,
    evaluation: &mut Evaluation,
    store: &mut Store,
    settings: &Settings,
) -> Result<Failure, Diagnostic> {
    let rule = &opened.rule;
    let equal =
        |(argument, &value): (&Expr, &Value)| Literal::Compare(Comparison::Equal, argument.clone(), Expr::Const(value));
    let mut body: Vec<Literal> = rule.head.arguments.iter().zip(&goal.values).map(equal).collect();
    let mut bound = vec![false; rule.variables.len()];
    body.iter().for_each(|literal| _ = tercet_plan::bind(literal, &mut bound));
    let (mut left, mut taken): (Vec<usize>, Vec<usize>) = ((0..rule.body.len()).collect(), Vec::new());
    let (mut vars, mut values) = (Vec::new(), Vec::new());
    loop {
        let now: Vec<Var> = opened.vars.iter().copied().filter(|var| bound[var.index()]).collect();
        let relation = add_like(program, goal.relation, now.len());
        let head = Atom { relation, arguments: now.iter().map(|&var| Expr::Var(var)).collect(), span: rule.span };
        evaluation.run_rule(
            program,
            Rule { head, body: body.clone(), on_fault: OnFault::Drop, ..rule.clone() },
            store,
            settings,
        )?;
        let witness = evaluation.database[relation].first();
        evaluation.database.release(relation);
        let failed = if witness.is_none() { taken.pop() } else { None };
        let obstacle = match (witness, failed) {
            (None, Some(place)) if place < opened.written || !defines_head(opened, place) => {
                Obstacle::Literal(opened.condition(place, &Binding(&vars, &values)))
            }
            (None, _) => Obstacle::Head,
            (Some(witness), _) => {
                (vars, values) = (now, witness);
                if let Some(place) = take_next(rule, &mut left, &mut bound) {
                    body.push(rule.body[place].clone());
                    taken.push(place);
                    continue;
                }
                Obstacle::Displaced
            }
        };
        let held = taken
            .iter()
            .filter(|&&place| place < opened.written)
            .map(|&place| opened.condition(place, &Binding(&vars, &values)));
        return Ok(Failure { reason: opened.reason, held: held.collect(), obstacle });
    }
}

fn defines_head(opened: &Opened, place: usize) -> bool {
    matches!(&opened.rule.body[place], Literal::Compare(_, var, _) if opened.rule.head.arguments.contains(var))
}

/// Takes the first literal that can be tested, computed or joined with what is bound; or else the first atom.
fn take_next(rule: &Rule, left: &mut Vec<usize>, bound: &mut [bool]) -> Option<usize> {
    let rank = |place: usize| {
        let (literal, mut after, mut joins, mut complete) = (&rule.body[place], bound.to_vec(), false, true);
        while tercet_plan::bind(literal, &mut after) {}
        literal.each_var(&mut |var| (joins, complete) = (joins || bound[var.index()], complete && after[var.index()]));
        complete.then_some(matches!(literal, Literal::Positive(_)) && !joins)
    };
    let (_, at) = left.iter().enumerate().filter_map(|(at, &place)| Some((rank(place)?, at))).min()?;
    let place = left.remove(at);
    while tercet_plan::bind(&rule.body[place], bound) {}
    Some(place)
}
