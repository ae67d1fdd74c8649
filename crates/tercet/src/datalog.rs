//! Hands a job to the fact-driven engine.

use crate::Method;
use crate::api::relation::Held;
use crate::job::{Job, discard};
use crate::load::suggest;
use crate::results::{Destination, Target};
use crate::search;
use tercet_bottomup::{Evaluation, Settings};
use tercet_model::{Atom, Diagnostic, Expr, Literal, OnFault, Program, Query, Relation, RelationId, Rule};
use tercet_plan::Dependencies;
use tercet_plan::demand::{self, Demand, Reach};
use tercet_syntax::Dialect;

pub fn run(job: &mut Job<'_>) -> Result<(), Diagnostic> {
    let method = match job.request.method {
        Method::Naive => tercet_bottomup::Method::Naive,
        Method::SemiNaive => tercet_bottomup::Method::SemiNaive,
        Method::Increment => tercet_bottomup::Method::Increment,
        _ => tercet_bottomup::Method::Auto,
    };
    let (evaluation, sources) = evaluate(job, method)?;
    job.start_writing();
    deliver(job, evaluation, &sources)
}

/// Evaluates what the targets need. Also returns, for each target, the relation that holds its tuples.
pub fn evaluate(
    job: &mut Job<'_>,
    method: tercet_bottomup::Method,
) -> Result<(Evaluation, Vec<RelationId>), Diagnostic> {
    check(job)?;
    job.warn();
    let written = job.program.rules.len();
    let sources = sources(job.query.clone(), &job.targets, &mut job.program);
    let mut demand = Demand::default();
    if method == tercet_bottomup::Method::Auto {
        demand = restrict(&mut job.program, &sources, job.query.is_some());
    }
    let settings = Settings { method, stop: job.stop.clone(), timed: job.request.timed };
    let evaluation = tercet_bottomup::evaluate(&mut job.program, &sources, &mut job.context.store, &settings)?;
    check_values(job)?;
    for relation in job.program.relation_ids() {
        // Of a relation under demand, what was computed counts.
        let copies =
            demand.copies.iter().filter(|copy| copy.original == relation).map(|copy| evaluation.size(copy.copy));
        let size = copies.flatten().reduce(u64::saturating_add).or(evaluation.size(relation));
        size.into_iter().for_each(|size| job.monitor.stats().add_relation(&job.program, relation, size));
    }
    for (place, (rule, cost)) in job.program.rules[..written].iter().zip(evaluation.costs()).enumerate() {
        job.monitor.stats().add_rule(
            rule.span,
            cost.combinations.filter(|_| demand.rules.binary_search(&place).is_err()),
            cost.seconds,
        );
    }
    Ok((evaluation, sources))
}

/// After an evaluation: fails if its results are not whole, and warns of texts that were wrongly used as patterns.
pub fn check_values(job: &mut Job<'_>) -> Result<(), Diagnostic> {
    job.check_whole()?;
    job.context.warnings.extend(tercet_standalone::process::pattern_warnings(&job.context.store));
    job.warn();
    Ok(())
}

/// For each target, the relation that holds its tuples.
pub fn sources(query: Option<Query>, targets: &[Target], program: &mut Program) -> Vec<RelationId> {
    let answers = query.map(|query| add_answers(program, query));
    targets.iter().map(|target| answers.filter(|_| target.is_query).unwrap_or(target.relation)).collect()
}

/// The demand transformation of `auto`.
pub fn restrict(program: &mut Program, wanted: &[RelationId], has_query: bool) -> Demand {
    demand::transform(program, wanted, Reach::of(has_query))
}

/// Delivers each target from the relation at its place in `sources`.
pub fn deliver(job: &mut Job<'_>, mut evaluation: Evaluation, sources: &[RelationId]) -> Result<(), Diagnostic> {
    let request = job.request;
    let outcome = if request.keeps {
        let held = evaluation.take(sources).into_iter().map(|tuples| Held::Indexed(Box::new(tuples)));
        job.kept.extend(job.wanted().into_iter().zip(held));
        job.check_whole()
    } else if job.dialect == Dialect::Clingo && !request.asks_for_tuples() {
        search::print_only_model(job, &mut evaluation)
    } else {
        job.targets.iter().zip(sources).try_for_each(|(target, &source)| match target.destination {
            Destination::Size => job.deliver_size(target, evaluation.size(source).unwrap_or(0)),
            _ => job.deliver(target, &evaluation.listing(source, request.output.sort.then_some(&job.context.store))),
        })
    };
    discard(evaluation);
    outcome
}

/// Makes rules of clingo's aggregates. Until then, nothing may be concluded from what the rules depend on.
pub fn restate_aggregates(job: &mut Job<'_>) -> Result<(), Diagnostic> {
    let has_aggregates = job.program.search.statements.iter().any(|statement| !statement.aggregates.is_empty());
    if has_aggregates && job.program.beyond_datalog.is_some() {
        tercet_syntax::print::restate_for_evaluation(&mut job.program).map_err(|why| refusal(&why, job.dialect))?;
    }
    Ok(())
}

