//! What rules cost, and how `run` would evaluate them.

mod advice;
mod strategy;
mod text;

pub use text::grouped;

use crate::job::{Job, discard};
use crate::{datalog, load};
use advice::{Advice, Counts};
use serde::Serialize;
use std::collections::BTreeMap;
use strategy::Strategy;
use tercet_bottomup::{Evaluation, Settings};
use tercet_model::{Atom, Diagnostic, Expr, Literal, Program, Relation, RelationId, Rule};
use tercet_plan::recursion::{self, ClosureForm, Form, copy_rule};
use tercet_plan::{Dependencies, cost};
use tercet_syntax::Dialect;

const FORMAT_VERSION: u32 = 1;

/// Without data, every count is `None`.
#[derive(Serialize)]
pub struct Explanation {
    version: u32,
    has_data: bool,
    relations: BTreeMap<String, u64>,
    strata: Vec<Strategy>,
    rules: Vec<RuleCost>,
    closures: Vec<ClosureCost>,
}

#[derive(Serialize)]
struct RuleCost {
    line: usize,
    text: String,
    time: String,
    space: String,
    intermediates: Vec<String>,
    combinations: Option<u128>,
}

#[derive(Serialize)]
struct ClosureCost {
    relation: String,
    written: &'static str,
    paths: Option<u64>,
    left: Option<u128>,
    right: Option<u128>,
    double: Option<u128>,
    cheapest: Option<&'static str>,
    advice: Option<Advice>,
    /// Why the other forms would mean something else.
    obstacle: Option<String>,
}

/// An evaluation that keeps every relation, to count over.
struct Counter<'a, 'j> {
    job: &'a mut Job<'j>,
    evaluation: Option<Evaluation>,
    settings: Settings,
}

impl Counter<'_, '_> {
    fn combinations<'r>(&mut self, rules: impl IntoIterator<Item = &'r Rule>) -> Result<Option<u128>, Diagnostic> {
        let Some(evaluation) = &mut self.evaluation else { return Ok(None) };
        let mut total = 0_u128;
        for rule in rules {
            let count =
                evaluation.combinations(&mut self.job.program, rule, &mut self.job.context.store, &self.settings)?;
            let too_many = || Diagnostic::fault("this rule has too many combinations to count").at(rule.span);
            total = count.and_then(|count| total.checked_add(count)).ok_or_else(too_many)?;
        }
        Ok(Some(total))
    }

    fn closure(&mut self, closure: &ClosureForm, going_on: &Rule) -> Result<ClosureCost, Diagnostic> {
        let rules =
            |places: &[usize]| places.iter().map(|&place| self.job.program.rules[place].clone()).collect::<Vec<_>>();
        let (base, written) = (rules(&closure.base), rules(&closure.rules));
        let mut counts = [None; 3];
        for form in Form::ALL {
            counts[form as usize] = match closure.obstacle {
                None => self.combinations(&closure.rules_of(form, &base, &written[0]))?,
                Some(_) if form == closure.written => self.combinations(&written)?,
                Some(_) => None,
            };
        }
        let paths = self.evaluation.as_ref().and_then(|evaluation| evaluation.size(closure.relation));
        let known = match (counts, paths, self.combinations([going_on])?) {
            ([Some(left), Some(right), Some(double)], Some(paths), Some(going_on)) => {
                Some(Counts { combinations: [left, right, double], dead_ends: u128::from(paths) - going_on })
            }
            _ => None,
        };
        Ok(ClosureCost {
            relation: self.job.program[closure.relation].name.clone(),
            written: closure.written.name(),
            paths,
            left: counts[0],
            right: counts[1],
            double: counts[2],
            cheapest: known.map(|counts| counts.cheapest().name()),
            advice: known.map(Counts::advice),
            obstacle: closure.obstacle.clone(),
        })
    }
}

