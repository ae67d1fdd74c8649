//! Hands a job to the grounder and the solver, and prints models.

mod ground_program;
mod models;
mod printer;
mod shown;

pub use models::visit_models;
pub use printer::{Printer, Style, Which};
#[cfg(feature = "dataflow")]
pub use shown::write_atom;

use crate::datalog;
use crate::job::{Job, discard};
use crate::load::suggest;
use crate::results::print;
use crate::stats::Phase;
use crate::{Method, Notice};
use shown::Shown;
use tercet_asp::{Answer, Atom, Extent, Goal, Grounding, Outcome, Reasoning};
use tercet_bottomup::{Evaluation, Settings};
use tercet_model::{Diagnostic, Groups, RelationId};
use tercet_syntax::Dialect;

/// Whether `auto` must ground and solve.
pub fn is_needed(job: &Job<'_>) -> bool {
    job.dialect == Dialect::Clingo && job.program.beyond_datalog.is_some()
}

pub fn run(job: &mut Job<'_>) -> Result<(), Diagnostic> {
    let request = job.request;
    let wants_tuples = request.asks_for_tuples();
    job.monitor.enter(Phase::Ground);
    if let Some(format) = request.output.ground_only {
        if wants_tuples || !matches!(request.method, Method::Auto | Method::Ground) {
            let error = Diagnostic::usage("--ground-only prints the whole ground program");
            return Err(error.help("it takes no --query, --output or --count, and no method but auto and ground"));
        }
        return ground_program::print(job, format);
    }
    if !is_needed(job) {
        // Datalog grounds to facts alone, which leave nothing to solve.
        return deliver(job);
    }
    if wants_tuples {
        return keep_one_answer(job).and_then(|()| deliver(job));
    }
    let (mut printer, mut outcome) = (Printer::new(Style::default()), Outcome::default());
    let result = print_answers(job, &mut printer, &mut outcome);
    match result {
        Err(_) if job.stop.reason().is_none() => result,
        _ => {
            job.monitor.notify(Notice::Printing);
            printer.finish(&outcome, job.stop.reason().filter(|_| result.is_err())).and(result)
        }
    }
}

/// How Datalog is evaluated: `ground` takes the rules as written.
fn joins(job: &Job<'_>) -> tercet_bottomup::Method {
    match job.request.method {
        Method::Ground => tercet_bottomup::Method::SemiNaive,
        _ => tercet_bottomup::Method::Auto,
    }
}

fn deliver(job: &mut Job<'_>) -> Result<(), Diagnostic> {
    let (evaluation, sources) = datalog::evaluate(job, joins(job))?;
    job.start_writing();
    datalog::deliver(job, evaluation, &sources)
}

/// Grounds the program, with an extent for each of the `wanted` relations.
fn ground(job: &mut Job<'_>, wanted: &[RelationId]) -> Result<Grounding, Diagnostic> {
    if job.request.output.goal.is_some() {
        return Err(Diagnostic::usage("--goal runs a Prolog goal").help("use --query"));
    }
    job.monitor.enter(Phase::Ground);
    warn_of_undefined(job);
    let settings = Settings { method: joins(job), stop: job.stop.clone(), timed: false };
    let mut grounding = tercet_asp::ground(&mut job.program, wanted, &mut job.context.store, &settings)?;
    job.check_whole()?;
    job.context.warnings.append(&mut grounding.warnings);
    job.warn();
    let program = &grounding.program;
    job.monitor
        .stats()
        .counters
        .extend([("ground_atoms", program.atoms.into()), ("ground_rules", program.rules.len() as u64)]);
    Ok(grounding)
}

/// The ground program of a Datalog program, with an extent for each target.
fn ground_datalog(job: &mut Job<'_>) -> Result<Grounding, Diagnostic> {
    let (evaluation, sources) = datalog::evaluate(job, joins(job))?;
    let extents = sources.iter().map(|&source| evaluation.rows(source).map(Extent::of_facts));
    let extents = extents.collect::<Result<_, _>>()?;
    Ok(Grounding { extents, ..Grounding::default() })
}

fn warn_of_undefined(job: &mut Job<'_>) {
    let program = &job.program;
    let mut vouched: Vec<bool> =
        program.relations.iter().map(|it| it.declared || it.beyond_datalog.is_some()).collect();
    program.rules.iter().for_each(|rule| vouched[rule.head.relation.index()] = true);
    for (relation, _) in program.relations.iter().zip(vouched).filter(|(it, vouched)| !vouched && it.facts.is_empty()) {
        let predicate = format!("{}/{}", relation.name, relation.arity());
        let warning = Diagnostic::warning(format!("`{predicate}` has no facts and no rules")).at(relation.span);
        let cure = format!("if it may be empty, write `#defined {predicate}.`");
        job.context.warnings.push(suggest(warning, &relation.name, program).help(cure));
    }
    job.warn();
}

