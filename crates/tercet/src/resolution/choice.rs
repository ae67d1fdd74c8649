//! Whether `auto` may leave a Prolog program to the fact-driven engine.

use crate::job::Job;
use tercet_model::clause::Operators;
use tercet_model::{Expr, Literal, Op, Program, Query, RelationId, Rule};
use tercet_plan::{Dependencies, Stratum, closure};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Choice {
    Resolution,
    FactDriven,
    /// Fact-driven, unless an operation fails: resolution may never reach that instance, or may make sense of it.
    FactDrivenFirst,
}

pub fn choose(job: &Job<'_>) -> Choice {
    let (program, wanted) = (&job.program, job.wanted());
    // Only tabled predicates are sets; the others have an order and duplicates.
    let is_tabled = |&relation: &RelationId| program.outputs.iter().any(|output| output.relation() == relation);
    let runs_goals = job.request.output.goal.is_some() || program.clauses.has_goals();
    if runs_goals || has_own_operators(program) || !wanted.iter().all(is_tabled) {
        return Choice::Resolution;
    }
    let Ok(strata) = Dependencies::of(program).strata(program, &wanted) else { return Choice::Resolution };
    let narrow = |query: &Query| is_bound(query) && !is_closure(query.atom.relation, program, &strata);
    if !strata.iter().all(|stratum| is_finite_datalog(stratum, program)) || job.query.as_ref().is_some_and(narrow) {
        return Choice::Resolution;
    }
    let mut rules = strata.iter().flat_map(|stratum| &stratum.rules).map(|&rule| &program.rules[rule]);
    let computes = |rule| compared(rule).any(|side| matches!(side, Expr::Apply(..)));
    if rules.any(computes) { Choice::FactDrivenFirst } else { Choice::FactDriven }
}

/// Whether the program's terms are written in a way that the dialect's notation does not know.
pub fn has_own_operators(program: &Program) -> bool {
    program.clauses.primary && program.clauses.operators != Operators::standard()
}

fn is_bound(query: &Query) -> bool {
    query.atom.arguments.iter().any(|argument| !matches!(argument, Expr::Var(_) | Expr::Wildcard))
}

/// Whether the closure operator takes `relation`, which then costs little even as a whole.
fn is_closure(relation: RelationId, program: &Program, strata: &[Stratum]) -> bool {
    closure::replace(&mut program.clone(), strata).closures.iter().any(|closure| closure.relation == relation)
}

fn compared(rule: &Rule) -> impl Iterator<Item = &Expr> {
    let sides = rule.body.iter().filter_map(|literal| match literal {
        Literal::Compare(_, left, right) => Some([left, right]),
        _ => None,
    });
    sides.flatten()
}

/// Whether the rules define the stratum's relations, and no recursive one makes new values.
fn is_finite_datalog(stratum: &Stratum, program: &Program) -> bool {
    let is_defined = |&relation: &RelationId| {
        let relation = &program[relation];
        relation.beyond_datalog.is_none()
            && (relation.declared || !relation.facts.is_empty() || !stratum.rules.is_empty())
    };
    let grows = |rule: &Rule| {
        let recurs = |literal: &Literal| matches!(literal, Literal::Positive(atom) if stratum.relations.contains(&atom.relation));
        let makes = |expr: &Expr| matches!(expr, Expr::Compound(..) | Expr::Apply(Op::Arithmetic(..), _));
        rule.body.iter().any(recurs) && rule.head.arguments.iter().chain(compared(rule)).any(makes)
    };
    stratum.relations.iter().all(is_defined) && !stratum.rules.iter().any(|&rule| grows(&program.rules[rule]))
}