fn refusal(why: &Diagnostic, dialect: Dialect) -> Diagnostic {
    let others = if dialect == Dialect::Xsb { "auto or tabling" } else { "auto or ground" };
    why.clone().help(format!("use `tercet run` with --method {others}"))
}

/// Refuses a job that the fact-driven methods cannot do, or whose rules are at fault.
pub fn check(job: &mut Job<'_>) -> Result<(), Diagnostic> {
    check_for(job, &job.wanted())
}

pub fn check_for(job: &mut Job<'_>, wanted: &[RelationId]) -> Result<(), Diagnostic> {
    let dialect = job.dialect;
    let refuse = |why: &Diagnostic| refusal(why, dialect);
    if job.request.output.goal.is_some() {
        return Err(
            Diagnostic::usage("--goal runs a Prolog goal").help("give a Prolog file, and use --method auto or tabling")
        );
    }
    restate_aggregates(job)?;
    let program = &job.program;
    let dependencies = Dependencies::of(program);
    let needed = dependencies.needed(wanted);
    let mut beyond = needed.iter().filter_map(|&relation| program[relation].beyond_datalog.as_ref());
    if let Some(why) = beyond.next().or(program.beyond_datalog.as_ref()) {
        return Err(refuse(why));
    }
    if let Some(rule) = program.subsumptions.iter().find(|rule| program[rule.head.relation].equivalence) {
        let error = Diagnostic::fault("an equivalence relation cannot have a subsumption rule").at(rule.span);
        return Err(error.help("copy it to an ordinary relation, and subsume that"));
    }
    // A Prolog clause may be sound by itself and only unsafe bottom-up, so there only the needed ones count.
    let checked = if job.dialect == Dialect::Xsb { needed.clone() } else { program.relation_ids().collect() };
    let strata = dependencies.strata(program, &checked);
    let strata = strata.map_err(|error| if job.dialect == Dialect::Souffle { error } else { refuse(&error) })?;
    let rules = strata.iter().flat_map(|stratum| &stratum.rules).map(|&rule| &program.rules[rule]);
    let mut rules: Vec<&Rule> = rules.chain(&program.subsumptions).collect();
    rules.sort_by_key(|rule| rule.span);
    rules.iter().try_for_each(|rule| tercet_plan::check_safety(rule, &job.context.sources))?;

    let mut defined: Vec<bool> = program.relations.iter().map(|r| r.declared || !r.facts.is_empty()).collect();
    program.rules.iter().for_each(|rule| defined[rule.head.relation.index()] = true);
    for relation in needed.iter().filter(|relation| !defined[relation.index()]).map(|&relation| &program[relation]) {
        let (name, arity) = (&relation.name, relation.arity());
        let message = format!("`{name}/{arity}` has no facts and no rules");
        let report =
            if job.dialect == Dialect::Xsb { Diagnostic::fault(message) } else { Diagnostic::warning(message) };
        let report = suggest(report.at(relation.span), name, program)
            .help(format!("give its facts in another file, or with -i {name}=FILE"));
        if job.dialect == Dialect::Xsb {
            return Err(report);
        }
        job.context.warnings.push(report);
    }
    Ok(())
}

/// The relation that holds the query's answers, which is added unless every fact of the queried one is an answer.
pub fn add_answers(program: &mut Program, query: Query) -> RelationId {
    let Query { atom, variables } = query;
    let is_open = |(place, argument): (usize, &Expr)| {
        matches!(argument, Expr::Wildcard)
            || (matches!(argument, Expr::Var(_)) && !atom.arguments[..place].contains(argument))
    };
    if atom.arguments.iter().enumerate().all(is_open) {
        return atom.relation;
    }
    let span = atom.span;
    let relation =
        program.add_relation(Relation::auxiliary(program[atom.relation].name.clone(), atom.arguments.len(), span));
    let head = Atom { relation, arguments: Vec::new(), span };
    let mut rule = Rule { head, body: Vec::new(), variables, on_fault: OnFault::Stop, span };
    let mut arguments = atom.arguments.clone();
    arguments.iter_mut().for_each(|argument| name_wildcards(argument, &mut rule));
    rule.head.arguments.clone_from(&arguments);
    rule.body.push(Literal::Positive(Atom { arguments, ..atom }));
    program.rules.push(rule);
    relation
}

fn name_wildcards(expr: &mut Expr, rule: &mut Rule) {
    match expr {
        Expr::Wildcard => *expr = Expr::Var(rule.fresh_var()),
        Expr::Compound(_, fields) => fields.iter_mut().for_each(|field| name_wildcards(field, rule)),
        _ => {}
    }
}
