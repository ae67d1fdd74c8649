//! Finds the Datalog in a program: clingo's aggregates become rules, and what is left beyond Datalog is marked.

use super::gather::{components, gather};
use super::reserved::is_provided;
use super::{Printed, Route, construct, derived};
use crate::Dialect;
use tercet_model::ops::{Arithmetic, Domain};
use tercet_model::search::{Function, Head, SetAggregate, Sign, Statement};
use tercet_model::{Aggregate, Comparison, Diagnostic, Expr, Fold, Literal, OnFault, Op, Program, Rule, Span, Value};

/// Fails on a construct beyond Datalog that bears on every result. One that bears only on some relation is left in
/// its [`beyond_datalog`](tercet_model::Relation::beyond_datalog).
pub fn restate(program: &mut Program, route: Route) -> Printed<()> {
    find_datalog(program, route.from).map_err(|(construct, span)| route.refuse(construct, span, &[]))
}

/// Makes rules of a clingo program whose statements need search for their aggregates alone, so that the fact-driven
/// methods can run it. An error leaves the program half done.
pub fn restate_for_evaluation(program: &mut Program) -> Result<(), Diagnostic> {
    let aggregates = program.search.statements.iter_mut().flat_map(|statement| &mut statement.aggregates);
    for sum in aggregates.filter(|it| matches!(it.function, Function::Sum | Function::SumPositive)) {
        // A tuple whose weight is no integer does not count, and neither does one whose operation fails.
        for weight in sum.elements.iter_mut().filter_map(|element| element.tuple.first_mut()) {
            *weight = Expr::Apply(Op::Arithmetic(Arithmetic::Identity, Domain::Checked), vec![weight.clone()]);
        }
    }
    find_datalog(program, Dialect::Clingo)
        .map_err(|(construct, span)| Diagnostic::fault(format!("{construct} is beyond Datalog")).at(span))
}

/// A construct that no rule has, and its place.
type Beyond = (String, Span);

fn find_datalog(program: &mut Program, dialect: Dialect) -> Result<(), Beyond> {
    match dialect {
        Dialect::Souffle => return Ok(()),
        Dialect::Clingo => restate_statements(program).map_err(|(construct, span)| (construct.to_owned(), span))?,
        Dialect::Xsb => mark_library(program),
    }
    let component = components(program);
    let mut cycles = Vec::new();
    for rule in &program.rules {
        let head = rule.head.relation;
        for literal in &rule.body {
            let through = if matches!(literal, Literal::Negative(_)) { "negation" } else { "an aggregate" };
            literal.each_atom(&mut |atom, positive| {
                if !positive && component[atom.relation.index()] == component[head.index()] {
                    cycles.push((head, Diagnostic::fault(format!("recursion through {through}")).at(rule.span)));
                }
            });
        }
    }
    for (head, cycle) in cycles {
        let mark = match dialect {
            Dialect::Clingo => &mut program.beyond_datalog,
            _ => &mut program[head].beyond_datalog,
        };
        mark.get_or_insert(cycle);
    }
    match &program.beyond_datalog {
        Some(beyond) => Err((construct(beyond).to_owned(), beyond.span().unwrap_or_default())),
        None => Ok(()),
    }
}

fn mark_library(program: &mut Program) {
    let derived = derived(program);
    for (relation, has_rules) in program.relations.iter_mut().zip(derived) {
        let (name, arity) = (&relation.name, relation.arity());
        if !has_rules && !relation.declared && relation.facts.is_empty() && is_provided(name, arity) {
            let call = Diagnostic::fault(format!("the library predicate `{name}/{arity}`")).at(relation.span);
            relation.beyond_datalog.get_or_insert(call);
        }
    }
}

fn restate_statements(program: &mut Program) -> Result<(), (&'static str, Span)> {
    if let Some(negated) = program.relations.iter().find(|relation| relation.name.starts_with('-')) {
        return Err(("classical negation", negated.span));
    }
    let component = components(program);
    for statement in std::mem::take(&mut program.search.statements) {
        let span = statement.span;
        let rule = as_rule(statement, &component, program).map_err(|construct| (construct, span))?;
        program.rules.push(rule);
    }
    if let Some(costs) = program.search.costs {
        return Err(("optimization", program[costs].span));
    }
    program.beyond_datalog = None;
    program.relations.iter_mut().for_each(|relation| relation.beyond_datalog = None);
    Ok(())
}

/// The error is the construct that no rule has.
fn as_rule(statement: Statement, component: &[u32], program: &mut Program) -> Result<Rule, &'static str> {
    let head = match (&statement.head, statement.head.disjuncts()) {
        (Head::Choice(_), _) => return Err("a choice rule"),
        (Head::External(..), _) => return Err("`#external`"),
        (_, []) => return Err("a constraint"),
        (_, [only]) if only.condition.is_empty() && statement.implications.is_empty() => only.atom.clone(),
        (_, [_]) => return Err("a conditional literal"),
        _ => return Err("a disjunction"),
    };
    if statement.conjunctions().any(|conjunction| !conjunction.doubly_negated.is_empty()) {
        return Err("`not not`");
    }
    let Statement { body, aggregates, variables, span, .. } = statement;
    let mut rule = Rule { head, body: body.literals, variables, on_fault: OnFault::Drop, span };
    aggregates.into_iter().try_for_each(|aggregate| add_aggregate(aggregate, &mut rule, component, program))?;
    Ok(rule)
}

fn add_aggregate(
    set: SetAggregate,
    rule: &mut Rule,
    component: &[u32],
    program: &mut Program,
) -> Result<(), &'static str> {
    let mut elements: Vec<_> = set.elements.into_iter().map(|it| (it.tuple, it.condition.literals)).collect();
    let width = elements.first().map_or(1, |(tuple, _)| tuple.len());
    if elements.iter().any(|(tuple, _)| tuple.len() != width) || (width == 0 && set.function != Function::Count) {
        return Err("an aggregate whose tuples differ in length");
    }
    let (mut key, mut body) = match elements.len() {
        1 => elements.remove(0),
        _ => gather(elements, width, &set.outer, rule, component, program)?,
    };
    let value = if set.function == Function::Count { Expr::Const(Value::ONE) } else { key.remove(0) };
    if set.function == Function::SumPositive {
        body.push(Literal::Compare(Comparison::Greater, value.clone(), Expr::Const(Value::ZERO)));
    }
    let (fold, empty) = match set.function {
        Function::Count => (Fold::Count, Value::ZERO),
        Function::Min => (Fold::Min, Value::GREATEST),
        Function::Max => (Fold::Max, Value::LEAST),
        _ => (Fold::Sum(Op::Arithmetic(Arithmetic::Add, Domain::Checked)), Value::ZERO),
    };
    let result = set.result.unwrap_or_else(|| rule.fresh_var());
    let aggregate = Aggregate { result, fold, value, key, body, outer: set.outer, empty: Some(empty) };
    rule.body.push(Literal::Aggregate(Box::new(aggregate)));
    let negated = set.sign == Sign::Negated;
    if negated && set.guards.len() != 1 {
        return Err("a negated aggregate without exactly one bound");
    }
    for (comparison, bound) in set.guards {
        let comparison = if negated { comparison.negated() } else { comparison };
        rule.body.push(Literal::Compare(comparison, Expr::Var(result), bound));
    }
    Ok(())
}