fn solve(
    job: &Job<'_>,
    grounding: &Grounding,
    goal: &Goal,
    outcome: &mut Outcome,
    mut report: impl FnMut(Answer<'_>) -> Result<(), Diagnostic>,
) -> Result<(), Diagnostic> {
    let observed: Vec<Atom> = grounding.extents.iter().flat_map(|extent| &extent.atoms).copied().collect();
    job.monitor.enter(Phase::Solve);
    let (atoms, rules) = (grounding.program.atoms, grounding.program.rules.len());
    job.stop.notes().growing = Some(format!("the solver was searching, over {atoms} atoms and {rules} ground rules"));
    let result = tercet_asp::solve(&grounding.program, &observed, goal, &job.stop, outcome, &mut |answer| {
        job.start_writing();
        report(answer).map(|()| job.monitor.enter(Phase::Solve))
    });
    let tercet_asp::Statistics { choices, conflicts, restarts } = outcome.statistics;
    let counts = [("models", outcome.models), ("choices", choices), ("conflicts", conflicts), ("restarts", restarts)];
    job.monitor.stats().counters.extend(counts);
    result
}

/// Replaces the program with the facts of its first model, its optimal model, or its consequences.
fn keep_one_answer(job: &mut Job<'_>) -> Result<(), Diagnostic> {
    let goal = job.request.search.goal();
    if goal.models.is_some_and(|models| models != 1) {
        let error = Diagnostic::usage("--query, --output and --count give one answer, not several models");
        return Err(error.help("drop --models; --enum-mode brave or cautious gives what holds in some or all models"));
    }
    let mut wanted = job.wanted();
    wanted.sort();
    wanted.dedup();
    let (grounding, mut outcome, mut last) = (ground(job, &wanted)?, Outcome::default(), Vec::new());
    solve(job, &grounding, &goal, &mut outcome, |answer| {
        answer.holds.clone_into(&mut last);
        Ok(())
    })?;
    job.has_model = outcome.models > 0;
    if !job.has_model && !job.request.keeps {
        job.context.warnings.push(Diagnostic::warning("the program has no model, so every result is empty"));
    } else if !outcome.exhausted && !outcome.optimum && !last.is_empty() {
        let warning = Diagnostic::warning("these results come from one model, and the program may have others");
        job.context.warnings.push(warning.help("--enum-mode brave or cautious gives what holds in some or all models"));
    }
    job.program.beyond_datalog = None;
    let mut holds = last.into_iter();
    for (relation, Extent { facts, uncertain, .. }) in wanted.into_iter().zip(grounding.extents) {
        let relation = &mut job.program[relation];
        (relation.declared, relation.beyond_datalog) = (true, None);
        if outcome.models > 0 {
            relation.facts = facts;
            uncertain.iter().filter(|_| holds.next() == Some(true)).for_each(|row| relation.facts.push(row));
        }
    }
    job.program.relations.iter_mut().for_each(|relation| relation.declared = true);
    Ok(())
}

/// Prints the answers of a clingo program. `outcome` tells how far that got, after an error too.
pub fn print_answers(job: &mut Job<'_>, printer: &mut Printer, outcome: &mut Outcome) -> Result<(), Diagnostic> {
    let (goal, wanted) = (job.request.search.goal(), job.wanted());
    let grounding = if is_needed(job) {
        let grounding = ground(job, &wanted)?;
        for (&relation, extent) in wanted.iter().zip(&grounding.extents) {
            job.monitor.stats().add_relation(&job.program, relation, (extent.facts.len() + extent.atoms.len()) as u64);
        }
        grounding
    } else if printer.style.json || goal.reasoning != Reasoning::Models {
        ground_datalog(job)?
    } else {
        let (mut evaluation, _) = datalog::evaluate(job, joins(job))?;
        job.start_writing();
        printer.start_solving()?;
        (outcome.models, outcome.exhausted) = (1, true);
        return stream_model(job, &mut evaluation, printer).map(|()| discard(evaluation));
    };
    if printer.style.framed {
        job.start_writing()
    } else {
        job.monitor.enter(Phase::WriteResults)
    }
    let shown = Shown::new(job, &wanted, &grounding.extents, printer.style.json);
    printer.start_solving()?;
    solve(job, &grounding, &goal, outcome, |answer| printer.answer(&answer, &shown, goal.reasoning))
}

/// Prints the one model of a stratified program.
pub fn print_only_model(job: &mut Job<'_>, evaluation: &mut Evaluation) -> Result<(), Diagnostic> {
    print_model(|printer| stream_model(job, evaluation, printer))
}

/// The same, from the tuples of each target.
#[cfg(feature = "dataflow")]
pub fn print_listed_model(job: &Job<'_>, rows: &[tercet_model::Rows]) -> Result<(), Diagnostic> {
    print_model(|printer| stream_targets(job, printer, &mut |target, write| write(&rows[target])))
}

fn print_model(stream: impl FnOnce(&mut Printer) -> Result<(), Diagnostic>) -> Result<(), Diagnostic> {
    let mut printer = Printer::new(Style::default());
    stream(&mut printer)?;
    printer.finish(&Outcome { models: 1, exhausted: true, ..Outcome::default() }, None)
}

/// Writes the atoms straight from the relations, which may be too large to hold as text.
fn stream_model(job: &Job<'_>, evaluation: &mut Evaluation, printer: &mut Printer) -> Result<(), Diagnostic> {
    let sorted_by = job.request.output.sort.then_some(&job.context.store);
    stream_targets(job, printer, &mut |target, write| {
        write(&evaluation.listing(job.targets[target].relation, sorted_by))
    })
}

/// Hands the tuples of the target at a place to its second argument.
type Lister<'a> =
    dyn FnMut(usize, &mut dyn FnMut(&dyn Groups) -> Result<(), Diagnostic>) -> Result<(), Diagnostic> + 'a;

fn stream_targets(job: &Job<'_>, printer: &mut Printer, list: &mut Lister<'_>) -> Result<(), Diagnostic> {
    if printer.style.models == Which::None {
        return Ok(());
    }
    print(&printer.heading(1))?;
    let mut separator = "";
    for (place, target) in job.targets.iter().enumerate() {
        list(place, &mut |listing| {
            job.check_whole()?;
            if listing.group_count() == 0 {
                return Ok(());
            }
            print(std::mem::replace(&mut separator, " "))?;
            if Some(target.relation) != job.program.search.shown_terms {
                return job.deliver(target, listing);
            }
            print(&Shown::new(job, &[target.relation], &[Extent::of_facts(listing.to_rows())], false).text(&[]))
        })?;
    }
    print("\n")
}
