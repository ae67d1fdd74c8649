//! Hands a job to the tabling engine.

mod answers;
mod choice;
mod host;

use crate::datalog;
use crate::job::{Job, discard};
use crate::results::Target;
use crate::stats::{Phase, Stats};
use crate::{Method, Monitor, Notice};
use choice::Choice;
use std::io::{self, Write};
use std::sync::Arc;
use tercet_model::clause::Tree;
use tercet_model::{Atom, Diagnostic, Expr, Kind, Program, Rows};
use tercet_syntax::{Dialect, prolog};
use tercet_tabling::{Engine, Interruption, Solutions};

/// Whether `auto` must, or had better, use resolution.
pub fn is_needed(job: &Job<'_>) -> bool {
    job.dialect == Dialect::Xsb && choice::choose(job) != Choice::FactDriven
}

pub fn run(job: &mut Job<'_>) -> Result<(), Diagnostic> {
    if job.dialect != Dialect::Xsb {
        datalog::check(job)?;
    } else if job.request.method == Method::Auto && choice::choose(job) == Choice::FactDrivenFirst {
        let program = job.program.clone();
        match datalog::evaluate(job, tercet_bottomup::Method::Auto) {
            Err(fault) if fault.kind() == Kind::Fault => job.program = program,
            outcome => {
                let (evaluation, sources) = outcome?;
                job.start_writing();
                return datalog::deliver(job, evaluation, &sources);
            }
        }
    }
    job.warn();
    match resolve(job) {
        Ok(solutions) => deliver(job, solutions),
        Err(Interruption::Fault(fault)) => Err(fault),
        Err(Interruption::Halted(code)) if job.request.keeps => {
            Err(Diagnostic::fault(format!("the program halted with code {code} before it gave its results")))
        }
        Err(Interruption::Halted(code)) => {
            job.exit_code = code;
            Ok(())
        }
    }
}

/// Runs the directives and the goal, and gives the solutions for each target.
fn resolve(job: &mut Job<'_>) -> Result<Vec<Solutions>, Interruption> {
    let asked = job.request.asks_for_tuples();
    if !asked && job.program.clauses.has_goals() {
        job.targets.clear();
    }
    let file = job.request.output.goal.as_ref().map(|goal| job.context.sources.add("--goal", goal));
    let goal = file.map(|file| prolog::goal(file, &job.program.clauses.operators, job.context)).transpose()?;
    // What the program writes must not get in among the tuples.
    let mut output: Box<dyn Write> =
        if asked && goal.is_none() { Box::new(io::stderr()) } else { Box::new(Announced(Some(job.monitor))) };
    let (wanted, mut store) = (job.wanted(), std::mem::take(&mut job.context.store));
    let queries: Vec<Atom> = job.targets.iter().map(|target| query_for(target, job)).collect();
    job.monitor.stats().sources = Arc::new(job.context.sources.clone());
    let mut host = host::Prolog(job.context, &job.stop);
    job.monitor.enter(Phase::LoadRules);
    let outcome =
        Engine::new(&mut store, &mut host, &mut output, &job.stop).map_err(Into::into).and_then(|mut engine| {
            job.monitor.enter(Phase::ReadData);
            engine.load(&job.program, &wanted)?;
            job.monitor.enter(Phase::Query);
            let outcome = run_goals(&mut engine, goal.as_ref(), asked).and_then(|()| engine.solve(&queries));
            record(&engine, &job.program, &mut job.monitor.stats());
            discard(engine.into_remains());
            outcome
        });
    job.context.store = store;
    outcome
}

/// Standard output. The monitor hears of the first write.
struct Announced<'a>(Option<&'a Monitor>);

impl Write for Announced<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.take_if(|_| !bytes.is_empty()).into_iter().for_each(|monitor| monitor.notify(Notice::Printing));
        io::stdout().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        io::stdout().flush()
    }
}

fn query_for(target: &Target, job: &Job<'_>) -> Atom {
    let relation = &job.program[target.relation];
    match &job.query {
        Some(query) if target.is_query => query.atom.clone(),
        _ => Atom { relation: target.relation, arguments: vec![Expr::Wildcard; relation.arity()], span: relation.span },
    }
}

fn run_goals(engine: &mut Engine<'_>, goal: Option<&Tree>, tuples_follow: bool) -> Result<(), Interruption> {
    match engine.run_directives() {
        // A script that ends by halting can still be asked for more.
        Err(Interruption::Halted(0)) if goal.is_some() || tuples_follow => {}
        outcome => outcome?,
    }
    match goal {
        Some(goal) if !engine.run_goal(goal)? => {
            Err(Diagnostic::fault("the goal failed").at(goal.span(goal.root)).into())
        }
        _ => Ok(()),
    }
}

fn record(engine: &Engine<'_>, program: &Program, stats: &mut Stats) {
    let statistics = engine.statistics();
    let combinations = statistics.combinations.iter().map(|&(_, count)| count).sum();
    stats.counters.extend([
        ("tables", statistics.tables),
        ("answers", statistics.answers),
        ("combinations", combinations),
    ]);
    statistics.combinations.iter().for_each(|&(span, count)| stats.add_rule(span, Some(count), None));
    for relation in program.relation_ids() {
        engine.size(relation).into_iter().for_each(|size| stats.add_relation(program, relation, size));
    }
}

fn deliver(job: &mut Job<'_>, solutions: Vec<Solutions>) -> Result<(), Diagnostic> {
    job.stop.notes().growing = None;
    job.start_writing();
    if job.request.keeps {
        for (relation, solutions) in job.wanted().into_iter().zip(solutions) {
            let held = answers::held(job, relation, solutions);
            job.kept.push((relation, held));
        }
        return job.check_whole();
    }
    if job.dialect == Dialect::Clingo && !job.request.asks_for_tuples() {
        return print_model(job, solutions);
    }
    for (target, solutions) in job.targets.clone().iter().zip(&solutions) {
        job.stop.check()?;
        answers::deliver(job, target, solutions)?;
    }
    Ok(())
}

/// Prints the solutions as the one model of a program that has them as its facts.
fn print_model(job: &mut Job<'_>, solutions: Vec<Solutions>) -> Result<(), Diagnostic> {
    let wanted = job.wanted();
    job.program.rules.clear();
    job.program.relations.iter_mut().for_each(|relation| relation.facts = Rows::new(relation.arity()));
    wanted.iter().zip(solutions).for_each(|(&relation, solutions)| job.program[relation].facts = solutions.rows);
    let settings =
        tercet_bottomup::Settings { method: tercet_bottomup::Method::Auto, stop: job.stop.clone(), timed: false };
    let evaluation = tercet_bottomup::evaluate(&mut job.program, &wanted, &mut job.context.store, &settings)?;
    datalog::deliver(job, evaluation, &wanted)
}