pub fn explain(job: &mut Job<'_>) -> Result<Explanation, Diagnostic> {
    datalog::restate_aggregates(job)?;
    let explained = explained(job);
    let has_data = has_data(job, &explained);
    if has_data {
        load::read_declared(job, &explained)?;
    } else {
        job.program.relations.iter_mut().for_each(|relation| relation.declared = true);
    }
    datalog::check_for(job, &explained)?;
    job.warn();
    let strata = strategy::strategies(job, &explained)?;
    let program = &mut job.program;
    let mut rules: Vec<Rule> =
        program.rules.iter().filter(|rule| explained.contains(&rule.head.relation)).cloned().collect();
    rules.sort_by_key(|rule| rule.span);
    program.rules.iter_mut().for_each(tercet_plan::unify_variables);
    let mut closures = recursion::closures(program);
    closures.retain(|closure| explained.contains(&closure.relation));
    closures
        .iter_mut()
        .filter(|closure| closure.obstacle.is_none())
        .for_each(|closure| closure.separate_facts(program));
    let going_on: Vec<Rule> = closures.iter().map(|closure| paths_that_go_on(program, closure)).collect();

    let settings = Settings { stop: job.stop.clone(), ..Settings::default() };
    let mut evaluation = None;
    if has_data {
        let heads: Vec<_> = going_on.iter().map(|rule| rule.head.relation).chain(explained.iter().copied()).collect();
        let all = Dependencies::of(program).needed(&heads);
        evaluation = Some(tercet_bottomup::evaluate(program, &all, &mut job.context.store, &settings)?);
    }
    let size = |&relation: &RelationId| Some((program[relation].name.clone(), evaluation.as_ref()?.size(relation)?));
    let relations = explained.iter().filter(|&&relation| !program[relation].auxiliary).filter_map(size).collect();
    let mut counter = Counter { job, evaluation, settings };
    let mut costs = Vec::new();
    for same in rules.chunk_by(|a, b| a.span == b.span) {
        let combinations = counter.combinations(same)?;
        let (sources, span) = (&counter.job.context.sources, same[0].span);
        let bounds = cost::bounds(&counter.job.program, same);
        let (line, text) = (sources.line(span), sources.quote(span).to_owned());
        costs.push(RuleCost {
            line,
            text,
            time: bounds.time,
            space: bounds.space,
            intermediates: bounds.intermediates,
            combinations,
        });
    }
    let closures = closures
        .iter()
        .zip(&going_on)
        .map(|(closure, rule)| counter.closure(closure, rule))
        .collect::<Result<_, _>>()?;
    discard(counter.evaluation);
    job.check_whole()?;
    Ok(Explanation { version: FORMAT_VERSION, has_data, relations, strata, rules: costs, closures })
}

/// Every relation; but of a Prolog program, only what its results need, since the rest need not be Datalog.
fn explained(job: &Job<'_>) -> Vec<RelationId> {
    let all = job.dialect != Dialect::Xsb || job.targets.is_empty();
    Dependencies::of(&job.program).needed(&if all { job.program.relation_ids().collect() } else { job.wanted() })
}

/// Whether the user has given facts, or the program has all its own.
fn has_data(job: &Job<'_>, relations: &[RelationId]) -> bool {
    let (request, program) = (job.request, &job.program);
    if job.has_inputs || !request.fact_directory.as_os_str().is_empty() {
        return true;
    }
    if !program.inputs.is_empty() {
        return program.inputs.iter().any(|table| load::missing(table, request.fact_directory(program)).is_none());
    }
    let is_derived = |relation: RelationId| program.rules.iter().any(|rule| rule.head.relation == relation);
    let is_awaited = |&relation: &RelationId| {
        !program[relation].declared && program[relation].facts.is_empty() && !is_derived(relation)
    };
    let reads_something = |rule: &Rule| rule.body.iter().any(|literal| matches!(literal, Literal::Positive(_)));
    let has_start = program.relations.iter().any(|relation| !relation.facts.is_empty())
        || !program.rules.iter().all(reads_something);
    has_start && !relations.iter().any(is_awaited)
}

/// A rule with one combination for each path that ends where another starts. Its head is those starts.
fn paths_that_go_on(program: &mut Program, closure: &ClosureForm) -> Rule {
    let (Relation { name, span, .. }, arity) = (program[closure.relation].clone(), program[closure.relation].arity());
    let starts = program.add_relation(Relation::auxiliary(name, arity - 1, span));
    let mut rule = copy_rule(closure.relation, starts, arity, span);
    let end: Expr = rule.head.arguments.remove(closure.ends.1);
    program.rules.push(rule.clone());
    let mut next: Atom = rule.head.clone();
    next.arguments[closure.ends.0] = end;
    rule.body.push(Literal::Positive(next));
    rule
}
